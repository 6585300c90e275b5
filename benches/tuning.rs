//! The tuner against two other searches for the same likelihood: L-BFGS on its exact gradient from
//! dual numbers, and Nelder and Mead's, which needs no derivative.
//!
//! Each starts from every corner at which the noises are 100 times too high or too low. Its work is
//! counted until it first comes within one standard error of the optimum.

use std::hint::black_box;
use std::sync::Mutex;
use std::time::Instant;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::neldermead::NelderMead;
use argmin::solver::quasinewton::LBFGS;
use eqf::nalgebra::{U1, U4};
use eqf::prelude::*;
use eqf::tune::{Trial, Tunable, Tuner};
use num_dual::DualVec;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The noise of the turn rate, of the speed and of a fix, and the random walk of the turn's bias.
const TRUTH: [f64; 4] = [0.05, 0.4, 0.2, 0.005];
const DT: f64 = 0.2;
const MOST_RUNS: usize = 600;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Rover<T: Real> {
    heading: SO2<T>,
    #[eqf(world = heading)]
    position: Vector2<T>,
    bias: T,
}

impl<T: Real> Dynamics<T> for Rover<T> {
    type Input = Vector2<T>;

    fn step(&self, odometry: &Vector2<T>, dt: T) -> Self {
        Self {
            heading: self.heading * SO2::from_angle((odometry.x - self.bias) * dt),
            position: self.position + self.heading * Vector2::new(odometry.y * dt, T::zero()),
            bias: self.bias,
        }
    }
}

fn start<T: Real>() -> Rover<T> {
    Rover { heading: SO2::identity(), position: Vector2::zeros(), bias: T::zero() }
}

/// The odometry and the fix of each step.
struct Log(Vec<[Vector2<f64>; 2]>);

impl Log {
    fn simulated() -> Self {
        let (mut random, mut truth) = (ChaCha8Rng::seed_from_u64(1), start::<f64>());
        let mut noise = |index: usize| TRUTH[index] * random.sample::<f64, _>(StandardNormal);
        let row = |step: u32| {
            let odometry = Vector2::new(0.3 * (0.04 * f64::from(step)).sin() + truth.bias, 5.0);
            truth = truth.step(&odometry, DT);
            truth.bias += noise(3) * DT.sqrt();
            let [input, fix] = [[0, 1], [2, 2]].map(|each| Vector2::from(each.map(&mut noise)));
            [odometry + input, truth.position + fix]
        };
        Self((0..500).map(row).collect())
    }

    /// The negative log-likelihood.
    fn cost<T: Real>(&self, noises: [T; 4], trial: &mut Trial) -> Result<T, eqf::Error> {
        let mut filter = Eqf::new(start(), Noise::zero())?;
        filter.set_random_walk(Noise::zero().field("bias", noises[3]))?;
        let (input_noise, mut cost) = (Noise::axes(Vector2::new(noises[0], noises[1])), T::zero());
        for (step, [odometry, fix]) in self.0.iter().enumerate() {
            filter.predict(&odometry.map(T::lit), input_noise, T::lit(DT))?;
            let update = filter.update(|x| x.position, &fix.map(T::lit), Noise::std(noises[2]))?;
            trial.record("fix", step as f64, &update);
            cost -= update.log_likelihood();
        }
        Ok(cost)
    }

    /// At the noises' logarithms. A refusal is a very bad value.
    fn value(&self, x: &[f64]) -> f64 {
        self.cost(std::array::from_fn(|i| x[i].exp()), &mut Trial::default()).unwrap_or(1e12)
    }

    fn with_gradient(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let variable = |i: usize| DualVec::<f64, U4>::from_re(x[i]).derivative(i).exp();
        let slopes = |cost: DualVec<f64, U4>| cost.eps.unwrap_generic(U4, U1);
        let cost = self.cost(std::array::from_fn(variable), &mut Trial::default());
        cost.map_or((1e12, vec![0.0; 4]), |cost| (cost.re, slopes(cost).as_slice().to_vec()))
    }
}

/// The problem as a solver sees it. It keeps each distinct point that is asked for, with its cost,
/// and stops the solver at a goal.
struct Counted<'a>(&'a Log, &'a Mutex<Vec<(Vec<f64>, f64)>>, f64);

impl CostFunction for Counted<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        let (cost, mut seen) = (self.0.value(x), self.1.lock().unwrap());
        if !seen.iter().any(|(known, _)| known == x) {
            seen.push((x.clone(), cost));
        }
        anyhow::ensure!(cost >= self.2 && seen.len() < MOST_RUNS, "enough");
        // Its logarithm keeps the first steps from a far start within reason.
        Ok((cost - LOWER_BOUND).ln())
    }
}

