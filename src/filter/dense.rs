//! `Σ` of a filter of fixed size: a dense matrix, and in the square-root form its root.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use nalgebra::U0;

use super::kernel::{self, Weights, add_product, columns_read, multiply};
use super::roles::{Fixed, Holder};
use super::root::{Root, triangle};
use super::{ldl, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Manifold, Size, Vector, product};
use crate::scalar::{Real, registers};

/// `Σ` for `N` states, and the next one beside it. They are on the heap, so that a large filter
/// fits a small stack.
#[derive(Clone)]
pub(crate) struct DenseCovariance<T, N> {
    sigma: Box<[T]>,
    next: Box<[T]>,
    scratch: Box<[T]>,
    /// Where there is one, the steps work on it alone, and only the diagonal of `sigma` is kept.
    root: Option<Box<Root<T>>>,
    size: PhantomData<N>,
}

impl<T: Real, N: Size> DenseCovariance<T, N> {
    pub fn new(entry: impl Fn(usize, usize) -> T) -> Self {
        // The first choice may allocate, which a step must not.
        registers::instructions();
        let sigma: Box<[T]> = (0..N::N * N::N).map(|i| entry(i % N::N, i / N::N)).collect();
        Self { next: sigma.clone(), scratch: sigma.clone(), sigma, root: None, size: PhantomData }
    }

    /// `Σ`. In the square-root form this allocates, so a step uses `write`.
    pub fn entries(&self) -> Cow<'_, [T]> {
        let mut entries = Cow::from(&*self.sigma);
        if self.root.is_some() {
            self.write(entries.to_mut());
        }
        entries
    }

    pub fn write(&self, entries: &mut [T]) {
        let Some(root) = self.root() else { return entries.copy_from_slice(&self.sigma) };
        multiply::<T, N>(entries, root, Weights::transposed(root, (N::N, N::N), N::N));
        (0..N::N).for_each(|i| entries[i * (N::N + 1)] = self.variance(i));
    }

    /// `L`, in the square-root form.
    pub fn root(&self) -> Option<&[T]> {
        self.root.as_deref().map(Root::lower)
    }

    /// Takes the square-root form, with a root of `Σ`.
    pub fn set_root(&mut self, lower: Box<[T]>) {
        self.root = Some(Box::new(Root::new::<N>(lower)));
    }

    /// Starts the next covariance as `M Σ Mᵀ`.
    #[inline(never)]
    pub(super) fn transform(&mut self, map: &[T]) {
        self.propagate::<U0>(map, &[], &[]);
    }

    /// Starts the next covariance as a given one, whose root may keep more digits than it does.
    pub(super) fn replace(&mut self, mut sigma: Vec<f64>) {
        let Some(root) = &mut self.root else {
            return self.next.iter_mut().zip(sigma).for_each(|(to, entry)| *to = T::lit(entry));
        };
        triangle::factor(N::N, &mut sigma);
        self.next.iter_mut().zip(sigma).for_each(|(to, entry)| *to = T::lit(entry));
        self.scratch.fill(T::zero());
        root.propagate([&self.scratch, &self.next], N::N, &mut vec![T::one(); N::N]);
    }

    /// The covariance that was refused.
    pub(super) fn refused(&self) -> &[T] {
        &self.next
    }

    /// Makes the next covariance `Σ`, exactly symmetric, unless it is not finite. `M` names its rows.
    #[hot]
    pub(super) fn commit<M: Manifold<Scalar = T>>(&mut self, what: Quantity) -> Result<(), Error> {
        let next = &mut self.next[..N::N * N::N];
        // NaN and infinity survive a sum, so one test serves for all the entries.
        let total = match &mut self.root {
            None => mirror::<T, N>(next),
            Some(root) => root.finish::<N>(next),
        };
        if !total.is_finite() {
            return Err(validate::overflowed::<M>(next, what));
        }
        let share = 16.0 * T::PRECISION.sqrt();
        let (before, mut shrank) = (&self.sigma[..N::N * N::N], false);
        for i in 0..N::N {
            shrank |= next[i * (N::N + 1)].plain() < share * before[i * (N::N + 1)].plain();
        }
        if shrank && self.root.is_none() {
            keep_positive(N::N, next, &mut self.scratch[..N::N * N::N]);
        }
        std::mem::swap(&mut self.sigma, &mut self.next);
        if let Some(root) = &mut self.root {
            root.accept();
        }
        Ok(())
    }
}

/// Copies the lower triangle to the upper, and returns its sum.
#[hot]
fn mirror<T: Real, N: Size>(next: &mut [T]) -> T {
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
    total
}

/// A step that leaves a tiny share of a variance has lost most of its digits, which can put the
/// correlations beyond what any distribution has. Those are cut back, and the variances are kept.
#[cold]
fn keep_positive<T: Real>(n: usize, sigma: &mut [T], root: &mut [T]) {
    root.copy_from_slice(sigma);
    triangle::factor(n, root);
    let slack = T::PRECISION.sqrt() / n as f64;
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let possible = (0..=j).fold(T::zero(), |sum, k| sum + root[k * n + i] * root[k * n + j]);
        let scale = sigma[i * n + i].plain().sqrt() * sigma[j * n + j].plain().sqrt();
        if (possible - sigma[j * n + i]).plain().abs() > slack * scale {
            (sigma[j * n + i], sigma[i * n + j]) = (possible, possible);
        }
    }
}

