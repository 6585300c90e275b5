//! The command with no flags on real logs, in the folder that `EQF_DATA` names.

use crate::support::*;

#[test]
#[ignore = "needs recordings"]
fn the_drive_is_bridged_through_its_outages() {
    let folder = Folder::with(&[]);
    let own = folder
        .ok("navigate DATA/drive/imu.csv DATA/drive/gnss.pos --outages 15/45 --out track.csv");
    // At 4 Hz for 549 s: eleven whole outages from 40 s on, and 14 s of another.
    assert_eq!(own.number("over"), 4.0 * (11.0 * 15.0 + 14.0));
    assert!(own.number("RMSE") < 4.0, "{}", own.out);
    assert_near(*folder.table("track.csv").column("latitude").last().unwrap(), 40.0966, 0.01);
}

#[test]
#[ignore = "needs recordings"]
fn a_bag_gives_a_track() {
    let folder = Folder::with(&[]);
    folder.ok("navigate DATA/formats/husky.bag --out track.csv");
    let latitude = folder.table("track.csv").column("latitude");
    assert_eq!(latitude.len(), 11_865);
    assert!(latitude[100..].iter().all(|degrees| degrees.is_finite()));
}

#[test]
#[ignore = "needs recordings"]
fn a_truth_is_one_channel_of_a_bag() {
    let folder = Folder::with(&[]);
    let line = "navigate DATA/formats/husky.bag --truth DATA/formats/husky.bag";
    let odometry = format!("{line} --truth-channel /husky_velocity_controller/odom");
    // A few samples come before the first estimate, or after the last.
    assert_near(folder.ok(line).number("over"), 989.0, 5.0);
    assert_near(folder.ok(&odometry).number("over"), 3952.0, 20.0);
}

#[test]
#[ignore = "needs recordings"]
fn flight_logs_give_attitudes() {
    let folder = Folder::with(&[]);
    for (log, rows) in [("px4_v1.11.ulg", 1298), ("px4_v1.15.ulg", 7783), ("ardupilot.bin", 45)] {
        folder.ok(&format!("attitude DATA/formats/{log} --out attitude.csv"));
        assert_eq!(folder.table("attitude.csv").rows.len(), rows);
    }
}

#[test]
#[ignore = "needs recordings"]
fn sound_recordings_raise_no_doubt_about_axes() {
    let trials = ["phones", "broad"].into_iter().flat_map(|set| {
        let trials = data().join(set).read_dir().unwrap();
        trials.map(move |trial| format!("{set}/{}", trial.unwrap().file_name().display()))
    });
    for log in
        trials.chain(["drive/imu.csv", "kitti/imu.csv", "formats/husky.bag"].map(String::from))
    {
        let out = Folder::with(&[]).ok(&format!("inspect DATA/{log}")).out;
        assert!(!out.contains("their axes") && !out.contains("times the turns"), "{out}");
    }
}
