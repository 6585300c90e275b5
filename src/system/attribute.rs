//! The attribute table: how each field of a derived system is moved, given its parent.
//!
//! A reset splits the correction into two moves, `exp(Δ) = f l`, and keeps the error between them.
//! `Transport` takes two halves, and `None` takes all of it last. That reset and the move of the
//! origin together are the matrix `π Ad(l⁻¹) H`, where `H` is the horizontal lift at the old
//! estimate, and `π` takes a vector of the algebra to the velocity it gives the new one. Each field
//! has one block of it on the diagonal, and one under its parent.

use std::array;
use std::marker::PhantomData;

use nalgebra::SVector;

use super::{Reset, Root};
use crate::group::{LieGroup, LinearPart, Representation};
use crate::manifold::{Blocks, Dense, Each, Manifold, ScalarPath, Tangent, product};
use crate::scalar::Real;

/// The row of the table for a field of type `F`, whose parent has type `P` and factor `G`.
/// Without a parent, both are `()`.
///
/// Tangents are slices that start at the field's first coordinate, and `at` is that coordinate's
/// number.
#[diagnostic::on_unimplemented(
    message = "a field of type `{F}` cannot have this attribute with a parent of type `{P}`",
    label = "`world` takes a vector and a group; `body` and `adjoint` take a vector and a group, `Direction` or `polar` field; `extrinsic` takes two fields of one group"
)]
pub trait Attribute<T: Real, P, G, F> {
    /// The field's factor of the group.
    type Factor;
    /// The number of the field's tangent coordinates.
    const DIM: usize;
    /// The number of its factor's.
    const FACTOR_DIM: usize;
    /// Whether `transport` holds.
    const HAS_TRANSPORT: bool = true;
    /// The reset that a nested state asks for.
    const RESET: Option<Reset> = None;

    /// The right action.
    fn act(field: &F, factor: &Self::Factor, parent: &P, parent_factor: &G) -> F;

    /// The factor that takes one value to another, beside the parent's factor.
    fn transporter(from: &F, to: &F, parent: &P, parent_factor: &G) -> Self::Factor;

    /// Writes the factor's part of the horizontal lift. The parent's part must have been written.
    fn horizontal(
        field: &F,
        tangent: &[T],
        parent: &P,
        algebra: &mut [T],
        parent_at: usize,
        at: usize,
    );

    /// Reports the numbers that are positive where the factor acts.
    #[hot]
    fn margins(_field: &F, _report: &mut impl FnMut(T)) {}

    /// Adds the field's name, or for a nested state those of its fields.
    fn name_fields(path: &ScalarPath<'_>, names: &mut Vec<String>) {
        names.push(path.to_string());
    }

    /// Writes the field's rows of `π Ad(l⁻¹) H`. `path` is the field as it was, moved by `f`, moved
    /// by `l`, and moved by both. `last` is its factors of `l` and `l⁻¹`.
    fn transport(
        path: [&F; 4],
        last: [&Self::Factor; 2],
        parent: &Carrier<'_, T, P, G>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    );
}

/// What a field needs of its parent during a correction.
#[derive(Debug)]
pub struct Carrier<'a, T, P, G> {
    /// The parent, as it was, moved by `f`, moved by `l`, and moved by both.
    pub path: [&'a P; 4],
    /// Its factor of `l⁻¹`.
    pub back: &'a G,
    /// Its [`Root::turned`].
    pub turned: &'a [T],
    /// Its first coordinate.
    pub at: usize,
}

impl<T> Carrier<'_, T, (), ()> {
    /// The parent of a field that has none.
    pub const NONE: Self = Self { path: [&(); 4], back: &(), turned: &[], at: 0 };
}

/// A field that has no parent, of the kind `K`.
#[derive(Debug)]
pub struct Parentless<K>(PhantomData<K>);

impl<T: Real, F: Manifold<Scalar = T>, K: Root<T, F>> Attribute<T, (), (), F> for Parentless<K> {
    type Factor = K::Factor;
    const DIM: usize = F::DIM;
    const FACTOR_DIM: usize = K::Factor::DIM;

    #[hot]
    fn act(field: &F, factor: &K::Factor, (): &(), (): &()) -> F {
        K::act(field, factor)
    }

