//! The user's request, and the stages of the search.

use std::fmt::Display;

use super::descent::Care;
use super::parameter::Axis;
use super::runner::{Filter, Runner};
use super::score::{Part, Scorer};
use super::search::{Point, Search};
use super::stream::Stream;
use super::{Fitted, Improvement, Objective, Residuals, Trial, Tunable, TuneError, Tuned};
use crate::error::require;

/// The default limit on the runs, for each parameter and for one more.
const RUNS_PER_PARAMETER: usize = 100;

/// Finds the settings `S` that suit a log. See the [module](super) for an example.
#[derive(Debug)]
#[must_use]
pub struct Tuner<S> {
    start: S,
    parameters: Vec<Tunable<S>>,
    objective: Objective,
    held_out: f64,
    max_runs: Option<usize>,
    progress: bool,
}

impl<S: Clone + Sync> Tuner<S> {
    /// A tuner that starts from these settings, with none of them free.
    pub fn new(start: S) -> Self {
        let (parameters, objective) = (Vec::new(), Objective::default());
        Self { start, parameters, objective, held_out: 0.25, max_runs: None, progress: true }
    }

    /// Lets the search change one more parameter.
    pub fn free(mut self, parameter: Tunable<S>) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// What the settings should be best at. The default is the likelihood.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// The share at the end of each log that a first fit leaves out, and is then scored on. The
    /// default is a quarter, and 0 skips that test. The final fit uses all of the data.
    pub fn hold_out(self, share: f64) -> Self {
        Self { held_out: share, ..self }
    }

    /// Ends the search after about this many runs. The standard errors then take a few more for
    /// each parameter. The default is 100 for each parameter, and 100 more.
    pub fn max_runs(self, runs: usize) -> Self {
        Self { max_runs: Some(runs), ..self }
    }

    /// Whether to show progress on standard error, if that is a terminal. The default is to.
    pub fn progress(self, progress: bool) -> Self {
        Self { progress, ..self }
    }

    /// Tunes with a function that runs the filter over its log, and records in the [`Trial`].
    ///
    /// It is called many times, on all cores. A call that returns an error or panics is a bad
    /// trial, which the search steers away from.
    ///
    /// # Errors
    /// If a parameter or an option is out of range, no run near the start succeeds, two runs with
    /// the same settings differ, or they record too little for the objective.
    pub fn run<E: Display>(
        &self,
        filter: impl Fn(&S, &mut Trial) -> Result<(), E> + Sync,
    ) -> Result<Tuned<S>, TuneError> {
        self.run_on(&[()], |settings, (), trial| filter(settings, trial))
    }

