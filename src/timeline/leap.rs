//! Inputs whose stamps leap far ahead: a gap in the data, or a fault of the clock.
//!
//! Nothing tells the two apart until more inputs come. So the leap is made, and the history from
//! before it is held until the next few inputs have either followed it or fallen back.

use std::time::Duration;

use super::split::Input;
use super::{Outcome, Report, Step, Timeline};
use crate::error::Error;
use crate::system::EquivariantSystem;

/// A leap is believed once this many inputs lie beyond it. A shorter burst of wild stamps is undone.
const WITNESSES: usize = 4;
/// A step that is not this many times longer than the one before it is the inputs' ordinary pace.
const SUDDEN: u32 = 4;

impl<S: EquivariantSystem> Timeline<S> {
    /// Whether a new step, at this place and with this stamp, would be a leap.
    pub(super) fn is_leap(&self, step: usize, stamp: Duration) -> bool {
        let start = self.before(step).0;
        let pace = start - self.before(step.saturating_sub(1)).0;
        stamp - start > self.history.max(pace.saturating_mul(SUDDEN))
    }

    fn is_in_doubt(&self, step: usize) -> bool {
        // A late input may since have taken most of the leap for its own.
        let leaps = |it: &Step<S>| it.leap && it.stamp - self.before(step).0 > self.history;
        self.steps.get(step).is_some_and(leaps) && self.steps.len() - step <= WITNESSES
    }

    /// The time that the inputs had reached before any leap that is in doubt.
    pub(super) fn trusted_time(&self) -> Duration {
        let mut recent = self.steps.len().saturating_sub(WITNESSES)..self.steps.len();
        recent.find(|&step| self.is_in_doubt(step)).map_or(self.time(), |step| self.before(step).0)
    }

    /// Whether an input inside this step carries on from its start, too far back to be merely late.
    pub(super) fn refutes(&self, step: usize, stamp: Duration) -> bool {
        self.is_in_doubt(step)
            && self.steps[step].stamp - stamp > self.history.max(stamp - self.before(step).0)
    }

    /// Takes back a leap and the steps after it, and adds an input in their place.
    pub(super) fn replace_leap(
        &mut self,
        step: usize,
        stamp: Duration,
        input: Input<S>,
    ) -> Result<Vec<Report>, Error> {
        let mut mended = self.clone();
        let wild = mended.steps.split_off(step);
        mended.withdrawn += wild.len() as u64;
        let edits: Vec<_> = wild.into_iter().flat_map(|step| step.edits).collect();
        mended.edits -= edits.len();

        // What the leap had covered waits again, unless its own stamp is as wild.
        let near = mended.measured_by(stamp.saturating_add(self.history));
        let too_new = mended.measurements.split_off(near).into_iter().map(|measurement| {
            let error = Error::TooNew { stamp: measurement.report.stamp, reached: stamp };
            Report { outcome: Outcome::Failed(error), ..measurement.report }
        });
        let too_new: Vec<Report> = too_new.collect();
        mended.settled = too_new.iter().fold(mended.settled, |tally, one| tally.with(&one.outcome));
        let mut undone = Vec::new();
        for measurement in mended.measurements.range_mut(mended.measured_by(stamp)..) {
            if measurement.report.outcome != Outcome::Waiting {
                measurement.report.outcome = Outcome::Waiting;
                undone.push(measurement.report.clone());
            }
        }

        let news = mended.insert_step(step, stamp, input)?;
        for edit in edits {
            // One that only made sense after the leap goes with it.
            _ = mended.edit(move |filter| edit(filter));
        }
        *self = mended;
        Ok([news, undone, too_new].concat())
    }
}
