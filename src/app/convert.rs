//! Any logs as plain CSV files, one for each sensor.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use nalgebra::{Vector2, Vector3};

use super::destinations::Destinations;
use super::error::ensure;
use super::{Journal, NoteKind, RunError, Source};
use crate::logs::{Clock, Fix, FixStatus, Height, Location, Output, Reading};

/// A reading as a row of its table.
struct Row {
    file: &'static str,
    /// Groups of columns, with a value for each column of a group. One that is not known is NaN.
    groups: &'static [&'static [&'static str]],
    values: Vec<f64>,
    status: &'static str,
}

/// Writes the samples to `imu.csv`, `magnetometer.csv`, `barometer.csv`, `gnss.csv`, `wheels.csv`
/// and `poses.csv` in `folder`, as far as it has those sensors. It gives their paths, and tells
/// `journal` what they hold.
///
/// They are in SI units, in the sensors' own axes and on one clock, and a
/// [`Recording`](crate::logs::Recording) reads them back. The folder is made if it is missing.
///
/// # Errors
/// If a log cannot be read, or a file cannot be written or is one of `inputs`. Nothing has then
/// changed.
pub fn convert(
    source: &dyn Source,
    folder: &Path,
    inputs: &[&Path],
    journal: &Journal,
) -> Result<Vec<PathBuf>, RunError> {
    let mut tables = survey(source)?;
    // Rates from before the accelerometer's first sample are no sensor of their own.
    let has_imu = tables.contains_key("imu.csv");
    if let Some(Table { rows, .. }) = has_imu.then(|| tables.remove("gyroscope.csv")).flatten() {
        let text = format!("left out {rows} of the gyroscope's samples, with no acceleration near");
        journal.note(NoteKind::Rejected, text);
    }
    ensure!(!folder.is_file(), "{} is a file; name a folder for the tables", folder.display());
    ensure!(!tables.is_empty(), "the logs hold no samples to convert");
    let made: Vec<_> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
    let written = std::fs::create_dir_all(folder)
        .map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot write in {}: {cause}", folder.display()))
                .into()
        })
        .and_then(|()| write(source, folder, inputs, &tables));
    if written.is_err() {
        // Only an empty folder can be removed so.
        made.into_iter().for_each(|folder| drop(std::fs::remove_dir(folder)));
    }
    written?;
    for (name, Table { rows, .. }) in &tables {
        let path = folder.join(name);
        journal.note(NoteKind::Found, format_args!("wrote {rows} rows to {}", path.display()));
    }
    if source.clock() == Clock::Gps {
        let text = "their stamps are GPS time, which they do not say; read them with `--clock gps`";
        journal.note(NoteKind::Found, text);
    }
    Ok(tables.keys().map(|name| folder.join(name)).collect())
}

/// The columns of a file, and which of them its log ever fills.
struct Table {
    groups: &'static [&'static [&'static str]],
    filled: Vec<bool>,
    has_status: bool,
    rows: u64,
}

impl Table {
    /// Each column's index and name. The first group is always written.
    fn columns(&self) -> Vec<(usize, &'static str)> {
        let all = self.groups.iter().copied().flatten().copied().enumerate();
        all.filter(|(index, _)| *index < self.groups[0].len() || self.filled[*index]).collect()
    }
}

fn survey(source: &dyn Source) -> Result<BTreeMap<&'static str, Table>, RunError> {
    let mut tables = BTreeMap::new();
    for sample in source.samples()? {
        let Row { file, groups, values, status } = row(&sample?.reading);
        let new =
            || Table { groups, filled: vec![false; values.len()], has_status: false, rows: 0 };
        let table = tables.entry(file).or_insert_with(new);
        ensure!(table.groups == groups, "{file} would mix two frames; choose one channel");
        table.filled.iter_mut().zip(values).for_each(|(filled, value)| *filled |= !value.is_nan());
        table.has_status |= !status.is_empty();
        table.rows += 1;
    }
    Ok(tables)
}

