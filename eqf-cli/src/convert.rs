//! `eqf convert`.

use std::path::PathBuf;

use clap::ValueHint;
use eqf::app::flags::LogFlags;
use eqf::app::{Journal, RunError, convert};

/// Write each sensor of any logs as a CSV file: imu.csv, gnss.csv and so on
///
/// They are in SI units, in the sensors' own axes and on one clock.
#[derive(clap::Args)]
#[command(mut_arg("logs", |logs| logs.required(true)), after_help = "\
Examples:
  eqf convert robot.bag --out robot
  eqf convert flight.bin --channel IMU2 --out flight")]
pub struct Args {
    /// The folder for the files; it is made if it is missing
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,
    #[command(flatten)]
    logs: LogFlags,
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let files = self.logs.open()?;
        convert(&files, &self.out, &Vec::from_iter(files.paths()), &Journal::console()).map(drop)
    }
}
