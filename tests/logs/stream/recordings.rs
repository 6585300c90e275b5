//! Real logs, against the values that are published with them or that other readers give.

use approx::assert_abs_diff_eq;
use eqf::logs::SensorKind::{self, Barometer, Imu, Magnetometer, Wheels};
use eqf::logs::{Clock, FixStatus, Height, Reading, Recording, WarningKind};
use eqf::nalgebra::Vector3;

use super::{Read, assert_accuracy, place, read};
use crate::support::assert_says;

fn path(name: &str) -> String {
    let data = std::env::var("EQF_DATA").expect("EQF_DATA names the folder of recordings");
    format!("{data}/formats/{name}")
}

fn recording(name: &str) -> Recording {
    Recording::new([path(name)])
}

fn counts<const N: usize>(read: &Read, kinds: [SensorKind; N]) -> [usize; N] {
    kinds.map(|kind| read.of(kind).len())
}

#[track_caller]
fn assert_first_imu(read: &Read, micros: i64, gyro_x: f64, accel_z: f64) {
    let (time, reading) = &read.of(Imu)[0];
    assert_eq!(*time, micros);
    assert_abs_diff_eq!(reading.gyro().unwrap().x, gyro_x, epsilon = 1e-9);
    assert_abs_diff_eq!(reading.accel().unwrap().z, accel_z, epsilon = 1e-6);
}

#[test]
#[ignore = "needs EQF_DATA"]
fn px4_with_integer_fixes() {
    let read = read(recording("px4_v1.11.ulg")).unwrap();
    assert_eq!(
        counts(&read, [Imu, SensorKind::Fix, Magnetometer, Barometer]),
        [1298, 32, 319, 120]
    );
    assert_first_imu(&read, 20_326_716, 0.002_968_383, -9.634_243);
    let fix = read.fixes()[0];
    assert_eq!(
        (place(&fix), fix.height),
        ([63.417_062_2, 10.408_215_1, 106.766], Height::Ellipsoid)
    );
    assert_abs_diff_eq!(
        fix.velocity().unwrap(),
        Vector3::new(-0.059, 0.047, -0.242),
        epsilon = 1e-6
    );
    assert_says(read.said(WarningKind::Gaps), &["30 ms in 1 dropout", "in `sensor_combined`"]);
    // At rest, the autopilot's attitude takes the specific force to the vertical.
    let Reading::Pose(pose) = read.of(SensorKind::Pose)[0].1 else { unreachable!() };
    assert!((pose.attitude.unwrap() * read.of(Imu)[0].1.accel().unwrap()).normalize().z > 0.999);
}

#[test]
#[ignore = "needs EQF_DATA"]
fn px4_with_newer_names() {
    let read = read(recording("px4_v1.15.ulg")).unwrap();
    // Of the 583 epochs, the first 146 have the status of no fix.
    assert_eq!(
        counts(&read, [Imu, SensorKind::Fix, Magnetometer, Barometer]),
        [7783, 437, 459, 623]
    );
    assert_says(read.said(WarningKind::NoFix), &["146 epochs"]);
    assert_first_imu(&read, 1_710_773_350_354_000, -0.003_195_797, -9.821_814);
    let fix = read.fixes()[0];
    assert_eq!(fix.status, FixStatus::TwoD);
    assert_abs_diff_eq!(place(&fix)[..2], [47.397_742_2, 8.545_594], epsilon = 1e-6);
}

#[test]
#[ignore = "needs EQF_DATA"]
fn ardupilot_cut_off() {
    let second = read(recording("ardupilot.bin").choose("IMU[1]")).unwrap();
    assert_first_imu(&second, 81_794_643, -0.110_923_037, -9.676_275);
    let read = read(recording("ardupilot.bin")).unwrap();
    assert_eq!(counts(&read, [Imu, SensorKind::Fix, Magnetometer, Barometer]), [45, 5, 8, 8]);
    assert_eq!(second.of(Imu).len(), 45);
    assert_first_imu(&read, 81_794_643, -0.116_570_853, -9.780_994);
    let fix = read.fixes()[0];
    assert_eq!((place(&fix), fix.height), ([-35.362_627_7, 149.165_303_4, 588.82], Height::Sea));
    assert_accuracy(&fix, 1.61, 2.41);
    assert_says(read.said(WarningKind::CutOff), &["byte 65512"]);
}

