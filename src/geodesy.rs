//! Places on the Earth, in WGS 84 (feature `geodesy`).
//!
//! A filter works in metres. A [`LocalFrame`] takes latitude and longitude there and back. Both ways
//! go through Earth-centred coordinates, so they are exact at any distance, across the date line and
//! at the poles.
//!
//! ```
//! use eqf::geodesy::{Geodetic, LocalFrame};
//!
//! let frame = LocalFrame::new(Geodetic::new(0.0, 179.9999, 0.0));
//! let local = frame.to_local(Geodetic::new(0.0, -179.9999, 0.0));
//! assert!((local.x - 22.264).abs() < 1e-3);
//! assert!((frame.to_geodetic(&local).longitude + 179.9999).abs() < 1e-12);
//! ```

#[cfg(feature = "geomagnetism")]
mod magnetic;

use map_3d::Ellipsoid::WGS84;
use nalgebra::{Matrix3, Rotation3, Vector3};

/// A place by its latitude, longitude and height. Unlike the library's other angles, these are in
/// degrees, as every receiver and map gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geodetic {
    /// Degrees north of the equator.
    pub latitude: f64,
    /// Degrees east of Greenwich.
    pub longitude: f64,
    /// Metres above the ellipsoid. A height above the sea differs by up to 106 m, which changes
    /// horizontal distances by at most 17 mm in a kilometre.
    pub height: f64,
}

impl Geodetic {
    /// A place, from degrees and metres.
    pub const fn new(latitude: f64, longitude: f64, height: f64) -> Self {
        Self { latitude, longitude, height }
    }

    /// The place at Earth-centred, Earth-fixed (ECEF) coordinates in metres. The Earth's centre
    /// gives NaN.
    pub fn from_ecef(ecef: &Vector3<f64>) -> Self {
        let (latitude, longitude, height) = map_3d::ecef2geodetic(ecef.x, ecef.y, ecef.z, WGS84);
        Self::new(latitude.to_degrees(), longitude.to_degrees(), height)
    }

    /// Its Earth-centred, Earth-fixed (ECEF) coordinates in metres.
    pub fn to_ecef(self) -> Vector3<f64> {
        let (latitude, longitude) = (self.latitude.to_radians(), self.longitude.to_radians());
        let (x, y, z) = map_3d::geodetic2ecef(latitude, longitude, self.height, WGS84);
        Vector3::new(x, y, z)
    }

    /// The rotation from east-north-up here to ECEF. At a pole, the longitude says where north is.
    pub fn axes(self) -> Rotation3<f64> {
        let (latitude, longitude) = (self.latitude.to_radians(), self.longitude.to_radians());
        let axis = |east, north, up| {
            let (x, y, z) = map_3d::enu2uvw(east, north, up, latitude, longitude);
            Vector3::new(x, y, z)
        };
        let columns = [axis(1.0, 0.0, 0.0), axis(0.0, 1.0, 0.0), axis(0.0, 0.0, 1.0)];
        Rotation3::from_matrix_unchecked(Matrix3::from_columns(&columns))
    }
}

/// A Cartesian frame whose axes point east, north and up at its origin.
///
/// The Earth curves away from it: 10 km from the origin, level ground is 7.8 m below the frame's
/// plane and tilted by 0.09°. [`rotation_from`](Self::rotation_from) gives that tilt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    origin: Geodetic,
    ecef: Vector3<f64>,
    axes: Rotation3<f64>,
}

impl LocalFrame {
    /// The frame at `origin`, which is usually the first fix.
    pub fn new(origin: Geodetic) -> Self {
        Self { origin, ecef: origin.to_ecef(), axes: origin.axes() }
    }

    /// Where its coordinates are zero.
    pub fn origin(&self) -> Geodetic {
        self.origin
    }

    /// The coordinates of a place, in metres.
    pub fn to_local(&self, place: Geodetic) -> Vector3<f64> {
        self.axes.inverse_transform_vector(&(place.to_ecef() - self.ecef))
    }

    /// The place at these coordinates.
    pub fn to_geodetic(&self, local: &Vector3<f64>) -> Geodetic {
        Geodetic::from_ecef(&(self.ecef + self.axes * local))
    }

    /// The rotation from east-north-up at `place` to this frame: for a fix's velocity, or the
    /// direction of gravity there.
    pub fn rotation_from(&self, place: Geodetic) -> Rotation3<f64> {
        self.axes.inverse() * place.axes()
    }
}
