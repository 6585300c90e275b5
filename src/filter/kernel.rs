//! The arithmetic of `Σ⁺ = A Σ Aᵀ + B Q Bᵀ`, which serves the prediction and the update alike.
//!
//! All matrices are column-major, and every product is a sum of columns times single numbers.

use std::marker::PhantomData;

use seq_macro::seq;

use crate::manifold::{Dense, Size, Vector};
use crate::scalar::Real;
use crate::scalar::registers::{Kernel, Registers, instructions, run_portably};

/// Up to this many rows a product is done in the time that it takes to choose its instructions.
const LARGEST_INLINED: usize = 4;

/// Up to this many rows the zeros are not worth looking for, and a thin product is not worth a call.
const FEW: usize = if cfg!(unoptimised) { LARGEST_INLINED } else { 8 };

/// Whether with so many rows it is quicker to multiply by a zero than to look for one. Without
/// optimisation it seldom is, since each use of a register is then a call.
const fn is_dense(rows: usize) -> bool {
    rows <= if cfg!(unoptimised) { LARGEST_INLINED } else { 24 }
}

/// The right-hand factor of a product, as a view of a matrix.
#[derive(Clone, Copy)]
pub(super) struct Weights<'a, T> {
    entries: &'a [T],
    rows: usize,
    columns: usize,
    /// How far it is to the next row, and to the next column.
    down: usize,
    across: usize,
}

impl<'a, T> Weights<'a, T> {
    #[hot]
    pub fn of(entries: &'a [T], rows: usize, columns: usize) -> Self {
        Self { entries, rows, columns, down: 1, across: rows }
    }

    /// The transpose of the first `used` rows of a matrix.
    #[hot]
    pub fn transposed(entries: &'a [T], (rows, columns): (usize, usize), used: usize) -> Self {
        Self { entries, rows: columns, columns: used, down: rows, across: 1 }
    }
}

/// Runs work on `N` rows in the widest registers. It is lent, since a copy of it would stall.
#[hot]
fn compute<T: Real, N: Size>(work: impl Kernel<T>) {
    /// A model has one copy of this for each kind of work.
    #[inline(never)]
    fn dispatch<T: Real>(work: impl Kernel<T>) {
        T::run(instructions(), work);
    }
    if const { N::N <= LARGEST_INLINED || cfg!(unoptimised) } {
        run_portably(work);
    } else {
        dispatch(work);
    }
}

/// The product of some columns of `N` rows and their weights.
struct Product<'a, T, N> {
    out: &'a mut [T],
    /// How far apart the columns of `out` are.
    stride: usize,
    /// Whether to add to `out`, or replace it.
    adds: bool,
    left: &'a [T],
    right: Weights<'a, T>,
    rows: PhantomData<N>,
}

impl<T: Real, N: Size> Kernel<T> for &mut Product<'_, T, N> {
    const MOST_LANES: usize = N::N;

    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        if const { LARGEST_INLINED < N::N && is_dense(N::N) } {
            self.in_tiles(registers);
        } else {
            self.by_columns();
        }
    }
}

impl<'a, T: Real, N: Size> Product<'a, T, N> {
    #[hot]
    fn new(out: &'a mut [T], left: &'a [T], right: Weights<'a, T>) -> Self {
        Self { out, stride: N::N, adds: false, left, right, rows: PhantomData }
    }

    #[hot]
    fn compute(&mut self) {
        if const { N::N <= FEW } { self.by_columns() } else { compute::<T, N>(self) }
    }

