//! A user's function of the state, linearised with care for its short cuts and its angles.
//!
//! The cold paths are given copies, so that the usual one can keep its values in registers.

use super::short_cut::{Spread, mend};
use super::turns::{may_be_a_turn, the_short_way};
use super::{Dense, Differential, Jacobian, Manifold, NoInput, Tangent, jacobian};
use crate::scalar::Scalar;
use crate::scalar::watch::{Seen, watched};

/// The spread of a coordinate whose uncertainty is not known.
pub(crate) fn unknown_spread(_: usize) -> f64 {
    1.0
}

/// The standard deviation of a coordinate, from `n` variances or from a whole covariance.
pub(crate) fn spread_in<T: Scalar>(covariance: &[T], n: usize, coordinate: usize) -> f64 {
    let index = if covariance.len() == n { coordinate } else { coordinate * (n + 1) };
    covariance.get(index).map_or(unknown_spread(index), |variance| variance.plain().sqrt())
}

/// A function's value and Jacobian at a state.
pub(crate) struct Sensed<X: Manifold, Y: Manifold<Scalar = X::Scalar>> {
    pub state: X,
    pub value: Y,
    pub matrix: Jacobian<Y, X>,
    seen: Seen,
}

impl<X: Manifold, Y: Manifold<Scalar = X::Scalar>> Sensed<X, Y> {
    /// `spread` gives the standard deviation of each coordinate. It is asked only near a branch.
    #[hot]
    pub fn new(
        state: X,
        sensor: &impl Fn(&Differential<X>) -> Differential<Y>,
        spread: impl Fn(usize) -> f64,
    ) -> Self {
        let ((value, mut matrix), seen) = watched(
            X::Scalar::PRECISION,
            #[inline(always)]
            || sense::<X, Y>(&state, sensor),
        );
        if seen.any(Seen::SUSPECT) {
            matrix = mended(&|x| sense::<X, Y>(x, sensor), state, (value, matrix), &spread);
        }
        Self { state, value, matrix, seen }
    }

    /// Whether the function does anything with which an angle could be wrapped.
    #[hot]
    pub fn may_wrap(&self) -> bool {
        self.seen.any(Seen::WRAPS)
    }

    /// `measured ⊟ value`, with any plain angle taken the short way round. `variance` gives that
    /// of each coordinate of the measurement.
    #[hot]
    pub fn residual(
        &self,
        sensor: &impl Fn(&Differential<X>) -> Differential<Y>,
        measured: &Y,
        variance: impl Fn(usize) -> X::Scalar,
    ) -> Tangent<Y> {
        let residual = self.value.local(measured);
        if self.may_wrap()
            && (0..Y::DIM).any(|i| may_be_a_turn(residual[i].plain(), variance(i).plain()))
        {
            let at = (&{ self.state }, &{ self.value });
            return the_short_way(&|x| sense::<X, Y>(x, sensor), at, residual);
        }
        residual
    }
}

/// The one caller of a sensor, so that the sensor is inlined here however large it is.
#[inline]
pub(crate) fn sense<X: Manifold, Y: Manifold<Scalar = X::Scalar>>(
    state: &X,
    sensor: &impl Fn(&Differential<X>) -> Differential<Y>,
) -> (Y, Jacobian<Y, X>) {
    // A call through the reference itself is not always inlined.
    jacobian::<X, Y>(
        state,
        #[inline(always)]
        |near| (*sensor)(near),
    )
}

#[cold]
#[inline(never)]
fn mended<X: Manifold, Y: Manifold<Scalar = X::Scalar>>(
    sensor: super::turns::Sense<'_, X, Y>,
    state: X,
    (value, mut matrix): (Y, Jacobian<Y, X>),
    spread: Spread<'_>,
) -> Jacobian<Y, X> {
    let linearise = |x: &X, _: &NoInput<X::Scalar>, matrix: &mut [X::Scalar]| {
        let (value, slopes) = sensor(x);
        slopes.write(matrix);
        value
    };
    mend(&linearise, (&state, &Dense::zeros(), &value), spread, matrix.as_mut_slice());
    matrix
}
