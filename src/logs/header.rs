//! Finds the header, and with it the separator, among whatever stands above the data.

use super::columns::{Heading, Matcher};
use super::dialect::{TUM, is_tum};
use super::error::{Error, ErrorKind};
use super::field::Field;
use super::lines::{Lines, comment, not_text, trim};
use super::number::is_numeric;
use super::table::{SEPARATORS, split};
use super::{MAX_COLUMNS, MAX_LINE_BYTES, MAX_PREAMBLE_LINES};

/// Bounds the search when the lines are long as well as many.
const MAX_PREAMBLE_BYTES: usize = 4 * MAX_LINE_BYTES;

pub(super) struct Header {
    pub line: u64,
    pub separator: u8,
    pub headings: Vec<Heading>,
    /// Whether the file has none, and was taken for a TUM trajectory.
    pub assumed: bool,
}

impl Header {
    fn new(line: u64, text: &str, separator: u8) -> Self {
        let mut headings: Vec<Heading> = Vec::new();
        for cell in split(text, separator) {
            match headings.last_mut() {
                Some(last) if separator == b' ' && cell.starts_with(['(', '[']) => {
                    *last = Heading::new(&format!("{} {cell}", last.text));
                }
                _ => headings.push(Heading::new(&cell)),
            }
        }
        Self { line, separator, headings, assumed: false }
    }

    /// The columns that a row must have: a separator at the end of the header adds none.
    pub fn width(&self) -> usize {
        let named = self.headings.iter().rposition(|heading| !heading.text.is_empty());
        named.map_or(self.headings.len(), |last| last + 1)
    }

    fn has_data(&self) -> bool {
        self.headings.iter().any(|heading| is_numeric(&heading.text))
    }

    /// Takes `text` as a row of units, if that is what it is.
    fn take_units(&mut self, text: &str, fields: &[Field]) -> bool {
        let cells = split(text, self.separator);
        let filled = || cells.iter().filter(|cell| !cell.is_empty());
        let is_unit = |cell: &&String| {
            fields.iter().any(|field| field.quantity().unit(cell).is_some())
                || cell.starts_with(['(', '[']) && cell.ends_with([')', ']'])
                || *cell == "-"
        };
        let found = cells.len() >= self.width()
            && 3 * filled().filter(is_unit).count() > filled().count()
            && !filled().any(|cell| is_numeric(cell));
        for (heading, cell) in self.headings.iter_mut().zip(cells).filter(|_| found) {
            let unit = Heading::new(&format!("[{}]", cell.trim_matches(['(', ')', '[', ']']))).unit;
            heading.unit = unit.or(heading.unit.take());
        }
        found
    }

    /// Whether a line, read with each of its separators, could be a row of this table. If only
    /// another separator makes it one, as when NumPy is given a header with commas, that is adopted.
    fn fit(&mut self, readings: &[Self]) -> bool {
        let (separator, width) = (self.separator, self.width());
        let mut rows = readings.iter().filter(|reading| reading.has_data());
        let own = rows.clone().find(|r| r.separator == separator && 2 * r.headings.len() > width);
        let row = own.or_else(|| rows.find(|reading| reading.headings.len() == width));
        row.inspect(|row| self.separator = row.separator).is_some()
    }
}

/// The lines above the data, within the limits.
struct Preamble<'a> {
    lines: &'a mut Lines,
    bytes: usize,
}

impl Preamble<'_> {
    /// The next line that is not blank, read with each separator that it has, and whether it is a
    /// comment.
    fn next(&mut self) -> Result<Option<(Vec<Header>, bool)>, Error> {
        while self.lines.number < MAX_PREAMBLE_LINES
            && self.bytes < MAX_PREAMBLE_BYTES
            && self.lines.advance()?
        {
            let line = &self.lines.text;
            self.bytes += line.len();
            if trim(line).contains('\0') {
                return Err(not_text(&self.lines.file));
            }
            if trim(line).bytes().all(|byte| SEPARATORS.contains(&byte) || byte == b'"') {
                continue;
            }
            let text = comment(line).unwrap_or(line);
            let mut readings = Vec::new();
            for separator in
                SEPARATORS.into_iter().filter(|s| *s == b' ' || text.contains(*s as char))
            {
                let reading = Header::new(self.lines.number, text, separator);
                if reading.headings.len() <= MAX_COLUMNS {
                    readings.push(reading);
                } else if readings.is_empty() && comment(line).is_none() {
                    let message =
                        format!("the line has more than the limit of {MAX_COLUMNS} columns");
                    return Err(self.lines.place().error(ErrorKind::Limit, message));
                }
            }
            return Ok(Some((readings, comment(line).is_some())));
        }
        Ok(None)
    }
}

