//! Starting, calibrating and mapping, against the simulation's truth.

use eqf::models::vio::{Onset, Stride, VioSettings};
use eqf::prelude::*;

use crate::flight::{self, RATE};
use crate::support::*;

#[test]
fn it_starts_at_rest_and_calibrates_itself() {
    let (mut settings, samples) = (VioSettings::default(), room(2.0, 30, 25, 1));
    settings.camera_rotation_std = 0.05;
    settings.camera_position_std = 0.1;
    let truth = samples[0].truth.camera;
    let askew =
        truth * SE3::new(SO3::exp(&Vector3::new(0.03, -0.04, 0.03)), Vector3::new(0.1, -0.1, 0.0));
    let run = fly_with(askew, settings, &samples);
    assert_eq!(run.starts, [(0.25, Onset::AtRest)]);
    below(run.moments[0].rig.position.norm(), 1e-12);
    below(run.rmse(), 0.08);

    let Moment { rig, truth, .. } = run.last();
    assert!(truth.gyro_bias.norm() > 0.1 && truth.accel_bias.norm() > 0.08, "{truth:?}");
    below((rig.gyro_bias - truth.gyro_bias).norm(), 1e-3);
    below((rig.accel_bias - truth.accel_bias).norm(), 0.03);
    below(rig.camera.rotation().local(&truth.camera.rotation()).norm(), 0.004);
    below((rig.camera.translation() - truth.camera.translation()).norm(), 0.04);
}

#[test]
fn it_starts_on_the_move() {
    // The first three have false solutions, at a huge speed the other way.
    for seed in [12, 18, 21, 1] {
        let run = fly(&room(-5.0 - 3.0 * seed as f64, 7, 25, seed));
        assert!(matches!(run.starts[..], [(..5.0, Onset::Moving)]), "{:?}", run.starts);
        let Moment { rig, truth, .. } = run.last();
        below((rig.velocity - run.frame().rotation() * truth.velocity).norm(), 0.15);
        below(run.rmse(), 0.15);
    }
}

#[test]
fn a_minute_at_rest_moves_nothing() {
    let run = fly(&room(60.0, 75, 12, 2));
    let at_rest = run.moments.iter().filter(|moment| moment.time < 60.0);
    below(at_rest.map(|moment| moment.rig.position.norm()).fold(0.0, f64::max), 0.03);
    below(run.rmse_from(60.0), 0.08);
}

#[test]
fn the_map_is_within_its_ellipsoids() {
    let (mut energy, mut count) = (0.0, 0.0);
    for seed in 0..4 {
        let samples = room(1.0, 10, 15, seed);
        let (run, last) = (fly(&samples), samples.last().unwrap());
        for point in run.odometer.map().iter().filter(|point| point.depth_spread < 0.05) {
            let Some(index) = last.features.iter().position(|(id, _)| *id == point.feature) else {
                continue;
            };
            let error = point.position - run.frame().transform(&last.points[index]);
            energy += error.dot(&point.covariance.cholesky().unwrap().solve(&error)) / 3.0;
            count += 1.0;
        }
    }
    assert!(count >= 20.0 && (0.4..2.5).contains(&(energy / count)), "{energy} over {count}");
}

#[test]
fn summed_samples_do_what_single_ones_do() {
    let (samples, mut odometer) = (room(-20.0, 7, 15, 3), fly(&room(-20.0, 6, 15, 3)).odometer);
    let mut rig = odometer.estimate().unwrap();
    for (k, sample) in samples[6 * RATE + 1..].iter().enumerate() {
        // A shake at 13 Hz, which no steady rate and force describe.
        let (mut imu, (sin, cos)) = (sample.imu, (0.4 * k as f64).sin_cos());
        imu.gyro += Vector3::new(sin, cos, 0.0);
        imu.accel += Vector3::new(0.0, 5.0 * sin, 5.0 * cos);
        odometer.imu(&imu, DT).unwrap();
        rig = rig.step(&Stride { gyro: imu.gyro, accel: imu.accel, sway: Vector3::zeros() }, DT);
    }
    below(rig.local(&odometer.estimate().unwrap()).amax(), 3e-3);
}

#[test]
fn it_holds_no_more_landmarks_than_it_may_and_takes_slow_cameras() {
    let mut settings = VioSettings::default();
    settings.max_landmarks = 15;
    let mut samples = room(2.0, 15, 100, 4);
    let skipped = samples.iter_mut().enumerate().filter(|(k, _)| k % (RATE / 5) != 0);
    skipped.for_each(|(_, sample)| sample.features.clear());
    let run = fly_with(flight::camera(), settings, &samples);
    assert_eq!(run.odometer.filter().unwrap().items().len(), 15);
    below(run.rmse(), 0.12);
}

#[test]
fn the_rounding_of_the_steps_decides_nothing() {
    let last_position = |stretch: f64| {
        let mut samples = room(1.0, 6, 15, 3);
        samples.iter_mut().for_each(|sample| sample.time *= stretch);
        fly(&samples).last().rig.position
    };
    below((last_position(1.0 - 1e-12) - last_position(1.0 + 1e-12)).norm(), 1e-6);
}
