//! Visual-inertial odometry: an IMU, and the feature tracks of one camera. See `docs/vio.md`.
//!
//! [`Odometer`] is the finished estimator. [`Rig`] and [`ScenePoint`] are its declaration, from
//! which to build a [`GrowingEqf`](crate::GrowingEqf) of your own.

mod history;
mod model;
mod odometer;
mod settings;
mod start;
mod strapdown;
mod tracking;

pub use model::{Rig, ScenePoint, Stride};
pub use odometer::{ImageUpdate, MappedFeature, Odometer, Onset};
pub use settings::VioSettings;
