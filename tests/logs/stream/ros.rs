//! ROS messages and topics, in each container.

use eqf::logs::SensorKind::{self, Barometer, Gyroscope, Imu, Magnetometer};
use eqf::logs::{
    Clock, ErrorKind, FixStatus, Height, Magnetic, Options, Pose, Pressure, Quantity, Reading,
    Recording, WarningKind,
};
use eqf::nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::write::ros::{Bag, Codec, Message, Part};
use super::write::{Format, drive, imu};
use super::{inertial, log, place, read};
use crate::support::assert_says;

const CONTAINERS: [Format; 3] = [Format::Ros1(Codec::Lz4), Format::Mcap(Codec::Zstd), Format::Db3];
/// In 2023, and with digits down to the nanosecond.
const START: i64 = 1_700_000_000_123_456_789;
const MILLI: i64 = 1_000_000;
const POSE: &[f64] = &[1.0, 2.0, 3.0, 0.5, -0.5, 0.5, 0.5];
const TWIST: &[f64] = &[1.5, 0.25, 0.0, 0.0, 0.0, -0.5];

fn covariance() -> [f64; 36] {
    std::array::from_fn(|index| if index % 7 == 0 { (index / 7 + 2).pow(2) as f64 } else { 0.0 })
}

fn odometry(stamp: i64) -> Message {
    let mut message =
        Message::new("nav_msgs/Odometry", stamp, &[POSE, &[0.0; 36], TWIST, &covariance()]);
    message.parts.insert(0, Part::Text("base_link"));
    message
}

#[test]
fn each_type_reads_alike_in_every_container_and_encoding() {
    let mut bag = Bag::default();
    let new = |kind, floats: &[&[f64]]| Message::new(kind, START, floats);
    let mut transform = new("geometry_msgs/TransformStamped", &[POSE]);
    transform.parts.insert(0, Part::Text("body"));
    let rates = [1.0, 2.0, 3.0];
    let gyro = new("sensor_msgs/Imu", &[&POSE[3..], &[0.0; 9], &rates, &[0.0; 12], &[-1.0; 9]]);
    let messages = [
        ("/imu", Message::imu(START, imu(0))),
        ("/gyro", gyro),
        ("/mag", new("sensor_msgs/MagneticField", &[&[2.5e-5, 0.0, -5e-5], &[0.0; 9]])),
        ("/air", new("sensor_msgs/FluidPressure", &[&[94_144.25, 0.0]])),
        ("/fix", Message::fix(START, 48.25, 2)),
        ("/odom", odometry(START)),
        ("/a", new("geometry_msgs/TwistWithCovarianceStamped", &[TWIST, &covariance()])),
        ("/b", new("geometry_msgs/TwistStamped", &[TWIST])),
        ("/c", new("geometry_msgs/PoseStamped", &[POSE])),
        ("/d", new("geometry_msgs/PoseWithCovarianceStamped", &[POSE, &[0.0; 36]])),
        ("/e", transform),
        ("/f", new("geometry_msgs/PointStamped", &[&POSE[..3]])),
        ("/image", new("sensor_msgs/Image", &[&[0.0; 20_000]])),
    ];
    messages.into_iter().for_each(|(topic, message)| bag.add(topic, message));

    let first = read(log(bag.write(Format::Ros1(Codec::None))).all_channels()).unwrap();
    assert!(first.samples.iter().all(|sample| sample.time.nanos() == START));
    let of = |kind| first.of(kind).into_iter().map(|(_, reading)| reading).collect::<Vec<_>>();
    assert_eq!((of(Imu), first.clock), (vec![inertial(imu(0))], Clock::Utc));
    assert_eq!(of(Gyroscope), [Reading::Gyroscope(rates.into())]);
    assert_eq!(of(Magnetometer), [Reading::Magnetometer(Magnetic::new([25.0, 0.0, -50.0].into()))]);
    assert_eq!(of(Barometer), [Reading::Barometer(Pressure::new(94_144.25))]);
    let fix = first.fixes()[0];
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!((fix.status, fix.std()), (FixStatus::Differential, Some([2.0, 3.0, 4.0].into())));
    let wheels = of(SensorKind::Wheels).into_iter().map(|reading| {
        let Reading::Wheels(wheels) = reading else { unreachable!() };
        assert_eq!(
            (wheels.speed, wheels.sideways, wheels.turn_rate),
            (1.5, Some(0.25), Some(-0.5))
        );
        wheels.speed_std.zip(wheels.turn_std)
    });
    assert_eq!(wheels.collect::<Vec<_>>(), [Some((2.0, 7.0)), Some((2.0, 7.0)), None]);
    let position = Some(Vector3::new(1.0, 2.0, 3.0));
    let attitude = Some(UnitQuaternion::new_unchecked(Quaternion::new(0.5, 0.5, -0.5, 0.5)));
    let mut poses = vec![Reading::Pose(Pose::new(position, attitude)); 4];
    poses.extend([Pose::new(position, None), Pose::new(None, attitude)].map(Reading::Pose));
    assert_eq!(of(SensorKind::Pose), poses);

    // CDR in both byte orders and both versions, and with each message compressed.
    for (cdr, each) in [(0, Codec::None), (1, Codec::Zstd), (6, Codec::None), (7, Codec::None)] {
        (bag.cdr, bag.each) = (cdr, each);
        for format in CONTAINERS {
            let other = read(log(bag.write(format)).all_channels()).unwrap();
            assert_eq!(other.samples, first.samples, "{format:?}, {cdr}");
        }
    }
}

