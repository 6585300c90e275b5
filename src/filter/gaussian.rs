//! The filter's belief, as the paper writes it.

use super::measurement::Measured;
use super::roles::Holder;
use super::{Eqf, Noise, NoiseForm, UpdateOptions, equations};
use crate::error::{Error, Quantity};
use crate::manifold::{Covariance, Dense, Differential, Manifold, Tangent};
use crate::scalar::Real;
use crate::system::EquivariantSystem;

/// The concentrated Gaussian `N(X̂, μ, Σ)`: the states `φ(X̂, Θ⁻¹(ε))`, with `ε ~ N(μ, Σ)`.
///
/// Between steps its mean is zero. Between the fusion and the reset it has a mean, and the paper
/// calls it extended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ConcentratedGaussian<S: EquivariantSystem> {
    /// The origin `ξ°`.
    pub origin: S,
    /// The reference `X̂`.
    pub observer: S::Group,
    /// The mean `μ` of the error.
    pub mean: Tangent<S>,
    /// The covariance `Σ` of the error.
    pub covariance: Covariance<S>,
}

impl<S: EquivariantSystem> ConcentratedGaussian<S> {
    /// The state `φ(X̂, Θ⁻¹(ε))`. Draw `ε` from `N(μ, Σ)` to sample the distribution.
    pub fn state_at(&self, error: &Tangent<S>) -> S {
        self.origin.chart_inverse(error).act(&self.observer)
    }

    /// The correction `Δ`: the horizontal lift of the mean.
    pub fn correction(&self) -> Tangent<S::Group> {
        self.origin.horizontal_lift(&self.mean)
    }
}

impl<S: EquivariantSystem> Eqf<S> {
    /// The belief, `N(X̂, 0, Σ)`.
    pub fn distribution(&self) -> ConcentratedGaussian<S> {
        ConcentratedGaussian {
            origin: *self.origin(),
            observer: self.observer(),
            mean: Dense::zeros(),
            covariance: self.error_covariance(),
        }
    }

    /// The belief fused with a measurement, before any reset: `N(X̂, μ, Σ◇)`. The filter does not
    /// change.
    ///
    /// # Errors
    /// As for [`update`](Self::update).
    pub fn fused<Y: Manifold<Scalar = S::Scalar>>(
        &self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<ConcentratedGaussian<S>, Error> {
        self.inspect(|system| {
            let (mut sigma, options) = (self.sigma.clone(), &UpdateOptions::new());
            let (sensor, noise) = (&sensor, &noise);
            let mut measured =
                Measured::<S, Y, _, _, false> { system, sensor, value: measured, noise, options };
            let mut belief = self.distribution();
            if let (_, Some(fusion)) = equations::update(&sigma, &mut measured, options)? {
                let mut identity = Covariance::<S>::from_fn(|i, j| Real::lit((i == j).into()));
                sigma.fuse::<Y::Dim>(&fusion.K, &fusion.C, &fusion.R, identity.as_mut_slice());
                sigma.commit::<S>(Quantity::Covariance)?;
                (belief.mean, belief.covariance) = (fusion.μ.0, Dense::read(&sigma.entries()));
            }
            Ok(belief)
        })
    }
}
