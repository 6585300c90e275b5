//! What a stream is made of.

use std::fmt;

use nalgebra::{UnitQuaternion, Vector3};

use super::fix::Fix;
use crate::logs::stamp::Stamp;

/// One reading of one sensor, with its time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// When it was taken, on the [stream's clock](crate::logs::Stream::clock).
    pub time: Stamp,
    /// Its index in [`Stream::channels`](crate::logs::Stream::channels).
    pub channel: usize,
    /// What was measured.
    pub reading: Reading,
}

impl Sample {
    /// A sample of channel 0, as for a simulated stream.
    pub const fn new(time: Stamp, reading: Reading) -> Self {
        Self { time, channel: 0, reading }
    }
}

/// What a sensor measured, in SI units and radians, and in the sensor's own axes. Every number that
/// a [`Stream`](crate::logs::Stream) gives is finite.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reading {
    /// A gyroscope and an accelerometer, sampled together.
    Imu(Inertial),
    /// Angular rate in rad/s, from a gyroscope with stamps of its own.
    Gyroscope(Vector3<f64>),
    /// Specific force in m/s², from an accelerometer with stamps of its own.
    Accelerometer(Vector3<f64>),
    /// The magnetic field.
    Magnetometer(Magnetic),
    /// The pressure of the air.
    Barometer(Pressure),
    /// A position from a satellite receiver, or the like.
    Fix(Fix),
    /// Wheel odometry.
    Wheels(Wheels),
    /// A position or an attitude from another system: motion capture, or another filter.
    Pose(Pose),
}

/// The kind of a [`Reading`]. Samples with the same time come in this order, so a filter's inputs
/// come before its measurements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum SensorKind {
    /// [`Reading::Accelerometer`].
    Accelerometer,
    /// [`Reading::Gyroscope`].
    Gyroscope,
    /// [`Reading::Imu`].
    Imu,
    /// [`Reading::Wheels`].
    Wheels,
    /// [`Reading::Magnetometer`].
    Magnetometer,
    /// [`Reading::Barometer`].
    Barometer,
    /// [`Reading::Fix`].
    Fix,
    /// [`Reading::Pose`].
    Pose,
}

impl fmt::Display for SensorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Accelerometer => "accelerometer",
            Self::Gyroscope => "gyroscope",
            Self::Imu => "IMU",
            Self::Wheels => "wheel odometry",
            Self::Magnetometer => "magnetometer",
            Self::Barometer => "barometer",
            Self::Fix => "fixes",
            Self::Pose => "poses",
        })
    }
}

impl Reading {
    /// Which variant it is.
    pub fn kind(&self) -> SensorKind {
        match self {
            Self::Imu(_) => SensorKind::Imu,
            Self::Gyroscope(_) => SensorKind::Gyroscope,
            Self::Accelerometer(_) => SensorKind::Accelerometer,
            Self::Magnetometer(_) => SensorKind::Magnetometer,
            Self::Barometer(_) => SensorKind::Barometer,
            Self::Fix(_) => SensorKind::Fix,
            Self::Wheels(_) => SensorKind::Wheels,
            Self::Pose(_) => SensorKind::Pose,
        }
    }

    /// The angular rate, whether it came alone or with the specific force.
    pub fn gyro(&self) -> Option<Vector3<f64>> {
        match self {
            Self::Imu(Inertial { gyro, .. }) | Self::Gyroscope(gyro) => Some(*gyro),
            _ => None,
        }
    }

    /// The specific force, whether it came alone or with the angular rate.
    pub fn accel(&self) -> Option<Vector3<f64>> {
        match self {
            Self::Imu(Inertial { accel, .. }) | Self::Accelerometer(accel) => Some(*accel),
            _ => None,
        }
    }

