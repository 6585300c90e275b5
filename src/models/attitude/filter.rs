//! Feeds samples to the model's filter.

use super::alignment::{Alignment, to_north};
use super::compass::{Compass, Sample, Verdict};
use super::motion::Motion;
use super::sampling::{Sampling, Step};
use super::{Imu, Settings, State};
use crate::error::{Error, require};
use crate::models::limits::require_deviations;
use crate::prelude::*;
use crate::sensors::{RestDetector, RestLimits};

/// Standard deviations after an alignment: radians, radians, m/s, and field strengths.
const TILT_STD: f64 = 0.3;
const HEADING_STD: f64 = 1.0;
const VELOCITY_STD: f64 = 1.0;
const FIELD_STD: f64 = 0.5;
/// The standard deviation, in radians, beyond which a heading is not worth defending.
const VAGUE_HEADING: f64 = 0.2;
/// The noise of the bias as read at rest, in gyroscope noises. Rest is seldom perfect.
const REST_NOISE: f64 = 3.0;
/// However slow the magnetometer, a sample counts for no more seconds than this.
const LONGEST_FIELD_SAMPLE: f64 = 0.2;
/// A field this weak is zero in any unit, and dividing by it could overflow.
const WEAKEST_FIELD: f64 = 1e-20;

/// An attitude and heading reference system: the filter of [`State`], and the judgement around it.
///
/// Give it each sample of the IMU, and each of the magnetometer after the IMU's of the same time.
/// Without a magnetometer, the heading is relative to the start and drifts. A refused call changes
/// nothing. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct AttitudeFilter {
    filter: Eqf<State<f64>>,
    settings: Settings,
    watch: Watch,
}

/// What the filter makes of its sensors just now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The attitude is a rough average: in the first second, and for a second after being lost.
    pub aligning: bool,
    /// The sensor is still, and the gyroscope's bias is being measured.
    pub at_rest: bool,
    /// A magnetic field has defined north.
    pub has_north: bool,
    /// The field is not the one that defined north, so the heading rests on the gyroscope.
    pub field_disturbed: bool,
}

/// Everything that is kept about the recent past, outside the filter.
#[derive(Clone, Copy, Debug, Default)]
struct Watch {
    sampling: Sampling,
    alignment: Option<Alignment>,
    motion: Motion,
    rest: RestDetector,
    at_rest: bool,
    compass: Option<Compass>,
    /// Whether the compass has outlasted the alignment that made it.
    field_is_known: bool,
    since_field: f64,
}

