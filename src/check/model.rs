//! The laws of `step`: its derivatives, its lift and its equivariance.

use super::branches::{short_cut, step_site};
use super::difference::{self, Side};
use super::law::{Kind, Outcome, Points, Text};
use super::point::{Example, Trial, filter_at, in_chart};
use super::report::Law;
use super::shape::is_finite;
use crate::error::Error;
use crate::group::LieGroup;
use crate::manifold::{Dense, Jacobian, Manifold, Tangent, scalars};
use crate::system::{EquivariantSystem, InputOf, numerical_transporter};

const STATE_MATRIX: Text<'_> = Text::derivative("A", "A is the derivative of `step` in the state");
const INPUT_MATRIX: Text<'_> = Text::derivative("B", "B is the derivative of `step` in the input");
const LIFT: Text<'_> = Text::new(
    "lift",
    "φ(Λ(ξ, u), ξ) = F(ξ, u)",
    "acting with `lift` must give what `step` gives; leave `lift` out to have it solved for",
);
const INPUT_ACTION: Text<'_> = Text::new(
    "input action",
    "ψ(1, u) = u, and ψ(Y, ψ(X, u)) = ψ(X Y, u)",
    "ψ is a right action; if yours is a left one, act with the inverse",
);
const EQUIVARIANCE: Text<'_> = Text::new(
    "equivariant system",
    "φ(X, F(ξ, u)) = F(φ(X, ξ), ψ(X, u))",
    "either ψ is wrong or `step` lacks this symmetry; the filter also works with no ψ",
);
const LIFT_EQUIVARIANCE: Text<'_> = Text::new(
    "equivariant lift",
    "Λ(φ(X, ξ), ψ(X, u)) = X⁻¹ Λ(ξ, u) X",
    "the lift's part in the stabiliser must move with the state, and not be tied to fixed axes",
);

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    pub fn derivative_laws(&self, points: &Points<'_, Trial<S>>) -> Vec<Law> {
        let tried = |outcome: Result<Outcome, Error>| outcome.unwrap_or_else(Outcome::Refused);
        let mut laws = vec![points.try_law(STATE_MATRIX, &|at| tried(self.state_matrix(at)))];
        if InputOf::<S>::DIM > 0 {
            laws.push(points.try_law(INPUT_MATRIX, &|at| tried(self.input_matrix(at))));
        }
        laws
    }

    fn state_matrix(&self, at: &Trial<S>) -> Result<Outcome, Error> {
        let matrix = || filter_at(&at.state)?.state_matrix(&at.input, at.dt);
        self.columns::<S>(at, (0, Side::new("", &self.states, &at.state)), matrix, |delta| {
            at.state.retract(delta).step(&at.input, at.dt)
        })
    }

    fn input_matrix(&self, at: &Trial<S>) -> Result<Outcome, Error> {
        let matrix = || filter_at(&at.state)?.input_matrix(&at.input, at.dt);
        let columns = (S::DIM, Side::new("input", &self.inputs, &at.input));
        self.columns::<InputOf<S>>(at, columns, matrix, |delta| {
            at.state.step(&at.input.retract(delta), at.dt)
        })
    }

    /// Checks the columns of `[A B]` from `first` on. `step` takes a change in their coordinates.
    fn columns<X: Manifold<Scalar = f64>>(
        &self,
        at: &Trial<S>,
        (first, columns): (usize, Side<'_>),
        matrix: impl FnOnce() -> Result<Jacobian<S, X>, Error>,
        step: impl Fn(&Tangent<X>) -> S,
    ) -> Result<Outcome, Error> {
        let next = at.state.step(&at.input, at.dt);
        let sides = (&Side::new("", &self.states, &next), &columns);
        let lost = step_site::<S, _>(at.dt, |site| site.lost(&at.state, &at.input));
        let outcome = short_cut(lost, first, sides);
        if at.kind == Kind::Corner || !matches!(outcome, Outcome::Holds) {
            return Ok(outcome);
        }
        let matrix = matrix()?;
        // At a kink, which only the other points are on, two dual numbers may each take a side.
        Ok(difference::compare::<X, S>(matrix.as_slice(), sides, &next, step).and(|| {
            match at.kind {
                Kind::Random => self.second_opinion(at, (matrix.as_slice(), first), sides),
                _ => Outcome::Holds,
            }
        }))
    }

    pub fn lift_law(&self, points: &Points<'_, Trial<S>>) -> Law {
        points.try_law(LIFT, &|at| {
            let Some(next) = at.next() else { return Outcome::Undefined };
            match at.state.lift(&at.input, at.dt) {
                Some(lift) => self.same(at, &at.state.act(&lift), &next),
                None => Outcome::broken("`lift` found no element"),
            }
        })
    }

    pub fn has_input_action(&self) -> bool {
        S::act_on_input(&self.input, &S::Group::identity()).is_some()
    }

    pub fn equivariance_laws(&self, points: &Points<'_, Trial<S>>) -> Vec<Law> {
        let or_undefined = |outcome: Option<Outcome>| outcome.unwrap_or(Outcome::Undefined);
        vec![
            points.try_law(INPUT_ACTION, &|at| or_undefined(self.input_action(at))),
            points.try_law(EQUIVARIANCE, &|at| or_undefined(self.equivariance(at))),
            points.try_law(LIFT_EQUIVARIANCE, &|at| or_undefined(self.lift_equivariance(at))),
        ]
    }

    fn input_action(&self, at: &Trial<S>) -> Option<Outcome> {
        let same = |sides: [&InputOf<S>; 2]| Outcome::same(("input", &self.inputs), 1.0, sides);
        let unmoved = S::act_on_input(&at.input, &S::Group::identity())?;
        let in_turn = S::act_on_input(&S::act_on_input(&at.input, &at.x)?, &at.y)?;
        let at_once = S::act_on_input(&at.input, &(at.x * at.y))?;
        Some(same([&unmoved, &at.input]).and(|| same([&in_turn, &at_once])))
    }

    fn equivariance(&self, at: &Trial<S>) -> Option<Outcome> {
        let next = at.next()?;
        let moved = at.state.act(&at.x).step(&S::act_on_input(&at.input, &at.x)?, at.dt);
        is_finite(&moved).then(|| self.same(at, &moved, &next.act(&at.x)))
    }

    fn lift_equivariance(&self, at: &Trial<S>) -> Option<Outcome> {
        let (next, lift) = (at.next()?, at.state.lift(&at.input, at.dt)?);
        let moved = at.state.act(&at.x).lift(&S::act_on_input(&at.input, &at.x)?, at.dt)?;
        let conjugate = at.x.inverse() * lift * at.x;
        let outcome = Outcome::same(("", &self.elements), self.context(at), [&moved, &conjugate]);
        // A lift that was solved for has whatever part in the stabiliser the search left it, which
        // changes no result.
        let is_solved = || {
            S::Group::DIM > S::DIM
                && numerical_transporter(&at.state, &next)
                    .is_some_and(|solved| scalars(&solved) == scalars(&lift))
        };
        (matches!(outcome, Outcome::Holds) || !is_solved()).then_some(outcome)
    }
}

impl<S: EquivariantSystem<Scalar = f64>> Trial<S> {
    /// The state after the step, if the group acts at both ends.
    fn next(&self) -> Option<S> {
        Some(self.state.step(&self.input, self.dt))
            .filter(|next| in_chart(&self.state) && in_chart(next))
    }
}
