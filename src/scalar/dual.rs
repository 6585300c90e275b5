//! Forward-mode dual numbers.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_dual::DualNum;

use super::operand::Operand;
use super::watch::{self, Purpose, Seen};
use super::{Binary, Condition, Elementary, Lanes, Real, Scalar, Unary, impl_real_field};

/// A value with its derivatives in `W` directions.
///
/// The value is always the one that `T` alone would give. The slopes of the elementary functions
/// are `num-dual`'s, mended where it panics or gives NaN for a derivative that exists.
pub type Dual<T, const W: usize> = Dual_convert_f64_with_cast_or_lit<T, W>;

/// When a sensor mixes in a plain `f64`, the error is about nalgebra's operators, and this name is
/// the only part of it that we write. So the name gives the way out.
#[allow(non_camel_case_types)]
#[derive(Clone, Copy, Debug)]
pub struct Dual_convert_f64_with_cast_or_lit<T, const W: usize> {
    pub(crate) value: T,
    pub(crate) slopes: Lanes<T, W>,
    /// Whether it was made from a variable. The slopes cannot tell: those of `x²` vanish at zero.
    /// Where nothing is compared, the compiler drops it.
    moves: bool,
}

impl<T: Real, const W: usize> Dual<T, W> {
    #[hot]
    pub(crate) fn new(value: T, slopes: Lanes<T, W>) -> Self {
        Self { value, slopes, moves: true }
    }

    #[hot]
    pub(crate) fn constant(value: T) -> Self {
        Self { value, slopes: Lanes::zero(), moves: false }
    }

    /// The result of an operation on this and `other`.
    #[hot]
    fn joined(self, other: Self, value: T, slopes: Lanes<T, W>) -> Self {
        Self { value, slopes, moves: self.moves | other.moves }
    }

    /// The same, for a function whose slope has the factor `steepness`, which may not be finite.
    #[hot]
    fn through(self, other: Self, value: T, slopes: Lanes<T, W>, steepness: T) -> Self {
        if steepness.known().is_some_and(|steepness| (steepness * 0.0).is_nan()) {
            std::hint::cold_path();
            return self.joined(other, value, Self::singular([self, other], value, slopes));
        }
        self.joined(other, value, slopes)
    }

    /// The slopes at a point where a function has none. A constant stays one. It is inlined, since a
    /// call would move the slopes of the usual path out of their registers.
    #[hot]
    fn singular([a, b]: [Self; 2], value: T, mut slopes: Lanes<T, W>) -> Lanes<T, W> {
        let arguments = [a, b].map(|argument| argument.value.known().unwrap_or(f64::NAN));
        let spares_still_lanes = !(a.moves | b.moves)
            || value.known().is_some_and(f64::is_finite)
                && watch::singular(arguments, &(a.slopes + b.slopes).known());
        for lane in 0..W {
            let is_still = a.slopes.0[lane].is_exactly_zero() & b.slopes.0[lane].is_exactly_zero();
            slopes.0[lane] = if spares_still_lanes & is_still { T::zero() } else { slopes.0[lane] };
        }
        slopes
    }

    #[hot]
    fn compared(self, other: Self, purpose: Purpose) {
        if self.moves | other.moves {
            let (first, second) = if self.moves { (self, other) } else { (other, self) };
            if let (Some(value), Some(threshold)) = (first.value.known(), second.value.known()) {
                let slopes = (first.slopes - second.slopes).known();
                watch::compared([value, threshold], &slopes, purpose, T::PRECISION);
            }
        }
    }

    #[hot]
    fn rounded(self) {
        watch::mark(Seen::ROUNDS);
        if self.moves {
            watch::mark(Seen::WRAPS);
        }
    }
}

impl<T: Real> Dual<T, 1> {
    /// Zero, changing at the given rate.
    #[hot]
    pub(crate) fn moving(rate: T) -> Self {
        Self::new(T::zero(), Lanes([rate]))
    }
}

