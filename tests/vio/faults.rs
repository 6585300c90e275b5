//! Poor tracks, blindness, gaps and refused samples.

use eqf::models::inertial::Imu;
use eqf::models::vio::{Odometer, Onset, VioSettings};
use eqf::prelude::*;

use crate::flight::{self, RATE};
use crate::support::*;

#[test]
fn poor_tracks_and_a_blind_second_cost_little() {
    use Fault::*;
    let samples = room(1.0, 15, 20, 5);
    for fault in [Thinned(3), WildSightings, WildTracks, SlidingTracks, Blind(8.0, 9.0)] {
        let run = fly(&fault.apply(&samples, 0));
        assert_eq!(run.starts.len(), 1, "{fault:?}");
        assert!(run.rmse() < 0.08, "{fault:?}: {}", run.rmse());
    }
}

#[test]
fn after_a_long_blindness_it_starts_again_and_keeps_its_doubt() {
    let run = fly(&Fault::Blind(6.0, 26.0).apply(&room(1.0, 38, 20, 6), 0));
    assert!(matches!(run.starts[..], [_, (26.0..32.0, Onset::Again)]), "{:?}", run.starts);
    below(run.rmse_from(32.0), 0.15);
    below(run.last().energy(&run.frame(), 6..9), 5.0);
}

#[test]
fn a_blow_that_the_imu_misread_is_recovered_from() {
    let mut samples = room(1.0, 22, 20, 7);
    samples[8 * RATE..][..10].iter_mut().for_each(|sample| sample.imu.accel.x += 100.0);
    let run = fly(&samples);
    assert!(matches!(run.starts[..], [_, (8.0..16.0, Onset::Again)]), "{:?}", run.starts);
    assert!(!run.odometer.is_lost());
    below(run.rmse_from(16.0), 0.15);
}

#[test]
fn a_gap_in_both_sensors_widens_the_uncertainty() {
    let mut samples = room(1.0, 14, 20, 8);
    samples.drain(8 * RATE + 1..8 * RATE + RATE / 2);
    let run = fly(&samples);
    below(run.rmse(), 0.15);
    below(run.last().energy(&run.frame(), 0..9), 4.0);
}

#[test]
fn tracks_that_mean_nothing_start_nothing() {
    let mut samples = room(-10.0, 2, 12, 9);
    for (k, sample) in samples.iter_mut().enumerate() {
        let mut ids: Vec<_> = sample.features.iter().map(|(id, _)| *id).collect();
        ids.rotate_left(k / 10 % sample.features.len().max(1));
        sample.features.iter_mut().zip(ids).for_each(|(feature, id)| feature.0 = id);
    }
    assert!(fly(&samples).odometer.estimate().is_none());
}

#[test]
fn a_refused_call_names_its_cause_and_changes_nothing() {
    let mut odometer = fly(&room(1.0, 2, 10, 0)).odometer;
    let (before, seen) = (format!("{odometer:?}"), Vector2::new(0.1, 0.2));
    let imu = Imu { gyro: Vector3::zeros(), accel: Vector3::z() };
    let refusals = [
        (odometer.imu(&Imu { gyro: Vector3::x() * f64::NAN, ..imu }, DT), "angular rate"),
        (odometer.imu(&Imu { accel: Vector3::x() * 1e300, ..imu }, DT), "specific force"),
        (odometer.imu(&imu, -DT), "time step"),
        (odometer.imu_part(&imu, 2.0 * DT, DT), "part of the time step"),
        (odometer.image(&[(1, seen), (2, Vector2::new(320.0, 240.0))]).map(drop), "pixels"),
        (odometer.image(&[(1, seen * f64::NAN)]).map(drop), "NaN"),
        (odometer.image(&[(77, seen), (77, seen)]).map(drop), "77"),
    ];
    for (outcome, cause) in refusals {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(format!("{odometer:?}") == before);

    let mut settings = VioSettings::default();
    settings.feature_std = 1.5;
    let message = Odometer::new(flight::camera(), settings).unwrap_err().to_string();
    assert!(message.contains("`feature_std`") && message.contains("focal length"), "{message}");
}

#[test]
fn what_is_known_exactly_stays_as_given() {
    let mut settings = VioSettings::default();
    (settings.camera_rotation_std, settings.camera_position_std) = (0.0, 0.0);
    let samples = room(1.0, 8, 12, 1);
    let run = fly_with(samples[0].truth.camera, settings, &samples);
    below(run.last().rig.camera.local(&run.last().truth.camera).norm(), 1e-12);
    below(run.rmse(), 0.08);
}
