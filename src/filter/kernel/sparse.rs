//! Kernels for any number of states, which skip each weight that is exactly zero.
//!
//! The zero blocks of `A`, `C` and `Γ` then cost nothing, and nothing is assumed about where they
//! are: a step that leaves `n` landmarks alone takes `O(n²)`.

use super::Buffers;
use crate::manifold::{Dense, Size, Vector};
use crate::scalar::Real;

/// The right-hand factor of a product, as a view of a column-major matrix.
#[derive(Clone, Copy)]
pub struct Weights<'a, T> {
    entries: &'a [T],
    /// How many columns of the left-hand factor are combined.
    inner: usize,
    /// How many columns the product has.
    outer: usize,
    transposed: bool,
}

impl<'a, T: Real> Weights<'a, T> {
    #[hot]
    pub fn of(entries: &'a [T], rows: usize, columns: usize) -> Self {
        Self { entries: &entries[..rows * columns], inner: rows, outer: columns, transposed: false }
    }

    #[hot]
    pub fn transposed(self) -> Self {
        Self { inner: self.outer, outer: self.inner, transposed: !self.transposed, ..self }
    }

    #[hot]
    fn get(&self, inner: usize, outer: usize) -> T {
        self.entries
            [if self.transposed { inner * self.outer + outer } else { outer * self.inner + inner }]
    }
}

/// What becomes of the entries that the product is written over.
#[derive(Clone, Copy, PartialEq)]
pub enum Store {
    Replace,
    Add,
    Subtract,
}

/// Stores `left × right` in `out`. `out` and `left` are column-major, with `R` rows.
#[hot]
pub(super) fn multiply<T: Real, R: Size>(
    out: &mut [T],
    store: Store,
    left: &[T],
    right: Weights<'_, T>,
) {
    let (out, left) = (&mut out[..R::N * right.outer], &left[..R::N * right.inner]);
    for column in 0..right.outer {
        let out = &mut out[column * R::N..(column + 1) * R::N];
        // The compiler may drop the addition of −0.
        let mut sum: Vector<T, R> = match store {
            Store::Replace => Dense::from_fn(|_, _| T::lit(if R::N <= 8 { -0.0 } else { 0.0 })),
            Store::Add | Store::Subtract => Dense::read(out),
        };
        for inner in 0..right.inner {
            let weight = right.get(inner, column);
            // A short column costs less than the test.
            if R::N <= 8 || !weight.is_zero() {
                let weight = if store == Store::Subtract { -weight } else { weight };
                let (sum, left) = (sum.as_mut_slice(), &left[inner * R::N..(inner + 1) * R::N]);
                for row in 0..R::N {
                    sum[row] += left[row] * weight;
                }
            }
        }
        sum.write(out);
    }
}

/// `out = B Q`, for `N` rows and `m` columns. `noise` is `Q`, or its diagonal.
#[hot]
pub fn weighted_columns<T: Real, N: Size>(out: &mut [T], b: &[T], noise: &[T], m: usize) {
    if noise.len() == m {
        (0..N::N * m).for_each(|i| out[i] = b[i] * noise[i / N::N]);
    } else {
        multiply::<T, N>(out, Store::Replace, b, Weights::of(noise, m, m));
    }
}

/// `out = M Σ Mᵀ`, as `(Σ Mᵀ)ᵀ Mᵀ`: both products then have `M` as their sparse factor.
#[hot]
pub fn congruence<T: Real, N: Size>(buffers: &mut Buffers<'_, T>, map: &[T]) {
    let (out, scratch) = (&mut buffers.out[..N::N * N::N], &mut buffers.scratch[..N::N * N::N]);
    let right = Weights::of(map, N::N, N::N).transposed();
    multiply::<T, N>(out, Store::Replace, buffers.sigma, right);
    for column in 0..N::N {
        for row in 0..N::N {
            scratch[column * N::N + row] = out[row * N::N + column];
        }
    }
    multiply::<T, N>(out, Store::Replace, scratch, right);
}

#[hot]
pub(super) fn propagate<T: Real, N: Size, M: Size>(
    mut buffers: Buffers<'_, T>,
    [a, b, noise]: [&[T]; 3],
) {
    congruence::<T, N>(&mut buffers, a);
    let mut weighted: N::Matrix<T, M> = Dense::zeros();
    weighted_columns::<T, N>(weighted.as_mut_slice(), b, noise, M::N);
    let transposed = Weights::of(b, N::N, M::N).transposed();
    multiply::<T, N>(buffers.out, Store::Add, weighted.as_slice(), transposed);
}
