//! Refusals of settings, by name.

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
