//! What `eqf attitude` repairs in raw sensors, what it says, and the flags that override it.

use eqf::nalgebra::{Quaternion, UnitQuaternion, Vector3};

use crate::support::*;

/// The last row's error in degrees, and what the command said.
fn attitude(folder: &Folder, flags: &str) -> (f64, String) {
    let run = folder.ok(&format!("attitude . --out - {flags}"));
    let table = Table::new(&run.out);
    let [time, w, x, y, z] =
        ["time", "qw", "qx", "qy", "qz"].map(|name| *table.column(name).last().unwrap());
    assert!(table.column("time").is_sorted());
    let found = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z));
    (found.angle_to(&turned(time)).to_degrees(), run.err)
}

fn with_field(alter: impl Fn(Vector3<f64>) -> Vector3<f64>) -> Folder {
    turned_sensors(|file, reading| if file == 2 { alter(reading) } else { reading })
}

#[test]
fn sound_sensors_need_no_repair() {
    let (error, said) = attitude(&with_field(|field| field), "");
    assert!(error < 1.0, "{error}");
    for word in ["warning", "--keep-stamps", "--mag-axes", "--hard-iron ", "--soft-iron", "-range"]
    {
        assert!(!said.contains(word), "{said}");
    }
}

#[test]
fn axes_and_an_offset_are_repaired_and_reported_once() {
    let folder = with_field(|m| Vector3::new(m.y + 60.0, m.x - 50.0, 400.0 - m.z));
    let (error, said) = attitude(&folder, "");
    assert!(error < 1.5, "{error}");
    assert_says(&said, &["took them as y,x,-z", "-y,-x,z fits as well"]);
    assert_eq!(["--mag-axes", "--hard-iron "].map(|flag| said.matches(flag).count()), [1, 1]);

    let (error, said) = attitude(&folder, "--mag-axes y,x,-z --hard-iron 60,-50,400");
    assert!(error < 1.0 && !said.contains("took"), "{error}: {said}");
    let (error, _) = attitude(&folder, "--mag-axes -y,-x,z");
    assert!(error > 170.0, "{error}");
}

#[test]
fn gravity_with_the_other_sign_is_hinted_at_and_has_a_flag() {
    let folder = turned_sensors(|file, reading| if file == 1 { -reading } else { reading });
    assert_says(&attitude(&folder, "").1, &["upward", "give --negate-accel"]);
    let (error, said) = attitude(&folder, "--negate-accel");
    assert!(error < 1.0 && !said.contains("upward"), "{error}: {said}");
}

#[test]
fn stamps_in_bursts_are_spaced_evenly() {
    let folder = with_field(|field| field);
    let text = folder.text("mag.csv");
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    for burst in lines[1..].chunks_mut(10) {
        let stamp = burst[9].split(',').next().unwrap().to_owned();
        for line in burst {
            *line = format!("{stamp},{}", line.split_once(',').unwrap().1);
        }
    }
    folder.write("mag.csv", &lines.join("\n"));
    let (error, said) = attitude(&folder, "");
    assert!(error < 1.0, "{error}");
    assert_says(&said, &["the magnetometer's stamps come in bursts", "50.0 Hz", "--keep-stamps"]);
    assert!(!attitude(&folder, "--keep-stamps").1.contains("bursts"));
}

#[test]
fn an_offset_that_the_motion_does_not_show_is_a_warning() {
    let rows = (0..500).map(|k| format!("{},0,0,0,0,0,9.81,60,-30,356\n", f64::from(k) / 50.0));
    let header = "time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z,mag_x,mag_y,mag_z\n";
    let folder = Folder::with(&[("imu.csv", &(header.to_owned() + &rows.collect::<String>()))]);
    assert_says(&folder.ok("attitude imu.csv").err, &["warning", "turned too little"]);
    assert!(!folder.ok("attitude imu.csv --hard-iron 60,-50,400").err.contains("too little"));
    for (flags, fault) in [
        ("--mag-axes x,x,z", "name each once"),
        ("--soft-iron 1,0,0", "nine numbers"),
        ("--soft-iron 1,0,0,1,0,0,0,0,1", "no inverse"),
        ("--gyro-range -1", "gyro_range"),
    ] {
        let run = folder.run(&format!("attitude imu.csv {flags}"));
        assert_ne!(run.status, 0);
        assert_says(&run.err, &[fault]);
    }
}
