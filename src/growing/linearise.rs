//! `A`, `B` and `Γ` of a growing filter.
//!
//! An item's rows are those that it has in the system of fixed size that it makes with the core.

use super::Item;
use super::draft::{Arrow, Draft};
use super::pool::{Lease, Pool};
use crate::error::{Error, Quantity};
use crate::filter::roles::System;
use crate::filter::validate;
use crate::manifold::{Dense, Manifold, Tangent};
use crate::scalar::Real;
use crate::system::{EquivariantSystem, InputOf, Reset, correct, linearise_step};

/// What holds the covariance of a filter of `I`, during one call.
pub(super) type Sigma<'a, I> = Draft<'a, <I as Manifold>::Scalar, <I as Manifold>::Dim>;

pub(super) struct Lineariser<'a, I: Item> {
    pub core: &'a I::Core,
    pub items: &'a [I],
    /// Where the items go that a step or a correction has moved.
    pub moved: &'a mut Vec<I>,
    pub reset: Reset,
    /// `Q`, which tells a narrow branch on the input from a wide one.
    pub input_noise: &'a [I::Scalar],
    pub pool: Pool<'a, I::Scalar>,
    /// `A` and `B`, or `Γ`.
    pub maps: [Arrow<'a, I::Scalar>; 2],
}

impl<'a, T: Real> Arrow<'a, T> {
    /// The zero map from so many columns into a core and so many items, or into the core alone.
    pub fn new<I: Item>(pool: Pool<'a, T>, columns: usize, items: usize) -> Self {
        let rows = I::Core::DIM + items * I::DIM;
        let blocks = pool.with_room(items * I::DIM * I::DIM);
        Self { tall: pool.zeros(rows * columns), rows, blocks }
    }

    /// Takes the core's rows from a matrix of the core's.
    fn put_core<I: Item>(&mut self, matrix: &[T]) {
        let columns = self.tall.chunks_mut(self.rows).zip(matrix.chunks(I::Core::DIM));
        columns.for_each(|(tall, column)| tall[..I::Core::DIM].copy_from_slice(column));
    }

    /// Takes an item's rows from a matrix of the core's and that item's.
    fn put_item<I: Item>(&mut self, place: usize, matrix: &[T]) {
        for (tall, column) in self.tall.chunks_mut(self.rows).zip(item_rows::<I, T>(matrix)) {
            tall[I::Core::DIM + place * I::DIM..][..I::DIM].copy_from_slice(column);
        }
    }

    /// Takes the next item's own block from such a matrix.
    fn push_block<I: Item>(&mut self, matrix: &[T]) {
        let own = item_rows::<I, T>(matrix).skip(I::Core::DIM).take(I::DIM);
        own.for_each(|column| self.blocks.entries.extend_from_slice(column));
    }

    /// Forgets blocks that are all the identity, to rounding, as those of `world` fields are.
    fn drop_identity(&mut self, side: usize) {
        let is_identity = |(i, &entry): (usize, &T)| {
            let gap = entry - if i % (side + 1) == 0 { T::one() } else { T::zero() };
            gap.is_zero() || T::IS_FLOAT && gap.plain().abs() <= 4.0 * T::PRECISION
        };
        if self.blocks.chunks(side * side).all(|block| block.iter().enumerate().all(is_identity)) {
            self.blocks.entries.clear();
        }
    }
}

/// The item's part of each column of a matrix that has the core's rows and then one item's.
fn item_rows<I: Item, T>(matrix: &[T]) -> impl Iterator<Item = &[T]> {
    matrix.chunks_exact(I::WithCore::DIM).map(|column| &column[I::Core::DIM..])
}

/// The state's coordinate for one of a core with the item in a slot.
fn coordinate<I: Item>(slot: usize, of_pair: usize) -> usize {
    if of_pair < I::Core::DIM { of_pair } else { of_pair + slot * I::DIM }
}