#[test]
fn commands_and_filters_outputs_are_not_taken_for_sensors() {
    let mut bag = Bag::default();
    let bare = Message { stamp: None, ..Message::new("geometry_msgs/Twist", START, &[TWIST]) };
    bag.add("/cmd_vel", bare);
    bag.add("/vel", Message::new("geometry_msgs/TwistStamped", START, &[TWIST]));
    bag.add("/odometry/filtered", odometry(START));
    bag.add("/camera/imu", Message::imu(START, imu(1)));
    bag.add("/imu/data", Message::imu(START, imu(0)));
    bag.add("/gps/filtered", Message::fix(START, 47.0, 0));
    bag.add("/gps/fix", Message::fix(START, 48.0, 0));
    let bytes = bag.write(CONTAINERS[0]);
    let plain = read(log(&bytes)).unwrap();
    let names = [Imu, SensorKind::Fix, SensorKind::Wheels].map(|kind| plain.names(kind));
    assert_eq!(names, [vec!["/imu/data"], vec!["/gps/fix"], vec![]]);

    let chosen = read(log(&bytes).choose("cmd_vel").choose("/camera/imu")).unwrap();
    assert_eq!(chosen.of(Imu)[0].1, inertial(imu(1)));
    assert_eq!(chosen.of(SensorKind::Wheels)[0].0, (START + 3 * MILLI) / 1000);
    assert_says(read(log(&bytes).choose("/gyro")).unwrap_err(), &["/gyro", "`/imu/data`"]);

    bag.add("/odom", odometry(START));
    assert_eq!(read(log(bag.write(Format::Db3))).unwrap().names(SensorKind::Wheels), ["/odom"]);
}

#[test]
fn samples_come_in_the_order_of_their_stamps_and_no_fix_is_a_gap() {
    for format in CONTAINERS {
        let mut bag = Bag::default();
        for k in 0..100 {
            let now = START + 10 * k * MILLI;
            bag.add("/imu", Message::imu(now, imu(0)));
            // Each reaches the logger 0.3 s after it was taken.
            let fix = Message::fix(now - 300 * MILLI, 48.0, if k < 10 { -1 } else { 0 });
            bag.add("/fix", Message { received: now, ..fix });
        }
        let read = read(log(bag.write(format))).unwrap();
        assert_eq!(read.samples[0].time.nanos(), START - 200 * MILLI);
        assert_eq!((read.samples.len(), read.warnings.len()), (190, 1));
        assert_says(read.said(WarningKind::NoFix), &["10 epochs"]);
    }
}

#[test]
fn stamps_of_zero_and_of_another_clock_are_told() {
    let stamped = |stamps: [i64; 3]| {
        let mut bag = Bag::default();
        for (k, stamp) in (0..).zip(stamps) {
            bag.add("/imu", Message { received: START + k * MILLI, ..Message::imu(stamp, imu(0)) });
        }
        bag
    };
    let times =
        |read: &super::Read| read.samples.iter().map(|s| s.time.nanos()).collect::<Vec<_>>();
    let unset = read(log(stamped([0; 3]).write(CONTAINERS[0]))).unwrap();
    assert_eq!(times(&unset), [START, START + MILLI, START + 2 * MILLI]);
    assert_says(unset.said(WarningKind::Clock), &["`/imu` has no stamps"]);

    let mut simulated = stamped([0, MILLI, 2 * MILLI]);
    let from_zero = read(log(simulated.write(CONTAINERS[0]))).unwrap();
    assert_eq!((times(&from_zero), from_zero.clock), (vec![0, MILLI, 2 * MILLI], Clock::Unstated));

    simulated.add("/fix", Message { received: START, ..Message::fix(18_000 * MILLI, 48.0, 0) });
    let apart = read(log(simulated.write(CONTAINERS[0]))).unwrap();
    assert_says(apart.said(WarningKind::Clock), &["`/fix` are 18.0 s ahead", "`/imu`"]);
}

