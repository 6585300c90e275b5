//! Sample rates, gaps and repeated stamps. Errors are in degrees.

use eqf::models::attitude::{AttitudeFilter, Imu, Settings};
use eqf::prelude::*;

use crate::support::*;

#[test]
fn the_sample_rate_changes_neither_accuracy_nor_confidence() {
    let spreads = [10.0, 50.0, 400.0].map(|rate| {
        let run = run(&record(20.0, rate, by_hand));
        assert_below(run.rmse(2.0..), 1.5);
        run.filter.attitude_covariance().trace().sqrt()
    });
    for spread in spreads {
        assert_below((spread / spreads[1] - 1.0).abs(), 0.25);
    }
}

#[test]
fn the_magnetometer_may_be_slower() {
    let mut samples = record(30.0, RATE, by_hand);
    samples.iter_mut().enumerate().filter(|(k, _)| k % 10 != 3).for_each(|(_, s)| s.mag = None);
    assert_below(run(&samples).rmse(2.0..), 1.5);
}

#[test]
fn repeated_rows_and_a_magnetometer_on_rows_of_its_own_change_nothing() {
    let samples = record(10.0, RATE, by_hand);
    let repeated: Vec<_> =
        samples.iter().flat_map(|&s| [Sample { mag: None, ..s }, s, s]).collect();
    let [plain, repeated] = [&samples, &repeated].map(|samples| run(samples).filter);
    assert_eq!(plain.estimate().attitude, repeated.estimate().attitude);
    assert_eq!(plain.attitude_covariance(), repeated.attitude_covariance());
}

#[test]
fn a_gap_widens_the_covariance_and_is_recovered_from() {
    for gap in [0.1, 0.4, 3.0, 1e6] {
        let mut samples = record(20.0, RATE, by_hand);
        let later = record(20.0, RATE, |time| by_hand(20.0 + gap + time));
        samples.extend(later.iter().map(|&s| Sample { time: 20.0 + gap + s.time, ..s }));
        let run = run(&samples);
        assert_below(run.mean(20.01.., |moment| moment.energy), 2.0);
        assert_below(run.rmse(30.0 + gap..), 2.0);
    }
}

#[test]
fn a_magnetometer_with_its_own_stamps_shows_only_its_own_lag() {
    let lead = 0.018;
    let later = record(40.0, RATE, |time| by_hand(time + lead));
    let lag = |told: f64| {
        let mut filter = AttitudeFilter::new(Settings::default()).unwrap();
        for (Sample { gyro, accel, .. }, later) in
            record(40.0, RATE, by_hand).into_iter().zip(&later)
        {
            filter.update_imu(&Imu { gyro, accel }, 1.0 / RATE).unwrap();
            filter.update_mag_after(&later.mag.unwrap(), told).unwrap();
        }
        assert!(filter.update_mag_after(&Vector3::x(), f64::NAN).is_err());
        filter.estimate().mag_delay
    };
    assert_below((lag(lead) - MAG_DELAY).abs(), 0.005);
    assert_below(lag(0.0), 0.0);
}
