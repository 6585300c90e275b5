//! Where a format puts what it reads.

use std::collections::VecDeque;

use super::sample::{Reading, SensorKind};
use crate::logs::clock::{Clock, SECOND};
use crate::logs::error::{
    Error, ErrorKind, Place, Spot, Tally, Warning, WarningKind, counted, excerpt,
};
use crate::logs::stamp::Stamp;
use crate::logs::timing::Timing;

/// The most channels in a log.
pub const MAX_CHANNELS: usize = 256;
/// The rank of a channel that is given only if the user names it.
pub(in crate::logs) const ON_REQUEST: u32 = u32::MAX;

/// One sensor of one log, with the samples that were read ahead.
pub(in crate::logs) struct Lane {
    pub name: String,
    pub kind: SensorKind,
    pub rank: u32,
    /// Whether the stream gives its samples, once that is decided.
    pub chosen: Option<bool>,
    pub queue: VecDeque<(Stamp, Reading, Spot)>,
    pub timing: Timing,
    /// The fixes without a position, or other samples that were NaN.
    pub missing: Tally,
}

/// Takes the samples, channels, clock and faults of one log.
pub(in crate::logs) struct Sink {
    /// The log, to make errors and warnings from: `sink.file.byte(offset).error(..)`.
    pub file: Place,
    pub lanes: Vec<Lane>,
    pub queued: usize,
    pub clock: Clock,
    /// Another clock, and how many nanoseconds it is ahead of the log's.
    pub anchor: Option<(Clock, i64)>,
    pub warnings: Vec<Warning>,
    pub skipped: u64,
    first_skipped: Option<Error>,
    /// Whether damage is skipped.
    pub skips: bool,
    /// Whether the format logs samples a little out of order.
    pub sorts: bool,
    /// For a gyroscope, an accelerometer and a magnetometer, the user's unit over that of ROS.
    pub gains: [f64; 3],
}

#[allow(dead_code, reason = "some of it serves only the formats behind features")]
impl Sink {
    pub fn new(file: Place, skips: bool) -> Self {
        Self {
            file,
            lanes: Vec::new(),
            queued: 0,
            clock: Clock::Unstated,
            anchor: None,
            warnings: Vec::new(),
            skipped: 0,
            first_skipped: None,
            skips,
            sorts: false,
            gains: [1.0; 3],
        }
    }

    /// The number of the channel with this name and kind, which is added if it is new. It searches,
    /// so keep the number.
    ///
    /// The name is what a user chooses it by: a topic, or `IMU[1]`. Of the channels of one kind, the
    /// stream by default takes the one of lowest `rank` that has samples, and then the first.
    pub fn channel(&mut self, name: &str, kind: SensorKind, rank: u32) -> Result<usize, Error> {
        let name = excerpt_name(name);
        if let Some(known) = self.lanes.iter().position(|l| l.kind == kind && l.name == name) {
            return Ok(known);
        }
        if self.lanes.len() == MAX_CHANNELS {
            let message = format!("has more than the limit of {MAX_CHANNELS} sensors");
            return Err(self.file.error(ErrorKind::Limit, message));
        }
        let (queue, timing, missing) = Default::default();
        self.lanes.push(Lane { name, kind, rank, chosen: None, queue, timing, missing });
        Ok(self.lanes.len() - 1)
    }

    /// Whether a channel's samples are worth decoding.
    pub fn wants(&self, channel: usize) -> bool {
        self.lanes[channel].chosen != Some(false)
    }

    /// Says which clock the stamps are on, no later than with the first sample.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    /// Says that `own`, on the log's clock, is `time` on another: what a fix in a log that counts
    /// from boot tells of UTC or GPS time. The first call holds.
    pub fn anchor(&mut self, own: Stamp, clock: Clock, time: Stamp) {
        self.anchor = self.anchor.or(time.nanos().checked_sub(own.nanos()).map(|by| (clock, by)));
    }

