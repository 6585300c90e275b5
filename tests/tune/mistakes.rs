//! Bad trials, and bad requests.

use std::sync::atomic::{AtomicU32, Ordering};

use eqf::tune::{Objective, Trial, Tuner, parameter};

use crate::models::{Level, Model, Settings, tuner};

const TRUTH: Settings = Level::TRUTH;

#[test]
fn bad_trials_do_not_end_the_search() {
    let log = Level::log(1, 1000);
    let run = |settings: &Settings, trial: &mut Trial| {
        assert!(settings.sensor > 0.7, "an unwrapped refusal");
        if settings.input < 0.2 {
            trial.record_residual("gauge", 0.0, &[f64::NAN], &[1.0]);
        }
        let input = if settings.input > 20.0 { -1.0 } else { settings.input };
        Level::run(&Settings { input, ..*settings }, &log, trial)
    };
    let clean = tuner(TRUTH, 2).run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    for (input, sensor) in [(19.9, 2.0), (30.0, 100.0), (0.003, 0.01)] {
        let tuned = tuner(Settings { input, sensor, ..TRUTH }, 2).run(run).unwrap();
        assert!(tuned.failed_runs > 0 && tuned.converged, "{tuned}");
        assert_eq!(tuned.objective.before.is_finite(), input == 19.9, "{tuned}");
        assert!((tuned.objective.after - clean.objective.after).abs() < 1e-5, "{tuned}\n{clean}");
    }
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    let log = Level::log(1, 1000);
    let tuner = tuner(Settings { input: 300.0, sensor: 1000.0, ..TRUTH }, 2).max_runs(8);
    let tuned = tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap();
    assert!(!tuned.converged && tuned.runs < 30, "{tuned}");
    assert!(tuned.to_string().lines().any(|line| line.ends_with("stopped short of an optimum")));
}

#[test]
fn bad_requests_are_named() {
    let log = Level::log(1, 100);
    let refusal = |tuner: Tuner<Settings>| {
        tuner.run(|settings, trial| Level::run(settings, &log, trial)).unwrap_err().to_string()
    };
    let (base, delay) = (|| tuner(TRUTH, 1), || parameter!(Settings.delay));
    for (tuner, expected) in [
        (Tuner::new(TRUTH), "no parameter is free"),
        (base().free(parameter!(Settings.input)), "`input` is named twice"),
        (base().free(delay()), "`delay` starts at 0, but is searched by factors"),
        (base().free(delay().between(1.0, 2.0)), "starts at 0, outside its bounds of 1 and 2"),
        (base().free(delay().between(1.0, -1.0)), "no finite range"),
        (base().free(delay().between(0.0, f64::INFINITY)), "no finite range"),
        (base().free(delay().between(-1.0, 1.0).prior(0.0, 0.0)), "has the prior 0 ± 0"),
        (base().free(parameter!(Settings.other).prior(-1.0, 1.0)), "has the prior -1 ± 1"),
        (base().hold_out(1.0), "the held-out share is 1"),
        (base().objective(Objective::outages("gauge", 45.0, 15.0)), "the outages' length is 45"),
        (base().objective(Objective::outages("gage", 5.0, 9.0)), "no measurement of `gage`"),
        (base().objective(Objective::outages("gauge", 15.0, 45.0)), "the logs hold 2 outages"),
        (tuner(Settings { sensor: -1.0, ..TRUTH }, 1), "starting values: the measurement noise"),
    ] {
        let message = refusal(tuner);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn bad_functions_are_named() {
    let refusal = |objective: Objective, record: &(dyn Fn(&mut Trial) + Sync)| {
        let run = |_: &Settings, trial: &mut Trial| {
            record(trial);
            Ok::<_, eqf::Error>(())
        };
        tuner(TRUTH, 1).objective(objective).run(run).unwrap_err().to_string()
    };
    let with = |residual: f64, covariance: &'static [f64]| {
        refusal(Objective::likelihood(), &|trial| {
            trial.record_residual("a", 2.0, &[residual], covariance)
        })
    };
    assert!(with(f64::NAN, &[1.0]).ends_with("`a` at 2 s is not finite"));
    assert!(with(1.0, &[0.0]).ends_with("not positive definite"));
    assert!(with(1.0, &[1.0, 1.0]).ends_with("the size of its residual"));
    for (nis, ln_det) in [(-1.0, 0.0), (f64::NAN, 0.0), (1.0, f64::NEG_INFINITY), (1.0, 1e9)] {
        let message =
            refusal(Objective::likelihood(), &|trial| trial.record_nis("a", 2.0, nis, ln_det, 3));
        assert!(message.contains(&format!("`a` at 2 s has a NIS of {nis}")), "{message}");
    }
    assert!(refusal(Objective::likelihood(), &|_| ()).ends_with("no measurement was recorded"));
    assert!(refusal(Objective::truth(), &|_| ()).ends_with("was never called"));

    // Recording alone withholds nothing, and must not pass for an outage.
    let recording = |trial: &mut Trial| {
        (0..500).for_each(|k| trial.record_residual("a", k.into(), &[1.0], &[1.0]));
    };
    assert!(refusal(Objective::outages("a", 5.0, 9.0), &recording).contains("`Trial::update`"));

    let calls = AtomicU32::new(0);
    let changing = |trial: &mut Trial| {
        trial.record_residual("a", 0.0, &[calls.fetch_add(1, Ordering::Relaxed).into()], &[1.0]);
    };
    assert!(refusal(Objective::likelihood(), &changing).starts_with("two runs with the same"));
}
