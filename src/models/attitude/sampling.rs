//! What the IMU's samples hide: coning, gaps, and what lay beyond a sensor's range.

use super::{Imu, Settings};
use crate::prelude::*;
use crate::sensors::Saturation;

/// A step of more than this many usual ones has lost samples.
const GAP_RATIO: f64 = 2.5;
/// Seconds in which a rate becomes unrelated to what it was.
const RATE_MEMORY: f64 = 0.5;
/// Nothing can be said of the turn in a gap of more seconds than this.
const LONGEST_GAP: f64 = 1.0;
/// Up to this doubt, in radians, the guess at a clipped turn is better than a new alignment, which
/// would have to be made in violent motion.
const LARGEST_CLIP: f64 = 1.0;

/// Remembers the last sample, the usual time between two, and where the sensors clip.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sampling {
    last: Option<Imu<f64>>,
    period: Option<f64>,
    gyroscope: Saturation,
    accelerometer: Saturation,
}

/// A sample, with what its step hides.
pub(super) struct Step {
    /// The sample, corrected for coning and clipping.
    pub imu: Imu<f64>,
    /// The noise densities that stand for what was missed, on each axis.
    pub gyro_noise: Vector3<f64>,
    pub accel_noise: Vector3<f64>,
    /// The standard deviation of the turn that a gap or a long clip hid, in radians.
    pub missed_turn: f64,
    /// Whether the gyroscope, and the accelerometer, are at the end of their range.
    pub clipped: [bool; 2],
}

impl Sampling {
    pub fn new(settings: &Settings) -> Self {
        let gyroscope = settings.gyro_range.map_or_else(Saturation::of_gyroscope, Saturation::at);
        let accelerometer =
            settings.accel_range.map_or_else(Saturation::of_accelerometer, Saturation::at);
        Self { last: None, period: None, gyroscope, accelerometer }
    }

    pub fn last(&self) -> Option<&Imu<f64>> {
        self.last.as_ref()
    }

    pub fn push(&mut self, imu: &Imu<f64>, dt: f64) -> Step {
        let mut step = self.unclipped(imu, dt);
        let imu = step.imu;
        let Some(last) = self.last.replace(imu) else { return step };
        let period = self.period.get_or_insert(dt.min(LONGEST_GAP));
        if dt <= GAP_RATIO * *period {
            // A rate whose axis moves turns the body by more than its mean does.
            step.imu.gyro += last.gyro.cross(&imu.gyro) * (dt / 12.0);
        } else if dt <= LONGEST_GAP {
            let forgotten = imu.gyro.norm() * (dt / RATE_MEMORY).min(1.0);
            let missed_rate = 0.5 * ((imu.gyro - last.gyro).norm() + forgotten);
            step.missed_turn += missed_rate * dt;
            step.gyro_noise.add_scalar_mut(missed_rate * dt.sqrt());
            step.accel_noise.add_scalar_mut((imu.accel - last.accel).norm() * dt.sqrt());
        } else {
            step.missed_turn = 1.0;
        }
        *period += 0.05 * (dt.min(LONGEST_GAP) - *period);
        step
    }

    fn unclipped(&mut self, imu: &Imu<f64>, dt: f64) -> Step {
        self.gyroscope.push(&imu.gyro);
        self.accelerometer.push(&imu.accel);
        let gyro = self.gyroscope.restore(&imu.gyro, dt);
        let accel = self.accelerometer.restore(&imu.accel, dt);
        Step {
            imu: Imu { gyro: gyro.value, accel: accel.value },
            gyro_noise: gyro.noise,
            accel_noise: accel.noise,
            missed_turn: if gyro.doubt > LARGEST_CLIP { gyro.doubt } else { 0.0 },
            clipped: [gyro.doubt > 0.0, accel.doubt > 0.0],
        }
    }
}
