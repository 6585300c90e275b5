//! The streaming reader.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::path::Path;

use super::columns::Matcher;
use super::error::{Error, ErrorKind, Place, Warning, WarningKind, counted};
use super::field::{Field, Kind, Meaning};
use super::header;
use super::lines::{Lines, unreadable};
use super::number::decimals;
use super::options::Options;
use super::plausibility::{Doubt, Watch, judge_interval};
use super::row::{Decoder, Record, Row};
use super::stamp::Stamp;
use super::table::Table;
use super::timing::{Summary, Timing};
use super::unit::Unit;

/// The rate is judged this early, before a wrong unit of time can make a filter fail.
const RATE_SAMPLES: u64 = 16;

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
        let rows = Rows::new(Place::file(name.as_ref()), Box::new(source), R::FIELDS, options)?;
        Ok(Self { rows, done: false, record: PhantomData })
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

struct Rows {
    table: Table,
    decoder: Decoder,
    row: Row,
    previous: Row,
    timing: Timing,
    watches: Vec<Watch>,
    /// When each field last had a sample.
    sampled: Vec<Option<Stamp>>,
    /// The decimals of the last cell of the row before, and how many rows on end had as many.
    tail: (Option<usize>, u64),
    warnings: Vec<Warning>,
}

impl Rows {
    fn new(
        file: Place,
        source: Box<dyn Read + Send>,
        fields: &'static [Field],
        options: &Options,
    ) -> Result<Self, Error> {
        options.check(fields, &file)?;
        let mut lines = Lines::new(file, source)?;
        let matcher = Matcher::new(fields, options);
        let header = header::find(&mut lines, &matcher)?;
        let mut warnings = Vec::new();
        let columns =
            matcher.bind(&header.headings, &lines.file.line(header.line), &mut warnings)?;
        let watches = fields.iter().zip(&columns).map(|(field, columns)| {
            Watch::new(field.meaning, columns.first().and_then(|column| column.unit))
        });
        Ok(Self {
            table: Table::new(lines, header.separator),
            watches: watches.collect(),
            decoder: Decoder::new(fields, options.clone(), header, columns),
            row: Row::new(fields),
            previous: Row::new(fields),
            timing: Timing::default(),
            sampled: vec![None; fields.len()],
            tail: (None, 0),
            warnings,
        })
    }

    fn find(&self, test: impl Fn(&Field) -> bool) -> Option<usize> {
        self.decoder.fields.iter().position(test)
    }

    fn at(&self, field: usize) -> Place {
        self.decoder.at_field(self.table.place(), field)
    }

