//! Angles that a sensor returns as plain numbers.
//!
//! Such a residual is a whole turn too large when the estimate and the measurement lie on either
//! side of ±180°. The type does not say which numbers are angles, so the sensor is asked, when a
//! residual is large enough to matter.

use std::f64::consts::{PI, TAU};

use super::short_cut::difference;
use super::{Dense, Jacobian, Manifold, Tangent};
use crate::scalar::watch::{inspected, with_turn};
use crate::scalar::{Real, Scalar};

/// A whole turn, in radians and in degrees.
const TURNS: [f64; 2] = [TAU, 360.0];

/// A sensor's value and Jacobian at a state.
pub(crate) type Sense<'a, X, Y> = &'a dyn Fn(&X) -> (Y, Jacobian<Y, X>);

/// The whole turn that a change is, in either unit and either sense.
pub(crate) fn whole_turn(change: f64) -> Option<f64> {
    TURNS.into_iter().find(|turn| (change.abs() / turn - 1.0).abs() < 1e-3)
}

/// Whether a residual with this much noise may be one of an angle, taken the long way round.
#[hot]
pub(crate) fn may_be_a_turn(residual: f64, variance: f64) -> bool {
    residual * residual > PI * PI && residual * residual > 9.0 * variance
}

/// For each coordinate of the output that is an `atan2` plus something, its whole turn; or zero.
pub(crate) fn periods<X: Manifold, Y: Manifold<Scalar = X::Scalar>>(
    sensor: Sense<'_, X, Y>,
    (state, predicted): (&X, &Y),
) -> Tangent<Y> {
    let mut periods: Tangent<Y> = Dense::zeros();
    let calls =
        inspected(X::Scalar::PRECISION, &mut || _ = sensor(state)).map_or(0, |trace| trace.angles);
    // Each pass of the lanes repeats the calls, and the value is that of the last.
    let in_a_pass = calls / X::DIM.div_ceil(super::WIDTH).max(1) as u32;
    for call in calls - in_a_pass + 1..=calls {
        with_turn(call, &mut || {
            let change = difference(predicted, &sensor(state).0);
            for (period, change) in periods.as_mut_slice().iter_mut().zip(change.as_slice()) {
                *period = whole_turn(change.plain()).map_or(*period, Real::lit);
            }
        });
    }
    periods
}

/// The residual, with the whole turns taken out of each coordinate that is an angle.
#[cold]
#[inline(never)]
pub(crate) fn the_short_way<X: Manifold, Y: Manifold<Scalar = X::Scalar>>(
    sensor: Sense<'_, X, Y>,
    (state, predicted): (&X, &Y),
    mut residual: Tangent<Y>,
) -> Tangent<Y> {
    let (periods, matrix) = (periods(sensor, (state, predicted)), sensor(state).1);
    for row in 0..Y::DIM {
        let slope = |i: usize| matrix[(row, i)].plain();
        let squared: f64 = (0..X::DIM).map(|i| slope(i).powi(2)).sum();
        // How far the output moves, when the state moves so as to move it by `travel`.
        let moved = |travel: f64| {
            let step = Dense::from_fn(|i, _| Real::lit(slope(i) * travel / squared));
            let mut change = f64::NAN;
            inspected(X::Scalar::PRECISION, &mut || {
                change = difference(predicted, &sensor(&state.retract(&step)).0)[row].plain();
            });
            change
        };
        let long = residual[row].plain();
        let is_period = |&turn: &f64| match periods[row].plain() {
            _ if long.abs() <= 0.5 * turn || squared == 0.0 && periods[row].plain() == 0.0 => false,
            0.0 => is_wrapped(&moved, long - turn * (long / turn).round(), turn),
            period => whole_turn(period) == Some(turn),
        };
        if let Some(turn) = TURNS.into_iter().find(is_period) {
            residual[row] -= Real::lit(turn * (long / turn).round());
        }
    }
    residual
}

/// Whether an output jumps by a whole turn on its way to the measurement, or within a turn beyond:
/// the sign of an angle that the sensor wraps by itself.
fn is_wrapped(moved: &dyn Fn(f64) -> f64, short: f64, turn: f64) -> bool {
    let has_jumped = |travel: f64| (moved(travel) - travel).abs() > 0.5 * turn;
    let mut ends = [2.0 * short, 1.01 * turn.copysign(short)].into_iter();
    let Some(mut after) = ends.find(|&end| end.is_finite() && has_jumped(end)) else {
        return false;
    };
    // A curve can stray as far as a jump does, but not in no distance.
    let mut before = 0.0;
    for _ in 0..16 {
        let middle = 0.5 * (before + after);
        *(if has_jumped(middle) { &mut after } else { &mut before }) = middle;
    }
    whole_turn(moved(after) - moved(before)) == Some(turn)
}
