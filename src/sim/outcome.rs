//! How one filter did.

use std::ops::{Range, RangeBounds};
use std::sync::Arc;

use statrs::function::gamma::checked_gamma_ur;

use super::Error;
use crate::error::require;
use crate::manifold::Layout;

/// What is scored, and when: the truth's coordinates, and then the metrics.
#[derive(Debug)]
pub(super) struct Columns {
    pub layout: Layout,
    pub metrics: Vec<String>,
    pub times: Vec<f64>,
}

impl Columns {
    fn width(&self) -> usize {
        self.layout.dim() + self.metrics.len()
    }

    pub fn find(&self, name: &str) -> Result<Range<usize>, crate::Error> {
        if let Some(metric) = self.metrics.iter().position(|metric| metric == name) {
            return Ok(self.layout.dim() + metric..self.layout.dim() + metric + 1);
        }
        self.layout.find(name).ok_or_else(|| {
            let mut error = self.layout.unknown(name);
            if let crate::Error::UnknownField { fields, .. } = &mut error {
                fields.extend_from_slice(&self.metrics);
            }
            error
        })
    }

    /// The scored steps within a window of time.
    pub fn steps(&self, window: impl RangeBounds<f64>) -> Result<Range<usize>, Error> {
        let (times, inside) = (&self.times, |time| window.contains(time));
        match (times.iter().position(inside), times.iter().rposition(inside)) {
            (Some(first), Some(last)) => Ok(first..last + 1),
            _ => Err(Error::EmptyWindow { first: times[0], last: times[times.len() - 1] }),
        }
    }
}

/// How many of a filter's runs diverged, and how. They all stay in its RMSE and its energy.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Divergence {
    /// The runs that diverged in any of the three ways below.
    pub runs: usize,
    /// The runs in which the filter refused a call. It went on without that call.
    pub refused: usize,
    /// The runs that ended with an energy that a consistent filter exceeds once in a million.
    pub overconfident: usize,
    /// The runs that ended beyond an [`error_limit`](super::Simulation::error_limit), or had an
    /// error that was not finite.
    pub astray: usize,
    /// The number of the first run that diverged, counted from 0.
    pub first_run: Option<usize>,
    /// The first refusal of the first run that had one.
    pub first_refusal: Option<Refusal>,
}

/// A call that a filter refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Refusal {
    /// The run, counted from 0.
    pub run: usize,
    /// The time, in seconds.
    pub time: f64,
    /// The filter's reason.
    pub cause: crate::Error,
}

/// One filter's errors and energy, over all runs.
///
/// Errors are in the truth's tangent coordinates, `estimate ⊟ truth`, so they compare across
/// symmetries. The energy is in each filter's own error coordinates.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) name: String,
    pub(super) dimension: usize,
    pub(super) columns: Arc<Columns>,
    pub(super) runs: usize,
    /// The sum of each column's squared errors, step by step.
    pub(super) squares: Vec<f64>,
    /// For each step, the sum of the energies and how many runs had one.
    pub(super) energies: Vec<(f64, usize)>,
    pub(super) divergence: Divergence,
}

impl Outcome {
    /// A single run, with no step scored yet.
    pub(super) fn new(name: &str, dimension: usize, columns: &Arc<Columns>) -> Self {
        Self {
            name: name.to_owned(),
            dimension,
            columns: Arc::clone(columns),
            runs: 1,
            squares: Vec::with_capacity(columns.times.len() * columns.width()),
            energies: Vec::with_capacity(columns.times.len()),
            divergence: Divergence::default(),
        }
    }

    pub(super) fn add(&mut self, later: Self) {
        self.runs += later.runs;
        self.squares.iter_mut().zip(later.squares).for_each(|(sum, square)| *sum += square);
        for (sum, (energy, count)) in self.energies.iter_mut().zip(later.energies) {
            *sum = (sum.0 + energy, sum.1 + count);
        }
        let (all, later) = (&mut self.divergence, later.divergence);
        all.runs += later.runs;
        all.refused += later.refused;
        all.overconfident += later.overconfident;
        all.astray += later.astray;
        all.first_run = all.first_run.or(later.first_run);
        all.first_refusal = all.first_refusal.take().or(later.first_refusal);
    }

