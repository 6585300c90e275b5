//! Rauch–Tung–Striebel smoothing.
//!
//! This file records a run. The backward pass is in `backward`.

mod backward;
pub(crate) mod regression;

use std::collections::VecDeque;
use std::ops::{Deref, Range};

pub use backward::Smoothed;

use crate::error::Error;
use crate::filter::{Eqf, Noise, NoiseForm, Update, UpdateOptions};
use crate::manifold::{Dense, Differential, Manifold};
use crate::system::{EquivariantSystem, InputOf};

/// A filter that records its run, so that later measurements can improve earlier estimates.
///
/// Drive it as you would the filter, and then call [`smooth`](Self::smooth). It dereferences to
/// the filter, whose results it does not change. Each step keeps a state, an input, and half of
/// each one's covariance: see [`keep_last`](Self::keep_last) for a bound.
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Cart<T: Real> {
///     position: T,
/// }
///
/// impl<T: Real> Dynamics<T> for Cart<T> {
///     type Input = T;
///
///     fn step(&self, speed: &T, dt: T) -> Self {
///         Self { position: self.position + *speed * dt }
///     }
/// }
///
/// let mut filter = eqf::Smoother::new(Eqf::new(Cart { position: 0.0 }, Noise::std(100.0))?);
/// filter.predict(&2.0, Noise::zero(), 1.0)?;
/// filter.update(|x| x.position, &7.0, Noise::std(0.01))?;
///
/// let track = filter.smooth()?;
/// assert!(f64::abs(track[0].estimate.position - 5.0) < 1e-6);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Smoother<S: EquivariantSystem> {
    filter: Eqf<S>,
    records: VecDeque<Record<S>>,
    /// How many of the records are predictions.
    steps: usize,
    limit: usize,
}

/// The filter just before it moved on. The Jacobians are found again on the way back, which takes
/// less than half the memory of keeping them.
#[derive(Clone, Debug)]
struct Record<S: EquivariantSystem> {
    estimate: S,
    /// In `f64`, which holds the digits of a root in `f32`.
    covariance: Triangle<f64>,
    transition: Transition<S>,
}

#[derive(Clone, Debug)]
enum Transition<S: EquivariantSystem> {
    Step {
        input: InputOf<S>,
        dt: S::Scalar,
        /// `Q`, as that of this sample.
        input_noise: Triangle<S::Scalar>,
        /// `P` at the prediction, if a fixed origin makes it differ from step to step.
        process_noise: Option<Triangle<S::Scalar>>,
    },
    /// These coordinates gained noise: their own block, times a factor.
    Inflation(Range<usize>, S::Scalar),
    /// What was known of these coordinates was dropped, for this standard deviation.
    Forgetting(Range<usize>, S::Scalar),
    /// The estimate was moved here, and took its error along.
    Shift(S),
}

/// The upper triangle of a symmetric matrix, column by column.
#[derive(Clone, Debug)]
struct Triangle<T>(Box<[T]>);

impl<T: Copy> Triangle<T> {
    fn new(n: usize, matrix: &[T]) -> Self {
        let mut entries = Vec::with_capacity(n * (n + 1) / 2);
        (0..n).for_each(|column| entries.extend_from_slice(&matrix[column * n..][..=column]));
        Self(entries.into())
    }

    fn get(&self, row: usize, column: usize) -> T {
        let last = row.max(column);
        self.0[last * (last + 1) / 2 + row.min(column)]
    }
}

impl<S: EquivariantSystem> Smoother<S> {
    /// Starts recording. Give the filter its reset, origin and process noise first.
    pub fn new(filter: Eqf<S>) -> Self {
        Self { filter, records: VecDeque::new(), steps: 0, limit: usize::MAX }
    }

    /// Keeps only the last `steps` predictions, for fixed-lag smoothing in bounded memory. With 0,
    /// nothing is recorded.
    #[must_use]
    pub fn keep_last(mut self, steps: usize) -> Self {
        self.limit = steps;
        self.trim();
        self
    }

