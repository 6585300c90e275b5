//! Finds a magnetometer's offset from how its readings follow the gyroscope.
//!
//! Over a few seconds the field `f` stands still, so a sensor that has turned by `Q` reads
//! `m = Qᵀ f + h`. That is linear in `f` and `h`, whatever their size, and needs no attitude.

use nalgebra::{Matrix3, Vector3};

use crate::group::{LieGroup, MatrixGroup, SO3};

/// The tracker judges so many stretches at once, each of so many seconds and samples at least.
const STRETCHES: usize = 5;
const STRETCH_TIME: f64 = 1.5;
const FEWEST_SAMPLES: f64 = 6.0;
/// The root mean square turn, in radians, below which a stretch says nothing.
const LEAST_TURN: f64 = 0.05;

/// Sums over the samples of one stretch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    count: f64,
    turns: Matrix3<f64>,
    turned: Vector3<f64>,
    readings: Vector3<f64>,
    squares: f64,
}

impl Sums {
    pub fn push(&mut self, turn: &Matrix3<f64>, reading: &Vector3<f64>) {
        self.count += 1.0;
        self.turns += turn;
        self.turned += turn * reading;
        self.readings += reading;
        self.squares += reading.norm_squared();
    }

    pub fn misfit(&self) -> Misfit {
        let (turn, squares) = (self.turns / self.count, self.squares / self.count);
        let (turned, reading) = (self.turned / self.count, self.readings / self.count);
        Misfit {
            constant: squares - turned.norm_squared(),
            slope: reading - turn.tr_mul(&turned),
            curvature: Matrix3::identity() - turn.tr_mul(&turn),
            variation: (squares - reading.norm_squared()).max(1e-12 * squares),
        }
    }
}

/// The mean square of `Q (m − h) − f` over a stretch, at the best `f`: a quadratic in `h`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Misfit {
    constant: f64,
    slope: Vector3<f64>,
    curvature: Matrix3<f64>,
    /// The variance of the readings, which a good fit explains.
    pub variation: f64,
}

impl Misfit {
    /// Never zero, so that it can weigh and be compared.
    pub fn at(&self, offset: &Vector3<f64>) -> f64 {
        let misfit = self.constant + offset.dot(&(self.curvature * offset - 2.0 * self.slope));
        misfit.max(0.0) + 1e-4 * self.variation
    }

    pub fn has_turned(&self) -> bool {
        self.curvature.trace() > 2.0 * LEAST_TURN * LEAST_TURN
    }
}

/// The offset that fits most stretches well. Along an axis that they do not show, it stays put.
pub(super) fn best_offset(misfits: &[Misfit], mut offset: Vector3<f64>) -> Vector3<f64> {
    for round in 0..8 {
        let (mut curvature, mut slope) = (Matrix3::zeros(), Vector3::zeros());
        for misfit in misfits {
            // A stretch that passes a magnet fits no offset, and so weighs little.
            let scale = if round == 0 { misfit.variation } else { misfit.at(&offset) };
            curvature += misfit.curvature / scale;
            slope += (misfit.slope - misfit.curvature * offset) / scale;
        }
        let damped = curvature + Matrix3::identity() * (1e-3 * curvature.trace());
        offset += damped.cholesky().map_or(Vector3::zeros(), |factors| factors.solve(&slope));
    }
    offset
}

/// Notices, as the samples come, that a magnetometer's offset is far from the one assumed.
///
/// A filter can refine an offset that is small beside the field. This finds one of any size, as a
/// raw sensor has or a magnetic case brings, after about eight seconds of turning.
#[derive(Clone, Copy, Debug)]
pub struct HardIronTracker {
    turn: SO3<f64>,
    elapsed: f64,
    sums: Sums,
    /// The latest stretches that turned, oldest first, and how many of them are real.
    misfits: [Misfit; STRETCHES],
    count: usize,
}

impl Default for HardIronTracker {
    fn default() -> Self {
        let (sums, misfits) = Default::default();
        Self { turn: SO3::identity(), elapsed: 0.0, sums, misfits, count: 0 }
    }
}

impl HardIronTracker {
    /// Takes the gyroscope's rate over the last `dt` seconds, less its bias as far as that is known.
    pub fn push_rate(&mut self, rate: &Vector3<f64>, dt: f64) {
        self.turn = self.turn * SO3::exp(&(rate * dt));
        self.elapsed += dt;
    }

    /// Takes a reading in the gyroscope's axes. Returns another offset, if that explains the last
    /// seconds far better than `assumed` does.
    pub fn push_field(
        &mut self,
        reading: &Vector3<f64>,
        assumed: &Vector3<f64>,
    ) -> Option<Vector3<f64>> {
        self.sums.push(&self.turn.matrix(), reading);
        if self.elapsed < STRETCH_TIME || self.sums.count < FEWEST_SAMPLES {
            return None;
        }
        let misfit = self.sums.misfit();
        self.interrupt();
        if !(misfit.has_turned() && misfit.at(assumed).is_normal()) {
            return None;
        }
        self.misfits.rotate_left(1);
        self.misfits[STRETCHES - 1] = misfit;
        self.count = (self.count + 1).min(STRETCHES);
        if self.count < STRETCHES {
            return None;
        }
        let offset = best_offset(&self.misfits, *assumed);
        // Readings that stand still fit an offset equal to them, so it must explain their motion.
        let wins = |m: &&Misfit| 4.0 * m.at(&offset) < m.at(assumed).min(m.variation);
        (self.misfits.iter().filter(wins).count() >= STRETCHES - 1).then_some(offset)
    }

    /// Starts a new stretch, after the gyroscope has missed a turn.
    pub fn interrupt(&mut self) {
        (self.turn, self.elapsed, self.sums) = (SO3::identity(), 0.0, Sums::default());
    }
}
