//! How one Gaussian follows another that it is correlated with, when covariances may be singular.
//!
//! The smoother carries corrections back in time with this, and the timeline carries them into
//! the noise of an input. The matrices are `f64` whatever the filter's scalar.

use nalgebra::{DMatrix, DVector};

use crate::error::Error;
use crate::filter::ldl;
use crate::manifold::{Manifold, spread_in};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf, Reset, correct, linearise_step};

/// A column-major matrix with a row for each coordinate of `M`.
pub(crate) fn widen<M: Manifold>(entries: &[M::Scalar]) -> DMatrix<f64> {
    let columns = entries.len().checked_div(M::DIM).unwrap_or(0);
    DMatrix::from_iterator(M::DIM, columns, entries.iter().map(|entry| entry.plain()))
}

/// `F(ξ, u)`, `A` and `B`, in tangent coordinates. A covariance that is not known may be empty.
pub(crate) fn linearised<S: EquivariantSystem>(
    state: &S,
    input: &InputOf<S>,
    dt: S::Scalar,
    (covariance, input_noise): (&[S::Scalar], &[S::Scalar]),
) -> (S, DMatrix<f64>, DMatrix<f64>) {
    let mut both = vec![Real::lit(0.0); S::DIM * (S::DIM + InputOf::<S>::DIM)];
    let spread = |i| spread_in(covariance, S::DIM, i);
    let predicted = linearise_step((state, input, dt), (spread, input_noise), &mut both);
    let (state_matrix, input_matrix) = both.split_at(S::DIM * S::DIM);
    (predicted, widen::<S>(state_matrix), widen::<S>(input_matrix))
}

/// The mean `μ` whose reset takes `before` to `after`, and `Γ⁻¹`, which takes an error about
/// `after` back to the chart about `before`.
pub(crate) fn undo_reset<S: EquivariantSystem>(
    before: &S,
    after: &S,
    reset: Reset,
) -> Result<(DVector<f64>, DMatrix<f64>), Error> {
    let mean = before.chart(after).ok_or(Error::NoTransporter)?;
    let mut onward = vec![Real::lit(0.0); S::DIM * S::DIM];
    correct(before, &mean, reset, &mut onward);
    let back = widen::<S>(&onward).try_inverse().ok_or(Error::NoTransporter)?;
    Ok((DVector::from_fn(S::DIM, |i, _| mean[i].plain()), back))
}

/// `cross × covariance⁻¹`, over the coordinates that carry information. The other columns are zero.
///
/// `precision` is the relative rounding error of the filter that made these.
pub(crate) fn divide(
    cross: &DMatrix<f64>,
    covariance: DMatrix<f64>,
    precision: f64,
) -> DMatrix<f64> {
    let (kept, factors) = factor_informative(covariance, precision);
    let mut solved = cross.select_columns(&kept);
    ldl::divide(kept.len(), factors.as_slice(), cross.nrows(), solved.as_mut_slice());
    let mut quotient = DMatrix::zeros(cross.nrows(), cross.ncols());
    for (column, &coordinate) in kept.iter().enumerate() {
        quotient.set_column(coordinate, &solved.column(column));
    }
    quotient
}

/// The coordinates that are not fixed by the others, and their factors as `ldl::factor` gives them.
///
/// The largest variance goes first, so that rounding in what is known exactly spoils nothing else.
/// Each is then judged against its own scale, so that a small one still counts beside a large one.
fn factor_informative(mut remaining: DMatrix<f64>, precision: f64) -> (Vec<usize>, DMatrix<f64>) {
    let n = remaining.nrows();
    let variances = remaining.diagonal();
    // A Jacobian's rounding leaks this much into a variance that should be zero.
    let leak = precision * precision * variances.iter().fold(0.0, |a: f64, &b| a.max(b)).min(1.0);
    let floors = variances.map(|variance| {
        (variance * 4.0 * n as f64 * f64::EPSILON).max(leak).max(f64::MIN_POSITIVE)
    });
    let (mut kept, mut lower) = (Vec::with_capacity(n), DMatrix::zeros(n, n));
    while let Some(pivot) = (0..n)
        .filter(|&i| remaining[(i, i)] > floors[i])
        .max_by(|&i, &j| remaining[(i, i)].total_cmp(&remaining[(j, j)]))
    {
        let column = remaining.column(pivot).into_owned();
        let weights = &column / column[pivot];
        remaining.ger(-1.0, &weights, &column, 1.0);
        remaining[(pivot, pivot)] = 0.0;
        lower.set_column(kept.len(), &weights);
        lower[(pivot, kept.len())] = column[pivot].recip();
        kept.push(pivot);
    }
    let factors = lower.columns(0, kept.len()).select_rows(&kept);
    (kept, factors)
}
