//! Calibrates a magnetometer against a gyroscope, from whatever motion a log has.

mod fit;
mod stretch;

use nalgebra::{Matrix3, Vector3};

use super::iron::{Misfit, best_offset};
use super::{AxisOrder, Saturation, median};
use crate::group::{LieGroup, SO3};
use fit::Fit;
use stretch::{Stretch, Tick};

/// Readings closer together than this many seconds add little.
const TICK: f64 = 0.035;
/// A stretch ends after so many seconds, as the field is uneven, or so many radians, as the
/// gyroscope's scale is imperfect.
const STRETCH_TIME: f64 = 3.0;
const STRETCH_TURN: f64 = 8.0;
const FEWEST_TICKS: usize = 8;
/// A longer step of the IMU, in seconds, is a gap.
const LONGEST_STEP: f64 = 0.15;
/// The fewest stretches that can be judged, and the most that are kept.
const FEWEST: usize = 3;
const MOST: usize = 160;
/// An offset below this share of the field is left to the filter.
const SMALL_OFFSET: f64 = 0.05;
/// Soft iron is believed if it leaves at most this share of the misfit, and bends the field by
/// at least this share.
const SOFT_IRON_MISFIT: f64 = 0.6;
const SMALL_SOFT_IRON: f64 = 0.03;

/// What turns a magnetometer's readings into the field in the IMU's axes:
/// `soft_iron · axes(reading − hard_iron)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MagnetometerCalibration {
    /// The offset, in the magnetometer's own axes and unit.
    pub hard_iron: Vector3<f64>,
    /// From its axes to the IMU's.
    pub axes: AxisOrder,
    /// Undoes its unequal gains, nearby iron, and a mounting that is a little askew.
    pub soft_iron: Matrix3<f64>,
    /// The other orders of axes that fit as well, if the survey changed the order. The negative
    /// always does: it is the same sensor in the other hemisphere.
    pub other_axes: Vec<AxisOrder>,
    /// The corrected field's angle below the horizon, in radians, if the motion showed it.
    pub dip: Option<f64>,
    /// The sensor turned, but no calibration makes its readings follow the gyroscope.
    pub is_erratic: bool,
}

impl Default for MagnetometerCalibration {
    /// No correction.
    fn default() -> Self {
        let (hard_iron, other_axes, dip, is_erratic) = Default::default();
        let (axes, soft_iron) = (AxisOrder::SAME, Matrix3::identity());
        Self { hard_iron, axes, soft_iron, other_axes, dip, is_erratic }
    }
}

impl MagnetometerCalibration {
    /// A reading, corrected.
    pub fn apply(&self, reading: &Vector3<f64>) -> Vector3<f64> {
        self.soft_iron * self.axes.apply(&(reading - self.hard_iron))
    }
}

/// Finds a magnetometer's axes, hard iron and soft iron from a log, in bounded memory.
///
/// It compares the readings with the gyroscope's turn over a few seconds at a time. So it needs no
/// figure of eight and no even field, and the gyroscope may have a bias. What the motion does not
/// show clearly is left uncorrected. Samples that are not finite are passed over.
#[derive(Clone, Debug, Default)]
pub struct MagnetometerSurvey {
    gyroscope: Option<Saturation>,
    tick: Tick,
    open: Stretch,
    /// The seconds and radians that the open stretch covers.
    extent: (f64, f64),
    first: Option<Stretch>,
    /// One in every `2^thinned` of the `seen` stretches that turned.
    kept: Vec<Stretch>,
    seen: usize,
    thinned: u32,
}

impl MagnetometerSurvey {
    /// Takes a sample of the IMU, which covers the last `dt` seconds.
    pub fn push_imu(&mut self, gyro: &Vector3<f64>, accel: &Vector3<f64>, dt: f64) {
        let gyroscope = self.gyroscope.get_or_insert_with(Saturation::of_gyroscope);
        gyroscope.push(gyro);
        let is_sound =
            (0.0..=LONGEST_STEP).contains(&dt) && (gyro + accel).norm_squared().is_finite();
        // A turn that was cut short would be taken for iron.
        if !is_sound || gyroscope.clipped(gyro).contains(&true) {
            return self.interrupt();
        }
        let (tick, step) = (&mut self.tick, SO3::exp(&(gyro * dt)));
        tick.impulse = step.inverse() * tick.impulse + accel * dt;
        (tick.turn, tick.dt, tick.rate) = (tick.turn * step, tick.dt + dt, *gyro);
        self.extent = (self.extent.0 + dt, self.extent.1 + gyro.norm() * dt);
    }

