//! `LOG...`, and which of those files each column or unit flag is meant for.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};

use super::{ColumnFlags, Flagged, NOTHING_TO_SCORE};
use crate::app::error::ensure;
use crate::app::log::TRUTH;
use crate::app::simulation::Simulated;
use crate::app::{Files, Journal, Loaded, RunError, Source, Truth, TuningLog, console};
use crate::logs::{Clock, Field, Options, Recording, SensorKind};

macro_rules! tables {
    ($($table:ident: $prefix:expr, $name:literal, $listed:expr;)*) => {$(
        #[derive(Clone)]
        struct $table;

        impl Flagged for $table {
            const COLUMNS: &[Field] = Recording::FIELDS;
            const PREFIX: &str = $prefix;
            const NAME: &str = $name;
            const LISTED: Option<&[&str]> = Some(&$listed);
        }
    )*};
}

tables! {
    Sensors: "", "a sensor's table", ["time", "gyro", "accel", "mag"];
    Fixes: "gnss-", "the table of fixes", ["time", "geodetic", "height", "position"];
    Poses: TRUTH, "the truth", ["time", "quaternion", "geodetic", "position"];
}

#[derive(Clone, Copy, ValueEnum)]
enum ClockName {
    Utc,
    Gps,
    Boot,
}

fn on_clock(options: Options, name: Option<ClockName>) -> Options {
    match name {
        Some(ClockName::Utc) => options.clock(Clock::Utc),
        Some(ClockName::Gps) => options.clock(Clock::Gps),
        Some(ClockName::Boot) => options.clock(Clock::Boot),
        None => options,
    }
}

/// `LOG...`, with the flags that say how to read them. The logs are the argument `logs`.
#[derive(Args, Clone)]
#[command(about = None, long_about = None)]
pub struct LogFlags {
    /// Any mix of files or folders: CSV, RTKLIB, NMEA, UBX, GPX, ULog, DataFlash, ROS 1 or 2; `-`
    /// is standard input
    #[arg(value_name = "LOG", value_hint = ValueHint::AnyPath)]
    logs: Vec<PathBuf>,
    /// Use this topic, sensor or file in place of the others of its kind; `eqf inspect` lists them
    #[arg(long, value_name = "NAME", alias = "topic", requires = "logs", help_heading = "Logs")]
    channel: Vec<String>,
    /// Skip and count damaged rows and packets, and do not stop at the first
    #[arg(long, help_heading = "Logs")]
    skip_damage: bool,
    /// The rows in a second of a table that has no times, or the counts in a second of
    /// --time-column
    #[arg(long, value_name = "HZ", allow_negative_numbers = true, help_heading = "Logs")]
    rate: Option<f64>,
    /// The clock of the sensors' stamps, if their logs do not say
    #[arg(long, value_enum, ignore_case = true, help_heading = "Logs")]
    clock: Option<ClockName>,
    /// The clock of the fixes' stamps, if their log does not say
    #[arg(long, value_enum, ignore_case = true, value_name = "CLOCK", help_heading = "Logs")]
    gnss_clock: Option<ClockName>,
    /// Add this to the fixes' stamps, to bring them to the sensors' clock
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, help_heading = "Logs")]
    gnss_shift: Option<f64>,
    #[command(flatten)]
    sensors: ColumnFlags<Sensors>,
    #[command(flatten)]
    fixes: ColumnFlags<Fixes>,
}

/// What a run reads: its samples, its truth if it has one, and the files that they are in.
type Opened = (Box<dyn Source>, Option<Truth>, Vec<PathBuf>);

impl LogFlags {
    /// The logs, each with the flags that are meant for it.
    ///
    /// # Errors
    /// If there are `--gnss-` flags, but no log of fixes alone.
    pub fn recording(&self) -> Result<Recording, RunError> {
        let gnss = self.gnss_logs();
        let has_columns = !self.fixes.chosen.is_empty() && self.logs.len() > 1;
        ensure!(
            gnss.contains(&true)
                || !(has_columns || self.gnss_clock.is_some() || self.gnss_shift.is_some()),
            "the `--gnss-` flags are for a file of fixes beside the sensors' logs, and there is none"
        );
        let others: Vec<&PathBuf> =
            self.logs.iter().zip(&gnss).filter(|(_, gnss)| !**gnss).map(|(path, _)| path).collect();
        let mut recording = Recording::default();
        for (path, is_gnss) in self.logs.iter().zip(gnss) {
            let options = match is_gnss {
                true => self.gnss_options(),
                false => self.sensor_options(path, &others),
            };
            recording = recording.file(path).with_options(options);
        }
        let recording = self.channel.iter().fold(recording, Recording::choose);
        Ok(if self.skip_damage { recording.skip_damage() } else { recording })
    }

    /// Opens the logs, with their notes on the console.
    ///
    /// # Errors
    /// As for [`recording`](Self::recording) and [`Files::open`].
    pub fn open(&self) -> Result<Files, RunError> {
        Files::open(self.recording()?, &Journal::console())
    }

