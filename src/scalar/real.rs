//! The scalar that models are written over.

use nalgebra::RealField;
use pulp::Arch;

use super::registers::{self, Kernel};
use super::series;
use super::watch::Purpose;

/// The scalar of a model: `f32`, `f64`, a dual number or a symbol. The dual numbers of
/// [`num_dual`] are scalars too: `Dual`, `Dual2`, `DualSVec` and `Dual2SVec`, over either float.
///
/// Write `step` and sensors over any `T: Real`, and the library evaluates them with whichever
/// scalar it needs. The trait is sealed.
///
/// **Write a number as `T::lit(0.1)`, and an `f64` vector or group element as `value.cast()`.**
/// A bare `x * 0.1` does not compile, since `T` may be `f32`.
///
/// ```
/// use eqf::prelude::*;
///
/// fn drag<T: Real>(speed: T) -> T {
///     T::lit(0.3) * speed * speed.abs()
/// }
/// assert_eq!(drag(-2.0), -1.2);
/// ```
pub trait Real: RealField + Copy + Scalar {
    /// A constant. In a closure, which has no `T` to name, write `Real::lit(0.1)`.
    fn lit(value: f64) -> Self;

    /// The condition `self < other`, for [`select`](crate::select).
    #[inline(always)]
    fn less_than(self, other: Self) -> Condition<Self> {
        Condition { lower: self, upper: other }
    }
}

/// A comparison that may be decided only when exported code runs. See [`Real::less_than`].
#[derive(Clone, Copy, Debug)]
pub struct Condition<T> {
    pub(crate) lower: T,
    pub(crate) upper: T,
}

impl<T: Real> Condition<T> {
    /// Whether the condition holds, or `None` if it depends on a symbol.
    #[inline(always)]
    pub(crate) fn decide(self) -> Option<bool> {
        T::decide(self)
    }

    /// The same condition, as one of the model's own. The library's are known to lose no derivative.
    #[inline(always)]
    pub(crate) fn noticed(self, purpose: Purpose) -> Self {
        T::notice(self, purpose);
        self
    }

    #[inline(always)]
    pub(crate) fn choose(self, if_true: T, if_false: T) -> T {
        T::choose(self, if_true, if_false)
    }
}

macro_rules! add_scaled {
    ($sum:ident, $terms:ident, $weight:ident) => {
        let mut row = 0;
        while row < $terms.len() {
            $sum[row] += $terms[row] * $weight;
            row += 1;
        }
    };
}

/// What the library asks of a scalar beyond arithmetic. Being unnameable, it also seals [`Real`].
pub trait Scalar: Copy {
    /// The relative rounding error.
    #[doc(hidden)]
    const PRECISION: f64;

    /// `PRECISION` as a value. A symbol's is that of the code that is being exported.
    #[doc(hidden)]
    #[inline(always)]
    fn rounding() -> Self
    where
        Self: Real,
    {
        Self::lit(Self::PRECISION)
    }

    /// Whether this is `f32` or `f64`. Nothing else may depend on the processor that it runs on.
    #[doc(hidden)]
    const IS_FLOAT: bool = false;

    /// The value without its derivative. A symbol that is not a constant has none, and ends its trace.
    #[doc(hidden)]
    fn plain(self) -> f64;

    /// As `plain`, but `None` for a symbol that is not a constant.
    #[doc(hidden)]
    #[inline(always)]
    fn known(self) -> Option<f64> {
        Some(self.plain())
    }

    /// Whether this is known to be zero, with every derivative that it carries.
    #[doc(hidden)]
    #[inline(always)]
    fn is_exactly_zero(&self) -> bool {
        self.known() == Some(0.0)
    }

    /// Hears of a comparison that the model makes.
    #[doc(hidden)]
    #[inline(always)]
    fn notice(_condition: Condition<Self>, _purpose: Purpose) {}

