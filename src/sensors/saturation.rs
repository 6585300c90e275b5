//! Finds the range at which a sensor clips.

use nalgebra::Vector3;

/// Readings within this share of each other are flat. The top of a real peak can be that flat for
/// three samples, but is then nowhere near as steep as `STEEP` two samples earlier.
const FLAT: f64 = 1e-4;
const STEEP: f64 = 0.005;
/// Calibration scales each axis after the clipping, so their ranges differ by up to this share.
const AXES_DIFFER: f64 = 0.1;
/// A reading beyond this share of the range counts as clipped.
const NEAR: f64 = 0.995;

/// The range of a three-axis sensor, as given or as its readings show it.
///
/// A clipped reading rises steeply, stays flat for three samples or more, and is never exceeded.
/// Push a whole log to survey it, or each sample as it comes to learn the range at the first clip.
///
/// ```
/// use eqf::nalgebra::Vector3;
/// use eqf::sensors::Saturation;
///
/// let mut gyroscope = Saturation::of_gyroscope();
/// for k in 0..200 {
///     let rate = 6.0 * (0.05 * f64::from(k)).sin();
///     gyroscope.push(&Vector3::new(rate.clamp(-4.4, 4.4), 0.1 * rate, 0.0));
/// }
/// assert_eq!(gyroscope.range(), Some(4.4));
/// assert_eq!(gyroscope.clipped(&Vector3::new(-4.4, 0.5, 0.0)), [true, false, false]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Saturation {
    least_range: f64,
    range: Option<f64>,
    largest: f64,
    /// The latest readings, oldest first, and how many of them are real.
    recent: [Vector3<f64>; 5],
    count: usize,
}

impl Saturation {
    /// For a sensor whose range is unknown, but is no less than `least_range`.
    pub fn new(least_range: f64) -> Self {
        Self { least_range, range: None, largest: 0.0, recent: [Vector3::zeros(); 5], count: 0 }
    }

    /// For a gyroscope, in rad/s. The narrowest common range is 125°/s.
    pub fn of_gyroscope() -> Self {
        Self::new(2.0)
    }

    /// For an accelerometer, in m/s². The narrowest common range is 2 g.
    pub fn of_accelerometer() -> Self {
        Self::new(18.0)
    }

    /// For a sensor whose range is known. Readings do not change it.
    pub fn at(range: f64) -> Self {
        Self { range: Some(range), ..Self::new(f64::INFINITY) }
    }

    /// Learns from the next reading. One that is not finite is passed over.
    pub fn push(&mut self, reading: &Vector3<f64>) {
        // A logger that outruns its sensor repeats whole samples, and they are flat too.
        let is_news = *reading != self.recent[4] && reading.iter().all(|value| value.is_finite());
        if !is_news || self.least_range == f64::INFINITY {
            return;
        }
        self.recent.rotate_left(1);
        self.recent[4] = *reading;
        self.count = (self.count + 1).min(self.recent.len());
        self.largest = self.largest.max(reading.amax());
        let floor = self.least_range.max(self.largest / (1.0 + AXES_DIFFER));
        self.range = self.range.filter(|&range| range >= floor);
        for axis in (0..3).filter(|&axis| reading[axis].abs() >= floor) {
            let [before, _, first, second, _] = self.recent.map(|r| 1.0 - r[axis] / reading[axis]);
            if self.count == 5 && before > STEEP && first.abs().max(second.abs()) < FLAT {
                self.range = Some(reading[axis].abs().min(self.range.unwrap_or(f64::INFINITY)));
            }
        }
    }

    /// The range, if it was given or the sensor has been seen to clip.
    pub fn range(&self) -> Option<f64> {
        self.range
    }

    /// Which axes of a reading are at the end of the range, so that the truth may be beyond it.
    pub fn clipped(&self, reading: &Vector3<f64>) -> [bool; 3] {
        let limit = NEAR * self.range.unwrap_or(f64::INFINITY);
        [0, 1, 2].map(|axis| reading[axis].abs() >= limit)
    }
}
