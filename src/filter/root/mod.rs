//! `Σ = L Lᵀ`, held as its lower triangular root `L`.
//!
//! The next covariance is `W Wᵀ`, where `W = [A L  B √Q  …]` gains columns for each noise. It is
//! made triangular again when it is committed. Sizes are run-time values here, so that all the
//! models of a program share one copy.

mod gram_schmidt;
pub(crate) mod triangle;

use gram_schmidt::{GramSchmidt, PADDING};

use super::kernel::{Weights, multiply_apart};
use crate::manifold::{Dense, Size, Vector};
use crate::scalar::Real;
use crate::scalar::registers::instructions;

const CACHE_LINE: usize = 64;

type Multiply<T> = fn((&mut [T], usize), &[T], Weights<'_, T>);

#[derive(Clone)]
pub(super) struct Root<T> {
    n: usize,
    lower: Box<[T]>,
    next: Box<[T]>,
    /// Where a noise is factored.
    spare: Box<[T]>,
    /// Room for a column to work in and those of `W`, with slack to align them.
    wide: Box<[T]>,
    /// How many columns `W` has.
    count: usize,
    multiply: Multiply<T>,
}

impl<T: Real> Root<T> {
    pub fn new<N: Size>(lower: Box<[T]>) -> Self {
        let (n, next, spare) = (N::N, lower.clone(), lower.clone());
        let length = (1 + Self::most_columns(n)) * n.next_multiple_of(PADDING) + PADDING;
        let wide = vec![T::zero(); length].into();
        Self { n, lower, next, spare, wide, count: 0, multiply: multiply_apart::<T, N> }
    }

    /// Enough for most steps. `W` is made triangular early if it would need more.
    fn most_columns(n: usize) -> usize {
        3 * n + 8
    }

    pub fn lower(&self) -> &[T] {
        &self.lower
    }

    /// `out = L × right`, for a `right` of `n` rows.
    pub fn times(&self, out: &mut [T], right: &[T], columns: usize) {
        (self.multiply)((out, self.n), &self.lower, Weights::of(right, self.n, columns));
    }

    /// Starts `W` as `[A L  B √Q]`, for `m` inputs. `q` is `Q` or its diagonal, and is spoilt.
    #[inline(never)]
    pub fn propagate(&mut self, [a, b]: [&[T]; 2], m: usize, q: &mut [T]) {
        let (n, stride) = (self.n, self.n.next_multiple_of(PADDING));
        let columns = &mut aligned(&mut self.wide)[stride..];
        (self.multiply)((columns, stride), a, Weights::of(&self.lower, n, n));
        self.count = n;
        let is_diagonal = q.len() == m;
        if !is_diagonal {
            triangle::factor(m, q);
        }
        for j in 0..m {
            if is_diagonal {
                triangle::add_multiple(self.push(), &b[j * n..], triangle::pivot(q[j]).0);
            } else {
                let column = self.push();
                (j..m).for_each(|k| triangle::add_multiple(column, &b[k * n..], q[j * m + k]));
            }
        }
    }

    /// Gives `W` the columns of the root of `scale × noise`.
    #[inline(never)]
    pub fn add(&mut self, noise: &[T], scale: T) {
        let n = self.n;
        if noise.len() == n {
            for i in (0..n).filter(|&i| !noise[i].is_exactly_zero()) {
                self.push()[i] = triangle::pivot(noise[i] * scale).0;
            }
            return;
        }
        let mut spare = std::mem::take(&mut self.spare);
        spare.iter_mut().zip(noise).for_each(|(to, &entry)| *to = entry * scale);
        triangle::factor(n, &mut spare);
        for j in (0..n).filter(|&j| !spare[j * n + j].is_exactly_zero()) {
            self.push().copy_from_slice(&spare[j * n..][..n]);
        }
        self.spare = spare;
    }

    /// A new column of `W`, all zeros.
    fn push(&mut self) -> &mut [T] {
        let (n, stride) = (self.n, self.n.next_multiple_of(PADDING));
        if self.count == Self::most_columns(n) {
            self.triangulate();
            let columns = &mut aligned(&mut self.wide)[stride..];
            (0..n)
                .for_each(|j| columns[j * stride..][..n].copy_from_slice(&self.next[j * n..][..n]));
            self.count = n;
        }
        self.count += 1;
        let column = &mut aligned(&mut self.wide)[self.count * stride..][..n];
        column.fill(T::zero());
        column
    }

    fn triangulate(&mut self) {
        let length = (1 + self.count) * self.n.next_multiple_of(PADDING);
        let columns = &mut aligned(&mut self.wide)[..length];
        T::run(instructions(), GramSchmidt { n: self.n, columns, root: &mut self.next });
    }

    /// Works out the next root, writes the diagonal of its square, and returns the sum of that.
    #[inline(never)]
    pub fn finish<N: Size>(&mut self, square: &mut [T]) -> T {
        self.triangulate();
        let mut sums: Vector<T, N> = Dense::zeros();
        for column in self.next.chunks_exact(N::N.max(1)) {
            sums.as_mut_slice().iter_mut().zip(column).for_each(|(sum, &x)| *sum += x * x);
        }
        (0..N::N).for_each(|i| square[i * (N::N + 1)] = sums[i]);
        sums.as_slice().iter().fold(T::zero(), |trace, &variance| trace + variance)
    }

    /// Takes the next root.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.lower, &mut self.next);
    }
}

/// The part that starts on a cache line, so that no register is split across two.
fn aligned<T>(room: &mut [T]) -> &mut [T] {
    let offset = room.as_ptr().align_offset(CACHE_LINE).min(PADDING);
    &mut room[offset..]
}
