//! What the ROS 1 bag and MCAP share: a row of records, most of them inside chunks, and an index.
//!
//! The records are read from the front, so a file that was never closed reads as well as another.

use super::topics::Topics;
use super::unpack::{Codec, MAX_RECORD_BYTES, TOO_DENSE, TOO_LONG, allowance};
use crate::logs::binary::window::{Flaw, Framing, Tail, Window};
use crate::logs::error::Error;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::Source;

/// What the start of a record says. `data` is where its content starts.
pub enum Record {
    Message {
        id: u32,
        received: i64,
        data: u64,
    },
    /// Of a topic, or of its type.
    Definition,
    Chunk(Chunk),
    Other,
}

impl Record {
    /// A chunk's records show through even where it is compressed.
    pub fn may_hold(&self, inner: &Self) -> bool {
        matches!(self, Self::Chunk(_)) && !matches!(inner, Self::Chunk(_))
    }
}

pub struct Chunk {
    pub codec: Codec,
    /// Its bytes once unpacked, or zero if the logger did not live to say.
    pub size: u64,
    /// Whether the unpacked bytes are as they were written.
    pub check: (fn(&[u8]) -> u32, u32),
    pub data: u64,
}

/// For a chunk with no checksum.
pub const UNCHECKED: (fn(&[u8]) -> u32, u32) = (|_| 0, 0);

pub trait Container: Framing<Record = Record> + Send + 'static {
    /// Takes in a whole [`Record::Definition`].
    fn define(&mut self, record: &[u8], topics: &mut Topics) -> Result<(), Flaw>;
}

pub struct Chunked<C> {
    container: C,
    file: Window,
    chunk: Option<Window>,
    topics: Topics,
    /// Whether the file has the index that a logger writes last.
    closed: bool,
    /// How many more bytes may be unpacked.
    allowance: u64,
}

impl<C: Container> Chunked<C> {
    /// `file` stands at its first record. The index repeats the definitions, so it tells of every
    /// topic from the start, and of those whose first chunk is damaged.
    pub fn open(
        mut container: C,
        mut file: Window,
        index: Option<u64>,
        sink: &mut Sink,
    ) -> Result<Box<dyn Source>, Error> {
        let (first, mut topics) = (file.position, Topics::default());
        file.position = index.unwrap_or(file.end);
        // Damage to the index is reported when the reading gets there.
        while let Ok((length, Record::Definition)) = container.frame(file.peek(C::HEAD, sink)?)
            && container.define(file.peek(length, sink)?, &mut topics).is_ok()
        {
            file.position += length;
        }
        file.position = first;
        topics.declare(sink)?;
        let (closed, allowance) = (index.is_some(), allowance(file.end));
        Ok(Box::new(Self { container, file, chunk: None, topics, closed, allowance }))
    }

    /// Unpacks the chunk at the file's position. Of one that is cut off, it keeps what it can.
    fn enter(&mut self, chunk: &Chunk, length: Option<u64>, sink: &mut Sink) -> Result<(), Error> {
        let spot = self.file.spot();
        let limit = match (chunk.size, length) {
            (0, None) => self.allowance.min(MAX_RECORD_BYTES),
            (size, _) if size > MAX_RECORD_BYTES => return TOO_LONG.report(spot, sink),
            (size, _) if size > self.allowance => return TOO_DENSE.report(spot, sink),
            (size, _) => size,
        };
        self.allowance -= limit;
        let record = self.file.peek(length.unwrap_or(MAX_RECORD_BYTES), sink)?;
        let packed = record.get(chunk.data as usize..).unwrap_or_default();
        let mut bytes = Vec::with_capacity(limit.min(2 << 20) as usize);
        let unpacked = chunk.codec.unpack(packed, limit, &mut bytes);
        let (checksum, stated) = chunk.check;
        let flaw = match unpacked {
            _ if length.is_none() => None,
            Err(_) => Some("the chunk cannot be unpacked"),
            Ok(size) if size != chunk.size => Some("the chunk does not have its stated size"),
            Ok(_) => (checksum(&bytes) != stated).then_some("the chunk's checksum is wrong"),
        };
        if let Some(flaw) = flaw {
            if self.file.is_blank(length.unwrap_or(0).saturating_sub(8), sink)? {
                self.file.cut_off(sink);
                return Ok(());
            }
            return Flaw::Damaged(flaw).report(spot, sink);
        }
        let tail = if length.is_some() { Tail::Damaged } else { Tail::Expected };
        self.chunk = Some(Window::chunk(bytes, spot, tail));
        Ok(())
    }

    /// Says whether a chunk that is cut off is still to be read.
    fn finish(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        if let Ok((_, Record::Chunk(chunk))) = self.container.frame(self.file.peek(C::HEAD, sink)?)
        {
            self.enter(&chunk, None, sink)?;
            self.file.position = self.file.end;
            return Ok(true);
        }
        if !self.closed {
            self.file.cut_off(sink);
        }
        self.topics.finish(sink)?;
        Ok(false)
    }
}

impl<C: Container> Source for Chunked<C> {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let in_chunk = self.chunk.is_some();
        let window = self.chunk.as_mut().unwrap_or(&mut self.file);
        let Some((length, record)) = window.next(&self.container, sink)? else {
            return Ok(self.chunk.take().is_some() || self.finish(sink)?);
        };
        let spot = window.spot();
        match record {
            Record::Message { id, received, data } => {
                if let Some(topic) = self.topics.wanted(id, length - data, spot, sink)?
                    && (in_chunk || window.is_followed(length, &self.container, sink)?)
                {
                    let message = &window.peek(length, sink)?[data as usize..];
                    self.topics.read(topic, received, message, spot, sink)?;
                }
            }
            Record::Definition => {
                match self.container.define(window.peek(length, sink)?, &mut self.topics) {
                    Ok(()) => self.topics.declare(sink)?,
                    Err(flaw) => flaw.report(spot, sink)?,
                }
            }
            Record::Chunk(_) if in_chunk => {
                Flaw::Limit("a chunk holds a chunk").report(spot, sink)?;
            }
            Record::Chunk(chunk) => {
                self.enter(&chunk, Some(length), sink)?;
                self.file.position += length;
                return Ok(true);
            }
            Record::Other => {}
        }
        window.position += length;
        Ok(true)
    }
}
