//! Tables whose meaning is in their file's name or their neighbours, as phones' apps export them.

use std::path::Path;

use nalgebra::Vector3;

use super::fields::{FIELDS, Id};
use crate::logs::columns::{Heading, Matcher};
use crate::logs::dialect::{is_rostopic, is_sensor_logger, position};
use crate::logs::error::{Error, Place};
use crate::logs::field::Field;
use crate::logs::lines::Lines;
use crate::logs::options::Options;
use crate::logs::reader::Reader;
use crate::logs::records::XYZ;
use crate::logs::row::{Record, Row};
use crate::logs::stamp::Stamp;
use crate::logs::stream::source::Input;
use crate::logs::unit::{Quantity, squash};

/// What a file's name says of it.
pub(super) struct Name(String);

impl Name {
    pub fn of(path: &Path) -> Self {
        Self(squash(&path.file_stem().unwrap_or_default().to_string_lossy()))
    }

    pub fn says(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.0.contains(word))
    }

    pub fn is_raw(&self) -> bool {
        self.says(&["uncal", "magraw", "rawmag", "meterraw"])
    }

    /// Whether it is of a watch that recorded along with the phone.
    pub fn is_watch(&self) -> bool {
        self.0.starts_with("watch")
    }

    pub fn is_truth(&self) -> bool {
        self.says(&["truth", "mocap", "vicon", "reference"])
    }

    /// If it is what an app exports beside the phone's sensors, why it is passed over, where a user
    /// could wonder.
    pub fn companion(&self) -> Option<Option<&'static str>> {
        match &*self.0 {
            "metadata" | "annotation" | "gravity" => Some(None),
            "linearacceleration" | "linearaccelerometer" => Some(Some("it lacks gravity")),
            "wristmotion" | "headphone" => {
                Some(Some("it is of another device; to read it, choose its columns"))
            }
            _ => None,
        }
    }

    fn sensor(&self) -> Option<&'static str> {
        let starts = |word: &str| self.0.starts_with(word) || self.0.ends_with(word);
        [("gyro", "gyro", "gyr"), ("accel", "accel", "acc"), ("mag", "magnet", "mag")]
            .into_iter()
            .find(|(_, word, short)| self.says(&[word]) || starts(short))
            .map(|(field, ..)| field)
    }
}

/// Gives headings the names and units that their program means. It may be applied twice.
pub(super) fn adapt(headings: &mut [Heading], name: &Name, options: &Options) {
    name_bare_axes(headings, name, options);
    name_receivers_time(headings);
    let is_phyphox = headings.first().is_some_and(|first| first.text == "Time (s)");
    let (is_ros, is_logger) = (is_rostopic(headings), is_sensor_logger(headings));
    for heading in headings {
        let mut imply = |unit: &str| heading.unit = heading.unit.take().or(Some(unit.into()));
        match &*heading.name.clone() {
            // ROS gives this name to the specific force, and phyphox to what is left without gravity.
            name if is_phyphox && name.starts_with("linearacceleration") => heading.rename(""),
            name @ ("accelerationwithgx" | "accelerationwithgy" | "accelerationwithgz") => {
                heading.rename(&name.replace("withg", ""));
            }
            // On iOS, phyphox heads these metres with a degree sign.
            "verticalaccuracy" if is_phyphox => heading.unit = Some("m".into()),
            "altitude" if is_logger => heading.rename("height_ellipsoid"),
            "fieldaltitude" if is_ros => heading.rename("height_ellipsoid"),
            "pressure" if is_logger => imply("hPa"),
            name if is_ros && name.starts_with("fieldmagneticfield") => imply("T"),
            _ => {}
        }
    }
}

/// Columns named `x`, `y` and `z` are a position, unless their unit or their file says otherwise.
fn name_bare_axes(headings: &mut [Heading], name: &Name, options: &Options) {
    let Some(x) = position(headings, "x") else { return };
    if [Id::Position, Id::Plane]
        .iter()
        .any(|id| options.columns_of(&FIELDS[*id as usize]).is_some())
    {
        return;
    }
    let unit = headings[x].unit.clone().unwrap_or_default();
    let quantities = [
        ("position", Quantity::Length),
        ("gyro", Quantity::AngularRate),
        ("accel", Quantity::Acceleration),
        ("mag", Quantity::MagneticField),
        ("pressure", Quantity::Pressure),
    ];
    // `g` is gauss in a magnetometer's file, and `deg` alone is no rate in any other.
    let mut fitting = quantities.iter().filter(|(_, quantity)| quantity.unit(&unit).is_some());
    let by_unit = fitting.clone().find(|(field, _)| Some(*field) == name.sensor());
    let by_unit = by_unit.or_else(|| fitting.find(|_| !["deg", "rad"].contains(&&*squash(&unit))));
    let has_others = headings.iter().any(|heading| {
        ["gyr", "acc", "mag"]
            .iter()
            .any(|stem| heading.name.starts_with(stem) && heading.name.ends_with('x'))
    });
    let by_name = name.sensor().filter(|_| !has_others && !name.is_truth());
    match by_unit.map(|(field, _)| *field).or(by_name) {
        Some("position") => {}
        Some("pressure") => headings[x].rename("pressure"),
        None if !is_sensor_logger(headings) => {}
        field => {
            for heading in headings.iter_mut().filter(|heading| XYZ.contains(&&*heading.name)) {
                let name = field.map(|field| format!("{field}{}", heading.name));
                heading.rename(&name.unwrap_or_default());
            }
        }
    }
}

