//! From logs to tracks, scores and reports (feature `app`): all that the `eqf` command does.
//!
//! A model reads samples from a [`Source`], and gives its estimates, innovations and notes to a
//! [`Sink`]. [`attitude`], [`navigate`] and [`ranging`] do so for the ready-made models, and a loop
//! of your own takes their place. `docs/command.md` has one.
//!
//! | need | use |
//! | --- | --- |
//! | any mix of logs, with progress and warnings | [`Files`] |
//! | the same in memory, for many runs | [`Source::load`] |
//! | even stamps, and a calibrated magnetometer | [`Survey`] |
//! | one table of a known [`Record`](crate::logs::Record) | [`TableFile`], [`Log`] |
//! | what logs hold, or plain CSV files of it | [`Inspection`], [`convert`] |
//! | no files | [`simulation`] |
//! | tracks, scores, a plot and a report | [`Results`] |
//! | something to score against | [`Truth`], [`Outages`] |
//! | settings by name, and their file | [`SettingsTable`] |
//! | to tune a model, or measure a sensor | [`TuningLog`], [`RestNoise`] |
//! | what was found, repaired or rejected | [`Journal`] |
//! | error messages and the exit status | [`console`] |
//! | the command's flags in your own program | `flags` (feature `cli`) |
//!
//! ```
//! use eqf::app::{Journal, Results, ranging, simulation};
//! use eqf::prelude::*;
//!
//! let (inputs, truth) = simulation::mower();
//! let mut results = Results::new(&[], &Journal::new()).score(truth);
//! ranging::run(SE2::identity(), &Default::default(), inputs, &mut results)?;
//! assert!(results.finish()?[0].rmse < 0.25);
//! # Ok::<(), eqf::app::RunError>(())
//! ```

pub mod attitude;
pub mod console;
mod convert;
mod destinations;
mod error;
mod files;
#[cfg(feature = "cli")]
pub mod flags;
mod inspect;
mod journal;
mod log;
pub mod navigate;
mod outages;
pub mod ranging;
mod rest_noise;
mod results;
mod settings;
pub mod simulation;
mod sink;
pub mod slam;
mod source;
mod subject;
mod survey;
mod truth;
mod tuning;
pub mod vio;

pub use convert::convert;
pub use error::RunError;
pub use files::Files;
pub use inspect::Inspection;
pub use journal::{Journal, Note, NoteKind};
pub use log::{ImuStep, Log, TableFile, Timed};
pub use outages::Outages;
pub use rest_noise::RestNoise;
pub use results::{Results, Score, TrackFormat};
pub use settings::{Setting, SettingValue, SettingsTable};
pub use sink::{Detail, Estimate, Innovation, Landmark, Schema, Sink, Trace};
pub use source::{Loaded, Samples, Source};
pub use subject::Subject;
pub use survey::Survey;
pub use truth::Truth;
pub use tuning::TuningLog;
