//! A measurement of a growing filter, as the equations see it.

use std::fmt::Debug;
use std::hash::Hash;

use super::kernel::add_product;
use super::linearise::{Lineariser, Sigma};
use super::pool::Lease;
use super::{GrowingEqf, Item, Packed};
use crate::error::{Error, Quantity};
use crate::filter::roles::Measurement;
use crate::filter::{Rows, UpdateOptions, Verdict, equations, validate};
use crate::manifold::{Differential, Layout, Manifold, WIDTH, constant, unknown_spread};
use crate::scalar::Real;
use crate::system::Reset;

/// A sensor of the core, of `N` items, and of a nuisance variable `Z`.
type Sensor<'a, I, Z, Y, const N: usize> = &'a dyn Fn(
    &Differential<<I as Item>::Core>,
    &[Differential<I>; N],
    &Differential<Z>,
) -> Differential<Y>;

/// Where a sensor is linearised.
#[derive(Clone, Copy)]
pub(super) struct Point<'a, I: Item> {
    pub core: &'a I::Core,
    pub items: &'a [I],
    pub sigma: &'a Packed<I::Scalar, I::Dim>,
    pub iterating: bool,
    /// Whether only the nuisance variable's columns are wanted.
    pub state_is_held: bool,
}

impl<T: Real, I: Item<Scalar = T>> Point<'_, I> {
    pub fn spread(&self, coordinate: usize) -> f64 {
        if coordinate < self.sigma.size { self.sigma.spread(coordinate) } else { unknown_spread(0) }
    }

    /// Adds the columns of the nuisance variable, of each item and of the core. Each is found with
    /// the others held, so the work does not grow with the state. The nuisance variable's
    /// coordinates follow the state's.
    pub fn read<Z: Manifold<Scalar = T>, Y: Manifold<Scalar = T>, const N: usize>(
        &self,
        slots: [usize; N],
        nuisance: &Z,
        sensor: Sensor<'_, I, Z, Y, N>,
        value: &Y,
        rows: &mut Rows<T>,
    ) -> Result<(), Error> {
        let (core, z) = (constant::<_, WIDTH>(self.core), constant::<_, WIDTH>(nuisance));
        let items = slots.map(|slot| constant::<_, WIDTH>(&self.items[slot]));
        let (spread, again) = (&|i: usize| self.spread(i), self.iterating);
        if const { Z::DIM > 0 } {
            let part = (nuisance, self.sigma.size, spread as _);
            rows.read::<Z, Y>(part, &|z| sensor(&core, &items, z), value, again)?;
        }
        if self.state_is_held {
            return Ok(());
        }
        for (place, slot) in slots.into_iter().enumerate() {
            let of_item = |item: &Differential<I>| {
                let mut items = items;
                items[place] = *item;
                sensor(&core, &items, &z)
            };
            let part = (&self.items[slot], self.sigma.coordinates(slot).start, spread as _);
            rows.read::<I, Y>(part, &of_item, value, again)?;
        }
        rows.read::<I::Core, Y>(
            (self.core, 0, spread),
            &|core| sensor(core, &items, &z),
            value,
            again,
        )
    }
}

/// Writes a measurement's rows at a point. Their columns are its items', and then the core's.
type Source<'a, I> =
    &'a mut dyn FnMut(&Point<'_, I>, &mut Rows<<I as Manifold>::Scalar>) -> Result<(), Error>;

/// What became of a measurement. The fields are those of [`Update`](crate::Update).
pub(super) struct Outcome<T> {
    pub nis: T,
    pub used: bool,
    pub weight: T,
    pub iterations: u32,
    pub converged: bool,
}

impl<K: Clone + Debug + Eq + Hash, I: Item> GrowingEqf<K, I> {
    pub(super) fn point(&self) -> Point<'_, I> {
        let Self { core, items, sigma, .. } = self;
        Point { core, items, sigma, iterating: false, state_is_held: false }
    }

    /// Updates with the rows of a source that reads some slots. `layout` names the rows. The
    /// residual and its covariance are left in the room's rows.
    pub(super) fn fuse(
        &mut self,
        slots: &[usize],
        source: Source<'_, I>,
        (options, layout): (&UpdateOptions, &Layout),
    ) -> Result<Outcome<I::Scalar>, Error> {
        let Self { core, items, sigma, reset, room, .. } = self;
        let coordinates =
            |&slot: &usize| (0..I::DIM).map(move |i| I::Core::DIM + slot * I::DIM + i);
        let read = slots.iter().flat_map(coordinates).chain(0..I::Core::DIM);
        let mut rows = std::mem::take(&mut room.rows);
        let (mut sigma, system) = room.open((core, items), sigma, *reset, read);
        let mut measured = Measured { system, slots, source, rows: &mut rows, options, layout };

        let (verdict, fusion) = equations::update(&sigma, &mut measured, options)?;
        let used = fusion.is_some();
        let corrected =
            fusion.map(|fusion| equations::reset(&mut sigma, &mut measured.system, &fusion));
        let Verdict { residual, covariance, inverse_pivots, nis, weight, iterations, converged } =
            { verdict };
        drop(measured);
        rows.residual.copy_from_slice(&{ residual });
        rows.noise.copy_from_slice(&{ covariance });
        rows.inverse_pivots.clear();
        rows.inverse_pivots.extend_from_slice(&{ inverse_pivots });
        let committed = corrected.transpose()?.map(move |core| (sigma.commit(), core));
        self.room.rows = rows;
        if let Some((committed, core)) = committed {
            self.commit(committed, core, true)?;
        }
        let weight = if used { weight } else { Real::lit(0.0) };
        Ok(Outcome { nis, used, weight, iterations, converged })
    }
}

