//! The declaration of a map that grows.

use crate::prelude::*;

/// A planar robot, and the calibration of its odometry.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Robot<T: Real> {
    /// From the robot, with x forward, to the map.
    pub pose: SE2<T>,
    /// The true distance over the reported one, as from a worn wheel.
    pub distance_scale: T,
    /// The true turn over the reported one, as from a wrong track width.
    pub turn_scale: T,
    /// The turn that the odometry misses, in radians for each metre, as from unequal wheels.
    pub veer: T,
}

impl<T: Real> Robot<T> {
    /// A robot whose odometry is right.
    pub fn at(pose: SE2<T>) -> Self {
        Self { pose, distance_scale: T::one(), turn_scale: T::one(), veer: T::zero() }
    }
}

impl<T: Real> Dynamics<T> for Robot<T> {
    /// The step's metres forward and to the left, along the axes at its start, and then its turn.
    type Input = Vector3<T>;

    fn step(&self, moved: &Vector3<T>, _dt: T) -> Self {
        let turn = SO2::from_angle(moved.z * self.turn_scale + moved.x * self.veer);
        Self { pose: self.pose * SE2::new(turn, moved.xy() * self.distance_scale), ..*self }
    }
}

/// A landmark. A turn of the robot's error turns its error too, as in the invariant EKF.
#[derive(Clone, Copy, Debug, PartialEq, Item)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[eqf(core = Robot)]
pub struct MapPoint<T: Real> {
    /// Metres, in the map.
    #[eqf(world = pose)]
    pub position: Vector2<T>,
}

/// The sensor: where the robot sees a landmark, in metres forward and to the left.
pub fn sight<T: Real>(robot: &Robot<T>, [point]: &[MapPoint<T>; 1]) -> Vector2<T> {
    super::relative_position(&robot.pose, &point.position)
}

/// Its inverse: the landmark that is seen there.
pub fn place<T: Real>(robot: &Robot<T>, seen: &Vector2<T>) -> MapPoint<T> {
    MapPoint { position: robot.pose.transform(seen) }
}
