//! `eqf convert`, and through it the flags for columns and units.

use std::fs;

use crate::support::*;

const IMU: &str = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n\
    1.000,3.141592653589793,0.0,0.0,0.0,0.0,9.80665\n1.010,0.0,0.0,0.0,0.0,9.80665,0.0\n";
const GNSS: &str = "time,latitude,longitude,height\n1.005,48.5,11.25,500.0\n";

#[test]
fn each_flag_reaches_the_file_that_it_is_meant_for() {
    let folder = Folder::with(&[
        ("a.csv", "Zeit,p,q,r,u,v,w\n1000,180,0,0,0,0,1\n1010,0,0,0,0,1,0\n"),
        ("b.csv", "Uhr,Breite,Länge,Höhe\n1005000,48.5,11.25,500\n"),
        ("gyr.csv", "1000,180,0,0\n1010,0,0,0\n"),
        ("acc.csv", "1000,0,0,1\n1010,0,1,0\n"),
        ("gps.csv", "time,lat,lon,alt\n101.005,48.5,11.25,500\n"),
    ]);
    let units = "--time-unit ms --gyro-unit deg/s --accel-unit g";
    for files in [
        "a.csv b.csv --time-column Zeit --gyro-columns p,q,r --accel-columns u,v,w --gnss-time-column Uhr \
         --gnss-time-unit us --gnss-geodetic-columns 2,3 --gnss-height-column Höhe",
        "gps.csv acc.csv gyr.csv --time-column 1 --gyro-columns 2,3,4 --accel-columns 2,3,4 --gnss-shift -100",
    ] {
        folder.ok(&format!("convert {files} {units} --out plain"));
        for (name, expected) in [("plain/imu.csv", IMU), ("plain/gnss.csv", GNSS)] {
            let (found, expected) = (folder.table(name), Table::new(expected));
            assert_eq!((found.header, found.rows), (expected.header, expected.rows), "{files}");
        }
    }
}

#[test]
fn what_it_writes_it_reads_back_unchanged() {
    let files = [
        ("imu.csv", IMU),
        (
            "gnss.csv",
            "time,latitude,longitude,height,std_east,std_north,velocity_east,velocity_north,\
             velocity_std_east,velocity_std_north,velocity_std_up,std_up,velocity_up,hdop,satellites,status\n\
             1.005,48.5,11.25,500.0,0.1,0.2,3.0,4.0,0.01,0.02,0.03,0.3,5.0,0.9,12.0,RTK fixed\n\
             1.008,48.6,11.25,500.0,NaN,NaN,3.0,4.0,0.01,0.02,0.03,NaN,5.0,0.9,12.0,single\n",
        ),
        ("magnetometer.csv", "time,mag_x,mag_y,mag_z\n1.002,20.0,1.0,-44.0\n"),
        ("barometer.csv", "time,pressure\n1.003,95461.5\n"),
        ("wheels.csv", "time,wheel_speed,turn_rate\n1.004,2.5,-0.125\n"),
        ("poses.csv", "time,x,y,z,qw,qx,qy,qz\n1.006,1.0,2.0,3.0,0.5,0.5,-0.5,0.5\n"),
    ];
    let folder = Folder::with(&files);
    folder.ok("convert . --out again/deeper");
    for (name, text) in files {
        assert_eq!(folder.text(&format!("again/deeper/{name}")), text);
    }
    assert_eq!(fs::read_dir(folder.path("again/deeper")).unwrap().count(), files.len());
}

#[test]
fn it_says_what_the_tables_cannot() {
    let dated = |text: &str| text.replace('\n', "\n170000000");
    let folder = Folder::with(&[
        ("gyro.csv", &dated("time (GPS),gx,gy,gz\n1.0,0,0,1\n1.2,0,0,1\n1.4,0,0,1")),
        ("accel.csv", &dated("time,ax,ay,az\n1.1,0,0,9.8\n1.3,0,0,9.8")),
    ]);
    let run = folder.ok("convert gyro.csv accel.csv --out plain");
    assert_says(&run.err, &["left out 1 of the gyroscope's", "wrote 2 rows", "--clock gps"]);
}

#[test]
fn a_failure_leaves_no_folder_and_spares_the_inputs() {
    let folder = Folder::with(&[
        ("imu.csv", IMU),
        ("bad.csv", &format!("{IMU}1.020,x,0,0,0,0,0\n1.03,0,0,0,0,0,9\n")),
    ]);
    assert_eq!(folder.run("convert bad.csv --out new").status, 1);
    assert!(!folder.path("new").exists());
    assert_says(&folder.run("convert imu.csv --gyro-unit deg/s --out .").err, &["is an input"]);
    assert_eq!(folder.text("imu.csv"), IMU);
}

#[test]
fn a_table_with_no_times_needs_a_rate() {
    let folder = Folder::with(&[("imu.csv", "gx,gy,gz,ax,ay,az\n0,0,0,0,0,9.8\n0,0,0,0,0,9.8\n")]);
    assert_says(&folder.run("convert imu.csv --out plain").err, &["`--rate HZ`"]);
    folder.ok("convert imu.csv --rate 200 --out plain");
    assert_eq!(folder.table("plain/imu.csv").column("time"), [0.0, 0.005]);
}
