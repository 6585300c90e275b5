//! A table, read row by row into a stream.

use nalgebra::Vector3;

use super::apps::{Force, Name, adapt};
use super::fields::{FIELDS, Id, LEADS, select};
use super::readings::{self, scalar, vector};
use super::status::Code;
use crate::logs::clock::{Clock, GPS_EPOCH, WEEK};
use crate::logs::columns::{Heading, Matcher};
use crate::logs::dialect::is_sensor_logger;
use crate::logs::error::{Error, ErrorKind, Place, Spot, WarningKind, excerpt};
use crate::logs::formats::foreign;
use crate::logs::header;
use crate::logs::lines::Lines;
use crate::logs::rows::{Purpose, Rows};
use crate::logs::stamp::Stamp;
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};
use crate::logs::stream::{Fix, Height, Inertial, Magnetic, Pressure, Reading, SensorKind, Wheels};

/// The rank of a sensor that is taken only for want of another.
const SECOND_BEST: u32 = 1;
/// The rank of the positions to score against, which are no sensor.
const TRUTH: u32 = 1000;

pub(in crate::logs) fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let name = Name::of(&input.name);
    let pass_over = |sink: &mut Sink, why: &str| {
        sink.warn(sink.file.warning(WarningKind::Channel, format!("is passed over: {why}")));
        Ok(Box::new(Nothing) as Box<dyn Source>)
    };
    match name.companion().filter(|_| !has_chosen_columns(input)) {
        Some(Some(why)) => return pass_over(sink, why),
        Some(None) => return Ok(Box::new(Nothing)),
        None => {}
    }
    if let Some(message) = foreign(&input.start()?) {
        return Err(sink.file.error(ErrorKind::Unsupported, message));
    }
    let purpose = if sink.skips { Purpose::Salvage } else { Purpose::Stream };
    let Some(rows) = open_rows(input, &name, purpose)? else {
        return pass_over(
            sink,
            "its name tells no sensor that a stream has; for a renamed file, choose the columns",
        );
    };
    let mut force = None;
    let is_bare = |id: Id| {
        let column = rows.decoder.columns[id as usize].first();
        column.is_some_and(|column| rows.decoder.header.headings[column.index].text == "x")
    };
    if is_sensor_logger(&rows.decoder.header.headings)
        && is_bare(Id::Accel)
        && !has_chosen_columns(input)
    {
        force = Force::new(input, &name)?;
        if force.is_none() {
            return pass_over(
                sink,
                "it lacks gravity; keep Sensor Logger's Gravity.csv beside it, or give TotalAcceleration.csv",
            );
        }
    }
    if force.as_ref().is_some_and(|force| force.assumed) {
        let message = "is read with Android's sign; for an iPhone, keep Metadata.csv beside it";
        sink.warn(sink.file.warning(WarningKind::Unit, message));
    }
    let has = |id: Id| !rows.decoder.columns[id as usize].is_empty();
    let heights = [
        (Id::HeightEllipsoid, Height::Ellipsoid),
        (Id::Height, Height::Unstated),
        (Id::HeightSea, Height::Sea),
    ];
    let is_local = has(Id::Position) || has(Id::Plane);
    let poses = has(Id::Quaternion) || is_local && name.is_truth();
    let status = rows.decoder.columns[Id::Status as usize].first();
    let mut source = TableSource {
        label: input.name.file_stem().unwrap_or_default().to_string_lossy().into(),
        rank: if name.is_truth() {
            TRUTH
        } else if name.is_raw() || name.is_watch() {
            SECOND_BEST
        } else {
            0
        },
        is_raw: name.is_raw(),
        channels: [None; 9],
        height: heights.into_iter().find(|(id, _)| has(*id)),
        is_geodetic: has(Id::Geodetic),
        fixes: has(Id::Geodetic) || is_local && !poses,
        poses,
        speed: [Id::WheelSpeed, Id::Speed]
            .into_iter()
            .find(|id| has(*id) && (*id == Id::WheelSpeed || !has(Id::Geodetic))),
        has_imu: has(Id::Gyro) || has(Id::Accel),
        code: status.and_then(|column| Code::of(&rows.decoder.header.headings[column.index].text)),
        pascals: rows.decoder.columns[Id::Pressure as usize]
            .first()
            .and_then(|c| c.unit)
            .map(|_| 1.0),
        week: None,
        held_fix: None,
        stepped: None,
        input: input.clone(),
        name,
        force,
        rows,
    };
    if source.fixes {
        // A log without one fix should still say that it is of fixes.
        source.channel(sink, SensorKind::Fix, false)?;
    }
    Ok(Box::new(source))
}

fn has_chosen_columns(input: &Input) -> bool {
    FIELDS[1..].iter().any(|field| input.options.columns_of(field).is_some())
}

