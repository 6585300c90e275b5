//! Batches, against one update that has them all stacked, and nuisance variables.

use eqf::models::slam::{self, Invariant};
use eqf::prelude::*;
use eqf::{Differential, Error};

use crate::common::{Draws, assert_near, assert_same_point};
use crate::fixed::{assert_twins, twin};
use crate::models::*;

type Sighting = (f64, SO2<f64>);

fn sighting<T: Real>(x: &Invariant<T, 3>, i: usize) -> (T, SO2<T>) {
    slam::range_and_bearing(&x.pose, &x.landmarks[i % 3])
}

fn noise() -> Noise<Sighting, eqf::Correlated> {
    Noise::covariance(Matrix2::new(0.01, 0.001, 0.001, 0.002))
}

#[test]
fn a_batch_of_either_filter_is_the_stacked_update() {
    let mut draws = Draws::new(5);
    let stacked_noise =
        SMatrix::<f64, 6, 6>::identity().kronecker(&noise().to_covariance().unwrap());
    for options in [UpdateOptions::new(), UpdateOptions::new().iterate(8, 1e-7)] {
        let (mut map, mut stacked) = (map(3), twin(&map(3)));
        let (mut batched, mut anchored) = (stacked.clone(), stacked.clone());
        anchored.fix_origin(draws.near(stacked.estimate(), 0.5)).unwrap();
        let truth = draws.near(stacked.estimate(), 0.1);
        let seen: [Sighting; 6] = std::array::from_fn(|i| draws.near(&sighting(&truth, i), 0.05));

        let all = |x: &Differential<Invariant<f64, 3>>| std::array::from_fn(|i| sighting(x, i));
        let expected =
            stacked.update_with(all, &seen, Noise::covariance(stacked_noise), options).unwrap();
        let mut batch = map.batch();
        for (i, seen) in (0..).zip(&seen) {
            batch.add(
                [i % 3],
                |car, [tree]| slam::range_and_bearing(&car.pose, &tree.position),
                seen,
                noise(),
            );
        }
        let mut reports = vec![batch.update(options).unwrap()];
        assert_twins(&map, &stacked, 1e-9);
        for filter in [&mut batched, &mut anchored] {
            let mut batch = filter.batch();
            seen.iter()
                .enumerate()
                .for_each(|(i, seen)| batch.add(move |x| sighting(x, i), seen, noise()));
            reports.push(batch.update(options).unwrap());
            assert_twins(&map, filter, 1e-9);
        }
        for report in reports {
            assert_eq!((report.used, report.degrees_of_freedom), (true, 12));
            assert!((report.nis - expected.nis).abs() < 1e-9);
            assert!((report.log_likelihood() - expected.log_likelihood()).abs() < 1e-9);
            assert_eq!(report.iterations > 1, expected.iterations > 1);
        }
    }
}

#[test]
fn the_gate_and_the_weight_judge_each_measurement_as_an_update_would() {
    let (start, options) =
        (twin(&map(3)), UpdateOptions::new().gate(0.9999).huber(1.0).named("scan"));
    let seen =
        |i: usize, miss: f64| sighting(start.estimate(), i).retract(&Vector2::new(miss, 0.0));
    let (mut alone, mut batched) = (start.clone(), start.clone());
    let expected = alone.update_with(|x| sighting(x, 1), &seen(1, 0.4), noise(), options).unwrap();

    let mut batch = batched.batch();
    for (i, miss) in [(0, 30.0), (1, 0.4), (2, 1e200)] {
        batch.add(move |x| sighting(x, i), &seen(i, miss), noise());
    }
    let report = batch.update(options).unwrap();
    assert!(expected.weight < 0.9);
    assert_near(Vector3::from_vec(report.weights), Vector3::y() * expected.weight, 1e-12);
    assert!((report.nis_of_each[1] - expected.nis).abs() < 1e-9);
    assert_same_point(batched.estimate(), alone.estimate(), 1e-12);
    assert_near(batched.covariance(), alone.covariance(), 1e-12);

    let before = format!("{:?}", (batched.estimate(), batched.covariance()));
    assert!(!batched.batch().update(options).unwrap().used);
    let mut wild = batched.batch();
    wild.add(|x| sighting(x, 0), &seen(0, 30.0), noise());
    assert_eq!(wild.update(options).unwrap().rejections_in_a_row, 1);
    for (miss, noise) in [(f64::NAN, Noise::std(0.1)), (0.0, Noise::zero())] {
        let mut faulty = batched.batch();
        faulty.add(|x| sighting(x, 0), &seen(0, 0.0), Noise::std(0.1));
        faulty.add(|x| sighting(x, 0), &seen(0, miss), noise);
        assert!(matches!(faulty.update(options), Err(Error::InBatch { index: 1, .. })));
    }
    assert_eq!(format!("{:?}", (batched.estimate(), batched.covariance())), before);
}

