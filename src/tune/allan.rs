//! The Allan deviation of a sensor at rest.

use nalgebra::{Matrix3, Vector3};

use crate::error::{Error, require};

/// The Allan deviation of flicker noise over its bias instability: `√(2 ln 2 / π)`.
const FLICKER: f64 = 0.664_282_470_267_960_1;
/// The longest average fits into the log this many times.
const FEWEST_AVERAGES: usize = 5;
const FEWEST_SAMPLES: usize = 100;
const POINTS_PER_DECADE: f64 = 8.0;
/// No real sensor follows the three laws more closely than this share of its Allan variance.
const MISFIT: f64 = 0.05;
/// A law is taken in if it lowers the fit's χ² by this much. Neighbouring points share their errors,
/// so this is far more than for independent ones.
const EVIDENCE: f64 = 25.0;
/// A density that falls by this factor at a longer time, beyond its errors, was not white noise.
const FALL: f64 = 1.3;

/// The noise of one axis of a sensor, from a log in which it stood still.
///
/// The Allan deviation is how much the average over a time `τ` differs from the next such average.
/// White noise makes it fall as `1 / √τ`, and a wandering bias makes it level off and rise again.
///
/// ```
/// # let rates: Vec<f64> = (0..2000).map(|k| 0.01 * f64::from(k * k).sin()).collect();
/// let allan = eqf::tune::Allan::new(&rates, 0.01)?;
/// println!("gyro_noise = {:.1e} rad/s/√Hz", allan.white_noise);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Allan {
    /// The noise density, in the samples' unit per √Hz, as
    /// [`Noise::into_density`](crate::Noise::into_density) takes it.
    pub white_noise: f64,
    /// The floor of the deviation over 0.664, in the samples' unit, as data sheets give it. It is
    /// `None` if the log ends while the deviation still falls as white noise does.
    pub bias_instability: Option<f64>,
    /// The bias's random walk, in the samples' unit per √s, as
    /// [`Eqf::set_random_walk`](crate::Eqf::set_random_walk) takes it. It is `None` if the log is
    /// too short to show one.
    pub random_walk: Option<f64>,
    /// The largest random walk that the log leaves room for.
    pub random_walk_limit: f64,
    /// Each averaging time in seconds, with its overlapping Allan deviation.
    pub curve: Vec<(f64, f64)>,
    /// The variances of the three laws at one second.
    laws: Vector3<f64>,
    /// The log's length in seconds.
    length: f64,
}

impl Allan {
    /// From samples that are `period` seconds apart.
    ///
    /// # Errors
    /// If there are fewer than 100 samples, one is not finite, or the period is not positive.
    pub fn new(samples: &[f64], period: f64) -> Result<Self, Error> {
        let count = samples.len();
        require(period > 0.0 && period.is_finite(), "the period", period, "finite and positive")?;
        require(count >= FEWEST_SAMPLES, "the number of samples", count as f64, "at least 100")?;
        for &sample in samples {
            require(sample.abs() < 1e100, "a sample", sample, "finite, and within ±1e100")?;
        }
        let curve = deviations(samples, period);
        let length = count as f64 * period;

        // A sensor's own low-pass filter lowers the first points, so a long log does without them.
        let density = |(tau, deviation): (f64, f64)| deviation * tau.sqrt();
        let is_lowered = |octave: &&[(f64, f64)]| {
            octave[0].0 < period * (count as f64 / 1000.0).min(32.0)
                && density(octave[2]) > 1.02 * density(octave[0])
        };
        // None of the three laws makes the density fall. Vibration and quantisation do.
        let error = |index: usize| variance_error(curve[index].0, length).exp();
        let is_raised = |&index: &usize| {
            let least = density(curve[index]) / error(index);
            (index + 1..curve.len())
                .any(|later| least > FALL * density(curve[later]) * error(later))
        };
        let raised = (0..curve.len()).rfind(is_raised).map_or(0, |index| index + 1);
        let fitted = &curve[curve.windows(3).take_while(is_lowered).count().max(raised)..];
        let laws = fit(fitted, length);
        let floor = fitted.iter().map(|&(tau, _)| shapes(tau).dot(&laws)).fold(f64::MAX, f64::min);
        let room = |&(tau, deviation): &(f64, f64)| {
            deviation * (3.0 / tau * (1.0 + 2.0 * variance_error(tau, length))).sqrt()
        };
        let random_walk = (laws.z > 0.0).then(|| (3.0 * laws.z).sqrt());
        let limit = fitted.iter().map(room).fold(f64::MAX, f64::min);
        Ok(Self {
            white_noise: laws.x.sqrt(),
            bias_instability: (laws.y + laws.z > 0.0).then(|| floor.sqrt() / FLICKER),
            random_walk,
            random_walk_limit: limit.max(random_walk.unwrap_or(0.0)),
            curve,
            laws,
            length,
        })
    }

