//! The application layer, through a program that takes one log of positions for its estimate.

use std::fs;
use std::process::ExitCode;

use approx::assert_relative_eq;
use clap::{CommandFactory, Parser};
use eqf::app::console::exit_status;
use eqf::app::flags::{ColumnFlags, OutputFlags, TruthFlags};
use eqf::app::ranging::Inputs;
use eqf::app::{Estimate, Journal, Landmark, Log, Results, RunError, Schema, Score, Sink, Subject};
use eqf::logs::{Attitude, Beacon, Imu, Position, Stamp};
use eqf::nalgebra::{Isometry3, Matrix2, Matrix3, UnitQuaternion, Vector2, Vector3};
use tempfile::TempDir;

use crate::support::*;

#[derive(Parser)]
struct Args {
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    truth: TruthFlags<Position>,
    #[command(flatten)]
    gnss: ColumnFlags<Position>,
    #[command(flatten)]
    imu: ColumnFlags<Imu>,
    #[command(flatten)]
    beacons: ColumnFlags<Beacon>,
}

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Words with a dot are files in the folder.
    fn args(&self, flags: &str) -> Args {
        let word =
            |word: &str| if word.contains('.') { self.0.path().join(word) } else { word.into() };
        Args::try_parse_from(["program"].into_iter().chain(flags.split_whitespace()).map(word))
            .unwrap()
    }

    fn run(&self, flags: &str) -> Result<Option<Score>, RunError> {
        let args = self.args(flags);
        let log = args.gnss.open(&self.0.path().join("in.csv"))?;
        let mut results = args.output.results(log.path(), args.truth.open()?)?;
        results.begin(&Schema::new("Run", Subject::Position, &["extra"]))?;
        for fix in log {
            let fix = fix?;
            results.estimate(&Estimate::new(
                fix.time,
                fix.position,
                &Matrix3::identity(),
                &[7.0],
            ))?;
        }
        Ok(results.finish()?.pop())
    }
}

const LOG: &str = "t,x,y,z\n0.0,0,0,0\n1.00,10,0,0\n5,50,0,0\n";

#[test]
fn flags_name_columns_and_units() {
    Args::command().debug_assert();
    let folder = Folder::with(&[("in.csv", "a,b,c,d\n1500,100,200,300\n")]);
    assert_says(folder.run("").unwrap_err(), &["--gnss-time-column", "--gnss-position-columns"]);
    let flags = "--gnss-time-column a --gnss-time-unit ms --gnss-position-columns d,c,2 \
        --gnss-position-unit cm --out out.csv";
    folder.run(flags).unwrap();
    assert_eq!(folder.text("out.csv"), "time,x,y,z,extra\n1.500,3.0,2.0,1.0,7.0\n");
    folder.run(&format!("{flags} --format tum")).unwrap();
    assert!(folder.text("out.csv").ends_with("\n1.500 3.0 2.0 1.0 0.0 0.0 0.0 1.0\n"));
    assert_says(Args::try_parse_from(["p", "--gyro-unit", "g"]).err().unwrap(), &["deg/s"]);
}

#[test]
fn truth_is_matched_by_time() {
    // Before the start, on a stamp, between two, on a stamp, in a gap, on a stamp, after the end.
    let truth = "t,x,y,z\n-1,9,9,9\n0,0,1,0\n0.25,2.5,0,2\n1,10,3,4\n3,9,9,9\n5,40,0,0\n6,9,9,9\n";
    let folder = Folder::with(&[("in.csv", LOG), ("truth.csv", truth)]);
    let score = folder.run("--truth truth.csv --plot run.svg").unwrap().unwrap();
    assert_eq!((score.samples, score.median, score.max), (4, 3.5, 10.0));
    assert_relative_eq!(score.rmse, (130.0_f64 / 4.0).sqrt());
    assert_says(folder.text("run.svg"), &["±3σ", "truth", "z error (m)"]);
}

#[test]
fn an_attitude_is_scored_by_its_total_angle() {
    let time = Stamp::from_nanos(0);
    let truth = UnitQuaternion::from_euler_angles(0.3, -1.0, 2.0);
    let error = UnitQuaternion::from_scaled_axis(Vector3::new(3.0, 0.0, 4.0).map(f64::to_radians));
    let quaternion = UnitQuaternion::new_unchecked(-truth.into_inner());
    let log = Log::of([Attitude { time, quaternion }]);
    let mut results = Results::new(&[], &Journal::new()).score(log.into());
    results.begin(&Schema::new("", Subject::Attitude, &[])).unwrap();
    let pose = Isometry3::from_parts(Vector3::zeros().into(), truth * error);
    results.estimate(&Estimate::new(time, pose, &Matrix3::identity(), &[])).unwrap();
    assert_relative_eq!(results.finish().unwrap()[0].rmse, 5.0, epsilon = 1e-12);
}

