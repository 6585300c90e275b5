//! Manifolds: the values that states, inputs and measurements take.

mod blocks;
mod composite;
mod derivative;
mod direction;
mod flat;
mod layout;
mod part;
mod sensing;
mod short_cut;
mod size;
mod turns;

use std::fmt::Debug;
use std::ops::Range;

pub use blocks::Blocks;
pub(crate) use blocks::product;
pub use derivative::Differential;
pub(crate) use derivative::{
    Slope, WIDTH, constant, differentiate, fill_columns, jacobian, values,
};
#[cfg(feature = "export")]
pub(crate) use direction::BASIS_SEAM;
pub use direction::Direction;
pub(crate) use direction::carry_directions;
pub use flat::NoInput;
pub(crate) use layout::Constraint;
pub use layout::{Layout, ScalarPath};
pub use part::{Copied, Each, Known, One, Parameter, Part};
#[cfg(feature = "check")]
pub(crate) use sensing::sense;
pub(crate) use sensing::{Sensed, spread_in, unknown_spread};
#[cfg(feature = "check")]
pub(crate) use short_cut::Lost;
#[cfg(any(feature = "check", feature = "export"))]
pub(crate) use short_cut::Site;
pub(crate) use short_cut::mend;
pub(crate) use size::Vector;
pub use size::{Counted, Dense, Evaluate, Plus, Size, SizeOf, Times};
#[cfg(feature = "check")]
pub(crate) use turns::periods;
#[cfg(any(feature = "check", feature = "export"))]
pub(crate) use turns::whole_turn;

use crate::error::Error;
use crate::scalar::watch::Purpose;
use crate::scalar::{Condition, Dual, Lanes, Real};

/// A vector of tangent coordinates of `M`. For any concrete `M` this is an `SVector`.
pub type Tangent<M> = Vector<<M as Manifold>::Scalar, <M as Manifold>::Dim>;

/// A linear map from the tangents of `X` to those of `Y`. For concrete types, an `SMatrix`.
pub type Jacobian<Y, X> =
    <<Y as Manifold>::Dim as Size>::Matrix<<Y as Manifold>::Scalar, <X as Manifold>::Dim>;

/// A covariance in the tangent coordinates of `M`. For any concrete `M` this is an `SMatrix`.
pub type Covariance<M> = Jacobian<M, M>;

/// A smooth space with tangent coordinates at each point.
///
/// Scalars, vectors, [`Direction`], the groups, and arrays and tuples of these are manifolds.
/// [Derive it](macro@crate::Manifold) for a struct of inputs or of measured values.
///
/// Tangent coordinates follow the fields' order. Vectors perturb additively, and group elements on
/// the right, `x exp(δ)`.
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, Manifold)]
/// struct Fix<T: Real> {
///     position: Vector2<T>,
///     heading: SO2<T>,
/// }
///
/// let fix = Fix { position: Vector2::new(1.0, 2.0), heading: SO2::from_angle(3.0) };
/// let moved = fix.retract(&Vector3::new(0.5, 0.0, 0.25));
/// assert!((fix.local(&moved) - Vector3::new(0.5, 0.0, 0.25)).norm() < 1e-12);
/// assert_eq!(Fix::<f64>::coordinate_names(), ["position.x", "position.y", "heading"]);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a manifold",
    label = "expected a scalar, a vector, a `Direction`, a group, or a struct that derives `Manifold`",
    note = "a system with no input has `type Input = NoInput<T>`, since `()` names no scalar"
)]
pub trait Manifold: Copy + Debug + Send + Sync + 'static {
    /// The scalar that the value is made of.
    type Scalar: Real;

    /// The number of tangent coordinates, as `Const<N>`.
    type Dim: Size;

    /// The same type over another scalar.
    type With<U: Real>: Manifold<Scalar = U, Dim = Self::Dim, With<Self::Scalar> = Self>;

    /// The number of tangent coordinates. Do not override it, or the three methods that name them:
    /// the library does not go through those.
    const DIM: usize = <Self::Dim as Size>::N;

    /// The point `δ` away from this one: `x ⊞ δ`.
    #[must_use]
    fn retract(&self, delta: &Tangent<Self>) -> Self;

    /// The coordinates of `other` about this point: the `δ` with `x ⊞ δ = other`.
    fn local(&self, other: &Self) -> Tangent<Self>;

    /// Passes every stored scalar through `convert`, always in the same order.
    ///
    /// This is for changing the scalar's type. Changing values may leave the manifold.
    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(Self::Scalar) -> U) -> Self::With<U>;

    /// This value as a constant over another scalar, as a sensor needs for what it captures.
    #[inline]
    fn cast<U: Real>(&self) -> Self::With<U>
    where
        Self::Scalar: Into<f64>,
    {
        self.map_scalars(&mut |scalar| U::lit(scalar.into()))
    }

    /// The name of each tangent coordinate, such as `pose.translation.x` or `landmarks[2].y`.
    fn coordinate_names() -> Vec<String> {
        (0..Self::DIM).map(|index| Self::LAYOUT.name(index)).collect()
    }

    /// The names of the fields that have tangent coordinates, in order.
    fn field_names() -> Vec<&'static str> {
        Self::LAYOUT.fields().map(|(name, _)| name).collect()
    }

    /// The tangent coordinates of a field, or of a part of one: `pose`, `pose.rotation`,
    /// `landmarks[2]` or `position.z`.
    ///
    /// # Errors
    /// [`Error::UnknownField`] if nothing has that name.
    fn field_range(name: &str) -> Result<Range<usize>, Error> {
        Self::LAYOUT.find(name).ok_or_else(|| Self::LAYOUT.unknown(name))
    }

    #[doc(hidden)]
    const LAYOUT: Layout = Layout::Vector(Self::DIM);

    /// This point, with the `constant` fields of another.
    #[doc(hidden)]
    #[must_use]
    fn with_constants_of(&self, _other: &Self) -> Self {
        *self
    }

    /// Visits the scalars in the order of `map_scalars`, with their names.
    #[doc(hidden)]
    fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, Self::Scalar)) {
        let mut index = 0;
        self.map_scalars(&mut |scalar| {
            visit(path.element(index).to_string(), scalar);
            index += 1;
            scalar
        });
    }

    /// This point, with lane `l` moving along tangent coordinate `first + l`.
    #[doc(hidden)]
    #[inline]
    fn seeded<const W: usize>(&self, first: isize) -> Self::With<Dual<Self::Scalar, W>> {
        let seeds = Dense::from_fn(|i, _| Dual::new(Real::lit(0.0), Lanes::seed(i, first)));
        constant::<Self, W>(self).retract(&seeds)
    }

    /// Reports how fast `moving`, which is at this point, moves along each tangent coordinate.
    /// The coordinates are numbered from `at`.
    #[doc(hidden)]
    #[inline]
    fn slopes<const W: usize>(
        &self,
        moving: &Self::With<Dual<Self::Scalar, W>>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<Self::Scalar, W>),
    ) {
        for (i, entry) in constant::<Self, W>(self).local(moving).as_slice().iter().enumerate() {
            report(at + i, entry.slopes);
        }
    }
}

