//! Whether a sensor's residuals are white, and of the size that the filter expects.

use statrs::function::gamma::checked_gamma_ur;

use super::stream::{Against, Stream};

/// Correlation is looked for between measurements up to this many apart.
const LAGS: usize = 10;
/// A test fails a right filter this seldom.
const FALSE_ALARM: f64 = 1e-3;
/// A size or a correlation that is off by less than this does no harm, however sure it is.
const HARMLESS: f64 = 0.05;

/// How one sensor's residuals compare with what the filter expected of them, over all logs.
///
/// What is optional is not known of residuals that were [recorded by their NIS](super::Trial::record_nis).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The name under which they were recorded.
    pub name: String,
    /// What they are the differences from.
    pub against: Against,
    /// How many there are.
    pub count: usize,
    /// How many of them are outliers. The size and the correlation leave those out.
    pub outliers: usize,
    /// The root mean square of their norm, in the sensor's own units.
    pub rms: Option<f64>,
    /// Their size over the expected size. Above 1, the filter is overconfident.
    pub size: f64,
    /// Their strongest correlation with one of the ten before, in any coordinate.
    pub correlation: Option<f64>,
    /// Whether the size is 1, within chance or 5%, and at most 1 in 20 are outliers.
    pub is_right_size: bool,
    /// Whether the correlations are 0, within chance or 0.05. Only innovations should be white.
    pub is_white: Option<bool>,
}

impl Residuals {
    pub(super) fn of_each_sensor(run: &[Stream]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for Stream { name, against, .. } in run {
            if !all.iter().any(|done| (&done.name, done.against) == (name, *against)) {
                let same =
                    run.iter().filter(|other| (&other.name, other.against) == (name, *against));
                all.push(Self::new(name, *against, same));
            }
        }
        all
    }

    fn new<'a>(name: &str, against: Against, streams: impl Iterator<Item = &'a Stream>) -> Self {
        let (mut count, mut outliers, mut squared_norm) = (0, 0, Some(0.0));
        let (mut squares, mut freedom) = (0.0, 0.0);
        // For each coordinate and each lag from 0, the sum of the products and their number.
        let mut products: Vec<[(f64, f64); LAGS + 1]> = Vec::new();
        for stream in streams {
            let inliers: Vec<_> = stream.entries.iter().filter(|one| !one.is_outlier).collect();
            count += stream.entries.len();
            outliers += stream.entries.len() - inliers.len();
            let norms = stream.entries.iter().map(|entry| entry.squared_norm);
            squared_norm = norms.chain([squared_norm]).sum();
            for (k, entry) in inliers.iter().enumerate() {
                (squares, freedom) = (squares + entry.nis, freedom + entry.size as f64);
                if squared_norm.is_none() {
                    continue;
                }
                products.resize(products.len().max(entry.coordinates.len()), Default::default());
                for (lag, earlier) in inliers[..=k].iter().rev().take(LAGS + 1).enumerate() {
                    let pairs = stream.of(entry).iter().zip(stream.of(earlier));
                    for (sums, (a, b)) in products.iter_mut().zip(pairs) {
                        sums[lag] =
                            (sums[lag].0 + a.normalised() * b.normalised(), sums[lag].1 + 1.0);
                    }
                }
            }
        }

        let size = if freedom > 0.0 { (squares / freedom).sqrt() } else { f64::INFINITY };
        // Where they are not white, the residuals hold fewer independent numbers than they seem to.
        let (mut correlation, mut portmanteau, mut tests, mut dependence) =
            (0.0_f64, 0.0, 0.0, 1.0);
        for sums in products.iter().filter(|sums| sums[0].0 > 0.0) {
            for &(sum, n) in sums[1..].iter().filter(|(_, n)| *n > 0.0) {
                let here = (sum / n) / (sums[0].0 / sums[0].1);
                correlation = if here.abs() > correlation.abs() { here } else { correlation };
                (portmanteau, tests) = (portmanteau + n * here * here, tests + 1.0);
                dependence += 2.0 * here * here / products.len() as f64;
            }
        }
        let above = tail(squares / dependence, freedom / dependence);
        let is_near = (size - 1.0).abs() < HARMLESS || above.min(1.0 - above) > FALSE_ALARM / 2.0;
        let is_white = correlation.abs() < HARMLESS || tail(portmanteau, tests) > FALSE_ALARM;
        Self {
            name: name.to_owned(),
            against,
            count,
            outliers,
            rms: squared_norm.map(|sum| (sum / count as f64).sqrt()),
            size,
            correlation: squared_norm.and(Some(correlation)),
            is_right_size: is_near && 20 * outliers <= count,
            is_white: squared_norm.and(Some(is_white)),
        }
    }
}

/// The chance that χ² exceeds a value.
fn tail(value: f64, freedom: f64) -> f64 {
    checked_gamma_ur(freedom / 2.0, value / 2.0).unwrap_or(1.0)
}
