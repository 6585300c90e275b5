//! Rival hypotheses, weighed by how well each foresees the sensors.
//!
//! Several headings compete in a bank, until one is left. Beside them is at most one copy that has
//! wheels on trial. It is reported only while the evidence favours it, and it never alters the
//! others. A measured wheel speed needs no trial: every member of the bank is then put on wheels.

use super::aided::{Aided, Model};
use super::aids::{self, Findings};
use super::engine::{Filters, Fits, Running};
use super::event::{Event, Fix, Inputs, Step};
use super::filtering::{Filter, launch};
use super::solution::spread;
use super::start::{Guess, Window, mounts};
use super::trial::Trial;
use super::{Mode, Settings, Solution};
use crate::Bank;
use crate::prelude::*;

/// The log-odds of the likeliest first guess against each of the others.
const FAVOURED: f64 = 2.0;
/// A hypothesis is dropped below these odds.
const REFUTED: f64 = 1e-7;
/// The heading counts as found once one hypothesis is this probable.
const DECIDED: f64 = 0.99;
/// Seconds from the failure of wheels to their next trial.
const RETRY: f64 = 10.0;
/// A trial needs a clear direction of travel, and this speed in m/s.
const TRAVELLING: f64 = 0.5;
/// Wheels that measure this speed, in m/s, are real.
const ROLLING: f64 = 0.1;
/// Hypotheses have found the same answer if their attitudes are this close, in radians, and their
/// vehicles' axes too.
const SAME_ATTITUDE: f64 = 0.1;

/// How a filter came to its estimate, so that it can be run again.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lineage {
    pub guess: Guess,
    /// The step before the first event.
    pub before: Step,
    /// The number of the first event at which it had wheels.
    pub wheels_since: Option<usize>,
    /// How many events it has been given.
    pub events: usize,
}

#[derive(Clone, Debug)]
struct Rival<X: Model> {
    filter: Eqf<X>,
    guess: Guess,
    wheels_since: Option<usize>,
}

impl<X: Model> Rival<X> {
    /// A copy that rolls along `forward`, from the event with this number on.
    fn on_wheels(&self, forward: Direction<f64>, since: usize) -> Option<Self> {
        // No sensor has read `forward` so far, so it might as well have had this value all along.
        let (mut copy, mut estimate) = (self.clone(), self.filter.plain());
        (estimate.inertial.forward, copy.guess.state.inertial.forward) = (forward, forward);
        copy.filter.set_estimate(X::from_plain(&estimate)).ok()?;
        Some(Self { wheels_since: Some(since), ..copy })
    }

    /// A copy that takes the present direction of travel for its axis, if there clearly is one.
    fn on_trial(&self, since: usize) -> Option<Self> {
        let (x, covariance) =
            (self.filter.plain().inertial, self.filter.covariance_of(spread::<X>));
        let doubt = covariance.ok()?.fixed_view::<3, 3>(3, 3).trace().sqrt();
        let is_clear =
            self.wheels_since.is_none() && x.velocity.norm() > (3.0 * doubt).max(TRAVELLING);
        let forward = is_clear.then(|| Direction::new(x.attitude.inverse() * x.velocity))?;
        self.on_wheels(forward, since)
    }

    fn step(&mut self, step: &Step, inputs: &Inputs, settings: &Settings) -> Option<Findings> {
        aids::step(&mut self.filter, step, inputs, self.wheels_since.is_some(), settings).ok()
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|rival| rival.filter.plain().inertial);
        a.attitude.local(&b.attitude).norm().max(a.forward.local(&b.forward).norm()) < SAME_ATTITUDE
    }
}

#[derive(Clone, Debug)]
pub(super) struct Rivals<X: Model> {
    settings: Settings,
    before: Step,
    inputs: Inputs,
    events: usize,
    bank: Bank<Rival<X>>,
    trial: Option<(Rival<X>, Trial)>,
    retry_in: f64,
}

impl<X: Model> Rivals<X> {
    /// Starts at a window's first fix, and catches up with its last.
    pub fn new(window: &Window, settings: &Settings) -> Self {
        let start = |guess| {
            Some(Rival { filter: launch(&guess, settings).ok()?, guess, wheels_since: None })
        };
        let mut rivals = Self {
            settings: *settings,
            before: window.before,
            inputs: window.before.as_inputs(),
            events: 0,
            bank: window.guesses(settings).into_iter().filter_map(start).collect(),
            trial: None,
            retry_in: 0.0,
        };
        rivals.weigh((0..rivals.bank.len()).map(|index| if index == 0 { FAVOURED } else { 0.0 }));
        for event in &window.events {
            match event {
                Event::Step(step) => _ = rivals.step(step),
                Event::Fix(fix) => _ = rivals.fix(fix),
            }
        }
        rivals
    }

    fn proven_trial(&self) -> Option<&Rival<X>> {
        self.trial.as_ref().filter(|(_, trial)| trial.is_proven()).map(|(rival, _)| rival)
    }

    /// The hypothesis to report. There is none if every filter has overflowed.
    fn leader(&self) -> Option<&Rival<X>> {
        self.bank.best().map(|best| self.proven_trial().unwrap_or(best))
    }

