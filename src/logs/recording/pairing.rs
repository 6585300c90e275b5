//! A gyroscope and an accelerometer with their own stamps, as one IMU.

use nalgebra::Vector3;

use crate::logs::stamp::Stamp;
use crate::logs::stream::{Inertial, Reading};

/// A force older than this, in seconds, says nothing of the present.
const STALE: f64 = 1.0;

#[derive(Default)]
pub(super) struct Pairing {
    latest: Option<(Stamp, Vector3<f64>)>,
    /// The sum and count of the forces since the last rate.
    pending: (Vector3<f64>, f64),
}

impl Pairing {
    /// The reading to give in place of this one, if any.
    pub fn pass(&mut self, time: Stamp, reading: Reading) -> Option<Reading> {
        match reading {
            Reading::Accelerometer(force) => {
                self.latest = Some((time, force));
                self.pending = (self.pending.0 + force, self.pending.1 + 1.0);
                None
            }
            Reading::Gyroscope(rate) => {
                let (sum, count) = std::mem::take(&mut self.pending);
                let fresh = self.latest.filter(|(then, _)| time.seconds_since(*then) <= STALE);
                let force = fresh.map(|(_, latest)| if count > 0.0 { sum / count } else { latest });
                Some(force.map_or(reading, |force| Reading::Imu(Inertial::new(rate, force))))
            }
            Reading::Imu(imu) => {
                *self = Self { latest: Some((time, imu.accel)), ..Self::default() };
                Some(reading)
            }
            _ => Some(reading),
        }
    }
}
