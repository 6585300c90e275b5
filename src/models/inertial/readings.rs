//! What is given to a navigator beside the IMU's samples, and where it waits for them.

use std::collections::VecDeque;
use std::ops::{Add, Div};

use super::event::Aged;
use crate::Error;
use crate::error::require;
use crate::models::limits::{require_positive, require_within};
use crate::prelude::*;

/// The most readings of one sensor that wait for the IMU.
const CAPACITY: usize = 1 << 16;
/// A reading that is older, in seconds, is not used.
pub(super) const OLDEST: f64 = 0.5;

/// A fix with all that its receiver says of it, for [`push_gnss`](super::Navigator::push_gnss).
///
/// Its accuracies and its velocity are along the navigator's axes. After
/// [`set_frame`](super::Navigator::set_frame) they are east, north and up at the fix, as receivers
/// give them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct GnssFix {
    pub(super) position: Vector3<f64>,
    pub(super) std: Option<Vector3<f64>>,
    pub(super) velocity: Option<[Vector3<f64>; 2]>,
}

impl GnssFix {
    /// The antenna's position in the navigator's frame, in metres.
    pub fn new(position: Vector3<f64>) -> Self {
        Self { position, std: None, velocity: None }
    }

    /// Gives the standard deviation of each axis of the position's whole error, in metres. It takes
    /// the place of [`Settings::fix_std`](super::Settings::fix_std).
    pub fn with_std(self, std: Vector3<f64>) -> Self {
        Self { std: Some(std), ..self }
    }

    /// Gives the antenna's velocity and its standard deviations, in m/s. For an axis that is not
    /// known, give a large one.
    pub fn with_velocity(self, velocity: Vector3<f64>, std: Vector3<f64>) -> Self {
        Self { velocity: Some([velocity, std]), ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        require_within(&self.position, 1e9, "the fix", "within ±1e9 m")?;
        for &std in self.std.iter().flatten() {
            require_positive("the fix's standard deviation", std)?;
        }
        let Some([velocity, std]) = &self.velocity else { return Ok(()) };
        require_within(velocity, 1e6, "the fix's velocity", "within ±1e6 m/s")?;
        std.iter().try_for_each(|&std| require_positive("the velocity's standard deviation", std))
    }
}

/// One sensor's readings that the filters have not yet reached, in the order of time.
#[derive(Clone, Debug)]
pub(super) struct Queue<V> {
    waiting: VecDeque<(f64, V)>,
    last_used: f64,
}

impl<V: Copy> Queue<V> {
    pub fn new() -> Self {
        Self { waiting: VecDeque::new(), last_used: f64::NEG_INFINITY }
    }

    /// Returns whether the oldest reading had to make room.
    pub fn push(&mut self, time: f64, value: V, name: &'static str) -> Result<bool, Error> {
        require(time.is_finite(), name, time, "finite")?;
        let place = self.waiting.partition_point(|&(other, _)| other <= time);
        self.waiting.insert(place, (time, value));
        Ok(self.waiting.len() > CAPACITY && self.waiting.pop_front().is_some())
    }

    pub fn pop_until(&mut self, time: f64) -> Option<(f64, V)> {
        // Steps that add up to a stamp may miss it by rounding.
        self.waiting.pop_front_if(|(held, _)| *held <= time + 1e-9)
    }

    pub fn latest_until(&self, time: f64) -> Option<(f64, V)> {
        let count = self.waiting.partition_point(|&(other, _)| other <= time);
        self.waiting.get(count.checked_sub(1)?).copied()
    }
}

impl<V: Copy + Add<Output = V> + Div<f64, Output = V>> Queue<V> {
    /// At most once in `period` seconds, the mean of the readings of the last `span`. A faster
    /// sensor thus costs no more, and is trusted no more.
    pub fn mean(&mut self, now: f64, period: f64, span: f64) -> Option<Aged<V>> {
        if now - self.last_used < 0.9 * period {
            return None;
        }
        let newest = self.latest_until(now).map_or(now, |(time, _)| time);
        let (value, age, count) = std::iter::from_fn(|| self.pop_until(now))
            .filter(|(time, _)| newest - time < span && now - time <= OLDEST)
            .map(|(time, value)| (value, now - time, 1.0))
            .reduce(|sum, next| (sum.0 + next.0, sum.1 + next.1, sum.2 + next.2))?;
        self.last_used = now;
        Some(Aged { value: value / count, age: age / count })
    }
}
