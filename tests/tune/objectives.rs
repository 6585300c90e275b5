//! Each objective does what it is for.

use eqf::prelude::*;
use eqf::tune::{Against, Objective, Trial, Tuned, Tuner, parameter};

use crate::models::{Level, Model, Reading, Settings, draws, tuner};

const TRUTH: Settings = Level::TRUTH;

fn is_near_truth(tuned: &Tuned<Settings>) -> bool {
    let mut pairs = tuned.parameters.iter().zip([TRUTH.input, TRUTH.sensor]);
    pairs.all(|(fitted, truth)| {
        (fitted.value - truth).abs() < 3.0 * fitted.std_error.min(0.2 * truth)
    })
}

fn scaled(factor: f64) -> Settings {
    Settings { input: TRUTH.input * factor, sensor: TRUTH.sensor * factor, ..TRUTH }
}

#[test]
fn outliers_hardly_pull_and_a_tight_gate_does_not_win() {
    let mut log = Level::log(1, 3000);
    log.iter_mut().step_by(25).for_each(|row| row.measured += 50.0);
    let gate = UpdateOptions::new().gate(0.9999);
    for factor in [0.01, 100.0] {
        let run = |settings: &Settings, trial: &mut Trial| {
            Level::run_with(settings, gate, &log, trial).map(drop)
        };
        let tuned = tuner(scaled(factor), 2).run(run).unwrap();
        assert!(is_near_truth(&tuned), "{tuned}");
        assert_eq!(tuned.residuals[0].outliers, 120, "{tuned}");
    }
}

#[test]
fn leaving_measurements_out_of_the_record_does_not_win() {
    let log = Level::log(2, 2000);
    let run = |settings: &Settings, trial: &mut Trial| {
        let mut filter = Eqf::new(Level { level: 0.0 }, Noise::std(Level::PRIOR))?;
        for row in &log {
            filter.predict(&0.0, Noise::std(settings.input), 1.0)?;
            let (noise, gate) = (Noise::std(settings.sensor), UpdateOptions::new().gate(0.999_999));
            let update = filter.update_with(|x| x.level, &row.measured, noise, gate)?;
            if update.used {
                trial.record("gauge", row.time, &update);
            }
        }
        Ok::<_, eqf::Error>(())
    };
    let tuned = tuner(scaled(100.0), 2).run(run).unwrap();
    assert!(is_near_truth(&tuned), "{tuned}");
}

/// A gauge whose error keeps 90% of itself from one reading to the next.
fn wandering(seed: u64) -> Vec<Reading> {
    let (mut draw, mut error) = (draws(!seed), 0.0);
    let wander = |row: Reading| {
        error = 0.9 * error + 0.19_f64.sqrt() * draw();
        Reading { truth: 0.1 * row.truth, measured: 0.1 * row.truth + error, ..row }
    };
    Level::log(seed, 12_000).into_iter().map(wander).collect()
}

/// The root mean square error against the truth, and the same in the filter's standard deviations.
fn errors(settings: &Settings, log: &[Reading]) -> (f64, f64) {
    let track =
        Level::run_with(settings, UpdateOptions::new(), log, &mut Trial::default()).unwrap();
    let pairs = || track.iter().zip(log).map(|((level, p), row)| ((level - row.truth).powi(2), p));
    let rms = |sum: f64| (sum / log.len() as f64).sqrt();
    (rms(pairs().map(|(e, _)| e).sum()), rms(pairs().map(|(e, p)| e / p).sum()))
}

#[test]
fn outages_and_truth_see_through_correlated_errors() {
    let (log, fresh) = (wandering(3), wandering(4));
    let tune = |objective: Objective| {
        let tuner = tuner(TRUTH, 2).objective(objective);
        tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap()
    };
    let likelihood = tune(Objective::likelihood());
    let outages = tune(Objective::outages("gauge", 100.0, 300.0));
    let truth = tune(Objective::truth());
    let [trusting, withheld, referenced] =
        [&likelihood, &outages, &truth].map(|tuned| errors(&tuned.settings, &fresh));

    assert!(trusting.0 > 0.9 && trusting.1 > 3.0, "{trusting:?}\n{likelihood}");

    assert!(withheld.0 < 0.7 * trusting.0, "{withheld:?}\n{outages}");
    assert!(referenced.0 < 0.45 && (referenced.1 - 1.0).abs() < 0.15, "{referenced:?}\n{truth}");

    let kept_back = outages.residuals.iter().find(|one| one.against == Against::Withheld).unwrap();
    assert_eq!(kept_back.count, 4000);
}

