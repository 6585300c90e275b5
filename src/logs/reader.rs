//! The streaming reader.

use std::fmt;
use std::fs::File;
use std::io::{Cursor, Read};
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::path::Path;

use super::columns::Matcher;
use super::error::{Error, ErrorKind, Place, Warning};
use super::header;
use super::lines::{Lines, unreadable};
use super::options::Options;
use super::row::Record;
use super::rows::{Purpose, Rows};
use super::timing::Summary;

/// An iterator over the records of a log, in the order of time, in constant memory.
///
/// It ends after its first error. Show the user [`take_warnings`](Self::take_warnings), at least at
/// the end: a wrong unit is a warning, since it cannot be known for certain.
pub struct Reader<R> {
    // Not generic, so that it is compiled once.
    rows: Rows,
    done: bool,
    record: PhantomData<fn() -> R>,
}

impl<R: Record> Reader<R> {
    /// Opens a file and reads its header.
    ///
    /// # Errors
    /// If the file cannot be read, or its header lacks a field or is ambiguous.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|cause| unreadable(&Place::file(path), &cause))?;
        Self::new(path, file, options)
    }

    /// Reads the header from any source of bytes, such as a pipe. Messages call it `name`.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn new(
        name: impl AsRef<Path>,
        source: impl Read + Send + 'static,
        options: &Options,
    ) -> Result<Self, Error> {
        let file = Place::file(name.as_ref());
        options.check(R::FIELDS, &file)?;
        let mut lines = Lines::new(file, Box::new(source))?;
        let matcher = Matcher::new(R::FIELDS, options);
        let header = header::find(&mut lines, &matcher)?;
        let rows = Rows::new(lines, header, &matcher, Purpose::Records)?;
        Ok(Self { rows, done: false, record: PhantomData })
    }

    /// Reads the header from borrowed bytes. They are copied, so the reader may outlive them.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn from_bytes(
        name: impl AsRef<Path>,
        bytes: &[u8],
        options: &Options,
    ) -> Result<Self, Error> {
        Self::new(name, Cursor::new(bytes.to_vec()), options)
    }

    /// Whether the log has columns for a field, such as an optional one.
    pub fn has(&self, field: &str) -> bool {
        let index = self.rows.find(|candidate| candidate.name == field);
        index.is_some_and(|index| !self.rows.decoder.columns[index].is_empty())
    }

    /// The warnings since the last call. Those that count rows come when the log ends.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.rows.warnings)
    }

    /// Counts and times of what was read so far.
    pub fn summary(&self) -> Summary {
        self.rows.timing.summary()
    }

    /// An error at a field of the latest record, for a fault that only the caller can see, such as
    /// an unknown beacon.
    pub fn error_at(&self, field: &str, message: impl Into<String>) -> Error {
        let place = match self.rows.find(|candidate| candidate.name == field) {
            Some(field) => self.rows.at(field),
            None => self.rows.table.place(),
        };
        place.error(ErrorKind::BadCell, message)
    }
}

impl<R: Record> Iterator for Reader<R> {
    type Item = Result<R, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.done {
            match self.rows.advance() {
                Ok(true) => match R::from_row(&self.rows.row) {
                    Some(record) => return Some(Ok(record)),
                    None => continue,
                },
                Ok(false) => {
                    self.done = true;
                    return self.rows.finish().err().map(Err);
                }
                Err(error) => {
                    self.done = true;
                    return Some(Err(error));
                }
            }
        }
        None
    }
}

impl<R: Record> FusedIterator for Reader<R> {}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reader({})", self.rows.table.place())
    }
}
