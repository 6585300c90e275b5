//! A measurement set against its prediction, and the gain that follows.

use super::{Eqf, Noise, NoiseForm, Update, ldl, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{Covariance, Dense, Differential, Jacobian, Manifold, Tangent, product};
use crate::scalar::{Real, Scalar};
use crate::system::EquivariantSystem;

pub(super) struct Innovation<S: Manifold, Y: Manifold<Scalar = S::Scalar>> {
    /// `y ⊟ ŷ`.
    pub residual: Tangent<Y>,
    /// `C`.
    pub output_matrix: Jacobian<Y, S>,
    /// `R`.
    pub noise: Covariance<Y>,
    /// `S = C Σ Cᵀ + R`.
    pub covariance: Covariance<Y>,
    /// `K = Σ Cᵀ S⁻¹`.
    pub gain: Jacobian<S, Y>,
    /// `rᵀ S⁻¹ r`.
    pub nis: S::Scalar,
}

impl<S: Manifold, Y: Manifold<Scalar = S::Scalar>> Innovation<S, Y> {
    /// `μ = K r`.
    #[hot]
    pub fn mean(&self) -> Tangent<S> {
        product(S::DIM, self.gain.as_slice(), self.residual.as_slice())
    }

    #[hot]
    pub fn report(&self) -> Update<Y> {
        Update {
            residual: self.residual,
            innovation_covariance: self.covariance,
            nis: self.nis,
            used: true,
            weight: Real::lit(1.0),
            iterations: 1,
            converged: true,
            rejections_in_a_row: 0,
        }
    }
}

impl<S: EquivariantSystem> Eqf<S> {
    /// Validates a measurement, and linearises its sensor at the estimate.
    #[hot]
    pub(super) fn innovate<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: &Noise<Y, impl NoiseForm>,
    ) -> Result<Innovation<S, Y>, Error> {
        validate::finite(measured, Quantity::Measurement)?;
        noise.check_sample(Quantity::MeasurementNoise)?;
        let (predicted, output_matrix) = self.linearise_output::<Y>(sensor, None)?;
        self.weigh(predicted.local(measured), output_matrix, noise.matrix())
    }

    /// The gain for a linear measurement of the error.
    #[hot]
    pub(super) fn weigh<Y: Manifold<Scalar = S::Scalar>>(
        &self,
        residual: Tangent<Y>,
        output_matrix: Jacobian<Y, S>,
        noise: Covariance<Y>,
    ) -> Result<Innovation<S, Y>, Error> {
        let mut gain = self.algebra.cross_covariance::<Y::Dim>(output_matrix.as_slice());
        let spread: Covariance<Y> = product(Y::DIM, output_matrix.as_slice(), gain.as_slice());
        let covariance: Covariance<Y> = Dense::from_fn(|row, column| {
            spread[(row.max(column), row.min(column))] + noise[(row, column)]
        });

        let mut factors = covariance;
        if let Err(row) =
            ldl::factor(Y::DIM, factors.as_mut_slice(), Real::lit(S::Scalar::PRECISION))
        {
            return Err(no_inverse::<S, Y>(&{ output_matrix }, &{ covariance }, row));
        }
        ldl::divide(Y::DIM, factors.as_slice(), S::DIM, gain.as_mut_slice());
        let nis = ldl::weighted_square(Y::DIM, factors.as_slice(), { residual }.as_mut_slice());
        Ok(Innovation { residual, output_matrix, noise, covariance, gain, nis })
    }
}

/// A derivative that is not finite shows first here, so the usual path need not look for one.
#[cold]
fn no_inverse<S: Manifold, Y: Manifold>(
    output_matrix: &Jacobian<Y, S>,
    covariance: &Covariance<Y>,
    row: usize,
) -> Error {
    match validate::output_matrix::<S, Y>(output_matrix.as_slice()) {
        Err(error) => error,
        Ok(()) if validate::all_finite(covariance.as_slice()) => {
            Error::SingularInnovation { entry: Y::LAYOUT.name(row) }
        }
        Ok(()) => validate::overflowed::<Y>(covariance.as_slice(), Quantity::Covariance),
    }
}
