//! `eqf vio`.

use std::fmt::Write;

use eqf::app::simulation;
use eqf::nalgebra::{Isometry3, Vector3};

use crate::support::*;

const LINE: &str = "vio imu.csv features.csv --camera-pose camera.csv";

fn pose(pose: Isometry3<f64>) -> String {
    let (p, q) = (pose.translation, pose.rotation);
    format!("x,y,z,qw,qx,qy,qz\n{},{},{},{},{},{},{}\n", p.x, p.y, p.z, q.w, q.i, q.j, q.k)
}

/// Twelve seconds of the simulated drone, with so many of the IMU's samples averaged in each row.
fn drone(averaged: usize) -> Folder {
    let (camera, imu, features, _) = simulation::drone();
    let mut samples = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n".to_owned();
    // The first row is a sample alone, so that every such log starts at the same image.
    let imu = imu.load().unwrap();
    for run in [&imu[..1]].into_iter().chain(imu[1..2400].chunks(averaged)) {
        let [w, f] = [true, false].map(|is_gyro| {
            let each = run.iter().map(|row| if is_gyro { row.gyro } else { row.accel }.unwrap());
            each.sum::<Vector3<f64>>() / run.len() as f64
        });
        let time = run.last().unwrap().time;
        writeln!(samples, "{time},{},{},{},{},{},{}", w.x, w.y, w.z, f.x, f.y, f.z).unwrap();
    }
    let mut tracks = "time,feature,u,v\n".to_owned();
    for row in features.take(240 * 25).map(Result::unwrap) {
        writeln!(tracks, "{},corner {},{},{}", row.time, row.feature, row.image.x, row.image.y)
            .unwrap();
    }
    Folder::with(&[
        ("imu.csv", &samples),
        ("features.csv", &tracks),
        ("camera.csv", &pose(camera.into())),
    ])
}

#[test]
fn with_no_files_it_flies_a_drone_and_draws_the_map() {
    let folder = Folder::with(&[]);
    let run = folder.ok("vio --out track.csv --report run.html");
    assert!(run.number("RMSE") < 0.06, "{}", run.out);
    assert_says(&run.err, &["at rest", "gyroscope bias", "the camera's pose"]);
    assert!(!run.err.contains("warning"), "{}", run.err);
    assert_eq!(
        folder.table("track.csv").header[..8],
        ["time", "x", "y", "z", "qw", "qx", "qy", "qz"]
    );
    assert_says(&folder.text("run.html"), &["landmarks, with 3σ", "truth", "feature"]);
}

#[test]
fn a_truth_may_have_any_origin_and_heading_but_not_another_scale() {
    let folder = drone(1);
    folder.ok(&format!("{LINE} --out track.csv"));
    let track = folder.table("track.csv").rows.into_iter().filter(|row| row[1].is_finite());
    let track: Vec<_> = track.map(|row| (row[0], Vector3::new(row[1], row[2], row[3]))).collect();
    let frame = Isometry3::new(Vector3::new(5e5, -40.0, 7.0), Vector3::z() * 2.5);
    let mut truth = "time,x,y,z\n".to_owned();
    for (time, position) in &track {
        let p = frame.transform_point(&(position * 2.0).into());
        writeln!(truth, "{time},{},{},{}", p.x, p.y, p.z).unwrap();
    }
    folder.write("truth.csv", &truth);
    // Against itself at twice the size, a track is off by its own spread about its mean.
    let mean = track.iter().map(|row| row.1).sum::<Vector3<f64>>() / track.len() as f64;
    let spread =
        track.iter().map(|row| (row.1 - mean).norm_squared()).sum::<f64>() / track.len() as f64;
    assert_near(
        folder.ok(&format!("{LINE} --truth truth.csv")).number("RMSE"),
        spread.sqrt(),
        1e-3,
    );
}

#[test]
fn images_may_fall_between_the_samples() {
    let (fine, coarse) = (drone(1), drone(3));
    fine.ok(&format!("{LINE} --out track.csv"));
    let known = fine.text("track.csv");
    let known: Vec<_> =
        known.lines().enumerate().filter(|(i, _)| *i == 0 || *i > 200).map(|row| row.1).collect();
    coarse.write("truth.csv", &known.join("\n"));
    // Images that waited for the next sample would give 0.009 m.
    let run = coarse.ok(&format!("{LINE} --truth truth.csv"));
    assert!(run.number("RMSE") < 0.005, "{}", run.out);
}

#[test]
fn settings_come_from_a_file_and_flags() {
    let folder = drone(1);
    folder.write("few.toml", "max_landmarks = 9\n");
    for (flags, most) in [("", 9.0), ("--max-landmarks 6", 6.0)] {
        folder.ok(&format!("{LINE} --settings few.toml {flags} --out track.csv"));
        assert_eq!(
            folder.table("track.csv").column("landmarks").into_iter().fold(0.0, f64::max),
            most
        );
    }
}

#[test]
fn the_usual_mistakes_are_named() {
    let (folder, camera) = (drone(1), Isometry3::from(simulation::drone().0));
    folder.write("camera.csv", &pose(camera.inverse()));
    assert_says(&folder.run(LINE).err, &["not the reverse"]);

    let refused = |name: &str, text: &str, cause: &str| {
        folder.write(name, text);
        let run = folder.run(LINE);
        assert_eq!(run.status, 1, "{}", run.err);
        assert_says(&run.err, &[cause]);
    };
    refused("features.csv", "time,feature,u,v\n1.0,1,320,240\n", "focal length");
    refused("features.csv", "time,feature,u,v\n1.0,1,0.1,0.2\n", "could not start");
    refused("features.csv", "time,feature,u,v\n900.0,1,0.1,0.2\n", "same clock");
    refused("camera.csv", "x,y,z,qw,qx,qy,qz\n0,0,0,1,0,0,0\n1,0,0,1,0,0,0\n", "2 poses");
    assert_eq!(folder.run("vio imu.csv features.csv").status, 2);
}

#[test]
#[ignore = "needs recordings"]
fn recordings_of_a_drone_give_its_track() {
    let logs =
        "DATA/euroc/imu.csv DATA/euroc/features.csv --camera-pose DATA/euroc/camera_pose.csv";
    let run = Folder::with(&[]).ok(&format!("vio {logs} --truth DATA/euroc/truth.csv"));
    assert!(run.number("RMSE") <= 0.027 && run.number("over") > 590.0, "{}", run.out);
    assert!(!run.err.contains("warning"), "{}", run.err);
}
