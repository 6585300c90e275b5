//! Gathers the messages of each epoch into one fix, and stamps it.
//!
//! NMEA gives the UTC time of day, and UBX the GPS time of the week. Only some messages give the date.

use std::collections::VecDeque;

use super::report::{Message, Report, Time, fix};
use crate::logs::clock::{Clock, DAY, MILLISECOND, SECOND, leap_at_utc};
use crate::logs::error::{Error, ErrorKind, Spot, Tally, WarningKind, counted};
use crate::logs::stamp::Stamp;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::{Reading, SensorKind};

/// So many epochs stay open, since one protocol may be sent behind the other.
const OPEN: usize = 16;
/// So many fixes wait for the first date.
const UNDATED: usize = 256;
/// NMEA rounds its times to 10 ms.
const ROUNDING: i64 = 5 * MILLISECOND;

struct Epoch {
    time: Time,
    spot: Spot,
    /// One of each message at most, in their order.
    reports: Vec<Report>,
}

impl Epoch {
    fn add(&mut self, report: Report) {
        if let Err(at) = self.reports.binary_search_by_key(&report.message, |other| other.message) {
            self.reports.insert(at, report);
            self.time = self.reports.iter().fold(Time::default(), |all, one| all.or(one.time));
        }
    }

    fn date(&self) -> Option<i64> {
        self.time.near.filter(|_| fix(&self.reports).is_some())
    }
}

pub struct Epochs {
    name: String,
    channel: Option<usize>,
    /// In the order of time.
    open: VecDeque<Epoch>,
    /// How far GPS time is ahead of the receiver's UTC, as far as is known.
    ahead: i64,
    /// Whether the receiver has said so. After a cold start it may have too few leap seconds.
    is_ahead_stated: bool,
    /// Whether VTG, which has no time, is sent before the rest of its epoch. The log's start tells.
    course_leads: Option<bool>,
    course: Option<Report>,
    timeline: Option<Timeline>,
    malformed: Tally,
}

impl Epochs {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            channel: None,
            open: VecDeque::new(),
            ahead: leap_at_utc(i64::MAX),
            is_ahead_stated: false,
            course_leads: None,
            course: None,
            timeline: None,
            malformed: Tally::default(),
        }
    }

    pub fn add(&mut self, mut report: Report, spot: Spot, sink: &mut Sink) -> Result<(), Error> {
        if let Some(ahead) = ahead(report.time) {
            (self.ahead, self.is_ahead_stated) = (whole_seconds(ahead), true);
        } else if let Some(near) = report.time.near.filter(|_| !self.is_ahead_stated) {
            self.ahead = leap_at_utc(near);
        }
        if report.malformed.is_some() {
            self.malformed.add(spot);
        }
        let (message, time) = (report.message, report.time);
        if message == Message::Vtg && *self.course_leads.get_or_insert(true) {
            self.course = Some(report);
        } else if matches!(message, Message::Vtg | Message::Gsa | Message::Zda) {
            // ZDA may be stamped when it is sent, so it gives the date and starts no epoch.
            let latest = self.open.back().and_then(|epoch| self.between(epoch.time, time));
            report.time.of_day = None;
            if let Some(epoch) = self.open.back_mut()
                && latest.is_none_or(|nanos| nanos.abs() < 60 * SECOND)
            {
                epoch.add(report);
            }
        } else {
            let at = self.find(&report).unwrap_or_else(|| self.insert(time, spot));
            self.open[at].add(report);
            if time.of_week.is_none() {
                self.course_leads.get_or_insert(false);
                self.course.take().into_iter().for_each(|course| self.open[at].add(course));
            }
        }
        while self.open.len() > OPEN && !self.waits_for_date() {
            self.close(sink)?;
        }
        Ok(())
    }

    /// The nanoseconds from one time to another, if both are known.
    fn between(&self, from: Time, to: Time) -> Option<i64> {
        if let Some((from, to)) = from.of_week.zip(to.of_week) {
            return Some(nearest(to - from, 0));
        }
        let (from, to) = (of_day(from, self.ahead)?, of_day(to, self.ahead)?);
        let step = nearest(to - from, 0);
        // A leap second is neither the second after it nor the one before.
        Some(match (from >= DAY, to >= DAY) {
            (true, false) if to < DAY / 2 => step + SECOND,
            (false, true) if from < DAY / 2 => step - SECOND,
            _ => step,
        })
    }

    fn find(&self, report: &Report) -> Option<usize> {
        let (time, is_timed) = (report.time, |time| of_day(time, 0).is_some());
        if !is_timed(time) {
            // With no time yet, an epoch ends when a message comes again.
            let last = self.open.back().filter(|epoch| !is_timed(epoch.time))?;
            let is_new = last.reports.iter().all(|other| other.message != report.message);
            return is_new.then(|| self.open.len() - 1);
        }
        let is_same = |other: Time| match (other.of_week, time.of_week) {
            _ if other.near.zip(time.near).is_some_and(|(a, b)| (a - b).abs() > DAY / 2) => false,
            (Some(one), Some(another)) => one == another,
            _ => self.between(other, time).is_some_and(|nanos| nanos.abs() <= ROUNDING),
        };
        (0..self.open.len()).rev().take(OPEN).find(|at| is_same(self.open[*at].time))
    }

    fn insert(&mut self, time: Time, spot: Spot) -> usize {
        let is_just_after = |epoch: &&Epoch| {
            self.between(time, epoch.time).is_some_and(|nanos| (1..2 * SECOND).contains(&nanos))
        };
        let at = self.open.len() - self.open.iter().rev().take_while(is_just_after).count();
        self.open.insert(at, Epoch { time, spot, reports: Vec::with_capacity(4) });
        at
    }

    fn waits_for_date(&self) -> bool {
        self.timeline.is_none()
            && self.open.len() < UNDATED
            && fix(&self.open[0].reports).is_some()
            && self.open.iter().all(|epoch| epoch.date().is_none())
    }

    /// Gives the stream the oldest epoch.
    fn close(&mut self, sink: &mut Sink) -> Result<(), Error> {
        let Some(Epoch { time, spot, reports }) = self.open.pop_front() else { return Ok(()) };
        let says_nothing = reports.iter().all(|r| r.place.is_none() && r.status.is_none());
        if says_nothing && let Some(address) = reports.iter().find_map(|r| r.malformed.as_ref()) {
            let message = format!("a field of `{address}` is not as NMEA has it");
            return sink.damage(sink.file.at(spot).error(ErrorKind::BadCell, message));
        } else if says_nothing {
            return Ok(());
        }
        let channel = match self.channel {
            Some(channel) => channel,
            None => *self.channel.insert(sink.channel(&self.name, SensorKind::Fix, 0)?),
        };
        let Some((fix, of_day)) = fix(&reports).zip(of_day(time, self.ahead)) else {
            sink.missing(channel, spot);
            return Ok(());
        };
        let time = Time { of_day: Some(of_day), ..time };
        let timeline = self.timeline.get_or_insert_with(|| {
            let date = time.near.or_else(|| self.open.iter().find_map(Epoch::date));
            let has_utc = reports.iter().any(|report| report.time.of_day.is_some());
            let stated = self.is_ahead_stated.then_some(self.ahead);
            let (timeline, clock) = Timeline::start(time, date, has_utc, stated);
            sink.set_clock(clock);
            timeline
        });
        if let Some(stamp) = timeline.stamp(time) {
            sink.push(channel, stamp, Reading::Fix(fix), spot);
        }
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut Sink) -> Result<(), Error> {
        while !self.open.is_empty() {
            self.close(sink)?;
        }
        sink.warn_of(&self.malformed, WarningKind::Column, |count| {
            format!("passed over {} with a malformed field", counted(count, "sentence"))
        });
        if self.channel.is_none() {
            let message = "has no GGA, RMC, NAV-PVT or other position; \
                           raw measurements must first be solved, as with RTKLIB";
            sink.warn(sink.file.warning(WarningKind::NoFix, message));
        }
        Ok(())
    }
}

