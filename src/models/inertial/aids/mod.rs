//! The sensors that aid the IMU. Each file has one: its errors as a part of the state, what it
//! measures as a function of the state, and how far it is trusted.

pub mod barometer;
pub mod fix;
pub mod magnetometer;
pub mod standstill;
pub mod wheels;

pub use fix::Receiver;
pub use magnetometer::Compass;
pub use wheels::Vehicle;

use super::Settings;
use super::aided::Calibration;
use super::event::{Inputs, Step};
use super::filtering::Filter;
use crate::prelude::*;
use crate::{Error, Update};

/// How large the sensors' errors may be at the start, and their random walk.
type Doubts = [Noise<Calibration<f64>>; 2];

/// The errors of a sensor that is read many times a second are not independent, so its
/// log-likelihood counts for this share only.
const EVIDENCE: f64 = 0.25;
/// Beyond this normalised innovation squared a reading is an outlier: once in a million for χ²(3).
pub const GATE: f64 = 30.0;

/// What a step's own readings showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    pub log_likelihood: f64,
    pub stood_still: bool,
    /// The sideslip that the wheels met, in standard deviations.
    pub slip: Vector3<f64>,
    pub rejected_field: bool,
}

/// Predicts over a step, and uses what was read during it. `inputs` ends with this step.
pub fn step<F: Filter>(
    filter: &mut F,
    step: &Step,
    inputs: &Inputs,
    on_wheels: bool,
    settings: &Settings,
) -> Result<Findings, Error> {
    filter.advance(step)?;
    let mut findings = Findings::default();
    if let Some(rate_std) = step.calm {
        findings.stood_still = standstill::correct(filter, step, &rate_std)?;
    }
    if on_wheels && step.dt > 0.0 {
        let update = wheels::hold_to_axis(filter, step)?;
        findings.slip = update.residual.try_normalize(0.0).unwrap_or_default() * update.nis.sqrt();
        findings.log_likelihood += log_likelihood(&update, 1.0);
        if let Some(speed) = step.speed {
            let update = wheels::correct_speed(filter, speed, inputs)?;
            findings.log_likelihood += log_likelihood(&update, 1.0);
        }
    }
    if let Some(altitude) = step.altitude.filter(|_| F::IS_CALIBRATED) {
        barometer::correct(filter, altitude, &step.sensed.place)?;
    }
    if let Some(field) = step.field.filter(|_| F::IS_CALIBRATED) {
        let update = magnetometer::correct(filter, field, settings.magnetic_field, step, inputs)?;
        findings.rejected_field = !update.used;
        findings.log_likelihood += log_likelihood(&update, 1.0);
    }
    Ok(Findings { log_likelihood: findings.log_likelihood * EVIDENCE, ..findings })
}

/// The log-likelihood of a residual that may be `leniency` times as wide as foreseen. One outlier
/// counts no more than another.
fn log_likelihood<Y: Manifold<Scalar = f64>>(update: &Update<Y>, leniency: f64) -> f64 {
    let mut tempered = *update;
    tempered.nis = (update.nis / leniency).min(GATE);
    tempered.log_likelihood()
}
