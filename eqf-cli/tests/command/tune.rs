//! `eqf tune`, and the files of settings.

use std::fmt::Write;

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
    let (folder, poor) = (Folder::with(&[]), "--range-std 50 --slip 0.0003 --turn-noise 0.3");
    let run = folder.ok(&format!("tune ranging {poor} --start-heading-std 0.2 --out mower.toml"));
    assert_says(&run.out, &["right size, white", "held out:"]);
    let file = folder.text("mower.toml");
    assert_says(&file, &["\nversion = 1\n", "# The wheels' slip (m/√m)\nslip = ", "# held out:"]);
    let mut flags = String::new();
    for (name, truth) in [("range_std", 0.5), ("slip", 0.03), ("turn_noise", 0.003)] {
        let (value, error) = setting(&file, name);
        assert!((value - truth).abs() < 3.0 * error, "{file}");
        write!(flags, " --{} {value}", name.replace('_', "-")).unwrap();
    }

    let track = |flags: &str| folder.ok(&format!("ranging {flags} --out -")).out;
    let walk = setting(&file, "turn_bias_walk").0;
    let rest = format!("--start-heading-std 0.2 --turn-bias-walk {walk}");
    assert!(track("--settings mower.toml") == track(&format!("{flags} {rest}")));
    assert!(track(&format!("{poor} --settings mower.toml")) == track(&format!("{poor} {rest}")));
    let score = |flags: &str| folder.ok(&format!("ranging {flags}")).number("RMSE");
    assert!(score("--settings mower.toml") < score(poor) / 3.0);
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
    let mut text = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n".to_owned();
    for index in 0..12_000 {
        let time = f64::from(index) / 100.0;
        let turn = if (20.0..100.0).contains(&time) { 0.0 } else { (3.0 * time).sin() };
        let [gyro, accel] = [(0, 0.003), (3, 0.06)]
            .map(|(first, size)| [0, 1, 2].map(|axis| size * jitter(index, first + axis)));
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
