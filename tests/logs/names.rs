//! Columns and units, from the header or from options, for each kind of log.

use std::f64::consts::{FRAC_PI_2, PI};

use approx::assert_relative_eq;
use eqf::logs::*;
use eqf::nalgebra::{Vector2, Vector3};

use crate::support::*;

#[test]
fn usual_spellings() {
    for header in [
        "t,gx,gy,gz,ax,ay,az",
        "Timestamp,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
        "seconds,wx,wy,wz,acc.x,acc.y,acc.z",
        "Time (s),Gyroscope X (rad/s),Gyroscope Y,Gyroscope Z,Accelerometer X (m/s^2),Accelerometer Y,Accelerometer Z",
        "time_s,xgyro,ygyro,zgyro,xacc,yacc,zacc",
        "time (UTC),imu_gyro(x),imu_gyro(y),imu_gyro(z),imu_acc(x),imu_acc(y),imu_acc(z)",
        "timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],accelerometer_m_s2[0],accelerometer_m_s2[1],accelerometer_m_s2[2]",
        "%time,field.angular_velocity.x,field.angular_velocity.y,field.angular_velocity.z,\
         field.linear_acceleration.x,field.linear_acceleration.y,field.linear_acceleration.z",
    ] {
        let outcome = read::<Imu>(with_line(&imu_log(3), 1, header)).unwrap();
        assert_eq!(outcome.records, imu_samples(3), "{header}");
    }
}

#[test]
fn euroc() {
    let imu = "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],\
        a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\r\n1403636579758555393,0.1,0.2,0.3,8,0.5,-3\r\n";
    let sample = read::<Imu>(imu).unwrap().records[0];
    assert_eq!(sample.time.nanos(), 1_403_636_579_758_555_393);
    assert_eq!(sample.gyro, Some(Vector3::new(0.1, 0.2, 0.3)));
    assert_eq!(sample.accel, Some(Vector3::new(8.0, 0.5, -3.0)));

    let truth = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], \
        q_RS_z [], v_RS_R_x [m s^-1]\n1403636579758555393,1,2,3,0,1,0,0,5\n";
    let position = Vector3::new(1.0, 2.0, 3.0);
    assert_eq!(
        read::<Position>(truth).unwrap().records,
        [Position { time: sample.time, position }]
    );
    assert_eq!(read::<Attitude>(truth).unwrap().records[0].quaternion.i, 1.0);
}

#[test]
fn units_in_the_header_or_in_options() {
    let options = with_unit("time", Quantity::Time, "ms")
        .unit("gyro", Quantity::AngularRate.unit("dps").unwrap())
        .unit("accel", Quantity::Acceleration.unit("g").unwrap());
    for (header, options) in [
        ("time [ms],gx [deg/s],gy [°/s],gz [dps],ax [g],ay [G],az (g)", Options::new()),
        (
            "time_ms,gyro_x_dps,gyro_y_dps,gyro_z_deg_s,accel_x_g,accel_y_g,accel_z_g",
            Options::new(),
        ),
        ("millis,gx (deg/s),gy,gz,ax (g),ay,az", Options::new()),
        ("time (ms since boot),gx (deg/s),gy,gz,ax (g),ay,az", Options::new()),
        (HEADER, options),
    ] {
        let outcome =
            read_with::<Imu>(format!("{header}\n1500,90,0,-180,0,0,1\n"), &options).unwrap();
        let sample = outcome.records[0];
        assert_eq!(sample.time.to_string(), "1.500", "{header}");
        assert_relative_eq!(sample.gyro.unwrap(), Vector3::new(FRAC_PI_2, 0.0, -PI));
        assert_relative_eq!(sample.accel.unwrap().z, 9.80665);
        assert_eq!(outcome.warnings, []);
    }
    let gauss = format!("{HEADER},mx (G),my (G),mz (G)\n0,0,0,0,0,0,9,0.25,0,0\n");
    assert_eq!(read::<Imu>(gauss).unwrap().records[0].mag.unwrap().x, 25.0);
}

#[test]
fn an_option_overrides_the_header_with_a_warning() {
    let options = with_unit("position", Quantity::Length, "m");
    let outcome = read_with::<PlanarPosition>("t,x [ft],y [ft]\n0,1,2\n", &options).unwrap();
    assert_eq!(outcome.records[0].position, Vector2::new(1.0, 2.0));
    assert_says(outcome.warning(WarningKind::Unit), &["column 2", "header says ft"]);
}

