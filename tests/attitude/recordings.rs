//! Scores on eight trials of BROAD and a drive of KITTI, in the folder that `EQF_DATA` names.

use std::path::{Path, PathBuf};

use eqf::logs::{Attitude, Imu, Options, Reader, Record};
use eqf::models::attitude::Settings;
use eqf::prelude::*;

use crate::program::attitude;
use crate::support::*;

/// The mean RMSE of VQF 2.1.2, online and with its defaults, in degrees.
const VQF: f64 = 2.01;

fn data() -> PathBuf {
    std::env::var_os("EQF_DATA").expect("set EQF_DATA to the folder of recordings").into()
}

fn trials() -> [PathBuf; 8] {
    [
        "02_undisturbed_slow_rotation_B",
        "07_undisturbed_fast_rotation_B",
        "08_undisturbed_fast_rotation_with_breaks_A",
        "11_undisturbed_slow_translation_B",
        "16_undisturbed_fast_translation_B",
        "25_disturbed_tapping_B",
        "30_disturbed_stationary_magnet_C",
        "33_disturbed_attached_magnet_2cm",
    ]
    .map(|trial| data().join("broad").join(trial))
}

/// Prints a row of scores, and returns their mean.
fn report(name: &str, scores: [f64; 8]) -> f64 {
    let mean = scores.iter().sum::<f64>() / 8.0;
    println!("| {name} | {} | {mean:.2} |", scores.map(|score| format!("{score:.2}")).join(" | "));
    mean
}

#[test]
#[ignore = "needs recordings"]
fn the_example_is_a_quarter_below_vqf_on_the_recordings() {
    let scores = trials().map(|trial| {
        let score = attitude(&[&trial.join("imu.csv"), &"--truth", &trial.join("truth.csv")]);
        score.unwrap().unwrap().rmse
    });
    assert_below(report("`eqf`", scores), 0.75 * VQF);
}

fn read<R: Record>(path: PathBuf) -> impl Iterator<Item = R> {
    Reader::open(path, &Options::new()).unwrap().map(Result::unwrap)
}

/// A trial at a quarter of its rate, as a sensor that averages would give it.
fn decimated(trial: &Path) -> Vec<Sample> {
    let rows: Vec<Imu> = read(trial.join("imu.csv")).collect();
    let mut truth = read::<Attitude>(trial.join("truth.csv")).peekable();
    let sample = |group: &[Imu; 4]| {
        let last = group[3];
        while truth.next_if(|truth| truth.time < last.time).is_some() {}
        Sample {
            time: last.time.seconds_since(rows[0].time),
            gyro: group.iter().map(|row| row.gyro.unwrap() / 4.0).sum(),
            accel: group.iter().map(|row| row.accel.unwrap() / 4.0).sum(),
            mag: last.mag,
            truth: truth
                .next_if(|truth| truth.time == last.time)
                .map(|truth| truth.quaternion.into()),
        }
    };
    rows.as_chunks().0.iter().map(sample).collect()
}

#[test]
#[ignore = "needs recordings"]
fn altered_recordings_are_tracked_too() {
    let trials = trials().map(|trial| decimated(&trial));
    let scores = |alter: &dyn Fn(usize, Sample) -> Option<Sample>, score: &dyn Fn(Run) -> f64| {
        trials.each_ref().map(|trial| {
            let altered = trial.iter().enumerate().filter_map(|(k, &sample)| alter(k, sample));
            score(run(&altered.collect::<Vec<_>>()))
        })
    };

    let whole = |name, alter: &dyn Fn(usize, Sample) -> Sample| {
        let scores = scores(&|k, sample| Some(alter(k, sample)), &|run| run.rmse(..));
        assert_below(report(name, scores), 0.9 * VQF);
    };
    whole("nothing more", &|_, s| s);
    whole("magnetometer at 10 Hz", &|k, s| Sample { mag: s.mag.filter(|_| k % 7 == 0), ..s });
    whole("2.3°/s more bias on each axis", &|_, s| Sample { gyro: s.gyro.add_scalar(0.04), ..s });

    let tilts = scores(&|_, s| Some(Sample { mag: None, ..s }), &|run| run.tilt_rmse(..));
    assert_below(report("no magnetometer; tilt only", tilts), 0.8);

    let recovery = |name, from: f64, alter: &dyn Fn(Sample) -> Option<Sample>| {
        let scores = scores(&|_, sample| alter(sample), &|run| run.rmse(from..));
        assert_below(report(name, scores), VQF);
    };
    recovery("start at 55 s; scored from 65 s", 65.0, &|s| (s.time > 55.0).then_some(s));
    recovery("gap from 85 s to 86 s; scored from 95 s", 95.0, &|s| {
        (!(85.0..86.0).contains(&s.time)).then_some(s)
    });
    recovery("18 µT more until 20 s; scored from 70 s", 70.0, &|s| {
        let extra = if s.time < 20.0 { Vector3::new(12.0, 8.0, -10.0) } else { Vector3::zeros() };
        Some(Sample { mag: s.mag.map(|field| field + extra), ..s })
    });
}

#[test]
#[ignore = "needs recordings"]
fn the_vehicle_settings_keep_the_recordings_car_near_level() {
    let rows: Vec<Imu> = read(data().join("kitti/imu.csv")).collect();
    let level = |row: &Imu| Sample {
        time: row.time.seconds_since(rows[0].time),
        gyro: row.gyro.unwrap(),
        accel: row.accel.unwrap(),
        mag: None,
        truth: Some(SO3::identity()),
    };
    let samples: Vec<_> = rows.iter().map(level).collect();
    let [default, vehicle] = [Settings::default(), Settings::vehicle()]
        .map(|settings| run_with(settings, &samples).tilt_rmse(..));
    println!("car, from level: {default:.1}° by default, {vehicle:.1}° as a vehicle");
    assert_below(vehicle, 5.0);
}
