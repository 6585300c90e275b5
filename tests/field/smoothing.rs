//! The smoother, against batch least squares and sampled errors.

use eqf::Smoothed;
use eqf::prelude::*;

use crate::batch::{Batch, start};
use crate::common::models::*;
use crate::common::{Draws, assert_near, assert_same_point, largest};
use crate::support::*;

#[track_caller]
fn check(batch: &Batch, track: &[Smoothed<Cart<f64>>], tolerance: f64) {
    assert_eq!(track.len(), batch.states.len());
    for (index, entry) in track.iter().enumerate() {
        batch.check(index, &entry.estimate, entry.covariance, tolerance);
    }
}

#[test]
fn a_linear_model_gives_batch_least_squares_even_when_singular() {
    let priors = [(3.0, 2.0), (0.0, 2.0), (3.0, 0.0), (0.0, 0.0), (1e3, 3e-5)];
    let noises = [(0.4, 0.0, 0.0), (0.0, 0.0, 0.0), (0.4, 0.3, 0.1), (0.0, 0.3, 0.0)];
    for (seed, (position_std, speed_std)) in (0..).zip(priors) {
        for ((input_std, walk, added), fixed) in
            noises.into_iter().flat_map(|n| [(n, false), (n, true)])
        {
            let mut draws = Draws::new(seed);
            let (mut filter, mut batch) = start(Vector2::new(position_std, speed_std));
            filter.set_random_walk(Noise::zero().field("speed", walk)).unwrap();
            filter.set_process_noise(Noise::zero().field("position", added)).unwrap();
            if fixed {
                filter.fix_origin(Cart { position: 9.0, speed: 4.0 }).unwrap();
            }
            let mut smoother = Smoother::new(filter);
            for step in 0..20 {
                let (accel, dt) =
                    (draws.normal(), if step % 7 == 3 { 0.0 } else { draws.uniform() });
                if step % 2 == 0 || dt == 0.0 {
                    smoother.predict(&accel, Noise::std(input_std), dt).unwrap();
                    batch.step(accel, input_std, dt);
                } else {
                    smoother.predict(&accel, Noise::std(input_std).into_density(), dt).unwrap();
                    batch.step(accel, input_std / dt.sqrt(), dt);
                }
                batch.disturb(0.0, walk * dt.sqrt());
                batch.disturb(added, 0.0);
                for _ in 0..step % 3 {
                    let measured = draws.normal();
                    smoother.update(position, &measured, Noise::std(0.5)).unwrap();
                    batch.measure(measured, 0.5);
                }
            }
            check(&batch, &smoother.smooth().unwrap(), 1e-8);
        }
    }
}

#[test]
fn rejections_refusals_and_recoveries_are_smoothed_as_what_they_are() {
    let (filter, mut batch) = start(Vector2::new(1.0, 1.0));
    let mut smoother = Smoother::new(filter);
    let gate = UpdateOptions::new().gate(0.999);
    for step in 0..10 {
        smoother.predict(&0.0, Noise::std(0.3), 0.5).unwrap();
        batch.step(0.0, 0.3, 0.5);
        assert!(smoother.predict(&f64::NAN, Noise::std(0.3), 0.5).is_err());
        assert!(smoother.inflate_field("position", 0.5).is_err());
        assert!(!smoother.update_with(position, &1e3, Noise::std(0.5), gate).unwrap().used);
        if step == 4 {
            batch.disturb((8.0 * smoother.covariance().m11).sqrt(), 0.0);
            smoother.inflate_field("position", 9.0).unwrap();
        }
        if step == 2 {
            let moved =
                Cart { position: smoother.estimate().position + 0.7, ..*smoother.estimate() };
            batch.states.last_mut().unwrap().0.x += 0.7;
            smoother.set_estimate(moved).unwrap();
        }
        if step == 7 {
            let (mean, map) = batch.states.last_mut().unwrap();
            mean.y = smoother.estimate().speed;
            map.row_mut(1).fill(0.0);
            batch.disturb(0.0, 2.0);
            smoother.set_field_std("speed", 2.0).unwrap();
        }
        let measured = f64::from(step).sin();
        assert!(smoother.update_with(position, &measured, Noise::std(0.5), gate).unwrap().used);
        batch.measure(measured, 0.5);
    }
    check(&batch, &smoother.smooth().unwrap(), 1e-10);
}

