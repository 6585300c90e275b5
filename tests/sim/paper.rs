//! The `paper` example: its own filters, and its figures against independent implementations'.

#[path = "../../examples/paper/continuous.rs"]
mod continuous;
#[path = "../../examples/paper/experiment.rs"]
mod experiment;
#[path = "../../examples/paper/figures.rs"]
mod figures;
#[path = "../../examples/paper/fusion.rs"]
mod fusion;
#[path = "../../examples/paper/summary.rs"]
mod summary;

use eqf::models::tracker::{self, Target};
use eqf::prelude::*;
use eqf::sim::{Estimator, Recipe, Report, Simulation};

use crate::models::assert_within;
use experiment::{ACCEL_VARIANCE, PAPER, SHARP_RANGE};
use summary::WINDOWS;

fn guess() -> Target<f64> {
    Target { position: Vector3::new(8.0, -5.0, 20.0), velocity: Vector3::new(3.0, 6.0, -2.0) }
}

fn scores(report: &Report, filter: &str, window: usize) -> [f64; 3] {
    summary::scores(report.outcome(filter).unwrap(), WINDOWS[window]).unwrap()
}

/// So the printed reset differs from the library's in its sign, and in nothing else.
#[test]
fn the_examples_adjoint_reset_spans_the_librarys() {
    let bearing = Direction::new(Vector3::new(4.0, -2.0, 20.0));
    let seen = fusion::Sighting { bearing, range: 25.0, noise: PAPER };
    let start = Eqf::new(guess(), experiment::prior()).unwrap();
    let gap = |share, reset| {
        let (mut ours, mut library) = (start.clone(), start.clone().with_reset(reset));
        fusion::with_adjoint_reset(&mut ours, seen, share).unwrap();
        library.update(tracker::bearing, &bearing, Noise::std(PAPER.bearing)).unwrap();
        library.update(tracker::range, &seen.range, Noise::std(PAPER.range)).unwrap();
        (ours.covariance() - library.covariance()).amax()
            + ours.estimate().local(library.estimate()).amax()
    };
    assert!(gap(0.5, Reset::Transport) < 1e-10 && gap(0.0, Reset::None) < 1e-10);
    assert!(gap(-0.5, Reset::Exact) > 1.5 * gap(0.0, Reset::Exact));
}

#[test]
fn the_continuous_filter_misses_a_discrete_step_by_second_order() {
    let gaps = |dt: f64| {
        let accel = Vector3::new(1.0, -2.0, 0.5);
        let mut continuous = continuous::ContinuousEqf::new(&guess(), PAPER).unwrap();
        let mut discrete = continuous.belief.clone();
        continuous.predict(&accel, dt).unwrap();
        discrete.predict(&accel, Noise::std(ACCEL_VARIANCE.sqrt()), dt).unwrap();
        let covariance = continuous.belief.covariance() - discrete.covariance();
        [continuous.estimate().local(discrete.estimate()).norm(), covariance.norm()]
    };
    for (long, short) in gaps(0.01).into_iter().zip(gaps(0.001)) {
        assert_within(long / short, 100.0, 0.05);
    }
}

/// All filters see the same draws, so a few runs are enough to rank them.
#[test]
fn a_short_experiment_ranks_the_filters_and_fills_the_files() {
    let paper = experiment::paper().quiet().run(16).unwrap();
    let sharp = experiment::sharp_range().quiet().run(16).unwrap();
    for outcome in paper.outcomes() {
        assert_within(scores(&paper, outcome.name(), 2)[0], scores(&paper, "eqf", 2)[0], 0.05);
        assert_eq!(outcome.divergence().runs, 0);
    }
    let energy = |filter| scores(&sharp, filter, 1)[2];
    assert!(energy("eqf") < 2.0 && energy("ekf_debiased") < 2.0 && energy("ekf") > 10.0);
    assert_within(energy("eqf_iterated"), energy("eqf"), 0.01);

    let reports = [("paper", &paper), ("sharp_range", &sharp)];
    let csv = summary::csv(&reports).unwrap();
    assert!(csv.starts_with("scenario,filter,window,position_rmse,velocity_rmse,energy\n"));
    assert!(csv.contains("\npaper,eqf,0-0.7,") && csv.contains("\nsharp_range,ekf,5-10,"));
    assert_eq!(csv.lines().count(), 1 + 20 * 3);
    assert_eq!(summary::table("paper", &paper).unwrap().lines().count(), 2 + 10);
    for figure in [figures::reset(&paper), figures::filters(&paper), figures::sharp_range(&sharp)] {
        assert!(figure.unwrap().to_svg().contains("16 runs"));
    }
}

