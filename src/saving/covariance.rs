//! Saved covariances, and their checks.

use serde::{Deserialize, Serialize};

use crate::error::{Error, NoiseFault, Quantity, require};
use crate::filter::{Additive, validate};
use crate::manifold::{Layout, Manifold};
use crate::scalar::{Real, Scalar};

/// More than this is never needed: with a share of `n`, the diagonal dominates any matrix.
const MOST_ROUNDING_PER_ROW: f64 = 256.0;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Matrix {
    rows: Vec<Vec<f64>>,
    /// The share of the largest entry that must be added to each variance, for the matrix to be
    /// positive semidefinite. After an exact measurement all that is left may be rounding, so no
    /// fixed tolerance could both load every real filter and refuse a damaged one.
    rounding: f64,
}

impl Matrix {
    pub fn save<T: Real>(entries: &[T], layout: &Layout) -> Self {
        let n = layout.dim();
        let row = |row: &[T]| row.iter().map(|entry| entry.plain()).collect();
        let mut saved = Self { rows: entries.chunks(n.max(1)).map(row).collect(), rounding: 0.0 };
        while saved.rounding < n as f64
            && saved.check_definite(layout, Quantity::Covariance).is_err()
        {
            saved.rounding = (saved.rounding * 16.0).max(f64::EPSILON.powi(2));
        }
        // With a margin, so that the file does not depend on how the test itself rounds.
        saved.rounding *= 4.0;
        saved
    }

    pub fn load<T: Real>(&self, layout: &Layout, quantity: Quantity) -> Result<Box<[T]>, Error> {
        let n = layout.dim();
        require_square(&self.rows, n, quantity)?;
        let narrow = |&entry: &f64| T::lit(entry);
        let entries: Box<[_]> = self.rows.iter().flatten().map(narrow).collect();
        for (index, &entry) in entries.iter().enumerate() {
            let (row, column) = (index / n, index % n);
            let name = |index| layout.name(index);
            if row == column || !entry.plain().is_finite() {
                validate::spread(entry, || name(row), quantity)?;
            }
            let difference = self.rows[row][column] - self.rows[column][row];
            if row > column && difference != 0.0 {
                let fault =
                    NoiseFault::Asymmetric { row: name(row), column: name(column), difference };
                return Err(Error::InvalidNoise { quantity, fault });
            }
        }
        let allowed = (0.0..=MOST_ROUNDING_PER_ROW * n as f64).contains(&self.rounding);
        require(allowed, "a covariance's `rounding`", self.rounding, "as it was saved")?;
        self.check_definite(layout, quantity)?;
        Ok(entries)
    }

    fn check_definite(&self, layout: &Layout, quantity: Quantity) -> Result<(), Error> {
        let (n, entries) = (self.rows.len(), self.rows.iter().flatten());
        let largest =
            entries.clone().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
        let mut scaled: Vec<f64> = entries.map(|entry| entry / largest).collect();
        scaled.iter_mut().step_by(n + 1).for_each(|variance| *variance += self.rounding);
        validate::covariance(&mut scaled, n, (layout, 0), quantity)
    }
}

/// A random walk, or `P`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum AddedNoise {
    Variances(Vec<f64>),
    Covariance(Matrix),
}

impl AddedNoise {
    pub fn save<M: Manifold>(Additive(entries): &Additive<M::Scalar>) -> Self {
        match entries.len() == M::DIM {
            true => Self::Variances(entries.iter().map(|entry| entry.plain()).collect()),
            false => Self::Covariance(Matrix::save(entries, &M::LAYOUT)),
        }
    }

    pub fn load<M: Manifold>(&self, quantity: Quantity) -> Result<Additive<M::Scalar>, Error> {
        match self {
            Self::Covariance(matrix) => matrix.load(&M::LAYOUT, quantity).map(Additive),
            Self::Variances(variances) => {
                require_size(variances.len(), M::DIM, quantity)?;
                let checked = variances.iter().enumerate().map(|(index, &variance)| {
                    let variance = M::Scalar::lit(variance);
                    validate::spread(variance, || M::LAYOUT.name(index), quantity)
                        .map(|()| variance)
                });
                checked.collect::<Result<_, _>>().map(Additive)
            }
        }
    }
}

pub(super) fn require_square(
    rows: &[Vec<f64>],
    side: usize,
    quantity: Quantity,
) -> Result<(), Error> {
    let mut lengths = std::iter::once(rows.len()).chain(rows.iter().map(Vec::len));
    lengths.try_for_each(|length| require_size(length, side, quantity))
}

pub(super) fn require_size(given: usize, expected: usize, quantity: Quantity) -> Result<(), Error> {
    match given == expected {
        true => Ok(()),
        false => Err(Error::FieldSize { field: quantity.to_string(), expected, given }),
    }
}
