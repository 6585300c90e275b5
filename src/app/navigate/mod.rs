//! Runs the [`Navigator`] over a log.

mod fixes;
mod output;
mod report;

pub use report::report;

use super::error::ensure;
use super::{Detail, NoteKind, RunError, Schema, Sink, Source, Subject};
use crate::geodesy::LocalFrame;
use crate::logs::{Reading, Sample, Stamp};
use crate::models::inertial::{Imu, Invariant, Navigator, Settings, Symmetry};

/// The year of a log that has no date: the middle of those that the magnetic model covers.
const USUAL_YEAR: f64 = 2025.0;
const SECONDS_IN_A_YEAR: f64 = 365.2425 * 86_400.0;

/// Gives `sink` an estimate for every sample of the IMU, from the past alone.
///
/// It uses the fixes, and any wheel speed, barometer and magnetometer. With latitude and longitude,
/// `x`, `y` and `z` are east, north and up from the first fix.
///
/// # Errors
/// If a log cannot be read or lacks a sensor, a sample is refused, or the sink fails.
pub fn run(settings: &Settings, source: &dyn Source, sink: &mut dyn Sink) -> Result<(), RunError> {
    run_as::<Invariant<f64>>(settings, source, sink)
}

/// [`run`], with another symmetry than the invariant filter's.
///
/// # Errors
/// As for [`run`].
pub fn run_as<S: Symmetry>(
    settings: &Settings,
    source: &dyn Source,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    feed::<S>(settings, source, sink, false)
}

/// Like [`run`], but each estimate uses the later data too. It keeps the run in memory.
///
/// # Errors
/// As for [`run`].
pub fn smooth(
    settings: &Settings,
    source: &dyn Source,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    feed::<Invariant<f64>>(settings, source, sink, true)
}

fn feed<S: Symmetry>(
    settings: &Settings,
    source: &dyn Source,
    sink: &mut dyn Sink,
    smooth: bool,
) -> Result<(), RunError> {
    let (first_fix, mut frame) = first_fix(source)?;
    let mut settings = *settings;
    let date = source.clock().to_utc(first_fix);
    let year =
        date.map_or(USUAL_YEAR, |date| 1970.0 + date.nanos() as f64 * 1e-9 / SECONDS_IN_A_YEAR);
    let model = || frame?.origin().magnetic_field(year);
    settings.magnetic_field = settings.magnetic_field.or_else(model);
    let new = if smooth { Navigator::<S>::recording } else { Navigator::new };
    let mut navigator = new(settings)?;
    frame.inspect(|&frame| navigator.set_frame(frame));
    let mut schema = Schema::new("Inertial navigation", Subject::Position, &output::COLUMNS);
    let detail = sink.detail();
    (schema.geodetic, schema.clock) = (frame.is_some(), source.clock());
    sink.begin(&schema)?;

    // A sample of the IMU waits for the fix of the same time.
    let (mut waiting, mut rows) = (None, Vec::new());
    let mut samples = source.samples()?;
    loop {
        let next = samples.next().transpose()?;
        let is_due = |(time, ..): &mut (Stamp, f64, Imu<f64>)| {
            next.as_ref().is_none_or(|next| *time < next.time || next.reading.gyro().is_some())
        };
        if let Some((time, seconds, imu)) = waiting.take_if(is_due) {
            navigator.push_imu(seconds, &imu).map_err(RunError::at("the IMU's sample", time))?;
            navigator.innovations().iter().for_each(|fix| output::innovation(sink, first_fix, fix));
            if smooth {
                rows.push(time);
            } else if detail >= Detail::Estimates {
                output::write(sink, time, navigator.solution(), frame)?;
            }
        }
        let Some(Sample { time, reading, .. }) = next else { break };
        let seconds = time.seconds_since(first_fix);
        let pushed = match reading {
            Reading::Imu(imu) => {
                waiting = Some((time, seconds, Imu { gyro: imu.gyro, accel: imu.accel }));
                Ok(())
            }
            Reading::Fix(fix) => {
                let position = fix.position_in(&mut frame);
                sink.mark("fixes", position.xy());
                navigator.push_gnss(seconds, &fixes::described(&fix, position, &settings))
            }
            Reading::Wheels(wheels) => navigator.push_wheel_speed(seconds, wheels.speed),
            // A barometer that has not started reads zero.
            Reading::Barometer(air) if air.pascals > 0.0 => {
                navigator.push_altitude(seconds, air.height())
            }
            Reading::Magnetometer(magnetic) => {
                navigator.push_magnetic_field(seconds, &magnetic.field)
            }
            _ => Ok(()),
        };
        pushed.map_err(RunError::at("the reading", time))?;
    }
    let (summary, last) = (navigator.summary(), navigator.solution());
    ensure!(
        last.is_some(),
        "navigation needs a gyroscope and an accelerometer, at the times of the fixes"
    );
    report(summary, last, sink);
    last.inspect(|&last| report::repairs(summary, last, sink));
    if let Some(field) = settings.magnetic_field.filter(|_| summary.used_fields > 0) {
        let east = field.x.atan2(field.y).to_degrees();
        sink.note(
            NoteKind::Found,
            format_args!("the declination is {east:.1}° east (to override: --magnetic-field)"),
        );
    }
    let mut smoothed = rows.into_iter().zip(navigator.smooth()?);
    smoothed.try_for_each(|(time, solution)| output::write(sink, time, solution, frame))
}

/// The first fix's stamp, and the frame at it if it has a latitude and longitude.
fn first_fix(source: &dyn Source) -> Result<(Stamp, Option<LocalFrame>), RunError> {
    let mut frame = None;
    for sample in source.samples_aside()? {
        if let Sample { time, reading: Reading::Fix(fix), .. } = sample? {
            fix.position_in(&mut frame);
            return Ok((time, frame));
        }
    }
    Err(RunError::unfit("navigation needs fixes, and the logs have none"))
}
