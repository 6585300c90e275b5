//! Tables in a stream: one for each sensor, latitude and longitude, ROS, TUM, and our own output.

use std::time::Duration;

use approx::assert_abs_diff_eq;
use eqf::logs::SensorKind::{self, Accelerometer, Gyroscope, Imu, Magnetometer};
use eqf::logs::{
    self, CsvWriter, ErrorKind, FixStatus, Height, Options, Pose, Position, Reading, Recording,
    Stamp, TumWriter, WarningKind,
};
use eqf::nalgebra::{Isometry3, Vector2, Vector3};

use super::write::text::imu_table;
use super::{inertial, log, place, read};
use crate::support::{self, assert_says, with_line};

const GYRO: &str = "time,gyro_x,gyro_y,gyro_z\n0.10,1,2,3\n0.20,4,5,6\n";
const ACCEL: &str = "t [ms],ax,ay,az\n50,0,0,9\n150,0,1,9\n200,0,3,9\n";

#[test]
fn one_file_for_each_sensor_is_merged_in_the_order_of_time() {
    let files = Recording::default().bytes("a.csv", GYRO).bytes("b.csv", ACCEL);
    let files = files.bytes("c.csv", "time,mag_x,mag_y,mag_z\n0.12,20,0,-40\n");
    let merged = read(files.clone()).unwrap();
    let kinds: Vec<_> = merged.samples.iter().map(|sample| sample.reading.kind()).collect();
    assert_eq!(
        kinds,
        [Accelerometer, Gyroscope, Magnetometer, Accelerometer, Accelerometer, Gyroscope]
    );
    assert_eq!(merged.millis(0), [50, 100, 120, 150, 200, 200]);

    let first = inertial([1.0, 2.0, 3.0, 0.0, 0.0, 9.0]);
    let second = inertial([4.0, 5.0, 6.0, 0.0, 2.0, 9.0]);
    assert_eq!(read(files.paired()).unwrap().of(Imu), [(100_000, first), (200_000, second)]);
}

#[test]
fn of_two_sensors_of_a_kind_one_is_given_and_the_other_can_be_chosen() {
    let files = Recording::default().bytes("left.csv", GYRO).bytes("right.csv", GYRO);
    let first = read(files.clone()).unwrap();
    assert_eq!(first.names(Gyroscope), ["left"]);
    assert_says(first.said(WarningKind::Channel), &["`right`", "choose it by name"]);
    assert_eq!(read(files.clone().choose("right")).unwrap().names(Gyroscope), ["right"]);
    assert_eq!(read(files.clone().all_channels()).unwrap().samples.len(), 4);
    assert_says(read(files.choose("top")).unwrap_err(), &["`top`", "`left` (gyroscope)"]);
}