impl<T: Real, const W: usize> Real for Dual<T, W> {
    #[hot]
    fn lit(value: f64) -> Self {
        Self::constant(T::lit(value))
    }
}

impl<T: Real, const W: usize> Scalar for Dual<T, W> {
    const PRECISION: f64 = T::PRECISION;

    #[hot]
    fn rounding() -> Self {
        Self::constant(T::rounding())
    }

    #[hot]
    fn plain(self) -> f64 {
        self.value.plain()
    }

    #[hot]
    fn known(self) -> Option<f64> {
        self.value.known()
    }

    #[hot]
    fn is_exactly_zero(&self) -> bool {
        self.value.is_exactly_zero() && self.slopes.0.iter().all(T::is_exactly_zero)
    }

    #[hot]
    fn notice(condition: Condition<Self>, purpose: Purpose) {
        condition.lower.compared(condition.upper, purpose);
    }

    #[hot]
    fn decide(condition: Condition<Self>) -> Option<bool> {
        condition.lower.value.less_than(condition.upper.value).decide()
    }

    #[hot]
    fn choose(condition: Condition<Self>, if_true: Self, if_false: Self) -> Self {
        let condition = condition.lower.value.less_than(condition.upper.value);
        let slopes = if_true.slopes.zip(if_false.slopes, |a, b| condition.choose(a, b));
        if_true.joined(if_false, condition.choose(if_true.value, if_false.value), slopes)
    }

    #[hot]
    fn stumpff(self, order: usize) -> Self {
        // 2 cₙ′ = n cₙ₊₂ − cₙ₊₁
        let mut slope = self.value.stumpff(order + 1) * T::lit(-0.5);
        if order > 0 {
            slope += self.value.stumpff(order + 2) * T::lit(0.5 * order as f64);
        }
        self.joined(self, self.value.stumpff(order), self.slopes * slope)
    }

    #[hot]
    fn drift_correction(self) -> Option<Self> {
        self.value.drift_correction().map(Self::constant)
    }
}

#[hot]
fn sign<T: Real>(x: T) -> T {
    T::one().copysign(x)
}

/// `value`, or zero where `factor` is: a product whose other part may be infinite or undefined.
#[hot]
fn unless_zero<T: Real>(factor: T, value: T) -> T {
    T::zero().less_than(factor.abs()).choose(value, factor * T::zero())
}

impl<T: Real, const W: usize> Elementary for Dual<T, W> {
    #[hot]
    fn unary(self, function: Unary) -> Self {
        let value = function.of(self.value);
        let x = num_dual::Dual::new(Operand(self.value), Operand(T::one()));
        let slope = match function {
            Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc => {
                self.rounded();
                return self.joined(self, value, Lanes::zero());
            }
            Unary::Abs => sign(self.value),
            // `num-dual` divides sinh by cosh, and both overflow.
            Unary::Tanh => self.value.cosh().recip().powi(2),
            // `num-dual` divides twice, and norms are everywhere.
            Unary::Sqrt => T::lit(0.5) / value,
            Unary::Cbrt => x.cbrt().eps.0,
            Unary::Exp => x.exp().eps.0,
            Unary::Exp2 => x.exp2().eps.0,
            Unary::ExpM1 => x.exp_m1().eps.0,
            Unary::Ln => x.ln().eps.0,
            Unary::Ln1p => x.ln_1p().eps.0,
            Unary::Log2 => x.log2().eps.0,
            Unary::Log10 => x.log10().eps.0,
            Unary::Sin => x.sin().eps.0,
            Unary::Cos => x.cos().eps.0,
            Unary::Tan => x.tan().eps.0,
            Unary::Asin => x.asin().eps.0,
            Unary::Acos => x.acos().eps.0,
            Unary::Atan => x.atan().eps.0,
            Unary::Sinh => x.sinh().eps.0,
            Unary::Cosh => x.cosh().eps.0,
            Unary::Asinh => x.asinh().eps.0,
            Unary::Acosh => x.acosh().eps.0,
            Unary::Atanh => x.atanh().eps.0,
        };
        match function {
            Unary::Abs | Unary::Sin | Unary::Cos | Unary::Atan | Unary::Tanh | Unary::Asinh => {
                self.joined(self, value, self.slopes * slope)
            }
            _ => self.through(self, value, self.slopes * slope, slope),
        }
    }

