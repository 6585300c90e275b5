//! The command line, and the loop that feeds the logs to a navigator.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use eqf::logs::{self, Position, Stamp};
use eqf::models::inertial::{
    Imu, Invariant, Mode, Multiplicative, Navigator, Settings, Solution, Summary, Symmetry,
    TangentGroup, TwoFrame,
};
use eqf::nalgebra::{UnitQuaternion, Vector3};

use super::simulation::{RATE, Sample, car, simulate};
use crate::common::{
    Flags, GnssLog, ImuLog, Log, OutputArgs, Results, Score, TruthArgs, note, triple, warn,
};

/// Estimates position, velocity and attitude from an IMU and GNSS fixes.
///
/// It needs no initial state. With no files it runs on a simulated drive.
#[derive(Parser)]
#[command(name = "inertial")]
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
    output: OutputArgs,
    #[command(flatten)]
    truth: TruthArgs<Position>,
    #[command(flatten)]
    imu_flags: Flags<ImuLog>,
    #[command(flatten)]
    gnss_flags: Flags<GnssLog>,
    #[command(flatten)]
    sensors: Sensors,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    Multiplicative,
    Invariant,
    TwoFrame,
    TangentGroup,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sensors and vehicle")]
struct Sensors {
    /// The scatter of each axis of a fix
    #[arg(long, value_name = "m", default_value_t = Settings::default().fix_std)]
    fix_std: f64,
    /// The gyroscope's noise density
    #[arg(long, value_name = "rad/s/√Hz", default_value_t = Settings::default().gyro_noise)]
    gyro_noise: f64,
    /// The accelerometer's noise density
    #[arg(long, value_name = "m/s²/√Hz", default_value_t = Settings::default().accel_noise)]
    accel_noise: f64,
    /// How large the gyroscope's bias may be at the start
    #[arg(long, value_name = "rad/s", default_value_t = Settings::default().gyro_bias_std)]
    gyro_bias_std: f64,
    /// How large the accelerometer's bias may be at the start
    #[arg(long, value_name = "m/s²", default_value_t = Settings::default().accel_bias_std)]
    accel_bias_std: f64,
    /// Metres from the IMU to the antenna, along the IMU's axes
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, allow_hyphen_values = true)]
    lever_arm: Option<Vector3<f64>>,
    /// How wrong the lever arm may be
    #[arg(long, value_name = "m", default_value_t = Settings::default().lever_arm_std)]
    lever_arm_std: f64,
    /// Do not test whether the vehicle runs on wheels
    #[arg(long)]
    no_wheels: bool,
}

impl Sensors {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.fix_std = self.fix_std;
        (settings.gyro_noise, settings.accel_noise) = (self.gyro_noise, self.accel_noise);
        settings.gyro_bias_std = self.gyro_bias_std;
        settings.accel_bias_std = self.accel_bias_std;
        settings.lever_arm = self.lever_arm.unwrap_or_default();
        settings.lever_arm_std = self.lever_arm_std;
        settings.detect_wheels = !self.no_wheels;
        settings
    }
}

const COLUMNS: [&str; 12] =
    ["vx", "vy", "vz", "qw", "qx", "qy", "qz", "std_x", "std_y", "std_z", "std_heading", "wheels"];

pub fn run(args: &Args) -> Result<Option<Score>> {
    match args.symmetry {
        Name::Multiplicative => navigate::<Multiplicative<f64>>(args),
        Name::Invariant => navigate::<Invariant<f64>>(args),
        Name::TwoFrame => navigate::<TwoFrame<f64>>(args),
        Name::TangentGroup => navigate::<TangentGroup<f64>>(args),
    }
}

