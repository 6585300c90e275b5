//! The scores of `eqf attitude` in `docs/attitude.md`, in degrees. They need `EQF_DATA`.

use std::fs;

use crate::support::*;

/// The trials of a set, in the order of their names.
fn trials(set: &str) -> Vec<String> {
    let names = data().join(set).read_dir().unwrap().map(|trial| trial.unwrap().file_name());
    let mut trials: Vec<_> = names.map(|name| format!("{set}/{}", name.display())).collect();
    trials.sort();
    trials
}

/// Prints a row of scores, and returns their mean. `words` gives a trial's logs and flags.
fn mean_score(name: &str, set: &str, words: impl Fn(&str) -> String) -> f64 {
    let score = |trial: &String| {
        let line =
            format!("attitude {} --truth DATA/{trial}/truth.csv", words(&format!("DATA/{trial}")));
        Folder::with(&[]).ok(&line).number("RMSE")
    };
    let scores: Vec<f64> = trials(set).iter().map(score).collect();
    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
    println!("{name}: {scores:.2?}, mean {mean:.2}");
    mean
}

#[test]
#[ignore = "needs recordings"]
fn phones_are_tracked_with_either_magnetometer() {
    for (name, field, limit) in [
        ("calibrated", "magnetometer.csv", 13.0),
        ("raw", "magnetometer_raw.csv", 13.0),
        ("raw, with no survey", "magnetometer_raw.csv --hard-iron 0,0,0 --soft-iron none", 13.0),
    ] {
        let words = |at: &str| format!("{at}/gyroscope.csv {at}/accelerometer.csv {at}/{field}");
        assert!(mean_score(name, "phones", words) < limit);
    }
}

#[test]
#[ignore = "needs recordings"]
fn broad_is_tracked() {
    assert!(mean_score("BROAD", "broad", |trial| format!("{trial}/imu.csv")) < 1.05 * 1.26);
}

/// Runs a trial of BROAD with each row altered: its time, gyroscope, accelerometer and magnetometer.
fn faulty(
    name: &str,
    trial: &str,
    flags: &str,
    alter: impl Fn(usize, &mut [f64]),
) -> (Folder, Run) {
    let trial = trials("broad").into_iter().find(|other| other.contains(trial)).unwrap();
    let Table { header, rows } =
        Table::new(&fs::read_to_string(data().join(&trial).join("imu.csv")).unwrap());
    let line = |(index, mut row): (usize, Vec<f64>)| {
        alter(index, &mut row);
        row.iter().map(|cell| format!("{cell:.6}")).collect::<Vec<_>>().join(",") + "\n"
    };
    let text =
        header.join(",") + "\n" + &rows.into_iter().enumerate().map(line).collect::<String>();
    let folder = Folder::with(&[("imu.csv", &text)]);
    let run = folder.ok(&format!("attitude imu.csv --truth DATA/{trial}/truth.csv {flags}"));
    println!("{name}: {:.2}", run.number("RMSE"));
    (folder, run)
}

#[track_caller]
fn assert_repaired(run: &Run, limit: f64, flag: &str) {
    assert!(run.number("RMSE") < limit, "{}", run.out);
    assert_eq!(run.err.matches(flag).count(), 1, "{}", run.err);
}

#[test]
#[ignore = "needs recordings"]
fn a_faulty_magnetometer_is_repaired() {
    for offset in [[12.0, -8.0, 15.0], [-13.0, -4.0, 95.0]] {
        let add = |_, row: &mut [f64]| (0..3).for_each(|axis| row[7 + axis] += offset[axis]);
        assert_repaired(&faulty("hard iron", "/02", "", add).1, 5.0, "--hard-iron ");
    }
    let (_, bent) = faulty("soft iron", "/02", "", |_, row| {
        (row[7], row[8]) = (1.15 * row[7] + 0.08 * row[8], 0.08 * row[7] + 0.9 * row[8]);
    });
    assert_repaired(&bent, 1.5, "--soft-iron");
    let (_, swapped) =
        faulty("y,x,-z", "/02", "", |_, row| (row[7], row[8], row[9]) = (row[8], row[7], -row[9]));
    let (_, mirrored) = faulty("-x,y,z", "/02", "", |_, row| row[7] = -row[7]);
    for (run, both) in [(swapped, ["y,x,-z", "-y,-x,z"]), (mirrored, ["-x,y,z", "x,-y,-z"])] {
        assert_repaired(&run, 5.0, "--mag-axes");
        assert_says(&run.err, &both);
    }
}

