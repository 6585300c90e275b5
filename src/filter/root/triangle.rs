//! The small algebra of triangular roots. It has no branch on a value, so symbols can record it.

use crate::scalar::{Real, branch};

/// The share of its variance that a measurement must keep, given the earlier ones, to count as new:
/// 16 roundings of its standard deviation.
pub(crate) fn least_share<T: Real>() -> T {
    T::rounding() * T::rounding() * T::lit(256.0)
}

/// Replaces a covariance, of which the lower triangle is read, with `L`. It may be singular, or
/// indefinite by rounding.
#[inline]
pub(crate) fn factor<T: Real>(n: usize, matrix: &mut [T]) {
    for j in 0..n {
        let (root, inverse) = pivot(matrix[j * n + j]);
        matrix[j * n..j * n + j].fill(T::zero());
        matrix[j * n + j] = root;
        for i in j + 1..n {
            let (entry, rest) = below_pivot(n, matrix[j * n + i] * inverse, matrix[i * n + i]);
            (matrix[j * n + i], matrix[i * n + i]) = (entry, rest);
            for k in j + 1..i {
                matrix[k * n + i] -= entry * matrix[j * n + k];
            }
        }
    }
}

/// The root of a variance, and its inverse. Both are zero where the variance is, or has underflowed.
#[hot]
pub(crate) fn pivot<T: Real>(variance: T) -> (T, T) {
    let is_single = T::rounding().plain() > f64::EPSILON;
    let least = T::lit(if is_single { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE });
    let root = || [variance.sqrt(), variance.sqrt().recip()];
    branch(variance.less_than(least), || [T::zero(); 2], root).into()
}

/// An entry of `L`, and what it leaves of its row's variance.
///
/// No entry may take more than is left, however small its pivot was. It takes a little less than
/// its square, which keeps the later pivots of a singular matrix above their rounding errors.
#[hot]
pub(crate) fn below_pivot<T: Real>(n: usize, entry: T, variance: T) -> (T, T) {
    let too_large = variance.less_than(entry * entry);
    let [entry] = branch(too_large, || [pivot(variance).0.copysign(entry)], || [entry]);
    (entry, variance - entry * entry * (T::one() - T::rounding() * T::lit(n as f64)))
}

#[hot]
fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b)
}

/// `sum += column × weight`, unless the weight is zero.
#[inline]
pub(super) fn add_multiple<T: Real>(sum: &mut [T], column: &[T], weight: T) {
    if !weight.is_exactly_zero() {
        sum.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += entry * weight);
    }
}

/// Adds `(C L)ᵀ` to `rows`, and writes `C Σ Cᵀ`, for `n` states and `p` outputs.
#[hot]
pub(crate) fn project<T: Real>(
    (n, p): (usize, usize),
    [root, c]: [&[T]; 2],
    rows: &mut [T],
    spread: &mut [T],
) {
    for a in 0..p {
        for i in (0..n).filter(|i| !c[i * p + a].is_exactly_zero()) {
            (0..=i).for_each(|k| rows[a * n + k] += root[k * n + i] * c[i * p + a]);
        }
        for b in 0..=a {
            spread[b * p + a] = dot(&rows[a * n..][..n], &rows[b * n..][..n]);
            spread[a * p + b] = spread[b * p + a];
        }
    }
}

/// Turns `S` into the factors that `ldl::factor` would give, by making the rows of `[C L  √R]`
/// orthogonal. `S` itself may have rounded to a singular matrix, as it does for several ranges that
/// share a vague clock. `rows` is `(C L)ᵀ`, and `noise` is `R`, which is spoilt.
#[hot]
pub(crate) fn orthogonalise<T: Real>(
    (n, p): (usize, usize),
    [rows, noise]: [&mut [T]; 2],
    factors: &mut [T],
) -> Result<(), usize> {
    factor(p, noise);
    (0..p).for_each(|b| (0..b).for_each(|a| noise.swap(a * p + b, b * p + a)));
    for b in 0..p {
        let (earlier, row) = rows[..(b + 1) * n].split_at_mut(b * n);
        let (earlier_tails, tail) = noise[..(b + 1) * p].split_at_mut(b * p);
        (0..b).for_each(|a| factors[a * p + b] = T::zero());
        // The second round takes out what the rounding of the first has left.
        for a in (0..b).chain(0..b) {
            let (other, other_tail) = (&earlier[a * n..][..n], &earlier_tails[a * p..][..p]);
            let share = (dot(row, other) + dot(tail, other_tail)) * factors[a * p + a];
            add_multiple(row, other, -share);
            add_multiple(tail, other_tail, -share);
            factors[a * p + b] += share;
        }
        let pivot = dot(row, row) + dot(tail, tail);
        if (factors[b * p + b] * least_share()).less_than(pivot).decide() == Some(false) {
            return Err(b);
        }
        factors[b * p + b] = pivot.recip();
    }
    Ok(())
}