#[test]
fn latitude_and_longitude_read_in_every_spelling_and_encoding() {
    let plain = "time,latitude,longitude,height\n1.5,48.25,-11.5,547.5\n";
    let forms: [Vec<u8>; _] = [
        plain.into(),
        "Track\r\nAlt (m);Lon (°);Lat (°);Time (ms)\r\n547,5;\u{2212}11,5;48,25;1500\r\n".into(),
        b"time\tlat [\xb0]\tlng [\xb0]\taltitude [cm]\n1.5\t48.25\t-11.5\t54750".into(),
        "# t gps_lat(degE7) gps_lon(degE7) gps_alt\n1.5  482500000 -115000000 547.5\n".into(),
        plain.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in forms {
        let read = read(log(bytes)).unwrap();
        assert_abs_diff_eq!(place(&read.fixes()[0])[..], [48.25, -11.5, 547.5], epsilon = 1e-12);
        assert_eq!((read.millis(0), read.fixes()[0].height), (vec![1500], Height::Unstated));
    }
    assert_says(read(log("t,lat,lon\n0,482500000,1\n")).unwrap_err(), &["line 2", "degE7"]);
}

#[test]
fn zeros_nan_and_a_status_of_no_fix_are_gaps() {
    let text = "t,lat,lon,fix_type\n0,0,0,3\n1,NaN,NaN,3\n2,48,11,1\n3,48,11,3\n4,,,\n";
    let read = read(log(text)).unwrap();
    assert_eq!((read.millis(0), read.fixes()[0].status), (vec![3000], FixStatus::Single));
}

/// What `rostopic echo -p` writes for one message, which arrived 4 ms after its stamp.
fn rostopic(fields: &[(&str, &str)]) -> String {
    let (mut names, mut row) = (
        String::from("%time,field.header.seq,field.header.stamp,field.header.frame_id"),
        String::from("1609060363473351911,2734,1609060363469351911,base"),
    );
    for (name, values) in fields {
        let count = values.split(',').count();
        names.extend((0..count).map(|index| match count {
            1 => format!(",field.{name}"),
            3 | 4 => format!(",field.{name}.{}", &"xyzw"[index..=index]),
            _ => format!(",field.{name}{index}"),
        }));
        row += &format!(",{values}");
    }
    format!("{names}\n{row}\n")
}

#[test]
fn rostopics_tables_are_stamped_by_their_headers() {
    const STAMP: Stamp = Stamp::from_nanos(1_609_060_363_469_351_911);
    let (nine, many) = ("4.0,0.0,0.0,0.0,9.0,0.0,0.0,0.0,16.0", ["0.0"; 36].join(","));
    let first = |fields: &[(&str, &str)]| {
        let read = read(log(rostopic(fields))).unwrap();
        assert_eq!((read.samples[0].time, &read.warnings[..]), (STAMP, &[][..]));
        read.samples[0].reading.clone()
    };
    let imu = [
        ("orientation", "0.0,0.0,0.0,0.0"),
        ("orientation_covariance", nine),
        ("angular_velocity", "0.1,0.2,0.3"),
        ("angular_velocity_covariance", nine),
        ("linear_acceleration", "0.5,-1.5,9.75"),
        ("linear_acceleration_covariance", nine),
    ];
    assert_eq!(first(&imu), inertial([0.1, 0.2, 0.3, 0.5, -1.5, 9.75]));
    let as_floats = rostopic(&imu).replace("911,", "911.0,");
    assert_ne!(as_floats, rostopic(&imu));
    for text in [rostopic(&imu).to_uppercase(), as_floats] {
        assert_eq!(read(log(text)).unwrap().samples[0].time, STAMP);
    }
    let record = support::read::<logs::Imu>(rostopic(&imu)).unwrap().records[0];
    assert_eq!((record.time, record.gyro), (STAMP, Some(Vector3::new(0.1, 0.2, 0.3))));

    let Reading::Fix(fix) = first(&[
        ("status.status", "0"),
        ("status.service", "1"),
        ("latitude", "48.25"),
        ("longitude", "-11.5"),
        ("altitude", "547.5"),
        ("position_covariance", nine),
        ("position_covariance_type", "2"),
    ]) else {
        panic!()
    };
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!((fix.status, fix.std()), (FixStatus::Single, Some(Vector3::new(2.0, 3.0, 4.0))));

    let field =
        first(&[("magnetic_field", "2e-05,0.0,-4e-05"), ("magnetic_field_covariance", nine)]);
    let Reading::Magnetometer(field) = field else { panic!() };
    assert_abs_diff_eq!(field.field, Vector3::new(20.0, 0.0, -40.0), epsilon = 1e-9);

    let Reading::Wheels(wheels) = first(&[
        ("child_frame_id", "base"),
        ("pose.pose.position", "1.0,2.0,0.0"),
        ("pose.pose.orientation", "0.0,0.0,0.0,1.0"),
        ("pose.covariance", &many),
        ("twist.twist.linear", "0.5,0.0,0.0"),
        ("twist.twist.angular", "0.0,0.0,0.25"),
        ("twist.covariance", &many),
    ]) else {
        panic!()
    };
    assert_eq!((wheels.speed, wheels.turn_rate), (0.5, Some(0.25)));
}

#[test]
fn a_tum_trajectory_needs_no_header() {
    let evo = "1.305031102175304000e+09 1.0e+00 2.0e+00 3.0e+00 0.0e+00 0.0e+00 6.0e-01 8.0e-01\n";
    for text in [evo, "# ground truth\n1305031102.175304 1 2 3 0 0 0.6 0.8\n"] {
        let read = read(log(text)).unwrap();
        let (micros, Reading::Pose(pose)) = read.of(SensorKind::Pose)[0].clone() else { panic!() };
        assert_eq!((micros, pose.position), (1_305_031_102_175_304, Some([1.0, 2.0, 3.0].into())));
        assert_abs_diff_eq!(pose.attitude.unwrap().k, 0.6, epsilon = 1e-15);
        assert_eq!(support::read::<Position>(text).unwrap().records[0].position.z, 3.0);
        assert_abs_diff_eq!(
            support::read::<logs::Attitude>(text).unwrap().records[0].quaternion.w,
            0.8
        );
    }
    assert_eq!(read(log("1 2 3 4 5 6 7 8\n")).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn what_the_writers_write_is_read_even_where_it_is_partly_nan() {
    const NAN: f64 = f64::NAN;
    let at = |seconds: i64| Stamp::from_nanos(seconds * 1_000_000_000);
    let names = ["gyro_x", "gyro_y", "gyro_z", "x", "y", "z", "qw", "qx", "qy", "qz"];
    let mut csv = CsvWriter::new(Vec::new(), &names).unwrap();
    for (row, seconds) in [
        [NAN; 10],
        [0.1, NAN, 0.3, 1.0, 2.0, 3.0, NAN, NAN, NAN, NAN],
        [0.1, 1e-300, 0.3, 1.0, f64::INFINITY, NAN, 1.0, 0.0, 0.0, 0.0],
    ]
    .iter()
    .zip(0..)
    {
        csv.write(at(seconds), row).unwrap();
    }
    let (csv, mut tum) = (csv.into_inner(), TumWriter::new(Vec::new()).unwrap());
    let mut poses = [Isometry3::translation(1.0, 2.0, 3.0), Isometry3::translation(1.0, NAN, 3.0)];
    poses[0].rotation.as_mut_unchecked().coords.fill(NAN);
    poses.iter().zip(1..).for_each(|(pose, seconds)| tum.write(at(seconds), pose).unwrap());

    let placed = Reading::Pose(Pose::new(Some(Vector3::new(1.0, 2.0, 3.0)), None));
    let turned = Reading::Pose(Pose::new(None, Some(Default::default())));
    let expected = [(1_000_000, placed), (2_000_000, turned)];
    for bytes in [csv.clone(), tum.into_inner()] {
        let read = read(log(&bytes)).unwrap();
        assert_eq!(read.of(SensorKind::Pose), expected);
        assert_says(read.said(WarningKind::NotANumber), &["of NaN as missing"]);
        assert_eq!(support::read::<Position>(&bytes).unwrap().records.len(), 1);
    }
    let rate = Reading::Gyroscope(Vector3::new(0.1, 1e-300, 0.3));
    assert_eq!(read(log(csv)).unwrap().of(Gyroscope), [(2_000_000, rate)]);
}

#[test]
fn a_damaged_row_is_refused_with_its_place_or_skipped() {
    for row in [
        "0.98,0,oops,0,0,0,9.8",
        "0.98,0,0",
        "0.98,\"0,0,0,0,0,9.8",
        "0.98,0,0,0\0\0.5,0,0,9.8",
        "0.08,0,0,0,0,0,9.8",
    ] {
        let text = with_line(&imu_table("time", 0, 200), 100, row);
        assert_eq!(read(log(&text)).unwrap_err().line(), Some(100), "{row}");
        let read = read(log(&text).skip_damage()).unwrap();
        assert_eq!((read.samples.len(), read.skipped), (199, 1), "{row}");
        assert_says(read.said(WarningKind::Skipped), &["line 100", "1 damaged record"]);
    }
    // A stamp that is too late must not cost the rows that follow it.
    let text = with_line(&imu_table("time", 0, 200), 100, "90.98,0,0,0,0,0,9.8");
    assert_eq!(read(log(text).skip_damage()).unwrap().samples.len(), 199);
}

#[test]
fn steps_of_odometry_become_rates() {
    let read = read(log("time,distance,turn\n0,0,0\n0.5,1,0.1\n")).unwrap();
    let Reading::Wheels(wheels) = read.samples[0].reading else { panic!() };
    assert_eq!(Vector2::new(wheels.speed, wheels.turn_rate.unwrap()), Vector2::new(2.0, 0.2));
}

#[test]
fn a_stream_starts_at_its_first_sample_and_reports_its_progress() {
    let mut stream = log(GYRO).stream().unwrap();
    let start = stream.start().unwrap();
    let elapsed = stream.by_ref().map(|sample| sample.unwrap().time.duration_since(start).unwrap());
    assert_eq!(elapsed.collect::<Vec<_>>(), [Duration::ZERO, Duration::from_millis(100)]);
    assert_eq!(stream.progress(), (GYRO.len() as u64, GYRO.len() as u64));
}

#[test]
fn a_table_with_no_times_is_counted_at_its_rate() {
    let text = "Packet number,Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s)\n\
                8,0,0,1\n9,,,\n12,0,0,2\n13,0,0,3\n";
    assert_says(read(log(text)).unwrap_err(), &["no column `time`", "`Options::rate`"]);
    let with = |text, options: Options| read(log(text).with_options(options));
    // A row with no sample takes its time too.
    assert_eq!(with(text, Options::new().rate(250.0)).unwrap().millis(0), [0, 8, 12]);
    let counter = Options::new().rate(250.0).columns("time", ["Packet number"]);
    assert_eq!(with(text, counter).unwrap().millis(0), [32, 48, 52]);
    let bare = Options::new().rate(10.0).columns("gyro", [1, 2, 3]);
    assert_eq!(with("0.5,0,0\n0.5,0,0\n", bare).unwrap().millis(0), [0, 100]);

    let stamped = with(GYRO, Options::new().rate(250.0)).unwrap();
    assert_eq!(stamped.millis(0), [100, 200]);
    assert_says(stamped.said(WarningKind::Column), &["the rate is not used"]);
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error = with(text, Options::new().rate(rate)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::BadOptions);
    }
}

#[test]
fn a_stamp_in_seconds_and_nanoseconds_is_joined() {
    let stamps = |header: &str, rows: &[&str]| {
        let rates = "angular_velocity.x,angular_velocity.y,angular_velocity.z";
        let rows = String::from_iter(rows.iter().map(|row| format!("{row},0,0,1\n")));
        let read = read(log(format!("{header},{rates}\n{rows}")))?;
        Ok::<_, logs::Error>(Vec::from_iter(read.samples.iter().map(|sample| sample.time.nanos())))
    };
    let bagpy = "Time,header.stamp.secs,header.stamp.nsecs";
    let expected = Ok(vec![1_609_060_363_999_351_911, 1_609_060_364_009_351_911]);
    let rows = ["1609060364.01,1609060363,999351911", "1609060364.03,1609060364,9351911"];
    assert_eq!(stamps(bagpy, &rows), expected);
    assert_eq!(stamps("seq,header.stamp.sec,header.stamp.nanosec", &rows), expected);
    assert_eq!(stamps("timestamp,sec,nanosec", &rows), expected);
    // A driver that sets no stamp leaves the time of arrival.
    assert_eq!(stamps(bagpy, &["5.5,0,0", "6,0,0"]), Ok(vec![5_500_000_000, 6_000_000_000]));
    assert_says(stamps(bagpy, &["5.5,5,1000000000"]).unwrap_err(), &["line 2, column 3"]);
}

#[test]
fn files_that_are_taken_for_logs_are_named() {
    let telemetry = [&1_700_000_000_000_000_u64.to_be_bytes()[..], b"\xfd\x09\0\0\x01"].concat();
    for (bytes, says) in [
        (&b"<?xml version=\"1.0\"?>\n<kml></kml>"[..], "is KML"),
        (br#"{"type": "FeatureCollection", "features": []}"#, "is GeoJSON"),
        (b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "give the `.bin`"),
        (b"     3.04     OBSERVATION DATA    M    RINEX VERSION / TYPE\n", "with RTKLIB"),
        (&telemetry, "MAVLink"),
    ] {
        let error = read(log(bytes)).unwrap_err();
        assert_says(&error, &["log: ", says]);
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }
}