/// Keeps the square-root form's work out of the plain form's step, but lets it see the sizes.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl<T: Real, N: Size> Holder for DenseCovariance<T, N> {
    type Scalar = T;
    type Map = [T];
    /// The diagonal, or the whole matrix.
    type Noise = [T];
    type Output<P: Size> = Fixed<T, P::Matrix<T, N>>;
    /// With a root it starts as `(C L)ᵀ`, in place of `Σ Cᵀ`.
    type Gain<P: Size> = N::Matrix<T, P>;
    type Mean = Fixed<T, Vector<T, N>>;

    #[hot]
    fn variance(&self, coordinate: usize) -> T {
        self.sigma[coordinate * (N::N + 1)]
    }

    #[hot]
    fn propagate<M: Size>(&mut self, a: &[T], b: &[T], q: &[T]) {
        let Self { sigma, next, scratch, root, .. } = self;
        let Some(root) = root else {
            return kernel::propagate::<T, N, M>([next, scratch], sigma, [a, b, q]);
        };
        let mut room: M::Matrix<T, M> = Dense::zeros();
        let copy = &mut room.as_mut_slice()[..q.len()];
        copy.copy_from_slice(q);
        root.propagate([a, b], M::N, copy);
    }

    #[inline]
    fn add(&mut self, noise: &[T], scale: T) {
        if let Some(root) = &mut self.root {
            return root.add(noise, scale);
        }
        let entries = self.next.iter_mut().step_by(if noise.len() == N::N { N::N + 1 } else { 1 });
        entries.zip(noise).for_each(|(sum, &entry)| *sum += entry * scale);
    }

    #[hot]
    fn project<P: Size>(&self, c: &Self::Output<P>, spread: &mut [T]) -> Self::Gain<P> {
        let mut cross: Self::Gain<P> = Dense::zeros();
        if let Some(root) = self.root() {
            // Copies, so that the plain form can keep all three in registers.
            let (mut rows, mut square) = (cross, P::Matrix::<T, P>::zeros());
            let c = *c;
            apart(|| {
                triangle::project(
                    (N::N, P::N),
                    [root, &c],
                    rows.as_mut_slice(),
                    square.as_mut_slice(),
                )
            });
            square.write(spread);
            return rows;
        }
        let (first, count, read) = columns_read::<T, N>(c, P::N);
        let transposed = Weights::transposed(read, (P::N, count), P::N);
        multiply::<T, N>(cross.as_mut_slice(), &self.sigma[first * N::N..], transposed);
        for column in 0..P::N {
            let rows = &cross.as_slice()[column * N::N + first..][..count];
            product::<T, Vector<T, P>>(P::N, read, rows).write(&mut spread[column * P::N..]);
        }
        cross
    }

    #[hot]
    fn factor<P: Size>(
        &self,
        cross: &mut Self::Gain<P>,
        r: &[T],
        s: &mut [T],
    ) -> Result<(), usize> {
        if self.root.is_none() {
            return ldl::factor(P::N, s, T::rounding());
        }
        let (mut rows, [mut noise, mut factors]) = (*cross, [r, s].map(P::Matrix::<T, P>::read));
        let parts = [rows.as_mut_slice(), noise.as_mut_slice()];
        let outcome =
            apart(|| triangle::orthogonalise((N::N, P::N), parts, factors.as_mut_slice()));
        factors.write(s);
        *cross = rows;
        outcome
    }

    #[hot]
    fn divide<P: Size>(&self, cross: &mut Self::Gain<P>, factors: &[T]) {
        if let Some(root) = &self.root {
            let (rows, mut gain) = (*cross, *cross);
            root.times(gain.as_mut_slice(), rows.as_slice(), P::N);
            *cross = gain;
        }
        let solve = |rows, right: &mut [T]| {
            if self.root.is_none() {
                ldl::eliminate(P::N, factors, rows, right);
            }
            ldl::substitute(P::N, factors, rows, right);
        };
        let cross = cross.as_mut_slice();
        if const { P::N > 4 } {
            return solve(N::N, cross);
        }
        // Row by row, a few columns stay in registers.
        for row in 0..N::N {
            let mut entries: Vector<T, P> = Dense::from_fn(|a, _| cross[a * N::N + row]);
            solve(1, entries.as_mut_slice());
            (0..P::N).for_each(|a| cross[a * N::N + row] = entries.as_slice()[a]);
        }
    }

    #[hot]
    fn mean<P: Size>(&self, k: &Self::Gain<P>, residual: &[T]) -> Self::Mean {
        Fixed::new(product(N::N, k.as_slice(), residual))
    }

    /// Joseph's form and the reset are one prediction, with `Γ (I − K C)` for `A` and `−Γ K` for `B`.
    #[hot]
    fn fuse<P: Size>(&mut self, k: &Self::Gain<P>, c: &Self::Output<P>, r: &[T], reset: &mut [T]) {
        let (mut moved, mut negated) = (Self::Gain::<P>::zeros(), *k);
        negated.as_mut_slice().iter_mut().for_each(|entry| *entry = -*entry);
        multiply::<T, N>(moved.as_mut_slice(), reset, Weights::of(negated.as_slice(), N::N, P::N));
        let (first, count, read) = columns_read::<T, N>(c, P::N);
        add_product::<T, N>(
            &mut reset[first * N::N..],
            moved.as_slice(),
            Weights::of(read, P::N, count),
        );
        self.propagate::<P>(reset, moved.as_slice(), r);
    }
}

/// Only `Σ` or its root is state: the rest is room to work in.
impl<T: Real, N: Size> fmt::Debug for DenseCovariance<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.root.is_some() { "the square of " } else { "" })?;
        f.debug_list().entries(self.root().unwrap_or(&self.sigma).chunks(N::N.max(1))).finish()
    }
}
