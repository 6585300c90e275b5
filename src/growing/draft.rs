//! A growing `Σ` during one call, as the equations see it.
//!
//! A second copy would double the memory and the time. So all that takes O(n) is worked out aside
//! and checked, and only then does one pass change the items' triangle in place.

use super::kernel::{add_product, turn, vectorised};
use super::pool::{Lease, Pool};
use super::storage::Packed;
use crate::filter::ldl;
use crate::filter::roles::Holder;
use crate::manifold::Size;
use crate::scalar::Real;

/// A map under which each item depends on the core and on itself alone: `A`, `B` or `Γ`.
pub(super) struct Arrow<'a, T> {
    /// The columns of the core, or of the input.
    pub tall: Lease<'a, T>,
    /// How many rows they have: the core's alone, if no item depends on them.
    pub rows: usize,
    /// Each item's own block, or nothing if all are the identity.
    pub blocks: Lease<'a, T>,
}

pub(super) struct Draft<'a, T, D> {
    pub sigma: &'a mut Packed<T, D>,
    pool: Pool<'a, T>,
    /// The coordinates that `C` has columns for: some items', and then the core's.
    pub read: &'a [usize],
    /// Those columns of `Σ`, and after a fusion of `Σ◇`.
    columns: Lease<'a, T>,
    /// The core's columns of the next covariance.
    strip: Lease<'a, T>,
    /// The arguments of [`Packed::transform_items`].
    blocks: Lease<'a, T>,
    left: Lease<'a, T>,
    right: Lease<'a, T>,
    /// What is added to each item's own block: the diagonal, or all of it.
    item_noise: Lease<'a, T>,
}

impl<'a, T: Real, D: Size> Draft<'a, T, D> {
    pub fn new(sigma: &'a mut Packed<T, D>, pool: Pool<'a, T>, read: &'a [usize]) -> Self {
        let mut columns = pool.with_room(sigma.size * read.len());
        for &column in read {
            columns.entries.extend((0..sigma.size).map(|row| sigma.entry(row, column)));
        }
        let [strip, blocks, left, right, item_noise] = [0; 5].map(|room| pool.with_room(room));
        Self { sigma, pool, read, columns, strip, blocks, left, right, item_noise }
    }

    /// Adds `scale × noise` to each item's block of the next covariance.
    pub fn add_to_items(&mut self, noise: &[T], scale: T) {
        self.item_noise = self.pool.zeros(D::N * D::N);
        add_square(&mut self.item_noise, (D::N, D::N), noise, scale);
    }

