//! Runs the [`AttitudeFilter`] over a log.

use super::error::ensure;
use super::{Detail, Estimate, NoteKind, RunError, Schema, Sink, Source, Subject, Trace};
use crate::logs::{Reading, Sample, Stamp};
use crate::models::attitude::{AttitudeFilter, Imu, Settings};
use crate::prelude::*;

/// The standard deviations of the error about the world's axes, in radians.
const COLUMNS: [&str; 3] = ["std_east", "std_north", "std_up"];

/// Gives `sink` an estimate for every sample of the gyroscope, from the past alone.
///
/// # Errors
/// If a log cannot be read or lacks a sensor, a sample is refused, or the sink fails.
pub fn run(settings: &Settings, source: &dyn Source, sink: &mut dyn Sink) -> Result<(), RunError> {
    let mut filter = AttitudeFilter::new(*settings)?;
    let mut schema = Schema::new("Attitude", Subject::Attitude, &COLUMNS);
    schema.clock = source.clock();
    sink.begin(&schema)?;

    // A row waits for the magnetometer's sample of the same time.
    let (mut last, mut row) = (None, None);
    for sample in source.samples()? {
        let Sample { time, reading, .. } = sample?;
        let is_imu = matches!(reading, Reading::Imu(_));
        if let Some(row) = row.take_if(|row| is_imu || *row < time) {
            write(sink, row, &filter)?;
        }
        if let Reading::Imu(imu) = reading {
            let dt = last.replace(time).map_or(0.0, |last| time.seconds_since(last));
            let imu = Imu { gyro: imu.gyro, accel: imu.accel };
            filter.update_imu(&imu, dt).map_err(RunError::at("the IMU's sample", time))?;
            row = Some(time);
        } else if let Reading::Magnetometer(sample) = reading {
            filter.update_mag(&sample.field).map_err(RunError::at("the magnetic field", time))?;
        }
    }
    ensure!(
        last.is_some(),
        "an attitude needs a gyroscope and an accelerometer; the logs lack one"
    );
    row.map_or(Ok(()), |row| write(sink, row, &filter))?;

    let [x, y, z] = filter.estimate().gyro_bias.into();
    sink.note(NoteKind::Found, format_args!("gyroscope bias {x:.4} {y:.4} {z:.4} rad/s"));
    if !filter.status().has_north {
        let text = "the heading is relative to the start, and a score includes its offset";
        sink.note(NoteKind::Found, format_args!("no magnetometer: {text}"));
    }
    Ok(())
}

fn write(sink: &mut dyn Sink, time: Stamp, filter: &AttitudeFilter) -> Result<(), RunError> {
    if sink.detail() < Detail::Estimates {
        return Ok(());
    }
    let (state, covariance) = (filter.estimate(), filter.attitude_covariance());
    let axes = state.attitude.matrix();
    let std = (axes * covariance * axes.transpose()).map_diagonal(f64::sqrt);
    let pose = SE3::new(state.attitude, Vector3::zeros());
    sink.estimate(&Estimate::new(time, pose, &covariance, std.as_slice()))?;
    if sink.detail() >= Detail::Pictures {
        let (values, std) = (state.gyro_bias.as_slice(), filter.filter().field_std("gyro_bias")?);
        let (name, unit) = ("gyroscope bias", "rad/s");
        sink.state(&Trace { time, name, unit, values, std: std.as_slice() });
    }
    Ok(())
}
