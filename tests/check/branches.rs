//! Short cuts are found wherever they are, and other branches are left alone.

use eqf::Error;
use eqf::check::{self, SystemCheck};
use eqf::prelude::*;

use crate::branching::{Branching, branching, seen};
use crate::fault::failed;

fn check(form: &'static str, width: f64) -> SystemCheck<'static, Branching<f64>> {
    check::system(branching(form, width, [0.3, 0.2, 0.6]), &Vector3::repeat(0.05), 1.0)
        .samples(4)
        .trajectory(&[])
        .sensor("it", seen)
}

#[test]
fn every_short_cut_is_found() {
    let rotations = [
        "from_axis_angle",
        "Rotation3::new",
        "scaled_axis",
        "powf",
        "slerp",
        "rotation_between",
        "from_matrix",
    ];
    let others = ["lerp", "axpy", "gemm", "turn, is_zero", "turn, max", "turn, shifted"];
    let guards = [1e-9, 1e-6, 1e-3, 0.05].map(|width| ("turn", width));
    for (form, width) in rotations.into_iter().chain(others).map(|form| (form, 1e-4)).chain(guards)
    {
        let report = check(form, width).run().unwrap();
        assert_eq!(failed(&report), ["A", "B", "C it"], "{form}, {width}\n{report}");
        assert!(report.to_string().contains("takes a short cut"), "{form}, {width}\n{report}");
    }
    let report = check("turn", 1e-3).run().unwrap();
    let failure = report.law("A").unwrap().failure.as_ref().unwrap();
    assert_eq!((&*failure.entry, failure.variable.as_deref()), ("sum.y", Some("point.x")));
}

#[test]
fn other_branches_pass() {
    for form in ["dead band", "dead zone", "round dead band", "saturation", "max", "drag"] {
        check(form, 0.1).assert();
    }
    check("turn, series", 1e-4).assert();
}

#[test]
fn a_plain_angle_brings_a_warning() {
    let warnings = |form| check(form, 0.0).assert().warnings;
    assert!(warnings("radar").iter().any(|text| text.contains("`it.y`") && text.contains("SO2")));
    assert!(!warnings("exp").iter().any(|text| text.contains("SO2")));
}

#[test]
fn a_plain_heading_brings_a_warning() {
    // The turn's heading is `point.y`, and its rate is `point.x`.
    let sensor =
        |x: &eqf::Differential<Branching<f64>>| Vector3::new(x.point.x, x.point.y, x.sum.x);
    let warnings = check("turn, smooth", 0.0).sensor("compass", sensor).assert().warnings;
    let angles: Vec<_> = warnings.iter().filter(|text| text.contains("SO2")).collect();
    assert!(angles.len() == 1 && angles[0].starts_with("`compass.y`"), "{warnings:?}");
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Camera<T: Real> {
    pose: SE3<T>,
    #[eqf(constant)]
    is_two_faced: bool,
}

impl<T: Real> Dynamics<T> for Camera<T> {
    type Input = Vector6<T>;

    fn step(&self, twist: &Vector6<T>, dt: T) -> Self {
        // A model that differs on `num-dual`'s number, which is the only one of two words.
        let scale = if self.is_two_faced && size_of::<T>() == 16 { 1.001 } else { 1.0 };
        Self { pose: self.pose * SE3::exp(&(twist * dt * T::lit(scale))), ..*self }
    }
}

fn camera(is_two_faced: bool, landmark: Vector3<f64>) -> SystemCheck<'static, Camera<f64>> {
    let pose = SE3::new(SO3::exp(&Vector3::new(0.0, 1.2, 0.0)), Vector3::new(-4.0, 0.0, 0.0));
    check::system(Camera { pose, is_two_faced }, &Vector6::repeat(0.1), 0.1).sensor(
        "pixel",
        move |x| {
            let seen = x.pose.inverse().transform(&Manifold::cast(&landmark));
            seen.xy() / seen.z
        },
    )
}

#[test]
fn a_camera_is_not_failed_at_a_depth_of_nothing() {
    // With the camera at the origin, or not turned, each of these is in its plane but for rounding.
    for landmark in
        [[1.0, 0.5, 1e-16], [1.0, 2.0, 0.0], [3.0, 0.0, -1e-13], [-1.2f64.cos(), 0.3, 1.2f64.sin()]]
    {
        camera(false, landmark.into()).assert();
    }
}

#[test]
fn num_dual_gives_a_second_opinion() {
    let report = camera(true, Vector3::z()).run().unwrap();
    assert_eq!(failed(&report), ["A", "B"]);
    assert!(report.to_string().contains("but `num-dual` gives"));
}

#[test]
fn the_user_says_where_to_look() {
    let turning = |x: &Branching<f64>, u: &Vector3<f64>| x.point.x > 0.1 && x.point.x + u.x > 0.1;
    let report = check("turn", 1e-3).spread("point", 1.0).only_where(turning).assert();
    assert!(report.law("A").unwrap().points > 4, "a random point that cannot occur is drawn again");
    let nowhere = check("turn", 1e-3).only_where(|_, _| false).run();
    assert!(matches!(nowhere, Err(Error::OutOfRange { .. })));
}
