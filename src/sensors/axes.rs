//! How one sensor's axes lie along another's.

use std::fmt;
use std::ops::Neg;
use std::str::FromStr;

use nalgebra::{Matrix3, Vector3};

/// An exchange of axes, with signs. `y,x,-z` turns a reading `(x, y, z)` into `(y, x, −z)`.
///
/// ```
/// use eqf::nalgebra::Vector3;
/// use eqf::sensors::AxisOrder;
///
/// let order: AxisOrder = "y,x,-z".parse().unwrap();
/// assert_eq!(order.apply(&Vector3::new(1.0, 2.0, 3.0)), Vector3::new(2.0, 1.0, -3.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AxisOrder([(usize, bool); 3]);

impl AxisOrder {
    /// `x,y,z`: no change.
    pub const SAME: Self = Self([(0, false), (1, false), (2, false)]);

    /// A reading in the other sensor's axes.
    pub fn apply(&self, reading: &Vector3<f64>) -> Vector3<f64> {
        self.0.map(|(axis, negated)| if negated { -reading[axis] } else { reading[axis] }).into()
    }

    /// The matrix that [`apply`](Self::apply) multiplies by.
    pub fn matrix(&self) -> Matrix3<f64> {
        Matrix3::from_fn(|row, column| self.apply(&Vector3::ith(column, 1.0))[row])
    }

    /// One of each order and its negative, starting with [`SAME`](Self::SAME).
    pub(super) fn up_to_sign() -> impl Iterator<Item = Self> {
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]];
        orders.into_iter().flat_map(|[x, y, z]| {
            (0..4).map(move |signs| Self([(x, false), (y, signs & 2 != 0), (z, signs & 1 != 0)]))
        })
    }
}

impl Neg for AxisOrder {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.map(|(axis, negated)| (axis, !negated)))
    }
}

const NAMES: [&str; 3] = ["x", "y", "z"];

impl fmt::Display for AxisOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |(axis, negated)| [if negated { "-" } else { "" }, NAMES[axis]].concat();
        f.pad(&self.0.map(name).join(","))
    }
}

impl FromStr for AxisOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let part = |word: &str| {
            let name = word.strip_prefix(['-', '+']).unwrap_or(word);
            let axis = NAMES.iter().position(|known| known.eq_ignore_ascii_case(name))?;
            Some((axis, word.starts_with('-')))
        };
        let parts: Option<Vec<_>> = text.split(',').map(str::trim).map(part).collect();
        match parts.as_deref() {
            Some(&[x, y, z]) if x.0 != y.0 && y.0 != z.0 && z.0 != x.0 => Ok(Self([x, y, z])),
            _ => Err(format!("`{text}` is no order of axes; name each once, as in `y,x,-z`")),
        }
    }
}
