//! Walks over a file of records whose lengths are not trusted, and finds its way back after damage.

use std::io::{self, Read, Seek, SeekFrom};

use crate::logs::error::{Error, ErrorKind, Spot};
use crate::logs::lines::unreadable;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Bytes, Input};

const READ_AHEAD: u64 = 64 * 1024;

/// Why some bytes do not start a record.
pub enum Flaw {
    /// They end too soon to tell.
    Short,
    Damaged(&'static str),
    Limit(&'static str),
}

impl Flaw {
    /// Refuses the log, or counts the flaw if the user asked to skip damage.
    pub fn report(self, spot: Spot, sink: &mut Sink) -> Result<(), Error> {
        let (kind, message) = match self {
            Self::Short => (ErrorKind::Damaged, "a record is longer than what holds it"),
            Self::Damaged(message) => (ErrorKind::Damaged, message),
            Self::Limit(message) => (ErrorKind::Limit, message),
        };
        sink.damage(sink.file.at(spot).error(kind, message))
    }
}

/// How a format marks off its records.
pub trait Framing {
    /// What the start of a record says of it.
    type Record;
    /// The most bytes that [`frame`](Self::frame) needs.
    const HEAD: u64;

    /// The length, above zero, of the record that starts with `head`.
    fn frame(&self, head: &[u8]) -> Result<(u64, Self::Record), Flaw>;

    /// Whether such a record is too particular to turn up in other bytes by chance.
    fn is_landmark(&self, _length: u64, _record: &Self::Record) -> bool {
        true
    }

    /// Whether the bytes of one record can be other records.
    fn may_hold(_outer: &Self::Record, _inner: &Self::Record) -> bool {
        false
    }
}

/// What it means if the last record runs past the end.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    CutOff,
    /// The format allows it, or the user has been told.
    Expected,
    Damaged,
}

/// A position in a file or in an unpacked chunk, and the bytes that follow it.
pub struct Window {
    pub position: u64,
    pub end: u64,
    pub tail: Tail,
    file: Box<dyn Bytes>,
    buffer: Vec<u8>,
    buffer_start: u64,
    /// Where the chunk is in its file.
    origin: Option<Spot>,
}

impl Window {
    pub fn open(input: &Input, position: u64) -> Result<Self, Error> {
        let mut file = input.open()?;
        let end = file.seek(SeekFrom::End(0)).map_err(|cause| input.unreadable(&cause))?;
        let (buffer, tail) = (Vec::new(), Tail::CutOff);
        Ok(Self { position, end, tail, file, buffer, buffer_start: 0, origin: None })
    }

    pub fn chunk(buffer: Vec<u8>, origin: Spot, tail: Tail) -> Self {
        let (end, file) = (buffer.len() as u64, Box::new(io::empty()));
        Self { position: 0, end, tail, file, buffer, buffer_start: 0, origin: Some(origin) }
    }

    pub fn spot(&self) -> Spot {
        self.origin.unwrap_or(Spot::Byte(self.position))
    }

    pub fn remaining(&self) -> u64 {
        self.end.saturating_sub(self.position)
    }

    /// The next `count` bytes, or as many as there are.
    pub fn peek(&mut self, count: u64, sink: &Sink) -> Result<&[u8], Error> {
        let count = count.min(self.remaining());
        if count == 0 {
            return Ok(&[]);
        }
        let buffer_end = self.buffer_start + self.buffer.len() as u64;
        if self.position < self.buffer_start || self.position + count > buffer_end {
            self.fill(count).map_err(|cause| unreadable(&sink.file.at(self.spot()), &cause))?;
        }
        Ok(&self.buffer[(self.position - self.buffer_start) as usize..][..count as usize])
    }

    fn fill(&mut self, count: u64) -> io::Result<()> {
        self.buffer_start = self.position;
        self.buffer.resize(self.remaining().min(count + READ_AHEAD) as usize, 0);
        self.file.seek(SeekFrom::Start(self.position))?;
        self.file.read_exact(&mut self.buffer)
    }

