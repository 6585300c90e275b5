//! On a linear model the right statistics are known exactly.

use std::sync::{Arc, Mutex};

use eqf::prelude::*;
use eqf::sim::{Report, Simulation};

use crate::models::{Jumper, Point, assert_within, circle, kalman, simulate, with_fixes};

/// With 2 × 2000 squares in each mean, an RMSE has a standard deviation of 1.1%.
const RUNS: usize = 2000;
const FOUR_SIGMA: f64 = 0.045;

fn positions(report: &Report, filter: &str) -> Vec<f64> {
    report.outcome(filter).unwrap().rmse_series("position").unwrap()
}

#[test]
fn rmse_follows_the_riccati_equation() {
    let scenario = with_fixes().random_walk(Noise::std(0.7));
    let report = simulate(scenario).run(RUNS).unwrap();
    let (mut variance, mut late) = (4.0f64, 0.0);
    for (step, rmse) in (1..).zip(positions(&report, "kalman")) {
        variance += 0.3 * 0.3 + 0.7 * 0.7 * 0.1;
        if step % 5 == 0 {
            variance = 1.0 / (1.0 / variance + 4.0);
        }
        assert_within(rmse, (2.0 * variance).sqrt(), FOUR_SIGMA);
        late += if step >= 7 { variance / 24.0 } else { 0.0 };
    }
    let outcome = &report.outcomes()[0];
    assert_within(outcome.rmse("position.y", 0.7..).unwrap(), late.sqrt(), 0.03);
    assert_eq!(outcome.divergence().runs, 0);

    let (lower, upper) = outcome.energy_band(0.9999).unwrap();
    assert!(outcome.energy_series().iter().all(|energy| (lower..upper).contains(energy)));
}

#[test]
fn the_band_has_the_tabulated_quantiles() {
    // χ² with 100 degrees of freedom, at 2.5% and 97.5%.
    let report = simulate(with_fixes()).run(50).unwrap();
    let (lower, upper) = report.outcomes()[0].energy_band(0.95).unwrap();
    assert_within(lower, 0.74222, 1e-4);
    assert_within(upper, 1.29561, 1e-4);
}

#[test]
fn densities_are_sampled_at_their_own_rates() {
    let scenario = circle().input_noise(Noise::std(0.5).into_density());
    let scenario = scenario.sensor("fix", 2.0, |x| x.position, Noise::std(3.0).into_density());
    let report = simulate(scenario).estimator("jumper", |guess| Ok(Jumper(*guess))).run(RUNS);
    let errors = positions(&report.unwrap(), "jumper");
    assert_within(errors[3], (2.0 * 0.25 * 0.4f64).sqrt(), FOUR_SIGMA);
    assert_within(errors[4], (2.0 * 9.0 * 2.0f64).sqrt(), FOUR_SIGMA);
}

#[test]
fn a_singular_correlated_prior_is_drawn_as_it_is() {
    let prior = Noise::covariance(Matrix2::new(1e6, -1.0, -1.0, 1e-6));
    let across =
        |a: &Point<f64>, b: &Point<f64>| (a.position - b.position).dot(&Vector2::new(1e-6, 1.0));
    let report = simulate(circle().prior(prior)).metric("across", across).run(RUNS).unwrap();
    let outcome = &report.outcomes()[0];
    assert_within(outcome.rmse("position.x", ..).unwrap(), 1e3, 0.07);
    assert_within(outcome.rmse("position.y", ..).unwrap(), 1e-3, 0.07);
    assert!(outcome.rmse("across", ..).unwrap() < 1e-12);
}

#[test]
fn only_the_seed_changes_the_result() {
    let run = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let report = pool.install(|| simulate(with_fixes()).seed(seed).run(61)).unwrap();
        (positions(&report, "kalman"), report.outcomes()[0].energy_series())
    };
    assert_eq!(run(1, 7), run(3, 7));
    assert_ne!(run(1, 7), run(1, 8));
}

#[test]
fn draws_do_not_depend_on_the_other_filters_or_sensors() {
    let jumper = |guess: &Point<f64>| Ok(Jumper(*guess));
    let alone = Simulation::new(with_fixes()).quiet().estimator("jumper", jumper).run(5).unwrap();
    let scenario = with_fixes().sensor("again", 10.0, |x| x.position, Noise::std(1.0));
    let crowd = simulate(scenario).estimator("jumper", jumper).filter(kalman("twin"));
    let crowd = crowd.run(5).unwrap();
    assert_eq!(positions(&alone, "jumper"), positions(&crowd, "jumper"));
    assert_eq!(positions(&crowd, "kalman"), positions(&crowd, "twin"));
}

#[test]
fn memory_does_not_grow_with_the_runs() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let peak = |runs| {
        let simulate = || drop(simulate(with_fixes()).run(runs).unwrap());
        pool.install(|| allocation_counter::measure(simulate).bytes_max)
    };
    let (many, few) = (peak(640), peak(32));
    assert!(few > 0 && many < few + few / 2, "{few} bytes grew to {many}");
}

