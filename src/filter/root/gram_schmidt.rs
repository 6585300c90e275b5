//! The triangular `L` with `L Lᵀ = W Wᵀ`, by the modified Gram–Schmidt method on the rows of `W`.

use super::triangle::pivot;
use crate::scalar::Real;
use crate::scalar::registers::{Kernel, Registers};

/// The columns of `W` are padded to a multiple of this, so that they are whole registers.
pub(super) const PADDING: usize = 16;

pub(super) struct GramSchmidt<'a, T> {
    /// The number of rows.
    pub n: usize,
    /// A padded column to work in, and then those of `W`, which are spoilt.
    pub columns: &'a mut [T],
    pub root: &'a mut [T],
}

impl<T: Real> Kernel<T> for GramSchmidt<'_, T> {
    const MOST_LANES: usize = PADDING;

    /// One sweep over `W` takes the previous row out of those below it, and sums their products
    /// with the next.
    #[inline(always)]
    fn run<R: Registers<T>>(self, simd: R) {
        let Self { n, columns, root } = self;
        let stride = n.next_multiple_of(PADDING);
        let (products, columns) = columns.split_at_mut(stride);
        let mut scale = T::zero();
        products.fill(T::zero());
        root.fill(T::zero());
        for j in 0..n {
            let (own_share, first) = (products[j] * scale, j / R::LANES);
            // Upwards, so that rows `j − 1` and `j` are the last to change.
            let mut end = n.div_ceil(R::LANES);
            while end > first {
                let (count, rows) = ((end - first).min(4), (j, own_share, scale));
                end -= count;
                let parts = (&mut *products, &mut *columns, end * R::LANES);
                match count {
                    1 => sweep::<T, R, 1>(simd, rows, parts),
                    2 => sweep::<T, R, 2>(simd, rows, parts),
                    3 => sweep::<T, R, 3>(simd, rows, parts),
                    _ => sweep::<T, R, 4>(simd, rows, parts),
                }
            }
            let (_, inverse) = pivot(products[j]);
            scale = if inverse.is_exactly_zero() { inverse } else { -products[j].recip() };
            for (entry, &product) in root[j * n + j..(j + 1) * n].iter_mut().zip(&products[j..]) {
                *entry = product * inverse;
            }
        }
    }
}

/// The sweep for row `j`, over the `K` registers of each column that start at `at`.
#[inline(always)]
fn sweep<T: Real, R: Registers<T>, const K: usize>(
    simd: R,
    (j, own_share, scale): (usize, T, T),
    (products, columns, at): (&mut [T], &mut [T], usize),
) {
    let (zero, stride) = (simd.splat(T::zero()), products.len());
    let products = &mut products[at..][..K * R::LANES];
    let (mut shares, mut sums) = ([zero; K], [zero; K]);
    for (k, share) in shares.iter_mut().enumerate() {
        *share = simd.mul_add(simd.load(products, k * R::LANES), simd.splat(scale), zero);
    }
    for column in columns.chunks_exact_mut(stride) {
        let taken = simd.splat(column[j.saturating_sub(1)]);
        let own = simd.mul_add(simd.splat(own_share), taken, simd.splat(column[j]));
        let column = &mut column[at..][..K * R::LANES];
        for k in 0..K {
            let rest = simd.mul_add(shares[k], taken, simd.load(column, k * R::LANES));
            simd.store(column, k * R::LANES, rest);
            sums[k] = simd.mul_add(rest, own, sums[k]);
        }
    }
    for (k, sum) in sums.into_iter().enumerate() {
        simd.store(products, k * R::LANES, sum);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::scalar::registers::every_choice;

    fn keeps_the_product<T: Real>(n: usize) {
        let mut wide = DMatrix::from_fn(n, n + 4, |i, j| {
            T::lit(((1 + 7 * i + 13 * j * j + i * i * j) as f64).sin())
        });
        // A state that is known exactly, and one that repeats another.
        wide.row_mut(1).fill(T::zero());
        wide.set_row(3, &wide.row(0).clone_owned());
        let expected = &wide * wide.transpose();
        for allowed in every_choice() {
            let padded = wide.clone().resize_vertically(n.next_multiple_of(PADDING), T::zero());
            let (mut columns, mut root) =
                (padded.insert_column(0, T::one()), DMatrix::repeat(n, n, T::one()));
            T::run(
                allowed,
                GramSchmidt { n, columns: columns.as_mut_slice(), root: root.as_mut_slice() },
            );
            assert_eq!(root, root.lower_triangle());
            let gap = (&root * root.transpose() - &expected).norm() / expected.norm();
            assert!(gap.plain() < 8.0 * T::PRECISION, "{n} rows, {allowed:?}: off by {gap}");
        }
    }

    #[test]
    fn every_instruction_set_keeps_the_product() {
        for n in [4, 15, 17, 40] {
            keeps_the_product::<f32>(n);
            keeps_the_product::<f64>(n);
        }
    }
}
