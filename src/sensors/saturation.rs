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
/// However gently a clip began, the truth may be beyond the range by this share of it.
const LEAST_EXCESS: f64 = 0.05;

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
    /// For each end of each axis, the largest reading, and the level at which it was seen to clip.
    ends: [(f64, Option<f64>); 6],
    clips: [Clip; 3],
    /// The latest readings, oldest first, and how many of them are real.
    recent: [Vector3<f64>; 5],
    count: usize,
}

/// A reading, with what clipping has probably cut off put back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Restored {
    /// The best guess of the true value.
    pub value: Vector3<f64>,
    /// The noise density to add to each axis for this step. It is zero where nothing is clipped.
    pub noise: Vector3<f64>,
    /// The standard deviation of the guess's integral since the clip began: a turn, or a speed.
    pub doubt: f64,
}

/// One axis: its last reading, how steeply that rose, and for how long it has been clipped.
#[derive(Clone, Copy, Debug, Default)]
struct Clip {
    last: Option<f64>,
    slope: f64,
    duration: f64,
}

impl Clip {
    /// The integral of what was cut off, and its standard deviation. A peak is close to a parabola,
    /// and one that rises at `s` and is cut for `t` loses `s t² / 6`.
    fn lost(&self, range: f64) -> (f64, f64) {
        let excess = self.slope * self.duration / 6.0;
        let std = (excess / 2.0).clamp(LEAST_EXCESS * range, range);
        (excess.min(range / 2.0) * self.duration, std * self.duration)
    }
}

impl Saturation {
    /// For a sensor whose range is unknown, but is no less than `least_range`.
    pub fn new(least_range: f64) -> Self {
        let (ends, clips, recent) = Default::default();
        Self { least_range, range: None, ends, clips, recent, count: 0 }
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
        for (axis, &value) in reading.iter().enumerate() {
            let (largest, level) = &mut self.ends[2 * axis + usize::from(value < 0.0)];
            *largest = largest.max(value.abs());
            let [before, _, first, second, _] = self.recent.map(|r| 1.0 - r[axis] / value);
            if self.count == 5 && before > STEEP && first.abs().max(second.abs()) < FLAT {
                *level = Some(value.abs().max(level.unwrap_or(0.0)));
            }
            // A noisy plateau is flat now and then by chance, but is soon exceeded.
            *level = level.filter(|&level| level >= NEAR * *largest);
        }
        let largest = self.ends.iter().fold(0.0, |all, end| end.0.max(all));
        let floor = self.least_range.max(largest / (1.0 + AXES_DIFFER));
        let levels = self.ends.iter().filter_map(|end| end.1);
        self.range = levels.filter(|&level| level >= floor).reduce(f64::min);
    }

    /// Guesses the truth behind the next reading, which covers `dt` seconds. Give it every reading.
    pub fn restore(&mut self, reading: &Vector3<f64>, dt: f64) -> Restored {
        let mut restored = Restored { value: *reading, noise: Vector3::zeros(), doubt: 0.0 };
        if !(dt > 0.0 && (dt + reading.sum()).is_finite()) {
            return restored;
        }
        let clipped = self.clipped(reading);
        for (axis, clip) in self.clips.iter_mut().enumerate() {
            let value = reading[axis];
            let rise = clip.last.replace(value).map_or(0.0, |last| (value - last).abs() / dt);
            if !clipped[axis] {
                (clip.slope, clip.duration) = (rise, 0.0);
                continue;
            }
            if clip.duration == 0.0 {
                clip.slope = clip.slope.max(rise);
            }
            let before = clip.lost(value.abs());
            clip.duration += dt;
            let (lost, std) = clip.lost(value.abs());
            restored.value[axis] += ((lost - before.0) / dt).copysign(value);
            restored.noise[axis] = ((std * std - before.1 * before.1) / dt).sqrt();
            restored.doubt = restored.doubt.max(std);
        }
        restored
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
