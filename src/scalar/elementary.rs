//! The functions from which all of `RealField` is built.

use super::Real;

macro_rules! unary_functions {
    ($($variant:ident $method:ident),*) => {
        /// An elementary function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) enum Unary { $($variant),* }

        impl Unary {
            #[hot]
            pub(crate) fn of<T: Real>(self, x: T) -> T {
                match self { $(Self::$variant => x.$method()),* }
            }
        }
    };
}

unary_functions!(
    Abs abs, Floor floor, Ceil ceil, Round round, Trunc trunc, Sqrt sqrt, Cbrt cbrt,
    Exp exp, Exp2 exp2, ExpM1 exp_m1, Ln ln, Ln1p ln_1p, Log2 log2, Log10 log10,
    Sin sin, Cos cos, Tan tan, Asin asin, Acos acos, Atan atan,
    Sinh sinh, Cosh cosh, Tanh tanh, Asinh asinh, Acosh acosh, Atanh atanh
);

/// An elementary function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Binary {
    Atan2,
    Powf,
    Hypot,
    Rem,
    Copysign,
}

impl Binary {
    #[hot]
    pub(crate) fn of<T: Real>(self, a: T, b: T) -> T {
        match self {
            Self::Atan2 => a.atan2(b),
            Self::Powf => a.powf(b),
            Self::Hypot => a.hypot(b),
            Self::Rem => a % b,
            Self::Copysign => a.copysign(b),
        }
    }
}

/// What a scalar of ours supplies to [`impl_real_field`](super::impl_real_field), beside
/// `+ − × ÷`, negation, comparison and printing.
pub(crate) trait Elementary: Sized {
    fn unary(self, function: Unary) -> Self;
    fn binary(self, function: Binary, other: Self) -> Self;
    fn all_finite(&self) -> bool;
    /// `Zero::is_zero`.
    fn vanishes(&self) -> bool;
    /// `RealField::max_value`.
    fn largest() -> Option<Self>;
}