#[test]
fn a_nuisance_variable_acts_as_an_item_with_no_prior_that_leaves_again() {
    let (start, mut draws, spot) = (map(3), Draws::new(6), Vector2::new(2.0, -3.0));
    let range = |key: u32| (start.item(&key).unwrap().position - spot).norm();
    let ranges = [0, 1, 2].map(|key| draws.near(&range(key), 0.1));
    let seen = draws.near(&sight(start.core(), &[Tree { position: spot }]), 0.1);
    let (noise, iterate) = (Noise::std(0.1), UpdateOptions::new().iterate(30, 1e-9));

    let mut joined = start.clone();
    joined.insert(9, |_, tree| *tree, &Tree { position: spot }, Noise::std(1e3)).unwrap();
    let mut batch = joined.batch();
    batch.add([9], sight, &seen, Noise::std(0.1));
    for (key, range) in (0..).zip(&ranges) {
        batch.add([key, 9], |_, [tree, spot]| (tree.position - spot.position).norm(), range, noise);
    }
    batch.update(iterate).unwrap();
    joined.remove(&9).unwrap();

    let project = |miss: f64| {
        let mut map = start.clone();
        let mut batch = map.batch_with_nuisance(spot + Vector2::new(0.7, -0.5));
        batch.add_with_nuisance(
            [],
            |car, [], &position| sight(car, &[Tree { position }]),
            &seen,
            Noise::std(0.1),
        );
        for (key, range) in (0..).zip(&ranges) {
            let range = range + miss * f64::from(key % 2);
            batch.add_with_nuisance(
                [key],
                |_, [tree], spot| (tree.position - spot).norm(),
                &range,
                noise,
            );
        }
        (batch.update(iterate.gate(0.999)).unwrap(), map)
    };
    let (report, map) = project(0.0);
    assert_eq!((report.used, report.degrees_of_freedom), (true, 3));
    assert!(twin(&start).estimate().local(twin(&map).estimate()).amax() > 0.01);
    assert_twins(&map, &twin(&joined), 1e-6);

    let (report, map) = project(3.0);
    assert!(!report.used && picture(&map) == picture(&start));
}

#[test]
fn the_gate_of_a_nuisance_batch_has_the_degrees_of_freedom_that_are_left() {
    let (start, mut draws) = (Map::new(*map(0).core(), Noise::std(0.1)).unwrap(), Draws::new(7));
    let mut nis = |_| {
        let mut map = start.clone();
        let mut batch = map.batch_with_nuisance(Vector2::zeros());
        for _ in 0..5 {
            let seen = draws.near(&Vector2::new(3.0, 1.0), 0.1);
            batch.add_with_nuisance(
                [],
                |car, [], &position| sight(car, &[Tree { position }]),
                &seen,
                Noise::std(0.1),
            );
        }
        let report = batch.update(UpdateOptions::new().gate(0.5)).unwrap();
        Vector2::new(report.nis / report.degrees_of_freedom as f64, report.used.into())
    };
    assert_near(
        (0..1000).map(&mut nis).sum::<Vector2<f64>>() / 1000.0,
        Vector2::new(1.0, 0.5),
        0.05,
    );
}
