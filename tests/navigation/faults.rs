//! The navigator on logs with faults, and on numbers that it must refuse.

use eqf::models::inertial::{Imu, Navigator, Settings};
use eqf::prelude::*;

use crate::drives::*;

#[test]
fn a_noise_free_imu_has_no_fills() {
    let then_straight = |time: f64| car(time.min(30.0));
    let track = Track::of(&drive_with(then_straight, 60, perfect()), outage(45.0..60.0));
    assert_eq!(track.summary.fills, 0);
    below(track.rmse(20.0), 0.3);
}

#[test]
fn lines_and_held_values_are_found_and_doubted() {
    let mut samples = drive(drone, 70);
    for (from, slope) in [(30 * RATE, 1.0), (45 * RATE, 0.0)] {
        let (first, last) = (samples[from].imu, samples[from + 200].imu);
        for (index, sample) in samples[from..from + 200].iter_mut().enumerate() {
            sample.imu = first.retract(&(first.local(&last) * (slope * index as f64 / 200.0)));
        }
    }
    let track = Track::of(&samples, each_second);
    assert_eq!((track.summary.fills, track.summary.rejected_fixes), (2, 0));
    below(track.energy(25.0), 1.5);
    below(track.rmse(55.0), 0.8);
}

#[test]
fn a_short_gap_is_bridged_and_a_long_one_restarts() {
    for (end, starts) in [(33.0, 1), (45.0, 2)] {
        let mut samples = drive(car, 70);
        samples.retain(|sample| !(30.0..end).contains(&sample.time));
        let mut navigator = Navigator::<Usual>::recording(Settings::default()).unwrap();
        let track = Track::by(&mut navigator, &samples, each_second);
        assert_eq!((track.summary.starts, track.summary.rejected_fixes), (starts, 0));
        below(track.energy(0.0), 1.5);
        below(track.rmse(60.0), 0.7);
        below(Track::smoothed(&navigator, &samples).rmse(0.0), 0.5);
    }
}

#[test]
fn repeated_stamps_change_nothing() {
    let samples = drive(car, 10);
    let doubled: Vec<_> = samples.iter().flat_map(|&sample| [sample; 2]).collect();
    let track = Track::of(&doubled, each_second);
    assert_eq!(track.last(), Track::of(&samples, each_second).last());
    assert_eq!(track.summary.skipped_fixes, 10);
}

#[test]
fn a_fix_counts_at_its_own_time() {
    // At 8 m/s, a fix taken at the nearest sample's time would be 0.4 m off, and a late one 1.2 m.
    let samples = drive_with(car, 40, perfect());
    for delay in [0, 10] {
        let mut navigator = Navigator::<Usual>::new(Settings::default()).unwrap();
        for index in (20..samples.len()).step_by(10) {
            if index % RATE == 20 {
                let fix = samples[index - 5 - delay];
                navigator.push_fix(fix.time, &fix.fix).unwrap();
            }
            let mean = |axis: fn(&Imu<f64>) -> Vector3<f64>| {
                samples[index - 9..=index].iter().map(|s| axis(&s.imu) / 10.0).sum()
            };
            let imu = Imu { gyro: mean(|imu| imu.gyro), accel: mean(|imu| imu.accel) };
            navigator.push_imu(samples[index].time, &imu).unwrap();
        }
        let truth = samples[samples.len() - 10].truth;
        below((navigator.solution().unwrap().state.position - truth.position).norm(), 0.1);
    }
}

#[test]
fn a_very_fast_imu_does_not_prevent_a_restart() {
    const FAST: u32 = 8000;
    let mut navigator = Navigator::<Usual>::new(Settings::default()).unwrap();
    let at_rest = Imu { gyro: Vector3::zeros(), accel: Vector3::z() * Settings::default().gravity };
    // The slow start only saves time: at rest, every hypothesis stays.
    let slow = (0..70).map(|k| k * FAST / 10);
    for tick in slow.chain(7 * FAST..=12 * FAST) {
        let time = f64::from(tick) / f64::from(FAST);
        navigator.push_imu(time, &at_rest).unwrap();
        if tick % FAST == 0 {
            navigator.push_fix(time, &(Vector3::x() * 1e3 * f64::from(time > 6.5))).unwrap();
        }
    }
    assert_eq!(navigator.summary().starts, 2);
    below((navigator.solution().unwrap().state.position.x - 1e3).abs(), 1.0);
}

