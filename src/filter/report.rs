//! What an update reports.

use super::innovation::Verdict;
use super::ldl;
use super::roles::{Holder, Measurement};
use crate::manifold::{Covariance, Dense, Manifold, Tangent};
use crate::scalar::Real;

/// What became of a measurement of type `Y`.
///
/// The residual and its covariance are those before the update, and before any weighting.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Update<Y: Manifold> {
    /// `r = y ⊟ ŷ`: the measurement, in the tangent coordinates of its prediction.
    pub residual: Tangent<Y>,
    /// `S = C Σ Cᵀ + R`: the covariance that the filter expected of the residual.
    pub innovation_covariance: Covariance<Y>,
    /// The normalised innovation squared, `rᵀ S⁻¹ r`. In a consistent filter it is χ², and its
    /// mean is the measurement's number of coordinates.
    pub nis: Y::Scalar,
    /// Whether the measurement changed the filter. It is `false` if a gate rejected it, or its
    /// weight vanished.
    pub used: bool,
    /// The share of the plain correction that a robust weight let through, from 0 to 1.
    pub weight: Y::Scalar,
    /// How many times the sensor was linearised.
    pub iterations: u32,
    /// `false` if an iterated update reached its limit before its tolerance.
    pub converged: bool,
    /// How many of this sensor's measurements have now been rejected in a row.
    pub rejections_in_a_row: u32,
    /// Those of `S`. The square-root form finds them even where `S` has rounded to a singular matrix.
    pub(crate) inverse_pivots: Tangent<Y>,
}

impl<Y: Manifold> Update<Y> {
    #[hot]
    pub(crate) fn new<H: Holder<Scalar = Y::Scalar>>(
        verdict: &Verdict<H, impl Measurement<H>>,
    ) -> Self {
        Self {
            residual: Dense::read(&verdict.residual),
            innovation_covariance: Dense::read(&verdict.covariance),
            nis: verdict.nis,
            used: true,
            weight: verdict.weight,
            iterations: verdict.iterations,
            converged: verdict.converged,
            rejections_in_a_row: 0,
            inverse_pivots: Dense::read(&verdict.inverse_pivots),
        }
    }

    pub(crate) fn rejected(self, rejections_in_a_row: u32) -> Self {
        Self { used: false, weight: Real::lit(0.0), rejections_in_a_row, ..self }
    }

    /// The log-density of the residual, `−½ (rᵀ S⁻¹ r + ln det 2πS)`.
    ///
    /// Its sum over a recording is the likelihood of the noise settings: tune them to raise it.
    pub fn log_likelihood(&self) -> Y::Scalar {
        let size = Y::Scalar::lit(Y::DIM as f64);
        log_density(self.nis, ldl::log_determinant(self.inverse_pivots.as_slice(), 1), size)
    }
}

/// `−½ (rᵀ S⁻¹ r + ln det 2πS)`, for a residual of some size.
pub(super) fn log_density<T: Real>(nis: T, log_determinant: T, size: T) -> T {
    (nis + log_determinant + size * T::two_pi().ln()) * T::lit(-0.5)
}
