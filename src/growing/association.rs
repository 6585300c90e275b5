//! Which item a measurement is of.

use std::fmt::Debug;
use std::hash::Hash;

use super::{GrowingEqf, Item};
use crate::error::Error;
use crate::filter::{Noise, NoiseForm, Rows, UpdateOptions};
use crate::manifold::{Dense, Differential, Manifold, NoInput};
use crate::scalar::Real;

impl<T: Real, K: Clone + Debug + Eq + Hash, I: Item<Scalar = T>> GrowingEqf<K, I> {
    /// The gating distance of a measurement to each item, nearest first: the
    /// [`nis`](crate::Update::nis) that an update would have. Nothing changes, and it costs O(n).
    ///
    /// An item for which the sensor has no finite value or derivative cannot be seen, and is left out.
    ///
    /// # Errors
    /// If the measurement is not finite, or the noise is not valid.
    pub fn distances<Y: Manifold<Scalar = T>>(
        &self,
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; 1]) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Vec<(K, T)>, Error> {
        let (at, mut rows, mut distances) = (self.point(), Rows::default(), Vec::new());
        rows.start(measured, &noise)?;
        for (slot, key) in self.keys.iter().enumerate() {
            rows.start(measured, &noise)?;
            let sensor = |core: &_, items: &_, _: &_| sensor(core, items);
            if at
                .read::<NoInput<T>, Y, 1>([slot], &Dense::zeros(), &sensor, measured, &mut rows)
                .is_ok()
            {
                let covariance = rows.innovation_covariance(&|i, j| self.sigma.entry(i, j));
                distances.push((key.clone(), rows.distance(&covariance)));
            }
        }
        distances.sort_by(|a, b| a.1.plain().total_cmp(&b.1.plain()));
        Ok(distances)
    }

    /// The key of each measurement's nearest neighbour, among the items that it would pass a
    /// [gate](UpdateOptions::gate) of this probability with.
    ///
    /// The measurements are of one instant, so no item is given two: the nearest pairs are settled
    /// first. One that is left with `None` is of a new item, or is clutter.
    ///
    /// # Errors
    /// As for [`distances`](Self::distances), and if the probability is out of range.
    pub fn associate<Y: Manifold<Scalar = T>>(
        &self,
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; 1]) -> Differential<Y>,
        measured: &[Y],
        noise: Noise<Y, impl NoiseForm>,
        probability: f64,
    ) -> Result<Vec<Option<K>>, Error> {
        let (gate, mut pairs) = (UpdateOptions::new().gate(probability), Vec::new());
        gate.check()?;
        for (index, value) in measured.iter().enumerate() {
            let near = self.distances(&sensor, value, noise)?.into_iter();
            let gated =
                near.take_while(|(_, nis)| nis.is_finite() && gate.admits(nis.plain(), Y::DIM));
            pairs.extend(gated.map(|(key, nis)| (nis.plain(), index, Some(key))));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut assigned = vec![None; measured.len()];
        for (_, index, key) in pairs {
            if assigned[index].is_none() && !assigned.contains(&key) {
                assigned[index] = key;
            }
        }
        Ok(assigned)
    }
}