/// `None` for a table of Sensor Logger's that has none of our sensors.
fn open_rows(input: &Input, name: &Name, purpose: Purpose) -> Result<Option<Rows>, Error> {
    let file = Place::file(&input.name);
    let mut lines = Lines::new(file.clone(), input.open()?)?;
    let adapt = |headings: &mut [Heading]| adapt(headings, name, &input.options);
    let mut matcher = Matcher::new(FIELDS, &input.options);
    (matcher.any_of, matcher.adapt) = (LEADS, &adapt);
    let unknown = |place: Place, seen: String| {
        let advice = input.options.columns_advice(&FIELDS[Id::Gyro as usize]);
        let message = format!(
            "found no sensor's columns{seen}; a table needs a header such as \
             `time,gyro_x,gyro_y,gyro_z` or `time,latitude,longitude`, or choose the columns by \
             name or number, as with {advice}"
        );
        place.error(ErrorKind::Unsupported, message)
    };
    let mut header = header::find(&mut lines, &matcher).map_err(|error| match error.kind() {
        ErrorKind::MissingColumn => unknown(file.line(1), String::new()),
        _ => error,
    })?;
    // A row of units may have told more.
    adapt(&mut header.headings);
    let has_time =
        matcher.count(Id::Time as usize, &header.headings) > 0 || input.options.rate.is_some();
    let has_sensor = select(&mut matcher, &header.headings);
    if !has_sensor && is_sensor_logger(&header.headings) {
        return Ok(None);
    }
    if !has_sensor {
        let names: Vec<_> = header.headings.iter().take(16).map(|h| excerpt(&h.text)).collect();
        return Err(unknown(file.line(header.line), format!(" among {}", names.join(", "))));
    }
    // A table with no time is no log, which matters to a folder.
    let rows = Rows::new(lines, header, &matcher, purpose);
    rows.map(Some)
        .map_err(|error| if has_time { error } else { error.of_kind(ErrorKind::Unsupported) })
}

struct Nothing;

impl Source for Nothing {
    fn read(&mut self, _: &mut Sink) -> Result<bool, Error> {
        Ok(false)
    }
}

struct TableSource {
    rows: Rows,
    input: Input,
    name: Name,
    label: String,
    rank: u32,
    is_raw: bool,
    /// By kind, and last that of `mag_raw`.
    channels: [Option<usize>; 9],
    force: Option<Force>,
    height: Option<(Id, Height)>,
    is_geodetic: bool,
    fixes: bool,
    poses: bool,
    has_imu: bool,
    /// The column of the wheels' speed.
    speed: Option<Id>,
    code: Option<Code>,
    /// The factor to pascals, once it is known.
    pascals: Option<f64>,
    /// The start of the first row's GPS week, or zero, once there has been a row.
    week: Option<i64>,
    /// The fix of the row before.
    held_fix: Option<Fix>,
    /// When the wheels' step began, and the motion since.
    stepped: Option<(Stamp, Vector3<f64>)>,
}

impl Source for TableSource {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let more = match self.rows.advance() {
            Ok(true) => self.emit(sink).map(|()| true),
            Ok(false) => self.rows.finish().map(|()| false),
            Err(error) if error.kind() == ErrorKind::Io => Err(error),
            Err(error) => sink.damage(error).map(|()| true),
        };
        sink.warnings.append(&mut self.rows.warnings);
        more
    }
}

impl TableSource {
    fn channel(&mut self, sink: &mut Sink, kind: SensorKind, raw: bool) -> Result<usize, Error> {
        let slot = &mut self.channels[if raw { 8 } else { kind as usize }];
        if let Some(channel) = *slot {
            return Ok(channel);
        }
        let channel = match raw {
            true => sink.channel(&format!("{}/raw", self.label), kind, self.rank + SECOND_BEST)?,
            false => sink.channel(&self.label, kind, self.rank)?,
        };
        Ok(*slot.insert(channel))
    }

    fn push(&mut self, sink: &mut Sink, reading: Option<Reading>, raw: bool) -> Result<(), Error> {
        if let Some(reading) = reading {
            let channel = self.channel(sink, reading.kind(), raw)?;
            let time = self.rows.row.time().shifted(self.week.unwrap_or(0));
            sink.push(channel, time, reading, Spot::Line(self.rows.table.line()));
        }
        Ok(())
    }

