//! `eqf navigate` with no flags on real logs, as they are and with a receiver's faults put in.

use crate::support::*;

#[track_caller]
fn assert_below(value: f64, bound: f64) {
    assert!(value < bound, "{value} is not below {bound}");
}

/// The NEES in the outages is within a factor of three of an honest one.
#[track_caller]
fn assert_honest(run: &Run) {
    let (_, rest) = run.err.split_once("NEES in the outages ").expect(&run.err);
    let nees: f64 = rest.split(' ').next().unwrap().parse().unwrap();
    assert_near(nees.ln(), 0.0, 3f64.ln());
}

fn last_delay(track: &Table) -> f64 {
    *track.column("delay").last().unwrap()
}

#[test]
#[ignore = "needs recordings"]
fn the_drive_is_within_its_aim_and_its_delay_is_no_lever_arm() {
    let folder = Folder::with(&[]);
    let run =
        folder.ok("navigate DATA/drive/imu.csv DATA/drive/gnss.pos --outages 15/45 --out t.csv");
    assert_below(run.number("RMSE"), 1.2);
    assert_honest(&run);
    assert_below(last_delay(&folder.table("t.csv")), -0.1);
    assert_below(lever_arm(&run), 0.25);
    assert_says(&run.err, &["--delay-std 0", "--no-rest"]);
}

#[test]
#[ignore = "needs recordings"]
fn the_husky_is_within_its_aim() {
    let run = Folder::with(&[]).ok("navigate DATA/formats/husky.bag --outages 15/45");
    assert_below(run.number("RMSE"), 2.3);
    assert_honest(&run);
}

#[test]
#[ignore = "needs recordings"]
fn sparse_fixes_and_ranges_keep_their_scores() {
    let kitti = "navigate DATA/kitti/imu.csv DATA/kitti/gnss_sparse.csv --truth DATA/kitti/gnss_withheld.csv";
    let plaza = "ranging DATA/plaza2/odometry.csv DATA/plaza2/ranges.csv DATA/plaza2/beacons.csv \
                 --start -34.2086,45.3008,1.1205 --truth DATA/plaza2/truth.csv";
    for (line, rmse) in [(kitti, 2.04), (plaza, 0.31)] {
        assert_below(Folder::with(&[]).ok(line).number("RMSE"), 1.05 * rmse);
    }
}

fn lever_arm(run: &Run) -> f64 {
    let (_, rest) = run.err.split_once("lever arm [").expect(&run.err);
    let axes = rest.split_once(']').unwrap().0.split(", ");
    axes.map(|axis| axis.parse::<f64>().unwrap()).fold(0.0, f64::hypot)
}

/// Time, x, y and z.
fn kitti_fixes() -> Vec<Vec<f64>> {
    Table::new(&std::fs::read_to_string(data().join("kitti/gnss.csv")).unwrap()).rows
}

/// The first 200 s of KITTI, with the fix that `alter` makes of each one and its number.
fn kitti(alter: impl Fn(usize, Vec<f64>) -> Option<Vec<f64>>) -> (Run, Table) {
    let imu = std::fs::read_to_string(data().join("kitti/imu.csv")).unwrap();
    let imu: String = imu.split_inclusive('\n').take(20_000).collect();
    let fixes = kitti_fixes().into_iter().take(199).enumerate();
    let fixes = fixes.filter_map(|(number, fix)| alter(number, fix));
    let rows: String = fixes.map(|f| format!("{:.5},{},{},{}\n", f[0], f[1], f[2], f[3])).collect();
    let folder = Folder::with(&[("imu.csv", &imu), ("gnss.csv", &format!("time,x,y,z\n{rows}"))]);
    (folder.ok("navigate imu.csv gnss.csv --out track.csv"), folder.table("track.csv"))
}

#[test]
#[ignore = "needs recordings"]
fn a_frozen_fix_is_the_same_as_a_gap() {
    let (frozen, last) = (101..131, &kitti_fixes()[100]);
    let (run, track) = kitti(|number, fix| {
        Some(if frozen.contains(&number) { [&fix[..1], &last[1..]].concat() } else { fix })
    });
    assert_says(&run.err, &["30 fixes repeated", "--keep-frozen-fixes"]);
    let (_, gap) = kitti(|number, fix| (!frozen.contains(&number)).then_some(fix));
    assert!(track.rows == gap.rows);
}

#[test]
#[ignore = "needs recordings"]
fn the_track_is_back_within_three_fixes_of_a_false_cluster() {
    let (_, track) = kitti(|number, mut fix| {
        fix[1] += 700.0 * f64::from((130..150).contains(&number));
        (!(70..130).contains(&number)).then_some(fix)
    });
    for fix in &kitti_fixes()[152..199] {
        let row = &track.rows[track.rows.partition_point(|row| row[0] < fix[0])];
        assert_below((row[1] - fix[1]).hypot(row[2] - fix[2]), 3.0);
    }
}

#[test]
#[ignore = "needs recordings"]
fn late_fixes_are_found_to_be_late() {
    let (run, late) = kitti(|_, fix| Some([&[fix[0] + 0.2], &fix[1..]].concat()));
    // The recording's own fixes are stamped a little early.
    let (_, own) = kitti(|_, fix| Some(fix));
    assert_near(last_delay(&late) - last_delay(&own), 0.2, 0.02);
    assert_below(lever_arm(&run), 0.25);
}
