//! The rate, gaps and repeats of a log, in bounded memory.

use std::collections::BTreeMap;
use std::fmt;

use super::error::{Place, Spot, Warning, WarningKind, counted};
use super::stamp::Stamp;

/// An interval is a gap when it is this many times the usual one.
const GAP_FACTOR: f64 = 5.0;

/// What a [`Reader`](super::Reader), or a [`Channel`](super::Channel) of a stream, has read so far.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The records that it gave.
    pub samples: u64,
    /// The first and the last time.
    pub span: Option<(Stamp, Stamp)>,
    /// The usual time between samples in seconds: the median, to within 1%.
    pub interval: Option<f64>,
    /// Samples with the time of the one before, but other values. They are kept.
    pub repeated: u64,
    /// Rows with the time and values of the one before. They are left out.
    pub duplicates: u64,
    /// Intervals of more than five times the usual one.
    pub gaps: u64,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.samples, "sample"))?;
        if let (Some((first, last)), Some(interval)) = (self.span, self.interval) {
            write!(f, " over {:.1} s, at {} Hz", last.seconds_since(first), brief(1.0 / interval))?;
        }
        Ok(())
    }
}

/// Three significant digits.
pub(super) fn brief(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

#[derive(Default)]
pub(super) struct Timing {
    summary: Summary,
    first_repeat: Option<Spot>,
    last_paced: Option<Stamp>,
    /// The count and sum of the intervals, by their exponent and seven leading bits.
    intervals: BTreeMap<u64, (u64, f64)>,
    /// The longest interval, and the record that ends it.
    longest: (f64, Spot),
}

impl Timing {
    pub fn samples(&self) -> u64 {
        self.summary.samples
    }

    pub fn last(&self) -> Option<Stamp> {
        self.summary.span.map(|(_, last)| last)
    }

    pub fn sample(&mut self, time: Option<Stamp>) {
        self.summary.samples += 1;
        self.summary.span = time.map(|time| (self.summary.span.map_or(time, |span| span.0), time));
    }

    pub fn repeat(&mut self, spot: Spot, duplicate: bool) {
        self.first_repeat.get_or_insert(spot);
        self.summary.duplicates += u64::from(duplicate);
        self.summary.repeated += u64::from(!duplicate);
    }

    /// Notes a sample of the field that sets the log's rate.
    pub fn pace(&mut self, time: Stamp, spot: Spot) {
        let interval = self.last_paced.replace(time).map_or(0.0, |last| time.seconds_since(last));
        if interval > 0.0 {
            let (count, sum) = self.intervals.entry(interval.to_bits() >> 45).or_default();
            (*count, *sum) = (*count + 1, *sum + interval);
        }
        if interval > self.longest.0 {
            self.longest = (interval, spot);
        }
    }

    pub fn summary(&self) -> Summary {
        let bins = || self.intervals.values().map(|(count, sum)| (*count, sum / *count as f64));
        let total: u64 = bins().map(|(count, _)| count).sum();
        let mut below = 0;
        let median = bins().find(|(count, _)| {
            below += count;
            2 * below >= total
        });
        let interval = median.map(|(_, interval)| interval);
        let is_gap =
            |length: f64| interval.is_some_and(|usual| length > GAP_FACTOR * usual * 1.001);
        let gaps = bins().filter(|(_, length)| is_gap(*length)).map(|(count, _)| count).sum();
        Summary { interval, gaps, ..self.summary.clone() }
    }

    /// `of` follows what is counted, to name the sensor in a log of several.
    pub fn report(&self, file: &Place, of: &str, warnings: &mut Vec<Warning>) {
        let Summary { samples, repeated, duplicates, gaps, interval, .. } = self.summary();
        if let Some(spot) = self.first_repeat {
            let stamps = counted(repeated + duplicates, "repeated time stamp");
            let mut message = format!("{stamps}{of}, the first here");
            if duplicates > 0 {
                message += &format!("; left out {}", counted(duplicates, "identical row"));
            }
            if repeated > 0 {
                message += &format!("; kept {} with other values", counted(repeated, "row"));
            }
            if repeated > 10 && 4 * repeated > samples {
                message += "; the stamps may have too few digits for the rate";
            }
            warnings.push(file.at(spot).warning(WarningKind::RepeatedStamps, message));
        }
        if let Some(usual) = interval.filter(|_| gaps > 0) {
            let (longest, spot) = self.longest;
            let message = format!(
                "{} in time{of}, the longest of {} s before this {}; samples are usually {} s apart",
                counted(gaps, "gap"),
                brief(longest),
                if matches!(spot, Spot::Line(_)) { "line" } else { "record" },
                brief(usual),
            );
            warnings.push(file.at(spot).warning(WarningKind::Gaps, message));
        }
    }
}
