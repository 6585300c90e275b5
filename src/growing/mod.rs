//! The filter whose state grows and shrinks.
//!
//! It runs the equations of `filter::equations`. `draft`, `linearise` and `measurement` answer for
//! the covariance, the system and a measurement, as their namesakes do for a fixed size.

mod association;
mod batch;
mod draft;
mod item;
mod kernel;
mod linearise;
mod measurement;
mod members;
mod pool;
mod storage;
mod uncertainty;

use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::hash::Hash;

pub use batch::GrowingBatch;
pub use item::Item;
pub(crate) use storage::Packed;

use draft::{Arrow, Draft};
use linearise::{Lineariser, Sigma};
use pool::Pool;

use crate::error::{Error, Quantity};
use crate::filter::{
    Additive, Noise, NoiseForm, Rejections, Rows, Update, UpdateOptions, equations, validate,
};
use crate::manifold::{Dense, Differential, Manifold, NoInput};
use crate::system::{InputOf, Reset};

/// How many items a filter may hold, unless its user says otherwise.
const USUAL_LIMIT: usize = 2_000;

/// An equivariant filter of a core, and of any number of items `I` under keys `K`.
///
/// The items are landmarks, feet, targets or cloned poses. With the same items it gives the numbers
/// of an [`Eqf`](crate::Eqf) that has them in an array. A call that returns an error leaves it as
/// it was. `docs/growing.md` is its guide.
///
/// | call | cost, for a state of size `n` |
/// | --- | --- |
/// | [`predict`](Self::predict) | O(n), or O(n²) if the items move |
/// | [`update`](Self::update) | O(n²) |
/// | [`insert`](Self::insert), [`remove`](Self::remove) | O(n) |
#[derive(Clone)]
pub struct GrowingEqf<K, I: Item> {
    pub(crate) core: I::Core,
    /// The items and their keys, by slot: the order of their coordinates.
    pub(crate) items: Vec<I>,
    pub(crate) keys: Vec<K>,
    pub(crate) slots: HashMap<K, usize>,
    pub(crate) sigma: Packed<I::Scalar, I::Dim>,
    pub(crate) limit: usize,
    pub(crate) reset: Reset,
    pub(crate) random_walk: Option<Additive<I::Scalar>>,
    pub(crate) item_walk: Option<Additive<I::Scalar>>,
    pub(crate) rejections: Rejections,
    room: Room<I>,
}

/// Memory to work in. Nothing in it outlives a call.
struct Room<I: Item> {
    spare: Vec<Vec<I::Scalar>>,
    moved: Vec<I>,
    read: Vec<usize>,
    rows: Rows<I::Scalar>,
}

impl<I: Item> Room<I> {
    fn new() -> Self {
        Self { spare: Vec::new(), moved: Vec::new(), read: Vec::new(), rows: Rows::default() }
    }
}

impl<I: Item> Clone for Room<I> {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl<K: Clone + Debug + Eq + Hash, I: Item> GrowingEqf<K, I> {
    /// A filter that starts at a guess of the core, with no items.
    ///
    /// # Errors
    /// As for [`Eqf::new`](crate::Eqf::new).
    pub fn new(guess: I::Core, prior: Noise<I::Core, impl NoiseForm>) -> Result<Self, Error> {
        validate::state(&guess, Quantity::State)?;
        prior.check_sample(Quantity::Prior)?;
        Ok(Self {
            core: guess,
            items: Vec::new(),
            keys: Vec::new(),
            slots: HashMap::new(),
            sigma: Packed::new(I::Core::DIM, 0, |row, column| prior.variance(row, column)),
            limit: USUAL_LIMIT,
            reset: I::RESET.unwrap_or(Reset::None),
            random_walk: None,
            item_walk: None,
            rejections: Rejections::new(),
            room: Room::new(),
        })
    }

    /// Chooses the reset. Unless the model names another, the default is [`Reset::None`], which
    /// keeps a map consistent.
    #[must_use]
    pub fn with_reset(self, reset: Reset) -> Self {
        Self { reset, ..self }
    }

    /// Lets fields of the core wander, as [`Eqf::set_random_walk`](crate::Eqf::set_random_walk) does.
    ///
    /// # Errors
    /// If the noise is not valid.
    pub fn set_random_walk(&mut self, walk: Noise<I::Core, impl NoiseForm>) -> Result<(), Error> {
        walk.check(Quantity::RandomWalk)?;
        self.random_walk = Some(Additive::new(&walk));
        Ok(())
    }

    /// Lets fields of every item wander, each on its own: a foot's slip, or a target's manoeuvres.
    ///
    /// # Errors
    /// If the noise is not valid.
    pub fn set_item_random_walk(&mut self, walk: Noise<I, impl NoiseForm>) -> Result<(), Error> {
        walk.check(Quantity::RandomWalk)?;
        self.item_walk = Some(Additive::new(&walk));
        Ok(())
    }

