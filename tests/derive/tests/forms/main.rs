//! The derives in the crates that people have: this one knows `eqf` as `filters`, and is strict.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, rust_2018_idioms)]
#![deny(trivial_casts, trivial_numeric_casts, unused_qualifications, unused_results)]

pub mod generic;
pub mod names;
pub mod nested;
pub mod no_prelude;

use filters::prelude::*;
use filters::{Dense, InputOf, Tangent};

/// Moves a state by its group, and back by the transporter.
#[track_caller]
fn assert_works<S: EquivariantSystem<Scalar: Into<f64>>>(
    state: S,
    input: InputOf<S>,
    names: &[&str],
) {
    assert_eq!(S::field_names(), names);
    let tangent: Tangent<S::Group> = Dense::from_fn(|i, _| Real::lit(0.3 / (i + 1) as f64));
    let moved = state.act(&LieGroup::exp(&tangent)).step(&input, Real::lit(0.1));
    let gaps =
        |other: &S| state.local(other).as_slice().iter().map(|&gap| gap.into().abs()).collect();
    let (before, after): (Vec<f64>, Vec<f64>) =
        (gaps(&moved), gaps(&moved.act(&moved.transporter(&state).unwrap())));
    assert!(before.iter().all(|&gap| gap > 1e-4), "every coordinate moves: {before:?}");
    assert!(after.iter().all(|&gap| gap < 1e-12), "and comes back: {after:?}");
}

/// Dynamics that leave the state as it is.
macro_rules! stands_still {
    ([$($generics:tt)*] $State:ty) => {
        impl<T: ::filters::Real, $($generics)*> ::filters::Dynamics<T> for $State {
            type Input = T;

            fn step(&self, _: &T, _: T) -> Self {
                *self
            }
        }
    };
}

use stands_still;
