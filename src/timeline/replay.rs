//! Running the history again from the step that a push changed.

use std::mem::{discriminant, replace};
use std::ops::Range;
use std::time::Duration;

use super::split::{Input, Split};
use super::{Outcome, Report, Timeline};
use crate::error::Error;
use crate::filter::Eqf;
use crate::system::EquivariantSystem;

/// What has just been put into the history. It is the one item that is refused if it fails.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pushed {
    Input,
    Measurement(usize),
}

impl<S: EquivariantSystem> Timeline<S> {
    /// Runs the steps from `first` on, and takes all their results or none.
    pub(super) fn replay(&mut self, first: usize, pushed: Pushed) -> Result<Vec<Report>, Error> {
        let offset = self.measured_before(first);
        let (mut filters, mut outcomes) = (Vec::<Eqf<S>>::new(), Vec::new());
        for (index, step) in self.steps.iter().enumerate().skip(first) {
            let blame = |cause| match index == first && pushed == Pushed::Input {
                true => cause,
                false => Error::Replay { stamp: step.stamp, cause: Box::new(cause) },
            };
            let (start, stored) = self.before(index);
            let before = (start, filters.last().unwrap_or(stored));
            let measurements = offset + outcomes.len()..self.measured_by(step.stamp);
            let (mut filter, results) = self
                .run_step(before, step.stamp, step.input.as_ref(), measurements)
                .map_err(blame)?;
            outcomes.extend(results);
            if let Pushed::Measurement(new) = pushed
                && let Some(Outcome::Failed(error)) = outcomes.get(new - offset)
            {
                return Err(error.clone());
            }
            step.edits.iter().try_for_each(|edit| edit(&mut filter)).map_err(blame)?;
            filters.push(filter);
        }

        self.steps.range_mut(first..).zip(filters).for_each(|(step, filter)| step.after = filter);
        let mut news = Vec::new();
        for (measurement, outcome) in self.measurements.range_mut(offset..).zip(outcomes) {
            let report = &mut measurement.report;
            if discriminant(&replace(&mut report.outcome, outcome)) != discriminant(&report.outcome)
            {
                news.push(report.clone());
            }
        }
        self.trim();
        Ok(news)
    }

    /// The filter at `end`, and the outcomes of the measurements on the way there and at `end`.
    pub(super) fn run_step(
        &self,
        (start, before): (Duration, &Eqf<S>),
        end: Duration,
        input: Option<&Input<S>>,
        measurements: Range<usize>,
    ) -> Result<(Eqf<S>, Vec<Outcome>), Error> {
        let measurements = self.measurements.range(measurements);
        let inside = measurements.clone().take_while(|measurement| measurement.report.stamp < end);
        let whole = |input: &Input<S>| {
            let mut filter = before.clone();
            input.predict(&mut filter, end - start).map(|()| filter)
        };
        let in_parts = |input: &Input<S>| -> Result<(Eqf<S>, Vec<Outcome>), Error> {
            let mut split = Split::new(before.clone(), input, start)?;
            let outcomes = inside.clone().map(|measurement| split.measure(measurement));
            let outcomes = outcomes.collect::<Result<_, _>>()?;
            Ok((split.finish(end)?, outcomes))
        };
        let (mut filter, mut outcomes) = match input.filter(|_| start < end) {
            None => (before.clone(), Vec::new()),
            Some(input) if inside.clone().next().is_none() => (whole(input)?, Vec::new()),
            Some(input) => match in_parts(input) {
                Ok(done) => done,
                // Otherwise a waiting measurement could block every input that comes to cover it.
                Err(error) => {
                    (whole(input)?, inside.map(|_| Outcome::Failed(error.clone())).collect())
                }
            },
        };
        let at_the_end = measurements.skip(outcomes.len());
        outcomes.extend(at_the_end.map(|measurement| measurement.fuse(&mut filter)));
        Ok((filter, outcomes))
    }
}