    #[hot]
    fn transporter(from: &F, to: &F, (): &(), (): &()) -> K::Factor {
        K::transporter(from, to)
    }

    #[hot]
    fn horizontal(field: &F, tangent: &[T], (): &(), algebra: &mut [T], _: usize, at: usize) {
        K::horizontal(field, &Dense::read(tangent)).write(&mut algebra[at..]);
    }

    #[hot]
    fn margins(field: &F, report: &mut impl FnMut(T)) {
        K::margin(field).into_iter().for_each(report);
    }

    #[hot]
    fn transport(
        [before, _, _, after]: [&F; 4],
        [_, back]: [&K::Factor; 2],
        _: &Carrier<'_, T, (), ()>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    ) {
        let turned = K::turned(before, back);
        for axis in 0..F::DIM {
            let algebra = Dense::read(&turned.as_slice()[axis * K::Factor::DIM..]);
            matrix.put((at, at + axis), F::DIM, K::velocity(after, &algebra).as_slice());
        }
    }
}

/// `#[eqf(world = f)]`: `x + ρ(f) a`.
#[derive(Debug)]
pub struct World;

impl<T: Real, G: LinearPart<N, Scalar = T>, const N: usize> Attribute<T, G, G, SVector<T, N>>
    for World
{
    type Factor = SVector<T, N>;
    const DIM: usize = N;
    const FACTOR_DIM: usize = N;

    #[hot]
    fn act(field: &SVector<T, N>, factor: &SVector<T, N>, parent: &G, _: &G) -> SVector<T, N> {
        field + parent.carry(factor)
    }

    fn transporter(from: &SVector<T, N>, to: &SVector<T, N>, parent: &G, _: &G) -> SVector<T, N> {
        parent.inverse().carry(&(to - from))
    }

    #[hot]
    fn horizontal(
        _: &SVector<T, N>,
        tangent: &[T],
        parent: &G,
        algebra: &mut [T],
        _: usize,
        at: usize,
    ) {
        parent.inverse().carry(&Dense::read(tangent)).write(&mut algebra[at..]);
    }

    #[hot]
    fn transport(
        _: [&SVector<T, N>; 4],
        [shift, _]: [&SVector<T, N>; 2],
        parent: &Carrier<'_, T, G, G>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    ) {
        let [before, middle, ..] = parent.path;
        matrix.put((at, at), N, (*middle * before.inverse()).linear_part().as_slice());
        // A group's horizontal lift is the identity, and `ρ(l) dρ(Ad(l⁻¹) u) ρ(l⁻¹) = dρ(u)`.
        let frame = middle.linear_part();
        for axis in 0..G::DIM {
            let column = frame * G::carry_rate(&Dense::unit(axis), shift);
            matrix.put((at, parent.at + axis), N, column.as_slice());
        }
    }
}

/// `#[eqf(body = f)]` and `#[eqf(adjoint = f)]`: `ρ(A)⁻¹ (x − a)`, for the representation `R`.
#[derive(Debug)]
pub struct Body<R>(PhantomData<R>);

impl<T: Real, P: Manifold, G, R, const N: usize> Attribute<T, P, G, SVector<T, N>> for Body<R>
where
    G: LieGroup<Scalar = T>,
    R: Representation<T, G, N>,
{
    type Factor = SVector<T, N>;
    const DIM: usize = N;
    const FACTOR_DIM: usize = N;

    #[hot]
    fn act(
        field: &SVector<T, N>,
        factor: &SVector<T, N>,
        _: &P,
        parent_factor: &G,
    ) -> SVector<T, N> {
        R::carry(&parent_factor.inverse(), &(field - factor))
    }

    fn transporter(
        from: &SVector<T, N>,
        to: &SVector<T, N>,
        _: &P,
        parent_factor: &G,
    ) -> SVector<T, N> {
        from - R::carry(parent_factor, to)
    }

    #[hot]
    fn horizontal(
        field: &SVector<T, N>,
        tangent: &[T],
        _: &P,
        algebra: &mut [T],
        parent_at: usize,
        at: usize,
    ) {
        let carried = R::rate(-field)(&Dense::read(&algebra[parent_at..]));
        (carried - SVector::read(tangent)).write(&mut algebra[at..]);
    }

    #[hot]
    fn transport(
        [_, _, shifted, after]: [&SVector<T, N>; 4],
        _: [&SVector<T, N>; 2],
        parent: &Carrier<'_, T, P, G>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    ) {
        matrix.put((at, at), N, R::matrix(parent.back).as_slice());
        let rate = R::rate(shifted - after);
        for axis in 0..P::DIM {
            let column = rate(&Dense::read(&parent.turned[axis * G::DIM..]));
            matrix.put((at, parent.at + axis), N, column.as_slice());
        }
    }
}

