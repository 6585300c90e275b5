//! Banks of filters, against Bayes' rule, a textbook IMM and sampled mixtures.

use eqf::prelude::*;
use eqf::{Bank, Error};

use crate::common::models::PolarTarget;
use crate::common::{Draws, assert_near, assert_same_point};
use crate::support::*;

#[path = "../../examples/manoeuvre/tracking.rs"]
mod tracking;

fn cart(position: f64, std: f64) -> Eqf<Cart<f64>> {
    Eqf::new(Cart { position, speed: 0.0 }, Noise::std(std)).unwrap()
}

fn density(residual: f64, variance: f64) -> f64 {
    (-residual * residual / variance / 2.0).exp() / (std::f64::consts::TAU * variance).sqrt()
}

#[track_caller]
fn assert_weights<H>(bank: &Bank<H>, odds: &[f64]) {
    let (weights, total) = (bank.weights(), odds.iter().sum::<f64>());
    assert_eq!(weights.len(), odds.len());
    let near = weights.iter().zip(odds).all(|(weight, odds)| (weight - odds / total).abs() < 1e-12);
    assert!(near, "{weights:?} are not as {odds:?}");
}

#[test]
fn weights_follow_bayes_rule() {
    let mut bank = Bank::new([cart(0.0, 1.0), cart(3.0, 2.0)]);
    bank.push(cart(-1.0, 0.5), 0.2).unwrap();
    assert_weights(&bank, &[0.4, 0.4, 0.2]);
    let evidence = bank.update(position, &1.0, Noise::std(1.0)).unwrap();
    let joint = [0.4 * density(1.0, 2.0), 0.4 * density(-2.0, 5.0), 0.2 * density(2.0, 1.25)];
    assert_weights(&bank, &joint);
    assert!((evidence - joint.iter().sum::<f64>().ln()).abs() < 1e-12);
    assert!((bank.best().unwrap().estimate().position - 0.5).abs() < 1e-12);
}

#[test]
fn a_member_can_return_from_any_odds() {
    let mut bank = Bank::new(["a", "b"]);
    bank.weigh(&[-1e300, -1e300]).unwrap();
    assert_weights(&bank, &[1.0, 1.0]);
    bank.weigh(&[0.0, -5000.0]).unwrap();
    bank.weigh(&[-5000.0, 3.0_f64.ln()]).unwrap();
    assert_weights(&bank, &[1.0, 3.0]);
}

#[test]
fn pruning_keeps_the_order_and_the_odds() {
    let mut bank = Bank::new([10, 21, 30, 41, 50]);
    bank.weigh(&[2.0, 0.01, 8.0, 1.0, 4.0].map(f64::ln)).unwrap();
    [0.0, -1.0, f64::NAN].into_iter().for_each(|odds| bank.prune(odds));
    assert_eq!(bank.len(), 5);
    bank.prune(0.01);
    assert_eq!(bank.members(), [10, 30, 41, 50]);
    bank.absorb(|likelier, other| (*likelier, *other) == (50, 41));
    assert_weights(&bank, &[2.0, 8.0, 5.0]);
    bank.keep_best(2);
    assert_eq!((bank.members(), bank.best()), (&[30, 50][..], Some(&30)));
    assert_weights(&bank, &[8.0, 5.0]);
    bank.prune(7.0);
    assert_eq!(bank.members(), [30]);
    bank.retain(|_| false);
    assert_eq!(bank.best(), None);
}