    /// Takes a reading of the magnetometer, after the IMU's sample of the same time.
    pub fn push_field(&mut self, reading: &Vector3<f64>) {
        if self.tick.dt < TICK || !reading.norm_squared().is_normal() {
            return;
        }
        self.open.ticks.push(Tick { reading: *reading, ..std::mem::take(&mut self.tick) });
        let is_long = self.extent.0 > STRETCH_TIME || self.extent.1 > STRETCH_TURN;
        if is_long && self.open.ticks.len() >= FEWEST_TICKS {
            self.interrupt();
        }
    }

    /// Ends the stretch, because the gyroscope has missed a turn.
    pub fn interrupt(&mut self) {
        let stretch = std::mem::take(&mut self.open);
        (self.tick, self.extent) = Default::default();
        if stretch.ticks.len() < FEWEST_TICKS {
            return;
        }
        self.first.get_or_insert_with(|| stretch.clone());
        if !stretch.is_telling() {
            return;
        }
        if self.seen.trailing_zeros() >= self.thinned {
            self.kept.push(stretch);
        }
        self.seen += 1;
        if self.kept.len() == MOST {
            self.kept = self.kept.drain(..).step_by(2).collect();
            self.thinned += 1;
        }
    }

    /// The calibration. Axes or soft iron that are given are taken as they are.
    ///
    /// Of an order of axes and its negative, it takes the one whose field dips down, as it does
    /// north of the magnetic equator. An order that fits as it stands is never changed.
    pub fn calibration(
        &self,
        axes: Option<AxisOrder>,
        soft_iron: Option<Matrix3<f64>>,
    ) -> MagnetometerCalibration {
        let mut found = MagnetometerCalibration::default();
        found.axes = axes.unwrap_or(found.axes);
        found.soft_iron = soft_iron.unwrap_or(found.soft_iron);
        if self.kept.len() < FEWEST {
            return found;
        }
        let mut orders = axes.map_or_else(|| self.orders(), |axes| vec![axes]);
        found.axes = orders.remove(0);
        let Some(mut fitted) = self.with_iron(&found, soft_iron.is_none()) else {
            return MagnetometerCalibration {
                is_erratic: true,
                axes: axes.unwrap_or(AxisOrder::SAME),
                ..found
            };
        };
        let (level, mut up) = self.field(&fitted);
        if self.offset_came_later(&fitted) {
            fitted.hard_iron = Vector3::zeros();
        }
        if axes.is_none() && fitted.axes != AxisOrder::SAME {
            if up > 0.0 {
                (fitted.axes, up) = (-fitted.axes, -up);
            }
            fitted.other_axes.push(-fitted.axes);
            fitted.other_axes.extend(orders.iter().flat_map(|&order| [order, -order]));
        }
        MagnetometerCalibration { dip: Some((-up).atan2(level)), ..fitted }
    }

    /// Each stretch's misfit with these axes, and the offset that suits them.
    fn misfits(&self, axes: AxisOrder) -> (Vec<Misfit>, Vector3<f64>) {
        let misfits: Vec<_> = self.kept.iter().map(|stretch| stretch.misfit(axes)).collect();
        let offset = best_offset(&misfits, Vector3::zeros());
        (misfits, offset)
    }