    /// Moves to the next row that has a sample.
    fn advance(&mut self) -> Result<bool, Error> {
        std::mem::swap(&mut self.previous, &mut self.row);
        while self.table.advance()? {
            if self.repeats_header() {
                continue;
            }
            let place =
                (self.table.width() < self.decoder.header.width()).then(|| self.table.place());
            let decoded =
                self.check_width().and_then(|()| self.decoder.decode(&self.table, &mut self.row));
            let cut_off = match &decoded {
                _ if self.table.ends_in_quote() => true,
                Ok(_) => self.last_cell_is_cut(),
                // An editor may have added a line end to a short last row.
                Err(_) if place.is_some() => matches!(self.table.advance(), Ok(false)),
                Err(error) => {
                    let in_last_cell = error.column() == Some(self.table.width());
                    self.table.unterminated() && in_last_cell && self.last_cell_could_go_on()
                }
            };
            if cut_off {
                let message = "the last line is cut off, and was left out";
                let place = place.unwrap_or_else(|| self.table.place());
                self.warnings.push(place.warning(WarningKind::CutOff, message));
                break;
            }
            if decoded? && self.admit()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Logs that were joined end to end have a header each.
    fn repeats_header(&self) -> bool {
        self.table.cells().eq(self.decoder.header.headings.iter().map(|heading| &heading.text))
    }

    fn check_width(&self) -> Result<(), Error> {
        let header = &self.decoder.header;
        let (width, named) = (self.table.width(), header.headings.len());
        let (index, advice) = if width < header.width() {
            (width, "give a missing sample empty cells")
        } else if let Some(extra) = (named..width).find(|at| !self.table.cell(*at).is_empty()) {
            match header.separator {
                b',' => (extra, "commas cannot both separate cells and stand in numbers or text"),
                _ => (extra, "name every column, and put text in quotes"),
            }
        } else {
            return Ok(());
        };
        let (cells, wanted) = (counted(width as u64, "cell"), header.width());
        let message =
            format!("the row has {cells}, but line {} has {wanted}; {advice}", header.line);
        Err(self.decoder.at_column(self.table.place(), index).error(ErrorKind::BadRow, message))
    }

    /// A number that lost its last digits is still a number. It shows only in a column that is
    /// printed with a fixed number of decimals.
    fn last_cell_is_cut(&mut self) -> bool {
        let last = self.table.width() - 1;
        let cell = self.table.cell(last);
        if cell.is_empty() {
            return false;
        }
        let (now, (before, rows)) = (decimals(cell), self.tail);
        self.tail = (now, if now == before { rows + 1 } else { 1 });
        self.table.unterminated()
            // A list without times is likely typed by hand.
            && self.timing.last().is_some()
            && rows >= self.timing.samples().clamp(5, 100)
            && now.zip(before).is_some_and(|(now, before)| now < before)
            && self.decoder.columns.iter().flatten().any(|column| column.index == last)
    }

    /// Whether the last cell is the start of a number or of a date.
    fn last_cell_could_go_on(&self) -> bool {
        let cell = self.table.cell(self.table.width() - 1);
        cell.chars().all(|c| c.is_ascii_digit() || "+-.,eET: ".contains(c))
    }

    /// Checks a decoded row against those before it, and says whether to keep it.
    fn admit(&mut self) -> Result<bool, Error> {
        let (time, line) = (self.row.time(), self.table.line());
        let clock = self.find(|field| field.kind == Kind::Time);
        let clock = clock.filter(|clock| !self.decoder.columns[*clock].is_empty());
        if let (Some(clock), Some(last)) = (clock, self.timing.last()) {
            if time < last {
                let message = format!(
                    "time runs backwards, from {last} s to {time} s; \
                     sort the rows, or split the file where the clock restarts"
                );
                return Err(self.at(clock).error(ErrorKind::TimeBackwards, message));
            }
            if self.row.is_copy_of(&self.previous) {
                self.timing.repeat(line, true);
                return Ok(false);
            }
        }
        self.timing.sample(clock.map(|_| time));

        let pacer = self.find(|field| field.kind == Kind::Numbers);
        let mut repeats = false;
        for field in 0..self.sampled.len() {
            let numbers = self.row.numbers(field);
            if numbers.is_empty() {
                continue;
            }
            repeats |= self.sampled[field].replace(time) == Some(time);
            if Some(field) == pacer {
                self.timing.pace(time, line);
            }
            if let Some(doubt) = self.watches[field].observe(numbers) {
                self.doubt(field, doubt);
            }
        }
        if repeats && clock.is_some() && self.find(|field| field.kind == Kind::Label).is_none() {
            self.timing.repeat(line, false);
        }
        if self.timing.samples() == RATE_SAMPLES {
            self.check_rate();
        }
        Ok(true)
    }

    fn check_rate(&mut self) {
        let clock = self.find(|field| field.kind == Kind::Time);
        let is_imu = self.find(|field| field.meaning == Meaning::Gyroscope).is_some();
        if let (Some(clock), Some(interval)) = (clock, self.timing.summary().interval)
            && let Some(doubt) =
                judge_interval(interval, self.decoder.columns[clock][0].unit, is_imu)
        {
            self.doubt(clock, doubt);
        }
    }

    fn doubt(&mut self, index: usize, (seen, likely): Doubt) {
        let (field, options) = (&self.decoder.fields[index], &self.decoder.options);
        let message = match likely.map(Unit::symbol) {
            Some(unit) => {
                format!("{seen}; if the unit is {unit}, {}", options.unit_advice(field, unit))
            }
            None => format!("{seen}; if the unit is wrong, {}", options.unit_advice(field, "UNIT")),
        };
        let place = self.decoder.at_field(self.table.file().clone(), index);
        self.warnings.push(place.warning(WarningKind::Unit, message));
    }

    fn finish(&mut self) -> Result<(), Error> {
        let file = self.table.file().clone();
        let header = file.line(self.decoder.header.line);
        let summary = self.timing.summary();
        if summary.samples == 0 {
            return Err(header.error(ErrorKind::Empty, "no row below the header has a sample"));
        }
        for (index, field) in self.decoder.fields.iter().enumerate() {
            if field.required && field.kind == Kind::Numbers && self.sampled[index].is_none() {
                let message = format!("`{}` is empty in every row", field.name);
                return Err(self.decoder.at_field(header, index).error(ErrorKind::Empty, message));
            }
            if let Some(doubt) = self.watches[index].finish() {
                self.doubt(index, doubt);
            }
        }
        if summary.samples < RATE_SAMPLES {
            self.check_rate();
        }
        if let (count @ 1.., line) = self.decoder.not_a_number {
            let message =
                format!("took {} of NaN as missing, the first here", counted(count, "sample"));
            self.warnings.push(file.line(line).warning(WarningKind::NotANumber, message));
        }
        self.timing.report(&file, &mut self.warnings);
        Ok(())
    }
}
