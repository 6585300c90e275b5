//! Attitude, gyroscope bias, and the rotation at which a direction sensor is mounted.
//!
//! The body's axes are the gyroscope's. One sensor of a known direction must share them, or the
//! mount is seen only through the gyroscope, and far more weakly. The mount shows once the body
//! has turned about two axes.
//!
//! ```
//! use eqf::models::calibration::{Settings, State};
//! use eqf::prelude::*;
//!
//! let settings = Settings::default();
//! let mut filter = settings.filter(State::new(SO3::identity(), SO3::identity()))?;
//! let (up, field) = (Direction::new(Vector3::z()), Direction::new(Vector3::new(0.0, 0.4, -0.9)));
//!
//! // A magnetometer that is fitted 0.2 rad askew, on a tumbling body.
//! let mut truth = State::new(SO3::identity(), SO3::exp(&Vector3::new(0.0, 0.0, 0.2)));
//! for k in 0..500 {
//!     let time = 0.02 * f64::from(k);
//!     let gyro = Vector3::new(time.sin(), time.cos(), 0.5);
//!     truth = truth.step(&gyro, 0.02);
//!     filter.predict(&gyro, settings.input_noise(), 0.02)?;
//!     filter.update(|x| x.in_body(&up), &truth.in_body(&up), Noise::std(0.02))?;
//!     filter.update(|x| x.in_sensor(&field), &truth.in_sensor(&field), Noise::std(0.02))?;
//! }
//! assert!(filter.estimate().mount.local(&truth.mount).norm() < 0.005);
//! # Ok::<(), eqf::Error>(())
//! ```

use super::limits::require_deviations;
use crate::Error;
use crate::prelude::*;

/// The state of the attitude-bias-calibration filter: `R⁺ = R exp((gyro − b) dt)`.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
pub struct State<T: Real> {
    /// `R`: the rotation from the body to the world.
    pub attitude: SO3<T>,
    /// `b`: what the gyroscope reads at rest, in rad/s.
    #[eqf(body = attitude)]
    pub bias: Vector3<T>,
    /// `C`: the rotation from the mounted sensor to the body.
    #[eqf(extrinsic = attitude)]
    pub mount: SO3<T>,
}

impl<T: Real> State<T> {
    /// A state with no bias.
    pub fn new(attitude: SO3<T>, mount: SO3<T>) -> Self {
        Self { attitude, bias: Vector3::zeros(), mount }
    }

    /// A direction of the world, as a sensor in the body's axes sees it: `Rᵀ d`.
    pub fn in_body(&self, direction: &Direction<f64>) -> Direction<T> {
        self.attitude.inverse() * Direction::new(direction.vector().map(T::lit))
    }

    /// A direction of the world, as the mounted sensor sees it: `Cᵀ Rᵀ d`.
    pub fn in_sensor(&self, direction: &Direction<f64>) -> Direction<T> {
        self.mount.inverse() * self.in_body(direction)
    }
}

impl<T: Real> Dynamics<T> for State<T> {
    /// The gyroscope's reading, in rad/s.
    type Input = Vector3<T>;

    fn step(&self, gyro: &Vector3<T>, dt: T) -> Self {
        Self { attitude: self.attitude * SO3::exp(&((gyro - self.bias) * dt)), ..*self }
    }
}

/// Standard deviations on each axis. The defaults suit a MEMS gyroscope and a rough guess.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// The error of the guessed attitude, in radians. Default 0.5.
    pub attitude_std: f64,
    /// The error of the guessed mount, in radians. Default 0.5.
    pub mount_std: f64,
    /// The error of the guessed bias, in rad/s. Default 0.02.
    pub gyro_bias_std: f64,
    /// How fast the bias wanders, in rad/s/√s. Default 1e-4.
    pub gyro_bias_walk: f64,
    /// The gyroscope's noise, in rad/s/√Hz. Default 1e-3.
    pub gyro_noise: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            attitude_std: 0.5,
            mount_std: 0.5,
            gyro_bias_std: 0.02,
            gyro_bias_walk: 1e-4,
            gyro_noise: 1e-3,
        }
    }
}

impl Settings {
    /// A filter that starts at a guess.
    ///
    /// # Errors
    /// If a setting is negative or not finite, or the guess is not finite.
    pub fn filter(&self, guess: State<f64>) -> Result<Eqf<State<f64>>, Error> {
        require_deviations(&[
            ("`attitude_std`", self.attitude_std),
            ("`mount_std`", self.mount_std),
            ("`gyro_bias_std`", self.gyro_bias_std),
            ("`gyro_bias_walk`", self.gyro_bias_walk),
            ("`gyro_noise`", self.gyro_noise),
        ])?;
        let prior = Noise::std(self.attitude_std)
            .field("bias", self.gyro_bias_std)
            .field("mount", self.mount_std);
        let mut filter = Eqf::new(guess, prior)?;
        filter.set_random_walk(Noise::zero().field("bias", self.gyro_bias_walk))?;
        Ok(filter)
    }

    /// The noise to give to [`Eqf::predict`].
    pub fn input_noise(&self) -> Noise<Vector3<f64>> {
        Noise::std(self.gyro_noise).into_density()
    }
}
