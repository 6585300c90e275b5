//! The paper's matrices, for a reader who wants to see them.

use super::linearise::{Lineariser, Room};
use super::roles::System;
use super::{Eqf, checked_jacobian, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Differential, Jacobian, Manifold, Slope};
use crate::system::{EquivariantSystem, InputOf};

impl<S: EquivariantSystem> Eqf<S> {
    /// The state matrix `A`: how the error before a step becomes the error after it.
    ///
    /// It is the derivative of `Θ(φ(X̂⁺⁻¹, F(φ(X̂, Θ⁻¹(ε)), u)))` in `ε`. With the moving origin,
    /// that is the Jacobian of `step` in tangent coordinates.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict).
    pub fn state_matrix(&self, input: &InputOf<S>, dt: S::Scalar) -> Result<Jacobian<S, S>, Error> {
        self.step_columns(input, dt, 0)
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
        self.step_columns(input, dt, S::DIM)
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
        if self.fixed.is_none() {
            return Ok(checked_jacobian::<S, Y>(&self.estimate, sensor, &self.sigma.entries())?.1);
        }
        let matrix =
            self.inspect(|mut system| system.output::<Y>(&sensor, &self.sigma, None))?.matrix;
        validate::output_matrix::<S, Y>(matrix.as_slice())?;
        Ok(matrix)
    }

    /// The equivariant output matrix `C*` (van Goor, Hamel and Mahony): the mean of how fast the
    /// group moves the output at its prediction and at its measured value.
    ///
    /// If the output is equivariant, `h(φ(X, ξ)) = ρ(X, h(ξ))`, then `C* ε` misses the residual
    /// by `O(ε³)`, where `C ε` misses it by `O(ε²)`. The action ρ need not be given: it is read
    /// off the sensor, at a state that gives the measured value. For any other output, `C*` is no
    /// better than `C`.
    ///
    /// # Errors
    /// If the measurement is not finite, or the sensor has no finite value or derivative.
    pub fn equivariant_output_matrix<Y: Manifold<Scalar = S::Scalar>>(
        &self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
    ) -> Result<Jacobian<Y, S>, Error> {
        validate::finite(measured, Quantity::Measurement)?;
        self.inspect(|mut system| system.equivariant_output_matrix(&sensor, &self.sigma, measured))
    }

    /// The columns of `[A B]` from `first` on.
    fn step_columns<M: Dense<S::Scalar>>(
        &self,
        input: &InputOf<S>,
        dt: S::Scalar,
        first: usize,
    ) -> Result<M, Error> {
        self.inspect(|mut system| {
            system.step(&self.sigma, input, dt)?;
            validate::step_matrix::<S>(&system.room.map)?;
            Ok(Dense::read(&system.room.map[first * S::DIM..]))
        })
    }

    /// Linearises in a room of its own, so that the filter need not be `mut`.
    pub(super) fn inspect<R>(&self, work: impl FnOnce(Lineariser<'_, S>) -> R) -> R {
        let (fixed, room) = (self.fixed.as_ref(), &mut Room::new::<S>(self.fixed.is_some()));
        let (estimate, reset) = (&self.estimate, self.reset);
        work(Lineariser { estimate, fixed, reset, unscented: None, input_noise: &[], room })
    }
}
