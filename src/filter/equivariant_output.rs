//! The equivariant output matrix `C*`.

use super::linearise::Lineariser;
use super::measurement::store_slopes;
use super::roles::Holder;
use super::{Sigma, ldl, validate};
use crate::error::Error;
use crate::group::LieGroup;
use crate::manifold::{
    Covariance, Dense, Differential, Jacobian, Manifold, Sensed, Tangent, WIDTH, constant, product,
};
use crate::scalar::{Dual, Lanes, Real, Scalar};
use crate::system::EquivariantSystem;

/// How often `C*` may evaluate the sensor in its search.
const MOST_TRIALS: usize = 40;

impl<S: EquivariantSystem> Lineariser<'_, S> {
    pub fn equivariant_output_matrix<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        sigma: &Sigma<S>,
        measured: &Y,
    ) -> Result<Jacobian<Y, S>, Error> {
        let origin = *self.origin();
        let prediction = self.output_at::<Y>(sensor, sigma, &origin)?;
        let (predicted, at_prediction) = (prediction.value, prediction.matrix);

        let error = self.error_that_gives(sensor, sigma, measured, &prediction);
        let spread = |i| sigma.variance(i).plain().sqrt();
        let there = Sensed::<S, Y>::new(error.act(&self.observer()), sensor, spread);
        let slopes: Jacobian<Differential<Y>, Differential<S>> =
            Dense::from_fn(|row, column| Dual::constant(there.matrix[(row, column)]));

        let lift = |state: &S| -> S::SystemWith<_> { constant::<S, WIDTH>(state).into() };
        let observer = constant::<S::Group, WIDTH>(&self.observer()).into();
        let mut at_measurement: Jacobian<Y, S> = Dense::zeros();
        for first in (0..S::DIM).step_by(WIDTH) {
            let seeds =
                Dense::from_fn(|i, _| Dual::new(Real::lit(0.0), Lanes::seed(i, first as isize)));
            let element = LieGroup::exp(&lift(&origin).horizontal_lift(&seeds));
            let moving = lift(&error).act(&element).act(&observer).into();
            let mut motion: Tangent<Differential<S>> = Dense::zeros();
            there
                .state
                .slopes(&moving, 0, &mut |i, lanes| motion[i] = Dual::new(Real::lit(0.0), lanes));
            let change = product(Y::DIM, slopes.as_slice(), motion.as_slice());
            let output = constant::<Y, WIDTH>(&there.value).retract(&change);
            let residual = constant::<Y, WIDTH>(&predicted).local(&output);
            store_slopes(residual.as_slice(), first, at_measurement.as_mut_slice());
        }
        let matrix = (at_prediction + at_measurement) * Real::lit(0.5);
        validate::output_matrix::<S, Y>(matrix.as_slice())?;
        Ok(matrix)
    }

    /// An error at which the sensor gives the measured value, or comes as near as it can.
    ///
    /// One Newton step would keep the order of `C*`, but overshoots when the residual is large.
    fn error_that_gives<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        sigma: &Sigma<S>,
        measured: &Y,
        prediction: &Sensed<S, Y>,
    ) -> S {
        let length = |vector: &Tangent<Y>| {
            vector.as_slice().iter().fold(0.0, |length: f64, entry| length.hypot(entry.plain()))
        };
        let miss = |sensed: &Sensed<S, Y>| sensed.residual(sensor, measured, |_| Real::lit(0.0));
        let (mut error, mut residual, mut matrix) =
            (*self.origin(), miss(prediction), prediction.matrix);
        let close = length(&residual) * S::Scalar::PRECISION.sqrt();
        let mut step = shortest_step::<S, Y>(&matrix, residual);
        for _ in 0..MOST_TRIALS {
            let trial = error.chart_inverse(&step);
            if length(&product(Y::DIM, matrix.as_slice(), step.as_slice())) <= close {
                return trial;
            }
            match self.output_at::<Y>(sensor, sigma, &trial).map(|at| (miss(&at), at.matrix)) {
                Ok((nearer, slope)) if length(&nearer) < length(&residual) => {
                    (error, residual, matrix) = (trial, nearer, slope);
                    step = shortest_step::<S, Y>(&matrix, residual);
                }
                _ => step = step * Real::lit(0.5),
            }
        }
        error
    }
}

/// The shortest `δ` with `matrix δ ≈ residual`. It is damped, since an output such as a unit
/// vector in R³ cannot move every way, but barely, since a bearing's rows are tiny beside a range's.
fn shortest_step<S: Manifold, Y: Manifold<Scalar = S::Scalar>>(
    matrix: &Jacobian<Y, S>,
    mut residual: Tangent<Y>,
) -> Tangent<S> {
    let transposed: Jacobian<S, Y> = Dense::from_fn(|row, column| matrix[(column, row)]);
    let mut normal: Covariance<Y> = product(Y::DIM, matrix.as_slice(), transposed.as_slice());
    let trace: f64 = (0..Y::DIM).map(|i| normal[(i, i)].plain()).sum();
    (0..Y::DIM).for_each(|i| normal[(i, i)] += Real::lit(trace * S::Scalar::PRECISION.powf(0.75)));
    if ldl::factor(Y::DIM, normal.as_mut_slice(), Real::lit(0.0)).is_err() {
        return Dense::zeros();
    }
    ldl::divide(Y::DIM, normal.as_slice(), 1, residual.as_mut_slice());
    product(S::DIM, transposed.as_slice(), residual.as_slice())
}
