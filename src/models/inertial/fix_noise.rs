//! Learns how a receiver's error divides into scatter and wander.
//!
//! A stated accuracy does not say. One receiver's fixes jump about by that much, and another's are
//! smooth to a decimetre while they drift by metres. The residuals tell the two apart: scatter
//! makes neighbours cancel, and wander makes them add up. Each of the two variances follows the
//! slope of the residuals' likelihood, which for a position that walks at random has a closed form
//! in the smoothed disturbances.

use super::aids::fix::{Fit, WANDER_TIME};
use crate::prelude::*;

/// The weight of one coordinate of one fix.
const LEARNING: f64 = 0.05;
/// A residual counts as no more than this many times its expected square.
const MOST_SURPRISE: f64 = 10.0;
/// Fixes that are further apart, in seconds, show the IMU's errors and not the receiver's.
const LONGEST_INTERVAL: f64 = 2.5;
/// An accuracy that changes by this factor is that of another kind of solution.
const ANOTHER_SOLUTION: f64 = 4.0;
/// The bounds of the wander's rate, in variances of a fix per second.
const SLOWEST: f64 = 1e-3;
const FASTEST: f64 = 4.0;
/// Its first guess, for a stated accuracy and for the setting. The second is a plain receiver's,
/// whose 0.3 m of scatter go with 1.5 m of wander.
const STATED_WANDER: f64 = 0.1;
const UNSTATED_WANDER: f64 = 0.8;
/// The bounds of the scatter, in variances of a fix.
const LEAST_SCATTER: f64 = 0.01;
const MOST_SCATTER: f64 = 1e3;

#[derive(Clone, Copy, Debug)]
pub(super) struct FixNoise {
    /// Of the latest fix: as it was stated, or else the setting.
    accuracy: Vector3<f64>,
    is_stated: bool,
    is_on_earth: bool,
    /// Horizontal and vertical, over the accuracy's square. The second is per second.
    scatter: [f64; 2],
    wander: [f64; 2],
    /// Likewise, the recent residuals as evidence of wander, and that evidence's variance.
    evidence: [(Vector3<f64>, f64); 2],
}

impl FixNoise {
    /// A latitude and longitude come from a receiver, which wanders until its fixes show otherwise.
    pub fn new(accuracy: Vector3<f64>, is_stated: bool, is_on_earth: bool) -> Self {
        let unstated = if is_on_earth { UNSTATED_WANDER } else { SLOWEST };
        let (wander, evidence) =
            ([if is_stated { STATED_WANDER } else { unstated }; 2], Default::default());
        Self { accuracy, is_stated, is_on_earth, scatter: [1.0; 2], wander, evidence }
    }

    /// Takes the next fix's accuracy. Returns whether it is so much better that the old error is gone.
    pub fn expect(&mut self, accuracy: Vector3<f64>, is_stated: bool) -> bool {
        let gain = self.accuracy.xy().norm() / accuracy.xy().norm();
        if is_stated != self.is_stated || gain.max(gain.recip()) > ANOTHER_SOLUTION {
            *self = Self::new(accuracy, is_stated, self.is_on_earth);
        }
        self.accuracy = accuracy;
        gain > ANOTHER_SOLUTION
    }

    fn scaled(&self, shares: [f64; 2]) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| self.accuracy[axis] * shares[axis / 2].sqrt())
    }

    /// In metres.
    pub fn scatter(&self) -> Vector3<f64> {
        self.scaled(self.scatter)
    }

    /// In m/√s.
    pub fn wander_rate(&self) -> Vector3<f64> {
        self.scaled(self.wander)
    }

    /// How far a wander at that rate goes, in metres.
    pub fn wander(&self) -> Vector3<f64> {
        self.wander_rate() * (WANDER_TIME / 2.0).sqrt()
    }

    /// The variance of the error that no number of fixes averages out. It is what the scatter leaves
    /// of a stated accuracy, or what the wander's rate shows, if that is more.
    pub fn shared_variance(&self) -> Vector3<f64> {
        let shares = [0, 1].map(|part| {
            let stated = if self.is_stated { 1.0 - self.scatter[part] } else { 0.0 };
            stated.max(self.wander[part] * WANDER_TIME / 4.0)
        });
        self.scaled(shares).map(|std| std * std)
    }

    /// By what factor the scatter's variance exceeds the setting, if there is no other word on it.
    pub fn excess(&self) -> f64 {
        if self.is_stated { 1.0 } else { self.scatter[0] }
    }

    /// Learns from a fix that was used, `interval` seconds after the one before. Residuals have
    /// lately had `excess` times the variance that was foreseen.
    pub fn learn(&mut self, fit: &Fit, interval: f64, excess: f64) {
        let Some(inverse) = fit.covariance.try_inverse() else { return };
        let all_news = (inverse * fit.residual).component_mul(&self.accuracy);
        let all_information = inverse.diagonal().component_mul(&self.accuracy.map(|std| std * std));
        for (part, axes) in [Vector3::new(1.0, 1.0, 0.0), Vector3::z()].into_iter().enumerate() {
            let (news, information) = (all_news.component_mul(&axes), all_information.dot(&axes));
            let (before, spread) = self.evidence[part];
            if interval > LONGEST_INTERVAL {
                self.evidence[part] = (news, information);
                continue;
            }
            let kept = (self.scatter[part] * information / axes.sum()).min(1.0);
            let (gain, weight) = (1.0 - kept, LEARNING * axes.sum());
            let of_scatter = (news - before * gain, information + gain * gain * spread);
            let (sum, spread) = (news + before * kept, information + kept * kept * spread);
            self.evidence[part] = (sum, spread);

            // The setting is the scatter itself, where a stated accuracy is only a bound on it.
            let least = if self.is_stated { LEAST_SCATTER } else { 1.0 };
            self.scatter[part] =
                (self.scatter[part] * growth(of_scatter, weight)).clamp(least, MOST_SCATTER);
            // Residuals that are all too large are no sign of wander.
            let of_wander = (sum, spread * excess);
            self.wander[part] =
                (self.wander[part] * growth(of_wander, weight)).clamp(SLOWEST, FASTEST);
        }
    }
}

/// A variance grows if its evidence is larger than expected, and shrinks if not.
fn growth((evidence, spread): (Vector3<f64>, f64), weight: f64) -> f64 {
    1.0 + weight * ((evidence.norm_squared() / spread).min(MOST_SURPRISE) - 1.0)
}
