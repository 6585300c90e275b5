//! Correct models pass, wherever they are and whatever their scales.

use eqf::check::{self, Report};
use eqf::prelude::*;

use crate::common::models::*;

pub fn tilt() -> SO3<f64> {
    SO3::exp(&Vector3::new(0.3, -0.2, 0.9))
}

pub fn gyro() -> Vector3<f64> {
    Vector3::new(0.2, -0.4, 0.1)
}

fn imu() -> Imu<f64> {
    Imu { gyro: gyro(), accel: Vector3::new(0.5, 0.1, 9.7) }
}

/// Near zero, and as in UTM.
fn places() -> [Vector3<f64>; 2] {
    [Vector3::new(3.0, -4.0, 50.0), Vector3::new(5e5, 5e6, 100.0)]
}

fn fields(report: &Report) -> Vec<&str> {
    let mut fields: Vec<&str> = report.dependence.iter().flatten().map(|d| &*d.field).collect();
    fields.sort_unstable();
    fields
}

/// The usual test draws one seed, and the long one many.
fn every_model(seed: u64) {
    for position in places() {
        let velocity = Vector3::new(1.0, 2.0, 0.0);
        check::system(PolarTarget { position, velocity }, &Vector3::y(), 0.01)
            .sensor("bearing", |x| Direction::new(x.position))
            .equivariant_sensor(
                "range",
                |x| x.position.norm(),
                |range, x| (x.position.inverse() * Vector3::x()).norm() * range,
            )
            .expect_unobservable(0)
            .seed(seed)
            .assert();

        let flat = check::system(FlatTarget { position, velocity }, &Vector3::y(), 0.01)
            .sensor("range", |x| x.position.norm())
            .seed(seed)
            .assert();
        assert_eq!(flat.dependence, Some(Vec::new()));
        assert!(flat.laws[2].refusals[0].contains("zeros"), "a range at zero is singular");

        let pose = SE2::new(SO2::from_angle(2.0), position.xy());
        let unicycle = check::system(Unicycle { pose }, &Vector3::new(0.3, 1.0, 0.0), 0.1)
            .sensor("fix", |x| x.pose.translation())
            .expect_unobservable(0)
            .seed(seed)
            .assert();
        assert_eq!(unicycle.dependence, Some(Vec::new()));

        for bias in [0.0, 1e-9, 0.02].map(Vector3::repeat) {
            let (attitude, gyro_bias, accel_bias) = (tilt(), bias, bias);
            let ins = InsTwoFrame { attitude, velocity, position, gyro_bias, accel_bias };
            check::system(ins, &imu(), 0.01)
                .sensor("fix", |x| x.position)
                .expect_unobservable(0)
                .seed(seed)
                .assert();

            let nav = SE23::new(attitude, velocity, position);
            check::system(InsTangent { nav, bias: SVector::repeat(bias.x) }, &imu(), 0.01)
                .sensor("fix", |x| x.nav.position())
                .seed(seed)
                .assert();
        }
    }

    let (down, gyro_bias) = (Direction::new(-Vector3::z()), Vector3::new(0.01, 0.0, -0.02));
    check::system(GravityDirection { down, gyro_bias }, &gyro(), 0.01)
        .sensor("down", |x| x.down)
        .expect_unobservable(0)
        .seed(seed)
        .assert();

    let state = CalibratedAttitude { attitude: tilt(), gyro_bias, mount: SO3::identity() };
    let report = check::system(state, &gyro(), 0.01).sensor("up", up).sensor("north", north);
    assert!(!fields(&report.seed(seed).assert()).contains(&"mount"));
}

#[test]
fn the_reference_models_pass() {
    every_model(0);
}

#[test]
#[ignore = "long"]
fn the_reference_models_pass_with_any_seed() {
    (1..20).for_each(every_model);
}
