//! Brings the logs to one clock, and refuses those that then do not meet.

use super::log::Log;
use crate::logs::clock::Clock::{self, Boot, Gps, GpsOfWeek, Unstated, Utc, UtcOfDay};
use crate::logs::clock::{DAY, GPS_EPOCH, SECOND, WEEK, leap_at_gps, leap_at_utc};
use crate::logs::error::{Error, ErrorKind, Warning, WarningKind};
use crate::logs::formats::TABLE;
use crate::logs::stamp::Stamp;
use crate::logs::stream::SensorKind;
use crate::logs::stream::sink::Sink;

/// A log's first stamp, as a time on a clock. The sums of such times cannot overflow.
#[derive(Clone, Copy)]
struct Start {
    clock: Clock,
    nanos: i128,
    /// Whether it is a bare number, and not a date that a format defines.
    is_count: bool,
}

impl Start {
    fn is_known(self) -> bool {
        !matches!(self.clock, Unstated | Boot)
    }

    /// What GPS time is ahead of UTC, if it has a date.
    fn leap(self) -> Option<i64> {
        let nanos = self.nanos.try_into().ok()?;
        match self.clock {
            Utc => Some(leap_at_utc(nanos)),
            Gps => Some(leap_at_gps(nanos)),
            _ => None,
        }
    }

    /// In GPS time, but for whole periods if it has one.
    fn in_gps(self, leap: i64) -> (i128, Option<i64>) {
        let (ahead, period) = match self.clock {
            Utc => (leap, None),
            UtcOfDay => (leap, Some(DAY)),
            GpsOfWeek => (GPS_EPOCH, Some(WEEK)),
            _ => (0, None),
        };
        (self.nanos + i128::from(ahead), period)
    }

    /// The nanoseconds from `other` to it, both on known clocks. Where a clock starts again each day
    /// or week, they are the fewest.
    fn since(self, other: Self) -> i128 {
        // GPS time is also counted from its own start in 1980.
        let from_1980 = |start: Self| Self {
            nanos: start.nanos + i128::from(GPS_EPOCH),
            is_count: false,
            ..start
        };
        let is_decade = |late: Self, early: Self| {
            let is_near = (late.nanos - from_1980(early).nanos).abs() < DAY.into();
            // The two starts are on different days of the week. A time of day cannot tell them apart.
            let fits = || match late.clock {
                GpsOfWeek => late.since(from_1980(early)).abs() < DAY.into(),
                clock => clock == UtcOfDay,
            };
            early.clock == Gps && (is_near || early.is_count && fits())
        };
        if is_decade(self, other) {
            return self.since(from_1980(other));
        } else if is_decade(other, self) {
            return from_1980(self).since(other);
        }
        let either = self.leap().or(other.leap()).unwrap_or(leap_at_utc(i64::MAX));
        let [(late, one), (early, another)] =
            [self, other].map(|start| start.in_gps(start.leap().unwrap_or(either)));
        match one.into_iter().chain(another).min().map(i128::from) {
            Some(period) => (late - early + period / 2).rem_euclid(period) - period / 2,
            None => late - early,
        }
    }

    /// The clock that an unstated start is taken to be on, beside a `known` one: the same, unless
    /// it is a time of day or week that fits to ten minutes.
    fn guessed(self, known: Self) -> Self {
        let on = |clock| Self { clock, ..self };
        let fits = |start: &Self| start.since(known).abs() < (600 * SECOND).into();
        let is_dated = self.nanos > (52 * WEEK).into();
        match known.clock {
            UtcOfDay if is_dated => on(Utc),
            GpsOfWeek if is_dated => on(Gps),
            Utc if is_dated && (self.nanos - known.nanos).abs() > DAY.into() && fits(&on(Gps)) => {
                on(Gps)
            }
            // A clock that starts near zero counts from the log's start.
            Utc | Gps if ((600 * SECOND).into()..WEEK.into()).contains(&self.nanos) => {
                let of_day =
                    Some(on(UtcOfDay)).filter(|_| self.nanos < DAY.into() && known.clock == Utc);
                of_day.into_iter().chain([on(GpsOfWeek)]).find(fits).unwrap_or(on(known.clock))
            }
            clock => on(clock),
        }
    }
}

fn clock_of(log: &Log) -> Clock {
    log.input().options.clock.unwrap_or(log.sink.clock)
}

/// The start of a log that counts from boot, on the clock that its fixes tell of.
fn anchored(log: &Log, start: Start) -> Start {
    if start.is_known() {
        return start;
    }
    let may_come = !log.has_ended() && start.clock == Boot && !log.format.ordered;
    let survey = || log.survey(|sink| sink.anchor.is_some()).ok()?.anchor;
    let anchor = log.sink.anchor.or_else(|| may_come.then(survey).flatten());
    anchor.map_or(start, |(clock, ahead)| Start {
        clock,
        nanos: start.nanos + i128::from(ahead),
        is_count: false,
    })
}