    /// Tunes one set of settings for several logs together.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_on<L: Sync, E: Display>(
        &self,
        logs: &[L],
        filter: impl Fn(&S, &L, &mut Trial) -> Result<(), E> + Sync,
    ) -> Result<Tuned<S>, TuneError> {
        let axes = self.axes()?;
        let settings_at = |point: &[f64]| {
            let mut settings = self.start.clone();
            for ((parameter, axis), &x) in self.parameters.iter().zip(&axes).zip(point) {
                parameter.set(&mut settings, axis.value(x));
            }
            settings
        };
        let filter = |point: &[f64], log: usize, trial: &mut Trial| {
            filter(&settings_at(point), &logs[log], trial).map_err(|error| format!("{error:#}"))
        };
        self.search(&axes, logs.len(), &filter, &settings_at)
    }

    fn axes(&self) -> Result<Vec<Axis>, TuneError> {
        self.objective.check()?;
        let share = self.held_out;
        require(
            (0.0..1.0).contains(&share),
            "the held-out share",
            share,
            "at least 0 and below 1",
        )?;
        if self.parameters.is_empty() {
            return Err(TuneError::NothingFree);
        }
        for (index, name) in self.parameters.iter().map(Tunable::name).enumerate() {
            if self.parameters[..index].iter().any(|other| other.name() == name) {
                let (name, fault) = (name.to_owned(), "is named twice".to_owned());
                return Err(TuneError::Parameter { name, fault });
            }
        }
        let mut start = self.start.clone();
        self.parameters.iter().map(|parameter| parameter.axis(&mut start)).collect()
    }

    fn search(
        &self,
        axes: &[Axis],
        logs: usize,
        filter: &Filter<'_>,
        settings_at: &dyn Fn(&[f64]) -> S,
    ) -> Result<Tuned<S>, TuneError> {
        let runner = Runner::new(filter, &self.objective, logs, self.progress);
        let budget = self.max_runs.unwrap_or(RUNS_PER_PARAMETER * (axes.len() + 1));
        let (mut search, first) = begin(runner, axes, &self.objective, self.held_out)?;
        let improvement = |search: &Search<'_>, part: Part| {
            let mean =
                |run: &[Stream]| search.scorer.cost(run, part) / search.scorer.count(part) as f64;
            let before = first.as_ref().map_or(f64::INFINITY, |first| mean(&first.run));
            Improvement { before, after: mean(&search.point.run) }
        };

        // The first fit must leave some runs to the second.
        search.budget = budget - budget / 4;
        search.hold_unread();
        search.explore();
        if search.hold_unread() {
            search.explore();
        }
        let has_held_out = search.scorer.count(Part::HeldOut) > 0;
        let held_out = has_held_out.then(|| improvement(&search, Part::HeldOut));

        (search.part, search.budget) = (Part::All, budget);
        search.descend(Care::Rough);
        search.descend(Care::Fine);
        let (has_arrived, erratic) = (search.has_arrived(Care::Fine), search.erratic());
        let converged = has_arrived && erratic.is_empty();
        let findings = search.judge(&erratic);

        let fitted = |index: usize| {
            let (axis, x, (finding, error)) =
                (&axes[index], search.point.x[index], findings[index]);
            let name = self.parameters[index].name().to_owned();
            let (start, value, std_error) = (axis.start, axis.value(x), error * axis.slope(x));
            Fitted { name, start, value, std_error, finding }
        };
        Ok(Tuned {
            settings: settings_at(&search.point.x),
            parameters: (0..axes.len()).map(fitted).collect(),
            objective: improvement(&search, Part::All),
            held_out,
            residuals: Residuals::of_each_sensor(&search.point.run),
            runs: search.runner.runs,
            failed_runs: search.runner.failures,
            converged,
        })
    }
}

/// A search that stands where the filter works, and the run with the starting values if it did.
///
/// With its noise far too low, a filter diverges or rejects everything, and no slope leads out. So
/// then all the positive parameters are first scaled together.
fn begin<'a>(
    mut runner: Runner<'a>,
    axes: &'a [Axis],
    objective: &Objective,
    held_out: f64,
) -> Result<(Search<'a>, Option<Point>), TuneError> {
    let scaled = |strides: f64| -> Vec<f64> {
        let along = |axis: &Axis| if axis.by_factors { strides * axis.stride() } else { 0.0 };
        axes.iter().map(|axis| axis.clamp(along(axis))).collect()
    };
    let mut twice = runner.run(&[scaled(0.0), scaled(0.0)]);
    if twice[0].as_ref().ok() != twice[1].as_ref().ok() {
        return Err(TuneError::NotRepeatable);
    }
    let first = twice.swap_remove(0).map(|run| Point::new(scaled(0.0), run));
    let is_lost = |point: &Point| {
        let outliers = |stream: &Stream| stream.entries.iter().filter(|one| one.is_outlier).count();
        point.run.iter().any(|stream| 5 * outliers(stream) > stream.entries.len())
    };
    let strides: &[f64] = match &first {
        Ok(point) if is_lost(point) => &[1.0, 2.0],
        Ok(_) => &[],
        Err(_) => &[1.0, -1.0, 2.0, -2.0, 3.0, -3.0],
    };
    let places: Vec<_> = strides.iter().copied().map(scaled).collect();
    let others = runner.run(&places).into_iter().zip(places);
    let others = others.filter_map(|(run, x)| Some(Point::new(x, run.ok()?)));
    let points: Vec<_> = first.iter().cloned().chain(others).collect();

    // Of these, the run that recorded the most says which measurements every run must answer for.
    let size = |point: &&Point| point.run.iter().map(|stream| stream.entries.len()).sum::<usize>();
    let Some(point) = points.iter().rev().max_by_key(size).cloned() else {
        return Err(TuneError::Start { cause: first.err().unwrap_or_default() });
    };
    let (scorer, held) = (Scorer::new(objective, &point.run, held_out)?, vec![false; axes.len()]);
    let mut search = Search { runner, axes, scorer, part: Part::Fitted, point, held, budget: 0 };
    for point in points {
        if search.cost(&point) < search.cost(&search.point) {
            search.move_to(point);
        }
    }
    Ok((search, first.ok()))
}
