//! Gives a sensor that samples evenly the even stamps that its logger did not.

use std::fmt;

use super::median;

/// The fewest stamps that can be judged.
const FEWEST: usize = 64;
/// Stamps are judged so many at a time, so that a gap spoils one window and not the verdict.
const WINDOW: usize = 256;
const FEWEST_WINDOWS: usize = 5;
/// Intervals that vary by less than this share of the period do no harm.
const HARMLESS: f64 = 0.1;
/// Seconds over which the repaired clock follows the stamps, as two oscillators drift apart.
const FOLLOWING_TIME: f64 = 5.0;

/// What is wrong with a sensor's stamps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ClockFault {
    /// Several samples arrive together, and are stamped alike or nearly so.
    Bursts,
    /// The stamps have too few digits for the rate.
    Coarse {
        /// What they are rounded to, in seconds.
        tick: f64,
    },
    /// Each stamp is early or late by a good part of the period.
    Jitter,
}

/// Even stamps for a sensor whose own are in bursts, too coarse, or jittery.
///
/// A MEMS sensor samples on its own oscillator, and is stamped by whatever reads it. A filter that
/// believes such stamps integrates one sample for too long and the next not at all.
///
/// ```
/// use eqf::sensors::{ClockFault, ClockRepair};
///
/// // 200 Hz, read out four samples at a time.
/// let stamps: Vec<f64> = (0..1000).map(|k| 7.0 + f64::from(k / 4 * 4 + 3) * 0.005).collect();
/// let mut clock = ClockRepair::survey(stamps.iter().copied()).unwrap();
/// assert_eq!(clock.fault(), ClockFault::Bursts);
/// for (k, &stamp) in stamps.iter().enumerate() {
///     assert!((clock.repair(stamp) - (7.0 + k as f64 * 0.005)).abs() < 1e-4);
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ClockRepair {
    fault: ClockFault,
    period: f64,
    /// How much later than its sample a stamp is: on average, and for the first sample.
    lag: f64,
    first_lag: f64,
    /// How far below and above the average that lag usually goes.
    band: (f64, f64),
    last: Option<f64>,
}

impl ClockRepair {
    /// The most stamps that a survey reads.
    pub const MOST_STAMPS: usize = 1 << 18;

    /// Judges a sensor's stamps, in seconds. It reads only the first 262,144.
    ///
    /// Returns `None` if they are best left alone: they are even, with or without gaps, or the
    /// sampling itself is uneven, or there are fewer than 64.
    pub fn survey(stamps: impl IntoIterator<Item = f64>) -> Option<Self> {
        let stamps: Vec<f64> =
            stamps.into_iter().take(Self::MOST_STAMPS).filter(|s| s.is_finite()).collect();
        if stamps.len() < FEWEST {
            return None;
        }
        let windows = || stamps.chunks_exact(WINDOW.min(stamps.len() / FEWEST_WINDOWS));
        let typical = |of: &dyn Fn(&[f64]) -> f64| median(windows().map(of));
        let longest = typical(&|window| intervals(window).fold(0.0, f64::max))?;
        let stretches = || stamps.chunk_by(|a, b| b - a <= 1.5 * longest);
        let period = common_slope(stretches());

        let unevenness = typical(&|window| rms(intervals(window).map(|step| step - period)))?;
        let straying = typical(&|window| rms(residuals(window, period)))?;
        let crowded = intervals(&stamps).filter(|&step| step < period / 4.0).count();
        let is_crowded = 3 * crowded > stamps.len();
        // Errors of stamping cancel. Uneven sampling and lost samples add up, and stray further.
        let is_stamping = is_crowded || straying < 2.0 * unevenness;
        if !(period > 0.0 && unevenness > HARMLESS * period && is_stamping) {
            return None;
        }

        let band = (
            typical(&|window| residuals(window, period).fold(0.0, f64::min))?,
            typical(&|window| residuals(window, period).fold(0.0, f64::max))?,
        );
        let (fault, lag) = match tick(&stamps) {
            Some(tick) if band.1 - band.0 < 1.5 * tick => (ClockFault::Coarse { tick }, 0.0),
            // A burst is stamped when it arrives, which is just after its last sample.
            _ if is_crowded => (ClockFault::Bursts, -band.0),
            _ => (ClockFault::Jitter, 0.0),
        };
        let start = stretches().next()?;
        let first = residuals(&start[..start.len().min(8 * WINDOW)], period).next()?;
        // A clock that counts from the start of the log has no time before zero.
        let lag = if stamps[0] >= 0.0 { lag.min(stamps[0] - first) } else { lag };
        Some(Self { fault, period, lag, first_lag: lag + first, band, last: None })
    }

