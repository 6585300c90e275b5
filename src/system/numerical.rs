//! What a symmetry that is written by hand may leave out, found from its action alone.

use nalgebra::ComplexField;

use super::{EquivariantSystem, Reset, correct};
use crate::group::LieGroup;
use crate::manifold::{
    Dense, Differential, Jacobian, Manifold, Tangent, WIDTH, constant, differentiate, magnitude,
    product,
};
use crate::scalar::{Real, Scalar, solve};

const MAX_ITERATIONS: usize = 400;

/// `Dφ(id)`: the velocity that each axis of the algebra gives to a state.
fn action_matrix<S: EquivariantSystem>(state: &S) -> Jacobian<S, S::Group> {
    let at: S::SystemWith<_> = constant::<S, WIDTH>(state).into();
    let mut matrix: Jacobian<S, S::Group> = Dense::zeros();
    let act = |element: &Differential<S::Group>| at.act(&(*element).into()).into();
    differentiate(&S::Group::identity(), act, Some(state), matrix.as_mut_slice());
    matrix
}

pub(super) fn horizontal_lift<S: EquivariantSystem>(
    state: &S,
    tangent: &Tangent<S>,
) -> Tangent<S::Group> {
    let (n, g) = (S::DIM, S::Group::DIM);
    let mut action = action_matrix(state);
    if g == n {
        let mut lift: Tangent<S::Group> = Dense::read(tangent.as_slice());
        solve(n, action.as_mut_slice(), lift.as_mut_slice());
        return lift;
    }

    // Gram–Schmidt on the rows, twice over: the normal equations would square the conditioning,
    // which is poor for a state far from zero.
    let mut tangent = *tangent;
    for row in 0..n {
        for earlier in (0..row).chain(0..row) {
            let overlap = sum(g, |k| action[(row, k)] * action[(earlier, k)]);
            (0..g)
                .for_each(|k| action[(row, k)] = action[(row, k)] - action[(earlier, k)] * overlap);
            tangent[row] = tangent[row] - tangent[earlier] * overlap;
        }
        let length = sum(g, |k| action[(row, k)] * action[(row, k)]).sqrt();
        (0..g).for_each(|k| action[(row, k)] /= length);
        tangent[row] /= length;
    }
    let shortest: Tangent<S::Group> =
        Dense::from_fn(|k, _| sum(n, |i| action[(i, k)] * tangent[i]));
    let across = Dense::from_fn(|j, k| sum(n, |i| action[(i, j)] * action[(i, k)]));
    shortest + killing_offset::<S::Group>(&shortest, &across, g - n)
}

/// The vector of the stabiliser that makes `lift` orthogonal to it under the Killing form, or zero
/// if that form is not negative definite there. `across` projects out the stabiliser.
fn killing_offset<G: LieGroup>(
    lift: &Tangent<G>,
    across: &Jacobian<G, G>,
    rank: usize,
) -> Tangent<G> {
    let g = G::DIM;
    let (zero, one) = (G::Scalar::lit(0.0), G::Scalar::lit(1.0));
    let form = |a: &Jacobian<G, G>, b: &Jacobian<G, G>| -sum(g * g, |i| a[i] * b[(i / g, i % g)]);
    let mut rest: Jacobian<G, G> = Dense::from_fn(|j, k| if j == k { one } else { zero });
    rest = rest - *across;

    // Conjugate directions of the stabiliser, each the longest column that is left.
    let (ad_lift, mut offset) = (G::ad(lift), Tangent::<G>::zeros());
    for _ in 0..rank {
        let column = |k: usize| Tangent::<G>::read(&rest.as_slice()[k * g..]);
        let length = |vector: &Tangent<G>| sum(g, |j| vector[j] * vector[j]);
        let axis = (1..g).map(column).fold(column(0), |best, other| {
            let longer = length(&best).less_than(length(&other));
            Dense::from_fn(|j, _| longer.choose(other[j], best[j]))
        });
        let ad_axis = G::ad(&axis);
        let size = form(&ad_axis, &ad_axis);
        let noise =
            sum(g * g, |i| ad_axis[i] * ad_axis[i]) * G::Scalar::rounding() * Real::lit(1e3);
        let inverse_size = noise.less_than(size).choose(size.recip(), zero);
        offset = offset - axis * (form(&ad_axis, &ad_lift) * inverse_size);
        for k in 0..g {
            let other = Tangent::<G>::read(&rest.as_slice()[k * g..]);
            let along = form(&ad_axis, &G::ad(&other)) * inverse_size;
            (other - axis * along).write(&mut rest.as_mut_slice()[k * g..]);
        }
    }
    offset
}

