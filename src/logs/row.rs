//! One row's values, and the trait that turns them into a record.

use nalgebra::SVector;

use super::clock::{DAY, RunOn};
use super::columns::Column;
use super::error::{Error, ErrorKind, Place, Spot, Tally, excerpt};
use super::field::{Field, Kind, Meaning};
use super::header::Header;
use super::number::{Fault, Numbers};
use super::options::Options;
use super::stamp::{Stamp, is_leap_second};
use super::table::Table;
use super::unit::{DEGREE, Unit};

/// What a [`Reader`](super::Reader) makes of each row. Implement it to read columns of your own.
///
/// ```
/// use eqf::logs::{Field, Options, Quantity, Reader, Record, Row, Stamp};
///
/// struct Depth {
///     time: Stamp,
///     depth: f64,
/// }
///
/// impl Record for Depth {
///     const FIELDS: &[Field] = &[Field::TIME, Field::scalar("depth", Quantity::Length)];
///
///     fn from_row(row: &Row) -> Option<Self> {
///         Some(Self { time: row.time(), depth: row.scalar("depth")? })
///     }
/// }
///
/// let text = "t,Depth (cm)\n0.1,250\n".as_bytes();
/// let first = Reader::<Depth>::new("dive.csv", text, &Options::new())?.next().unwrap()?;
/// assert_eq!(first.depth, 2.5);
/// # Ok::<(), eqf::logs::Error>(())
/// ```
pub trait Record: Sized {
    /// The fields to find in the log. Gaps are looked for in the first numeric one.
    const FIELDS: &'static [Field];

    /// Builds the record, or gives `None` to pass over the row. Rows without any numeric sample are
    /// passed over before this.
    fn from_row(row: &Row) -> Option<Self>;
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Value {
    numbers: Vec<f64>,
    label: String,
}

/// The values of a [`Record`]'s fields in one row, in SI units and radians, and all finite.
///
/// # Panics
/// The accessors panic if the record declares no field of that name and size.
#[derive(Clone, Debug)]
pub struct Row {
    fields: &'static [Field],
    time: Stamp,
    values: Vec<Value>,
}

impl Row {
    /// The row's time, or zero if the record has no [`Field::TIME`].
    pub fn time(&self) -> Stamp {
        self.time
    }

    /// A [`Field::scalar`], unless its cell is empty.
    pub fn scalar(&self, field: &str) -> Option<f64> {
        self.vector::<1>(field).map(|vector| vector.x)
    }

    /// A [`Field::vector`], unless its cells are empty.
    pub fn vector<const N: usize>(&self, field: &str) -> Option<SVector<f64, N>> {
        let numbers = &self.value(field, Kind::Numbers, N).numbers;
        (!numbers.is_empty()).then(|| SVector::from_column_slice(numbers))
    }

    /// A [`Field::label`], unless its cell is empty. Whole numbers have one spelling: `7.0` is `7`.
    pub fn label(&self, field: &str) -> Option<&str> {
        Some(&*self.value(field, Kind::Label, 1).label).filter(|label| !label.is_empty())
    }

    fn value(&self, name: &str, kind: Kind, size: usize) -> &Value {
        let is_it = |f: &Field| f.name == name && f.kind == kind && f.axes().len() == size;
        match self.fields.iter().position(is_it) {
            Some(index) => &self.values[index],
            None => panic!("`Record::FIELDS` has no field `{name}` of this kind and size {size}"),
        }
    }

    pub(super) fn new(fields: &'static [Field]) -> Self {
        Self { fields, time: Stamp::default(), values: vec![Value::default(); fields.len()] }
    }

    /// The numbers of a field, by its index: none without a sample.
    pub(super) fn numbers(&self, field: usize) -> &[f64] {
        &self.values[field].numbers
    }

    /// The label of a field, by its index.
    pub(super) fn text(&self, field: usize) -> &str {
        &self.values[field].label
    }

    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        self.time == other.time && self.values == other.values
    }
}

/// Turns the cells of a table's row into a [`Row`].
pub(super) struct Decoder {
    pub fields: &'static [Field],
    pub options: Options,
    pub header: Header,
    pub columns: Vec<Vec<Column>>,
    /// The fields that have columns: first the time and the labels, then from `numeric` on the rest.
    bound: Vec<usize>,
    numeric: usize,
    /// The samples that were NaN.
    pub not_a_number: Tally,
    /// After how many nanoseconds the clock starts again, if that is known.
    pub period: Option<i64>,
    /// Whether NaN on only some axes of an IMU is a bad cell, and not a missing sample.
    pub is_strict: bool,
    /// The column of the nanoseconds, where the time's has whole seconds.
    pub nanoseconds: Option<usize>,
    /// The rate at which the time's column counts, or without one the rows.
    pub rate: Option<f64>,
    /// The rows so far, with a sample or not.
    pub rows: u64,
    run_on: RunOn,
    numbers: Numbers,
    /// Whether the stamps so far were ISO 8601.
    iso: Option<bool>,
}

