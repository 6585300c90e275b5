//! Which columns hold which field, and in what unit.

use std::collections::HashMap;

use super::error::{Error, ErrorKind, Place, Warning, WarningKind, excerpt};
use super::field::{Field, Kind, Meaning};
use super::options::Options;
use super::unit::{Quantity, Unit, squash};

/// A cell of the header, taken apart.
#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    pub text: String,
    /// Squashed, without what stands in brackets.
    pub name: String,
    /// What stands in brackets, or in a row of units.
    pub unit: Option<String>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let bracketed = text.trim_end().strip_suffix([')', ']']).and_then(|rest| {
            let (name, inside) = rest.rsplit_once(['(', '['])?;
            let is_axis = matches!(&*squash(inside), "x" | "y" | "z" | "w" | "0" | "1" | "2" | "3");
            (!is_axis).then_some((name, inside))
        });
        let (name, unit) = bracketed.unwrap_or((text, ""));
        let unit = (!squash(unit).is_empty()).then(|| unit.into());
        Self { text: text.into(), name: squash(name), unit }
    }

    /// Makes it answer to another name, or with `""` to none. A user can still choose it by its text.
    pub fn rename(&mut self, name: &str) {
        self.name = squash(name);
    }

    /// The name without the prefixes of ROS and of loggers with several sensors.
    fn stem(&self) -> &str {
        let prefixes = ["field", "pose", "pose", "imu", "gnss", "gps"];
        prefixes.iter().fold(&self.name, |name, prefix| name.strip_prefix(prefix).unwrap_or(name))
    }

    /// Each way to read it as a name followed by a unit of `quantity`, or by none.
    fn readings(&self, quantity: Quantity) -> impl Iterator<Item = (&str, Option<Unit>)> {
        const LONGEST_UNIT: usize = 16;
        let stem = self.stem();
        [&*self.name].into_iter().chain((stem != self.name).then_some(stem)).flat_map(move |name| {
            let splits = name.char_indices().rev().take(LONGEST_UNIT);
            let suffixed = splits.filter_map(move |(at, _)| {
                Some((&name[..at], Some(quantity.squashed(&name[at..])?)))
            });
            // `millis` is a name and a unit at once.
            [(name, quantity.squashed(name))].into_iter().chain(suffixed)
        })
    }

    fn is_geodetic(&self) -> bool {
        let names = ["lat", "latitude", "lon", "lng", "longitude"];
        self.readings(Quantity::Angle).any(|(name, _)| names.contains(&name))
    }
}

/// A column that holds one axis of a field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub index: usize,
    pub unit: Option<Unit>,
}

/// The columns that answer to each axis of a field, under one spelling.
type Candidate = Vec<Vec<Column>>;

fn found(candidate: &Candidate) -> usize {
    candidate.iter().filter(|columns| !columns.is_empty()).count()
}

/// Finds a record's fields in a line of headings.
pub(super) struct Matcher<'a> {
    /// If not empty, a table needs one of these optional fields, whichever it is.
    pub any_of: &'a [usize],
    /// Renames headings before they are scored.
    pub adapt: &'a dyn Fn(&mut [Heading]),
    pub fields: &'static [Field],
    pub options: &'a Options,
    spellings: Vec<Vec<Vec<String>>>,
}

impl<'a> Matcher<'a> {
    pub fn new(fields: &'static [Field], options: &'a Options) -> Self {
        let spellings = fields.iter().map(Field::spellings).collect();
        Self { any_of: &[], adapt: &|_| (), fields, options, spellings }
    }

    /// Leaves an optional field without columns, unless the user chose some.
    pub fn ignore(&mut self, field: usize) {
        self.spellings[field].clear();
    }

    /// How many of a field's columns these headings have.
    pub fn count(&self, field: usize, headings: &[Heading]) -> usize {
        self.candidates(field, headings).iter().map(found).max().unwrap_or(0)
    }

