//! `eqf tune`, and the files of settings.

use std::fmt::Write;
use std::path::Path;

use eqf::app::SettingsTable;
use eqf::models::{attitude, inertial, ranging, slam, vio};

use crate::support::*;

/// A setting's value in a file, and the standard error beside it.
#[track_caller]
pub fn setting(file: &str, name: &str) -> (f64, f64) {
    let line = file.lines().find_map(|line| line.strip_prefix(&format!("{name} = "))).expect(file);
    let mut numbers = line.split_whitespace().filter_map(|word| word.parse().ok());
    (numbers.next().expect(line), numbers.next().unwrap_or(f64::NAN))
}

#[test]
fn the_mowers_noise_is_found_and_its_file_is_read_back() {
    let (folder, poor) = (Folder::with(&[]), "--range-std 50 --slip 0.0003");
    let rest = "--start-heading-std 0.2 --turn-noise 0.003";
    let run =
        folder.ok(&format!("tune ranging {poor} {rest} --free range_std,slip --out mower.toml"));
    assert_says(&run.out, &["right size, white", "held out:"]);
    let file = folder.text("mower.toml");
    assert_says(&file, &["\nversion = 1\n", "# The wheels' slip (m/√m)\nslip = ", "# held out:"]);
    let mut flags = String::new();
    for (name, truth) in [("range_std", 0.5), ("slip", 0.03)] {
        let (value, error) = setting(&file, name);
        assert!((value - truth).abs() < 3.0 * error, "{file}");
        write!(flags, " --{} {value}", name.replace('_', "-")).unwrap();
    }

    let track = |flags: &str| folder.ok(&format!("ranging {flags} --out -")).out;
    assert!(track("--settings mower.toml") == track(&format!("{flags} {rest}")));
    assert!(track(&format!("{poor} --settings mower.toml")) == track(&format!("{poor} {rest}")));
    let score = |flags: &str| folder.ok(&format!("ranging {flags}")).number("RMSE");
    assert!(score("--settings mower.toml") < score(&format!("{poor} {rest}")) / 3.0);
}

#[test]
fn a_truth_is_tuned_against() {
    let folder = turned_sensors(|_, reading| reading);
    let mut truth = "time,qw,qx,qy,qz\n".to_owned();
    for seconds in (4..60).map(|half| f64::from(half) / 2.0) {
        let q = turned(seconds);
        writeln!(truth, "{seconds},{},{},{},{}", q.w, q.i, q.j, q.k).unwrap();
    }
    folder.write("truth.csv", &truth);
    let job = "attitude gyro.csv accel.csv mag.csv --truth truth.csv";
    let brief = "--free gyro_noise --hold-out 0 --max-runs 8";
    let run = folder.ok(&format!("tune {job} --gyro-noise 0.3 {brief} --out imu.toml"));
    assert!(setting(&folder.text("imu.toml"), "gyro_noise").0 < 0.1, "{}", run.out);
    assert_same_score(
        &run,
        "attitude (deg), against truth",
        &folder.ok(&format!("{job} --settings imu.toml")),
    );
}

/// The count and the size of the errors in the tuner's report are those that the command scores.
#[track_caller]
fn assert_same_score(tuned: &Run, name: &str, scored: &Run) {
    let row = tuned.out.lines().find_map(|line| line.strip_prefix(name)).expect(&tuned.out);
    let row: Vec<f64> = row.split_whitespace().map_while(|word| word.parse().ok()).collect();
    assert_eq!(row[0], scored.number("over"));
    assert_near(row[2], scored.number("RMSE"), 0.001 + 0.02 * row[2]);
}

#[test]
fn outages_are_scored_as_navigate_scores_them() {
    let folder = car();
    let job = "navigate imu.csv gnss.csv --outages 4/10@15";
    let brief = "--free accel_noise --hold-out 0 --max-runs 6";
    let run = folder.ok(&format!("tune {job} --accel-noise 3 {brief} --out car.toml"));
    assert_same_score(&run, "fix, withheld", &folder.ok(&format!("{job} --settings car.toml")));
}

/// Users keep these files, so the samples are never written again.
#[test]
fn files_of_version_1_are_read_whole() {
    fn read<S: SettingsTable>() -> S {
        let name = format!("tests/command/settings/{}-1.toml", S::MODEL);
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        let entries = |text: String| -> Vec<String> {
            let bare = text.lines().map(|line| line.split('#').next().unwrap().trim().to_owned());
            bare.filter(|line| line.contains('=') && !line.starts_with("version")).collect()
        };
        let settings = S::default().with_file(&path).unwrap();
        let written = entries(settings.to_toml());
        for entry in entries(std::fs::read_to_string(path).unwrap()) {
            assert!(written.contains(&entry), "`{entry}` is lost from {written:#?}");
        }
        settings
    }
    let mower: ranging::Settings = read();
    assert_eq!((mower.range_std, mower.turn_bias_walk), (0.4978, 1.67e-5));
    let car: inertial::Settings = read();
    assert_eq!((car.lever_arm.x, car.detect_wheels), (-0.8, false));
    assert_eq!(read::<attitude::Settings>().accel_noise, 2.0);
    assert_eq!(read::<slam::MapperSettings>().hypotheses, 3);
    assert_eq!(read::<vio::VioSettings>().max_landmarks, 25);
}