/// Moves the fixes at which `is_wrong` holds by 40 m.
fn displaced(is_wrong: impl Fn(f64) -> bool) -> impl Fn(&Sample) -> Option<Vector3<f64>> {
    move |s| each_second(s).map(|fix| fix + Vector3::x() * 40.0 * f64::from(is_wrong(s.time)))
}

#[test]
fn outliers_are_as_good_as_absent() {
    let samples = drive(car, 50);
    let is_wrong = |time: f64| time % 10.0 == 9.0 || (32.0..36.0).contains(&time);
    let track = Track::of(&samples, displaced(is_wrong));
    let absent = Track::of(&samples, |s| each_second(s).filter(|_| !is_wrong(s.time)));
    assert_eq!((track.summary.rejected_fixes, track.summary.starts), (9, 1));
    assert_eq!(track.last(), absent.last());
}

#[test]
fn it_recovers_from_a_wrong_first_fix() {
    let track = Track::of(&drive(car, 40), displaced(|time| time == 0.0));
    assert_eq!(track.summary.starts, 2);
    below(track.rmse(20.0), 0.7);
}

#[test]
fn it_follows_fixes_that_jump_for_good() {
    let track = Track::of(&drive(car, 60), displaced(|time| time < 30.0));
    assert_eq!(track.summary.starts, 2);
    below(track.rmse(45.0), 0.7);
}

#[test]
fn fixes_noisier_than_the_setting_widen_the_band() {
    let mut sensors = Settings::default();
    sensors.fix_std *= 10.0;
    let track = Track::of(&drive_with(car, 60, sensors), each_second);
    below(30.0, track.summary.excess_variance);
    // The gains stay, so the track is about as good as the fixes, which are 5.2 m off. With the
    // band left as it was, the energy would be near 100.
    below(track.rmse(20.0), 6.0);
    below(track.energy(20.0), 3.0);
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let samples = drive(car, 3);
    let mut navigator = Navigator::<Usual>::new(Settings::default()).unwrap();
    Track::by(&mut navigator, &samples, each_second);
    let (before, imu) = (format!("{navigator:?}"), samples[0].imu);
    let nan = Vector3::new(0.0, f64::NAN, 0.0);
    for (result, cause) in [
        (navigator.push_imu(1.0, &imu), "the time since the previous sample is -1.99"),
        (navigator.push_imu(f64::NAN, &imu), "the sample's time is NaN"),
        (navigator.push_imu(4.0, &Imu { gyro: nan, ..imu }), "the angular rate is NaN"),
        (navigator.push_imu(4.0, &Imu { accel: imu.accel * 1e300, ..imu }), "the specific force"),
        (navigator.push_fix(4.0, &nan), "the fix is NaN"),
        (navigator.push_fix(f64::INFINITY, &imu.gyro), "the fix's time is inf"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(format!("{navigator:?}"), before);

    let mut settings = Settings::default();
    settings.gyro_noise = -1.0;
    let message = Navigator::<Usual>::new(settings).unwrap_err().to_string();
    assert!(message.starts_with("`gyro_noise` is -1"), "{message}");
}

#[test]
fn it_stays_finite_through_nonsense_and_recovers() {
    let mut samples = drive(car, 70);
    for (index, sample) in samples[5 * RATE..15 * RATE].iter_mut().enumerate() {
        let wild = Vector3::from_fn(|axis, _| ((index * 3 + axis).pow(2) as f64).sin());
        sample.imu = Imu { gyro: wild * 1e4, accel: wild * f64::from(index % 7 != 0) * 1e6 };
        sample.fix = wild * 1e9;
    }
    let track = Track::of(&samples, each_second);
    assert!(track.rows.iter().all(|(_, it)| it.state.position.norm().is_finite()));
    below(track.rmse(55.0), 1.5);
}
