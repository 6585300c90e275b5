//! Lines to rows of cells. Those with quotes go through the `csv` crate.

use std::io::{self, Read};
use std::ops::Range;

use csv::StringRecord;

use super::error::{Error, ErrorKind, Place};
use super::lines::{Lines, comment, trim};
use super::number::is_numeric;
use super::{MAX_COLUMNS, MAX_LINE_BYTES};

/// In order of preference. A space stands for any run of white space.
pub(super) const SEPARATORS: [u8; 5] = *b",;\t| ";

fn parser<R: Read>(separator: u8, source: R) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(source)
}

fn append_line(out: &mut String, line: &str, separator: u8) {
    if separator == b' ' {
        out.extend(line.split_whitespace().flat_map(|word| [" ", word]).skip(1));
    } else {
        out.push_str(line);
    }
    out.push('\n');
}

/// A cell without its padding, or the quotes that padding hid from the parser.
fn clean(cell: &str) -> &str {
    let cell = trim(cell);
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, trim)
}

/// The cells of a single line, but no more than one past the limit.
pub(super) fn split(line: &str, separator: u8) -> Vec<String> {
    let mut text = String::new();
    append_line(&mut text, line, separator);
    let record = parser(separator, text.as_bytes()).into_records().next().and_then(Result::ok);
    record.iter().flatten().take(MAX_COLUMNS + 1).map(|cell| clean(cell).into()).collect()
}

/// Where the cells of a line without quotes are, less their padding.
fn find_cells(line: &str, separator: u8, cells: &mut Vec<Range<usize>>) {
    let mut push = |cell: &str| {
        let cell = trim(cell);
        let start = cell.as_ptr().addr() - line.as_ptr().addr();
        cells.push(start..start + cell.len());
    };
    if separator == b' ' {
        return line.split_whitespace().for_each(push);
    }
    let mut start = 0;
    for end in memchr::memchr_iter(separator, line.as_bytes()).chain([line.len()]) {
        push(&line[start..end]);
        start = end + 1;
    }
}

/// Hands the parser one line at a time. That keeps line numbers exact, and bounds a row whose quote
/// never closes.
struct Feed {
    lines: Lines,
    separator: u8,
    pending: String,
    sent: usize,
    row_line: u64,
    row_bytes: usize,
    exhausted: bool,
    /// Whether a quote ends with its line, so that a stray one spoils one row alone.
    one_line: bool,
}

impl Feed {
    fn refill(&mut self) -> Result<(), Error> {
        self.pending.clear();
        self.sent = 0;
        if self.one_line && self.row_bytes > 0 {
            self.pending.push_str("\"\n");
            self.exhausted = true;
            return Ok(());
        }
        if self.lines.advance()? {
            let line = &self.lines.text;
            if self.row_bytes > 0 && self.row_bytes + line.len() > MAX_LINE_BYTES {
                return Err(self.open_quote());
            }
            self.row_bytes += line.len() + 1;
            append_line(&mut self.pending, line, self.separator);
            return Ok(());
        }
        self.exhausted = true;
        // On the last line an open quote only means that the line was cut off.
        if self.row_bytes > 0 && self.row_line < self.lines.number {
            return Err(self.open_quote());
        }
        Ok(())
    }

    fn open_quote(&self) -> Error {
        let message = "a quote opens here and is not closed; close or remove it";
        self.lines.file.line(self.row_line).error(ErrorKind::BadRow, message)
    }
}

impl Read for Feed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.pending.len() {
            self.refill().map_err(io::Error::other)?;
        }
        let count = (&self.pending.as_bytes()[self.sent..]).read(out)?;
        self.sent += count;
        Ok(count)
    }
}

/// The rows below the header that are neither empty nor comments.
pub(super) struct Table {
    parser: csv::Reader<Feed>,
    record: StringRecord,
    /// The cells of a row without quotes, in its line. It is empty for a row in `record`.
    plain: Vec<Range<usize>>,
    held: bool,
}

impl Table {
    pub fn new(lines: Lines, separator: u8, one_line: bool) -> Self {
        let feed = Feed {
            row_line: lines.number,
            lines,
            separator,
            pending: String::new(),
            sent: 0,
            row_bytes: 0,
            exhausted: false,
            one_line,
        };
        let (record, plain) = Default::default();
        Self { parser: parser(separator, feed), record, plain, held: false }
    }

    /// Makes the next [`advance`](Self::advance) stay on the current row.
    pub fn hold(&mut self) {
        self.held = true;
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool, Error> {
        if std::mem::take(&mut self.held) {
            return Ok(true);
        }
        loop {
            let feed = self.parser.get_mut();
            self.plain.clear();
            if !feed.lines.advance()? {
                return Ok(false);
            }
            let line = &feed.lines.text;
            if trim(line).is_empty() || comment(line).is_some() {
                continue;
            }
            (feed.row_line, feed.row_bytes, feed.exhausted) = (feed.lines.number, 0, false);
            if memchr::memchr(b'"', line.as_bytes()).is_none() {
                find_cells(line, feed.separator, &mut self.plain);
            } else {
                feed.lines.hold();
                self.parser.read_record(&mut self.record).map_err(|cause| self.explain(&cause))?;
                let feed = self.parser.get_ref();
                if feed.one_line && feed.exhausted && feed.lines.ended {
                    return Err(feed.open_quote());
                }
            }
            if !(self.cells().all(str::is_empty) || self.is_quoted_comment()) {
                return Ok(true);
            }
        }
    }

    /// A spreadsheet puts a comment in quotes like any other text.
    fn is_quoted_comment(&self) -> bool {
        comment(self.cell(0)).is_some() && !self.cells().any(is_numeric)
    }

    fn explain(&self, cause: &csv::Error) -> Error {
        let ours = match cause.kind() {
            csv::ErrorKind::Io(cause) => cause.get_ref().and_then(|e| e.downcast_ref::<Error>()),
            _ => None,
        };
        ours.cloned().unwrap_or_else(|| self.place().error(ErrorKind::BadRow, cause.to_string()))
    }

    pub fn width(&self) -> usize {
        if self.plain.is_empty() { self.record.len() } else { self.plain.len() }
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &str {
        match self.plain.get(index) {
            Some(cell) => &self.parser.get_ref().lines.text[cell.clone()],
            None if self.plain.is_empty() => self.record.get(index).map_or("", clean),
            None => "",
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    /// The line on which the row starts.
    pub fn line(&self) -> u64 {
        self.parser.get_ref().row_line
    }

    pub fn file(&self) -> &Place {
        &self.parser.get_ref().lines.file
    }

    pub fn place(&self) -> Place {
        self.file().line(self.line())
    }

    /// Whether the file ends in this row, without a line end.
    pub fn unterminated(&self) -> bool {
        !self.parser.get_ref().lines.ended
    }

    /// Whether the file ends inside this row's quotes.
    pub fn ends_in_quote(&self) -> bool {
        self.parser.get_ref().exhausted
    }
}
