//! Matches estimates with the truth by time, and sums up their errors in bounded memory.

use std::collections::BTreeMap;
use std::fmt;

use nalgebra::{Isometry3, Matrix3, Rotation2, Vector3};

use crate::app::error::ensure;
use crate::app::truth::Reference;
use crate::app::{Estimate, Journal, NoteKind, RunError, Subject, Truth};
use crate::geodesy::{Geodetic, LocalFrame};
use crate::logs::Stamp;

/// Truth between two estimates that are more seconds apart than this is not scored.
const LONGEST_INTERPOLATION: f64 = 1.0;

/// Statistics of the error's norm, in metres or degrees. It prints as one line.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Score {
    /// The root of the mean square.
    pub rmse: f64,
    /// To within 0.1%.
    pub median: f64,
    /// The largest.
    pub max: f64,
    /// How many samples of the truth were scored.
    pub samples: u64,
    /// The mean NEES over the number of axes: the squared error divided by what the covariance
    /// predicts. Near 1, the covariance can be trusted. It is NaN if that was always singular.
    pub energy: f64,
    /// Whether the height was left out, as it is in outages, and against a truth that has
    /// latitude and longitude or no height.
    pub horizontal: bool,
    /// Whether the truth was the fixes that were withheld.
    pub withheld: bool,
    unit: &'static str,
}

impl Score {
    /// The energy, in a sentence.
    pub(super) fn honesty(&self) -> String {
        let place = if self.withheld { " in the outages" } else { "" };
        let axis = if self.horizontal { "horizontal axis" } else { "axis" };
        format!("NEES{place} {:.2} for each {axis}; it should be near 1", self.energy)
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rmse, median, max, samples, unit, .. } = self;
        write!(f, "RMSE {rmse:.3} {unit}, median {median:.3} {unit}, max {max:.3} {unit}, ")?;
        write!(f, "over {samples} {}", if self.withheld { "withheld fixes" } else { "samples" })?;
        f.write_str(if self.horizontal { ", horizontal" } else { "" })
    }
}

/// A sample of the truth in the track's frame, and the estimate's error at its time.
pub(in crate::app) struct Match {
    pub time: Stamp,
    pub truth: Isometry3<f64>,
    pub error: Vector3<f64>,
    /// How many of the error's coordinates are scored.
    pub axes: usize,
}

/// What is kept of an estimate until the next.
#[derive(Clone, Copy)]
struct Held {
    time: Stamp,
    pose: Isometry3<f64>,
    geodetic: Option<Geodetic>,
    to_fix: Vector3<f64>,
}

pub(in crate::app) struct Scorer {
    truth: Truth,
    previous: Option<Held>,
    /// The matches and their covariances, if they wait for [`align`](Self::align).
    unaligned: Option<Vec<(Match, Matrix3<f64>)>>,
    horizontal: bool,
    /// Whether the truth is of the antenna, on the receiver's clock.
    is_of_receiver: bool,
    unmatched: u64,
    /// Samples of the truth that say nothing about the subject.
    unusable: u64,
    sum_of_squares: f64,
    max: f64,
    /// The count and sum of the energies.
    energies: (u64, f64),
    /// The count and sum of the errors, by their exponent and 10 leading bits.
    histogram: BTreeMap<u64, (u64, f64)>,
}

impl Scorer {
    pub fn new(truth: Truth) -> Self {
        Self {
            horizontal: truth.withheld,
            is_of_receiver: truth.withheld,
            truth,
            previous: None,
            unaligned: None,
            unmatched: 0,
            unusable: 0,
            sum_of_squares: 0.0,
            max: 0.0,
            energies: (0, 0.0),
            histogram: BTreeMap::new(),
        }
    }

    /// For a track in a frame of its own, nothing is scored until [`align`](Self::align).
    pub fn in_own_frame(self, own_frame: bool) -> Self {
        Self { unaligned: own_frame.then(Vec::new), ..self }
    }

    /// Scores what has waited, after the shift and the turn about the vertical that bring the truth
    /// nearest to the track.
    pub fn align(&mut self, mut each: impl FnMut(Match)) {
        let Some(matches) = self.unaligned.take() else { return };
        let places = |(matched, _): &(Match, _)| {
            let truth = matched.truth.translation.vector;
            (truth, truth + matched.error)
        };
        let (mut from, mut to, count) = (Vector3::zeros(), Vector3::zeros(), matches.len() as f64);
        for (truth, estimate) in matches.iter().map(places) {
            (from, to) = (from + truth / count, to + estimate / count);
        }
        let (mut sin, mut cos) = (0.0, 0.0);
        for (truth, estimate) in matches.iter().map(places) {
            let (a, b) = ((truth - from).xy(), (estimate - to).xy());
            (sin, cos) = (sin + a.perp(&b), cos + a.dot(&b));
        }
        let turn = Rotation2::new(f64::atan2(sin, cos));
        for pair in &matches {
            let (truth, estimate) = places(pair);
            let truth = to + (turn * (truth - from).xy()).push(truth.z - from.z);
            let matched = Match { truth: truth.into(), error: estimate - truth, ..pair.0 };
            self.add(&matched.error, &pair.1, matched.axes);
            each(matched);
        }
    }

