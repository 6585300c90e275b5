//! Systems and their symmetries.

mod attribute;
mod continuous;
mod linearise;
mod nested;
mod numerical;
mod reset;
mod root;

pub use attribute::{Attribute, Body, Carrier, Extrinsic, Parentless, World};
pub use continuous::{ContinuousDynamics, Integrator};
pub(crate) use linearise::linearise_step;
pub use nested::{FactorOf, Is, Member, Name, Plain};
pub(crate) use numerical::chart_about;
#[cfg(feature = "check")]
pub(crate) use numerical::transporter as numerical_transporter;
pub use reset::{Reset, first_reset, reset_or_usual};
pub(crate) use reset::{apply_correction, correct, reset_at_origin};
pub use root::{Polar, Root};

use crate::group::LieGroup;
use crate::manifold::{Blocks, Manifold, Tangent};
use crate::scalar::Real;

/// How a state moves: `ξ⁺ = F(ξ, u)`.
///
/// Implement it for every `T: Real`, so that the library can differentiate it. To write the
/// derivative in time instead, implement [`ContinuousDynamics`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no dynamics",
    label = "needs `impl<T: Real> Dynamics<T>` with a `step`, or `ContinuousDynamics`"
)]
pub trait Dynamics<T: Real>: Sized {
    /// The input `u`: a scalar, a vector, a struct that derives [`Manifold`](macro@crate::Manifold),
    /// or [`NoInput`](crate::NoInput).
    type Input: Manifold<Scalar = T>;

    /// The state after `dt` seconds under an input.
    ///
    /// Write a number as `T::lit(0.1)`, and an `f64` vector or group element as `value.cast()`.
    #[must_use]
    fn step(&self, input: &Self::Input, dt: T) -> Self;
}

/// The input of the system `S`.
pub type InputOf<S> = <S as Dynamics<<S as Manifold>::Scalar>>::Input;

/// A system whose states a Lie group moves transitively, by a right action.
///
/// [Derive it](macro@crate::EquivariantSystem) for the usual symmetries. For any other, give the
/// group and [`act`](Self::act): everything else is then found numerically, and can be overridden
/// where a closed form is known. `step` need not be equivariant.
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, Manifold)]
/// struct Beacon<T: Real> {
///     position: Vector2<T>,
/// }
///
/// impl<T: Real> Dynamics<T> for Beacon<T> {
///     type Input = Vector2<T>;
///
///     fn step(&self, velocity: &Vector2<T>, dt: T) -> Self {
///         Self { position: self.position + velocity * dt }
///     }
/// }
///
/// impl<T: Real> EquivariantSystem for Beacon<T> {
///     type Group = SE2<T>;
///     type SystemWith<U: Real> = Beacon<U>;
///
///     fn act(&self, element: &SE2<T>) -> Self {
///         Self { position: element.inverse().transform(&self.position) }
///     }
/// }
///
/// let beacon = Beacon { position: Vector2::new(3.0, 4.0) };
/// let lift = beacon.lift(&Vector2::new(1.0, 0.0), 2.0).unwrap();
/// assert!((beacon.act(&lift).position - Vector2::new(5.0, 4.0)).norm() < 1e-12);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an equivariant system",
    label = "needs `#[derive(EquivariantSystem)]`, without `#[eqf(part)]`"
)]
pub trait EquivariantSystem: Manifold + Dynamics<<Self as Manifold>::Scalar> {
    /// The symmetry group `G`. A derived one is a struct with the state's field names, each
    /// holding that field's factor.
    type Group: LieGroup<Scalar = Self::Scalar>;

    /// The same system over another scalar: the same type as [`Manifold::With`].
    type SystemWith<U: Real>: EquivariantSystem<
            Scalar = U,
            Dim = Self::Dim,
            Group = <Self::Group as LieGroup>::GroupWith<U>,
        > + Dynamics<U, Input = <InputOf<Self> as Manifold>::With<U>>
        + From<Self::With<U>>
        + Into<Self::With<U>>;