#[test]
fn several_recordings_are_tuned_together() {
    let imu = car_imu().lines().take(500).collect::<Vec<_>>().join("\n") + "\n";
    let folder = Folder::with(&[("monday.csv", &imu), ("tuesday.csv", &imu)]);
    let count = |logs: &str| {
        let line = format!("tune attitude {logs} --free accel_noise --hold-out 0 --max-runs 1");
        folder.ok(&line).number("velocity")
    };
    assert_eq!(count("--each monday.csv tuesday.csv"), 2.0 * count("monday.csv"));
}

#[test]
fn a_fault_in_a_file_is_named_with_its_line() {
    for (text, expected) in [
        (
            "# mine\n\ngyro_nois = 1e-3",
            "line 3: there is no setting `gyro_nois`; there are gyro_noise",
        ),
        (
            "fix_std = 1\ngyro_noise = \"low\"",
            "line 2: `gyro_noise` is \"low\", but must be a number",
        ),
        ("fix_std = 1\ngyro_noise = -1\ngravity = 9.8", "line 2: `gyro_noise` is -1"),
        ("gravity = nan\nfix_std = 1", "line 1: `gravity` is NaN"),
        ("\nlever_arm = [1, 2]", "line 2: `lever_arm` is [1, 2], but must be 3 numbers"),
        ("detect_wheels = 1", "line 1: `detect_wheels` is 1, but must be true or false"),
        ("fix_std = 1\nfix_std = 2", "line 2: this is not TOML: duplicate key"),
        ("fix_std = 1\ngravity 9.8", "line 2: this is not TOML"),
        ("fix_std = 1\n[imu]\ngyro_noise = 1", "line 2: there is no setting `imu`"),
        ("new_key = 1\nversion = 2", "line 2: the file is of version 2"),
        ("slip = 1\nmodel = \"ranging\"", "line 2: these settings are for \"ranging\""),
    ] {
        let run = Folder::with(&[("my.toml", text)]).run("navigate --settings my.toml");
        assert_eq!(run.status, 1, "{text}");
        assert_says(&run.err, &[&format!("error: my.toml, {expected}")]);
    }
}

#[test]
fn bad_requests_leave_the_files_alone() {
    let folder = car();
    folder.write("my.toml", "fix_std = 2");
    let logs = "imu.csv gnss.csv";
    for (line, expected) in [
        ("navigate --settings none.toml".to_owned(), "cannot read none.toml"),
        ("navigate --settings my.toml --out my.toml --format csv".to_owned(), "my.toml"),
        (format!("tune navigate {logs} --out imu.csv"), "imu.csv"),
        (format!("tune navigate {logs} --free gyro --out my.toml"), "there is no setting `gyro`"),
        (format!("tune navigate {logs} --free detect_wheels --out my.toml"), "holds no number"),
        (format!("tune navigate {logs} --outages 15/45 --out my.toml"), "and 4 are needed"),
        ("tune navigate imu.csv --out my.toml".to_owned(), "needs fixes"),
        ("tune allan imu.csv".to_owned(), "never still"),
    ] {
        let run = folder.run(&line);
        assert_eq!(run.status, 1, "{line}\n{}", run.err);
        assert_says(&run.err, &[expected]);
    }
    assert_eq!([folder.text("my.toml"), folder.text("imu.csv")], ["fix_std = 2".into(), car_imu()]);
}

#[test]
fn the_allan_deviation_is_of_the_rest_alone() {
    // The sign of the jitter changes slowly, and its size does not.
    let white = |index, axis| 2.0 * jitter(index, axis).abs() - 1.0;
    let mut text = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n".to_owned();
    for index in 0..12_000 {
        let time = f64::from(index) / 100.0;
        let turn = if (20.0..100.0).contains(&time) { 0.0 } else { (3.0 * time).sin() };
        let [gyro, accel] = [(0, 0.003), (3, 0.06)]
            .map(|(first, size)| [0, 1, 2].map(|axis| size * white(index, first + axis)));
        let ([p, q, r], [x, y, z]) = (gyro, accel);
        writeln!(text, "{time},{p},{q},{},{x},{y},{}", r + turn, z + 9.8).unwrap();
    }
    let folder = Folder::with(&[("imu.csv", &text)]);
    let run = folder.ok("tune allan imu.csv --plot allan.svg");
    assert!((70.0..80.0).contains(&run.number("for")), "{}", run.out);
    // A uniform noise has a standard deviation of its bound over √3.
    for (name, size) in [("gyro_noise", 0.003), ("accel_noise", 0.06)] {
        assert_near(run.number(name) * 10.0 * 3_f64.sqrt() / size, 1.0, 0.07);
    }
    assert_says(&folder.text("allan.svg"), &["Allan deviation (rad/s)"]);
}
