//! The odometer: it checks its samples, starts itself, and starts again when it is lost.

use std::collections::BTreeMap;

use super::history::{History, MEMORY};
use super::strapdown::{Leg, Strapdown, at_rest};
use super::tracking::Tracking;
use super::{Rig, ScenePoint, VioSettings, start};
use crate::error::{Error, require};
use crate::filter::sense;
use crate::models::inertial::Imu;
use crate::models::limits::require_within;
use crate::prelude::*;
use crate::{BatchUpdate, Covariance};

/// Seconds between two attempts to start.
const RETRY: f64 = 0.24;
/// The filter is lost when images have disagreed with it for so many seconds.
const PATIENCE: f64 = 1.5;
/// It is also lost when blindness has left its velocity this uncertain, in scene depths a second.
const ADRIFT: f64 = 0.1;
/// Or when the accelerometer's bias is this many times what it may be. A wrong scale ends up there.
const ABSURD: f64 = 15.0;

/// Visual-inertial odometry from an IMU and one camera's feature tracks.
///
/// Give it the samples and the images in the order of time. It starts by itself, at rest or on the
/// move. The world's z points up, and its origin and heading are those of the start. A call that is
/// refused changes nothing. `docs/vio.md` is its guide.
#[derive(Clone, Debug)]
pub struct Odometer {
    settings: VioSettings,
    camera: SE3<f64>,
    strapdown: Strapdown,
    history: History,
    tracking: Option<Tracking>,
    /// When to try to start, while there is no filter or it is lost.
    next_attempt: Option<f64>,
    /// When an image last agreed with the filter, and when images began to disagree.
    agreed: f64,
    disagreeing: Option<f64>,
}

/// What became of an image.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImageUpdate {
    /// The features that were landmarks, in the order of the update's measurements.
    pub features: Vec<u64>,
    /// Their update, once the odometer has started.
    pub update: Option<BatchUpdate<f64>>,
    /// How the odometer started, if it did so with this image.
    pub started: Option<Onset>,
}

/// How an [`Odometer`] started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Onset {
    /// The picture stood still.
    AtRest,
    /// The first images gave its velocity.
    Moving,
    /// It had been lost. Its position and heading go on from the lost filter's, and may be far off.
    Again,
}

/// A landmark in the world.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MappedFeature {
    /// The feature's id.
    pub feature: u64,
    /// In metres.
    pub position: Vector3<f64>,
    /// Of the position, with the rig's own uncertainty.
    pub covariance: Matrix3<f64>,
    /// The standard deviation of its distance from the camera, as a fraction of that distance.
    pub depth_spread: f64,
}

impl Odometer {
    /// An odometer whose camera has about this pose in the IMU's frame.
    ///
    /// # Errors
    /// If a setting is out of range, or the pose is not finite.
    pub fn new(camera: SE3<f64>, settings: VioSettings) -> Result<Self, Error> {
        settings.check()?;
        require_within(&camera.rotation().log(), 4.0, "the camera's rotation", "finite")?;
        require_within(&camera.translation(), 100.0, "the camera's position", "within 100 m")?;
        Ok(Self {
            settings,
            camera,
            strapdown: Strapdown::new(),
            history: History::default(),
            tracking: None,
            next_attempt: Some(0.0),
            agreed: 0.0,
            disagreeing: None,
        })
    }

    /// Takes a sample of the IMU that covers the last `dt` seconds.
    ///
    /// # Errors
    /// If the sample or the time is not finite or is out of range.
    pub fn imu(&mut self, sample: &Imu<f64>, dt: f64) -> Result<(), Error> {
        self.imu_part(sample, dt, dt)
    }

    /// Takes `dt` of the `period` seconds that a sample covers. Use it on either side of an image
    /// that falls between two samples. A long period is a gap, and widens the uncertainty.
    ///
    /// # Errors
    /// As for [`imu`](Self::imu).
    pub fn imu_part(&mut self, sample: &Imu<f64>, dt: f64, period: f64) -> Result<(), Error> {
        require_within(&sample.gyro, 1e3, "the angular rate", "within 1,000 rad/s")?;
        require_within(&sample.accel, 1e4, "the specific force", "within 10,000 m/s²")?;
        require((0.0..=1e6).contains(&period), "the time step", period, "from 0 to 1e6 s")?;
        require(
            (0.0..=period).contains(&dt),
            "the part of the time step",
            dt,
            "from 0 to all of it",
        )?;
        self.strapdown.add(sample, dt, period).map_or(Ok(()), |leg| self.travel(leg))
    }

    /// Takes the features of an image that was taken now: each one's id, and its undistorted image
    /// coordinates x/z and y/z.
    ///
    /// # Errors
    /// If an id is repeated, or a coordinate is not finite or is so large that it must be in pixels.
    pub fn image(&mut self, features: &[(u64, Vector2<f64>)]) -> Result<ImageUpdate, Error> {
        let mut by_id = BTreeMap::new();
        for &(id, seen) in features {
            let expected = "within 20: it is x/z or y/z, so from pixels take the principal point \
                            and divide by the focal length";
            require_within(&seen.push(0.0), 20.0, "an image coordinate", expected)?;
            if by_id.insert(id, seen).is_some() {
                return Err(Error::RepeatedKey { key: id.to_string() });
            }
        }
        let mut report = ImageUpdate::default();
        if features.is_empty() {
            return Ok(report);
        }
        self.strapdown.take().map_or(Ok(()), |leg| self.travel(leg))?;
        let mut viewpoint = SE3::identity();
        if let Some(tracking) = &mut self.tracking {
            viewpoint = tracking.viewpoint;
            let (seen, update) = tracking.update(&by_id, &self.settings)?;
            self.judge(&update, features.len());
            (report.features, report.update) = (seen, Some(update));
        }
        let memory = if self.next_attempt.is_some() { start::LONGEST } else { MEMORY };
        self.history.push(viewpoint, by_id, memory);
        if self.next_attempt.is_some_and(|time| self.history.now >= time)
            && self.history.span() >= RETRY
        {
            self.next_attempt = Some(self.history.now + RETRY);
            report.started = self.start();
        }
        if let Some(tracking) = &mut self.tracking {
            let still = self.history.stillness(self.settings.feature_std, tracking.depth);
            still.map_or(Ok(()), |speed_std| tracking.hold_still(speed_std))?;
            tracking.admit(&self.history, &self.settings)?;
        }
        Ok(report)
    }

