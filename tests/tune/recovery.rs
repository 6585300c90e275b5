//! The true settings come back, with honest errors.

use eqf::nalgebra::{DMatrix, DVector};
use eqf::prelude::*;
use eqf::tune::{Finding, Trial, Tuned, parameter};

use crate::models::{Level, Model, Rover, Settings, Tilt, draws, tuner};

/// Each noise 100 times too high or too low, by the bits of `corner`.
fn far_off(truth: Settings, corner: u64) -> Settings {
    let factor = |bit: u64| if corner >> bit & 1 == 0 { 0.01 } else { 100.0 };
    let (input, sensor) = (truth.input * factor(0), truth.sensor * factor(1));
    Settings { input, sensor, other: truth.other * factor(2), ..truth }
}

fn tune<M: Model>(seed: u64, rows: usize) -> Tuned<Settings> {
    let log = M::log(seed, rows);
    let tuner = tuner(far_off(M::TRUTH, seed), M::NOISES);
    let tuned = tuner.run(|settings, trial| M::run(settings, &log, trial)).unwrap();
    let all_found = tuned.parameters.iter().all(|one| one.finding == Finding::Determined);
    assert!(tuned.converged && all_found, "seed {seed}\n{tuned}");
    tuned
}

/// Each parameter's error, in its standard errors.
fn misses<M: Model>(tuned: &Tuned<Settings>) -> Vec<f64> {
    let truths = [M::TRUTH.input, M::TRUTH.sensor, M::TRUTH.other];
    let pairs = tuned.parameters.iter().zip(truths);
    pairs.map(|(fitted, truth)| (fitted.value - truth) / fitted.std_error).collect()
}

fn comes_back<M: Model>() {
    for corner in 0..1 << M::NOISES {
        let tuned = tune::<M>(corner, 500);
        assert!(misses::<M>(&tuned).iter().all(|miss| miss.abs() < 3.0), "{corner}\n{tuned}");
        assert!(tuned.runs < 200, "{corner}\n{tuned}");
        let residuals = &tuned.residuals[0];
        assert!(residuals.is_white == Some(true) && residuals.is_right_size, "{tuned}");
        assert!(!tuned.to_string().contains("warning"), "{tuned}");
        let held_out = tuned.held_out.unwrap();
        assert!(held_out.after < held_out.before - 1.0, "{tuned}");
        assert!(tuned.objective.after < tuned.objective.before - 1.0, "{tuned}");
    }
}

#[test]
fn every_model_comes_back_from_every_corner_a_hundred_times_off() {
    comes_back::<Level<f64>>();
    comes_back::<Rover<f64>>();
    comes_back::<Tilt<f32>>();
}

#[test]
fn rough_ground_and_a_narrow_dip_are_crossed() {
    // With the heading lost the rover's gate makes the objective rough. The tilt's bias can stand in
    // for its gyroscope's noise, until that is nearly right.
    let rough = [125, 301, 653].map(|seed| misses::<Rover<f64>>(&tune::<Rover<f64>>(seed, 500)));
    let narrow = [124, 220].map(|seed| misses::<Tilt<f32>>(&tune::<Tilt<f32>>(seed, 500)));
    let all = [rough.concat(), narrow.concat()].concat();
    assert!(all.iter().all(|miss| miss.abs() < 4.0), "{all:?}");
}

/// If the errors are honest, the misses are standard normal. The bands are 3.3σ wide for that many
/// seeds, and the lower one allows for taking the larger of two estimates of the error.
fn errors_are_honest<M: Model>(seeds: u64) {
    let tuned: Vec<_> = (100..100 + seeds).map(|seed| tune::<M>(seed, 500)).collect();
    let runs = tuned.iter().map(|tuned| tuned.runs);
    println!(
        "runs: {} on average, {:?} at most",
        runs.clone().sum::<usize>() as u64 / seeds,
        runs.max()
    );
    let (all, n): (Vec<_>, _) = (tuned.iter().map(misses::<M>).collect(), seeds as f64);
    for index in 0..M::NOISES {
        let misses = || all.iter().map(|misses| misses[index]);
        let mean = misses().sum::<f64>() / n;
        let rms = (misses().map(|miss| miss * miss).sum::<f64>() / n).sqrt();
        let beyond = misses().filter(|miss| miss.abs() > 3.0).count();
        println!("noise {index}: mean {mean:.2}, rms {rms:.2}, {beyond} of {seeds} beyond 3");
        let band = 3.3 / (2.0 * n).sqrt();
        assert!((0.93 - band..1.0 + band).contains(&rms), "noise {index}: rms {rms}");
        assert!(mean.abs() < 0.1 + 3.3 / n.sqrt(), "noise {index}: mean {mean}");
    }
}

#[test]
fn the_standard_errors_are_honest() {
    errors_are_honest::<Level<f64>>(100);
}

#[test]
#[ignore = "long"]
fn the_standard_errors_are_honest_over_many_seeds() {
    errors_are_honest::<Level<f64>>(200);
    errors_are_honest::<Rover<f64>>(200);
    errors_are_honest::<Tilt<f32>>(200);
}

