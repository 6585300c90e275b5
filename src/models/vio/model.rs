//! The declaration: the core, a landmark, how both move, and what the camera sees.

use crate::prelude::*;

/// An IMU with a camera fixed to it. This is the core of the filter.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
pub struct Rig<T: Real> {
    /// From the IMU's axes to the world's, whose z points up.
    pub attitude: SO3<T>,
    /// In the world, in m/s.
    #[eqf(world = attitude)]
    pub velocity: Vector3<T>,
    /// Of the IMU in the world, in metres.
    #[eqf(world = attitude)]
    pub position: Vector3<T>,
    /// In rad/s.
    pub gyro_bias: Vector3<T>,
    /// In m/s².
    pub accel_bias: Vector3<T>,
    /// From the camera's frame to the IMU's. The camera looks along its z.
    pub camera: SE3<T>,
    /// In m/s², along −z.
    #[eqf(constant)]
    pub gravity: T,
}

/// What the IMU felt over one step, which may sum up many of its samples.
#[derive(Clone, Copy, Debug, PartialEq, Manifold)]
pub struct Stride<T: Real> {
    /// The steady rate that makes the step's turn, in rad/s.
    pub gyro: Vector3<T>,
    /// The mean specific force, in the axes of the step's middle, in m/s².
    pub accel: Vector3<T>,
    /// How much farther the IMU went than a steady force would take it, in metres along those
    /// axes. It is zero for a single sample.
    #[eqf(constant)]
    pub sway: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Rig<T> {
    type Input = Stride<T>;

    fn step(&self, stride: &Stride<T>, dt: T) -> Self {
        let half = dt * T::lit(0.5);
        let half_turn = SO3::exp(&((stride.gyro - self.gyro_bias) * half));
        let midway = self.attitude * half_turn;
        let accel = midway * (stride.accel - self.accel_bias) - Vector3::z() * self.gravity;
        Self {
            attitude: midway * half_turn,
            velocity: self.velocity + accel * dt,
            position: self.position + (self.velocity + accel * half) * dt + midway * stride.sway,
            ..*self
        }
    }
}

impl<T: Real> Rig<T> {
    /// From the camera's frame to the world's.
    pub fn viewpoint(&self) -> SE3<T> {
        SE3::new(self.attitude, self.position) * self.camera
    }
}

/// A landmark: a point that stands still in the world, and so moves in the camera's frame.
#[derive(Clone, Copy, Debug, PartialEq, Item)]
#[eqf(core = Rig, step = ScenePoint::step)]
pub struct ScenePoint<T: Real> {
    /// In the camera's frame, in metres.
    #[eqf(polar)]
    pub position: Vector3<T>,
}

impl<T: Real> ScenePoint<T> {
    /// Where it is after the rig has moved.
    pub fn step(&self, before: &Rig<T>, after: &Rig<T>, _: T) -> Self {
        let world = before.viewpoint().transform(&self.position);
        Self { position: after.viewpoint().inverse().transform(&world) }
    }

    /// What the camera measures: the undistorted image coordinates x/z and y/z.
    pub fn image(&self) -> Vector2<T> {
        self.position.xy() / self.position.z
    }

    /// The point with the image coordinates and the depth z that `seen` lists.
    pub fn from_image(seen: &Vector3<T>) -> Self {
        Self { position: seen.xy().push(T::one()) * seen.z }
    }
}
