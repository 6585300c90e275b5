//! Joins a model's run to a tuner's trial.

use std::path::{Path, PathBuf};

use super::results::Scorer;
use super::truth::Reference;
use super::{Detail, Estimate, Innovation, Loaded, Log, Outages, RunError, Schema, Sink, Source};
use super::{Subject, Truth};
use crate::logs::{Clock, Stamp};
use crate::tune::{Against, Objective, Trial};

/// The name under which withheld fixes are recorded.
const FIXES: &str = "fix";

/// A trial records a model's innovations, so any model that writes to a sink can be tuned.
impl Sink for Trial {
    fn detail(&self) -> Detail {
        Detail::Innovations
    }

    fn innovation(&mut self, &Innovation { sensor, time, residual, covariance, .. }: &Innovation) {
        self.record_residual(sensor, seconds(time), residual, covariance);
    }
}

fn seconds(time: Stamp) -> f64 {
    time.seconds_since(Stamp::default())
}

/// A log in memory, with what a model's runs over it are judged by: their own innovations, a
/// truth, or withheld fixes.
#[derive(Clone, Debug)]
pub struct TuningLog<L> {
    log: L,
    objective: Objective,
    truth: Option<HeldTruth>,
}

#[derive(Clone, Debug)]
struct HeldTruth {
    references: Vec<Reference>,
    withheld: bool,
    has_fixes: bool,
    clock: Clock,
    path: Option<PathBuf>,
}

impl HeldTruth {
    fn scorer(&self, run_clock: Clock) -> Scorer {
        let Self { references, withheld, has_fixes, clock, .. } = self.clone();
        Scorer::new(Truth { log: Log::of(references), withheld, has_fixes, clock }.on(run_clock))
    }
}

impl<L> TuningLog<L> {
    /// A log whose runs are judged by their innovations.
    pub fn new(log: L) -> Self {
        Self { log, objective: Objective::likelihood(), truth: None }
    }

    /// Judges the estimates against a truth instead, if there is one.
    ///
    /// # Errors
    /// If the truth cannot be read.
    pub fn against(self, truth: Option<Truth>) -> Result<Self, RunError> {
        let Some(Truth { log, withheld, has_fixes, clock }) = truth else { return Ok(self) };
        let (path, references) = (log.path().map(Path::to_owned), log.load()?);
        let truth = HeldTruth { references, withheld, has_fixes, clock, path };
        Ok(Self { objective: Objective::truth(), truth: Some(truth), ..self })
    }

    /// The same, with the log prepared for a model.
    ///
    /// # Errors
    /// Whatever `prepare` returns.
    pub fn prepared<M>(
        self,
        prepare: impl FnOnce(L) -> Result<M, RunError>,
    ) -> Result<TuningLog<M>, RunError> {
        Ok(TuningLog { log: prepare(self.log)?, objective: self.objective, truth: self.truth })
    }

    /// The truth's file, if it has one.
    pub fn truth_path(&self) -> Option<&Path> {
        self.truth.as_ref()?.path.as_deref()
    }

    /// The objective to give the tuner.
    pub fn objective(&self) -> Objective {
        self.objective.clone()
    }

    /// Runs a model over the log, and records how it did.
    ///
    /// # Errors
    /// If the model fails, or none of the truth could be scored.
    pub fn run(
        &self,
        trial: &mut Trial,
        model: impl FnOnce(&L, &mut dyn Sink) -> Result<(), RunError>,
    ) -> Result<(), RunError> {
        let Some(truth) = &self.truth else { return model(&self.log, trial) };
        let mut judge = Judge { trial, truth, scoring: None };
        model(&self.log, &mut judge)?;
        let (scorer, subject) = judge.scoring.ok_or_else(not_begun)?;
        scorer.finish(subject, &super::Journal::new()).map(drop)
    }
}

impl TuningLog<Loaded> {
    /// Keeps the fixes in some outages from the model, if there are any. Unless there is a truth,
    /// the estimates are judged against those fixes.
    ///
    /// # Errors
    /// If the samples cannot be read.
    pub fn withholding(mut self, outages: Option<Outages>) -> Result<Self, RunError> {
        let Some(outages) = outages else { return Ok(self) };
        if self.truth.is_none() {
            let withheld = outages.withheld(&self.log)?;
            self = self.against(Some(withheld))?;
            self.objective = Objective::outages(FIXES, outages.length, outages.period);
        }
        self.prepared(|log| outages.apply(log).load())
    }
}

/// Records each estimate's error beside the innovations.
struct Judge<'a> {
    trial: &'a mut Trial,
    truth: &'a HeldTruth,
    scoring: Option<(Scorer, Subject)>,
}

fn not_begun() -> RunError {
    RunError::unfit("the model did not call `Sink::begin`, so its estimates cannot be scored")
}

impl Sink for Judge<'_> {
    fn begin(&mut self, schema: &Schema) -> Result<(), RunError> {
        if schema.own_frame {
            return Err(RunError::unfit(
                "a track in a frame of its own cannot be tuned against a truth",
            ));
        }
        self.scoring = Some((self.truth.scorer(schema.clock), schema.subject));
        Ok(())
    }

    fn estimate(&mut self, estimate: &Estimate) -> Result<(), RunError> {
        let (scorer, subject) = self.scoring.as_mut().ok_or_else(not_begun)?;
        let (name, against) = match self.truth.withheld {
            true => (FIXES, Against::Withheld),
            false if subject.is_angle() => ("attitude (deg)", Against::Truth),
            false => ("position", Against::Truth),
        };
        scorer.push(*subject, estimate, |matched| {
            let covariance = subject.error_covariance(&estimate.pose, &estimate.covariance);
            let covariance = covariance.view((0, 0), (matched.axes, matched.axes)).into_owned();
            let (time, error) = (seconds(matched.time), &matched.error.as_slice()[..matched.axes]);
            self.trial.push(name, against, time, error, covariance.as_slice());
        })
    }

    fn innovation(&mut self, innovation: &Innovation) {
        self.trial.innovation(innovation);
    }
}
