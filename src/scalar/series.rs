//! Functions with a removable singularity at zero, by series near it and in closed form beyond.
//!
//! Each branches on a square: the square root has no derivative at the identity.

use super::{Real, branch};

/// Series are used below this squared size. Beyond it the closed forms lose under two digits, in
/// value and in derivative.
const SEAM: f64 = 0.25;

/// Below this squared size, which covers most steps and corrections, half the terms are enough.
const TINY: f64 = 1e-3;

/// Whether a squared size is known to be tiny. A symbol is not, and takes the full series.
#[hot]
pub(crate) fn is_tiny<T: Real>(squared: T) -> bool {
    squared.less_than(T::lit(TINY)).decide() == Some(true)
}

const INVERSE_FACTORIALS: [f64; 32] = {
    let mut table = [1.0; 32];
    let (mut n, mut factorial) = (1, 1.0);
    while n < table.len() {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// `Σ coefficient(k) xᵏ` over `2 × pairs` terms. Even and odd terms run side by side, which halves
/// the chain of dependent operations.
#[hot]
fn polynomial<T: Real>(x: T, pairs: usize, coefficient: impl Fn(usize) -> f64) -> T {
    let square = x * x;
    let mut even = T::lit(coefficient(2 * pairs - 2));
    let mut odd = T::lit(coefficient(2 * pairs - 1));
    for pair in (0..pairs - 1).rev() {
        even = even * square + T::lit(coefficient(2 * pair));
        odd = odd * square + T::lit(coefficient(2 * pair + 1));
    }
    even + odd * x
}

/// The Stumpff function `cₙ(z)`, from elementary operations.
#[hot]
pub(crate) fn stumpff<T: Real>(z: T, order: usize) -> T {
    if is_tiny(z) {
        return polynomial(-z, 2, |k| INVERSE_FACTORIALS[2 * k + order]);
    }
    stumpff_wide(z, order)
}

#[inline(never)]
fn stumpff_wide<T: Real>(z: T, order: usize) -> T {
    branch(
        z.less_than(T::lit(SEAM)),
        || [polynomial(-z, 4, |k| INVERSE_FACTORIALS[2 * k + order])],
        || [stumpff_closed(z, order)],
    )[0]
}

fn stumpff_closed<T: Real>(z: T, order: usize) -> T {
    let angle = z.sqrt();
    let mut value = if order.is_multiple_of(2) { angle.cos() } else { angle.sin() / angle };
    for lower in (order % 2..order).step_by(2) {
        value = (T::lit(INVERSE_FACTORIALS[lower]) - value) / z;
    }
    value
}

/// `atan2(s, cosine) / s`, given `s²`. It has no value where `s` is zero and the cosine is not
/// positive.
#[inline]
pub(crate) fn angle_over_sine<T: Real>(sine_squared: T, cosine: T) -> T {
    branch(
        sine_squared.less_than(T::lit(0.01) * cosine * cosine.abs()),
        || {
            let secant = cosine.recip();
            [polynomial(-sine_squared * secant * secant, 5, |k| 1.0 / (2 * k + 1) as f64) * secant]
        },
        || {
            let sine = sine_squared.sqrt();
            [sine.atan2(cosine) / sine]
        },
    )[0]
}

/// `(eˣ − 1) / x`.
pub(crate) fn mean_exp<T: Real>(x: T) -> T {
    branch(
        (x * x).less_than(T::lit(SEAM)),
        || [polynomial(x, 8, |k| INVERSE_FACTORIALS[k + 1])],
        || [x.exp_m1() / x],
    )[0]
}

/// `sinh x / x`.
pub(crate) fn sinhc<T: Real>(x: T) -> T {
    branch(
        (x * x).less_than(T::lit(SEAM)),
        || [polynomial(x * x, 4, |k| INVERSE_FACTORIALS[2 * k + 1])],
        || [x.sinh() / x],
    )[0]
}

/// The `[a, b, c]` in `∫₀¹ exp(t (σ + K)) dt = a + b K + c K²`, where `K³ = −θ² K`.
#[inline]
pub(crate) fn spiral_integral<T: Real>(log_scale: T, angle_squared: T) -> [T; 3] {
    let size_squared = log_scale * log_scale + angle_squared;
    let series = |terms: usize| {
        // Horner's rule, in the algebra that K generates.
        let [mut a, mut b, mut c] = [T::lit(INVERSE_FACTORIALS[terms]), T::zero(), T::zero()];
        for &coefficient in INVERSE_FACTORIALS[1..terms].iter().rev() {
            [a, b, c] = [
                log_scale * a + T::lit(coefficient),
                log_scale * b + (a - angle_squared * c),
                log_scale * c + b,
            ];
        }
        [a, b, c]
    };
    // Dividing by σ² + θ² alone keeps this accurate when only one of the two is small.
    let closed = || {
        let (scale, a) = (log_scale.exp(), mean_exp(log_scale));
        let [c0, c1, c2] = [0, 1, 2].map(|order| angle_squared.stumpff(order));
        let b = (T::one() + scale * (log_scale * c1 - c0)) / size_squared;
        [a, b, (a + scale * (log_scale * c2 - c1)) / size_squared]
    };
    if is_tiny(size_squared) {
        return series(8);
    }
    branch(size_squared.less_than(T::lit(SEAM)), || series(17), closed)
}
