//! RTKLIB's solution files, `.pos`: every form of time, position and separator that it writes.

use nalgebra::{Matrix3, Vector3};

use super::sniff::{cells, is_bare_solution, is_heading, remark};
use crate::geodesy::Geodetic;
use crate::logs::clock::{Clock, RunOn, SECOND, gps_time};
use crate::logs::error::{Error, ErrorKind, Spot, counted, excerpt};
use crate::logs::lines::{Lines, trim};
use crate::logs::number::{Numbers, decimals};
use crate::logs::stamp::{Stamp, is_leap_second};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};
use crate::logs::stream::{Fix, FixStatus, Height, Reading, SensorKind};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Degrees,
    /// Degrees, minutes and seconds, in a cell each.
    Sexagesimal,
    Ecef,
    /// East, north and up from the base station.
    Baseline,
}

/// What the numbers after a row's time are.
#[derive(Clone, Copy)]
struct Layout {
    form: Form,
    count: usize,
    /// Where the velocity starts, which its deviations follow.
    velocity: Option<usize>,
}

impl Layout {
    /// Where the quality is, which the satellites and the position's deviations follow.
    fn quality(&self) -> usize {
        if self.form == Form::Sexagesimal { 7 } else { 3 }
    }

    fn named(heading: &str) -> Self {
        let names: Vec<String> = cells(heading).skip(1).map(str::to_lowercase).collect();
        // The mark of seconds in `latitude(d'")` is a quote, and leaves a bracket behind.
        let names: Vec<&str> =
            names.iter().map(|name| &**name).filter(|name| *name != ")").collect();
        let (form, more) = match names[0] {
            name if name.starts_with("x-") => (Form::Ecef, 0),
            name if name.starts_with("e-") => (Form::Baseline, 0),
            name if name.contains('\'') => (Form::Sexagesimal, 4),
            _ => (Form::Degrees, 0),
        };
        let is_velocity = |name: &&str| ["vn(", "vx(", "ve("].iter().any(|v| name.starts_with(v));
        let velocity = names.iter().position(is_velocity).map(|at| at + more);
        Self { form, count: names.len() + more, velocity }
    }

    /// RTKLIB prints degrees with nine decimals, and metres with four.
    fn guessed(row: &str) -> Self {
        let cells: Vec<&str> = cells(row).skip(2).collect();
        let norm = cells[..3]
            .iter()
            .map(|cell| cell.parse::<f64>().unwrap_or(0.0).powi(2))
            .sum::<f64>()
            .sqrt();
        let form = match cells.len() {
            17 | 26 => Form::Sexagesimal,
            _ if norm > 6e6 => Form::Ecef,
            _ if decimals(cells[0]) == Some(4) => Form::Baseline,
            _ => Form::Degrees,
        };
        Self { form, count: cells.len(), velocity: (cells.len() > 20).then(|| cells.len() - 9) }
    }
}

struct Solutions {
    lines: Lines,
    channel: usize,
    layout: Option<Layout>,
    height: Height,
    /// How far the stamps are ahead of the clock's: Japan's time is UTC and nine hours.
    zone: i64,
    run_on: RunOn,
    numbers: Numbers,
    values: Vec<f64>,
    /// The last date, and its midnight.
    date: (String, i64),
}

pub(super) fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let name = input.name.file_stem().unwrap_or_default().to_string_lossy();
    Ok(Box::new(Solutions {
        lines: Lines::new(sink.file.clone(), input.open()?)?,
        channel: sink.channel(&name, SensorKind::Fix, 0)?,
        layout: None,
        height: Height::Ellipsoid,
        zone: 0,
        run_on: RunOn::default(),
        numbers: Numbers::new(b';'),
        values: Vec::new(),
        date: Default::default(),
    }))
}

impl Source for Solutions {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        match self.lines.advance() {
            Ok(true) => {}
            Err(error) if error.kind() == ErrorKind::Limit => {
                return sink.damage(error).map(|()| true);
            }
            ended => return ended,
        }
        let text = std::mem::take(&mut self.lines.text);
        let read = self.line(trim(&text), sink);
        self.lines.text = text;
        read.map(|()| true)
    }
}

impl Solutions {
    fn line(&mut self, line: &str, sink: &mut Sink) -> Result<(), Error> {
        if !line.starts_with(|first: char| first.is_ascii_digit()) {
            if is_heading(line) {
                let heading = remark(line).unwrap_or(line);
                let clock = cells(heading).next().unwrap_or_default().to_lowercase();
                sink.set_clock(if clock == "gpst" { Clock::Gps } else { Clock::Utc });
                self.zone = if clock == "jst" { 9 * 3600 * SECOND } else { 0 };
                self.layout = Some(Layout::named(heading));
                return Ok(());
            } else if let Some(remark) = remark(line) {
                return self.remark(remark);
            } else if cells(line).next().is_none() {
                return Ok(());
            }
        }
        if self.layout.is_none() && is_bare_solution(line) {
            self.layout = Some(Layout::guessed(line));
        }
        let Some(layout) = self.layout else { return Ok(()) };
        let spot = Spot::Line(self.lines.number);
        match self.row(line, layout) {
            Ok((time, fix)) => sink.push(self.channel, time, Reading::Fix(fix), spot),
            Err(error) if !self.lines.ended && error.kind() == ErrorKind::BadRow => {
                sink.cut_off(spot)
            }
            Err(error) => sink.damage(error)?,
        }
        Ok(())
    }

