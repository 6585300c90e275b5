//! From stamped samples and fixes to events, and from events to a running bank of filters.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::bank::Bank;
use super::dropout::{Dropouts, per_sensor};
use super::event::{Event, Fix, Step};
use super::history::History;
use super::hypothesis::{GATE, Hypothesis};
use super::start::{Window, level};
use super::{Imu, Mode, Settings, Solution, Summary, Symmetry};
use crate::error::{Error, require};
use crate::models::limits::require_within;
use crate::prelude::*;

/// A longer step is divided, in seconds.
const LONGEST_STEP: f64 = 0.1;
/// After a longer gap in the IMU's samples the attitude is unknown, in seconds.
const LONGEST_GAP: f64 = 5.0;
/// An older fix cannot be referred to the present by the velocity alone, in seconds.
const OLDEST_FIX: f64 = 0.5;
/// A start needs two fixes this many seconds apart.
const START: f64 = 0.9;
/// Fixes that are all rejected for this many seconds show the filters to be lost.
const LOST: f64 = 9.0;
/// Until it has accepted this many fixes, a start may rest on an outlier, and is soon given up.
const PROBATION: u32 = 3;
/// The most events that are kept for a start, and the most fixes that wait for the IMU.
const CAPACITY: usize = 1 << 16;
/// The excess variance until fixes have shown it: the settings may be too hopeful by this much.
const CAUTION: f64 = 4.0;
/// Beyond this excess variance no setting is to blame, and a wider gate would keep a lost filter.
const MOST_EXCESS: f64 = 1e3;
/// The weight of each accepted fix in the excess variance.
const LEARNING: f64 = 0.2;
/// How fast the vehicle may move while nothing is known of it, in m/s.
const UNKNOWN_SPEED: f64 = 10.0;

/// Inertial navigation with position fixes, under the symmetry `S`.
///
/// It needs no initial state. It is causal, and its memory is bounded. Times are seconds on one
/// clock. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct Navigator<S: Symmetry> {
    settings: Settings,
    dropouts: Dropouts,
    /// The time and the specific force of the latest sample.
    latest: Option<(f64, Vector3<f64>)>,
    /// Fixes that the IMU has not yet reached, in the order of time.
    ahead: VecDeque<(f64, Vector3<f64>)>,
    last_fix: Option<(f64, Vector3<f64>)>,
    window: Option<Window>,
    bank: Option<Bank<S>>,
    /// How many fixes the bank has accepted since its start, or since a doubtful one.
    accepted: u32,
    summary: Summary,
    history: Option<History>,
}

