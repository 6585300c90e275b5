//! ULog and DataFlash, in the fields of old and new versions.

use approx::assert_abs_diff_eq;
use eqf::logs::SensorKind::{self, Barometer, Gyroscope, Imu, Magnetometer};
use eqf::logs::{Clock, ErrorKind, FixStatus, Height, Magnetic, Pressure, Reading, WarningKind};
use eqf::nalgebra::{Vector2, Vector3};

use super::write::autopilot::{DataFlash, Ulog};
use super::write::{Format, drive, imu, time};
use super::{Read, assert_accuracy, inertial, log, place, read};
use crate::support::assert_says;

#[test]
fn a_px4_fix_has_its_velocity_accuracy_and_status() {
    let mut ulog = Ulog::px4();
    for status in 0..=8 {
        ulog.fix(time(status), 48.25, status.into());
    }
    let read = read(log(ulog.bytes)).unwrap();
    use FixStatus::{Differential, RtkFixed, RtkFloat, Single, TwoD};
    let statuses: Vec<_> = read.fixes().iter().map(|fix| fix.status).collect();
    assert_eq!(statuses, [TwoD, Single, Differential, RtkFloat, RtkFixed]);
    let fix = read.fixes()[1];
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!(fix.velocity(), Some(Vector3::new(4.0, 3.0, -0.5)));
    assert_accuracy(&fix, 1.5, 2.5);
    assert_eq!(fix.velocity_std, Some(Vector3::repeat(0.25)));
    assert_eq!((fix.hdop, fix.satellites, read.clock), (Some(0.75), Some(12), Clock::Boot));
}

#[test]
fn an_old_px4_log_has_integer_fixes_and_one_topic_for_its_sensors() {
    let mut ulog = Ulog::new();
    ulog.format(
        "vehicle_gps_position:uint64_t timestamp;int32_t lat;int32_t lon;int32_t alt;\
         int32_t alt_ellipsoid;uint8_t fix_type;",
    );
    ulog.format(
        "sensor_combined:uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;\
         int32_t magnetometer_timestamp_relative;float[3] magnetometer_ga;\
         int32_t baro_timestamp_relative;float baro_alt_meter;",
    );
    ulog.subscribe(7, "vehicle_gps_position", 0);
    ulog.subscribe(300, "sensor_combined", 0);
    ulog.data(7, "QiiiiB", &[1e6, -353_626_277.0, 1_491_653_034.0, 588_820.0, 0.0, 3.0]);
    let none = f64::from(i32::MAX);
    for (micros, field, air) in [(1e6, -1e3, none), (1.004e6, -5e3, none), (1.008e6, 0.0, -2e3)] {
        let slow = [field, 0.25, 0.0, 0.5, air, 1000.0];
        ulog.data(300, "Qffffffifffif", &[&[micros][..], &imu(0), &slow].concat());
    }
    let read = read(log(ulog.bytes)).unwrap();
    let fix = read.fixes()[0];
    assert_eq!((place(&fix), fix.height), ([-35.362_627_7, 149.165_303_4, 588.82], Height::Sea));
    assert_eq!((fix.velocity(), read.of(Imu).len()), (None, 3));
    let field = Reading::Magnetometer(Magnetic::new(Vector3::new(25.0, 0.0, 50.0)));
    assert_eq!(read.of(Magnetometer), [(999_000, field.clone()), (1_008_000, field)]);
    let [(1_006_000, Reading::Barometer(air))] = read.of(Barometer)[..] else { panic!("{read:?}") };
    // The standard atmosphere's table, at 1,000 m.
    assert_abs_diff_eq!(air.pascals, 89_874.6, epsilon = 0.5);
}

#[test]
fn px4s_single_devices_can_be_chosen() {
    let mut ulog = Ulog::px4();
    // A nested type comes first, and its padding counts.
    ulog.format(
        "vehicle_imu:uint64_t timestamp;pair[2] spare;uint64_t timestamp_sample;\
         float[3] delta_angle;float[3] delta_velocity;uint16_t delta_angle_dt;\
         uint16_t delta_velocity_dt;",
    );
    ulog.format("pair:uint8_t a;uint8_t[3] _padding0;");
    ulog.format("sensor_mag:uint64_t timestamp;float x;float y;float z;");
    ulog.format("sensor_baro:uint64_t timestamp;float pressure;");
    ulog.subscribe(2, "vehicle_imu", 1);
    ulog.subscribe(3, "sensor_mag", 0);
    ulog.subscribe(4, "sensor_baro", 0);
    ulog.imu(time(0), imu(0));
    let changes = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0];
    let values = [&[2e6, 0.0, 1.5e6][..], &changes, &[15_625.0, 31_250.0]].concat();
    ulog.data(2, "QQQffffffHH", &values);
    ulog.data(3, "Qfff", &[2e6, 0.25, 0.0, 0.5]);
    ulog.data(4, "Qf", &[2e6, 1002.5]);
    ulog.data(4, "Qf", &[3e6, 100_250.0]);

    let plain = read(log(&ulog.bytes)).unwrap();
    assert_eq!((plain.names(Imu), plain.names(Magnetometer)), (vec!["sensor_combined"], vec![]));
    let air = Reading::Barometer(Pressure::new(100_250.0));
    assert_eq!(plain.of(Barometer), [(2_000_000, air.clone()), (3_000_000, air)]);
    let chosen = read(log(&ulog.bytes).choose("vehicle_imu[1]").choose("sensor_mag")).unwrap();
    assert_eq!(chosen.of(Imu), [(1_500_000, inertial([16.0, 32.0, 64.0, 64.0, 128.0, 256.0]))]);
    let raw = Magnetic::raw(Vector3::new(25.0, 0.0, 50.0));
    assert_eq!(chosen.of(Magnetometer)[0].1, Reading::Magnetometer(raw));
}

