//! `eqf inspect`.

use std::io::{self, Write};

use eqf::app::flags::LogFlags;
use eqf::app::{Inspection, Journal, RunError};

/// List the sensors in logs, with their rates, spans and gaps, and what looks wrong
#[derive(clap::Args)]
#[command(mut_arg("logs", |logs| logs.required(true)), after_help = "\
Examples:
  eqf inspect flight.ulg
  eqf inspect imu.csv gnss.pos")]
pub struct Args {
    #[command(flatten)]
    logs: LogFlags,
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let inspection = Inspection::of(&self.logs.recording()?, &Journal::console())?;
        Ok(write!(io::stdout(), "{inspection}")?)
    }
}
