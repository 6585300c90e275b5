//! The track points of GPX 1.0 and 1.1, as phones, watches and our own writer give them.

use std::io::{BufRead, BufReader, Read, Take};

use encoding_rs_io::DecodeReaderBytesBuilder;
use quick_xml::events::{BytesStart, Event};

use crate::geodesy::Geodetic;
use crate::logs::MAX_LINE_BYTES;
use crate::logs::clock::{Clock, RunOn};
use crate::logs::error::{Error, ErrorKind, Spot, excerpt};
use crate::logs::lines::{decoded, unreadable};
use crate::logs::stamp::{Stamp, is_leap_second};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};
use crate::logs::stream::{Fix, FixStatus, Height, Reading, SensorKind};

const MAX_DEPTH: usize = 32;
/// A point's attributes, and then the elements in it that are read.
const PARTS: [&str; 10] =
    ["lat", "lon", "ele", "geoidheight", "speed", "course", "hdop", "sat", "fix", "time"];

pub(super) fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    sink.set_clock(Clock::Utc);
    let name = input.name.file_stem().unwrap_or_default().to_string_lossy();
    // Names may be in any code page, and what is not UTF-8 in them is replaced.
    let bytes = decoded(&sink.file, input.open()?)?;
    let text = DecodeReaderBytesBuilder::new().encoding(Some(encoding_rs::UTF_8)).build(bytes);
    let text = BufReader::new(Box::new(text) as Box<dyn Read + Send>);
    let mut xml = quick_xml::Reader::from_reader(text.take(0));
    xml.config_mut().expand_empty_elements = true;
    // Apps write a bare `&` in a track's name, which is not read.
    xml.config_mut().allow_dangling_amp = true;
    Ok(Box::new(Gpx {
        xml,
        buffer: Vec::new(),
        channel: sink.channel(&name, SensorKind::Fix, 0)?,
        depth: 0,
        point: None,
        run_on: RunOn::default(),
    }))
}

struct Gpx {
    /// Its limit is set afresh for each tag or text.
    xml: quick_xml::Reader<Take<BufReader<Box<dyn Read + Send>>>>,
    buffer: Vec<u8>,
    channel: usize,
    depth: usize,
    point: Option<Point>,
    run_on: RunOn,
}

struct Point {
    spot: Spot,
    depth: usize,
    parts: [String; PARTS.len()],
    /// The part whose text comes next.
    open: Option<usize>,
}

impl Source for Gpx {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let spot = Spot::Byte(self.xml.buffer_position());
        self.buffer.clear();
        self.xml.get_mut().set_limit(MAX_LINE_BYTES as u64);
        let event = self.xml.read_event_into(&mut self.buffer);
        if self.xml.get_ref().limit() == 0 || self.depth > MAX_DEPTH {
            let message = format!(
                "is over the limit of {MAX_LINE_BYTES} bytes in a tag or a text, or of \
                 {MAX_DEPTH} nested elements"
            );
            return Err(sink.file.at(spot).error(ErrorKind::Limit, message));
        }
        let is_last = self.xml.get_mut().fill_buf().is_ok_and(<[u8]>::is_empty);
        match event {
            Ok(Event::Start(tag)) => {
                self.depth += 1;
                let name = tag.local_name();
                if name.as_ref() == "trkpt" {
                    self.point = Some(Point::new(&tag, spot, self.depth));
                } else if let Some(point) = &mut self.point {
                    let part = PARTS.iter().position(|part| *part == name.as_ref());
                    point.open = part.filter(|_| self.depth == point.depth + 1);
                }
            }
            Ok(Event::Text(text)) => self.point.iter_mut().for_each(|point| point.add(&text)),
            Ok(Event::CData(text)) => self.point.iter_mut().for_each(|point| point.add(&text)),
            Ok(Event::End(_)) => {
                if let Some(point) = self.point.take_if(|point| point.depth == self.depth) {
                    self.give(&point, sink)?;
                }
                self.point.iter_mut().for_each(|point| point.open = None);
                self.depth = self.depth.saturating_sub(1);
            }
            Ok(Event::Eof) if self.depth == 0 => return Ok(false),
            Ok(Event::Eof) | Err(quick_xml::Error::Syntax(_)) if is_last => {
                sink.cut_off(self.point.as_ref().map_or(spot, |point| point.spot));
                return Ok(false);
            }
            Ok(Event::Eof) => return Ok(false),
            Err(quick_xml::Error::Io(cause)) => return Err(unreadable(&sink.file, &cause)),
            Err(cause) => {
                let message = format!("is no XML here: {}", excerpt(&cause.to_string()));
                let error = sink.file.at(spot).error(ErrorKind::Damaged, message);
                // Only a wrong end tag can be stepped over.
                if !matches!(cause, quick_xml::Error::IllFormed(_)) {
                    return Err(error);
                }
                (self.point, self.depth) = (None, self.depth.saturating_sub(1));
                sink.damage(error)?;
            }
            Ok(_) => {}
        }
        Ok(true)
    }
}

