//! The packets of u-blox's class NAV that tell of a fix. The offsets are those of its interface
//! descriptions.

use nalgebra::Vector2;

use super::report::{Message, Report, Time};
use crate::logs::clock::{DAY, MILLISECOND, SECOND, gps_time, midnight};
use crate::logs::gnss::frames::NAV;
use crate::logs::stream::{Fix, FixStatus, Height};

/// `None` for a packet that is not read.
pub fn read([class, id]: [u8; 2], payload: &[u8]) -> Option<Report> {
    // Later versions of the protocol add fields at the end.
    let message = match (class, id, payload.len()) {
        (NAV, 0x02, 28..) => Message::PosLlh,
        (NAV, 0x03, 16..) => Message::Status,
        (NAV, 0x04, 18..) => Message::Dop,
        (NAV, 0x06, 52..) => Message::Sol,
        (NAV, 0x07, 84..) => Message::Pvt,
        (NAV, 0x12, 36..) => Message::VelNed,
        (NAV, 0x14, 36..) => Message::HpPosLlh,
        (NAV, 0x20, 16..) => Message::TimeGps,
        _ => return None,
    };
    let (fields, mut report) = (Payload(payload), Report { message, ..Report::default() });
    let millis = fields.u32(if message == Message::HpPosLlh { 4 } else { 0 });
    let of_week = millis as i64 * MILLISECOND;
    let in_week = |is_valid: bool| {
        gps_time(fields.u16(8).into(), of_week).filter(|_| is_valid).map(|time| time.nanos())
    };
    match message {
        Message::Pvt => {
            report.time = fields.utc();
            fields.position(24, [0; 3], 1e3, &mut report);
            fields.velocity(48, 68, 1e3, &mut report);
            let flags = if payload[78] & 1 == 0 { payload[21] } else { 0 };
            report.status = Some(status(payload[20], flags));
            report.satellites = Some(payload[23]);
        }
        Message::PosLlh => fields.position(4, [0; 3], 1e3, &mut report),
        Message::HpPosLlh if payload[3] & 1 != 0 => report.status = Some(FixStatus::NoFix),
        Message::HpPosLlh => {
            let fine = [24, 25, 26].map(|at| payload[at] as i8);
            fields.position(8, fine, 1e4, &mut report);
        }
        Message::VelNed => fields.velocity(4, 28, 1e2, &mut report),
        Message::Status => {
            report.status = Some(status(payload[4], payload[5] & 0x03 | payload[7] & 0xc0));
        }
        Message::Sol => {
            report.status = Some(status(payload[10], payload[11] & 0x03));
            report.time.near = in_week(payload[11] & 0x0c == 0x0c);
            report.satellites = Some(payload[47]);
        }
        Message::TimeGps => {
            // The receiver's own count of leap seconds, by which it stamps its sentences.
            let ahead = i64::from(payload[10] as i8) * SECOND;
            report.time.of_day = Some((of_week - ahead).rem_euclid(DAY));
            report.time.near = in_week(payload[11] & 0x03 == 0x03);
        }
        _ => report.hdop = Some(f64::from(fields.u16(12)) / 100.0),
    }
    report.time.of_week = Some(of_week);
    Some(report)
}

/// From the type of fix, and the flags: valid, corrected, and in the top two, float or fixed.
fn status(kind: u8, flags: u8) -> FixStatus {
    match (kind, flags & 1, flags >> 6) {
        (2, 1, _) => FixStatus::TwoD,
        (3 | 4, 1, 2) => FixStatus::RtkFixed,
        (3 | 4, 1, 1) => FixStatus::RtkFloat,
        (3 | 4, 1, _) if flags & 2 != 0 => FixStatus::Differential,
        (3 | 4, 1, _) => FixStatus::Single,
        _ => FixStatus::NoFix,
    }
}

/// Of a length that has been checked.
struct Payload<'a>(&'a [u8]);

impl Payload<'_> {
    fn u16(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    fn u32(&self, at: usize) -> f64 {
        u32::from_le_bytes(std::array::from_fn(|byte| self.0[at + byte])).into()
    }

    fn i32(&self, at: usize) -> f64 {
        i32::from_le_bytes(std::array::from_fn(|byte| self.0[at + byte])).into()
    }

    /// The time of NAV-PVT, to the millisecond like the time of the week.
    fn utc(&self) -> Time {
        let [month, day, hours, minutes, seconds, valid] = std::array::from_fn(|at| self.0[6 + at]);
        let whole = (i64::from(hours) * 60 + i64::from(minutes)) * 60 + i64::from(seconds);
        let nanos = whole * SECOND + (self.i32(16) / 1e6).round() as i64 * MILLISECOND;
        let date = midnight(self.u16(4), month.into(), day.into()).filter(|_| valid & 3 == 3);
        // The seconds are rounded, so the fraction can be negative.
        let of_day = if nanos < 0 { nanos + DAY } else { nanos };
        Time {
            of_day: (valid & 2 != 0).then_some(of_day),
            of_week: None,
            near: date.map(|date| date + nanos),
        }
    }

    /// Longitude and latitude in 1e-7°, two heights in mm, and two accuracies in `counts` to the
    /// metre. The `fine` parts, in 1e-9° and 0.1 mm, stand between those if there are any.
    fn position(&self, at: usize, fine: [i8; 3], counts: f64, report: &mut Report) {
        let fine = fine.map(f64::from);
        let angle = |axis: usize| (self.i32(at + 4 * axis) * 100.0 + fine[axis]) / 1e9;
        report.place = Some([angle(1), angle(0)]);
        report.height = Some(((self.i32(at + 8) * 10.0 + fine[2]) / 1e4, Height::Ellipsoid));
        let accuracies = at + if report.message == Message::HpPosLlh { 20 } else { 16 };
        report.horizontal_std = Some(Fix::std_of_radius(self.u32(accuracies) / counts));
        report.vertical_std = Some(self.u32(accuracies + 4) / counts);
    }

    /// North, east and down, and the accuracy, in `counts` to the m/s.
    fn velocity(&self, at: usize, accuracy: usize, counts: f64, report: &mut Report) {
        report.ground_velocity = Some(Vector2::new(self.i32(at + 4), self.i32(at)) / counts);
        report.climb = Some(-self.i32(at + 8) / counts);
        report.speed_std = Some(self.u32(accuracy) / counts);
    }
}
