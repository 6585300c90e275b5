//! Flags that name a table's columns and units, made from its fields.

use std::marker::PhantomData;
use std::path::Path;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::app::log::TRUTH;
use crate::app::{Journal, Log, RunError, TableFile};
use crate::logs::{
    Beacon, CameraPose, Feature, Field, Imu, Odometry, Options, PlanarStep, Position, Range,
    Record, Sighting, Unit,
};

/// A table that a program has [`ColumnFlags`] for.
pub trait Flagged {
    /// The fields that get flags.
    const COLUMNS: &[Field];
    /// What its flags start with, such as `gnss-`. The log that drives the filter has nothing.
    const PREFIX: &str;
    /// What the help calls it.
    const NAME: &str;
    /// The fields whose flags the help lists, if not all. A message names the others when they
    /// are needed.
    const LISTED: Option<&[&str]> = None;
}

macro_rules! flagged {
    ($($record:ty: $prefix:literal, $name:literal;)*) => {$(
        impl Flagged for $record {
            const COLUMNS: &[Field] = <$record>::FIELDS;
            const PREFIX: &str = $prefix;
            const NAME: &str = $name;
        }
    )*};
}

flagged! {
    Imu: "", "the IMU log";
    Position: "gnss-", "the GNSS log";
    Odometry: "", "the odometry log";
    Range: "ranges-", "the range log";
    Beacon: "beacons-", "the beacon list";
    PlanarStep: "", "the odometry log";
    Sighting: "sightings-", "the sightings";
    Feature: "features-", "the feature log";
    CameraPose: "camera-", "the camera's pose";
}

pub(super) struct TruthLog<R>(PhantomData<R>);

impl<R: Record> Flagged for TruthLog<R> {
    const COLUMNS: &[Field] = R::FIELDS;
    const PREFIX: &str = TRUTH;
    const NAME: &str = "the truth";
}

/// A flag for the columns of each field of a log, and one for its unit.
#[derive(Clone)]
pub struct ColumnFlags<L> {
    pub(super) chosen: Chosen,
    table: PhantomData<L>,
}

/// What such flags say, by the fields' names.
#[derive(Clone, Default)]
pub(super) struct Chosen {
    pub columns: Vec<(&'static str, Vec<String>)>,
    pub units: Vec<(&'static str, Unit)>,
}

impl Chosen {
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && self.units.is_empty()
    }

    /// Adds the units, and the columns of the fields that the table `holds`.
    pub fn add_to(&self, options: Options, holds: impl Fn(&str) -> bool) -> Options {
        let columns = self.columns.iter().filter(|(field, _)| holds(field));
        let options =
            columns.fold(options, |options, (field, names)| options.columns(field, names));
        self.units.iter().fold(options, |options, (field, unit)| options.unit(field, *unit))
    }

    fn parse(matches: &ArgMatches, prefix: &str, fields: &[Field]) -> Self {
        let mut chosen = Self::default();
        for field in fields {
            let [columns, unit] = flags(prefix, field);
            let names = matches.get_many::<String>(&columns);
            chosen.columns.extend(names.map(|names| (field.name(), names.cloned().collect())));
            let unit = matches.try_get_one::<Unit>(&unit).ok().flatten();
            chosen.units.extend(unit.map(|unit| (field.name(), *unit)));
        }
        chosen
    }
}

impl<L: Flagged> ColumnFlags<L> {
    /// What the flags say, with messages that advise them.
    pub(super) fn options(&self) -> Options {
        self.chosen.add_to(Options::new().advise_flags(L::PREFIX), |_| true)
    }

    /// The table at `path`, read as the flags say, with its notes on the console.
    pub fn table(&self, path: &Path) -> TableFile {
        TableFile::new(path, self.options(), &Journal::console()).secondary(L::PREFIX)
    }

    /// Opens that table.
    ///
    /// # Errors
    /// As for [`TableFile::open`].
    pub fn open(&self, path: &Path) -> Result<Log<L>, RunError>
    where
        L: Record + 'static,
    {
        self.table(path).open()
    }
}

/// The names of a field's two flags, as the reader's messages spell them.
fn flags(prefix: &str, field: &Field) -> [String; 2] {
    let columns = if field.axes().len() == 1 { "column" } else { "columns" };
    [columns, "unit"].map(|suffix| format!("{prefix}{}-{suffix}", field.name()))
}

fn args(prefix: &str, field: &Field) -> impl Iterator<Item = Arg> + use<> {
    let [columns, unit] = flags(prefix, field).map(|flag| Arg::new(flag.clone()).long(flag));
    let columns = match field.axes() {
        [_] => columns.value_name("NAME").help("The column's name, or its number from 1"),
        axes => columns
            .value_name(axes.join(",").to_uppercase())
            .help("The columns' names, or their numbers from 1"),
    };
    let quantity = field.quantity();
    let units: Vec<_> = quantity.units().map(Unit::symbol).collect();
    let known = units.join(", ");
    // A reader takes latitude and longitude in degrees, unlike other angles.
    let usual =
        if matches!(field.name(), "geodetic" | "course") { Some(&"deg") } else { units.first() };
    let unit = usual.map(|usual| {
        let help = format!("One of {known} [default: {usual}]");
        let parse = move |name: &str| quantity.unit(name).ok_or(format!("use one of {known}"));
        unit.value_name("UNIT").value_parser(parse).help(help)
    });
    [columns.value_delimiter(',')].into_iter().chain(unit)
}

impl<L: Flagged> Args for ColumnFlags<L> {
    fn augment_args(command: Command) -> Command {
        let heading = &format!("Columns and units of {}, if its header lacks them", L::NAME);
        command.args(L::COLUMNS.iter().flat_map(|field| {
            let hidden = L::LISTED.is_some_and(|listed| !listed.contains(&field.name()));
            args(L::PREFIX, field).map(move |arg| arg.help_heading(heading).hide(hidden))
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<L: Flagged> FromArgMatches for ColumnFlags<L> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self { chosen: Chosen::parse(matches, L::PREFIX, L::COLUMNS), table: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
