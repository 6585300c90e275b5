//! The samples of a stream, and the interface through which a format gives them.

mod fix;
mod sample;
pub(super) mod sink;
pub(super) mod source;

pub use fix::{Fix, FixStatus, Height, Location};
pub use sample::{Inertial, Magnetic, Pose, Pressure, Reading, Sample, SensorKind, Wheels};
pub use sink::MAX_CHANNELS;
