//! Attitude from a log of gyroscope, accelerometer and magnetometer. See `docs/attitude.md`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use eqf::app::flags::{ColumnFlags, OutputFlags, TruthFlags};
use eqf::app::simulation::Simulated;
use eqf::app::{Estimate, NoteKind, RunError, Schema, Score, Sink, Subject, console};
use eqf::logs::{self, Attitude};
use eqf::models::attitude::{AttitudeFilter, Imu, Settings};
use eqf::prelude::*;

/// Estimates the rotation from an IMU to east-north-up, and writes it as time,qw,qx,qy,qz.
#[derive(Parser)]
#[command(name = "attitude", mut_arg("format", |arg| arg.default_value("csv")))]
pub struct Args {
    /// A log of time, gyroscope, accelerometer and, optionally, magnetometer; `-` is standard
    /// input. Without one, a simulated recording is used
    #[arg(value_name = "IMU.csv")]
    imu: Option<PathBuf>,
    /// Ignore the magnetometer, so that the heading is relative to the start
    #[arg(long)]
    no_mag: bool,
    /// Expect the long accelerations of a road vehicle, rather than motion by hand or on foot
    #[arg(long)]
    vehicle: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    truth: TruthFlags<Attitude>,
    #[command(flatten)]
    imu_flags: ColumnFlags<logs::Imu>,
}

fn main() -> ExitCode {
    console::exit_status(run(&Args::parse()))
}

pub fn run(args: &Args) -> Result<Vec<Score>, RunError> {
    let (imu, truth) = match &args.imu {
        Some(path) => (args.imu_flags.open(path)?, args.truth.open()?),
        None => {
            let recording = Simulated::by_hand();
            console::say(recording.description);
            (recording.imu(), args.truth.simulated(recording.truth())?)
        }
    };
    let mut results = args.output.results(imu.path(), truth)?;
    results.begin(&Schema::new("Attitude", Subject::Attitude, &[]))?;
    let settings = if args.vehicle { Settings::vehicle() } else { Settings::default() };
    let mut filter = AttitudeFilter::new(settings)?;

    for step in imu.steps() {
        let step = step?;
        let refused = RunError::at("the sample", step.time);
        filter.update_imu(&Imu { gyro: step.gyro, accel: step.accel }, step.dt).map_err(refused)?;
        if let Some(field) = step.fresh.mag.filter(|_| !args.no_mag) {
            filter.update_mag(&field).map_err(refused)?;
        }
        let pose = SE3::new(filter.estimate().attitude, Vector3::zeros());
        results.estimate(&Estimate::new(step.time, pose, &filter.attitude_covariance(), &[]))?;
    }

    let [x, y, z] = filter.estimate().gyro_bias.into();
    results.note(NoteKind::Found, format_args!("gyroscope bias {x:.4} {y:.4} {z:.4} rad/s"));
    if !filter.status().has_north {
        let text = "the heading is relative to the start, and a score includes its offset";
        results.note(NoteKind::Found, format_args!("no magnetometer: {text}"));
    }
    results.finish()
}
