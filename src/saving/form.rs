//! What version 2 adds: the square-root form, and the unscented prediction.

use serde::{Deserialize, Serialize};

use super::covariance::require_size;
use crate::error::{Error, Quantity, require};
use crate::filter::Eqf;
use crate::scalar::{Real, Scalar};
use crate::system::EquivariantSystem;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Form {
    /// The rows of `L`, each as far as the diagonal.
    square_root: Option<Vec<Vec<f64>>>,
    unscented_predict: bool,
}

impl Form {
    /// `None` for a plain filter.
    pub fn save<S: EquivariantSystem>(filter: &Eqf<S>) -> Option<Self> {
        let rows = |root: &[S::Scalar]| {
            (0..S::DIM).map(|i| (0..=i).map(|j| root[j * S::DIM + i].plain()).collect()).collect()
        };
        let square_root = filter.sigma.root().map(rows);
        let unscented_predict = filter.unscented.is_some();
        (square_root.is_some() || unscented_predict)
            .then_some(Self { square_root, unscented_predict })
    }

    /// Gives this form to a filter that already has its `Σ`.
    pub fn load<S: EquivariantSystem>(&self, mut filter: Eqf<S>) -> Result<Eqf<S>, Error> {
        if let Some(rows) = &self.square_root {
            require_size(rows.len(), S::DIM, Quantity::Covariance)?;
            let mut root: Box<[S::Scalar]> = vec![Real::lit(0.0); S::DIM * S::DIM].into();
            for (i, row) in rows.iter().enumerate() {
                require_size(row.len(), i + 1, Quantity::Covariance)?;
                let variance = filter.sigma.entries()[i * (S::DIM + 1)].plain();
                let square: f64 = row.iter().map(|entry| entry * entry).sum();
                let underflow = S::DIM as f64 * f64::from(f32::MIN_POSITIVE);
                let agrees =
                    (square - variance).abs() <= S::Scalar::PRECISION.sqrt() * variance + underflow;
                require(
                    agrees,
                    "the squared length of a row of `square_root`",
                    square,
                    "its variance",
                )?;
                require(row[i] >= 0.0, "a diagonal entry of `square_root`", row[i], "at least 0")?;
                (0..=i).for_each(|j| root[j * S::DIM + i] = Real::lit(row[j]));
            }
            filter.sigma.set_root(root);
        }
        Ok(if self.unscented_predict { filter.with_unscented_predict() } else { filter })
    }
}