    #[inline]
    fn binary(self, function: Binary, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let mut value = function.of(a, b);
        let (slopes, steepness) = match function {
            Binary::Atan2 => {
                if (self.moves | other.moves) && watch::took_angle() {
                    value += T::two_pi();
                }
                let factor = (a * a + b * b).recip();
                ((self.slopes * b - other.slopes * a) * factor, factor)
            }
            Binary::Hypot => (self.slopes * (a / value) + other.slopes * (b / value), a / value),
            Binary::Rem => {
                self.rounded();
                (self.slopes - other.slopes * ((a - value) / b).round(), T::one())
            }
            Binary::Copysign => (self.slopes * (sign(a) * sign(b)), T::one()),
            Binary::Powf => {
                let by_base = unless_zero(b, b * a.powf(b - T::one()));
                let by_exponent = unless_zero(value, value * a.ln());
                // A constant exponent must not meet the logarithm of a negative base.
                let slopes = self.slopes.zip(other.slopes, |base, exponent| {
                    base * by_base + unless_zero(exponent, exponent * by_exponent)
                });
                (slopes, by_base)
            }
        };
        self.through(other, value, slopes, steepness)
    }

    /// A zero that has a slope is no zero: a product with it must not be skipped. But a model may
    /// ask in order not to divide by it, so in a model it is an `==` like any other, and is mended.
    #[hot]
    fn vanishes(&self) -> bool {
        if self.moves && watch::is_watching() {
            return *self == Self::lit(0.0);
        }
        self.value.is_zero() && self.is_exactly_zero()
    }

    fn largest() -> Option<Self> {
        T::max_value().map(Self::constant)
    }

    fn all_finite(&self) -> bool {
        self.value.is_finite() && self.slopes.0.iter().all(T::is_finite)
    }
}

impl<T: Real, const W: usize> Add for Dual<T, W> {
    type Output = Self;

    #[hot]
    fn add(self, other: Self) -> Self {
        self.joined(other, self.value + other.value, self.slopes + other.slopes)
    }
}

impl<T: Real, const W: usize> Sub for Dual<T, W> {
    type Output = Self;

    #[hot]
    fn sub(self, other: Self) -> Self {
        self.joined(other, self.value - other.value, self.slopes - other.slopes)
    }
}

impl<T: Real, const W: usize> Mul for Dual<T, W> {
    type Output = Self;

    #[hot]
    fn mul(self, other: Self) -> Self {
        let slopes = self.slopes.combined(other.value, other.slopes, self.value);
        self.joined(other, self.value * other.value, slopes)
    }
}

impl<T: Real, const W: usize> Div for Dual<T, W> {
    type Output = Self;

    #[hot]
    fn div(self, other: Self) -> Self {
        if other.moves
            && let Some(divisor) = other.value.known()
        {
            watch::divided_by(divisor);
        }
        let value = self.value / other.value;
        self.joined(other, value, (self.slopes - other.slopes * value) * other.value.recip())
    }
}

impl<T: Real, const W: usize> Neg for Dual<T, W> {
    type Output = Self;

    #[hot]
    fn neg(self) -> Self {
        self.joined(self, -self.value, -self.slopes)
    }
}

impl<T: Real, const W: usize> PartialEq for Dual<T, W> {
    #[hot]
    fn eq(&self, other: &Self) -> bool {
        self.compared(*other, Purpose::Branch);
        self.value == other.value
    }
}

impl<T: Real, const W: usize> PartialOrd for Dual<T, W> {
    #[hot]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.compared(*other, Purpose::Branch);
        self.value.partial_cmp(&other.value)
    }
}

impl<T: Real, const W: usize> fmt::Display for Dual<T, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)
    }
}

impl_real_field!([T: Real, const W: usize] Dual<T, W>);
