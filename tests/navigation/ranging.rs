//! Odometry and ranges, on a simulated mower.

use eqf::models::ranging::{Localiser, Settings};
use eqf::prelude::*;

use crate::drives::below;
use crate::mower::*;

/// The localiser after 200 s, and the RMSE and the energy of its pose over the second half.
fn run(start: SE2<f64>, seed: u64, fault: impl Fn(&Sample) -> f64) -> (Localiser, f64, f64) {
    let mut localiser = Localiser::new(start, Settings::default()).unwrap();
    let (mut squares, mut energy) = (0.0, 0.0);
    for sample in simulate(seed).take(2000) {
        localiser.drive(sample.distance, sample.turn, sample.time.min(PERIOD)).unwrap();
        localiser.measure(&BEACONS[sample.beacon].into(), sample.range + fault(&sample)).unwrap();
        if sample.time >= 100.0 {
            let error = localiser.filter().estimate().pose.local(&sample.truth);
            let covariance = localiser.filter().covariance().fixed_view::<3, 3>(0, 0).into_owned();
            squares += error.yz().norm_squared() / 1000.0;
            energy += error.dot(&(covariance.try_inverse().unwrap() * error)) / 3000.0;
        }
    }
    (localiser, squares.sqrt(), energy)
}

#[test]
fn it_calibrates_itself_and_knows_its_error() {
    let mut mean_energy = 0.0;
    for seed in 0..20 {
        let (localiser, rmse, energy) = run(SE2::identity(), seed, |_| 0.0);
        let rover = localiser.filter().estimate();
        below((rover.range_scale - RANGE_SCALE).abs(), 0.002);
        below((rover.turn_bias - TURN_BIAS).abs(), 0.002);
        below(rmse, 0.25);
        mean_energy += energy / 20.0;
    }
    below((mean_energy - 1.0).abs(), 0.2);
}

#[test]
fn one_faulty_beacon_is_ignored() {
    let reflects = |sample: &Sample| 15.0 * f64::from(sample.beacon == 2 && sample.time > 20.0);
    below(run(SE2::identity(), 1, reflects).1, 0.3);
}

#[test]
fn it_recovers_from_a_wrong_start() {
    for (heading, x, y) in
        [(3.1, 0.0, 0.0), (1.5, 10.0, -5.0), (-2.0, -15.0, 30.0), (0.0, 80.0, 0.0)]
    {
        let start = SE2::new(SO2::from_angle(heading), Vector2::new(x, y));
        below(run(start, 1, |_| 0.0).1, 0.3);
    }
}

#[test]
fn it_may_stand_on_a_beacon_but_refuses_bad_numbers() {
    let mut localiser = Localiser::new(SE2::identity(), Settings::default()).unwrap();
    assert!(localiser.measure(&Vector2::zeros(), 0.1).unwrap().used);
    let before = format!("{localiser:?}");
    for (result, cause) in [
        (localiser.drive(f64::NAN, 0.0, 0.1), "the distance is NaN"),
        (localiser.drive(1.0, 0.0, -0.1), "the time step is -0.1"),
        (
            localiser.measure(&Vector2::x(), f64::INFINITY).map(drop),
            "the measurement is not finite",
        ),
        (localiser.measure(&(Vector2::x() * f64::NAN), 1.0).map(drop), "the beacon's position"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(format!("{localiser:?}"), before);
}
