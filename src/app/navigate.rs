//! Runs the [`Navigator`] over a log.

use super::error::ensure;
use super::{Detail, Estimate, NoteKind, RunError, Schema, Sink, Source, Subject, Trace};
use crate::geodesy::LocalFrame;
use crate::logs::{Reading, Sample, Stamp};
use crate::models::inertial::{Imu, Invariant, Mode, Navigator, Settings, Solution, Summary};
use crate::prelude::*;

const COLUMNS: [&str; 12] =
    ["vx", "vy", "vz", "qw", "qx", "qy", "qz", "std_x", "std_y", "std_z", "std_heading", "wheels"];

/// Gives `sink` an estimate for every sample of the IMU, from the past alone.
///
/// With latitude and longitude, `x`, `y` and `z` are east, north and up from the first fix.
///
/// # Errors
/// If a log cannot be read or lacks a sensor, a sample is refused, or the sink fails.
pub fn run(settings: &Settings, source: &dyn Source, sink: &mut dyn Sink) -> Result<(), RunError> {
    feed(settings, source, sink, false)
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
    feed(settings, source, sink, true)
}

fn feed(
    settings: &Settings,
    source: &dyn Source,
    sink: &mut dyn Sink,
    smooth: bool,
) -> Result<(), RunError> {
    let new = if smooth { Navigator::<Invariant<f64>>::recording } else { Navigator::new };
    let mut navigator = new(*settings)?;
    let mut frame = first_frame(source)?;
    let mut schema = Schema::new("Inertial navigation", Subject::Position, &COLUMNS);
    (schema.geodetic, schema.clock) = (frame.is_some(), source.clock());
    sink.begin(&schema)?;

    // A sample of the IMU waits for the fix of the same time.
    let (mut start, mut waiting, mut rows) = (None, None, Vec::new());
    let mut samples = source.samples()?;
    loop {
        let next = samples.next().transpose()?;
        let is_due = |(time, ..): &mut (Stamp, f64, Imu<f64>)| {
            next.as_ref().is_none_or(|next| *time < next.time || next.reading.gyro().is_some())
        };
        if let Some((time, seconds, imu)) = waiting.take_if(is_due) {
            navigator.push_imu(seconds, &imu).map_err(RunError::at("the IMU's sample", time))?;
            match smooth {
                true => rows.push(time),
                false => write(sink, time, navigator.solution(), frame)?,
            }
        }
        let Some(Sample { time, reading, .. }) = next else { break };
        let seconds = time.seconds_since(*start.get_or_insert(time));
        if let Reading::Imu(imu) = reading {
            waiting = Some((time, seconds, Imu { gyro: imu.gyro, accel: imu.accel }));
        } else if let Reading::Fix(fix) = reading {
            let position = fix.position_in(&mut frame);
            navigator.push_fix(seconds, &position).map_err(RunError::at("the fix", time))?;
            sink.mark("fixes", position.xy());
        }
    }
    let last = navigator.solution();
    ensure!(last.is_some(), "navigation needs a gyroscope and an accelerometer; the logs lack one");
    report(navigator.summary(), last, sink);
    let mut smoothed = rows.into_iter().zip(navigator.smooth()?);
    smoothed.try_for_each(|(time, solution)| write(sink, time, solution, frame))
}

/// The frame at the first fix, if that has a latitude and longitude.
fn first_frame(source: &dyn Source) -> Result<Option<LocalFrame>, RunError> {
    let mut frame = None;
    for sample in source.samples_aside()? {
        if let Reading::Fix(fix) = sample?.reading {
            fix.position_in(&mut frame);
            return Ok(frame);
        }
    }
    Err(RunError::unfit("navigation needs fixes, and the logs have none"))
}

fn write(
    sink: &mut dyn Sink,
    time: Stamp,
    solution: Option<Solution>,
    frame: Option<LocalFrame>,
) -> Result<(), RunError> {
    let Some(Solution { mode, state, position_covariance, heading_std, .. }) = solution else {
        return sink.unknown(time);
    };
    let (v, q) = (state.velocity, UnitQuaternion::from(state.attitude));
    let std = position_covariance.map_diagonal(f64::sqrt);
    let wheels = f64::from(mode == Mode::Wheeled);
    let values = [v.x, v.y, v.z, q.w, q.i, q.j, q.k, std.x, std.y, std.z, heading_std, wheels];
    let pose = SE3::new(state.attitude, state.position);
    let mut estimate = Estimate::new(time, pose, &position_covariance, &values);
    estimate.geodetic = frame.map(|frame| frame.to_geodetic(&state.position));
    estimate.to_fix = state.attitude * state.lever_arm;
    sink.estimate(&estimate)?;
    if sink.detail() >= Detail::Pictures {
        for (name, unit, values) in [
            ("velocity", "m/s", state.velocity),
            ("gyroscope bias", "rad/s", state.gyro_bias),
            ("accelerometer bias", "m/s²", state.accel_bias),
            ("lever arm", "m", state.lever_arm),
        ] {
            sink.state(&Trace { time, name, unit, values: values.as_slice(), std: &[] });
        }
    }
    Ok(())
}

/// Tells `sink` what a navigator has met, and what it has learned by its `last` solution.
pub fn report(summary: Summary, last: Option<Solution>, sink: &mut dyn Sink) {
    use NoteKind::{Found, Rejected, Warning};

    let Summary { used_fixes, rejected_fixes, skipped_fixes, fills, starts, .. } = summary;
    let Some(Solution { mode, state, .. }) = last else { return };
    let mut note = |kind, text: &str| sink.note(kind, format_args!("{text}"));
    note(
        if rejected_fixes + skipped_fixes + fills > 0 { Rejected } else { Found },
        &format!(
            "fixes: {used_fixes} used, {rejected_fixes} rejected, {skipped_fixes} skipped; \
             filled stretches of the IMU: {fills}"
        ),
    );
    if starts == 0 {
        return note(
            Warning,
            "the filter never started: it needs two fixes a second or more apart",
        );
    }
    let [gyro, accel, arm] =
        [&state.gyro_bias, &state.accel_bias, &state.lever_arm].map(Vector3::as_slice);
    let end =
        format!("gyro bias {gyro:.4?} rad/s, accel bias {accel:.3?} m/s², lever arm {arm:.2?} m");
    note(Found, &format!("at the end: {end}"));
    match mode {
        Mode::Wheeled => {
            let forward = state.forward.vector();
            let along = format!("along {:.3?} in the IMU's axes", forward.as_slice());
            note(Found, &format!("the fixes show a vehicle on wheels, rolling {along}"));
        }
        Mode::Aligning => {
            note(Warning, "the heading is still unknown: it shows only under acceleration");
        }
        _ => {}
    }
    if starts > 1 {
        let restarts = starts - 1;
        note(Warning, &format!("restarts, after a gap of the IMU or rejected fixes: {restarts}"));
    }
    if summary.excess_variance > 9.0 {
        let text = format!(
            "the fixes stray {:.0} times as far as the settings predict; check the units, the \
             clocks and that z is up, or raise --fix-std, --gyro-noise or --accel-noise",
            summary.excess_variance.sqrt(),
        );
        note(Warning, &text);
    }
}
