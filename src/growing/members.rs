//! The core and the items: reading, inserting and removing them.

use std::fmt::Debug;
use std::hash::Hash;

use super::kernel::add_product;
use super::pool::Pool;
use super::{GrowingEqf, Item};
use crate::error::{Error, Quantity};
use crate::filter::{Noise, NoiseForm, sense, tidy, validate};
use crate::manifold::{Dense, Differential, Manifold, NoInput, WIDTH, constant};
use crate::scalar::Real;

impl<T: Real, K: Clone + Debug + Eq + Hash, I: Item<Scalar = T>> GrowingEqf<K, I> {
    /// The estimate of the core.
    pub fn core(&self) -> &I::Core {
        &self.core
    }

    /// The estimate of an item, if the key has one.
    pub fn item(&self, key: &K) -> Option<&I> {
        self.slots.get(key).map(|&slot| &self.items[slot])
    }

    /// Every key and its item, in the order of their coordinates. That is the order in which they
    /// came, except that the last takes the place of one that is removed.
    pub fn items(&self) -> impl ExactSizeIterator<Item = (&K, &I)> {
        self.keys.iter().zip(&self.items)
    }

    /// Sets how many items the filter may hold. It starts at 2,000, so that a fault in association
    /// ends in an error and not in a covariance that fills the memory.
    pub fn set_limit(&mut self, items: usize) {
        self.limit = items;
    }

    /// Adds an item, as a function of the core and of a measurement. Its uncertainty, and its
    /// correlation with all the rest, follow from theirs.
    ///
    /// The measurement is used up: do not also update with it. For what it leaves open, such as
    /// the depth along a camera's ray, measure a tuple whose other part is a guess with a wide noise.
    ///
    /// # Errors
    /// If the key has an item or the filter is full, the measurement or its noise is not valid, or
    /// the function has no finite value or derivative.
    pub fn insert<Y: Manifold<Scalar = T>>(
        &mut self,
        key: K,
        item: impl Fn(&Differential<I::Core>, &Differential<Y>) -> Differential<I>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<(), Error> {
        self.require_new(&key)?;
        if self.items.len() >= self.limit {
            return Err(Error::TooManyItems { limit: self.limit });
        }
        validate::finite(measured, Quantity::Measurement)?;
        noise.check_sample(Quantity::MeasurementNoise)?;
        let (core, y) = (constant::<_, WIDTH>(&self.core), constant::<_, WIDTH>(measured));
        let spread = |i: usize| self.sigma.spread(i);
        let of_core = sense::<I::Core, I>((&self.core, 0, &spread), &|core| item(core, &y))?;
        let spread = |i: usize| noise.variance(i, i).plain().sqrt();
        let of_y = sense::<Y, I>((measured, 0, &spread), &|y| item(&core, y))?;
        validate::state(&of_core.value.with_core(&self.core), Quantity::Output)?;
        self.extend_covariance(
            of_core.matrix.as_slice(),
            of_y.matrix.as_slice(),
            noise.matrix().as_slice(),
        )?;
        self.enrol(key, of_core.value);
        Ok(())
    }

    /// Adds an item that is a function of the core alone, such as a clone of its pose.
    ///
    /// # Errors
    /// As for [`insert`](Self::insert).
    pub fn insert_clone(
        &mut self,
        key: K,
        item: impl Fn(&Differential<I::Core>) -> Differential<I>,
    ) -> Result<(), Error> {
        self.insert::<NoInput<T>>(key, |core, _| item(core), &Dense::zeros(), Noise::zero())
    }

    /// For an item with derivatives `J` in the core and `H` in a measurement of noise `R`. Its
    /// columns are `Σ[:, core] Jᵀ`, and its own block is `J Σ Jᵀ + H R Hᵀ`.
    fn extend_covariance(&mut self, j: &[T], h: &[T], r: &[T]) -> Result<(), Error> {
        let (n, d, p, pool) =
            (self.sigma.size, I::DIM, r.len().isqrt(), Pool::new(&mut self.room.spare));
        let (mut columns, mut own, mut weighted) =
            (pool.zeros((n + d) * d), pool.zeros(d * d), pool.zeros(h.len()));
        add_product((&mut columns, n + d), (&self.sigma.strip, n), |k, i| j[k * d + i]);
        add_product((&mut own, d), (j, d), |k, i| columns[i * (n + d) + k]);
        add_product((&mut weighted, d), (h, d), |k, i| r[i * p + k]);
        add_product((&mut own, d), (&weighted, d), |k, i| h[k * d + i]);
        let own = tidy::<I>(|row, column| own[column * d + row])?;
        for (column, own) in columns.chunks_mut(n + d).zip(own.as_slice().chunks(d)) {
            column[n..].copy_from_slice(own);
        }
        self.sigma.push(&columns);
        Ok(())
    }

    /// Gives an item the next slot.
    pub(crate) fn enrol(&mut self, key: K, item: I) {
        self.slots.insert(key.clone(), self.items.len());
        self.keys.push(key);
        self.items.push(item);
    }

    pub(crate) fn require_new(&self, key: &K) -> Result<(), Error> {
        match self.slots.contains_key(key) {
            true => Err(Error::RepeatedKey { key: format!("{key:?}") }),
            false => Ok(()),
        }
    }

    /// Takes an item out, and returns its estimate. The rest keep all that it has told of them.
    ///
    /// # Errors
    /// If the key has no item.
    pub fn remove(&mut self, key: &K) -> Result<I, Error> {
        let slot = self.slot_of(key)?;
        self.slots.remove(key);
        self.keys.swap_remove(slot);
        if let Some(place) = self.keys.get(slot).and_then(|moved| self.slots.get_mut(moved)) {
            *place = slot;
        }
        self.sigma.swap_remove(slot);
        Ok(self.items.swap_remove(slot))
    }

    /// Replaces the core's `constant` fields with another's.
    ///
    /// # Errors
    /// If one of them is not finite.
    pub fn set_constants(&mut self, from: &I::Core) -> Result<(), Error> {
        let core = self.core.with_constants_of(from);
        validate::state(&core, Quantity::State).map(|()| self.core = core)
    }

    pub(super) fn slot_of(&self, key: &K) -> Result<usize, Error> {
        self.slots.get(key).copied().ok_or_else(|| Error::UnknownKey { key: format!("{key:?}") })
    }

    pub(super) fn slots_of<const N: usize>(&self, keys: &[K; N]) -> Result<[usize; N], Error> {
        let mut slots = [0; N];
        for (place, key) in keys.iter().enumerate() {
            slots[place] = self.slot_of(key)?;
            if slots[..place].contains(&slots[place]) {
                return Err(Error::RepeatedKey { key: format!("{key:?}") });
            }
        }
        Ok(slots)
    }

    /// The name of one of the state's coordinates: `pose.rotation`, or `[7].position.x`.
    pub(crate) fn name(&self, coordinate: usize) -> String {
        match coordinate.checked_sub(I::Core::DIM) {
            None => I::Core::LAYOUT.name(coordinate),
            Some(i) => format!("[{:?}].{}", self.keys[i / I::DIM], I::LAYOUT.name(i % I::DIM)),
        }
    }

    pub(super) fn overflowed(&self, coordinate: usize) -> Error {
        Error::NotFinite {
            quantity: Quantity::Covariance,
            entry: self.name(coordinate),
            value: f64::INFINITY,
        }
    }
}