    /// Whether its measured values are numbers that a filter can square.
    pub(super) fn is_usable(&self) -> bool {
        let all = |values: &[f64]| values.iter().all(|value| value.abs() <= 1e30);
        match self {
            Self::Imu(imu) => all(imu.gyro.as_slice()) && all(imu.accel.as_slice()),
            Self::Gyroscope(vector)
            | Self::Accelerometer(vector)
            | Self::Magnetometer(Magnetic { field: vector, .. }) => all(vector.as_slice()),
            Self::Barometer(air) => all(&[air.pascals]),
            Self::Fix(fix) => fix.is_usable(),
            Self::Wheels(wheels) => {
                let rest = [wheels.sideways, wheels.turn_rate, wheels.speed_std, wheels.turn_std];
                all(&[wheels.speed]) && all(&rest.map(Option::unwrap_or_default))
            }
            Self::Pose(pose) => {
                pose.position.is_none_or(|position| all(position.as_slice()))
                    && pose.attitude.is_none_or(|attitude| all(attitude.coords.as_slice()))
            }
        }
    }
}

/// A sample of an IMU. It covers the step that ends at its time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inertial {
    /// Angular rate in rad/s.
    pub gyro: Vector3<f64>,
    /// Specific force in m/s², which at rest points up.
    pub accel: Vector3<f64>,
}

impl Inertial {
    /// From the angular rate and the specific force.
    pub const fn new(gyro: Vector3<f64>, accel: Vector3<f64>) -> Self {
        Self { gyro, accel }
    }
}

/// A sample of a magnetometer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Magnetic {
    /// The field in µT, or as it stands if the log gives no unit.
    pub field: Vector3<f64>,
    /// Whether the log says that the sensor's offsets (hard iron) are still in it.
    pub raw: bool,
}

impl Magnetic {
    /// A field that is calibrated, for all that is known.
    pub const fn new(field: Vector3<f64>) -> Self {
        Self { field, raw: false }
    }

    /// A field with the sensor's offsets still in it.
    pub const fn raw(field: Vector3<f64>) -> Self {
        Self { field, raw: true }
    }
}

/// A sample of a barometer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pressure {
    /// The static pressure.
    pub pascals: f64,
}

impl Pressure {
    /// From pascals.
    pub const fn new(pascals: f64) -> Self {
        Self { pascals }
    }

    /// The height in metres at which the standard atmosphere has this pressure, below 11 km. The
    /// weather shifts it by a hundred metres or more, so only its changes are of use.
    pub fn height(&self) -> f64 {
        44_330.77 * (1.0 - (self.pascals / 101_325.0).powf(0.190_263))
    }

    /// The inverse of [`height`](Self::height), for a barometer that is logged in metres.
    pub fn at_height(height: f64) -> Self {
        Self::new(101_325.0 * (1.0 - height / 44_330.77).powf(1.0 / 0.190_263))
    }
}

/// A vehicle's motion by its wheels, in its own frame: x forward, y left, z up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Wheels {
    /// Forward, in m/s.
    pub speed: f64,
    /// To the left, in m/s.
    pub sideways: Option<f64>,
    /// To the left, in rad/s.
    pub turn_rate: Option<f64>,
    /// The standard deviation of `speed`.
    pub speed_std: Option<f64>,
    /// The standard deviation of `turn_rate`.
    pub turn_std: Option<f64>,
}

impl Wheels {
    /// A forward speed, and nothing else.
    pub const fn new(speed: f64) -> Self {
        Self { speed, sideways: None, turn_rate: None, speed_std: None, turn_std: None }
    }
}

/// Where a body is and how it is turned, in the log's own Cartesian frame. It has one part or both.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// Metres.
    pub position: Option<Vector3<f64>>,
    /// The rotation from the body to the world.
    pub attitude: Option<UnitQuaternion<f64>>,
    /// Whether the log has no z. The position then holds zero there, which is no measurement.
    pub lacks_height: bool,
}

impl Pose {
    /// From the parts that are known.
    pub const fn new(
        position: Option<Vector3<f64>>,
        attitude: Option<UnitQuaternion<f64>>,
    ) -> Self {
        Self { position, attitude, lacks_height: false }
    }
}
