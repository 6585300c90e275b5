//! What holds of one group, or of directions: conversions, half turns, drift and printing.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use eqf::SOT2;
use eqf::nalgebra::{
    self as na, Isometry2, Isometry3, Point2, Point3, Point4, Quaternion, Rotation2, Rotation3,
    Similarity3, UnitComplex, UnitQuaternion,
};
use eqf::prelude::*;

use crate::common::{Draws, assert_near};
use crate::groups::{Coordinates, R2};

#[test]
fn points_move_as_the_matrix_says() {
    let mut draws = Draws::new(4);
    let (flat, point, event): (Point2<f64>, Point3<f64>, Point4<f64>) =
        ([1.0, -2.0].into(), [1.0, -2.0, 3.0].into(), [1.0, -2.0, 3.0, 0.5].into());
    macro_rules! check {
        (linear: $($G:ident $x:ident),*; affine: $($A:ident $p:ident),*) => {
            $(let g = $G::exp(&draws.vector(1.0));
            assert_near(g * $x.coords, g.matrix() * $x.coords, 1e-13);)*
            $(let g = $A::exp(&draws.vector(1.0));
            assert_near((g * $p).to_homogeneous(), g.matrix() * $p.to_homogeneous(), 1e-13);)*
        };
    }
    check!(linear: SO2 flat, SO3 point, SOT2 flat, SOT3 point; affine: R2 flat, SE2 flat, SE3 point, Sim3 point, Gal3 event);
    let nav = SE23::exp(&draws.vector(1.0));
    assert_near(
        (nav * point).coords,
        (nav.matrix() * point.coords.push(0.0).push(1.0)).xyz(),
        1e-13,
    );
    assert_eq!(Scale::new(2.0).transform(&point.coords), point.coords * 2.0);
}

#[test]
fn conversions_keep_the_matrix() {
    let mut draws = Draws::new(6);
    macro_rules! check {
        ($($G:ident $Theirs:ty, |$value:ident| $matrix:expr;)*) => {$(
            let ours = $G::<f64>::exp(&draws.vector(1.0));
            let $value: $Theirs = TryFrom::try_from(ours).unwrap();
            assert_near($matrix, ours.matrix(), 1e-14);
            assert_relative_eq!($G::try_from($value).unwrap(), ours, epsilon = 1e-14);
        )*};
    }
    check! {
        R2 na::Translation2<f64>, |x| x.to_homogeneous();
        SO2 UnitComplex<f64>, |x| x.to_rotation_matrix().into_inner();
        SO2 Rotation2<f64>, |x| x.into_inner();
        SO3 UnitQuaternion<f64>, |x| x.to_rotation_matrix().into_inner();
        SO3 Rotation3<f64>, |x| x.into_inner();
        SE2 Isometry2<f64>, |x| x.to_homogeneous();
        SE3 Isometry3<f64>, |x| x.to_homogeneous();
        Sim3 Similarity3<f64>, |x| x.to_homogeneous();
    }
    assert!(Sim3::try_from(Similarity3::new(Vector3::zeros(), Vector3::zeros(), -1.0)).is_err());
}

#[test]
fn a_half_turn_has_a_logarithm() {
    for axis in 0..3 {
        let diagonal = Vector3::from_fn(|i, _| if i == axis { 1.0 } else { -1.0 });
        let log: Vector3<f64> = SO3::from_matrix(&Matrix3::from_diagonal(&diagonal)).unwrap().log();
        assert_near(log.abs(), Vector3::ith(axis, PI), 1e-15);
    }
    assert_eq!(SO2::from_matrix(&-Matrix2::<f64>::identity()).unwrap().inverse().angle(), PI);
}

#[test]
fn both_quaternions_are_one_rotation() {
    for q in
        [[0.5, 0.1, -0.7, 0.2], [0.0, 0.0, -0.6, 0.8], [-1.0, 0.0, 0.0, 0.0], [1e-9, 1.0, 0.0, 0.0]]
    {
        let q = Quaternion::new(q[0], q[1], q[2], q[3]);
        let [plus, minus] = [q, -q].map(|q| SO3::from(UnitQuaternion::from_quaternion(q)));
        assert_eq!(plus, minus);
        assert_eq!(plus.log(), minus.log());
        assert!(plus.log().norm() <= PI);
    }
}

#[test]
fn a_printed_rotation_becomes_the_nearest_one() {
    let printed =
        SO3::<f64>::exp(&Vector3::new(0.4, -1.1, 2.0)).matrix().map(|x| (x * 1e4).round() / 1e4);
    let svd = printed.svd(true, true);
    assert_near(
        SO3::from_matrix(&printed).unwrap().matrix(),
        svd.u.unwrap() * svd.v_t.unwrap(),
        1e-14,
    );
    assert!(SO3::from_matrix(&(printed * 1.01)).is_err());
    let mut sheared = SE3::<f64>::identity().matrix();
    sheared[(3, 1)] = 0.1;
    assert!(SE3::from_matrix(&sheared).unwrap_err().to_string().contains("entry (3, 1) is 0.1"));
}

