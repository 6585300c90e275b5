//! Finds a filter's noise, delays and constants from its own log (feature `tune`).
//!
//! A [`Tuner`] takes the settings to start from, the [`Tunable`] numbers among them that are free, and
//! the function that runs the filter over the log. That function records each update in a [`Trial`].
//! No truth is needed, and the filter may be of any kind.
//!
//! ```
//! use eqf::prelude::*;
//! use eqf::tune::{Trial, Tuner, parameter};
//!
//! #[derive(Clone, Copy, Debug, EquivariantSystem)]
//! struct Cart<T: Real> {
//!     position: T,
//! }
//!
//! impl<T: Real> Dynamics<T> for Cart<T> {
//!     type Input = T;
//!
//!     fn step(&self, speed: &T, dt: T) -> Self {
//!         Self { position: self.position + *speed * dt }
//!     }
//! }
//!
//! #[derive(Clone)]
//! struct Settings {
//!     speed_std: f64,
//!     fix_std: f64,
//! }
//!
//! fn run(settings: &Settings, log: &[(f64, f64, f64)], trial: &mut Trial) -> Result<(), eqf::Error> {
//!     let mut filter = Eqf::new(Cart { position: 0.0 }, Noise::std(10.0))?;
//!     for (time, speed, fix) in log {
//!         filter.predict(speed, Noise::std(settings.speed_std), 1.0)?;
//!         let update = filter.update(|x| x.position, fix, Noise::std(settings.fix_std))?;
//!         trial.record("fix", *time, &update);
//!     }
//!     Ok(())
//! }
//!
//! # let noise = |k: f64| (k * k).sin() * 2_f64.sqrt();
//! # let row = |t: f64| (t, 1.0 + 0.1 * noise(t), t + 0.5 * noise(1.7 * t));
//! # let log: Vec<_> = (1..=2000).map(f64::from).map(row).collect();
//! let tuned = Tuner::new(Settings { speed_std: 1.0, fix_std: 0.01 })
//!     .free(parameter!(Settings.speed_std))
//!     .free(parameter!(Settings.fix_std))
//!     .run(|settings, trial| run(settings, &log, trial))?;
//!
//! println!("{tuned}");
//! assert!((tuned.settings.fix_std - 0.5).abs() < 0.05);
//! # Ok::<(), eqf::tune::TuneError>(())
//! ```
//!
//! [`Allan`] gives a sensor's noise from a log in which it stood still.

mod allan;
mod descent;
mod error;
mod finding;
mod objective;
mod pairing;
mod parameter;
mod quadratic;
mod residuals;
mod runner;
mod score;
mod search;
mod stream;
mod trial;
mod tuned;
mod tuner;

pub use allan::Allan;
pub use error::TuneError;
pub use finding::Finding;
pub use objective::Objective;
pub use parameter::Tunable;
pub use residuals::Residuals;
pub use stream::Against;
pub use trial::Trial;
#[cfg(feature = "app")]
pub(crate) use tuned::significant;
pub use tuned::{Fitted, Improvement, Tuned};
pub use tuner::Tuner;

#[doc(inline)]
pub use crate::__tune_parameter as parameter;
