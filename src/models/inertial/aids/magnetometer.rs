//! A magnetometer: the Earth's field in the IMU's axes, and the vehicle's own. All in µT.

use super::super::Settings;
use super::super::aided::Aided;
use super::super::event::{Aged, Inputs, Step};
use super::super::filtering::Filter;
use super::Doubts;
use crate::prelude::*;
use crate::{Error, Update};

/// Soft iron, currents and passing steel, far more than the sensor's own noise.
const NOISE: f64 = 3.0;
/// How far the field on the ground is from a model of the whole Earth.
const ANOMALY_STD: f64 = 2.0;
/// With no model, the anomaly is the whole field.
const FIELD_STD: f64 = 50.0;
/// In µT/√s.
const ANOMALY_WALK: f64 = 0.1;
const HARD_IRON_WALK: f64 = 0.02;
const PASSED: f64 = 0.999;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
pub struct Compass<T: Real> {
    /// The field that turns with the sensor.
    pub hard_iron: Vector3<T>,
    /// The field here, less the model's: east, north and up.
    pub anomaly: Vector3<T>,
}

pub fn doubts([prior, walk]: Doubts, settings: &Settings) -> Doubts {
    let anomaly = if settings.magnetic_field.is_some() { ANOMALY_STD } else { FIELD_STD };
    [
        prior.field("compass.hard_iron", settings.hard_iron_std).field("compass.anomaly", anomaly),
        walk.field("compass.hard_iron", HARD_IRON_WALK).field("compass.anomaly", ANOMALY_WALK),
    ]
}

fn field<T: Real>(x: &Aided<T>, model: &Vector3<f64>, axes: &SO3<f64>) -> Vector3<T> {
    let Compass { hard_iron, anomaly } = x.calibration.compass;
    x.inertial.attitude.inverse() * (axes.cast::<T>() * (model.map(T::lit) + anomaly)) + hard_iron
}

pub fn correct(
    filter: &mut impl Filter,
    Aged { value, age }: Aged<Vector3<f64>>,
    model: Option<Vector3<f64>>,
    step: &Step,
    inputs: &Inputs,
) -> Result<Update<Vector3<f64>>, Error> {
    let (model, axes) = (model.unwrap_or_default(), step.sensed.place.axes);
    let options = UpdateOptions::new().gate(PASSED);
    filter.measure(
        &|x| field(&inputs.rewind(x, Real::lit(age)), &model, &axes),
        &value,
        Noise::std(NOISE),
        options,
    )
}
