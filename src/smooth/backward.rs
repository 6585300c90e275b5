//! The backward pass.
//!
//! It works in the normal coordinates about each estimate, so it does not depend on the origin.

use nalgebra::{DMatrix, DVector};

use super::regression::{divide, linearised, undo_reset, widen};
use super::{Record, Smoother, Transition, Triangle};
use crate::error::{Error, Quantity};
use crate::filter::{checked_jacobian, energy, field_block, tidy, validate};
use crate::manifold::{Covariance, Dense, Differential, Manifold, Slope, carry_directions};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf, correct};

/// The state at one time, given the measurements both before and after it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Smoothed<S: Manifold> {
    /// The estimate.
    pub estimate: S,
    /// Its covariance, in the fields' own units, like [`Eqf::covariance`](crate::Eqf::covariance).
    pub covariance: Covariance<S>,
}

impl<S: EquivariantSystem> Smoothed<S> {
    /// The block of the covariance for a field, or for a part of one.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_covariance(&self, name: &str) -> Result<DMatrix<S::Scalar>, Error> {
        field_block::<S>(self.covariance.as_slice(), name)
    }

    /// The standard deviation of each coordinate of a field.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_std(&self, name: &str) -> Result<DVector<S::Scalar>, Error> {
        Ok(self.field_covariance(name)?.map_diagonal(nalgebra::ComplexField::sqrt))
    }

    /// The covariance of any function of the state, like
    /// [`Eqf::covariance_of`](crate::Eqf::covariance_of).
    ///
    /// # Errors
    /// If the function has no finite value or derivative at the estimate, or the result overflows.
    pub fn covariance_of<D, Y>(
        &self,
        function: impl Fn(&Differential<S>) -> D,
    ) -> Result<Covariance<Y>, Error>
    where
        D: Manifold<With<S::Scalar> = Y>,
        Y: Manifold<Scalar = S::Scalar, With<Slope<S>> = D>,
    {
        let (_, matrix) =
            checked_jacobian::<S, Y>(&self.estimate, function, self.covariance.as_slice())?;
        let matrix = widen::<Y>(matrix.as_slice());
        let spread = &matrix * widen::<S>(self.covariance.as_slice()) * matrix.transpose();
        tidy::<Y>(|row, column| Real::lit(spread[(row, column)]))
    }

    /// The energy `εᵀ Σ⁻¹ ε / m`, like [`Eqf::energy`](crate::Eqf::energy).
    ///
    /// # Errors
    /// If the truth is not a valid state, or the covariance has no inverse.
    pub fn energy(&self, truth: &S) -> Result<S::Scalar, Error> {
        validate::state(truth, Quantity::State)?;
        let error = self.estimate.chart(truth).ok_or(Error::NoTransporter)?;
        energy::<S>(error, self.covariance.as_slice())
    }
}

/// A transition, to first order: `ε⁺ = A ε + w`, about `predicted`.
struct Linearised<S> {
    predicted: S,
    state_matrix: DMatrix<f64>,
    /// The covariance of `w`.
    noise: DMatrix<f64>,
}

impl<S: EquivariantSystem> Smoother<S> {
    /// The smoothed track, oldest first: one entry for the start, and one for each prediction.
    /// The last is the filter's own estimate. Recording can go on afterwards.
    ///
    /// With `Σ` filtered, `N` all the noise of a step, and `(μ⁺, Σₛ⁺)` the next smoothed state in
    /// the chart of its prediction:
    ///
    /// ```text
    /// G = Σ Aᵀ (A Σ Aᵀ + N)⁻¹      μ = G μ⁺      Σₛ = (I − G A) Σ (I − G A)ᵀ + G (N + Σₛ⁺) Gᵀ
    /// ```
    ///
    /// The filter's reset then moves the estimate by `μ`. What is known exactly is left out of the
    /// inverse, so covariances may be singular.
    ///
    /// # Errors
    /// If a smoothed state is not finite or is outside the chart, or its covariance overflows.
    pub fn smooth(&self) -> Result<Vec<Smoothed<S>>, Error> {
        let mut later = Smoothed { estimate: *self.estimate(), covariance: self.covariance() };
        let mut track = Vec::with_capacity(self.steps + 1);
        track.push(later);
        for record in self.records.iter().rev() {
            later = self.step_back(record, &later)?;
            if record.is_step() {
                track.push(later);
            }
        }
        track.reverse();
        Ok(track)
    }

