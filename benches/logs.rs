//! Reading a log against filtering it, and the reader's memory at two lengths.
//! `cargo bench --bench logs` prints the table of `docs/logs.md`.

#[path = "../tests/common/mod.rs"]
mod common;
#[allow(dead_code, reason = "the tests write more kinds of message")]
#[path = "../tests/logs/stream/write/mod.rs"]
mod write;

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Instant;

use common::models::InsTwoFrame;
use eqf::logs::{Reading, Recording, Sample};
use eqf::models::inertial::{Imu, Navigator, Settings, TwoFrame};
use eqf::prelude::*;
use write::text::{
    GPX_START, POS_HEADER, SUNDAY, gpx_point, imu_table, nmea_epoch, pos_epoch, ubx_epoch,
};

const SAMPLES_A_MINUTE: u32 = 6000;

/// The files of a drive with so many samples of the IMU.
type Writer = Box<dyn Fn(u32) -> Vec<Vec<u8>>>;

fn writers() -> Vec<(String, Writer)> {
    let beside_table = |header: &'static str, epoch: fn(u32, f64) -> Vec<u8>| -> Writer {
        Box::new(move |samples| {
            let fixes = (0..samples / 20).flat_map(|k| epoch(200 * k, 48.0 + f64::from(k) * 1e-6));
            let table = imu_table("time (UTC)", SUNDAY, samples);
            vec![table.into(), header.bytes().chain(fixes).collect()]
        })
    };
    let mut writers = vec![
        ("CSV and RTKLIB".into(), beside_table(POS_HEADER, |t, north| pos_epoch(t, north).into())),
        ("CSV and NMEA".into(), beside_table("", |t, north| nmea_epoch(t, north).into())),
        ("CSV and UBX".into(), beside_table("", ubx_epoch)),
        ("CSV and GPX".into(), beside_table(GPX_START, |t, north| gpx_point(t, north).into())),
    ];
    for format in write::FORMATS {
        // Chunks of 768 KiB, as `rosbag record` makes them.
        let writer = move |samples| vec![write::drive(format, samples, 2100)];
        writers.push((format!("{format:?}"), Box::new(writer)));
    }
    writers
}

fn save(folder: &Path, writer: &Writer, minutes: u32) -> Recording {
    let save = |(bytes, index): (Vec<u8>, u32)| -> PathBuf {
        let path = folder.join(format!("{minutes}-{index}"));
        std::fs::write(&path, bytes).unwrap();
        path
    };
    Recording::new(writer(minutes * SAMPLES_A_MINUTE).into_iter().zip(0..).map(save))
}

fn read(recording: &Recording) {
    recording.stream().unwrap().for_each(|sample| _ = black_box(sample.unwrap()));
}

/// The least that can be called filtering: 15 states, a predict for each sample and an update for
/// each fix.
fn filter(samples: &[Sample]) {
    let (attitude, zero) = (SO3::identity(), Vector3::zeros());
    let guess =
        InsTwoFrame { attitude, velocity: zero, position: zero, gyro_bias: zero, accel_bias: zero };
    let mut filter = Eqf::new(guess, Noise::std(0.3)).unwrap();
    let mut frame = None;
    for sample in samples {
        if let Reading::Imu(imu) = sample.reading {
            let input = common::models::Imu { gyro: imu.gyro, accel: imu.accel };
            filter.predict(&input, Noise::std(0.05), 0.01).unwrap();
        } else if let Reading::Fix(fix) = sample.reading {
            filter.update(|x| x.position, &fix.position_in(&mut frame), Noise::std(1.0)).unwrap();
        }
    }
    black_box(filter);
}

fn navigate(samples: &[Sample]) {
    let mut navigator = Navigator::<TwoFrame<f64>>::new(Settings::default()).unwrap();
    let mut frame = None;
    for sample in samples {
        let time = sample.time.seconds_since(samples[0].time);
        if let Reading::Imu(imu) = sample.reading {
            navigator.push_imu(time, &Imu { gyro: imu.gyro, accel: imu.accel }).unwrap();
        } else if let Reading::Fix(fix) = sample.reading {
            navigator.push_fix(time, &fix.position_in(&mut frame)).unwrap();
        }
    }
    black_box(navigator);
}

/// The jobs take turns, and each keeps its quickest, in nanoseconds for a sample of the IMU.
fn race<const N: usize>(samples: u32, jobs: [&dyn Fn(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..5 {
        for (best, job) in best.iter_mut().zip(jobs) {
            let began = Instant::now();
            job();
            *best = best.min(began.elapsed().as_secs_f64() * 1e9 / f64::from(samples));
        }
    }
    best
}

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|a| !a.starts_with('-')).collect();
    println!("format             ns to read  over a filter  over the navigator  MB at 10, 100 min");
    for (name, writer) in writers() {
        if !wanted.iter().all(|part| name.contains(part)) {
            continue;
        }
        let folder = tempfile::tempdir().unwrap();
        let logs = [10, 100].map(|minutes| save(folder.path(), &writer, minutes));
        let samples: Vec<Sample> = logs[0].stream().unwrap().map(Result::unwrap).collect();
        let jobs: [&dyn Fn(); _] =
            [&|| read(&logs[0]), &|| filter(&samples), &|| navigate(&samples)];
        let [reading, filtering, navigating] = race(10 * SAMPLES_A_MINUTE, jobs);
        let [short, long] =
            logs.map(|log| allocation_counter::measure(|| read(&log)).bytes_max as f64 / 1e6);
        let (bare, whole) = (reading / filtering, reading / navigating);
        println!("{name:<18} {reading:>10.0} {bare:>14.2} {whole:>19.2} {short:>10.2} {long:>7.2}");
    }
}
