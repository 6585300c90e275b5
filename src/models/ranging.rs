//! A planar vehicle with odometry, and ranges to beacons in known places.
//!
//! [`Rover`] is the model. [`Localiser`] runs it with noise in physical units, rejects outliers,
//! and recovers when it is lost.
//!
//! ```
//! use eqf::models::ranging::{Localiser, Settings};
//! use eqf::prelude::*;
//!
//! let mut localiser = Localiser::new(SE2::identity(), Settings::default())?;
//! localiser.drive(1.0, 0.0, 0.5)?;
//! let update = localiser.measure(&Vector2::new(4.0, 4.0), 5.0)?;
//!
//! assert!(update.used);
//! assert!((localiser.filter().estimate().pose.translation().x - 1.0).abs() < 1e-6);
//! # Ok::<(), eqf::Error>(())
//! ```

use super::limits::{require_deviations, require_positive};
use crate::error::require;
use crate::prelude::*;
use crate::{Error, Smoothed, Update};

/// The pose of a vehicle, and the calibration of its sensors.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
pub struct Rover<T: Real> {
    /// From the vehicle, with x forward, to the beacons' frame.
    pub pose: SE2<T>,
    /// A measured range over the true one.
    pub range_scale: T,
    /// The turn that the odometry reports when there is none, in rad/s.
    pub turn_bias: T,
    /// The true distance over the reported one, as from a worn wheel.
    pub distance_scale: T,
    /// The true turn over the reported one, as from a wrong track width.
    pub turn_scale: T,
}

impl<T: Real> Dynamics<T> for Rover<T> {
    /// The step's turn in radians, then its metres forward and to the left.
    type Input = Vector3<T>;

    fn step(&self, moved: &Vector3<T>, dt: T) -> Self {
        let turn = moved.x * self.turn_scale - self.turn_bias * dt;
        let arc = Vector3::new(turn, moved.y * self.distance_scale, moved.z);
        Self { pose: self.pose * SE2::exp(&arc), ..*self }
    }
}

/// The range that the vehicle reads to a beacon, `s |p − b|`, in metres.
pub fn range<T: Real>(rover: &Rover<T>, beacon: &Vector2<T>) -> T {
    // A millimetre of height gives the distance a derivative on top of the beacon.
    let squared = (rover.pose.translation() - beacon).norm_squared() + T::lit(1e-6);
    rover.range_scale * squared.sqrt()
}

/// The noise of a [`Localiser`]. Each number is one standard deviation, and a zero for a part of
/// the calibration holds it fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// Of one range, in metres. Default 0.5.
    pub range_std: f64,
    /// The wheels' slip, along and across the path, in metres per √m driven. Default 0.03.
    pub slip: f64,
    /// The heading's random walk, in rad/√s. Default 0.003.
    pub turn_noise: f64,
    /// The turn bias's random walk, in rad/s/√s. Default 1e-4.
    pub turn_bias_walk: f64,
    /// Of the starting position, in metres. Default 0.5.
    pub start_position_std: f64,
    /// Of the starting heading, in radians. Default 0.1.
    pub start_heading_std: f64,
    /// Of the range scale about 1. Default 0.1.
    pub range_scale_std: f64,
    /// Of the turn bias about 0, in rad/s. Default 0.01.
    pub turn_bias_std: f64,
    /// Of the distance scale and the turn scale about 1. Default 0.02.
    pub odometry_scale_std: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            range_std: 0.5,
            slip: 0.03,
            turn_noise: 0.003,
            turn_bias_walk: 1e-4,
            start_position_std: 0.5,
            start_heading_std: 0.1,
            range_scale_std: 0.1,
            turn_bias_std: 0.01,
            odometry_scale_std: 0.02,
        }
    }
}

/// A filter on [`Rover`], for odometry and ranges in the order of time.
#[derive(Clone, Debug)]
pub struct Localiser {
    filter: Smoother<Rover<f64>>,
    /// If it is recording, the filters that were given up as lost.
    earlier: Option<Vec<Smoother<Rover<f64>>>>,
    settings: Settings,
    /// By how many the rejected ranges have lately outnumbered the accepted ones.
    doubt: u32,
}

// The methods are `inline` so that the filter is compiled only into programs that use it.
impl Localiser {
    /// One faulty beacon cannot outvote the others, but a wrong pose soon does.
    const LOST: u32 = 8;