    /// Moves to the next whole record, and gives its length. The caller steps over it.
    ///
    /// At the end it gives `None`, and stays at the start of a record that is cut off.
    pub fn next<F: Framing>(
        &mut self,
        framing: &F,
        sink: &mut Sink,
    ) -> Result<Option<(u64, F::Record)>, Error> {
        while self.remaining() > 0 {
            let (start, spot) = (self.position, self.spot());
            match framing.frame(self.peek(F::HEAD, sink)?) {
                Ok(found) if found.0 <= self.remaining() => return Ok(Some(found)),
                // A wrong length looks like a cut-off end, but has records after it.
                found @ (Ok(_) | Err(Flaw::Short)) => {
                    let outer = found.ok().map(|(_, record)| record);
                    if self.resume(framing, outer.as_ref(), sink)? || self.tail == Tail::Damaged {
                        Flaw::Short.report(spot, sink)?;
                    } else {
                        self.position = start;
                        self.cut_off(sink);
                        return Ok(None);
                    }
                }
                Err(_)
                    if self.tail != Tail::Damaged && self.is_blank(F::HEAD.min(128), sink)? =>
                {
                    self.cut_off(sink);
                    self.position = self.end;
                }
                Err(flaw) => {
                    flaw.report(spot, sink)?;
                    self.resume(framing, None, sink)?;
                }
            }
        }
        Ok(None)
    }

    /// Steps over a record of a vague kind, unless others start inside it: then it is none.
    pub fn pass_over<F: Framing>(
        &mut self,
        length: u64,
        framing: &F,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let (end, spot) = (self.position + length, self.spot());
        if !self.is_followed(length, framing, sink)?
            && self.resume(framing, None, sink)?
            && self.position < end
        {
            return Flaw::Damaged("a record's length is wrong").report(spot, sink);
        }
        self.position = end;
        Ok(())
    }

    /// Says, once, that the log ends too soon.
    pub fn cut_off(&mut self, sink: &mut Sink) {
        if self.tail == Tail::CutOff {
            sink.cut_off(self.spot());
            self.tail = Tail::Expected;
        }
    }

    /// Whether a record, or the end, comes `length` bytes on. If not, some of those bytes may have
    /// been lost or overwritten.
    pub fn is_followed<F: Framing>(
        &mut self,
        length: u64,
        framing: &F,
        sink: &Sink,
    ) -> Result<bool, Error> {
        let mut offset = length;
        // Other bytes can pass for one record of a vague kind, but hardly for three.
        for _ in 0..3 {
            let after = self.peek(offset + F::HEAD, sink)?.get(offset as usize..);
            match after.map(|after| framing.frame(after)) {
                Some(Ok((next, record))) if !framing.is_landmark(next, &record) => {
                    if next > 2 * READ_AHEAD {
                        break;
                    }
                    offset += next;
                }
                Some(Ok(_) | Err(Flaw::Short)) => break,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Moves on to the next place where records seem to start again, and says if there is one.
    /// `outer` is the record that it starts in, if that is known.
    fn resume<F: Framing>(
        &mut self,
        framing: &F,
        outer: Option<&F::Record>,
        sink: &Sink,
    ) -> Result<bool, Error> {
        while self.remaining() > 0 {
            self.position += 1;
            if let Ok((length, record)) = framing.frame(self.peek(F::HEAD, sink)?)
                && length <= self.remaining()
                && framing.is_landmark(length, &record)
                && !outer.is_some_and(|outer| F::may_hold(outer, &record))
                && (length > READ_AHEAD || self.is_followed(length, framing, sink)?)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the rest, but for the bytes that were `begun`, was never written: zeros on a card,
    /// ones in a flash chip.
    pub fn is_blank(&mut self, begun: u64, sink: &Sink) -> Result<bool, Error> {
        let start = self.position;
        self.position += if self.remaining() > begun + 16 { begun } else { 0 };
        let mut blank = true;
        while blank && self.remaining() > 0 {
            let block = self.peek(512, sink)?;
            blank = block.iter().all(|&byte| byte == 0 || byte == 0xff);
            self.position += 512;
        }
        self.position = start;
        Ok(blank)
    }
}

/// Takes little-endian values from the front of some bytes.
#[derive(Clone, Copy)]
pub struct Take<'a>(pub &'a [u8]);

impl<'a> Take<'a> {
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8], Flaw> {
        self.0.split_off(..count).ok_or(Flaw::Short)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Flaw> {
        let (first, rest) = self.0.split_first_chunk().ok_or(Flaw::Short)?;
        self.0 = rest;
        Ok(*first)
    }

    pub fn u8(&mut self) -> Result<u8, Flaw> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16, Flaw> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Flaw> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64, Flaw> {
        self.array().map(u64::from_le_bytes)
    }

    /// Bytes that follow their count, which takes four.
    pub fn counted(&mut self) -> Result<&'a [u8], Flaw> {
        let count = self.u32()?;
        self.bytes(count as usize)
    }
}
