//! The result of tuning, and its table.

use std::fmt;

use super::{Against, Finding, Residuals};

/// The settings that a [`Tuner`](super::Tuner) found, and how far to trust them. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuned<S> {
    /// The starting settings, with the tuned values in place.
    pub settings: S,
    /// The free parameters, in the order in which they were named.
    pub parameters: Vec<Fitted>,
    /// The objective over the whole of the logs.
    pub objective: Improvement,
    /// The objective over the end of each log, with settings that were tuned on the rest alone.
    pub held_out: Option<Improvement>,
    /// Each sensor's residuals, with the tuned settings.
    pub residuals: Vec<Residuals>,
    /// How many times the filter was run over the logs.
    pub runs: usize,
    /// How many of those runs failed.
    pub failed_runs: usize,
    /// Whether the search ended within about a standard error of an optimum. If not, it ran out of
    /// runs, or the objective is too rough to follow, and the standard errors are only a guide.
    pub converged: bool,
}

/// One parameter's tuned value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fitted {
    /// Its name.
    pub name: String,
    /// Its starting value.
    pub start: f64,
    /// Its tuned value.
    pub value: f64,
    /// The standard error of that value. It is infinite if the log does not determine it.
    pub std_error: f64,
    /// What the log says of it.
    pub finding: Finding,
}

/// The objective for each measurement, without the priors. Lower is better: a fall of 0.69 means
/// that each measurement has become twice as likely.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Improvement {
    /// With the starting settings. It is infinite if the filter failed with those.
    pub before: f64,
    /// With the tuned settings.
    pub after: f64,
}

impl<S> Tuned<S> {
    /// The parameter of that name.
    pub fn parameter(&self, name: &str) -> Option<&Fitted> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }
}

/// A number to so many significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let size = value.abs().log10().floor();
    match value {
        _ if value == 0.0 || !value.is_finite() => value.to_string(),
        _ if (-3.0..5.0).contains(&size) => {
            format!("{value:.*}", (digits as f64 - 1.0 - size).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

impl Fitted {
    /// The standard error, or why there is none.
    pub(crate) fn remark(&self) -> String {
        let error = significant(self.std_error, 2);
        match self.finding {
            Finding::Determined => format!("± {error}"),
            Finding::AtBound => format!("± {error}, at its bound"),
            Finding::Limited => "not determined; moved only as far as the log demands".to_owned(),
            Finding::Undetermined => "not determined; left at its start".to_owned(),
            Finding::Erratic => "the best that was tried; the filter is erratic there".to_owned(),
        }
    }

    /// The value, to three digits or to the second of its standard error.
    pub(crate) fn rounded(&self) -> String {
        let digits = (self.value.abs() / self.std_error).log10().ceil() + 2.0;
        significant(self.value, if digits > 3.0 { digits.min(15.0) as usize } else { 3 })
    }
}

impl fmt::Display for Improvement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3} before, {:.3} after", self.before, self.after)
    }
}

impl<S> fmt::Display for Tuned<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = |one: &Residuals| match one.against {
            Against::Measurement => one.name.clone(),
            Against::Withheld => format!("{}, withheld", one.name),
            Against::Truth => format!("{}, against truth", one.name),
        };
        let names = self.parameters.iter().map(|one| one.name.clone());
        let names = names.chain(self.residuals.iter().map(label));
        let width = names.map(|name| name.chars().count()).fold(9, usize::max);

        writeln!(f, "{:width$} {:>10} {:>10}", "parameter", "start", "tuned")?;
        for one in &self.parameters {
            let (start, value) = (significant(one.start, 3), one.rounded());
            writeln!(f, "{:width$} {start:>10} {value:>10}  {}", one.name, one.remark())?;
        }
        writeln!(f, "\n{:width$}   count  outliers       rms   size  correlation", "residuals")?;
        for one in &self.residuals {
            let Residuals { count, outliers, size, .. } = one;
            let (name, rms) =
                (label(one), one.rms.map_or(String::new(), |rms| significant(rms, 3)));
            let correlation = one.correlation.map_or(String::new(), |value| format!("{value:.2}"));
            let of_size = match one.is_right_size {
                true => "right size",
                false if 20 * outliers > *count => "many outliers",
                false if *size > 1.0 => "too large",
                false => "too small",
            };
            let of_colour = match (one.against, one.is_white) {
                (Against::Measurement, Some(true)) => ", white",
                (Against::Measurement, Some(false)) => ", not white",
                _ => "",
            };
            write!(f, "{name:width$} {count:>7} {outliers:>9} {rms:>9} {size:>6.2} ")?;
            writeln!(f, "{correlation:>12}  {of_size}{of_colour}")?;
        }
        writeln!(f, "\nobjective: {}", self.objective)?;
        if let Some(held_out) = self.held_out {
            writeln!(f, "held out:  {held_out}")?;
        }
        write!(f, "{} runs", self.runs)?;
        if self.failed_runs > 0 {
            write!(f, ", of which {} failed", self.failed_runs)?;
        }
        if !self.converged {
            write!(f, "; the search stopped short of an optimum")?;
        }
        let has_moved = self.parameters.iter().any(|one| one.finding != Finding::Undetermined);
        if has_moved && self.held_out.is_some_and(|score| score.after > score.before) {
            write!(
                f,
                "\nwarning: on the data that was held out, the starting settings did better"
            )?;
        }
        let is_coloured =
            |one: &Residuals| one.against == Against::Measurement && one.is_white == Some(false);
        if self.residuals.iter().any(is_coloured) {
            f.write_str(
                "\nwarning: residuals that are not white show a fault in the model. The tuned noises \
                 make up for it,\nso they may be far from the sensors' own, and may depend on the start",
            )?;
        }
        Ok(())
    }
}
