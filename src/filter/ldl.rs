//! The `L D Lᵀ` factorisation of a symmetric positive matrix.

use crate::scalar::Real;

/// Replaces the lower triangle with `L` below the diagonal and `1 / D` on it. Fails, with the
/// column, if a pivot is not above `tolerance` times its diagonal entry.
#[hot]
pub(crate) fn factor<T: Real>(n: usize, matrix: &mut [T], tolerance: T) -> Result<(), usize> {
    let matrix = &mut matrix[..n * n];
    for column in 0..n {
        let floor = matrix[column * n + column] * tolerance;
        // The upper triangle keeps L D, so that nothing has to be divided back.
        for earlier in 0..column {
            let weight = matrix[column * n + earlier];
            for row in column..n {
                matrix[column * n + row] -= matrix[earlier * n + row] * weight;
            }
        }
        let pivot = matrix[column * n + column];
        if floor.abs().less_than(pivot).decide() == Some(false) {
            return Err(column);
        }
        let inverse = pivot.recip();
        matrix[column * n + column] = inverse;
        for row in column + 1..n {
            matrix[row * n + column] = matrix[column * n + row];
            matrix[column * n + row] *= inverse;
        }
    }
    Ok(())
}

/// `right ← right × matrix⁻¹`, given the factors. `right` is column-major, with `rows` rows.
#[hot]
pub(crate) fn divide<T: Real>(n: usize, factors: &[T], rows: usize, right: &mut [T]) {
    eliminate(n, factors, rows, right);
    substitute(n, factors, rows, right);
}

/// `right ← right × L⁻ᵀ`: the first half of [`divide`].
#[hot]
pub(crate) fn eliminate<T: Real>(n: usize, factors: &[T], rows: usize, right: &mut [T]) {
    let (factors, right) = (&factors[..n * n], &mut right[..n * rows]);
    for column in 0..n {
        for earlier in 0..column {
            for row in 0..rows {
                right[column * rows + row] -=
                    right[earlier * rows + row] * factors[earlier * n + column];
            }
        }
    }
}

/// `right ← right × D⁻¹ L⁻¹`: the second half.
#[hot]
pub(crate) fn substitute<T: Real>(n: usize, factors: &[T], rows: usize, right: &mut [T]) {
    let (factors, right) = (&factors[..n * n], &mut right[..n * rows]);
    for column in (0..n).rev() {
        for row in 0..rows {
            right[column * rows + row] *= factors[column * n + column];
        }
        for later in column + 1..n {
            for row in 0..rows {
                right[column * rows + row] -=
                    right[later * rows + row] * factors[column * n + later];
            }
        }
    }
}

/// `vᵀ matrix⁻¹ v`, given the factors, as a sum of squares. `vector` is spoilt.
#[hot]
pub(crate) fn weighted_square<T: Real>(n: usize, factors: &[T], vector: &mut [T]) -> T {
    let mut sum = T::zero();
    for column in 0..n {
        for earlier in 0..column {
            vector[column] -= vector[earlier] * factors[earlier * n + column];
        }
        sum += vector[column] * vector[column] * factors[column * n + column];
    }
    sum
}

/// `ln det matrix`, given the inverses of its pivots, which are `stride` apart.
pub(crate) fn log_determinant<T: Real>(inverses: &[T], stride: usize) -> T {
    inverses.iter().step_by(stride).fold(T::zero(), |sum, inverse| sum - inverse.ln())
}
