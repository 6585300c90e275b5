//! `eqf inspect`.

use eqf::nalgebra::Vector3;

use crate::support::*;

#[test]
fn sound_sensors_are_listed_and_not_doubted() {
    let out = turned_sensors(|_, reading| reading).ok("inspect .").out;
    assert_says(
        &out,
        &["gyroscope `gyro`: 3000 samples over 30.0 s, at 100 Hz", "at 80 Hz", "at 50 Hz"],
    );
    assert_says(&out, &["+z is mostly up", "Nothing looks wrong"]);
}

#[test]
fn wrong_units_and_axes_are_named() {
    type Fault = fn(Vector3<f64>) -> Vector3<f64>;
    let faults: [(usize, Fault, &str); 7] = [
        // It stays under 36°/s, so its size alone does not give it away.
        (0, |v| v.map(f64::to_degrees), "--gyro-unit deg/s"),
        (0, |v| -v, "read as -x,-y,-z"),
        (1, |v| v / 9.81, "it is in g"),
        (1, |v| Vector3::new(v.y, -v.x, v.z), "accelerometer's changes as it stands"),
        (2, |v| Vector3::new(v.y, v.x, -v.z), "read as y,x,-z"),
        (2, |v| v + Vector3::new(50.0, -40.0, 400.0), "hard iron"),
        (2, |v| v * 1000.0, "another unit"),
    ];
    for (faulty, fault, says) in faults {
        let folder = turned_sensors(|file, v| if file == faulty { fault(v) } else { v });
        let out = folder.ok("inspect .").out;
        assert_says(&out, &[says]);
        assert_eq!(out.contains("share their axes"), says.contains(" as "), "{out}");
    }
}

#[test]
fn gaps_damage_and_jumps_do_not_stop_it() {
    let imu = car_imu().replace("1704067250.00,", "1704067250.00,?");
    let rows: Vec<_> = imu.lines().filter(|row| !row.starts_with("170406721")).collect();
    let fixes = car_fixes(|second| if second == 9 { 5000.0 } else { 0.0 });
    let folder = Folder::with(&[("imu.csv", &(rows.join("\n") + "\n")), ("gnss.csv", &fixes)]);
    let out = folder.ok("inspect imu.csv gnss.csv").out;
    assert_says(&out, &["2500 samples over 60.0 s, at 50 Hz", "gaps: 1", "skipped 1 damaged"]);
    assert_says(
        &out,
        &["starting 2024-01-01T00:00:00Z", "0.0000000, 179.9973051", "faster than sound: 2"],
    );
}
