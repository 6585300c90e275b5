//! The rows of a table that have a sample, checked against each other.

use super::clock::{Clock, WEEK};
use super::columns::Matcher;
use super::dialect;
use super::error::{Error, ErrorKind, Place, Spot, Warning, WarningKind, counted};
use super::field::{Field, Kind, Meaning};
use super::header::Header;
use super::lines::Lines;
use super::number::decimals;
use super::plausibility::{Doubt, Watch, judge_interval};
use super::row::{Decoder, Row};
use super::stamp::Stamp;
use super::table::{Table, split};
use super::timing::Timing;
use super::unit::Unit;

/// The rate is judged this early, before a wrong unit of time can make a filter fail.
const RATE_SAMPLES: u64 = 16;

/// Who reads the rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Records,
    /// A stream, which finds the gaps and repeats of each sensor itself.
    Stream,
    /// A stream that goes on after an error, and so also judges which of two rows is out of order.
    Salvage,
}

pub(super) struct Rows {
    pub table: Table,
    pub decoder: Decoder,
    pub row: Row,
    pub timing: Timing,
    pub warnings: Vec<Warning>,
    /// The clock, once there has been a row.
    pub clock: Option<Clock>,
    purpose: Purpose,
    /// The field of the time, if it has a column or a rate.
    time: Option<usize>,
    previous: Row,
    watches: Vec<Watch>,
    /// When each field last had a sample.
    sampled: Vec<Option<Stamp>>,
    /// The decimals of the last cell of the row before, and how many rows on end had as many.
    tail: (Option<usize>, u64),
}

impl Rows {
    /// Binds the fields to a `header`, which `lines` has just passed.
    pub fn new(
        lines: Lines,
        mut header: Header,
        matcher: &Matcher,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        let (fields, line) = (matcher.fields, lines.file.line(header.line));
        let mut warnings = Vec::new();
        if header.assumed && !header.separator.is_ascii_whitespace() {
            let message = format!("has no header, and is read as `{}`", dialect::TUM.join(" "));
            warnings.push(line.warning(WarningKind::Column, message));
        }
        let first = split(&lines.text, header.separator);
        let clock = dialect::settle_time(&mut header.headings, &first, &line, &mut warnings);
        let nanoseconds = match matcher.options.columns_of(&Field::TIME) {
            None => dialect::join_stamp(&mut header.headings, &first),
            Some(_) => None,
        };
        let columns = matcher.bind(&header.headings, &line, &mut warnings)?;
        let watches = fields.iter().zip(&columns).map(|(field, columns)| {
            Watch::new(field.meaning, columns.first().and_then(|column| column.unit))
        });
        let time = fields.iter().position(|field| field.kind == Kind::Time);
        let stamps = time.and_then(|time| columns[time].first());
        let mut rate = matcher.options.rate.filter(|_| time.is_some());
        if let Some(column) = stamps
            && rate.take_if(|_| matcher.options.columns_of(&Field::TIME).is_none()).is_some()
        {
            let advice = matcher.options.columns_advice(&Field::TIME);
            let message = format!(
                "is the time, so the rate is not used; if it counts samples, choose it with {advice}"
            );
            let place = line.clone().column(column.index, &header.headings[column.index].text);
            warnings.push(place.warning(WarningKind::Column, message));
        }
        let time = time.filter(|_| stamps.is_some() || rate.is_some());
        let watches = watches.collect();
        let mut decoder = Decoder::new(fields, matcher.options.clone(), header, columns);
        decoder.is_strict = purpose == Purpose::Records;
        (decoder.nanoseconds, decoder.rate) = (nanoseconds, rate);
        Ok(Self {
            table: Table::new(lines, decoder.header.separator, purpose == Purpose::Salvage),
            watches,
            time,
            decoder,
            row: Row::new(fields),
            previous: Row::new(fields),
            timing: Timing::default(),
            sampled: vec![None; fields.len()],
            tail: (None, 0),
            warnings,
            clock,
            purpose,
        })
    }