fn sum<T: Real>(count: usize, term: impl Fn(usize) -> T) -> T {
    (0..count).map(term).fold(T::zero(), T::add)
}

/// The length of a tangent, or NaN.
fn length<S: Manifold>(tangent: &Tangent<S>) -> f64 {
    tangent.as_slice().iter().map(|entry| entry.plain().powi(2)).sum::<f64>().sqrt()
}

/// Damped Newton steps from `start`, until `state` of it is `target` to rounding.
///
/// `advance` moves a guess by a tangent of the state that the guess gives.
fn reach<S: Manifold, X: Copy>(
    start: X,
    target: &S,
    state: impl Fn(&X) -> S,
    advance: impl Fn(&X, &S, &Tangent<S>) -> X,
) -> Option<X> {
    let rounding = S::Scalar::PRECISION * magnitude(target);
    let (mut guess, mut reached) = (start, state(&start));
    let mut gap = reached.local(target);
    for _ in 0..MAX_ITERATIONS {
        let distance = length::<S>(&gap);
        if distance <= 8.0 * rounding {
            break;
        }
        // A step counts if it lands near where it aimed. One that merely came closer could shrink
        // a vector onto zero, where the group cannot move it.
        let step = (0..50).map(|halvings| 0.5f64.powi(halvings)).find_map(|fraction| {
            let aim = gap * Real::lit(fraction);
            let trial = advance(&guess, &reached, &aim);
            let landed = state(&trial);
            let miss = length::<S>(&reached.retract(&aim).local(&landed));
            (miss < 0.5 * fraction * distance).then_some((trial, landed))
        });
        let Some(step) = step else { break };
        (guess, reached) = step;
        gap = reached.local(target);
    }
    (length::<S>(&gap) <= 1e3 * rounding).then_some(guess)
}

pub(crate) fn transporter<S: EquivariantSystem>(from: &S, to: &S) -> Option<S::Group> {
    let advance =
        |element: &S::Group, at: &S, gap: &Tangent<S>| element.retract(&at.horizontal_lift(gap));
    // The straight way may cross a singular state, as it does between opposite vectors.
    [0.0, 0.3, -0.7].into_iter().find_map(|nudge: f64| {
        let start = S::Group::exp(&Dense::from_fn(|k, _| Real::lit(nudge / (k + 1) as f64)));
        reach(start, to, |element| from.act(element), advance)
    })
}

pub(super) fn chart<S: EquivariantSystem>(origin: &S, state: &S) -> Option<Tangent<S>> {
    chart_from(origin, action_matrix(origin).as_slice(), state)
}

/// The chart about one origin, for many states. They share its action matrix.
pub(crate) fn chart_about<S: EquivariantSystem>(origin: &S) -> impl Fn(&S) -> Option<Tangent<S>> {
    let action = action_matrix(origin);
    move |state| chart_from(origin, action.as_slice(), state).or_else(|| origin.chart(state))
}

fn chart_from<S: EquivariantSystem>(
    origin: &S,
    action: &[S::Scalar],
    state: &S,
) -> Option<Tangent<S>> {
    // This is already the answer if the transporter is horizontal, as derived ones are.
    let log = origin.transporter(state)?.log();
    let start = product(S::DIM, action, log.as_slice());
    let advance = |coordinates: &Tangent<S>, _: &S, gap: &Tangent<S>| {
        let (mut slope, mut change) = (vec![Real::lit(0.0); S::DIM * S::DIM], *gap);
        correct(origin, coordinates, Reset::Exact, &mut slope);
        solve(S::DIM, &mut slope, change.as_mut_slice());
        *coordinates + change
    };
    reach(start, state, |coordinates| origin.chart_inverse(coordinates), advance)
}