#[test]
fn a_smoothed_state_gives_the_covariance_of_a_function() {
    let (filter, _, samples) = flight(0, 10);
    let smoother = fly(Smoother::new(filter), &samples);
    let track = smoother.smooth().unwrap();
    assert_near(
        track[10].covariance_of(range).unwrap(),
        smoother.covariance_of(range).unwrap(),
        1e-12,
    );
    let (along, block) =
        (track[3].estimate.position.normalize(), track[3].field_covariance("position").unwrap());
    let variance = track[3].covariance_of(range).unwrap()[0];
    assert!((variance / (block * along).dot(&along) - 1.0).abs() < 1e-12);
    let tip = track[3].estimate.position;
    assert!(track[3].covariance_of(|x| (x.position - tip.cast()).norm()).is_err());
}

fn fly(mut smoother: Smoother<PolarTarget<f64>>, samples: &[Sample]) -> Smoother<PolarTarget<f64>> {
    for sample in samples {
        smoother.predict(&sample.accel, Noise::std(ACCEL_STD), DT).unwrap();
        smoother.update(bearing, &sample.bearing, Noise::std(BEARING_STD)).unwrap();
        smoother.update(range, &sample.range, Noise::std(RANGE_STD)).unwrap();
    }
    smoother
}

#[test]
fn on_the_papers_model_the_energy_is_near_one() {
    let (runs, steps) = (150, 40);
    let (mut energy, mut smoothed, mut filtered) = (vec![0.0; steps + 1], 0.0, 0.0);
    for seed in 0..runs {
        let (filter, start, samples) = flight(seed, steps);
        let halfway = fly(Smoother::new(filter), &samples[..steps / 2]);
        let truth = samples[steps / 2 - 1].truth.position;
        filtered += (halfway.estimate().position - truth).norm_squared();
        let track = fly(halfway, &samples[steps / 2..]).smooth().unwrap();
        smoothed += (track[steps / 2].estimate.position - truth).norm_squared();
        let truths = std::iter::once(start).chain(samples.iter().map(|sample| sample.truth));
        for ((sum, entry), truth) in energy.iter_mut().zip(&track).zip(truths) {
            *sum += entry.energy(&truth).unwrap() / runs as f64;
        }
    }
    let ratio = (smoothed / filtered).sqrt();
    println!("energy {energy:.3?}, error ratio {ratio:.3}");
    // The mean of 150 χ²(6) / 6 has a standard deviation of 0.047.
    assert!(energy.iter().all(|energy| (energy - 1.0).abs() < 0.15), "{energy:?}");
    assert!(ratio < 0.5, "{ratio}");
}

/// With no noise in the steps, the smoothed start, predicted to the end, must be the filter's end.
#[test]
fn the_covariance_is_carried_between_charts() {
    for reset in [Reset::Transport, Reset::Exact, Reset::None] {
        let prior = Noise::axes(Vector3::new(0.6, 2.0, 0.3));
        let filter = Eqf::new(Unicycle { pose: SE2::identity() }, prior).unwrap();
        let mut smoother = Smoother::new(filter.with_reset(reset));
        let twist = Vector3::new(0.3, 2.0, 0.0);
        (0..5).for_each(|_| smoother.predict(&twist, Noise::zero(), 0.5).unwrap());
        let fix = Vector2::new(3.0, 4.5);
        smoother.update(|x| x.pose.translation(), &fix, Noise::std(0.5)).unwrap();
        let first = smoother.smooth().unwrap()[0];
        assert!(first.estimate.pose.log().norm() > 0.3, "the correction should be large");

        let mut again = Eqf::new(first.estimate, Noise::covariance(first.covariance)).unwrap();
        (0..5).for_each(|_| again.predict(&twist, Noise::zero(), 0.5).unwrap());
        assert_same_point(again.estimate(), smoother.estimate(), 1e-12);
        assert_near(again.covariance(), smoother.covariance(), 1e-12);
    }
}

