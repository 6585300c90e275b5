//! Lie groups.

mod display;
mod gal3;
mod linear;
mod link;
mod matrix;
mod pose;
mod rn;
mod scale;
mod so2;
mod so3;
mod sot;

use std::ops::Mul;

pub use gal3::Gal3;
pub use linear::{Adjoint, Linear, LinearPart, Representation};
pub use link::{AsGroup, Direct, Link, Number, Own, Semidirect};
pub use matrix::{GroupMatrix, MatrixGroup};
pub use pose::{SE2, SE3, SE23, Sim3};
pub use rn::Rn;
pub use scale::Scale;
pub use so2::SO2;
pub use so3::SO3;
pub(crate) use so3::{cross, dot};
pub use sot::{SOT2, SOT3};

use crate::manifold::{Dense, Jacobian, Manifold, Tangent, WIDTH, constant, jacobian, values};
use crate::scalar::{Dual, Lanes, Real, solve};

/// A Lie group. `a * b` composes, and as a [`Manifold`] it perturbs on the right, `x exp(δ)`.
///
/// Inside a tangent, rotation comes first. All values and derivatives are exact at the identity,
/// where the filter takes them.
///
/// [Derive it](macro@crate::LieGroup) for a product or semidirect product. A group written by hand
/// needs four functions: the rest come from their derivatives.
///
/// ```
/// use eqf::prelude::*;
///
/// let turn = SE2::exp(&Vector3::new(0.5, 1.0, 0.0));
/// let twist = Vector3::new(0.1, 0.2, 0.3);
/// let conjugated = turn * SE2::exp(&twist) * turn.inverse();
/// assert!((conjugated.log() - turn.adjoint() * twist).norm() < 1e-12);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a Lie group",
    label = "expected a group such as `SO3<T>` or `SE2<T>`, or a struct that derives `LieGroup`"
)]
pub trait LieGroup: Manifold + Mul<Output = Self> {
    /// The same group over another scalar: the same type as [`Manifold::With`].
    type GroupWith<U: Real>: LieGroup<Scalar = U, Dim = Self::Dim>
        + From<Self::With<U>>
        + Into<Self::With<U>>;

    /// The identity.
    fn identity() -> Self;

    /// The inverse.
    #[must_use]
    fn inverse(&self) -> Self;

    /// The exponential of a vector of the Lie algebra.
    fn exp(tangent: &Tangent<Self>) -> Self;

    /// The logarithm, whose rotation is at most a half turn.
    fn log(&self) -> Tangent<Self>;

    /// `Ad`, with `x exp(v) x⁻¹ = exp(Ad v)`.
    fn adjoint(&self) -> Jacobian<Self, Self> {
        let x: Self::GroupWith<_> = constant::<Self, WIDTH>(self).into();
        let conjugate = |near: &Self::With<_>| (x * (*near).into() * x.inverse()).into();
        jacobian::<Self, Self>(&Self::identity(), conjugate).1
    }

    /// `ad(u)`, with `ad(u) v = [u, v]`.
    fn ad(tangent: &Tangent<Self>) -> Jacobian<Self, Self> {
        let along = Dense::from_fn(|i, _| Dual::moving(tangent[i]));
        let adjoint = Self::GroupWith::<Dual<Self::Scalar, 1>>::exp(&along).adjoint();
        Dense::from_fn(|row, column| adjoint[(row, column)].slopes.0[0])
    }

    /// `Jᵣ(u)`, with `exp(u + δ) ≈ exp(u) exp(Jᵣ δ)`.
    fn right_jacobian(tangent: &Tangent<Self>) -> Jacobian<Self, Self> {
        let mut matrix: Jacobian<Self, Self> = Dense::zeros();
        for column in 0..Self::DIM {
            let axis = Dense::unit(column);
            exp_velocity::<Self>(tangent, &axis)
                .write(&mut matrix.as_mut_slice()[column * Self::DIM..]);
        }
        matrix
    }

    /// `Jₗ(u) = Jᵣ(−u)`, with `exp(u + δ) ≈ exp(Jₗ δ) exp(u)`.
    fn left_jacobian(tangent: &Tangent<Self>) -> Jacobian<Self, Self> {
        Self::right_jacobian(&-*tangent)
    }

    /// `Jᵣ(u)⁻¹`, with `log(exp(u) exp(δ)) ≈ u + Jᵣ⁻¹ δ`. It does not exist at a whole turn.
    fn right_jacobian_inverse(tangent: &Tangent<Self>) -> Jacobian<Self, Self> {
        let mut inverse: Jacobian<Self, Self> =
            Dense::from_fn(|row, column| Real::lit(if row == column { 1.0 } else { 0.0 }));
        solve(Self::DIM, Self::right_jacobian(tangent).as_mut_slice(), inverse.as_mut_slice());
        inverse
    }

    /// `Jₗ(u)⁻¹`, with `log(exp(δ) exp(u)) ≈ u + Jₗ⁻¹ δ`. It does not exist at a whole turn.
    fn left_jacobian_inverse(tangent: &Tangent<Self>) -> Jacobian<Self, Self> {
        Self::right_jacobian_inverse(&-*tangent)
    }

    /// `x exp(t log(x⁻¹ y))`: this element at `t = 0`, and `other` at `t = 1`.
    #[must_use]
    fn interpolate(&self, other: &Self, t: Self::Scalar) -> Self {
        self.retract(&(self.local(other) * t))
    }
}

/// `Jᵣ(at) along`, without the matrix.
fn exp_velocity<G: LieGroup>(at: &Tangent<G>, along: &Tangent<G>) -> Tangent<G> {
    let moving =
        G::GroupWith::exp(&Dense::from_fn(|i, _| Dual::new(at[i], Lanes([along[i]])))).into();
    let mut velocity: Tangent<G> = Dense::zeros();
    values::<G, 1>(&moving)
        .slopes(&moving, 0, &mut |i, lanes: Lanes<_, 1>| velocity[i] = lanes.0[0]);
    velocity
}

/// The items of `Manifold` that are the same for every group.
macro_rules! perturb_on_the_right {
    () => {
        #[inline]
        fn retract(&self, delta: &$crate::Tangent<Self>) -> Self {
            *self * Self::exp(delta)
        }

        #[inline]
        fn local(&self, other: &Self) -> $crate::Tangent<Self> {
            (self.inverse() * *other).log()
        }
    };
}

/// Implements `left * right`, with `right` by value or by reference.
macro_rules! impl_mul {
    ($Left:ty, $Right:ty => $Output:ty, |$left:ident, $right:ident| $body:expr) => {
        impl<T: $crate::Real> std::ops::Mul<$Right> for $Left {
            type Output = $Output;

            #[hot]
            fn mul(self, $right: $Right) -> $Output {
                let $left = self;
                $body
            }
        }

        impl<T: $crate::Real> std::ops::Mul<&$Right> for $Left {
            type Output = $Output;

            #[hot]
            fn mul(self, right: &$Right) -> $Output {
                self * *right
            }
        }
    };
}

use {impl_mul, perturb_on_the_right};
