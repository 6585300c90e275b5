//! The laws of the action: transporter, horizontal lift, chart and reset.

use super::difference::{self, Side};
use super::law::{Outcome, Points, Text};
use super::point::{Example, Trial, identity_matrix, in_chart};
use super::report::Law;
use super::shape::largest;
use crate::filter::action_derivative;
use crate::group::LieGroup;
use crate::manifold::{Covariance, Dense, Tangent, product};
use crate::system::{EquivariantSystem, Reset, correct, reset_at_origin};

const ACTION: Text<'_> = Text::new(
    "right action",
    "φ(1, ξ) = ξ, and φ(Y, φ(X, ξ)) = φ(X Y, ξ)",
    "if `act` is a left action, such as `X * x`, act with the inverse: `X.inverse() * x`",
);
const TRANSITIVITY: Text<'_> = Text::new(
    "transitivity",
    "φ(transporter(ξ, η), ξ) = η",
    "the group must take any state to any other; report a state that it cannot move, such as a \
     zero vector under rotations, in `chart_margins`",
);
const HORIZONTAL: Text<'_> = Text::new(
    "horizontal lift",
    "φ(exp Δ(ε), ξ) = ξ ⊞ ε, to first order",
    "`horizontal_lift` must move the state along the tangent that it is given",
);
const CHART: Text<'_> = Text::new(
    "chart",
    "Θ⁻¹(ε) = φ(exp Δ(ε), ξ), and Θ(Θ⁻¹(ε)) = ε",
    "`chart` must undo `chart_inverse`, which must follow the horizontal lift",
);
const EXACT_RESET: Text<'_> = Text::derivative(
    "exact reset",
    "the exact reset is the derivative of Θ⁻¹, through `act` and `exp`",
);
const TRANSPORT: Text<'_> = Text::new(
    "transport reset",
    "the closed form of the reset equals the reset about a fixed origin",
    "check `adjoint` and `LinearPart` of each group of your own",
);

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    pub fn symmetry_laws(&self, points: &Points<'_, Trial<S>>) -> Vec<Law> {
        let try_law = |text, law: fn(&Self, &Trial<S>) -> Outcome| {
            let defined = |at: &Trial<S>| in_chart(&at.state) && in_chart(&at.other);
            points.try_law(text, &|at| if defined(at) { law(self, at) } else { Outcome::Undefined })
        };
        let mut laws = vec![
            try_law(ACTION, Self::action),
            try_law(TRANSITIVITY, Self::transitivity),
            try_law(HORIZONTAL, Self::horizontal),
            try_law(CHART, Self::chart),
            try_law(EXACT_RESET, Self::exact_reset),
        ];
        laws.extend(S::HAS_TRANSPORT.then(|| try_law(TRANSPORT, Self::transport)));
        laws
    }

    fn action(&self, at: &Trial<S>) -> Outcome {
        self.same(at, &at.state.act(&S::Group::identity()), &at.state)
            .and(|| self.same(at, &at.state.act(&at.x).act(&at.y), &at.state.act(&(at.x * at.y))))
    }

    fn transitivity(&self, at: &Trial<S>) -> Outcome {
        match at.state.transporter(&at.other) {
            Some(element) => self.same(at, &at.state.act(&element), &at.other),
            None => Outcome::broken(format!("no element was found that leads to {:?}", at.other)),
        }
    }

    fn horizontal(&self, at: &Trial<S>) -> Outcome {
        self.against(&identity_matrix(), &at.state, &|epsilon| at.along(epsilon))
    }

    fn chart(&self, at: &Trial<S>) -> Outcome {
        let state = at.state.chart_inverse(&at.epsilon);
        self.same(at, &state, &at.along(&at.epsilon)).and(|| match at.state.chart(&state) {
            Some(found) => {
                let (sizes, gap) = (self.states.sizes(&state), found - at.epsilon);
                Outcome::vanishes(("", &self.states), self.context(at), &sizes, gap.as_slice())
            }
            None => Outcome::broken("`chart` found no coordinates"),
        })
    }

    fn exact_reset(&self, at: &Trial<S>) -> Outcome {
        let mut matrix: Covariance<S> = Dense::zeros();
        let corrected = correct(&at.state, &at.epsilon, Reset::Exact, matrix.as_mut_slice());
        self.against(&matrix, &corrected, &|delta| at.along(&(at.epsilon + *delta)))
    }

    fn against(&self, matrix: &Covariance<S>, base: &S, f: &dyn Fn(&Tangent<S>) -> S) -> Outcome {
        let sides = (&Side::new("", &self.states, base), &Side::new("ε", &self.states, base));
        difference::compare::<S, S>(matrix.as_slice(), sides, base, f)
    }

    fn transport(&self, at: &Trial<S>) -> Outcome {
        let [mut closed, mut reset, mut onward]: [Covariance<S>; 3] = [Dense::zeros(); 3];
        let corrected = correct(&at.state, &at.epsilon, Reset::Transport, closed.as_mut_slice());
        let element = reset_at_origin(
            &at.state,
            &at.state.horizontal_lift(&at.epsilon),
            Reset::Transport,
            reset.as_mut_slice(),
        );
        action_derivative(&at.state, &element, &corrected, onward.as_mut_slice());

        let gap = closed - product(S::DIM, onward.as_slice(), reset.as_slice());
        let size = largest(closed.as_slice().iter().copied()) * self.context(at);
        let name = |index: usize| S::LAYOUT.name(index % S::DIM);
        Outcome::within(gap.as_slice(), &|_| 1e-9 + 32.0 * f64::EPSILON * size, &name)
    }
}

impl<S: EquivariantSystem<Scalar = f64>> Trial<S> {
    /// `φ(exp Δ(ε), ξ)`.
    fn along(&self, epsilon: &Tangent<S>) -> S {
        self.state.act(&S::Group::exp(&self.state.horizontal_lift(epsilon)))
    }
}
