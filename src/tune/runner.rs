//! Runs the user's function, on all cores, and keeps count.

use std::panic::{AssertUnwindSafe, catch_unwind};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

use super::stream::Stream;
use super::{Objective, Trial};

/// What a run over every log recorded, or why it failed.
pub(super) type Run = Result<Vec<Stream>, String>;

/// The user's function, of a point of the search and a log's number.
pub(super) type Filter<'a> = dyn Fn(&[f64], usize, &mut Trial) -> Result<(), String> + Sync + 'a;

pub(super) struct Runner<'a> {
    filter: &'a Filter<'a>,
    objective: &'a Objective,
    logs: usize,
    pub bar: ProgressBar,
    pub runs: usize,
    pub failures: usize,
}

impl<'a> Runner<'a> {
    pub fn new(filter: &'a Filter<'a>, objective: &'a Objective, logs: usize, shown: bool) -> Self {
        let style = ProgressStyle::with_template("{spinner} {pos} runs in {elapsed}{msg}");
        let bar = if shown { ProgressBar::no_length() } else { ProgressBar::hidden() }
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear);
        Self { filter, objective, logs, bar, runs: 0, failures: 0 }
    }

    /// Runs every log at every point. The results do not depend on the number of threads.
    pub fn run(&mut self, points: &[Vec<f64>]) -> Vec<Run> {
        let at = |point: &Vec<f64>| {
            let logs = (0..self.logs).into_par_iter().map(|log| self.run_one(point, log));
            let logs: Vec<Run> = logs.collect();
            self.bar.inc(1);
            logs.into_iter().try_fold(Vec::new(), |mut all, log| {
                all.extend(log?);
                Ok(all)
            })
        };
        let runs: Vec<Run> = points.par_iter().with_max_len(1).map(at).collect();
        self.runs += runs.len();
        self.failures += runs.iter().filter(|run| run.is_err()).count();
        runs
    }

    fn run_one(&self, point: &[f64], log: usize) -> Run {
        let mut trial = Trial::new(self.objective, log);
        // A function that unwraps its filter's refusals must not end the search either.
        let ended = catch_unwind(AssertUnwindSafe(|| (self.filter)(point, log, &mut trial)));
        let ended = ended.unwrap_or_else(|panic| {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let message = owned.or(panic.downcast_ref::<&str>().copied());
            Err(format!("it panicked: {}", message.unwrap_or("no message")))
        });
        ended.and_then(|()| trial.finish()).map_err(|cause| match self.logs {
            1 => cause,
            _ => format!("in log {} of {}, {cause}", log + 1, self.logs),
        })
    }
}
