//! Refusals of settings and samples, by name.

use nalgebra::Vector3;

use crate::error::{Error, require};

/// Far beyond any physical noise, and small enough that its powers do not overflow.
const LARGEST: f64 = 1e12;

pub(super) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value <= LARGEST, name, value, "above 0 and at most 1e12")
}

pub(super) fn require_deviations(values: &[(&'static str, f64)]) -> Result<(), Error> {
    values.iter().try_for_each(|&(name, value)| {
        require((0.0..=LARGEST).contains(&value), name, value, "from 0 to 1e12")
    })
}

pub(super) fn require_within(
    vector: &Vector3<f64>,
    limit: f64,
    name: &'static str,
    expected: &'static str,
) -> Result<(), Error> {
    vector.iter().try_for_each(|&value| require(value.abs() <= limit, name, value, expected))
}
