//! The points at which a system is tried.

use super::branches::step_site;
use super::draws::{Draws, Sampling};
use super::hard;
use super::law::{Kind, Outcome, Points, SHAKE};
use super::sensor::Sensor;
use super::shape::{Shape, largest};
use crate::error::{Error, Quantity};
use crate::filter::{Eqf, Noise, validate};
use crate::group::LieGroup;
use crate::manifold::{Dense, Tangent};
use crate::system::{EquivariantSystem, InputOf};

/// The size of a correction, as a fraction of the spread. It keeps well inside any chart.
pub(super) const CORRECTION: f64 = 0.05;

/// The user's example, and the scales that it shows.
pub(super) struct Example<S: EquivariantSystem> {
    pub state: S,
    pub input: InputOf<S>,
    pub dt: f64,
    pub states: Shape,
    pub inputs: Shape,
    pub elements: Shape,
}

/// The arguments of every law.
pub(super) struct Trial<S: EquivariantSystem> {
    pub kind: Kind,
    pub state: S,
    pub input: InputOf<S>,
    pub dt: f64,
    /// A second state.
    pub other: S,
    /// A small tangent.
    pub epsilon: Tangent<S>,
    pub x: S::Group,
    pub y: S::Group,
}

/// Whether a state and an input can occur.
pub(super) type Domain<'a, S> = dyn Fn(&S, &InputOf<S>) -> bool + 'a;

/// How often a random point is drawn, in search of one that can occur.
const DRAWS: usize = 100;

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    pub fn points(
        &self,
        sampling: &Sampling,
        sensors: &[Box<dyn Sensor<S> + '_>],
        can_occur: &Domain<'_, S>,
    ) -> Points<'_, Trial<S>> {
        let mut places = vec![("the example".to_owned(), self.trial(sampling, 0))];
        for hard in hard::points(self) {
            let drawn = self.trial(sampling, places.len());
            let (state, input, dt) = (hard.state, hard.input, hard.dt);
            let other = hard.other.unwrap_or(drawn.other);
            // The corrections vanish along with the step.
            let epsilon = drawn.epsilon * (dt / self.dt);
            let trial = Trial { kind: Kind::Hard, state, input, dt, other, epsilon, ..drawn };
            places.push((hard.label, trial));
        }
        for _ in 0..sampling.samples {
            let mut draws = Draws::new(!sampling.seed, places.len() as u64);
            let Some((state, input)) = self.draw(&mut draws, can_occur) else { continue };
            let drawn = self.trial(sampling, places.len());
            let trial = Trial { kind: Kind::Random, state, input, ..drawn };
            places.push(("a random point".to_owned(), trial));
        }
        // The example may be too special to show a loss, as a turn is at no speed.
        let start = self.draw(&mut Draws::new(sampling.seed, u64::MAX / 3), can_occur);
        let (state, input) = start.unwrap_or((self.state, self.input));
        let mut corners = step_site::<S, _>(self.dt, |site| site.corners(&state, &input));
        for sensor in sensors {
            corners.extend(sensor.corners(&state).into_iter().map(|state| (state, input)));
        }
        for (state, input) in corners {
            let trial = Trial { kind: Kind::Corner, state, input, ..self.trial(sampling, 0) };
            places.push(("a point where the model branches".to_owned(), trial));
        }
        let places = places.into_iter().map(|(label, at)| (at.kind, label, at)).collect();
        let shake = |at: &Trial<S>, draws: &mut Draws| Trial {
            state: draws.near(&at.state, &self.states.spread, SHAKE),
            input: draws.near(&at.input, &self.inputs.spread, SHAKE),
            kind: at.kind,
            dt: at.dt,
            other: draws.near(&at.other, &self.states.spread, SHAKE),
            epsilon: at.epsilon + draws.vector(|i| SHAKE * self.states.unit(i)),
            x: draws.near(&at.x, &self.elements.spread, SHAKE),
            y: draws.near(&at.y, &self.elements.spread, SHAKE),
        };
        let describe = |at: &Trial<S>| {
            format!("state = {:?}\ninput = {:?}\ndt = {:?}", at.state, at.input, at.dt)
        };
        Points::new(sampling, places, shake, describe)
            .only_where(|at| can_occur(&at.state, &at.input))
    }

    fn draw(&self, draws: &mut Draws, can_occur: &Domain<'_, S>) -> Option<(S, InputOf<S>)> {
        let draw = |_| {
            let state = draws.near(&self.state, &self.states.spread, 1.0);
            (state, draws.near(&self.input, &self.inputs.spread, 1.0))
        };
        (0..DRAWS).map(draw).find(|(state, input)| can_occur(state, input))
    }

    /// The example, with the other arguments drawn for the point of this number.
    fn trial(&self, sampling: &Sampling, number: usize) -> Trial<S> {
        let mut draws = Draws::new(sampling.seed, number as u64);
        let [x, y] =
            [(); 2].map(|()| draws.near(&S::Group::identity(), &self.elements.spread, 1.0));
        let other = draws.near(&self.state, &self.states.spread, 1.0);
        let epsilon = draws.vector(|i| CORRECTION * self.states.unit(i));
        Trial {
            kind: Kind::Example,
            state: self.state,
            input: self.input,
            dt: self.dt,
            other,
            epsilon,
            x,
            y,
        }
    }

    /// The largest size that goes into a law.
    pub fn context(&self, at: &Trial<S>) -> f64 {
        let states = [&at.state, &at.other].map(|state| self.states.sizes(state));
        largest(states.into_iter().flatten()).max(1.0)
    }

    pub fn same(&self, at: &Trial<S>, left: &S, right: &S) -> Outcome {
        Outcome::same(("", &self.states), self.context(at), [left, right])
    }
}

/// A filter at a state, or its refusal of that state.
pub(super) fn filter_at<S: EquivariantSystem<Scalar = f64>>(state: &S) -> Result<Eqf<S>, Error> {
    Eqf::new(*state, Noise::std(1.0))
}

/// Whether the group acts at a state.
pub(super) fn in_chart<S: EquivariantSystem<Scalar = f64>>(state: &S) -> bool {
    validate::state(state, Quantity::State).is_ok()
}

pub(super) fn identity_matrix<M: Dense<f64>>() -> M {
    M::from_fn(|row, column| if row == column { 1.0 } else { 0.0 })
}
