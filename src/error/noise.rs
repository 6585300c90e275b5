//! The ways in which a noise can be wrong.

use super::Named;

/// What is wrong with a noise. Each `entry` is the name of a coordinate.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NoiseFault {
    /// A standard deviation or variance is below zero.
    #[error("is negative: {} has {value}", Named(.entry))]
    #[non_exhaustive]
    Negative {
        /// The coordinate.
        entry: String,
        /// The standard deviation or variance, as it was given.
        value: f64,
    },

    /// A covariance differs from its transpose by more than rounding.
    #[error("is not symmetric: `{row}` with `{column}` differs from its mirror by {difference}")]
    #[non_exhaustive]
    Asymmetric {
        /// The row's coordinate.
        row: String,
        /// The column's coordinate.
        column: String,
        /// The difference between the two entries.
        difference: f64,
    },

    /// A covariance has a negative eigenvalue.
    #[error("is not positive semidefinite: the correlations of `{entry}` are impossible")]
    #[non_exhaustive]
    Indefinite {
        /// The first coordinate whose correlations with those before it are impossible.
        entry: String,
    },

    /// A density was given where no time step is known.
    #[error("is a density, but there is no time step here; use `Noise::sampled`")]
    Density,
}
