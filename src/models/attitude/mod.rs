//! Attitude from a gyroscope, an accelerometer and, if there is one, a magnetometer.
//!
//! [`State`] is the model. [`AttitudeFilter`] runs it: it starts by itself, at rest or moving, and
//! decides how far to trust each sensor. The world is east-north-up, and north is magnetic.
//!
//! To read it, start with `model.rs`. Each measurement has a file of its own: `velocity.rs`,
//! `rest.rs` and `magnetometer.rs`.
//!
//! ```
//! use eqf::models::attitude::{AttitudeFilter, Imu, Settings};
//! use eqf::prelude::*;
//!
//! let mut filter = AttitudeFilter::new(Settings::default())?;
//! // A level sensor at rest, whose x axis points north, and whose gyroscope has a bias.
//! let imu = Imu { gyro: Vector3::new(0.0, 0.0, 0.01), accel: Vector3::new(0.0, 0.0, 9.81) };
//! for _ in 0..500 {
//!     filter.update_imu(&imu, 0.02)?;
//!     filter.update_mag(&Vector3::new(20.0, 0.0, -44.0))?;
//! }
//! let estimate = filter.estimate();
//! assert!((estimate.attitude * Vector3::x() - Vector3::y()).norm() < 0.01);
//! assert!((estimate.gyro_bias - imu.gyro).norm() < 1e-4);
//! # Ok::<(), eqf::Error>(())
//! ```

mod alignment;
mod compass;
mod filter;
mod magnetometer;
mod model;
mod motion;
mod rest;
mod sampling;
mod settings;
mod velocity;

pub use filter::{AttitudeFilter, Status};
pub use model::State;
pub use settings::Settings;

pub use super::inertial::Imu;

use crate::sensors::smooth;
