//! The two scenarios, and the filters in each.

use eqf::models::tracker::{self, Target};
use eqf::prelude::*;
use eqf::sim::{Outputs, Recipe, Scenario, Simulation};

use super::continuous::ContinuousEqf;
use super::fusion::{self, Sensors};

const RATE: f64 = 100.0;
const DURATION: f64 = 10.0;
pub const ACCEL_VARIANCE: f64 = 0.05;
pub const PAPER: Sensors = Sensors { bearing: 1f64.to_radians(), range: 1.0 };
pub const SHARP_RANGE: Sensors = Sensors { bearing: 5f64.to_radians(), range: 0.05 };

/// The same model with no symmetry but translation, which makes the filter an EKF.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(same_as = Target)]
pub struct Flat<T: Real> {
    pub position: Vector3<T>,
    pub velocity: Vector3<T>,
}

fn eqf(name: &str) -> Recipe<Target<f64>> {
    Recipe::new(name)
}

fn ekf(name: &str) -> Recipe<Flat<f64>> {
    Recipe::new(name)
}

/// Sigma points in the prediction and in both updates.
fn unscented<F: EquivariantSystem<Scalar = f64>>(recipe: Recipe<F>) -> Recipe<F> {
    let options = UpdateOptions::new().unscented();
    let recipe = recipe.setup(|filter| Ok(filter.with_unscented_predict()));
    recipe.options("bearing", options).options("range", options)
}

pub fn prior() -> Noise<Target<f64>> {
    Noise::zero().field("position", 7.5).field("velocity", 2.0)
}

fn acceleration(time: f64) -> Vector3<f64> {
    Vector3::y() * time.cos()
}

/// The truth at each sample, by Euler steps of 10⁻⁴ s. No filter's `step` gives it exactly.
fn trajectory() -> Vec<Target<f64>> {
    const DT: f64 = 1e-4;
    let start = Target { position: Vector3::z() * 50.0, velocity: Vector3::zeros() };
    let states = (0..=(DURATION / DT).round() as u32).scan(start, |state, k| {
        let now = *state;
        state.position += now.velocity * DT;
        state.velocity += acceleration(f64::from(k) * DT) * DT;
        Some(now)
    });
    states.step_by((1.0 / RATE / DT).round() as usize).collect()
}

pub fn scenario(sensors: Sensors) -> Scenario<Target<f64>, impl Outputs> {
    let truth = trajectory();
    // The paper holds the sample at the end of a step over that step.
    Scenario::new(truth[0], RATE, DURATION, |time, _| acceleration(time + 1.0 / RATE))
        .motion(move |time, _, dt| truth[((time + dt) * RATE).round() as usize])
        .prior(prior())
        .input_noise(Noise::std(ACCEL_VARIANCE.sqrt()))
        .sensor("bearing", RATE, tracker::bearing, Noise::std(sensors.bearing))
        .sensor("range", RATE, tracker::range, Noise::std(sensors.range))
}

/// The paper's example as it is written.
pub fn paper() -> Simulation<Target<f64>, impl Outputs> {
    let sensors = PAPER;
    let with_reset = |name, reset| eqf(name).setup(move |filter| Ok(filter.with_reset(reset)));
    Simulation::new(scenario(sensors))
        .filter(eqf("eqf"))
        .filter(with_reset("eqf_no_reset", Reset::None))
        .filter(eqf("eqf_printed_reset").fusion(sensors.fuse(fusion::printed_reset)))
        .filter(with_reset("eqf_exact_reset", Reset::Exact))
        .estimator("eqf_continuous", move |guess| ContinuousEqf::new(guess, sensors))
        .filter_as(ekf("ekf").fusion(sensors.fuse(fusion::stacked)))
        .filter_as(ekf("ekf_sequential"))
        .filter_as(ekf("ekf_reconstructed").fusion(sensors.fuse(fusion::reconstructed)))
        .filter(unscented(eqf("eqf_unscented")))
        .filter_as(unscented(ekf("ukf")))
}

/// The same with sharp ranges and blunt bearings, so that the likely states form a thin, curved shell.
pub fn sharp_range() -> Simulation<Target<f64>, impl Outputs> {
    let sensors = SHARP_RANGE;
    let four_times = UpdateOptions::new().iterate(4, 0.0);
    Simulation::new(scenario(sensors))
        .filter(eqf("eqf").fusion(sensors.fuse(fusion::log_range)))
        .filter(eqf("eqf_plain_range"))
        .filter(eqf("eqf_iterated").options("range", four_times))
        .filter_as(ekf("ekf").fusion(sensors.fuse(fusion::stacked)))
        .filter_as(ekf("ekf_sequential"))
        .filter_as(ekf("ekf_log_range").fusion(sensors.fuse(fusion::log_range)))
        .filter_as(ekf("ekf_iterated").options("range", four_times))
        .filter_as(ekf("ekf_debiased").fusion(sensors.fuse(fusion::debiased)))
        .filter(unscented(eqf("eqf_unscented")))
        .filter_as(unscented(ekf("ukf")))
}
