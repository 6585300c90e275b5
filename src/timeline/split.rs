//! One input's step, taken in parts between measurements.
//!
//! A density is white, so each part simply has its own. The noise `w` of a sample is one draw that
//! lasts the whole step: the parts share it, and a measurement between them tells something of it.
//! So `w` is estimated beside the error `ε` until the step ends, which for a linear model is exact.

use std::time::Duration;

use nalgebra::DMatrix;

use super::Outcome;
use super::measurement::Measurement;
use crate::error::{Error, Quantity};
use crate::filter::{Correlated, Eqf, Noise, NoiseForm, validate};
use crate::manifold::{Dense, Manifold, magnitude};
use crate::scalar::{Real, Scalar};
use crate::smooth::regression::{divide, linearised, undo_reset, widen};
use crate::system::{EquivariantSystem, InputOf};

/// An input and its noise, as they were pushed.
#[derive(Clone, Copy)]
pub(super) struct Input<S: EquivariantSystem> {
    value: InputOf<S>,
    noise: Noise<InputOf<S>, Correlated>,
}

impl<S: EquivariantSystem> Input<S> {
    pub fn new(
        value: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
    ) -> Result<Self, Error> {
        noise.check(Quantity::InputNoise)?;
        validate::finite(value, Quantity::Input)?;
        let full = Noise::covariance(noise.matrix());
        Ok(Self {
            value: *value,
            noise: if noise.is_density() { full.into_density() } else { full },
        })
    }

    pub fn is_same(&self, other: &Self) -> bool {
        // Only `Debug` shows the constants that are not scalars.
        format!("{:?}", self.value) == format!("{:?}", other.value)
            && self.noise.is_density() == other.noise.is_density()
            && self.noise.matrix().as_slice() == other.noise.matrix().as_slice()
    }

    pub fn predict(&self, filter: &mut Eqf<S>, length: Duration) -> Result<(), Error> {
        filter.predict(&self.value, self.noise, seconds(length))
    }
}

fn seconds<T: Real>(length: Duration) -> T {
    T::lit(length.as_secs_f64())
}

pub(super) struct Split<S: EquivariantSystem> {
    filter: Eqf<S>,
    time: Duration,
    input: Input<S>,
    /// `None` for a density.
    sample: Option<SampleNoise>,
}

/// What is known of `w`. Its mean is folded into the input.
struct SampleNoise {
    covariance: DMatrix<f64>,
    /// `E[ε wᵀ]`, with `ε` in the estimate's tangent coordinates.
    cross: DMatrix<f64>,
}

impl<S: EquivariantSystem> Split<S> {
    pub fn new(filter: Eqf<S>, input: &Input<S>, time: Duration) -> Result<Self, Error> {
        require_divisible(filter.estimate(), &input.value)?;
        let covariance = widen::<InputOf<S>>(input.noise.matrix().as_slice());
        let is_held = !input.noise.is_density() && covariance.iter().any(|&entry| entry != 0.0);
        let cross = DMatrix::zeros(S::DIM, InputOf::<S>::DIM);
        let sample = is_held.then_some(SampleNoise { covariance, cross });
        Ok(Self { filter, time, input: *input, sample })
    }

    /// Goes on to a measurement's stamp, and fuses it.
    pub fn measure(&mut self, measurement: &Measurement<S>) -> Result<Outcome, Error> {
        // P belongs to the whole step, whatever its length, so only the last part adds it.
        let process_noise = self.filter.process_noise.take();
        self.advance(measurement.report.stamp)?;
        self.filter.process_noise = process_noise;

        let Some(sample) = &mut self.sample else { return Ok(measurement.fuse(&mut self.filter)) };
        let (before, prior) = (*self.filter.estimate(), self.filter.wide_covariance());
        let outcome = measurement.fuse(&mut self.filter);
        if outcome.is_used() {
            // The sensor sees `w` only through `ε`, so `w = G ε + rest` holds before and after.
            let gain = divide(&sample.cross.transpose(), prior, S::Scalar::PRECISION);
            let (mean, back) = undo_reset(&before, self.filter.estimate(), self.filter.reset)?;
            let (shift, moved_gain) = (&gain * mean, &gain * back);
            let cross = self.filter.wide_covariance() * moved_gain.transpose();
            sample.covariance += moved_gain * &cross - gain * &sample.cross;
            sample.cross = cross;
            self.input.value =
                self.input.value.retract(&Dense::from_fn(|i, _| Real::lit(shift[i])));
        }
        Ok(outcome)
    }

    pub fn finish(mut self, end: Duration) -> Result<Eqf<S>, Error> {
        self.advance(end)?;
        Ok(self.filter)
    }

    fn advance(&mut self, to: Duration) -> Result<(), Error> {
        let length = to - std::mem::replace(&mut self.time, to);
        let (filter, input) = (&mut self.filter, &self.input);
        match &mut self.sample {
            _ if length.is_zero() => Ok(()),
            None => input.predict(filter, length),
            Some(SampleNoise { covariance, cross }) => {
                let sigma = filter.error_covariance();
                let spreads = (sigma.as_slice(), &[][..]);
                let (_, a, b) =
                    linearised(filter.estimate(), &input.value, seconds(length), spreads);
                filter.predict(&input.value, Noise::zero(), seconds(length))?;
                let (carried, fresh) = (a * &*cross, &b * &*covariance);
                *cross = &carried + fresh;
                let added = &*cross * b.transpose() + b * carried.transpose();
                filter.set_belief(*filter.estimate(), filter.wide_covariance() + added)
            }
        }
    }
}

/// Refuses a `step` whose input is an increment, which each part would apply in full.
fn require_divisible<S: EquivariantSystem>(state: &S, input: &InputOf<S>) -> Result<(), Error> {
    let zero = Real::lit(0.0);
    let (once, _, first) = linearised(state, input, zero, (&[], &[]));
    let (twice, carry, _) = linearised(&once, input, zero, (&[], &[]));
    let rounding = 64.0 * S::Scalar::PRECISION;
    let tolerance = rounding * magnitude(&once);
    let moves = |entry: &S::Scalar| entry.plain().abs() > tolerance;
    // An increment that is zero or small shows in the derivative: the first part's stays in the
    // state. An input that is only copied into the state does not.
    let (kept, scale) = (&carry * &first, carry.abs() * first.abs());
    let accumulates =
        kept.iter().zip(&scale).any(|(kept, scale)| kept.abs() > rounding * scale.max(1.0));
    match accumulates || once.local(&twice).as_slice().iter().any(moves) {
        true => Err(Error::IndivisibleStep),
        false => Ok(()),
    }
}