impl Decoder {
    pub fn new(
        fields: &'static [Field],
        options: Options,
        header: Header,
        columns: Vec<Vec<Column>>,
    ) -> Self {
        let numbers = Numbers::new(header.separator);
        let of_kind = |kind| {
            let columns = &columns;
            (0..fields.len()).filter(move |at| fields[*at].kind == kind && !columns[*at].is_empty())
        };
        let mut bound: Vec<usize> = of_kind(Kind::Time).chain(of_kind(Kind::Label)).collect();
        let numeric = bound.len();
        bound.extend(of_kind(Kind::Numbers));
        let (not_a_number, period, run_on, iso) = Default::default();
        Self {
            fields,
            options,
            header,
            columns,
            bound,
            numeric,
            not_a_number,
            period,
            is_strict: true,
            nanoseconds: None,
            rate: None,
            rows: 0,
            run_on,
            numbers,
            iso,
        }
    }

    /// The fields of numbers that have columns.
    pub fn numeric(&self) -> &[usize] {
        &self.bound[self.numeric..]
    }

    /// `place`, in a column.
    pub fn at_column(&self, place: Place, index: usize) -> Place {
        place.column(index, self.header.headings.get(index).map_or("", |heading| &heading.text))
    }

    /// `place`, in a field's first column.
    pub fn at_field(&self, place: Place, field: usize) -> Place {
        match self.columns[field].first() {
            Some(column) => self.at_column(place, column.index),
            None => place,
        }
    }

    /// Fills `row`, and says whether it has a sample.
    pub fn decode(&mut self, table: &Table, row: &mut Row) -> Result<bool, Error> {
        let fields = self.fields;
        let refuse = |decoder: &Self, index, (kind, message): Fault| {
            decoder.at_column(table.place(), index).error(kind, message)
        };
        let mut empty = None;
        if let Some(rate) = self.rate {
            row.time = Stamp::from_seconds((self.rows - 1) as f64 / rate).unwrap_or_default();
        }
        for at in 0..self.numeric {
            let field = self.bound[at];
            let column = self.columns[field][0];
            let cell = table.cell(column.index);
            if cell.is_empty() && fields[field].required {
                empty = empty.or(Some((field, column.index)));
            } else if fields[field].kind == Kind::Label {
                set_label(&mut row.values[field].label, cell);
            } else if !cell.is_empty() {
                let stamp = self.stamp(&fields[field], cell, column.unit);
                row.time = stamp.map_err(|fault| refuse(self, column.index, fault))?;
                if let Some(index) = self.nanoseconds {
                    let part = self.fraction(table.cell(index));
                    let part = part.map_err(|fault| refuse(self, index, fault))?;
                    row.time = Stamp::from_nanos(row.time.nanos().saturating_add(part));
                }
            }
        }
        let mut sampled = fields.iter().all(|field| field.kind != Kind::Numbers);
        for at in self.numeric..self.bound.len() {
            let field = self.bound[at];
            let numbers = &mut row.values[field].numbers;
            self.vector(field, table, numbers).map_err(|(at, fault)| refuse(self, at, fault))?;
            sampled |= !numbers.is_empty();
        }
        match empty.filter(|_| sampled) {
            Some((field, index)) => {
                let message = format!("is empty, but every sample needs a {}", fields[field].name);
                Err(refuse(self, index, (ErrorKind::BadCell, message)))
            }
            None => Ok(sampled),
        }
    }

