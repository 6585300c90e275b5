//! The gate and the robust weights.

use statrs::function::gamma::checked_gamma_ur;

use super::options::{Loss, UpdateOptions};
use crate::scalar::Real;

impl UpdateOptions {
    /// Whether the gate passes a measurement with `size` coordinates.
    pub(crate) fn admits(&self, nis: f64, size: usize) -> bool {
        let nis = nis / self.widening.unwrap_or(1.0);
        self.gate.is_none_or(|probability| {
            let beyond = checked_gamma_ur(size as f64 / 2.0, nis / 2.0);
            beyond.unwrap_or(if nis > 1.0 { 0.0 } else { 1.0 }) >= 1.0 - probability
        })
    }

    /// The largest normalised innovation squared that the gate passes.
    #[cfg(feature = "export")]
    pub(crate) fn threshold(&self, size: usize) -> f64 {
        if self.admits(f64::INFINITY, size) {
            return f64::INFINITY;
        }
        let halve = |(passes, fails): (f64, f64), _| match passes.midpoint(fails) {
            middle if self.admits(middle, size) => (middle, fails),
            middle => (passes, middle),
        };
        // Twelve digits are kept: the last few could differ between machines.
        let threshold = (0..100).fold((0.0, 1e3 * self.widening.unwrap_or(1.0)), halve).0;
        format!("{threshold:.11e}").parse().unwrap_or(threshold)
    }

    /// The share of the plain correction that a measurement gets.
    #[inline]
    pub(super) fn weight<T: Real>(&self, nis: T) -> T {
        match self.loss.map(|(loss, k)| (loss, T::lit(k))) {
            None => T::one(),
            Some((Loss::Huber, k)) => k.less_than(nis.sqrt()).choose(k / nis.sqrt(), T::one()),
            Some((Loss::Cauchy, k)) => (T::one() + nis / k / k).recip(),
        }
    }
}

/// Adds to a noise `R` until the innovation covariance `S` has become `S / weight`.
#[hot]
pub(super) fn weaken<T: Real>(noise: &mut [T], covariance: &[T], weight: T) {
    let extra = weight.recip() - T::one();
    noise.iter_mut().zip(covariance).for_each(|(noise, &s)| *noise += s * extra);
}
