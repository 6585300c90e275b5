//! `RealField` and its many supertraits, written once for every scalar of ours.

/// Implements `RealField` for a type that has `Real`, `Elementary`, `+ − × ÷`, negation,
/// comparison and printing. Whatever can be a selection is one, so that symbols can record it.
macro_rules! impl_real_field {
    ([$($generics:tt)*] $type:ty) => {
        const _: () = {
            use std::{f64::consts, iter, ops};

            use approx::{AbsDiffEq, RelativeEq, UlpsEq};
            use nalgebra::{ComplexField, Field, RealField, SimdValue};
            use num_traits::{FromPrimitive, Num, One, Signed, Zero};
            use simba::scalar::SubsetOf;
            use $crate::scalar::watch::Purpose;
            use $crate::scalar::{Binary, Elementary, Real, Scalar, Unary, impl_real_field};

            impl_real_field!(@operator [$($generics)*] $type, Add add AddAssign add_assign);
            impl_real_field!(@operator [$($generics)*] $type, Sub sub SubAssign sub_assign);
            impl_real_field!(@operator [$($generics)*] $type, Mul mul MulAssign mul_assign);
            impl_real_field!(@operator [$($generics)*] $type, Div div DivAssign div_assign);
            impl_real_field!(@operator [$($generics)*] $type, Rem rem RemAssign rem_assign);
            impl_real_field!(@subset [$($generics)*] $type, f32);
            impl_real_field!(@subset [$($generics)*] $type, f64);

            impl<$($generics)*> ops::Rem for $type {
                type Output = Self;
                fn rem(self, other: Self) -> Self { self.binary(Binary::Rem, other) }
            }
            impl<$($generics)*> iter::Sum for $type {
                fn sum<I: Iterator<Item = Self>>(terms: I) -> Self { terms.fold(Self::zero(), ops::Add::add) }
            }
            impl<$($generics)*> Zero for $type {
                #[hot]
                fn zero() -> Self { Self::lit(0.0) }
                #[hot]
                fn is_zero(&self) -> bool { self.vanishes() }
            }
            impl<$($generics)*> One for $type {
                #[hot]
                fn one() -> Self { Self::lit(1.0) }
            }
            impl<$($generics)*> Num for $type {
                type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
                fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
                    f64::from_str_radix(text, radix).map(Self::lit)
                }
            }
            impl<$($generics)*> Signed for $type {
                fn abs(&self) -> Self { self.unary(Unary::Abs) }
                fn abs_sub(&self, other: &Self) -> Self { RealField::max(*self - *other, Self::zero()) }
                fn signum(&self) -> Self { Self::one().copysign(*self) }
                fn is_positive(&self) -> bool { self.is_sign_positive() }
                fn is_negative(&self) -> bool { self.is_sign_negative() }
            }
            impl<$($generics)*> FromPrimitive for $type {
                fn from_i64(n: i64) -> Option<Self> { Some(Self::lit(n as f64)) }
                fn from_u64(n: u64) -> Option<Self> { Some(Self::lit(n as f64)) }
                fn from_f32(x: f32) -> Option<Self> { Some(Self::lit(x.into())) }
                fn from_f64(x: f64) -> Option<Self> { Some(Self::lit(x)) }
            }
            impl<$($generics)*> SubsetOf<Self> for $type {
                fn to_superset(&self) -> Self { *self }
                fn from_superset_unchecked(element: &Self) -> Self { *element }
                fn is_in_subset(_: &Self) -> bool { true }
            }
            impl<$($generics)*> AbsDiffEq for $type {
                type Epsilon = Self;
                fn default_epsilon() -> Self { Self::rounding() }
                fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
                    (*self - *other).unary(Unary::Abs) <= epsilon
                }
            }
            impl<$($generics)*> RelativeEq for $type {
                fn default_max_relative() -> Self { Self::default_epsilon() }
                fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
                    let size = RealField::max(self.unary(Unary::Abs), other.unary(Unary::Abs));
                    if size.known() == Some(f64::INFINITY) {
                        return self == other;
                    }
                    self.abs_diff_eq(other, RealField::max(epsilon, size * max_relative))
                }
            }
            impl<$($generics)*> UlpsEq for $type {
                fn default_max_ulps() -> u32 { 4 }
                fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
                    self.relative_eq(other, epsilon, Self::rounding() * f64::from(max_ulps))
                }
            }
            // The trait declares two methods `unsafe`. Their bodies here are safe code.
            #[allow(unsafe_code)]
            impl<$($generics)*> SimdValue for $type {
                const LANES: usize = 1;
                type Element = Self;
                type SimdBool = bool;
                fn splat(value: Self) -> Self { value }
                fn extract(&self, _: usize) -> Self { *self }
                unsafe fn extract_unchecked(&self, _: usize) -> Self { *self }
                fn replace(&mut self, _: usize, value: Self) { *self = value }
                unsafe fn replace_unchecked(&mut self, _: usize, value: Self) { *self = value }
                fn select(self, condition: bool, other: Self) -> Self { if condition { self } else { other } }
            }
            impl<$($generics)*> Field for $type {}

            impl<$($generics)*> ComplexField for $type {
                type RealField = Self;

                impl_real_field!(@unary
                    abs Abs, modulus Abs, norm1 Abs, floor Floor, ceil Ceil, round Round, trunc Trunc,
                    sqrt Sqrt, cbrt Cbrt, exp Exp, exp2 Exp2, exp_m1 ExpM1, ln Ln, ln_1p Ln1p,
                    log2 Log2, log10 Log10, sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan,
                    sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh);
                impl_real_field!(@binary hypot Hypot, powf Powf, powc Powf);

                #[hot]
                fn from_real(value: Self) -> Self { value }
                #[hot]
                fn real(self) -> Self { self }
                #[hot]
                fn conjugate(self) -> Self { self }
                #[hot]
                fn modulus_squared(self) -> Self { self * self }
                #[hot]
                fn scale(self, factor: Self) -> Self { self * factor }
                #[hot]
                fn unscale(self, factor: Self) -> Self { self / factor }
                #[hot]
                fn recip(self) -> Self { Self::one() / self }
                #[hot]
                fn sin_cos(self) -> (Self, Self) { (self.sin(), self.cos()) }
                fn imaginary(self) -> Self { Self::zero() }
                fn argument(self) -> Self { self.less_than(Self::zero()).choose(Self::pi(), Self::zero()) }
                fn to_exp(self) -> (Self, Self) { (self.modulus(), Signed::signum(&self)) }
                fn fract(self) -> Self { self - self.trunc() }
                fn mul_add(self, a: Self, b: Self) -> Self { self * a + b }
                fn log(self, base: Self) -> Self { self.ln() / base.ln() }
                fn sinc(self) -> Self { (self * self).stumpff(1) }
                fn sinhc(self) -> Self { $crate::scalar::series::sinhc(self) }
                fn is_finite(&self) -> bool { self.all_finite() }
                fn try_sqrt(self) -> Option<Self> { (self >= Self::zero()).then(|| self.sqrt()) }
                #[inline]
                fn powi(self, n: i32) -> Self {
                    let Some(top) = n.unsigned_abs().checked_ilog2() else { return Self::one() };
                    let power = (0..top).rev().fold(self, |power, bit| {
                        if n.unsigned_abs() >> bit & 1 == 1 { power * power * self } else { power * power }
                    });
                    if n < 0 { power.recip() } else { power }
                }
            }

            impl<$($generics)*> RealField for $type {
                impl_real_field!(@binary atan2 Atan2, copysign Copysign);
                impl_real_field!(@constant
                    pi PI, two_pi TAU, frac_pi_2 FRAC_PI_2, frac_pi_3 FRAC_PI_3, frac_pi_4 FRAC_PI_4,
                    frac_pi_6 FRAC_PI_6, frac_pi_8 FRAC_PI_8, frac_1_pi FRAC_1_PI, frac_2_pi FRAC_2_PI,
                    frac_2_sqrt_pi FRAC_2_SQRT_PI, e E, log2_e LOG2_E, log10_e LOG10_E, ln_2 LN_2,
                    ln_10 LN_10);

                fn is_sign_positive(&self) -> bool { !self.is_sign_negative() }
                fn is_sign_negative(&self) -> bool { Signed::signum(self) < Self::zero() }
                // As for floats, `max` and `min` pass over a NaN, and `clamp` keeps it.
                fn max(self, other: Self) -> Self {
                    let larger = self.less_than(other).noticed(Purpose::Limit).choose(other, self);
                    $crate::scalar::unless_nan(self, larger, other)
                }
                fn min(self, other: Self) -> Self {
                    let smaller = other.less_than(self).noticed(Purpose::Limit).choose(other, self);
                    $crate::scalar::unless_nan(self, smaller, other)
                }
                fn clamp(self, min: Self, max: Self) -> Self {
                    let capped = max.less_than(self).noticed(Purpose::Limit).choose(max, self);
                    self.less_than(min).noticed(Purpose::Limit).choose(min, capped)
                }
                fn min_value() -> Option<Self> { Self::largest().map(ops::Neg::neg) }
                fn max_value() -> Option<Self> { Self::largest() }
            }
        };
    };
    // A closure has no `T` to call `lit` on, so a plain number may stand on either side.
    (@operator [$($generics:tt)*] $type:ty, $Op:ident $op:ident $Assign:ident $assign:ident) => {
        impl<$($generics)*> ops::$Assign for $type {
            #[hot]
            fn $assign(&mut self, other: Self) { *self = ops::$Op::$op(*self, other) }
        }
        impl<$($generics)*> ops::$Op<f64> for $type {
            type Output = Self;
            #[hot]
            fn $op(self, other: f64) -> Self { ops::$Op::$op(self, Self::lit(other)) }
        }
        impl<$($generics)*> ops::$Op<$type> for f64 {
            type Output = $type;
            #[hot]
            fn $op(self, other: $type) -> $type { ops::$Op::$op(<$type>::lit(self), other) }
        }
    };
    (@subset [$($generics:tt)*] $type:ty, $float:ty) => {
        impl<$($generics)*> SubsetOf<$type> for $float {
            #[hot]
            fn to_superset(&self) -> $type { <$type>::lit((*self).into()) }
            fn from_superset_unchecked(element: &$type) -> Self {
                // What is done with the float cannot be seen, and may well be a test for zero.
                let size = element.unary(Unary::Abs);
                size.less_than(<$type>::lit($crate::scalar::watch::SMALL)).noticed(Purpose::Branch);
                element.plain() as $float
            }
            fn is_in_subset(_: &$type) -> bool { true }
        }
    };
    (@unary $($method:ident $function:ident),*) => {$(
        #[hot]
        fn $method(self) -> Self { self.unary(Unary::$function) }
    )*};
    (@binary $($method:ident $function:ident),*) => {$(
        #[hot]
        fn $method(self, other: Self) -> Self { self.binary(Binary::$function, other) }
    )*};
    (@constant $($method:ident $constant:ident),*) => {$(
        fn $method() -> Self { Self::lit(consts::$constant) }
    )*};
}

pub(crate) use impl_real_field;