#[test]
fn an_outlier_to_all_changes_no_weight_and_a_robust_weight_tempers_the_rest() {
    let mut bank = Bank::new([(cart(0.0, 1.0), "near"), (cart(2.0, 3.0), "wide")]);
    let gate = UpdateOptions::new().gate(0.99);
    assert_eq!(bank.update_with(position, &50.0, Noise::std(1.0), gate), Ok(None));
    assert_weights(&bank, &[1.0, 1.0]);
    assert_eq!(bank.members()[1].0.rejections_in_a_row(""), 1);

    bank.update_with(position, &10.0, Noise::std(1.0), UpdateOptions::new().huber(1.0)).unwrap();
    // Huber's weight is one over the distance, and the covariance is divided by it.
    let widened = |residual: f64, variance: f64| density(residual, residual * variance.sqrt());
    assert_weights(&bank, &[widened(10.0, 2.0), widened(8.0, 10.0)]);
    assert_eq!(bank.best().unwrap().1, "wide");
}

#[test]
fn a_refused_call_changes_nothing() {
    type Carts = Bank<Eqf<Cart<f64>>>;
    let root = |x: &eqf::Differential<Cart<f64>>| x.position.sqrt();
    type Call<'a> = &'a dyn Fn(&mut Carts) -> Result<(), Error>;
    let calls: [Call; 11] = [
        &|bank| bank.update(root, &1.0, Noise::std(1.0)).map(drop),
        &|bank| bank.update(position, &1e160, Noise::std(1.0)).map(drop),
        &|bank| bank.each(|one| one.set_field_std("speed", one.estimate().position)).map(drop),
        &|bank| bank.weigh(&[0.0]).map(drop),
        &|bank| bank.weigh(&[0.0, f64::NAN]).map(drop),
        &|bank| bank.weigh(&[f64::NEG_INFINITY; 2]).map(drop),
        &|bank| bank.push(cart(0.0, 1.0), 1.0),
        &|bank| bank.mix(&[[0.9, 0.2], [0.1, 0.8]]),
        &|bank| bank.mix(&[[1.5, -0.5], [0.0, 1.0]]),
        &|bank| bank.mix(&[[1.0], [1.0]]),
        &|bank| bank.merge_within(f64::NAN),
    ];
    let mut bank = Bank::new([cart(4.0, 1.0), cart(-4.0, 1.0)]);
    let before = format!("{bank:?}");
    for (number, call) in calls.iter().enumerate() {
        assert!(call(&mut bank).is_err(), "call {number}");
        assert_eq!(format!("{bank:?}"), before, "call {number}");
    }
    let error = Carts::new([]).merged().unwrap_err();
    assert_eq!(error.to_string(), "the bank's size is 0, but must be at least 1");
}

type Gaussian = (Vector2<f64>, Matrix2<f64>);

fn moments(parts: &[Gaussian; 2], weights: Vector2<f64>) -> Gaussian {
    let mean = parts[0].0 * weights[0] + parts[1].0 * weights[1];
    let second = |i: usize| (parts[i].1 + parts[i].0 * parts[i].0.transpose()) * weights[i];
    (mean, second(0) + second(1) - mean * mean.transpose())
}

#[test]
fn on_a_linear_model_it_is_the_textbook_imm() {
    let (switches, accel_stds) = ([[0.9, 0.1], [0.3, 0.7]], [0.1, 3.0]);
    let mut bank = Bank::new(accel_stds.map(|std| (cart(0.0, 1.0), std)));
    let mut models = [(Vector2::zeros(), Matrix2::identity()); 2];
    let (mut weights, mut draws) = (Vector2::repeat(0.5), Draws::new(31));
    let (a, b) = (Matrix2::new(1.0, 1.0, 0.0, 1.0), Vector2::new(0.5, 1.0));
    for step in 0..20 {
        let fix = f64::from(step - 10).max(0.0).powi(2) + draws.normal();
        bank.mix(&switches).unwrap();
        bank.each(|(filter, std)| filter.predict(&0.0, Noise::std(*std), 1.0)).unwrap();
        bank.update(position, &fix, Noise::std(1.0)).unwrap();

        let (earlier, odds) = (models, weights);
        for to in 0..2 {
            let ways = Vector2::from_fn(|from, _| switches[from][to] * odds[from]);
            let (x, p) = moments(&earlier, ways / ways.sum());
            let (x, p) =
                (a * x, a * p * a.transpose() + b * b.transpose() * accel_stds[to].powi(2));
            let gain = p.column(0) / (p.m11 + 1.0);
            models[to] = (x + gain * (fix - x.x), p - gain * p.row(0));
            weights[to] = ways.sum() * density(fix - x.x, p.m11 + 1.0);
        }
        weights /= weights.sum();
        let ((mean, covariance), merged) = (moments(&models, weights), bank.merged().unwrap());
        assert_near(Vector2::from_vec(bank.weights()), weights, 1e-9);
        assert_same_point(merged.estimate(), &Cart { position: mean.x, speed: mean.y }, 1e-9);
        assert_near(merged.covariance(), covariance, 1e-9);
    }
}