fn between_any_two<T: Real + Into<f64>>(tolerance: f64) {
    let mut draws = Draws::new(8);
    let starts = [Vector3::new(2.0, -1.0, 2.0), Vector3::x(), -Vector3::z(), draws.vector(1.0)];
    for from in starts.map(|start: Vector3<f64>| start.cast::<T>()) {
        for gap in (0..20).map(|k| 10f64.powi(-k)).chain([0.0]) {
            for sign in [1.0, -1.0] {
                let to = draws.near(&from, gap) * T::lit(3.0 * sign);
                let rotation = SO3::between(&from, &to);
                assert_near(rotation * from.normalize(), to.normalize(), tolerance);
                assert!(
                    rotation.log().dot(&from.normalize()).abs().into() < 4.0 * tolerance,
                    "it must not twist"
                );
            }
        }
    }
}

#[test]
fn the_rotation_between_is_the_shortest_even_when_parallel_or_opposite() {
    between_any_two::<f64>(4e-15);
    between_any_two::<f32>(2e-6);

    let from = Vector3::new(2.0, -1.0, 2.0) / 3.0;
    for gap in [0.0, 1e-9] {
        let to = Coordinates { v: from + Vector3::new(gap, 2.0 * gap, 0.0) };
        let filter = Eqf::new(to, Noise::zero()).unwrap();
        let slope = filter.output_matrix(|to| SO3::between(&from.cast(), &to.v).log()).unwrap();
        assert_near(slope, from.cross_matrix(), 1e-8);
    }
}

fn does_not_drift<T: Real + Into<f64>>(tolerance: f64) {
    let (turn, planar) =
        (SO3::exp(&Vector3::new(0.3, -0.2, 0.5).cast::<T>()), SO2::from_angle(T::lit(0.3)));
    let (mut rotation, mut heading, mut direction) = (turn, planar, Direction::new(Vector3::x()));
    for _ in 0..10_000_000 {
        (rotation, heading, direction) = (rotation * turn, heading * planar, turn * direction);
    }
    assert_near(rotation.matrix().tr_mul(&rotation.matrix()), Matrix3::identity(), tolerance);
    assert_near(heading.matrix().tr_mul(&heading.matrix()), Matrix2::identity(), tolerance);
    assert!((direction.vector().norm().into() - 1.0).abs() < tolerance);
}

#[test]
fn ten_million_compositions_stay_on_the_group() {
    does_not_drift::<f32>(4e-6);
    does_not_drift::<f64>(8e-15);
}

#[test]
fn directions_have_orthonormal_coordinates_everywhere() {
    let mut draws = Draws::new(9);
    let poles = (0..6).map(|i| Vector3::ith(i % 3, if i < 3 { 1.0 } else { -1.0 }));
    let others: Vec<Vector3<f64>> = (0..100).map(|_| draws.vector(1.0)).collect();
    for direction in poles.chain(others).map(Direction::new) {
        let basis = direction.basis();
        assert_near(basis.tr_mul(&basis), Matrix2::identity(), 1e-15);
        assert_near(basis.column(0).cross(&basis.column(1)), direction.vector(), 1e-15);
        for angle in [0.0, 1e-9, 0.09, 0.11, 2.0, 3.13] {
            let delta = draws.vector::<f64, Vector2<f64>>(1.0).normalize() * angle;
            let moved = direction.retract(&delta);
            assert_near(direction.local(&moved), delta, 1e-12);
            assert_abs_diff_eq!(direction.angle_to(&moved), angle, epsilon = 1e-14);
        }
        assert_abs_diff_eq!(direction.local(&-direction).norm(), PI, epsilon = 1e-14);
    }
    for size in [1e-300, 5e-324, 1e300] {
        assert_relative_eq!(
            Direction::new(Vector3::repeat(size)),
            Direction::new(Vector3::repeat(1.0))
        );
    }
}

#[test]
fn the_galilean_groups_parts_have_the_names_of_its_accessors() {
    assert_eq!(Gal3::<f64>::field_names(), ["rotation", "velocity", "position", "time"]);
    assert_eq!(Gal3::<f64>::field_range("position.y"), Ok(7..8));
    assert_eq!(Gal3::<f64>::coordinate_names()[9], "time");
}

#[test]
fn a_group_prints_on_one_line_and_defaults_to_its_identity() {
    let pose = SE2::new(SO2::from_angle(0.5), Vector2::new(1.0, -2.0));
    assert_eq!(format!("{pose:.2}"), "SE2(rotation: SO2(0.50), translation: [1.00, -2.00])");
    let turn = SO3::exp(&Vector3::new(0.1_f32, -0.2, 3.0));
    assert_eq!(format!("{turn:+.1}"), "SO3([+0.1, -0.2, +3.0])");
    assert_eq!(Direction::new(Vector3::z() * 4.0).to_string(), "Direction([0, 0, 1])");
    assert_eq!(
        Sim3::<f64>::default().to_string(),
        "Sim3(linear: SOT3(rotation: SO3([0, 0, 0]), scale: Scale(1)), translation: [0, 0, 0])"
    );
    assert_eq!(Gal3::<f64>::default().matrix(), SMatrix::<f64, 5, 5>::identity());
    assert_eq!(eqf::Rn::<f64, 2>::default().to_string(), "Rn([0, 0])");
}