/// `if_true` where the condition holds, and `if_false` elsewhere.
///
/// Use it instead of `if` on a state or input value in a model that will be exported: an `if`
/// cannot be recorded. The side that is not chosen may be NaN.
///
/// ```
/// use eqf::prelude::*;
///
/// fn dead_zone<T: Real>(x: T) -> T {
///     select(x.abs().less_than(T::lit(0.1)), T::zero(), x)
/// }
/// assert_eq!([dead_zone(0.05), dead_zone(-2.0)], [0.0, -2.0]);
/// ```
#[inline]
pub fn select<M: Manifold>(condition: Condition<M::Scalar>, if_true: M, if_false: M) -> M {
    match condition.noticed(Purpose::Branch).decide() {
        Some(true) => if_true,
        Some(false) => if_false,
        None => {
            let pairs = scalars(&if_true).into_iter().zip(scalars(&if_false));
            with_scalars(&if_false, pairs.map(|(a, b)| condition.choose(a, b)))
        }
    }
}

/// The stored scalars of a value, in order.
pub(crate) fn scalars<M: Manifold>(value: &M) -> Vec<M::Scalar> {
    let mut scalars = Vec::new();
    value.map_scalars(&mut |scalar| {
        scalars.push(scalar);
        scalar
    });
    scalars
}

/// The size of the largest scalar outside `constant` fields, or 1 if that is more: the scale of a
/// value's rounding.
pub(crate) fn magnitude<M: Manifold>(value: &M) -> f64 {
    let mut size = 1.0f64;
    value.with_constants_of(&rebuild(value, |_| Real::lit(0.0))).map_scalars(&mut |scalar| {
        size = size.max(crate::scalar::Scalar::plain(scalar).abs());
        scalar
    });
    size
}

/// The value with each stored scalar replaced.
#[hot]
pub(crate) fn rebuild<M: Manifold>(
    value: &M,
    mut replace: impl FnMut(M::Scalar) -> M::Scalar,
) -> M {
    value.map_scalars(&mut replace).map_scalars(&mut |scalar| scalar)
}

/// `template`, with its stored numbers replaced by these, as far as they go.
pub(crate) fn with_scalars<M: Manifold>(
    template: &M,
    numbers: impl IntoIterator<Item = M::Scalar>,
) -> M {
    let mut numbers = numbers.into_iter();
    rebuild(template, |old| numbers.next().unwrap_or(old))
}

/// Implements the `approx` comparisons by comparing a matrix that stands for the value.
macro_rules! impl_approx {
    ([$($generics:tt)*] $type:ty, |$value:ident| $matrix:expr) => {
        impl<T: $crate::Real, $($generics)*> approx::AbsDiffEq for $type {
            type Epsilon = T;

            fn default_epsilon() -> T {
                T::default_epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: T) -> bool {
                let [a, b] = [self, other].map(|$value| $matrix);
                a.abs_diff_eq(&b, epsilon)
            }
        }

        impl<T: $crate::Real, $($generics)*> approx::RelativeEq for $type {
            fn default_max_relative() -> T {
                T::default_max_relative()
            }

            fn relative_eq(&self, other: &Self, epsilon: T, max_relative: T) -> bool {
                let [a, b] = [self, other].map(|$value| $matrix);
                a.relative_eq(&b, epsilon, max_relative)
            }
        }

        impl<T: $crate::Real, $($generics)*> approx::UlpsEq for $type {
            fn default_max_ulps() -> u32 {
                T::default_max_ulps()
            }

            fn ulps_eq(&self, other: &Self, epsilon: T, max_ulps: u32) -> bool {
                let [a, b] = [self, other].map(|$value| $matrix);
                a.ulps_eq(&b, epsilon, max_ulps)
            }
        }
    };
}

pub(crate) use impl_approx;
