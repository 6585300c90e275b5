//! Wheels: they hold a vehicle to one of its axes, and may measure its speed along it.

use super::super::aided::Aided;
use super::super::event::{Aged, Inputs, Step};
use super::super::filtering::Filter;
use super::super::{State, sideslip};
use super::Doubts;
use crate::prelude::*;
use crate::{Error, Update};

/// How fast tyres and suspension let a vehicle move across its axis, in m/s/√Hz.
const SIDESLIP_NOISE: f64 = 0.05;
/// The IMU is also above or beside the axle, and a turn swings it by that arm. In m/√Hz.
const SWING_NOISE: f64 = 0.1;
/// A car's tyres slip by about this angle for each m/s² of a turn, in radians. So does its pitch
/// change as it speeds up or brakes.
const COMPLIANCE: f64 = 0.005;
/// A sideslip beyond this quantile shows that no wheels hold the vehicle.
const HELD: f64 = 0.999;
/// Of the wheels' speed over a tenth of a second: in m/s, and as a share of it.
const SPEED_STD: f64 = 0.15;
const SLIP_STD: f64 = 0.01;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
pub struct Vehicle<T: Real> {
    /// How far the axle that does not steer is ahead of the IMU, in metres.
    pub axle: T,
    /// How far the nose rises for each m/s² of acceleration, in radians.
    pub squat: T,
    /// The measured speed over the true one, less 1.
    pub speed_scale: T,
}

pub fn doubts([prior, walk]: Doubts) -> Doubts {
    let prior = prior
        .field("vehicle.axle", 1.0)
        .field("vehicle.squat", COMPLIANCE)
        .field("vehicle.speed_scale", 0.02);
    [prior, walk]
}

fn speed<T: Real>(x: &State<T>) -> T {
    x.forward.vector().dot(&(x.attitude.inverse() * x.velocity))
}

/// The sideslip at the axle, of a body that pitches on its springs.
fn axle_slip<T: Real>(x: &Aided<T>, step: &Step) -> Vector3<T> {
    let (body, Vehicle { axle, squat, .. }) = (&x.inertial, x.calibration.vehicle);
    let forward = body.forward.vector();
    let swing = (step.sensed.imu.gyro.map(T::lit) - body.gyro_bias).cross(&forward) * axle;
    let pitch = squat * forward.dot(&(step.load.map(T::lit) - body.accel_bias));
    let rise = step.sensed.place.up().map(T::lit) * (pitch * speed(body));
    sideslip(&State { velocity: body.velocity + body.attitude * swing + rise, ..*body })
}

/// The update is not used if the vehicle skids.
pub fn hold_to_axis(filter: &mut impl Filter, step: &Step) -> Result<Update<Vector3<f64>>, Error> {
    let (rate, speed) = (step.sensed.imu.gyro.norm(), filter.plain().inertial.velocity.norm());
    let tyres = COMPLIANCE * speed * (speed * rate).min(10.0);
    let density = Vector3::new(SIDESLIP_NOISE, SWING_NOISE * rate, tyres).norm();
    let noise = Noise::std(density).into_density().sampled(step.dt);
    let options = UpdateOptions::new().gate(HELD);
    filter.measure(&|x| axle_slip(x, step), &Vector3::zeros(), noise, options)
}

fn odometer<T: Real>(x: &Aided<T>, age: f64, inputs: &Inputs) -> T {
    let scale = T::one() + x.calibration.vehicle.speed_scale;
    speed(&inputs.rewind(x, T::lit(age)).inertial) * scale
}

/// A wheel that spins or locks is far off for a moment, so a large residual counts for little.
pub fn correct_speed(
    filter: &mut impl Filter,
    Aged { value, age }: Aged<f64>,
    inputs: &Inputs,
) -> Result<Update<f64>, Error> {
    let noise = Noise::std(SPEED_STD.hypot(SLIP_STD * value));
    filter.measure(&|x| odometer(x, age, inputs), &value, noise, UpdateOptions::new().cauchy(3.0))
}