    /// Starts from a pose, with sensors that are taken to be calibrated until the data disagree.
    ///
    /// # Errors
    /// If the pose is not finite, or a setting is negative or not finite.
    #[inline]
    pub fn new(start: SE2<f64>, settings: Settings) -> Result<Self, Error> {
        require_positive("`range_std`", settings.range_std)?;
        require_deviations(&[
            ("`slip`", settings.slip),
            ("`turn_noise`", settings.turn_noise),
            ("`turn_bias_walk`", settings.turn_bias_walk),
            ("`start_position_std`", settings.start_position_std),
            ("`start_heading_std`", settings.start_heading_std),
            ("`range_scale_std`", settings.range_scale_std),
            ("`turn_bias_std`", settings.turn_bias_std),
            ("`odometry_scale_std`", settings.odometry_scale_std),
        ])?;
        let filter = Smoother::new(start_at(start, &settings)?).keep_last(0);
        Ok(Self { filter, earlier: None, settings, doubt: 0 })
    }

    /// A localiser that also records its run for [`smooth`](Self::smooth).
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    #[inline]
    pub fn recording(start: SE2<f64>, settings: Settings) -> Result<Self, Error> {
        let plain = Self::new(start, settings)?;
        Ok(Self { filter: plain.filter.keep_last(usize::MAX), earlier: Some(Vec::new()), ..plain })
    }

    /// The estimate at the start and after each [`drive`](Self::drive), given the later ranges too,
    /// as far as the next time that it was lost. It is empty unless the localiser is
    /// [`recording`](Self::recording).
    ///
    /// # Errors
    /// If the smoother overflows.
    #[inline]
    pub fn smooth(&self) -> Result<Vec<Smoothed<Rover<f64>>>, Error> {
        let mut track = Vec::new();
        for run in self.earlier.iter().flat_map(|earlier| earlier.iter().chain([&self.filter])) {
            // A run starts at the time at which the one before ended.
            track.pop();
            track.extend(run.smooth()?);
        }
        Ok(track)
    }

    /// The filter, for its estimate and covariance.
    pub fn filter(&self) -> &Eqf<Rover<f64>> {
        &self.filter
    }

    /// Moves `distance` metres forward while turning `turn` radians to the left, in `dt` seconds.
    ///
    /// The noise grows with distance and time, so a step may be split where a range falls.
    ///
    /// # Errors
    /// If an argument is not finite, or `dt` is negative. The localiser is then unchanged.
    #[inline]
    pub fn drive(&mut self, distance: f64, turn: f64, dt: f64) -> Result<(), Error> {
        require(distance.is_finite(), "the distance", distance, "finite")?;
        require(turn.is_finite(), "the turn", turn, "finite")?;
        require_deviations(&[("the time step", dt)])?;
        let slip = self.settings.slip * distance.abs().sqrt();
        let noise = Noise::axes(Vector3::new(self.settings.turn_noise * dt.sqrt(), slip, slip));
        self.filter.predict(&Vector3::new(turn, distance, 0.0), noise, dt)
    }

    /// Corrects the estimate with a range in metres, unless that is an outlier.
    ///
    /// When most ranges have been rejected for a while, the filter is the one at fault. It then
    /// forgets its heading and calibration, and doubts its position by the size of the residual.
    ///
    /// # Errors
    /// If an argument is not finite. The localiser is then unchanged.
    #[inline]
    pub fn measure(&mut self, beacon: &Vector2<f64>, measured: f64) -> Result<Update<f64>, Error> {
        for coordinate in [beacon.x, beacon.y] {
            require(coordinate.is_finite(), "the beacon's position", coordinate, "finite")?;
        }
        let update = self.filter.update_with(
            |rover| range(rover, &beacon.map(Real::lit)),
            &measured,
            Noise::std(self.settings.range_std),
            UpdateOptions::new().gate(0.9999).huber(2.5),
        )?;
        self.doubt = if update.used { self.doubt.saturating_sub(1) } else { self.doubt + 1 };
        if self.doubt >= Self::LOST {
            let start_position_std = update.residual.x.abs().min(1e3);
            let wide = Settings { start_position_std, start_heading_std: 1.5, ..self.settings };
            let fresh = Smoother::new(start_at(self.filter.estimate().pose, &wide)?);
            match &mut self.earlier {
                Some(earlier) => earlier.push(std::mem::replace(&mut self.filter, fresh)),
                None => self.filter = fresh.keep_last(0),
            }
            self.doubt = 0;
        }
        Ok(update)
    }
}

#[inline]
fn start_at(pose: SE2<f64>, settings: &Settings) -> Result<Eqf<Rover<f64>>, Error> {
    let guess =
        Rover { pose, range_scale: 1.0, turn_bias: 0.0, distance_scale: 1.0, turn_scale: 1.0 };
    let prior = Noise::zero()
        .field("pose.rotation", settings.start_heading_std)
        .field("pose.translation", settings.start_position_std)
        .field("range_scale", settings.range_scale_std)
        .field("turn_bias", settings.turn_bias_std)
        .field("distance_scale", settings.odometry_scale_std)
        .field("turn_scale", settings.odometry_scale_std);
    let mut filter = Eqf::new(guess, prior)?;
    filter.set_random_walk(Noise::zero().field("turn_bias", settings.turn_bias_walk))?;
    Ok(filter)
}