/// A receiver's names for the time serve where there is no other.
fn name_receivers_time(headings: &mut [Heading]) {
    let stems = ["gpst", "timegps", "tow", "sow", "itow", "timeofweek", "secondsofweek"];
    let is_stem = |name: &str| {
        let mut names = [Some(name), name.strip_prefix("gps")].into_iter().flatten();
        names.any(|name| stems.contains(&name))
    };
    let found = headings.iter().enumerate().find_map(|(index, heading)| {
        let suffix = ["", "s", "ms", "us", "ns"]
            .into_iter()
            .find(|unit| heading.name.strip_suffix(unit).is_some_and(is_stem))?;
        Some((index, suffix))
    });
    if let Some((index, suffix)) = found
        && Matcher::new(&[Field::TIME], &Options::new()).count(0, headings) == 0
    {
        let suffix = if headings[index].name == "itow" { "ms" } else { suffix };
        headings[index].rename(&format!("time{suffix}"));
    }
}

/// A row of any of Sensor Logger's vectors.
struct Axes(Stamp, Vector3<f64>);

impl Record for Axes {
    const FIELDS: &[Field] =
        &[Field::TIME, Field::vector("axes", XYZ, Quantity::Acceleration).aliases(&[""])];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self(row.time(), row.vector("axes")?))
    }
}

/// Makes a specific force of what Sensor Logger calls an acceleration.
///
/// Its `Accelerometer.csv` lacks gravity, which is in `Gravity.csv`. On iOS all of them have the
/// other sign and the uncalibrated one is in g, unless `Metadata.csv` says they were standardised.
pub(super) struct Force {
    gravity: Option<(Reader<Axes>, [Option<Axes>; 2])>,
    pub factor: f64,
    /// Whether the platform had to be assumed.
    pub assumed: bool,
}

impl Force {
    /// `None` if gravity is neither in the file nor beside it.
    pub fn new(input: &Input, name: &Name) -> Result<Option<Self>, Error> {
        let read = |input: &Input| Reader::<Axes>::new(&input.name, input.open()?, &Options::new());
        let gravity = input.beside("Gravity.csv").filter(|_| name.0 == "accelerometer");
        let gravity = gravity.map(|input| read(&input)).transpose()?;
        let first: Vec<Axes> = read(input)?.take(200).map_while(Result::ok).collect();
        let size = first.iter().map(|row| row.1).sum::<Vector3<f64>>().norm() / first.len() as f64;
        let is_apple = input.beside("Metadata.csv").and_then(|input| is_apple(&input));
        let in_g = name.is_raw() && is_apple.unwrap_or(size < 3.0);
        // Over a second or two a hand's own acceleration averages to far less than half of gravity.
        if gravity.is_none() && size < 5.0 && !name.is_raw() && !name.says(&["total"]) {
            return Ok(None);
        }
        let has_unit = input.options.unit_of(&FIELDS[Id::Accel as usize]).is_some();
        let sign = if is_apple.unwrap_or(in_g) { -1.0 } else { 1.0 };
        let scale = Quantity::Acceleration.unit("g").filter(|_| in_g && !has_unit);
        Ok(Some(Self {
            gravity: gravity.map(|reader| (reader, [None, None])),
            factor: sign * scale.map_or(1.0, |unit| unit.scale()),
            assumed: is_apple.is_none() && !in_g && !name.says(&["total"]),
        }))
    }

    /// The specific force, unless gravity is not known at that time.
    pub fn at(&mut self, time: Stamp, accel: Vector3<f64>) -> Result<Option<Vector3<f64>>, Error> {
        let Some((reader, [before, after])) = &mut self.gravity else {
            return Ok(Some(accel * self.factor));
        };
        while after.as_ref().is_none_or(|after| after.0 < time) {
            let Some(next) = reader.next().transpose()? else { break };
            *before = after.replace(next);
        }
        let gravity = match (&*before, &*after) {
            (Some(Axes(start, from)), Some(Axes(end, to))) if *start < time && time <= *end => {
                Some(from.lerp(to, time.seconds_since(*start) / end.seconds_since(*start)))
            }
            (_, Some(Axes(at, near))) => (time.seconds_since(*at).abs() < 0.1).then_some(*near),
            _ => None,
        };
        Ok(gravity.map(|gravity| (accel + gravity) * self.factor))
    }
}

/// Whether Sensor Logger's metadata is of an iPhone that kept Apple's signs and units.
fn is_apple(metadata: &Input) -> Option<bool> {
    let mut lines = Lines::new(Place::file(&metadata.name), metadata.open().ok()?).ok()?;
    let mut cells = Vec::new();
    while lines.number < 8 && lines.advance().ok()? {
        cells.extend(lines.text.split([',', ';', '\t']).map(squash));
    }
    let has = |word: &str| cells.iter().any(|cell| cell == word);
    // `standardisation` is the one column that holds a truth value.
    (has("ios") || has("android")).then(|| has("ios") && !has("true"))
}
