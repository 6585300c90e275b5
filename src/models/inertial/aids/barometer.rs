//! A barometer: the height, but for an offset that follows the weather.

use super::super::aided::Aided;
use super::super::earth::Place;
use super::super::event::Aged;
use super::super::filtering::Filter;
use super::Doubts;
use crate::Error;
use crate::prelude::*;

/// In metres.
const NOISE: f64 = 0.5;
/// The airflow changes the pressure at the sensor by about a fifth of ρv²/2. In metres per (m/s)².
const AIRFLOW: f64 = 0.01;
/// The weather moves the offset by some metres in an hour. In m/√s.
const WEATHER_WALK: f64 = 0.1;
/// Nothing is known of the offset at first: the navigator's frame may be at any height.
const OFFSET_STD: f64 = 3e3;

pub fn doubts([prior, walk]: Doubts) -> Doubts {
    [prior.field("weather", OFFSET_STD), walk.field("weather", WEATHER_WALK)]
}

fn altitude<T: Real>(x: &Aided<T>, age: f64, place: &Place) -> T {
    place.height(&(x.inertial.position - x.inertial.velocity * T::lit(age))) + x.calibration.weather
}

/// A door that opens, or a gust, is a large error that soon passes.
pub fn correct(filter: &mut impl Filter, reading: Aged<f64>, place: &Place) -> Result<(), Error> {
    let airflow = AIRFLOW * filter.plain().inertial.velocity.norm_squared();
    let (noise, options) = (Noise::std(NOISE.hypot(airflow)), UpdateOptions::new().cauchy(3.0));
    filter.measure(&|x| altitude(x, reading.age, place), &reading.value, noise, options).map(drop)
}
