//! The command's flags, for a program of your own that uses `clap` (feature `cli`).
//!
//! Flatten them into your arguments. `examples/attitude.rs` does so.

mod columns;
mod logs;
mod settings;
mod survey;
mod tuning;

use std::path::{Path, PathBuf};

use clap::Args;
use columns::TruthLog;
pub use columns::{ColumnFlags, Flagged};
pub use logs::{LogFlags, ScoreFlags};
use nalgebra::Vector3;
pub use settings::SettingsFlags;
pub use survey::SurveyFlags;
pub use tuning::TuneFlags;

use super::error::ensure;
use super::{Journal, Log, Results, RunError, SettingValue, TrackFormat, Truth};
use crate::logs::Record;

const NOTHING_TO_SCORE: &str = "--truth needs a log to score; give the input files too";

/// `--truth FILE`, a table of records `R`, with flags for its columns and units.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct TruthFlags<R: Record + 'static> {
    /// Score the estimate against this log, which the filter never sees
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    columns: ColumnFlags<TruthLog<R>>,
}

impl<R: Record + 'static> TruthFlags<R> {
    /// The truth, if `--truth` was given.
    ///
    /// # Errors
    /// If its file cannot be opened.
    pub fn open(&self) -> Result<Option<Truth>, RunError>
    where
        Log<R>: Into<Truth>,
    {
        self.truth.as_ref().map(|path| Ok(self.columns.table(path).open::<R>()?.into())).transpose()
    }

    /// Passes on the truth of a simulated run.
    ///
    /// # Errors
    /// If `--truth` was given, which then makes no sense.
    pub fn simulated(&self, truth: Truth) -> Result<Option<Truth>, RunError> {
        ensure!(self.truth.is_none(), "{NOTHING_TO_SCORE}");
        Ok(Some(truth))
    }
}

/// `--out`, `--format`, `--every`, `--plot` and `--report`.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct OutputFlags {
    /// Write an estimate for every sample to this file, or with `-` to standard output; it may be
    /// repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// The format of --out, whatever its extension
    #[arg(long, value_enum, ignore_case = true, requires = "out")]
    format: Option<TrackFormat>,
    /// Write only one estimate in each interval of this length, to keep a long track small
    #[arg(long, value_name = "SECONDS", requires = "out", allow_negative_numbers = true)]
    every: Option<f64>,
    /// Draw the estimate with its 3σ band
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write one page with the track, the states, the innovations and what was rejected or repaired
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl OutputFlags {
    /// The results that the flags ask for, scored against `truths`, with their notes on the console.
    ///
    /// # Errors
    /// If an output cannot be written, or is a truth, one of `inputs` or another output.
    pub fn results(
        &self,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        truths: impl IntoIterator<Item = Truth>,
    ) -> Result<Results, RunError> {
        let truths: Vec<Truth> = truths.into_iter().collect();
        let inputs = Vec::from_iter(inputs);
        let mut files: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
        files.extend(truths.iter().filter_map(Truth::path));
        let mut results = Results::new(&files, &Journal::console());
        if let Some(path) = &self.plot {
            results = results.plot(path)?;
        }
        if let Some(path) = &self.report {
            results = results.report(path)?;
        }
        if let Some(seconds) = self.every {
            results = results.every(seconds)?;
        }
        for path in &self.out {
            results =
                results.track(path, self.format.map_or_else(|| TrackFormat::of(path), Ok)?)?;
        }
        Ok(truths.into_iter().fold(results, Results::score))
    }
}

/// Parses the value of a flag such as `--start 1.5,-2,0.3`.
///
/// # Errors
/// Unless it is three finite numbers.
pub fn triple(text: &str) -> Result<Vector3<f64>, String> {
    let mut triple = Vector3::zeros();
    triple.read(text).map_err(|expected| format!("give {expected}"))?;
    Ok(triple)
}
