//! What phyphox and Sensor Logger export.

use std::io::{Cursor, Write};

use approx::assert_abs_diff_eq;
use eqf::logs::SensorKind::{Barometer, Imu, Magnetometer};
use eqf::logs::{Clock, ErrorKind, Height, Magnetic, Pressure, Reading, Recording};
use eqf::nalgebra::{Vector2, Vector3};
use proptest::prelude::*;
use proptest::sample::Index;

use super::{Read, assert_accuracy, config, place, read};
use crate::support::assert_says;

type Files = Vec<(&'static str, String)>;

fn folder(files: &Files) -> Result<Read, eqf::logs::Error> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    read(Recording::new([folder.path()]).paired())
}

/// Each export is of a phone that lies face up, in the same place.
#[track_caller]
fn assert_is_the_phone(read: &Read) {
    let imu = read.of(Imu);
    assert_eq!((imu.len(), imu[1].0 - imu[0].0), (3, 10_000));
    assert_abs_diff_eq!(imu[2].1.gyro().unwrap(), Vector3::new(0.1, 0.2, 0.3));
    assert_abs_diff_eq!(imu[2].1.accel().unwrap(), Vector3::new(0.5, 0.0, 9.8), epsilon = 1e-4);
    let field = Magnetic::new(Vector3::new(20.0, 1.0, -40.0));
    assert_eq!(read.of(Magnetometer)[0].1, Reading::Magnetometer(field));
    assert_eq!(read.of(Barometer)[0].1, Reading::Barometer(Pressure::new(95_000.0)));
    let fix = read.fixes()[0];
    assert_eq!(place(&fix), [48.25, -11.5, 547.5]);
    assert_abs_diff_eq!(fix.ground_velocity.unwrap(), Vector2::new(2.0, 0.0), epsilon = 1e-12);
    assert_accuracy(&fix, 4.0, 6.0);
}

fn phyphox(is_apple: bool) -> Files {
    let table = |names: &str, row: &str| {
        let rows = ["1.0E-2", "2.0E-2", "3.0E-2"].map(|time| format!("{time},{row}\n"));
        format!("\"Time (s)\",\"{}\"\n{}", names.replace(',', "\",\""), rows.concat())
    };
    let axes = |stem: &str, unit: &str, row: &str| {
        let name = |axis: &str| match is_apple {
            true => format!("{} ({unit})", axis.to_uppercase()),
            false => format!("{stem} {axis} ({unit})"),
        };
        table(&["x", "y", "z"].map(name).join(","), row)
    };
    let location = format!(
        "Latitude (°),Longitude (°),Height (m),Velocity (m/s),Direction (°),\
         Horizontal Accuracy (m),Vertical Accuracy ({})",
        if is_apple { "°" } else { "m" }
    );
    vec![
        ("Accelerometer.csv", axes("Acceleration", "m/s^2", "5.0E-1,0.0E0,9.8E0")),
        (
            if is_apple { "Linear Accelerometer.csv" } else { "Linear Acceleration.csv" },
            axes("Linear Acceleration", "m/s^2", "5.0E-1,0.0E0,0.0E0"),
        ),
        ("Gyroscope.csv", axes("Gyroscope", "rad/s", "1.0E-1,2.0E-1,3.0E-1")),
        ("Magnetometer.csv", axes("Magnetic field", "µT", "2.0E1,1.0E0,-4.0E1")),
        ("Barometer.csv", table(if is_apple { "X (hPa)" } else { "Pressure (hPa)" }, "9.5E2")),
        ("Light.csv", table("Illuminance (lx)", "1.0E2")),
        ("Location.csv", table(&location, "4.825E1,-1.15E1,5.475E2,2.0E0,9.0E1,4.0E0,6.0E0")),
    ]
}

#[test]
fn phyphox_needs_no_options_in_any_of_its_formats() {
    for is_apple in [false, true] {
        for (separator, mark) in [(",", "."), ("\t", "."), (";", "."), ("\t", ","), (";", ",")] {
            let mut files = phyphox(is_apple);
            files.iter_mut().for_each(|(_, t)| *t = t.replace(',', separator).replace('.', mark));
            assert_is_the_phone(&folder(&files).unwrap());
        }
    }
}

