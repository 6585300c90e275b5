//! The Earth under the vehicle: which way is up, how strong gravity is, and how the ground turns.
//!
//! The filters work in one Cartesian frame that is fixed to the Earth, so a pole or the date line
//! is a place like any other. Far from that frame's origin, up is no longer its z axis.

use super::{Imu, State};
use crate::geodesy::{Geodetic, LocalFrame};
use crate::prelude::*;

/// WGS 84's rate of rotation, in rad/s.
const ROTATION: f64 = 7.292_115e-5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// From east, north and up here to the navigator's frame.
    pub axes: SO3<f64>,
    /// The height of a point nearby is this, plus the point's coordinate along up.
    datum: f64,
    gravity: f64,
    /// The Earth's angular velocity, in the navigator's frame.
    rotation: Vector3<f64>,
}

impl Place {
    /// Anywhere on a flat Earth that does not turn.
    pub fn flat(gravity: f64) -> Self {
        Self { axes: SO3::identity(), datum: 0.0, gravity, rotation: Vector3::zeros() }
    }

    /// `None` near the Earth's centre, where there is no up.
    pub fn on_earth(frame: &LocalFrame, position: &Vector3<f64>) -> Option<Self> {
        let place = frame.to_geodetic(position);
        let axes = frame.rotation_from(place);
        let pole = frame.origin().axes().inverse() * Vector3::z();
        (place.latitude + place.longitude + place.height).is_finite().then(|| Self {
            axes: UnitQuaternion::from_rotation_matrix(&axes).into(),
            datum: place.height - (axes * Vector3::z()).dot(position),
            gravity: normal_gravity(place),
            rotation: pole * ROTATION,
        })
    }

    pub fn up(&self) -> Vector3<f64> {
        self.axes * Vector3::z()
    }

    pub fn gravity(&self) -> Vector3<f64> {
        self.up() * -self.gravity
    }

    /// A vector of the navigator's frame, along east, north and up.
    pub fn resolve<T: Real>(&self, vector: &Vector3<T>) -> Vector3<T> {
        self.axes.inverse().cast::<T>() * *vector
    }

    pub fn height<T: Real>(&self, position: &Vector3<T>) -> T {
        self.resolve(position).z + T::lit(self.datum)
    }

    /// What the gyroscope of a body at rest reads, apart from its bias.
    pub fn rotation_in<T: Real>(&self, attitude: &SO3<T>) -> Vector3<T> {
        attitude.inverse() * self.rotation.map(T::lit)
    }

    /// The sample that would give the same motion on the flat, still Earth of [`State`]'s `step`.
    pub fn flatten<T: Real>(&self, imu: &Imu<T>, x: &State<T>, dt: T) -> Imu<T> {
        let midway = x.attitude * SO3::exp(&((imu.gyro - x.gyro_bias) * (dt * T::lit(0.5))));
        let coriolis = self.rotation.map(T::lit).cross(&x.velocity) * T::lit(-2.0);
        let missing = self.gravity().map(T::lit) + Vector3::z() * x.gravity + coriolis;
        Imu {
            gyro: imu.gyro - self.rotation_in(&midway),
            accel: imu.accel + midway.inverse() * missing,
        }
    }
}

/// Somigliana's formula for WGS 84, falling off with the square of the distance from the centre.
/// It includes the centrifugal force.
fn normal_gravity(place: Geodetic) -> f64 {
    let sine_squared = place.latitude.to_radians().sin().powi(2);
    let on_ellipsoid = 9.780_325_335_9 * (1.0 + 0.001_931_852_652_41 * sine_squared)
        / (1.0 - 0.006_694_379_990_14 * sine_squared).sqrt();
    on_ellipsoid / (1.0 + place.height.max(-1e4) / 6.356e6).powi(2)
}
