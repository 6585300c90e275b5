//! The clocks that logs are stamped by, and the leap seconds between two of them.

use std::fmt;

use super::stamp::Stamp;

pub(super) const SECOND: i64 = 1_000_000_000;
#[cfg(feature = "gnss")]
pub(super) const MILLISECOND: i64 = SECOND / 1000;
pub(super) const DAY: i64 = 86_400 * SECOND;
pub(super) const WEEK: i64 = 7 * DAY;
/// 1980-01-06, where GPS weeks start.
pub(super) const GPS_EPOCH: i64 = 315_964_800 * SECOND;

/// The days since 1970 that began after a leap second, from GPS time's start on.
const LEAP_DAYS: [i64; 18] = [
    4199, 4564, 4929, 5660, 6574, 7305, 7670, 8217, 8582, 8947, 9496, 10043, 10592, 13149, 14245,
    15522, 16617, 17167,
];

/// What a log's stamps count from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The log does not say. It is taken to be the clock of the other logs.
    #[default]
    Unstated,
    /// The time since the logger started.
    Boot,
    /// UTC, as Unix time. Past a leap second inside a log it runs on, and is then one second ahead.
    Utc,
    /// GPS time, counted from 1970 like Unix time. Since 2017 it is 18 s ahead of UTC.
    Gps,
    /// UTC since the midnight before the log's start, whose date is not known.
    UtcOfDay,
    /// GPS time since the start of a week that is not known.
    GpsOfWeek,
}

impl Clock {
    /// A stamp of this clock as Unix time, if it has a date. An unstated clock is taken for Unix time
    /// from the year 2001 on.
    pub fn to_utc(self, time: Stamp) -> Option<Stamp> {
        match self {
            Self::Utc => Some(time),
            Self::Unstated if time.nanos() >= 1_000_000_000 * SECOND => Some(time),
            Self::Gps => time.nanos().checked_sub(leap_at_gps(time.nanos())).map(Stamp::from_nanos),
            _ => None,
        }
    }

    /// A stamp of this clock on another. Only GPS time and UTC are known to differ.
    #[cfg(feature = "app")]
    pub(crate) fn to_clock(self, other: Self, time: Stamp) -> Stamp {
        match (self, other) {
            (Self::Gps, Self::Utc) => time.shifted(-leap_at_gps(time.nanos())),
            (Self::Utc, Self::Gps) => time.shifted(leap_at_utc(time.nanos())),
            _ => time,
        }
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unstated => "an unstated clock",
            Self::Boot => "time since boot",
            Self::Utc => "UTC",
            Self::Gps => "GPS time",
            Self::UtcOfDay => "UTC time of day",
            Self::GpsOfWeek => "GPS time of week",
        })
    }
}

/// How far GPS time is ahead of UTC at a Unix time, in nanoseconds.
pub(super) fn leap_at_utc(utc: i64) -> i64 {
    LEAP_DAYS.partition_point(|day| day * DAY <= utc) as i64 * SECOND
}

/// How far GPS time is ahead of UTC at a GPS time, in nanoseconds.
pub(super) fn leap_at_gps(gps: i64) -> i64 {
    leap_at_utc(gps.saturating_sub(leap_at_utc(gps)))
}

/// The stamp on [`Clock::Gps`] of a full week number and the nanoseconds into that week.
#[cfg(any(feature = "dataflash", feature = "gnss"))]
pub(super) fn gps_time(week: i64, nanos: i64) -> Option<Stamp> {
    Some(Stamp::from_nanos(week.checked_mul(WEEK)?.checked_add(nanos)?.checked_add(GPS_EPOCH)?))
}

/// The Unix time at which a day starts, if there is such a day since GPS began.
#[cfg(feature = "gnss")]
pub(super) fn midnight(year: u16, month: u16, day: u16) -> Option<i64> {
    use jiff::civil::{Date, date};

    let year = Some(year).filter(|year| (1980..2200).contains(year))? as i16;
    let day = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(day.duration_since(date(1970, 1, 1)).as_secs() * SECOND)
}

/// Keeps time running on where a clock starts again: at midnight, at a week's end, and after a leap
/// second.
#[derive(Default)]
pub(super) struct RunOn {
    last: Option<i64>,
    offset: i64,
    in_leap: bool,
}

impl RunOn {
    /// The next stamp, of a clock with a `period` if that is known. A stamp that is `in_leap` second
    /// counts on from 23:59:59.
    pub fn next(&mut self, stamp: Stamp, period: Option<i64>, in_leap: bool) -> Stamp {
        let now = stamp.nanos();
        if std::mem::replace(&mut self.in_leap, in_leap) && !in_leap {
            self.offset += SECOND;
        }
        if let Some(last) = self.last.replace(now).filter(|last| (0..*last).contains(&now)) {
            // Where the period is not known, only a step from just before its end to just after it
            // is not taken for a clock that was reset.
            let longest = period.map_or(600 * SECOND, |period| period / 2);
            let wraps = |period: &i64| last <= period + SECOND && now + period - last < longest;
            let period = [period.unwrap_or(DAY), period.unwrap_or(WEEK)].into_iter().find(wraps);
            self.offset = self.offset.saturating_add(period.unwrap_or(0));
        }
        stamp.shifted(self.offset)
    }
}