struct Measured<'a, 'b, 'c, I: Item> {
    system: Lineariser<'a, I>,
    slots: &'b [usize],
    source: Source<'c, I>,
    rows: &'b mut Rows<I::Scalar>,
    options: &'b UpdateOptions,
    layout: &'b Layout,
}

impl<'a, T: Real, I: Item<Scalar = T>> Measurement<Sigma<'a, I>> for Measured<'a, '_, '_, I> {
    const TAKES_OPTIONS: bool = true;
    /// A growing covariance reads the size from the rows.
    type Size = nalgebra::Const<0>;
    type Vector = Lease<'a, T>;
    type Square = Lease<'a, T>;
    type Error = Error;

    fn linearise(
        &mut self,
        sigma: &Sigma<'a, I>,
    ) -> Result<(Lease<'a, T>, Lease<'a, T>, Lease<'a, T>), Error> {
        let Lineariser { core, items, pool, .. } = self.system;
        let at = Point { core, items, sigma: sigma.sigma, iterating: false, state_is_held: false };
        (self.source)(&at, self.rows)?;
        let Rows { residual, matrix, noise, .. } = &*self.rows;
        Ok((pool.copy(residual), pool.copy(matrix), pool.copy(noise)))
    }

    fn relinearise(
        &mut self,
        sigma: &Sigma<'a, I>,
        mean: &Lease<'a, T>,
    ) -> Result<(Lease<'a, T>, Lease<'a, T>), Error> {
        // The exact reset is the derivative of the inverse chart.
        let core = &self.system.correct_slots(mean, Reset::Exact, self.slots.iter().copied())?;
        let Lineariser { moved: items, pool, maps: [map, _], .. } = &self.system;
        let at = Point { core, items, sigma: sigma.sigma, iterating: true, state_is_held: false };
        (self.source)(&at, self.rows)?;

        // The chain rule. The map has the core's rows first, where the matrix has its columns last.
        let (local, size) = (&self.rows.matrix, self.rows.residual.len());
        let (d, of_items) = (I::DIM, self.slots.len() * I::DIM);
        let mut matrix = pool.zeros(local.len());
        let (item_columns, core_columns) = matrix.split_at_mut(of_items * size);
        let tall = |k: usize, j: usize| map.tall[j * map.rows + (k + I::Core::DIM) % map.rows];
        add_product((core_columns, size), (local, size), tall);
        let items = item_columns.chunks_mut((d * size).max(1)).zip(local.chunks((d * size).max(1)));
        for ((columns, local), block) in items.zip(map.blocks.chunks(d * d)) {
            add_product((columns, size), (local, size), |k, j| block[j * d + k]);
        }
        let mut residual = pool.copy(&self.rows.residual);
        add_product((&mut residual, size), (&matrix, size), |k, _| mean[sigma.read[k]]);
        Ok((residual, matrix))
    }

    fn require_inverse(
        &mut self,
        _: &Lease<'a, T>,
        covariance: &Lease<'a, T>,
        factored: Result<&Lease<'a, T>, usize>,
    ) -> Result<(), Error> {
        factored.map(drop).map_err(|row| {
            match (self.layout.name(row), validate::all_finite(covariance)) {
                (entry, true) => Error::SingularInnovation { entry },
                (entry, false) => {
                    Error::NotFinite { quantity: Quantity::Covariance, entry, value: f64::INFINITY }
                }
            }
        })
    }

    fn admits(&mut self, verdict: &Verdict<Sigma<'a, I>, Self>, noise: &Lease<'a, T>) -> bool {
        let freedom = self.rows.freedom;
        freedom > 0
            && self.options.admits(verdict.nis.plain(), freedom)
            && validate::all_finite(noise)
    }
}
