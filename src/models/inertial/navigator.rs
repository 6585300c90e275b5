//! The navigator as its user sees it.

use std::marker::PhantomData;

use super::history::History;
use super::pilot::Pilot;
use super::{FixInnovation, GnssFix, Imu, Settings, Solution, Summary, Symmetry};
use crate::error::{Error, require};
use crate::geodesy::LocalFrame;
use crate::models::limits::require_within;
use crate::prelude::*;

/// Inertial navigation with position fixes, under the symmetry `S`.
///
/// It needs no initial state. It is causal, and its memory is bounded. Times are in seconds. A
/// reading that is ahead of the IMU waits for it, and one that is up to 0.5 s behind is still used.
/// See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct Navigator<S: Symmetry> {
    pilot: Pilot,
    symmetry: PhantomData<S>,
}

impl<S: Symmetry> Navigator<S> {
    /// A navigator that has seen nothing.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        Ok(Self { pilot: Pilot::new(settings, S::engine()), symmetry: PhantomData })
    }

    /// A navigator that also records its run for [`smooth`](Self::smooth), in under 1 kB a sample.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn recording(settings: Settings) -> Result<Self, Error> {
        let mut navigator = Self::new(settings)?;
        navigator.pilot.history = Some(History::default());
        Ok(navigator)
    }

    /// Says that positions are in this frame on the Earth. The navigator then knows gravity, which
    /// way is up, and how the Earth turns, however far it travels. Without a frame the Earth is flat
    /// and still, with z up. Call it before the first fix.
    pub fn set_frame(&mut self, frame: LocalFrame) {
        self.pilot.frame = Some(frame);
    }

    /// Takes the antenna's position at a time, in metres. It is [`push_gnss`](Self::push_gnss) for
    /// a fix of which nothing else is known.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_fix(&mut self, time: f64, position: &Vector3<f64>) -> Result<(), Error> {
        self.push_gnss(time, &GnssFix::new(*position))
    }

    /// Takes a fix, which the filters use at their next step. A second with the same time is skipped.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_gnss(&mut self, time: f64, fix: &GnssFix) -> Result<(), Error> {
        fix.check()?;
        let overflowed = self.pilot.fixes.push(time, *fix, "the fix's time")?;
        self.pilot.summary.skipped_fixes += u64::from(overflowed);
        Ok(())
    }

    /// Takes the vehicle's speed by its wheels, in m/s and negative in reverse. It is ignored if
    /// [`Settings::detect_wheels`] is off.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_wheel_speed(&mut self, time: f64, speed: f64) -> Result<(), Error> {
        require(speed.abs() <= 1e4, "the wheels' speed", speed, "within ±1e4 m/s")?;
        self.pilot.speeds.push(time, speed, "the speed's time").map(drop)
    }

    /// Takes a barometer's altitude in metres, above any level.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_altitude(&mut self, time: f64, altitude: f64) -> Result<(), Error> {
        require(altitude.abs() <= 1e6, "the altitude", altitude, "within ±1e6 m")?;
        self.pilot.altitudes.push(time, altitude, "the altitude's time").map(drop)
    }

    /// Takes a magnetometer's reading, in µT along the IMU's axes.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_magnetic_field(&mut self, time: f64, field: &Vector3<f64>) -> Result<(), Error> {
        require_within(field, 1e9, "the magnetic field", "within ±1e9 µT")?;
        self.pilot.fields.push(time, *field, "the field's time").map(drop)
    }

    /// Takes the sample that covers the step from the previous sample's time to `time`. One with
    /// the same time covers nothing.
    ///
    /// # Errors
    /// If time runs backwards, or a number is not finite or is beyond all reason. The navigator is
    /// then unchanged.
    pub fn push_imu(&mut self, time: f64, imu: &Imu<f64>) -> Result<(), Error> {
        require(time.is_finite(), "the sample's time", time, "finite")?;
        require_within(&imu.gyro, 1e4, "the angular rate", "within ±1e4 rad/s")?;
        require_within(&imu.accel, 1e6, "the specific force", "within ±1e6 m/s²")?;
        let elapsed = self.pilot.now.map_or(f64::INFINITY, |before| time - before);
        require(elapsed >= 0.0, "the time since the previous sample", elapsed, "at least 0")?;
        self.pilot.advance(time, elapsed, imu);
        Ok(())
    }

    /// The estimate at the latest sample, or `None` until there has been a sample and a fix.
    pub fn solution(&self) -> Option<Solution> {
        self.pilot.solution()
    }

    /// How well the fixes were foreseen that the latest [`push_imu`](Self::push_imu) brought to the
    /// filters, whether they were used or rejected.
    pub fn innovations(&self) -> &[FixInnovation] {
        &self.pilot.innovations
    }

    /// The estimate at every recorded sample, given the later data too. It is empty unless the
    /// navigator is [`recording`](Self::recording).
    ///
    /// The hypothesis that leads at the end is run again, and smoothed. To bound the memory, a
    /// sample may see no more than the 100 s that follow it.
    ///
    /// # Errors
    /// If the smoother overflows.
    pub fn smooth(&self) -> Result<Vec<Option<Solution>>, Error> {
        self.pilot.smooth()
    }

    /// Counts of what has happened so far.
    pub fn summary(&self) -> Summary {
        self.pilot.summary()
    }
}
