//! Judges the magnetic field: how disturbed it is, and when another one should define north.

use super::{Settings, smooth};
use crate::prelude::*;

/// Time constants, in seconds, of the residual's mean, and of the fading of a disturbance.
const RESIDUAL_TIME: f64 = 0.1;
const FADING_TIME: f64 = 2.0;
/// Those of the field's recent value, and of the mean that it must keep near to be steady.
const RECENT_TIME: f64 = 0.3;
const STEADY_TIME: f64 = 3.0;
/// A disturbance stays much the same for this many seconds, so its samples do not average out.
const CORRELATION_TIME: f64 = 9.0;
/// Seconds over which the field's unevenness is judged, and the seconds that its first guess is worth.
const UNEVENNESS_TIME: f64 = 30.0;
const GUESS_TIME: f64 = 3.0;
/// That guess, as indoors, and the most that is unevenness and not a disturbance.
const USUAL_UNEVENNESS: f64 = 0.05;
const MOST_UNEVENNESS: f64 = 0.1;
/// Noise for each rad/s of rate. A magnetometer reads its axes in turn, and is stamped loosely.
const TIMING_NOISE: f64 = 0.02;
/// No error of attitude explains a residual of more field strengths than this.
const LARGEST_RESIDUAL: f64 = 2.5;
/// The rate, in rad/s, above which a magnet that rides on the sensor gives itself away.
const TURNING: f64 = 0.3;

/// Watches the field in the world frame, in units of the reference's strength.
#[derive(Clone, Copy, Debug)]
pub(super) struct Compass {
    /// The reference's strength, in the magnetometer's own unit.
    pub strength: f64,
    residual: Vector3<f64>,
    /// The fading peak of the residual that nothing else explains.
    disturbance: f64,
    /// The mean square of the errors in strength and dip. North is as uneven, but cannot show it.
    unevenness: f64,
    age: f64,
    recent: Vector3<f64>,
    steady: Vector3<f64>,
    /// Seconds of evidence for the reference, and for the steady field as its rival.
    support: f64,
    rival_support: f64,
}

/// A sample of the magnetometer, and its circumstances.
pub(super) struct Sample {
    /// In the world frame, and in units of the reference's strength.
    pub field: Vector3<f64>,
    /// The standard deviations of the field that the filter expects, toward east, north and up.
    pub doubt: Vector3<f64>,
    /// How fast the sensor turns, in rad/s.
    pub rate: f64,
    pub heading_is_vague: bool,
    pub tilt_is_suspect: bool,
    pub dt: f64,
}

/// What to do with a sample.
pub(super) enum Verdict {
    /// Fuse it, with this noise density.
    Fuse(f64),
    /// Take north from this field, which is in the magnetometer's own unit.
    Adopt(Vector3<f64>),
}

impl Compass {
    pub fn new(strength: f64, reference: Vector3<f64>) -> Self {
        Self {
            strength,
            residual: Vector3::zeros(),
            disturbance: 0.0,
            unevenness: USUAL_UNEVENNESS.powi(2),
            age: 0.0,
            recent: reference,
            steady: reference,
            support: 0.0,
            rival_support: 0.0,
        }
    }

    pub fn is_disturbed(&self, settings: &Settings) -> bool {
        self.disturbance.max(self.residual.norm()) > settings.field_tolerance
    }

    /// Whether a field in the magnetometer's unit has the reference's strength and dip.
    pub fn recognises(
        &self,
        field: &Vector3<f64>,
        reference: &Vector3<f64>,
        settings: &Settings,
    ) -> bool {
        difference(&(field / self.strength), reference).yz().norm() < settings.field_tolerance
    }

    pub fn judge(
        &mut self,
        sample: &Sample,
        reference: &Vector3<f64>,
        settings: &Settings,
    ) -> Verdict {
        let Sample { field, doubt, rate, dt, .. } = *sample;
        let residual = difference(&field, reference);
        smooth(&mut self.residual, residual.cap_magnitude(LARGEST_RESIDUAL), RESIDUAL_TIME, dt);
        // What the filter's own errors may explain is no disturbance. Otherwise a gyroscope with
        // an unknown bias would drift away, and take the growing residual for a magnet.
        let unexplained = (self.residual.abs() - 2.0 * doubt).sup(&Vector3::zeros()).norm();
        // A disturbed field passes through the right value now and then, so distrust fades slowly.
        smooth(&mut self.disturbance, 0.0, FADING_TIME, dt);
        self.disturbance = self.disturbance.max(unexplained - self.unevenness.sqrt());
        self.age += dt;
        let error = self.residual.yz().norm().min(MOST_UNEVENNESS);
        smooth(&mut self.unevenness, error * error, UNEVENNESS_TIME.min(GUESS_TIME + self.age), dt);

        if self.rival_wins(sample, reference, settings) {
            return Verdict::Adopt(self.steady * self.strength);
        }
        // A wild sample is as noisy as it is large, and so moves nothing.
        let wildness = (residual.norm() - LARGEST_RESIDUAL).max(0.0);
        let lasting = self.unevenness + self.disturbance.powi(2) + wildness.powi(2);
        let passing = settings.mag_noise.hypot(TIMING_NOISE * rate);
        Verdict::Fuse(passing.hypot((lasting * CORRELATION_TIME).sqrt()))
    }

    fn rival_wins(
        &mut self,
        sample: &Sample,
        reference: &Vector3<f64>,
        settings: &Settings,
    ) -> bool {
        let Sample { field, rate, heading_is_vague, tilt_is_suspect, dt, .. } = *sample;
        let turning = rate > TURNING;
        let (tolerance, patience) = (settings.field_tolerance, settings.field_patience);
        smooth(&mut self.recent, field, RECENT_TIME, dt);
        smooth(&mut self.steady, self.recent, STEADY_TIME, dt);
        if (self.recent - self.steady).norm() > tolerance * self.steady.norm() {
            (self.steady, self.rival_support) = (self.recent, 0.0);
        }

        // A wrong tilt makes the same field look like another.
        if tilt_is_suspect {
            return false;
        }

        // In an uneven field, a reference that has held up in motion is not given up so easily.
        let margin = if self.support > patience / 4.0 { self.unevenness.sqrt() } else { 0.0 };
        let offset = difference(&self.steady, reference);
        let heading = self.steady.x.hypot(self.steady.y - self.steady.xy().norm());
        if heading > tolerance / 4.0 && offset.yz().norm() < heading.min(tolerance) / 2.0 {
            // The right strength and dip toward another north: it is the heading that is wrong.
            self.rival_support += dt;
            self.rival_support > if heading_is_vague { patience / 10.0 } else { patience }
        } else if offset.norm() > tolerance + margin {
            self.rival_support += if turning { dt } else { 0.0 };
            // A reference that was seen only at rest may have been the disturbance.
            self.rival_support > self.support.clamp(patience / 4.0, patience)
        } else {
            self.rival_support = 0.0;
            self.support += if turning && self.disturbance <= tolerance { dt } else { 0.0 };
            false
        }
    }
}

/// How two fields differ: toward east, in horizontal strength, and upward. An error of heading
/// shows only in the first.
fn difference(field: &Vector3<f64>, reference: &Vector3<f64>) -> Vector3<f64> {
    Vector3::new(field.x, field.xy().norm(), field.z) - reference
}
