//! Symmetries written by hand, right and wrong.

use eqf::check::{self, Report};
use eqf::prelude::*;

use crate::correct::gyro;
use crate::fault::{failed, fault, with_fault};

/// A fixed direction, as a turning body sees it.
#[derive(Clone, Copy, Debug, Manifold)]
struct Star<T: Real> {
    bearing: Direction<T>,
}

impl<T: Real> Dynamics<T> for Star<T> {
    type Input = Vector3<T>;

    fn step(&self, gyro: &Vector3<T>, dt: T) -> Self {
        let drift = if fault() == "drift" { Vector3::x() } else { Vector3::zeros() };
        Self { bearing: SO3::exp(&((drift - gyro) * dt)) * self.bearing }
    }
}

impl<T: Real> EquivariantSystem for Star<T> {
    type Group = SO3<T>;
    type SystemWith<U: Real> = Star<U>;

    fn act(&self, element: &SO3<T>) -> Self {
        let rotation = if fault() == "left action" { *element } else { element.inverse() };
        Self { bearing: rotation * self.bearing }
    }

    fn transporter(&self, to: &Self) -> Option<SO3<T>> {
        let (from, to) = (self.bearing.vector(), to.bearing.vector());
        Some(match fault() {
            "backwards transporter" => SO3::between(&from, &to),
            "no half turn" if from == -to => SO3::identity(),
            _ => SO3::between(&to, &from),
        })
    }

    fn lift(&self, gyro: &Vector3<T>, dt: T) -> Option<SO3<T>> {
        let spin = |angle| SO3::exp(&(self.bearing.vector() * angle));
        let turn = SO3::exp(&(gyro * dt));
        match fault() {
            "wrong lift" => Some(SO3::exp(&(gyro * dt * T::lit(1.001)))),
            "lift tied to an axis" => Some(spin(gyro.x * dt) * turn),
            "drift" => self.transporter(&self.step(gyro, dt)),
            _ => Some(turn),
        }
    }

    fn act_on_input(gyro: &Vector3<T>, element: &SO3<T>) -> Option<Vector3<T>> {
        Some(if fault() == "left input action" { *element } else { element.inverse() } * gyro)
    }

    fn horizontal_lift(&self, tangent: &Vector2<T>) -> Vector3<T> {
        let lift = (self.bearing.basis() * tangent).cross(&self.bearing.vector());
        if fault() == "backwards horizontal lift" { -lift } else { lift }
    }

    fn chart(&self, state: &Self) -> Option<Vector2<T>> {
        Some(match fault() {
            "projection for a chart" => self.bearing.basis().tr_mul(&state.bearing.vector()),
            _ => self.bearing.local(&state.bearing),
        })
    }
}

fn star(broken: &'static str) -> Report {
    let state = Star { bearing: Direction::new(Vector3::new(1.0, 2.0, 2.0)) };
    let action = |seen: &Direction<f64>, x: &SO3<f64>| match fault() {
        "wrong output action" => *x * seen,
        _ => x.inverse() * seen,
    };
    let check = check::system(state, &gyro(), 0.01);
    with_fault(broken, || check.equivariant_sensor("camera", |x| x.bearing, action).run())
}

#[test]
fn an_equivariant_system_passes_every_law() {
    let report = star("");
    assert!(report.passed());
    assert!(report.laws.iter().all(|law| law.points > 20));
    assert!(report.laws.iter().any(|law| law.name == "equivariant lift"));
    assert_eq!(report.dependence, None);
}

#[test]
fn each_mistake_fails_its_own_law() {
    let cases: [(_, &[&str]); 8] = [
        ("wrong lift", &["lift"]),
        ("backwards transporter", &["transitivity"]),
        ("no half turn", &["transitivity"]),
        ("backwards horizontal lift", &["horizontal lift", "chart"]),
        ("projection for a chart", &["chart"]),
        ("lift tied to an axis", &["equivariant lift"]),
        ("drift", &["equivariant system", "equivariant lift"]),
        ("wrong output action", &["equivariant camera"]),
    ];
    for (fault, laws) in cases {
        assert_eq!(failed(&star(fault)), laws, "{fault}");
    }
}

#[test]
fn a_left_action_given_as_a_right_one_fails() {
    let report = star("left action");
    let failure = report.law("right action").unwrap().failure.as_ref().unwrap();
    assert!(failure.entry.starts_with("bearing"));
    assert!(failure.to_string().contains("left action"));
    assert!(star("left input action").law("input action").unwrap().failure.is_some());
}

/// Only the action is given, and it has a stabiliser.
#[derive(Clone, Copy, Debug, Manifold)]
struct Beacon<T: Real> {
    position: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Beacon<T> {
    type Input = Vector2<T>;

    fn step(&self, velocity: &Vector2<T>, dt: T) -> Self {
        Self { position: self.position + velocity * dt }
    }
}

impl<T: Real> EquivariantSystem for Beacon<T> {
    type Group = SE2<T>;
    type SystemWith<U: Real> = Beacon<U>;

    fn act(&self, element: &SE2<T>) -> Self {
        let position = match fault() {
            "rotation alone" => element.rotation().inverse() * self.position,
            _ => element.inverse().transform(&self.position),
        };
        Self { position }
    }

    fn act_on_input(velocity: &Vector2<T>, element: &SE2<T>) -> Option<Vector2<T>> {
        Some(element.rotation().inverse() * velocity)
    }
}

#[test]
fn what_the_library_solves_for_passes() {
    for position in [Vector2::new(3.0, 4.0), Vector2::new(5e5, 5e6)] {
        check::system(Beacon { position }, &Vector2::new(1.0, 0.5), 0.1).assert();
    }
}

#[test]
fn an_action_that_is_not_transitive_fails() {
    let check = check::system(Beacon { position: Vector2::new(3.0, 4.0) }, &Vector2::x(), 0.1);
    let report = with_fault("rotation alone", || check.run());
    assert!(report.law("transitivity").unwrap().failure.is_some());
    assert!(report.law("right action").unwrap().failure.is_none());
}
