//! The arithmetic of `Σ⁺ = A Σ Aᵀ + B Q Bᵀ`, which serves the prediction and the update alike.
//!
//! Up to 16 states a column fits in a few registers, and plain dense arithmetic wins. Beyond
//! that, the zeros of `A` are worth finding. All matrices are column-major.

mod padded;
mod sparse;

pub(super) use sparse::{Store, Weights, congruence, weighted_columns};

use std::marker::PhantomData;

use pulp::{Arch, Simd, WithSimd};

use crate::manifold::Size;
use crate::scalar::Real;

/// Where a kernel reads `Σ`, works, and writes its result.
pub(super) struct Buffers<'a, T> {
    pub sigma: &'a [T],
    pub scratch: &'a mut [T],
    pub out: &'a mut [T],
}

/// `sum += column × weight`.
#[hot]
fn add_scaled<T: Real>(simd: impl Simd, sum: &mut [T], column: &[T], weight: T) {
    for row in weight.add_multiple(simd, column, sum)..column.len() {
        sum[row] += column[row] * weight;
    }
}

/// Stores `left × right` in `out`. `out` and `left` are column-major, with `R` rows.
#[hot]
pub(super) fn multiply<T: Real, R: Size>(
    out: &mut [T],
    store: Store,
    left: &[T],
    right: Weights<'_, T>,
) {
    if const { R::N <= 8 || !T::IS_FLOAT } {
        return sparse::multiply::<T, R>(out, store, left, right);
    }
    Arch::new().dispatch(
        #[inline(always)]
        || sparse::multiply::<T, R>(out, store, left, right),
    );
}

/// The arguments of [`propagate`].
struct Propagation<'a, T, N, M>(Buffers<'a, T>, [&'a [T]; 3], PhantomData<(N, M)>);

impl<T: Real, N: Size, M: Size> WithSimd for Propagation<'_, T, N, M> {
    type Output = ();

    #[hot]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(buffers, matrices, _) = self;
        if const { N::N <= 4 } {
            padded::propagate::<T, N, M, 4>(simd, buffers, matrices);
        } else if const { N::N <= 8 } {
            padded::propagate::<T, N, M, 8>(simd, buffers, matrices);
        } else if const { N::N <= 16 } {
            padded::propagate::<T, N, M, 16>(simd, buffers, matrices);
        } else {
            sparse::propagate::<T, N, M>(buffers, matrices);
        }
    }
}

/// `out = A Σ Aᵀ + B Q Bᵀ`, for `N` states and `M` inputs, with the widest vector instructions that
/// the processor has. `q` is `Q`, or its diagonal.
#[hot]
pub(super) fn propagate<T: Real, N: Size, M: Size>(
    buffers: Buffers<'_, T>,
    a: &[T],
    b: &[T],
    q: &[T],
) {
    // The smallest filters finish in the time that it takes to choose.
    if const { N::N <= 3 } {
        padded::propagate::<T, N, M, 3>(pulp::Scalar::new(), buffers, [a, b, q]);
    } else {
        Arch::new().dispatch(Propagation::<T, N, M>(buffers, [a, b, q], PhantomData));
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Const, DMatrix};

    use super::*;

    fn results<const N: usize>(simd: impl Simd) {
        let entry =
            |seed: usize| move |i: usize, j: usize| ((seed + 7 * i + 13 * j * j) as f64).sin();
        let [root, a, b] = [(N, 1), (N, 2), (2, 3)]
            .map(|(columns, seed)| DMatrix::from_fn(N, columns, entry(seed)));
        let (sigma, q) =
            (&root * root.transpose(), DMatrix::from_row_slice(2, 2, &[2.0, 0.5, 0.5, 1.0]));
        let expected = &a * &sigma * a.transpose() + &b * &q * b.transpose();
        let (mut scratch, mut out) = (vec![0.0; N * N], DMatrix::zeros(N, N));
        let buffers =
            Buffers { sigma: sigma.as_slice(), scratch: &mut scratch, out: out.as_mut_slice() };
        let matrices = [&a, &b, &q].map(DMatrix::as_slice);
        simd.vectorize(Propagation::<f64, Const<N>, Const<2>>(buffers, matrices, PhantomData));
        assert!((out - &expected).amax() < 1e-14 * expected.amax(), "{N} states, {simd:?}");
    }

    fn at_each_size(simd: impl Simd) {
        results::<7>(simd);
        results::<15>(simd);
        results::<17>(simd);
    }

    #[test]
    fn every_instruction_set_gives_the_textbook_result() {
        at_each_size(pulp::Scalar::new());
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each(at_each_size);
            pulp::x86::V4::try_new().into_iter().for_each(at_each_size);
        }
    }
}
