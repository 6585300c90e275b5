//! What a magnetometer reads, and what the filter does with a reading.

use super::alignment::{Alignment, to_north};
use super::compass::{Compass, Sample, Verdict};
use super::filter::{HEADING_STD, WEAKEST_FIELD, sample_noise};
use super::model::WithIron;
use super::{AttitudeFilter, State};
use crate::Error;
use crate::prelude::*;

/// The standard deviation of a field that was just adopted, in its own strength.
const FIELD_STD: f64 = 0.5;
/// The standard deviation, in radians, beyond which a heading is not worth defending.
const VAGUE_HEADING: f64 = 0.2;
/// However slow the magnetometer, a sample counts for no more seconds than this.
const LONGEST_SAMPLE: f64 = 0.2;

impl<T: Real> WithIron<T> {
    /// The reading that is stamped `lead` seconds from now, while the sensor turns at `rate`:
    /// `m = (R exp(ω (lead − τ)))ᵀ f + h`.
    fn magnetometer(&self, rate: &Vector3<f64>, lead: f64) -> Vector3<T> {
        let Self { state, hard_iron } = self;
        (state.attitude * state.lag(rate, lead)).inverse() * state.world_field() + hard_iron
    }
}

impl<T: Real> State<T> {
    /// From the sensor's axes when the magnetometer took its sample to its axes now.
    fn lag(&self, rate: &Vector3<f64>, lead: f64) -> SO3<T> {
        SO3::exp(&(rate.map(T::lit) * (T::lit(lead) - self.mag_delay)))
    }

    /// `f`: the field in the world. North is where it points, so it has no part toward east.
    fn world_field(&self) -> Vector3<T> {
        Vector3::new(T::zero(), self.field.x, self.field.y)
    }
}

impl AttitudeFilter {
    pub(super) fn take_field(
        &mut self,
        reading: &Vector3<f64>,
        rate: &Vector3<f64>,
        lead: f64,
    ) -> Result<(), Error> {
        let dt = std::mem::take(&mut self.watch.since_field).min(LONGEST_SAMPLE);
        let lag = self.estimate().lag(rate, lead);
        self.track_hard_iron(reading, lag)?;
        self.watch.rest.push_mag(&(reading - self.watch.offset), dt);
        let field = lag * (reading - self.hard_iron());
        if let Some(alignment) = self.watch.alignment {
            return self.align_heading(alignment, &field);
        }
        let estimate = *self.estimate();
        let in_world = estimate.attitude * field;
        let heading_is_vague = self.world_covariance().m33 > VAGUE_HEADING.powi(2);
        let Some(compass) = &mut self.watch.compass else {
            self.adopt(&in_world)?;
            return self.fuse_field(reading, rate, lead, sample_noise(FIELD_STD, dt));
        };
        let spread =
            self.filter.covariance_of::<_, Vector3<f64>>(|x| x.magnetometer(rate, lead))?;
        let (strength, axes) = (compass.strength, (estimate.attitude * lag).matrix());
        let sample = Sample {
            field: in_world / strength,
            doubt: (axes * spread * axes.transpose())
                .map_diagonal(|variance| variance.abs().sqrt()),
            rate: rate.norm(),
            heading_is_vague,
            tilt_is_suspect: self.watch.motion.is_drifting(),
            dt,
        };
        let density = match compass.judge(&sample, &estimate.world_field(), &self.settings) {
            Verdict::Fuse(density) => density,
            Verdict::Adopt(field) => {
                self.adopt(&field)?;
                FIELD_STD
            }
        };
        self.fuse_field(reading, rate, lead, sample_noise(density, dt))
    }

    fn fuse_field(
        &mut self,
        reading: &Vector3<f64>,
        rate: &Vector3<f64>,
        lead: f64,
        noise: Noise<Vector3<f64>>,
    ) -> Result<(), Error> {
        let Some(Compass { strength, .. }) = self.watch.compass else { return Ok(()) };
        let measured = (reading - self.watch.offset) / strength;
        let update = self.filter.update(|x| x.magnetometer(rate, lead), &measured, noise)?;
        self.watch.update = Some(update);
        Ok(())
    }

    /// Takes up an offset that is too large for the filter's own linearisation to reach.
    fn track_hard_iron(&mut self, reading: &Vector3<f64>, lag: SO3<f64>) -> Result<(), Error> {
        let assumed = self.hard_iron();
        let found = self.watch.iron.push_field(reading, &assumed);
        let Some((offset, compass)) = found.zip(self.watch.compass) else { return Ok(()) };
        let strength = (reading - offset).norm();
        let is_far = (offset - assumed).norm() > self.settings.field_tolerance * strength;
        if !is_far || self.settings.hard_iron_std == 0.0 {
            return Ok(());
        }
        self.set_hard_iron(offset)?;
        let field = self.estimate().attitude * lag * (reading - offset);
        if !compass.recognises(&field, &self.estimate().world_field(), &self.settings) {
            // North came from a field with the offset in it, and has misled the bias since.
            self.filter.set_field_std("state.gyro_bias", self.settings.gyro_bias_std)?;
            self.watch.compass = None;
        }
        Ok(())
    }

    fn set_hard_iron(&mut self, offset: Vector3<f64>) -> Result<(), Error> {
        self.watch.offset = offset;
        self.filter
            .set_estimate(WithIron { state: *self.estimate(), hard_iron: Vector3::zeros() })?;
        self.filter.set_field_std("hard_iron", self.settings.hard_iron_std)
    }

    fn align_heading(
        &mut self,
        mut alignment: Alignment,
        field: &Vector3<f64>,
    ) -> Result<(), Error> {
        // The tilt is still rough, so only its strength can show that a field is disturbed.
        let known = self.watch.compass.filter(|_| self.watch.field_is_known);
        let is_disturbed = known.is_some_and(|compass| {
            let change = field.norm() / compass.strength - self.estimate().field.norm();
            change.abs() > self.settings.field_tolerance
        });
        let mean = alignment.push_field(field, is_disturbed);
        if known.is_none() {
            self.set_reference(&mean)?;
        }
        self.align(alignment)
    }

    /// Takes north, and the field to expect from now on, from a field in the world frame.
    fn adopt(&mut self, field: &Vector3<f64>) -> Result<(), Error> {
        self.set_reference(field)?;
        let tilt_std = self.world_covariance().diagonal().xy().max().sqrt();
        self.place(to_north(field) * self.estimate().attitude, tilt_std, HEADING_STD)
    }

    fn set_reference(&mut self, field: &Vector3<f64>) -> Result<(), Error> {
        let strength = field.norm();
        if strength <= WEAKEST_FIELD {
            return Ok(());
        }
        // The state's share of the offset is in units of the old strength.
        self.set_hard_iron(self.hard_iron())?;
        let field = Vector2::new(field.xy().norm(), field.z) / strength;
        self.set_state(State { field, ..*self.estimate() })?;
        self.watch.compass = Some(Compass::new(strength, self.estimate().world_field()));
        self.filter.set_field_std("state.field", FIELD_STD)
    }
}
