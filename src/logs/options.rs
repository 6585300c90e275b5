//! What the user knows of a log that its header does not say.

use super::clock::Clock;
use super::error::{Error, ErrorKind, Place};
use super::field::Field;
use super::unit::Unit;

/// Columns and units, by the name of their [`Field`], for a log whose header does not give them.
///
/// ```
/// use eqf::logs::{Options, Quantity};
///
/// let options = Options::new()
///     .columns("gyro", ["p", "q", "r"])
///     .unit("gyro", Quantity::AngularRate.unit("deg/s").unwrap());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    columns: Vec<(String, Vec<String>)>,
    units: Vec<(String, Unit)>,
    flag_prefix: Option<String>,
    pub(crate) has_rate_flag: bool,
    pub(super) clock: Option<Clock>,
    pub(super) shift: Option<f64>,
    pub(super) rate: Option<f64>,
}

impl Options {
    /// Takes everything from the header.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses a field's columns, in the order of its axes, by name or by number from 1. A log whose
    /// columns are all chosen by number needs no header.
    #[must_use]
    pub fn columns(mut self, field: &str, columns: impl IntoIterator<Item: ToString>) -> Self {
        self.columns.push((field.into(), columns.into_iter().map(|c| c.to_string()).collect()));
        self
    }

    /// Sets a field's unit. If the header gives another, this one holds, with a warning. For
    /// `gyro`, `accel` and `mag` it holds in a ROS bag too, whose driver may ignore ROS's units.
    #[must_use]
    pub fn unit(mut self, field: &str, unit: Unit) -> Self {
        self.units.push((field.into(), unit));
        self
    }

    /// Gives times to a table that has none: its rows are `hertz` to the second, from zero. If a
    /// column is [chosen](Self::columns) for `time`, that counts at this rate in place of the rows.
    #[must_use]
    pub fn rate(self, hertz: f64) -> Self {
        Self { rate: Some(hertz), ..self }
    }

    /// Says which clock the log is on, whatever its format says. Only a
    /// [`Recording`](super::Recording) asks, to align it with other logs.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock: Some(clock), ..self }
    }

    /// Adds `seconds` to the log's stamps, to bring them to the clock of the other logs of a
    /// [`Recording`](super::Recording). They are then not converted in any other way.
    #[must_use]
    pub fn shift(self, seconds: f64) -> Self {
        Self { shift: Some(seconds), ..self }
    }

    /// Makes messages advise the command-line flags `--{prefix}{field}-unit` and
    /// `--{prefix}{field}-columns` (`-column` for a single one) instead of these methods.
    #[must_use]
    pub fn advise_flags(mut self, prefix: &str) -> Self {
        self.flag_prefix = Some(prefix.into());
        self
    }

    pub(super) fn columns_of(&self, field: &Field) -> Option<&[String]> {
        self.columns.iter().rfind(|(name, _)| name == field.name).map(|(_, columns)| &columns[..])
    }

    pub(super) fn unit_of(&self, field: &Field) -> Option<Unit> {
        self.units.iter().rfind(|(name, _)| name == field.name).map(|(_, unit)| *unit)
    }

    /// How this user chooses a field's columns.
    pub(super) fn columns_advice(&self, field: &Field) -> String {
        let name = field.name;
        match (&self.flag_prefix, field.axes()) {
            (Some(prefix), [_]) => format!("`--{prefix}{name}-column NAME`"),
            (Some(prefix), axes) => {
                format!("`--{prefix}{name}-columns {}`", axes.join(",").to_uppercase())
            }
            (None, _) => format!("`Options::columns({name:?}, ..)`"),
        }
    }

    /// How this user gives a table a rate.
    pub(super) fn rate_advice(&self) -> Option<&'static str> {
        match self.flag_prefix {
            Some(_) => self.has_rate_flag.then_some("`--rate HZ`"),
            None => Some("`Options::rate`"),
        }
    }

    /// How this user sets a field's unit.
    pub(super) fn unit_advice(&self, field: &Field, unit: &str) -> String {
        match &self.flag_prefix {
            Some(prefix) => format!("pass `--{prefix}{}-unit {unit}`", field.name),
            None => format!("set {unit} with `Options::unit({:?}, ..)`", field.name),
        }
    }

    pub(super) fn check(&self, fields: &[Field], file: &Place) -> Result<(), Error> {
        let refuse = |message: String| file.error(ErrorKind::BadOptions, message);
        let find = |name: &str| {
            fields.iter().find(|field| field.name == name).ok_or_else(|| {
                let names: Vec<_> = fields.iter().map(Field::name).collect();
                refuse(format!("`{name}` is not one of the fields {}", names.join(", ")))
            })
        };
        if let Some(rate) = self.rate.filter(|rate| !(1e-6..=1e12).contains(rate)) {
            return Err(refuse(format!("{rate} Hz is no rate; give the samples in a second")));
        }
        for (name, columns) in &self.columns {
            let field = find(name)?;
            let (wanted, given) = (field.axes().len(), columns.len());
            if wanted != given {
                let advice = self.columns_advice(field);
                return Err(refuse(format!("{advice} takes {wanted} columns, not {given}")));
            }
        }
        for (name, unit) in &self.units {
            if find(name)?.quantity() != unit.quantity() {
                return Err(refuse(format!("{unit} is not a unit for `{name}`")));
            }
        }
        Ok(())
    }
}