fn write(
    source: &dyn Source,
    folder: &Path,
    inputs: &[&Path],
    tables: &BTreeMap<&'static str, Table>,
) -> Result<(), RunError> {
    let mut destinations = Destinations::new(inputs);
    let mut files: BTreeMap<_, (Output, _)> = BTreeMap::new();
    for (name, table) in tables {
        let (mut out, columns) = (destinations.create(&folder.join(name))?, table.columns());
        write!(out, "time")?;
        columns.iter().try_for_each(|(_, name)| write!(out, ",{name}"))?;
        writeln!(out, "{}", if table.has_status { ",status" } else { "" })?;
        files.insert(*name, (out, columns));
    }
    for sample in source.samples()? {
        let sample = sample?;
        let Row { file, values, status, .. } = row(&sample.reading);
        let Some((out, columns)) = files.get_mut(file) else { continue };
        write!(out, "{}", sample.time)?;
        columns.iter().try_for_each(|(index, _)| write!(out, ",{:?}", values[*index]))?;
        writeln!(out, "{}{status}", if tables[file].has_status { "," } else { "" })?;
    }
    Output::commit_all(files.into_values().map(|(out, _)| out).collect())?;
    Ok(())
}

const NAN: f64 = f64::NAN;

fn row(reading: &Reading) -> Row {
    const GYRO: &[&str] = &["gyro_x", "gyro_y", "gyro_z"];
    const ACCEL: &[&str] = &["accel_x", "accel_y", "accel_z"];
    let row =
        |file, groups, values: &[&[f64]]| Row { file, groups, values: values.concat(), status: "" };
    match reading {
        Reading::Imu(imu) => {
            row("imu.csv", &[GYRO, ACCEL], &[imu.gyro.as_slice(), imu.accel.as_slice()])
        }
        Reading::Gyroscope(rate) => row("gyroscope.csv", &[GYRO], &[rate.as_slice()]),
        Reading::Accelerometer(force) => row("accelerometer.csv", &[ACCEL], &[force.as_slice()]),
        Reading::Magnetometer(sample) => {
            let file = if sample.raw { "magnetometer_raw.csv" } else { "magnetometer.csv" };
            row(file, &[&["mag_x", "mag_y", "mag_z"]], &[sample.field.as_slice()])
        }
        Reading::Barometer(air) => row("barometer.csv", &[&["pressure"]], &[&[air.pascals]]),
        Reading::Wheels(wheels) => {
            let rest = [wheels.sideways, wheels.turn_rate].map(|value| value.unwrap_or(NAN));
            row(
                "wheels.csv",
                &[&["wheel_speed"], &["sideways", "turn_rate"]],
                &[&[wheels.speed], &rest],
            )
        }
        Reading::Pose(pose) => {
            let mut position = pose.position.unwrap_or(Vector3::repeat(NAN));
            if pose.lacks_height {
                position.z = NAN;
            }
            let attitude = pose.attitude.map_or([NAN; 4], |q| [q.w, q.i, q.j, q.k]);
            row(
                "poses.csv",
                &[&[], &["x", "y", "z", "qw", "qx", "qy", "qz"]],
                &[position.as_slice(), &attitude],
            )
        }
        Reading::Fix(fix) => fix_row(fix),
    }
}

fn fix_row(fix: &Fix) -> Row {
    const DETAILS: &[&str] = &[
        "std_east",
        "std_north",
        "velocity_east",
        "velocity_north",
        "velocity_std_east",
        "velocity_std_north",
        "velocity_std_up",
        "std_up",
        "velocity_up",
        "hdop",
        "satellites",
    ];
    let (groups, mut values): (&[_], _) = match fix.position {
        Location::Geodetic(place) => (
            &[&["latitude", "longitude", "height"], DETAILS],
            vec![place.latitude, place.longitude, place.height],
        ),
        Location::Local(position) => (&[&["x", "y"], &["z"], DETAILS], position.as_slice().into()),
    };
    if fix.height == Height::Missing {
        values[2] = NAN;
    }
    let pairs = [fix.horizontal_std, fix.ground_velocity];
    values.extend(
        pairs.iter().flat_map(|pair| <[f64; 2]>::from(pair.unwrap_or(Vector2::repeat(NAN)))),
    );
    values.extend(&fix.velocity_std.unwrap_or(Vector3::repeat(NAN)));
    let singles = [fix.vertical_std, fix.climb, fix.hdop, fix.satellites.map(f64::from)];
    values.extend(singles.map(|value| value.unwrap_or(NAN)));
    Row { file: "gnss.csv", groups, values, status: status_word(fix.status) }
}

/// A word that the reader knows.
pub(super) fn status_word(status: FixStatus) -> &'static str {
    match status {
        FixStatus::Unstated => "",
        FixStatus::NoFix => "no fix",
        FixStatus::TwoD => "2D",
        FixStatus::Single => "single",
        FixStatus::Differential => "differential",
        FixStatus::Precise => "precise",
        FixStatus::RtkFloat => "RTK float",
        FixStatus::RtkFixed => "RTK fixed",
    }
}
