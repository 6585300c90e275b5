//! What a navigator is told about its sensors.

use super::super::limits::{require_deviations, require_positive, require_within};
use super::State;
use crate::error::{Error, require};
use crate::prelude::*;

/// The longest delay that a navigator can follow, in seconds.
pub(super) const LONGEST_DELAY: f64 = 1.0;

/// The sensors of a [`Navigator`](super::Navigator). Each noise is one standard deviation. The
/// defaults suit a MEMS IMU on a vehicle that shakes it, and a receiver under open sky.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// The gyroscope's noise density, in rad/s/√Hz. Vibration adds to it. Default 5e-4.
    pub gyro_noise: f64,
    /// The accelerometer's noise density, in m/s²/√Hz. Vibration adds to it. Default 0.01.
    pub accel_noise: f64,
    /// Of the gyroscope's bias at switch-on, in rad/s. Default 0.01.
    pub gyro_bias_std: f64,
    /// Of the accelerometer's bias at switch-on, in m/s². Default 0.1.
    pub accel_bias_std: f64,
    /// The random walk of the gyroscope's bias, in rad/s/√s. Default 2e-5.
    pub gyro_bias_walk: f64,
    /// The random walk of the accelerometer's bias, in m/s²/√s. Default 5e-4.
    pub accel_bias_walk: f64,
    /// Of each axis of a fix that states no accuracy, in metres: its scatter from one fix to the
    /// next. A larger scatter is learned from the fixes. Default 0.3.
    pub fix_std: f64,
    /// From the IMU to the antenna, in metres along the IMU's axes. Default zero.
    pub lever_arm: Vector3<f64>,
    /// Of the lever arm, in metres. Raise it to learn the arm; zero holds it fixed. Default 0.1.
    pub lever_arm_std: f64,
    /// In m/s², where the place on the Earth is not known. The accelerometer's bias takes up the
    /// local difference. Default 9.80665.
    pub gravity: f64,
    /// Whether to test if the vehicle moves only along one of its axes, and to use that for as
    /// long as the fixes bear it out. Default `true`.
    pub detect_wheels: bool,
    /// Whether to take a calm IMU at a low speed for a standstill. Default `true`.
    pub detect_rest: bool,
    /// Whether to leave out a fix that repeats the one before while the vehicle moves. Default `true`.
    pub detect_frozen_fixes: bool,
    /// Whether to doubt samples of the IMU that lie on a straight line. Default `true`.
    pub detect_fills: bool,
    /// Whether to leave out a fix that is far from every estimate. Default `true`.
    pub reject_outliers: bool,
    /// Whether the accuracy that a fix states takes the place of `fix_std`. Default `true`.
    pub use_stated_accuracy: bool,
    /// Whether to use the wheels' speed, if there is one. Default `true`.
    pub use_wheel_speed: bool,
    /// Likewise for a barometer.
    pub use_barometer: bool,
    /// Likewise for a magnetometer.
    pub use_magnetometer: bool,
    /// A fix's stamp less the IMU's stamp for the same instant, in seconds. Default 0.
    pub delay: f64,
    /// Of the delay, in seconds. Zero holds it fixed. Default 0.1.
    pub delay_std: f64,
    /// Of the gyroscope's scale on each axis, as a fraction. Zero holds it fixed. Default 0.003.
    pub gyro_scale_std: f64,
    /// The rate at which the gyroscope clips, in rad/s. By default it is found from the samples.
    pub gyro_range: Option<f64>,
    /// The Earth's field to the east, the north and up, in µT. Without it, which is the default, a
    /// magnetometer steadies the heading but cannot find it.
    pub magnetic_field: Option<Vector3<f64>>,
    /// Of the magnetometer's offset, in µT. Raise it for one that is not calibrated. Default 10.
    pub hard_iron_std: f64,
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
            detect_rest: true,
            detect_frozen_fixes: true,
            detect_fills: true,
            reject_outliers: true,
            use_stated_accuracy: true,
            use_wheel_speed: true,
            use_barometer: true,
            use_magnetometer: true,
            delay: 0.0,
            delay_std: 0.1,
            gyro_scale_std: 0.003,
            gyro_range: None,
            magnetic_field: None,
            hard_iron_std: 10.0,
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_positive("`fix_std`", self.fix_std)?;
        require_positive("`gravity`", self.gravity)?;
        require_within(&self.lever_arm, 1e3, "`lever_arm`", "within ±1000 m")?;
        require(self.delay.abs() <= LONGEST_DELAY, "`delay`", self.delay, "within ±1 s")?;
        self.gyro_range.map_or(Ok(()), |range| require_positive("`gyro_range`", range))?;
        let field = self.magnetic_field.unwrap_or_default();
        require_within(&field, 1e3, "`magnetic_field`", "within ±1000 µT")?;
        require_deviations(&[
            ("`gyro_scale_std`", self.gyro_scale_std),
            ("`delay_std`", self.delay_std),
            ("`hard_iron_std`", self.hard_iron_std),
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
