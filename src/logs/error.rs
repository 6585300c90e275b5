//! What goes wrong with a log, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file could not be opened or read.
    Io,
    /// The file is binary: an archive, a workbook, a bag.
    NotText,
    /// The file, or a column that is needed, has no samples.
    Empty,
    /// No column has the name of a field that is needed.
    MissingColumn,
    /// Positions are latitude and longitude, not metres.
    Geodetic,
    /// The file can be read in more than one way.
    Ambiguous,
    /// The header gives a unit that is not known for its column.
    UnknownUnit,
    /// A cell does not hold what its column should.
    BadCell,
    /// A row has the wrong number of cells, or a quote that is not closed.
    BadRow,
    /// A time is earlier than the one before it.
    TimeBackwards,
    /// A line is too long, or has too many columns.
    Limit,
    /// The [`Options`](super::Options) do not fit the record's fields.
    BadOptions,
    /// A packet has a wrong checksum, or a length or a value that cannot be.
    Damaged,
    /// The file's format is not known, or needs a feature that is off.
    Unsupported,
    /// The logs' clocks cannot be aligned.
    Clock,
}

/// The cause of a [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// The values are unlikely in the unit that they were read in, or an option overrides the header.
    Unit,
    /// A column that could have been meant was passed over.
    Column,
    /// Samples share a time.
    RepeatedStamps,
    /// Samples are missing for a while.
    Gaps,
    /// Vectors that are NaN on every axis were taken as no sample.
    NotANumber,
    /// The last line is incomplete, and was left out.
    CutOff,
    /// Damaged rows or packets were skipped, as asked.
    Skipped,
    /// Epochs without a fix were left out.
    NoFix,
    /// A sensor or a file was passed over.
    Channel,
    /// A log's clock was converted, or had to be assumed.
    Clock,
}

/// Where a record is in its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Spot {
    #[default]
    Unknown,
    /// Counted from 1.
    Line(u64),
    /// Counted from 0.
    #[allow(dead_code, reason = "only the formats behind features are binary")]
    Byte(u64),
    /// The id of a row in a database.
    #[cfg_attr(not(feature = "db3"), allow(dead_code))]
    Row(u64),
}

/// Counts something that is worth one warning, however often it happens.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: u64,
    first: Spot,
}

impl Tally {
    pub fn add(&mut self, spot: Spot) {
        self.join(Self { count: 1, first: spot });
    }

    pub fn join(&mut self, later: Self) {
        let first = if self.count == 0 { later.first } else { self.first };
        *self = Self { count: self.count + later.count, first };
    }

    /// The warning, with a `text` made from the count, unless that is zero.
    pub fn warning(
        &self,
        file: &Place,
        kind: WarningKind,
        text: impl FnOnce(u64) -> String,
    ) -> Option<Warning> {
        let count = Some(self.count).filter(|count| *count > 0)?;
        Some(file.at(self.first).warning(kind, format!("{}, the first here", text(count))))
    }
}

/// A file, and as much as is known of the place in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    path: PathBuf,
    spot: Spot,
    column: Option<(usize, String)>,
}

impl Place {
    pub fn file(path: &Path) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    pub fn line(&self, line: u64) -> Self {
        self.at(Spot::Line(line))
    }

    #[allow(dead_code, reason = "only the formats behind features are binary")]
    pub fn byte(&self, offset: u64) -> Self {
        self.at(Spot::Byte(offset))
    }

    pub fn at(&self, spot: Spot) -> Self {
        Self { spot, ..self.clone() }
    }

    fn line_number(&self) -> Option<u64> {
        if let Spot::Line(line) = self.spot { Some(line) } else { None }
    }

    /// `index` counts from 0.
    pub fn column(self, index: usize, name: &str) -> Self {
        Self { column: Some((index + 1, excerpt(name))), ..self }
    }

    pub fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Error {
        Error { kind, place: Box::new(self.clone()), message: message.into() }
    }

    pub fn warning(&self, kind: WarningKind, message: impl Into<String>) -> Warning {
        Warning { kind, place: self.clone(), message: message.into() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        match self.spot {
            Spot::Unknown => {}
            Spot::Line(line) => write!(f, ", line {line}")?,
            Spot::Byte(offset) => write!(f, ", byte {offset}")?,
            Spot::Row(id) => write!(f, ", row {id}")?,
        }
        match &self.column {
            Some((number, name)) if name.is_empty() => write!(f, ", column {number}"),
            Some((number, name)) => write!(f, ", column {number} ({name})"),
            None => Ok(()),
        }
    }
}

/// Why a log was refused. The message gives the file, line and column, the cause and the way out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {message}")]
pub struct Error {
    kind: ErrorKind,
    place: Box<Place>,
    message: String,
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The log's path, or the name that its reader was given.
    pub fn path(&self) -> &Path {
        &self.place.path
    }

    /// The line, counted from 1 as an editor does.
    pub fn line(&self) -> Option<u64> {
        self.place.line_number()
    }

    /// The offset in a binary file, counted from 0.
    pub fn byte(&self) -> Option<u64> {
        if let Spot::Byte(offset) = self.place.spot { Some(offset) } else { None }
    }

    pub(super) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// The warning that the reading went on.
    pub(super) fn into_warning(self, kind: WarningKind, lead: &str) -> Warning {
        self.place.warning(kind, format!("{lead}: {}", self.message))
    }

    /// The column of the table, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.place.column.as_ref().map(|(number, _)| *number)
    }
}

/// Something about a log that its user should hear of, but that did not stop the reading.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    place: Place,
    message: String,
}

impl Warning {
    /// The cause.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The line where it shows first or most, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.place.line_number()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.message)
    }
}

/// Text from a file, made short and safe to print.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 48;
    let printable = text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c });
    printable.take(LONGEST).chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// "1 gap", "2 gaps".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
