//! What becomes of parameters that the log does not determine.

use eqf::tune::{Finding, Fitted, Tunable, Tuned, parameter};

use crate::models::{Level, Model, Settings, tuner};

const TRUTH: Settings = Level::TRUTH;

/// Tunes `input` and some more, in a filter whose settings are made from the tuned ones.
fn tune(
    start: Settings,
    more: impl IntoIterator<Item = Tunable<Settings>>,
    make: impl Fn(&Settings) -> Settings + Sync,
) -> Tuned<Settings> {
    let log = Level::log(11, 2000);
    let tuner = more.into_iter().fold(tuner(start, 1), |tuner, parameter| tuner.free(parameter));
    tuner.run(|settings, trial| Level::run(&make(settings), &log, trial)).unwrap()
}

fn is_left(fitted: &Fitted) -> bool {
    (fitted.finding, fitted.value, fitted.std_error)
        == (Finding::Undetermined, fitted.start, f64::INFINITY)
}

#[test]
fn parameters_without_effect_keep_their_start() {
    let more = [parameter!(Settings.other), parameter!(Settings.delay).between(-1.0, 1.0)];
    let tuned = tune(Settings { input: 30.0, other: 0.123, delay: 0.25, ..TRUTH }, more, |s| *s);
    assert!(tuned.parameters[1..].iter().all(is_left), "{tuned}");
    assert_eq!((tuned.settings.other, tuned.settings.delay), (0.123, 0.25));
    let alone = tune(Settings { input: 30.0, ..TRUTH }, [], |s| *s);
    // Each is tried at its start and its bounds, and not at every step.
    assert!(tuned.runs <= alone.runs + 2 * 8, "{alone}\n{tuned}");
    assert!((tuned.settings.input - TRUTH.input).abs() < 3.0 * tuned.parameters[0].std_error);
}

#[test]
fn a_noise_too_small_to_see_moves_only_if_its_start_is_refuted() {
    // The filter's sensor already has all of the true noise, and `other` adds to it.
    let adding = |s: &Settings| Settings { sensor: s.other.hypot(1.02), ..*s };
    let from = |other| tune(Settings { other, ..TRUTH }, [parameter!(Settings.other)], adding);
    let (harmless, harmful) = (from(0.01), from(50.0));
    assert!(is_left(&harmless.parameters[1]), "{harmless}");
    assert_eq!(harmful.parameters[1].finding, Finding::Limited, "{harmful}");
    assert!((0.02..0.3).contains(&harmful.settings.other), "{harmful}");
}

#[test]
fn two_noises_that_only_add_are_not_told_apart() {
    let more = [parameter!(Settings.sensor), parameter!(Settings.other)];
    let adding = |s: &Settings| Settings { sensor: s.sensor.hypot(s.other), ..*s };
    let tuned = tune(Settings { sensor: 0.2, other: 0.3, ..TRUTH }, more, adding);
    let pair = &tuned.parameters[1..];
    assert!(pair.iter().all(|one| one.std_error.is_infinite()), "{tuned}");
    assert_eq!(pair.iter().filter(|one| is_left(one)).count(), 1, "{tuned}");
    assert!((adding(&tuned.settings).sensor - TRUTH.sensor).abs() < 0.08, "{tuned}");
    assert_eq!(tuned.parameters[0].finding, Finding::Determined, "{tuned}");
}

#[test]
fn a_bound_holds_and_is_reported() {
    for (lower, upper, start, end) in [(2.0, 9.0, 9.0, 2.0), (0.0, 0.7, 0.1, 0.7)] {
        let more = [parameter!(Settings.sensor).between(lower, upper)];
        let tuned = tune(Settings { sensor: start, ..TRUTH }, more, |s| {
            assert!((lower..=upper).contains(&s.sensor));
            *s
        });
        let sensor = &tuned.parameters[1];
        assert_eq!((sensor.value, sensor.finding), (end, Finding::AtBound), "{tuned}");
        assert!(tuned.converged && tuned.failed_runs == 0, "{tuned}");
    }
}

#[test]
fn a_prior_is_weighed_against_the_log() {
    let alone = tune(TRUTH, [parameter!(Settings.sensor).between(0.0, 2.0)], |s| *s);
    let Fitted { value, std_error, .. } = alone.parameters[1];
    // As sure as the log, and two errors away: the result is half-way, and √2 times as sure.
    let prior =
        parameter!(Settings.sensor).between(0.0, 2.0).prior(value + 2.0 * std_error, std_error);
    let both = tune(TRUTH, [prior], |s| *s);
    let fitted = &both.parameters[1];
    assert!(((fitted.value - value) / std_error - 1.0).abs() < 0.25, "{alone}\n{both}");
    assert!((std_error / fitted.std_error - 2_f64.sqrt()).abs() < 0.25, "{alone}\n{both}");

    let unused = tune(TRUTH, [parameter!(Settings.other).prior(1.1, 0.1)], |s| *s);
    assert!(is_left(&unused.parameters[1]), "{unused}");
}
