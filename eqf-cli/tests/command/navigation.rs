//! `eqf navigate` on a receiver's faults.

use crate::support::*;

/// The car's fixes with a column of status, and the row that `lost` makes of each that lies in the
/// first 3 s or in 15 s on the way.
fn fixes_with(lost: impl Fn(&str, &str) -> String) -> String {
    let all = car_fixes(|_| 1.0);
    let rows = all.lines().skip(1).enumerate().map(|(second, row)| match second {
        ..3 | 30..45 => lost(row.split_once(',').unwrap().0, row),
        _ => format!("{row},single\n"),
    });
    format!("time,latitude,longitude,height,status\n{}", rows.collect::<String>())
}

#[test]
fn no_fix_is_the_same_as_a_gap() {
    let folder = car();
    let track = |fixes: String| {
        folder.write("gnss.csv", &fixes);
        (folder.ok("navigate imu.csv gnss.csv --out track.csv").err, folder.text("track.csv"))
    };
    let (_, gap) = track(fixes_with(|_, _| String::new()));
    let (told, lost) = track(fixes_with(|time, row| match time.bytes().last().unwrap() % 3 {
        0 => format!("{time},0,0,0,single\n"),
        1 => format!("{time},NaN,NaN,NaN,single\n"),
        _ => format!("{row},no fix\n"),
    }));
    assert!(lost == gap);
    for part in ["12 epochs with no fix", "6 samples of NaN"] {
        assert_eq!(told.matches(part).count(), 1, "{told}");
    }
}

#[test]
fn frozen_fixes_are_reported_with_the_flag_that_keeps_them() {
    let (folder, all) = (car(), car_fixes(|_| 0.0));
    let last = all.lines().nth(41).unwrap().split_once(',').unwrap().1;
    let rows = all.lines().enumerate().map(|(number, row)| match number {
        42..50 => format!("{},{last}\n", row.split_once(',').unwrap().0),
        _ => format!("{row}\n"),
    });
    folder.write("gnss.csv", &rows.collect::<String>());
    let told = folder.ok("navigate imu.csv gnss.csv").err;
    assert_says(&told, &["8 fixes repeated", "--keep-frozen-fixes"]);
    assert!(!folder.ok("navigate imu.csv gnss.csv --keep-frozen-fixes").err.contains("repeated"));
}