    /// Makes the next covariance `Σ`. If it would not be finite, this gives a coordinate to blame.
    pub fn commit(mut self) -> Result<(), usize> {
        let (core, n) = (self.sigma.core, self.sigma.size);
        if !(self.bound() * T::lit(4.0)).is_finite() {
            let size =
                |&i: &usize| self.strip.iter().skip(i).step_by(n).map(|x| x.plain().abs()).sum();
            let own = |i: &usize| self.sigma.entry(*i, *i).plain();
            let worst = (0..n).map(|i| (f64::abs(size(&i)) + own(&i), i)).rev();
            return Err(worst.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).map_or(0, |(_, i)| i));
        }
        for (&column, fused) in self.read.iter().zip(self.columns.chunks(n)) {
            if column >= core {
                (core..n).for_each(|row| self.sigma.set(row, column, fused[row]));
            }
        }
        self.sigma.transform_items(&self.blocks, (&self.left, &self.right));
        for first in (core..n).step_by(D::N).filter(|_| !self.item_noise.is_empty()) {
            for (i, j) in (0..D::N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let sum = self.sigma.entry(first + i, first + j) + self.item_noise[j * D::N + i];
                self.sigma.set(first + i, first + j, sum);
            }
        }
        for k in 0..core {
            self.strip[k * n + k] = self.strip[k * n + k].max(T::zero());
            (0..k).for_each(|j| self.strip[k * n + j] = self.strip[j * n + k]);
        }
        std::mem::swap(&mut self.sigma.strip, &mut self.strip.entries);
        Ok(())
    }

    /// No entry of the next covariance is larger, unless it is an item's that does not change.
    fn bound(&self) -> T {
        let (core, n) = (self.sigma.core, self.sigma.size);
        let mut bound = total(&self.strip) + total(&self.columns) + total(&self.item_noise);
        if self.blocks.len() + self.left.len() + self.item_noise.len() > 0 {
            let items = (core..n).fold(bound, |sum, i| sum + self.sigma.entry(i, i));
            bound += items * (T::one() + total(&self.blocks)).powi(2);
        }
        let pairs = self.left.chunks(n).zip(self.right.chunks(n));
        pairs.fold(bound, |sum, (left, right)| sum + total(left) * total(right))
    }

    /// Makes room for `rank` columns of `L` and of `R`.
    fn reserve(&mut self, rank: usize) {
        [self.left, self.right] = [rank * self.sigma.size; 2].map(|room| self.pool.with_room(room));
    }

    /// Adds `l rᵀ` to the items' part, unless it is zero there.
    fn add_outer(&mut self, left: &[T], right: &[T]) {
        let reaches_items = |column: &[T]| column[self.sigma.core..].iter().any(|x| !x.is_zero());
        if reaches_items(left) && reaches_items(right) {
            self.left.entries.extend_from_slice(left);
            self.right.entries.extend_from_slice(right);
        }
    }

    /// Starts the next covariance as `M Σ Mᵀ`, given the core's columns of `Σ`.
    ///
    /// With `M = [G 0; T D]` and `Z = M Σ[:, core]`, the core's columns become `Z Gᵀ`, and the
    /// items' part becomes `D P Dᵀ + Z Tᵀ + T (D Σ[items, core])ᵀ`.
    fn transform(&mut self, strip: &[T], map: &Arrow<'_, T>) {
        let (core, n) = (self.sigma.core, self.sigma.size);
        let mut turned = self.pool.copy(strip);
        for column in
            turned.chunks_mut(n).chain(self.left.chunks_mut(n)).chain(self.right.chunks_mut(n))
        {
            column[..core].fill(T::zero());
            turn::<T, D>(&mut column[core..], &map.blocks);
        }
        let mut z = turned.clone();
        add_product((&mut z, n), (&map.tall, map.rows), |k, j| strip[j * n + k]);
        self.strip = self.pool.zeros(n * core);
        add_product((&mut self.strip, n), (&z, n), |k, j| map.tall[k * map.rows + j]);
        for ((tall, z), turned) in map.tall.chunks(map.rows).zip(z.chunks(n)).zip(turned.chunks(n))
        {
            self.add_outer(z, tall);
            self.add_outer(tall, turned);
        }
        self.blocks = self.pool.copy(&map.blocks);
    }

    /// `columns × Cᵀ`.
    fn times_transposed(&self, columns: &[T], c: &[T]) -> Lease<'a, T> {
        let (n, p) = (self.sigma.size, c.len() / self.read.len());
        let mut product = self.pool.zeros(n * p);
        add_product((&mut product, n), (columns, n), |k, j| c[k * p + j]);
        product
    }
}

/// The sum of the sizes of some entries. NaN and infinity survive it.
fn total<T: Real>(entries: &[T]) -> T {
    // Several sums at once, which the compiler can keep in one register.
    let mut sums = [T::zero(); 8];
    let (runs, rest) = entries.as_chunks::<8>();
    runs.iter().for_each(|run| (0..8).for_each(|i| sums[i] += run[i].abs()));
    sums.iter().chain(rest).fold(T::zero(), |sum, entry| sum + entry.abs())
}

/// Adds `scale × noise`, which is a diagonal or a square, to the top of a matrix of `rows` rows.
fn add_square<T: Real>(matrix: &mut [T], (rows, side): (usize, usize), noise: &[T], scale: T) {
    for (i, &entry) in noise.iter().enumerate() {
        let (row, column) = if noise.len() == side { (i, i) } else { (i % side, i / side) };
        matrix[column * rows + row] += entry * scale;
    }
}