#[test]
fn the_errors_allow_for_residuals_that_are_not_independent() {
    for objective in [Objective::outages("gauge", 20.0, 40.0), Objective::truth()] {
        let miss = |seed: u64| {
            let log = Level::log(seed, 2000);
            let tuner = tuner(TRUTH, 1).objective(objective.clone()).hold_out(0.0);
            let tuned = tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
            assert_eq!(tuned.held_out, None);
            (tuned.settings.input - TRUTH.input) / tuned.parameters[0].std_error
        };
        let rms = ((0..50).map(|seed| miss(seed).powi(2)).sum::<f64>() / 50.0).sqrt();

        // Over 1,500 seeds these are 1.11 and 1.15, and 50 seeds scatter by a tenth of that.
        assert!((0.75..1.5).contains(&rms), "{objective:?}: {rms}");
    }
}

#[test]
fn the_held_out_score_shows_a_log_that_changes() {
    let mut log = Level::log(5, 2000);
    log[1500..]
        .iter_mut()
        .for_each(|row| row.measured = row.truth + 2.0 * (row.measured - row.truth));
    let tuner = tuner(Settings { sensor: 2.0, ..TRUTH }, 2);
    let tuned = tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    let held_out = tuned.held_out.unwrap();
    assert!(tuned.objective.after < tuned.objective.before, "{tuned}");
    assert!(held_out.after > held_out.before + 0.3, "{tuned}");
    assert!(tuned.to_string().contains("the starting settings did better"), "{tuned}");
}

#[test]
fn innovations_that_are_not_white_are_reported() {
    let log = Level::log(6, 2000);
    // With too little noise in its input, the filter lags behind.
    let tuner = Tuner::new(Settings { input: 0.05, ..TRUTH }).free(parameter!(Settings.sensor));
    let tuned = tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    let gauge = &tuned.residuals[0];
    assert!(gauge.is_white == Some(false) && gauge.correlation > Some(0.2), "{tuned}");
    assert!(tuned.to_string().contains("may depend on the start"), "{tuned}");
}

#[test]
fn residuals_of_the_wrong_size_are_reported() {
    let log = Level::log(6, 2000);
    let run = |settings: &Settings, trial: &mut Trial| {
        let mut draw = draws(9);
        for row in &log {
            // Of any size: the second coordinate repeats the first, and adds a tenth of its own.
            let (first, own) = (1.5 * draw(), 0.15 * draw());
            trial.record_residual("pair", row.time, &[first, first + own], &[1.0, 1.0, 1.0, 1.01]);
        }
        Level::run(settings, &log, trial)
    };
    let tuned = tuner(TRUTH, 2).run(run).unwrap();
    let (pair, gauge) = (&tuned.residuals[0], &tuned.residuals[1]);
    assert!((pair.size - 1.5).abs() < 0.06 && !pair.is_right_size, "{tuned}");
    assert!(gauge.is_right_size && [pair.is_white, gauge.is_white] == [Some(true); 2], "{tuned}");
    assert!(tuned.to_string().contains("too large, white"), "{tuned}");
}

#[test]
fn batches_known_by_their_nis_give_the_same_optimum_and_errors() {
    let log = Level::log(8, 4000);
    // The innovations of a batch are independent, so their NIS and log-determinants add.
    let in_batches = |size: usize, start: Settings| {
        let run = |settings: &Settings, trial: &mut Trial| {
            let mut filter = Eqf::new(Level { level: 0.0 }, Noise::std(Level::PRIOR))?;
            for batch in log.chunks(size) {
                let (mut nis, mut ln_det) = (0.0, 0.0);
                for row in batch {
                    let update = Level::filter_row(&mut filter, settings, row)?;
                    (nis, ln_det) =
                        (nis + update.nis, ln_det + update.innovation_covariance.x.ln());
                }
                trial.record_nis("gauge", batch[0].time, nis, ln_det, batch.len());
            }
            Ok::<_, eqf::Error>(())
        };
        tuner(start, 2).run(run).unwrap()
    };
    let whole = tuner(TRUTH, 2).run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    for (size, factor) in [(1, 100.0), (8, 0.01), (8, 100.0), (25, 0.01)] {
        let tuned = in_batches(size, scaled(factor));
        for (ours, theirs) in tuned.parameters.iter().zip(&whole.parameters) {
            assert!((ours.value - theirs.value).abs() < 0.1 * theirs.std_error, "{tuned}\n{whole}");
            assert!((ours.std_error / theirs.std_error - 1.0).abs() < 0.2, "{tuned}\n{whole}");
        }
        let (gauge, each) = (&tuned.residuals[0], tuned.objective.after / size as f64);
        assert!((each - whole.objective.after).abs() < 1e-4, "{tuned}\n{whole}");
        assert!(tuned.converged && gauge.is_right_size && gauge.is_white.is_none(), "{tuned}");
    }
}

