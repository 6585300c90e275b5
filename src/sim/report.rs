//! The results of a simulation, as numbers, a table and CSV.

use std::ops::RangeBounds;
use std::sync::Arc;
use std::{fmt, io};

use super::error::{Error, position};
use super::outcome::{Columns, Outcome, Refusal};
use crate::error::require;
use crate::manifold::Layout;

/// How each filter did. It prints as a table of the whole duration.
///
/// With the feature `plot`, its `figure` method draws it.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) columns: Arc<Columns>,
    pub(super) outcomes: Vec<Outcome>,
}

impl Report {
    /// The probability of the energy's band, in tables, files and plots.
    pub(crate) const BAND: f64 = 0.95;

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.outcomes[0].runs
    }

    /// The times of the scored steps, in seconds. Each step is scored after its updates, so the
    /// first guess is not.
    pub fn times(&self) -> &[f64] {
        &self.columns.times
    }

    /// What tables, files and plots show: the truth's fields, with a pose split into its parts,
    /// and then the metrics.
    pub fn fields(&self) -> Vec<String> {
        let Columns { layout, metrics, .. } = &*self.columns;
        let mut fields = leaves(layout);
        if fields.is_empty() {
            fields.extend((0..layout.dim()).map(|index| layout.name(index)));
        }
        fields.extend_from_slice(metrics);
        fields
    }

    /// Every filter's outcome, in the order in which they were added.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// One filter's outcome.
    ///
    /// # Errors
    /// If no filter has that name.
    pub fn outcome(&self, name: &str) -> Result<&Outcome, Error> {
        Ok(&self.outcomes[position("filter", name, self.outcomes.iter().map(Outcome::name))?])
    }

    /// The report of some of the filters, in the order given.
    ///
    /// # Errors
    /// If no filter has one of the names, or there are none.
    pub fn only(&self, filters: &[&str]) -> Result<Self, Error> {
        require(!filters.is_empty(), "the number of filters", 0.0, "at least 1")?;
        let outcomes = filters.iter().map(|name| self.outcome(name).cloned());
        Ok(Self {
            columns: Arc::clone(&self.columns),
            outcomes: outcomes.collect::<Result<_, _>>()?,
        })
    }

    /// The table that the report prints, over a window of time: `table(5.0..)` leaves out the
    /// first five seconds, in which the prior's error may hide everything else. Divergence and
    /// missing energies are still counted over the whole duration.
    ///
    /// # Errors
    /// If no scored step is in the window.
    pub fn table(&self, window: impl RangeBounds<f64>) -> Result<String, Error> {
        let times = &self.times()[self.columns.steps(window)?];
        Ok(Table { report: self, first: times[0], last: times[times.len() - 1] }.to_string())
    }

    /// The scored steps within a window of time.
    #[cfg(feature = "plot")]
    pub(crate) fn steps(
        &self,
        window: impl RangeBounds<f64>,
    ) -> Result<std::ops::Range<usize>, Error> {
        self.columns.steps(window)
    }

    /// Writes a row for each filter and scored step. The columns are `filter`, `time`, each
    /// field's `_rmse`, `energy`, its 95% band `energy_lower` and `energy_upper`, `energy_runs`,
    /// which counts the runs that had an energy, and the filter's `diverged_runs`.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_csv(&self, writer: impl io::Write) -> io::Result<()> {
        let (mut csv, fields) = (csv::Writer::from_writer(writer), self.fields());
        let rmse = fields.iter().map(|field| format!("{field}_rmse"));
        let last = ["energy", "energy_lower", "energy_upper", "energy_runs", "diverged_runs"];
        let first = ["filter", "time"].map(String::from).into_iter();
        csv.write_record(first.chain(rmse).chain(last.map(String::from)))?;
        for outcome in &self.outcomes {
            let series = fields.iter().map(|field| outcome.rmse_series(field));
            let mut series = series.collect::<Result<Vec<_>, _>>().map_err(io::Error::other)?;
            series.push(outcome.energy_series());
            let (lower, upper) = outcome.band(Self::BAND);
            for (step, &time) in self.times().iter().enumerate() {
                let counts = [outcome.energies[step].1, outcome.divergence.runs].map(|n| n as f64);
                let scores = series.iter().map(|values| values[step]);
                let numbers = [time].into_iter().chain(scores).chain([lower, upper]).chain(counts);
                csv.write_field(&outcome.name)?;
                csv.write_record(numbers.map(|number| number.to_string()))?;
            }
        }
        csv.flush()
    }
}

/// The paths of the named parts that have no named parts of their own.
fn leaves(layout: &Layout) -> Vec<String> {
    let below = |(name, part): (&str, Layout)| match leaves(&part) {
        inner if inner.is_empty() => vec![name.to_owned()],
        inner => inner.iter().map(|inner| format!("{name}.{inner}")).collect(),
    };
    layout.fields().flat_map(below).collect()
}

/// Three significant digits, or the whole part if that is longer.
fn rounded(value: f64) -> String {
    match value.abs() {
        size @ 1e-3..1e6 => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        0.0 => "0".into(),
        _ => format!("{value:.2e}"),
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.table(..).map_err(|_| fmt::Error)?)
    }
}

/// A report's table, between two of its times.
struct Table<'a> {
    report: &'a Report,
    first: f64,
    last: f64,
}

impl fmt::Display for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (report, window) = (self.report, || self.first..=self.last);
        let fields = report.fields();
        let last = ["energy", "95% band", "diverged"].map(String::from);
        let mut rows = vec![[&["filter".to_owned()], &fields[..], &last].concat()];
        for outcome in &report.outcomes {
            let scores = fields.iter().map(|field| outcome.rmse(field, window()));
            let scores =
                scores.chain([outcome.energy(window())]).map(|v| rounded(v.unwrap_or(f64::NAN)));
            let (lower, upper) = outcome.band(Report::BAND);
            let last = [format!("{lower:.2}–{upper:.2}"), outcome.divergence.runs.to_string()];
            rows.push([outcome.name.clone()].into_iter().chain(scores).chain(last).collect());
        }
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        let end = report.times()[report.times().len() - 1];
        write!(f, "RMSE and mean energy over {} runs of {end} s", report.runs())?;
        if window() != (report.times()[0]..=end) {
            write!(f, ", from {} to {} s", self.first, self.last)?;
        }
        for row in &rows {
            write!(f, "\n{:<1$}", row[0], width(0).unwrap_or(0))?;
            for (column, cell) in row.iter().enumerate().skip(1) {
                write!(f, "  {cell:>0$}", width(column).unwrap_or(0))?;
            }
        }
        for Outcome { name, divergence, energies, runs, .. } in &report.outcomes {
            if let Some(Refusal { run, time, cause }) = &divergence.first_refusal {
                let count = divergence.refused;
                write!(f, "\n{name} refused a call in {count} of the runs, first at {time} s ")?;
                write!(f, "of run {run}: {cause}")?;
            }
            let missing: usize = energies.iter().map(|(_, count)| runs - count).sum();
            if missing > 0 {
                let steps = runs * energies.len();
                write!(f, "\n{name} had no energy at {missing} of {steps} steps: ")?;
                write!(f, "its covariance was singular, or it has none")?;
            }
        }
        Ok(())
    }
}
