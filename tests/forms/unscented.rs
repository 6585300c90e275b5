//! The unscented form, against the Kalman filter, moments in closed form, and samples.

use std::f64::consts::PI;

use eqf::nalgebra::{Matrix3, Matrix3x6, Matrix6, Matrix6x3};
use eqf::prelude::*;
use eqf::{Error, Smoother};

use crate::common::models::{FlatTarget, PolarTarget, Unicycle};
use crate::common::{Draws, assert_near, assert_same_point};

fn unscented() -> UpdateOptions {
    UpdateOptions::new().unscented()
}

#[test]
fn on_a_linear_model_it_is_the_kalman_filter() {
    let (mut draws, dt) = (Draws::new(2), 0.3);
    let a = Matrix6::from_fn(|i, j| f64::from(i == j) + dt * f64::from(i + 3 == j));
    let b =
        Matrix6x3::from_fn(|i, j| f64::from(i % 3 == j) * if i < 3 { dt * dt / 2.0 } else { dt });
    let (c, q, r): (Matrix3x6<f64>, Matrix3<f64>, Matrix3<f64>) =
        (draws.vector(1.0), draws.vector(0.5), draws.vector(0.5));
    let (q, r) = (q * q.transpose(), r * r.transpose());
    let zero = FlatTarget { position: Vector3::zeros(), velocity: Vector3::zeros() };
    // One state is known exactly at first, so it has no sigma points.
    let plain = Eqf::new(zero, Noise::std(3.0).field("position.y", 0.0)).unwrap();
    for mut filter in [plain.clone(), plain.with_square_root()].map(Eqf::with_unscented_predict) {
        let (mut x, mut p) = (Vector6::zeros(), filter.covariance());
        for _ in 0..30 {
            let (u, y): (Vector3<f64>, Vector3<f64>) = (draws.vector(1.0), draws.vector(3.0));
            (x, p) = (a * x + b * u, a * p * a.transpose() + b * q * b.transpose());
            let gain = p * c.transpose() * (c * p * c.transpose() + r).try_inverse().unwrap();
            (x, p) = (x + gain * (y - c * x), p - gain * c * p);
            p = (p + p.transpose()) / 2.0;

            filter.predict(&u, Noise::covariance(q), dt).unwrap();
            let (left, right) =
                (Matrix3::from(c.fixed_columns(0)), Matrix3::from(c.fixed_columns(3)));
            let sensor = |x: &eqf::Differential<FlatTarget<f64>>| {
                left.map(Real::lit) * x.position + right.map(Real::lit) * x.velocity
            };
            filter.update_with(sensor, &y, Noise::covariance(r), unscented()).unwrap();
            assert_near(zero.local(filter.estimate()), x, 1e-10);
            assert_near(filter.covariance(), p, 1e-10);
        }
    }
}

/// A number that is squared, with the square of its input added.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Squared<T: Real> {
    x: T,
}

impl<T: Real> Dynamics<T> for Squared<T> {
    type Input = T;

    fn step(&self, u: &T, _: T) -> Self {
        Self { x: self.x * self.x + *u * *u }
    }
}

/// The square of `N(m, σ²)` has the mean `m² + σ²` and the variance `4 m² σ² + 2 σ⁴`. Its covariance
/// with the number itself is `2 m σ²`.
#[test]
fn the_moments_of_a_square_are_exact() {
    let start = Eqf::new(Squared { x: 3.0_f64 }, Noise::std(2.0)).unwrap().with_unscented_predict();
    let mut smoother = Smoother::new(start.clone());
    smoother.predict(&0.0, Noise::std(1.0), 1.0).unwrap();
    assert_near(
        Vector2::new(smoother.estimate().x, smoother.covariance()[0]),
        Vector2::new(14.0, 178.0),
        1e-12,
    );
    smoother.update(|s| s.x, &20.0, Noise::std(1.0)).unwrap();
    let first = smoother.smooth().unwrap()[0];
    let expected = Vector2::new(3.0 + 24.0 / 179.0 * 6.0, 4.0 - 24.0 * 24.0 / 179.0);
    assert_near(Vector2::new(first.estimate.x, first.covariance[0]), expected, 1e-12);

    let mut filter = start;
    let report = filter.update_with(|s| s.x * s.x, &20.0, Noise::std(1.0), unscented()).unwrap();
    assert_near(
        Vector2::new(report.residual[0], report.innovation_covariance[0]),
        Vector2::new(7.0, 177.0),
        1e-12,
    );
    let expected = Vector2::new(3.0 + 24.0 / 177.0 * 7.0, 4.0 - 24.0 * 24.0 / 177.0);
    assert_near(Vector2::new(filter.estimate().x, filter.covariance()[0]), expected, 1e-12);
}

