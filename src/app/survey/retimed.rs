//! A pass with repaired stamps, back in the order of time.

use std::collections::VecDeque;

use super::EVEN;
use crate::app::{RunError, Samples};
use crate::logs::{Sample, SensorKind, Stamp};
use crate::sensors::ClockRepair;

/// A sample waits for so many seconds of the log, in case a later one is moved before it.
const WAIT: f64 = 2.0;

/// The repair of each of the [`EVEN`] sensors, if it needs one.
#[derive(Clone, Copy, Default)]
pub(super) struct Clocks {
    /// The stamp, in nanoseconds, that the repairs count their seconds from.
    pub origin: i64,
    pub repairs: [Option<ClockRepair>; 2],
    /// The magnetometer is on the IMU's rows, and takes their times.
    pub is_shared: bool,
}

impl Clocks {
    pub fn any(&self) -> bool {
        self.repairs.iter().any(Option::is_some)
    }

    fn time_of(&mut self, sample: &Sample) -> Stamp {
        let sensor = EVEN.iter().position(|&kind| kind == sample.reading.kind());
        let Some(clock) = sensor.and_then(|sensor| self.repairs[sensor].as_mut()) else {
            return sample.time;
        };
        let seconds = clock.repair(sample.time.seconds_since(Stamp::from_nanos(self.origin)));
        Stamp::from_nanos(self.origin.saturating_add((seconds * 1e9).round() as i64))
    }
}

pub(super) struct Retimed {
    samples: std::iter::Fuse<Samples>,
    clocks: Clocks,
    waiting: VecDeque<Sample>,
    /// The time of the latest sample that was given out.
    given: Option<Stamp>,
    /// The new time of the IMU's latest sample.
    imu_time: Option<Stamp>,
    error: Option<RunError>,
}

impl Retimed {
    pub fn pass(samples: Samples, clocks: Clocks) -> Samples {
        if !clocks.any() {
            return samples;
        }
        let (waiting, given, imu_time, error) = Default::default();
        Box::new(Self { samples: samples.fuse(), clocks, waiting, given, imu_time, error })
    }

    fn take(&mut self, mut sample: Sample) {
        let (kind, time) = (sample.reading.kind(), self.clocks.time_of(&sample));
        let shares_row = kind == SensorKind::Magnetometer && self.clocks.is_shared;
        let time = self.imu_time.filter(|_| shares_row).unwrap_or(time);
        sample.time = self.given.map_or(time, |given| given.max(time));
        if kind == SensorKind::Imu {
            self.imu_time = Some(sample.time);
        }
        let place = self.waiting.partition_point(|other| other.time <= sample.time);
        // The fields of a burst come after its IMU samples. Only the last is known to be as old as
        // the last of those, so it replaces the others.
        let before = place.checked_sub(1).map(|index| &mut self.waiting[index]);
        match before.filter(|other| other.time == sample.time && other.reading.kind() == kind) {
            Some(other) if shares_row => *other = sample,
            _ => self.waiting.insert(place, sample),
        }
    }

    fn is_ripe(&self) -> bool {
        let ends = self.waiting.front().zip(self.waiting.back());
        ends.is_some_and(|(first, last)| last.time.seconds_since(first.time) > WAIT)
    }
}

impl Iterator for Retimed {
    type Item = Result<Sample, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.error.is_none() && !self.is_ripe() {
            match self.samples.next() {
                Some(Ok(sample)) => self.take(sample),
                Some(Err(error)) => self.error = Some(error),
                None => break,
            }
        }
        let Some(sample) = self.waiting.pop_front() else { return self.error.take().map(Err) };
        self.given = Some(sample.time);
        Some(Ok(sample))
    }
}
