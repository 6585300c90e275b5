//! Exported code at the edges: of its precision, of its range, and of a direction's basis.

use eqf::export::{Exporter, Precision};
use eqf::nalgebra::{Matrix2x3, SMatrix};
use eqf::prelude::*;

use crate::common::{Draws, assert_near};
use crate::harness::{Exported, Reply, Script, flat, unflat};
use crate::landing;
use crate::models::*;
use crate::replies::{refused, reported, same_as};

/// The check that a covariance is positive, and right in units of its own standard deviations.
fn correlations_within(tolerance: f64, expected: SMatrix<f64, 15, 15>) -> impl Fn(&Reply) {
    move |reply| {
        let got = SMatrix::<f64, 15, 15>::from_row_slice(&reply.covariance);
        assert_eq!(got, got.transpose());
        let scale =
            SMatrix::from_diagonal(&expected.diagonal().map(|variance| variance.sqrt().recip()));
        assert!((scale * got * scale).cholesky().is_some());
        let gap = (scale * (got - expected) * scale).amax();
        assert!(gap < tolerance, "{}: off by {gap:e} of the variances", reply.language);
    }
}

#[test]
fn single_precision_survives_hard_inputs() {
    let (state, imu) = at_rest();
    let mut filter =
        Eqf::new(state, Noise::std(0.1).field("position", 1e3).field("gyro_bias", 3e-5)).unwrap();
    let exporter = Exporter::new("ins", &filter, &imu).sensor("position", |x| x.position);
    let exported = Exported::of(&exporter.precision(Precision::Single));
    let mut script = Script::default();
    script.set("ins.init_exported", &[]);

    // Mixed scales: a fix of variance 1e-6 meets a prior of 1e6, beside biases of 1e-9.
    for _ in 0..3 {
        filter.predict(&imu, Noise::std(0.01), 0.01).unwrap();
        script.set("ins.predict", &[&flat(&imu), &[0.01; 6], &[0.01]]);
        let fix = Vector3::new(0.002, -0.001, 0.0);
        filter.update(|x| x.position, &fix, Noise::std(1e-3)).unwrap();
        // The gain is within an epsilon of one, and Joseph's form squares that: 1e-14 × 1e6 / 1e-6.
        let check = correlations_within(0.02, filter.covariance());
        script.call("ins.update_position", &[fix.as_slice(), &[1e-3; 3]], check);
    }

    // Everything correlated, and a fix that is sharp on two axes and vague on the third.
    let root: SMatrix<f64, 15, 15> = Draws::new(5).vector(1.0);
    let sizes = SVector::<f64, 15>::from_fn(|i, _| [1e-2, 1.0, 1e1, 1e-5, 1e-2][i / 3]);
    let prior = (root * root.transpose()).component_mul(&(sizes * sizes.transpose()));
    for sigma in [[1e-2, 1e3, 1e-2], [1e3, 1e-2, 30.0]] {
        filter.set_estimate(state).unwrap();
        filter.set_covariance(Noise::covariance(prior)).unwrap();
        script.set("ins.set_estimate", &[&flat(&state)]);
        script.set("ins.set_covariance", &[prior.as_slice()]);
        filter.update(|x| x.position, &Vector3::zeros(), Noise::axes(sigma.into())).unwrap();
        // Without Joseph's form the error is ε times the ratio of the variances, or about 1.
        script.call(
            "ins.update_position",
            &[&[0.0; 3], &sigma],
            correlations_within(1e-4, filter.covariance()),
        );
    }

    let length = |reply: &Reply| Vector4::from_row_slice(&reply.estimate[..4]).norm();
    let mut printed = flat(&state);
    printed[..2].fill(0.7072);
    script.call("ins.set_estimate", &[&printed], move |reply| {
        assert!((length(reply) - 1.0).abs() < 2e-7)
    });
    printed[..2].fill(0.71);
    script.call("ins.set_estimate", &[&printed], refused("unit length"));

    script.set("ins.set_std", &[&[0.0; 15]]);
    script.repeat(
        30_000,
        "ins.predict",
        &[&[0.3, -0.2, 0.5, 0.0, 0.0, 0.0], &[0.0; 6], &[0.01]],
        move |reply| {
            assert_eq!(reply.status, "no error");
            assert!(
                (length(reply) - 1.0).abs() < 2e-7,
                "the quaternion drifted to {}",
                length(reply)
            );
        },
    );
    script.run("hard_inputs", &[exported]);
}

#[test]
fn a_root_in_single_precision_follows_the_landing() {
    let (mut filter, mut flight) =
        (landing::filter::<f64>().with_square_root(), landing::Flight::new());
    let exporter = Exporter::new("landing", &filter, &flight.next().0)
        .sensor("camera", landing::gap)
        .sensor("fix", |x| x.drone);
    let exported = Exported::of(&exporter.precision(Precision::Single));
    let mut script = Script::default();
    script.set("landing.init_exported", &[]);
    let densities = [[landing::SHIP_DENSITY; 3], [landing::FLOW_DENSITY; 3]].concat();
    for _ in 0..2000 {
        let sample @ (input, seen, fix) = flight.next();
        landing::advance(&mut filter, &sample);
        script.set("landing.predict_density", &[&flat(&input), &densities, &[landing::DT]]);
        if let Some(seen) = seen {
            script.set("landing.update_camera", &[seen.as_slice(), &[landing::CAMERA_STD; 3]]);
        }
        if let Some(fix) = fix {
            script.set("landing.update_fix", &[fix.as_slice(), &[landing::FIX_STD; 3]]);
        }
    }
    let seen = landing::gap(filter.estimate());
    let expected = filter.update(landing::gap, &seen, Noise::std(1e-3)).unwrap();
    script.call("landing.update_camera", &[seen.as_slice(), &[1e-3; 3]], move |reply| {
        let spread = reply.report[3] / expected.innovation_covariance[0];
        let distance =
            (6.0 * filter.energy(&unflat(filter.estimate(), &reply.estimate)).unwrap()).sqrt();
        assert!((spread - 1.0).abs() < 1e-3 && distance < 1e-2, "{spread} and {distance}");
    });
    script.run("landing", &[exported]);
}

