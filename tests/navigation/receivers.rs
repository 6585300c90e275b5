//! The navigator with real receivers' habits: delay, wander, changing accuracy, frozen and false fixes.

use eqf::models::inertial::{GnssFix, Mode, Navigator, Settings, antenna};
use eqf::prelude::*;

use crate::drives::*;

fn usual() -> Navigator<Usual> {
    Navigator::new(Settings::default()).unwrap()
}

fn is_due(sample: &Sample, hertz: usize) -> bool {
    index(sample).is_multiple_of(RATE / hertz)
}

#[test]
fn a_delay_is_found_and_is_not_taken_for_a_lever_arm() {
    let samples = drive(car, 60);
    for delay in [0.2, -0.15] {
        let track = Track::with(&mut usual(), &samples, |navigator, sample| {
            if is_due(sample, 5) {
                navigator.push_fix(sample.time + delay, &sample.fix).unwrap();
            }
        });
        below((track.last().delay - delay).abs(), 0.02);
        below(track.last().state.lever_arm.norm(), 0.3);
        below(track.rmse(40.0), 0.45);
    }
}

#[test]
fn a_delay_that_is_given_is_held() {
    let mut settings = Settings::default();
    (settings.delay, settings.delay_std) = (0.7, 0.0);
    let mut navigator = Navigator::<Usual>::new(settings).unwrap();
    let track = Track::with(&mut navigator, &drive(car, 40), |navigator, sample| {
        each_second(sample).inspect(|fix| navigator.push_fix(sample.time + 0.7, fix).unwrap());
    });
    assert_eq!((track.last().delay, track.summary.rejected_fixes), (0.7, 0));
    below(track.rmse(25.0), 0.6);
}

#[test]
fn a_velocity_helps_even_if_it_lags() {
    let samples = drive(drone, 40);
    let error = |with_velocity: bool| {
        let mut noise = gaussian(3);
        let track = Track::with(&mut usual(), &samples, |navigator, sample| {
            let Some(position) = each_second(sample) else { return };
            let fix = GnssFix::new(position + noise() * 2.0).with_std(Vector3::repeat(2.0));
            let velocity = drone(sample.time - 0.2).1 + noise() * 0.05;
            let full = fix.with_velocity(velocity, Vector3::repeat(0.05));
            navigator.push_gnss(sample.time, if with_velocity { &full } else { &fix }).unwrap();
        });
        track.rms(20.0, |truth, it| (it.state.velocity - truth.velocity).norm())
    };
    below(error(true), 0.4 * error(false));
}

#[test]
fn each_axis_is_trusted_as_its_fix_says() {
    let (std, mut noise) = (Vector3::new(0.02, 2.0, 0.05), gaussian(4));
    let track = Track::with(&mut usual(), &drive(car, 40), |navigator, sample| {
        if is_due(sample, 5) {
            let fix = GnssFix::new(antenna(&sample.truth) + noise().component_mul(&std));
            navigator.push_gnss(sample.time, &fix.with_std(std)).unwrap();
        }
    });
    let error =
        |axis: usize| track.rms(25.0, |truth, it| (antenna(&it.state) - antenna(truth))[axis]);
    below(error(0), 0.1);
    below(error(1), 0.7);
    assert_eq!(track.summary.rejected_fixes, 0);
}

#[test]
fn a_plain_receivers_wander_is_in_the_reported_uncertainty() {
    let samples = drive(motorway, 240);
    let mut wander = wandering(1.5, 60.0, 5);
    let track = Track::with(&mut usual(), &samples, |navigator, sample| {
        let Some(position) = each_second(sample) else { return };
        let fix = GnssFix::new(position + wander()).with_std(Vector3::repeat(1.5));
        if sample.time < 60.0 || sample.time % 45.0 < 30.0 {
            navigator.push_gnss(sample.time, &fix).unwrap();
        }
    });
    assert_eq!((track.summary.starts, track.summary.rejected_fixes), (1, 0));
    below(track.rmse(60.0), 4.5);
    below(track.energy(60.0), 1.5);
    below(0.2, track.energy(60.0));
}