pub fn navigate<S: Symmetry>(args: &Args) -> Result<Option<Score>> {
    let new = if args.smooth { Navigator::<S>::recording } else { Navigator::<S>::new };
    let mut navigator = new(args.sensors.settings())?;
    let (imu, mut gnss, truth) = open(args)?;
    let inputs = [imu.path(), gnss.path()];
    let mut results = args.output.start("Inertial navigation", &COLUMNS, truth, &inputs)?;

    let (mut start, mut stamps) = (None, Vec::new());
    for step in imu.steps() {
        let step = step?;
        let start = *start.get_or_insert(step.time);
        while let Some(fix) = gnss.next_until(step.time)? {
            navigator
                .push_fix(fix.time.seconds_since(start), &fix.position)
                .with_context(|| format!("the fix at {} s", fix.time))?;
        }
        navigator
            .push_imu(step.time.seconds_since(start), &Imu { gyro: step.gyro, accel: step.accel })
            .with_context(|| format!("the IMU's sample at {} s", step.time))?;
        match args.smooth {
            true => stamps.push(step.time),
            false => write(&mut results, step.time, navigator.solution())?,
        }
    }
    gnss.finish()?;
    report(navigator.summary(), navigator.solution());
    for (time, solution) in stamps.into_iter().zip(navigator.smooth()?) {
        write(&mut results, time, solution)?;
    }
    results.finish()
}

/// The IMU's log, the fixes and the truth.
type Logs = (Log<logs::Imu>, Log<Position>, Option<Log<Position>>);

fn open(args: &Args) -> Result<Logs> {
    if let (Some(imu), Some(gnss)) = (&args.imu, &args.gnss) {
        return Ok((args.imu_flags.open(imu)?, args.gnss_flags.open(gnss)?, args.truth.open()?));
    }
    note("no files given: two simulated minutes in a car, with no fixes from 70 s to 90 s");
    let settings = args.sensors.settings();
    let drive = || simulate(car, settings, 1).take(120 * RATE);
    let stamp = |sample: &Sample| Stamp::from_nanos((sample.time * 1e9).round() as i64);
    let imu = drive().map(move |sample| {
        let Imu { gyro, accel } = sample.imu;
        logs::Imu { time: stamp(&sample), gyro: Some(gyro), accel: Some(accel), mag: None }
    });
    let fixes = drive().step_by(RATE).filter(|sample| !(70.0..90.0).contains(&sample.time));
    let fixes = fixes.map(move |s| Position { time: stamp(&s), position: s.fix });
    let truth = drive().map(move |s| Position { time: stamp(&s), position: s.truth.position });
    Ok((Log::simulated(imu), Log::simulated(fixes), args.truth.simulated(truth)?))
}

fn write(results: &mut Results<Position>, time: Stamp, solution: Option<Solution>) -> Result<()> {
    let Some(Solution { mode, state, position_covariance, heading_std, .. }) = solution else {
        return results.push_unknown(time, COLUMNS.len());
    };
    let (v, q) = (state.velocity, UnitQuaternion::from(state.attitude));
    let std = position_covariance.map_diagonal(f64::sqrt);
    let wheels = f64::from(mode == Mode::Wheeled);
    let extra = [v.x, v.y, v.z, q.w, q.i, q.j, q.k, std.x, std.y, std.z, heading_std, wheels];
    let pose = eqf::SE3::new(state.attitude, state.position).into();
    results.push(time, &pose, &extra, || position_covariance)
}

fn report(summary: Summary, last: Option<Solution>) {
    let Summary { used_fixes, rejected_fixes, skipped_fixes, fills, starts, .. } = summary;
    let Some(Solution { mode, state, .. }) = last else { return };
    note(format_args!(
        "fixes: {used_fixes} used, {rejected_fixes} rejected, {skipped_fixes} skipped; \
         filled stretches of the IMU: {fills}"
    ));
    if starts == 0 {
        return warn("the filter never started: it needs two fixes a second or more apart");
    }
    note(format_args!(
        "at the end: gyro bias {:.4?} rad/s, accel bias {:.3?} m/s², lever arm {:.2?} m",
        state.gyro_bias.as_slice(),
        state.accel_bias.as_slice(),
        state.lever_arm.as_slice(),
    ));
    match mode {
        Mode::Wheeled => note(format_args!(
            "the fixes show a vehicle on wheels, rolling along {:.3?} in the IMU's axes",
            state.forward.vector().as_slice(),
        )),
        Mode::Aligning => warn("the heading is still unknown: it shows only under acceleration"),
        _ => {}
    }
    if starts > 1 {
        warn(format_args!("restarts, after a gap of the IMU or rejected fixes: {}", starts - 1));
    }
    if summary.excess_variance > 9.0 {
        warn(format_args!(
            "the fixes stray {:.0} times as far as the settings predict; check the units, the \
             clocks and that z is up, or raise --fix-std, --gyro-noise or --accel-noise",
            summary.excess_variance.sqrt(),
        ));
    }
}