    fn emit(&mut self, sink: &mut Sink) -> Result<(), Error> {
        if self.week.is_none() {
            self.start(sink);
        }
        let row = &self.rows.row;
        let (gyro, mut accel) = (vector(row, Id::Gyro), vector(row, Id::Accel));
        if let (Some(force), Some(read)) = (&mut self.force, accel) {
            accel = force.at(row.time(), read)?;
        }
        let inertial = match (gyro, accel) {
            (Some(gyro), Some(accel)) => Some(Reading::Imu(Inertial::new(gyro, accel))),
            _ => gyro.map(Reading::Gyroscope).or(accel.map(Reading::Accelerometer)),
        };
        let mag = vector(row, Id::Mag).map(|field| Magnetic { field, raw: self.is_raw });
        let raw = vector(row, Id::MagRaw).map(Magnetic::raw);
        self.push(sink, inertial, false)?;
        self.push(sink, mag.map(Reading::Magnetometer), false)?;
        self.push(sink, raw.map(Reading::Magnetometer), true)?;
        if let Some(pressure) = scalar(&self.rows.row, Id::Pressure) {
            let pascals = pressure * self.pascals(pressure, sink);
            self.push(sink, Some(Reading::Barometer(Pressure::new(pascals))), false)?;
        }
        if let Some(wheels) = self.wheels() {
            self.push(sink, Some(Reading::Wheels(wheels)), false)?;
        }
        if self.fixes {
            let fix = self.fix()?;
            self.push(sink, fix.map(Reading::Fix), false)?;
        }
        match self.poses.then(|| readings::pose(&self.rows.row)) {
            Some(Ok(pose)) => self.push(sink, pose.map(Reading::Pose), false),
            Some(Err(norm)) => {
                let message = format!("the quaternion has norm {norm:.3}, so it is no rotation");
                sink.damage(
                    self.rows.at(Id::Quaternion as usize).error(ErrorKind::BadCell, message),
                )
            }
            None => Ok(()),
        }
    }

    /// Takes the clock from the first row. Beside a column of weeks, the time is one of the week.
    fn start(&mut self, sink: &mut Sink) {
        let is_of_week = (0..=WEEK).contains(&self.rows.row.time().nanos());
        let week = scalar(&self.rows.row, Id::Week).filter(|week| (1024.0..1e4).contains(week));
        let week = week.filter(|_| is_of_week).map(|week| GPS_EPOCH + week as i64 * WEEK);
        sink.set_clock(week.map_or(self.rows.clock.unwrap_or_default(), |_| Clock::Gps));
        self.rows.decoder.period = week.map(|_| WEEK).or(self.rows.decoder.period);
        self.week = Some(week.unwrap_or(0));
    }

    /// No log starts where the air has less than a fifth of its pressure, so the size tells the unit.
    fn pascals(&mut self, first: f64, sink: &mut Sink) -> f64 {
        if self.pascals.is_none() && first > 0.0 {
            let units = [(200.0..1200.0, "hPa", 100.0), (20.0..120.0, "kPa", 1e3)];
            let likely = units.into_iter().find(|(range, ..)| range.contains(&first));
            if let Some((_, unit, _)) = &likely {
                let message = format!("has no unit, and by its size is read in {unit}");
                sink.warn(self.rows.at(Id::Pressure as usize).warning(WarningKind::Unit, message));
            }
            self.pascals = Some(likely.map_or(1.0, |(.., scale)| scale));
        }
        self.pascals.unwrap_or(1.0)
    }

    /// Steps become rates, so the first row only starts the clock.
    fn wheels(&mut self) -> Option<Wheels> {
        let row = &self.rows.row;
        if let Some(speed) = self.speed {
            return readings::wheels(row, speed);
        }
        let step = readings::step(row)?;
        let Some((start, motion)) = &mut self.stepped else {
            self.stepped = Some((row.time(), Vector3::zeros()));
            return None;
        };
        *motion += step;
        let seconds = row.time().seconds_since(*start);
        if seconds <= 0.0 {
            return None;
        }
        *start = row.time();
        let rates = std::mem::take(motion) / seconds;
        let sideways = vector::<2>(row, Id::Step).map(|_| rates.y);
        Some(Wheels { sideways, turn_rate: Some(rates.z), ..Wheels::new(rates.x) })
    }

    fn fix(&mut self) -> Result<Option<Fix>, Error> {
        let mut fix = readings::fix(&self.rows.row, self.height, self.is_geodetic);
        let status = self.rows.row.text(Id::Status as usize);
        if let Some(fix) = fix.as_mut().filter(|_| !status.is_empty()) {
            if self.code.is_none() && status == "0" {
                self.code = Some(self.survey_status()?);
            }
            fix.status = self.code.unwrap_or(Code::Flag).read(status);
        }
        // Beside an IMU's columns, loggers repeat the last fix until the next one comes.
        let is_held = std::mem::replace(&mut self.held_fix, fix) == fix && self.has_imu;
        Ok(fix.filter(|_| !is_held))
    }

    /// Whether a status of 0 is a fix: it is if some are below it, or none above.
    fn survey_status(&self) -> Result<Code, Error> {
        let mut above = false;
        if let Some(mut rows) = open_rows(&self.input.unwatched(), &self.name, Purpose::Salvage)? {
            loop {
                match rows.advance() {
                    Ok(true) => match rows.row.text(Id::Status as usize).parse::<i32>() {
                        Ok(..0) => return Ok(Code::Ros),
                        status => above |= status.is_ok_and(|status| status > 0),
                    },
                    Err(error) if error.kind() != ErrorKind::Io => {}
                    _ => break,
                }
            }
        }
        Ok(if above { Code::Flag } else { Code::Ros })
    }
}
