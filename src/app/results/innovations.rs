//! Whether each sensor's innovations are what the filter expected of them.

use std::f64::consts::TAU;

use super::states::axis_name;
use crate::app::Innovation;
use crate::plot::{Band, Figure, Panel, Series};

/// The histogram spans this many standard deviations on either side, in bins of this width.
const REACH: f64 = 5.0;
const BIN: f64 = 0.25;
const BINS: usize = (2.0 * REACH / BIN) as usize;
/// Residuals are drawn no farther out than this, so that one outlier does not flatten the rest.
const FARTHEST: f64 = 12.0;

/// The innovations of one sensor, each coordinate in units of its predicted standard deviation.
pub(super) struct Tally {
    pub sensor: &'static str,
    pub used: u64,
    pub rejected: u64,
    /// The rest is of the measurements that were used.
    nis: f64,
    coordinates: u64,
    beyond_three: u64,
    squares: f64,
    lagged_products: f64,
    previous: Vec<f64>,
    histogram: [u64; BINS],
    axes: Vec<Series>,
    outliers: Series,
    span: (f64, f64),
}

impl Tally {
    /// Only so many coordinates get a colour of their own.
    const MOST_AXES: usize = 6;

    pub fn new(sensor: &'static str, seconds: f64) -> Self {
        Self {
            sensor,
            used: 0,
            rejected: 0,
            nis: 0.0,
            coordinates: 0,
            beyond_three: 0,
            squares: 0.0,
            lagged_products: 0.0,
            previous: Vec::new(),
            histogram: [0; BINS],
            axes: Vec::new(),
            outliers: Series::new(),
            span: (seconds, seconds),
        }
    }

    pub fn push(&mut self, seconds: f64, innovation: &Innovation) {
        self.span = (self.span.0.min(seconds), self.span.1.max(seconds));
        let size = innovation.residual.len();
        let variances = innovation.covariance.iter().step_by(size + 1);
        let scaled = innovation.residual.iter().zip(variances).map(|(r, s)| r / s.sqrt());
        if !innovation.used {
            self.rejected += 1;
            let worst = scaled.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::NAN);
            return self.outliers.push(seconds, worst.clamp(-FARTHEST, FARTHEST));
        }
        self.used += 1;
        self.nis += innovation.nis;
        self.previous.resize(size, 0.0);
        self.axes.resize_with(self.axes.len().max(size.min(Self::MOST_AXES)), Series::new);
        for (axis, value) in scaled.enumerate() {
            self.coordinates += 1;
            self.beyond_three += u64::from(value.abs() > 3.0);
            self.squares += value * value;
            self.lagged_products += value * std::mem::replace(&mut self.previous[axis], value);
            if value.abs() < REACH {
                self.histogram[(((value + REACH) / BIN) as usize).min(BINS - 1)] += 1;
            }
            self.axes[axis % Self::MOST_AXES].push(seconds, value.clamp(-FARTHEST, FARTHEST));
        }
    }

    /// The root of the mean NIS for each coordinate. It should be 1.
    pub fn size(&self) -> f64 {
        (self.nis / self.coordinates as f64).sqrt()
    }

    /// The share of coordinates beyond 3σ. It should be 0.27%.
    pub fn beyond_three(&self) -> f64 {
        self.beyond_three as f64 / self.coordinates as f64
    }

    /// The correlation of each residual with the one before. It should be 0.
    pub fn correlation(&self) -> f64 {
        self.lagged_products / self.squares
    }

    /// What those figures say, once they are beyond both chance and what matters.
    pub fn verdict(&self) -> String {
        let chance = 3.0 / (self.coordinates as f64).sqrt();
        if self.coordinates < 20 {
            return "too few to judge".into();
        }
        let is_off = self.size().ln().abs() > chance.max(0.4);
        let faults = [
            (is_off && self.size() > 1.0, "larger than expected: the filter is overconfident"),
            (is_off && self.size() < 1.0, "smaller than expected: the filter is cautious"),
            (self.correlation().abs() > chance.max(0.3), "correlated in time"),
            (self.rejected > self.used / 10, "many rejected"),
        ];
        let faults: Vec<_> = faults.iter().filter(|fault| fault.0).map(|fault| fault.1).collect();
        if faults.is_empty() { "as expected".into() } else { faults.join("; ") }
    }

    pub fn into_figure(self, time_label: &str) -> Figure {
        let band: Band = [self.span.0, self.span.1].map(|t| (t, -3.0, 3.0)).into_iter().collect();
        let mut history = Panel::new(time_label, "innovation (σ)").band("±3σ", band);
        let size = self.axes.len();
        for (axis, series) in self.axes.into_iter().enumerate() {
            history = history.markers(axis_name(axis, size), series);
        }
        if self.rejected > 0 {
            history = history.markers("rejected", self.outliers);
        }
        let steps = self.histogram.iter().enumerate().flat_map(|(bin, &count)| {
            let density = count as f64 / (BIN * self.coordinates as f64);
            [0.0, 1.0].map(|edge| ((bin as f64 + edge) * BIN - REACH, 0.0, density))
        });
        let places = (-100..=100).map(|k| f64::from(k) * REACH / 100.0);
        let normal = places.map(|x| (x, (-0.5 * x * x).exp() / TAU.sqrt()));
        let spread = Panel::new("innovation (σ)", "density")
            .band("seen", steps.collect())
            .line("expected", normal.collect());
        Figure::new(self.sensor).columns(2).panel(history).panel(spread)
    }
}
