//! Runs the [`AttitudeFilter`] over a log.

use super::error::ensure;
use super::{
    Detail, Estimate, Innovation, NoteKind, RunError, Schema, Sink, Source, Subject, Trace,
};
use crate::logs::{Reading, Sample, Stamp};
use crate::models::attitude::{AttitudeFilter, Imu, Settings};
use crate::prelude::*;

/// The standard deviations of the error about the world's axes, in radians.
const COLUMNS: [&str; 3] = ["std_east", "std_north", "std_up"];
/// A smaller share of the field than this is not worth a note.
const NOTABLE_OFFSET: f64 = 0.05;

/// Gives `sink` an estimate for every sample of the gyroscope, from the past alone.
///
/// Raw sensors should go through a [`Survey`](super::Survey) first.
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
    let (mut clips, mut strength) = ([Clips::default(); 2], 0.0);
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
            let status = filter.status();
            clips[0].push(status.gyro_clipped, &imu.gyro);
            clips[1].push(status.accel_clipped, &imu.accel);
            pass_on(sink, time, "velocity", &filter);
            row = Some(time);
        } else if let (Reading::Magnetometer(sample), Some(last)) = (reading, last) {
            filter
                .update_mag_after(&sample.field, time.seconds_since(last))
                .map_err(RunError::at("the magnetic field", time))?;
            pass_on(sink, time, "magnetometer", &filter);
            strength = sample.field.norm();
        }
    }
    ensure!(
        last.is_some(),
        "an attitude needs a gyroscope and an accelerometer; the logs lack one"
    );
    row.map_or(Ok(()), |row| write(sink, row, &filter))?;

    clips[0].tell(sink, "gyroscope", "rad/s", "--gyro-range");
    clips[1].tell(sink, "accelerometer", "m/s²", "--accel-range");
    let [x, y, z] = filter.estimate().gyro_bias.into();
    sink.note(NoteKind::Found, format_args!("gyroscope bias {x:.4} {y:.4} {z:.4} rad/s"));
    if !filter.status().has_north {
        let text = "the heading is relative to the start, and a score includes its offset";
        sink.note(NoteKind::Found, format_args!("no magnetometer: {text}"));
    } else if filter.hard_iron().norm() > NOTABLE_OFFSET * strength {
        let [x, y, z] = filter.hard_iron().into();
        let text = format_args!(
            "by the end, the filter had taken an offset of {x:.1},{y:.1},{z:.1} off the \
             magnetometer; --hard-iron-std 0 stops that"
        );
        sink.note(NoteKind::Repaired, text);
    }
    Ok(())
}

/// How many of a sensor's samples were clipped, and at what level.
#[derive(Clone, Copy, Default)]
struct Clips {
    count: u64,
    level: f64,
}

impl Clips {
    fn push(&mut self, is_clipped: bool, reading: &Vector3<f64>) {
        if is_clipped {
            *self = Self { count: self.count + 1, level: self.level.max(reading.amax()) };
        }
    }

    fn tell(self, sink: &mut dyn Sink, sensor: &str, unit: &str, flag: &str) {
        let Self { count: count @ 1.., level } = self else { return };
        let text = format_args!(
            "the {sensor} is clipped at {level:.2} {unit} in {count} of its samples; guessed what \
             was cut off, and widened the uncertainty; {flag} gives the range, or `inf` for none"
        );
        sink.note(NoteKind::Repaired, text);
    }
}

fn pass_on(sink: &mut dyn Sink, time: Stamp, sensor: &'static str, filter: &AttitudeFilter) {
    if let Some(update) = filter.last_update() {
        sink.innovation(&Innovation::of(time, sensor, update));
    }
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
        let (offset, std) = (filter.hard_iron(), filter.hard_iron_std());
        let (name, values) = ("magnetometer offset", offset.as_slice());
        sink.state(&Trace { time, name, unit: "", values, std: std.as_slice() });
        let (values, std) = (state.gyro_bias.as_slice(), filter.filter().field_std("gyro_bias")?);
        let (name, unit) = ("gyroscope bias", "rad/s");
        sink.state(&Trace { time, name, unit, values, std: std.as_slice() });
    }
    Ok(())
}
