//! The flags of `eqf tune`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;

use crate::app::destinations::Destinations;
use crate::app::{RunError, SettingsTable, Sink, TuningLog, console};
use crate::tune::{Tuned, Tuner};

/// `--out`, `--free`, `--hold-out` and `--max-runs`.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct TuneFlags {
    /// Write the tuned settings to this file, or with `-` to standard output
    #[arg(long, value_name = "SETTINGS.toml")]
    out: Option<PathBuf>,
    /// Tune these settings, in place of the model's noises
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    free: Vec<String>,
    /// The share at the end of each log that tests a first fit; 0 skips that test
    #[arg(long, value_name = "SHARE", default_value_t = 0.25)]
    hold_out: f64,
    /// End the search after about this many runs [default: 100 for each setting, and 100 more]
    #[arg(long, value_name = "COUNT")]
    max_runs: Option<usize>,
}

impl TuneFlags {
    /// Tunes a model on some logs, prints the report, and writes the file.
    ///
    /// # Errors
    /// If nothing can be tuned, or the file cannot be written or is a truth or one of `inputs`.
    pub fn tune<S: SettingsTable, L: Sync>(
        &self,
        start: S,
        logs: &[TuningLog<L>],
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        model: impl Fn(&S, &L, &mut dyn Sink) -> Result<(), RunError> + Sync,
    ) -> Result<Tuned<S>, RunError> {
        let (inputs, truths) =
            (Vec::from_iter(inputs), logs.iter().filter_map(TuningLog::truth_path));
        let inputs: Vec<&Path> = inputs.iter().map(AsRef::as_ref).chain(truths).collect();
        let mut destinations = Destinations::new(&inputs);
        let output = self.out.as_ref().map(|path| destinations.create(path)).transpose()?;

        let free = start.tunables(&Vec::from_iter(self.free.iter().map(AsRef::as_ref)))?;
        let tuner = free.into_iter().fold(Tuner::new(start), Tuner::free).hold_out(self.hold_out);
        let tuner = self.max_runs.into_iter().fold(tuner, Tuner::max_runs);
        let tuner = tuner.objective(logs.first().map(TuningLog::objective).unwrap_or_default());
        let tuned = tuner.run_on(logs, |settings, log, trial| {
            log.run(trial, |log, sink| model(settings, log, sink))
        })?;

        if let Some(mut output) = output {
            output.write_all(tuned.to_toml().as_bytes())?;
            output.commit()?;
        }
        match destinations.has_stdout {
            true => console::say(&tuned),
            false => writeln!(io::stdout(), "{tuned}")?,
        }
        Ok(tuned)
    }
}
