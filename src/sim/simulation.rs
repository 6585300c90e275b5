//! Filters entered in a scenario, and the loop over runs.

use std::fmt;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

use super::error::{Error, unused};
use super::outcome::{Columns, Outcome};
use super::recipe::Entrant;
use super::run::Plan;
use super::{Estimator, Outputs, Recipe, Report, Scenario};
use crate::error::require;
use crate::manifold::Differential;
use crate::system::{Dynamics, EquivariantSystem};

/// Several filters in one [`Scenario`].
///
/// All filters see the same draws. The report depends on the seed alone, and not on the number of
/// threads, which `RAYON_NUM_THREADS` sets. Memory does not grow with the number of runs.
#[derive(Clone)]
#[must_use]
pub struct Simulation<S: EquivariantSystem, O = ()> {
    scenario: Scenario<S, O>,
    plan: Plan<S>,
    progress: bool,
}

impl<S: EquivariantSystem<Scalar = f64> + Dynamics<f64>, O: Outputs> Simulation<S, O> {
    /// A simulation with no filters yet, and the seed 0.
    pub fn new(scenario: Scenario<S, O>) -> Self {
        Self { scenario, plan: Plan::new(), progress: true }
    }

    /// Adds a filter on the truth's own state. A name alone stands for the default filter.
    pub fn filter(self, recipe: impl Into<Recipe<S>>) -> Self {
        self.filter_via(recipe, |&truth| truth, |&own| own)
    }

    /// Adds a filter whose state converts to and from the truth's with `From` for every scalar, as
    /// one marked [`same_as`](macro@crate::EquivariantSystem) does.
    pub fn filter_as<F>(self, recipe: impl Into<Recipe<F>>) -> Self
    where
        F: EquivariantSystem<Scalar = f64> + Dynamics<f64, Input = <S as Dynamics<f64>>::Input>,
        Differential<F>: From<Differential<S>>,
        Differential<S>: From<Differential<F>>,
    {
        self.filter_via(recipe, |&truth| truth.into(), |&own| own.into())
    }

    /// Adds a filter whose state is laid out differently, given the conversion each way. Like a
    /// sensor, each is a closure or a function that is generic over the scalar.
    ///
    /// The prior and the random walk follow by the derivative of `from_truth`. A field that the
    /// truth lacks gets neither: give it some in [`Recipe::setup`].
    pub fn filter_via<F>(
        mut self,
        recipe: impl Into<Recipe<F>>,
        from_truth: impl Fn(&Differential<S>) -> Differential<F> + Send + Sync + 'static,
        to_truth: impl Fn(&Differential<F>) -> Differential<S> + Send + Sync + 'static,
    ) -> Self
    where
        F: EquivariantSystem<Scalar = f64> + Dynamics<f64, Input = <S as Dynamics<f64>>::Input>,
    {
        let recipe = recipe.into();
        let (name, world) = (recipe.name.clone(), self.scenario.world.clone());
        let entrant =
            Entrant::<S, F, O>::new(recipe, world, Box::new(from_truth), Box::new(to_truth))
                .map_err(|cause| Error::setup("filter", &name, cause));
        match self.scenario.mistake.note(entrant).map(Arc::new) {
            Some(entrant) => self.estimator(name, move |guess| entrant.start(guess)),
            None => self,
        }
    }

