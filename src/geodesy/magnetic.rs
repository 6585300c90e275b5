//! The Earth's magnetic field, by the World Magnetic Model.

use nalgebra::Vector3;
use world_magnetic_model::GeomagneticField;
use world_magnetic_model::time::Date;
use world_magnetic_model::uom::si::f32::{Angle, Length};
use world_magnetic_model::uom::si::{
    angle::degree, length::meter, magnetic_flux_density::microtesla,
};

use super::Geodetic;

impl Geodetic {
    /// The Earth's field to the east, the north and up, in µT, in a year such as 2025.5 (feature
    /// `geomagnetism`). The declination is `x.atan2(y)`.
    ///
    /// The model covers 2020 to 2029, and any other year is taken as the nearest of those. In most
    /// places the declination moves by under 0.2° a year. There is no field for a place that is not
    /// finite, or is more than 1 km below the ellipsoid or 850 km above it.
    ///
    /// ```
    /// let field = eqf::geodesy::Geodetic::new(80.0, 0.0, 0.0).magnetic_field(2025.0).unwrap();
    /// assert!((field.x.atan2(field.y).to_degrees() - 1.28).abs() < 0.01 && field.z < -54.0);
    /// ```
    pub fn magnetic_field(self, year: f64) -> Option<Vector3<f64>> {
        let year = year.clamp(2020.0, 2029.999);
        let date = Date::from_ordinal_date(year as i32, 1 + (year.fract() * 365.0) as u16).ok()?;
        let longitude = (self.longitude + 180.0).rem_euclid(360.0) - 180.0;
        let [latitude, longitude] =
            [self.latitude, longitude].map(|it| Angle::new::<degree>(it as f32));
        let height = Length::new::<meter>(self.height as f32);
        let field = GeomagneticField::new(height, latitude, longitude, date).ok()?;
        Some([field.y(), field.x(), -field.z()].map(|axis| axis.get::<microtesla>().into()).into())
    }
}
