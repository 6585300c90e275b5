//! `Display` and `Default` for the built-in groups.
//!
//! An element prints on one line, as the arguments that would make it. Rotations are in radians,
//! and the format's precision and width apply to each number.

use std::fmt::{Display, Formatter, Result};

use nalgebra::SVector;

use super::{Gal3, LieGroup, Rn, SE2, SE3, SE23, SO2, SO3, SOT2, SOT3, Scale, Sim3};
use crate::manifold::Direction;
use crate::scalar::Real;

/// A vector on one line, which nalgebra's is not.
struct Row<T, const N: usize>(SVector<T, N>);

impl<T: Real, const N: usize> Display for Row<T, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str("[")?;
        for (index, entry) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { ", " })?;
            Display::fmt(entry, f)?;
        }
        f.write_str("]")
    }
}

/// Writes `name(label: part, …)`. A lone part has no label.
fn write(f: &mut Formatter<'_>, name: &str, parts: &[(&str, &dyn Display)]) -> Result {
    write!(f, "{name}(")?;
    for (index, (label, part)) in parts.iter().enumerate() {
        if parts.len() > 1 {
            write!(f, "{}{label}: ", if index == 0 { "" } else { ", " })?;
        }
        part.fmt(f)?;
    }
    f.write_str(")")
}

macro_rules! groups {
    ($($Group:ident $(<$N:ident>)? |$x:ident| { $($label:ident: $part:expr),+ })+) => {$(
        impl<T: Real $(, const $N: usize)?> Display for $Group<T $(, $N)?> {
            fn fmt(&self, f: &mut Formatter<'_>) -> Result {
                let $x = self;
                write(f, stringify!($Group), &[$((stringify!($label), &$part)),+])
            }
        }

        /// The identity.
        impl<T: Real $(, const $N: usize)?> Default for $Group<T $(, $N)?> {
            fn default() -> Self {
                Self::identity()
            }
        }
    )+};
}

groups! {
    Rn<N> |x| { vector: Row(x.vector()) }
    Scale |x| { factor: x.factor() }
    SO2 |x| { angle: x.angle() }
    SO3 |x| { axis: Row(x.log()) }
    SOT2 |x| { rotation: x.rotation(), scale: x.scale() }
    SOT3 |x| { rotation: x.rotation(), scale: x.scale() }
    SE2 |x| { rotation: x.rotation(), translation: Row(x.translation()) }
    SE3 |x| { rotation: x.rotation(), translation: Row(x.translation()) }
    SE23 |x| { rotation: x.rotation(), velocity: Row(x.velocity()), position: Row(x.position()) }
    Sim3 |x| { linear: x.linear(), translation: Row(x.translation()) }
    Gal3 |x| {
        rotation: x.rotation(), velocity: Row(x.velocity()), position: Row(x.position()), time: x.time()
    }
}

impl<T: Real> Display for Direction<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write(f, "Direction", &[("vector", &Row(self.vector()))])
    }
}
