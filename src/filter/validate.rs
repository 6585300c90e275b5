//! The refusals. Each test is quick, and only a failure pays for finding the cause.

use super::ldl;
use crate::error::{Error, NoiseFault, Quantity, require};
use crate::manifold::{Layout, Manifold, ScalarPath};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf};

#[hot]
pub(crate) fn all_finite<T: Real>(entries: &[T]) -> bool {
    // No early exit, so that the loop compiles to vector instructions.
    entries.iter().fold(true, |finite, &entry| finite & is_finite(entry))
}

#[hot]
fn is_finite<T: Real>(value: T) -> bool {
    value * T::zero() == T::zero()
}

#[hot]
pub(crate) fn finite<M: Manifold>(value: &M, quantity: Quantity) -> Result<(), Error> {
    let mut finite = true;
    value.map_scalars(&mut |scalar| {
        finite &= is_finite(scalar);
        scalar
    });
    if finite { Ok(()) } else { Err(not_finite(*value, quantity)) }
}

/// It takes a copy, so that the usual path need not keep the value in memory.
#[cold]
fn not_finite<M: Manifold>(value: M, quantity: Quantity) -> Error {
    let mut first: Option<(String, f64)> = None;
    value.visit_named(&ScalarPath::Root, &mut |entry, scalar| {
        if !is_finite(scalar) {
            first.get_or_insert((entry, scalar.plain()));
        }
    });
    let (entry, value) = first.unwrap_or_default();
    Error::NotFinite { quantity, entry, value }
}

/// Refuses a state that is not finite, or is outside the chart.
#[hot]
pub(crate) fn state<S: EquivariantSystem>(state: &S, quantity: Quantity) -> Result<(), Error> {
    finite(state, quantity)?;
    let mut outside = None;
    state.chart_margins(&mut |field, margin| {
        if S::Scalar::lit(0.0).less_than(margin).decide() == Some(false) {
            outside = outside.or(Some(field));
        }
    });
    outside.map_or(Ok(()), |field| Err(Error::OutsideChart { quantity, field }))
}

#[hot]
pub(crate) fn time_step<T: Real>(dt: T) -> Result<(), Error> {
    require(
        dt >= T::zero() && is_finite(dt),
        "the time step",
        dt.plain(),
        "finite and not negative",
    )
}

/// The row, column and value of the first entry that is not finite.
fn first_bad<T: Real>(matrix: &[T], rows: usize) -> Option<(usize, usize, f64)> {
    let index = matrix.iter().position(|&entry| !is_finite(entry))?;
    Some((index % rows, index / rows, matrix[index].plain()))
}

/// Refuses a sensor's Jacobian that is not finite.
#[cold]
pub(crate) fn output_matrix<S: Manifold, Y: Manifold>(matrix: &[Y::Scalar]) -> Result<(), Error> {
    first_bad(matrix, Y::DIM).map_or(Ok(()), |(row, column, _)| {
        let (entry, variable) = (Y::LAYOUT.name(row), S::LAYOUT.name(column));
        Err(Error::NotDifferentiable { quantity: Quantity::Output, entry, variable })
    })
}

/// Refuses an `[A B]` that is not finite.
#[cold]
pub(crate) fn step_matrix<S: EquivariantSystem>(matrix: &[S::Scalar]) -> Result<(), Error> {
    first_bad(matrix, S::DIM).map_or(Ok(()), |(row, column, _)| {
        let variable = match column.checked_sub(S::DIM) {
            None => S::LAYOUT.name(column),
            Some(input) => {
                format!("input {}", InputOf::<S>::LAYOUT.name(input)).trim_end().to_owned()
            }
        };
        Err(Error::NotDifferentiable {
            quantity: Quantity::Step,
            entry: S::LAYOUT.name(row),
            variable,
        })
    })
}

/// The cause of a prediction whose covariance is not finite: `[A B]`, if that is not either.
#[cold]
pub(super) fn blame_step<S: EquivariantSystem>(matrix: &[S::Scalar], otherwise: Error) -> Error {
    step_matrix::<S>(matrix).err().unwrap_or(otherwise)
}

#[cold]
pub(super) fn overflowed<M: Manifold>(covariance: &[M::Scalar], quantity: Quantity) -> Error {
    let (row, _, value) = first_bad(covariance, M::DIM).unwrap_or_else(|| {
        // Only the sum of the entries overflowed: blame the largest variance.
        let variance = |i: &usize| covariance[i * (M::DIM + 1)].plain();
        let row = (0..M::DIM).max_by(|a, b| variance(a).total_cmp(&variance(b))).unwrap_or(0);
        (row, row, f64::INFINITY)
    });
    Error::NotFinite { quantity, entry: M::LAYOUT.name(row), value }
}

/// Refuses a variance or standard deviation that is negative or not finite.
pub(crate) fn spread<T: Real>(
    value: T,
    entry: impl FnOnce() -> String,
    quantity: Quantity,
) -> Result<(), Error> {
    match (is_finite(value), value < T::zero()) {
        (true, false) => Ok(()),
        (true, true) => {
            let fault = NoiseFault::Negative { entry: entry(), value: value.plain() };
            Err(Error::InvalidNoise { quantity, fault })
        }
        (false, _) => Err(Error::NotFinite { quantity, entry: entry(), value: value.plain() }),
    }
}

/// Refuses a matrix that is not symmetric and positive semidefinite, to rounding. The matrix is
/// spoilt. Its `n` rows are the coordinates of `layout` from `first` on.
///
/// The tests are on correlations, so a small variance is held to the standard of a large one.
pub(crate) fn covariance<T: Real>(
    matrix: &mut [T],
    n: usize,
    (layout, first): (&Layout, usize),
    quantity: Quantity,
) -> Result<(), Error> {
    let name = |index: usize| layout.name(first + index);
    let invalid = |fault| Error::InvalidNoise { quantity, fault };
    if let Some((row, _, value)) = first_bad(matrix, n) {
        return Err(Error::NotFinite { quantity, entry: name(row), value });
    }
    for i in 0..n {
        spread(matrix[i * n + i], || name(i), quantity)?;
        matrix[i * n + i] = matrix[i * n + i].sqrt();
    }
    let tolerance = T::lit(T::PRECISION.sqrt());
    for column in 0..n {
        for row in column + 1..n {
            let (lower, upper) = (matrix[column * n + row], matrix[row * n + column]);
            let scale = matrix[column * n + column] * matrix[row * n + row];
            if (lower - upper).abs() > tolerance * scale {
                let difference = (lower - upper).plain();
                return Err(invalid(NoiseFault::Asymmetric {
                    row: name(row),
                    column: name(column),
                    difference,
                }));
            }
            matrix[column * n + row] = if lower == T::zero() { lower } else { lower / scale };
        }
    }
    (0..n).for_each(|i| matrix[i * n + i] = T::one() + tolerance);
    ldl::factor(n, matrix, T::zero())
        .map_err(|column| invalid(NoiseFault::Indefinite { entry: name(column) }))
}
