//! The evidence that a vehicle runs on wheels.

use super::State;
use super::event::Step;
use crate::prelude::*;
use crate::sensors::smooth;

/// Wheels are believed above these log-odds, and given up below the next.
const PROVEN: f64 = 5.0;
const REFUTED: f64 = -5.0;
/// The log-odds stay below this, so that a few fixes can overturn them.
const SETTLED: f64 = 12.0;
/// A velocity that changes and yet keeps to one axis of the body speaks for wheels, with or without
/// fixes. These are the log-odds for each m/s of such change.
const STEERED: f64 = 1.0;
/// That holds after fixes that are good to this many metres. Looser ones leave a filter free to bend
/// its tilt and its biases until any motion keeps to an axis, so there it shows less.
const SURE: f64 = 0.05;
/// A skid is a sideslip that lasts for about this many seconds.
const SKID_TIME: f64 = 0.3;
/// Its normalised square over that time is then beyond this.
const SKID: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// Of wheels, against a vehicle that moves freely.
    log_odds: f64,
    /// What each m/s of change adds to them.
    steered: f64,
    /// The recent mean of the sideslip, in standard deviations of one step's.
    slip: Vector3<f64>,
    /// The least and the greatest speed so far. Unlike a sum of changes, their distance does not
    /// grow with noise, or with a walker's every step.
    speeds: Option<(f64, f64)>,
}

impl Trial {
    /// `scatter` is that of the latest fix, in metres.
    pub fn new(scatter: f64) -> Self {
        let steered = STEERED * (SURE / scatter).min(1.0);
        Self { log_odds: 0.0, steered, slip: Vector3::zeros(), speeds: None }
    }

    pub fn is_proven(&self) -> bool {
        self.log_odds > PROVEN
    }

    pub fn has_failed(&self) -> bool {
        self.log_odds < REFUTED || self.log_odds.is_nan()
    }

    pub fn weigh(&mut self, log_likelihood_ratio: f64) {
        self.log_odds = (self.log_odds + log_likelihood_ratio).clamp(f64::NEG_INFINITY, SETTLED);
    }

    /// Takes a step that has brought the filter with wheels to `x`.
    pub fn step(&mut self, x: &State<f64>, step: &Step, slip: Vector3<f64>) {
        smooth(&mut self.slip, slip, SKID_TIME, step.dt);
        if self.slip.norm_squared() * (2.0 * SKID_TIME + step.dt) > SKID * step.dt && step.dt > 0.0
        {
            return self.weigh(f64::NEG_INFINITY);
        }
        let speed = x.velocity.norm();
        let (least, most) = self.speeds.unwrap_or((speed, speed));
        self.speeds = Some((least.min(speed), most.max(speed)));
        let along = (least - speed).max(speed - most).max(0.0);
        let turn = (x.attitude * (step.sensed.imu.gyro - x.gyro_bias)).dot(&step.sensed.place.up());
        self.weigh(self.steered * (along + turn.abs() * speed * step.dt));
    }
}
