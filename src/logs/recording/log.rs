//! One open log, read a little ahead, whose channels' samples are taken in the order of time.

use crate::logs::error::{Error, ErrorKind, Place, Spot};
use crate::logs::stamp::Stamp;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Format, Input, Source};
use crate::logs::stream::{Reading, SensorKind};
use crate::logs::tables::FIELDS;

/// So many samples of a container are held and sorted. A channel may be logged no later than that
/// behind the others.
pub const READ_AHEAD: usize = 16_384;
/// Enough of a log that is in order, to see its sensors and to tell a wrong stamp from the next.
const GLANCE: usize = 64;
const MICROTESLA_PER_TESLA: f64 = 1e6;

pub(super) struct Log {
    pub format: &'static Format,
    pub parts: Vec<Input>,
    pub sink: Sink,
    /// What is added to its stamps.
    pub shift: i64,
    /// The part that is open, until the last has ended.
    source: Option<(usize, Box<dyn Source>)>,
    /// The error that ended it, which is due after the samples before it.
    failure: Option<Error>,
    /// The time of the last sample that was taken.
    last: Option<Stamp>,
}

impl Log {
    pub fn open(format: &'static Format, parts: Vec<Input>, skips: bool) -> Result<Self, Error> {
        let mut sink = Sink::new(Place::file(&parts[0].name), skips);
        sink.sorts = !format.ordered;
        parts[0].options.check(FIELDS, &sink.file)?;
        let scale = |name: &str, usual: f64| {
            let field = FIELDS.iter().find(|field| field.name() == name);
            field
                .and_then(|field| parts[0].options.unit_of(field))
                .map_or(1.0, |u| u.scale() / usual)
        };
        sink.gains = [scale("gyro", 1.0), scale("accel", 1.0), scale("mag", MICROTESLA_PER_TESLA)];
        let mut log =
            Self { format, parts, sink, shift: 0, source: None, failure: None, last: None };
        log.open_part(0)?;
        Ok(log)
    }

    fn open_part(&mut self, index: usize) -> Result<(), Error> {
        self.source = None;
        let Some(input) = self.parts.get(index) else { return Ok(()) };
        self.sink.file = Place::file(&input.name);
        let Format { name, feature, open, .. } = self.format;
        let open = open.ok_or_else(|| {
            let message = format!("is a log of {name}, which needs eqf's feature `{feature}`");
            self.sink.file.error(ErrorKind::Unsupported, message)
        })?;
        self.source = Some((index, open(input, &mut self.sink)?));
        Ok(())
    }

    /// Reads ahead. An error before the first sample is an error of opening.
    pub fn primed(mut self) -> Result<Self, Error> {
        self.fill();
        self.failure.take_if(|_| self.sink.queued == 0).map_or(Ok(self), Err)
    }

    pub fn input(&self) -> &Input {
        &self.parts[0]
    }

    pub fn has_ended(&self) -> bool {
        self.source.is_none()
    }

    fn read(&mut self) {
        let Some((index, source)) = &mut self.source else { return };
        let next = *index + 1;
        let read = source.read(&mut self.sink);
        if let Err(error) = read.and_then(|more| if more { Ok(()) } else { self.open_part(next) }) {
            (self.source, self.failure) = (None, Some(error));
        }
    }

    pub fn fill(&mut self) {
        let ahead = if self.format.ordered { GLANCE } else { READ_AHEAD };
        while self.sink.queued < ahead && self.source.is_some() {
            self.read();
        }
    }

    /// Reads the log afresh and keeps no samples, until `enough` is known or it ends. Gives what it
    /// has learned, unless damage stopped it.
    pub fn survey(&self, mut enough: impl FnMut(&Sink) -> bool) -> Result<Sink, Error> {
        let mut log =
            Self::open(self.format, self.parts.iter().map(Input::unwatched).collect(), true)?;
        while !log.has_ended() {
            log.read();
            if enough(&log.sink) {
                return Ok(log.sink);
            }
            log.sink.lanes.iter_mut().for_each(|lane| lane.queue.clear());
        }
        log.failure.map_or(Ok(log.sink), Err)
    }

    /// The time of the first sample in hand, on the log's own clock.
    pub fn first(&self) -> Option<Stamp> {
        self.sink.lanes.iter().filter_map(|lane| Some(lane.queue.front()?.0)).min()
    }

    /// The time, kind and lane of the next sample, on the stream's clock.
    pub fn peek(&mut self) -> Result<Option<(Stamp, SensorKind, usize)>, Error> {
        let mut next: Option<(Stamp, SensorKind, usize)> = None;
        for index in 0..self.sink.lanes.len() {
            if let Some(time) = self.front(index)? {
                let candidate = (time.shifted(self.shift), self.sink.lanes[index].kind, index);
                next = Some(next.map_or(candidate, |next| next.min(candidate)));
            }
        }
        self.failure.take_if(|_| next.is_none()).map_or(Ok(next), Err)
    }

    /// The time of a lane's next sample, once those that are out of order are dealt with.
    fn front(&mut self, index: usize) -> Result<Option<Stamp>, Error> {
        loop {
            let lane = &mut self.sink.lanes[index];
            let Some(&(time, _, spot)) = lane.queue.front() else { return Ok(None) };
            let own_last = lane.timing.last().map(|last| last.shifted(-self.shift));
            let is_due = |time: Stamp| self.last.is_none_or(|last| last <= time);
            let (spot, message) = match lane.queue.get(1) {
                _ if !is_due(time) => match own_last.filter(|last| time < *last) {
                    Some(last) => (spot, backwards(&lane.name, last, time)),
                    None => (
                        spot,
                        lagging(&lane.name, self.last.map_or(0.0, |last| last.seconds_since(time))),
                    ),
                },
                // The next one fits those before, so this one's stamp is the wrong one.
                Some(&(next, _, spot)) if next < time && is_due(next) => {
                    (spot, backwards(&lane.name, time, next))
                }
                _ => return Ok(Some(time)),
            };
            lane.queue.pop_front();
            self.sink.queued -= 1;
            self.sink.damage(self.sink.file.at(spot).error(ErrorKind::TimeBackwards, message))?;
        }
    }

    /// Takes a lane's next sample. It gives no reading for a copy of the one after it.
    pub fn take(&mut self, index: usize) -> Option<Reading> {
        let lane = &mut self.sink.lanes[index];
        let (own, reading, spot): (_, _, Spot) = lane.queue.pop_front()?;
        self.sink.queued -= 1;
        self.last = Some(own);
        if let Some((next, same, spot)) = lane.queue.front()
            && *next == own
            && *same == reading
        {
            lane.timing.repeat(*spot, true);
            return None;
        }
        let time = own.shifted(self.shift);
        if lane.timing.last() == Some(time) {
            lane.timing.repeat(spot, false);
        }
        lane.timing.sample(Some(time));
        lane.timing.pace(time, spot);
        Some(reading)
    }
}

fn backwards(name: &str, from: Stamp, to: Stamp) -> String {
    format!(
        "the time of `{name}` runs backwards, from {from} s to {to} s; \
         sort the log, or split it where the clock restarts"
    )
}

fn lagging(name: &str, seconds: f64) -> String {
    format!(
        "`{name}` is stamped {seconds:.3} s before samples that were logged well ahead of it; \
         if it is on another clock, choose another channel"
    )
}
