//! `A`, `B`, `C` and `Γ`.
//!
//! `step` and the sensors are differentiated in tangent coordinates. Those are the error
//! coordinates while the origin is at the estimate. For a fixed origin, the chain rule adds the
//! derivatives of the action on either side. That path is given copies, as `&{ value }`, so that the
//! usual one can keep the value in registers.

use super::origin::{Placed, action_derivative};
use super::{Eqf, validate};
use crate::error::{Error, Quantity};
use crate::group::LieGroup;
use crate::manifold::{Dense, Differential, Jacobian, Manifold, Slope, Tangent, jacobian, product};
use crate::system::{EquivariantSystem, InputOf, correct, reset_at_origin};

/// A function of the state and its derivative in tangent coordinates, if both are finite.
pub(crate) fn checked_jacobian<S: Manifold, Y: Manifold<Scalar = S::Scalar>>(
    state: &S,
    function: impl Fn(&Differential<S>) -> Differential<Y>,
) -> Result<(Y, Jacobian<Y, S>), Error> {
    let (output, matrix) = jacobian::<S, Y>(state, function);
    validate::finite(&output, Quantity::Output)?;
    validate::output_matrix::<S, Y>(matrix.as_slice())?;
    Ok((output, matrix))
}

impl<S: EquivariantSystem> Eqf<S> {
    /// The state matrix `A`: how the error before a step becomes the error after it.
    ///
    /// It is the derivative of `Θ(φ(X̂⁺⁻¹, F(φ(X̂, Θ⁻¹(ε)), u)))` in `ε`. With the moving origin,
    /// that is the Jacobian of `step` in tangent coordinates.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict).
    pub fn state_matrix(&self, input: &InputOf<S>, dt: S::Scalar) -> Result<Jacobian<S, S>, Error> {
        Ok(Dense::read(self.linearised(input, dt)?.algebra.map()))
    }

    /// The input matrix `B`: how noise on the input becomes error after a step.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict).
    pub fn input_matrix(
        &self,
        input: &InputOf<S>,
        dt: S::Scalar,
    ) -> Result<Jacobian<S, InputOf<S>>, Error> {
        Ok(Dense::read(&self.linearised(input, dt)?.algebra.map()[S::DIM * S::DIM..]))
    }

    /// The output matrix `C`: the derivative of `h(φ(X̂, Θ⁻¹(ε))) ⊟ ŷ` in `ε`.
    ///
    /// # Errors
    /// If the sensor has no finite value or derivative at the estimate.
    pub fn output_matrix<D, Y>(
        &self,
        sensor: impl Fn(&Differential<S>) -> D,
    ) -> Result<Jacobian<Y, S>, Error>
    where
        D: Manifold<With<S::Scalar> = Y>,
        Y: Manifold<Scalar = S::Scalar, With<Slope<S>> = D>,
    {
        let (_, mut matrix) = checked_jacobian::<S, Y>(&self.estimate, sensor)?;
        if self.fixed.is_some() {
            matrix = self.clone().refer_to_origin::<Y>(matrix, self.estimate, None)?;
            validate::output_matrix::<S, Y>(matrix.as_slice())?;
        }
        Ok(matrix)
    }

    /// A copy of the filter, with `[A B]` in its map.
    fn linearised(&self, input: &InputOf<S>, dt: S::Scalar) -> Result<Self, Error> {
        let mut copy = self.clone();
        copy.linearise_step(input, dt)?;
        validate::step_matrix::<S>(copy.algebra.map())?;
        Ok(copy)
    }

    /// Writes `[A B]`, and returns the prediction.
    #[hot]
    pub(super) fn linearise_step(
        &mut self,
        input: &InputOf<S>,
        dt: S::Scalar,
    ) -> Result<Placed<S>, Error> {
        validate::time_step(dt)?;
        validate::finite(input, Quantity::Input)?;
        let predicted = self.estimate.linearise(input, dt, self.algebra.map_mut());
        validate::state(&predicted, Quantity::Step)?;
        match self.fixed {
            None => Ok(Placed::at_origin(predicted)),
            Some(_) => self.lift_step(&{ predicted }, input, dt),
        }
    }

    /// Steps the lifted system, and takes `[A B]` to the fixed origin's coordinates.
    #[inline(never)]
    fn lift_step(
        &mut self,
        predicted: &S,
        input: &InputOf<S>,
        dt: S::Scalar,
    ) -> Result<Placed<S>, Error> {
        validate::step_matrix::<S>(self.algebra.map())?;
        let (origin, before) = (*self.origin(), self.observer());
        let after = before * self.estimate.lift(input, dt).ok_or(Error::NoTransporter)?;
        action_derivative(&origin, &before, &self.estimate, self.algebra.frame_mut());
        self.algebra.post_multiply();
        action_derivative(predicted, &after.inverse(), &origin, self.algebra.frame_mut());
        self.algebra.pre_multiply();
        // The action does not move constants, so any that `step` changed are taken from it.
        Placed::new(&origin.with_constants_of(predicted), after, Quantity::Step)
    }

    /// The sensor's value and its derivative in the error, at the origin or at another error.
    #[hot]
    pub(super) fn linearise_output<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        error: Option<&S>,
    ) -> Result<(Y, Jacobian<Y, S>), Error> {
        let state = error.map_or(self.estimate, |error| error.act(&self.observer()));
        // A call through the reference itself is not always inlined.
        let (output, matrix) = jacobian::<S, Y>(
            &state,
            #[inline(always)]
            |near| (*sensor)(near),
        );
        validate::finite(&output, Quantity::Output)?;
        Ok((
            output,
            if self.fixed.is_some() {
                self.refer_to_origin::<Y>(matrix, state, error)?
            } else {
                matrix
            },
        ))
    }

    /// Takes an output's derivative at a state to one in the error that gives that state.
    #[inline(never)]
    fn refer_to_origin<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        matrix: Jacobian<Y, S>,
        state: S,
        error: Option<&S>,
    ) -> Result<Jacobian<Y, S>, Error> {
        validate::output_matrix::<S, Y>(matrix.as_slice())?;
        let (error, observer) = (*error.unwrap_or(self.origin()), self.observer());
        action_derivative(&error, &observer, &state, self.algebra.frame_mut());
        Ok(product(Y::DIM, matrix.as_slice(), self.algebra.frame_mut()))
    }

    #[inline(never)]
    pub(super) fn linearise_output_at<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        error: &S,
    ) -> Result<(Y, Jacobian<Y, S>), Error> {
        self.linearise_output(sensor, Some(error))
    }

    /// Writes `Γ`, and returns the estimate corrected by the mean `μ`.
    #[hot]
    pub(super) fn linearise_reset(&mut self, mean: &Tangent<S>) -> Result<Placed<S>, Error> {
        let matrix = self.algebra.map_mut();
        if let Some(fixed) = &self.fixed {
            let observer = reset_at_origin(
                &fixed.origin,
                &fixed.origin.horizontal_lift(mean),
                self.reset,
                matrix,
            ) * fixed.observer;
            return Placed::new(&fixed.origin, observer, Quantity::CorrectedState);
        }
        let corrected = correct(&self.estimate, mean, self.reset, matrix);
        validate::state(&corrected, Quantity::CorrectedState)?;
        Ok(Placed::at_origin(corrected))
    }
}
