//! `A`, `B`, `C` and `Γ` of a filter of fixed size.
//!
//! `step` and the sensors are differentiated in tangent coordinates. Those are the error
//! coordinates while the origin is at the estimate. For a fixed origin, the chain rule adds the
//! derivatives of the action on either side. That path is given copies, as `&{ value }`, so that the
//! usual one can keep the value in registers.

use std::fmt;

use super::kernel::{Weights, multiply};
use super::origin::{FixedOrigin, Placed, action_derivative};
use super::roles::{Holder, System};
use super::unscented::UnscentedStep;
use super::{Sigma, validate};
use crate::error::{Error, Quantity};
use crate::group::LieGroup;
use crate::manifold::{
    Dense, Differential, Jacobian, Manifold, Sensed, Tangent, product, spread_in,
};
use crate::scalar::Real;
use crate::system::{
    EquivariantSystem, InputOf, Reset, apply_correction, correct, linearise_step, reset_at_origin,
};

/// A function of the state and its derivative in tangent coordinates, if both are finite.
pub(crate) fn checked_jacobian<S: Manifold, Y: Manifold<Scalar = S::Scalar>>(
    state: &S,
    function: impl Fn(&Differential<S>) -> Differential<Y>,
    covariance: &[S::Scalar],
) -> Result<(Y, Jacobian<Y, S>), Error> {
    let Sensed { value: output, matrix, .. } =
        Sensed::<S, Y>::new(*state, &function, |i| spread_in(covariance, S::DIM, i));
    validate::finite(&output, Quantity::Output)?;
    validate::output_matrix::<S, Y>(matrix.as_slice())?;
    Ok((output, matrix))
}

/// Where the matrices are written. Nothing in it outlives a call.
#[derive(Clone)]
pub(super) struct Room<T> {
    /// `[A B]` in a prediction, and `Γ` in an update.
    pub map: Box<[T]>,
    /// For sigma points, and the chain rule of a fixed origin. Each is empty, or as large as the map.
    pub frames: [Box<[T]>; 3],
    /// `Ω`, likewise.
    pub remainder: Box<[T]>,
}

impl<T: Real> Room<T> {
    pub fn new<S: EquivariantSystem>(has_frames: bool) -> Self {
        let map: Box<[T]> = vec![T::zero(); S::DIM * (S::DIM + InputOf::<S>::DIM)].into();
        let frame = |_| if has_frames { map.clone() } else { Box::default() };
        Self { frames: std::array::from_fn(frame), remainder: frame(0), map }
    }
}