    /// What the survey found wrong.
    pub fn fault(&self) -> ClockFault {
        self.fault
    }

    /// The time between two samples, in seconds.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The time of the next sample, from its stamp and those before. Give it every stamp in turn,
    /// from the survey's first on.
    ///
    /// Times always rise, and a gap stays a gap. A stamp that is not finite is returned as it is.
    pub fn repair(&mut self, stamp: f64) -> f64 {
        if !stamp.is_finite() {
            return stamp;
        }
        let Some(last) = self.last else { return *self.last.insert(stamp - self.first_lag) };
        let (low, high) = self.band;
        let margin = (high - low) / 4.0;
        let surprise = stamp - self.lag - (last + self.period);
        let correction = if (low - margin..=high + margin).contains(&surprise) {
            surprise * self.period / (FOLLOWING_TIME + self.period)
        } else {
            surprise - surprise.clamp(low, high)
        };
        *self.last.insert(last + (self.period + correction).max(self.period / 100.0))
    }
}

impl fmt::Display for ClockRepair {
    /// As in "stamps come in bursts; spaced them evenly, at 285.7 Hz".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.fault {
            ClockFault::Bursts => write!(f, "stamps come in bursts"),
            ClockFault::Coarse { tick } => write!(f, "stamps are rounded to {} ms", tick * 1e3),
            ClockFault::Jitter => {
                write!(f, "stamps jitter over {:.1} ms", (self.band.1 - self.band.0) * 1e3)
            }
        }?;
        write!(f, "; spaced them evenly, at {:.1} Hz", 1.0 / self.period)
    }
}

fn intervals(stamps: &[f64]) -> impl Iterator<Item = f64> {
    stamps.windows(2).map(|pair| pair[1] - pair[0])
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), v| (count + 1.0, sum + v * v));
    (sum / count).sqrt()
}

/// The stamps, less the even clock of this period that fits them best.
fn residuals(stamps: &[f64], period: f64) -> impl Iterator<Item = f64> {
    let offsets = stamps.iter().enumerate().map(move |(k, s)| s - stamps[0] - k as f64 * period);
    let mean = offsets.clone().sum::<f64>() / stamps.len() as f64;
    offsets.map(move |offset| offset - mean)
}

/// The least-squares period of stretches that each have an offset of their own.
fn common_slope<'a>(stretches: impl Iterator<Item = &'a [f64]>) -> f64 {
    let (mut products, mut squares) = (0.0, 0.0);
    for stretch in stretches {
        for (k, stamp) in stretch.iter().enumerate() {
            let from_middle = k as f64 - (stretch.len() - 1) as f64 / 2.0;
            products += from_middle * (stamp - stretch[0]);
            squares += from_middle * from_middle;
        }
    }
    products / squares
}

/// The coarsest of the usual resolutions that every interval is a multiple of.
fn tick(stamps: &[f64]) -> Option<f64> {
    let divides =
        |tick: f64| intervals(stamps).all(|s| (s - (s / tick).round() * tick).abs() < 2e-6);
    [1.0, 0.1, 1.0 / 64.0, 0.01, 0.001].into_iter().find(|&tick| divides(tick))
}
