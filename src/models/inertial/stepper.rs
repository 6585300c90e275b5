//! From the IMU's samples to the filters' steps.
//!
//! The covariance changes slowly, so it moves on about 20 times a second whatever the IMU's rate.
//! The samples in between are summed into one that gives the same turn and the same change of
//! velocity.

use super::dropout::{Dropouts, per_sensor};
use super::{Imu, Settings};
use crate::prelude::*;
use crate::sensors::{Saturation, smooth};

/// A step ends with the first sample that makes it this long, in seconds.
const SHORTEST_STEP: f64 = 0.045;
/// A longer sample is divided, in seconds.
const LONGEST_STEP: f64 = 0.1;
/// Vibration is real motion, and most of it sums to nothing. This share of its density stays, through
/// aliasing, uneven sampling and the sensor's own filters.
const VIBRATION_LEFT: f64 = 0.3;
/// Time constants, in seconds: of the vibration's level, and of a vehicle's suspension.
const VIBRATION_TIME: f64 = 1.0;
const LOAD_TIME: f64 = 0.3;

/// One sample that stands for several.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub imu: Imu<f64>,
    pub density: Vector6<f64>,
    pub dt: f64,
}

/// The motion since the last step, in the IMU's axes then.
#[derive(Clone, Copy, Debug)]
struct Sum {
    turn: SO3<f64>,
    velocity: Vector3<f64>,
    variance: Vector6<f64>,
    dt: f64,
}

impl Sum {
    fn new() -> Self {
        Self {
            turn: SO3::identity(),
            velocity: Vector3::zeros(),
            variance: Vector6::zeros(),
            dt: 0.0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Stepper {
    noise: Vector6<f64>,
    dropouts: Dropouts,
    gyro_range: Saturation,
    /// The squared density of each axis's vibration.
    vibration: Vector6<f64>,
    sum: Sum,
    /// The specific force without its vibration.
    pub load: Vector3<f64>,
    pub fills: u64,
    pub clipped: u64,
}

impl Stepper {
    pub fn new(settings: &Settings) -> Self {
        Self {
            noise: per_sensor(settings.gyro_noise, settings.accel_noise),
            dropouts: Dropouts::new(settings.detect_fills),
            gyro_range: settings.gyro_range.map_or(Saturation::of_gyroscope(), Saturation::at),
            vibration: Vector6::zeros(),
            sum: Sum::new(),
            load: Vector3::zeros(),
            fills: 0,
            clipped: 0,
        }
    }

    /// Begins again at a sample that covers nothing.
    pub fn restart(&mut self, imu: &Imu<f64>) {
        (self.sum, self.load) = (Sum::new(), imu.accel);
    }

    /// Takes a sample that covers `dt` seconds, and returns the steps that it completes. Each comes
    /// with the seconds from its end to the sample's.
    pub fn push(&mut self, imu: &Imu<f64>, dt: f64) -> Vec<(Stretch, f64)> {
        let mut sample = Vector6::from_iterator(imu.gyro.iter().chain(&imu.accel).copied());
        let reading = self.dropouts.read(sample, dt);
        self.fills += u64::from(reading.found_fill);
        smooth(&mut self.load, imu.accel, LOAD_TIME, dt);
        if let Some(bend) = reading.bend {
            // For white noise, a second difference has six times the variance of a sample. No
            // engine shakes harder than the limit, and a wild sample should not linger.
            let limit = per_sensor(1.0, 100.0);
            let level = bend.map(|bend| bend * bend / 6.0 * dt).inf(&limit);
            smooth(&mut self.vibration, level, VIBRATION_TIME, dt);
        }
        let mut variance = self.white_variance(VIBRATION_LEFT) + reading.unknown;
        self.gyro_range.push(&imu.gyro);
        let restored = self.gyro_range.restore(&imu.gyro, dt);
        self.clipped += u64::from(restored.doubt > 0.0);
        for axis in 0..3 {
            sample[axis] = restored.value[axis];
            variance[axis] += restored.noise[axis].powi(2);
        }

        let parts = (dt / LONGEST_STEP).ceil();
        let part = |index: u32| {
            let share = (f64::from(index) + 0.5) / parts;
            let axes = reading.before_gap.map_or(sample, |before| before.lerp(&sample, share));
            let step = self.add(&axes, &variance, dt / parts)?;
            Some((step, dt * (1.0 - f64::from(index + 1) / parts)))
        };
        (0..parts as u32).filter_map(part).collect()
    }

    fn white_variance(&self, share_of_vibration: f64) -> Vector6<f64> {
        self.noise.component_mul(&self.noise) + self.vibration * share_of_vibration.powi(2)
    }

    /// The standard deviation of the mean rate over `dt` seconds, at rest.
    pub fn rate_std(&self, dt: f64) -> Vector3<f64> {
        // A noise of zero would be a claim that the body does not turn at all.
        self.white_variance(1.0).xyz().map(|variance| (variance / dt).sqrt().max(1e-5))
    }

    fn add(&mut self, axes: &Vector6<f64>, variance: &Vector6<f64>, dt: f64) -> Option<Stretch> {
        let half_turn = SO3::exp(&(axes.xyz() * (dt / 2.0)));
        let midway = self.sum.turn * half_turn;
        self.sum = Sum {
            turn: midway * half_turn,
            velocity: self.sum.velocity + midway * (axes.fixed_rows::<3>(3) * dt),
            variance: self.sum.variance + variance * dt,
            dt: self.sum.dt + dt,
        };
        let step = self.pending().filter(|step| step.dt >= SHORTEST_STEP)?;
        self.sum = Sum::new();
        Some(step)
    }

    /// The samples since the last step, if there are any.
    pub fn pending(&self) -> Option<Stretch> {
        let Sum { turn, velocity, variance, dt } = self.sum;
        (dt > 1e-9).then(|| {
            let angle = turn.log();
            let imu = Imu { gyro: angle / dt, accel: SO3::exp(&(angle * -0.5)) * velocity / dt };
            Stretch { imu, density: (variance / dt).map(f64::sqrt), dt }
        })
    }
}
