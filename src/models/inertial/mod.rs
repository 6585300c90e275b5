//! Inertial navigation with position fixes, in a local frame with z up.
//!
//! One set of equations is declared with four symmetries: [`Multiplicative`], [`Invariant`],
//! [`TwoFrame`] and [`TangentGroup`]. A [`Navigator`] runs any of them on a log or a live stream.
//! It starts by itself, bridges lost samples, rejects outliers and finds out whether the vehicle
//! runs on wheels. For a bare filter with sensors of your own, see [`filter`].
//!
//! ```
//! use eqf::models::inertial::{Imu, Invariant, Navigator, Settings};
//! use eqf::prelude::*;
//!
//! let mut navigator = Navigator::<Invariant<f64>>::new(Settings::default())?;
//! let level = Imu { gyro: Vector3::zeros(), accel: Vector3::new(0.0, 0.0, 9.80665) };
//! for sample in 0..=250 {
//!     let time = f64::from(sample) / 100.0;
//!     if sample % 100 == 0 {
//!         navigator.push_fix(time, &Vector3::new(0.0, 5.0 * time, 0.0))?;
//!     }
//!     navigator.push_imu(time, &level)?;
//! }
//! let solution = navigator.solution().unwrap();
//! assert!((solution.state.position.y - 12.5).abs() < 0.01);
//! # Ok::<(), eqf::Error>(())
//! ```

mod aided;
mod aids;
mod dropout;
mod earth;
mod engine;
mod event;
mod filtering;
mod fix_noise;
mod history;
mod navigator;
mod pilot;
mod readings;
mod rest;
mod rivals;
mod settings;
mod solution;
mod start;
mod state;
mod stepper;
mod trial;
mod trust;

pub use navigator::Navigator;
pub use readings::GnssFix;
pub use settings::Settings;
pub use solution::{FixInnovation, Mode, Solution, Summary};
pub use state::{
    Imu, Invariant, Multiplicative, State, Symmetry, TangentGroup, TwoFrame, antenna, filter,
    sideslip,
};
