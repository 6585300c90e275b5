//! The sentences of NMEA 0183 that tell of a fix, from any talker.

use nalgebra::Vector2;

use super::report::{Message, Report};
use crate::logs::clock::{SECOND, midnight};
use crate::logs::error::{Error, ErrorKind, Place, Spot, excerpt};
use crate::logs::stamp::Stamp;
use crate::logs::stream::FixStatus::{self, *};
use crate::logs::stream::{Fix, Height};

const KNOT: f64 = 1852.0 / 3600.0;
const KILOMETRE_PER_HOUR: f64 = 1.0 / 3.6;

/// `None` for a sentence that is not read.
pub fn read(text: &str, file: &Place, spot: Spot) -> Result<Option<Report>, Error> {
    let message = match (text.as_bytes().first(), text.get(2..6)) {
        _ if text.starts_with("PUBX,00,") => Message::Pubx,
        // A maker's own sentence may end in any letters, as Garmin's `PGRMC` does.
        (Some(b'P'), _) => return Ok(None),
        (_, Some("GGA,")) => Message::Gga,
        (_, Some("GNS,")) => Message::Gns,
        (_, Some("RMC,")) => Message::Rmc,
        (_, Some("GLL,")) => Message::Gll,
        (_, Some("GST,")) => Message::Gst,
        (_, Some("VTG,")) => Message::Vtg,
        (_, Some("GSA,")) => Message::Gsa,
        (_, Some("ZDA,")) => Message::Zda,
        (_, Some("DTM,")) => return check_datum(Fields::new(text).0[1], &file.at(spot)),
        _ => return Ok(None),
    };
    let (fields, mut report) = (Fields::new(text), Report { message, ..Report::default() });
    if fields.fill(&mut report).is_err() {
        let malformed = Some(fields.0[0].into());
        report = Report { message, time: report.time, malformed, ..Report::default() };
    }
    Ok(Some(report))
}

fn check_datum(datum: &str, place: &Place) -> Result<Option<Report>, Error> {
    if matches!(datum, "W84" | "") {
        return Ok(None);
    }
    let datum = excerpt(datum);
    let message = format!("the positions are in the datum `{datum}`; set the receiver to WGS 84");
    Err(place.error(ErrorKind::Unsupported, message))
}

struct Malformed;

/// An empty field is `None`.
type Parsed<T> = Result<Option<T>, Malformed>;

/// The address, and the fields from 1 on. Those that an older version lacks are empty.
struct Fields<'a>([&'a str; 20]);

impl<'a> Fields<'a> {
    fn new(text: &'a str) -> Self {
        let mut fields = text.split(',');
        Self(std::array::from_fn(|_| fields.next().unwrap_or_default().trim_ascii()))
    }

    fn fill(&self, report: &mut Report) -> Result<(), Malformed> {
        let text = &self.0;
        report.time.of_day = match report.message {
            Message::Vtg | Message::Gsa => None,
            Message::Gll => self.time(5)?,
            Message::Pubx => self.time(2)?,
            _ => self.time(1)?,
        };
        match report.message {
            Message::Gga | Message::Gns => {
                let is_gga = report.message == Message::Gga;
                report.place = self.place(2)?;
                report.status = match is_gga {
                    true => self.number(6)?.map(|code| FixStatus::of_quality(code as i32)),
                    false => mode(text[6]),
                };
                report.satellites = self.number(7)?.map(|count| count as u8);
                report.hdop = self.number(8)?;
                // The height is above the sea, and the sea so far above the ellipsoid.
                let geoid = self.number(if is_gga { 11 } else { 10 })?;
                report.height = self.number(9)?.map(|height| match geoid {
                    Some(geoid) => (height + geoid, Height::Ellipsoid),
                    None => (height, Height::Sea),
                });
            }
            Message::Rmc => {
                (report.place, report.status) = (self.place(3)?, validity(text[2], text[12]));
                report.ground_velocity = self.velocity(7, KNOT, 8)?;
                report.time.near = self.date(9)?.zip(report.time.of_day).map(|(day, t)| day + t);
            }
            Message::Gll => {
                (report.place, report.status) = (self.place(1)?, validity(text[6], text[7]));
            }
            Message::Gst => {
                let (north, east) = (self.number(6)?, self.number(7)?);
                report.horizontal_std = east.zip(north).map(|(e, n)| Vector2::new(e, n));
                report.vertical_std = self.number(8)?;
            }
            Message::Vtg if mode(text[9]) != Some(NoFix) => {
                report.ground_velocity = self.velocity(5, KNOT, 1)?;
            }
            Message::Gsa => report.status = (text[2] == "2").then_some(TwoD),
            Message::Zda => {
                let [day, month, year] = [2, 3, 4].map(|at| text[at].parse().unwrap_or(0));
                let day = midnight(year, month, day);
                report.time.near = day.zip(report.time.of_day).map(|(day, time)| day + time);
            }
            Message::Pubx => {
                report.place = self.place(3)?;
                report.height = self.number(7)?.map(|height| (height, Height::Ellipsoid));
                report.status = Some(match text[8] {
                    "G2" | "D2" => TwoD,
                    "G3" | "RK" => Single,
                    "D3" => Differential,
                    _ => NoFix,
                });
                report.horizontal_std = self.number(9)?.map(Fix::std_of_radius);
                report.vertical_std = self.number(10)?;
                report.ground_velocity = self.velocity(11, KILOMETRE_PER_HOUR, 12)?;
                report.climb = self.number(13)?.map(|down| -down);
                report.hdop = self.number(15)?;
                report.satellites = self.number(18)?.map(|count| count as u8);
            }
            _ => {}
        }
        Ok(())
    }

