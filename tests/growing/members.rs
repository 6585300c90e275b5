//! Inserting and removing, against sampled distributions, and what is refused.

use eqf::nalgebra::{DMatrix, DVector};
use eqf::prelude::*;
use eqf::{Error, Quantity};

use crate::common::Draws;
use crate::models::*;

#[derive(Clone, Copy, Debug, Item)]
#[eqf(core = Car)]
struct Earlier<T: Real> {
    pose: SE2<T>,
}

const SAMPLES: usize = 20_000;

/// Holds each covariance to four standard errors of its sampled value.
#[track_caller]
fn assert_sampled(covariance: &DMatrix<f64>, mut error: impl FnMut() -> Vec<f64>) {
    let errors = (0..SAMPLES).map(|_| DVector::from_vec(error()));
    let sampled =
        errors.map(|error| &error * error.transpose()).sum::<DMatrix<f64>>() / SAMPLES as f64;
    let scale = covariance.map_diagonal(f64::sqrt);
    let gap = (sampled - covariance).component_div(&(&scale * scale.transpose()));
    assert!(gap.amax() < 4.0 * (2.0 / SAMPLES as f64).sqrt(), "{gap}");
}

#[test]
fn trees_come_and_go_with_the_covariance_of_their_samples() {
    let (start, twist) = (*map(0).core(), Vector3::new(0.7, 2.0, 0.3));
    let seen = |key: u32| Vector2::new(4.0, 3.0 * f64::from(key) - 5.0);
    let mut map = Map::new(start, Noise::std(0.004)).unwrap();
    for key in 0..4 {
        map.insert(key, plant, &seen(key), Noise::std(0.02)).unwrap();
        map.predict(&twist, Noise::std(0.005), 1.0).unwrap();
    }
    let planted = *map.item(&1).unwrap();
    assert_eq!(map.remove(&1), Ok(planted));
    assert_eq!(map.items().map(|(&key, _)| key).collect::<Vec<_>>(), [0, 3, 2]);

    let mut draws = Draws::new(3);
    assert_sampled(&map.covariance(), || {
        let mut car = draws.near(&start, 0.004);
        let trees = [0, 1, 2, 3].map(|key| {
            let tree = plant(&car, &draws.near(&seen(key), 0.02));
            car = car.step(&draws.near(&twist, 0.005), 1.0);
            tree
        });
        let of_trees =
            map.items().flat_map(|(&key, tree)| tree.local(&trees[key as usize]).data.0[0]);
        map.core().local(&car).iter().copied().chain(of_trees).collect()
    });
}

#[test]
fn a_cloned_pose_stays_correlated_with_the_car() {
    let (start, twist) = (*map(0).core(), Vector3::new(0.7, 2.0, 0.3));
    let mut filter = GrowingEqf::<&str, Earlier<f64>>::new(start, Noise::std(0.01)).unwrap();
    filter.insert_clone("start", |car| Earlier { pose: car.pose }).unwrap();
    filter.predict(&twist, Noise::std(0.005), 1.0).unwrap();

    let mut draws = Draws::new(4);
    assert_sampled(&filter.covariance(), || {
        let then = draws.near(&start, 0.01);
        let now = then.step(&draws.near(&twist, 0.005), 1.0);
        filter.core().local(&now).iter().chain(&start.local(&then)).copied().collect()
    });
}

