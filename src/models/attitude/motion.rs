//! How far to believe that the velocity is zero.

use super::{Settings, smooth};
use crate::prelude::*;

/// Seconds over which the vigour of the motion is judged.
const VIGOUR_TIME: f64 = 2.0;
/// Seconds over which to-and-fro motion cancels, and leaves the drift.
const DRIFT_TIME: f64 = 1.0;
/// Seconds for which a velocity is much the same. It turns a mean square into a density. A walker
/// keeps a course for some steps, but goes up and down with each.
const CORRELATION_TIME: Vector3<f64> = Vector3::new(2.0, 2.0, 0.5);
/// Acceleration noise, in m/s²/√Hz, for each (m/s)² of drift.
const DRIFT_NOISE: f64 = 0.2;
/// The drift, in m/s, that about a degree of tilt keeps up.
const SUSPECT_DRIFT: f64 = 1.0;
/// The drift that about 2.5 m/s² keeps up. A harder acceleration must end sooner, in proportion.
const HARD_DRIFT: f64 = 3.5;
/// Seconds for which a body that has drifted is expected to do so again. Without this memory, a
/// car's estimate would settle on the force at each moment when the velocity happens to be small.
const HABIT_TIME: f64 = 60.0;

/// Running statistics of the estimated velocity.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Motion {
    mean_square: f64,
    drift: Vector3<f64>,
    /// The drift when it last was small or changed its direction, and the seconds since.
    onset: Vector3<f64>,
    age: f64,
    /// The fading peak of the squared drift, over the times when it kept its direction.
    habit: f64,
}

impl Motion {
    pub fn push(&mut self, velocity: &Vector3<f64>, dt: f64) {
        smooth(&mut self.mean_square, velocity.norm_squared(), VIGOUR_TIME, dt);
        smooth(&mut self.drift, *velocity, DRIFT_TIME, dt);
        let same_way = self.drift.dot(&self.onset) > 0.7 * self.drift.norm() * self.onset.norm();
        if same_way && self.drift.norm() > SUSPECT_DRIFT {
            self.age += dt * (self.drift.norm_squared() / HARD_DRIFT.powi(2)).max(1.0);
        } else {
            (self.onset, self.age) = (self.drift, 0.0);
        }
        smooth(&mut self.habit, 0.0, HABIT_TIME, dt);
        if self.is_drifting() {
            self.habit = self.habit.max(self.drift.norm().min(HARD_DRIFT).powi(2));
        }
    }

    /// Forgets the velocity, but not how the body tends to move.
    pub fn restart(&mut self) {
        *self = Self { habit: self.habit, ..Self::default() };
    }

    /// The noise density of the measurement that the velocity is zero.
    pub fn velocity_noise(&self, settings: &Settings) -> Vector3<f64> {
        CORRELATION_TIME.map(|time| settings.velocity_noise.hypot((self.mean_square * time).sqrt()))
    }

    /// The accelerometer's noise density. A body that speeds up and keeps going has a velocity to
    /// forget, and without more noise here the filter could only do so by tilting.
    pub fn accel_noise(&self, settings: &Settings) -> f64 {
        settings.accel_noise.hypot(DRIFT_NOISE * self.drift.norm_squared().max(self.habit))
    }

    /// Whether the velocity has drifted one way for longer than to-and-fro motion explains.
    pub fn is_drifting(&self) -> bool {
        self.age > VIGOUR_TIME
    }

    /// Whether the velocity has drifted one way for so long that the tilt must be wrong.
    pub fn is_lost(&self, settings: &Settings) -> bool {
        self.age > settings.longest_acceleration
    }
}
