//! Tracks for maps: GeoJSON (RFC 7946), GPX 1.1 and KML 2.2.

use std::io::{self, Write};

use super::page::escaped;
use crate::app::Schema;
use crate::app::journal::printable;
use crate::geodesy::Geodetic;
use crate::logs::{Clock, Stamp};

const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const HEIGHTS: &str = "Heights are above the ellipsoid or the sea, as those of the fixes were.";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    GeoJson,
    Gpx,
    Kml,
}

/// Writes points as they come. Degrees have nine decimals and metres four, which is a tenth of a
/// millimetre.
pub(super) struct MapWriter<W> {
    out: W,
    dialect: Dialect,
    title: String,
    clock: Clock,
    last: Option<(Stamp, Geodetic)>,
    /// The first time of the line that is open, and how many points it has.
    line: Option<(Stamp, u64)>,
}

impl<W: Write> MapWriter<W> {
    pub fn new(mut out: W, dialect: Dialect, schema: &Schema) -> io::Result<Self> {
        let name = escaped(&schema.title);
        match dialect {
            Dialect::GeoJson => write!(out, r#"{{"type":"FeatureCollection","features":["#),
            Dialect::Gpx => writeln!(
                out,
                "{XML}\n<gpx version=\"1.1\" creator=\"eqf\" \
                 xmlns=\"http://www.topografix.com/GPX/1/1\">\n\
                 <trk><name>{name}</name><desc>{HEIGHTS}</desc>"
            ),
            Dialect::Kml => writeln!(
                out,
                "{XML}\n<kml xmlns=\"http://www.opengis.net/kml/2.2\">\n\
                 <Document><name>{name}</name><description>{HEIGHTS}</description>"
            ),
        }?;
        let (title, clock) = (schema.title.clone(), schema.clock);
        Ok(Self { out, dialect, title, clock, last: None, line: None })
    }

    pub fn write(&mut self, time: Stamp, mut place: Geodetic) -> io::Result<()> {
        // GPX allows a longitude of −180 but not of 180, also after rounding.
        place.longitude -= 360.0 * ((place.longitude + 180.0 + 5e-10) / 360.0).floor();
        // A line across the date line would be drawn the long way round the Earth.
        if self.last.is_some_and(|(_, last)| (last.longitude - place.longitude).abs() > 180.0) {
            self.end_line()?;
        }
        if self.line.is_none() {
            self.begin_line(time)?;
        }
        self.point(time, place)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.end_line()?;
        let end = match self.dialect {
            Dialect::GeoJson => "]}",
            Dialect::Gpx => "</trk>\n</gpx>",
            Dialect::Kml => "</Document>\n</kml>",
        };
        writeln!(self.out, "{end}")?;
        Ok(self.out)
    }

    fn begin_line(&mut self, time: Stamp) -> io::Result<()> {
        self.line = Some((time, 0));
        match self.dialect {
            Dialect::GeoJson => {
                let comma = if self.last.is_some() { "," } else { "" };
                let feature =
                    r#"{"type":"Feature","geometry":{"type":"LineString","coordinates":["#;
                write!(self.out, "{comma}\n{feature}")
            }
            Dialect::Gpx => writeln!(self.out, "<trkseg>"),
            // A height may be off by the geoid's, which would bury the line. So it lies on the ground.
            Dialect::Kml => writeln!(
                self.out,
                "<Placemark><name>{}</name>\n\
                 <Style><LineStyle><color>ff005ed5</color><width>3</width></LineStyle></Style>\n\
                 <LineString><tessellate>1</tessellate><altitudeMode>clampToGround</altitudeMode>\n\
                 <coordinates>",
                escaped(&self.title),
            ),
        }
    }

    fn point(&mut self, time: Stamp, place: Geodetic) -> io::Result<()> {
        let Geodetic { latitude, longitude, height } = place;
        let count = self.line.as_mut().map_or(0, |(_, count)| std::mem::replace(count, *count + 1));
        self.last = Some((time, place));
        match self.dialect {
            Dialect::GeoJson => {
                let comma = if count > 0 { "," } else { "" };
                write!(self.out, "{comma}\n[{longitude:.9},{latitude:.9},{height:.4}]")
            }
            Dialect::Gpx => {
                let time = self.utc(time).map_or_else(String::new, |t| format!("<time>{t}</time>"));
                let point = format_args!(r#"<trkpt lat="{latitude:.9}" lon="{longitude:.9}">"#);
                writeln!(self.out, "{point}<ele>{height:.4}</ele>{time}</trkpt>")
            }
            Dialect::Kml => writeln!(self.out, "{longitude:.9},{latitude:.9},{height:.4}"),
        }
    }

    fn end_line(&mut self) -> io::Result<()> {
        let Some(((first, count), (last, place))) = self.line.zip(self.last) else { return Ok(()) };
        // A line string needs two points.
        if count == 1 && self.dialect != Dialect::Gpx {
            self.point(last, place)?;
        }
        self.line = None;
        match self.dialect {
            Dialect::GeoJson => {
                let name = printable(&self.title).replace('\\', r"\\").replace('"', r#"\""#);
                let properties = format_args!(r#""name":"{name}","start":{first},"end":{last}"#);
                write!(self.out, "\n]}},\"properties\":{{{properties}}}}}")
            }
            Dialect::Gpx => writeln!(self.out, "</trkseg>"),
            Dialect::Kml => writeln!(self.out, "</coordinates></LineString></Placemark>"),
        }
    }

    fn utc(&self, time: Stamp) -> Option<jiff::Timestamp> {
        jiff::Timestamp::from_nanosecond(self.clock.to_utc(time)?.nanos().into()).ok()
    }
}
