//! What a record wants from a table.

use super::unit::{Quantity, squash};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Time,
    Numbers,
    Label,
}

/// What a built-in field stands for, where that tells which values are likely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Any,
    Gyroscope,
    Accelerometer,
    Position,
    Quaternion,
    /// A quaternion that may be zero, for "not estimated".
    Orientation,
    Turn,
    Range,
    /// Latitude and longitude, which are in degrees unless the log says otherwise, and stay so.
    Geodetic,
    /// A direction from north, likewise in degrees.
    Course,
    /// What qualifies a sample and is often not known, so that its NaN is not worth a warning.
    Detail,
}

/// One part of a [`Record`](super::Record): a time, a number, a vector or a label, and the names that
/// its columns go by.
///
/// Names are compared without letter case, spaces and punctuation, and may be followed by a unit:
/// `gyro_x` also finds `Gyro X (°/s)`, `gyroX_dps` and `xgyro`.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    pub(super) meaning: Meaning,
    pub(super) required: bool,
    quantity: Quantity,
    axes: &'static [&'static str],
    aliases: &'static [&'static str],
    /// Names of whole sets of columns, which do not follow the pattern of a stem and an axis.
    sets: &'static [&'static [&'static str]],
}

impl Field {
    /// The time of a row, named `time`. Rows must be in its order.
    pub const TIME: Self = Self { kind: Kind::Time, ..Self::scalar("time", Quantity::Time) }
        .aliases(&[
            "t",
            "timestamp",
            "stamp",
            "ts",
            "seconds",
            "secs",
            "sec",
            "elapsed",
            "elapsed_time",
            "seconds_elapsed",
            "datetime",
            "utc",
            "utc_time",
            "time_utc",
            "unix_time",
            "epoch",
            "sample_time",
            "header.stamp",
            "millis",
            "micros",
            "nanos",
        ]);

    /// A number in one column.
    pub const fn scalar(name: &'static str, quantity: Quantity) -> Self {
        Self::vector(name, &[""], quantity)
    }

    /// A vector with one column for each axis, such as `velocity_x`. In any one row its cells are all
    /// filled or all empty.
    pub const fn vector(
        name: &'static str,
        axes: &'static [&'static str],
        quantity: Quantity,
    ) -> Self {
        let (kind, meaning) = (Kind::Numbers, Meaning::Any);
        Self { name, kind, meaning, required: true, quantity, axes, aliases: &[], sets: &[] }
    }

    /// Text that says what a sample is of, such as a beacon. Rows with a label may share a time.
    pub const fn label(name: &'static str) -> Self {
        Self { kind: Kind::Label, ..Self::scalar(name, Quantity::Plain) }
    }

    /// Sets other names for the field. For a vector they are stems, and `""` finds the bare axes.
    #[must_use]
    pub const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// Lets a log go without this field.
    #[must_use]
    pub const fn optional(self) -> Self {
        Self { required: false, ..self }
    }

    /// The name by which [`Options`](super::Options) and [`Row`](super::Row) know it.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// What it measures.
    pub const fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// The name of each of its columns' axes. A field of one column has the one axis `""`.
    pub const fn axes(&self) -> &'static [&'static str] {
        self.axes
    }

    pub(super) const fn sets(self, sets: &'static [&'static [&'static str]]) -> Self {
        Self { sets, ..self }
    }

    pub(super) const fn meaning(self, meaning: Meaning) -> Self {
        Self { meaning, ..self }
    }

    /// The name that messages use for the column of an axis.
    pub(super) fn usual_name(&self, axis: usize) -> String {
        match (self.meaning, self.axes[axis]) {
            (_, "") => self.name.into(),
            (Meaning::Position | Meaning::Geodetic, axis) => axis.into(),
            (Meaning::Quaternion | Meaning::Orientation, axis) => format!("q{axis}"),
            (_, axis) => format!("{}_{axis}", self.name),
        }
    }

    /// Every way to name all of its columns, squashed, the usual one first.
    pub(super) fn spellings(&self) -> Vec<Vec<String>> {
        let axes = 0..self.axes.len();
        let mut spellings = vec![axes.clone().map(|axis| squash(&self.usual_name(axis))).collect()];
        let mut add = |name: &dyn Fn(usize) -> String| {
            let spelling: Vec<String> = axes.clone().map(|axis| squash(&name(axis))).collect();
            if !spellings.contains(&spelling) {
                spellings.push(spelling);
            }
        };
        for stem in [self.name].iter().chain(self.aliases) {
            add(&|axis| format!("{stem}{}", self.axes[axis]));
            // `x_m` and `x_g` are a length and an acceleration, not a magnetometer and a gyroscope.
            if stem.len() > 1 {
                add(&|axis| format!("{}{stem}", self.axes[axis]));
            }
            // Numbers would not tell a quaternion's order, and `a0` is as likely an analogue pin.
            if self.axes.len() == 3 && stem.len() > 1 {
                add(&|axis| format!("{stem}{axis}"));
            }
        }
        for set in self.sets {
            add(&|axis| set[axis].into());
        }
        spellings
    }
}