    /// The estimate at the latest sample, once the odometer has started.
    pub fn estimate(&self) -> Option<Rig<f64>> {
        let rig = self.filter()?.core();
        Some(self.strapdown.leg().map_or(*rig, |leg| rig.step(&leg.stride, leg.dt)))
    }

    /// Whether it waits to start again, because the images have disagreed with it or it was blind
    /// for long. Its estimate goes on meanwhile, but is not to be trusted.
    pub fn is_lost(&self) -> bool {
        self.tracking.is_some() && self.next_attempt.is_some()
    }

    /// The rig's covariance at the latest image, or at most 0.1 s ago.
    pub fn covariance(&self) -> Option<Covariance<Rig<f64>>> {
        Some(self.filter()?.core_covariance())
    }

    /// The filter as of that time, with its landmarks in the camera's frame.
    pub fn filter(&self) -> Option<&GrowingEqf<u64, ScenePoint<f64>>> {
        self.tracking.as_ref().map(|tracking| &tracking.filter)
    }

    /// The landmarks that the filter holds now, in the world.
    pub fn map(&self) -> Vec<MappedFeature> {
        const RIG: usize = Rig::<f64>::DIM;
        type Both = (Rig<f64>, ScenePoint<f64>);
        let Some(filter) = self.filter() else { return Vec::new() };
        let sigma = filter.covariance();
        let place = |(slot, (&feature, point)): (usize, (&u64, &ScenePoint<f64>))| {
            let at = |i: usize| if i < RIG { i } else { i + 3 * slot };
            let joint = Covariance::<Both>::from_fn(|i, j| sigma[(at(i), at(j))]);
            let both = (&(*filter.core(), *point), 0, &(|i| joint[(i, i)].sqrt()) as _);
            let world = sense::<Both, Vector3<f64>>(both, &|(rig, point)| {
                rig.viewpoint().transform(&point.position)
            });
            let (position, slope) = world.ok().map(|world| (world.value, world.matrix))?;
            let depth_spread =
                joint.fixed_view::<3, 3>(RIG, RIG).trace().sqrt() / point.position.norm();
            Some(MappedFeature {
                feature,
                position,
                covariance: slope * joint * slope.transpose(),
                depth_spread,
            })
        };
        filter.items().enumerate().filter_map(place).collect()
    }

    fn travel(&mut self, leg: Leg) -> Result<(), Error> {
        self.tracking.iter_mut().try_for_each(|tracking| tracking.travel(&leg, &self.settings))?;
        self.history.travel(leg);
        Ok(())
    }

    /// Asks for a new start if the filter is lost. The filter runs on until there is one.
    fn judge(&mut self, update: &BatchUpdate<f64>, features: usize) {
        let (now, used) = (self.history.now, update.degrees_of_freedom / 2);
        let is_adrift = |tracking: &Tracking| tracking.spread("velocity") > ADRIFT * tracking.depth;
        let was_blind = self.history.since(self.agreed) > MEMORY
            && self.tracking.as_ref().is_some_and(is_adrift);
        if 2 * used > update.weights.len() && 4 * used >= features.min(self.settings.max_landmarks)
        {
            (self.agreed, self.disagreeing) = (now, None);
        }
        let since = if self.agreed < now { *self.disagreeing.get_or_insert(now) } else { now };
        let VioSettings { accel_bias_std, accel_bias_walk, .. } = self.settings;
        let limit = ABSURD * accel_bias_std.hypot(accel_bias_walk * now.sqrt());
        let is_absurd = self.filter().is_some_and(|filter| filter.core().accel_bias.norm() > limit);
        if was_blind || is_absurd || self.history.since(since) > PATIENCE {
            self.next_attempt.get_or_insert(now);
        }
    }

    fn start(&mut self) -> Option<Onset> {
        let (lost, settings) = (self.filter().cloned(), &self.settings);
        // A lost filter's calibration may be what it got wrong.
        let attitude = lost.as_ref().map_or(SO3::identity(), |lost| lost.core().attitude);
        let guess = Rig { attitude, ..at_rest(self.camera, settings.gravity) };
        let start = start::fit(&self.history, &guess, settings)?;
        let mut history = self.history.clone();
        let mut tracking = Tracking::new(&start, &mut history, settings).ok()?;
        tracking.anchor(lost.as_ref(), settings).ok()?;
        (self.agreed, self.disagreeing, self.next_attempt) = (history.now, None, None);
        (self.tracking, self.history) = (Some(tracking), history);
        let first = if start.at_rest { Onset::AtRest } else { Onset::Moving };
        Some(if lost.is_some() { Onset::Again } else { first })
    }
}
