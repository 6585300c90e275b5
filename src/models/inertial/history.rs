//! The record of a navigator's run, and its smoothing.
//!
//! Which hypothesis wins is known only at the end. So the events are kept, not the filters, and the
//! winner alone is run again.

use super::aided::Model;
use super::earth::Place;
use super::engine::Engine;
use super::event::Event;
use super::filtering::launch;
use super::rivals::Lineage;
use super::solution::spread;
use super::stepper::Stretch;
use super::{Mode, Settings, Solution, aids};
use crate::{Error, Smoother};

/// Twice this many steps are smoothed at a time, and the older half is kept. It is 100 s or more.
const BLOCK: usize = 2300;

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub events: Vec<Event>,
    samples: Vec<Sample>,
    runs: Vec<Run>,
}

#[derive(Clone, Debug)]
struct Sample {
    /// The number of events up to its end, and the IMU's motion since the last of them.
    events: usize,
    pending: Option<Stretch>,
    causal: Option<Solution>,
}

/// The life of the hypothesis that led when its rivals ended.
#[derive(Clone, Debug)]
struct Run {
    lineage: Lineage,
    /// The numbers of events and of samples that had ended by then.
    events: usize,
    samples: usize,
    excess: f64,
}

impl History {
    pub fn end_sample(&mut self, pending: Option<Stretch>, causal: Option<Solution>) {
        self.samples.push(Sample { events: self.events.len(), pending, causal });
    }

    pub fn end_run(&mut self, lineage: Lineage, excess: f64) {
        self.runs.push(self.run(lineage, excess));
    }

    fn run(&self, lineage: Lineage, excess: f64) -> Run {
        Run { lineage, events: self.events.len(), samples: self.samples.len(), excess }
    }

    pub fn smooth(
        &self,
        running: Option<(Lineage, f64)>,
        engine: &Engine,
        settings: &Settings,
    ) -> Result<Vec<Option<Solution>>, Error> {
        let mut solutions: Vec<_> = self.samples.iter().map(|sample| sample.causal).collect();
        // A run begins where the one before was lost, and overwrites it from there.
        for run in self.runs.iter().chain(&running.map(|(it, excess)| self.run(it, excess))) {
            let first = run.events - run.lineage.events;
            let track = (engine.smooth)(&run.lineage, &self.events[first..run.events], settings)?;
            let (mut seen, mut steps) = (first, 0);
            let mut place: Place = run.lineage.before.sensed.place;
            // The first fix came during the step before the run, so that step's samples are carried back to.
            let (before, start) = (&run.lineage.before, track[0].inflated(run.excess));
            let earlier = self.samples.partition_point(|sample| sample.events < first);
            for (sample, solution) in self.samples[..earlier].iter().zip(&mut solutions).rev() {
                if sample.events + 1 < first || solution.is_none() {
                    break;
                }
                let dt = sample.pending.map_or(0.0, |pending| pending.dt) - before.dt;
                let back = Stretch { imu: before.sensed.imu, density: Default::default(), dt };
                *solution = Some(start.carried(Some(back), &place));
                if sample.pending.is_none() {
                    break;
                }
            }
            let samples = self.samples[..run.samples].iter().zip(&mut solutions);
            for (sample, solution) in samples.filter(|(sample, _)| sample.events > first) {
                for event in &self.events[seen..sample.events] {
                    if let Event::Step(step) = event {
                        (steps, place) = (steps + 1, step.sensed.place);
                    }
                }
                seen = sample.events;
                *solution = Some(track[steps].inflated(run.excess).carried(sample.pending, &place));
            }
        }
        Ok(solutions)
    }
}

/// The smoothed estimate at the start of a run, and after each of its steps.
pub(super) fn replay<X: Model>(
    lineage: &Lineage,
    events: &[Event],
    settings: &Settings,
) -> Result<Vec<Solution>, Error> {
    let mut filter = Smoother::new(launch::<X>(&lineage.guess, settings)?).keep_last(2 * BLOCK);
    let mut inputs = lineage.before.as_inputs();
    let (mut track, mut steps) = (Vec::new(), vec![(&lineage.before, Mode::Free)]);
    for (number, event) in events.iter().enumerate() {
        match event {
            Event::Step(step) => {
                let on_wheels = lineage.wheels_since.is_some_and(|since| number >= since);
                inputs.push(step.sensed, step.dt);
                aids::step(&mut filter, step, &inputs, on_wheels, settings)?;
                steps.push((step, if on_wheels { Mode::Wheeled } else { Mode::Free }));
            }
            // As when it first ran, a fix that overflows the filter is an outlier.
            Event::Fix(fix) => _ = aids::fix::correct(&mut filter, fix, &inputs),
        }
        let is_last = number + 1 == events.len();
        if is_last || steps.len() > track.len() + 2 * BLOCK {
            let block = filter.smooth()?;
            let new = &block[block.len() - (steps.len() - track.len())..];
            for smoothed in if is_last { new } else { &new[..BLOCK] } {
                let ((step, mode), covariance) =
                    (steps[track.len()], smoothed.covariance_of(spread::<X>)?);
                track.push(Solution::new(
                    mode,
                    &smoothed.estimate.estimate(),
                    &covariance,
                    step,
                    settings,
                ));
            }
        }
    }
    Ok(track)
}