#[test]
fn sensors_read_at_their_rates_and_only_when_available() {
    let scenario = circle()
        .sensor_array(
            "pair",
            3.0,
            2,
            |x, channel| [x.position - x.position, x.position][channel],
            Noise::zero(),
        )
        .available("pair", |time, _, channel| channel == 1 && time < 1.5 || time == 3.0)
        .motion(|time, _, dt| Point { position: Vector2::new(time + dt, 0.0) });
    let log = Arc::new(Mutex::new(Vec::new()));
    let shared = Arc::clone(&log);
    let listener = kalman("listener").fusion(move |_, readings| {
        let channels: &[Option<Vector2<f64>>] = readings.channels("pair")?;
        let heard = channels.iter().flatten().map(|y| (readings.time(), (y.x * 10.0).round()));
        shared.lock().unwrap().extend(heard);
        Ok(())
    });
    Simulation::new(scenario).quiet().filter(listener).run(1).unwrap();
    let expected = [(0.4, 4.0), (0.7, 7.0), (1.0, 10.0), (1.4, 14.0), (3.0, 0.0), (3.0, 30.0)];
    assert_eq!(*log.lock().unwrap(), expected);
}

#[test]
fn chosen_initial_errors_diverge_and_stay_in_the_score() {
    let scenario = circle().prior(Noise::std(1.0)).initial(|run, truth, guess| {
        truth.position.y = 100.0;
        guess.position = truth.position + Vector2::x() * run as f64;
    });
    let report = simulate(scenario).error_limit("position", 3.5).run(10).unwrap();
    let outcome = &report.outcomes()[0];
    assert_within(outcome.rmse("position", ..).unwrap(), 28.5f64.sqrt(), 1e-12);
    assert_within(outcome.energy(..).unwrap(), 28.5 / 2.0, 1e-12);
    // The tail of χ² in two dimensions is exp(−r²/2), which is 10⁻⁶ at r = 5.26.
    let counts = outcome.divergence();
    assert_eq!([counts.runs, counts.astray, counts.overconfident, counts.refused], [6, 6, 4, 0]);
    assert_eq!(counts.first_run, Some(4));
}

#[test]
fn a_refusal_is_counted_and_the_run_goes_on() {
    let glitchy = kalman("glitchy").fusion(|filter, readings| {
        if readings.time() == 1.2 {
            filter.update(|x| x.position, &Vector2::repeat(f64::NAN), Noise::std(1.0))?;
        }
        if let Some(fix) = readings.get::<Vector2<f64>>("fix")? {
            filter.update(|x| x.position, &fix, Noise::std(0.5))?;
        }
        Ok(())
    });
    let report = simulate(with_fixes()).filter(glitchy).run(20).unwrap();
    let counts = report.outcome("glitchy").unwrap().divergence();
    assert_eq!([counts.runs, counts.refused], [20, 20]);
    for (got, expected) in positions(&report, "glitchy").iter().zip(positions(&report, "kalman")) {
        assert_within(*got, expected, 1e-12);
    }
    let line = "glitchy refused a call in 20 of the runs, first at 1.2 s of run 0: the measurement";
    assert!(report.to_string().contains(line), "{report}");
}

#[test]
fn options_reach_their_sensor_alone() {
    let scenario = with_fixes().sensor("again", 2.0, |x| x.position, Noise::std(0.5));
    let deaf = kalman("deaf").options("again", UpdateOptions::new().gate(1e-12));
    let both = simulate(scenario).filter(deaf).run(5).unwrap();
    let one = simulate(with_fixes()).run(5).unwrap();
    assert_eq!(positions(&both, "deaf"), positions(&one, "kalman"));
    assert_ne!(positions(&both, "kalman"), positions(&one, "kalman"));
}

#[test]
fn the_truths_own_filter_runs_if_none_is_added() {
    let default = Simulation::new(with_fixes()).quiet().run(3).unwrap();
    let added = simulate(with_fixes()).run(3).unwrap();
    assert_eq!(positions(&default, "EqF"), positions(&added, "kalman"));
}

#[test]
fn a_table_covers_its_window() {
    let report = simulate(with_fixes()).run(3).unwrap();
    let (table, at_fix) = (report.table(0.45..0.55).unwrap(), positions(&report, "kalman")[4]);
    assert!(table.contains("3 runs of 3 s, from 0.5 to 0.5 s"), "{table}");
    let cell = table.lines().nth(2).unwrap().split_whitespace().nth(1).unwrap();
    assert_within(cell.parse().unwrap(), at_fix, 1e-2);
    assert!(report.table(4.0..).is_err());
}

#[test]
fn sparse_scoring_keeps_the_same_scores() {
    let every = positions(&simulate(with_fixes()).run(3).unwrap(), "kalman");
    let sparse = simulate(with_fixes()).score_every(12).run(3).unwrap();
    assert_eq!(sparse.times(), [1.2, 2.4, 3.0]);
    assert_eq!(positions(&sparse, "kalman"), [every[11], every[23], every[29]]);
}