#[test]
fn the_optimum_is_the_maximum_of_the_joint_density() {
    let log = Level::log(7, 120);
    let measured = DVector::from_iterator(log.len(), log.iter().map(|row| row.measured));
    // No filter: all the readings are one normal vector. The argument is the noises' logarithms.
    let cost = |x: Vector2<f64>| {
        let (walk, sensor) = ((2.0 * x.x).exp(), (2.0 * x.y).exp());
        let entry = |i: usize, j: usize| {
            Level::PRIOR.powi(2) + walk * (i.min(j) + 1) as f64 + if i == j { sensor } else { 0.0 }
        };
        let factor = DMatrix::from_fn(log.len(), log.len(), entry).cholesky().unwrap();
        let volume = factor.ln_determinant() + log.len() as f64 * std::f64::consts::TAU.ln();
        (measured.dot(&factor.solve(&measured)) + volume) / 2.0
    };
    let steps = [Vector2::x() * 1e-3, Vector2::y() * 1e-3];
    let slope = |x: Vector2<f64>| Vector2::from(steps.map(|h| (cost(x + h) - cost(x - h)) / 2e-3));
    let mut best = Vector2::new(0.3_f64.ln(), 0.0);
    for _ in 0..6 {
        let hessian =
            Matrix2::from_columns(&steps.map(|h| (slope(best + h) - slope(best - h)) / 2e-3));
        best -= hessian.try_inverse().unwrap() * slope(best);
    }
    assert!(slope(best).norm() < 1e-6);

    let tuner = tuner(far_off(Level::TRUTH, 1), 2);
    let tuned = tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    for (fitted, best) in tuned.parameters.iter().zip(best.map(f64::exp).iter()) {
        assert!((fitted.value - best).abs() < 0.02 * fitted.std_error, "{best}\n{tuned}");
    }
    assert!((tuned.objective.after * log.len() as f64 - cost(best)).abs() < 1e-3, "{tuned}");
}

#[test]
fn a_delay_is_found_beside_the_noises() {
    const DELAY: f64 = 0.12;
    let (drive, mut draw) = (Rover::drive(3, 6000), draws(4));
    // Each fix is taken at a step's end, and stamped late.
    let fix = |(k, (_, position)): (usize, &(_, Vector2<f64>))| {
        let error = Vector2::new(draw(), draw()) * Rover::TRUTH.sensor;
        ((k + 1) as f64 * Rover::DT + DELAY, position + error)
    };
    let fixes: Vec<_> = drive.iter().enumerate().map(fix).collect();
    // The delay moves the fixes among the steps, and the last ones out of the log.
    let run = |settings: &Settings, trial: &mut Trial| {
        let mut filter = Eqf::new(Rover::start(), Noise::zero().field("position", 1.0))?;
        let mut fixes = fixes.iter().peekable();
        for (k, (odometry, _)) in drive.iter().enumerate() {
            Rover::filter_step(&mut filter, settings, odometry)?;
            let age = |stamp: f64| (k + 1) as f64 * Rover::DT - (stamp - settings.delay);
            while let Some((stamp, fix)) = fixes.next_if(|fix| age(fix.0) > -Rover::DT / 2.0) {
                let update =
                    Rover::filter_fix(&mut filter, settings, fix, Rover::speed(k) * age(*stamp))?;
                trial.record("fix", *stamp, &update);
            }
        }
        Ok::<_, eqf::Error>(())
    };
    for corner in [0, 7] {
        let tuner = tuner(far_off(Rover::TRUTH, corner), 3);
        let tuned = tuner.free(parameter!(Settings.delay).between(-0.5, 0.5)).run(run).unwrap();
        let delay = tuned.parameter("delay").unwrap();
        assert!((delay.value - DELAY).abs() < 0.01_f64.min(3.0 * delay.std_error), "{tuned}");
        assert!(misses::<Rover<f64>>(&tuned).iter().all(|miss| miss.abs() < 3.0), "{tuned}");
    }
}

#[test]
fn logs_that_are_tuned_together_pool_their_evidence() {
    let logs: Vec<_> = (0..9).map(|seed| Level::log(seed, 500)).collect();
    let tune = |logs: &[Vec<_>]| {
        let tuner = tuner(far_off(Level::TRUTH, 2), 2);
        tuner.run_on(logs, |settings, log, trial| Level::run(settings, log, trial)).unwrap()
    };
    let nine = tune(&logs);
    assert!(misses::<Level<f64>>(&nine).iter().all(|miss| miss.abs() < 3.0), "{nine}");
    assert_eq!(nine.residuals[0].count, 4500);
    let alone = logs.chunks(1).map(|log| tune(log).parameters[1].std_error).sum::<f64>() / 9.0;
    assert!((2.6..3.5).contains(&(alone / nine.parameters[1].std_error)), "{alone}\n{nine}");

    let on_threads = |count: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(|| tune(&logs))
    };
    assert_eq!([on_threads(1), on_threads(5)], [nine.clone(), nine]);
}
