//! Finds where the IMU's signal was lost, and says how much is unknown there.
//!
//! A gap shows in the stamps. A fill does not: a logger has drawn a straight line, or held the last
//! value, across samples that it lost. It shows as the sudden absence of noise on all six axes.

use std::collections::VecDeque;

use crate::prelude::*;

/// How many samples define the usual noise, and the usual time between samples.
const MEMORY: usize = 31;
/// A filled sample is at least this many times smoother than the usual ones.
const SMOOTHER: f64 = 300.0;
/// No real accelerometer is this quiet, in m/s². A simulated one is, and has no fills to find.
const SILENCE: f64 = 1e-3;
/// A step of this many usual ones is a gap.
const GAP: f64 = 5.0;

#[derive(Clone, Debug)]
pub(super) struct Dropouts {
    detects_fills: bool,
    /// The latest sample, and then its first to fourth differences.
    differences: [Vector6<f64>; 5],
    /// The largest fourth difference of each sensor. Noise shows in it, and motion hardly does.
    jitter: [Recent; 2],
    periods: Recent,
    /// The signal's mean over the last second, and its variance about that mean.
    mean: Option<Vector6<f64>>,
    variance: Vector6<f64>,
    /// The samples and the seconds of the present fill.
    fill: (u32, f64),
}

/// What is known of the step that a sample ends.
pub(super) struct Reading {
    /// The squared noise density to add for each axis.
    pub unknown: Vector6<f64>,
    /// The sample before, if a gap lies between the two.
    pub before_gap: Option<Vector6<f64>>,
    /// Whether this sample shows a smooth run to be a fill.
    pub found_fill: bool,
    /// The second difference of the last three samples, if they are real and evenly spaced.
    pub bend: Option<Vector6<f64>>,
}

impl Dropouts {
    pub fn new(detects_fills: bool) -> Self {
        Self {
            detects_fills,
            differences: [Vector6::zeros(); 5],
            jitter: Default::default(),
            periods: Recent::default(),
            mean: None,
            variance: per_sensor(0.1, 1.0).map(|spread| spread * spread),
            fill: (0, 0.0),
        }
    }

    pub fn read(&mut self, sample: Vector6<f64>, dt: f64) -> Reading {
        let before = self.differences[0];
        let mut next = sample;
        for difference in &mut self.differences {
            next -= std::mem::replace(difference, next);
        }
        let is_gap = self.periods.median().is_some_and(|usual| dt > GAP * usual);
        self.periods.push(dt);

        if self.detects_fills && self.is_filled() {
            self.fill = (self.fill.0.saturating_add(1), self.fill.1 + dt);
        } else {
            self.fill = (0, 0.0);
            self.learn(sample, if is_gap { 0.0 } else { dt });
        }
        // Over T seconds the lost motion adds up to an error of about T times its spread, as white
        // noise would whose squared density is the variance times T. The floor is for a manoeuvre
        // that begins unseen.
        let lost = if is_gap { dt } else { self.fill.1.min(10.0) };
        let floor = per_sensor(0.01, 0.1).map(|spread| spread * spread);
        Reading {
            unknown: self.variance.sup(&floor) * lost,
            before_gap: is_gap.then_some(before),
            // A coarse sensor repeats itself now and then, which costs nothing and is no news.
            found_fill: self.fill.0 == 10,
            bend: (self.periods.0.len() > 2 && lost == 0.0).then_some(self.differences[2]),
        }
    }

    fn is_filled(&self) -> bool {
        let [Some(gyro), Some(accel)] = self.jitter.each_ref().map(Recent::median) else {
            return false;
        };
        let bend = largest(&self.differences[2]) * SMOOTHER;
        accel > SILENCE && bend[0] <= gyro && bend[1] <= accel
    }

    fn learn(&mut self, sample: Vector6<f64>, dt: f64) {
        for (recent, &jitter) in self.jitter.iter_mut().zip(&largest(&self.differences[4])) {
            recent.push(jitter);
        }
        let mean = self.mean.get_or_insert(sample);
        let deviation = sample - *mean;
        *mean += deviation * dt.min(1.0);
        self.variance += (deviation.map(|d| d * d) - self.variance) * (dt / 10.0).min(1.0);
    }
}

pub(super) fn per_sensor(gyro: f64, accel: f64) -> Vector6<f64> {
    Vector6::new(gyro, gyro, gyro, accel, accel, accel)
}

fn largest(axes: &Vector6<f64>) -> Vector2<f64> {
    Vector2::new(axes.fixed_rows::<3>(0).amax(), axes.fixed_rows::<3>(3).amax())
}

#[derive(Clone, Debug, Default)]
struct Recent(VecDeque<f64>);

impl Recent {
    fn push(&mut self, value: f64) {
        if self.0.len() == MEMORY {
            self.0.pop_front();
        }
        self.0.push_back(value);
    }

    fn median(&self) -> Option<f64> {
        (self.0.len() == MEMORY).then(|| {
            let mut values: [f64; MEMORY] = std::array::from_fn(|i| self.0[i]);
            *values.select_nth_unstable_by(MEMORY / 2, f64::total_cmp).1
        })
    }
}
