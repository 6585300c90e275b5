//! The tools for raw sensors: clock repair, saturation and rest.

use eqf::prelude::*;
use eqf::sensors::{ClockFault, ClockRepair, RestDetector, Saturation};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const PERIOD: f64 = 0.0035;

/// The fault found in the stamps of these samples, and the repair's largest error in periods.
fn repaired(samples: &[u32], start: f64, stamp: impl FnMut(&u32) -> f64) -> (ClockFault, f64) {
    let stamps: Vec<f64> = samples.iter().map(stamp).collect();
    let mut clock = ClockRepair::survey(stamps.iter().copied()).unwrap();
    let times: Vec<f64> = stamps.iter().map(|&stamp| clock.repair(stamp)).collect();
    assert!(times.is_sorted_by(|a, b| a < b));
    let errors = samples.iter().zip(times).map(|(&k, time)| (time - start) / PERIOD - f64::from(k));
    (clock.fault(), errors.fold(0.0, |worst, error| error.abs().max(worst)))
}

#[test]
fn bad_stamps_are_named_and_put_right() {
    let samples: Vec<u32> = (0..8000).collect();
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for start in [0.0, 1.7e9] {
        let time = |k: u32| start + f64::from(k) * PERIOD;
        let cases = [
            repaired(&samples, start, |k| time(k | 7)),
            repaired(&samples, start, |k| time(k | 7) - f64::from(7 - k % 8) * 2e-5),
            repaired(&samples, start, |k| (time(*k) * 100.0).round() / 100.0),
            repaired(&samples, start, |k| time(*k) + random.random_range(-1e-3..1e-3)),
        ];
        let coarse = ClockFault::Coarse { tick: 0.01 };
        let faults = [ClockFault::Bursts, ClockFault::Bursts, coarse, ClockFault::Jitter];
        assert_eq!(cases.map(|case| case.0), faults);
        cases.iter().for_each(|case| assert_below(case.1, 0.1));
    }
    assert_below(repaired(&samples, 0.0, |k| f64::from(k & !7) * PERIOD).1, 0.1);
}

#[test]
fn a_repaired_clock_keeps_its_gaps() {
    let samples: Vec<u32> = (0..4000).chain(4400..8000).collect();
    assert_below(repaired(&samples, 0.0, |k| f64::from(k | 7) * PERIOD).1, 0.1);
}

#[test]
fn honest_stamps_are_left_alone() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let even = || (0..8000).map(|k| f64::from(k) * PERIOD);
    assert!(ClockRepair::survey(even()).is_none());
    assert!(ClockRepair::survey(even().filter(|time| time % 5.0 < 4.0)).is_none());
    assert!(ClockRepair::survey(even().filter(|_| random.random_bool(0.9))).is_none());
    for count in [80, 300, 600] {
        let with_gap = even().take(count).filter(|time| !(0.1..0.125).contains(time));
        assert!(ClockRepair::survey(with_gap).is_none());
    }
    let uneven = (0..8000).scan(0.0, |time, _| {
        *time += random.random_range(0.005..0.015);
        Some(*time)
    });
    assert!(ClockRepair::survey(uneven).is_none());
    for constant in [0.0, f64::NAN, f64::MAX] {
        assert!(ClockRepair::survey([constant; 500]).is_none());
    }
}

#[test]
fn a_range_is_found_only_where_the_sensor_clips() {
    for rate in [50.0, 1000.0] {
        let samples = record(10.0, rate, |time| by_hand(5.0 + 4.0 * time));
        let range = |limit: f64, repeats: usize| {
            let mut saturation = Saturation::of_gyroscope();
            for sample in samples.iter().flat_map(|sample| vec![sample; repeats]) {
                saturation.push(&sample.gyro.map(|value| value.clamp(-limit, limit)));
            }
            saturation.range()
        };
        assert_below((range(2.5, 1).unwrap() - 2.5).abs(), 1e-3);
        assert_eq!((range(99.0, 1), range(99.0, 4)), (None, None));
    }
}

#[test]
fn rest_ends_with_motion_and_outlives_a_bad_sample() {
    let mut rest = RestDetector::default();
    rest.push_imu(&Vector3::repeat(f64::NAN), &Vector3::zeros(), f64::NAN);
    for sample in record(10.0, RATE, by_hand) {
        let mean = rest.push_imu(&sample.gyro, &sample.accel, 1.0 / RATE);
        match sample.time {
            2.0..5.0 => assert_below((mean.unwrap() - GYRO_BIAS).norm(), 1e-3),
            ..1.4 | 5.3.. => assert_eq!(mean, None),
            _ => {}
        }
    }
}