    fn step_back(&self, record: &Record<S>, later: &Smoothed<S>) -> Result<Smoothed<S>, Error> {
        let filtered = record.covariance.unpack(S::DIM);
        let Linearised { predicted, state_matrix, noise } = self.linearise(record, &filtered)?;
        let (offset, back) = undo_reset(&predicted, &later.estimate, self.reset)?;
        let ahead = &back * widen::<S>(later.covariance.as_slice()) * back.transpose();

        let cross = &filtered * state_matrix.transpose();
        let gain = divide(&cross, &state_matrix * &cross + &noise, S::Scalar::PRECISION);
        let mean = &gain * offset;
        // A sum of positive terms, where `Σ + G (Σₛ⁺ − Σ⁺) Gᵀ` would cancel under a vague prior.
        let rest = DMatrix::identity(S::DIM, S::DIM) - &gain * state_matrix;
        let fused =
            &rest * filtered * rest.transpose() + &gain * (noise + ahead) * gain.transpose();

        let mut onward = vec![Real::lit(0.0); S::DIM * S::DIM];
        let mean = Dense::from_fn(|i, _| Real::lit(mean[i]));
        let estimate = correct(&record.estimate, &mean, self.reset, &mut onward);
        validate::state(&estimate, Quantity::CorrectedState)?;
        let onward = widen::<S>(&onward);
        let moved = &onward * fused * onward.transpose();
        let covariance = tidy::<S>(|row, column| Real::lit(moved[(row, column)]))?;
        Ok(Smoothed { estimate, covariance })
    }

    fn linearise(
        &self,
        record: &Record<S>,
        filtered: &DMatrix<f64>,
    ) -> Result<Linearised<S>, Error> {
        let (n, inputs) = (S::DIM, InputOf::<S>::DIM);
        let mut predicted = record.estimate;
        let (mut state_matrix, mut noise) = (DMatrix::identity(n, n), DMatrix::zeros(n, n));
        match &record.transition {
            Transition::Step { input, dt, input_noise, process_noise } => {
                let (from, q) = (&record.estimate, input_noise.unpack(inputs));
                let input_matrix;
                let noises = (filtered, &*narrow(q.iter()));
                if let Some(step) = self.unscented_transition(from, input, *dt, noises) {
                    let (mean, [both, remainder]) = step?;
                    let (a, b) = both.split_at(n * n);
                    (predicted, state_matrix, input_matrix) = (mean, widen::<S>(a), widen::<S>(b));
                    noise = widen::<S>(&remainder[..n * n]);
                } else {
                    let spreads = (&*narrow(filtered.diagonal().iter()), noises.1);
                    (predicted, state_matrix, input_matrix) = linearised(from, input, *dt, spreads);
                }
                noise += &input_matrix * q * input_matrix.transpose();
                if let Some(walk) = self.random_walk_covariance() {
                    noise += widen::<S>(walk.as_slice()) * dt.plain();
                }
                if let Some(added) = process_noise {
                    noise += added.unpack(n);
                } else if let Some(added) = self.process_noise_at_estimate() {
                    noise += widen::<S>(added.as_slice());
                }
            }
            Transition::Shift(estimate) => {
                let mut turn: Covariance<S> = Dense::from_fn(|i, j| Real::lit(f64::from(i == j)));
                carry_directions(&record.estimate, estimate, turn.as_mut_slice(), false);
                (predicted, state_matrix) = (*estimate, widen::<S>(turn.as_slice()));
            }
            Transition::Inflation(field, factor) => {
                let added = filtered.view_range(field.clone(), field.clone());
                let added = added * (factor.plain() - 1.0);
                noise.view_range_mut(field.clone(), field.clone()).copy_from(&added);
            }
            Transition::Forgetting(field, sigma) => {
                for i in field.clone() {
                    (state_matrix[(i, i)], noise[(i, i)]) = (0.0, sigma.plain().powi(2));
                }
            }
        }
        Ok(Linearised { predicted, state_matrix, noise })
    }
}

fn narrow<'a, T: Real>(entries: impl Iterator<Item = &'a f64>) -> Vec<T> {
    entries.map(|&entry| T::lit(entry)).collect()
}

impl<T: Real> Triangle<T> {
    fn unpack(&self, n: usize) -> DMatrix<f64> {
        DMatrix::from_fn(n, n, |row, column| self.get(row, column).plain())
    }
}
