//! Checks, saving, and the example of a legged robot.

use eqf::prelude::*;
use eqf::{LoadError, check};

use crate::models::*;

#[test]
fn a_core_with_one_item_can_be_checked() {
    let map = map(1);
    let pair = map.item(&0).unwrap().with_core(map.core());
    let report = check::system(pair, &Vector3::new(0.1, 1.0, 0.0), 0.1)
        .sensor("sight", |x| sight(&x.core, &[Tree { position: x.position }]))
        .assert();
    assert_eq!(report.unobservable.len(), 3, "nothing tells where the whole map lies");
    assert_eq!(report.warnings, Vec::<String>::new(), "a growing filter has no reset to warn of");
}

fn go_on(map: &mut Map) {
    map.predict(&Vector3::new(0.2, 1.0, 0.0), Noise::std(0.05), 0.5).unwrap();
    map.update([3], sight, &Vector2::new(4.0, 1.5), Noise::std(0.2)).unwrap();
}

fn used_map() -> Map {
    let mut map = map(4).with_reset(Reset::Transport);
    map.set_limit(9);
    map.set_random_walk(Noise::std(0.01)).unwrap();
    map.set_item_random_walk(Noise::covariance(Matrix2::new(2.0, 1.0, 1.0, 3.0) * 1e-4)).unwrap();
    map.remove(&1).unwrap();
    go_on(&mut map);
    map.insert_clone(7, |car| Tree { position: car.pose.translation() }).unwrap();
    let gate = UpdateOptions::new().gate(0.9).named("far");
    map.update_with([0], sight, &Vector2::new(90.0, 0.0), Noise::std(0.2), gate).unwrap();
    map
}

#[test]
fn a_saved_filter_goes_on_bit_for_bit() {
    let mut map = used_map();
    let from_text: Map = serde_json::from_str(&serde_json::to_string(&map).unwrap()).unwrap();
    let from_bytes: Map = bincode::deserialize(&bincode::serialize(&map).unwrap()).unwrap();
    go_on(&mut map);
    for mut loaded in [from_text, from_bytes] {
        go_on(&mut loaded);
        assert_eq!(serde_json::to_string(&loaded).unwrap(), serde_json::to_string(&map).unwrap());
    }
}

const VERSION_1: &str = include_str!("saved/version-1.json");

#[test]
fn a_file_of_version_1_opens_whole() {
    let (mut loaded, mut map): (Map, _) = (serde_json::from_str(VERSION_1).unwrap(), used_map());
    assert_eq!(loaded.rejections_in_a_row("far"), 1);
    go_on(&mut loaded);
    go_on(&mut map);
    assert_same_matrix(&loaded.covariance(), &map.covariance(), 1e-12);
    for ((key, tree), (expected_key, expected)) in loaded.items().zip(map.items()) {
        assert!(key == expected_key && tree.local(expected).amax() < 1e-12);
    }
}

#[test]
fn a_damaged_or_foreign_file_is_refused_with_its_cause() {
    let load = |pointer: &str, value: serde_json::Value| {
        let mut file: serde_json::Value = serde_json::from_str(VERSION_1).unwrap();
        *file.pointer_mut(pointer).unwrap() = value;
        Map::load(|| serde_json::from_str(&file.to_string())).unwrap_err()
    };
    assert!(matches!(load("/eqf_growing_version", 2.into()), LoadError::Version { found: 2, .. }));
    assert!(matches!(
        load("/model_with_item/fields/1/size", 3.into()),
        LoadError::OtherModel { .. }
    ));
    let repeated = load("/state/items/0/0", 7.into());
    assert!(matches!(repeated, LoadError::Invalid(eqf::Error::RepeatedKey { .. })));
    assert!(matches!(load("/state/covariance/rows/4/4", 0.0.into()), LoadError::Invalid(_)));
    assert!(matches!(load("/state/items", serde_json::json!([])), LoadError::Invalid(_)));
}

#[test]
fn feet_that_come_and_go_hold_a_legged_robot_to_its_path() {
    let [with_feet, alone] = [true, false].map(|feet| crate::legged::walk(feet).unwrap());
    assert!(with_feet < 0.3 && alone > 100.0 * with_feet, "{with_feet} m and {alone} m");
}
