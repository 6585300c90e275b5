//! Whether the vehicle may be standing still: the IMU is calm, and nothing else shows motion.

use super::event::Fix;
use super::stepper::Stretch;
use crate::prelude::*;
use crate::sensors::{RestDetector, RestLimits};

/// A car may pull away as gently as this, in m/s².
const GENTLEST: f64 = 0.2;
/// Wheels that are faster than this turn, in m/s.
const TURNING: f64 = 0.02;
/// A receiver at rest wanders less far than this, in metres, or more slowly than this, in m/s.
const FURTHEST: f64 = 3.0;
const FASTEST: f64 = 0.15;
/// Once the fixes have borne a rest out, only an IMU that stays calm while the vehicle pulls away
/// could hide its end. That is so rare that they must then stray this many times as far.
const BORNE_OUT: f64 = 3.0;
/// A fix that shows motion by itself ends the rest for this many seconds.
const PAUSE: f64 = 1.5;

/// Where the fixes were some seconds ago, and how far they may stray from there at rest.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    position: Vector3<f64>,
    seconds: f64,
    reach: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Rest {
    detector: RestDetector,
    is_calm: bool,
    anchor: Option<Anchor>,
    /// Whether the fixes show that this calm is a steady motion.
    is_gliding: bool,
    /// Whether they have shown that it is none.
    is_borne_out: bool,
    /// Whether the filters have taken it for a rest.
    pub was_believed: bool,
    paused_for: f64,
}

impl Rest {
    pub fn new() -> Self {
        let detector = RestDetector::new(RestLimits { force: GENTLEST, ..RestLimits::default() });
        Self {
            detector,
            is_calm: false,
            anchor: None,
            is_gliding: false,
            is_borne_out: false,
            was_believed: false,
            paused_for: 0.0,
        }
    }

    pub fn step(&mut self, stretch: &Stretch, wheel_speed: Option<f64>) -> bool {
        if wheel_speed.is_some_and(|speed| speed.abs() > TURNING) {
            self.detector.interrupt();
        }
        let Stretch { imu, dt, .. } = stretch;
        self.is_calm = self.detector.push_imu(&imu.gyro, &imu.accel, *dt).is_some();
        self.is_gliding &= self.is_calm;
        self.is_borne_out &= self.is_calm;
        self.was_believed &= self.is_calm;
        self.paused_for -= dt;
        self.anchor = self
            .anchor
            .filter(|_| self.is_calm)
            .map(|it| Anchor { seconds: it.seconds + dt, ..it });
        self.is_calm && !self.is_gliding && self.paused_for <= 0.0
    }

    /// Whether the filters have been misled by a steady motion. It says so once.
    pub fn take_mistake(&mut self) -> bool {
        self.is_gliding && std::mem::take(&mut self.was_believed)
    }

    pub fn fix(&mut self, fix: &Fix, was_foreseen: bool) {
        if !self.is_calm {
            return;
        }
        let is_moving = |[velocity, std]: [Vector3<f64>; 2]| {
            velocity.xy().norm() > 4.0 * std.xy().norm() + FASTEST
        };
        if !(was_foreseen || self.is_borne_out) || fix.velocity.is_some_and(is_moving) {
            self.paused_for = PAUSE;
        }
        let reach = FURTHEST + 4.0 * fix.scatter.xy().norm();
        let here = Anchor { position: fix.position, seconds: 0.0, reach };
        let Anchor { position, seconds, reach } = *self.anchor.get_or_insert(here);
        let moved = fix.place.resolve(&(fix.position - position)).xy().norm();
        let furthest = if self.is_borne_out { BORNE_OUT * reach } else { reach };
        if moved > furthest || FASTEST * seconds > reach {
            self.is_gliding = moved > furthest;
            self.is_borne_out = !self.is_gliding && self.paused_for <= 0.0;
            self.anchor = Some(here);
        }
    }
}
