//! What a navigator is told about its sensors.

use super::super::limits::{require_deviations, require_positive, require_within};
use super::State;
use crate::error::Error;
use crate::prelude::*;

/// The sensors of a [`Navigator`](super::Navigator). Each noise is one standard deviation. The
/// defaults suit a MEMS IMU on a vehicle that shakes it, and a receiver under open sky.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// The gyroscope's noise density, in rad/s/√Hz. Default 5e-4.
    pub gyro_noise: f64,
    /// The accelerometer's noise density, in m/s²/√Hz. Default 0.01.
    pub accel_noise: f64,
    /// Of the gyroscope's bias at switch-on, in rad/s. Default 0.01.
    pub gyro_bias_std: f64,
    /// Of the accelerometer's bias at switch-on, in m/s². Default 0.1.
    pub accel_bias_std: f64,
    /// The random walk of the gyroscope's bias, in rad/s/√s. Default 2e-5.
    pub gyro_bias_walk: f64,
    /// The random walk of the accelerometer's bias, in m/s²/√s. Default 5e-4.
    pub accel_bias_walk: f64,
    /// Of each axis of a fix, in metres: its scatter from one fix to the next. Default 0.3.
    pub fix_std: f64,
    /// From the IMU to the antenna, in metres along the IMU's axes. Default zero.
    pub lever_arm: Vector3<f64>,
    /// Of the lever arm, in metres. Raise it to learn the arm; zero holds it fixed. Default 0.1.
    pub lever_arm_std: f64,
    /// In m/s². The accelerometer's bias takes up the local difference. Default 9.80665.
    pub gravity: f64,
    /// Whether to test if the vehicle moves only along one of its axes, and to use that for as
    /// long as the fixes bear it out. Default `true`.
    pub detect_wheels: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gyro_noise: 5e-4,
            accel_noise: 0.01,
            gyro_bias_std: 0.01,
            accel_bias_std: 0.1,
            gyro_bias_walk: 2e-5,
            accel_bias_walk: 5e-4,
            fix_std: 0.3,
            lever_arm: Vector3::zeros(),
            lever_arm_std: 0.1,
            gravity: 9.80665,
            detect_wheels: true,
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_positive("`fix_std`", self.fix_std)?;
        require_positive("`gravity`", self.gravity)?;
        require_within(&self.lever_arm, 1e3, "`lever_arm`", "within ±1000 m")?;
        require_deviations(&[
            ("`gyro_noise`", self.gyro_noise),
            ("`accel_noise`", self.accel_noise),
            ("`gyro_bias_std`", self.gyro_bias_std),
            ("`accel_bias_std`", self.accel_bias_std),
            ("`gyro_bias_walk`", self.gyro_bias_walk),
            ("`accel_bias_walk`", self.accel_bias_walk),
            ("`lever_arm_std`", self.lever_arm_std),
        ])
    }

    /// The state at rest, with its antenna at `fix`.
    pub(super) fn at_rest(&self, attitude: SO3<f64>, fix: &Vector3<f64>) -> State<f64> {
        State {
            attitude,
            velocity: Vector3::zeros(),
            position: fix - attitude * self.lever_arm,
            gyro_bias: Vector3::zeros(),
            accel_bias: Vector3::zeros(),
            lever_arm: self.lever_arm,
            forward: Direction::new(Vector3::x()),
            gravity: self.gravity,
        }
    }
}