#[test]
fn a_split_bag_reads_from_its_folder_whether_compressed_or_not() {
    for (format, extension, whole) in [
        (Format::Ros1(Codec::Bz2), "bag", Codec::None),
        (Format::Mcap(Codec::None), "mcap", Codec::None),
        (Format::Mcap(Codec::None), "mcap.zstd", Codec::Zstd),
        (Format::Db3, "db3", Codec::None),
        (Format::Db3, "db3.zstd", Codec::Zstd),
    ] {
        let folder = tempfile::Builder::new().prefix("a bag? 100% #").tempdir().unwrap();
        std::fs::write(folder.path().join("metadata.yaml"), "rosbag2_bagfile_information:")
            .unwrap();
        // By name, part 10 comes before part 2.
        for part in 0..12 {
            let mut bag = Bag::default();
            bag.add("/imu", Message::imu(START + i64::from(part) * 2000 * MILLI, imu(part)));
            let path = folder.path().join(format!("run_{part}.{extension}"));
            std::fs::write(path, whole.pack(&bag.write(format))).unwrap();
        }
        let read = read(Recording::new([folder.path()])).unwrap();
        let readings: Vec<_> = read.samples.into_iter().map(|sample| sample.reading).collect();
        assert_eq!(readings, (0..12).map(|k| inertial(imu(k))).collect::<Vec<_>>(), "{extension}");
        assert_eq!(folder.path().read_dir().unwrap().count(), 13);
    }
}

#[test]
fn the_write_ahead_log_of_a_killed_recorder_is_read() {
    let (live, left) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let database = rusqlite::Connection::open(live.path().join("run_0.db3")).unwrap();
    database.pragma_update(None, "journal_mode", "WAL").unwrap();
    let mut bag = Bag::default();
    bag.add("/imu", Message::imu(START, imu(0)));
    bag.insert(&database);
    for name in ["run_0.db3", "run_0.db3-wal", "run_0.db3-shm"] {
        std::fs::copy(live.path().join(name), left.path().join(name)).unwrap();
    }
    let read = read(Recording::new([left.path()])).unwrap();
    assert_eq!((read.samples.len(), read.warnings), (1, vec![]));
}

#[test]
fn foreign_files_are_refused_by_name() {
    let database = |sql: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        rusqlite::Connection::open(&file).unwrap().execute_batch(sql).unwrap();
        std::fs::read(file).unwrap()
    };
    let endless = "CREATE TABLE topics(id, name, type, serialization_format); \
        CREATE VIEW messages AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) \
        SELECT i AS rowid, i AS topic_id, i AS timestamp, i AS data FROM n";
    let header = [("op", &[3][..]), ("encryptor", b"rosbag/AesCbcEncryptor")];
    let encrypted = [&b"#ROSBAG V2.0\n"[..], &super::write::ros::bag_record(&header, b"")].concat();
    for (bytes, says) in [
        (database("CREATE TABLE contacts(name)"), "no ROS 2 bag"),
        (database(endless), "no ROS 2 bag"),
        (Codec::Zstd.pack(&drive(Format::Ulog, 10, 1)), "unpack it first"),
        (b"#ROSBAG V1.2\n".to_vec(), "version 2.0"),
        (encrypted, "encrypted"),
    ] {
        let error = read(log(bytes)).unwrap_err();
        assert_says(&error, &["log: ", says]);
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn the_units_of_a_driver_that_ignores_ros_can_be_set() {
    let mut bag = Bag::default();
    bag.add("/livox/imu", Message::imu(START, [0.0, 0.0, 180.0, 0.0, 0.0, 1.0]));
    bag.add("/mag", Message::new("sensor_msgs/MagneticField", START, &[&[0.5, 0., 0.], &[0.; 9]]));
    let options = Options::new()
        .unit("gyro", Quantity::AngularRate.unit("deg/s").unwrap())
        .unit("accel", Quantity::Acceleration.unit("g").unwrap())
        .unit("mag", Quantity::MagneticField.unit("gauss").unwrap());
    for format in CONTAINERS {
        let read = read(log(bag.write(format)).with_options(options.clone())).unwrap();
        assert_eq!(read.of(Imu)[0].1, inertial([0., 0., std::f64::consts::PI, 0., 0., 9.80665]));
        let Reading::Magnetometer(sample) = read.of(Magnetometer)[0].1 else { unreachable!() };
        approx::assert_abs_diff_eq!(sample.field.x, 50.0, epsilon = 1e-12);
    }
}
