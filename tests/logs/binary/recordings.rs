//! Real logs, against the values that pyulog, pymavlink and rosbags read from them.

use approx::assert_abs_diff_eq;
use eqf::logs::SensorKind::{self, Barometer, Imu, Magnetometer, Wheels};
use eqf::logs::{FixStatus, Height, Reading, Recording, WarningKind};
use eqf::nalgebra::Vector3;

use super::{Read, place, read};
use crate::support::assert_says;

fn recording(name: &str) -> Recording {
    let data = std::env::var("EQF_DATA").expect("EQF_DATA names the folder of recordings");
    Recording::new([format!("{data}/formats/{name}")])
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
    assert_says(read.said(WarningKind::Gaps), &["30 ms in 1 dropout"]);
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
    assert_eq!(fix.std(), Some(Vector3::new(1.61, 1.61, 2.41)));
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