impl<S: Symmetry> Navigator<S> {
    /// A navigator that has seen nothing.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        Ok(Self {
            settings,
            dropouts: Dropouts::new(),
            latest: None,
            ahead: VecDeque::new(),
            last_fix: None,
            window: None,
            bank: None,
            accepted: 0,
            summary: Summary { excess_variance: CAUTION, ..Summary::default() },
            history: None,
        })
    }

    /// A navigator that also records its run for [`smooth`](Self::smooth), in about 500 bytes a
    /// sample.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn recording(settings: Settings) -> Result<Self, Error> {
        Ok(Self { history: Some(History::default()), ..Self::new(settings)? })
    }

    /// Takes the antenna's position at a time, in metres.
    ///
    /// A fix that is ahead of the IMU waits, and splits the step in which it falls. One that is up
    /// to 0.5 s behind is used at once. An older one, or a second with the same time, is skipped.
    ///
    /// # Errors
    /// If a number is not finite, or is beyond all reason. The navigator is then unchanged.
    pub fn push_fix(&mut self, time: f64, &position: &Vector3<f64>) -> Result<(), Error> {
        require(time.is_finite(), "the fix's time", time, "finite")?;
        require_within(&position, 1e9, "the fix", "within ±1e9 m")?;
        match self.latest {
            Some((now, _)) if time <= now => self.fix(time, position, now),
            _ => {
                let place = self.ahead.partition_point(|&(other, _)| other <= time);
                self.ahead.insert(place, (time, position));
                if self.ahead.len() > CAPACITY {
                    self.ahead.pop_front();
                    self.summary.skipped_fixes += 1;
                }
            }
        }
        Ok(())
    }

    /// Takes the sample that covers the step from the previous sample's time to `time`. One with
    /// the same time covers nothing.
    ///
    /// # Errors
    /// If time runs backwards, or a number is not finite or is beyond all reason. The navigator is
    /// then unchanged.
    pub fn push_imu(&mut self, time: f64, imu: &Imu<f64>) -> Result<(), Error> {
        require(time.is_finite(), "the sample's time", time, "finite")?;
        require_within(&imu.gyro, 1e4, "the angular rate", "within ±1e4 rad/s")?;
        require_within(&imu.accel, 1e6, "the specific force", "within ±1e6 m/s²")?;
        let elapsed = self.latest.map_or(f64::INFINITY, |(before, _)| time - before);
        require(elapsed >= 0.0, "the time since the previous sample", elapsed, "at least 0")?;

        match self.latest.replace((time, imu.accel)) {
            Some((before, _)) if before == time => {}
            Some((before, _)) if elapsed <= LONGEST_GAP => self.advance(before, time, imu),
            _ => {
                self.retire_bank();
                self.window = None;
                while let Some((held, position)) = self.fix_until(time) {
                    self.fix(held, position, time);
                }
            }
        }
        if let Some(mut history) = self.history.take() {
            history.end_sample(self.solution());
            self.history = Some(history);
        }
        Ok(())
    }

    /// The estimate at the latest sample, or `None` until there has been a sample and a fix.
    pub fn solution(&self) -> Option<Solution> {
        if let Some(solution) = self.bank.as_ref().and_then(Bank::solution) {
            return Some(solution.inflated(self.summary.excess_variance));
        }
        let ((now, force), (held, position)) = (self.latest?, self.last_fix?);
        let spread = self.settings.fix_std.hypot(UNKNOWN_SPEED * (now - held));
        Some(Solution {
            mode: Mode::Starting,
            state: self.settings.at_rest(level(&force), &position),
            position_covariance: Matrix3::identity() * spread * spread,
            heading_std: PI,
        })
    }

    /// The estimate at every recorded sample, given the later data too. It is empty unless the
    /// navigator is [`recording`](Self::recording).
    ///
    /// The hypothesis that leads at the end is run again, and smoothed. To bound the memory, a
    /// sample may see no more than the 32,768 steps that follow it.
    ///
    /// # Errors
    /// If the smoother overflows.
    pub fn smooth(&self) -> Result<Vec<Option<Solution>>, Error> {
        let Some(history) = &self.history else { return Ok(Vec::new()) };
        history.smooth(self.bank.as_ref(), self.summary.excess_variance, &self.settings)
    }

    /// Counts of what has happened so far.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    fn fix_until(&mut self, time: f64) -> Option<(f64, Vector3<f64>)> {
        self.ahead.pop_front_if(|(held, _)| *held <= time)
    }

    /// Covers the time between two samples with steps, and with the fixes that fall there.
    fn advance(&mut self, from: f64, to: f64, imu: &Imu<f64>) {
        let sample = Vector6::from_iterator(imu.gyro.iter().chain(&imu.accel).copied());
        let reading = self.dropouts.read(sample, to - from);
        self.summary.fills += u64::from(reading.found_fill);
        let noise = per_sensor(self.settings.gyro_noise, self.settings.accel_noise);
        let density = noise.zip_map(&reading.unknown, |noise, more| (noise * noise + more).sqrt());

        let mut now = from;
        loop {
            let fix = self.fix_until(to);
            let until = fix.map_or(to, |(held, _)| held);
            let parts = ((until - now) / LONGEST_STEP).ceil();
            for part in 0..parts as u32 {
                let dt = (until - now) / parts;
                let share = (now - from + dt * (f64::from(part) + 0.5)) / (to - from);
                let axes = reading.before_gap.map_or(sample, |before| before.lerp(&sample, share));
                let imu = Imu { gyro: axes.xyz(), accel: axes.fixed_rows::<3>(3).into() };
                self.step(Step { imu, density, dt });
            }
            now = until;
            let Some((held, position)) = fix else { return };
            self.fix(held, position, now);
        }
    }

    fn retire_bank(&mut self) {
        if let (Some(bank), Some(history)) = (self.bank.take(), &mut self.history) {
            history.end_run(&bank, self.summary.excess_variance);
        }
    }

    fn record(&mut self, event: Event) {
        if let Some(history) = &mut self.history {
            history.events.push(event);
        }
    }

    fn step(&mut self, step: Step) {
        self.record(Event::Step(step));
        if let Some(bank) = &mut self.bank {
            bank.step(&step);
        }
        self.bank.take_if(|bank| bank.leader().is_none());
        if let Some(window) = &mut self.window {
            window.push(Event::Step(step));
        }
        self.window.take_if(|window| window.events.len() > CAPACITY);
    }

    fn fix(&mut self, held: f64, position: Vector3<f64>, now: f64) {
        if self.last_fix.is_some_and(|(last, _)| held <= last) {
            self.summary.skipped_fixes += 1;
            return;
        }
        self.last_fix = Some((held, position));
        if now - held > OLDEST_FIX {
            self.summary.skipped_fixes += 1;
            return;
        }
        let excess = self.summary.excess_variance;
        let fix = Fix { position, age: now - held, excess };
        self.record(Event::Fix(fix));
        match self.bank.as_mut().map(|bank| bank.fix(&fix, &self.settings)) {
            Some(Some(nis)) => {
                self.summary.excess_variance =
                    (excess + LEARNING * (nis / 3.0 - excess)).clamp(1.0, MOST_EXCESS);
                // A fix that barely passed may have misled the filters.
                let is_doubtful = nis / excess > GATE / 2.0;
                self.accepted = if is_doubtful { 0 } else { self.accepted.saturating_add(1) };
                self.summary.used_fixes += 1;
                self.window = None;
            }
            Some(None) => {
                self.summary.rejected_fixes += 1;
                self.start_after(if self.accepted < PROBATION { START } else { LOST }, fix);
            }
            None => {
                self.summary.used_fixes += 1;
                self.start_after(START, fix);
            }
        }
    }

    /// Keeps a fix that no filter has used, and starts afresh once there are enough of them.
    fn start_after(&mut self, seconds: f64, fix: Fix) {
        let leader = self.bank.as_ref().and_then(Bank::leader);
        let belief = leader.filter(|_| self.accepted >= PROBATION).map(Hypothesis::state);
        self.window.get_or_insert_with(|| Window::new(belief)).push(Event::Fix(fix));
        // With a very fast IMU the window would overflow before it is that long.
        let ready =
            |window: &mut Window| window.seconds >= seconds || window.events.len() > CAPACITY / 2;
        let Some(window) = self.window.take_if(ready) else { return };
        // Being lost hints that the settings are too hopeful.
        if self.bank.is_some() {
            self.retire_bank();
            self.summary.excess_variance =
                (self.summary.excess_variance * CAUTION).min(MOST_EXCESS);
        }
        self.bank = Some(Bank::new(&window, &self.settings));
        self.accepted = 0;
        self.summary.starts += 1;
    }
}