    pub fn find(&self, test: impl Fn(&Field) -> bool) -> Option<usize> {
        self.decoder.fields.iter().position(test)
    }

    pub fn at(&self, field: usize) -> Place {
        self.decoder.at_field(self.table.place(), field)
    }

    /// Moves to the next row that has a sample.
    pub fn advance(&mut self) -> Result<bool, Error> {
        std::mem::swap(&mut self.previous, &mut self.row);
        while self.table.advance()? {
            if self.repeats_header() {
                continue;
            }
            self.decoder.rows += 1;
            let place =
                (self.table.width() < self.decoder.header.width()).then(|| self.table.place());
            let decoded =
                self.check_width().and_then(|()| self.decoder.decode(&self.table, &mut self.row));
            let cut_off = match &decoded {
                _ if self.table.ends_in_quote() => true,
                Ok(_) => self.last_cell_is_cut(),
                // An editor may have added a line end to a short last row.
                Err(_) if place.is_some() => match self.table.advance() {
                    Ok(true) => {
                        self.table.hold();
                        false
                    }
                    next => next.is_ok(),
                },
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
        let (time, line, clock) = (self.row.time(), Spot::Line(self.table.line()), self.time);
        let keeps_count = self.purpose == Purpose::Records;
        if let (Some(clock), Some(last)) = (clock, self.timing.last()) {
            if time < last && self.purpose != Purpose::Salvage {
                let message = format!(
                    "time runs backwards, from {last} s to {time} s; \
                     sort the rows, or split the file where the clock restarts"
                );
                return Err(self.at(clock).error(ErrorKind::TimeBackwards, message));
            }
            if keeps_count && self.row.is_copy_of(&self.previous) {
                self.timing.repeat(line, true);
                return Ok(false);
            }
        }
        if let (Some(clock), 0, None) = (clock, self.timing.samples(), self.decoder.rate) {
            self.learn_clock(self.decoder.columns[clock][0].index);
        }
        self.timing.sample(clock.map(|_| time));

        let mut repeats = false;
        for at in 0..self.decoder.numeric().len() {
            let field = self.decoder.numeric()[at];
            let numbers = self.row.numbers(field);
            if numbers.is_empty() {
                continue;
            }
            repeats |= self.sampled[field].replace(time) == Some(time);
            if at == 0 && (keeps_count || self.timing.samples() <= RATE_SAMPLES) {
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

    fn learn_clock(&mut self, column: usize) {
        let (heading, cell) = (&self.decoder.header.headings[column], self.table.cell(column));
        let stated = self.decoder.options.clock.or(self.clock);
        self.clock =
            stated.or_else(|| Some(dialect::clock(heading, cell, self.row.time().nanos())));
        self.decoder.period = (self.clock == Some(Clock::GpsOfWeek)).then_some(WEEK);
    }

    fn check_rate(&mut self) {
        let mut meanings = self.decoder.numeric().iter().map(|at| self.decoder.fields[*at].meaning);
        let is_imu = meanings.any(|m| matches!(m, Meaning::Gyroscope | Meaning::Accelerometer));
        if let (Some(clock), Some(interval)) = (self.time, self.timing.summary().interval)
            && self.decoder.rate.is_none()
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

    pub fn finish(&mut self) -> Result<(), Error> {
        let file = self.table.file().clone();
        let header = file.line(self.decoder.header.line);
        let summary = self.timing.summary();
        // A receiver that never had a fix leaves a log of NaN, and the other logs are still of use.
        let all_missing = self.purpose != Purpose::Records && self.decoder.not_a_number.count > 0;
        if summary.samples == 0 && !all_missing {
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
        let text = |count| format!("took {} of NaN as missing", counted(count, "sample"));
        self.warnings.extend(self.decoder.not_a_number.warning(
            &file,
            WarningKind::NotANumber,
            text,
        ));
        if self.purpose == Purpose::Records {
            self.timing.report(&file, "", &mut self.warnings);
        }
        Ok(())
    }
}
