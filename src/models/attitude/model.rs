//! The state and its motion.

use super::Imu;
use crate::prelude::*;

/// An attitude, with the sensor errors that would otherwise spoil it.
///
/// ```text
/// ω = (I + G)(gyro − b_g)      R⁺ = R exp(ω dt)      v⁺ = v + (R exp(ω dt / 2)(accel − b_a) − g e₃) dt
/// ```
///
/// The velocity is there to tell tilt from acceleration: a tilt makes it grow without bound, and
/// real motion does not. It is pulled toward zero, so it is no use for navigation.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[non_exhaustive]
pub struct State<T: Real> {
    /// `R`: the rotation from the sensor to east-north-up.
    pub attitude: SO3<T>,
    /// `v`: the velocity in the world, less its recent mean, in m/s.
    #[eqf(world = attitude)]
    pub velocity: Vector3<T>,
    /// `b_g`: what the gyroscope reads at rest, in rad/s.
    pub gyro_bias: Vector3<T>,
    /// The rows of `G`: corrections to the gyroscope's scale on the diagonal, and to the alignment
    /// of its axes off it.
    pub gyro_gain: [Vector3<T>; 3],
    /// `b_a`: the accelerometer's offset, in m/s².
    pub accel_bias: Vector3<T>,
    /// The magnetic field's parts toward north and up, in units of its strength when it was adopted.
    pub field: Vector2<T>,
    /// `τ`: how many seconds the magnetometer lags behind the gyroscope.
    pub mag_delay: T,
    /// `g`, in m/s².
    #[eqf(constant)]
    pub gravity: T,
}

impl<T: Real> State<T> {
    /// `ω`: a reading of the gyroscope, corrected.
    pub fn rate(&self, gyro: &Vector3<T>) -> Vector3<T> {
        let unbiased = gyro - self.gyro_bias;
        unbiased + Vector3::from(self.gyro_gain.map(|row| row.dot(&unbiased)))
    }
}

impl State<f64> {
    /// Level and at rest, with perfect sensors.
    pub(super) fn nominal(gravity: f64) -> Self {
        Self {
            attitude: SO3::identity(),
            velocity: Vector3::zeros(),
            gyro_bias: Vector3::zeros(),
            gyro_gain: [Vector3::zeros(); 3],
            accel_bias: Vector3::zeros(),
            field: Vector2::zeros(),
            mag_delay: 0.0,
            gravity,
        }
    }
}

impl<T: Real> Dynamics<T> for State<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        let half_turn = SO3::exp(&(self.rate(&imu.gyro) * (dt * T::lit(0.5))));
        let midway = self.attitude * half_turn;
        let mut acceleration = midway * (imu.accel - self.accel_bias);
        acceleration.z -= self.gravity;
        Self { attitude: midway * half_turn, velocity: self.velocity + acceleration * dt, ..*self }
    }
}

/// All that the filter estimates.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub(super) struct WithIron<T: Real> {
    pub state: State<T>,
    /// `h`: what is left of the magnetometer's offset, in the unit of `field`.
    pub hard_iron: Vector3<T>,
}

impl<T: Real> Dynamics<T> for WithIron<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        Self { state: self.state.step(imu, dt), ..*self }
    }
}