/// No settings give this log a cost as low as this.
const LOWER_BOUND: f64 = -2000.0;

impl Gradient for Counted<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.cost(x)?;
        let (cost, gradient) = self.0.with_gradient(x);
        Ok(gradient.iter().map(|slope| slope / (cost - LOWER_BOUND)).collect())
    }
}

type Search = fn(Counted, Vec<f64>);

fn tuner(Counted(log, seen, _): Counted, x: Vec<f64>) {
    let noise = |i: usize| Tunable::new(i.to_string(), move |all: &mut [f64; 4]| &mut all[i]);
    let tuner = Tuner::new(std::array::from_fn(|i| x[i].exp())).hold_out(0.0).progress(false);
    let tuned = (0..4).map(noise).fold(tuner, Tuner::free).run(|noises, trial| {
        let cost = log.cost(*noises, trial);
        seen.lock().unwrap().push((noises.to_vec(), *cost.as_ref().unwrap_or(&f64::INFINITY)));
        cost.map(drop)
    });
    tuned.expect("the filter runs from every start");
}

// A solver that gives up has still shown how far it came.
fn dual_numbers(problem: Counted, x: Vec<f64>) {
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 7);
    _ = Executor::new(problem, solver).configure(|state| state.param(x).max_iters(200)).run();
}

fn no_derivative(problem: Counted, x: Vec<f64>) {
    let corner = |moved: usize| (0..4).map(|i| x[i] + 2.3 * f64::from(i == moved)).collect();
    let solver = NelderMead::new((0..=4).map(corner).collect());
    _ = Executor::new(problem, solver).configure(|state| state.max_iters(400)).run();
}

/// How many plain runs take as long as one on dual numbers. Each keeps its quickest turn.
fn price_of_a_gradient(log: &Log, x: &[f64]) -> f64 {
    let mut quickest = [f64::INFINITY; 2];
    for turn in 0..40 {
        let began = Instant::now();
        black_box(if turn % 2 == 0 { log.value(x) } else { log.with_gradient(x).0 });
        quickest[turn % 2] = began.elapsed().as_secs_f64().min(quickest[turn % 2]);
    }
    quickest[1] / quickest[0]
}

fn main() {
    // The tuner's runs are counted in their order.
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
    let (log, truth) = (Log::simulated(), TRUTH.map(f64::ln));
    for (index, slope) in log.with_gradient(&truth).1.into_iter().enumerate() {
        let at =
            |step: f64| log.value(&[0, 1, 2, 3].map(|i| truth[i] + step * f64::from(i == index)));
        assert!((slope - (at(1e-4) - at(-1e-4)) / 2e-4).abs() < 1e-3, "slope {index} is wrong");
    }
    let costs = |search: Search, x: Vec<f64>, goal: f64| -> Vec<f64> {
        let seen = Mutex::default();
        search(Counted(&log, &seen, goal), x);
        seen.into_inner().unwrap().into_iter().map(|(_, cost)| cost).collect()
    };
    let from_truth = costs(no_derivative, truth.to_vec(), LOWER_BOUND);
    let goal = from_truth.into_iter().fold(f64::INFINITY, f64::min) + 0.5;
    let price = price_of_a_gradient(&log, &truth);
    println!("a run on dual numbers takes as long as {price:.1} plain runs\n");

    for factor in [100.0_f64, 3.0] {
        println!("{factor:>3} times off     arrives  median runs  in plain runs");
        let searches: [(&str, Search, f64); 3] = [
            ("the tuner", tuner, 1.0),
            ("dual numbers", dual_numbers, price),
            ("no derivative", no_derivative, 1.0),
        ];
        for (name, search, price) in searches {
            let arrival = |corner: usize| {
                let off = |i: usize| if corner >> i & 1 == 0 { -factor.ln() } else { factor.ln() };
                let costs = costs(search, (0..4).map(|i| truth[i] + off(i)).collect(), goal);
                costs.iter().position(|&cost| cost < goal).map(|index| index + 1)
            };
            let mut runs: Vec<_> = (0..16).filter_map(arrival).collect();
            runs.sort_unstable();
            let median = runs.get(runs.len() / 2).map_or(f64::NAN, |&runs| runs as f64);
            println!("{name:<16} {:>2} of 16 {median:>12} {:>14.0}", runs.len(), median * price);
        }
        println!();
    }
}
