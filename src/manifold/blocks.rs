//! Square matrices that are filled field by field.

use super::Dense;
use crate::scalar::Real;

/// A square, column-major matrix, written one block at a time.
#[derive(Debug)]
pub struct Blocks<'a, T> {
    entries: &'a mut [T],
    size: usize,
}

impl<'a, T: Real> Blocks<'a, T> {
    /// Starts from the zero matrix.
    #[hot]
    pub fn new(entries: &'a mut [T], size: usize) -> Self {
        let entries = &mut entries[..size * size];
        entries.fill(T::zero());
        Self { entries, size }
    }

    /// Writes a column-major block that has `rows` rows.
    #[hot]
    pub(crate) fn put(&mut self, (row, column): (usize, usize), rows: usize, block: &[T]) {
        for j in 0..block.len().checked_div(rows).unwrap_or(0) {
            let start = (column + j) * self.size + row;
            self.entries[start..start + rows].copy_from_slice(&block[j * rows..(j + 1) * rows]);
        }
    }

    /// A column, from `row` down.
    #[hot]
    pub(crate) fn column(&self, row: usize, column: usize) -> &[T] {
        &self.entries[column * self.size + row..]
    }
}

/// The product of two small column-major matrices, the first of which has `rows` rows.
#[hot]
pub(crate) fn product<T: Real, M: Dense<T>>(rows: usize, left: &[T], right: &[T]) -> M {
    let inner = left.len().checked_div(rows).unwrap_or(0);
    // Loops, since a closure here is not always inlined, and then loses the sizes.
    let mut result = M::zeros();
    let entries = result.as_mut_slice();
    for column in 0..entries.len().checked_div(rows).unwrap_or(0) {
        for row in 0..rows {
            let mut sum = T::zero();
            for k in 0..inner {
                let term = left[k * rows + row] * right[column * inner + k];
                sum = if k == 0 { term } else { sum + term };
            }
            entries[column * rows + row] = sum;
        }
    }
    result
}