#[test]
fn a_receiver_may_lose_and_find_its_rtk_solution() {
    let (mut wander, mut noise) = (wandering(1.5, 300.0, 6), gaussian(7));
    let track = Track::with(&mut usual(), &drive(car, 60), |navigator, sample| {
        if is_due(sample, 5) {
            let is_alone = (25.0..50.0).contains(&sample.time);
            let (error, std) = if is_alone { (wander(), 1.5) } else { (noise() * 0.02, 0.02) };
            let fix = GnssFix::new(antenna(&sample.truth) + error).with_std(Vector3::repeat(std));
            navigator.push_gnss(sample.time, &fix).unwrap();
        }
    });
    assert_eq!((track.summary.starts, track.summary.rejected_fixes), (1, 0));
    below(track.rmse(51.0), 0.08);
}

#[test]
fn frozen_fixes_are_as_good_as_absent_even_once_the_car_has_stopped() {
    let stops =
        |time: f64| (car(time.min(42.0)).0, car(time).1 * ((42.0 - time) / 5.0).clamp(0.0, 1.0));
    let (samples, frozen) = (drive(stops, 60), 30.5..55.0);
    let held = |s: &Sample| if frozen.contains(&s.time) { samples[30 * RATE].fix } else { s.fix };
    let track = Track::of(&samples, |sample| each_second(sample).map(|_| held(sample)));
    assert_eq!((track.summary.frozen_fixes, track.summary.starts), (24, 1));
    assert_eq!(track.last(), Track::of(&samples, outage(frozen.clone())).last());
}

#[test]
fn it_is_back_within_three_fixes_of_a_false_cluster() {
    let fix = |sample: &Sample| {
        let aside = Vector3::y() * 700.0 * f64::from((90.0..110.0).contains(&sample.time));
        outage(30.0..90.0)(sample).map(|fix| fix + aside)
    };
    let track = Track::of(&drive(car, 120), fix);
    below(track.rmse(112.0), 1.5);
}

#[test]
fn a_wrong_height_does_not_cost_the_position() {
    let fix = |s: &Sample| {
        each_second(s).map(|fix| fix + Vector3::z() * 40.0 * f64::from(s.time == 30.0))
    };
    let track = Track::of(&drive(car, 35), fix);
    assert_eq!(track.summary.rejected_fixes, 0);
    below(track.rmse(30.0), 1.0);
}

#[test]
fn a_parked_car_keeps_its_heading_and_stays_still() {
    parked_for(100);
}

#[test]
#[ignore = "long"]
fn a_car_that_is_parked_for_ten_minutes_does_too() {
    parked_for(600);
}

fn parked_for(seconds: usize) {
    let mut samples = drive(|_| (car(0.0).0, Vector3::zeros()), seconds);
    for sample in &mut samples {
        sample.imu.gyro += Vector3::repeat(0.2_f64.to_radians()) - sample.truth.gyro_bias;
    }
    let mut wander = wandering(1.5, 60.0, 8);
    let track = Track::with(&mut usual(), &samples, |navigator, sample| {
        each_second(sample)
            .inspect(|fix| navigator.push_fix(sample.time, &(fix + wander())).unwrap());
    });
    let first = track.rows[5 * RATE].1.state.attitude;
    for (_, solution) in &track.rows[5 * RATE..] {
        below((solution.state.attitude * first.inverse()).log().z.abs().to_degrees(), 2.0);
        below(solution.state.velocity.norm(), 0.02);
    }
    assert_eq!((track.last().mode, track.summary.starts), (Mode::Aligning, 1));
}

#[test]
fn a_slow_and_steady_glide_is_not_a_standstill_for_long() {
    let track = Track::of(&drive(|_| (car(0.0).0, Vector3::x() * 0.6), 60), each_second);
    below(track.summary.seconds_at_rest, 10.0);
    below(track.rms(30.0, |truth, it| it.state.velocity.x - truth.velocity.x), 0.25);
}