#[test]
fn the_origin_does_not_matter_and_a_lag_gives_the_end_of_the_track() {
    let (mut filter, _, samples) = flight(1, 30);
    filter.set_field_std("velocity", 0.0).unwrap();
    let track = fly(Smoother::new(filter.clone()), &samples).smooth().unwrap();
    let origin = PolarTarget { position: Vector3::new(9.0, -20.0, 4.0), velocity: Vector3::y() };
    filter.fix_origin(origin).unwrap();
    for lag in [0, 7, 30, 99] {
        let other = fly(Smoother::new(filter.clone()).keep_last(lag), &samples).smooth().unwrap();
        assert_eq!(other.len(), lag.min(30) + 1);
        for (got, expected) in other.iter().rev().zip(track.iter().rev()) {
            assert_same_point(&got.estimate, &expected.estimate, 1e-7);
            assert_near(got.covariance, expected.covariance, 1e-8);
        }
    }
}

/// One step with `P` and an exact fix after it: the start is a weighted mean in closed form.
#[test]
fn process_noise_about_a_fixed_origin_is_taken_to_the_estimate() {
    let guess = PolarTarget { position: Vector3::z() * 4.0, velocity: Vector3::zeros() };
    let mut filter = Eqf::new(guess, Noise::zero().field("position", 2.0)).unwrap();
    // The estimate is twice as far out as the origin, so P's σ = 1 is 2 there.
    filter.fix_origin(PolarTarget { position: Vector3::x() * 2.0, ..guess }).unwrap();
    filter.set_process_noise(Noise::zero().field("position", 1.0)).unwrap();
    let mut smoother = Smoother::new(filter);
    smoother.predict(&Vector3::zeros(), Noise::zero(), 1.0).unwrap();
    smoother.update(range, &4.0, Noise::zero()).unwrap();
    let std = smoother.smooth().unwrap()[0].field_std("position").unwrap();
    assert!(largest(&(std - Vector3::new(2.0, 2.0, 2f64.sqrt()))) < 1e-12);
}

#[test]
fn a_symmetry_written_by_hand_is_smoothed_in_f32() {
    let guess = Beacon { position: Vector2::new(3.0f32, 4.0) };
    let mut smoother = Smoother::new(Eqf::new(guess, Noise::std(0.1)).unwrap());
    (0..4).for_each(|_| smoother.predict(&Vector2::x(), Noise::std(0.05), 1.0).unwrap());
    smoother.update(|x| x.position, &Vector2::new(7.03, 4.0), Noise::std(0.1)).unwrap();
    // The prior, the steps and the fix each have a variance of 0.01.
    let first = smoother.smooth().unwrap()[0];
    assert_near(first.estimate.position, Vector2::new(3.01, 4.0), 1e-4);
    assert_near(first.covariance, Matrix2::identity() * (0.02 / 3.0), 1e-4);
}

#[test]
fn any_float_gives_a_finite_track_or_an_error() {
    let mut smoothed = 0;
    for seed in 0..300 {
        let mut draws = Draws::new(seed);
        let mut any = || any_float(&mut draws);
        let (mut smoother, mut steps) = (Smoother::new(flight(0, 0).0), 0);
        for _ in 0..4 {
            let accel = Vector3::new(any(), 0.0, 1.0);
            steps += usize::from(smoother.predict(&accel, Noise::std(any()), any()).is_ok());
            let _ = smoother.update(range, &(50.0 + any()), Noise::std(any()));
            let _ = smoother.inflate_field("velocity", 1.0 + any());
            let _ = smoother.set_field_std("position.x", any());
        }
        let Ok(track) = smoother.smooth() else { continue };
        assert_eq!(track.len(), steps + 1);
        for Smoothed { estimate, covariance, .. } in track {
            assert!(Eqf::new(estimate, Noise::zero()).is_ok());
            assert!(largest(&covariance).is_finite() && covariance.diagonal().min() >= 0.0);
            assert_eq!(covariance, covariance.transpose());
        }
        smoothed += 1;
    }
    assert!(smoothed > 150, "{smoothed}");
}