    fn is_needed(&self, field: &Field) -> bool {
        let is_counted = field.kind == Kind::Time && self.options.rate.is_some();
        field.required && !is_counted || self.options.columns_of(field).is_some()
    }

    /// The indices of the needed columns, if the user gave them all by number.
    pub fn numbered(&self) -> Option<Vec<usize>> {
        let mut indices = Vec::new();
        for field in self.fields.iter().filter(|field| self.is_needed(field)) {
            for column in self.options.columns_of(field)? {
                indices.push(column.parse::<usize>().ok()?.checked_sub(1)?);
            }
        }
        let is_chosen = |field: &usize| self.is_needed(&self.fields[*field]);
        (self.any_of.is_empty() || self.any_of.iter().any(is_chosen)).then_some(indices)
    }

    /// How many of the needed columns these headings have, and whether that is all of them.
    pub fn score(&self, headings: &[Heading]) -> (usize, bool) {
        let (mut total, mut complete) = (0, true);
        for (index, field) in self.fields.iter().enumerate().filter(|(_, f)| self.is_needed(f)) {
            let best = self.count(index, headings);
            total += best;
            complete &= best == field.axes().len();
        }
        let mut any = self.any_of.is_empty();
        for &index in self.any_of {
            let best = self.count(index, headings);
            total += best;
            any |= best == self.fields[index].axes().len();
        }
        (total, complete && any)
    }

    /// One candidate for each spelling, the usual one first.
    fn candidates(&self, field_index: usize, headings: &[Heading]) -> Vec<Candidate> {
        let field = &self.fields[field_index];
        if let Some(chosen) = self.options.columns_of(field) {
            let known = &self.spellings[field_index];
            let columns = |name: &String| chosen_columns(name, (field, known), headings);
            return vec![chosen.iter().map(columns).collect()];
        }
        let mut by_name: HashMap<&str, Vec<Column>> = HashMap::new();
        for (index, heading) in headings.iter().enumerate() {
            for (name, unit) in heading.readings(field.quantity()) {
                by_name.entry(name).or_default().push(Column { index, unit });
            }
        }
        let columns = |name: &String| {
            let mut columns = by_name.get(&**name).cloned().unwrap_or_default();
            // Beside `time` itself, `time_ms` and `gps_time` are extra columns.
            let is_exact = |column: &Column| headings[column.index].name == *name;
            if columns.iter().any(is_exact) {
                columns.retain(is_exact);
            }
            columns
        };
        let spellings = self.spellings[field_index].iter();
        spellings.map(|names| names.iter().map(columns).collect()).collect()
    }

    /// The columns of each field: none for an optional field that the log lacks.
    pub fn bind(
        &self,
        headings: &[Heading],
        line: &Place,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Vec<Column>>, Error> {
        let header = Binder { options: self.options, headings, line };
        let mut bound: Vec<Vec<Column>> = Vec::new();
        let mut owners = HashMap::new();
        for (index, field) in self.fields.iter().enumerate() {
            let candidates = self.candidates(index, headings);
            let mut columns = header.choose(field, self.is_needed(field), &candidates, warnings)?;
            for column in &columns {
                if let Some(other) = owners.insert(column.index, field.name) {
                    let advice = self.options.columns_advice(field);
                    let message = format!("is taken for `{other}` already; check {advice}");
                    return Err(header.at(column).error(ErrorKind::Ambiguous, message));
                }
            }
            header.settle_units(field, &mut columns, warnings)?;
            bound.push(columns);
        }
        Ok(bound)
    }
}

/// The columns that the user means by a name or a number.
fn chosen_columns(
    name: &str,
    (field, spellings): (&Field, &[Vec<String>]),
    headings: &[Heading],
) -> Vec<Column> {
    let wanted = squash(name);
    let number = name.trim().parse::<usize>().ok();
    type Test<'a> = &'a dyn Fn(usize, &Heading) -> bool;
    let tests: [Test; 4] = [
        &|index, _| number == Some(index + 1),
        &|_, heading| heading.text == name.trim(),
        &|_, heading| squash(&heading.text) == wanted,
        &|_, heading| heading.name == wanted,
    ];
    let matches = tests.iter().map(|test| {
        let hits = headings.iter().enumerate().filter(|(index, heading)| test(*index, heading));
        hits.map(|(index, heading)| {
            let is_known = |name: &str| spellings.iter().flatten().any(|known| known == name);
            if let Some((_, unit)) =
                heading.readings(field.quantity()).find(|(name, _)| is_known(name))
            {
                return Column { index, unit };
            }
            // In a name that we do not know, only a word of its own is taken for a unit.
            let last_word = heading.text.rsplit_once(['_', ' ']).map(|(_, word)| word);
            Column { index, unit: last_word.and_then(|word| field.quantity().unit(word)) }
        })
        .collect::<Vec<_>>()
    });
    matches.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
}

/// Settles one field at a time, once the header is known.
struct Binder<'a> {
    options: &'a Options,
    headings: &'a [Heading],
    line: &'a Place,
}

