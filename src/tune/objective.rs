//! What the search makes small.

use super::TuneError;
use super::stream::{Against, Stream};
use crate::error::require;

/// A log is cut into this many blocks, whose scatter shows how far its residuals are dependent.
const BLOCKS: f64 = 20.0;
/// Fewer outages than this say nothing of their scatter.
const FEWEST_OUTAGES: usize = 4;

/// What the settings should be best at.
///
/// Each objective is the negative log-density of some residuals under the covariance that the filter
/// gave for them. So it falls as they get smaller, and as that covariance gets more honest. The
/// density is normal out to 1 in 100,000, and beyond that has a tail so heavy that an outlier pulls
/// on the settings about as little as one ordinary measurement.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Objective(Kind);

#[derive(Clone, Debug, Default, PartialEq)]
enum Kind {
    #[default]
    Likelihood,
    Outages {
        sensor: String,
        length: f64,
        period: f64,
    },
    Truth,
}

impl Objective {
    /// The likelihood of every sensor's innovations. This is the default.
    pub fn likelihood() -> Self {
        Self(Kind::Likelihood)
    }

    /// Withholds one sensor for the last `length` seconds of every `period`, and scores how the
    /// filter predicts it meanwhile. Use it where that sensor's errors are correlated.
    ///
    /// The sensor's updates must go through [`Trial::update`](super::Trial::update) or
    /// [`Trial::withholds`](super::Trial::withholds).
    pub fn outages(sensor: impl Into<String>, length: f64, period: f64) -> Self {
        Self(Kind::Outages { sensor: sensor.into(), length, period })
    }

    /// The errors against a reference, as [`Trial::compare`](super::Trial::compare) records them.
    pub fn truth() -> Self {
        Self(Kind::Truth)
    }

    pub(super) fn check(&self) -> Result<(), crate::Error> {
        let Kind::Outages { length, period, .. } = self.0 else { return Ok(()) };
        require(period.is_finite(), "the outages' period", period, "finite")?;
        let fits = length > 0.0 && length < period;
        require(fits, "the outages' length", length, "above 0 and below their period")
    }

    pub(super) fn has_outages_of(&self, name: &str) -> bool {
        matches!(&self.0, Kind::Outages { sensor, .. } if sensor == name)
    }

    pub(super) fn withholds(&self, name: &str, elapsed: f64) -> bool {
        matches!(&self.0, Kind::Outages { sensor, length, period }
            if sensor == name && elapsed.rem_euclid(*period) >= period - length)
    }

    /// Whose residuals it scores.
    pub(super) fn against(&self) -> Against {
        match self.0 {
            Kind::Likelihood => Against::Measurement,
            Kind::Outages { .. } => Against::Withheld,
            Kind::Truth => Against::Truth,
        }
    }

    /// The times at which a log's blocks end, all but the last, given its sorted scored times.
    pub(super) fn block_ends(&self, times: &[f64]) -> Vec<f64> {
        let Kind::Outages { length, period, .. } = self.0 else {
            let end =
                |block: u32| times.get((f64::from(block) / BLOCKS * times.len() as f64) as usize);
            return (1..BLOCKS as u32).filter_map(end).copied().collect();
        };
        let gaps = times.windows(2).filter(|pair| pair[1] - pair[0] >= period - length);
        gaps.map(|pair| pair[0].midpoint(pair[1])).collect()
    }

    /// Refuses a run that has too little to score in so many blocks.
    pub(super) fn require_enough(&self, run: &[Stream], blocks: usize) -> Result<(), TuneError> {
        let any = run.iter().any(|stream| stream.against == self.against());
        let need = match &self.0 {
            Kind::Outages { sensor, .. } if !any => format!(
                "no measurement of `{sensor}` was withheld; check its name and the log's length, \
                 and make its updates through `Trial::update`"
            ),
            Kind::Outages { .. } if blocks < FEWEST_OUTAGES => {
                format!("the logs hold {blocks} outages, and {FEWEST_OUTAGES} are needed")
            }
            Kind::Likelihood if !any => "no measurement was recorded".to_owned(),
            Kind::Truth if !any => "`Trial::compare` was never called".to_owned(),
            _ => return Ok(()),
        };
        Err(TuneError::TooLittle { need })
    }
}
