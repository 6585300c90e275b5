//! `eqf tune`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Subcommand;
use eqf::app::flags::{LogFlags, TuneFlags};
use eqf::app::{RestNoise, RunError};
use eqf::logs::Output;

use crate::{attitude, navigate, ranging, slam, vio};

/// Find a model's noise from its own log, and write a file for --settings
///
/// No truth is needed. The settings' flags give the starting values.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf tune navigate imu.csv gnss.pos --out car.toml
  eqf navigate imu.csv gnss.pos --settings car.toml --out track.csv
  eqf tune navigate --each monday.bag tuesday.bag --outages 15/45 --out robot.toml
  eqf tune attitude imu.csv --truth mocap.csv --free gyro_noise,mag_noise --out imu.toml
  eqf tune allan overnight.csv --plot allan.svg")]
pub struct Args {
    #[command(subcommand)]
    model: Model,
}

#[derive(Subcommand)]
enum Model {
    /// Tune `eqf attitude`, by its innovations or against --truth
    Attitude(Box<Tuning<Several<attitude::Job>>>),
    /// Tune `eqf navigate`, by its innovations, across --outages or against --truth
    Navigate(Box<Tuning<Several<navigate::Job>>>),
    /// Tune `eqf ranging`, by its innovations or against --truth
    Ranging(Box<Tuning<ranging::Job>>),
    /// Tune `eqf slam`, by its innovations or against --truth
    Slam(Box<Tuning<slam::Job>>),
    /// Tune `eqf vio`, by its innovations
    Vio(Box<Tuning<vio::Job>>),
    /// Measure an IMU's noise by the Allan deviation of its longest rest
    Allan(Box<Allan>),
}

#[derive(clap::Args)]
struct Tuning<J: clap::Args> {
    #[command(flatten)]
    flags: TuneFlags,
    #[command(flatten)]
    job: J,
}

#[derive(clap::Args)]
struct Several<J: clap::Args> {
    /// Take each LOG as a recording of its own, and find one set of settings for them all
    #[arg(long, requires = "logs", conflicts_with = "truth")]
    each: bool,
    #[command(flatten)]
    job: J,
}

#[derive(clap::Args)]
#[command(mut_arg("logs", |logs| logs.required(true)))]
struct Allan {
    /// Draw the deviations
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    logs: LogFlags,
}

impl Args {
    pub fn reads_any_log(&self) -> bool {
        !matches!(self.model, Model::Ranging(_) | Model::Slam(_) | Model::Vio(_))
    }

    pub fn run(&self) -> Result<(), RunError> {
        match &self.model {
            Model::Attitude(args) => args.job.job.tune(&args.flags, args.job.each),
            Model::Navigate(args) => args.job.job.tune(&args.flags, args.job.each),
            Model::Ranging(args) => args.job.tune(&args.flags),
            Model::Slam(args) => args.job.tune(&args.flags),
            Model::Vio(args) => args.job.tune(&args.flags),
            Model::Allan(args) => args.run(),
        }
    }
}

impl Allan {
    fn run(&self) -> Result<(), RunError> {
        let files = self.logs.open()?;
        let inputs: Vec<&Path> = files.paths().collect();
        let noise = RestNoise::of(&files)?;
        if let Some(path) = &self.plot {
            let mut plot = Output::create(path, &inputs)?;
            plot.write_all(noise.figure().to_svg().as_bytes())?;
            plot.commit()?;
        }
        Ok(writeln!(io::stdout(), "{noise}")?)
    }
}
