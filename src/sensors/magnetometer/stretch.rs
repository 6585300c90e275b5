//! A few seconds of a log, over which the field is taken to stand still.

use nalgebra::{Matrix3, Vector3};

use crate::group::{LieGroup, MatrixGroup, SO3};
use crate::sensors::AxisOrder;
use crate::sensors::iron::{Misfit, Sums};

/// A sample of the magnetometer, and what the IMU did since the one before.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tick {
    pub reading: Vector3<f64>,
    pub turn: SO3<f64>,
    pub dt: f64,
    /// The rate at the sample, and the change of velocity in its axes.
    pub rate: Vector3<f64>,
    pub impulse: Vector3<f64>,
}

impl Default for Tick {
    fn default() -> Self {
        let (reading, dt, rate, impulse) = Default::default();
        Self { reading, turn: SO3::identity(), dt, rate, impulse }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Stretch {
    pub ticks: Vec<Tick>,
}

impl Stretch {
    /// Each tick, with the rotation from the axes then to those at the start.
    pub fn turns(&self, gyro_bias: Vector3<f64>) -> impl Iterator<Item = (&Tick, Matrix3<f64>)> {
        self.ticks.iter().scan(SO3::identity(), move |turn, tick| {
            let half_drift = SO3::exp(&(gyro_bias * (-0.5 * tick.dt)));
            *turn = *turn * half_drift * tick.turn * half_drift;
            Some((tick, turn.matrix()))
        })
    }

    pub fn misfit(&self, axes: AxisOrder) -> Misfit {
        let mut sums = Sums::default();
        for (tick, turn) in self.turns(Vector3::zeros()) {
            sums.push(&turn, &axes.apply(&tick.reading));
        }
        sums.misfit()
    }

    /// Whether the gyroscope turned, and the readings moved by more than their noise. A biased
    /// gyroscope turns at rest too.
    pub fn is_telling(&self) -> bool {
        let misfit = self.misfit(AxisOrder::SAME);
        let bend = |t: &[Tick]| (t[0].reading - 2.0 * t[1].reading + t[2].reading).norm_squared();
        let noise = self.ticks.windows(3).map(bend).sum::<f64>() / (6 * self.ticks.len()) as f64;
        misfit.has_turned() && misfit.variation > 3.0 * noise
    }

    /// The mean of the corrected readings: its horizontal strength, and its part along the force.
    pub fn field(&self, correct: impl Fn(&Vector3<f64>) -> Vector3<f64>) -> (f64, f64) {
        let (mut field, mut force) = (Vector3::zeros(), Vector3::zeros());
        for (tick, turn) in self.turns(Vector3::zeros()) {
            field += turn * correct(&tick.reading) / self.ticks.len() as f64;
            force += turn * tick.impulse;
        }
        let up = force.try_normalize(0.0).unwrap_or_default();
        ((field - up * field.dot(&up)).norm(), field.dot(&up))
    }
}