/// Stamps that run on through midnight, a week's end and a leap second.
struct Timeline {
    /// The last epoch's UTC, and its time of day.
    last: (i64, i64),
    last_stamp: Option<i64>,
    is_dated: bool,
    /// How far GPS time is ahead of the receiver's UTC, and of the stamps.
    ahead: i64,
    base: i64,
}

impl Timeline {
    fn start(time: Time, date: Option<i64>, has_utc: bool, stated: Option<i64>) -> (Self, Clock) {
        let of_day = time.of_day.unwrap_or(0);
        let utc = date.map_or(of_day, |date| nearest(of_day, date));
        let by_table = leap_at_utc(date.map_or(i64::MAX, |_| utc - of_day));
        let ahead = ahead(time).map(whole_seconds).or(stated).unwrap_or(by_table);
        // Leap seconds have only ever been added, so the larger count is the newer.
        let (utc, base, clock) = match (date, time.of_week) {
            (Some(_), _) => (utc, ahead.max(by_table), Clock::Utc),
            (None, Some(of_week)) if !has_utc => (of_week - ahead, 0, Clock::GpsOfWeek),
            (None, _) => (utc, ahead, Clock::UtcOfDay),
        };
        let last = (utc, of_day);
        (Self { last, last_stamp: None, is_dated: date.is_some(), ahead, base }, clock)
    }

    /// `None` for the epoch before, come again.
    fn stamp(&mut self, time: Time) -> Option<Stamp> {
        let (of_day, (last, last_of_day)) = (time.of_day?, self.last);
        let utc = nearest(of_day, time.near.filter(|_| self.is_dated).unwrap_or(last));
        let by_table = leap_at_utc(utc - of_day) - leap_at_utc(last - last_of_day);
        let has_leapt = last_of_day >= DAY && of_day < DAY;
        let ahead = ahead(time).unwrap_or(self.ahead + if has_leapt { SECOND } else { by_table });
        (self.last, self.ahead) = ((utc, of_day), whole_seconds(ahead));
        let stamp = utc + ahead - self.base;
        let is_again = |last: i64| (stamp - last).abs() <= ROUNDING;
        (!self.last_stamp.replace(stamp).is_some_and(is_again)).then(|| Stamp::from_nanos(stamp))
    }
}

fn of_day(time: Time, ahead: i64) -> Option<i64> {
    time.of_day.or(time.of_week.map(|of_week| (of_week - ahead).rem_euclid(DAY)))
}

/// How far GPS time is ahead of UTC, if a time is given in both.
fn ahead(time: Time) -> Option<i64> {
    Some(nearest(time.of_week? - time.of_day?, 0)).filter(|ahead| ahead.abs() < 100 * SECOND)
}

/// The instant nearest to `near` that has this time of day.
fn nearest(of_day: i64, near: i64) -> i64 {
    near + (of_day - near + DAY / 2).rem_euclid(DAY) - DAY / 2
}

fn whole_seconds(nanos: i64) -> i64 {
    (nanos + SECOND / 2).div_euclid(SECOND) * SECOND
}
