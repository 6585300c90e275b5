//! Bad settings and bad samples.

use eqf::models::attitude::{AttitudeFilter, Imu, Settings};
use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

#[test]
fn a_bad_setting_is_named() {
    let refusal = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        AttitudeFilter::new(settings).unwrap_err().to_string()
    };
    assert!(refusal(|s| s.gyro_gain_std = -0.1).starts_with("`gyro_gain_std` is -0.1"));
    assert!(refusal(|s| s.mag_noise = 0.0).starts_with("`mag_noise` is 0"));
    assert!(refusal(|s| s.gravity = f64::NAN).starts_with("`gravity` is NaN"));
}

#[test]
fn a_sensor_error_of_size_zero_is_not_estimated() {
    let mut settings = Settings::default();
    (settings.gyro_gain_std, settings.accel_bias_std, settings.mag_delay_std) = (0.0, 0.0, 0.0);
    let estimate = *run_with(settings, &record(10.0, RATE, by_hand)).filter.estimate();
    assert_eq!(estimate.gyro_gain, [Vector3::zeros(); 3]);
    assert_eq!((estimate.accel_bias, estimate.mag_delay), (Vector3::zeros(), 0.0));
}

#[test]
fn a_bad_sample_is_named_and_changes_nothing() {
    for seconds in [0.0, 0.5, 8.0] {
        let mut filter = run(&record(seconds, RATE, by_hand)).filter;
        let before = format!("{filter:?}");
        let good = Vector3::z();
        for value in [f64::NAN, f64::INFINITY, -1e200] {
            let bad = Vector3::new(0.0, value, 0.0);
            for (outcome, name) in [
                (filter.update_imu(&Imu { gyro: bad, accel: good }, 0.01), "gyroscope"),
                (filter.update_imu(&Imu { gyro: good, accel: bad }, 0.01), "accelerometer"),
                (filter.update_imu(&Imu { gyro: good, accel: good }, value), "time step"),
                (filter.update_mag(&bad), "magnetic field"),
            ] {
                assert!(outcome.unwrap_err().to_string().contains(name));
            }
        }
        assert_eq!(format!("{filter:?}"), before);
    }
}

#[test]
fn a_start_in_free_fall_is_no_fault() {
    let mut samples = record(6.0, RATE, still);
    samples[..20].iter_mut().for_each(|sample| sample.accel = Vector3::zeros());
    assert_below(run(&samples).rmse(5.0..), 1.5);
}

#[test]
fn wild_samples_are_taken_whole_or_not_at_all() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut wild = |largest: f64| {
        let size = largest * 10f64.powf(random.random_range(-8.0..0.0));
        Vector3::from_fn(|_, _| size * f64::from(random.random_range(-1..=1)))
    };
    let snapshot =
        |filter: &AttitudeFilter| (filter.estimate().attitude, filter.attitude_covariance());
    let mut filter = AttitudeFilter::new(Settings::default()).unwrap();
    for _ in 0..3000 {
        let before = snapshot(&filter);
        if filter
            .update_imu(&Imu { gyro: wild(500.0), accel: wild(5e4) }, wild(1.0).norm())
            .is_err()
        {
            assert_eq!(snapshot(&filter), before);
        }
        let before = snapshot(&filter);
        if filter.update_mag(&wild(1e6)).is_err() {
            assert_eq!(snapshot(&filter), before);
        }
        assert!(filter.estimate().attitude.log().norm().is_finite());
    }
}