#[test]
fn a_refused_call_names_its_cause_and_changes_nothing() {
    let (mut map, seen, noise) = (map(3), Vector2::new(1.0, 2.0), Noise::std(0.1));
    map.set_limit(4);
    let before = picture(&map);
    let nan = Vector2::new(f64::NAN, 0.0);
    let refusals = [
        (map.insert(2, plant, &seen, noise), "the key 2 is repeated"),
        (map.insert(7, plant, &nan, noise), "the measurement is not finite: `x`"),
        (map.insert(7, plant, &seen, Noise::std(-1.0)), "the measurement noise"),
        (map.insert(7, plant, &(seen * 1e200), noise), "the covariance is not finite"),
        (map.remove(&9).map(drop), "no item has the key 9"),
        (map.update([9], sight, &seen, noise).map(drop), "no item has the key 9"),
        (
            map.update([1, 1], |_, [a, b]| a.position - b.position, &seen, noise).map(drop),
            "the key 1 is repeated",
        ),
        (map.update([1], sight, &nan, noise).map(drop), "the measurement is not finite"),
        (map.update([1], sight, &(seen * 1e300), noise).map(drop), "is not finite"),
        (
            map.update([], |_, []| Vector2::zeros(), &seen, Noise::zero()).map(drop),
            "is singular at `x`",
        ),
        (
            map.update_with([1], sight, &seen, noise, UpdateOptions::new().equivariant_output())
                .map(drop),
            "`iterate`",
        ),
        (map.predict(&Vector3::zeros(), Noise::std(0.1), -1.0), "the time step is -1"),
        (
            map.predict(&Vector3::zeros(), Noise::std(1e150), 1e10),
            "the covariance is not finite: `pose.rotation`",
        ),
        (map.set_item_random_walk(Noise::zero().field("place", 1.0)), "the fields are: position"),
    ];
    for (result, expected) in refusals {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert_eq!(picture(&map), before);

    map.insert(3, plant, &seen, noise).unwrap();
    assert!(matches!(
        map.insert(4, plant, &seen, noise),
        Err(Error::TooManyItems { limit: 4, .. })
    ));
    map.set_limit(5);
    map.insert(4, plant, &seen, noise).unwrap();
}

#[test]
fn a_polar_item_may_not_step_onto_its_centre() {
    let mut filter =
        GrowingEqf::<u32, Beacon<f64>>::new(Car { pose: SE2::identity() }, Noise::std(0.1))
            .unwrap();
    let beacon = Beacon { position: Vector2::x(), velocity: Vector2::zeros(), drag: 0.0 };
    filter.insert(0, |_, beacon| *beacon, &beacon, Noise::std(0.1)).unwrap();
    let before = picture(&filter);
    let refusal = filter.predict(&Vector3::y(), Noise::zero(), 1.0);
    assert!(matches!(
        refusal,
        Err(Error::OutsideChart { quantity: Quantity::Step, field: "position", .. })
    ));
    assert_eq!(picture(&filter), before);
}

#[test]
fn widening_the_core_ends_a_lock_out() {
    let (mut map, gate) = (map(2), UpdateOptions::new().gate(0.99).named("trees"));
    let seen = sight(map.core(), &[*map.item(&0).unwrap()]) + Vector2::new(5.0, 0.0);
    for _ in 0..3 {
        map.update_with([0], sight, &seen, Noise::std(0.1), gate).unwrap();
    }
    assert_eq!(map.rejections_in_a_row("trees"), 3);
    let before = map.field_std("pose.translation").unwrap();
    map.widen_core(Noise::zero().field("pose.translation", 3.0)).unwrap();
    assert!((map.field_std("pose.translation.x").unwrap()[0] - before[0].hypot(3.0)).abs() < 1e-12);
    assert!(map.update_with([0], sight, &seen, Noise::std(0.1), gate).unwrap().used);
}

#[test]
fn a_steady_filter_does_not_allocate() {
    let mut map = map(40);
    map.set_item_random_walk(Noise::std(0.01)).unwrap();
    let mut round = |key: u32| {
        map.predict(&Vector3::new(0.1, 1.0, 0.0), Noise::std(0.02), 0.1).unwrap();
        let seen = sight(map.core(), &[*map.item(&key).unwrap()]).add_scalar(0.05);
        map.update([key], sight, &seen, Noise::std(0.1)).unwrap();
        map.update_with([key], sight, &seen, Noise::std(0.1), UpdateOptions::new().iterate(3, 0.0))
            .unwrap();
    };
    (0..3).for_each(&mut round);
    assert_eq!(allocation_counter::measure(|| (3..40).for_each(round)).count_total, 0);
}
