//! Tells the user what a survey found, and how to override it.

use nalgebra::{Matrix3, Vector3};

use super::Survey;
use super::retimed::Clocks;
use crate::app::{Journal, NoteKind};
use crate::sensors::MagnetometerCalibration;

/// A field that points more radians than this above the horizon is clearly a southern one.
const CLEARLY_UP: f64 = 0.2;

pub(super) fn tell(
    given: &Survey,
    clocks: &Clocks,
    found: &MagnetometerCalibration,
    journal: &Journal,
) {
    let repaired = |text: String| journal.note(NoteKind::Repaired, text);
    let repair = match clocks.repairs.map(|clock| clock.map(|clock| clock.to_string())) {
        [Some(imu), Some(field)] => Some(format!("the IMU's {imu}; the magnetometer's {field}")),
        [Some(imu), None] => Some(format!("the IMU's {imu}")),
        [None, field] => field.map(|field| format!("the magnetometer's {field}")),
    };
    if let Some(repair) = repair {
        repaired(format!("{repair}; --keep-stamps leaves them as they are"));
    }

    let MagnetometerCalibration { hard_iron, axes, soft_iron, other_axes, dip, .. } = found;
    if let Some((negative, others)) = other_axes.split_first() {
        // A choice that the motion left open may well be the wrong one.
        let kind = if others.is_empty() { NoteKind::Repaired } else { NoteKind::Warning };
        let others: String = others.iter().map(|other| format!(" or {other}")).collect();
        let text = format_args!(
            "the magnetometer has axes of its own; took them as {axes}, with which the field dips \
             down as in the north; {negative}{others} fits as well; --mag-axes chooses"
        );
        journal.note(kind, text);
    } else if let Some(dip) = dip.filter(|&dip| dip < -CLEARLY_UP && given.mag_axes.is_none()) {
        let text = format_args!(
            "the magnetic field points {:.0}° upward, as it does in the south; in the north, give \
             --mag-axes {}, or {} --negate-accel if it is gravity that has the other sign",
            -dip.to_degrees(),
            -*axes,
            if given.negate_accel { "drop" } else { "give" },
        );
        journal.note(NoteKind::Found, text);
    }
    if given.hard_iron.is_none() && *hard_iron != Vector3::zeros() {
        let offset = list(hard_iron.as_slice());
        repaired(format!(
            "the magnetometer has an offset (hard iron) of {offset}; took it off; --hard-iron \
             gives another"
        ));
    }
    if given.soft_iron.is_none() && *soft_iron != Matrix3::identity() {
        let rows = list(soft_iron.transpose().as_slice());
        repaired(format!(
            "the magnetometer bends the field (soft iron); multiplied it by {rows}; --soft-iron \
             gives another matrix, or `none`"
        ));
    }
}

/// Warns of a magnetometer that the survey could not put right.
pub(super) fn doubt(found: &MagnetometerCalibration, may_have_offset: bool, journal: &Journal) {
    let text = if found.is_erratic {
        "the magnetometer does not follow the gyroscope, so the heading may be wrong; check their \
         units, or leave it out with --no-mag"
    } else if may_have_offset && found.dip.is_none() {
        "the magnetometer seems to have an offset, but turned too little to show it, so the heading \
         may be wrong; --hard-iron gives the offset"
    } else {
        return;
    };
    journal.note(NoteKind::Warning, text);
}

/// The numbers as a flag takes them, with four digits for the largest.
fn list(numbers: &[f64]) -> String {
    let largest = numbers.iter().fold(0.0, |largest: f64, number| largest.max(number.abs()));
    let decimals = (3.0 - largest.log10().floor()).clamp(0.0, 15.0) as usize;
    numbers.iter().map(|number| format!("{number:.decimals$}")).collect::<Vec<_>>().join(",")
}
