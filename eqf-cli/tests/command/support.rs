//! A folder to run the command in, and small logs with a known truth.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use eqf::nalgebra::{UnitQuaternion, Vector3};

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: status.code().expect("a signal ended it"), out, err }
    }
}

impl Run {
    /// The number after a word on standard output, such as `RMSE`.
    pub fn number(&self, word: &str) -> f64 {
        let mut words = self.out.split_whitespace().skip_while(|other| *other != word);
        words.nth(1).and_then(|number| number.parse().ok()).expect(&self.out)
    }
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Table {
        Table::new(&self.text(name))
    }

    /// `eqf` with these words, in the folder. `DATA/` is the folder of the recordings.
    pub fn command(&self, line: &str) -> Command {
        let word = |word: &str| match word.strip_prefix("DATA/") {
            Some(name) => data().join(name),
            None => word.into(),
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_eqf"));
        command.args(line.split_whitespace().map(word)).current_dir(&self.0);
        command
    }

    pub fn run(&self, line: &str) -> Run {
        self.command(line).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.status, 0, "eqf {line}\n{}", run.err);
        run
    }
}

pub fn data() -> PathBuf {
    let folder =
        std::env::var_os("EQF_DATA").expect("set EQF_DATA to the folder of the recordings");
    std::path::absolute(folder).unwrap()
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    /// A cell that is no number is NaN.
    pub fn new(text: &str) -> Self {
        let mut lines = text.lines();
        let header = lines.next().unwrap().split(',').map(String::from).collect();
        let cells = |row: &str| row.split(',').map(|c| c.parse().unwrap_or(f64::NAN)).collect();
        Self { header, rows: lines.map(cells).collect() }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.header.iter().position(|other| other == name).expect(name);
        self.rows.iter().map(|row| row[index]).collect()
    }
}

#[track_caller]
pub fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Something like noise, from −1 to 1.
pub fn jitter(index: u32, axis: usize) -> f64 {
    ((f64::from(index) * 12.9898 + axis as f64 * 78.233).sin() * 43_758.545_3).fract()
}

fn cells(vector: Vector3<f64>, noise: f64, index: u32) -> String {
    (0..3).map(|axis| format!(",{:.6}", vector[axis] + noise * jitter(index, axis))).collect()
}

/// 2024-01-01 00:00:00, as Unix time.
pub const NEW_YEAR: f64 = 1_704_067_200.0;
/// Metres in a degree of the equator.
pub const DEGREE: f64 = 6_378_137.0 * std::f64::consts::PI / 180.0;

/// How far east a car on the equator is of the date line, which it crosses after about 30 s.
pub fn east(seconds: f64) -> f64 {
    10.0 * (seconds - 30.0) + 8.0 * (0.5 * seconds).sin()
}

/// A minute of that car's IMU, at 50 Hz.
pub fn car_imu() -> String {
    let mut text = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n".to_owned();
    for index in 0..=3000 {
        let seconds = f64::from(index) / 50.0;
        let force = Vector3::new(-2.0 * (0.5 * (seconds - 0.01)).sin(), 0.0, 9.7803);
        let (gyro, accel) =
            (cells(Vector3::zeros(), 1e-3, index), cells(force, 0.02, index + 9999));
        writeln!(text, "{:.2}{gyro}{accel}", NEW_YEAR + seconds).unwrap();
    }
    text
}

/// Its fixes, at 1 Hz, with the metres to the north that `error` gives for each second.
pub fn car_fixes(error: impl Fn(u32) -> f64) -> String {
    let mut text = "time,latitude,longitude,height\n".to_owned();
    for second in 0..=60 {
        let longitude = (east(second.into()) / DEGREE + 360.0) % 360.0 - 180.0;
        let (time, latitude) = (NEW_YEAR + f64::from(second), error(second) / 110_574.3);
        writeln!(text, "{time},{latitude:.9},{longitude:.9},5").unwrap();
    }
    text
}

pub fn car() -> Folder {
    Folder::with(&[("imu.csv", &car_imu()), ("gnss.csv", &car_fixes(|_| 0.0))])
}

/// The attitude of a sensor that is slowly turned about, at no more than 36°/s.
pub fn turned(seconds: f64) -> UnitQuaternion<f64> {
    let wave = |size: f64, rate: f64| size * (rate * seconds).sin();
    UnitQuaternion::from_euler_angles(wave(0.5, 0.7), wave(0.6, 0.5), wave(0.9, 0.3))
}

/// Half a minute of its gyroscope at 100 Hz, its accelerometer at 80 Hz and its magnetometer at
/// 50 Hz, each as a table with its own stamps. `alter` gets each file's number and each reading.
pub fn turned_sensors(alter: impl Fn(usize, Vector3<f64>) -> Vector3<f64>) -> Folder {
    let folder = Folder::with(&[]);
    let sensors = [("gyro", 100, 1e-3), ("accel", 80, 0.02), ("mag", 50, 0.1)];
    for (file, (name, rate, noise)) in sensors.into_iter().enumerate() {
        let mut text = format!("time,{name}_x,{name}_y,{name}_z\n");
        for index in 0..30 * rate {
            let dt = 1.0 / f64::from(rate);
            let seconds = f64::from(index) * dt + [0.002, 0.0, 0.004][file];
            let to_body = turned(seconds).inverse();
            let reading = match file {
                0 => -(to_body * turned(seconds - dt)).scaled_axis() / dt,
                1 => to_body * Vector3::new(0.0, 0.0, 9.81),
                _ => to_body * Vector3::new(0.0, 20.0, -44.0),
            };
            writeln!(text, "{seconds:.4}{}", cells(alter(file, reading), noise, index)).unwrap();
        }
        folder.write(&format!("{name}.csv"), &text);
    }
    folder
}
