//! Products of tall matrices with small ones. All are column-major.

use pulp::Arch;

use crate::manifold::{Dense, Size, Vector, product};
use crate::scalar::Real;

/// Runs a kernel with the widest vector instructions that the processor has.
#[inline(always)]
pub(super) fn vectorised(kernel: impl FnOnce()) {
    Arch::new().dispatch(kernel);
}

/// `sum += Σ weight × column`. Four terms share a pass, and those of no weight are skipped.
#[inline(always)]
pub(super) fn accumulate<'a, T: Real>(sum: &mut [T], terms: impl Iterator<Item = (T, &'a [T])>) {
    let length = sum.len();
    let (mut waiting, mut count) = ([(T::zero(), &[][..]); 4], 0);
    for (weight, column) in terms.filter(|(weight, _)| !weight.is_zero()) {
        waiting[count] = (weight, column);
        count = (count + 1) % 4;
        if count == 0 {
            let [(a, w), (b, x), (c, y), (d, z)] = waiting;
            let (w, x, y, z) = (&w[..length], &x[..length], &y[..length], &z[..length]);
            for i in 0..length {
                sum[i] += (a * w[i] + b * x[i]) + (c * y[i] + d * z[i]);
            }
        }
    }
    if count >= 2 {
        let [(a, w), (b, x), ..] = waiting;
        sum.iter_mut().zip(w.iter().zip(x)).for_each(|(sum, (&w, &x))| *sum += a * w + b * x);
    }
    if count % 2 == 1 {
        let (a, w) = waiting[count - 1];
        sum.iter_mut().zip(w).for_each(|(sum, &w)| *sum += a * w);
    }
}

/// `out += left × right`, where `right` gives an entry by its row and column. Each matrix comes
/// with its number of rows. Those that `left` lacks are zero.
pub(super) fn add_product<T: Real>(
    (out, rows): (&mut [T], usize),
    (left, left_rows): (&[T], usize),
    right: impl Fn(usize, usize) -> T,
) {
    vectorised(
        #[inline(always)]
        || {
            for (j, sum) in out.chunks_mut(rows.max(1)).enumerate() {
                let columns = left.chunks(left_rows.max(1)).enumerate();
                accumulate(&mut sum[..left_rows], columns.map(|(k, column)| (right(k, j), column)));
            }
        },
    );
}

/// Multiplies each run of `D` entries by its own square block. With no blocks, nothing changes.
#[inline(always)]
pub(super) fn turn<T: Real, D: Size>(entries: &mut [T], blocks: &[T]) {
    for (run, block) in entries.chunks_exact_mut(D::N).zip(blocks.chunks_exact(D::N * D::N)) {
        product::<T, Vector<T, D>>(D::N, &block[..D::N * D::N], &run[..D::N]).write(run);
    }
}
