//! A navigator's solutions and innovations, as a sink takes them.

use crate::app::sink::trace_angle;
use crate::app::{Detail, Estimate, Innovation, RunError, Sink, Trace};
use crate::geodesy::LocalFrame;
use crate::logs::Stamp;
use crate::models::inertial::{FixInnovation, Mode, Solution};
use crate::prelude::*;

pub(super) const COLUMNS: [&str; 13] = [
    "vx",
    "vy",
    "vz",
    "qw",
    "qx",
    "qy",
    "qz",
    "std_x",
    "std_y",
    "std_z",
    "std_heading",
    "wheels",
    "delay",
];

pub(super) fn write(
    sink: &mut dyn Sink,
    time: Stamp,
    solution: Option<Solution>,
    frame: Option<LocalFrame>,
) -> Result<(), RunError> {
    let Some(solution) = solution else { return sink.unknown(time) };
    let Solution { mode, state, position_covariance, heading_std, delay, .. } = solution;
    let (v, q) = (state.velocity, UnitQuaternion::from(state.attitude));
    let std = position_covariance.map_diagonal(f64::sqrt);
    let wheels = f64::from(mode == Mode::Wheeled);
    let values =
        [v.x, v.y, v.z, q.w, q.i, q.j, q.k, std.x, std.y, std.z, heading_std, wheels, delay];
    let pose = SE3::new(state.attitude, state.position);
    let mut estimate = Estimate::new(time, pose, &position_covariance, &values);
    estimate.geodetic = frame.map(|frame| frame.to_geodetic(&state.position));
    estimate.to_fix = state.attitude * state.lever_arm - v * delay;
    sink.estimate(&estimate)?;
    if sink.detail() >= Detail::Pictures {
        let velocity_std = solution.velocity_covariance.map_diagonal(f64::sqrt);
        let yaw = state.attitude.euler_angles().2;
        trace_angle(sink, time, "yaw of the IMU's x axis", yaw, heading_std);
        for (name, unit, values, std) in [
            ("velocity", "m/s", v.as_slice(), velocity_std.as_slice()),
            (
                "gyroscope bias",
                "rad/s",
                state.gyro_bias.as_slice(),
                solution.gyro_bias_std.as_slice(),
            ),
            (
                "accelerometer bias",
                "m/s²",
                state.accel_bias.as_slice(),
                solution.accel_bias_std.as_slice(),
            ),
            ("lever arm", "m", state.lever_arm.as_slice(), solution.lever_arm_std.as_slice()),
            ("delay", "s", &[delay], &[solution.delay_std]),
        ] {
            sink.state(&Trace { time, name, unit, values, std });
        }
    }
    Ok(())
}

/// `start` is the stamp at which the navigator's time is zero.
pub(super) fn innovation(sink: &mut dyn Sink, start: Stamp, fix: &FixInnovation) {
    let FixInnovation { time, residual, covariance, used } = *fix;
    let nis = covariance.cholesky().map_or(f64::INFINITY, |it| residual.dot(&it.solve(&residual)));
    let time = Stamp::from_nanos(start.nanos().saturating_add((time * 1e9).round() as i64));
    let (residual, covariance) = (residual.as_slice(), covariance.as_slice());
    sink.innovation(&Innovation { time, sensor: "fix", residual, covariance, nis, used });
}