impl AttitudeFilter {
    /// A filter that takes its attitude from the first samples.
    ///
    /// # Errors
    /// If a setting is negative or not finite, or is zero and may not be.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        // No reset, as in the invariant EKF: transport would tip the heading's large variance out
        // of the vertical, and gravity would then seem to measure the heading.
        let mut filter =
            Eqf::new(State::nominal(settings.gravity), settings.prior())?.with_reset(Reset::None);
        filter.set_random_walk(settings.random_walk())?;
        let rest =
            RestDetector::new(RestLimits { rate: settings.rest_rate, ..RestLimits::default() });
        let mut this = Self { filter, settings, watch: Watch { rest, ..Watch::default() } };
        this.align(Alignment::new(SO3::identity(), settings.gyro_noise))?;
        Ok(this)
    }

    /// The attitude, and the sensors' errors.
    pub fn estimate(&self) -> &State<f64> {
        self.filter.estimate()
    }

    /// The covariance of `δ` in `attitude · exp(δ)`, in rad².
    pub fn attitude_covariance(&self) -> Matrix3<f64> {
        self.filter.covariance().fixed_view::<3, 3>(0, 0).into()
    }

    /// What the filter makes of its sensors just now.
    pub fn status(&self) -> Status {
        let Watch { alignment, at_rest, compass, .. } = &self.watch;
        Status {
            aligning: alignment.is_some(),
            at_rest: *at_rest,
            has_north: compass.is_some(),
            field_disturbed: compass.is_some_and(|compass| compass.is_disturbed(&self.settings)),
        }
    }

    /// The filter within, for the covariance of the other fields.
    pub fn filter(&self) -> &Eqf<State<f64>> {
        &self.filter
    }

    /// Takes a sample, which covers the last `dt` seconds.
    ///
    /// The first sample's `dt` is not used. After it, a `dt` of zero changes nothing, and an
    /// unusually long one is a gap.
    ///
    /// # Errors
    /// If `dt` is negative, or a value is not finite or is beyond any sensor's range.
    pub fn update_imu(&mut self, imu: &Imu<f64>, dt: f64) -> Result<(), Error> {
        let (rate, force) = (imu.gyro.norm(), imu.accel.norm());
        require(rate <= 1e3, "the gyroscope's rate", rate, "at most 1000 rad/s")?;
        require(force <= 1e5, "the accelerometer's force", force, "at most 100000 m/s²")?;
        require_deviations(&[("the time step", dt)])?;
        match self.watch.sampling.last() {
            None => self.or_undo(|this| this.take_imu(*imu, 0.0)),
            // Less than a nanosecond is a repeated stamp, give or take rounding.
            Some(_) if dt < 1e-9 => Ok(()),
            Some(_) => self.or_undo(|this| this.take_imu(*imu, dt)),
        }
    }

    /// Takes a magnetic field, in any unit and in the IMU's axes, free of hard and soft iron.
    ///
    /// A field of zero is no sample. Nor is one before the IMU's first, or a second one after the
    /// same sample of the IMU.
    ///
    /// # Errors
    /// If the field is not finite, or is stronger than 1e12.
    pub fn update_mag(&mut self, field: &Vector3<f64>) -> Result<(), Error> {
        let strength = field.norm();
        require_deviations(&[("the magnetic field's strength", strength)])?;
        let is_new = self.watch.since_field > 0.0 || self.watch.compass.is_none();
        match self.watch.sampling.last() {
            Some(imu) if is_new && strength > WEAKEST_FIELD => {
                let rate = self.estimate().rate(&imu.gyro);
                self.or_undo(|this| this.take_field(field, &rate))
            }
            _ => Ok(()),
        }
    }

    /// A sample takes several calls of the filter, and one that fails must undo those before it.
    fn or_undo(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (watch, estimate, covariance) =
            (self.watch, *self.estimate(), self.filter.covariance());
        change(self).or_else(|error| {
            self.watch = watch;
            self.filter.set_estimate(estimate)?;
            self.filter.set_covariance(Noise::covariance(covariance))?;
            Err(error)
        })
    }

    fn take_imu(&mut self, imu: Imu<f64>, mut dt: f64) -> Result<(), Error> {
        let step = self.watch.sampling.push(imu, dt);
        self.watch.since_field += dt;
        self.watch.at_rest = false;
        if step.missed_turn > TILT_STD || self.watch.motion.is_lost(&self.settings) {
            let doubt = step.missed_turn.clamp(TILT_STD, HEADING_STD);
            let heading_std = (self.world_covariance().m33 + doubt * doubt).sqrt();
            self.watch.alignment = Some(Alignment::new(self.estimate().attitude, heading_std));
            self.watch.rest.interrupt();
            dt = 0.0;
        }
        match self.watch.alignment {
            Some(mut alignment) if !alignment.is_done() => {
                alignment.push_imu(self.estimate(), &step.imu, dt);
                self.align(alignment)
            }
            _ => {
                self.watch.alignment = None;
                self.watch.field_is_known = self.watch.compass.is_some();
                self.predict(&step, dt)?;
                self.hold_velocity(dt)?;
                self.measure_bias(&imu, dt)
            }
        }
    }

    fn predict(&mut self, step: &Step, dt: f64) -> Result<(), Error> {
        let Settings { gyro_noise, gyro_rate_noise, .. } = self.settings;
        let gyro = gyro_noise.hypot(gyro_rate_noise * self.estimate().rate(&step.imu.gyro).norm());
        let accel = self.watch.motion.accel_noise(&self.settings);
        let noise = Noise::zero()
            .field("gyro", gyro.hypot(step.missed_turn / dt.sqrt()))
            .field("accel", accel.hypot(step.missed_velocity / dt.sqrt()));
        self.filter.predict(&step.imu, noise.into_density(), dt)
    }

    /// The weak measurement that the velocity is zero, which is what corrects the tilt.
    fn hold_velocity(&mut self, dt: f64) -> Result<(), Error> {
        self.watch.motion.push(&self.filter.estimate().velocity, dt);
        let noise = sample_noise(self.watch.motion.velocity_noise(&self.settings), dt);
        self.filter.update(|x| x.velocity, &Vector3::zeros(), noise).map(drop)
    }

    fn measure_bias(&mut self, imu: &Imu<f64>, dt: f64) -> Result<(), Error> {
        let Some(reading) = self.watch.rest.push_imu(&imu.gyro, &imu.accel, dt) else {
            return Ok(());
        };
        let variance = self.filter.covariance_of::<_, Vector3<f64>>(|x| x.gyro_bias)?.trace();
        self.watch.at_rest =
            self.watch.rest.may_be_bias(&self.estimate().gyro_bias, variance.sqrt());
        if self.watch.at_rest {
            let noise = sample_noise(REST_NOISE * self.settings.gyro_noise, dt);
            self.filter.update(|x| x.gyro_bias, &reading, noise)?;
        }
        Ok(())
    }

    fn take_field(&mut self, field: &Vector3<f64>, rate: &Vector3<f64>) -> Result<(), Error> {
        let dt = std::mem::take(&mut self.watch.since_field).min(LONGEST_FIELD_SAMPLE);
        self.watch.rest.push_mag(field, dt);
        let estimate = *self.estimate();
        let undelayed = estimate.lag(rate) * *field;
        if let Some(alignment) = self.watch.alignment {
            return self.align_heading(alignment, &undelayed);
        }
        let in_world = estimate.attitude * undelayed;
        let heading_is_vague = self.world_covariance().m33 > VAGUE_HEADING.powi(2);
        let Some(compass) = &mut self.watch.compass else { return self.adopt(&in_world) };
        let (strength, reference) = (compass.strength, estimate.world_field());
        let sample = Sample {
            field: in_world / strength,
            rate: rate.norm(),
            heading_is_vague,
            tilt_is_suspect: self.watch.motion.is_drifting(),
            dt,
        };
        match compass.judge(&sample, &reference, &self.settings) {
            Verdict::Fuse(density) => {
                let (measured, noise) = (field / strength, sample_noise(density, dt));
                self.filter
                    .update(|x| x.magnetometer(&rate.map(Real::lit)), &measured, noise)
                    .map(drop)
            }
            Verdict::Ignore => Ok(()),
            Verdict::Adopt(field) => self.adopt(&field),
        }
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
        let field = Vector2::new(field.xy().norm(), field.z) / strength;
        self.filter.set_estimate(State { field, ..*self.estimate() })?;
        self.watch.compass = Some(Compass::new(strength, self.estimate().world_field()));
        self.filter.set_field_std("field", FIELD_STD)
    }

    fn align(&mut self, alignment: Alignment) -> Result<(), Error> {
        self.watch.alignment = Some(alignment);
        match alignment.north() {
            Some(north) => self.place(north * alignment.levelled, TILT_STD, HEADING_STD),
            None => self.place(alignment.levelled, TILT_STD, alignment.heading_std),
        }
    }

    /// Sets the attitude and its standard deviations, and forgets the velocity.
    fn place(&mut self, attitude: SO3<f64>, tilt: f64, heading: f64) -> Result<(), Error> {
        self.watch.motion.restart();
        let velocity = Vector3::zeros();
        self.filter.set_estimate(State { attitude, velocity, ..*self.estimate() })?;
        self.filter.set_field_std("velocity", VELOCITY_STD)?;
        self.filter.set_field_std("attitude", 0.0)?;

        let up = attitude.inverse() * Vector3::z();
        let vertical = up * up.transpose();
        let block = (Matrix3::identity() - vertical) * tilt.powi(2) + vertical * heading.powi(2);
        let mut covariance = self.filter.covariance();
        covariance.fixed_view_mut::<3, 3>(0, 0).copy_from(&block);
        self.filter.set_covariance(Noise::covariance(covariance))
    }

    /// The attitude's covariance about east, north and up.
    fn world_covariance(&self) -> Matrix3<f64> {
        let rotation = self.estimate().attitude.matrix();
        rotation * self.attitude_covariance() * rotation.transpose()
    }
}

fn sample_noise(density: f64, dt: f64) -> Noise<Vector3<f64>> {
    Noise::std(density).into_density().sampled(dt)
}
