//! What an update with a batch reports.

use crate::filter::ldl;
use crate::filter::report::log_density;
use crate::scalar::Real;

/// What became of a batch of measurements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchUpdate<T> {
    /// The normalised innovation squared of all that entered the update, taken together and with
    /// their weights. In a consistent filter it is χ², and its mean is `degrees_of_freedom`.
    pub nis: T,
    /// How many coordinates those measurements have, less any that a nuisance variable takes.
    pub degrees_of_freedom: usize,
    /// `ln det S` of their joint innovation covariance.
    pub log_determinant: T,
    /// Whether the batch changed the filter.
    pub used: bool,
    /// Each measurement's own normalised innovation squared, in the order in which they were added.
    pub nis_of_each: Vec<T>,
    /// Their residuals against the prior, end to end.
    pub residuals: Vec<T>,
    /// The square matrices that the filter expected as those residuals' covariances, end to end.
    pub innovation_covariances: Vec<T>,
    /// Each measurement's robust weight, from 0 to 1. That of a rejected one is 0.
    pub weights: Vec<T>,
    /// How many times the sensors were linearised.
    pub iterations: u32,
    /// `false` if an iterated update reached its limit before its tolerance.
    pub converged: bool,
    /// How many batches of this [name](crate::UpdateOptions::named) have now gone unused in a row.
    pub rejections_in_a_row: u32,
}

impl<T: Real> BatchUpdate<T> {
    pub(super) fn new() -> Self {
        Self {
            nis: T::zero(),
            degrees_of_freedom: 0,
            log_determinant: T::zero(),
            used: false,
            nis_of_each: Vec::new(),
            residuals: Vec::new(),
            innovation_covariances: Vec::new(),
            weights: Vec::new(),
            iterations: 1,
            converged: true,
            rejections_in_a_row: 0,
        }
    }

    /// Counts one measurement, given the factors of its noise.
    pub(super) fn count(&mut self, nis: T, weight: T, factors: &[T]) {
        self.nis_of_each.push(nis);
        self.weights.push(weight);
        self.degrees_of_freedom += factors.len().isqrt();
        self.log_determinant += ldl::log_determinant(factors, factors.len().isqrt() + 1);
    }

    /// Counts the innovation of the rows that stand for them all.
    pub(crate) fn count_together(&mut self, nis: T, inverse_pivots: &[T]) {
        self.log_determinant += ldl::log_determinant(inverse_pivots, 1);
        self.nis += nis;
    }

    /// The log-density of the residuals that entered the update, `−½ (rᵀ S⁻¹ r + ln det 2πS)`.
    pub fn log_likelihood(&self) -> T {
        log_density(self.nis, self.log_determinant, T::lit(self.degrees_of_freedom as f64))
    }
}
