//! Standstill: the velocity is zero, and the gyroscope reads its bias and the Earth's rotation.

use super::super::aided::Aided;
use super::super::event::Step;
use super::super::filtering::Filter;
use crate::Error;
use crate::prelude::*;

/// How fast a body at rest sways, in m/s.
const SWAY_STD: f64 = 0.007;
/// An IMU is as calm at a steady speed as at rest. Above this, in m/s, it is the former.
const FASTEST: f64 = 1.0;
const PASSED: f64 = 0.9999;

fn rate_at_rest<T: Real>(x: &Aided<T>, step: &Step) -> Vector3<T> {
    x.inertial.gyro_bias + step.sensed.place.rotation_in(&x.inertial.attitude)
}

/// For a step in which the IMU is calm. Returns whether the filter agrees that it is at rest.
pub fn correct(
    filter: &mut impl Filter,
    step: &Step,
    rate_std: &Vector3<f64>,
) -> Result<bool, Error> {
    let (options, sway) = (UpdateOptions::new().gate(PASSED), Noise::std(SWAY_STD));
    let is_still = filter.plain().inertial.velocity.norm() < FASTEST
        && filter.measure(&|x| x.inertial.velocity, &Vector3::zeros(), sway, options)?.used;
    if is_still {
        let (rate, noise) = (&step.sensed.imu.gyro, Noise::axes(*rate_std));
        filter.measure(&|x| rate_at_rest(x, step), rate, noise, options)?;
    }
    Ok(is_still)
}
