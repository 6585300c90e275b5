//! The ROS 1 bag, version 2.0. A record is a header of `name=value` fields, and then its data.

use super::chunks::{Chunk, Chunked, Container, Record, UNCHECKED};
use super::message::{Encoding, Type};
use super::topics::Topics;
use super::unpack::{Codec, MAX_RECORD_BYTES, TOO_LONG};
use crate::logs::binary::window::{Flaw, Framing, Take, Window};
use crate::logs::clock::SECOND;
use crate::logs::error::{Error, ErrorKind};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
const MAX_HEADER_BYTES: u32 = 4096;
const BAD_HEADER: Flaw = Flaw::Damaged("a record's header is damaged");

pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let mut file = Window::open(input, 0)?;
    let Some(first) = file.peek(Bag::HEAD, sink)?.strip_prefix(MAGIC) else {
        let message = "is not a bag of version 2.0; `rosbag fix` converts older ones";
        return Err(sink.file.error(ErrorKind::Unsupported, message));
    };
    let header = Take(first).counted().unwrap_or_default();
    if field(header, "encryptor").is_ok_and(|name| !name.0.ends_with(b"NoEncryptor")) {
        let message = "is encrypted; run `rosbag decrypt` on it first";
        return Err(sink.file.error(ErrorKind::Unsupported, message));
    }
    let index = field(header, "index_pos").and_then(|mut value| value.u64()).ok();
    let index = index.filter(|index| (1..=file.end).contains(index));
    file.position = MAGIC.len() as u64;
    Chunked::open(Bag, file, index, sink)
}

fn field<'a>(header: &'a [u8], name: &str) -> Result<Take<'a>, Flaw> {
    let mut fields = Take(header);
    loop {
        let field = fields.counted().or(Err(BAD_HEADER))?;
        if let Some([b'=', value @ ..]) = field.strip_prefix(name.as_bytes()) {
            return Ok(Take(value));
        }
    }
}

struct Bag;

impl Bag {
    /// The record with this header, whose `length` bytes of data start at `data`.
    fn record(header: &[u8], data: u64, length: u64) -> Result<(u64, Record), Flaw> {
        let record = match field(header, "op")?.0 {
            [2] => {
                let (id, mut time) = (field(header, "conn")?.u32()?, field(header, "time")?);
                let received = i64::from(time.u32()?) * SECOND + i64::from(time.u32()?);
                Record::Message { id, received, data }
            }
            [5] => {
                let codec = match field(header, "compression")?.0 {
                    // Its records are read where they stand, so images are never loaded.
                    b"none" => return Ok((data, Record::Other)),
                    b"bz2" => Codec::Bz2,
                    b"lz4" => Codec::Lz4,
                    _ => return Err(Flaw::Damaged("the chunk's compression is not bz2 or lz4")),
                };
                let size = field(header, "size")?.u32()?.into();
                let chunk = Record::Chunk(Chunk { codec, size, check: UNCHECKED, data });
                // The logger fills the lengths in when the chunk is done.
                if length == 0 {
                    return Ok((u64::MAX, chunk));
                }
                chunk
            }
            [7] => Record::Definition,
            // The bag's header and its indices, each known by a field that a message lacks.
            [3] => field(header, "index_pos").map(|_| Record::Other)?,
            [4 | 6] => field(header, "ver").map(|_| Record::Other)?,
            _ => return Err(BAD_HEADER),
        };
        if length > MAX_RECORD_BYTES { Err(TOO_LONG) } else { Ok((data + length, record)) }
    }
}

impl Framing for Bag {
    type Record = Record;
    const HEAD: u64 = MAX_HEADER_BYTES as u64 + 8;

    fn frame(&self, head: &[u8]) -> Result<(u64, Record), Flaw> {
        if !(1..=MAX_HEADER_BYTES).contains(&Take(head).u32()?) {
            return Err(BAD_HEADER);
        }
        let mut head = Take(head);
        let (header, length) = (head.counted()?, head.u32()?);
        Self::record(header, header.len() as u64 + 8, length.into())
            .map_err(|flaw| if let Flaw::Short = flaw { BAD_HEADER } else { flaw })
    }

    fn may_hold(outer: &Record, inner: &Record) -> bool {
        outer.may_hold(inner)
    }
}

impl Container for Bag {
    fn define(&mut self, record: &[u8], topics: &mut Topics) -> Result<(), Flaw> {
        let mut record = Take(record);
        let (header, data) = (record.counted()?, record.counted()?);
        let (id, name) = (field(header, "conn")?.u32()?, field(header, "topic")?.0);
        let kind = Type::named(field(data, "type")?.0);
        topics.define(id, name, kind.zip(Some(Encoding::Ros1)))
    }
}
