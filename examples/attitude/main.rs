//! Attitude from a log of gyroscope, accelerometer and magnetometer. See `docs/attitude.md`.

#[path = "../common/mod.rs"]
pub mod common;
pub mod simulation;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use common::{Flags, ImuLog, Log, OutputArgs, Score, TruthArgs, note};
use eqf::logs::{Attitude, Imu, Stamp};
use eqf::models::attitude::{self, AttitudeFilter, Settings};
use eqf::nalgebra::{Isometry3, Translation3, Vector3};

/// Estimates the rotation from an IMU to east-north-up, and writes it as time,qw,qx,qy,qz.
#[derive(clap::Parser)]
#[command(name = "attitude")]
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
    output: OutputArgs,
    #[command(flatten)]
    truth: TruthArgs<Attitude>,
    #[command(flatten)]
    imu_flags: Flags<ImuLog>,
}

fn main() -> ExitCode {
    common::run(|args| run(&args).map(drop))
}

pub fn run(args: &Args) -> Result<Option<Score>> {
    let (imu, truth) = match &args.imu {
        Some(path) => (args.imu_flags.open(path)?, args.truth.open()?),
        None => simulated(&args.truth)?,
    };
    let mut results = args.output.start("Attitude", &[], truth, &[imu.path()])?;
    let settings = if args.vehicle { Settings::vehicle() } else { Settings::default() };
    let mut filter = AttitudeFilter::new(settings)?;

    for step in imu.steps() {
        let step = step?;
        let when = || format!("at {} s", step.time);
        filter
            .update_imu(&attitude::Imu { gyro: step.gyro, accel: step.accel }, step.dt)
            .with_context(when)?;
        if let Some(field) = step.fresh.mag.filter(|_| !args.no_mag) {
            filter.update_mag(&field).with_context(when)?;
        }
        let pose =
            Isometry3::from_parts(Translation3::identity(), filter.estimate().attitude.into());
        results.push(step.time, &pose, &[], || filter.attitude_covariance())?;
    }

    let bias = filter.estimate().gyro_bias;
    note(format_args!("gyroscope bias {:.4} {:.4} {:.4} rad/s", bias.x, bias.y, bias.z));
    if !filter.status().has_north {
        note(
            "no magnetometer: the heading is relative to the start, and a score includes its offset",
        );
    }
    results.finish()
}

/// A minute of motion by hand, with a magnet nearby from 30 s to 40 s.
fn simulated(truth: &TruthArgs<Attitude>) -> Result<(Log<Imu>, Option<Log<Attitude>>)> {
    let (mut rows, mut attitudes) = (Vec::new(), Vec::new());
    let scene = |time| {
        let mut scene = simulation::by_hand(time);
        if (30.0..40.0).contains(&time) {
            scene.field += Vector3::new(15.0, -5.0, 10.0);
        }
        scene
    };
    for sample in simulation::record(60.0, 100.0, scene) {
        let time = Stamp::from_seconds(sample.time).context("the time is out of range")?;
        rows.push(Imu {
            time,
            gyro: Some(sample.gyro),
            accel: Some(sample.accel),
            mag: sample.mag,
        });
        attitudes.extend(sample.truth.map(|truth| Attitude { time, quaternion: truth.into() }));
    }
    let attitudes = truth.simulated(attitudes)?;
    note("no log given: simulating a minute of motion by hand, past a magnet");
    Ok((Log::simulated(rows), attitudes))
}
