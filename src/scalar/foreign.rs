//! `num-dual`'s own numbers as scalars, so that a model can be differentiated without the filter.

use nalgebra::Const;
use num_dual::{Dual, Dual2, Dual2Vec, DualVec};

use super::{Condition, Real, Scalar, series};

macro_rules! impl_real {
    ($([$($generics:tt)*] $type:ty, $float:ty;)*) => {$(
        impl<$($generics)*> Real for $type {
            #[inline]
            fn lit(value: f64) -> Self {
                Self::from_re(value as $float)
            }
        }

        impl<$($generics)*> Scalar for $type {
            const PRECISION: f64 = <$float>::PRECISION;

            fn plain(self) -> f64 {
                self.re.into()
            }

            fn decide(condition: Condition<Self>) -> Option<bool> {
                Some(condition.lower.re < condition.upper.re)
            }

            fn choose(condition: Condition<Self>, if_true: Self, if_false: Self) -> Self {
                if condition.lower.re < condition.upper.re { if_true } else { if_false }
            }

            fn stumpff(self, order: usize) -> Self {
                series::stumpff(self, order)
            }

            fn drift_correction(self) -> Option<Self> {
                self.re.drift_correction().map(Self::from_re)
            }

            // Their derivatives cannot all be read, so none is taken to be zero.
            fn is_exactly_zero(&self) -> bool {
                false
            }
        }
    )*};
    (floats $($float:ty),*) => {$(
        impl_real! {
            [] Dual<$float>, $float;
            [] Dual2<$float>, $float;
            [const N: usize] DualVec<$float, Const<N>>, $float;
            [const N: usize] Dual2Vec<$float, Const<N>>, $float;
        }
    )*};
}

impl_real!(floats f32, f64);