/// In the group's own coordinates the unicycle's error is linear, however large it is. Points that
/// were taken in any others would see a bend.
#[test]
fn the_points_are_in_the_coordinates_of_the_symmetry() {
    for heading_std in [0.5, 3.0] {
        let pose = SE2::exp(&Vector3::new(2.5, 4.0, -3.0));
        let mut plain =
            Eqf::new(Unicycle { pose }, Noise::std(2.0).field("pose.rotation", heading_std))
                .unwrap();
        let mut filter = plain.clone().with_unscented_predict();
        for _ in 0..5 {
            for filter in [&mut plain, &mut filter] {
                filter.predict(&Vector3::new(0.3, 2.0, 0.0), Noise::zero(), 1.0).unwrap();
            }
        }
        assert_same_point(filter.estimate(), plain.estimate(), 1e-9);
        assert_near(filter.covariance(), plain.covariance(), 1e-8);
    }
}

fn polar() -> Eqf<PolarTarget<f64>> {
    let start = PolarTarget { position: Vector3::new(3.0, -4.0, 12.0), velocity: Vector3::x() };
    Eqf::new(start, Noise::std(2.0)).unwrap()
}

#[test]
fn it_follows_samples_through_a_bend_better_than_a_derivative() {
    let (mut plain, mut draws) = (polar(), Draws::new(3));
    let (start, accel) = (*plain.estimate(), Vector3::new(6.0, 0.0, -3.0));
    let mut filter = plain.clone().with_unscented_predict();
    let samples: Vec<_> =
        (0..20_000).map(|_| start.chart_inverse(&draws.vector(2.0)).step(&accel, 1.0)).collect();
    let [plain, unscented] = [&mut plain, &mut filter].map(|filter| {
        filter.predict(&accel, Noise::zero(), 1.0).unwrap();
        let errors = samples.iter().map(|sample| filter.error_coordinates(sample).unwrap());
        (errors.sum::<Vector6<f64>>() / samples.len() as f64).norm()
    });
    assert!(unscented < 0.25 * plain, "the mean is off by {unscented}, and without by {plain}");
}

#[test]
fn the_origin_changes_nothing() {
    let mut moving = polar().with_unscented_predict();
    let mut fixed = moving.clone();
    fixed.fix_origin(PolarTarget { position: Vector3::z(), velocity: Vector3::y() }).unwrap();
    for filter in [&mut moving, &mut fixed] {
        filter.set_random_walk(Noise::std(0.1)).unwrap();
        for _ in 0..5 {
            filter.predict(&Vector3::y(), Noise::std(0.5), 0.5).unwrap();
            filter.update_with(|x| x.position.x, &4.0, Noise::std(1.0), unscented()).unwrap();
        }
    }
    assert_same_point(fixed.estimate(), moving.estimate(), 1e-8);
    assert_near(fixed.covariance(), moving.covariance(), 1e-8);
}

#[test]
fn a_plain_angle_may_wrap_between_the_points() {
    let behind = |angle: f64| {
        let pose = SE2::new(SO2::from_angle(angle), Vector2::zeros());
        let mut filter = Eqf::new(Unicycle { pose }, Noise::std(0.2)).unwrap();
        let measured = SO2::from_angle(angle + 0.1).angle();
        filter
            .update_with(|x| x.pose.rotation().angle(), &measured, Noise::std(0.2), unscented())
            .unwrap();
        pose.local(&filter.estimate().pose)[0]
    };
    assert_near(Vector2::new(behind(0.0), behind(PI - 0.01)), Vector2::repeat(0.05), 1e-12);
}

#[test]
fn what_cannot_be_done_is_refused() {
    let mut filter = Eqf::new(Squared { x: 1.0_f64 }, Noise::std(2.0)).unwrap();
    let before = format!("{filter:?}");
    let outside = filter.update_with(|s| s.x.ln(), &0.0, Noise::std(1.0), unscented());
    assert!(matches!(outside, Err(Error::NotFinite { .. })), "{outside:?}");
    let iterated = filter.update_with(|s| s.x, &0.0, Noise::std(1.0), unscented().iterate(2, 0.0));
    assert!(iterated.unwrap_err().to_string().contains("unscented"));
    let mut batch = filter.batch();
    batch.add(|s| s.x, &0.0, Noise::std(1.0));
    assert!(batch.update(unscented()).unwrap_err().to_string().contains("`unscented`"));
    assert_eq!(format!("{filter:?}"), before);
}