    /// The filter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many runs diverged, and how.
    pub fn divergence(&self) -> &Divergence {
        &self.divergence
    }

    /// The root of a field's mean squared error norm, over all runs and a window of time in
    /// seconds: `..` for all of it, or `5.0..` to leave out the start.
    ///
    /// `field` is a metric, a field, or a part of one, such as `"pose.rotation"` or `"position.z"`.
    ///
    /// # Errors
    /// If nothing has that name, or no scored step lies in the window.
    pub fn rmse(&self, field: &str, window: impl RangeBounds<f64>) -> Result<f64, Error> {
        let (field, steps) = (self.columns.find(field)?, self.columns.steps(window)?);
        let count = steps.len() as f64;
        Ok((steps.map(|step| self.mean_square(&field, step)).sum::<f64>() / count).sqrt())
    }

    /// A field's RMSE at each of the report's [`times`](super::Report::times).
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn rmse_series(&self, field: &str) -> Result<Vec<f64>, Error> {
        let field = self.columns.find(field)?;
        Ok((0..self.energies.len()).map(|step| self.mean_square(&field, step).sqrt()).collect())
    }

    pub(super) fn mean_square(&self, field: &Range<usize>, step: usize) -> f64 {
        let row = &self.squares[step * self.columns.width()..];
        row[field.clone()].iter().sum::<f64>() / self.runs as f64
    }

    /// The mean energy over all runs and a window of time. It is 1 for a consistent filter.
    ///
    /// A singular covariance gives no energy. The mean is NaN if there was none at all.
    ///
    /// # Errors
    /// If no scored step lies in the window.
    pub fn energy(&self, window: impl RangeBounds<f64>) -> Result<f64, Error> {
        let steps = &self.energies[self.columns.steps(window)?];
        let count: usize = steps.iter().map(|(_, count)| count).sum();
        Ok(steps.iter().map(|(sum, _)| sum).sum::<f64>() / count as f64)
    }

    /// The mean energy at each of the report's [`times`](super::Report::times).
    pub fn energy_series(&self) -> Vec<f64> {
        self.energies.iter().map(|&(sum, count)| sum / count as f64).collect()
    }

    /// The central interval that holds a consistent filter's mean energy at one step with this
    /// probability: that of `χ²(N m) / N m`, for `N` runs and `m` states.
    ///
    /// # Errors
    /// If the probability is not between 0 and 1.
    pub fn energy_band(&self, probability: f64) -> Result<(f64, f64), Error> {
        let is_probability = probability > 0.0 && probability < 1.0;
        require(is_probability, "the band's probability", probability, "between 0 and 1")?;
        Ok(self.band(probability))
    }

    pub(crate) fn band(&self, probability: f64) -> (f64, f64) {
        let freedom = self.runs as f64 * self.dimension as f64;
        let quantile = |tail: f64| {
            let halve = |(lower, upper): (f64, f64), _| {
                let middle = (lower + upper) / 2.0;
                let is_below = chi_squared_tail(freedom, middle * freedom) > tail;
                if is_below { (middle, upper) } else { (lower, middle) }
            };
            (0..64).fold((0.0, 128.0), halve).0
        };
        (quantile((1.0 + probability) / 2.0), quantile((1.0 - probability) / 2.0))
    }
}

/// The probability that a χ² variable exceeds `value`. None exceeds NaN.
pub(super) fn chi_squared_tail(freedom: f64, value: f64) -> f64 {
    match value {
        ..=0.0 => 1.0,
        ..1e100 => checked_gamma_ur(freedom / 2.0, value / 2.0).unwrap_or(1.0),
        _ => 0.0,
    }
}
