//! `A`, `B` and `C`: lost derivatives are found, and awkward correct ones are left alone.

use eqf::check::{self, SystemCheck};
use eqf::nalgebra::{Rotation3, UnitQuaternion};
use eqf::prelude::*;
use eqf::{Error, Quantity};

use crate::common::models::PolarTarget;
use crate::correct::{gyro, tilt};
use crate::fault::{failed, fault, through_f64, with_fault};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Attitude<T: Real> {
    attitude: SO3<T>,
    bias: Vector3<T>,
    #[eqf(constant)]
    offset: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Attitude<T> {
    type Input = Vector3<T>;

    fn step(&self, gyro: &Vector3<T>, dt: T) -> Self {
        let angle = (gyro - self.bias - self.offset) * dt;
        let turn = match fault() {
            "quaternion" => UnitQuaternion::from_scaled_axis(angle).into(),
            "matrix" => Rotation3::from_scaled_axis(angle).into(),
            _ => SO3::exp(&angle),
        };
        Self { attitude: self.attitude * turn, ..*self }
    }
}

#[test]
fn from_scaled_axis_is_caught_wherever_the_rate_is_zero() {
    for offset in [Vector3::zeros(), Vector3::new(0.013, -0.007, 0.11)] {
        let state = Attitude { attitude: tilt(), bias: Vector3::new(0.01, 0.02, -0.03), offset };
        let check = check::system(state, &gyro(), 0.01);
        assert!(with_fault("", || check.run()).passed());
        for form in ["quaternion", "matrix"] {
            let report = with_fault(form, || check.run());
            assert_eq!(failed(&report), ["A", "B"]);
            let failure = report.law("B").unwrap().failure.as_ref().unwrap();
            assert!(failure.entry.starts_with("attitude"));
            assert!((failure.error - 0.01).abs() < 1e-6, "the derivative that is lost is dt");
            assert!(failure.to_string().contains("`SO3::exp`"));
        }
    }
}

/// Far from zero, with a clock of scale 1e-9, a huge constant, and every kind of corner.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Vehicle<T: Real> {
    position: Vector2<T>,
    velocity: Vector2<T>,
    clock: T,
    mass: T,
    #[eqf(constant)]
    gravitation: T,
}

impl<T: Real> Dynamics<T> for Vehicle<T> {
    type Input = Vector2<T>;

    fn step(&self, force: &Vector2<T>, dt: T) -> Self {
        let lose = |name, value: T| if fault() == name { through_f64(value) } else { value };
        let dead_zone = |x: T| (x.abs() - T::lit(0.1)).max(T::zero()).copysign(x);
        let radius = T::lit(6.4e6);
        let drag = self.velocity.map(|v| lose("drag", v.abs()) * v * T::lit(1e-3));
        let accel = force.map(dead_zone) / self.mass.sqrt() - drag;
        let lag = lose("clock", (self.clock * T::lit(1e9)).tanh()) * T::lit(1e-10);
        let pull = self.gravitation / (radius + self.position.x).powi(2);
        let rounded = (self.velocity.x + radius) - radius;
        Self {
            position: self.position
                + Vector2::new(rounded, self.velocity.y) * dt
                + accel.map(|a| lose("half", a)) * (dt * dt * T::lit(0.5)),
            velocity: self.velocity + (accel + Vector2::x() * pull) * dt,
            clock: self.clock - lag * dt,
            ..*self
        }
    }
}

fn vehicle() -> SystemCheck<'static, Vehicle<f64>> {
    let (position, velocity) = (Vector2::new(5e5, 5e6), Vector2::new(10.0, -3.0));
    let state = Vehicle { position, velocity, clock: 1e-9, mass: 4.0, gravitation: 4e14 };
    check::system(state, &Vector2::new(1.0, 2.0), 0.01).sensor("pseudorange", |x| {
        let offset = x.position - Manifold::cast(&Vector2::new(5e5 + 3.0, 5e6 + 4.0));
        let clock = if fault() == "sensor" { through_f64(x.clock) } else { x.clock };
        offset.norm() + clock * 3e8
    })
}

#[test]
fn corners_cancellation_and_mixed_scales_raise_no_alarm() {
    (0..5).for_each(|seed| drop(vehicle().seed(seed).assert()));
}

