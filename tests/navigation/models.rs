//! The tracker and SLAM.

use eqf::models::slam::range_and_bearing;
use eqf::models::tracker::{self, Target};
use eqf::prelude::*;

use crate::drives::below;
use crate::slam_experiment::{LAP, compare};

#[test]
fn the_tracker_finds_a_falling_target() {
    let gravity = Vector3::new(0.0, 0.0, -9.8);
    let path = |t: f64| Vector3::new(30.0 + 2.0 * t, 40.0, 5.0 * t) + gravity * (t * t / 2.0);
    let guess = Target { position: Vector3::new(35.0, 36.0, 3.0), velocity: Vector3::zeros() };
    let mut filter: Eqf<Target<f64>> = Eqf::new(guess, Noise::std(5.0)).unwrap();
    for step in 1..=200 {
        let truth = path(f64::from(step) / 100.0);
        filter.predict(&gravity, Noise::std(0.2), 0.01).unwrap();
        filter.update(tracker::bearing, &Direction::new(truth), Noise::std(0.01)).unwrap();
        filter.update(tracker::range, &truth.norm(), Noise::std(1.0)).unwrap();
    }
    below((filter.estimate().position - path(2.0)).norm(), 0.02);
    below((filter.estimate().velocity - Vector3::new(2.0, 0.0, -14.6)).norm(), 0.02);
}

#[test]
fn a_bearing_is_positive_to_the_left() {
    let north = SE2::new(SO2::from_angle(90.0_f64.to_radians()), Vector2::new(1.0, 1.0));
    let (range, bearing) = range_and_bearing(&north, &Vector2::new(-2.0, 1.0));
    below((range - 3.0).abs(), 1e-12);
    below((bearing.angle().to_degrees() - 90.0).abs(), 1e-12);
}

#[test]
fn classical_slam_grows_overconfident_and_invariant_slam_does_not() {
    let report = compare(40, 60).unwrap();
    let energy = |name, lap: f64| {
        report.outcome(name).unwrap().energy((lap - 1.0) * LAP..=lap * LAP).unwrap()
    };
    below((energy("invariant", 10.0) - 1.0).abs(), 0.2);
    below(1.5, energy("classical", 10.0));
    below(energy("classical", 2.0), energy("classical", 10.0));
    // The invariant filter is given no reset here, so this is the model's own choice.
    below(energy("invariant", 40.0), 1.6);
    below(3.0, energy("classical", 40.0));
    below(100.0, energy("invariant, transport reset", 40.0));
}