    /// Scores the truth up to the estimate, each sample against the estimate interpolated to its stamp.
    pub fn push(
        &mut self,
        subject: Subject,
        &Estimate { time, pose, geodetic, to_fix, ref covariance, .. }: &Estimate,
        mut each: impl FnMut(Match),
    ) -> Result<(), RunError> {
        let now = Held { time, pose, geodetic, to_fix };
        while let Some(truth) = self.truth.log.next_until(time)? {
            if self.truth.has_fixes && geodetic.is_some() && truth.geodetic.is_none() {
                self.unusable += 1;
                continue;
            }
            let is_near = |held: &Held| time.seconds_since(held.time) <= LONGEST_INTERPOLATION;
            let before = if truth.time == time { Some(now) } else { self.previous.filter(is_near) };
            let Some(before) = before else {
                self.unmatched += 1;
                continue;
            };
            // A track on the Earth with the estimates' own stamps is another filter's.
            self.is_of_receiver |= self.truth.has_fixes && geodetic.is_some() && truth.time != time;
            let Some(matched) = self.compare(subject, &truth, &before, &now) else {
                self.unusable += 1;
                continue;
            };
            let covariance = subject.error_covariance(&pose, covariance);
            if let Some(waiting) = self.unaligned.as_mut().filter(|_| !subject.is_angle()) {
                waiting.push((matched, covariance));
                continue;
            }
            self.add(&matched.error, &covariance, matched.axes);
            each(matched);
        }
        self.previous = Some(now);
        Ok(())
    }

    fn compare(
        &mut self,
        subject: Subject,
        known: &Reference,
        before: &Held,
        now: &Held,
    ) -> Option<Match> {
        let time = known.time;
        let (mut estimate, mut fraction) = (now.pose, 1.0);
        if time != now.time {
            fraction = time.seconds_since(before.time) / now.time.seconds_since(before.time);
            estimate = before.pose.lerp_slerp(&now.pose, fraction);
        }
        let mut truth = match (known.geodetic, before.geodetic.zip(now.geodetic)) {
            _ if subject.is_angle() => Isometry3::from_parts(estimate.translation, known.attitude?),
            (Some(place), Some((from, to))) => {
                self.horizontal = true;
                let frame = LocalFrame::new(place);
                let error = frame.to_local(from).lerp(&frame.to_local(to), fraction);
                (estimate.translation.vector - error).into()
            }
            _ => known.position?.into(),
        };
        if known.lacks_height && !subject.is_angle() {
            // Nothing is then drawn for it.
            (self.horizontal, truth.translation.z) = (true, f64::NAN);
        }
        if self.is_of_receiver {
            estimate.translation.vector += before.to_fix.lerp(&now.to_fix, fraction);
        }
        let axes = if self.horizontal { 2 } else { subject.axes().len() };
        Some(Match { time, truth, error: subject.error(&estimate, &truth), axes })
    }

    fn add(&mut self, error: &Vector3<f64>, covariance: &Matrix3<f64>, axes: usize) {
        let error = Vector3::from_fn(|axis, _| if axis < axes { error[axis] } else { 0.0 });
        let scored =
            |i, j| if i < axes && j < axes { covariance[(i, j)] } else { f64::from(i == j) };
        if let Some(factors) = Matrix3::from_fn(scored).cholesky() {
            let energy = error.dot(&factors.solve(&error)) / axes as f64;
            self.energies = (self.energies.0 + 1, self.energies.1 + energy);
        }
        let norm = error.norm();
        self.sum_of_squares += norm * norm;
        self.max = self.max.max(norm);
        // Below the floor all errors share a bin, which bounds the number of bins.
        let (count, sum) = self.histogram.entry(norm.max(1e-6).to_bits() >> 42).or_default();
        (*count, *sum) = (*count + 1, *sum + norm);
    }

    pub fn finish(mut self, subject: Subject, journal: &Journal) -> Result<Score, RunError> {
        let withheld = self.truth.withheld;
        self.unmatched += self.truth.log.finish()?;
        let samples: u64 = self.histogram.values().map(|(count, _)| count).sum();
        let fault = match (self.unusable, subject) {
            _ if withheld => "no fix was withheld while the filter ran; start the outages sooner",
            (0, _) => "no sample of the truth falls on or between estimates; check its clock",
            (_, Subject::Attitude) => "the truth has no attitude; it needs the columns qw,qx,qy,qz",
            _ => {
                "the truth has no position in the track's frame: it needs x,y,z, or latitude and \
                 longitude if the fixes have them"
            }
        };
        ensure!(samples > 0, "{fault}");
        if self.unmatched > 0 {
            let (missed, total) = (self.unmatched, samples + self.unmatched);
            let what = if withheld { "withheld fixes" } else { "samples of truth" };
            let text = format!("not scored, for lack of an estimate: {missed} of {total} {what}");
            journal.note(NoteKind::Found, text);
        }
        let ranked = |rank: u64| {
            let mut below = 0;
            let bin = self.histogram.values().find(|(count, _)| {
                below += count;
                below > rank
            });
            bin.map_or(f64::NAN, |(count, sum)| sum / *count as f64)
        };
        Ok(Score {
            rmse: (self.sum_of_squares / samples as f64).sqrt(),
            median: (ranked((samples - 1) / 2) + ranked(samples / 2)) / 2.0,
            max: self.max,
            samples,
            energy: self.energies.1 / self.energies.0 as f64,
            horizontal: self.horizontal,
            withheld,
            unit: subject.unit(),
        })
    }
}
