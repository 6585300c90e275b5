//! Simulated drives, and a navigator's errors on them.

use std::ops::Range;

use eqf::models::inertial::{
    Invariant, Navigator, Settings, Solution, State, Summary, Symmetry, antenna,
};
use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub use crate::car::{Motion, RATE, Sample, car};

pub type Usual = Invariant<f64>;

/// Sensors with no error at all.
pub fn perfect() -> Settings {
    let mut it = Settings::default();
    (it.gyro_noise, it.accel_noise, it.gyro_bias_walk, it.accel_bias_walk) = (0.0, 0.0, 0.0, 0.0);
    (it.gyro_bias_std, it.accel_bias_std, it.lever_arm_std, it.fix_std) = (0.0, 0.0, 0.0, 0.0);
    it
}

pub fn drive(motion: impl Fn(f64) -> Motion, seconds: usize) -> Vec<Sample> {
    drive_with(motion, seconds, Settings::default())
}

pub fn drive_with(
    motion: impl Fn(f64) -> Motion,
    seconds: usize,
    sensors: Settings,
) -> Vec<Sample> {
    crate::car::simulate(motion, sensors, 7).take(seconds * RATE).collect()
}

/// It banks, and points where it likes.
pub fn drone(time: f64) -> Motion {
    let bank = Vector3::new(0.3 * (0.7 * time).sin(), 0.3 * (0.5 * time).cos(), 0.0);
    let attitude = SO3::exp(&(Vector3::z() * (0.3 * time).sin())) * SO3::exp(&bank);
    let velocity = Vector3::new((0.4 * time).cos(), (0.3 * time).sin(), 0.2 * (0.2 * time).sin());
    (attitude, velocity * 5.0)
}

/// 30 m/s, with long bends.
pub fn motorway(time: f64) -> Motion {
    let attitude = SO3::exp(&(Vector3::z() * (0.4 * (0.05 * time).sin())));
    (attitude, attitude * Vector3::x() * (30.0 + 3.0 * (0.11 * time).sin()))
}

pub fn index(sample: &Sample) -> usize {
    (sample.time * RATE as f64).round() as usize
}

/// Draws vectors of standard normal numbers.
pub fn gaussian(seed: u64) -> impl FnMut() -> Vector3<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    move || Vector3::from_fn(|_, _| random.sample(StandardNormal))
}

/// Draws an error with this standard deviation, which it keeps for about so many draws.
pub fn wandering(std: f64, draws: f64, seed: u64) -> impl FnMut() -> Vector3<f64> {
    let (mut noise, kept) = (gaussian(seed), (-1.0 / draws).exp());
    let mut error = noise() * std;
    move || {
        error = error * kept + noise() * (std * (1.0 - kept * kept).sqrt());
        error
    }
}

/// A fix at each whole second.
pub fn each_second(sample: &Sample) -> Option<Vector3<f64>> {
    (sample.time.fract() == 0.0).then_some(sample.fix)
}

pub fn outage(window: Range<f64>) -> impl Fn(&Sample) -> Option<Vector3<f64>> {
    move |sample| each_second(sample).filter(|_| !window.contains(&sample.time))
}

pub struct Track {
    pub rows: Vec<(Sample, Solution)>,
    pub summary: Summary,
}

impl Track {
    pub fn of(samples: &[Sample], fix: impl Fn(&Sample) -> Option<Vector3<f64>>) -> Self {
        Self::by(&mut Navigator::<Usual>::new(Settings::default()).unwrap(), samples, fix)
    }

    pub fn by<S: Symmetry>(
        navigator: &mut Navigator<S>,
        samples: &[Sample],
        fix: impl Fn(&Sample) -> Option<Vector3<f64>>,
    ) -> Self {
        Self::with(navigator, samples, |navigator, sample| {
            if let Some(position) = fix(sample) {
                navigator.push_fix(sample.time, &position).unwrap();
            }
        })
    }

    /// `push` gives the navigator whatever comes before each sample of the IMU.
    pub fn with<S: Symmetry>(
        navigator: &mut Navigator<S>,
        samples: &[Sample],
        mut push: impl FnMut(&mut Navigator<S>, &Sample),
    ) -> Self {
        let mut rows = Vec::new();
        for sample in samples {
            push(navigator, sample);
            navigator.push_imu(sample.time, &sample.imu).unwrap();
            rows.extend(navigator.solution().map(|solution| (*sample, solution)));
        }
        Self { rows, summary: navigator.summary() }
    }

    pub fn smoothed<S: Symmetry>(navigator: &Navigator<S>, samples: &[Sample]) -> Self {
        let solutions = navigator.smooth().unwrap();
        assert_eq!(solutions.len(), samples.len());
        let rows = samples.iter().zip(solutions).filter_map(|(&sample, it)| Some((sample, it?)));
        Self { rows: rows.collect(), summary: navigator.summary() }
    }

    pub fn last(&self) -> &Solution {
        &self.rows.last().unwrap().1
    }

    fn mean(&self, from: f64, value: impl Fn(&State<f64>, &Solution) -> f64) -> f64 {
        let rows: Vec<_> = self.rows.iter().filter(|(sample, _)| sample.time >= from).collect();
        let values = rows.iter().map(|(s, it)| value(&s.truth, it));
        values.sum::<f64>() / rows.len() as f64
    }

    pub fn rms(&self, from: f64, value: impl Fn(&State<f64>, &Solution) -> f64) -> f64 {
        self.mean(from, |truth, it| value(truth, it).powi(2)).sqrt()
    }

    /// Of the antenna, from a time on. A level drive does not show how high that is above the IMU.
    pub fn rmse(&self, from: f64) -> f64 {
        self.rms(from, |truth, it| (antenna(&it.state) - antenna(truth)).norm())
    }

    /// Of the position, from a time on. It is 1 if the reported covariance is right.
    pub fn energy(&self, from: f64) -> f64 {
        self.mean(from, |truth, it| {
            let error = it.state.position - truth.position;
            error.dot(&(it.position_covariance.try_inverse().unwrap() * error)) / 3.0
        })
    }

    pub fn final_degrees_off(&self) -> f64 {
        let (sample, solution) = self.rows.last().unwrap();
        sample.truth.attitude.local(&solution.state.attitude).norm().to_degrees()
    }
}

/// Asserts that a value is below a bound, and shows both if it is not.
#[track_caller]
pub fn below(value: f64, bound: f64) {
    assert!(value < bound, "{value} is not below {bound}");
}
