//! Planar SLAM.
//!
//! [`Robot`] and [`MapPoint`] declare a map that grows, and [`Mapper`] runs it, whether or not the
//! landmarks have names.
//!
//! [`Invariant`] and [`Classical`] have `N` landmarks in an array, and differ only in their
//! symmetry. Nothing a robot sees tells it how the whole map is turned. The invariant filter knows
//! that, while the classical EKF comes to believe that it has measured it.
//!
//! [`Invariant`] has [`Reset::None`] by default. The other resets move each landmark's error by its
//! own correction, which lets some of the same false information back in.
//!
//! ```
//! use eqf::models::slam::{self, Invariant};
//! use eqf::prelude::*;
//!
//! // The start defines the map's frame, so it is known exactly.
//! let start = Invariant { pose: SE2::identity(), landmarks: [Vector2::zeros(); 3] };
//! let mut filter = Eqf::<Invariant<f64, 3>>::new(start, Noise::zero())?;
//!
//! // The first sighting of landmark 1: a wide prior about where it appears to be.
//! let seen = Vector2::new(4.0, 2.0);
//! let mut state = *filter.estimate();
//! state.landmarks[1] = state.pose.transform(&seen);
//! filter.set_estimate(state)?;
//! filter.set_field_std("landmarks[1]", 1000.0)?;
//! filter.update(|x| slam::relative_position(&x.pose, &x.landmarks[1]), &seen, Noise::std(0.1))?;
//!
//! filter.predict(&Vector3::new(0.0, 1.0, 0.0), Noise::std(0.05), 1.0)?;
//! let (range, bearing) = (13.0_f64.sqrt(), SO2::from_angle(2.0_f64.atan2(3.0)));
//! let update = filter.update(
//!     |x| slam::range_and_bearing(&x.pose, &x.landmarks[1]),
//!     &(range, bearing),
//!     Noise::axes(Vector2::new(0.1, 0.02)),
//! )?;
//! assert!(update.nis < 1e-12);
//! # Ok::<(), eqf::Error>(())
//! ```

mod growing;
mod hypothesis;
mod mapper;
mod settings;

pub use growing::{MapPoint, Robot, place, sight};
pub use mapper::Mapper;
pub use settings::MapperSettings;

use crate::prelude::*;

/// The invariant EKF's declaration: a turn of the robot's error turns the landmarks' errors with
/// it. Its group is SE₁₊ₙ(2).
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
#[eqf(reset = none)]
pub struct Invariant<T: Real, const N: usize> {
    /// From the robot to the map.
    pub pose: SE2<T>,
    /// Metres, in the map.
    #[eqf(world = pose)]
    pub landmarks: [Vector2<T>; N],
}

impl<T: Real, const N: usize> Dynamics<T> for Invariant<T, N> {
    /// The turn rate in rad/s, then the speeds forward and to the left in m/s.
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        Self { pose: self.pose * SE2::exp(&(twist * dt)), ..*self }
    }
}

/// The classical EKF's declaration, for comparison: every error is added on its own.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
pub struct Classical<T: Real, const N: usize> {
    /// From the robot's axes to the map's.
    pub heading: SO2<T>,
    /// Metres, in the map.
    pub position: Vector2<T>,
    /// Metres, in the map.
    pub landmarks: [Vector2<T>; N],
}

impl<T: Real, const N: usize> Classical<T, N> {
    /// The transform from the robot to the map.
    pub fn pose(&self) -> SE2<T> {
        SE2::new(self.heading, self.position)
    }
}

impl<T: Real, const N: usize> From<Invariant<T, N>> for Classical<T, N> {
    fn from(Invariant { pose, landmarks }: Invariant<T, N>) -> Self {
        Self { heading: pose.rotation(), position: pose.translation(), landmarks }
    }
}

impl<T: Real, const N: usize> From<Classical<T, N>> for Invariant<T, N> {
    fn from(state: Classical<T, N>) -> Self {
        Self { pose: state.pose(), landmarks: state.landmarks }
    }
}

impl<T: Real, const N: usize> Dynamics<T> for Classical<T, N> {
    /// As for [`Invariant`].
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        Invariant::from(*self).step(twist, dt).into()
    }
}

/// A landmark in the robot's axes, `Rᵀ (l − p)`, in metres.
pub fn relative_position<T: Real>(pose: &SE2<T>, landmark: &Vector2<T>) -> Vector2<T> {
    pose.rotation().inverse() * (landmark - pose.translation())
}

/// A landmark's distance in metres, and its angle to the left of straight ahead.
pub fn range_and_bearing<T: Real>(pose: &SE2<T>, landmark: &Vector2<T>) -> (T, SO2<T>) {
    let seen = relative_position(pose, landmark);
    (seen.norm(), SO2::from_angle(seen.y.atan2(seen.x)))
}