    /// The deviation that the fitted noises give at an averaging time.
    pub fn fitted(&self, tau: f64) -> f64 {
        shapes(tau).dot(&self.laws).sqrt()
    }

    /// The standard error of the curve at an averaging time, as a share of its value.
    pub fn relative_error(&self, tau: f64) -> f64 {
        variance_error(tau, self.length) / 2.0
    }
}

fn deviations(samples: &[f64], period: f64) -> Vec<(f64, f64)> {
    // Without its offset, which may be gravity, the running sum keeps its digits.
    let running = samples.iter().scan(0.0, |sum, sample| {
        *sum += sample - samples[0];
        Some(*sum)
    });
    let sums: Vec<f64> = [0.0].into_iter().chain(running).collect();
    let spans = (0..).map(|k| 10_f64.powf(f64::from(k) / POINTS_PER_DECADE).round() as usize);
    let mut spans: Vec<_> = spans.take_while(|m| m * FEWEST_AVERAGES <= samples.len()).collect();
    spans.dedup();
    let at = |m: usize| {
        let changes = sums.windows(2 * m + 1).map(|sums| sums[2 * m] - 2.0 * sums[m] + sums[0]);
        let mean = changes.map(|change| change * change).sum::<f64>() / (sums.len() - 2 * m) as f64;
        (m as f64 * period, (mean / 2.0).sqrt() / m as f64)
    };
    spans.into_iter().map(at).collect()
}

/// How the Allan variances of white noise, flicker noise and a random walk go with the time.
fn shapes(tau: f64) -> Vector3<f64> {
    Vector3::new(tau.recip(), 1.0, tau)
}

/// The relative standard error of an Allan variance.
fn variance_error(tau: f64, length: f64) -> f64 {
    (2.0 / (length / tau - 1.0)).sqrt()
}

/// The fewest of the three laws that explain the curve, with no variance below zero.
fn fit(curve: &[(f64, f64)], length: f64) -> Vector3<f64> {
    let choices = (1..8_u8).map(|bits| Vector3::from_fn(|law, _| f64::from(bits >> law & 1)));
    let fits = choices.filter_map(|used| {
        let (laws, misfit) = fit_laws(curve, length, &used)?;
        Some((laws, misfit + EVIDENCE * (used.y + used.z)))
    });
    fits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Vector3::zeros(), |(laws, _)| laws)
}

/// The most likely variances of the laws that are used, and their χ². Each point is a scaled χ²
/// itself, so its weight comes from the last fit and not from its own value.
fn fit_laws(curve: &[(f64, f64)], length: f64, used: &Vector3<f64>) -> Option<(Vector3<f64>, f64)> {
    let weight = |tau: f64| variance_error(tau, length).hypot(MISFIT).powi(-2);
    let curve = || curve.iter().filter(|(_, deviation)| *deviation > 0.0);
    let mut laws: Option<Vector3<f64>> = None;
    for _ in 0..10 {
        let (mut normal, mut right) =
            (Matrix3::from_diagonal(&used.map(|u| 1.0 - u)), Vector3::zeros());
        for &(tau, deviation) in curve() {
            let expected = laws.map_or(deviation * deviation, |laws| shapes(tau).dot(&laws));
            let row = shapes(tau).component_mul(used) / expected;
            normal += row * row.transpose() * weight(tau);
            right += row * (deviation * deviation / expected * weight(tau));
        }
        laws = Some(normal.cholesky()?.solve(&right)).filter(|laws| laws.min() >= 0.0);
        laws?;
    }
    let laws = laws?;
    let deviance = |&(tau, deviation): &(f64, f64)| {
        let ratio = deviation * deviation / shapes(tau).dot(&laws);
        2.0 * weight(tau) * (ratio - 1.0 - ratio.ln())
    };
    Some((laws, curve().map(deviance).sum::<f64>())).filter(|(_, misfit)| misfit.is_finite())
}