impl Gpx {
    fn give(&mut self, point: &Point, sink: &mut Sink) -> Result<(), Error> {
        let time = point.text("time");
        match point.fix().and_then(|fix| Ok((stamp(time)?, fix))) {
            Ok((stamp, fix)) => {
                let time = self.run_on.next(stamp, None, is_leap_second(time));
                sink.push(self.channel, time, Reading::Fix(fix), point.spot);
                Ok(())
            }
            Err(message) => {
                sink.damage(sink.file.at(point.spot).error(ErrorKind::Damaged, message))
            }
        }
    }
}

fn stamp(text: &str) -> Result<Stamp, String> {
    Stamp::from_iso(text).filter(|_| text.contains('-')).ok_or_else(|| match text {
        "" => "a track point has no time, as in a route that was planned".into(),
        _ => format!("`{}` is not a time", excerpt(text)),
    })
}

impl Point {
    fn new(tag: &BytesStart, spot: Spot, depth: usize) -> Self {
        let mut point = Self { spot, depth, parts: Default::default(), open: None };
        for (part, name) in point.parts.iter_mut().zip(&PARTS[..2]) {
            if let Ok(Some(attribute)) = tag.try_get_attribute(name) {
                *part = attribute.value.into();
            }
        }
        point
    }

    fn add(&mut self, text: &str) {
        // No value is so long, and one that is will be refused.
        if let Some(part) = self.open.map(|at| &mut self.parts[at]).filter(|part| part.len() < 256)
        {
            *part += text;
        }
    }

    fn text(&self, name: &str) -> &str {
        let mut parts = PARTS.iter().zip(&self.parts);
        parts.find(|(part, _)| **part == name).map_or("", |(_, text)| text.trim())
    }

    fn number(&self, name: &str) -> Result<Option<f64>, String> {
        let text = Some(self.text(name)).filter(|text| !text.is_empty());
        let refuse = |text| format!("`{}` is not a number, as `{name}` must be", excerpt(text));
        text.map(|text| text.parse().map_err(|_| refuse(text))).transpose()
    }

    fn fix(&self) -> Result<Fix, String> {
        let (Some(latitude), Some(longitude)) = (self.number("lat")?, self.number("lon")?) else {
            return Err("a track point lacks `lat` or `lon`".into());
        };
        let (height, above) = match (self.number("ele")?, self.number("geoidheight")?) {
            (Some(height), Some(geoid)) => (height + geoid, Height::Ellipsoid),
            (Some(height), None) => (height, Height::Unstated),
            (None, _) => (0.0, Height::Missing),
        };
        let course = self.number("course")?;
        let fix = Fix {
            status: match self.text("fix") {
                "none" => FixStatus::NoFix,
                "2d" => FixStatus::TwoD,
                "3d" | "pps" => FixStatus::Single,
                "dgps" => FixStatus::Differential,
                _ => FixStatus::Unstated,
            },
            ground_velocity: self.number("speed")?.and_then(|v| Fix::along_course(v, course)),
            hdop: self.number("hdop")?,
            satellites: self.number("sat")?.map(|count| count as u8),
            ..Fix::geodetic(Geodetic::new(latitude, longitude, height), above)
        };
        let is_sound = fix.is_usable() || !fix.has_position() || height.is_nan();
        is_sound.then_some(fix).ok_or("the position is no place on the Earth".into())
    }
}
