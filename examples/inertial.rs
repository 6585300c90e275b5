//! Inertial navigation from a log of an IMU and one of GNSS fixes. See `docs/inertial.md`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags};
use eqf::app::simulation::Simulated;
use eqf::app::{Estimate, RunError, Schema, Score, Sink, Subject, console, navigate};
use eqf::logs::{self, Position, Stamp};
use eqf::models::inertial::{
    Imu, Invariant, Mode, Multiplicative, Navigator, Settings, Solution, Symmetry, TangentGroup,
    TwoFrame,
};
use eqf::prelude::*;

/// Estimates position, velocity and attitude from an IMU and GNSS fixes.
///
/// It needs no initial state. With no files it runs on a simulated drive.
#[derive(Parser)]
#[command(name = "inertial", mut_arg("format", |arg| arg.default_value("csv")))]
pub struct Args {
    /// time, gyro_x, gyro_y, gyro_z (rad/s), accel_x, accel_y, accel_z (m/s²)
    #[arg(value_name = "IMU.csv", requires = "gnss")]
    imu: Option<PathBuf>,
    /// time, x, y, z (m), in a right-handed local frame with z up
    #[arg(value_name = "GNSS.csv")]
    gnss: Option<PathBuf>,
    /// The filter's symmetry
    #[arg(long, value_enum, value_name = "NAME", default_value = "invariant")]
    symmetry: Name,
    /// Use later data too; this keeps the log in memory
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    truth: TruthFlags<Position>,
    #[command(flatten)]
    imu_flags: ColumnFlags<logs::Imu>,
    #[command(flatten)]
    gnss_flags: ColumnFlags<Position>,
    #[command(flatten)]
    settings: SettingsFlags<Settings>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    Multiplicative,
    Invariant,
    TwoFrame,
    TangentGroup,
}

fn main() -> ExitCode {
    let args = Args::parse();
    console::exit_status(match args.symmetry {
        Name::Multiplicative => run::<Multiplicative<f64>>(&args),
        Name::Invariant => run::<Invariant<f64>>(&args),
        Name::TwoFrame => run::<TwoFrame<f64>>(&args),
        Name::TangentGroup => run::<TangentGroup<f64>>(&args),
    })
}

pub fn run<S: Symmetry>(args: &Args) -> Result<Vec<Score>, RunError> {
    let new = if args.smooth { Navigator::<S>::recording } else { Navigator::<S>::new };
    let settings = args.settings.over(Settings::default())?;
    let mut navigator = new(settings)?;
    let (imu, mut gnss, truth) = match args.imu.as_ref().zip(args.gnss.as_ref()) {
        Some((imu, gnss)) => {
            (args.imu_flags.open(imu)?, args.gnss_flags.open(gnss)?, args.truth.open()?)
        }
        None => {
            let drive = Simulated::car(settings);
            console::say(drive.description);
            (drive.imu(), drive.fixes(), args.truth.simulated(drive.truth())?)
        }
    };
    let inputs = args.imu.iter().chain(&args.gnss).chain(args.settings.path());
    let mut results = args.output.results(inputs, truth)?;
    results.begin(&Schema::new("Inertial navigation", Subject::Position, &COLUMNS))?;

    let (mut start, mut stamps) = (None, Vec::new());
    for step in imu.steps() {
        let step = step?;
        let start = *start.get_or_insert(step.time);
        while let Some(fix) = gnss.next_until(step.time)? {
            navigator
                .push_fix(fix.time.seconds_since(start), &fix.position)
                .map_err(RunError::at("the fix", fix.time))?;
        }
        navigator
            .push_imu(step.time.seconds_since(start), &Imu { gyro: step.gyro, accel: step.accel })
            .map_err(RunError::at("the IMU's sample", step.time))?;
        match args.smooth {
            true => stamps.push(step.time),
            false => write(&mut results, step.time, navigator.solution())?,
        }
    }
    gnss.finish()?;
    navigate::report(navigator.summary(), navigator.solution(), &mut results);
    for (time, solution) in stamps.into_iter().zip(navigator.smooth()?) {
        write(&mut results, time, solution)?;
    }
    results.finish()
}

const COLUMNS: [&str; 12] =
    ["vx", "vy", "vz", "qw", "qx", "qy", "qz", "std_x", "std_y", "std_z", "std_heading", "wheels"];

fn write(sink: &mut dyn Sink, time: Stamp, solution: Option<Solution>) -> Result<(), RunError> {
    let Some(Solution { mode, state, position_covariance, heading_std, delay, .. }) = solution
    else {
        return sink.unknown(time);
    };
    let (v, q) = (state.velocity, UnitQuaternion::from(state.attitude));
    let std = position_covariance.map_diagonal(f64::sqrt);
    let wheels = f64::from(mode == Mode::Wheeled);
    let values = [v.x, v.y, v.z, q.w, q.i, q.j, q.k, std.x, std.y, std.z, heading_std, wheels];
    // There is no column for the delay, so the track is put on the clock of the fixes.
    let pose = SE3::new(state.attitude, state.position - v * delay);
    sink.estimate(&Estimate::new(time, pose, &position_covariance, &values))
}