    /// Moves the filter on by `dt` seconds under an input.
    ///
    /// # Errors
    /// As for [`Eqf::predict`](crate::Eqf::predict).
    pub fn predict(
        &mut self,
        input: &InputOf<I::Core>,
        noise: Noise<InputOf<I::Core>, impl NoiseForm>,
        dt: I::Scalar,
    ) -> Result<(), Error> {
        noise.check(Quantity::InputNoise)?;
        let sample = noise.of_sample(dt);
        let Self { core, items, sigma, reset, random_walk, item_walk, room, .. } = self;
        let (mut sigma, mut system) = room.open((core, items), sigma, *reset, []);
        system.input_noise = sample.as_slice();
        let noises = (sample.as_slice(), random_walk.as_ref().map(|walk| &*walk.0), None);
        let predicted = equations::predict(&mut sigma, &mut system, (input, dt), noises)?;
        item_walk.iter().for_each(|walk| sigma.add_to_items(&walk.0, dt));
        drop(system);
        let committed = sigma.commit();
        self.commit(committed, predicted, I::MOVES)
    }

    /// Corrects the estimate with a measurement of the core and of the items that `keys` name.
    ///
    /// The sensor is given those items in the keys' order, as in `|car, [tree]| …`. For the rest,
    /// see [`Eqf::update`](crate::Eqf::update).
    ///
    /// # Errors
    /// As for `Eqf::update`, and if a key is unknown or repeated.
    pub fn update<Y: Manifold<Scalar = I::Scalar>, const N: usize>(
        &mut self,
        keys: [K; N],
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; N]) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Update<Y>, Error> {
        self.update_with(keys, sensor, measured, noise, UpdateOptions::new())
    }

    /// [`update`](Self::update), with a gate, a robust weight or iteration.
    ///
    /// # Errors
    /// As for `update`, and if an option is out of range or is one for a fixed size alone. A
    /// rejected measurement is not an error.
    pub fn update_with<Y: Manifold<Scalar = I::Scalar>, const N: usize>(
        &mut self,
        keys: [K; N],
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; N]) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
        options: UpdateOptions,
    ) -> Result<Update<Y>, Error> {
        options.check_for_rows()?;
        let slots = self.slots_of(&keys)?;
        let mut source = |at: &measurement::Point<'_, I>, rows: &mut Rows<_>| {
            rows.start(measured, &noise)?;
            at.read::<NoInput<_>, Y, N>(
                slots,
                &Dense::zeros(),
                &|x, items, _| sensor(x, items),
                measured,
                rows,
            )
        };
        let outcome = self.fuse(&slots, &mut source, (&options, &Y::LAYOUT))?;
        let Rows { residual, noise: covariance, inverse_pivots, .. } = &self.room.rows;
        Ok(Update {
            residual: Dense::read(residual),
            innovation_covariance: Dense::read(covariance),
            inverse_pivots: Dense::read(inverse_pivots),
            nis: outcome.nis,
            used: outcome.used,
            weight: outcome.weight,
            iterations: outcome.iterations,
            converged: outcome.converged,
            rejections_in_a_row: self.rejections.record(&options, outcome.used),
        })
    }

    /// How many measurements in a row have been rejected from the sensor of this
    /// [name](UpdateOptions::named).
    pub fn rejections_in_a_row(&self, sensor: &str) -> u32 {
        self.rejections.count(sensor)
    }

    /// Takes the new estimate, if the new covariance was taken.
    fn commit(
        &mut self,
        sigma: Result<(), usize>,
        core: I::Core,
        items_moved: bool,
    ) -> Result<(), Error> {
        sigma.map_err(|coordinate| self.overflowed(coordinate))?;
        self.core = core;
        if items_moved {
            std::mem::swap(&mut self.items, &mut self.room.moved);
        }
        Ok(())
    }
}

impl<I: Item> Room<I> {
    /// The covariance and the system for one call, whose sensor reads the items in some slots.
    fn open<'a>(
        &'a mut self,
        (core, items): (&'a I::Core, &'a [I]),
        sigma: &'a mut Packed<I::Scalar, I::Dim>,
        reset: Reset,
        read: impl IntoIterator<Item = usize>,
    ) -> (Sigma<'a, I>, Lineariser<'a, I>) {
        self.read.clear();
        self.read.extend(read);
        let (pool, moved) = (Pool::new(&mut self.spare), &mut self.moved);
        let maps = [0; 2].map(|columns| Arrow::new::<I>(pool, columns, 0));
        let system = Lineariser { core, items, moved, reset, input_noise: &[], pool, maps };
        (Draft::new(sigma, pool, &self.read), system)
    }
}

impl<K: Debug, I: Item> Debug for GrowingEqf<K, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items: Vec<_> = self.keys.iter().zip(&self.items).collect();
        let mut filter = f.debug_struct("GrowingEqf");
        filter.field("core", &self.core).field("items", &items).finish_non_exhaustive()
    }
}
