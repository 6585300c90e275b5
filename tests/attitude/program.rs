//! The example, as it is run from the command line.

use std::ffi::OsStr;
use std::fs;

use clap::Parser;
use eqf::app::Score;
use tempfile::TempDir;

use crate::example::{self, Args};
use crate::support::*;

pub fn attitude(words: &[&dyn AsRef<OsStr>]) -> anyhow::Result<Option<Score>> {
    let words = words.iter().map(|word| word.as_ref());
    let args = Args::try_parse_from([OsStr::new("attitude")].into_iter().chain(words))?;
    Ok(example::run(&args)?.pop())
}

/// What the program writes for a log of these samples.
fn output(samples: &[Sample], flag: Option<&str>) -> anyhow::Result<String> {
    let folder = TempDir::new()?;
    let (log, out) = (folder.path().join("imu.csv"), folder.path().join("out.csv"));
    let mut text =
        "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z,mag_x,mag_y,mag_z\n".to_owned();
    for sample in samples {
        let cells = [Some(sample.gyro), Some(sample.accel), sample.mag]
            .map(|v| v.map_or(",,".into(), |v| format!("{},{},{}", v.x, v.y, v.z)));
        text += &format!("{},{}\n", sample.time, cells.join(","));
    }
    fs::write(&log, text)?;
    attitude(&[&log, &"--out", &out, &flag.unwrap_or("--format=csv")])?;
    Ok(fs::read_to_string(out)?)
}

#[test]
fn with_no_log_it_simulates_one_and_draws_it() {
    let folder = TempDir::new().unwrap();
    let plot = folder.path().join("plot.svg");
    assert_below(attitude(&[&"--plot", &plot]).unwrap().unwrap().rmse, 1.0);
    assert!(fs::read_to_string(plot).unwrap().contains("±3σ"));
}

#[test]
fn writes_the_attitude_for_every_sample_from_the_past_alone() {
    let mut samples = record(10.0, RATE, by_hand);
    samples.iter_mut().step_by(3).for_each(|sample| sample.mag = None);
    samples.insert(301, Sample { mag: samples[301].mag, ..samples[300] });
    let text = output(&samples, None).unwrap();
    assert!(text.starts_with("time,qw,qx,qy,qz\n"));
    assert_eq!(text.lines().count(), samples.len() + 1);
    assert!(text.starts_with(&output(&samples[..400], None).unwrap()));

    let last = text.lines().last().unwrap().split(',').map(|cell| cell.parse::<f64>().unwrap());
    let truth = eqf::nalgebra::UnitQuaternion::from(by_hand(10.0).attitude);
    for (found, expected) in last.zip([10.0, truth.w, truth.i, truth.j, truth.k]) {
        assert_below((found - expected).abs(), 0.015);
    }
}

#[test]
fn writes_tum_and_can_ignore_the_magnetometer() {
    let mut samples = record(2.0, RATE, by_hand);
    let tum = output(&samples, Some("--format=tum")).unwrap();
    let poses = tum.lines().filter(|line| !line.starts_with('#') && line.split(' ').count() == 8);
    assert_eq!(poses.count(), samples.len());

    let ignored = output(&samples, Some("--no-mag")).unwrap();
    samples.iter_mut().for_each(|sample| sample.mag = None);
    assert_eq!(ignored, output(&samples, None).unwrap());
}

#[test]
fn an_impossible_sample_is_refused_with_its_time() {
    let mut samples = record(2.0, RATE, by_hand);
    samples[75].gyro.x = 1e6;
    let message = format!("{:#}", output(&samples, None).unwrap_err());
    assert!(message.contains("at 1.5") && message.contains("gyroscope"), "{message}");
}