#[test]
fn columns_by_name_or_number() {
    let named = Options::new().columns("time", ["zeit"]).columns("gyro", ["P", "q", "4"]);
    let text = with_line(&imu_log(3), 1, "Zeit [s],p,q,r,ax,ay,az");
    assert_eq!(read_with::<Imu>(&text, &named).unwrap().records, imu_samples(3));

    let numbered =
        Options::new().columns("time", [1]).columns("gyro", 2..=4).columns("accel", 5..=7);
    for above in ["", "A title, 2024", "a,b,c,d,e,f,g", "0,1,2,3,4,5,6"] {
        let text = with_line(&imu_log(3), 1, above);
        for text in [text.replace(',', ";").replace('.', ","), text] {
            assert_eq!(
                read_with::<Imu>(&text, &numbered).unwrap().records,
                imu_samples(3),
                "{text}"
            );
        }
    }
    assert_eq!(read_with::<Imu>("0,,,,0,0,9\n0.1,1,2,3,,,\n", &numbered).unwrap().records.len(), 2);
}

#[test]
fn the_usual_name_wins_with_a_warning() {
    let outcome = read::<PlanarPosition>("timestamp,time,x,y\n99,1,0,0\n").unwrap();
    assert_eq!(outcome.records[0].time.to_string(), "1");
    assert_says(outcome.warning(WarningKind::Column), &["column 1 (timestamp)"]);
}

#[test]
fn odometry_ranges_and_beacons() {
    let odometry =
        read::<Odometry>("time,distance (cm),turn_deg\n1,50,45\n2,25,\n").unwrap().records;
    assert_eq!((odometry[0].distance, odometry[0].turn), (0.5, PI / 4.0));
    assert_eq!((odometry[1].distance, odometry[1].turn), (0.25, 0.0));

    let ranges = read::<Range>("time,anchor,range\n1,6.0,5.5\n1,A1,2\n2,7,\n3,1e5,4\n").unwrap();
    let found: Vec<_> = ranges.records.iter().map(|r| (&*r.beacon, r.range)).collect();
    assert_eq!(found, [("6", 5.5), ("A1", 2.0), ("1e5", 4.0)]);
    assert_eq!(ranges.warnings, []);

    let beacons = read::<Beacon>("id,north,east\n6,1,2\n").unwrap().records;
    assert_eq!(beacons, [Beacon { beacon: "6".into(), position: Vector2::new(2.0, 1.0) }]);
}

#[test]
fn a_record_of_the_users_own() {
    #[derive(Debug, PartialEq)]
    struct Flight(Vector2<f64>, Option<f64>);
    impl Record for Flight {
        const FIELDS: &[Field] = &[
            Field::TIME,
            Field::vector("velocity", &["n", "e"], Quantity::Speed).aliases(&["v"]),
            Field::scalar("pressure", Quantity::Plain).optional(),
        ];

        fn from_row(row: &Row) -> Option<Self> {
            Some(Self(row.vector("velocity")?, row.scalar("pressure")))
        }
    }
    let text = "t,vE (km/h),vN (km/h),Pressure [hPa]\n0,36,72,1013\n1,,,1012\n";
    assert_eq!(
        read::<Flight>(text).unwrap().records,
        [Flight(Vector2::new(20.0, 10.0), Some(1013.0))]
    );
    let reader = Reader::<Flight>::new("", "t,vn,ve\n".as_bytes(), &Options::new()).unwrap();
    assert!(reader.has("velocity") && !reader.has("pressure"));
}

#[test]
fn a_chosen_column_keeps_the_unit_in_its_name() {
    for (name, nanos) in [("millis", 5_000_000), ("TimeUS", 5_000), ("timeMs", 5_000_000)] {
        for choice in [name, "2"] {
            let options = Options::new().columns("time", [choice]);
            let outcome = read_with::<PlanarPosition>(format!("t,{name},x,y\n0,5,1,2\n"), &options);
            assert_eq!(outcome.unwrap().records[0].time.nanos(), nanos, "{name} as {choice}");
        }
    }
    let options = Options::new().columns("gyro", ["2", "3", "4"]);
    let text = "t,gyro_x_deg_s,gyro_y_deg_s,gyro_z_deg_s,ax,ay,az\n0,180,0,0,0,0,9.8\n";
    let sample = read_with::<Imu>(text, &options).unwrap().records[0];
    assert_eq!(sample.gyro.unwrap().x, std::f64::consts::PI);
}

#[test]
fn a_unit_may_follow_the_name_of_a_clock() {
    for remark in ["GPS ms", "UTC, ms", "local ms", "ms since boot"] {
        let outcome = read::<PlanarPosition>(format!("time ({remark});x;y\n250;1;2\n"));
        assert_eq!(outcome.unwrap().records[0].time.nanos(), 250_000_000, "{remark}");
    }
    for multiple in ["100 ns", "1/100 s", "GPS 10 ms", "tenths of s"] {
        let outcome = read::<PlanarPosition>(format!("time ({multiple});x;y\n250;1;2\n"));
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::UnknownUnit, "{multiple}");
    }
}
