//! Care of raw sensors, for any model (feature `sensors`).
//!
//! Each tool takes plain numbers, keeps a few of its own, and knows nothing of a filter. The
//! manual's page "Raw sensors" shows each in use.

mod axes;
mod clock;
mod delay;
mod frozen;
mod iron;
mod magnetometer;
mod rest;
mod saturation;

pub use axes::AxisOrder;
pub use clock::{ClockFault, ClockRepair};
pub use delay::{Delay, RecentInputs};
pub use frozen::FreezeDetector;
pub use iron::HardIronTracker;
pub use magnetometer::{MagnetometerCalibration, MagnetometerSurvey};
pub use rest::{RestDetector, RestLimits};
pub use saturation::{Restored, Saturation};

use std::ops::{Add, Mul, Sub};

/// One step of a first-order low-pass filter.
pub(crate) fn smooth<V>(mean: &mut V, sample: V, time_constant: f64, dt: f64)
where
    V: Copy + Add<Output = V> + Sub<Output = V> + Mul<f64, Output = V>,
{
    *mean = *mean + (sample - *mean) * (dt / (time_constant + dt));
}

/// The middle value, or the upper of the two. `None` if there are no values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
