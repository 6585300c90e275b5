//! `eqf ranging`.

use std::path::PathBuf;

use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags, TuneFlags, triple};
use eqf::app::ranging::{self, Inputs};
use eqf::app::{Log, RunError, Truth, TuningLog, console, simulation};
use eqf::logs::{Beacon, Odometry, PlanarPosition, Range};
use eqf::models::ranging::Settings;
use eqf::prelude::*;

/// Estimate a planar pose from odometry and ranges to known beacons, and calibrate both
///
/// With no files it runs on a simulated mower.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf ranging --report mower.html
  eqf ranging odometry.csv ranges.csv beacons.csv --start -34.2,45.3,1.12 --out track.csv")]
pub struct Args {
    #[command(flatten)]
    output: OutputFlags,
    /// Use later data too; this keeps the log in memory
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    job: Job,
}

/// The logs and the settings, which `eqf tune` takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Job {
    /// time, and the distance (m) and turn (rad, to the left) since the row before
    #[arg(requires_all = ["ranges", "beacons", "start"])]
    odometry: Option<PathBuf>,
    /// time, beacon, range (m)
    ranges: Option<PathBuf>,
    /// beacon, x, y (m)
    beacons: Option<PathBuf>,
    /// The starting pose, in metres and in radians from x towards y
    #[arg(long, value_name = "X,Y,HEADING", value_parser = triple, allow_hyphen_values = true)]
    start: Option<Vector3<f64>>,
    #[command(flatten)]
    truth: TruthFlags<PlanarPosition>,
    #[command(flatten)]
    odometry_columns: ColumnFlags<Odometry>,
    #[command(flatten)]
    range_columns: ColumnFlags<Range>,
    #[command(flatten)]
    beacon_columns: ColumnFlags<Beacon>,
    #[command(flatten)]
    settings: SettingsFlags<Settings>,
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let Self { output, smooth, job } = self;
        let settings = job.settings.over(Settings::default())?;
        let (inputs, truth) = job.open()?;
        let mut results = output.results(job.paths().chain(job.settings.path()), truth)?;
        let run = if *smooth { ranging::smooth } else { ranging::run };
        run(job.start(), &settings, inputs, &mut results)?;
        results.finish().map(drop)
    }
}

impl Job {
    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.odometry, &self.ranges, &self.beacons].into_iter().flatten()
    }

    fn start(&self) -> SE2<f64> {
        let start = self.start.unwrap_or_default();
        SE2::new(SO2::from_angle(start.z), start.xy())
    }

    fn open(&self) -> Result<(Inputs, Option<Truth>), RunError> {
        let Self { odometry: Some(odometry), ranges: Some(ranges), beacons: Some(beacons), .. } =
            self
        else {
            console::say(simulation::MOWER);
            let (inputs, truth) = simulation::mower();
            return Ok((inputs, self.truth.simulated(truth)?));
        };
        let tables = [
            self.odometry_columns.table(odometry),
            self.range_columns.table(ranges),
            self.beacon_columns.table(beacons),
        ];
        Ok((Inputs::open(&tables)?, self.truth.open()?))
    }

    pub fn tune(&self, flags: &TuneFlags) -> Result<(), RunError> {
        let (start, pose) = (self.settings.over(Settings::default())?, self.start());
        let (Inputs { odometry, ranges, beacons }, truth) = self.open()?;
        let log = TuningLog::new((odometry.load()?, ranges.load()?));
        let log = log.against(truth.filter(|_| self.odometry.is_some()))?;
        let tuned = flags.tune(start, &[log], self.paths(), |all, (odometry, ranges), sink| {
            let (odometry, ranges) = (Log::of(odometry.clone()), Log::of(ranges.clone()));
            ranging::run(pose, all, Inputs { odometry, ranges, beacons: beacons.clone() }, sink)
        });
        tuned.map(drop)
    }
}