impl<'a, T: Real, D: Size> Holder for Draft<'a, T, D> {
    type Scalar = T;
    type Map = Arrow<'a, T>;
    /// Of the input or of the core: the diagonal, or the whole matrix.
    type Noise = [T];
    type Output<P: Size> = Lease<'a, T>;
    type Gain<P: Size> = Lease<'a, T>;
    type Mean = Lease<'a, T>;

    fn variance(&self, coordinate: usize) -> T {
        self.sigma.entry(coordinate, coordinate)
    }

    fn propagate<M: Size>(&mut self, a: &Self::Map, b: &Self::Map, q: &[T]) {
        let (core, n, rows) = (self.sigma.core, self.sigma.size, b.rows);
        self.reserve(if rows > core { 2 * core + M::N } else { 0 });
        self.transform(&self.pool.copy(&self.sigma.strip), a);
        let (mut noise, mut weighted) =
            (self.pool.zeros(M::N * M::N), self.pool.zeros(b.tall.len()));
        add_square(&mut noise, (M::N, M::N), q, T::one());
        add_product((&mut weighted, rows), (&b.tall, rows), |k, j| noise[j * M::N + k]);
        add_product((&mut self.strip, n), (&weighted, rows), |k, j| b.tall[k * rows + j]);
        weighted.chunks(rows).zip(b.tall.chunks(rows)).for_each(|(l, r)| self.add_outer(l, r));
    }

    fn add(&mut self, noise: &[T], scale: T) {
        add_square(&mut self.strip, (self.sigma.size, self.sigma.core), noise, scale);
    }

    fn project<P: Size>(&self, c: &Lease<'a, T>, spread: &mut [T]) -> Lease<'a, T> {
        let (cross, n, p) =
            (self.times_transposed(&self.columns, c), self.sigma.size, spread.len().isqrt());
        spread.fill(T::zero());
        add_product((spread, p), (c, p), |k, j| cross[j * n + self.read[k]]);
        cross
    }

    fn divide<P: Size>(&self, cross: &mut Lease<'a, T>, factors: &[T]) {
        vectorised(
            #[inline(always)]
            || ldl::divide(factors.len().isqrt(), factors, self.sigma.size, cross),
        );
    }

    fn mean<P: Size>(&self, k: &Lease<'a, T>, residual: &[T]) -> Lease<'a, T> {
        let (n, mut mean) = (self.sigma.size, self.pool.zeros(self.sigma.size));
        add_product((&mut mean, n), (k, n), |i, _| residual[i]);
        mean
    }

    /// The columns that the sensor reads take Joseph's form, as `M + (K R − M Cᵀ) Kᵀ` with
    /// `M = Σ − K C Σ`. On the rest `I − K C` has the identity's columns, and `M` is as accurate.
    fn fuse<P: Size>(
        &mut self,
        k: &Lease<'a, T>,
        c: &Lease<'a, T>,
        r: &[T],
        reset: &mut Self::Map,
    ) {
        let (core, n, p, read) = (self.sigma.core, self.sigma.size, r.len().isqrt(), self.read);
        let mut cross = self.times_transposed(&self.columns, c);
        cross.iter_mut().for_each(|entry| *entry = -*entry);
        add_product((&mut self.columns, n), (k, n), |i, j| cross[i * n + read[j]]);
        let mut error = self.times_transposed(&self.columns, c);
        add_product((&mut error, n), (k, n), |i, j| -r[j * p + i]);
        add_product((&mut self.columns, n), (&error, n), |i, j| -k[i * n + read[j]]);

        self.reserve(p + 2 * core);
        let mut gain = k.clone();
        for (gain, cross) in gain.chunks_mut(n).zip(cross.chunks_mut(n)) {
            read.iter().for_each(|&row| (gain[row], cross[row]) = (T::zero(), T::zero()));
            self.add_outer(gain, cross);
        }
        self.transform(&self.pool.copy(&self.columns[(read.len() - core) * n..]), reset);
    }
}
