//! Reading a growing filter's uncertainty, in the fields' own units, and widening it.

use std::fmt::Debug;
use std::hash::Hash;

use nalgebra::{DMatrix, DVector};

use super::{GrowingEqf, Item};
use crate::error::{Error, Quantity};
use crate::filter::{Noise, NoiseForm, ldl, tidy};
use crate::manifold::{Covariance, Dense, Manifold};
use crate::scalar::Real;
use crate::system::EquivariantSystem;

impl<T: Real, K: Clone + Debug + Eq + Hash, I: Item<Scalar = T>> GrowingEqf<K, I> {
    /// The core's covariance, in the tangent coordinates of its estimate.
    pub fn core_covariance(&self) -> Covariance<I::Core> {
        Dense::from_fn(|row, column| self.sigma.entry(row, column))
    }

    /// An item's covariance, in the tangent coordinates of its estimate, if the key has one.
    pub fn item_covariance(&self, key: &K) -> Option<Covariance<I>> {
        let first = self.sigma.coordinates(*self.slots.get(key)?).start;
        Some(Dense::from_fn(|row, column| self.sigma.entry(first + row, first + column)))
    }

    /// A copy of the whole covariance: the core's coordinates, then those of [`items`](Self::items).
    pub fn covariance(&self) -> DMatrix<T> {
        DMatrix::from_fn(self.sigma.size, self.sigma.size, |row, column| {
            self.sigma.entry(row, column)
        })
    }

    /// The standard deviation of each coordinate of a field of the core.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_std(&self, name: &str) -> Result<DVector<T>, Error> {
        let range = I::Core::field_range(name)?;
        Ok(DVector::from_iterator(range.len(), range.map(|i| self.sigma.entry(i, i).sqrt())))
    }

    /// Adds independent noise to the core, once. That recovers from a long run of rejections.
    ///
    /// # Errors
    /// If the noise is not valid, or the covariance would overflow.
    pub fn widen_core(&mut self, noise: Noise<I::Core, impl NoiseForm>) -> Result<(), Error> {
        noise.check_sample(Quantity::Covariance)?;
        let sum = tidy::<I::Core>(|i, j| self.sigma.entry(i, j) + noise.variance(i, j))?;
        let columns =
            self.sigma.strip.chunks_mut(self.sigma.size).zip(sum.as_slice().chunks(I::Core::DIM));
        columns.for_each(|(column, sum)| column[..sum.len()].copy_from_slice(sum));
        Ok(())
    }

    /// The energy `εᵀ Σ⁻¹ ε / m` of the whole state, given the true core and each key's true item.
    /// It is near 1 on average if the covariance can be trusted. It costs O(n³).
    ///
    /// # Errors
    /// If the truth is outside the chart, or the covariance is singular, as it is just after a clone.
    pub fn energy(&self, core: &I::Core, item: impl Fn(&K) -> I) -> Result<T, Error> {
        let mut error = self.core.chart(core).ok_or(Error::NoTransporter)?.as_slice().to_vec();
        for (key, estimate) in self.items() {
            let both = estimate.with_core(&self.core).chart(&item(key).with_core(core));
            error.extend_from_slice(&both.ok_or(Error::NoTransporter)?.as_slice()[I::Core::DIM..]);
        }
        let (n, mut factors) = (error.len(), self.covariance());
        ldl::factor(n, factors.as_mut_slice(), T::zero())
            .map_err(|row| Error::SingularCovariance { entry: self.name(row) })?;
        Ok(ldl::weighted_square(n, factors.as_slice(), &mut error) / T::lit(n as f64))
    }
}
