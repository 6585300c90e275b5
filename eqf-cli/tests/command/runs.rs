//! The filtering commands: their inputs, their scores and their failures.

use std::fs;

use eqf::nalgebra::{Quaternion, UnitQuaternion};

use crate::support::*;

#[test]
fn with_no_files_each_runs_on_a_simulation() {
    let folder = Folder::with(&[]);
    for (command, rmse, column) in
        [("attitude", 1.0, "qw"), ("navigate", 1.0, "latitude"), ("ranging", 0.25, "heading")]
    {
        let run = folder.ok(&format!("{command} --out track.csv --plot run.svg --report run.html"));
        assert!(run.number("RMSE") < rmse, "{}", run.out);
        assert!(folder.table("track.csv").column(column).last().unwrap().is_finite());
        assert_says(&folder.text("run.svg"), &["±3σ", "truth"]);
        assert_says(&folder.text("run.html"), &["±3σ", run.out.trim()]);
    }
}

#[test]
fn smoothing_beats_filtering() {
    let folder = Folder::with(&[]);
    // From the wrong start the localiser is lost, and its run has two parts.
    for command in ["navigate", "ranging", "ranging --start 15,10,2"] {
        let [causal, smooth] = ["", "--smooth"].map(|flag| folder.ok(&format!("{command} {flag}")));
        assert!(
            smooth.number("median") < 0.8 * causal.number("median"),
            "{}{}",
            causal.out,
            smooth.out
        );
        assert_eq!(smooth.number("over"), causal.number("over"));
    }
}

#[test]
fn withheld_fixes_are_scored_and_never_seen() {
    let line = "navigate imu.csv gnss.csv --outages 5/20@25 --out track.csv";
    let folder = car();
    let clean = folder.ok(line);
    assert_says(&clean.out, &["over 10 withheld fixes, horizontal"]);
    assert!(clean.number("RMSE") < 2.0, "{}", clean.out);
    let track = folder.text("track.csv");

    let is_withheld = |second| matches!(second, 26..=30 | 46..=50);
    folder.write("gnss.csv", &car_fixes(|second| if is_withheld(second) { 300.0 } else { 0.0 }));
    assert_near(folder.ok(line).number("RMSE"), 300.0, 2.0);
    assert!(folder.text("track.csv") == track);
}

#[test]
fn a_truth_on_the_earth_is_scored_without_its_height() {
    let folder = car();
    let truth = car_fixes(|_| 40.0).replace(",5\n", ",900\n");
    let (header, rows) = truth.split_once('\n').unwrap();
    let late: Vec<_> = rows.lines().skip(20).collect();
    folder.write("truth.csv", &format!("{header}\n{}\n", late.join("\n")));
    let run = folder.ok("navigate imu.csv gnss.csv --truth truth.csv");
    assert_near(run.number("RMSE"), 40.0, 0.2);
    assert_says(&run.out, &["over 41 samples, horizontal"]);
}

#[test]
fn a_truth_is_brought_to_the_clock_of_the_run() {
    let folder = car();
    let truth = |heading: &str, late: f64| {
        let row = |second: u32| {
            let (second, time) = (f64::from(second), NEW_YEAR + f64::from(second));
            format!("{},{},0\n", time + late, east(second) - east(0.0))
        };
        // It has no height, which must not count as one of zero.
        folder.write(
            "truth.csv",
            &format!("{heading},x,y\n{}", String::from_iter((20..60).map(row))),
        );
    };
    // GPS time is 18 s ahead of UTC, in which the car covers 180 m.
    for (heading, late, flags) in [
        ("time (UTC)", -18.0, "--clock gps"),
        ("time", 18.0, "--clock utc --truth-clock gps"),
        ("time", 7.0, "--truth-shift -7"),
    ] {
        truth(heading, late);
        let run = folder.ok(&format!("navigate imu.csv gnss.csv --truth truth.csv {flags}"));
        assert!(run.number("max") < 1.0, "{flags}: {}", run.out);
        assert_says(&run.out, &["over 40 samples, horizontal"]);
    }
}

#[test]
fn an_attitude_comes_from_a_file_for_each_sensor_or_their_folder() {
    let folder = turned_sensors(|_, reading| reading);
    let listed = folder.ok("attitude mag.csv accel.csv gyro.csv --out -").out;
    assert!(folder.ok("attitude . --out -").out == listed);
    let table = Table::new(&listed);
    assert_eq!(table.rows.len(), 3000);
    let [time, w, x, y, z] = ["time", "qw", "qx", "qy", "qz"].map(|name| table.column(name)[2999]);
    let error =
        UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z)).angle_to(&turned(time));
    assert!(error.to_degrees() < 2.0, "{error}");
    let without = folder.ok("attitude accel.csv gyro.csv --out -").out;
    assert!(folder.ok("attitude . --no-mag --out -").out == without);
}

#[test]
fn a_failed_run_says_why_and_changes_no_file() {
    let folder = car();
    folder.write("bad.csv", &car_imu().replace("1704067250.00,", "1704067250.00,?"));
    folder.write("late.csv", "time,latitude,longitude\n1800000000,1,1\n1800000001,1,1\n");
    folder.write("local.csv", "time,x,y,z\n1704067201,0,0,0\n1704067202,10,0,0\n");
    let old = ["old.csv", "old.html", "old.kml"];
    old.iter().for_each(|name| folder.write(name, "old"));
    for (line, status, says) in [
        ("navigate bad.csv gnss.csv --out old.kml", 1, "bad.csv, line 2502"),
        ("navigate bad.csv gnss.csv", 1, "--skip-damage"),
        ("navigate imu.csv absent.csv", 1, "absent.csv"),
        ("navigate imu.csv", 1, "fixes"),
        ("navigate imu.csv late.csv", 1, "--gnss-shift"),
        ("navigate imu.csv gnss.csv --truth late.csv", 1, "--truth-time-unit"),
        ("navigate imu.csv gnss.csv --outages 5/20@99", 1, "no fix was withheld"),
        ("navigate imu.csv local.csv --out old.kml", 1, "latitude and longitude"),
        ("navigate imu.csv gnss.csv --out gnss.csv", 1, "is an input"),
        ("navigate imu.csv gnss.csv --out ./old.csv", 1, "same file"),
        ("navigate imu.csv gnss.csv --out new.xlsx", 1, ".geojson"),
        ("navigate imu.csv gnss.csv --out absent/new.csv", 1, "cannot write"),
        ("navigate imu.csv gnss.csv --every 0", 1, "positive"),
        ("navigate --gyro-noise -1", 1, "gyro_noise"),
        ("navigate --truth gnss.csv", 1, "--truth needs a log"),
        ("navigate --outages 45/15", 2, "shorter than its period"),
        ("navigate --outages 15", 2, "15/45"),
        ("attitude gnss.csv", 1, "gyroscope"),
        ("attitude imu.csv --truth gnss.csv", 1, "no attitude"),
        ("ranging imu.csv", 2, "--start"),
    ] {
        let run = folder.run(&format!("{line} --out old.csv --report old.html"));
        assert_eq!(run.status, status, "{line}\n{}", run.err);
        assert_says(&run.err, &["error: ", says]);
        assert_eq!(old.map(|name| folder.text(name)), ["old"; 3], "{line}");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 8, "{line}");
    }
    let run = folder.ok("navigate bad.csv gnss.csv --skip-damage");
    assert_eq!(run.err.matches("skipped 1 damaged").count(), 1, "{}", run.err);
}
