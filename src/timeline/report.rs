//! What became of each measurement.

use std::time::Duration;

use crate::error::Error;
use crate::filter::Update;
use crate::manifold::Manifold;
use crate::scalar::Scalar;

/// One measurement, and what became of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// When it was taken.
    pub stamp: Duration,
    /// Its sensor's [name](crate::UpdateOptions::named), or `""`.
    pub sensor: &'static str,
    /// What became of it. Late data can change this, until it leaves the history.
    pub outcome: Outcome,
}

/// What became of a measurement. The numbers are those of its [`Update`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// No input has reached its stamp yet.
    Waiting,
    /// It corrected the filter.
    #[non_exhaustive]
    Used {
        /// The normalised innovation squared.
        nis: f64,
        /// The robust weight, from 0 to 1.
        weight: f64,
        /// The log-density of the residual.
        log_likelihood: f64,
        /// `false` if an iterated update reached its limit before its tolerance.
        converged: bool,
    },
    /// Its gate rejected it, or its robust weight vanished.
    #[non_exhaustive]
    Rejected {
        /// The normalised innovation squared.
        nis: f64,
        /// How many of this sensor's measurements had then been rejected in a row.
        rejections_in_a_row: u32,
    },
    /// It was accepted, but other data has since made its update fail, so it is left out.
    Failed(Error),
}

impl Outcome {
    /// Whether the measurement corrected the filter.
    pub fn is_used(&self) -> bool {
        matches!(self, Self::Used { .. })
    }

    pub(super) fn of<Y: Manifold>(update: Update<Y>) -> Self {
        let nis = update.nis.plain();
        if !update.used {
            return Self::Rejected { nis, rejections_in_a_row: update.rejections_in_a_row };
        }
        let (weight, log_likelihood) = (update.weight.plain(), update.log_likelihood().plain());
        Self::Used { nis, weight, log_likelihood, converged: update.converged }
    }
}

/// How many measurements have each [`Outcome`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Those that no input has reached yet.
    pub waiting: u64,
    /// Those that corrected the filter.
    pub used: u64,
    /// Those that were rejected.
    pub rejected: u64,
    /// Those whose update failed.
    pub failed: u64,
}

impl Tally {
    pub(super) fn with(mut self, outcome: &Outcome) -> Self {
        *match outcome {
            Outcome::Waiting => &mut self.waiting,
            Outcome::Used { .. } => &mut self.used,
            Outcome::Rejected { .. } => &mut self.rejected,
            Outcome::Failed(_) => &mut self.failed,
        } += 1;
        self
    }
}