#[test]
fn a_merge_has_the_moments_of_samples_from_the_members() {
    let member = |position: [f64; 3], stds: [f64; 6]| {
        let state =
            PolarTarget { position: position.into(), velocity: Vector3::new(1.0, -2.0, 0.5) };
        Eqf::new(state, Noise::axes(stds.into())).unwrap()
    };
    let mut bank = Bank::new([
        member([5.0, 0.0, 1.0], [0.3, 0.02, 0.1, 0.5, 0.1, 0.2]),
        member([2.0, 7.0, 0.0], [0.05, 0.4, 0.1, 0.1, 0.6, 0.2]),
    ]);
    bank.weigh(&[0.75, 0.25].map(f64::ln)).unwrap();
    let merged = bank.merged().unwrap();

    // The members' own spread is small beside their distance, so it is sampled on its own.
    let (mut draws, mut mean, mut second) = (Draws::new(32), Vector6::zeros(), Matrix6::zeros());
    for (filter, weight) in bank.members().iter().zip(bank.weights()) {
        let centre = merged.error_coordinates(filter.estimate()).unwrap();
        mean += centre * weight;
        second += centre * centre.transpose() * weight;
        let stds = filter.covariance().map_diagonal(f64::sqrt);
        for _ in 0..4000 {
            let error = draws.vector::<f64, Vector6<f64>>(1.0).component_mul(&stds);
            let sample = filter.distribution().state_at(&error);
            let offset = merged.error_coordinates(&sample).unwrap() - centre;
            second += offset * offset.transpose() * (weight / 4000.0);
        }
    }
    assert_near(mean, Vector6::zeros(), 1e-10);
    assert_near(merged.covariance(), second, 0.01);

    // The answer does not depend on where the members keep their origins.
    let origin = *merged.estimate();
    bank.each(|filter| filter.fix_origin(origin)).unwrap();
    assert_near(bank.merged().unwrap().covariance(), merged.covariance(), 1e-10);
}

#[test]
fn only_members_that_agree_are_merged() {
    let mut bank = Bank::new([(cart(1.0, 1.0), 'a'), (cart(9.0, 1.0), 'b'), (cart(0.0, 1.0), 'c')]);
    bank.weigh(&[1.0, 1.0, 3.0].map(f64::ln)).unwrap();
    bank.merge_within(0.9).unwrap();
    assert_eq!(bank.len(), 3);
    bank.merge_within(1.1).unwrap();
    assert_weights(&bank, &[1.0, 4.0]);
    let (filter, name) = bank.best().unwrap();
    assert_eq!(*name, 'c');
    assert_same_point(filter.estimate(), &Cart { position: 0.25, speed: 0.0 }, 1e-14);
    assert_near(filter.covariance(), Matrix2::new(1.0 + 0.25 * 0.75, 0.0, 0.0, 1.0), 1e-14);
}

#[test]
fn two_models_track_a_manoeuvring_target_better_than_either() {
    let [cruise, turn, both] = tracking::compare(10).unwrap().map(|[.., overall]| overall);
    assert!(both < 0.9 * cruise.min(turn), "{both} m, beside {cruise} m and {turn} m");
}
