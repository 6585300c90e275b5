//! Physical units, and how people spell them.

use std::f64::consts::{PI, TAU};
use std::fmt;

pub(super) const STANDARD_GRAVITY: f64 = 9.80665;
pub(super) const DEGREE: f64 = PI / 180.0;

/// What a column measures. Its values are converted to the unit given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Seconds.
    Time,
    /// Metres.
    Length,
    /// Metres per second.
    Speed,
    /// Metres per second squared.
    Acceleration,
    /// Radians.
    Angle,
    /// Radians per second.
    AngularRate,
    /// Microtesla. A unit that is not known, such as raw counts, is left as it is.
    MagneticField,
    /// Anything else: the number as it stands, whatever unit the header gives.
    Plain,
    /// Pascals.
    Pressure,
}

/// A unit that a column can be in. [`Quantity::unit`] finds one by name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    quantity: Quantity,
    symbol: &'static str,
    scale: f64,
    /// As [`squash`] leaves them, between spaces.
    spellings: &'static str,
}

const fn unit(quantity: Quantity, symbol: &'static str, scale: f64, also: &'static str) -> Unit {
    Unit { quantity, symbol, scale, spellings: also }
}

const UNITS: &[Unit] = {
    use Quantity::*;
    &[
        unit(Time, "s", 1.0, "s sec secs second seconds"),
        unit(Time, "ms", 1e-3, "ms msec millis millisecond milliseconds"),
        unit(Time, "us", 1e-6, "us usec micros microsecond microseconds"),
        unit(Time, "ns", 1e-9, "ns nsec nanos nanosec nanosecond nanoseconds"),
        unit(Length, "m", 1.0, "m meter meters metre metres"),
        unit(Length, "cm", 1e-2, "cm"),
        unit(Length, "mm", 1e-3, "mm"),
        unit(Length, "km", 1e3, "km"),
        unit(Length, "ft", 0.3048, "ft feet"),
        unit(Speed, "m/s", 1.0, "ms ms1 mps msec"),
        unit(Speed, "km/h", 1.0 / 3.6, "kmh kph"),
        unit(Speed, "kn", 1852.0 / 3600.0, "kn kt knots"),
        unit(Speed, "mph", 0.44704, "mph"),
        unit(Acceleration, "m/s2", 1.0, "ms2 mss mps2 msec2"),
        unit(Acceleration, "g", STANDARD_GRAVITY, "g gs"),
        unit(Acceleration, "mg", STANDARD_GRAVITY * 1e-3, "mg millig"),
        unit(Acceleration, "ft/s2", 0.3048, "fts2"),
        unit(Angle, "rad", 1.0, "rad radian radians"),
        unit(Angle, "deg", DEGREE, "deg degree degrees"),
        unit(Angle, "degE7", DEGREE * 1e-7, "dege7 1e7deg"),
        unit(AngularRate, "rad/s", 1.0, "rads rads1 radsec radps radianss radianspersecond rad"),
        unit(AngularRate, "deg/s", DEGREE, "degs degs1 degsec dps degreess degreespersecond deg"),
        unit(AngularRate, "mrad/s", 1e-3, "mrads"),
        unit(AngularRate, "mdeg/s", DEGREE * 1e-3, "mdegs mdps"),
        unit(AngularRate, "deg/h", DEGREE / 3600.0, "degh deghr"),
        unit(AngularRate, "rpm", TAU / 60.0, "rpm"),
        unit(MagneticField, "uT", 1.0, "ut microtesla"),
        unit(MagneticField, "nT", 1e-3, "nt nanotesla"),
        unit(MagneticField, "mT", 1e3, "mt millitesla"),
        unit(MagneticField, "T", 1e6, "t tesla"),
        unit(MagneticField, "gauss", 100.0, "gauss g ga"),
        unit(MagneticField, "mgauss", 0.1, "mgauss milligauss mg"),
        unit(Pressure, "Pa", 1.0, "pa pascal pascals"),
        unit(Pressure, "hPa", 100.0, "hpa mbar mb millibar"),
        unit(Pressure, "kPa", 1e3, "kpa"),
        unit(Pressure, "bar", 1e5, "bar"),
    ]
};

impl Quantity {
    /// The units that are known for it, starting with the one that values are converted to.
    pub fn units(self) -> impl Iterator<Item = Unit> {
        UNITS.iter().copied().filter(move |unit| unit.quantity == self)
    }

    /// The unit that `name` spells, in any usual way: `deg/s`, `°/s` and `dps` are one unit.
    pub fn unit(self, name: &str) -> Option<Unit> {
        self.squashed(&squash(name))
    }

    pub(super) fn squashed(self, name: &str) -> Option<Unit> {
        self.units().find(|unit| unit.spellings.split(' ').any(|spelling| spelling == name))
    }
}

impl Unit {
    /// Its usual name in ASCII.
    pub fn symbol(self) -> &'static str {
        self.symbol
    }

    pub(super) fn quantity(self) -> Quantity {
        self.quantity
    }

    pub(super) fn scale(self) -> f64 {
        self.scale
    }

    /// The power of ten that a unit of time is of a second.
    pub(super) fn power(self) -> i32 {
        -3 * [1.0, 1e-3, 1e-6].iter().filter(|larger| self.scale < **larger).count() as i32
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.symbol)
    }
}

/// Reduces a name to lower-case letters and digits, so that its spellings compare equal.
pub(super) fn squash(name: &str) -> String {
    let mut squashed = String::with_capacity(name.len());
    for c in name.chars().flat_map(char::to_lowercase) {
        match c {
            '°' | 'º' => squashed.push_str("deg"),
            'µ' | 'μ' => squashed.push('u'),
            'ω' => squashed.push('w'),
            '¹' => squashed.push('1'),
            '²' => squashed.push('2'),
            c if c.is_alphanumeric() => squashed.push(c),
            _ => {}
        }
    }
    squashed
}
