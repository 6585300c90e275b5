//! Feeds samples to the model's filter.

use std::sync::OnceLock;

use super::alignment::Alignment;
use super::compass::Compass;
use super::model::WithIron;
use super::motion::Motion;
use super::sampling::{Sampling, Step};
use super::{Imu, Settings, State};
use crate::error::{Error, require};
use crate::models::limits::require_deviations;
use crate::prelude::*;
use crate::sensors::{HardIronTracker, RestDetector, RestLimits};
use crate::{Covariance, Update};

/// Standard deviations after an alignment: radians, radians, and m/s.
const TILT_STD: f64 = 0.3;
pub(super) const HEADING_STD: f64 = 1.0;
const VELOCITY_STD: f64 = 1.0;
/// A field this weak is zero in any unit, and dividing by it could overflow.
pub(super) const WEAKEST_FIELD: f64 = 1e-20;
/// Measurements are at least this many seconds apart. Their errors last far longer, so more of
/// them would only cost time.
const MEASUREMENT_PERIOD: f64 = 0.025;
/// The IMU's latest rate says nothing of a time more seconds away than this.
const LONGEST_LEAD: f64 = 0.1;

/// An attitude and heading reference system: the filter of [`State`], and the judgement around it.
///
/// Give it each sample of the IMU, and each of the magnetometer after the IMU's of the same time.
/// Without a magnetometer, the heading is relative to the start and drifts. A refused call changes
/// nothing. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct AttitudeFilter {
    pub(super) filter: Eqf<WithIron<f64>>,
    /// The same without the hard iron, once it has been asked for.
    marginal: OnceLock<Box<Eqf<State<f64>>>>,
    pub(super) settings: Settings,
    pub(super) watch: Watch,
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
    /// The gyroscope is at the end of its range, and the attitude's uncertainty is growing.
    pub gyro_clipped: bool,
    /// The accelerometer is at the end of its range.
    pub accel_clipped: bool,
}

/// Everything that is kept about the recent past, outside the filter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    sampling: Sampling,
    /// Whether the gyroscope, and the accelerometer, clipped their latest sample.
    clipped: [bool; 2],
    pub alignment: Option<Alignment>,
    pub motion: Motion,
    pub rest: RestDetector,
    pub at_rest: bool,
    pub compass: Option<Compass>,
    /// Whether the compass has outlasted the alignment that made it.
    pub field_is_known: bool,
    /// Seconds since the last measurement of the velocity, and of the field.
    since_velocity: f64,
    pub since_field: f64,
    pub iron: HardIronTracker,
    /// The part of the hard iron that is taken off before the filter, in the magnetometer's unit.
    pub offset: Vector3<f64>,
    /// What became of the latest sample's measurement, if it made one.
    pub update: Option<Update<Vector3<f64>>>,
}

