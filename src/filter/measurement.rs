//! A measurement of a filter of fixed size, as the equations see it.

use super::innovation::Verdict;
use super::linearise::Lineariser;
use super::roles::{Fixed, Holder, Measurement};
use super::{Noise, NoiseForm, Sigma, UpdateOptions, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{
    Covariance, Dense, Differential, Jacobian, Manifold, Tangent, WIDTH, constant, product,
};
use crate::scalar::{Dual, Real};
use crate::system::EquivariantSystem;

pub(super) struct Measured<'a, S: EquivariantSystem, Y: Manifold, H, F, const OPTIONS: bool>
where
    F: NoiseForm,
{
    pub system: Lineariser<'a, S>,
    pub sensor: &'a H,
    pub value: &'a Y,
    pub noise: &'a Noise<Y, F>,
    pub options: &'a UpdateOptions,
}

type Output<S, Y> = <Sigma<S> as Holder>::Output<<Y as Manifold>::Dim>;

impl<T, S, Y, H, F, const OPTIONS: bool> Measurement<Sigma<S>> for Measured<'_, S, Y, H, F, OPTIONS>
where
    T: Real,
    S: EquivariantSystem<Scalar = T>,
    Y: Manifold<Scalar = T>,
    H: Fn(&Differential<S>) -> Differential<Y>,
    F: NoiseForm,
{
    const TAKES_OPTIONS: bool = OPTIONS;
    type Size = Y::Dim;
    type Vector = Fixed<T, Tangent<Y>>;
    type Square = Fixed<T, Covariance<Y>>;
    type Error = Error;

    #[hot]
    fn linearise(
        &mut self,
        sigma: &Sigma<S>,
    ) -> Result<(Self::Vector, Output<S, Y>, Self::Square), Error> {
        validate::finite(self.value, Quantity::Measurement)?;
        self.noise.check_sample(Quantity::MeasurementNoise)?;
        if const { OPTIONS } && self.options.unscented {
            let (residual, matrix, remainder) =
                self.system.unscented_output::<Y>(self.sensor, sigma, self.value)?;
            let noise = self.noise.matrix() + remainder;
            return Ok((Fixed::new(residual), Fixed::new(matrix), Fixed::new(noise)));
        }
        let sensed = self.system.output::<Y>(self.sensor, sigma, None)?;
        let residual = sensed.residual(self.sensor, self.value, |i| self.noise.variance(i, i));
        Ok((Fixed::new(residual), Fixed::new(sensed.matrix), Fixed::new(self.noise.matrix())))
    }

    fn relinearise(
        &mut self,
        sigma: &Sigma<S>,
        mean: &Fixed<T, Tangent<S>>,
    ) -> Result<(Self::Vector, Output<S, Y>), Error> {
        let error = self.system.error_at(&mean.0)?;
        let sensed = self.system.output_at::<Y>(self.sensor, sigma, &error)?;
        let residual = sensed.residual(self.sensor, self.value, |i| self.noise.variance(i, i));
        let slope = residual_slope(&sensed.value, self.value);
        let local: Jacobian<Y, S> = product(Y::DIM, slope.as_slice(), sensed.matrix.as_slice());
        let matrix: Jacobian<Y, S> = product(Y::DIM, local.as_slice(), &self.system.room.map);
        let explained: Tangent<Y> = product(Y::DIM, matrix.as_slice(), mean);
        Ok((Fixed::new(residual + explained), Fixed::new(matrix)))
    }

    fn equivariant_output_matrix(&mut self, sigma: &Sigma<S>) -> Result<Output<S, Y>, Error> {
        self.system.equivariant_output_matrix(self.sensor, sigma, self.value).map(Fixed::new)
    }

    #[hot]
    fn require_inverse(
        &mut self,
        matrix: &Output<S, Y>,
        covariance: &Self::Square,
        factored: Result<&Self::Square, usize>,
    ) -> Result<(), Error> {
        factored.map(drop).map_err(|row| no_inverse::<S, Y>(&{ *matrix }, &{ *covariance }, row))
    }

    #[hot]
    fn admits(&mut self, verdict: &Verdict<Sigma<S>, Self>, noise: &Self::Square) -> bool {
        self.options.admits(verdict.nis.plain(), Y::DIM) && validate::all_finite(noise)
    }
}

/// A derivative that is not finite shows first in `S`, so the usual path need not look for one.
#[cold]
fn no_inverse<S: Manifold, Y: Manifold>(
    output_matrix: &[Y::Scalar],
    covariance: &[Y::Scalar],
    row: usize,
) -> Error {
    match validate::output_matrix::<S, Y>(output_matrix) {
        Err(error) => error,
        Ok(()) if validate::all_finite(covariance) => {
            Error::SingularInnovation { entry: Y::LAYOUT.name(row) }
        }
        Ok(()) => validate::overflowed::<Y>(covariance, Quantity::Covariance),
    }
}

/// How fast the residual `y ⊟ ŷ` shrinks as `ŷ` moves. It is the identity only for a flat output,
/// and without it the iteration would settle beside the posterior's maximum.
pub(crate) fn residual_slope<Y: Manifold>(predicted: &Y, measured: &Y) -> Covariance<Y> {
    let measured = constant::<Y, WIDTH>(measured);
    let mut slope: Covariance<Y> = Dense::zeros();
    for first in (0..Y::DIM).step_by(WIDTH) {
        let residual = predicted.seeded::<WIDTH>(first as isize).local(&measured);
        store_slopes(residual.as_slice(), first, slope.as_mut_slice());
    }
    -slope
}

/// Writes the derivatives that a vector carries into a matrix, from the column `first` on.
pub(super) fn store_slopes<T: Real>(vector: &[Dual<T, WIDTH>], first: usize, matrix: &mut [T]) {
    let columns = matrix.chunks_mut(vector.len().max(1)).skip(first);
    for (lane, column) in columns.take(WIDTH).enumerate() {
        column.iter_mut().zip(vector).for_each(|(entry, dual)| *entry = dual.slopes.0[lane]);
    }
}
