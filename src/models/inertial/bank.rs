//! Rival hypotheses, weighed by how well each foresees the fixes.
//!
//! Several headings compete at first, until one is left. Beside them runs at most one copy that
//! assumes wheels. It leads only while the fixes favour it, and it never alters the others.

use super::event::{Event, Fix, Step};
use super::hypothesis::Hypothesis;
use super::start::Window;
use super::{Mode, Settings, Solution, Symmetry};
use crate::prelude::*;

/// The log-odds of the likeliest first guess against each of the others.
const FAVOURED: f64 = 2.0;
/// A hypothesis is dropped below these log-odds.
const REFUTED: f64 = -16.0;
/// Wheels are believed above these log-odds, about 150 to 1.
const PROVEN: f64 = 5.0;
/// The log-odds of wheels stay within this bound, so that a few fixes can overturn them.
const SETTLED: f64 = 12.0;
/// Seconds from the failure of wheels to their next trial.
const RETRY: f64 = 10.0;
/// Hypotheses whose attitudes are closer than this, in radians, have found the same answer.
const SAME_ATTITUDE: f64 = 0.05;

#[derive(Clone, Debug)]
pub(super) struct Bank<S: Symmetry> {
    /// The most likely first.
    free: Vec<Hypothesis<S>>,
    wheeled: Option<Hypothesis<S>>,
    retry_in: f64,
    /// How many events it has been given.
    pub events: usize,
}

impl<S: Symmetry> Bank<S> {
    /// Starts at a window's first fix, and catches up with its last.
    pub fn new(window: &Window, settings: &Settings) -> Self {
        let guesses = window.guesses(settings).into_iter();
        let mut free: Vec<_> = guesses.flat_map(|guess| Hypothesis::new(guess, settings)).collect();
        if let Some(likeliest) = free.first_mut() {
            likeliest.score = FAVOURED;
        }
        let mut bank = Self { free, wheeled: None, retry_in: 0.0, events: 0 };
        for event in &window.events {
            match event {
                Event::Step(step) => bank.step(step),
                Event::Fix(fix) => _ = bank.fix(fix, settings),
            }
        }
        bank
    }

    /// The hypothesis to report. There is none if every filter has overflowed.
    pub fn leader(&self) -> Option<&Hypothesis<S>> {
        let free = self.free.first()?;
        Some(self.wheeled.as_ref().filter(|wheeled| wheeled.score > PROVEN).unwrap_or(free))
    }

    pub fn step(&mut self, step: &Step) {
        self.events += 1;
        self.retry_in -= step.dt;
        self.free.retain_mut(|hypothesis| hypothesis.predict(step).is_ok());
        self.drop_wheels_if(|wheeled| {
            wheeled.predict(step).and_then(|()| wheeled.roll(step)) != Ok(true)
        });
    }

    /// Returns the fix's least normalised innovation squared, or `None` if every filter rejects it.
    pub fn fix(&mut self, fix: &Fix, settings: &Settings) -> Option<f64> {
        self.events += 1;
        let all = self.free.iter_mut().chain(&mut self.wheeled);
        let fits: Vec<_> = all.map(|hypothesis| hypothesis.correct(fix, settings).ok()).collect();
        // An outlier to all says nothing for or against any.
        let nis = fits.iter().filter_map(|fit| fit.and_then(|fit| fit.nis)).reduce(f64::min)?;

        for (hypothesis, fit) in self.free.iter_mut().chain(&mut self.wheeled).zip(fits) {
            hypothesis.score += fit.map_or(REFUTED, |fit| fit.log_likelihood);
            if hypothesis.wheels.is_some() && fit.is_none_or(|fit| fit.nis.is_none()) {
                hypothesis.score = f64::NEG_INFINITY;
            }
        }
        self.rank();
        if settings.detect_wheels && self.wheeled.is_none() && self.retry_in <= 0.0 {
            self.wheeled = self.free.first().and_then(|best| best.on_wheels(self.events));
        }
        Some(nis)
    }

    fn rank(&mut self) {
        self.free.sort_by(|a, b| b.score.total_cmp(&a.score));
        let best = self.free.first().map_or(0.0, |best| best.score);
        let mut kept: Vec<SO3<f64>> = Vec::new();
        self.free.retain_mut(|hypothesis| {
            hypothesis.score -= best;
            let attitude = hypothesis.state().attitude;
            let is_new = kept.iter().all(|other| other.local(&attitude).norm() > SAME_ATTITUDE);
            kept.push(attitude);
            is_new && hypothesis.score > REFUTED
        });
        self.drop_wheels_if(|wheeled| {
            wheeled.score = (wheeled.score - best).min(SETTLED);
            wheeled.score < -PROVEN
        });
    }

    fn drop_wheels_if(&mut self, failed: impl FnOnce(&mut Hypothesis<S>) -> bool) {
        if self.wheeled.take_if(failed).is_some() {
            self.retry_in = RETRY;
        }
    }

    /// The leader's estimate. Its variances take in how far the other headings stray from it.
    pub fn solution(&self) -> Option<Solution> {
        let leader = self.leader()?;
        let state = leader.state();
        let mode = match (leader.wheels, self.free.len()) {
            (Some(_), _) => Mode::Wheeled,
            (None, 1) => Mode::Free,
            (None, _) => Mode::Aligning,
        };
        let mut solution = Solution::new(mode, state, &leader.covariance());
        if mode != Mode::Aligning {
            return Some(solution);
        }
        let (mut position, mut heading, mut total) = (Matrix3::zeros(), 0.0, 0.0);
        for rival in &self.free {
            let (other, odds) = (rival.state(), rival.score.exp());
            let offset = other.position - state.position;
            position += offset * offset.transpose() * odds;
            heading += (other.attitude * state.attitude.inverse()).log().z.powi(2) * odds;
            total += odds;
        }
        let share = 1.0 / total;
        solution.position_covariance += position * share;
        solution.heading_std = solution.heading_std.hypot((heading * share).sqrt());
        Some(solution)
    }
}