    /// Ends the recording.
    pub fn into_filter(self) -> Eqf<S> {
        self.filter
    }

    /// [`Eqf::predict`]. It starts a new entry of the smoothed track.
    ///
    /// # Errors
    /// As for the filter. A refused call is not recorded.
    pub fn predict(
        &mut self,
        input: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
        dt: S::Scalar,
    ) -> Result<(), Error> {
        self.record(
            |filter| filter.predict(input, noise, dt),
            |filter| {
                let sample = noise.matrix() * noise.sample_scale(dt);
                let moved = filter.fixed.as_ref().and_then(|_| filter.process_noise_at_estimate());
                Transition::Step {
                    input: *input,
                    dt,
                    input_noise: Triangle::new(InputOf::<S>::DIM, sample.as_slice()),
                    process_noise: moved.map(|noise| Triangle::new(S::DIM, noise.as_slice())),
                }
            },
        )
    }

    /// [`Eqf::update`].
    ///
    /// # Errors
    /// As for the filter.
    pub fn update<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Update<Y>, Error> {
        self.filter.update(sensor, measured, noise)
    }

    /// [`Eqf::update_with`]. The smoothed track leaves out what a gate rejects.
    ///
    /// # Errors
    /// As for the filter.
    pub fn update_with<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
        options: UpdateOptions,
    ) -> Result<Update<Y>, Error> {
        self.filter.update_with(sensor, measured, noise, options)
    }

    /// [`Eqf::inflate_field`]. The smoother takes it as a jump of the field, with the added variance.
    ///
    /// # Errors
    /// As for the filter.
    pub fn inflate_field(&mut self, name: &str, factor: S::Scalar) -> Result<(), Error> {
        let transition = Transition::Inflation(S::field_range(name)?, factor);
        self.record(|filter| filter.inflate_field(name, factor), |_| transition)
    }

    /// [`Eqf::set_field_std`]. The smoother takes the field from here on as unrelated to its past.
    ///
    /// # Errors
    /// As for the filter.
    pub fn set_field_std(&mut self, name: &str, sigma: S::Scalar) -> Result<(), Error> {
        let transition = Transition::Forgetting(S::field_range(name)?, sigma);
        self.record(|filter| filter.set_field_std(name, sigma), |_| transition)
    }

    /// [`Eqf::set_estimate`]. The smoother takes it as a known jump of the state, or a change of
    /// its `constant` fields. To start afresh from a fix, call
    /// [`set_field_std`](Self::set_field_std) too.
    ///
    /// # Errors
    /// As for the filter.
    pub fn set_estimate(&mut self, estimate: S) -> Result<(), Error> {
        self.record(|filter| filter.set_estimate(estimate), |_| Transition::Shift(estimate))
    }

    fn record(
        &mut self,
        change: impl FnOnce(&mut Eqf<S>) -> Result<(), Error>,
        describe: impl FnOnce(&Eqf<S>) -> Transition<S>,
    ) -> Result<(), Error> {
        let before = (self.limit > 0).then(|| {
            let covariance = Triangle::new(S::DIM, self.filter.wide_covariance().as_slice());
            (*self.filter.estimate(), covariance)
        });
        change(&mut self.filter)?;
        if let Some((estimate, covariance)) = before {
            let record = Record { estimate, covariance, transition: describe(&self.filter) };
            self.steps += usize::from(record.is_step());
            self.records.push_back(record);
            self.trim();
        }
        Ok(())
    }

    /// Drops the oldest steps, and whatever comes before the first that stays.
    fn trim(&mut self) {
        while let Some(record) =
            self.records.pop_front_if(|record| self.steps > self.limit || !record.is_step())
        {
            self.steps -= usize::from(record.is_step());
        }
    }
}

impl<S: EquivariantSystem> Record<S> {
    fn is_step(&self) -> bool {
        matches!(self.transition, Transition::Step { .. })
    }
}

impl<S: EquivariantSystem> Deref for Smoother<S> {
    type Target = Eqf<S>;

    fn deref(&self) -> &Eqf<S> {
        &self.filter
    }
}