    /// The orders of axes that the best does not clearly beat. The sensor's own comes first, if it
    /// is among them, and the rest by how well they fit.
    fn orders(&self) -> Vec<AxisOrder> {
        let unexplained = |axes| {
            let (misfits, offset) = self.misfits(axes);
            (axes, misfits.iter().map(|m| m.at(&offset) / m.variation).collect::<Vec<_>>())
        };
        let all: Vec<_> = AxisOrder::up_to_sign().map(unexplained).collect();
        let cost = |shares: &[f64]| shares.iter().map(|share| share.ln()).sum::<f64>();
        let best = all.iter().map(|(_, shares)| shares).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let wins = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).filter(|&(&a, &b)| a < 0.25 && 3.0 * a < b).count()
        };
        let is_beaten = |shares: &[f64]| {
            let needed = |best| FEWEST.max(shares.len() / 5) + 4 * wins(shares, best);
            best.is_some_and(|best| wins(best, shares) >= needed(best))
        };
        let mut orders: Vec<_> =
            all.iter().filter(|(_, shares)| !is_beaten(shares)).map(|(axes, _)| *axes).collect();
        if orders.len() > 1 && orders[0] != AxisOrder::SAME {
            // Only slight tilts tell these apart, so the gyroscope's bias must be fitted too.
            orders.sort_by_cached_key(|&axes| {
                let start = Fit::new(axes, self.misfits(axes).1, Matrix3::identity());
                start.refined(&self.kept, false).map_or(u64::MAX, |fit| fit.misfit.to_bits())
            });
        }
        orders
    }

    /// Adds the iron that is clear. `None` if the readings do not follow the gyroscope at all.
    fn with_iron(
        &self,
        known: &MagnetometerCalibration,
        with_soft_iron: bool,
    ) -> Option<MagnetometerCalibration> {
        let (misfits, offset) = self.misfits(known.axes);
        let start = Fit::new(known.axes, offset, known.soft_iron.try_inverse()?);
        let (mut fit, mut found) = (start.refined(&self.kept, false)?, known.clone());
        if let Some(soft) = with_soft_iron.then(|| fit.refined(&self.kept, true)).flatten() {
            let inverse = soft.distortion.try_inverse()?;
            let matrix = inverse / inverse.determinant().cbrt();
            let bend = (matrix - Matrix3::identity()).amax();
            if soft.misfit < SOFT_IRON_MISFIT * fit.misfit && bend > SMALL_SOFT_IRON {
                (fit, found.soft_iron) = (soft, matrix);
            }
        }
        if fit.misfit > median(misfits.iter().map(|misfit| misfit.variation))? / 2.0 {
            return None;
        }

        // A body that only turns about the vertical shows no offset along it.
        let spread = fit.offset_covariance.symmetric_eigen();
        let mut parts = spread.eigenvectors.tr_mul(&fit.offset);
        let is_clear = |k: usize| parts[k].powi(2) > 9.0 * spread.eigenvalues[k];
        let clear = [0, 1, 2].map(is_clear);
        (0..3).filter(|&k| !clear[k]).for_each(|k| parts[k] = 0.0);
        found.hard_iron = known.axes.matrix().tr_mul(&(spread.eigenvectors * parts));
        let (level, up) = self.field(&found);
        if found.hard_iron.norm() < SMALL_OFFSET * level.hypot(up) {
            found.hard_iron = Vector3::zeros();
        }
        Some(found)
    }

    /// The typical field's horizontal and upward parts.
    fn field(&self, calibration: &MagnetometerCalibration) -> (f64, f64) {
        let fields = self.kept.iter().map(|stretch| stretch.field(|m| calibration.apply(m)));
        let (levels, ups): (Vec<_>, Vec<_>) = fields.unzip();
        (median(levels).unwrap_or(0.0), median(ups).unwrap_or(0.0))
    }

    /// Whether the log starts without the offset, as when a magnet is put on later. North is taken
    /// at the start, so that is where the correction must hold.
    fn offset_came_later(&self, found: &MagnetometerCalibration) -> bool {
        let (level, up) = self.field(found);
        let distance = |offset: Vector3<f64>| {
            let start = self.first.as_ref()?.field(|m| found.apply(&(m + offset)));
            Some((start.0 - level).hypot(start.1 - up) / level.hypot(up))
        };
        let distances = distance(Vector3::zeros()).zip(distance(found.hard_iron));
        distances.is_some_and(|(with, without)| without < 0.1 && with > 0.1 + without)
    }
}