/// Position, velocity and energy in each window, from separate implementations of these filters.
type Reference = (&'static str, &'static [[f64; 3]]);

fn compare(report: &Report, references: &[Reference], factor: f64) {
    for (filter, windows) in references {
        for (window, expected) in windows.iter().enumerate() {
            let got = scores(report, filter, window);
            let near = |i: usize| (got[i] / expected[i]).ln().abs() <= factor.ln();
            assert!((0..3).all(near), "{filter}, window {window}: {got:?}, not {expected:?}");
        }
    }
}

#[test]
#[ignore = "long"]
fn the_papers_scenario_agrees_with_other_implementations() {
    let references: [Reference; 6] = [
        ("eqf", &[[0.538, 2.376, 1.04], [0.214, 0.265, 0.99], [0.136, 0.066, 0.99]]),
        ("eqf_no_reset", &[[0.538, 2.384, 1.05]]),
        ("eqf_printed_reset", &[[0.540, 2.401, 1.08]]),
        ("ekf", &[[0.623, 2.450, 1.15], [0.215, 0.272, 1.00], [0.136, 0.066, 0.99]]),
        ("ekf_sequential", &[[0.575, 2.416, 1.12], [0.214, 0.271, 1.02], [0.138, 0.067, 1.02]]),
        ("ekf_reconstructed", &[[0.515, 2.361, 1.01], [0.215, 0.263, 1.0], [0.138, 0.066, 1.02]]),
    ];
    compare(&experiment::paper().quiet().run(1000).unwrap(), &references, 1.05);
}

#[test]
#[ignore = "long"]
fn sharp_range_agrees_with_other_implementations() {
    let report = experiment::sharp_range().quiet().run(500).unwrap();
    let eqf = &[[1.62, 2.62, 1.08], [0.77, 0.78, 1.26], [0.48, 0.133, 1.05]];
    compare(&report, &[("eqf", eqf), ("eqf_iterated", eqf)], 1.15);
    // A few runs drive these, and they vary by a factor of two with the seed.
    let overconfident: [Reference; 4] = [
        ("eqf_plain_range", &[[2.4, 6.5, 27.0], [2.5, 1.9, 50.0], [1.2, 0.30, 4.7]]),
        ("ekf", &[[4.3, 7.3, 790.0], [2.8, 3.3, 310.0], [2.2, 0.80, 77.0]]),
        ("ekf_sequential", &[[2.3, 3.7, 40.0], [1.3, 1.6, 19.0], [0.91, 0.32, 5.7]]),
        ("ekf_log_range", &[[4.2, 7.6, 830.0], [2.0, 3.0, 330.0], [1.9, 0.76, 62.0]]),
    ];
    compare(&report, &overconfident, 2.0);
}

/// A sideways velocity error δv bends the range by δv² / r, which no first-order prediction sees.
#[test]
#[ignore = "long"]
fn the_energy_left_in_sharp_range_comes_from_the_velocity_error() {
    let energy = |velocity: f64, iterations: u32, reset: Reset| {
        let prior = experiment::prior().field("velocity", velocity);
        let options = UpdateOptions::new().iterate(iterations, 0.0);
        let filter: Recipe<Target<f64>> = Recipe::new("eqf").options("range", options);
        let filter = filter.setup(move |filter| Ok(filter.with_reset(reset)));
        let simulation = Simulation::new(experiment::scenario(SHARP_RANGE).prior(prior));
        let [.., energy] = scores(&simulation.quiet().filter(filter).run(500).unwrap(), "eqf", 1);
        println!("velocity prior {velocity} m/s, {iterations} iterations, {reset:?}: {energy:.3}");
        energy
    };
    let plain = energy(2.0, 4, Reset::Transport);
    assert_within(energy(2.0, 20, Reset::Exact), plain, 0.01);
    assert!(plain > 1.2 && energy(2.0, 4, Reset::None) > 1.1 * plain);
    assert_within(energy(0.2, 4, Reset::Transport), 1.0, 0.08);
}
