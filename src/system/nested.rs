//! A derived state as a field of another.
//!
//! The derive makes each state a row of the attribute table, under its own type as the marker.

use std::marker::PhantomData;

use nalgebra::SVector;

use super::{Attribute, Parentless};
use crate::group::{LieGroup, Own};
use crate::manifold::{Counted, Direction};
use crate::scalar::Real;

/// The type of a field that has no attribute and is not a scalar.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be estimated",
    label = "expected a scalar, a vector, a `Direction`, a group, or a struct that derives `EquivariantSystem`",
    note = "mark a field that is not estimated `#[eqf(constant)]`"
)]
pub trait Plain {
    /// The marker of its row of the table.
    type Row;
}

#[diagnostic::do_not_recommend]
impl<G: LieGroup> Plain for G {
    type Row = Parentless<Own>;
}

impl<T: Real, const N: usize> Plain for SVector<T, N> {
    type Row = Parentless<Own>;
}

impl<T: Real> Plain for Direction<T> {
    type Row = Parentless<Own>;
}

/// A field's name, by its hash. A pair of names stands for a field of a field.
#[derive(Debug)]
pub struct Name<const HASH: u64>;

/// An estimated field of a derived state, as the states that hold it need to know it.
#[diagnostic::on_unimplemented(
    message = "an attribute names a parent inside `{Self}`, which has no such estimated field",
    label = "expected a path such as `imu.attitude`, through structs that derive `EquivariantSystem`"
)]
pub trait Member<Name> {
    /// The field's type.
    type Value;
    /// Its marker as a [`Root`](super::Root).
    type Kind;
    /// The number of its first coordinate.
    const AT: usize;
    /// That of its factor's.
    const FACTOR_AT: usize;
    /// Whether its own attribute names a parent.
    const HAS_PARENT: bool;
}

#[diagnostic::do_not_recommend]
impl<S: Member<A, Value: Member<B>>, A, B> Member<(A, B)> for S {
    type Value = <S::Value as Member<B>>::Value;
    type Kind = <S::Value as Member<B>>::Kind;
    const AT: usize = <S as Member<A>>::AT + <S::Value as Member<B>>::AT;
    const FACTOR_AT: usize = <S as Member<A>>::FACTOR_AT + <S::Value as Member<B>>::FACTOR_AT;
    const HAS_PARENT: bool = <S::Value as Member<B>>::HAS_PARENT;
}

/// Gives a field's type another name. `Owner` keeps one struct's bound from answering another's.
pub trait Is<Owner> {
    /// The type itself.
    type It;
}

impl<F, Owner> Is<Owner> for F {
    type It = F;
}

/// Stands for the group of the state `S` in a size.
#[derive(Debug)]
pub struct FactorOf<S>(PhantomData<S>);

impl<S: Attribute<f64, (), (), S, Factor: Counted>> Counted for FactorOf<S> {
    type Size = <S::Factor as Counted>::Size;
}
