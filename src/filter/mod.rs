//! The equivariant filter.
//!
//! This file is the paper's summary. The covariance algebra is in `algebra`, the Jacobians in
//! `matrices`, the refusals in `validate`, and the origin in `origin`.

mod algebra;
mod gaussian;
mod innovation;
mod kernel;
pub(crate) mod ldl;
mod matrices;
mod noise;
mod options;
mod origin;
mod refine;
mod report;
mod settings;
mod uncertainty;
pub(crate) mod validate;

pub use gaussian::ConcentratedGaussian;
pub(crate) use matrices::checked_jacobian;
pub use noise::{Correlated, Independent, Noise, NoiseForm};
#[cfg(feature = "export")]
pub(crate) use options::Loss;
pub use options::UpdateOptions;
#[cfg(feature = "check")]
pub(crate) use origin::action_derivative;
pub(crate) use origin::{FixedOrigin, energy};
pub use report::Update;
pub(crate) use uncertainty::{field_block, tidy};

pub(crate) use algebra::Additive;
use algebra::Algebra;
use innovation::Innovation;
use options::Rejections;
use origin::Placed;

use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Differential, Manifold, Tangent};
use crate::system::{EquivariantSystem, InputOf, Reset};

/// The discrete-time equivariant filter of Ge, van Goor and Mahony (CDC 2022).
///
/// With origin `ξ°`, observer state `X̂`, normal coordinates `Θ` and error covariance `Σ`:
///
/// ```text
/// predict   X̂⁺ = X̂ Λ(ξ̂, u)           Σ⁺ = A Σ Aᵀ + B Q Bᵀ + P
/// update    μ = K (y ⊟ ŷ)             Σ◇ = (I − K C) Σ (I − K C)ᵀ + K R Kᵀ
/// reset     X̂⁺ = exp(Δ) X̂             Σ⁺ = Γ Σ◇ Γᵀ
/// ```
///
/// By default the origin moves with the estimate, which changes no result and keeps `Σ` well
/// conditioned. The matrices are allocated once, in [`new`](Self::new): a step does not touch the
/// heap. A call that returns an error leaves the filter as it was.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Eqf<S: EquivariantSystem> {
    pub(crate) estimate: S,
    pub(crate) algebra: Algebra<S::Scalar, S::Dim>,
    /// `None` while the origin is the estimate, and `X̂` the identity.
    pub(crate) fixed: Option<FixedOrigin<S>>,
    pub(crate) reset: Reset,
    pub(crate) random_walk: Option<Additive<S::Scalar>>,
    pub(crate) process_noise: Option<Additive<S::Scalar>>,
    pub(crate) rejections: Rejections,
}

impl<S: EquivariantSystem> Eqf<S> {
    /// A filter that starts at a guess. The prior is in the fields' own units.
    ///
    /// # Errors
    /// If the guess is not finite or is outside the chart, or the prior is not a valid covariance
    /// or is so large that its entries overflow when summed.
    pub fn new(guess: S, prior: Noise<S, impl NoiseForm>) -> Result<Self, Error> {
        validate::state(&guess, Quantity::State)?;
        prior.check_sample(Quantity::Prior)?;
        // The test that ends every step, so that no filter starts where it could not go on.
        let mut algebra =
            Algebra::new(InputOf::<S>::DIM, |row, column| prior.variance(row, column));
        algebra.draft();
        if !algebra.commit() {
            return Err(validate::overflowed::<S>(algebra.pending(), Quantity::Prior));
        }
        Ok(Self {
            estimate: guess,
            algebra,
            fixed: None,
            reset: S::DEFAULT_RESET,
            random_walk: None,
            process_noise: None,
            rejections: Rejections::new(),
        })
    }

    /// The estimate `ξ̂ = φ(X̂, ξ°)`.
    pub fn estimate(&self) -> &S {
        &self.estimate
    }

    /// Moves the filter on by `dt` seconds under an input.
    ///
    /// `noise` is `Q`: that of one sample of the input, unless it is marked
    /// [`into_density`](Noise::into_density).
    ///
    /// # Errors
    /// If `dt` is negative, an argument is not finite, the noise is not valid, or `step` leaves
    /// the chart or has no finite value or derivative.
    pub fn predict(
        &mut self,
        input: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
        dt: S::Scalar,
    ) -> Result<(), Error> {
        noise.check(Quantity::InputNoise)?;
        let predicted = self.linearise_step(input, dt)?;

        self.algebra.propagate(&noise, dt);
        self.add_process_noise(&predicted, dt);
        self.commit(predicted).map_err(|error| validate::blame_step::<S>(self.algebra.map(), error))
    }

    /// Corrects the estimate with a measurement.
    ///
    /// The sensor `h` is a closure, or a function that is generic over the scalar. It may return
    /// any [`Manifold`]: a scalar, a vector, a `Direction`, a group element, a derived struct, or
    /// a tuple or array of them. `noise` is `R`, in that manifold's tangent coordinates.
    ///
    /// For gates, robust weights and iteration, see [`update_with`](Self::update_with).
    ///
    /// # Errors
    /// If the measurement is not finite, the noise is not valid, the sensor has no finite value or
    /// derivative, or neither the estimate nor the measurement is uncertain.
    pub fn update<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Update<Y>, Error> {
        let innovation = self.innovate(&sensor, measured, &noise)?;
        self.fuse_and_reset(&innovation, &innovation.mean())?;
        Ok(innovation.report())
    }

    /// Moves the estimate by the mean `μ`. The fusion and the reset share one congruence:
    /// `Σ⁺ = Γ(I − K C) Σ (…)ᵀ + ΓK R (ΓK)ᵀ`.
    #[hot]
    fn fuse_and_reset<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        innovation: &Innovation<S, Y>,
        mean: &Tangent<S>,
    ) -> Result<(), Error> {
        let corrected = self.linearise_reset(mean)?;
        self.algebra.fuse::<Y::Dim>(
            innovation.gain.as_slice(),
            innovation.output_matrix.as_slice(),
            innovation.noise.as_slice(),
        );
        self.commit(corrected)
    }

    /// Takes the new estimate and the new covariance together, or neither.
    #[hot]
    fn commit(&mut self, placed: Placed<S>) -> Result<(), Error> {
        if !self.algebra.commit() {
            return Err(validate::overflowed::<S>(self.algebra.pending(), Quantity::Covariance));
        }
        self.estimate = placed.estimate;
        if let (Some(fixed), Some(observer)) = (&mut self.fixed, placed.observer) {
            *fixed =
                FixedOrigin { origin: fixed.origin.with_constants_of(&self.estimate), observer };
        }
        Ok(())
    }
}