/// `#[eqf(extrinsic = f)]`: `A⁻¹ x B`.
#[derive(Debug)]
pub struct Extrinsic;

impl<T: Real, G: LieGroup<Scalar = T>> Attribute<T, G, G, G> for Extrinsic {
    type Factor = G;
    const DIM: usize = G::DIM;
    const FACTOR_DIM: usize = G::DIM;

    #[hot]
    fn act(field: &G, factor: &G, _: &G, parent_factor: &G) -> G {
        parent_factor.inverse() * *field * *factor
    }

    fn transporter(from: &G, to: &G, _: &G, parent_factor: &G) -> G {
        from.inverse() * *parent_factor * *to
    }

    #[inline]
    fn horizontal(field: &G, tangent: &[T], _: &G, algebra: &mut [T], parent_at: usize, at: usize) {
        let (adjoint, parent) =
            (field.inverse().adjoint(), &algebra[parent_at..parent_at + G::DIM]);
        let carried: Tangent<G> = product(G::DIM, adjoint.as_slice(), parent);
        (carried + Dense::read(tangent)).write(&mut algebra[at..]);
    }

    #[inline]
    fn transport(
        [before, _, _, after]: [&G; 4],
        [_, back]: [&G; 2],
        parent: &Carrier<'_, T, G, G>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    ) {
        matrix.put((at, at), G::DIM, back.adjoint().as_slice());
        let coupling =
            (*back * before.inverse()).adjoint() - (after.inverse() * *parent.back).adjoint();
        matrix.put((at, parent.at), G::DIM, coupling.as_slice());
    }
}

impl<T: Real, P, G, F, K: Attribute<T, P, G, F>, const N: usize> Attribute<T, P, G, [F; N]>
    for Each<K>
{
    type Factor = [K::Factor; N];
    const DIM: usize = K::DIM * N;
    const FACTOR_DIM: usize = K::FACTOR_DIM * N;
    const HAS_TRANSPORT: bool = K::HAS_TRANSPORT;
    const RESET: Option<Reset> = K::RESET;

    #[inline]
    fn act(field: &[F; N], factor: &Self::Factor, parent: &P, parent_factor: &G) -> [F; N] {
        array::from_fn(|i| K::act(&field[i], &factor[i], parent, parent_factor))
    }

    fn transporter(from: &[F; N], to: &[F; N], parent: &P, parent_factor: &G) -> Self::Factor {
        array::from_fn(|i| K::transporter(&from[i], &to[i], parent, parent_factor))
    }

    #[inline]
    fn horizontal(
        field: &[F; N],
        tangent: &[T],
        parent: &P,
        algebra: &mut [T],
        parent_at: usize,
        at: usize,
    ) {
        for (i, element) in field.iter().enumerate() {
            let (tangent, at) = (&tangent[i * K::DIM..], at + i * K::FACTOR_DIM);
            K::horizontal(element, tangent, parent, algebra, parent_at, at);
        }
    }

    #[inline]
    fn margins(field: &[F; N], report: &mut impl FnMut(T)) {
        field.iter().for_each(|element| K::margins(element, report));
    }

    #[inline]
    fn transport(
        path: [&[F; N]; 4],
        last: [&Self::Factor; 2],
        parent: &Carrier<'_, T, P, G>,
        matrix: &mut Blocks<'_, T>,
        at: usize,
    ) {
        for i in 0..N {
            let (path, last) = (path.map(|field| &field[i]), last.map(|factor| &factor[i]));
            K::transport(path, last, parent, matrix, at + i * K::DIM);
        }
    }
}
