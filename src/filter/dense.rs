//! `Σ` as a dense matrix of fixed size.

use std::fmt;
use std::marker::PhantomData;

use super::kernel::{self, Buffers, Store, Weights, multiply};
use super::roles::{Fixed, Holder};
use super::{ldl, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Manifold, Size, Vector, product};
use crate::scalar::Real;

/// `Σ` for `N` states, and the next one beside it. They are on the heap, so that a large filter
/// fits a small stack.
#[derive(Clone)]
pub(crate) struct DenseCovariance<T, N> {
    sigma: Box<[T]>,
    next: Box<[T]>,
    scratch: Box<[T]>,
    size: PhantomData<N>,
}

impl<T: Real, N: Size> DenseCovariance<T, N> {
    pub fn new(entry: impl Fn(usize, usize) -> T) -> Self {
        let sigma: Box<[T]> = (0..N::N * N::N).map(|i| entry(i % N::N, i / N::N)).collect();
        Self { next: sigma.clone(), scratch: sigma.clone(), sigma, size: PhantomData }
    }

    #[hot]
    pub fn entries(&self) -> &[T] {
        &self.sigma[..N::N * N::N]
    }

    /// Starts the next covariance as a copy of `Σ`, to be edited.
    pub(super) fn draft(&mut self) -> &mut [T] {
        self.next.copy_from_slice(&self.sigma);
        &mut self.next
    }

    /// Starts the next covariance as `M Σ Mᵀ`.
    pub(super) fn transform(&mut self, map: &[T]) {
        kernel::congruence::<T, N>(&mut self.buffers(), map);
    }

    /// The covariance that was refused.
    pub(super) fn refused(&self) -> &[T] {
        &self.next
    }

    #[hot]
    fn buffers(&mut self) -> Buffers<'_, T> {
        Buffers { sigma: &self.sigma, scratch: &mut self.scratch, out: &mut self.next }
    }

    /// Makes the next covariance `Σ`, exactly symmetric, unless it is not finite. `M` names its rows.
    #[hot]
    pub(super) fn commit<M: Manifold<Scalar = T>>(&mut self, what: Quantity) -> Result<(), Error> {
        let next = &mut self.next[..N::N * N::N];
        // NaN and infinity survive a sum, so one test serves for all the entries.
        let mut total = T::zero();
        for column in 0..N::N {
            let diagonal = &mut next[column * (N::N + 1)];
            let mut sum = *diagonal;
            // Rounding can leave the variance of something known exactly just below zero.
            *diagonal = diagonal.less_than(T::zero()).choose(T::zero(), *diagonal);
            for row in column + 1..N::N {
                next[row * N::N + column] = next[column * N::N + row];
                sum += next[column * N::N + row];
            }
            total += sum;
        }
        if !total.is_finite() {
            return Err(validate::overflowed::<M>(next, what));
        }
        std::mem::swap(&mut self.sigma, &mut self.next);
        Ok(())
    }
}

impl<T: Real, N: Size> Holder for DenseCovariance<T, N> {
    type Scalar = T;
    type Map = [T];
    /// The diagonal, or the whole matrix.
    type Noise = [T];
    type Output<P: Size> = Fixed<T, P::Matrix<T, N>>;
    type Gain<P: Size> = N::Matrix<T, P>;
    type Mean = Fixed<T, Vector<T, N>>;

    #[hot]
    fn variance(&self, coordinate: usize) -> T {
        self.sigma[coordinate * (N::N + 1)]
    }

    #[hot]
    fn propagate<M: Size>(&mut self, a: &[T], b: &[T], q: &[T]) {
        kernel::propagate::<T, N, M>(self.buffers(), a, b, q);
    }

    #[inline]
    fn add(&mut self, noise: &[T], scale: T) {
        let entries = self.next.iter_mut().step_by(if noise.len() == N::N { N::N + 1 } else { 1 });
        entries.zip(noise).for_each(|(sum, &entry)| *sum += entry * scale);
    }

    #[hot]
    fn project<P: Size>(&self, c: &Self::Output<P>, spread: &mut [T]) -> Self::Gain<P> {
        let mut cross: Self::Gain<P> = Dense::zeros();
        let transposed = Weights::of(c, P::N, N::N).transposed();
        multiply::<T, N>(cross.as_mut_slice(), Store::Replace, &self.sigma, transposed);
        product::<T, P::Matrix<T, P>>(P::N, c, cross.as_slice()).write(spread);
        cross
    }

    #[hot]
    fn divide<P: Size>(&self, cross: &mut Self::Gain<P>, factors: &[T]) {
        ldl::divide(P::N, factors, N::N, cross.as_mut_slice());
    }

    #[hot]
    fn mean<P: Size>(&self, k: &Self::Gain<P>, residual: &[T]) -> Self::Mean {
        Fixed::new(product(N::N, k.as_slice(), residual))
    }

    /// Joseph's form and the reset are one prediction, with `Γ (I − K C)` for `A` and `Γ K` for `B`.
    #[hot]
    fn fuse<P: Size>(&mut self, k: &Self::Gain<P>, c: &Self::Output<P>, r: &[T], reset: &mut [T]) {
        let (mut moved, k) = (Self::Gain::<P>::zeros(), Weights::of(k.as_slice(), N::N, P::N));
        multiply::<T, N>(moved.as_mut_slice(), Store::Replace, reset, k);
        multiply::<T, N>(reset, Store::Subtract, moved.as_slice(), Weights::of(c, P::N, N::N));
        self.propagate::<P>(reset, moved.as_slice(), r);
    }
}

/// Only `Σ` is state: the rest is room to work in.
impl<T: Real, N: Size> fmt::Debug for DenseCovariance<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.sigma.chunks(N::N.max(1))).finish()
    }
}
