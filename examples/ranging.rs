//! Localisation from a log of odometry and one of ranges to beacons. See `docs/ranging.md`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags, triple};
use eqf::app::ranging::{self, Inputs};
use eqf::app::{RunError, Score, console, simulation};
use eqf::logs::{Beacon, Odometry, PlanarPosition, Range};
use eqf::models::ranging::Settings;
use eqf::prelude::*;

/// Estimates a planar pose from odometry and ranges to known beacons, and calibrates both.
///
/// With no files it runs on a simulated mower.
#[derive(Parser)]
#[command(name = "ranging", mut_arg("format", |arg| arg.default_value("csv")))]
pub struct Args {
    /// time, and the distance (m) and turn (rad, to the left) since the row before
    #[arg(value_name = "ODOMETRY.csv", requires_all = ["ranges", "beacons", "start"])]
    odometry: Option<PathBuf>,
    /// time, beacon, range (m)
    #[arg(value_name = "RANGES.csv")]
    ranges: Option<PathBuf>,
    /// beacon, x, y (m)
    #[arg(value_name = "BEACONS.csv")]
    beacons: Option<PathBuf>,
    /// The starting pose, in metres and in radians from x towards y
    #[arg(long, value_name = "X,Y,HEADING", value_parser = triple, allow_hyphen_values = true)]
    start: Option<Vector3<f64>>,
    #[command(flatten)]
    settings: SettingsFlags<Settings>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    truth: TruthFlags<PlanarPosition>,
    #[command(flatten)]
    odometry_flags: ColumnFlags<Odometry>,
    #[command(flatten)]
    range_flags: ColumnFlags<Range>,
    #[command(flatten)]
    beacon_flags: ColumnFlags<Beacon>,
}

fn main() -> ExitCode {
    console::exit_status(run(&Args::parse()))
}

pub fn run(args: &Args) -> Result<Vec<Score>, RunError> {
    let settings = args.settings.over(Settings::default())?;
    let start = args.start.unwrap_or_default();

    let paths = [&args.odometry, &args.ranges, &args.beacons].map(Option::as_deref);
    let (inputs, truth) = if let [Some(odometry), Some(ranges), Some(beacons)] = paths {
        let tables = [
            args.odometry_flags.table(odometry),
            args.range_flags.table(ranges),
            args.beacon_flags.table(beacons),
        ];
        (Inputs::open(&tables)?, args.truth.open()?)
    } else {
        console::say(simulation::MOWER);
        let (inputs, truth) = simulation::mower();
        (inputs, args.truth.simulated(truth)?)
    };
    let files = paths.into_iter().flatten().chain(args.settings.path().map(PathBuf::as_path));
    let mut results = args.output.results(files, truth)?;
    ranging::run(SE2::new(SO2::from_angle(start.z), start.xy()), &settings, inputs, &mut results)?;
    results.finish()
}
