//! The derive macros, with their documentation, and what they ask of the library.

pub(crate) mod diagnosis;

/// Derives the group, the action, the transporter, the lift and the chart of a state struct.
///
/// The struct is `Clone`, `Copy` and `Debug`, has a scalar parameter `T: Real`, and implements
/// [`Dynamics`](crate::Dynamics). Each field brings one factor of the group. A field that names a
/// parent `f` is carried by the parent's factor `A`.
///
/// | `#[eqf(…)]` | field | its factor | right action on the value `x` |
/// | --- | --- | --- | --- |
/// | none | scalar or vector | `a` in Rⁿ | `x + a` |
/// | none | group | `A` in that group | `x A` |
/// | none | `Direction` | `A` in SO(3) | `Aᵀ x` |
/// | none | another struct with this derive | its group | its action |
/// | `polar` | 2- or 3-vector, not zero | `(R, r)` in SOT(2) or SOT(3) | `Rᵀ x / r` |
/// | `world = f` | vector in the world frame; `f` is a group with no attribute | `a`, semidirect | `x + ρ(f) a` |
/// | `body = f` | vector in the frame that `A` moves | `a`, semidirect | `ρ(A)⁻¹ (x − a)` |
/// | `adjoint = f` | vector in the Lie algebra of `f` | `a`, semidirect by `Ad` | `Ad(A)⁻¹ (x − a)` |
/// | `extrinsic = f` | element of the same group as `f` | `B`, direct | `A⁻¹ x B` |
/// | `constant` | a known parameter, or any `Copy` type that has no `T` | none | not estimated |
///
/// ρ is the [`LinearPart`](crate::LinearPart). An attribute on an array applies to each element.
/// Fields may stand in any order. A parent inside a nested state is named by its path, as in
/// `world = imu.attitude`.
///
/// | on the struct | meaning |
/// | --- | --- |
/// | `reset = none`, `exact` or `transport` | the [`Reset`](crate::Reset) that its filters start with |
/// | `part` | it is only ever a field of other states, and needs no `Dynamics` |
/// | `same_as = Other` | it takes another struct's `Dynamics`; see below |
/// | `input_action = function` | ψ, a `fn(&Input, &Group) -> Input` |
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// #[eqf(reset = none)]
/// struct Slam<T: Real, const N: usize> {
///     pose: SE2<T>,
///     #[eqf(world = pose)]
///     landmarks: [Vector2<T>; N],
///     #[eqf(constant)]
///     wheelbase: T,
/// }
///
/// impl<T: Real, const N: usize> Dynamics<T> for Slam<T, N> {
///     /// Speed and steering angle.
///     type Input = Vector2<T>;
///
///     fn step(&self, u: &Vector2<T>, dt: T) -> Self {
///         let twist = Vector3::new(u.x * u.y.tan() / self.wheelbase, u.x, T::zero());
///         Self { pose: self.pose * SE2::exp(&(twist * dt)), ..*self }
///     }
/// }
///
/// // The same model under another symmetry.
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// #[eqf(same_as = Slam)]
/// struct PlainSlam<T: Real, const N: usize> {
///     pose: SE2<T>,
///     landmarks: [Vector2<T>; N],
///     #[eqf(constant)]
///     wheelbase: T,
/// }
///
/// assert_eq!([Slam::<f64, 20>::DIM, PlainSlam::<f64, 20>::DIM], [43, 43]);
/// ```
///
/// `#[eqf(same_as = Other)]` names a struct with the same fields and parameters. This one then takes
/// its `Dynamics`, and converts to and from it with `From`. If the parameters differ, spell them:
/// `same_as = Slam::<T, 20>`.
pub use eqf_derive::EquivariantSystem;

/// Derives an item of a [`GrowingEqf`](crate::GrowingEqf): a landmark, a foot or a cloned pose.
///
/// The struct is `Clone`, `Copy` and `Debug`, and has a scalar parameter `T: Real`. Its fields take
/// the attributes of [`EquivariantSystem`](macro@crate::EquivariantSystem), and their parents may
/// be fields of the core. It also derives [`Manifold`](trait@crate::Manifold).
///
/// | on the struct | meaning |
/// | --- | --- |
/// | `core = State` | the derived state that it is an item of; spell other parameters as `State::<T, 3>` |
/// | `step = function` | how it moves; without this it stands still |
/// | `reset = transport` | the [`Reset`](crate::Reset) that its filters start with |
///
/// The function is a `fn<T: Real>(item: &Item<T>, before: &State<T>, after: &State<T>, dt: T) ->
/// Item<T>`, where `before` and `after` are the core at either end of the step.
pub use eqf_derive::Item;

/// Derives a direct or semidirect product of groups, vectors and scalars.
///
/// | `#[eqf(…)]` | meaning |
/// | --- | --- |
/// | none | a direct factor |
/// | `semidirect = f` | a vector carried by the [`LinearPart`](crate::LinearPart) ρ of `f` |
/// | `adjoint = f` | a vector of the algebra of `f`, carried by `ρ = Ad` |
/// | `linear` | a direct factor whose linear part is that of the whole group |
///
/// ```text
/// (A₁, a₁)(A₂, a₂) = (A₁A₂, a₁ + ρ(A₁) a₂)      exp(U, a) = (exp U, ∫₀¹ ρ(exp tU) dt a)
/// ```
///
/// It also derives [`Manifold`](trait@crate::Manifold) and `*`.
///
/// ```
/// use eqf::prelude::*;
///
/// /// SE₂(2): a planar pose with a velocity.
/// #[derive(Clone, Copy, Debug, LieGroup)]
/// struct Planar<T: Real> {
///     #[eqf(linear)]
///     heading: SO2<T>,
///     #[eqf(semidirect = heading)]
///     vectors: [Vector2<T>; 2],
/// }
///
/// let tangent = SVector::from([1.0, 2.0, 3.0, 4.0, 5.0]);
/// assert!((Planar::exp(&tangent).log() - tangent).norm() < 1e-12);
/// ```
pub use eqf_derive::LieGroup;

/// Derives the product of a struct's fields, for inputs and measured values.
///
/// The struct is `Clone`, `Copy` and `Debug`, and has a scalar parameter `T: Real`. Each field is
/// a manifold or an array of them, or is marked `#[eqf(constant)]` and has no coordinates and so
/// no noise. See the [trait](trait@crate::Manifold) for an example.
pub use eqf_derive::Manifold;