    /// The legend says what the heights are above, as in `(lat/lon/height=WGS84/ellipsoidal,Q=1:fix`.
    fn remark(&mut self, remark: &str) -> Result<(), Error> {
        let Some((_, datum)) = remark.split_once("lat/lon/height=") else { return Ok(()) };
        if datum.starts_with("Tokyo") {
            let message = "the positions are in the Tokyo datum; write them in WGS84";
            return Err(self.lines.place().error(ErrorKind::Unsupported, message));
        }
        self.height = if datum.contains("/geodetic") { Height::Sea } else { Height::Ellipsoid };
        Ok(())
    }

    fn row(&mut self, line: &str, layout: Layout) -> Result<(Stamp, Fix), Error> {
        let mut cells = cells(line);
        let first = cells.next().unwrap_or_default();
        let (day, time) =
            first.split_once('T').unwrap_or_else(|| (first, cells.next().unwrap_or_default()));
        self.values.clear();
        let mut fault = None;
        for cell in cells {
            let value =
                self.numbers.parse_value(cell).or(cell.parse().ok().filter(|v: &f64| v.is_nan()));
            match value.map_or_else(|| self.numbers.parse(cell).map(|(value, _)| value), Ok) {
                Ok(value) => self.values.push(value),
                Err(bad) => {
                    self.values.push(f64::NAN);
                    fault.get_or_insert((self.values.len(), bad));
                }
            }
        }
        if self.values.len() != layout.count || layout.count < layout.quality() + 2 {
            let (count, wanted) = (counted(self.values.len() as u64, "number"), layout.count);
            let message = format!("the row has {count} after its time, but should have {wanted}");
            return Err(self.lines.place().error(ErrorKind::BadRow, message));
        }
        if let Some((position, (kind, message))) = fault {
            return Err(self.lines.place().column(position + 1, "").error(kind, message));
        }
        let stamp = self.stamp(day, time).ok_or_else(|| {
            let message = format!("`{}` is not a time", excerpt(&format!("{day} {time}")));
            self.lines.place().column(0, "").error(ErrorKind::BadCell, message)
        })?;
        let fix = self.fix(layout);
        if fix.has_position() && !fix.is_usable() {
            let message = "the position is no place on the Earth";
            return Err(self.lines.place().column(2, "").error(ErrorKind::BadCell, message));
        }
        Ok((self.run_on.next(stamp.shifted(-self.zone), None, is_leap_second(time)), fix))
    }

    /// From a date and a time of day, or from a week and its seconds.
    fn stamp(&mut self, day: &str, time: &str) -> Option<Stamp> {
        if let Ok(week) = day.parse() {
            let seconds = Stamp::from_decimal(&self.numbers.parse(time).ok()?.1, 0)?;
            return Some(seconds.shifted(gps_time(week, 0)?.nanos()));
        }
        if self.date.0 != day || day.is_empty() {
            self.date = (day.into(), Stamp::from_iso(&format!("{day} 00:00:00"))?.nanos());
        }
        Some(Stamp::from_iso(time.trim_end_matches('Z'))?.shifted(self.date.1))
    }

    fn fix(&self, layout: Layout) -> Fix {
        let (values, quality) = (&self.values[..], layout.quality());
        let three = |at: usize| values.get(at..at + 3).map(Vector3::from_column_slice);
        // The sign is on the degrees alone, and `-0` keeps it.
        let angle = |at: usize| {
            (values[at].abs() + values[at + 1] / 60.0 + values[at + 2] / 3600.0)
                .copysign(values[at])
        };
        let first = Vector3::new(values[0], values[1], values[2]);
        let north_first = Matrix3::new(0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0);
        // With each form goes the matrix from the axes of its velocity and deviations to ours.
        let (mut fix, axes) = match layout.form {
            Form::Degrees => {
                (Fix::geodetic(Geodetic::new(first.x, first.y, first.z), self.height), north_first)
            }
            Form::Sexagesimal => (
                Fix::geodetic(Geodetic::new(angle(0), angle(3), values[6]), self.height),
                north_first,
            ),
            Form::Ecef => {
                let place = Geodetic::from_ecef(&first);
                (Fix::geodetic(place, Height::Ellipsoid), place.axes().inverse().into_inner())
            }
            Form::Baseline => (Fix::local(first), Matrix3::identity()),
        };
        // A covariance is written as its signed root: xx, yy, zz, then xy, yz, zx.
        let deviations = |at: usize| {
            let (own, cross) = (three(at)?, three(at + 3)?);
            if layout.form != Form::Ecef {
                return Some(axes * own);
            }
            let (own, c) = (own.component_mul(&own), cross.component_mul(&cross.abs()));
            let covariance = Matrix3::new(own.x, c.x, c.z, c.x, own.y, c.y, c.z, c.y, own.z);
            Some((axes * covariance * axes.transpose()).diagonal().map(f64::sqrt))
        };
        fix.status = match values[quality] as u8 {
            1 => FixStatus::RtkFixed,
            2 => FixStatus::RtkFloat,
            3 | 4 => FixStatus::Differential,
            5 => FixStatus::Single,
            6 => FixStatus::Precise,
            _ => FixStatus::NoFix,
        };
        fix.satellites = Some(values[quality + 1] as u8);
        fix = deviations(quality + 2).map_or(fix, |std| fix.with_std(std));
        fix.velocity_std = layout.velocity.and_then(|at| deviations(at + 3));
        // A solution that estimates no velocity has zeros there, and for their deviations.
        let is_estimated = |velocity: &Vector3<f64>| {
            velocity.norm() > 0.0 || fix.velocity_std.is_some_and(|std| std.norm() > 0.0)
        };
        layout
            .velocity
            .and_then(three)
            .filter(is_estimated)
            .map_or(fix, |velocity| fix.with_velocity(axes * velocity))
    }
}
