//! Fields by name, and the conventions that PX4 and ArduPilot share.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use crate::logs::stamp::Stamp;
use crate::logs::stream::{FixStatus, Pose, Reading};

/// Reads something from a message, through the fields that it has looked up.
pub type Decode<T> = Box<dyn Fn(&[u8]) -> T + Send>;

/// A little-endian number, and its bytes.
#[derive(Clone, Copy)]
pub enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    pub fn bytes(self) -> usize {
        let (Self::Signed(bytes) | Self::Unsigned(bytes) | Self::Float(bytes)) = self;
        bytes
    }
}

/// A number in a message.
#[derive(Clone, Copy)]
pub struct Field {
    pub offset: usize,
    pub number: Number,
    /// How many of its counts make one unit.
    pub counts: f64,
}

impl Field {
    /// The same field, in a unit that is `counts` times as large.
    pub fn per(self, counts: f64) -> Self {
        Self { counts: self.counts * counts, ..self }
    }

    /// NaN if the message is too short. Microseconds are exact for 285 years.
    pub fn get(self, message: &[u8]) -> f64 {
        let width = self.number.bytes();
        let Some(bytes) = message.get(self.offset..self.offset + width) else { return f64::NAN };
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let spare = 64 - 8 * width;
        let value = match self.number {
            Number::Unsigned(_) => bits as f64,
            Number::Signed(_) => ((bits << spare) as i64 >> spare) as f64,
            Number::Float(4) => f32::from_bits(bits as u32).into(),
            Number::Float(_) => f64::from_bits(bits),
        };
        value / self.counts
    }
}

pub fn vector(axes: [Field; 3], message: &[u8]) -> Vector3<f64> {
    axes.map(|axis| axis.get(message)).into()
}

/// The value of a field that some versions lack.
pub fn optional(field: Option<Field>, message: &[u8]) -> Option<f64> {
    field.map(|field| field.get(message))
}

/// The numbers of a message, by name.
#[derive(Default)]
pub struct Fields(pub Vec<(String, Field)>);

impl Fields {
    pub fn get(&self, name: &str) -> Option<Field> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, field)| *field)
    }

    /// The fields that are named `stem` and then each of `ends`.
    pub fn axes<const N: usize>(&self, stem: &str, ends: [&str; N]) -> Option<[Field; N]> {
        let axes = ends.iter().map(|end| self.get(&format!("{stem}{end}")));
        axes.collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}

/// `None` for zero, which a message has before it is first filled in, and for what no stamp holds.
pub fn stamp(micros: f64) -> Option<Stamp> {
    (micros as i64).checked_mul(1000).filter(|&nanos| nanos > 0).map(Stamp::from_nanos)
}

/// From the type of fix as MAVLink numbers it, but for PX4's 8, which is a fix carried forward.
pub fn fix_status(code: f64) -> FixStatus {
    match code as u8 {
        2 => FixStatus::TwoD,
        3 => FixStatus::Single,
        4 => FixStatus::Differential,
        5 => FixStatus::RtkFloat,
        6 => FixStatus::RtkFixed,
        _ => FixStatus::NoFix,
    }
}

/// The autopilot's own attitude, with its world turned from north-east-down to east-north-up.
pub fn attitude(to_ned: UnitQuaternion<f64>) -> Reading {
    let swap = Quaternion::new(0.0, FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0);
    Reading::Pose(Pose::new(None, Some(UnitQuaternion::new_unchecked(swap) * to_ned)))
}