/// Reads up to the first row of data. The header that it returns may lack columns: it is the line
/// that comes closest, so that the message can say which.
pub(super) fn find(lines: &mut Lines, matcher: &Matcher) -> Result<Header, Error> {
    let mut preamble = Preamble { lines, bytes: 0 };
    let found = match matcher.numbered() {
        Some(indices) => by_number(&mut preamble, &indices)?,
        None => by_name(&mut preamble, matcher)?,
    };
    found.ok_or_else(|| {
        if preamble.bytes == 0 {
            return preamble.lines.file.error(ErrorKind::Empty, "the file is empty");
        }
        let needed = || matcher.fields.iter().filter(|field| field.required);
        let names = needed().flat_map(|f| (0..f.axes().len()).map(|axis| f.usual_name(axis)));
        let advice: Vec<_> = needed().map(|field| matcher.options.columns_advice(field)).collect();
        let message = format!(
            "found no header above the data; add one such as `{}` within the first \
             {MAX_PREAMBLE_LINES} lines, \
             or choose the columns by name or number with {}",
            names.collect::<Vec<_>>().join(","),
            advice.join(", "),
        );
        preamble.lines.file.line(1).error(ErrorKind::MissingColumn, message)
    })
}

fn by_name(preamble: &mut Preamble, matcher: &Matcher) -> Result<Option<Header>, Error> {
    /// So many rows of numbers on end are the table, and no header will follow.
    const TABLE_ROWS: usize = 200;
    let mut best: Option<Header> = None;
    let (mut best_score, mut complete, mut commented) = (0, false, false);
    let mut data_rows = 0;
    let mut could_be_tum = true;
    while let Some((mut readings, is_comment)) = preamble.next()? {
        let is_data = !is_comment && readings.iter().any(Header::has_data);
        data_rows = if is_data { data_rows + 1 } else { 0 };
        if could_be_tum && !complete && !is_comment {
            let headings = TUM.map(Heading::new).to_vec();
            let row = readings.iter().find(|row| is_tum(&row.headings));
            if let Some(row) = row.filter(|_| matcher.score(&headings).1) {
                preamble.lines.hold();
                return Ok(Some(Header { headings, assumed: true, ..*row }));
            }
            // A line as wide is a header or a row of some other table.
            could_be_tum = readings.iter().all(|line| line.headings.len() != TUM.len());
        }
        readings.iter_mut().for_each(|reading| (matcher.adapt)(&mut reading.headings));
        let scores = readings.iter().map(|reading| matcher.score(&reading.headings)).enumerate();
        let (index, (score, all)) =
            scores.rev().max_by_key(|(_, score)| *score).unwrap_or_default();
        if let Some(header) = best.as_mut().filter(|_| complete) {
            let text = &preamble.lines.text;
            let is_units = header.take_units(comment(text).unwrap_or(text), matcher.fields);
            if is_units || is_comment && !commented {
                continue;
            }
            // A title or a comment may list the columns too, so the last such line is the header.
            if !all && (!commented || is_data && header.fit(&readings)) {
                preamble.lines.hold();
                break;
            }
        }
        if data_rows > TABLE_ROWS {
            break;
        }
        if all || score > best_score {
            best = readings.into_iter().nth(index);
            (best_score, complete, commented) = (score, all, is_comment);
        }
    }
    Ok(best)
}

/// The first row of numbers starts the data, and the line above names it if it is as wide.
fn by_number(preamble: &mut Preamble, indices: &[usize]) -> Result<Option<Header>, Error> {
    let mut above: Vec<Header> = Vec::new();
    while let Some((readings, is_comment)) = preamble.next()? {
        let count = |reading: &Header, test: fn(&str) -> bool| {
            let cells = indices.iter().filter_map(|index| reading.headings.get(*index));
            cells.filter(|cell| test(&cell.text)).count()
        };
        let is_data = |row: &&Header| {
            let numbers = count(row, is_numeric);
            // A data frame without names writes 0, 1, 2 and so on for a header.
            let counts_up =
                row.headings.iter().zip(0..).all(|(cell, n)| cell.text.parse() == Ok(n));
            numbers >= indices.len().min(2)
                && 2 * numbers > count(row, |cell| !cell.is_empty())
                && 2 * row.headings.len() > indices.len()
                && !(counts_up && row.headings.len() > 3)
        };
        // With decimal commas a row splits at commas too, but into fewer cells that are numbers.
        let best = readings.iter().rev().max_by_key(|reading| count(reading, is_numeric));
        if let Some(row) = best.filter(|_| !is_comment).filter(is_data) {
            preamble.lines.hold();
            let (separator, width) = (row.separator, row.width());
            let named = above.into_iter().find(|h| h.separator == separator && h.width() >= width);
            let headings = vec![Heading::default(); row.headings.len()];
            return Ok(named.or(Some(Header {
                line: row.line,
                separator,
                headings,
                assumed: false,
            })));
        }
        above = readings;
    }
    Ok(None)
}
