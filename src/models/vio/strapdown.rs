//! Sums up the IMU's samples between two images, so that the landmarks are moved once an image.

use super::{Rig, Stride};
use crate::models::inertial::Imu;
use crate::prelude::*;

/// A step ends after so many seconds or radians. Its derivatives take the motion to be steady.
const LONGEST: f64 = 0.1;
const WIDEST: f64 = 0.3;

/// A sample says nothing of the motion more than this many seconds before it.
const SAMPLE_REACH: f64 = 0.02;
/// How fast the rate and the force may change unseen beyond that, in rad/s² and m/s³.
const UNSEEN_CHANGE: Vector2<f64> = Vector2::new(1.0, 5.0);
/// Neither keeps changing one way for longer than this many seconds.
const LONGEST_CHANGE: f64 = 0.5;

/// One step of the filter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub stride: Stride<f64>,
    pub dt: f64,
    /// The squared noise densities of what a gap in the samples hides.
    pub unseen: Vector2<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Strapdown {
    /// A rig with no biases that fell freely from rest, and felt the same.
    motion: Rig<f64>,
    seconds: f64,
    unseen: Vector2<f64>,
}

/// A rig at the origin that has neither speed nor biases.
pub(super) fn at_rest(camera: SE3<f64>, gravity: f64) -> Rig<f64> {
    let [velocity, position, gyro_bias, accel_bias] = [Vector3::zeros(); 4];
    Rig { attitude: SO3::identity(), velocity, position, gyro_bias, accel_bias, camera, gravity }
}

impl Strapdown {
    pub fn new() -> Self {
        Self { motion: at_rest(SE3::identity(), 0.0), seconds: 0.0, unseen: Vector2::zeros() }
    }

    /// Adds `dt` seconds of a sample that came `period` after the one before. Returns the step, if
    /// that is long enough.
    pub fn add(&mut self, &Imu { gyro, accel }: &Imu<f64>, dt: f64, period: f64) -> Option<Leg> {
        self.motion = self.motion.step(&Stride { gyro, accel, sway: Vector3::zeros() }, dt);
        self.seconds += dt;
        let change = UNSEEN_CHANGE * (period - SAMPLE_REACH).clamp(0.0, LONGEST_CHANGE);
        self.unseen += change.component_mul(&change) * period * dt;
        let is_full = self.seconds > LONGEST || self.motion.attitude.log().norm() > WIDEST;
        if is_full { self.take() } else { None }
    }

    /// The one step that does what all the samples did, if any time has passed.
    pub fn leg(&self) -> Option<Leg> {
        let (Rig { attitude, velocity, position, .. }, dt) = (self.motion, self.seconds);
        let turn = attitude.log();
        let back = SO3::exp(&(turn * -0.5));
        let sway = back * (position - velocity * (dt / 2.0));
        let stride = Stride { gyro: turn / dt, accel: back * velocity / dt, sway };
        (dt > 1e-12).then(|| Leg { stride, dt, unseen: self.unseen / dt })
    }

    /// That step. The next one starts here.
    pub fn take(&mut self) -> Option<Leg> {
        std::mem::replace(self, Self::new()).leg()
    }
}
