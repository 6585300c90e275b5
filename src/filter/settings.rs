//! What a filter keeps between steps, beside its estimate: its form, its reset and the process noise.

use super::root::triangle;
use super::{Eqf, Noise, NoiseForm};
use crate::error::{Error, Quantity};
use crate::manifold::Manifold;
use crate::scalar::Real;
use crate::system::{EquivariantSystem, Reset};

/// A covariance that is added at each step: its diagonal, or all of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Additive<T>(pub(crate) Box<[T]>);

impl<T: Real> Additive<T> {
    pub(crate) fn new<M: Manifold<Scalar = T>, F: NoiseForm>(noise: &Noise<M, F>) -> Self {
        let n = M::DIM;
        Self(match F::DIAGONAL {
            true => (0..n).map(|i| noise.variance(i, i)).collect(),
            false => (0..n * n).map(|i| noise.variance(i % n, i / n)).collect(),
        })
    }
}

impl<S: EquivariantSystem> Eqf<S> {
    /// Chooses the reset. The default is the model's own, which is usually [`Reset::Transport`].
    #[must_use]
    pub fn with_reset(self, reset: Reset) -> Self {
        Self { reset, ..self }
    }

    /// Takes the square-root form: the filter holds the triangular `L` of `Σ = L Lᵀ`, and its steps
    /// never form `Σ`. That keeps twice the digits, for up to twice the time.
    ///
    /// Use it in `f32` when some combination of the states is known far better than they are, such
    /// as the gap between two uncertain positions. Call it before the first step: digits that `Σ`
    /// has lost do not come back.
    #[must_use]
    pub fn with_square_root(mut self) -> Self {
        if self.sigma.root().is_none() {
            let mut lower: Box<[_]> = self.sigma.entries().into();
            triangle::factor(S::DIM, &mut lower);
            self.sigma.set_root(lower);
        }
        self
    }

    /// Lets fields wander: each prediction adds `σ² dt` to their variance. `σ` is in the field's
    /// own units per √s, as a bias's is given. This replaces any earlier walk.
    ///
    /// `Noise::zero().field("gyro_bias", 1e-5)` chooses one field.
    ///
    /// # Errors
    /// If the noise is not valid.
    pub fn set_random_walk(&mut self, walk: Noise<S, impl NoiseForm>) -> Result<(), Error> {
        walk.check(Quantity::RandomWalk)?;
        self.random_walk = Some(Additive::new(&walk));
        Ok(())
    }

    /// Sets the paper's `P`, which each prediction adds to `Σ` whatever its `dt`.
    ///
    /// It is in error coordinates, so it is the one setting whose meaning depends on the origin.
    /// With the moving origin, those are the fields' own units at the estimate.
    ///
    /// # Errors
    /// If the noise is not valid.
    pub fn set_process_noise(&mut self, noise: Noise<S, impl NoiseForm>) -> Result<(), Error> {
        noise.check_sample(Quantity::ProcessNoise)?;
        self.process_noise = Some(Additive::new(&noise));
        Ok(())
    }
}
