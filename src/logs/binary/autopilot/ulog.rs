//! PX4's ULog. A message is its length, a letter for its type, and its content. There are no checksums.

use super::ulog_formats::{Formats, Size};
use super::ulog_sensors::{self, Sensor};
use crate::logs::binary::window::{Flaw, Framing, Tail, Take, Window};
use crate::logs::clock::Clock;
use crate::logs::error::{Error, ErrorKind, Spot, Tally, WarningKind, counted, excerpt};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

const FILE_HEADER_BYTES: u64 = 16;
const SYNC: &[u8] = b"\x2f\x73\x13\x20\x25\x0c\xbb\x12";

pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    sink.set_clock(Clock::Boot);
    let mut file = Window::open(input, FILE_HEADER_BYTES)?;
    let mut ends = vec![file.end];
    if let [_, _, b'B', flags @ ..] = file.peek(43, sink)?
        && let [_compatible, incompatible, offsets @ ..] = flags.as_chunks::<8>().0
    {
        match u64::from_le_bytes(*incompatible) {
            0 => {}
            1 => ends.extend(offsets.iter().map(|offset| u64::from_le_bytes(*offset))),
            _ => {
                let message = "has a flag that only a newer reader of ULog can follow";
                return Err(sink
                    .file
                    .byte(FILE_HEADER_BYTES)
                    .error(ErrorKind::Unsupported, message));
            }
        }
    }
    ends.retain(|&end| end == file.end || (FILE_HEADER_BYTES..file.end).contains(&end));
    ends.sort_by(|a, b| b.cmp(a));
    let (formats, topics, dropouts) = Default::default();
    let mut log = Ulog { file, ends, formats, topics, dropouts, dropped_millis: 0 };
    log.next_part();
    Ok(Box::new(log))
}

struct Topic {
    /// Not known if its format is damaged.
    size: Option<Size>,
    sensors: Vec<Sensor>,
}

/// By their numbers in the log.
#[derive(Default)]
struct Topics(Vec<Option<Topic>>);

impl Framing for Topics {
    type Record = u8;
    const HEAD: u64 = 11;

    fn frame(&self, head: &[u8]) -> Result<(u64, u8), Flaw> {
        let mut head = Take(head);
        let (length, kind) = (usize::from(head.u16()?), head.u8()?);
        let fits = match kind {
            b'D' => {
                let Some(Some(topic)) = self.0.get(usize::from(head.u16()?)) else {
                    return Err(Flaw::Damaged("a message is of no topic that the log defines"));
                };
                let Size { least, most } = topic.size.unwrap_or(Size { least: 0, most: 65_535 });
                (least + 2..=most + 2).contains(&length)
            }
            b'S' => length == SYNC.len() && head.bytes(length)? == SYNC,
            b'O' | b'R' => length == 2,
            b'A' => (4..=259).contains(&length),
            // Text and parameters, and the types that later versions may add.
            b'B'..=b'Z' => length > 0,
            _ => return Err(Flaw::Damaged("no message starts here")),
        };
        if fits {
            Ok((length as u64 + 3, kind))
        } else {
            Err(Flaw::Damaged("a message's length does not fit its type"))
        }
    }

    fn is_landmark(&self, length: u64, kind: &u8) -> bool {
        matches!(kind, b'D' | b'S' | b'A') || *kind == b'F' && length < 4096
    }
}

struct Ulog {
    file: Window,
    /// Where the parts still to come end, the last first. Data is appended after a crash, and the
    /// part before it may stop inside a message.
    ends: Vec<u64>,
    formats: Formats,
    topics: Topics,
    dropouts: Tally,
    dropped_millis: u64,
}

impl Ulog {
    fn next_part(&mut self) -> bool {
        let Some(end) = self.ends.pop() else { return false };
        self.file.end = end;
        self.file.tail = if self.ends.is_empty() { Tail::CutOff } else { Tail::Expected };
        true
    }

    fn subscribe(&mut self, content: &[u8], spot: Spot, sink: &mut Sink) -> Result<(), Error> {
        let &[instance, low, high, ref name @ ..] = content else { return Ok(()) };
        let id = usize::from(u16::from_le_bytes([low, high]));
        let name = String::from_utf8_lossy(name);
        let name = name.trim_end_matches('\0');
        let mut topic = Topic { size: None, sensors: Vec::new() };
        match self.formats.size(name) {
            Ok(size) => topic.size = Some(size),
            Err(flaw) => flaw.report(spot, sink)?,
        }
        if let Some(find) = ulog_sensors::of_topic(name)
            && let Ok(fields) = self.formats.fields(name)
        {
            topic.sensors = ulog_sensors::declare(name, instance, find(&fields), &fields, sink)?;
            if topic.sensors.is_empty() {
                let message =
                    format!("passed over `{}`, whose fields are not known", excerpt(name));
                sink.warn(sink.file.at(spot).warning(WarningKind::Channel, message));
            }
        }
        if self.topics.0.len() <= id {
            self.topics.0.resize_with(id + 1, || None);
        }
        self.topics.0[id] = Some(topic);
        Ok(())
    }

    fn data(&mut self, length: u64, sink: &mut Sink) -> Result<(), Error> {
        let spot = self.file.spot();
        let &[.., low, high] = self.file.peek(5, sink)? else { return Ok(()) };
        let id = usize::from(u16::from_le_bytes([low, high]));
        let sensors = self.topics.0[id].iter().flat_map(|topic| &topic.sensors);
        if sensors.clone().any(|sensor| sensor.is_wanted(sink))
            && self.file.is_followed(length, &self.topics, sink)?
        {
            let message = &self.file.peek(length, sink)?[5..];
            for sensor in self.topics.0[id].iter_mut().flat_map(|topic| &mut topic.sensors) {
                sensor.read(message, spot, sink);
            }
        }
        Ok(())
    }
}

impl Source for Ulog {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((length, kind)) = self.file.next(&self.topics, sink)? else {
            self.file.position = self.file.end;
            if self.next_part() {
                return Ok(true);
            }
            sink.warn_of(&self.dropouts, WarningKind::Gaps, |count| {
                let (dropouts, millis) = (counted(count, "dropout"), self.dropped_millis);
                format!("the logger fell behind and lost {millis} ms in {dropouts}")
            });
            return Ok(false);
        };
        let spot = self.file.spot();
        match kind {
            b'D' => self.data(length, sink)?,
            b'F' => {
                let added = self.formats.add(&self.file.peek(length, sink)?[3..]);
                added.or_else(|flaw| flaw.report(spot, sink))?;
            }
            b'A' => {
                let content = self.file.peek(length, sink)?[3..].to_vec();
                self.subscribe(&content, spot, sink)?;
            }
            b'O' => {
                let millis = Take(&self.file.peek(length, sink)?[3..]).u16();
                self.dropped_millis += u64::from(millis.unwrap_or_default());
                self.dropouts.add(spot);
            }
            _ => return self.file.pass_over(length, &self.topics, sink).map(|()| true),
        }
        self.file.position += length;
        Ok(true)
    }
}
