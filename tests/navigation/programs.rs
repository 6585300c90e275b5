//! The `inertial` and `ranging` programs, from their command lines to their files.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use eqf::app::Score;

use crate::drives::{Usual, below};
use crate::{inertial_example, ranging_example};

/// Words that end in `.csv` or `.svg` are files in the folder.
fn parse<A: Parser>(folder: &Path, line: &str) -> Result<A> {
    let is_file = |word: &str| word.ends_with(".csv") || word.ends_with(".svg");
    let words = line.split_whitespace().map(|w| if is_file(w) { folder.join(w) } else { w.into() });
    Ok(A::try_parse_from(words)?)
}

fn inertial(folder: &Path, line: &str) -> Result<Option<Score>> {
    Ok(inertial_example::run::<Usual>(&parse(folder, &format!("inertial {line}"))?)?.pop())
}

fn ranging(folder: &Path, line: &str) -> Result<Option<Score>> {
    Ok(ranging_example::run(&parse(folder, &format!("ranging {line}"))?)?.pop())
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn rows(path: PathBuf) -> (String, Vec<Vec<f64>>) {
    let text = fs::read_to_string(path).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let cells = |row: &str| row.split(',').map(|cell| cell.parse().unwrap()).collect();
    (header.into(), rows.lines().map(cells).collect())
}

#[test]
fn both_run_with_no_files_and_draw_their_bands() {
    let folder = folder(&[]);
    for (program, rmse) in [(inertial as fn(&Path, &str) -> _, 1.0), (ranging, 0.25)] {
        below(program(folder.path(), "--plot run.svg").unwrap().unwrap().rmse, rmse);
        assert!(fs::read_to_string(folder.path().join("run.svg")).unwrap().contains("±3σ"));
    }
}

#[test]
fn inertial_writes_a_row_for_every_sample() {
    let samples = (0..50).map(|index| format!("{},0,0,0,0,0,9.80665\n", f64::from(index) / 10.0));
    let imu = format!("time,gx,gy,gz,ax,ay,az\n{}", samples.collect::<String>());
    let gnss = "time,x,y,z\n0.95,10,5,1\n1.95,12,5,1\n2.95,14,5,1\n";
    let folder = folder(&[("imu.csv", &imu), ("gnss.csv", gnss)]);
    for flags in ["", "--smooth", "--lever-arm -0,0,0"] {
        inertial(folder.path(), &format!("imu.csv gnss.csv --out out.csv {flags}")).unwrap();
        let (header, rows) = rows(folder.path().join("out.csv"));
        assert!(header.starts_with("time,x,y,z,"));
        assert_eq!(rows.len(), 50);
        assert!(rows[9][1].is_nan() && rows[10][1].is_finite());
        below((rows[49][1] - 17.9).abs(), 0.05);
    }
}

const MOWER: [(&str, &str); 2] = [
    ("odometry.csv", "time,distance,turn\n0,0,0\n1,10,0\n2,10,0\n"),
    ("beacons.csv", "beacon,x,y\nbarn,100,0\ngate,0,50\n"),
];
const MOW: &str = "odometry.csv ranges.csv beacons.csv --start -5,0,0 --out out.csv";

#[test]
fn ranging_uses_a_range_at_its_own_time() {
    let ranges = ("ranges.csv", "time,beacon,range\n-9,barn,104\n0.5,barn,100\n1.25,barn,92.5\n");
    let folder = folder(&[MOWER[0], MOWER[1], ranges]);
    ranging(folder.path(), MOW).unwrap();
    let (header, rows) = rows(folder.path().join("out.csv"));
    assert!(header.starts_with("time,x,y,"));
    assert_eq!(rows.len(), 3);
    below((rows[2][1] - 15.0).abs(), 1e-6);
}

#[test]
fn an_unknown_beacon_is_named_with_its_line() {
    let ranges = ("ranges.csv", "time,beacon,range\n0.5,barn,100\n1.5,shed,9\n");
    let folder = folder(&[MOWER[0], MOWER[1], ranges]);
    let message = format!("{:#}", ranging(folder.path(), MOW).unwrap_err());
    for part in ["ranges.csv", "line 3", r#"beacon "shed" is not in"#, r#"["barn", "gate"]"#] {
        assert!(message.contains(part), "{message}");
    }
    assert!(!folder.path().join("out.csv").exists());
}

fn recordings(name: &str) -> PathBuf {
    let data = std::env::var_os("EQF_DATA").expect("set EQF_DATA to the folder of the recordings");
    Path::new(&data).join(name)
}

fn kitti(flags: &str) -> Score {
    let line = format!("imu.csv gnss_sparse.csv --truth gnss_withheld.csv {flags}");
    let score = inertial(&recordings("kitti"), &line).unwrap().unwrap();
    assert_eq!(score.samples, 421);
    score
}

#[test]
#[ignore = "needs recordings"]
fn kitti_recordings_beat_the_peers() {
    let score = kitti("");
    below(score.rmse, 2.5);
    below(score.median, 0.6);
    let free = kitti("--no-wheels");
    below(free.rmse, 7.40);
    below(free.median, 1.50);
    below(kitti("--smooth").rmse, 0.5);
}

#[test]
#[ignore = "needs recordings"]
fn plaza_recordings_beat_the_peers() {
    let line =
        "odometry.csv ranges.csv beacons.csv --start -34.2086,45.3008,1.1205 --truth truth.csv";
    let score = ranging(&recordings("plaza2"), line).unwrap().unwrap();
    assert_eq!(score.samples, 4090);
    below(score.rmse, 0.32);
}
