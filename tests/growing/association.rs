//! Distances to the items, and nearest neighbours.

use eqf::prelude::*;

use crate::models::*;

#[test]
fn a_distance_is_the_nis_that_an_update_would_have() {
    let (map, seen, noise) = (map(6), Vector2::new(1.0, 2.0), Noise::std(0.3));
    let distances = map.distances(sight, &seen, noise).unwrap();
    assert!(distances.len() == 6 && distances.is_sorted_by_key(|&(_, nis)| nis));
    for (key, nis) in distances {
        let update = map.clone().update([key], sight, &seen, noise).unwrap();
        assert!((nis / update.nis - 1.0).abs() < 1e-12);
        let preview = map.preview([key], sight, &seen, noise).unwrap();
        assert!((preview.log_likelihood() / update.log_likelihood() - 1.0).abs() < 1e-12);
    }
    assert!(map.distances(sight, &(seen * f64::NAN), noise).is_err());
}

#[test]
fn an_item_that_the_sensor_cannot_see_is_left_out() {
    let map = map(6);
    let is_ahead = |key: &u32| sight(map.core(), &[*map.item(key).unwrap()]).x > 0.0;
    let seen = map.distances(|car, tree| sight(car, tree).x.ln(), &0.0, Noise::std(0.1)).unwrap();
    assert!(seen.len() < 6 && seen.len() == (0..6).filter(is_ahead).count());
}

#[test]
fn the_nearest_pairs_are_settled_first_and_no_item_is_given_two() {
    let mut map = Map::new(Car { pose: SE2::identity() }, Noise::zero()).unwrap();
    for (key, x) in [(10, 0.0), (20, 1.0)] {
        map.insert(key, plant, &Vector2::new(x, 5.0), Noise::std(0.2)).unwrap();
    }
    let assign = |xs: &[f64]| {
        let seen: Vec<_> = xs.iter().map(|&x| Vector2::new(x, 5.0)).collect();
        map.associate(sight, &seen, Noise::std(0.2), 0.99).unwrap()
    };
    assert_eq!(assign(&[0.4]), [Some(10)]);
    assert_eq!(assign(&[0.4, 0.1, 7.0]), [Some(20), Some(10), None]);
    assert_eq!(assign(&[-0.3, 0.1]), [None, Some(10)]);
    assert!(map.associate(sight, &[Vector2::zeros()], Noise::std(0.2), 1.5).is_err());
}