    /// Adds a filter of any kind, which `start` builds from each run's guess.
    pub fn estimator<E: Estimator<S> + 'static>(
        mut self,
        name: impl Into<String>,
        start: impl Fn(&S) -> Result<E, Error> + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        let names = self.plan.filters.iter().map(|(name, _)| name.as_str());
        self.scenario.mistake.note(unused("filter", &name, names));
        self.plan.filters.push((name, Arc::new(move |guess| Ok(Box::new(start(guess)?)))));
        self
    }

    /// Scores `error(truth, estimate)` beside the fields, such as a heading error in degrees. Its
    /// name then serves wherever a field's does.
    pub fn metric(
        mut self,
        name: impl Into<String>,
        error: impl Fn(&S, &S) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        let field = S::field_range(&name).is_ok().then_some(name.as_str());
        let names = self.plan.metrics.iter().map(|(name, _)| name.as_str());
        self.scenario.mistake.note(unused("metric", &name, names.chain(field)));
        self.plan.metrics.push((name, Arc::new(error)));
        self
    }

    /// Also counts a run as [diverged](super::Divergence) if it ends with an error above `limit` in
    /// a field or metric.
    pub fn error_limit(mut self, field: impl Into<String>, limit: f64) -> Self {
        self.scenario.mistake.note(require(limit >= 0.0, "the error limit", limit, "at least 0"));
        self.plan.limits.push((field.into(), limit));
        self
    }

    /// Scores only every so many steps, and the last, to save time and memory in a long scenario.
    pub fn score_every(mut self, steps: usize) -> Self {
        self.scenario.mistake.note(require(steps > 0, "the scoring interval", 0.0, "at least 1"));
        self.plan.stride = steps;
        self
    }

    /// Chooses the draws. A run's depend on the seed and on its number, and on nothing else.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }

    /// Hides the progress bar, which is otherwise drawn on standard error if that is a terminal.
    pub fn quiet(self) -> Self {
        Self { progress: false, ..self }
    }

    /// Simulates `runs` runs, in parallel. If no filter was added, it runs the default filter on
    /// the truth's own state, and names it `"EqF"`.
    ///
    /// # Errors
    /// If a setting is not valid, a name is unknown or taken, a filter cannot be started, or the
    /// truth is not finite. A filter that goes wrong later is [counted](Outcome::divergence).
    pub fn run(&self, runs: usize) -> Result<Report, Error> {
        let (plan, world) = (&self.plan, &self.scenario.world);
        self.scenario.mistake.check()?;
        if self.plan.filters.is_empty() {
            return self.clone().filter("EqF").run(runs);
        }
        require(runs > 0, "the number of runs", 0.0, "at least 1")?;
        let scored = world.steps.div_ceil(plan.stride);
        let size = scored as f64 * (plan.filters.len() * (S::DIM + plan.metrics.len() + 2)) as f64;
        let remedy = "at most 10⁸; use `score_every`";
        require(size <= 1e8, "the number of scores in a run", size, remedy)?;

        let columns = Arc::new(Columns {
            layout: S::LAYOUT,
            metrics: plan.metrics.iter().map(|(name, _)| name.clone()).collect(),
            times: (1..=scored).map(|k| world.time(world.steps.min(k * plan.stride))).collect(),
        });
        let mut totals: Vec<Outcome> = Vec::new();
        let bar = self.bar(runs);
        // Runs are added in their own order, so that no sum depends on the threads.
        let batch = 8 * rayon::current_num_threads();
        for first in (0..runs).step_by(batch) {
            let simulate = |run| plan.run(world, &columns, run).inspect(|_| bar.inc(1));
            let results: Vec<_> =
                (first..runs.min(first + batch)).into_par_iter().map(simulate).collect();
            for outcomes in results {
                match totals.is_empty() {
                    true => totals = outcomes?,
                    false => totals.iter_mut().zip(outcomes?).for_each(|(all, one)| all.add(one)),
                }
            }
        }
        Ok(Report { columns, outcomes: totals })
    }

    fn bar(&self, runs: usize) -> ProgressBar {
        if !self.progress {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left");
        ProgressBar::new(runs as u64)
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear)
    }
}

impl<S: EquivariantSystem, O> fmt::Debug for Simulation<S, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let filters: Vec<_> = self.plan.filters.iter().map(|(name, _)| name).collect();
        f.debug_struct("Simulation")
            .field("scenario", &self.scenario)
            .field("filters", &filters)
            .field("seed", &self.plan.seed)
            .finish_non_exhaustive()
    }
}