#[test]
fn a_filter_may_choose_among_the_measurements_of_one_stamp() {
    let mut draw = draws(12);
    // Each feature has its residual, and the noise above which the filter does not follow it.
    let mut feature = || (draw(), (4.0 * draw() + 5.0).exp());
    let images: Vec<[(f64, f64); 10]> = (0..300).map(|_| [(); 10].map(|()| feature())).collect();
    let run = |settings: &Settings, trial: &mut Trial| {
        for (k, image) in images.iter().enumerate() {
            for (residual, _) in image.iter().filter(|(_, limit)| settings.sensor < *limit) {
                trial.record_residual("image", k as f64, &[*residual], &[settings.sensor.powi(2)]);
            }
        }
        Ok::<_, eqf::Error>(())
    };
    let tuner = Tuner::new(Settings { sensor: 0.3, ..TRUTH }).free(parameter!(Settings.sensor));
    let tuned = tuner.run(run).unwrap();
    let (sensor, count) = (&tuned.parameters[0], tuned.residuals[0].count as f64);
    assert!((sensor.value - 1.0).abs() < 3.0 * sensor.std_error, "{tuned}");
    assert!((0.9..1.4).contains(&(sensor.std_error * (2.0 * count).sqrt())), "{tuned}");
}

#[test]
fn measurements_that_change_places_do_not_pass_for_information() {
    let mut draw = draws(13);
    // The filter follows the first ten features that it can, so a full image has other ones.
    let mut feature = || ([draw(), draw()], (2.0 * draw() + 2.0).exp());
    let images: Vec<[_; 12]> = (0..300).map(|_| [(); 12].map(|()| feature())).collect();
    let run = |settings: &Settings, trial: &mut Trial| {
        let variance = settings.sensor.powi(2);
        for (k, image) in images.iter().enumerate() {
            let followed = image.iter().filter(|(_, limit)| settings.sensor < *limit);
            for (residual, _) in followed.take(10) {
                trial.record_residual("image", k as f64, residual, &[variance, 0.0, 0.0, variance]);
            }
        }
        Ok::<_, eqf::Error>(())
    };
    let tuner = Tuner::new(Settings { sensor: 0.5, ..TRUTH }).free(parameter!(Settings.sensor));
    let tuned = tuner.run(run).unwrap();
    let (sensor, count) = (&tuned.parameters[0], tuned.residuals[0].count as f64);
    assert!((sensor.value - 1.0).abs() < 3.0 * sensor.std_error, "{tuned}");
    assert!((0.9..1.4).contains(&(sensor.std_error * (4.0 * count).sqrt())), "{tuned}");
}

#[test]
fn a_filter_that_any_change_stirs_gets_no_standard_error() {
    let run = |settings: &Settings, trial: &mut Trial| {
        let mut draw = draws(settings.sensor.to_bits());
        for k in 0..500 {
            trial.record_residual("gauge", k.into(), &[draw()], &[settings.sensor.powi(2)]);
        }
        Ok::<_, eqf::Error>(())
    };
    let tuner = Tuner::new(Settings { sensor: 1.0, ..TRUTH }).free(parameter!(Settings.sensor));
    let tuned = tuner.run(run).unwrap();
    let sensor = &tuned.parameters[0];
    assert_eq!((sensor.finding, sensor.std_error), (eqf::tune::Finding::Erratic, f64::INFINITY));
    assert!(!tuned.converged && !tuned.to_string().contains('±'), "{tuned}");
}

#[test]
fn leaving_coordinates_out_of_a_batch_does_not_win() {
    let mut draw = draws(10);
    // In these units each coordinate costs about 8, so a short batch would look like a good one.
    let batches: Vec<[f64; 6]> = (0..300).map(|_| [(); 6].map(|()| 1e3 * draw())).collect();
    let run = |settings: &Settings, trial: &mut Trial| {
        for (k, batch) in batches.iter().enumerate() {
            let all = batch.iter().map(|residual| (residual / settings.sensor).powi(2));
            let kept: Vec<_> = all.filter(|nis| *nis < 25.0).collect();
            let ln_det = 2.0 * kept.len() as f64 * settings.sensor.ln();
            trial.record_nis("batch", k as f64, kept.iter().sum(), ln_det, kept.len());
        }
        Ok::<_, eqf::Error>(())
    };
    let tuner = Tuner::new(Settings { sensor: 1e5, ..TRUTH }).free(parameter!(Settings.sensor));
    let tuned = tuner.run(run).unwrap();
    assert!((tuned.settings.sensor - 1e3).abs() < 3.0 * tuned.parameters[0].std_error, "{tuned}");
}
