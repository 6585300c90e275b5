//! Unobservable directions, and the dependence of `A` on the estimate, against known results.

use eqf::check;
use eqf::prelude::*;

use crate::common::models::{CalibratedAttitude, FlatTarget, Imu, InsTwoFrame, up};
use crate::correct::{gyro, tilt};
use crate::fault::failed;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Slam<T: Real, const N: usize> {
    pose: SE2<T>,
    #[eqf(world = pose)]
    landmarks: [Vector2<T>; N],
}

impl<T: Real, const N: usize> Dynamics<T> for Slam<T, N> {
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        Self { pose: self.pose * SE2::exp(&(twist * dt)), ..*self }
    }
}

#[test]
fn slam_cannot_see_its_frame_and_its_invariant_error_needs_no_estimate() {
    for place in [Vector2::new(1.0, 2.0), Vector2::new(5e5, 5e6)] {
        let landmarks =
            [(4.0, 1.0), (-3.0, 6.0), (9.0, -5.0)].map(|(x, y)| place + Vector2::new(x, y));
        let state = Slam { pose: SE2::new(SO2::from_angle(0.4), place), landmarks };
        let report = check::system(state, &Vector3::new(0.2, 1.0, 0.0), 0.1)
            .sensor("ranges", |x| x.landmarks.map(|mark| (mark - x.pose.translation()).norm()))
            .expect_unobservable(3)
            .assert();
        assert!(report.unobservable.iter().all(|unseen| unseen.fields == ["pose", "landmarks"]));
        assert_eq!(report.dependence, Some(Vec::new()));

        // The map's turn is the first direction. Its shifts are kept by any reset.
        let kept_by: Vec<usize> = report.unobservable.iter().map(|one| one.kept_by.len()).collect();
        assert_eq!(
            (kept_by, &report.unobservable[0].kept_by[..]),
            (vec![1, 3, 3], &[Reset::None][..])
        );
        assert!(report.to_string().contains("warning: `Reset::Transport` moves"), "{report}");
        assert!(report.warnings[0].contains("`#[eqf(reset = none)]`"), "{report}");
    }
}

#[test]
fn a_map_that_has_no_reset_gets_no_warning() {
    let landmarks = [Vector2::new(4.0, 1.0)];
    let state = eqf::models::slam::Invariant { pose: SE2::identity(), landmarks };
    let report = check::system(state, &Vector3::new(0.2, 1.0, 0.0), 0.1)
        .sensor("range", |x| (x.landmarks[0] - x.pose.translation()).norm())
        .expect_unobservable(3)
        .assert();
    assert!(report.warnings.is_empty(), "{report}");
}

#[test]
fn gravity_shows_neither_heading_nor_a_mount() {
    let state = CalibratedAttitude { attitude: tilt(), gyro_bias: Vector3::zeros(), mount: tilt() };
    let report = check::system(state, &gyro(), 0.01).sensor("up", up).assert();
    let fields: Vec<String> = report.unobservable.iter().map(|u| u.fields.join(" ")).collect();
    assert_eq!(fields, ["attitude", "mount", "mount", "mount"]);

    // Heading is a turn about the vertical, as the body sees it.
    let vertical = tilt().inverse() * Vector3::z();
    let found = Vector3::from_iterator(report.unobservable[0].direction.iter().map(|part| part.1));
    assert!((found - vertical / vertical.x).norm() < 1e-6);
}

#[test]
fn a_trajectory_can_hide_what_a_manoeuvre_shows() {
    let state = FlatTarget { position: Vector3::new(3.0, 4.0, 50.0), velocity: Vector3::x() };
    let check = || {
        let check = check::system(state, &Vector3::y(), 0.05).expect_unobservable(0);
        check.sensor("bearing", |x| Direction::new(x.position))
    };
    check().assert();

    // At constant velocity, bearings do not give the scale.
    let report = check().trajectory(&[Vector3::zeros(); 50]).run().unwrap();
    assert_eq!(failed(&report), ["observability"]);
    assert_eq!(report.observed_steps, Some(50));
    let scale =
        "position, velocity: position.x + 1.333 position.y + 16.667 position.z + 0.333 velocity.x";
    assert_eq!(report.unobservable.iter().map(|u| u.to_string()).collect::<Vec<_>>(), [scale]);
    // It is the state itself, which a correction changes and no reset of plain vectors follows.
    assert!(report.warnings[0].contains("no reset keeps it"), "{report}");
}

#[test]
fn biases_make_an_invariant_error_depend_on_the_estimate() {
    let (velocity, position, zero) = (Vector3::x(), Vector3::y(), Vector3::zeros());
    let state =
        InsTwoFrame { attitude: tilt(), velocity, position, gyro_bias: zero, accel_bias: zero };
    let report = check::system(state, &Imu { gyro: gyro(), accel: Vector3::z() }, 0.01).assert();
    let dependence = report.dependence.unwrap();
    let on_velocity = dependence.iter().find(|found| found.field == "velocity").unwrap();

    // A gyro bias reaches the velocity error as dt v×, and v moves by up to 0.5 on each axis.
    assert!(on_velocity.entry.starts_with("velocity"));
    assert!((0.002..0.009).contains(&on_velocity.change), "{on_velocity}");
}