fn sensor_logger(platform: &str, standardised: bool) -> Files {
    let table = |names: &str, row: &str| {
        let rows = [1, 2, 3].map(|k| format!("17045856000{k}0000100,0.0{k},{row}\n"));
        format!("time,seconds_elapsed,{names}\n{}", rows.concat())
    };
    let sign = if platform == "ios" && !standardised { -1.0 } else { 1.0 };
    let force = |z: f64, x: f64| table("z,y,x", &format!("{},0,{}", sign * z, sign * x));
    let g = if sign < 0.0 { 9.80665 } else { 1.0 };
    let location = "bearingAccuracy,speedAccuracy,verticalAccuracy,horizontalAccuracy,speed,\
                    bearing,altitude,longitude,latitude";
    let wrist =
        "rotationRateX,rotationRateY,rotationRateZ,accelerationX,accelerationY,accelerationZ";
    vec![
        ("Accelerometer.csv", force(0.0, 0.5)),
        ("Gravity.csv", force(9.8, 0.0)),
        ("AccelerometerUncalibrated.csv", force(9.8 / g, 0.5 / g)),
        ("Gyroscope.csv", table("z,y,x", "0.3,0.2,0.1")),
        ("GyroscopeUncalibrated.csv", table("z,y,x", "0.4,0.3,0.2")),
        ("Magnetometer.csv", table("z,y,x", "-40,1,20")),
        ("MagnetometerUncalibrated.csv", table("z,y,x", "300,200,100")),
        ("Barometer.csv", table("relativeAltitude,pressure", "0,950")),
        ("Orientation.csv", table("yaw,qx,qz,roll,qw,qy,pitch", "0,0,0,0,1,0,0")),
        ("Location.csv", table(location, "-1,0.5,6,4,2,90,547.5,-11.5,48.25")),
        ("Microphone.csv", table("dBFS", "-40")),
        ("WristMotion.csv", table(wrist, "1,1,1,0,0,0")),
        ("Annotation.csv", String::new()),
        ("Metadata.csv", format!("version,platform,standardisation\n3,{platform},{standardised}")),
    ]
}

#[test]
fn sensor_logger_gives_the_specific_force_on_every_platform() {
    for (platform, standardised) in [("android", false), ("ios", false), ("ios", true)] {
        let mut files = sensor_logger(platform, standardised);
        let read = folder(&files).unwrap();
        assert_is_the_phone(&read);
        assert_eq!((read.clock, read.fixes()[0].height), (Clock::Utc, Height::Ellipsoid));
        assert_eq!(read.samples[0].time.nanos(), 1_704_585_600_010_000_100);

        // The uncalibrated accelerometer serves where gravity was not recorded.
        files.retain(|(name, _)| *name != "Gravity.csv");
        assert_is_the_phone(&folder(&files).unwrap());
        files.truncate(1);
        assert_says(folder(&files).unwrap_err(), &["it lacks gravity"]);
    }
}

#[test]
fn stamps_that_a_spreadsheet_rounded_give_way_to_the_seconds_elapsed() {
    let mut files = sensor_logger("ios", false);
    for (_, text) in &mut files {
        *text = (1..=3).fold(text.clone(), |text, k| {
            text.replace(&format!("17045856000{k}0000100"), "1.70459E+18")
        });
    }
    assert_is_the_phone(&folder(&files).unwrap());
}

fn zipped(files: &Files) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn archive(bytes: Vec<u8>) -> Result<Read, eqf::logs::Error> {
    read(Recording::default().bytes("run.zip", bytes).paired())
}

#[test]
fn an_export_need_not_be_unpacked() {
    let mut files = phyphox(false);
    files.push(("meta/time.csv", "time,x,y\n0,bad,cell\n".into()));
    assert_is_the_phone(&archive(zipped(&files)).unwrap());
    assert_is_the_phone(&archive(zipped(&sensor_logger("ios", false))).unwrap());

    files[2].1 += "4.0E-2,1,oops,3\n";
    assert_says(archive(zipped(&files)).unwrap_err(), &["run.zip", "Gyroscope.csv, line 5"]);
    let workbook = zipped(&vec![("[Content_Types].xml", "<Types/>".into())]);
    assert_says(archive(workbook).unwrap_err(), &["export it as CSV"]);

    let mut bomb = zipped(&vec![("a.csv", "0".into())]);
    let entry = bomb.windows(4).position(|magic| magic == b"PK\x01\x02").unwrap();
    bomb[entry + 27] = 0x7f;
    assert_eq!(archive(bomb).unwrap_err().kind(), ErrorKind::Limit);
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_damaged_archive_is_refused_or_reads_right(at: Index, byte: u8) {
        let mut bytes = zipped(&vec![phyphox(false).swap_remove(2)]);
        *at.get_mut(&mut bytes) = byte;
        match archive(bytes) {
            Ok(read) => prop_assert_eq!(read.millis(0), [10, 20, 30]),
            Err(error) => assert_says(error, &["run.zip"]),
        }
    }
}