impl Watch {
    fn new(settings: &Settings) -> Self {
        Self {
            sampling: Sampling::new(settings),
            clipped: [false; 2],
            alignment: None,
            motion: Motion::default(),
            rest: RestDetector::new(RestLimits { rate: settings.rest_rate, ..Default::default() }),
            at_rest: false,
            compass: None,
            field_is_known: false,
            since_velocity: 0.0,
            since_field: 0.0,
            iron: HardIronTracker::default(),
            offset: Vector3::zeros(),
            update: None,
        }
    }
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
        let state = State::nominal(settings.gravity);
        let filter = Eqf::new(WithIron { state, hard_iron: Vector3::zeros() }, settings.prior())?;
        let (filter, marginal) = (filter.with_reset(Reset::None), OnceLock::new());
        let mut this = Self { filter, marginal, settings, watch: Watch::new(&settings) };
        this.align(Alignment::new(SO3::identity(), settings.gyro_noise))?;
        Ok(this)
    }

    /// The attitude, and the sensors' errors.
    pub fn estimate(&self) -> &State<f64> {
        &self.filter.estimate().state
    }

    /// The covariance of `δ` in `attitude · exp(δ)`, in rad².
    pub fn attitude_covariance(&self) -> Matrix3<f64> {
        self.filter.covariance().fixed_view::<3, 3>(0, 0).into()
    }

    /// What the filter makes of its sensors just now.
    pub fn status(&self) -> Status {
        let Watch { alignment, at_rest, compass, clipped, .. } = &self.watch;
        Status {
            aligning: alignment.is_some(),
            at_rest: *at_rest,
            has_north: compass.is_some(),
            field_disturbed: compass.is_some_and(|compass| compass.is_disturbed(&self.settings)),
            gyro_clipped: clipped[0],
            accel_clipped: clipped[1],
        }
    }

    /// The magnetometer's offset, in its own unit.
    pub fn hard_iron(&self) -> Vector3<f64> {
        self.watch.offset + self.filter.estimate().hard_iron * self.field_strength()
    }

    /// The standard deviation of each axis of that offset. It is zero until a field is adopted.
    pub fn hard_iron_std(&self) -> Vector3<f64> {
        let variances = self.filter.covariance().diagonal();
        variances.fixed_rows::<3>(State::<f64>::DIM).map(f64::sqrt) * self.field_strength()
    }

    fn field_strength(&self) -> f64 {
        self.watch.compass.map_or(0.0, |compass| compass.strength)
    }

    /// What became of the latest sample's measurement: of the velocity after the IMU's sample, and
    /// of the field after the magnetometer's. There is none while the filter aligns.
    pub fn last_update(&self) -> Option<&Update<Vector3<f64>>> {
        self.watch.update.as_ref()
    }

    /// The filter within, less the hard iron, for the covariance of the other fields.
    pub fn filter(&self) -> &Eqf<State<f64>> {
        self.marginal.get_or_init(|| {
            let exact = Eqf::new(*self.estimate(), Noise::zero());
            let mut filter = exact.expect("an estimate is finite").with_reset(Reset::None);
            // Parts of a valid covariance and noise are valid. Should rounding say otherwise of the
            // correlations, the variances still hold.
            let part = |all: Covariance<WithIron<f64>>| {
                Covariance::<State<f64>>::from_fn(|i, j| all[(i, j)])
            };
            let covariance = part(self.filter.covariance());
            _ = filter.set_covariance(Noise::axes(covariance.map_diagonal(f64::sqrt)));
            _ = filter.set_covariance(Noise::covariance(covariance));
            let walk = part(self.settings.random_walk(0.0).matrix());
            _ = filter.set_random_walk(Noise::covariance(walk));
            Box::new(filter)
        })
    }

    pub(super) fn set_state(&mut self, state: State<f64>) -> Result<(), Error> {
        self.filter.set_estimate(WithIron { state, ..*self.filter.estimate() })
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
        self.watch.update = None;
        match self.watch.sampling.last() {
            None => self.or_undo(|this| this.take_imu(imu, 0.0)),
            // Less than a nanosecond is a repeated stamp, give or take rounding.
            Some(_) if dt < 1e-9 => Ok(()),
            Some(_) => self.or_undo(|this| this.take_imu(imu, dt)),
        }
    }

    /// Takes a magnetic field, in any unit and in the IMU's axes. It may have an offset.
    ///
    /// A field of zero is no sample. Nor is one before the IMU's first, or one that follows
    /// another within 25 ms of the IMU's time.
    ///
    /// # Errors
    /// If the field is not finite, or is stronger than 1e12.
    pub fn update_mag(&mut self, field: &Vector3<f64>) -> Result<(), Error> {
        self.update_mag_after(field, 0.0)
    }

    /// [`update_mag`](Self::update_mag), for a magnetometer with stamps of its own. `lead` is the
    /// sample's stamp less that of the IMU's latest, in seconds. Beyond ±0.1 s it is no sample.
    ///
    /// # Errors
    /// As for `update_mag`, and if `lead` is not finite.
    pub fn update_mag_after(&mut self, field: &Vector3<f64>, lead: f64) -> Result<(), Error> {
        let strength = field.norm();
        require_deviations(&[("the magnetic field's strength", strength)])?;
        require(lead.is_finite(), "the magnetic field's lead", lead, "finite")?;
        self.watch.update = None;
        let is_new = self.watch.since_field >= MEASUREMENT_PERIOD || self.watch.compass.is_none();
        match self.watch.sampling.last() {
            Some(imu) if is_new && strength > WEAKEST_FIELD && lead.abs() <= LONGEST_LEAD => {
                let rate = self.estimate().rate(&imu.gyro);
                self.or_undo(|this| this.take_field(field, &rate, lead))
            }
            _ => Ok(()),
        }
    }

    /// A sample takes several calls of the filter, and one that fails must undo those before it.
    fn or_undo(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.marginal.take();
        let (watch, estimate, covariance) =
            (self.watch, *self.filter.estimate(), self.filter.covariance());
        change(self).or_else(|error| {
            self.watch = watch;
            self.filter.set_estimate(estimate)?;
            self.filter.set_covariance(Noise::covariance(covariance))?;
            Err(error)
        })
    }

    fn take_imu(&mut self, imu: &Imu<f64>, mut dt: f64) -> Result<(), Error> {
        let step = self.watch.sampling.push(imu, dt);
        self.watch.since_field += dt;
        self.watch.clipped = step.clipped;
        self.watch.iron.push_rate(&self.filter.estimate().state.rate(&step.imu.gyro), dt);
        if step.missed_turn > TILT_STD || self.watch.motion.is_lost(&self.settings) {
            let doubt = step.missed_turn.clamp(TILT_STD, HEADING_STD);
            let heading_std = (self.world_covariance().m33 + doubt * doubt).sqrt();
            self.watch.alignment = Some(Alignment::new(self.estimate().attitude, heading_std));
            self.watch.rest.interrupt();
            self.watch.at_rest = false;
            self.watch.iron.interrupt();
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
                let still = self.watch.rest.push_imu(&imu.gyro, &imu.accel, dt);
                self.watch.since_velocity += dt;
                if self.watch.since_velocity < MEASUREMENT_PERIOD {
                    return Ok(());
                }
                let dt = std::mem::take(&mut self.watch.since_velocity);
                self.hold_velocity(dt)?;
                self.measure_bias(still, dt)
            }
        }
    }

    fn predict(&mut self, step: &Step, dt: f64) -> Result<(), Error> {
        let Settings { gyro_noise, gyro_rate_noise, .. } = self.settings;
        let rate = self.estimate().rate(&step.imu.gyro).norm();
        if self.watch.since_velocity == 0.0 {
            self.filter.set_random_walk(self.settings.random_walk(rate))?;
        }
        let gyro = gyro_noise.hypot(gyro_rate_noise * rate);
        let accel = self.watch.motion.accel_noise(&self.settings);
        let noise = Noise::zero()
            .field_axes("gyro", step.gyro_noise.map(|more| gyro.hypot(more)).as_slice())
            .field_axes("accel", step.accel_noise.map(|more| accel.hypot(more)).as_slice());
        self.filter.predict(&step.imu, noise.into_density(), dt)
    }

    pub(super) fn align(&mut self, alignment: Alignment) -> Result<(), Error> {
        self.watch.alignment = Some(alignment);
        match alignment.north() {
            Some(north) => self.place(north * alignment.levelled, TILT_STD, HEADING_STD),
            None => self.place(alignment.levelled, TILT_STD, alignment.heading_std),
        }
    }

    /// Sets the attitude and its standard deviations, and forgets the velocity.
    pub(super) fn place(
        &mut self,
        attitude: SO3<f64>,
        tilt: f64,
        heading: f64,
    ) -> Result<(), Error> {
        self.watch.motion.restart();
        let velocity = Vector3::zeros();
        self.set_state(State { attitude, velocity, ..*self.estimate() })?;
        self.filter.set_field_std("state.velocity", VELOCITY_STD)?;
        self.filter.set_field_std("state.attitude", 0.0)?;

        let up = attitude.inverse() * Vector3::z();
        let vertical = up * up.transpose();
        let block = (Matrix3::identity() - vertical) * tilt.powi(2) + vertical * heading.powi(2);
        let mut covariance = self.filter.covariance();
        covariance.fixed_view_mut::<3, 3>(0, 0).copy_from(&block);
        self.filter.set_covariance(Noise::covariance(covariance))
    }

    /// The attitude's covariance about east, north and up.
    pub(super) fn world_covariance(&self) -> Matrix3<f64> {
        let rotation = self.estimate().attitude.matrix();
        rotation * self.attitude_covariance() * rotation.transpose()
    }
}

pub(super) fn sample_noise(density: f64, dt: f64) -> Noise<Vector3<f64>> {
    Noise::std(density).into_density().sampled(dt)
}