    /// The samples, the truth and the files of a run. With no logs, they are those of `simulate`.
    ///
    /// # Errors
    /// If a file cannot be opened, or there is a truth but no log.
    pub fn open_or(
        &self,
        simulate: impl FnOnce() -> Simulated,
        truth: &ScoreFlags,
    ) -> Result<Opened, RunError> {
        if self.logs.is_empty() {
            ensure!(truth.truth.is_none(), "{NOTHING_TO_SCORE}");
            let simulated = simulate();
            console::say(simulated.description);
            return Ok((Box::new(simulated.samples()), Some(simulated.truth()), Vec::new()));
        }
        let files = self.open()?;
        let in_folders = files.paths().filter(|path| !self.logs.iter().any(|log| log == path));
        let paths = self.logs.iter().cloned().chain(in_folders.map(Path::to_owned)).collect();
        Ok((Box::new(files), truth.open(self.skip_damage)?, paths))
    }

    /// Likewise in memory, to tune on: as one recording, or with `each` as one for every log. A
    /// simulation's truth is left out.
    ///
    /// # Errors
    /// As for [`open_or`](Self::open_or), and if a file cannot be read.
    pub fn load_or(
        &self,
        simulate: impl Fn() -> Simulated,
        truth: &ScoreFlags,
        each: bool,
    ) -> Result<(Vec<TuningLog<Loaded>>, Vec<PathBuf>), RunError> {
        let groups = match each {
            true => self.logs.chunks(1).collect(),
            false => vec![&self.logs[..]],
        };
        let (mut recordings, mut paths) = (Vec::new(), Vec::new());
        for logs in groups {
            let one = Self { logs: logs.to_vec(), ..self.clone() };
            let (source, truth, files) = one.open_or(&simulate, truth)?;
            let truth = truth.filter(|_| !logs.is_empty());
            paths.extend(files);
            recordings.push(TuningLog::new(source.load()?).against(truth)?);
        }
        Ok((recordings, paths))
    }

    fn gnss_options(&self) -> Options {
        let options = on_clock(self.fixes.options(), self.gnss_clock);
        self.gnss_shift.into_iter().fold(options, Options::shift)
    }

    /// Time and units hold for every table. A sensor's columns are in the table that is named for
    /// it, or else in the first.
    fn sensor_options(&self, path: &PathBuf, tables: &[&PathBuf]) -> Options {
        let holds = |field: &str| {
            let is_named = |table: &&&PathBuf| {
                let name = table.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
                name.contains(&field[..3])
            };
            field == "time" || tables.iter().find(is_named).or(tables.first()) == Some(&path)
        };
        let mut options =
            self.rate.into_iter().fold(Options::new().advise_flags(""), Options::rate);
        options.has_rate_flag = true;
        if self.logs.len() == 1 {
            options = self.fixes.chosen.add_to(options, |_| true);
        }
        on_clock(self.sensors.chosen.add_to(options, holds), self.clock)
    }

    /// Which logs the `--gnss-` flags are for: those of fixes alone, or else the last that is not
    /// known for what it is.
    fn gnss_logs(&self) -> Vec<bool> {
        if self.logs.len() < 2 {
            return vec![false; self.logs.len()];
        }
        let kinds: Vec<_> = self.logs.iter().map(|path| kinds(path)).collect();
        let mut gnss: Vec<_> = kinds
            .iter()
            .map(|kinds| {
                kinds.first() >= Some(&SensorKind::Fix) && kinds.contains(&SensorKind::Fix)
            })
            .collect();
        let is_asked =
            !self.fixes.chosen.is_empty() || self.gnss_clock.is_some() || self.gnss_shift.is_some();
        // A file that the sensors' flags do not explain is most likely the fixes, if it comes last.
        let is_likely = self.sensors.chosen.columns.is_empty()
            && self.logs.len() == 2
            && kinds[0].contains(&SensorKind::Imu);
        if !gnss.contains(&true)
            && (is_asked || is_likely)
            && let Some(last) = kinds.iter().rposition(Vec::is_empty)
        {
            gnss[last] = true;
        }
        gnss
    }
}

/// The sensors that a log holds by its own account, in their order. A pipe can be read only once,
/// so it is not asked.
fn kinds(path: &Path) -> Vec<SensorKind> {
    let stream = (path.is_file() || path.is_dir())
        .then(|| Recording::new([path]).all_channels().skip_damage().stream());
    let channels = stream.into_iter().flatten().flat_map(|stream| stream.channels());
    let mut kinds: Vec<_> = channels.map(|channel| channel.kind).collect();
    kinds.sort();
    kinds
}

/// `--truth FILE`, any log of poses or fixes, with flags for its columns and units.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct ScoreFlags {
    /// Score the estimate against this log of poses or fixes, which the filter never sees
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// The truth's topic or sensor, if its log has several
    #[arg(long, value_name = "NAME", requires = "truth")]
    truth_channel: Option<String>,
    /// The clock of the truth's stamps, if its log does not say
    #[arg(long, value_enum, ignore_case = true, value_name = "CLOCK", requires = "truth")]
    truth_clock: Option<ClockName>,
    /// Add this to the truth's stamps, to bring them to the sensors' clock
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, requires = "truth")]
    truth_shift: Option<f64>,
    #[command(flatten)]
    columns: ColumnFlags<Poses>,
}

impl ScoreFlags {
    fn open(&self, skips_damage: bool) -> Result<Option<Truth>, RunError> {
        let Some(path) = &self.truth else { return Ok(None) };
        let options = on_clock(self.columns.options(), self.truth_clock);
        let options = self.truth_shift.into_iter().fold(options, Options::shift);
        let recording = Recording::new([path]).with_options(options);
        let recording = if skips_damage { recording.skip_damage() } else { recording };
        Truth::of_channel(recording, self.truth_channel.as_deref(), &Journal::console()).map(Some)
    }
}