#[test]
fn appended_data_is_read_and_dropouts_are_told() {
    let mut ulog = Ulog::px4();
    for k in 0..9 {
        ulog.imu(time(k), imu(k));
        if k % 3 == 0 {
            ulog.message(b'O', &20_u16.to_le_bytes());
            ulog.message(b'Z', b"a type of a later version");
        } else if k % 3 == 2 && k < 8 {
            // The logger crashed inside a message, and went on after a restart.
            ulog.bytes.truncate(ulog.bytes.len() - 7);
            let (offset, slot) =
                ((ulog.bytes.len() as u64).to_le_bytes(), 35 + 8 * (k as usize / 3));
            ulog.bytes[27] = 1;
            ulog.bytes[slot..slot + 8].copy_from_slice(&offset);
        }
    }
    let appended = read(log(&ulog.bytes)).unwrap();
    let kept = [0, 1, 3, 4, 6, 7, 8].map(|k| (time(k) as i64, inertial(imu(k))));
    assert_eq!(appended.of(Imu), kept);
    assert_says(appended.said(WarningKind::Gaps), &["60 ms in 3 dropouts", "byte"]);
    assert_eq!(appended.warnings.len(), 1);

    ulog.bytes[27] = 3;
    assert_eq!(read(log(&ulog.bytes)).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn ulog_formats_are_held_to_their_limits() {
    let refusal = |formats: &[String]| {
        let mut ulog = Ulog::new();
        formats.iter().for_each(|format| ulog.format(format));
        ulog.subscribe(0, "f0", 0);
        read(log(ulog.bytes)).unwrap_err()
    };
    assert_says(refusal(&["f0:f0 again;".into()]), &["byte 74", "limit of 16"]);
    assert_says(refusal(&["f0:double[9000] x;".into()]), &["limit of 65,535"]);
    assert_says(refusal(&["f0:float[99999999999999999999] x;".into()]), &["format is damaged"]);
    // Worked out naively, these 15 empty formats take 100¹⁴ steps.
    let level =
        |k| format!("f{k}:{}", format!("f{} x;", k + 1).repeat(if k < 14 { 100 } else { 0 }));
    assert_eq!(refusal(&(0..15).map(level).collect::<Vec<_>>()).kind(), ErrorKind::Empty);
}

/// Where the body's x and z point, east, north and up.
fn nose_and_belly(read: &Read) -> [Vector3<f64>; 2] {
    let Reading::Pose(pose) = read.of(SensorKind::Pose)[0].1 else { unreachable!() };
    [Vector3::x(), Vector3::z()].map(|axis| pose.attitude.unwrap() * axis)
}

#[test]
fn an_autopilots_attitude_is_to_east_north_up() {
    // Both head east, with the nose 30° up.
    let mut flash = DataFlash::default();
    flash.format("ATT", "QccC", "TimeUS,Roll,Pitch,Yaw");
    flash.data("ATT", &[1e6, 0.0, 30.0, 90.0]);
    let mut ulog = Ulog::new();
    ulog.format("vehicle_attitude:uint64_t timestamp;float[4] q;");
    ulog.subscribe(0, "vehicle_attitude", 0);
    ulog.data(0, "Qffff", &[1e6, 0.683_012_7, -0.183_012_7, 0.183_012_7, 0.683_012_7]);
    for bytes in [flash.bytes, ulog.bytes] {
        let [nose, belly] = nose_and_belly(&read(log(bytes)).unwrap());
        assert_abs_diff_eq!(nose, Vector3::new(0.866_025, 0.0, 0.5), epsilon = 1e-6);
        assert_abs_diff_eq!(belly, Vector3::new(0.5, 0.0, -0.866_025), epsilon = 1e-6);
    }
}

#[test]
fn an_autopilots_fixes_tie_its_clock_to_other_logs() {
    // Half a second after the first sample: in UTC, and at 101.5 s of GPS week 2,000 less 18 s.
    for (format, utc) in [(Format::Ulog, "1700000001.5"), (Format::DataFlash, "1525564883.5")] {
        let table = format!("time (UTC),mag_x,mag_y,mag_z\n{utc},20,0,40\n");
        let read = read(log(drive(format, 100, 1)).bytes("mag.csv", table)).unwrap();
        assert_eq!(read.of(Magnetometer)[0].0, 1_500_000, "{format:?}");
    }
}

#[test]
fn ardupilots_instances_are_channels_and_gpa_joins_its_fix() {
    let mut flash = DataFlash::ardupilot();
    flash.format("GPA", "QBCCCBe", "TimeUS,I,HAcc,VAcc,SAcc,VV,AEl");
    flash.format("MAG", "QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health");
    flash.format("GYR", "QBQfff", "TimeUS,I,SampleUS,GyrX,GyrY,GyrZ");
    for k in 0..2 {
        let (micros, first) = (time(k) as f64, f64::from(1 - k));
        flash.imu(time(k), 1, imu(k + 10));
        flash.imu(time(k), 0, imu(k));
        flash.data("GYR", &[micros, 0.0, micros - 500.0, 1.0, 2.0, 3.0]);
        // The first receiver never has a fix.
        flash.fix(time(k), 0, 47.0, 1.0);
        flash.data("GPA", &[micros, 0.0, 9.0, 9.0, 9.0, 1.0, 0.0]);
        flash.fix(time(k), 1, 48.25, 6.0);
        flash.data("MAG", &[micros, 0.0, 250.0, 0.0, -500.0, first]);
        let ellipsoid = if k == 0 { 547.5 } else { -21_474_836.48 };
        flash.data("GPA", &[micros, 1.0, 1.5, 2.5, 0.25, first, ellipsoid]);
    }
    let plain = read(log(&flash.bytes)).unwrap();
    assert_eq!((plain.names(Imu), plain.names(SensorKind::Fix)), (vec!["IMU[0]"], vec!["GPS[1]"]));
    let [fix, later] = plain.fixes()[..] else { panic!("{plain:?}") };
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!(fix.status, FixStatus::RtkFixed);
    assert_accuracy(&fix, 1.5, 2.5);
    let velocity = Vector3::new(1.0, 3_f64.sqrt(), -0.5);
    assert_abs_diff_eq!(fix.velocity().unwrap(), velocity, epsilon = 1e-12);
    assert_eq!((place(&later)[2], later.height, later.climb), (500.25, Height::Sea, None));
    let field = Reading::Magnetometer(Magnetic::new(Vector3::new(25.0, 0.0, -50.0)));
    assert_eq!((plain.of(Magnetometer), plain.of(Gyroscope)), (vec![(1_000_000, field)], vec![]));
    assert_says(plain.said(WarningKind::NotANumber), &["1 sample", "unhealthy"]);

    let second = read(log(&flash.bytes).choose("IMU[1]")).unwrap();
    assert_eq!(second.of(Imu)[1].1, inertial(imu(11)));
    let raw = read(log(&flash.bytes).choose("GYR[0]")).unwrap();
    assert_eq!(raw.of(Gyroscope)[0], (999_500, Reading::Gyroscope(Vector3::new(1.0, 2.0, 3.0))));
}

#[test]
fn an_old_ardupilot_log_counts_milliseconds_and_numbers_its_messages() {
    let mut flash = DataFlash::default();
    flash.format("IMU", "Iffffff", "TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ");
    flash.format("IMU2", "Iffffff", "TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ");
    flash.format("BAR2", "Iff", "TimeMS,Alt,Press");
    let labels = "Status,TimeMS,Week,NSats,HDop,Lat,Lng,RelAlt,Alt,Spd,GCrs,VZ,T";
    flash.format("GPS", "BIHBcLLeeEefI", labels);
    flash.data("IMU", &[&[1001.0][..], &imu(0)].concat());
    flash.data("IMU2", &[&[1001.0][..], &imu(1)].concat());
    flash.data("BAR2", &[1002.0, 0.0, 94_144.25]);
    let fix = [3.0, 1.3e8, 1769.0, 10.0, 1.2, -35.5, 149.25, 20.0, 588.82, 2.5, 0.0, 0.5, 1003.0];
    flash.data("GPS", &fix);
    let read = read(log(flash.bytes).all_channels()).unwrap();
    assert_eq!(
        (read.names(Imu), read.names(Barometer)),
        (vec!["IMU[0]", "IMU[1]"], vec!["BARO[1]"])
    );
    assert_eq!(read.of(Imu), [0, 1].map(|k| (1_001_000, inertial(imu(k)))));
    assert_eq!(read.of(Barometer), [(1_002_000, Reading::Barometer(Pressure::new(94_144.25)))]);
    let fix = read.fixes()[0];
    assert_eq!((read.of(SensorKind::Fix)[0].0, place(&fix)), (1_003_000, [-35.5, 149.25, 588.82]));
    assert_eq!((fix.ground_velocity, fix.height), (Some(Vector2::new(0.0, 2.5)), Height::Sea));
}