    fn parse<T>(&self, at: usize, parse: impl FnOnce(&str) -> Option<T>) -> Parsed<T> {
        if self.0[at].is_empty() { Ok(None) } else { parse(self.0[at]).map(Some).ok_or(Malformed) }
    }

    fn number(&self, at: usize) -> Parsed<f64> {
        self.parse(at, |text| text.parse().ok().filter(|value: &f64| value.is_finite()))
    }

    /// From `hhmmss.ss`.
    fn time(&self, at: usize) -> Parsed<i64> {
        self.parse(at, |text| {
            let digits = Stamp::from_digits(text, 0)?.nanos();
            let (hours, minutes) = (digits / (10_000 * SECOND), digits / (100 * SECOND) % 100);
            let nanos = digits % (100 * SECOND);
            let minute = if (hours, minutes) == (23, 59) { 61 * SECOND } else { 60 * SECOND };
            (hours < 24 && minutes < 60 && nanos < minute)
                .then(|| (60 * hours + minutes) * 60 * SECOND + nanos)
        })
    }

    /// Midnight, from `ddmmyy`. A receiver that does not know the date writes zeros.
    fn date(&self, at: usize) -> Parsed<i64> {
        let digits = self.parse(at, |text| text.parse::<u32>().ok().filter(|d| *d < 1_000_000))?;
        Ok(digits.and_then(|digits| {
            let [day, month, year] = [10_000, 100, 1].map(|unit| (digits / unit % 100) as u16);
            midnight(if year < 80 { 2000 + year } else { 1900 + year }, month, day)
        }))
    }

    /// From `ddmm.mm,N,dddmm.mm,E`.
    fn place(&self, at: usize) -> Parsed<[f64; 2]> {
        let angle = |at: usize, sides: [&str; 2], most: f64| {
            let Some(digits) = self.number(at)? else { return Ok(None) };
            let minutes = digits % 100.0;
            let degrees = (digits / 100.0).floor() + minutes / 60.0;
            match sides.iter().position(|side| *side == self.0[at + 1]) {
                _ if digits == 0.0 => Ok(Some(0.0)),
                Some(side) if digits > 0.0 && minutes <= 60.0 && degrees <= most => {
                    Ok(Some([degrees, -degrees][side]))
                }
                _ => Err(Malformed),
            }
        };
        let (latitude, longitude) =
            (angle(at, ["N", "S"], 90.0)?, angle(at + 2, ["E", "W"], 180.0)?);
        Ok(latitude.zip(longitude).map(Into::into))
    }

    fn velocity(&self, speed: usize, unit: f64, course: usize) -> Parsed<Vector2<f64>> {
        let course = self.number(course)?;
        Ok(self.number(speed)?.and_then(|speed| Fix::along_course(speed * unit, course)))
    }
}

/// The best of the letters, of which GNS has one for each constellation.
fn mode(letters: &str) -> Option<FixStatus> {
    let modes =
        [('R', RtkFixed), ('F', RtkFloat), ('P', Single), ('D', Differential), ('A', Single)];
    let best = modes.into_iter().find(|(letter, _)| letters.contains(*letter));
    // The other letters are for none, and for one that is estimated, typed in or simulated.
    (!letters.is_empty()).then(|| best.map_or(NoFix, |(_, status)| status))
}

fn validity(flag: &str, letters: &str) -> Option<FixStatus> {
    if flag == "V" { Some(NoFix) } else { mode(letters) }
}
