//! The arithmetic of `Σ⁺ = A Σ Aᵀ + B Q Bᵀ`, which serves the prediction and the update alike.
//!
//! All matrices are column-major, and every product is a sum of columns times single numbers.

use std::marker::PhantomData;

use seq_macro::seq;

use crate::manifold::{Dense, Size, Vector};
use crate::scalar::Real;
use crate::scalar::registers::{Kernel, Registers, instructions};

/// Up to this many rows a product is done in the time that it takes to choose its instructions.
const LARGEST_INLINED: usize = 4;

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

/// A product or the sum of two, each of some columns of `N` rows and their weights.
pub(super) struct Product<'a, T, N> {
    out: &'a mut [T],
    /// How far apart the columns of `out` are.
    stride: usize,
    /// Whether to add to `out`, or replace it.
    adds: bool,
    terms: &'a [(&'a [T], Weights<'a, T>)],
    rows: PhantomData<N>,
}

impl<T: Real, N: Size> Kernel<T> for Product<'_, T, N> {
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
    fn new(out: &'a mut [T], terms: &'a [(&'a [T], Weights<'a, T>)]) -> Self {
        Self { out, stride: N::N, adds: false, terms, rows: PhantomData }
    }

    #[hot]
    fn compute(self) {
        if const { N::N <= LARGEST_INLINED || cfg!(unoptimised) } {
            self.by_columns();
        } else {
            self.dispatch();
        }
    }

    /// A model has one copy of this for all its products.
    #[inline(never)]
    fn dispatch(self) {
        T::run(instructions(), self);
    }

    /// Sums three columns at a time, in up to four registers each. A column's last register
    /// overlaps the one before, and a last tile repeats a column, so nothing needs padding.
    #[inline(always)]
    #[allow(clippy::identity_op, reason = "the first copy that `seq!` makes adds zero")]
    fn in_tiles<R: Registers<T>>(self, simd: R) {
        let Self { out, stride, adds, terms, .. } = self;
        let panels = const { N::N.div_ceil(R::LANES).div_ceil(4) };
        let columns = terms[0].1.columns;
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
                for (left, right) in terms {
                    let Some(last) = right.rows.checked_sub(1) else { continue };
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
    fn by_columns(self) {
        // The compiler may drop the addition of −0.
        let zero = T::lit(if N::N <= LARGEST_INLINED { -0.0 } else { 0.0 });
        for column in 0..self.terms[0].1.columns {
            let out = &mut self.out[column * self.stride..];
            let mut sum: Vector<T, N> =
                if self.adds { Dense::read(out) } else { Dense::from_fn(|_, _| zero) };
            Self::add(sum.as_mut_slice(), &self.terms[0], column);
            if let Some(second) = self.terms.get(1) {
                Self::add(sum.as_mut_slice(), second, column);
            }
            sum.write(out);
        }
    }

    /// Adds one column of a product.
    #[inline(always)]
    fn add(sum: &mut [T], (left, right): &(&[T], Weights<'_, T>), column: usize) {
        // Without optimisation, a `for` would cost more than the test for zero.
        let mut k = 0;
        while k < right.rows {
            let weight = right.entries[column * right.across + k * right.down];
            if N::N <= LARGEST_INLINED || !weight.is_exactly_zero() {
                T::add_scaled(sum, &left[k * N::N..][..N::N], weight);
            }
            k += 1;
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
    Product::<T, N>::new(out, &[(left, right)]).compute();
}

/// `out += left × right`.
#[hot]
pub(super) fn add_product<T: Real, N: Size>(out: &mut [T], left: &[T], right: Weights<'_, T>) {
    Product::<T, N> { adds: true, ..Product::new(out, &[(left, right)]) }.compute();
}

/// [`multiply`], into columns that are `stride` apart.
pub(super) fn multiply_apart<T: Real, N: Size>(
    (out, stride): (&mut [T], usize),
    left: &[T],
    right: Weights<'_, T>,
) {
    Product::<T, N> { stride, ..Product::new(out, &[(left, right)]) }.compute();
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
    let (n, a, b) = (N::N, &a[..N::N * N::N], &b[..N::N * M::N]);
    let mut registers = [T::zero(); LARGEST_INLINED * LARGEST_INLINED];
    let carried = if n <= LARGEST_INLINED { &mut registers } else { scratch };
    let mut weighted: N::Matrix<T, M> = Dense::zeros();
    weigh::<T, N>(weighted.as_mut_slice(), b, q, M::N);

    // The last states often stand still, as biases do. Their block of `Σ` then stays.
    let mut moving = n;
    while const { 8 < N::N && is_dense(N::N) } && moving > 0 && stays(n, [a, b], moving - 1) {
        moving -= 1;
    }
    let map = Weights::transposed(a, (n, n), moving);
    multiply::<T, N>(carried, sigma, map);
    let first = if const { is_dense(N::N) } {
        (a, Weights::of(carried, n, moving))
    } else {
        // As `(Σ Aᵀ)ᵀ Aᵀ`, so that the weights are again the sparse factor.
        (0..n).for_each(|j| (0..j).for_each(|i| carried.swap(j * n + i, i * n + j)));
        (&*carried, map)
    };
    let noise = (b, Weights::transposed(weighted.as_slice(), (n, M::N), moving));
    Product::<T, N>::new(out, &[first, noise]).compute();
    out[moving * n..n * n].copy_from_slice(&sigma[moving * n..n * n]);
}

/// Whether a row of `[A B]` is that of `[I 0]`.
#[hot]
fn stays<T: Real>(n: usize, [a, b]: [&[T]; 2], row: usize) -> bool {
    let others =
        |matrix: &[T]| matrix.chunks_exact(n).filter(|c| !c[row].is_exactly_zero()).count();
    (a[row * (n + 1)] - T::one()).is_exactly_zero() && others(a) + others(b) == 1
}

/// The first of the `N` columns of `C` that is not zero, how many there are from it to the last such,
/// and their entries. A sensor mostly reads a few neighbouring states.
#[hot]
pub(super) fn columns_read<T: Real, N: Size>(c: &[T], rows: usize) -> (usize, usize, &[T]) {
    let (mut first, mut end) = (0, N::N);
    if const { N::N > 8 } {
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
                let terms = [(left.as_slice(), Weights::of(right.as_slice(), 4, columns))];
                let product = Product::<T, Const<N>>::new(out.as_mut_slice(), &terms);
                T::run(allowed, Product { adds, ..product });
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
            let (mut out, mut scratch) = (whole(N, N, 5), whole(N, N, 6));
            let (buffers, matrices) = ([&mut out, &mut scratch], [&a, &b, &q]);
            let (buffers, matrices) =
                (buffers.map(DMatrix::as_mut_slice), matrices.map(DMatrix::as_slice));
            propagate::<T, Const<N>, Const<2>>(buffers, sigma.as_slice(), matrices);
            let expected = &a * &sigma * a.transpose() + &b * &q * b.transpose();
            assert_eq!(
                out.lower_triangle(),
                expected.lower_triangle(),
                "{N} states, {still} still"
            );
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
