//! The first 30 s of EuRoC V1_01, in the folder that `EQF_DATA` names. The settings are the defaults.

use eqf::models::inertial::Imu;
use eqf::models::vio::{Onset, Rig, VioSettings};
use eqf::nalgebra::Quaternion;
use eqf::prelude::*;

use crate::flight::{PER_IMAGE, Sample};
use crate::support::*;

fn table(name: &str) -> Vec<Vec<f64>> {
    let data = std::env::var_os("EQF_DATA").expect("set EQF_DATA to the folder of the recordings");
    let text =
        std::fs::read_to_string(std::path::Path::new(&data).join("euroc").join(name)).unwrap();
    text.lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect()
}

fn pose(cells: &[f64]) -> SE3<f64> {
    let quaternion = Quaternion::new(cells[3], cells[4], cells[5], cells[6]);
    SE3::new(
        UnitQuaternion::from_quaternion(quaternion).into(),
        Vector3::from_row_slice(&cells[..3]),
    )
}

/// Only the truth's attitude and position are known.
fn euroc() -> (SE3<f64>, Vec<Sample>) {
    let (camera, truth) = (pose(&table("camera_pose.csv")[0]), table("truth.csv"));
    let sample = |(k, row): (usize, &Vec<f64>)| {
        let [gyro, accel] = [&row[1..4], &row[4..]].map(Vector3::from_row_slice);
        let (known, [velocity, gyro_bias, accel_bias]) =
            (pose(&truth[k / PER_IMAGE][1..]), [Vector3::zeros(); 3]);
        let (attitude, position) = (known.rotation(), known.translation());
        let truth =
            Rig { attitude, velocity, position, gyro_bias, accel_bias, camera, gravity: 9.81 };
        Sample {
            time: row[0],
            imu: Imu { gyro, accel },
            features: Vec::new(),
            points: Vec::new(),
            truth,
        }
    };
    let mut samples: Vec<_> = table("imu.csv").iter().enumerate().map(sample).collect();
    for row in table("features.csv") {
        samples[(row[0] / DT).round() as usize]
            .features
            .push((row[1] as u64, Vector2::new(row[2], row[3])));
    }
    (camera, samples)
}

#[test]
#[ignore = "needs recordings"]
fn the_flight_is_tracked_better_than_by_the_peer() {
    let (camera, samples) = euroc();
    let run = fly_with(camera, VioSettings::default(), &samples);
    println!("RMSE {:.4} m {:?}", run.rmse(), run.starts);
    assert!(matches!(run.starts[..], [(..0.3, Onset::AtRest)]), "{:?}", run.starts);
    // GTSAM's EqVIO has 0.033 m.
    below(run.rmse(), 0.027);
    // For its first four seconds the gyroscope reads its own bias.
    let at_rest = samples[..800].iter().map(|sample| sample.imu.gyro).sum::<Vector3<f64>>() / 800.0;
    assert!((run.last().rig.gyro_bias - at_rest).norm() < 0.003);
}

#[test]
#[ignore = "needs recordings"]
fn faults_cost_little() {
    use Fault::*;
    let (camera, samples) = euroc();
    let blind = |seed: u64| Fault::Blind(7.0 + 4.0 * seed as f64, 8.0 + 4.0 * seed as f64);
    for kind in 0..6 {
        let fault = |seed| {
            [Thinned(2), Thinned(3), WildSightings, WildTracks, SlidingTracks, blind(seed)][kind]
        };
        let run =
            |seed| fly_with(camera, VioSettings::default(), &fault(seed).apply(&samples, seed));
        let errors: Vec<_> = (0..[2, 3, 5, 5, 5, 5][kind]).map(|seed| run(seed).rmse()).collect();
        println!("{:?}: {errors:.3?}", fault(0));
        errors.into_iter().for_each(|rmse| below(rmse, 0.055));
    }
}

#[test]
#[ignore = "needs recordings"]
fn it_starts_in_flight() {
    let (camera, samples) = euroc();
    for second in (6..=22).step_by(2) {
        let run = fly_with(camera, VioSettings::default(), &samples[second * 200..]);
        println!("from {second} s: {:?}, RMSE {:.3} m", run.starts, run.rmse());
        assert_eq!(run.starts.len(), 1);
        below(run.starts[0].0, second as f64 + 5.0);
        below(run.rmse(), 0.06);
    }
}

#[test]
#[ignore = "needs recordings"]
fn no_setting_is_on_a_knife_edge() {
    let (camera, samples) = euroc();
    let settings: [fn(&mut VioSettings) -> &mut f64; 7] = [
        |all| &mut all.gyro_noise,
        |all| &mut all.accel_noise,
        |all| &mut all.accel_bias_walk,
        |all| &mut all.feature_std,
        |all| &mut all.camera_rotation_std,
        |all| &mut all.camera_position_std,
        |all| &mut all.scene_depth,
    ];
    for (index, setting) in settings.into_iter().enumerate() {
        let errors = [0.5, 2.0].map(|factor| {
            let mut all = VioSettings::default();
            *setting(&mut all) *= factor;
            fly_with(camera, all, &samples).rmse()
        });
        println!("setting {index}, halved and doubled: {errors:.3?}");
        errors.into_iter().for_each(|rmse| below(rmse, 0.036));
    }
}