/// A direction that turns about the vertical, and a sensor mounted by a matrix.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Turret<T: Real> {
    aim: Direction<T>,
    bias: T,
    #[eqf(constant)]
    mount: Matrix2x3<T>,
}

impl<T: Real> Dynamics<T> for Turret<T> {
    type Input = T;

    fn step(&self, rate: &T, dt: T) -> Self {
        Self { aim: SO3::exp(&(Vector3::z() * ((*rate - self.bias) * dt))) * self.aim, ..*self }
    }
}

fn seen<T: Real>(x: &Turret<T>) -> Vector2<T> {
    x.mount * x.aim.vector()
}

fn turret(height: f64) -> Eqf<Turret<f64>> {
    let aim = Direction::new(Vector3::new((1.0 - height * height).sqrt(), 0.0, height));
    Eqf::new(Turret { aim, bias: 0.0, mount: Matrix2x3::zeros() }, Noise::std(0.1)).unwrap()
}

/// The scalars of the exported struct, in which a matrix is stored row by row.
fn exported_scalars(x: &Turret<f64>) -> Vec<f64> {
    [&flat(x)[..4], x.mount.transpose().as_slice()].concat()
}

#[test]
fn a_direction_on_the_seam_of_its_basis_keeps_its_correlations() {
    keeps_correlations_on_the_seam(turret(-0.5));
    keeps_correlations_on_the_seam(turret(-0.5).with_square_root());
}

fn keeps_correlations_on_the_seam(mut filter: Eqf<Turret<f64>>) {
    let exported = Exported::of(&Exporter::new("turret", &filter, &0.0));
    let mut script = Script::default();
    script.set("turret.init_exported", &[]);
    for _ in 0..200 {
        filter.predict(&0.7, Noise::std(0.1), 0.1).unwrap();
        let (like, with_bias) = (*filter.estimate(), filter.covariance().column(2).xy());
        script.call("turret.predict", &[&[0.7], &[0.1], &[0.1]], move |reply| {
            let basis = unflat(&like, &reply.estimate).aim.basis();
            let got = basis * Vector2::from_row_slice(&reply.covariance[6..8]);
            assert_near(got, like.aim.basis() * with_bias, 1e-12);
        });
    }
    for aim in [Vector3::new(0.3, 0.2, 0.5), Vector3::new(-0.1, 0.4, -0.9)] {
        let moved = Turret { aim: Direction::new(aim), ..*filter.estimate() };
        filter.set_estimate(moved).unwrap();
        script.call("turret.set_estimate", &[&exported_scalars(&moved)], same_as(&filter, vec![]));
    }
    script.run("seam", &[exported]);
}

#[test]
fn matrices_go_by_rows_and_wild_measurements_are_rejected() {
    let mut filter = turret(0.3);
    let options = [
        ("gated", UpdateOptions::new().gate(0.99).named("gated")),
        ("huber", UpdateOptions::new().huber(2.0).named("huber")),
        ("cauchy", UpdateOptions::new().cauchy(2.0).named("cauchy")),
    ];
    let mut exporter = Exporter::new("turret", &filter, &0.0);
    for (name, options) in options {
        exporter = exporter.sensor(name, seen).options(name, options);
    }
    let exported = Exported::of(&exporter);
    assert!(exported.c.header.contains("double mount[2][3];"));

    let mut script = Script::default();
    script.set("turret.init_exported", &[]);
    let mounted =
        Turret { mount: Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0), ..*filter.estimate() };
    filter.set_estimate(mounted).unwrap();
    script.set("turret.set_estimate", &[&exported_scalars(&mounted)]);
    for (name, options) in options {
        let function = format!("turret.update_{name}");
        let near = seen(filter.estimate()).add_scalar(0.05);
        // The first overflows the NIS. The second would overflow a sum, and makes the NIS NaN.
        for measured in [Vector2::new(1e200, 0.0), Vector2::repeat(f64::MAX), near] {
            let update = filter.update_with(seen, &measured, Noise::std(0.1), options).unwrap();
            assert_eq!(update.used, measured == near);
            let (estimate, outcome) = (exported_scalars(filter.estimate()), reported(Ok(update)));
            script.call(&function, &[measured.as_slice(), &[0.1; 2]], move |reply| {
                assert_eq!(reply.status, "no error");
                assert_eq!(reply.report[8..], outcome[8..]);
                assert!(reply.estimate.iter().zip(&estimate).all(|(a, b)| (a - b).abs() < 1e-12));
            });
        }
    }
    script.run("wild", &[exported]);
}
