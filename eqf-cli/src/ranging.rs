//! `eqf ranging`.

use std::path::PathBuf;

use eqf::app::flags::{ColumnFlags, OutputFlags, TruthFlags, triple};
use eqf::app::ranging::{self, Inputs};
use eqf::app::{RunError, Truth, console, simulation};
use eqf::logs::{Beacon, Odometry, PlanarPosition, Range};
use eqf::models::ranging::Settings;
use eqf::prelude::*;

use crate::overrides::overrides;

/// Estimate a planar pose from odometry and ranges to known beacons, and calibrate both
///
/// With no files it runs on a simulated mower.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf ranging --report mower.html
  eqf ranging odometry.csv ranges.csv beacons.csv --start -34.2,45.3,1.12 --out track.csv")]
pub struct Args {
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
    output: OutputFlags,
    /// Use later data too; this keeps the log in memory
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    truth: TruthFlags<PlanarPosition>,
    #[command(flatten)]
    odometry_columns: ColumnFlags<Odometry>,
    #[command(flatten)]
    range_columns: ColumnFlags<Range>,
    #[command(flatten)]
    beacon_columns: ColumnFlags<Beacon>,
    #[command(flatten)]
    numbers: Numbers,
}

overrides!(Numbers for Settings {
    range_std "m" "The noise of one range",
    slip "m/√m" "The wheels' slip",
    turn_noise "rad/√s" "The random walk of the odometry's heading",
    start_position_std "m" "How wrong the starting position may be",
    start_heading_std "rad" "How wrong the starting heading may be",
});

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        self.numbers.apply(&mut settings);
        settings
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

    pub fn run(&self) -> Result<(), RunError> {
        let (inputs, truth) = self.open()?;
        let paths = [&self.odometry, &self.ranges, &self.beacons];
        let mut results = self.output.results(paths.into_iter().flatten(), truth)?;
        let run = if self.smooth { ranging::smooth } else { ranging::run };
        run(self.start(), &self.settings(), inputs, &mut results)?;
        results.finish().map(drop)
    }
}
