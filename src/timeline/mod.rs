//! Fusion of time-stamped inputs and measurements that arrive in any order.

mod leap;
mod measurement;
mod replay;
mod report;
mod split;

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub use report::{Outcome, Report, Tally};

use measurement::Measurement;
use replay::Pushed;
use split::Input;

use crate::error::Error;
use crate::filter::{Eqf, Noise, NoiseForm, UpdateOptions};
use crate::manifold::{Differential, Manifold};
use crate::system::{EquivariantSystem, InputOf};

/// A filter with a bounded history. Whatever order its data arrives in, it gives the result of
/// the sorted order, bit for bit.
///
/// - A stamp is the time since any epoch. Only differences become floats, so nanoseconds survive.
/// - An input covers the step that **ends** at its stamp, from the input before it.
/// - A measurement between two inputs splits that step. One that is newer than every input waits.
/// - Late data rewinds the filter, and what follows is fused again.
/// - An input that leaps far ahead is taken back if the next ones carry on from where they were.
///
/// Each push returns a [`Report`] for every measurement whose [`Outcome`] it decided or reversed.
/// A push that returns an error leaves the timeline as it was.
///
/// ```
/// use std::time::Duration;
///
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Cart<T: Real> {
///     position: T,
/// }
///
/// impl<T: Real> Dynamics<T> for Cart<T> {
///     type Input = T;
///
///     fn step(&self, speed: &T, dt: T) -> Self {
///         Self { position: self.position + *speed * dt }
///     }
/// }
///
/// let at = Duration::from_millis;
/// let filter = Eqf::new(Cart { position: 0.0 }, Noise::std(100.0))?;
/// let mut timeline = Timeline::new(filter, at(0), Duration::from_secs(2));
///
/// timeline.push_input(at(1000), &2.0, Noise::zero())?;
/// let reports = timeline.push_measurement(at(250), |x| x.position, &7.0, Noise::std(0.01))?;
/// assert!(reports[0].outcome.is_used());
/// assert!(f64::abs(timeline.filter().estimate().position - 8.5) < 1e-6);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone)]
pub struct Timeline<S: EquivariantSystem> {
    /// The filter that the oldest step starts from, and its time.
    base: (Duration, Eqf<S>),
    /// In order of time, and never empty.
    steps: VecDeque<Step<S>>,
    /// In the order of their fusion. Those that wait come last.
    measurements: VecDeque<Measurement<S>>,
    /// The first estimate, at which sensors are told apart.
    reference: S,
    /// The measurements that have left the history.
    settled: Tally,
    /// How many edits the steps hold.
    edits: usize,
    /// How many inputs were taken back for their wild stamps.
    withdrawn: u64,
    history: Duration,
    capacity: usize,
}

/// The time up to one input's stamp. The first step of a new timeline takes no time.
#[derive(Clone)]
struct Step<S: EquivariantSystem> {
    stamp: Duration,
    input: Option<Input<S>>,
    /// Whether it was so long that its stamp may be wild.
    leap: bool,
    edits: Vec<Edit<S>>,
    /// The filter after everything up to and at the stamp.
    after: Eqf<S>,
}

type Edit<S> = Arc<dyn Fn(&mut Eqf<S>) -> Result<(), Error> + Send + Sync>;

impl<S: EquivariantSystem> Timeline<S> {
    /// A timeline whose filter stands at `start`.
    ///
    /// Data may be up to `history` older than the newest input, and a measurement up to `history`
    /// newer. Make it longer than both the worst delay and the time between inputs.
    pub fn new(filter: Eqf<S>, start: Duration, history: Duration) -> Self {
        let after = filter.clone();
        let first = Step { stamp: start, input: None, leap: false, edits: Vec::new(), after };
        Self {
            reference: *filter.estimate(),
            base: (start, filter),
            steps: [first].into(),
            measurements: VecDeque::new(),
            settled: Tally::default(),
            edits: 0,
            withdrawn: 0,
            history,
            capacity: 10_000,
        }
    }

    /// Holds at most this many inputs, measurements and edits, by shortening the history if it
    /// must. The default is 10,000. Each input keeps a copy of the filter.
    #[must_use]
    pub fn with_capacity(mut self, items: usize) -> Self {
        self.capacity = items.max(1);
        self.trim();
        self
    }

    /// The filter at [`time`](Self::time), with everything up to then fused.
    pub fn filter(&self) -> &Eqf<S> {
        &self.newest().after
    }

    /// The stamp of the newest input, or the start.
    pub fn time(&self) -> Duration {
        self.newest().stamp
    }

    /// The oldest stamp that can still be pushed.
    pub fn oldest(&self) -> Duration {
        // All that happened at the base's own stamp is final, except at the start.
        (self.base.0.saturating_add(Duration::from_nanos(1))).min(self.steps[0].stamp)
    }

    /// Adds the input for the step that ends at `stamp`. `noise` is as for [`Eqf::predict`].
    ///
    /// An input at the start covers no time. One that repeats an earlier push exactly is ignored.
    ///
    /// An input that is more than `history` ahead may follow a gap, so it is used. But if one of the
    /// next few falls back to near where the inputs had been, its stamp was wild: it is
    /// [withdrawn](Self::withdrawn_inputs), and the result is as if it had never been pushed.
    ///
    /// # Errors
    /// As for `Eqf::predict`, and [`Error::TooOld`], [`Error::DuplicateInput`] or [`Error::Replay`].
    pub fn push_input(
        &mut self,
        stamp: Duration,
        input: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
    ) -> Result<Vec<Report>, Error> {
        let input = Input::new(input, noise)?;
        let index = self.step_covering(stamp)?;
        if let Some(step) = self.steps.get_mut(index).filter(|step| step.stamp == stamp) {
            return match step.input.get_or_insert(input).is_same(&input) {
                true => Ok(Vec::new()),
                false => Err(Error::DuplicateInput { stamp }),
            };
        }
        match self.refutes(index, stamp) {
            true => self.replace_leap(index, stamp, input),
            false => self.insert_step(index, stamp, input),
        }
    }

    fn insert_step(
        &mut self,
        index: usize,
        stamp: Duration,
        input: Input<S>,
    ) -> Result<Vec<Report>, Error> {
        let (after, leap) = (self.before(index).1.clone(), self.is_leap(index, stamp));
        self.steps
            .insert(index, Step { stamp, input: Some(input), leap, edits: Vec::new(), after });
        self.replay(index, Pushed::Input).inspect_err(|_| drop(self.steps.remove(index)))
    }

    /// Adds a measurement taken at `stamp`. The arguments are those of [`Eqf::update`]. The sensor
    /// is kept, so a closure must own what it captures: write `move`.
    ///
    /// # Errors
    /// As for `Eqf::update`, and [`Error::TooOld`], [`Error::TooNew`], [`Error::HistoryFull`],
    /// [`Error::IndivisibleStep`] or [`Error::Replay`].
    pub fn push_measurement<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        stamp: Duration,
        sensor: impl Fn(&Differential<S>) -> Differential<Y> + Send + Sync + 'static,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Vec<Report>, Error> {
        self.push_measurement_with(stamp, sensor, measured, noise, UpdateOptions::new())
    }

    /// [`push_measurement`](Self::push_measurement), with the options of [`Eqf::update_with`].
    ///
    /// Measurements with one stamp are fused in the order of their sensors'
    /// [names](UpdateOptions::named), and then in an order that their contents fix.
    ///
    /// # Errors
    /// As for `push_measurement`, and if an option is out of range.
    pub fn push_measurement_with<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        stamp: Duration,
        sensor: impl Fn(&Differential<S>) -> Differential<Y> + Send + Sync + 'static,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
        options: UpdateOptions,
    ) -> Result<Vec<Report>, Error> {
        self.insert(Measurement::new(stamp, sensor, measured, noise, options)?)
    }

    fn insert(&mut self, new: Measurement<S>) -> Result<Vec<Report>, Error> {
        let (stamp, reached) = (new.report.stamp, self.time());
        let step = self.step_covering(stamp)?;
        if stamp.saturating_sub(reached) > self.history {
            return Err(Error::TooNew { stamp, reached });
        }
        if step + 1 >= self.steps.len() {
            self.require_room()?;
        }
        let index = self.measurements.partition_point(|old| old.precedes(&new, &self.reference));
        self.measurements.insert(index, new);
        let pushed = Pushed::Measurement(index);
        self.replay(step, pushed).inspect_err(|_| drop(self.measurements.remove(index)))
    }

    /// Changes the filter at [`time`](Self::time), after the measurements of that stamp, as in
    /// `timeline.edit(|filter| filter.inflate_field("position", 100.0))`. The change is made again
    /// whenever late data rewinds past it.
    ///
    /// # Errors
    /// Whatever `change` returns, or [`Error::HistoryFull`].
    pub fn edit(
        &mut self,
        change: impl Fn(&mut Eqf<S>) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.require_room()?;
        let mut changed = self.filter().clone();
        change(&mut changed)?;
        let last = self.steps.len() - 1;
        self.steps[last].after = changed;
        self.steps[last].edits.push(Arc::new(change));
        self.edits += 1;
        self.trim();
        Ok(())
    }

    /// A copy of the filter at a stamp that the inputs have not reached, as a controller needs.
    /// The newest input is held, and the measurements that wait are fused up to that stamp.
    ///
    /// # Errors
    /// [`Error::InThePast`] before [`time`](Self::time), [`Error::TooNew`] if there is no input
    /// to hold, and as for [`Eqf::predict`].
    pub fn extrapolate(&self, stamp: Duration) -> Result<Eqf<S>, Error> {
        let (reached, input) = (self.time(), self.newest().input.as_ref());
        if stamp < reached {
            return Err(Error::InThePast { stamp, reached });
        }
        if stamp > reached && input.is_none() {
            return Err(Error::TooNew { stamp, reached });
        }
        let waiting = self.measured_by(reached)..self.measured_by(stamp);
        Ok(self.run_step((reached, self.filter()), stamp, input, waiting)?.0)
    }

    /// Every measurement in the history, in the order of fusion, with its present outcome.
    pub fn reports(&self) -> impl Iterator<Item = &Report> {
        // Older ones are held only in case a leap is taken back.
        let horizon = self.time().saturating_sub(self.history);
        let first = self.measured_before(self.steps.partition_point(|step| step.stamp < horizon));
        self.measurements.range(first..).map(|measurement| &measurement.report)
    }

    /// What has become of all the measurements that were ever accepted.
    pub fn tally(&self) -> Tally {
        self.measurements.iter().fold(self.settled, |tally, one| tally.with(&one.report.outcome))
    }

    /// How many inputs have been taken back, because those after them showed their stamps to be wild.
    pub fn withdrawn_inputs(&self) -> u64 {
        self.withdrawn
    }

    fn newest(&self) -> &Step<S> {
        &self.steps[self.steps.len() - 1]
    }

    /// The time and the filter that a step starts from.
    fn before(&self, step: usize) -> (Duration, &Eqf<S>) {
        match step.checked_sub(1).map(|earlier| &self.steps[earlier]) {
            Some(earlier) => (earlier.stamp, &earlier.after),
            None => (self.base.0, &self.base.1),
        }
    }

    /// The first step that ends at or after a stamp, or the number of steps.
    fn step_covering(&self, stamp: Duration) -> Result<usize, Error> {
        match stamp < self.oldest() {
            true => Err(Error::TooOld { stamp, oldest: self.oldest() }),
            false => Ok(self.steps.partition_point(|step| step.stamp < stamp)),
        }
    }

    /// How many measurements in the history were taken up to and at a stamp.
    fn measured_by(&self, stamp: Duration) -> usize {
        self.measurements.partition_point(|measurement| measurement.report.stamp <= stamp)
    }

    /// How many measurements in the history come before a step.
    fn measured_before(&self, step: usize) -> usize {
        if step == 0 { 0 } else { self.measured_by(self.before(step).0) }
    }

    /// Refuses one more item among those that `trim` cannot drop.
    fn require_room(&self) -> Result<(), Error> {
        let measurements = self.measurements.len() - self.measured_before(self.steps.len() - 1);
        match 1 + self.newest().edits.len() + measurements < self.capacity {
            true => Ok(()),
            false => Err(Error::HistoryFull { capacity: self.capacity }),
        }
    }

    /// Makes the oldest steps final, until the history is within its age and its capacity.
    fn trim(&mut self) {
        let horizon = self.trusted_time().saturating_sub(self.history);
        while self.steps.len() > 1
            && let full = self.steps.len() + self.measurements.len() + self.edits > self.capacity
            && let Some(step) = self.steps.pop_front_if(|step| full || step.stamp < horizon)
        {
            self.edits -= step.edits.len();
            for old in self.measurements.drain(..self.measured_by(step.stamp)) {
                self.settled = self.settled.with(&old.report.outcome);
            }
            self.base = (step.stamp, step.after);
        }
    }
}

impl<S: EquivariantSystem> fmt::Debug for Timeline<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timeline")
            .field("oldest", &self.oldest())
            .field("time", &self.time())
            .field("steps", &self.steps.len())
            .field("reports", &self.reports().collect::<Vec<_>>())
            .field("filter", self.filter())
            .finish_non_exhaustive()
    }
}
