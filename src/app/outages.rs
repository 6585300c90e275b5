//! Withholds fixes, so that a filter can be judged with no truth.

use std::str::FromStr;

use super::error::ensure;
use super::source::Altered;
use super::{RunError, Samples, Source, Truth};
use crate::logs::{Reading, Sample};

/// A schedule of stretches in which the fixes are withheld, counted from the first fix.
///
/// As text it is `15/45` for 15 s in every 45 s, or `15/45@100` to start after 100 s, not 40 s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outages {
    pub(super) length: f64,
    pub(super) period: f64,
    start: f64,
}

impl Outages {
    /// A filter is left this many seconds to settle, unless the schedule says otherwise.
    const START: f64 = 40.0;

    /// Outages of `length` seconds in every `period`. The first begins just after `start`.
    ///
    /// # Errors
    /// Unless `0 < length < period` and `0 ≤ start`.
    pub fn new(length: f64, period: f64, start: f64) -> Result<Self, RunError> {
        ensure!(
            0.0 < length && length < period,
            "an outage of {length} s must be longer than 0 s, and shorter than its period of {period} s"
        );
        ensure!((0.0..f64::INFINITY).contains(&start), "outages cannot start at {start} s");
        Ok(Self { length, period, start })
    }

    /// `source` without the fixes in the outages.
    pub fn apply<S: Source>(self, source: S) -> impl Source {
        Altered(source, move |samples| self.select(samples, false))
    }

    /// The fixes that [`apply`](Self::apply) leaves out.
    ///
    /// # Errors
    /// If the source cannot be opened.
    pub fn withheld(self, source: &dyn Source) -> Result<Truth, RunError> {
        let withheld = self.select(source.samples_aside()?, true);
        Ok(Truth { withheld: true, ..Truth::of(withheld) })
    }

    fn select(self, samples: Samples, withheld: bool) -> Samples {
        let mut first = None;
        Box::new(samples.filter(move |sample| match sample {
            Ok(Sample { time, reading: Reading::Fix(_), .. }) => {
                // An outage holds its end and not its start, however the seconds round.
                let late = time.seconds_since(*first.get_or_insert(*time)) - self.start - 1e-7;
                withheld == (late > 0.0 && late % self.period < self.length)
            }
            Ok(_) => !withheld,
            Err(_) => true,
        }))
    }
}

impl FromStr for Outages {
    type Err = RunError;

    fn from_str(text: &str) -> Result<Self, RunError> {
        let number = |text: &str| text.trim().parse().ok();
        let parts = text.split_once('/').and_then(|(length, rest)| {
            let (period, start) = rest.split_once('@').map_or((rest, None), |(p, s)| (p, Some(s)));
            Some((number(length)?, number(period)?, start.map_or(Some(Self::START), number)?))
        });
        let form = "write seconds as LENGTH/PERIOD or LENGTH/PERIOD@START, such as 15/45";
        let (length, period, start) = parts.ok_or_else(|| RunError::unfit(form))?;
        Self::new(length, period, start)
    }
}