#[test]
#[ignore = "needs recordings"]
fn a_clipped_gyroscope_is_bridged_with_a_wider_uncertainty() {
    let range = 1000f64.to_radians();
    let clip = |_, row: &mut [f64]| (1..4).for_each(|k| row[k] = row[k].clamp(-range, range));
    let (folder, run) = faulty("clipped", "/07", "--out out.csv", clip);
    assert_repaired(&run, 5.0, "--gyro-range");

    let (clean, _) = faulty("not clipped", "/07", "--out out.csv", |_, _| {});
    let rows = folder.table("imu.csv").rows;
    let at_end = |k: &usize| rows[*k][1..4].iter().any(|rate| rate.abs() > 0.999 * range);
    let during: Vec<_> = (0..rows.len()).filter(at_end).collect();
    let [clipped, clean] = [&folder, &clean].map(|folder| {
        let table = folder.table("out.csv");
        let stds = ["std_east", "std_north", "std_up"].map(|name| table.column(name));
        let sum: f64 = stds.iter().flat_map(|std| during.iter().map(|&k| std[k].powi(2))).sum();
        (sum / during.len() as f64).sqrt().to_degrees()
    });
    println!("uncertainty at those samples: {clipped:.1}, and {clean:.1} if not clipped");
    assert!(clipped > 1.2 * clean);
}

#[test]
#[ignore = "needs recordings"]
fn a_phone_that_is_held_level_still_shows_its_axes() {
    let phone = "phones/nexus5_nodist_texting";
    let text = fs::read_to_string(data().join(phone).join("magnetometer.csv")).unwrap();
    let row = |row: &Vec<f64>| format!("{},{},{},{}\n", row[0], row[2], row[1], -row[3]);
    let rows: String = Table::new(&text).rows.iter().map(row).collect();
    let folder = Folder::with(&[("mag.csv", &format!("time,mag_x,mag_y,mag_z\n{rows}"))]);
    let imu = format!("DATA/{phone}/gyroscope.csv DATA/{phone}/accelerometer.csv");
    let run = folder.ok(&format!("attitude {imu} mag.csv --truth DATA/{phone}/truth.csv"));
    assert_repaired(&run, 5.0, "--mag-axes");
}

#[test]
#[ignore = "needs recordings"]
fn bad_stamps_and_the_other_sign_of_gravity_cost_nothing() {
    const PERIOD: f64 = 0.0035;
    type Stamping = fn(usize) -> f64;
    let clean = faulty("clean", "/07", "", |_, _| {}).1.number("RMSE");
    let clocks: [(&str, Stamping); 4] = [
        ("eight alike, as the last", |k| (k | 7) as f64 * PERIOD),
        ("eight alike, as the first", |k| (k & !7) as f64 * PERIOD),
        ("eight 20 µs apart", |k| (k | 7) as f64 * PERIOD - (7 - k % 8) as f64 * 2e-5),
        ("rounded to 10 ms", |k| (k as f64 * PERIOD * 100.0).round() / 100.0),
    ];
    for (name, stamp) in clocks {
        let (_, run) = faulty(name, "/07", "", |k, row| row[0] = stamp(k));
        assert_repaired(&run, 1.1 * clean, "--keep-stamps");
    }
    let negate = |_, row: &mut [f64]| (4..7).for_each(|k| row[k] = -row[k]);
    assert_eq!(faulty("negated", "/07", "--negate-accel", negate).1.number("RMSE"), clean);
}