/// Sets each log's shift, and gives the stream's clock: that of the IMU, or else of the first log.
pub(super) fn align(
    logs: &mut [Log],
    lenient: bool,
    warnings: &mut Vec<Warning>,
) -> Result<Clock, Error> {
    let kind =
        |log: &Log| log.sink.lanes.iter().filter(|l| !l.queue.is_empty()).map(|l| l.kind).min();
    let mut timed: Vec<(usize, Stamp)> =
        (0..logs.len()).filter_map(|at| Some((at, logs[at].first()?))).collect();
    let pace = |at: usize| {
        (
            logs[at].input().options.shift.is_some(),
            kind(&logs[at]).map(|kind| kind.min(SensorKind::Magnetometer)),
        )
    };
    let Some(&(main, main_first)) = timed.iter().min_by_key(|(at, _)| pace(*at)) else {
        return Ok(logs.first().map_or(Unstated, clock_of));
    };
    let start = |log: &Log, first: Stamp| Start {
        clock: clock_of(log),
        nanos: first.nanos().into(),
        is_count: log.format.name == TABLE.name,
    };
    let own = start(&logs[main], main_first);
    let (mut reference, mut reference_anchored) = (own, None);
    for &(at, first) in &timed {
        if let Some(seconds) = logs[at].input().options.shift {
            let refuse = || {
                logs[at]
                    .sink
                    .file
                    .error(ErrorKind::BadOptions, format!("{seconds} s is no shift in time"))
            };
            logs[at].shift = Stamp::from_seconds(seconds).ok_or_else(refuse)?.nanos();
            continue;
        } else if at == main {
            continue;
        }
        let mut other = start(&logs[at], first);
        let (mut ours, plain) = (reference, other.nanos - own.nanos);
        // Stamps that are near each other as they stand, on no known clock, are on one clock.
        if ours.is_known()
            || other.is_known()
            || plain.abs() > (52 * WEEK).into()
            || (ours.clock, other.clock) == (Boot, Boot)
        {
            if !ours.is_known() {
                ours = *reference_anchored.get_or_insert_with(|| anchored(&logs[main], own));
            }
            other = anchored(&logs[at], other);
        }
        let (names, mut guess) =
            ([&logs[main], &logs[at]].map(|log| log.input().name.display()), None);
        if ours.clock == Unstated && other.is_known() {
            // The next logs are aligned with this one, even if they are on another clock.
            reference = ours.guessed(other);
            (ours, guess) = (reference, Some((main, reference.clock, &names[1])));
        } else if other.clock == Unstated && ours.is_known() {
            other = other.guessed(ours);
            guess = Some((at, other.clock, &names[0]));
        }
        let after = if ours.is_known() && other.is_known() { other.since(ours) } else { plain };
        let shift = i64::try_from(after - plain).unwrap_or(0);
        if let Some((unsure, clock, beside)) = guess {
            let message = format!(
                "does not say its clock, and beside {beside} is taken to be on {clock}, so that \
                 they start {:.3} s apart; GPS time is {} s ahead of UTC, and a heading such as \
                 `time (GPS)` or `time (UTC)` says which is meant",
                after.abs() as f64 / 1e9,
                ours.leap().unwrap_or(leap_at_utc(i64::MAX)) / SECOND,
            );
            warnings.push(logs[unsure].sink.file.warning(WarningKind::Clock, message));
        }
        if shift != 0 {
            let (from, by) = (clock_of(&logs[at]), Stamp::from_nanos(shift));
            let message =
                format!("is on {from}, and is moved by {by} s to the clock of {}", names[0]);
            warnings.push(logs[at].sink.file.warning(WarningKind::Clock, message));
        }
        logs[at].shift = shift;
    }
    timed.iter_mut().for_each(|(at, first)| *first = first.shifted(logs[*at].shift));
    timed.sort_by_key(|(_, first)| *first);
    match check_overlap(logs, &timed) {
        Err(error) if lenient => {
            warnings.push(error.into_warning(WarningKind::Clock, "is apart from the other logs"))
        }
        checked => checked?,
    }
    Ok(reference.clock)
}

/// Each log must start before some earlier one has ended, give or take a second.
fn check_overlap(logs: &[Log], by_start: &[(usize, Stamp)]) -> Result<(), Error> {
    let latest =
        |sink: &Sink| sink.lanes.iter().filter_map(|lane| Some(lane.queue.back()?.0)).max();
    'logs: for (position, &(at, start)) in by_start.iter().enumerate().skip(1) {
        let mut nearest = (f64::INFINITY, at);
        for &(earlier, _) in &by_start[..position] {
            let log = &logs[earlier];
            let gap = |end: Option<Stamp>| {
                end.map_or(f64::INFINITY, |end| start.seconds_since(end.shifted(log.shift)))
            };
            let mut least = gap(latest(&log.sink));
            if least > 1.0 {
                let reaches = |sink: &Sink| {
                    least = least.min(gap(latest(sink)));
                    least <= 1.0
                };
                // Damage is reported when the stream comes to it.
                if log.survey(reaches).is_err() {
                    continue 'logs;
                }
            }
            if least <= 1.0 {
                continue 'logs;
            } else if least < nearest.0 {
                nearest = (least, earlier);
            }
        }
        let (gap, other) = (nearest.0, &logs[nearest.1]);
        let message = format!(
            "starts at {start} s on {}, which is {gap:.3} s after the end of {} on {}; if they are \
             of one run, say each one's clock and unit of time, or shift one",
            clock_of(&logs[at]),
            other.input().name.display(),
            clock_of(other),
        );
        return Err(logs[at].sink.file.error(ErrorKind::Clock, message));
    }
    Ok(())
}
