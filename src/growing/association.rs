//! Which item a measurement is of.

use std::fmt::Debug;
use std::hash::Hash;

use super::{GrowingEqf, Item};
use crate::error::Error;
use crate::filter::{Noise, NoiseForm, Rows, Update, UpdateOptions, ldl};
use crate::manifold::{Dense, Differential, Manifold, NoInput};
use crate::scalar::Real;

impl<T: Real, K: Clone + Debug + Eq + Hash, I: Item<Scalar = T>> GrowingEqf<K, I> {
    /// What [`update`](Self::update) would report, with its likelihood. Nothing changes, so the
    /// report is marked as not used, and the cost does not grow with the state.
    ///
    /// # Errors
    /// As for `update`, except that an innovation covariance with no inverse gives an infinite NIS.
    pub fn preview<Y: Manifold<Scalar = T>, const N: usize>(
        &self,
        keys: [K; N],
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; N]) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Update<Y>, Error> {
        self.judge(self.slots_of(&keys)?, &sensor, (measured, &noise), &mut Rows::default())
    }

    fn judge<Y: Manifold<Scalar = T>, const N: usize>(
        &self,
        slots: [usize; N],
        sensor: &impl Fn(&Differential<I::Core>, &[Differential<I>; N]) -> Differential<Y>,
        (measured, noise): (&Y, &Noise<Y, impl NoiseForm>),
        rows: &mut Rows<T>,
    ) -> Result<Update<Y>, Error> {
        let sensor = |core: &_, items: &_, _: &_| sensor(core, items);
        rows.start(measured, noise)?;
        self.point().read::<NoInput<T>, Y, N>(slots, &Dense::zeros(), &sensor, measured, rows)?;
        let (covariance, nis) = rows.judged(&|i, j| self.sigma.entry(i, j));
        let mut factors = covariance.clone();
        let factored = ldl::factor(Y::DIM, &mut factors, T::zero());
        let inverse = |i, _| factored.map_or(T::lit(f64::NAN), |()| factors[i * (Y::DIM + 1)]);
        Ok(Update {
            residual: Dense::read(&rows.residual),
            innovation_covariance: Dense::read(&covariance),
            inverse_pivots: Dense::from_fn(inverse),
            nis,
            used: false,
            weight: T::zero(),
            iterations: 1,
            converged: true,
            rejections_in_a_row: 0,
        })
    }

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
        let (mut rows, mut distances) = (Rows::default(), Vec::new());
        rows.start(measured, &noise)?;
        for (slot, key) in self.keys.iter().enumerate() {
            let seen = self.judge([slot], &sensor, (measured, &noise), &mut rows);
            distances.extend(seen.ok().map(|update| (key.clone(), update.nis)));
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
