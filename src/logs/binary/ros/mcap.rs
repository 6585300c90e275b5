//! MCAP, the usual container of ROS 2. A record is an opcode, a length of eight bytes, and fields.

use std::collections::HashMap;

use super::chunks::{Chunk, Chunked, Container, Record, UNCHECKED};
use super::message::{Encoding, Type};
use super::topics::{MAX_MESSAGE_BYTES, Topics};
use super::unpack::{Codec, MAX_RECORD_BYTES, TOO_LONG};
use crate::logs::binary::MCAP_MAGIC as MAGIC;
use crate::logs::binary::window::{Flaw, Framing, Take, Window};
use crate::logs::error::Error;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

const FOOTER: u8 = 2;
const SCHEMA: u8 = 3;
const CHANNEL: u8 = 4;
const MESSAGE: u8 = 5;
const CHUNK: u8 = 6;
/// The opcode and the length.
const PREFIX: u64 = 9;
/// With the magic number that follows it.
const FOOTER_BYTES: u64 = PREFIX + 20 + MAGIC.len() as u64;

pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let mut file = Window::open(input, 0)?;
    let end = file.end;
    file.position = end.saturating_sub(FOOTER_BYTES);
    let summary = match file.peek(FOOTER_BYTES, sink)? {
        [FOOTER, _, _, _, _, _, _, _, _, fields @ ..] if fields.ends_with(MAGIC) => {
            Take(fields).u64().ok().map(|start| if start == 0 { end } else { start })
        }
        _ => None,
    };
    file.position = MAGIC.len() as u64;
    Chunked::open(Mcap::default(), file, summary, sink)
}

#[derive(Default)]
struct Mcap {
    /// The type of each schema, if it is one that is read.
    schemas: HashMap<u16, Option<Type>>,
}

fn chunk(mut fields: Take, length: u64) -> Result<(u64, Record), Flaw> {
    let (_times, size, crc) = (fields.bytes(16)?, fields.u64()?, fields.u32()?);
    let name_length = fields.u32()?;
    let codec = match fields.bytes(name_length.min(5) as usize)? {
        b"" => Codec::None,
        b"lz4" => Codec::Lz4,
        b"zstd" => Codec::Zstd,
        _ => return Err(Flaw::Damaged("the chunk's compression is not zstd or lz4")),
    };
    let (data, packed) = (PREFIX + 40 + u64::from(name_length), fields.u64()?);
    let check = if crc == 0 { UNCHECKED } else { (crc32fast::hash as _, crc) };
    // A logger that writes straight to the file fills the lengths in when the chunk is done.
    let unfinished = packed == u64::MAX || length == u64::MAX;
    if !unfinished && packed.checked_add(data) != length.checked_add(PREFIX) {
        Err(Flaw::Damaged("the chunk's two lengths disagree"))
    } else if codec == Codec::None && (crc == 0 || unfinished) {
        // Its records are read where they stand, so images are never loaded.
        Ok((data, Record::Other))
    } else if unfinished {
        Ok((u64::MAX, Record::Chunk(Chunk { codec, size: 0, check, data })))
    } else if packed > MAX_RECORD_BYTES {
        Err(TOO_LONG)
    } else {
        Ok((data + packed, Record::Chunk(Chunk { codec, size, check, data })))
    }
}

impl Framing for Mcap {
    type Record = Record;
    const HEAD: u64 = 64;

    fn frame(&self, head: &[u8]) -> Result<(u64, Record), Flaw> {
        let mut head = Take(head);
        let (opcode, length) = (head.u8()?, head.u64()?);
        let record = match opcode {
            CHUNK => return chunk(head, length),
            FOOTER if length == 20 => return Ok((FOOTER_BYTES, Record::Other)),
            SCHEMA | CHANNEL => Record::Definition,
            MESSAGE if length >= 22 => {
                let (id, _sequence, received) = (head.u16()?, head.u32()?, head.u64()?);
                Record::Message { id: id.into(), received: received as i64, data: PREFIX + 22 }
            }
            // The header, indices, attachments and the like, and applications' own records.
            1 | 7..=15 | 0x80.. => Record::Other,
            _ => return Err(Flaw::Damaged("no record starts here")),
        };
        if length > MAX_RECORD_BYTES { Err(TOO_LONG) } else { Ok((PREFIX + length, record)) }
    }

    fn is_landmark(&self, length: u64, record: &Record) -> bool {
        match record {
            Record::Chunk(_) => true,
            Record::Message { .. } => length <= MAX_MESSAGE_BYTES,
            Record::Definition | Record::Other => false,
        }
    }

    fn may_hold(outer: &Record, inner: &Record) -> bool {
        outer.may_hold(inner)
    }
}

impl Container for Mcap {
    fn define(&mut self, record: &[u8], topics: &mut Topics) -> Result<(), Flaw> {
        let mut record = Take(record);
        let (opcode, _length, id) = (record.u8()?, record.u64()?, record.u16()?);
        if opcode == SCHEMA {
            let kind = Type::named(record.counted()?);
            self.schemas.entry(id).or_insert(kind);
            return Ok(());
        }
        let (schema, name) = (record.u16()?, record.counted()?);
        let kind = match self.schemas.get(&schema) {
            None if schema != 0 => return Err(Flaw::Damaged("a channel's schema is missing")),
            kind => kind.copied().flatten(),
        };
        topics.define(id.into(), name, kind.zip(Encoding::named(record.counted()?)))
    }
}
