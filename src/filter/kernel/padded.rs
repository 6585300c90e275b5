//! Kernels for up to `L` states, on columns padded to `L` lanes. They need no
//! transposes: every product is a sum of columns times single numbers.

use pulp::Simd;

use super::{Buffers, add_scaled};
use crate::manifold::Size;
use crate::scalar::Real;

#[derive(Clone, Copy)]
struct Column<T, const L: usize>([T; L]);

impl<T: Real, const L: usize> Column<T, L> {
    /// The smallest size starts its sums from −0, whose addition the compiler may drop.
    #[hot]
    fn zero() -> Self {
        Self([T::lit(if L <= 3 { -0.0 } else { 0.0 }); L])
    }

    /// A column of a matrix that has `N` rows.
    #[hot]
    fn of<N: Size>(matrix: &[T], index: usize) -> Self {
        let mut column = Self::zero();
        column.0[..N::N].copy_from_slice(&matrix[index * N::N..(index + 1) * N::N]);
        column
    }

    #[hot]
    fn add_scaled(&mut self, simd: impl Simd, other: &Self, weight: T) {
        add_scaled(simd, &mut self.0, &other.0, weight);
    }
}

/// On a cache line, so that no register is split across two.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Square<T, const L: usize>([Column<T, L>; L]);

/// How many columns of a product are summed side by side, to hide the latency of each sum.
const BLOCK: usize = 3;

impl<T: Real, const L: usize> Square<T, L> {
    #[hot]
    fn zero() -> Self {
        Self([Column::zero(); L])
    }

    #[hot]
    fn load<N: Size>(&mut self, matrix: &[T]) {
        for index in 0..N::N {
            self.0[index].0[..N::N].copy_from_slice(&matrix[index * N::N..(index + 1) * N::N]);
        }
    }

    /// `self += left × rightᵀ`.
    #[hot]
    fn add_outer<N: Size>(&mut self, simd: impl Simd, left: &Column<T, L>, right: &[T]) {
        for (column, &weight) in self.0.iter_mut().zip(&right[..N::N]) {
            if L <= 8 || !weight.is_zero() {
                column.add_scaled(simd, left, weight);
            }
        }
    }

    /// `self += left × right`, where `right(row, column)` gives the entries.
    #[hot]
    fn add_product<N: Size>(
        &mut self,
        simd: impl Simd,
        left: &Self,
        right: impl Fn(usize, usize) -> T,
    ) {
        for block in 0..N::N.div_ceil(BLOCK) {
            // A last block that is short repeats the last column.
            let index = |offset: usize| (block * BLOCK + offset).min(N::N - 1);
            let mut sums = [self.0[index(0)], self.0[index(1)], self.0[index(2)]];
            for k in 0..N::N {
                let column = left.0[k];
                for (offset, sum) in sums.iter_mut().enumerate() {
                    sum.add_scaled(simd, &column, right(k, index(offset)));
                }
            }
            for (offset, sum) in sums.into_iter().enumerate() {
                self.0[index(offset)] = sum;
            }
        }
    }

    /// `out = self + M Σ Mᵀ`.
    #[hot]
    fn finish<N: Size>(&mut self, simd: impl Simd, map: &Self, sigma: &[T], out: &mut [T]) {
        let (sigma, out) = (&sigma[..N::N * N::N], &mut out[..N::N * N::N]);
        let mut carried = Self::zero();
        carried.add_product::<N>(simd, map, |row, column| sigma[column * N::N + row]);
        self.add_product::<N>(simd, &carried, |row, column| map.0[row].0[column]);
        for j in 0..N::N {
            out[j * N::N..(j + 1) * N::N].copy_from_slice(&self.0[j].0[..N::N]);
        }
    }
}

#[hot]
pub(super) fn propagate<T: Real, N: Size, M: Size, const L: usize>(
    simd: impl Simd,
    buffers: Buffers<'_, T>,
    [a, b, noise]: [&[T]; 3],
) {
    let (a, b) = (&a[..N::N * N::N], &b[..N::N * M::N]);
    let (mut map, mut sum) = (Square::<T, L>::zero(), Square::zero());
    map.load::<N>(a);
    for i in 0..M::N {
        let mut weighted = Column::<T, L>::zero();
        if noise.len() == M::N {
            weighted.add_scaled(simd, &Column::of::<N>(b, i), noise[i]);
        } else {
            for k in 0..M::N {
                weighted.add_scaled(simd, &Column::of::<N>(b, k), noise[i * M::N + k]);
            }
        }
        sum.add_outer::<N>(simd, &weighted, &b[i * N::N..(i + 1) * N::N]);
    }
    sum.finish::<N>(simd, &map, buffers.sigma, buffers.out);
}
