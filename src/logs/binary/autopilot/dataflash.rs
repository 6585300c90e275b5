//! ArduPilot's DataFlash log. A message is two marker bytes, its type's number, and fields of a length
//! that an earlier `FMT` message gave. There are no checksums.

use super::dataflash_sensors::{Message, Sensors};
use super::fields::{Field, Fields, Number};
use crate::logs::binary::window::{Flaw, Framing, Window};
use crate::logs::clock::Clock;
use crate::logs::error::{Error, Spot, WarningKind, excerpt};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

const FMT: u8 = 128;
const FMT_BYTES: u8 = 89;
const HEADER_BYTES: usize = 3;

pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    sink.set_clock(Clock::Boot);
    let mut lengths = Lengths([0; 256]);
    lengths.0[usize::from(FMT)] = FMT_BYTES;
    let (file, messages) = (Window::open(input, 0)?, (0..256).map(|_| None).collect());
    Ok(Box::new(DataFlash { file, lengths, messages, sensors: Sensors::default() }))
}

/// The bytes in a message of each type, or zero for a type that is not defined.
struct Lengths([u8; 256]);

impl Framing for Lengths {
    type Record = u8;
    const HEAD: u64 = HEADER_BYTES as u64;

    fn frame(&self, head: &[u8]) -> Result<(u64, u8), Flaw> {
        match *head {
            [] | [0xa3] | [0xa3, 0x95] => Err(Flaw::Short),
            [0xa3, 0x95, id, ..] => match self.0[usize::from(id)] {
                0 => Err(Flaw::Damaged("a message is of no type that the log defines")),
                length => Ok((length.into(), id)),
            },
            _ => Err(Flaw::Damaged("no message starts here")),
        }
    }
}

struct DataFlash {
    file: Window,
    lengths: Lengths,
    /// How to read each type that is a sensor's.
    messages: Vec<Option<Message>>,
    sensors: Sensors,
}

impl DataFlash {
    fn define(&mut self, spot: Spot, sink: &mut Sink) -> Result<(), Error> {
        let fmt = self.file.peek(FMT_BYTES.into(), sink)?;
        let (id, length) = (usize::from(fmt[3]), fmt[4]);
        let text = |bytes: &[u8]| {
            String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes))
                .into_owned()
        };
        let (name, types, labels) = (text(&fmt[5..9]), text(&fmt[9..25]), text(&fmt[25..]));
        let layout = layout(&types, &labels);
        let known = self.lengths.0[id];
        if usize::from(length) < HEADER_BYTES || id == usize::from(FMT) && length != FMT_BYTES {
            return Flaw::Damaged("a format has a length that cannot be").report(spot, sink);
        }
        self.lengths.0[id] = length;
        self.messages[id] = None;
        let Some(role) = Message::role(&name) else { return Ok(()) };
        match layout {
            Some((_, bytes)) if bytes != usize::from(length) => {
                Flaw::Damaged("a format's fields do not add up to its length")
                    .report(spot, sink)?;
            }
            layout => {
                self.messages[id] = layout.and_then(|(fields, _)| Message::new(role, &fields));
                if self.messages[id].is_none() && known == 0 {
                    let text =
                        format!("passed over `{}`, whose fields are not known", excerpt(&name));
                    sink.warn(sink.file.at(spot).warning(WarningKind::Channel, text));
                }
            }
        }
        Ok(())
    }
}

/// The numbers in a message and its length, if each letter of `types` is known.
fn layout(types: &str, labels: &str) -> Option<(Fields, usize)> {
    let (mut fields, mut offset) = (Fields::default(), HEADER_BYTES);
    let mut labels = labels.split(',');
    for letter in types.chars() {
        let label = labels.next().unwrap_or_default();
        let number = match letter {
            'b' => Number::Signed(1),
            'B' | 'M' => Number::Unsigned(1),
            'h' | 'c' => Number::Signed(2),
            'H' | 'C' => Number::Unsigned(2),
            'i' | 'e' | 'L' => Number::Signed(4),
            'I' | 'E' => Number::Unsigned(4),
            'q' => Number::Signed(8),
            'Q' => Number::Unsigned(8),
            'f' => Number::Float(4),
            'd' => Number::Float(8),
            // Half floats, texts and arrays, which no sensor needs.
            _ => {
                let sizes = [('g', 2), ('n', 4), ('N', 16), ('Z', 64), ('a', 64)];
                offset += sizes.iter().find(|(other, _)| *other == letter)?.1;
                continue;
            }
        };
        let counts = match letter {
            'c' | 'C' | 'e' | 'E' => 100.0,
            'L' => 1e7,
            _ => 1.0,
        };
        fields.0.push((label.into(), Field { offset, number, counts }));
        offset += number.bytes();
    }
    Some((fields, offset))
}

impl Source for DataFlash {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((length, id)) = self.file.next(&self.lengths, sink)? else {
            self.sensors.finish(sink);
            return Ok(false);
        };
        let spot = self.file.spot();
        if id == FMT {
            self.define(spot, sink)?;
        } else if let Some(message) = &mut self.messages[usize::from(id)]
            && self.file.is_followed(length, &self.lengths, sink)?
        {
            self.sensors.read(message, self.file.peek(length, sink)?, spot, sink)?;
        }
        self.file.position += length;
        Ok(true)
    }
}