impl Binder<'_> {
    fn text(&self, column: &Column) -> String {
        excerpt(&self.headings[column.index].text)
    }

    fn at(&self, column: &Column) -> Place {
        self.line.clone().column(column.index, &self.headings[column.index].text)
    }

    fn choose(
        &self,
        field: &Field,
        needed: bool,
        candidates: &[Candidate],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Column>, Error> {
        let advice = self.options.columns_advice(field);
        let is_complete = |candidate: &&Candidate| found(candidate) == field.axes().len();
        let mut complete = candidates.iter().filter(is_complete);
        let Some(first) = complete.next() else {
            // One stray name, such as `m_x`, does not mean that an optional sensor is there.
            let closest = candidates.iter().rev().max_by_key(|candidate| found(candidate));
            return match closest.filter(|closest| needed || found(closest) > 1) {
                Some(closest) => Err(self.missing(field, closest)),
                None => Ok(Vec::new()),
            };
        };
        let ambiguous = |one: &Column, other: &Column| {
            let (name, number, text) = (field.name, one.index + 1, self.text(one));
            let message = format!(
                "this and column {number} ({text}) could both be `{name}`; \
                 choose by name or number with {advice}"
            );
            self.at(other).error(ErrorKind::Ambiguous, message)
        };
        if let Some(twins) = first.iter().find(|columns| columns.len() > 1) {
            return Err(ambiguous(&twins[0], &twins[1]));
        }
        let columns: Vec<Column> = first.iter().map(|columns| columns[0]).collect();
        let mut rivals = complete.flat_map(|rival| &rival[0]);
        if let Some(rival) = rivals.find(|rival| rival.index != columns[0].index) {
            if !is_complete(&&candidates[0]) {
                return Err(ambiguous(&columns[0], rival));
            }
            let text = self.text(&columns[0]);
            let message =
                format!("is passed over for `{text}`; to use it, choose it with {advice}");
            warnings.push(self.at(rival).warning(WarningKind::Column, message));
        }
        self.refuse_geodetic(field, columns.iter().map(|column| column.index))?;
        Ok(columns)
    }

    fn refuse_geodetic(
        &self,
        field: &Field,
        mut indices: impl Iterator<Item = usize>,
    ) -> Result<(), Error> {
        let geodetic = indices.find(|index| self.headings[*index].is_geodetic());
        let Some(index) = geodetic.filter(|_| field.meaning == Meaning::Position) else {
            return Ok(());
        };
        let message = "positions are latitude and longitude; convert them to metres in a local \
                       frame (x east, y north, z up), or read the file with `eqf navigate` or \
                       `eqf::logs::Recording`";
        Err(self.at(&Column { index, unit: None }).error(ErrorKind::Geodetic, message))
    }

    fn missing(&self, field: &Field, closest: &Candidate) -> Error {
        const SHOWN: usize = 16;
        if let Err(geodetic) = self.refuse_geodetic(field, 0..self.headings.len()) {
            return geodetic;
        }
        let chosen = self.options.columns_of(field);
        let lacking: Vec<String> = (0..closest.len())
            .filter(|axis| closest[*axis].is_empty())
            .map(|axis| chosen.map_or_else(|| field.usual_name(axis), |names| names[axis].clone()))
            .collect();
        let mut present: Vec<_> = self
            .headings
            .iter()
            .take(SHOWN)
            .zip(1..)
            .map(|(heading, number)| match &*heading.text {
                "" => format!("{number}"),
                text => excerpt(text),
            })
            .collect();
        present.extend(self.headings.get(SHOWN).map(|_| "…".into()));
        let mut message = format!(
            "no column `{}` among {}; choose by name or number with {}",
            lacking.join("`, `"),
            present.join(", "),
            self.options.columns_advice(field),
        );
        if let Some(advice) = self.options.rate_advice().filter(|_| field.kind == Kind::Time) {
            message += &format!(", or count the rows with {advice}");
        }
        self.line.error(ErrorKind::MissingColumn, message)
    }

    fn settle_units(
        &self,
        field: &Field,
        columns: &mut [Column],
        warnings: &mut Vec<Warning>,
    ) -> Result<(), Error> {
        let (quantity, set) = (field.quantity(), self.options.unit_of(field));
        for column in columns.iter_mut() {
            let Some(stated) = &self.headings[column.index].unit else { continue };
            let (remarked, is_clock) = match field.kind {
                Kind::Time => read_remark(stated),
                _ => (None, false),
            };
            column.unit = quantity.unit(stated).or(remarked).or(column.unit);
            let lenient = is_clock || matches!(quantity, Quantity::Plain | Quantity::MagneticField);
            if column.unit.is_none() && set.is_none() && !lenient {
                let known: Vec<_> = quantity.units().map(Unit::symbol).collect();
                let advice = self.options.unit_advice(field, &known.join("|"));
                let message = format!(
                    "`{}` is not a known unit for `{}`; convert the column, or {advice}",
                    excerpt(stated),
                    field.name
                );
                return Err(self.at(column).error(ErrorKind::UnknownUnit, message));
            }
        }
        let stated = columns.iter().find_map(|column| Some((*column, column.unit?)));
        if let (Some((column, stated)), Some(set)) = (stated, set)
            && stated != set
        {
            let message = format!("is read in {set} as asked, though the header says {stated}");
            warnings.push(self.at(&column).warning(WarningKind::Unit, message));
        }
        // EuRoC's ground truth has stamps in nanoseconds like its other files, but does not say so.
        let euroc = field.kind == Kind::Time && self.headings.iter().any(|h| h.name == "prsrx");
        let implied = stated.map(|(_, unit)| unit).or(quantity.unit("ns").filter(|_| euroc));
        for column in columns {
            column.unit = set.or(column.unit).or(implied);
        }
        Ok(())
    }
}

/// The unit in a time's brackets, as in `(ms since boot)` or `(GPS, ms)`, and whether they only name
/// a clock, as in `(UTC)`. A multiple, as in `(100 ns)`, is neither.
fn read_remark(remark: &str) -> (Option<Unit>, bool) {
    let words: Vec<_> = remark.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    let is_clock = words.first().is_some_and(|word| names_a_clock(word));
    let unit = |(at, word): (usize, &&str)| Some((at, Quantity::Time.unit(word)?));
    match words.iter().enumerate().find_map(unit) {
        Some((0, unit)) => (Some(unit), false),
        Some((at, unit)) => {
            let is_multiple = words[at - 1].starts_with(|first: char| first.is_ascii_digit());
            ((is_clock && !is_multiple).then_some(unit), false)
        }
        None => (None, is_clock),
    }
}

fn names_a_clock(word: &str) -> bool {
    let starts = ["utc", "gmt", "iso", "unix", "epoch", "local", "gps", "hh", "yyyy"];
    starts.iter().any(|start| squash(word).starts_with(start))
}
