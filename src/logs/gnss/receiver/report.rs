//! What one sentence or packet says of an epoch.

use nalgebra::Vector2;

use crate::geodesy::Geodetic;
use crate::logs::stream::{Fix, FixStatus, Height};

/// The messages that are read. Where two of an epoch give the same thing, the earlier here holds.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Message {
    HpPosLlh,
    Pvt,
    PosLlh,
    VelNed,
    Gst,
    Gga,
    Gns,
    Sol,
    Status,
    Pubx,
    Rmc,
    Gll,
    Dop,
    TimeGps,
    Vtg,
    Gsa,
    #[default]
    Zda,
}

/// In nanoseconds.
#[derive(Clone, Copy, Default)]
pub struct Time {
    /// UTC since midnight. In a leap second it is more than a day.
    pub of_day: Option<i64>,
    /// GPS time since the week's start.
    pub of_week: Option<i64>,
    /// A Unix time that is near enough to tell the date.
    pub near: Option<i64>,
}

impl Time {
    pub fn or(self, other: Self) -> Self {
        Self {
            of_day: self.of_day.or(other.of_day),
            of_week: self.of_week.or(other.of_week),
            near: self.near.or(other.near),
        }
    }
}

/// The parts of a [`Fix`], in its units.
#[derive(Clone, Default)]
pub struct Report {
    pub message: Message,
    pub time: Time,
    /// The sentence's address, if its checksum is right and a field is not.
    pub malformed: Option<String>,
    pub status: Option<FixStatus>,
    /// Latitude and longitude.
    pub place: Option<[f64; 2]>,
    pub height: Option<(f64, Height)>,
    pub horizontal_std: Option<Vector2<f64>>,
    pub vertical_std: Option<f64>,
    pub ground_velocity: Option<Vector2<f64>>,
    pub climb: Option<f64>,
    pub speed_std: Option<f64>,
    pub hdop: Option<f64>,
    pub satellites: Option<u8>,
}

/// The fix that the reports of an epoch, in the order of their messages, add up to.
pub fn fix(reports: &[Report]) -> Option<Fix> {
    fn first<T>(reports: &[Report], part: fn(&Report) -> Option<T>) -> Option<T> {
        reports.iter().find_map(part)
    }
    let [latitude, longitude] = first(reports, |report| report.place)?;
    let (height, above) = first(reports, |report| report.height).unwrap_or((0.0, Height::Missing));
    // GGA does not tell a fix without a height from one with it.
    let is_flat = reports.iter().any(|report| report.status == Some(FixStatus::TwoD));
    let status = match first(reports, |report| report.status) {
        Some(FixStatus::Single | FixStatus::Differential) if is_flat => FixStatus::TwoD,
        status => status.unwrap_or(FixStatus::Unstated),
    };
    let fix = Fix {
        status,
        horizontal_std: first(reports, |report| report.horizontal_std),
        vertical_std: first(reports, |report| report.vertical_std),
        ground_velocity: first(reports, |report| report.ground_velocity),
        climb: first(reports, |report| report.climb),
        velocity_std: first(reports, |report| report.speed_std).map(|std| [std; 3].into()),
        hdop: first(reports, |report| report.hdop),
        satellites: first(reports, |report| report.satellites),
        ..Fix::geodetic(Geodetic::new(latitude, longitude, height), above)
    };
    fix.has_position().then_some(fix)
}