    /// Adds a sample, of the channel's kind. One that is NaN or has no fix is counted and left out.
    pub fn push(&mut self, channel: usize, time: Stamp, mut reading: Reading, spot: Spot) {
        let lane = &mut self.lanes[channel];
        if lane.chosen == Some(false) {
            return;
        }
        let mut present = true;
        if let Reading::Fix(fix) = &mut reading {
            fix.tidy();
            present = fix.has_position();
        }
        if !present || !reading.is_usable() {
            return self.missing(channel, spot);
        }
        // A sample that was logged a little late is put in its place. A longer step back is a fault,
        // which shows when its turn comes.
        let is_just_after =
            |later: Stamp| (1..=SECOND).contains(&later.nanos().saturating_sub(time.nanos()));
        let reach = if self.sorts { 64 } else { 0 };
        let later =
            lane.queue.iter().rev().take(reach).take_while(|(t, ..)| is_just_after(*t)).count();
        lane.queue.insert(lane.queue.len() - later, (time, reading, spot));
        self.queued += 1;
    }

    /// Counts a sample that has no value, such as an epoch with no fix and no time.
    pub fn missing(&mut self, channel: usize, spot: Spot) {
        self.lanes[channel].missing.add(spot);
    }

    /// Reports damage that the format can step over. It comes back as the `Err` that ends the log,
    /// unless the user asked to skip damage: then it is counted, and the format goes on.
    pub fn damage(&mut self, error: Error) -> Result<(), Error> {
        if !self.skips {
            return Err(error);
        }
        self.skipped += 1;
        self.first_skipped.get_or_insert(error);
        Ok(())
    }

    /// Reports that the file ends inside a record, as it does when a logger loses power.
    pub fn cut_off(&mut self, spot: Spot) {
        let message = "the last record is cut off, and was left out";
        self.warn(self.file.at(spot).warning(WarningKind::CutOff, message));
    }

    /// Passes a warning on. Give each kind once, not once for each record.
    pub fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    /// Warns of what was counted, if anything was.
    pub fn warn_of(&mut self, tally: &Tally, kind: WarningKind, text: impl FnOnce(u64) -> String) {
        self.warnings.extend(tally.warning(&self.file, kind, text));
    }

    /// Settles whether the stream gives a channel's samples.
    pub fn decide(&mut self, channel: usize, chosen: bool) {
        let lane = &mut self.lanes[channel];
        lane.chosen = Some(chosen);
        if !chosen {
            self.queued -= std::mem::take(&mut lane.queue).len();
        }
    }

    /// The warnings that count, at the log's end.
    pub fn finish(&mut self) {
        if let Some(first) = self.first_skipped.take() {
            let count = counted(self.skipped, "damaged record");
            self.warn(
                first.into_warning(
                    WarningKind::Skipped,
                    &format!("skipped {count}, the first here"),
                ),
            );
        }
        for lane in self.lanes.iter().filter(|lane| lane.chosen != Some(false)) {
            let is_one = self.lanes.iter().all(|other| other.name == lane.name);
            let of = if is_one { String::new() } else { format!(" in `{}`", lane.name) };
            lane.timing.report(&self.file, &of, &mut self.warnings);
            let (kind, noun, lack) = match lane.kind {
                SensorKind::Fix => (WarningKind::NoFix, "epoch", "fix"),
                _ => (WarningKind::NotANumber, "sample", "finite value"),
            };
            self.warnings.extend(lane.missing.warning(&self.file, kind, |count| {
                format!("left out {} with no {lack} from `{}`", counted(count, noun), lane.name)
            }));
        }
    }
}

/// A name from a file, safe to print. Topics are long, and differ at their ends.
fn excerpt_name(name: &str) -> String {
    let characters: Vec<char> = name.chars().take(192).collect();
    characters.chunks(48).map(|chunk| excerpt(&String::from_iter(chunk))).collect()
}