    /// The bank's likeliest member's entry in a list that has one for each.
    fn of_best<T: Copy>(&self, entries: impl IntoIterator<Item = Option<T>>) -> Option<T> {
        let weighed = entries.into_iter().zip(self.bank.log_weights());
        let known = weighed.filter_map(|(entry, weight)| Some((entry?, weight)));
        known.min_by(|a, b| b.1.total_cmp(a.1)).map(|(entry, _)| entry)
    }

    /// Applies Bayes' rule and thins the bank out. Returns the log-likelihood under the whole bank.
    fn weigh(&mut self, log_likelihoods: impl Iterator<Item = f64>) -> f64 {
        let numbers: Vec<f64> = log_likelihoods.map(|it| it.max(f64::NEG_INFINITY)).collect();
        let total = self.bank.weigh(&numbers).unwrap_or(f64::NEG_INFINITY);
        self.bank.prune(REFUTED);
        self.bank.absorb(Rival::agrees_with);
        total
    }

    fn end_failed_trial(&mut self) {
        if self.trial.take_if(|(_, trial)| trial.has_failed()).is_some() {
            self.retry_in = RETRY;
        }
    }

    /// Replaces each member by one for each way in which the IMU may be mounted on the vehicle.
    fn put_on_wheels(&mut self, step: &Step) {
        let (mut members, mut weights) = (Vec::new(), Vec::new());
        for (rival, &weight) in self.bank.members().iter().zip(self.bank.log_weights()) {
            let axes = mounts(&rival.filter.plain().inertial, &step.sensed.place);
            members.extend(axes.into_iter().filter_map(|axis| rival.on_wheels(axis, self.events)));
            weights.resize(members.len(), weight);
        }
        (self.bank, self.trial) = (Bank::new(members), None);
        self.weigh(weights.into_iter());
    }
}

impl<X: Model> Filters for Rivals<X> {
    fn step(&mut self, step: &Step) -> Findings {
        let is_rolling = step.speed.is_some_and(|speed| speed.value.abs() > ROLLING);
        if is_rolling && self.bank.best().is_some_and(|best| best.wheels_since.is_none()) {
            self.put_on_wheels(step);
        }
        self.events += 1;
        self.retry_in -= step.dt;
        self.inputs.push(step.sensed, step.dt);

        let mut findings = Vec::new();
        self.bank.retain(|rival| {
            rival.step(step, &self.inputs, &self.settings).map(|it| findings.push(it)).is_some()
        });
        let best = self.of_best(findings.iter().copied().map(Some));
        self.weigh(findings.iter().map(|found| found.log_likelihood));

        let Some((rival, trial)) = &mut self.trial else { return best.unwrap_or_default() };
        let own = rival.step(step, &self.inputs, &self.settings);
        match own {
            Some(found) => trial.step(&rival.filter.plain().inertial, step, found.slip),
            None => trial.weigh(f64::NEG_INFINITY),
        }
        self.end_failed_trial();
        self.proven_trial().and(own).or(best).unwrap_or_default()
    }

    fn fix(&mut self, fix: &Fix) -> Option<Fits> {
        self.events += 1;
        let correct =
            |rival: &mut Rival<X>| aids::fix::correct(&mut rival.filter, fix, &self.inputs).ok();
        let fits: Vec<_> = self.bank.members_mut().iter_mut().map(correct).collect();
        let on_trial = self.trial.as_mut().and_then(|(rival, _)| correct(rival));
        let reported = self.proven_trial().and(on_trial).or(self.of_best(fits.iter().copied()))?;
        let on_trial = on_trial.filter(|fit| fit.used);
        let best = self.of_best(fits.iter().map(|fit| fit.filter(|fit| fit.used))).or(on_trial);

        // An outlier to all says nothing for or against any.
        if best.is_some() {
            let total =
                self.weigh(fits.iter().map(|fit| fit.map_or(f64::NAN, |it| it.log_likelihood)));
            if let Some((_, trial)) = &mut self.trial {
                trial.weigh(on_trial.map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood - total));
            }
            self.end_failed_trial();
            if self.settings.detect_wheels && self.trial.is_none() && self.retry_in <= 0.0 {
                let copy = self.bank.best().and_then(|best| best.on_trial(self.events));
                self.trial = copy.map(|rival| (rival, Trial::new(fix.scatter.xy().max())));
            }
        }
        Some(Fits { reported, best })
    }

    fn safest(&self) -> Option<Aided<f64>> {
        Some(self.bank.best()?.filter.plain())
    }

    fn solution(&self, step: &Step) -> Option<Solution> {
        let leader = self.leader()?;
        let is_contested = self.bank.len() > 1 && self.proven_trial().is_none();
        let mode = match leader.wheels_since {
            _ if is_contested && self.bank.weights().iter().all(|&it| it < DECIDED) => {
                Mode::Aligning
            }
            Some(_) => Mode::Wheeled,
            None => Mode::Free,
        };
        let covariance = leader.filter.covariance_of(spread::<X>).ok()?;
        let mut solution =
            Solution::new(mode, &leader.filter.plain(), &covariance, step, &self.settings);
        if is_contested {
            let estimates = self.bank.members().iter().map(|rival| rival.filter.plain());
            solution.widen_by(estimates.zip(self.bank.weights()), step);
        }
        Some(solution)
    }

    fn lineage(&self) -> Option<Lineage> {
        let &Rival { guess, wheels_since, .. } = self.leader()?;
        Some(Lineage { guess, before: self.before, wheels_since, events: self.events })
    }

    fn duplicate(&self) -> Running {
        Running::new(self.clone())
    }
}
