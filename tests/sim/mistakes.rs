//! Each mistake is refused by name, and none passes for a diverged run.

use std::fmt::Debug;

use eqf::prelude::*;
use eqf::sim::{Error, Scenario, Simulation};

use crate::models::{Point, circle, kalman, simulate, with_fixes};

#[track_caller]
fn refused(result: Result<impl Debug, Error>, message: &str) {
    let error = result.unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn a_bad_scenario() {
    let start = Point { position: Vector2::x() };
    let still = |rate, duration| Scenario::new(start, rate, duration, |_, _| Vector2::zeros());
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(simulate(still(rate, 1.0)).run(1), "the step rate is");
    }
    for duration in [0.0, -1.0, f64::NAN, 1e300] {
        refused(simulate(still(10.0, duration)).run(1), "the duration is");
    }
    refused(simulate(still(1e3, 1e6)).run(1), "use `score_every`");
    refused(simulate(circle().prior(Noise::std(-1.0))).run(1), "the prior is negative");
    refused(simulate(circle().prior(Noise::std(1.0).into_density())).run(1), "is a density");
    refused(simulate(circle().random_walk(Noise::zero().field("bias", 1.0))).run(1), "`bias`");
    refused(simulate(circle().input_noise(Noise::std(f64::NAN))).run(1), "the input noise");

    let pole = Scenario::new(start, 10.0, 1.0, |t, _| Vector2::repeat(1.0 / (t - 0.5)));
    refused(simulate(pole).run(3), "breaks down at 0.6 s of run 0: the input is not finite");
}

#[test]
fn a_bad_sensor() {
    let with = |name, rate, std| {
        simulate(with_fixes().sensor(name, rate, |x| x.position, Noise::std(std))).run(1)
    };
    refused(with("fast", 11.0, 1.0), "sensor `fast`: the rate is 11");
    refused(with("odd", 1.0, -1.0), "sensor `odd`: the measurement noise is negative");
    refused(with("fix", 1.0, 1.0), "the name `fix` is taken");
    let crowd = circle().sensor_array("crowd", 1.0, usize::MAX, |x, _| x.position, Noise::zero());
    refused(simulate(crowd).run(1), "sensor `crowd`: the number of channels");
    let misspelt = with_fixes().available("fax", |_, _, _| true);
    refused(simulate(misspelt).run(1), "`fax` names no sensor; the choices are: fix");
    let undefined =
        with_fixes().sensor("root", 1.0, |x| x.position.map(|p| (-p).sqrt()), Noise::zero());
    refused(simulate(undefined).run(1), "at 1 s of run 0: sensor `root`");
}

#[test]
fn a_bad_filter() {
    let with = |filter| simulate(with_fixes()).filter(filter).run(1);
    refused(with(kalman("kalman")), "the name `kalman` is taken");
    refused(with(kalman("a").options("fax", UpdateOptions::new())), "filter `a`: `fax` names no");
    refused(with(kalman("a").options("fix", UpdateOptions::new().gate(2.0))), "gate's probability");
    let setup = kalman("a").setup(|mut filter| filter.set_field_std("speed", 1.0).map(|()| filter));
    refused(with(setup), "filter `a`: `speed` names no field");
    let inflating = kalman("a").fusion(|filter, _| Ok(filter.inflate_field("speed", 2.0)?));
    refused(with(inflating), "filter `a`: `speed` names no field");
    let mistyped = kalman("a").fusion(|_, readings| readings.get::<f64>("fix").map(drop));
    refused(with(mistyped), "not `f64`");
}

#[test]
fn a_bad_request() {
    refused(Simulation::new(circle().prior(Noise::std(-1.0))).run(1), "the prior is negative");
    refused(simulate(circle()).run(0), "the number of runs is 0");
    refused(simulate(circle()).score_every(0).run(1), "the scoring interval is 0");
    refused(simulate(circle()).error_limit("speed", 1.0).run(1), "`speed` names no field");
    refused(simulate(circle()).error_limit("position", f64::NAN).run(1), "the error limit is NaN");
    refused(simulate(circle()).metric("position", |_, _| 0.0).run(1), "`position` is taken");

    let report = simulate(circle()).metric("zero", |_, _| 0.0).run(1).unwrap();
    refused(report.outcome("ekf"), "the choices are: kalman");
    refused(report.only(&[]), "the number of filters is 0");
    refused(report.outcomes()[0].rmse("speed", ..), "the fields are: position, zero");
    refused(report.outcomes()[0].energy(4.0..), "they run from 0.1 s to 3 s");
    refused(report.outcomes()[0].energy_band(1.0), "the band's probability is 1");
    refused(report.figure("", ..0.0), "no scored step lies in the window");
}
