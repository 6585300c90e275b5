//! How a field takes part in a struct's manifold. The derives call these, field by field.

use std::array;
use std::marker::PhantomData;

use super::{Dense, Layout, Manifold, ScalarPath, constant};
use crate::scalar::{Dual, Lanes, Real};

/// The role of a field of type `F`, in a struct over `T`. Tangents are slices that start at the
/// field's first coordinate. The methods are those of [`Manifold`].
///
/// A derived struct implements it for itself, which needs no type for its size.
#[allow(missing_docs)]
pub trait Part<T: Real, F: Copy> {
    type With<U: Real>;
    const DIM: usize = 0;
    const LAYOUT: Layout = Layout::Vector(0);

    fn map_scalars<U: Real>(field: &F, convert: &mut impl FnMut(T) -> U) -> Self::With<U>;

    fn seeded<const W: usize>(field: &F, first: isize) -> Self::With<Dual<T, W>>;

    #[hot]
    fn with_constants_of(_field: &F, other: &F) -> F {
        *other
    }

    #[hot]
    fn retract(field: &F, _delta: &[T]) -> F {
        *field
    }

    #[hot]
    fn local(_field: &F, _other: &F, _delta: &mut [T]) {}

    fn visit_named(_field: &F, _path: &ScalarPath<'_>, _visit: &mut dyn FnMut(String, T)) {}

    #[hot]
    fn slopes<const W: usize>(
        _field: &F,
        _moving: &Self::With<Dual<T, W>>,
        _at: usize,
        _report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
    }
}

/// A field that is a manifold.
#[derive(Debug)]
pub struct One;

impl<T: Real, F: Manifold<Scalar = T>> Part<T, F> for One {
    type With<U: Real> = F::With<U>;
    const DIM: usize = F::DIM;
    const LAYOUT: Layout = F::LAYOUT;

    #[hot]
    fn map_scalars<U: Real>(field: &F, convert: &mut impl FnMut(T) -> U) -> F::With<U> {
        field.map_scalars(convert)
    }

    #[hot]
    fn seeded<const W: usize>(field: &F, first: isize) -> F::With<Dual<T, W>> {
        field.seeded(first)
    }

    #[hot]
    fn with_constants_of(field: &F, other: &F) -> F {
        field.with_constants_of(other)
    }

    #[hot]
    fn retract(field: &F, delta: &[T]) -> F {
        field.retract(&Dense::read(delta))
    }

    #[hot]
    fn local(field: &F, other: &F, delta: &mut [T]) {
        field.local(other).write(delta);
    }

    fn visit_named(field: &F, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        field.visit_named(path, visit);
    }

    #[hot]
    fn slopes<const W: usize>(
        field: &F,
        moving: &F::With<Dual<T, W>>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        field.slopes(moving, at, report);
    }
}

/// A `constant` field over the struct's scalar.
#[derive(Debug)]
pub struct Known;

impl<T: Real, F: Manifold<Scalar = T>> Part<T, F> for Known {
    type With<U: Real> = F::With<U>;

    #[hot]
    fn map_scalars<U: Real>(field: &F, convert: &mut impl FnMut(T) -> U) -> F::With<U> {
        field.map_scalars(convert)
    }

    #[hot]
    fn seeded<const W: usize>(field: &F, _: isize) -> F::With<Dual<T, W>> {
        constant(field)
    }

    fn visit_named(field: &F, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        field.visit_named(path, visit);
    }
}

/// A `constant` field of any other type, such as a flag.
#[derive(Debug)]
pub struct Copied;

impl<T: Real, F: Copy> Part<T, F> for Copied {
    type With<U: Real> = F;

    #[hot]
    fn map_scalars<U: Real>(field: &F, _: &mut impl FnMut(T) -> U) -> F {
        *field
    }

    #[hot]
    fn seeded<const W: usize>(field: &F, _: isize) -> F {
        *field
    }
}

/// An array field, each element of which has the role `K`.
#[derive(Debug)]
pub struct Each<K>(PhantomData<K>);

impl<T: Real, F: Copy, K: Part<T, F>, const N: usize> Part<T, [F; N]> for Each<K> {
    type With<U: Real> = [K::With<U>; N];
    const DIM: usize = K::DIM * N;
    const LAYOUT: Layout = Layout::Array(&K::LAYOUT, N);

    #[inline]
    fn map_scalars<U: Real>(field: &[F; N], convert: &mut impl FnMut(T) -> U) -> Self::With<U> {
        array::from_fn(|i| K::map_scalars(&field[i], convert))
    }

    #[inline]
    fn seeded<const W: usize>(field: &[F; N], first: isize) -> Self::With<Dual<T, W>> {
        array::from_fn(|i| K::seeded(&field[i], first - (i * K::DIM) as isize))
    }

    #[inline]
    fn with_constants_of(field: &[F; N], other: &[F; N]) -> [F; N] {
        array::from_fn(|i| K::with_constants_of(&field[i], &other[i]))
    }

    #[inline]
    fn retract(field: &[F; N], delta: &[T]) -> [F; N] {
        array::from_fn(|i| K::retract(&field[i], &delta[i * K::DIM..]))
    }

    #[inline]
    fn local(field: &[F; N], other: &[F; N], delta: &mut [T]) {
        (0..N).for_each(|i| K::local(&field[i], &other[i], &mut delta[i * K::DIM..]));
    }

    fn visit_named(field: &[F; N], path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        (0..N).for_each(|i| K::visit_named(&field[i], &path.element(i), visit));
    }

    #[inline]
    fn slopes<const W: usize>(
        field: &[F; N],
        moving: &Self::With<Dual<T, W>>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        (0..N).for_each(|i| K::slopes(&field[i], &moving[i], at + i * K::DIM, report));
    }
}

/// What a derived struct needs of its type parameters, other than the scalar.
pub trait Parameter: Copy + std::fmt::Debug + Send + Sync + 'static {}

impl<P: Copy + std::fmt::Debug + Send + Sync + 'static> Parameter for P {}