    /// Sums three columns at a time, in up to four registers each. A column's last register
    /// overlaps the one before, and a last tile repeats a column, so nothing needs padding.
    #[inline(always)]
    #[allow(clippy::identity_op, reason = "the first copy that `seq!` makes adds zero")]
    fn in_tiles<R: Registers<T>>(&mut self, simd: R) {
        let Self { ref mut out, stride, adds, left, right, .. } = *self;
        let panels = const { N::N.div_ceil(R::LANES).div_ceil(4) };
        let columns = right.columns;
        let zero = simd.splat(T::zero());
        for tile in 0..columns.div_ceil(3) {
            let column = seq!(J in 0..3 { [#((3 * tile + J).min(columns - 1),)*] });
            for panel in 0..panels {
                let first = panel * const { height(N::N, R::LANES) };
                let row = seq!(I in 0..4 { [#(((first + I) * R::LANES).min(N::N - R::LANES),)*] });
                let mut sums = [[zero; 4]; 3];
                macro_rules! each_sum {
                    (|$i:ident, $j:ident| $before:stmt; $work:expr) => {
                        seq!(I in 0..4 {
                            if const { I < height(N::N, R::LANES) } {
                                let $i = I;
                                $before;
                                seq!(J in 0..3 { let $j = J; $work; });
                            }
                        });
                    };
                }
                if adds {
                    each_sum!(|i, j| let at = row[i]; {
                        sums[j][i] = simd.load(&out[column[j] * stride..][..N::N], at)
                    });
                }
                if let Some(last) = right.rows.checked_sub(1) {
                    let span = last * right.down + 1;
                    let weights = seq!(J in 0..3 {
                        [#(&right.entries[column[J] * right.across..][..span],)*]
                    });
                    let mut at = 0;
                    for source in left[..right.rows * N::N].chunks_exact(N::N) {
                        let weight = seq!(J in 0..3 { [#(simd.splat(weights[J][at]),)*] });
                        each_sum!(|i, j| let part = simd.load(source, row[i]); {
                            sums[j][i] = simd.mul_add(part, weight[j], sums[j][i])
                        });
                        at += right.down;
                    }
                }
                each_sum!(|i, j| let at = row[i]; {
                    simd.store(&mut out[column[j] * stride..][..N::N], at, sums[j][i])
                });
            }
        }
    }

    /// For the largest, the zero blocks of `A`, `C` and `Γ` cost nothing here, and nothing is assumed
    /// about where they are: a step that leaves `n` landmarks alone takes `O(n²)`. For the smallest,
    /// the loops unroll.
    #[inline(always)]
    fn by_columns(&mut self) {
        let Self { ref mut out, stride, adds, left, right, .. } = *self;
        // The compiler may drop the addition of −0.
        let zero = T::lit(if N::N <= FEW { -0.0 } else { 0.0 });
        for column in 0..right.columns {
            let out = &mut out[column * stride..];
            let mut sum: Vector<T, N> =
                if adds { Dense::read(out) } else { Dense::from_fn(|_, _| zero) };
            // Without optimisation, a `for` would cost more than the test for zero.
            let (entries, mut k) = (sum.as_mut_slice(), 0);
            while k < right.rows {
                let weight = right.entries[column * right.across + k * right.down];
                if N::N <= FEW || !weight.is_exactly_zero() {
                    T::add_scaled(entries, &left[k * N::N..][..N::N], weight);
                }
                k += 1;
            }
            sum.write(out);
        }
    }
}

/// How many registers of a column are summed at once. The panels are about equal, so that the two
/// registers that overlap are in the same one.
const fn height(rows: usize, lanes: usize) -> usize {
    let registers = rows.div_ceil(lanes);
    if rows == 0 { 0 } else { registers.div_ceil(registers.div_ceil(4)) }
}

/// `out = left × right`, where both have `N` rows.
#[hot]
pub(super) fn multiply<T: Real, N: Size>(out: &mut [T], left: &[T], right: Weights<'_, T>) {
    Product::<T, N>::new(out, left, right).compute();
}

/// `out += left × right`.
#[hot]
pub(super) fn add_product<T: Real, N: Size>(out: &mut [T], left: &[T], right: Weights<'_, T>) {
    Product::<T, N> { adds: true, ..Product::new(out, left, right) }.compute();
}

/// [`multiply`], into columns that are `stride` apart.
pub(super) fn multiply_apart<T: Real, N: Size>(
    (out, stride): (&mut [T], usize),
    left: &[T],
    right: Weights<'_, T>,
) {
    compute::<T, N>(&mut Product::<T, N> { stride, ..Product::new(out, left, right) });
}

/// `out = B Q`, for `N` rows and `m` columns. `noise` is `Q`, or its diagonal.
#[hot]
fn weigh<T: Real, N: Size>(out: &mut [T], b: &[T], noise: &[T], m: usize) {
    if noise.len() != m {
        return multiply::<T, N>(out, b, Weights::of(noise, m, m));
    }
    for (column, &variance) in noise.iter().enumerate() {
        let (out, b) = (&mut out[column * N::N..][..N::N], &b[column * N::N..][..N::N]);
        for row in 0..N::N {
            out[row] = b[row] * variance;
        }
    }
}

/// `out = M Σ Mᵀ`, where `sigma` may be a diagonal alone.
#[inline(never)]
pub(super) fn congruence<T: Real, N: Size>([out, scratch]: [&mut [T]; 2], map: &[T], sigma: &[T]) {
    weigh::<T, N>(scratch, map, sigma, N::N);
    multiply::<T, N>(out, scratch, Weights::transposed(map, (N::N, N::N), N::N));
}

/// Writes at least the lower triangle of `A Σ Aᵀ + B Q Bᵀ`, for `N` states and `M` inputs. `q` is
/// `Q`, or its diagonal.
#[hot]
pub(super) fn propagate<T: Real, N: Size, M: Size>(
    [out, scratch]: [&mut [T]; 2],
    sigma: &[T],
    [a, b, q]: [&[T]; 3],
) {
    let mut weighted: N::Matrix<T, M> = Dense::zeros();
    let (b, weighted) = (&b[..N::N * M::N], weighted.as_mut_slice());
    weigh::<T, N>(weighted, b, q, M::N);
    let (matrices, rows) = ([sigma, a, b, weighted], PhantomData::<N>);
    compute::<T, N>(&mut Propagation { out, scratch, matrices, rows });
}

/// The products of [`propagate`]. They are compiled together, so that their shapes are constants.
struct Propagation<'a, T, N> {
    out: &'a mut [T],
    scratch: &'a mut [T],
    /// `Σ`, `A`, `B` and `B Q`.
    matrices: [&'a [T]; 4],
    rows: PhantomData<N>,
}

impl<T: Real, N: Size> Kernel<T> for &mut Propagation<'_, T, N> {
    const MOST_LANES: usize = N::N;

    #[inline(always)]
    fn run<R: Registers<T>>(self, simd: R) {
        let (n, [sigma, a, b, weighted]) = (N::N, self.matrices);
        let (sigma, a, out) = (&sigma[..n * n], &a[..n * n], &mut self.out[..n * n]);
        let mut registers = [T::zero(); LARGEST_INLINED * LARGEST_INLINED];
        let carried = if n <= LARGEST_INLINED { &mut registers } else { &mut *self.scratch };
        let (carried, inputs) = (&mut carried[..n * n], b.len() / n.max(1));

        // The last states often stand still, as biases do. Their block of `Σ` then stays.
        let moving =
            if const { FEW < N::N && is_dense(N::N) } { moving_rows::<T, N>(a, b) } else { n };
        let map = Weights::transposed(a, (n, n), moving);
        Product::<T, N>::new(carried, sigma, map).run(simd);
        if const { is_dense(N::N) } {
            Product::<T, N>::new(out, a, Weights::of(carried, n, moving)).run(simd);
        } else {
            // As `(Σ Aᵀ)ᵀ Aᵀ`, so that the weights are again the sparse factor.
            (0..n).for_each(|j| (0..j).for_each(|i| carried.swap(j * n + i, i * n + j)));
            Product::<T, N>::new(out, carried, map).run(simd);
        }
        let noise = Weights::transposed(weighted, (n, inputs), moving);
        Product::<T, N> { adds: true, ..Product::new(out, b, noise) }.run(simd);
        out[moving * n..].copy_from_slice(&sigma[moving * n..]);
    }
}

/// How many rows of `[A B]` come before the last ones that are those of `[I 0]`.
#[inline(always)]
fn moving_rows<T: Real, N: Size>(a: &[T], b: &[T]) -> usize {
    let is_one = |row: usize| (a[row * (N::N + 1)] - T::one()).is_exactly_zero();
    if !is_one(N::N - 1) {
        return N::N;
    }
    // Counted in floats, a whole register at a time.
    let mut counts: Vector<f64, N> = Dense::zeros();
    for matrix in [a, b] {
        for column in matrix.chunks_exact(N::N) {
            for (count, entry) in counts.as_mut_slice().iter_mut().zip(column) {
                *count += if entry.is_exactly_zero() { 0.0 } else { 1.0 };
            }
        }
    }
    (0..N::N).rfind(|&row| counts[row] != 1.0 || !is_one(row)).map_or(0, |row| row + 1)
}

/// The first of the `N` columns of `C` that is not zero, how many there are from it to the last such,
/// and their entries. A sensor mostly reads a few neighbouring states.
#[hot]
pub(super) fn columns_read<T: Real, N: Size>(c: &[T], rows: usize) -> (usize, usize, &[T]) {
    let (mut first, mut end) = (0, N::N);
    if const { FEW < N::N } {
        let is_zero = |j: usize| c[j * rows..][..rows].iter().all(T::is_exactly_zero);
        while first < end && is_zero(first) {
            first += 1;
        }
        while first < end && is_zero(end - 1) {
            end -= 1;
        }
    }
    (first, end - first, &c[first * rows..end * rows])
}

#[cfg(test)]
mod tests {
    use nalgebra::{Const, DMatrix};

    use super::*;

    /// Small whole numbers, whose sums and products are exact whether or not they are fused.
    fn whole<T: Real>(rows: usize, columns: usize, seed: usize) -> DMatrix<T> {
        DMatrix::from_fn(rows, columns, |i, j| {
            T::lit(((seed + i * i + 3 * i * j + j) % 7) as f64 - 3.0)
        })
    }

    fn is_exact<T: Real, const N: usize>() {
        for allowed in crate::scalar::registers::every_choice() {
            for (columns, adds) in [(1, false), (5, true), (N, true)] {
                let (left, right, start) =
                    (whole(N, 4, 1), whole(4, columns, 2), whole(N, columns, 3));
                let mut out: DMatrix<T> = start.clone();
                let weights = Weights::of(right.as_slice(), 4, columns);
                let product =
                    Product::<T, Const<N>>::new(out.as_mut_slice(), left.as_slice(), weights);
                T::run(allowed, &mut Product { adds, ..product });
                let expected = if adds { &left * &right + start } else { &left * &right };
                assert_eq!(out, expected, "{N} rows, {allowed:?}");
            }
        }
        for still in [0, N / 2, N] {
            let (root, mut a, mut b) = (whole::<T>(N, N, 1), whole(N, N, 2), whole(N, 2, 3));
            for row in N - still..N {
                a.row_mut(row).fill(T::zero());
                b.row_mut(row).fill(T::zero());
                a[(row, row)] = T::one();
            }
            let (sigma, q) =
                (&root * root.transpose(), whole::<T>(2, 2, 4) * whole::<T>(2, 2, 4).transpose());
            let (weighted, expected) =
                (&b * &q, &a * &sigma * a.transpose() + &b * &q * b.transpose());
            for allowed in crate::scalar::registers::every_choice() {
                let (mut out, mut scratch) = (whole(N, N, 5), whole(N, N, 6));
                let mut work = Propagation::<T, Const<N>> {
                    out: out.as_mut_slice(),
                    scratch: scratch.as_mut_slice(),
                    matrices: [&sigma, &a, &b, &weighted].map(DMatrix::as_slice),
                    rows: PhantomData,
                };
                T::run(allowed, &mut work);
                let case = format!("{N} states, {still} still, {allowed:?}");
                assert_eq!(out.lower_triangle(), expected.lower_triangle(), "{case}");
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_textbook_result() {
        is_exact::<f64, 3>();
        is_exact::<f64, 7>();
        is_exact::<f64, 17>();
        is_exact::<f64, 25>();
        is_exact::<f32, 17>();
    }
}
