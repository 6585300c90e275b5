//! One stream of samples in the order of time, from any mix of logs.
#![allow(dead_code)]

pub(super) mod clock;
mod fix;
mod sample;
pub(super) mod sink;
pub(super) mod source;

pub use clock::Clock;
pub use fix::{Fix, FixStatus, Height, Location};
pub use sample::{Inertial, Magnetic, Pose, Pressure, Reading, Sample, SensorKind, Wheels};
pub use sink::MAX_CHANNELS;
