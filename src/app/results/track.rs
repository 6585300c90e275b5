//! A file of estimates, in any format.

use std::io;
use std::path::Path;

use super::maps::{Dialect, MapWriter};
use crate::app::error::ensure;
use crate::app::{Estimate, RunError, Schema};
use crate::logs::{CsvWriter, Output, Stamp, TumWriter};

/// How a track is written. The last three are for maps, and need latitude and longitude.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum), value(rename_all = "lower"))]
#[non_exhaustive]
pub enum TrackFormat {
    /// Every column, under a header
    Csv,
    /// `timestamp tx ty tz qx qy qz qw`
    Tum,
    /// Line strings, for GIS programs and web maps
    GeoJson,
    /// A GPX 1.1 track
    Gpx,
    /// A line for Google Earth
    Kml,
}

impl TrackFormat {
    /// The format that a file's extension stands for. With none, or `.txt`, it is CSV.
    ///
    /// # Errors
    /// If the extension is another one.
    pub fn of(path: &Path) -> Result<Self, RunError> {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        match extension.to_ascii_lowercase().as_str() {
            "" | "csv" | "txt" => Ok(Self::Csv),
            "tum" => Ok(Self::Tum),
            "geojson" | "json" => Ok(Self::GeoJson),
            "gpx" => Ok(Self::Gpx),
            "kml" => Ok(Self::Kml),
            "html" | "htm" | "svg" => Err(RunError::unfit(format_args!(
                "{} is no name for a track; `--report` writes HTML, and `--plot` SVG",
                path.display(),
            ))),
            _ => Err(RunError::unfit(format_args!(
                "cannot tell the format of {}; end its name in .csv, .tum, .geojson, .gpx or .kml, \
                 or pass `--format`",
                path.display(),
            ))),
        }
    }
}

/// Chooses the estimates that are written.
#[derive(Default)]
pub(super) struct Pace {
    pub interval: Option<f64>,
    /// The first row's time, and the number of the interval that has the last.
    rows: Option<(Stamp, f64)>,
}

impl Pace {
    pub fn is_due(&mut self, time: Stamp) -> bool {
        let Some(interval) = self.interval else { return true };
        let (first, last) = self.rows.get_or_insert((time, -1.0));
        // Half a nanosecond keeps 0.3 / 0.1 from rounding down.
        let number = ((time.seconds_since(*first) + 5e-10) / interval).floor();
        std::mem::replace(last, number) < number
    }
}

pub(super) enum Track {
    /// With room for a row.
    Csv(CsvWriter<Output>, Vec<f64>),
    Tum(TumWriter<Output>),
    Map(MapWriter<Output>),
}

impl Track {
    pub fn new(out: Output, format: TrackFormat, schema: &Schema) -> Result<Self, RunError> {
        let dialect = match format {
            TrackFormat::Csv => {
                let geodetic =
                    ["latitude", "longitude", "height"].iter().filter(|_| schema.geodetic);
                let first = schema.subject.columns().iter().chain(geodetic).copied();
                let columns: Vec<_> = first.chain(schema.columns.iter().map(|c| &**c)).collect();
                return Ok(Self::Csv(CsvWriter::new(out, &columns)?, vec![0.0; columns.len()]));
            }
            TrackFormat::Tum => return Ok(Self::Tum(TumWriter::new(out)?)),
            TrackFormat::GeoJson => Dialect::GeoJson,
            TrackFormat::Gpx => Dialect::Gpx,
            TrackFormat::Kml => Dialect::Kml,
        };
        ensure!(
            schema.geodetic,
            "GeoJSON, GPX and KML need latitude and longitude, and this run has none; write CSV or TUM"
        );
        Ok(Self::Map(MapWriter::new(out, dialect, schema)?))
    }

    pub fn write(&mut self, schema: &Schema, estimate: &Estimate) -> io::Result<()> {
        let &Estimate { time, ref pose, values, geodetic, .. } = estimate;
        match self {
            Self::Csv(writer, row) => {
                let place = geodetic.map_or([f64::NAN; 3], |g| [g.latitude, g.longitude, g.height]);
                row.clear();
                row.extend(schema.subject.values(pose));
                row.extend(place.iter().filter(|_| schema.geodetic).chain(values));
                writer.write(time, row)
            }
            Self::Tum(writer) => writer.write(time, pose),
            Self::Map(writer) => geodetic.map_or(Ok(()), |place| writer.write(time, place)),
        }
    }

    /// Only CSV has a row for a sample with no estimate.
    pub fn write_unknown(&mut self, time: Stamp) -> io::Result<()> {
        let Self::Csv(writer, row) = self else { return Ok(()) };
        row.fill(f64::NAN);
        writer.write(time, row)
    }

    pub fn finish(self) -> io::Result<Output> {
        match self {
            Self::Csv(writer, _) => Ok(writer.into_inner()),
            Self::Tum(writer) => Ok(writer.into_inner()),
            Self::Map(writer) => writer.finish(),
        }
    }
}
