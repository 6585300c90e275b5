//! Hard iron in the filter, and the survey of a magnetometer. Fields are in µT.

use eqf::models::attitude::Settings;
use eqf::prelude::*;
use eqf::sensors::{AxisOrder, MagnetometerCalibration, MagnetometerSurvey};

use crate::support::*;

const PHONE: Vector3<f64> = Vector3::new(60.0, -50.0, 400.0);

fn moving(time: f64) -> Scene {
    by_hand(7.0 + time)
}

/// A minute of a scene, with each field altered.
fn altered(
    scene: fn(f64) -> Scene,
    alter: impl Fn(f64, Vector3<f64>) -> Vector3<f64>,
) -> Vec<Sample> {
    let samples = record(60.0, RATE, scene).into_iter();
    samples.map(|s| Sample { mag: s.mag.map(|field| alter(s.time, field)), ..s }).collect()
}

fn surveyed(samples: &[Sample]) -> MagnetometerCalibration {
    let mut survey = MagnetometerSurvey::default();
    for sample in samples {
        // A raw gyroscope, with a bias of 4°/s.
        survey.push_imu(&(sample.gyro + Vector3::z() * 0.07), &sample.accel, 1.0 / RATE);
        survey.push_field(&sample.mag.unwrap());
    }
    survey.calibration(None, None)
}

#[test]
fn the_filter_finds_an_offset_of_any_size() {
    for offset in [Vector3::new(12.0, -8.0, 15.0), PHONE] {
        let run = run(&altered(moving, |_, field| field + offset));
        let (error, std) = (run.filter.hard_iron() - offset, run.filter.hard_iron_std());
        assert_below(error.norm(), 1.5);
        assert_below(error.component_div(&std).amax(), 3.0);
        assert_below(std.max(), 0.25 * offset.norm());
        assert_below(run.rmse(30.0..), 2.5);
    }
}

#[test]
fn the_filter_follows_an_offset_that_changes_unless_told_not_to() {
    let case = Vector3::new(-30.0, 10.0, 20.0);
    let samples = altered(moving, |time, field| if time > 25.0 { field + case } else { field });
    let run = run(&samples);
    assert_below((run.filter.hard_iron() - case).norm(), 1.5);
    assert_below(run.rmse(15.0..), 2.5);
    assert!(!run.filter.status().field_disturbed);

    let mut settings = Settings::default();
    settings.hard_iron_std = 0.0;
    assert_eq!(run_with(settings, &samples).filter.hard_iron(), Vector3::zeros());
}

#[test]
fn the_filter_refines_a_small_offset() {
    let offset = Vector3::new(1.5, -1.0, 1.0);
    let mut settings = Settings::default();
    settings.hard_iron_std = 0.05;
    let run = run_with(settings, &altered(moving, |_, field| field + offset));
    assert_below((run.filter.hard_iron() - offset).norm(), 0.6);
}

#[test]
fn a_sound_magnetometer_is_left_alone_even_past_a_magnet() {
    let past_a_magnet = |time: f64| {
        let extra = Vector3::new(40.0, -20.0, 30.0) * (-(time - 30.0).powi(2) / 9.0).exp();
        Scene { field: EARTH_FIELD + extra, ..moving(time) }
    };
    for scene in [moving, past_a_magnet, still] {
        let found = surveyed(&altered(scene, |_, field| field));
        assert_eq!(found.apply(&PHONE), PHONE);
        assert!(!found.is_erratic && found.other_axes.is_empty());
    }
}

#[test]
fn a_survey_finds_the_axes_and_the_offset_together() {
    for text in ["x,y,z", "y,x,-z", "-x,y,z", "z,-x,y", "-y,-z,-x"] {
        let axes: AxisOrder = text.parse().unwrap();
        let found = surveyed(&altered(moving, |_, field| axes.matrix().tr_mul(&field) + PHONE));
        assert_eq!(found.axes.to_string(), text);
        assert_eq!(found.other_axes, if text == "x,y,z" { vec![] } else { vec![-axes] });
        assert_below((found.hard_iron - PHONE).norm(), 1.0);
        assert_below((found.dip.unwrap() - 44f64.atan2(20.0)).abs(), 0.05);
    }
    for text in ["x,x,z", "x,y", "x,y,w", ""] {
        assert!(text.parse::<AxisOrder>().is_err());
    }
}

#[test]
fn a_survey_undoes_soft_iron() {
    let bend = Matrix3::new(1.15, 0.08, 0.0, 0.08, 0.9, -0.05, 0.0, -0.05, 1.0);
    let found = surveyed(&altered(moving, |_, field| bend * field + PHONE));
    for sample in record(60.0, 1.0, moving) {
        let field = sample.mag.unwrap();
        assert_below(found.apply(&(bend * field + PHONE)).angle(&field).to_degrees(), 2.5);
    }
}

#[test]
fn a_body_that_stays_level_shows_only_the_level_part_of_an_offset() {
    let driving = |time: f64| Scene {
        attitude: SO3::exp(&(Vector3::z() * 4.0 * (0.2 * time).sin())),
        ..still(time)
    };
    let found = surveyed(&altered(driving, |_, field| field + Vector3::new(25.0, -15.0, 10.0)));
    assert_eq!(found.axes, AxisOrder::SAME);
    assert_below((found.hard_iron - Vector3::new(25.0, -15.0, 0.0)).norm(), 2.0);
}

#[test]
fn readings_that_ignore_the_gyroscope_are_named_and_wild_ones_passed_over() {
    let unrelated = |time: f64| Vector3::new(2.3, 3.7, 2.9).map(|rate| 30.0 * (rate * time).sin());
    let found = surveyed(&altered(moving, |time, _| unrelated(time)));
    assert!(found.is_erratic);
    assert_eq!(found.apply(&PHONE), PHONE);

    let mut samples = altered(moving, |_, field| field + PHONE);
    for (k, wild) in [f64::NAN, f64::INFINITY, 1e300, 1e9].into_iter().enumerate() {
        (500 * k + 300..500 * k + 304).for_each(|k| samples[k].mag = Some(Vector3::repeat(wild)));
        samples[500 * k + 600].gyro.x = wild;
    }
    assert_below((surveyed(&samples).hard_iron - PHONE).norm(), 1.5);
}

#[test]
fn the_filter_within_keeps_its_size_and_follows_the_samples() {
    let mut filter = eqf::models::attitude::AttitudeFilter::new(Default::default()).unwrap();
    let imu = eqf::models::attitude::Imu { gyro: Vector3::x() * 0.1, accel: Vector3::z() * 9.81 };
    for _ in 0..200 {
        filter.update_imu(&imu, 0.01).unwrap();
        filter.update_mag(&Vector3::new(0.0, 20.0, -44.0)).unwrap();
        let covariance: eqf::nalgebra::SMatrix<f64, 24, 24> = filter.filter().covariance();
        assert!(
            (covariance.fixed_view::<3, 3>(0, 0) - filter.attitude_covariance()).amax() < 1e-15
        );
        assert_eq!(filter.filter().estimate().gyro_bias, filter.estimate().gyro_bias);
    }
}
