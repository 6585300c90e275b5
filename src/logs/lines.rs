//! Bytes in any usual encoding, to numbered lines of bounded length.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::MAX_LINE_BYTES;
use super::error::{Error, ErrorKind, Place};

pub(super) struct Lines {
    source: BufReader<Box<dyn Read + Send>>,
    after_carriage_return: bool,
    held: bool,
    pub file: Place,
    /// The current line, without its line end.
    pub text: String,
    pub number: u64,
    /// Whether the current line had a line end.
    pub ended: bool,
}

impl Lines {
    pub fn new(file: Place, source: Box<dyn Read + Send>) -> Result<Self, Error> {
        Ok(Self {
            source: BufReader::with_capacity(1 << 16, decoded(&file, source)?),
            after_carriage_return: false,
            held: false,
            file,
            text: String::new(),
            number: 0,
            ended: true,
        })
    }

    pub fn place(&self) -> Place {
        self.file.line(self.number)
    }

    /// Makes the next [`advance`](Self::advance) stay on the current line.
    pub fn hold(&mut self) {
        self.held = true;
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool, Error> {
        if std::mem::take(&mut self.held) {
            return Ok(true);
        }
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        let ended = self.read_line(&mut bytes)?;
        if !ended && bytes.is_empty() {
            return Ok(false);
        }
        (self.number, self.ended) = (self.number + 1, ended);
        // Numbers are ASCII, so a wrong guess of the code page cannot change a value.
        self.text = String::from_utf8(bytes).unwrap_or_else(|invalid| {
            WINDOWS_1252.decode_without_bom_handling(invalid.as_bytes()).0.into_owned()
        });
        Ok(true)
    }

    fn read_line(&mut self, line: &mut Vec<u8>) -> Result<bool, Error> {
        loop {
            let buffer = match self.source.fill_buf() {
                Ok([]) => return Ok(false),
                Ok(buffer) => buffer,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => return Err(unreadable(&self.file, &cause)),
            };
            if std::mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = end.unwrap_or(buffer.len());
            if line.len() + taken > MAX_LINE_BYTES {
                let message =
                    format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes");
                return Err(self.file.line(self.number + 1).error(ErrorKind::Limit, message));
            }
            line.extend_from_slice(&buffer[..taken]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.source.consume(taken + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

/// The bytes with UTF-16 turned to UTF-8, and without a byte-order mark.
pub(super) fn decoded(
    file: &Place,
    mut source: Box<dyn Read + Send>,
) -> Result<Box<dyn Read + Send>, Error> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start).map_err(|cause| unreadable(file, &cause))?;
    let unmarked = match start[..] {
        [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4] | [0xff, 0xfe, 0, 0] | [0x89, ..] => {
            return Err(not_text(file));
        }
        _ => None,
    };
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(Cursor::new(start).chain(source));
    Ok(Box::new(decoder))
}

/// A file's start, [`decoded`], or nothing if it is known not to be text.
pub(super) fn as_text(start: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    let file = decoded(&Place::default(), Box::new(Cursor::new(start.to_vec())));
    // Bytes in memory cannot fail to be read.
    let _ = file.map(|mut file| file.read_to_end(&mut text));
    text
}

pub(super) fn unreadable(file: &Place, cause: &io::Error) -> Error {
    file.error(ErrorKind::Io, format!("cannot be read: {cause}"))
}

pub(super) fn not_text(file: &Place) -> Error {
    file.error(ErrorKind::NotText, "is not UTF-8 or UTF-16 text; unpack it, or export it as CSV")
}

/// Removes padding. That includes the zeros that follow the data when a logger loses power, the
/// end-of-file mark of DOS, and the byte-order marks inside files that were joined.
#[inline]
pub(super) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => trim_padded(text),
    }
}

fn trim_padded(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}'))
}

/// What follows the comment mark, if the line is a comment.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = trim(line);
    if line.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    // A spreadsheet's `#N/A` or `#DIV/0!` in the first column is a bad cell, not a comment.
    const FAULTS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let text = ["#", "%", "//", "```"].iter().find_map(|mark| line.strip_prefix(mark))?;
    (!FAULTS.iter().any(|fault| line.starts_with(fault))).then_some(text)
}
