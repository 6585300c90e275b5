//! From a run's residuals to one number.

use std::f64::consts::TAU;

use super::stream::{Entry, Stream};
use super::{Objective, TuneError};

/// What a run pays for each measurement that it leaves out: more than an outlier would cost it.
const OMISSION: f64 = 50.0;
/// The share of a sensor's measurements that a delay may push past the ends of the log.
const LOST_AT_THE_ENDS: f64 = 0.02;
/// The share that may be missing of the measurements that share their stamps. A filter chooses
/// which features of an image to follow, and the settings sway that choice.
const NOT_CHOSEN: f64 = 0.25;

/// Which measurements are scored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    /// The start of each log.
    Fitted,
    /// The rest.
    HeldOut,
    All,
}

/// Scores any run on the measurements of one, so that recording fewer gains nothing.
#[derive(Debug)]
pub(super) struct Scorer {
    reference: Vec<Stream>,
    /// For each log, the times at which its blocks end.
    block_ends: Vec<Vec<f64>>,
    /// For each log, the time from which it is held out.
    held_from: Vec<f64>,
}

impl Scorer {
    pub fn new(objective: &Objective, run: &[Stream], held_out: f64) -> Result<Self, TuneError> {
        let against = objective.against();
        let reference: Vec<_> = run.iter().filter(|one| one.against == against).cloned().collect();
        let logs = reference.iter().map(|stream| stream.log + 1).max().unwrap_or(0);
        let ends_of = |log: usize| {
            let entries =
                reference.iter().filter(|one| one.log == log).flat_map(|one| &one.entries);
            let mut times: Vec<f64> = entries.map(|entry| entry.time).collect();
            times.sort_by(f64::total_cmp);
            let mut ends = objective.block_ends(&times);
            ends.dedup();
            ends.retain(|&end| end > times[0]);
            ends
        };
        let block_ends: Vec<_> = (0..logs).map(ends_of).collect();
        let cut = |ends: &Vec<f64>| {
            let fitted = ((ends.len() + 1) as f64 * (1.0 - held_out)).round() as usize;
            ends.get(fitted.max(1) - 1).copied().unwrap_or(f64::INFINITY)
        };
        let held_from = block_ends.iter().map(cut).collect();
        let scorer = Self { reference, block_ends, held_from };
        objective.require_enough(run, scorer.blocks())?;
        Ok(scorer)
    }

    pub fn blocks(&self) -> usize {
        self.block_ends.iter().map(|ends| ends.len() + 1).sum()
    }

    /// The number of a time's block, among those of all logs.
    pub fn block(&self, log: usize, time: f64) -> usize {
        let before: usize = self.block_ends[..log].iter().map(|ends| ends.len() + 1).sum();
        before + self.block_ends[log].partition_point(|&end| end <= time)
    }

    /// The measurements of a scored stream that are in a part.
    pub fn entries<'a>(&self, stream: &'a Stream, part: Part) -> impl Iterator<Item = &'a Entry> {
        let cut = self.held_from[stream.log];
        let is_in = move |time: f64| part == Part::All || (part == Part::HeldOut) == (time >= cut);
        stream.entries.iter().filter(move |entry| is_in(entry.time))
    }

    /// What each of a stream's measurements counts for, so that together they count for the
    /// reference's. It is zero for a stream that is not scored.
    pub fn share(&self, stream: &Stream, part: Part) -> f64 {
        stream.among(&self.reference).map_or(0.0, |reference| {
            let size = |stream| freedom(self.entries(stream, part));
            size(reference) / size(stream).max(1.0)
        })
    }

    pub fn count(&self, part: Part) -> usize {
        self.reference.iter().map(|stream| self.entries(stream, part).count()).sum()
    }

    /// The negative log-density of a run's residuals. It is infinite if a sensor is missing.
    pub fn cost(&self, run: &[Stream], part: Part) -> f64 {
        let of_sensor = |reference: &Stream| {
            if self.entries(reference, part).next().is_none() {
                return Some(0.0);
            }
            let stream = reference.among(run)?;
            let of_entry = |entry: &Entry| {
                let volume = stream.of(entry).iter().map(|one| one.std.ln() + TAU.ln() / 2.0);
                entry.loss() / 2.0 + entry.repeats() * volume.sum::<f64>()
            };
            let sum = self.entries(stream, part).map(of_entry).reduce(|a, b| a + b)?;
            Some(sum * self.share(stream, part) + OMISSION * self.omitted(reference, stream, part))
        };
        self.reference.iter().map(|reference| of_sensor(reference).unwrap_or(f64::INFINITY)).sum()
    }

    /// How many measurements' worth of coordinates a run lacks, whole ones or parts of batches.
    fn omitted(&self, reference: &Stream, stream: &Stream, part: Part) -> f64 {
        let ((first, last), all) = (stream.span(), freedom(&reference.entries));
        let outside = reference.entries.iter().filter(|one| !(first..=last).contains(&one.time));
        let count = reference.entries.len() as f64;
        let at_the_ends = freedom(outside).min((LOST_AT_THE_ENDS * count).ceil() * all / count);
        let further = freedom(reference.moments().into_iter().flat_map(|moment| &moment[1..]));
        let omitted =
            (all - at_the_ends - NOT_CHOSEN * further - freedom(&stream.entries)).max(0.0);
        omitted * self.entries(reference, part).count() as f64 / all
    }
}

fn freedom<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> f64 {
    entries.into_iter().map(|entry| entry.size as f64).sum()
}
