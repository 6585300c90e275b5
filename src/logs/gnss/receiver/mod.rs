//! What a receiver sends: NMEA 0183, u-blox's UBX, or both in one file.

mod epochs;
mod nmea;
mod report;
mod ubx;

use std::io::Read;

use self::epochs::Epochs;
use self::report::Report;
use super::frames::{Frame, MAX_PACKET_BYTES, SYNC, frame, has_frames};
use crate::logs::error::{Error, ErrorKind, Spot, Tally, WarningKind, counted};
use crate::logs::lines::{decoded, unreadable};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

const BUFFER_BYTES: usize = 4 * MAX_PACKET_BYTES;

pub(super) fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let (start, file) = (input.start()?, input.open()?);
    // A Windows shell saves the sentences as UTF-16.
    let is_plain = has_frames(&start);
    let is_binary = is_plain && memchr::memmem::find(&start, &SYNC).is_some();
    Ok(Box::new(Receiver {
        file: if is_plain { file } else { decoded(&sink.file, file)? },
        buffer: Vec::with_capacity(BUFFER_BYTES),
        at: 0,
        ended: false,
        spot: if is_binary { Spot::Byte(0) } else { Spot::Line(1) },
        in_step: false,
        has_checksums: false,
        short: None,
        between: None,
        foreign: Tally::default(),
        epochs: Epochs::new(&input.name.file_stem().unwrap_or_default().to_string_lossy()),
    }))
}

struct Receiver {
    file: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    at: usize,
    /// Whether the buffer holds the file's end.
    ended: bool,
    spot: Spot,
    in_step: bool,
    /// The standard lets a receiver leave them out, but not in some sentences only.
    has_checksums: bool,
    /// A frame that stopped too soon, until it is known whether the log ends with it.
    short: Option<Spot>,
    /// The bytes since the last frame that are no text, unless that frame was damaged.
    between: Option<Tally>,
    foreign: Tally,
    epochs: Epochs,
}

impl Source for Receiver {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let more = self.fill(sink).and_then(|more| if more { self.step(sink) } else { Ok(false) });
        if more != Ok(true) {
            // The fixes before a fault are given before its error.
            self.epochs.finish(sink)?;
        }
        if more == Ok(false) {
            self.short.inspect(|spot| sink.cut_off(*spot));
            sink.warn_of(&self.foreign, WarningKind::Channel, |count| {
                format!("passed over {} of neither NMEA nor UBX", counted(count, "byte"))
            });
        }
        more
    }
}

impl Receiver {
    /// Keeps a whole packet in the buffer, and says whether anything is left.
    fn fill(&mut self, sink: &Sink) -> Result<bool, Error> {
        if !self.ended && self.buffer.len() - self.at < MAX_PACKET_BYTES {
            self.buffer.drain(..std::mem::take(&mut self.at));
            let room = BUFFER_BYTES - self.buffer.len();
            let read = self.file.by_ref().take(room as u64).read_to_end(&mut self.buffer);
            self.ended = read.map_err(|cause| unreadable(&sink.file.at(self.spot), &cause))? < room;
        }
        Ok(self.at < self.buffer.len())
    }

    /// Reads a frame, or else one byte.
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let (bytes, spot) = (&self.buffer[self.at..], self.spot);
        let is_space = bytes[0].is_ascii_whitespace();
        let found = if is_space { None } else { frame(bytes, self.in_step) };
        let Some((frame, length)) = found else {
            self.in_step &= is_space;
            if let Some(between) = self.between.as_mut().filter(|_| !is_text(bytes[0])) {
                between.add(spot);
            }
            self.advance(1);
            return Ok(true);
        };
        let report = match frame {
            Frame::Sentence(text, checked) => {
                self.has_checksums |= checked;
                let report = nmea::read(text, &sink.file, spot)?;
                let is_whole = checked || !self.has_checksums || report.is_none();
                if is_whole { Ok(report) } else { Err(None) }
            }
            Frame::Packet(kind, payload) => Ok(ubx::read(kind, payload)),
            Frame::Damaged(flaw) => Err(Some(flaw)),
            Frame::Short => Err(None),
        };
        self.advance(length);
        self.in_step = report.is_ok();
        let between = std::mem::replace(&mut self.between, self.in_step.then(Tally::default));
        self.foreign.join(between.unwrap_or_default());
        self.take(report, spot, sink).map(|()| true)
    }

    /// Takes what a frame reports, or its flaw. One that is too short has none yet.
    fn take(
        &mut self,
        frame: Result<Option<Report>, Option<&str>>,
        spot: Spot,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let mut damage =
            |spot, flaw| sink.damage(sink.file.at(spot).error(ErrorKind::Damaged, flaw));
        if let Some(short) = self.short.take() {
            damage(short, "a sentence or a packet stops before its checksum")?;
        }
        match frame {
            Ok(Some(report)) => return self.epochs.add(report, spot, sink),
            Ok(None) => {}
            Err(Some(flaw)) => damage(spot, flaw)?,
            Err(None) => self.short = Some(spot),
        }
        Ok(())
    }

    fn advance(&mut self, length: usize) {
        match (&mut self.spot, &self.buffer[self.at..]) {
            (Spot::Byte(offset), _) => *offset += length as u64,
            (_, [b'\r', b'\n', ..]) => {}
            (Spot::Line(line), [b'\r' | b'\n', ..]) => *line += 1,
            _ => {}
        }
        self.at += length;
    }
}

/// Loggers put titles, comments and their own stamps around the sentences.
fn is_text(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}
