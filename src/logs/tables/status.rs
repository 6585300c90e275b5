//! A table's word or number for how a fix was solved.

use crate::logs::stream::FixStatus::{self, *};
use crate::logs::unit::squash;

/// What the numbers in a column of status mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Code {
    /// `sensor_msgs/NavSatStatus`: −1 is no fix, and 0 is one.
    Ros,
    /// MAVLink's and u-blox's `fix_type`, which agree up to 3.
    Dimensions,
    /// The quality in NMEA's GGA.
    Quality,
    /// 0 is no fix, and nothing else is known.
    Flag,
}

impl Code {
    /// The code of a column, unless its name leaves open whether 0 is a fix.
    pub fn of(heading: &str) -> Option<Self> {
        match squash(heading) {
            name if name.ends_with("statusstatus") => Some(Self::Ros),
            name if name.ends_with("status") => None,
            name if name.ends_with("type") => Some(Self::Dimensions),
            name if name.ends_with("quality") => Some(Self::Quality),
            _ => Some(Self::Flag),
        }
    }

    pub fn read(self, cell: &str) -> FixStatus {
        let Ok(number) = cell.parse::<i32>() else { return word(cell) };
        match (self, number) {
            (Self::Quality, _) => FixStatus::of_quality(number),
            (_, ..0) | (Self::Dimensions, 0 | 1) | (Self::Flag, 0) => NoFix,
            (Self::Ros, 0) | (Self::Dimensions, 3) => Single,
            (Self::Ros, 1 | 2) => Differential,
            (Self::Dimensions, 2) => TwoD,
            _ => Unstated,
        }
    }
}

fn word(cell: &str) -> FixStatus {
    match &*squash(cell) {
        "nofix" | "none" | "no" | "false" | "invalid" | "void" | "v" | "n" | "nogps" => NoFix,
        "2d" | "twod" | "2dfix" => TwoD,
        "3d" | "single" | "3dfix" => Single,
        "differential" | "dgps" | "dgnss" | "sbas" => Differential,
        "precise" | "ppp" => Precise,
        "rtkfloat" | "float" => RtkFloat,
        "rtkfixed" | "rtkfix" => RtkFixed,
        _ => Unstated,
    }
}