#[test]
fn landmarks_are_written_and_drawn_and_their_names_stay_text() {
    let folder = Folder::with(&[]);
    let [map, report] = ["map.csv", "run.html"].map(|name| folder.0.path().join(name));
    let mut results =
        Results::new(&[], &Journal::new()).map(&map).unwrap().report(&report).unwrap();
    results.begin(&Schema::new("<b>", Subject::PlanarPosition, &["a,b"])).unwrap();
    let start =
        Estimate::new(Stamp::from_nanos(0), Isometry3::identity(), &Matrix2::zeros(), &[0.0]);
    results.estimate(&start).unwrap();
    let covariance = Matrix2::new(4.0, -3.0, -3.0, 9.0);
    for name in ["-7", "=1+1", "oak, \"old\""] {
        results.landmark(&Landmark::new(name, Vector2::new(1.5, -2.0), covariance));
    }
    results.finish().unwrap();
    let rows = ["-7", "'=1+1", "\"oak, \"\"old\"\"\""]
        .map(|name| format!("{name},1.5,-2.0,2.0,3.0,-0.5\n"));
    let table = fs::read_to_string(map).unwrap();
    assert_eq!(table, format!("landmark,x,y,std_x,std_y,correlation\n{}", rows.concat()));
    assert_says(fs::read_to_string(report).unwrap(), &["landmarks, with 3σ", "<h1>&lt;b&gt;</h1>"]);
}

#[test]
fn a_failed_run_changes_no_file() {
    let folder = Folder::with(&[
        ("in.csv", LOG),
        ("old.csv", "old"),
        ("old.svg", "old"),
        ("late.csv", "t,x,y,z\n1000,0,0,0\n"),
        ("bad.csv", "t,x,y,z\n0,0,0,0\n8,0,0,0\n9,?,0,0\n"),
    ]);
    for (flags, says) in [
        ("--out old.csv --plot old.svg --truth late.csv", "--truth-time-unit"),
        ("--out old.csv --plot old.svg --truth bad.csv", "line 4, column 2"),
        ("--out old.csv --plot absent/new.svg", "cannot write"),
        ("--out old.csv --plot new.png", "SVG"),
        ("--out old.svg --format csv --plot old.svg", "same file"),
        ("--out in.csv", "is an input"),
        ("--out late.csv --truth late.csv", "is an input"),
    ] {
        assert_says(folder.run(flags).unwrap_err(), &[says]);
        assert_eq!(
            ["old.csv", "old.svg", "in.csv"].map(|name| folder.text(name)),
            ["old", "old", LOG]
        );
        assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 5);
    }
}

#[test]
fn logs_merge_by_time_and_slower_sensors_are_held() {
    let imu = format!("{HEADER}\n0,1,0,0,,,\n0.25,2,0,0,0,0,9\n0.5,3,0,0,,,\n0.75,,,,0,0,8\n");
    let folder = Folder::with(&[
        ("imu.csv", &imu),
        ("in.csv", "t,x,y,z\n0.5,1,0,0\n0.6,2,0,0\n0.7,3,0,0\n1,4,0,0\n"),
    ]);
    let (args, path) = (folder.args(""), folder.0.path());
    let mut fixes = args.gnss.open(&path.join("in.csv")).unwrap();
    let steps = args.imu.open(&path.join("imu.csv")).unwrap().steps().map(|step| {
        let step = step.unwrap();
        let due = std::iter::from_fn(|| fixes.next_until(step.time).unwrap()).count();
        (step.dt, step.gyro.x, step.accel.z, due)
    });
    assert_eq!(
        steps.collect::<Vec<_>>(),
        [(0.0, 2.0, 9.0, 0), (0.25, 3.0, 9.0, 1), (0.25, 3.0, 8.0, 2)]
    );
    assert_eq!(fixes.finish().unwrap(), 1);
}

#[test]
fn a_beacon_in_two_places_is_refused_at_its_line() {
    let folder = Folder::with(&[("b.csv", "beacon,x,y\n1,0,0\n2,5,5\n1,3,3\n")]);
    let list = folder.args("").beacons.table(&folder.0.path().join("b.csv"));
    let refusal = Inputs::open(&[list.clone(), list.clone(), list]).err().unwrap();
    assert_says(refusal, &["b.csv, line 4, column 1 (beacon)", "twice"]);
}

#[test]
fn the_exit_status_tells_a_bad_log() {
    let status = |text| exit_status(Folder::with(&[("in.csv", text)]).run(""));
    assert_eq!(status(LOG), ExitCode::SUCCESS);
    assert_eq!(status("t,x,y,z\n0,?,0,0\n"), ExitCode::FAILURE);
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_ends_the_run_without_a_panic() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (reader, writer) = std::io::pipe().unwrap();
    let path = format!("/dev/fd/{}", writer.as_raw_fd());
    let mut output = eqf::logs::Output::create(path, &[]).unwrap();
    drop(reader);
    output.write_all(b"row").unwrap();
    assert_eq!(exit_status(output.commit().map_err(Into::into)), ExitCode::from(141));
}