impl<T> fmt::Debug for Room<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// All of a filter that its matrices depend on.
pub(super) struct Lineariser<'a, S: EquivariantSystem> {
    pub estimate: &'a S,
    pub fixed: Option<&'a FixedOrigin<S>>,
    pub reset: Reset,
    pub unscented: Option<UnscentedStep<S>>,
    /// `Q`, or nothing where it is not known. It tells a narrow branch on the input from a wide one.
    pub input_noise: &'a [S::Scalar],
    pub room: &'a mut Room<S::Scalar>,
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> System<Sigma<S>> for Lineariser<'_, S> {
    type Input = InputOf<S>;
    type Inputs = <InputOf<S> as Manifold>::Dim;
    type Estimate = Placed<S>;
    type Correction = Tangent<S::Group>;
    type Error = Error;

    #[hot]
    fn step(
        &mut self,
        sigma: &Sigma<S>,
        input: &InputOf<S>,
        dt: T,
    ) -> Result<(Placed<S>, &[T], &[T]), Error> {
        validate::time_step(dt)?;
        validate::finite(input, Quantity::Input)?;
        let spreads = (|i| sigma.variance(i).plain().sqrt(), self.input_noise);
        let predicted = match self.unscented {
            None => linearise_step((self.estimate, input, dt), spreads, &mut self.room.map),
            Some(UnscentedStep(step)) => step(self.lend(), sigma, input, dt)?,
        };
        validate::state(&predicted, Quantity::Step)?;
        let predicted = match self.fixed {
            None => Placed::at_origin(predicted),
            Some(fixed) => self.lift_step(fixed, &{ predicted }, input, dt)?,
        };
        let (a, b) = self.room.map.split_at(S::DIM * S::DIM);
        Ok((predicted, a, b))
    }

    #[hot]
    fn in_error_coordinates<'a>(&'a mut self, noise: &'a [T], at: &Placed<S>) -> &'a [T] {
        let (Some(fixed), Some(observer)) = (self.fixed, at.observer) else { return noise };
        fixed.refer(&mut self.room.frames, (&{ at.estimate }, &{ observer }), noise)
    }

    #[hot]
    fn remainder(&mut self, at: &Placed<S>) -> Option<&[T]> {
        let noise = &self.unscented.map(|_| &self.room.remainder)?[..S::DIM * S::DIM];
        let (Some(fixed), Some(observer)) = (self.fixed, at.observer) else { return Some(noise) };
        Some(fixed.refer(&mut self.room.frames, (&{ at.estimate }, &{ observer }), noise))
    }

    #[hot]
    fn horizontal_lift(&self, mean: &<Sigma<S> as Holder>::Mean) -> Tangent<S::Group> {
        self.origin().horizontal_lift(&mean.0)
    }

    #[hot]
    fn correct(&mut self, correction: &Tangent<S::Group>) -> Result<(Placed<S>, &mut [T]), Error> {
        let matrix = &mut *self.room.map;
        if let Some(FixedOrigin { origin, observer }) = self.fixed {
            let moved = reset_at_origin(origin, &{ *correction }, self.reset, matrix) * *observer;
            return Ok((Placed::new(origin, moved, Quantity::CorrectedState)?, matrix));
        }
        let corrected = apply_correction(self.estimate, correction, self.reset, matrix);
        validate::state(&corrected, Quantity::CorrectedState)?;
        Ok((Placed::at_origin(corrected), matrix))
    }
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> Lineariser<'_, S> {
    #[hot]
    pub fn origin(&self) -> &S {
        self.fixed.map_or(self.estimate, |fixed| &fixed.origin)
    }

    #[hot]
    fn lend(&mut self) -> Lineariser<'_, S> {
        Lineariser { room: &mut *self.room, ..*self }
    }

    pub fn observer(&self) -> S::Group {
        self.fixed.map_or_else(LieGroup::identity, |fixed| fixed.observer)
    }

    /// `Θ⁻¹(μ)`. Its derivative, which is the exact reset, is left in the map.
    pub fn error_at(&mut self, mean: &Tangent<S>) -> Result<S, Error> {
        let error = correct(&{ *self.origin() }, mean, Reset::Exact, &mut self.room.map);
        validate::state(&error, Quantity::CorrectedState).map(|()| error)
    }

    /// Steps the lifted system, and takes `[A B]` to the fixed origin's coordinates.
    #[inline(never)]
    fn lift_step(
        &mut self,
        FixedOrigin { origin, observer }: &FixedOrigin<S>,
        predicted: &S,
        input: &InputOf<S>,
        dt: T,
    ) -> Result<Placed<S>, Error> {
        let (Room { map, frames: [frame, inner, _], .. }, n) = (&mut *self.room, S::DIM);
        validate::step_matrix::<S>(map)?;
        let lift = match self.unscented {
            None => self.estimate.lift(input, dt),
            Some(_) => self.estimate.transporter(predicted),
        };
        let after = *observer * lift.ok_or(Error::NoTransporter)?;
        action_derivative(origin, observer, self.estimate, frame);
        inner.copy_from_slice(map);
        multiply::<T, S::Dim>(inner, map, Weights::of(frame, n, n));
        action_derivative(predicted, &after.inverse(), origin, frame);
        let inner = Weights::of(inner, n, n + InputOf::<S>::DIM);
        multiply::<T, S::Dim>(map, frame, inner);
        // The action does not move constants, so any that `step` changed are taken from it.
        Placed::new(&origin.with_constants_of(predicted), after, Quantity::Step)
    }

    /// The sensor's value and its derivative in the error, at the origin or at another error.
    #[hot]
    pub fn output<Y: Manifold<Scalar = T>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        sigma: &Sigma<S>,
        error: Option<&S>,
    ) -> Result<Sensed<S, Y>, Error> {
        let state = error.map_or(*self.estimate, |error| error.act(&self.observer()));
        let mut sensed = Sensed::new(state, sensor, |i| sigma.variance(i).plain().sqrt());
        validate::finite(&sensed.value, Quantity::Output)?;
        if self.fixed.is_some() {
            sensed.matrix = self.refer_to_origin::<Y>(sensed.matrix, state, error)?;
        }
        Ok(sensed)
    }

    /// [`output`](Self::output), for the paths that need no copy of their own.
    #[inline(never)]
    pub fn output_at<Y: Manifold<Scalar = T>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        sigma: &Sigma<S>,
        error: &S,
    ) -> Result<Sensed<S, Y>, Error> {
        self.output(sensor, sigma, Some(error))
    }

    /// Takes an output's derivative at a state to one in the error that gives that state.
    #[inline(never)]
    pub fn refer_to_origin<Y: Manifold<Scalar = T>>(
        &mut self,
        matrix: Jacobian<Y, S>,
        state: S,
        error: Option<&S>,
    ) -> Result<Jacobian<Y, S>, Error> {
        validate::output_matrix::<S, Y>(matrix.as_slice())?;
        let (error, observer) = (*error.unwrap_or(self.origin()), self.observer());
        let frame = &mut self.room.frames[0];
        action_derivative(&error, &observer, &state, frame);
        Ok(product(Y::DIM, matrix.as_slice(), frame))
    }
}
