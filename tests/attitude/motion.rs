//! Starts, and kinds of motion. Errors are in degrees.

use std::f64::consts::PI;

use eqf::models::attitude::Settings;
use eqf::prelude::*;

use crate::support::*;

fn without_mag(mut samples: Vec<Sample>) -> Vec<Sample> {
    samples.iter_mut().for_each(|sample| sample.mag = None);
    samples
}

#[test]
fn tracks_motion_and_learns_the_sensors_errors() {
    let run = run(&record(90.0, RATE, by_hand));
    assert_below(run.rmse(1.0..), 1.0);
    assert_below(run.mean(1.0.., |moment| moment.energy), 1.0);

    let estimate = run.filter.estimate();
    assert_below((estimate.gyro_bias - GYRO_BIAS).norm(), 5e-4);
    assert_below((estimate.mag_delay - MAG_DELAY).abs(), 0.003);
    for axis in 0..3 {
        let scale = (1.0 + estimate.gyro_gain[axis][axis]) * GYRO_SCALE[axis];
        assert_below((scale - 1.0).abs(), 0.002);
    }
}

#[test]
fn starts_in_any_orientation() {
    for turn in
        [Vector3::x() * PI, Vector3::y() * PI / 2.0, Vector3::z() * PI, Vector3::repeat(1.0)]
    {
        let scene = |time| Scene { attitude: SO3::exp(&turn), ..still(time) };
        let run = run(&record(4.0, RATE, scene));
        assert_below(run.moments[0].error, 5.0);
        assert_below(run.rmse(3.0..), 1.5);
    }
}

#[test]
fn starts_in_mid_motion() {
    for start in [8.0, 13.0, 21.0] {
        let run = run(&record(30.0, RATE, |time| by_hand(start + time)));
        assert_below(run.rmse(10.0..), 2.0);
    }
}

#[test]
fn without_a_magnetometer_holds_tilt_and_relative_heading() {
    let mut samples = without_mag(record(60.0, RATE, by_hand));
    let start = samples[0].truth.unwrap().inverse();
    samples.iter_mut().for_each(|sample| sample.truth = sample.truth.map(|truth| start * truth));
    let run = run(&samples);
    assert!(!run.filter.status().has_north);
    assert_below(run.tilt_rmse(1.0..), 0.6);
    // The bias alone would turn it by 27° in this time.
    assert_below(run.rmse(50.0..), 3.0);
}

#[test]
fn measures_a_large_bias_at_rest() {
    let extra = Vector3::new(0.04, -0.04, 0.04);
    let mut samples = without_mag(record(6.0, RATE, still));
    samples.iter_mut().for_each(|sample| sample.gyro += extra);
    let run = run(&samples);
    assert!(run.filter.status().at_rest);
    assert_below((run.filter.estimate().gyro_bias - GYRO_BIAS - extra).norm(), 5e-4);

    let mut restless = Settings::default();
    restless.rest_rate = 0.0;
    assert!(run_with(restless, &samples).moments.iter().all(|moment| !moment.status.at_rest));
}

/// A turntable at 3°/s, which starts at `onset`.
fn turntable(onset: f64) -> impl Fn(f64) -> Scene {
    move |time| {
        let attitude = SO3::exp(&(Vector3::z() * 0.05 * (time - onset).max(0.0)));
        Scene { attitude, ..still(time) }
    }
}

#[test]
fn a_slow_steady_turn_is_not_taken_for_bias() {
    // Either a known bias or a magnetometer tells the two apart.
    let after_rest = without_mag(record(40.0, RATE, turntable(10.0)));
    for samples in [after_rest, record(40.0, RATE, turntable(-1.0))] {
        let run = run(&samples);
        assert_below((run.filter.estimate().gyro_bias - GYRO_BIAS).norm(), 0.003);
        assert_below(run.rmse(30.0..), 3.0);
    }
}

#[test]
fn a_car_that_speeds_up_and_brakes_stays_level() {
    let scene = |time: f64| {
        let speed = 2.0 * ((time - 10.0).clamp(0.0, 8.0) - (time - 35.0).clamp(0.0, 8.0));
        Scene { velocity: Vector3::x() * speed, ..still(time) }
    };
    let run = run(&record(60.0, RATE, scene));
    // The force leans by 11.5°.
    assert!(run.during(5.0..).iter().all(|moment| moment.tilt < 2.0 && !moment.status.aligning));
}

#[test]
fn recovers_from_a_turn_that_the_gyroscope_missed() {
    for scene in [still, by_hand] {
        for missed in [
            Vector3::new(0.05, 0.0, 0.0),
            Vector3::new(0.4, 0.3, 0.5),
            Vector3::x() * PI,
            Vector3::z() * 0.2,
        ] {
            let mut samples = record(60.0, RATE, scene);
            samples[(15.0 * RATE) as usize].gyro += missed * RATE;
            let error = run(&samples).rmse(50.0..);
            assert!(error < 3.0, "{error}° after missing {missed:?}");
        }
    }
}

#[test]
fn a_large_bias_is_learned_with_no_rest() {
    for extra in [Vector3::new(0.0, 0.0, 0.09), Vector3::new(0.08, -0.07, -0.06)] {
        let mut samples = record(40.0, RATE, |time| by_hand(9.0 + time));
        samples.iter_mut().for_each(|sample| sample.gyro += extra);
        let run = run(&samples);
        assert_below(run.rmse(15.0..), 2.0);
        assert_below((run.filter.estimate().gyro_bias - GYRO_BIAS - extra).norm(), 0.003);
    }
}

#[test]
fn a_clipped_gyroscope_is_guessed_and_doubted() {
    let flicks = |time: f64| {
        let flick = 0.6 * (12.0 * time).sin() * (-(time % 5.0 - 2.5).powi(2) * 4.0).exp();
        let scene = by_hand(time);
        let turn = SO3::exp(&(Vector3::x() * if time > 10.0 { flick } else { 0.0 }));
        Scene { attitude: scene.attitude * turn, ..scene }
    };
    let mut samples = record(25.0, 200.0, flicks);
    samples.iter_mut().for_each(|sample| sample.gyro = sample.gyro.map(|w| w.clamp(-5.5, 5.5)));
    let mut unaware = Settings::default();
    unaware.gyro_range = Some(f64::INFINITY);
    let [run, unaware] = [Settings::default(), unaware].map(|all| run_with(all, &samples));
    assert!(run.during(12.0..13.0).iter().any(|moment| moment.status.gyro_clipped));
    assert!(run.during(13.5..16.0).iter().all(|moment| !moment.status.gyro_clipped));
    assert_below(run.rmse(15.0..), unaware.rmse(15.0..));
    let energy = |run: &Run| run.mean(15.0.., |moment| moment.energy);
    assert!(energy(&run) < 2.0 && energy(&unaware) > 5.0, "{}, {}", energy(&run), energy(&unaware));
}