impl<'a, T: Real, I: Item<Scalar = T>> Lineariser<'a, I> {
    /// Moves the core and the items in some slots by the error `μ`. The items go to their slots in
    /// `moved`, and the first map becomes `Γ` for the core and those items, in their order.
    pub fn correct_slots(
        &mut self,
        mean: &[T],
        reset: Reset,
        slots: impl ExactSizeIterator<Item = usize>,
    ) -> Result<I::Core, Error> {
        let mut map = Arrow::new::<I>(self.pool, I::Core::DIM, slots.len());
        let mut matrix = self.pool.zeros(I::WithCore::DIM * I::WithCore::DIM);
        let core = correct(self.core, &Dense::read(mean), reset, &mut matrix);
        validate::state(&core, Quantity::CorrectedState)?;
        map.put_core::<I>(&matrix);
        self.moved.clear();
        self.moved.extend_from_slice(self.items);
        for (place, slot) in slots.enumerate() {
            let mean: Tangent<I::WithCore> = Dense::from_fn(|i, _| mean[coordinate::<I>(slot, i)]);
            let pair = correct(&self.items[slot].with_core(self.core), &mean, reset, &mut matrix);
            validate::state(&pair, Quantity::CorrectedState)?;
            self.moved[slot] = I::split(&pair).1;
            map.put_item::<I>(place, &matrix);
            map.push_block::<I>(&matrix);
        }
        self.maps[0] = map;
        Ok(core)
    }
}

/// A step of the core, or of the core and the item in a slot. It writes `[A B]`.
fn checked_step<I: Item, S: EquivariantSystem<Scalar = I::Scalar>>(
    step: (&S, &InputOf<S>, I::Scalar),
    (sigma, slot, input_noise): (&Sigma<'_, I>, usize, &[I::Scalar]),
    matrix: &mut [I::Scalar],
) -> Result<S, Error> {
    let matrix = &mut matrix[..S::DIM * (S::DIM + InputOf::<S>::DIM)];
    let spread = |i: usize| sigma.sigma.spread(coordinate::<I>(slot, i));
    let next = linearise_step(step, (spread, input_noise), matrix);
    validate::state(&next, Quantity::Step)?;
    if !validate::all_finite(matrix) {
        validate::step_matrix::<S>(matrix)?;
    }
    Ok(next)
}

impl<'a, T: Real, I: Item<Scalar = T>> System<Sigma<'a, I>> for Lineariser<'a, I> {
    type Input = InputOf<I::Core>;
    type Inputs = <Self::Input as Manifold>::Dim;
    /// The items are in `moved`.
    type Estimate = I::Core;
    /// Still `μ`: each item's part is lifted beside the core's, as it is applied.
    type Correction = Lease<'a, T>;
    type Error = Error;

    fn step(
        &mut self,
        sigma: &Sigma<'a, I>,
        input: &Self::Input,
        dt: T,
    ) -> Result<(I::Core, &Arrow<'a, T>, &Arrow<'a, T>), Error> {
        validate::time_step(dt)?;
        validate::finite(input, Quantity::Input)?;
        let (core, pair, inputs) = (I::Core::DIM, I::WithCore::DIM, Self::Input::DIM);
        let moving = if I::MOVES { self.items } else { &[] };
        self.maps = [core, inputs].map(|columns| Arrow::new::<I>(self.pool, columns, moving.len()));
        let ([a, b], mut matrix) = (&mut self.maps, self.pool.zeros(pair * (pair + inputs)));

        let spreads = |slot: usize| (sigma, slot, self.input_noise);
        let next = checked_step::<I, _>((self.core, input, dt), spreads(0), &mut matrix)?;
        a.put_core::<I>(&matrix);
        b.put_core::<I>(&matrix[core * core..]);
        if const { I::MOVES } {
            self.moved.clear();
            for (slot, item) in moving.iter().enumerate() {
                let both = (&item.with_core(self.core), input, dt);
                self.moved
                    .push(I::split(&checked_step::<I, _>(both, spreads(slot), &mut matrix)?).1);
                a.put_item::<I>(slot, &matrix);
                a.push_block::<I>(&matrix);
                b.put_item::<I>(slot, &matrix[pair * pair..]);
            }
        }
        Ok((next, a, b))
    }

    fn horizontal_lift(&self, mean: &Lease<'a, T>) -> Lease<'a, T> {
        mean.clone()
    }

    fn correct(&mut self, mean: &Lease<'a, T>) -> Result<(I::Core, &mut Arrow<'a, T>), Error> {
        let core = self.correct_slots(mean, self.reset, 0..self.items.len())?;
        self.maps[0].drop_identity(I::DIM);
        Ok((core, &mut self.maps[0]))
    }
}