#[test]
#[ignore = "long"]
fn they_raise_none_with_any_seed() {
    vehicle().samples(5_000).assert();
}

#[test]
fn a_lost_derivative_is_named_by_its_entry() {
    let cases = [
        ("drag", "A", "velocity.x", "velocity.x", 1e-4),
        ("clock", "A", "clock", "clock", 1e-3 / 1f64.cosh().powi(2)),
        ("half", "B", "position.x", "input.x", 2.5e-5),
        ("sensor", "C pseudorange", "pseudorange", "clock", 3e8),
    ];
    for (fault, law, entry, variable, lost) in cases {
        let report = with_fault(fault, || vehicle().run());
        let failure = report.law(law).unwrap().failure.as_ref().unwrap();
        // `x` and `y` are equally wrong in one case.
        assert_eq!(failure.entry.replace(".y", ".x"), entry);
        assert_eq!(failure.variable.as_ref().unwrap().replace(".y", ".x"), variable);
        assert!((failure.error / lost - 1.0).abs() < 0.01, "{fault}: {}", failure.error);
        assert_eq!(failure.point, Some(0));
        assert!(!failure.to_string().contains("SO3::exp"));
    }
}

#[test]
fn a_failure_can_be_replayed() {
    let state = Attitude { attitude: tilt(), bias: Vector3::x(), offset: Vector3::zeros() };
    let check = || check::system(state, &gyro(), 0.01);
    let whole = with_fault("quaternion", || check().run());
    let failure = whole.law("A").unwrap().failure.as_ref().unwrap();
    let replayed = with_fault("quaternion", || check().replay(failure.point.unwrap()).run());
    assert_eq!(replayed.law("A").unwrap().failure.as_ref(), Some(failure));
    assert_eq!(replayed.laws[0].points, 1);
    assert!(with_fault("quaternion", || check().replay(0).run()).passed());
}

#[test]
#[should_panic(expected = "FAILED A: A is the derivative of `step` in the state")]
fn assert_panics_with_the_report() {
    with_fault("drag", || Ok(vehicle().assert()));
}

#[test]
fn an_example_that_the_filter_refuses_fails() {
    let state = PolarTarget { position: Vector3::z(), velocity: Vector3::zeros() };
    let check = check::system(state, &Vector3::y(), 0.01).sensor("speed", |x| x.velocity.norm());
    let report = check.run().unwrap();
    assert_eq!(failed(&report), ["C speed"]);
    assert!(report.to_string().contains("the filter refuses the example"));
}

#[test]
fn a_spread_confines_the_random_points() {
    // The sensor is wrong only at speeds that the narrow spread never draws.
    let check = || {
        vehicle().sensor("pitot", |x| {
            let speed = x.velocity.x;
            if speed > Real::lit(12.0) { through_f64(speed) } else { speed }
        })
    };
    assert_eq!(failed(&check().run().unwrap()), ["C pitot"]);
    check().spread("velocity.x", 1.0).input_spread("", 0.1).assert();
}

#[test]
fn bad_settings_are_refused() {
    let name_of = |check: SystemCheck<'_, Vehicle<f64>>| match check.run() {
        Err(Error::OutOfRange { name, .. }) => name.to_owned(),
        Err(Error::UnknownField { name, .. }) => name,
        Err(Error::NotFinite { quantity: Quantity::Input, entry, .. }) => entry,
        other => panic!("{other:?}"),
    };
    assert_eq!(name_of(vehicle().spread("velocty", 1.0)), "velocty");
    assert_eq!(name_of(vehicle().input_spread("x", f64::NAN)), "a spread");
    assert_eq!(name_of(vehicle().replay(9999)), "the point to replay");
    assert_eq!(name_of(vehicle().samples(usize::MAX)), "the number of samples");
    assert_eq!(name_of(vehicle().trajectory(&[Vector2::new(0.0, f64::NAN)])), "y");

    let run = |position, dt| {
        check::system(PolarTarget { position, velocity: Vector3::x() }, &Vector3::y(), dt).run()
    };
    assert!(matches!(run(Vector3::zeros(), 0.1), Err(Error::OutsideChart { .. })));
    assert!(matches!(run(Vector3::z(), 0.0), Err(Error::OutOfRange { .. })));
}
