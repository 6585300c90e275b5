//! Models with the things that the reference models lack.

use eqf::prelude::*;

use crate::common::models::{Imu, InsTwoFrame};

/// Arrays, a scale, constants of both kinds, a selection, and names that C or Rust would refuse.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Rover<T: Real> {
    pub pose: SE2<T>,
    #[eqf(world = pose)]
    pub landmarks: [Vector2<T>; 2],
    pub int: Scale<T>,
    pub r#type: T,
    pub pose_rotation: T,
    #[eqf(constant)]
    pub λ: T,
    #[eqf(constant)]
    pub mount: SO2<T>,
    #[eqf(constant)]
    pub slips: bool,
}

#[derive(Clone, Copy, Debug, Manifold)]
pub struct Wheels<T: Real> {
    pub x: T,
    pub dt: T,
}

impl<T: Real> Dynamics<T> for Rover<T> {
    type Input = Wheels<T>;

    fn step(&self, wheels: &Wheels<T>, dt: T) -> Self {
        let speed = select(wheels.x.abs().less_than(T::lit(0.1)), T::zero(), wheels.x);
        let slip = if self.slips { self.r#type } else { T::zero() };
        let twist = Vector3::new(speed * wheels.dt.tan() / self.λ, speed * self.int.factor(), slip);
        Self { pose: self.pose * SE2::exp(&(twist * dt)), ..*self }
    }
}

pub fn rover() -> Rover<f64> {
    Rover {
        pose: SE2::exp(&Vector3::new(0.4, 1.0, -2.0)),
        landmarks: [Vector2::new(4.0, 1.0), Vector2::new(-3.0, 2.0)],
        int: Scale::new(1.1),
        r#type: 0.3,
        pose_rotation: 0.6,
        λ: 2.5,
        mount: SO2::from_angle(0.2),
        slips: true,
    }
}

pub fn sighting<T: Real>(x: &Rover<T>) -> (T, SO2<T>) {
    let seen = x.mount * x.pose.inverse().transform(&x.landmarks[1]);
    (seen.norm(), SO2::from_angle(seen.y.atan2(seen.x)))
}

/// Every elementary function, in sums that no two of them could leave alike.
pub fn functions<T: Real>(x: &Rover<T>) -> Vector4<T> {
    let (a, b) = (x.r#type, x.pose_rotation);
    let sum = |terms: &[T]| terms.iter().fold(T::zero(), |sum, &term| sum * T::lit(0.7) + term);
    let steps = a * T::lit(-9.0);
    Vector4::new(
        sum(&[a.sin(), b.cos(), a.tan(), b.asin(), a.acos(), b.atan(), a.sinc(), a.atan2(-b)]),
        sum(&[
            a.sinh(),
            b.cosh(),
            a.tanh(),
            b.asinh(),
            (a + T::one()).acosh(),
            b.atanh(),
            a.cbrt(),
        ]),
        sum(&[a.exp(), b.exp2(), a.exp_m1(), b.ln(), a.ln_1p(), b.log2(), a.log10(), a.powf(b)]),
        sum(&[steps.floor(), steps.ceil(), steps.round(), steps.trunc(), steps % b, a.hypot(b)])
            + sum(&[b.copysign(steps), a.max(b), a.min(b), steps.abs(), b.powi(-3)]),
    )
}

/// A symmetry that is written by hand and has a stabiliser, for a system with no input.
#[derive(Clone, Copy, Debug, Manifold)]
pub struct Orbit<T: Real> {
    pub position: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Orbit<T> {
    type Input = NoInput<T>;

    fn step(&self, _: &NoInput<T>, dt: T) -> Self {
        Self { position: SO2::from_angle(dt / self.position.norm()) * self.position }
    }
}

impl<T: Real> EquivariantSystem for Orbit<T> {
    type Group = SE2<T>;
    type SystemWith<U: Real> = Orbit<U>;

    fn act(&self, element: &SE2<T>) -> Self {
        Self { position: element.inverse().transform(&self.position) }
    }
}

pub fn at_rest() -> (InsTwoFrame<f64>, Imu<f64>) {
    let zero = Vector3::zeros();
    let state = InsTwoFrame {
        attitude: SO3::identity(),
        velocity: zero,
        position: zero,
        gyro_bias: zero,
        accel_bias: zero,
    };
    (state, Imu { gyro: zero, accel: Vector3::new(0.0, 0.0, 9.81) })
}

pub fn in_form<S: EquivariantSystem>(has_root: bool, filter: Eqf<S>) -> Eqf<S> {
    if has_root { filter.with_square_root() } else { filter }
}