    #[doc(hidden)]
    fn decide(condition: Condition<Self>) -> Option<bool>;

    #[doc(hidden)]
    fn choose(condition: Condition<Self>, if_true: Self, if_false: Self) -> Self;

    /// The Stumpff function `cₙ(z) = Σ (−z)ᵏ / (2k + n)!`, for `z ≥ 0`.
    ///
    /// With `z = θ²` these are `cos θ`, `sin θ / θ`, `(1 − cos θ) / θ²` and so on: every
    /// coefficient of a rotation's exponential, and smooth at the identity.
    #[doc(hidden)]
    fn stumpff(self, order: usize) -> Self;

    /// The factor that undoes the rounding drift of a unit vector with this squared norm, or
    /// `None` if there is too little to undo. In exact arithmetic it is 1, with no derivative.
    #[doc(hidden)]
    fn drift_correction(self) -> Option<Self>;

    /// `sum += terms × weight`. Floats have a copy that makes no calls, even without optimisation.
    #[doc(hidden)]
    #[inline(always)]
    fn add_scaled(sum: &mut [Self], terms: &[Self], weight: Self)
    where
        Self: Real,
    {
        add_scaled!(sum, terms, weight);
    }

    /// Runs a kernel in the widest registers that are allowed, and that it can fill.
    #[doc(hidden)]
    #[inline(always)]
    fn run(_allowed: Arch, kernel: impl Kernel<Self>)
    where
        Self: Real,
    {
        registers::run_portably(kernel);
    }
}

/// Evaluates one side if the condition is known, and selects between both if it is symbolic.
#[inline(always)]
pub(crate) fn branch<T: Real, const K: usize>(
    condition: Condition<T>,
    if_true: impl FnOnce() -> [T; K],
    if_false: impl FnOnce() -> [T; K],
) -> [T; K] {
    match condition.decide() {
        Some(true) => if_true(),
        Some(false) => if_false(),
        None => {
            let (if_true, if_false) = (if_true(), if_false());
            std::array::from_fn(|i| condition.choose(if_true[i], if_false[i]))
        }
    }
}

/// `usual`, or `otherwise` where `tested` is NaN.
#[inline(always)]
pub(crate) fn unless_nan<T: Real>(tested: T, usual: T, otherwise: T) -> T {
    T::lit(-1.0).less_than(tested.abs()).choose(usual, otherwise)
}

macro_rules! impl_real_for_float {
    ($($float:ty: $run:ident),*) => {$(
        impl Real for $float {
            #[inline(always)]
            fn lit(value: f64) -> Self {
                value as $float
            }
        }

        impl Scalar for $float {
            const PRECISION: f64 = <$float>::EPSILON as f64;
            const IS_FLOAT: bool = true;

            #[inline(always)]
            fn plain(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn decide(condition: Condition<Self>) -> Option<bool> {
                Some(condition.lower < condition.upper)
            }

            #[inline(always)]
            fn choose(condition: Condition<Self>, if_true: Self, if_false: Self) -> Self {
                if condition.lower < condition.upper { if_true } else { if_false }
            }

            #[inline(always)]
            fn stumpff(self, order: usize) -> Self {
                series::stumpff(self, order)
            }

            #[inline(always)]
            fn drift_correction(self) -> Option<Self> {
                ((self - 1.0).abs() > 4.0 * <$float>::EPSILON).then_some(1.5 - 0.5 * self)
            }

            #[inline(always)]
            fn is_exactly_zero(&self) -> bool {
                *self == 0.0
            }

            #[inline(always)]
            fn add_scaled(sum: &mut [Self], terms: &[Self], weight: Self) {
                add_scaled!(sum, terms, weight);
            }

            #[inline(always)]
            fn run(allowed: Arch, kernel: impl Kernel<Self>) {
                registers::$run(allowed, kernel);
            }
        }
    )*};
}

impl_real_for_float!(f32: run_f32, f64: run_f64);
