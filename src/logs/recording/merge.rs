//! The samples of several logs, in the order of time.

use std::fmt;
use std::iter::FusedIterator;
use std::path::PathBuf;

use super::choice::Choice;
use super::log::Log;
use super::pairing::Pairing;
use crate::logs::clock::Clock;
use crate::logs::error::{Error, Warning};
use crate::logs::stamp::Stamp;
use crate::logs::stream::{Sample, SensorKind};
use crate::logs::timing::Summary;

/// One sensor in one log, and what a [`Stream`] has read of it so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The log.
    pub file: PathBuf,
    /// The log's format, such as "NMEA or UBX".
    pub format: &'static str,
    /// Its topic, its message's name, or for a table the file's name without the extension.
    pub name: String,
    /// What it measures.
    pub kind: SensorKind,
    /// The clock of its log's own stamps.
    pub clock: Clock,
    /// Whether the stream gives its samples.
    pub chosen: bool,
    /// The count, span, rate and gaps of the samples that were given.
    pub summary: Summary,
    /// The samples that were left out for having no fix or no finite value.
    pub missing: u64,
}

/// An iterator over the [`Sample`]s of a [`Recording`](super::Recording), in the order of time and in
/// constant memory.
///
/// It ends after its first error. Show the user [`take_warnings`](Self::take_warnings), at least at
/// the end.
pub struct Stream {
    logs: Vec<Log>,
    /// Each log's next sample: its time, its kind and its lane.
    next: Vec<Option<(Stamp, SensorKind, usize)>>,
    /// The log whose sample was taken last, and so has to be read on.
    spent: Option<usize>,
    /// For each log, the channel of each lane.
    numbers: Vec<Vec<usize>>,
    choice: Choice,
    clock: Clock,
    start: Option<Stamp>,
    pairing: Option<Pairing>,
    warnings: Vec<Warning>,
    done: bool,
}

impl Stream {
    pub(super) fn new(
        logs: Vec<Log>,
        choice: Choice,
        clock: Clock,
        paired: bool,
        warnings: Vec<Warning>,
    ) -> Result<Self, Error> {
        let mut stream = Self {
            next: vec![None; logs.len()],
            numbers: vec![Vec::new(); logs.len()],
            pairing: paired.then(Pairing::default),
            spent: None,
            start: None,
            done: false,
            logs,
            choice,
            clock,
            warnings,
        };
        for log in 0..stream.logs.len() {
            stream.read_on(log)?;
        }
        stream.start = stream.next.iter().flatten().map(|(time, ..)| *time).min();
        Ok(stream)
    }

    /// The clock of its stamps: that of the IMU or the odometry, or else of the first log.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The time of its first sample, if it has any.
    pub fn start(&self) -> Option<Stamp> {
        self.start
    }

    /// The sensors found so far, chosen or not. One that starts late in its log is added when the
    /// stream comes near it.
    pub fn channels(&self) -> Vec<Channel> {
        let mut channels = Vec::new();
        for (log, numbers) in self.logs.iter().zip(&self.numbers) {
            channels.extend(numbers.iter().zip(&log.sink.lanes).map(|(number, lane)| {
                let channel = Channel {
                    file: log.input().name.clone(),
                    format: log.format.name,
                    name: lane.name.clone(),
                    kind: lane.kind,
                    clock: log.input().options.clock.unwrap_or(log.sink.clock),
                    chosen: lane.chosen != Some(false),
                    summary: lane.timing.summary(),
                    missing: lane.missing.count,
                };
                (*number, channel)
            }));
        }
        channels.sort_by_key(|(number, _)| *number);
        channels.into_iter().map(|(_, channel)| channel).collect()
    }

    /// The warnings since the last call. Those that count samples come when the stream ends.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        for log in &mut self.logs {
            self.warnings.append(&mut log.sink.warnings);
        }
        std::mem::take(&mut self.warnings)
    }

    /// The damaged rows and packets that were skipped so far.
    pub fn skipped(&self) -> u64 {
        self.logs.iter().map(|log| log.sink.skipped).sum()
    }

    /// The bytes read so far and the bytes in all, for a progress bar.
    pub fn progress(&self) -> (u64, u64) {
        let parts = self.logs.iter().flat_map(|log| log.parts.iter().map(move |part| (log, part)));
        parts.fold((0, 0), |(read, all), (log, part)| {
            let (position, length) = part.progress();
            (read + if log.has_ended() { length } else { position }, all + length)
        })
    }

    fn read_on(&mut self, at: usize) -> Result<(), Error> {
        loop {
            self.logs[at].fill();
            let lanes = &self.logs[at].sink.lanes;
            while self.numbers[at].len() < lanes.len() {
                let number = self.numbers.iter().map(Vec::len).sum();
                self.numbers[at].push(number);
            }
            if lanes.iter().any(|lane| lane.chosen.is_none() && !lane.queue.is_empty()) {
                self.choice.decide(&mut self.logs, &mut self.warnings);
                continue;
            }
            self.next[at] = self.logs[at].peek()?;
            if self.next[at].is_some() || self.logs[at].has_ended() {
                return Ok(());
            }
        }
    }

    fn advance(&mut self) -> Result<Option<Sample>, Error> {
        loop {
            if let Some(at) = self.spent.take() {
                self.read_on(at)?;
            }
            let candidates =
                self.next.iter().enumerate().filter_map(|(at, next)| Some(((*next)?, at)));
            let Some(((time, _, lane), at)) = candidates.min() else { return Ok(None) };
            self.spent = Some(at);
            let reading = match (self.logs[at].take(lane), &mut self.pairing) {
                (Some(reading), Some(pairing)) => pairing.pass(time, reading),
                (reading, _) => reading,
            };
            if let Some(reading) = reading {
                return Ok(Some(Sample { time, channel: self.numbers[at][lane], reading }));
            }
        }
    }
}

impl Iterator for Stream {
    type Item = Result<Sample, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.done {
            return None;
        }
        let next = self.advance().transpose();
        self.done = !matches!(next, Some(Ok(_)));
        if next.is_none() {
            self.logs.iter_mut().for_each(|log| log.sink.finish());
        }
        next
    }
}

impl FusedIterator for Stream {}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stream").field(&self.channels()).finish()
    }
}