    /// The reset that a new filter has. The derive takes it from `#[eqf(reset = none)]` and the like.
    const DEFAULT_RESET: Reset = reset_or_usual(None);

    /// The right action `φ(X, ξ)`, with `φ(Y, φ(X, ξ)) = φ(X Y, ξ)`.
    #[must_use]
    fn act(&self, element: &Self::Group) -> Self;

    /// A group element that takes this state to another, or `None` if none is found.
    fn transporter(&self, to: &Self) -> Option<Self::Group> {
        numerical::transporter(self, to)
    }

    /// The lift `Λ(ξ, u)`, with `φ(Λ, ξ) = F(ξ, u)`, or `None` if none is found. The lifted system
    /// is `X⁺ = X Λ(φ(X, ξ°), u)`.
    fn lift(&self, input: &InputOf<Self>, dt: Self::Scalar) -> Option<Self::Group> {
        self.transporter(&self.step(input, dt))
    }

    /// The input action `ψ(X, u)`, with `φ(X, F(ξ, u)) = F(φ(X, ξ), ψ(X, u))`, if one is known.
    ///
    /// The filter does not need it. It serves the checks and the origin input.
    fn act_on_input(_input: &InputOf<Self>, _element: &Self::Group) -> Option<InputOf<Self>> {
        None
    }

    /// The vector `Δ` of the horizontal subspace at this state that moves it along `tangent`.
    ///
    /// By default the subspace is orthogonal to the stabiliser under the Killing form, which makes
    /// the filter independent of its origin. That needs a compact stabiliser, such as the
    /// rotations about a vector. For any other it is the plain orthogonal complement.
    fn horizontal_lift(&self, tangent: &Tangent<Self>) -> Tangent<Self::Group> {
        numerical::horizontal_lift(self, tangent)
    }

    /// `Θ⁻¹(ε) = φ(exp Δ, ξ°)`: the state with normal coordinates `ε` about this origin, where
    /// `Δ` is the horizontal lift of `ε`. To first order they are the tangent coordinates.
    #[must_use]
    fn chart_inverse(&self, coordinates: &Tangent<Self>) -> Self {
        self.act(&LieGroup::exp(&self.horizontal_lift(coordinates)))
    }

    /// `Θ(ξ)`: the normal coordinates of a state about this origin, or `None` if none are found.
    fn chart(&self, state: &Self) -> Option<Tangent<Self>> {
        numerical::chart(self, state)
    }

    /// Reports, for each field that the group cannot move everywhere, its name and a number that
    /// is positive where it can. For a `polar` field that is its squared norm.
    ///
    /// The filter refuses a state with any other margin.
    fn chart_margins(&self, _report: &mut impl FnMut(&'static str, Self::Scalar)) {}

    /// Returns `F(ξ, u)`, and writes its derivatives in `ξ` and then in `u`, column by column. As a
    /// method it is compiled in the same unit as `step`, which can then be inlined into it.
    #[doc(hidden)]
    #[inline(never)]
    fn linearise(
        &self,
        input: &InputOf<Self>,
        dt: Self::Scalar,
        matrix: &mut [Self::Scalar],
    ) -> Self {
        linearise::linearise(self, input, dt, matrix)
    }

    /// The names of the fields, with those of a nested state in its place: `imu.attitude`.
    #[doc(hidden)]
    fn field_paths() -> Vec<String> {
        Self::field_names().into_iter().map(str::to_owned).collect()
    }

    /// Whether `transport` is implemented.
    #[doc(hidden)]
    const HAS_TRANSPORT: bool = false;

    /// Writes the `Transport` or `None` reset and the move of the origin as one matrix, in closed
    /// form. The arguments are those of [`Attribute::transport`].
    #[doc(hidden)]
    fn transport(
        _path: [&Self; 4],
        _last: [&Self::Group; 2],
        _matrix: &mut Blocks<'_, Self::Scalar>,
    ) {
    }
}