    fn vector(
        &mut self,
        field: usize,
        table: &Table,
        numbers: &mut Vec<f64>,
    ) -> Result<(), (usize, Fault)> {
        numbers.clear();
        let columns = &self.columns[field];
        let Field { name, meaning, .. } = self.fields[field];
        let bad = |column: &Column, message: String| (column.index, (ErrorKind::BadCell, message));
        let cells = || columns.iter().map(|column| table.cell(column.index));
        for (column, cell) in columns.iter().zip(cells()) {
            let value = match self.numbers.parse_value(cell) {
                Some(value) => value,
                None if cells().all(str::is_empty) => return Ok(()),
                None if is_missing(cells(), meaning, self.is_strict) => {
                    if !matches!(meaning, Meaning::Detail | Meaning::Course) {
                        self.not_a_number.add(Spot::Line(table.line()));
                    }
                    numbers.clear();
                    return Ok(());
                }
                None if cell.is_empty() => {
                    let message =
                        format!("is empty, but other cells of `{name}` are not; fill or empty all");
                    return Err(bad(column, message));
                }
                None => match self.numbers.parse(cell) {
                    Ok((value, _)) => value,
                    Err((kind, mut message)) => {
                        if !cell.contains(|c: char| c.is_ascii_digit()) {
                            message += ", or leave the cells of a missing sample empty";
                        }
                        return Err((column.index, (kind, message)));
                    }
                },
            };
            let value = value
                * match (meaning, column.unit) {
                    (_, None) => 1.0,
                    (Meaning::Geodetic | Meaning::Course, Some(unit)) => unit.scale() / DEGREE,
                    (_, Some(unit)) => unit.scale(),
                };
            // Loggers write the largest float for "invalid", and no filter survives its square.
            if value.abs() > 1e30 {
                return Err(bad(
                    column,
                    format!("`{}` is too large to be a `{name}`", excerpt(cell)),
                ));
            }
            numbers.push(value);
        }
        let norm = || numbers.iter().map(|value| value * value).sum::<f64>().sqrt();
        match meaning {
            Meaning::Quaternion if (norm() - 1.0).abs() > 0.05 => {
                let message =
                    format!("the quaternion has norm {:.3}, so it is no rotation", norm());
                Err(bad(&columns[0], message))
            }
            Meaning::Range if numbers[0] < 0.0 => {
                let advice = "leave the cell of a missing sample empty";
                Err(bad(&columns[0], format!("the range {} is negative; {advice}", numbers[0])))
            }
            Meaning::Geodetic if numbers[0].abs() > 90.0 || numbers[1].abs() > 360.0 => {
                let message = format!(
                    "{}°, {}° is no latitude and longitude; write decimal degrees, or for whole \
                     numbers of 1e-7°, {}",
                    numbers[0],
                    numbers[1],
                    self.options.unit_advice(&self.fields[field], "degE7"),
                );
                Err(bad(&columns[0], message))
            }
            _ => Ok(()),
        }
    }

    fn fraction(&mut self, cell: &str) -> Result<i64, Fault> {
        let (nanos, _) = self.numbers.parse(cell)?;
        let bad = || (ErrorKind::BadCell, format!("{nanos} ns is no part of a second"));
        (0.0..1e9).contains(&nanos).then_some(nanos as i64).ok_or_else(bad)
    }

    fn stamp(&mut self, field: &Field, cell: &str, unit: Option<Unit>) -> Result<Stamp, Fault> {
        let bad = |problem: &str| (ErrorKind::BadCell, format!("`{}` {problem}", excerpt(cell)));
        if let Some(rate) = self.rate {
            let (count, _) = self.numbers.parse(cell)?;
            return Stamp::from_seconds(count / rate).ok_or_else(|| bad("is more than 292 years"));
        }
        let power = unit.map_or(0, Unit::power);
        let plain = Stamp::from_digits(cell, power).filter(|_| self.numbers.has_points());
        let iso = plain.is_none() && cell.contains([':', 'T', '/']);
        let stamp = if let Some(stamp) = plain {
            stamp
        } else if iso {
            Stamp::from_iso(cell).ok_or_else(|| {
                bad("is not a time; write a number, or ISO 8601 like 2024-05-17T09:30:00.25Z")
            })?
        } else {
            let (value, text) = self.numbers.parse(cell)?;
            Stamp::from_decimal(&text, power).ok_or_else(|| {
                let likely =
                    [(1e14, "ms"), (1e17, "us")].into_iter().find(|(top, _)| value.abs() < *top);
                let likely = likely.map_or("ns", |(_, unit)| unit);
                let advice = self.options.unit_advice(field, likely);
                bad(&format!("is more than 292 years; if it is in {likely}, {advice}"))
            })?
        };
        if *self.iso.get_or_insert(iso) != iso {
            return Err(bad("is not in the same form as the times before it"));
        }
        let is_time_of_day = iso && cell.find(':').is_some_and(|colon| colon <= 2);
        let period = if is_time_of_day { Some(DAY) } else { self.period };
        Ok(self.run_on.next(stamp, period, iso && is_leap_second(cell)))
    }
}

/// Whether the cells say that there is no sample, as programs do with NaN for what they do not know.
fn is_missing<'a>(
    mut cells: impl Iterator<Item = &'a str>,
    meaning: Meaning,
    is_strict: bool,
) -> bool {
    let is_word = |cell: &str, word| cell.trim_start_matches(['+', '-']).eq_ignore_ascii_case(word);
    match meaning {
        Meaning::Gyroscope | Meaning::Accelerometer if is_strict => {
            cells.all(|cell| is_word(cell, "nan"))
        }
        _ => cells.any(|cell| is_word(cell, "nan") || is_word(cell, "inf")),
    }
}

/// Data frames turn a column of whole numbers into floats as soon as one cell is empty.
fn set_label(label: &mut String, cell: &str) {
    let is_float = cell.contains(['.', ',']);
    let number = is_float.then(|| cell.replace(',', ".").parse::<f64>().ok()).flatten();
    match number.filter(|number| number.fract() == 0.0 && number.abs() < 1e15) {
        Some(whole) => *label = whole.to_string(),
        None => cell.clone_into(label),
    }
}