#[test]
#[ignore = "needs EQF_DATA"]
fn husky_in_three_containers() {
    let bag = read(recording("husky.bag")).unwrap();
    assert_eq!(counts(&bag, [Imu, Wheels, SensorKind::Fix]), [11_865, 3952, 989]);
    assert_first_imu(&bag, 1_432_235_497_988_949, 0.025_469_467, 0.205_931);
    assert_eq!(place(&bag.fixes()[0])[..2], [42.375_812, -71.147_394_666_666_67]);
    let Reading::Wheels(wheels) = bag.of(Wheels)[0].1 else { unreachable!() };
    assert_eq!(wheels.speed, 0.177_798_415_180_923_15);
    for name in ["husky_mcap", "husky_mcap/husky_mcap.mcap"] {
        let mcap = read(recording(name)).unwrap();
        for kind in [Imu, Wheels, SensorKind::Fix, SensorKind::Pose] {
            assert!(mcap.of(kind) == bag.of(kind), "{kind}");
        }
    }
    for name in ["fixes_sqlite", "fixes_sqlite/fixes_sqlite.db3"] {
        assert!(read(recording(name)).unwrap().of(SensorKind::Fix) == bag.of(SensorKind::Fix));
    }
}

#[test]
#[ignore = "needs EQF_DATA"]
fn ublox_mixed_with_nmea() {
    let read = read(recording("ublox.ubx")).unwrap();
    // 17:30:21.75 UTC on 28 August 2025, and then four a second.
    let expected: Vec<i64> = (0..137).map(|k| 750 + 250 * k).collect();
    assert_eq!((read.clock, read.millis(1_756_402_221)), (Clock::Utc, expected));
    let fix = read.fixes()[0];
    assert_eq!(place(&fix), [40.096_691_6, -105.147_166_5, 1580.048]);
    assert_eq!((fix.height, fix.status), (Height::Ellipsoid, FixStatus::RtkFixed));
    assert_eq!((read.warnings.len(), read.warnings[0].kind()), (1, WarningKind::CutOff));
}

#[test]
#[ignore = "needs EQF_DATA"]
fn nmea_of_several_receivers() {
    for (name, count, first) in [
        ("mixed.nmea", 2, [53.450_592_9, -2.240_372_4, 113.874]),
        ("um981.nmea", 2, [53.450_599_8, -2.240_244_5, 87.9792]),
        ("version4.nmea", 1, [53.450_657, -2.240_410_3, 104.5]),
    ] {
        let fixes = read(recording(name)).unwrap().fixes();
        assert_eq!(fixes.len(), count, "{name}");
        assert_abs_diff_eq!(place(&fixes[0])[..], first, epsilon = 1e-7);
    }
    let blank = read(recording("startup.nmea")).unwrap();
    assert_eq!(blank.samples, []);
    assert_says(blank.said(WarningKind::NoFix), &["1 epoch with no fix"]);
}

#[test]
#[ignore = "needs EQF_DATA"]
fn a_drive_in_a_table_and_a_solution_file() {
    let read = read(recording("../drive/imu.csv").file(path("../drive/gnss.pos"))).unwrap();
    assert_eq!((counts(&read, [Imu, SensorKind::Fix]), read.clock), ([54858, 2197], Clock::Gps));
    assert_first_imu(&read, 1_752_003_261_854_000, (-0.359_f64).to_radians(), 0.985 * 9.80665);
    let fix = read.fixes()[0];
    assert_eq!(read.of(SensorKind::Fix)[0].0, 1_752_003_258_499_000);
    assert_eq!(place(&fix), [40.096_626_8, -105.147_448_3, 1601.474]);
    assert_eq!(fix.velocity(), Some(Vector3::new(-0.002, 0.01, 0.009)));
}

#[test]
#[ignore = "needs EQF_DATA"]
fn every_phones_folder() {
    let folders = std::fs::read_dir(path("../phones")).unwrap().map(|entry| entry.unwrap().path());
    let checked = folders.filter(|folder| folder.is_dir()).inspect(|folder| {
        let read = read(Recording::new([folder])).unwrap();
        for (kind, name) in [
            (SensorKind::Gyroscope, "gyroscope"),
            (SensorKind::Accelerometer, "accelerometer"),
            (Magnetometer, "magnetometer"),
            (SensorKind::Pose, "truth"),
        ] {
            let text = std::fs::read_to_string(folder.join(format!("{name}.csv"))).unwrap();
            let mut rows: Vec<_> = text.lines().skip(1).collect();
            rows.dedup();
            assert_eq!((read.names(kind), read.of(kind).len()), (vec![name], rows.len()));
        }
    });
    assert_eq!(checked.count(), 6);
}
