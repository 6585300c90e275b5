//! What the filter assumes about the sensors and the motion.

use super::model::WithIron;
use crate::error::{Error, require};
use crate::models::limits::{require_deviations, require_positive};
use crate::prelude::*;

/// The filter's settings. The defaults suit a consumer MEMS sensor on a person or a small robot.
///
/// Noises are densities and times are seconds, so nothing depends on the sample rate. The size of
/// a sensor error is its standard deviation before any data; zero says that there is none.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// Gravity, in m/s². Default 9.81.
    pub gravity: f64,
    /// The gyroscope's noise at rest, in rad/s/√Hz. Default 3e-4.
    pub gyro_noise: f64,
    /// Its further noise for each rad/s of rate, in 1/√Hz, which stands for nonlinearity and clock
    /// jitter. Default 5e-4.
    pub gyro_rate_noise: f64,
    /// The size of the gyroscope's bias, in rad/s. Default 0.05, or 3°/s, as data sheets give for
    /// the gyroscope of a phone.
    pub gyro_bias_std: f64,
    /// How fast that bias wanders at rest, in rad/s/√s. It wanders faster in motion. Default 1e-4.
    pub gyro_bias_walk: f64,
    /// The size of the gyroscope's scale and cross-axis errors, as a fraction. Default 0.02, as
    /// data sheets give 1% to 3%.
    pub gyro_gain_std: f64,
    /// The accelerometer's noise, vibration included, in m/s²/√Hz. Default 0.01.
    pub accel_noise: f64,
    /// The size of the accelerometer's bias, in m/s². Default 0.1.
    pub accel_bias_std: f64,
    /// How far the velocity strays from zero in gentle motion, in m/s/√Hz. The filter adds to this
    /// as the motion grows. Default 0.1.
    pub velocity_noise: f64,
    /// The longest that a real acceleration keeps its direction, in seconds. One that lasts longer
    /// is taken for an error of tilt, and the filter aligns again. Above about 2.5 m/s² the time
    /// shortens in proportion. Default 15.
    pub longest_acceleration: f64,
    /// The most that the rate varies at rest, in rad/s. Zero turns off the detection of rest.
    /// Default 0.02.
    pub rest_rate: f64,
    /// The least noise of the magnetic field, as a fraction of its strength per √Hz. The filter adds
    /// the unevenness that it sees, which far exceeds a magnetometer's own noise. Default 0.02.
    pub mag_noise: f64,
    /// The size of the magnetometer's lag behind the gyroscope, in seconds. Default 0.02.
    pub mag_delay_std: f64,
    /// The size of the offset that is left in the magnetometer, as a fraction of the field's
    /// strength. A far larger one is found apart, once the sensor turns. Zero turns off both.
    /// Default 0.01, or about 0.5 µT, which is what a good calibration leaves.
    pub hard_iron_std: f64,
    /// The change, as a fraction of its strength, beyond which a field is another one. Default 0.1.
    pub field_tolerance: f64,
    /// How many seconds another field must hold steady before it defines north. Default 20.
    pub field_patience: f64,
    /// The rate at which the gyroscope clips, in rad/s. By default it is learned at the first clip.
    pub gyro_range: Option<f64>,
    /// Likewise for the accelerometer, in m/s².
    pub accel_range: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gravity: 9.81,
            gyro_noise: 3e-4,
            gyro_rate_noise: 5e-4,
            gyro_bias_std: 0.05,
            gyro_bias_walk: 1e-4,
            gyro_gain_std: 0.02,
            accel_noise: 0.01,
            accel_bias_std: 0.1,
            velocity_noise: 0.1,
            longest_acceleration: 15.0,
            rest_rate: 0.02,
            mag_noise: 0.02,
            mag_delay_std: 0.02,
            hard_iron_std: 0.01,
            field_tolerance: 0.1,
            field_patience: 20.0,
            gyro_range: None,
            accel_range: None,
        }
    }
}

/// Seconds in which warmth and age may change a calibration by as much as its first uncertainty.
const CALIBRATION_LIFE: f64 = 4.0 * 3600.0;
/// How fast the strength and dip of the field wander, as a fraction of its strength per √s.
const FIELD_WALK: f64 = 1e-3;
/// Above this rate, in rad/s, the bias wanders in step with the rate. The gyroscope's errors under
/// vibration and acceleration act as a bias that changes with the motion.
const GENTLE_RATE: f64 = 0.2;

impl Settings {
    /// The defaults, but for a road vehicle, whose accelerations of about 1 m/s² last for seconds:
    /// `accel_noise` is 2 and `velocity_noise` is 1. Such accelerations hide a bias, so the
    /// gyroscope must be a fair one: `gyro_bias_std` is 0.02.
    pub fn vehicle() -> Self {
        Self { accel_noise: 2.0, velocity_noise: 1.0, gyro_bias_std: 0.02, ..Self::default() }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let positive = [
            ("`gravity`", self.gravity),
            ("`gyro_noise`", self.gyro_noise),
            ("`velocity_noise`", self.velocity_noise),
            ("`longest_acceleration`", self.longest_acceleration),
            ("`mag_noise`", self.mag_noise),
            ("`field_tolerance`", self.field_tolerance),
            ("`field_patience`", self.field_patience),
        ];
        let may_be_zero = [
            ("`gyro_rate_noise`", self.gyro_rate_noise),
            ("`gyro_bias_std`", self.gyro_bias_std),
            ("`gyro_bias_walk`", self.gyro_bias_walk),
            ("`gyro_gain_std`", self.gyro_gain_std),
            ("`accel_noise`", self.accel_noise),
            ("`accel_bias_std`", self.accel_bias_std),
            ("`rest_rate`", self.rest_rate),
            ("`mag_delay_std`", self.mag_delay_std),
            ("`hard_iron_std`", self.hard_iron_std),
        ];
        // An infinite range says that the sensor never clips.
        for (name, range) in
            [("`gyro_range`", self.gyro_range), ("`accel_range`", self.accel_range)]
        {
            range.map_or(Ok(()), |range| require(range > 0.0, name, range, "above 0"))?;
        }
        for (name, value) in positive {
            require_positive(name, value)?;
        }
        require_deviations(&may_be_zero)
    }

    /// The uncertainty of the sensors' errors. Alignment sets that of the other fields.
    pub(super) fn prior(&self) -> Noise<WithIron<f64>> {
        self.calibration(1.0).field("state.gyro_bias", self.gyro_bias_std)
    }

    /// How fast the sensors' errors wander, while the body turns at `rate` rad/s.
    pub(super) fn random_walk(&self, rate: f64) -> Noise<WithIron<f64>> {
        self.calibration(CALIBRATION_LIFE.sqrt().recip())
            .field("state.gyro_bias", self.gyro_bias_walk * (rate / GENTLE_RATE).hypot(1.0))
            .field("state.field", FIELD_WALK)
    }

    fn calibration(&self, share: f64) -> Noise<WithIron<f64>> {
        Noise::zero()
            .field("state.gyro_gain", self.gyro_gain_std * share)
            .field("state.accel_bias", self.accel_bias_std * share)
            .field("state.mag_delay", self.mag_delay_std * share)
            .field("hard_iron", self.hard_iron_std * share)
    }
}
