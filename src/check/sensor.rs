//! The laws of a sensor, with its output's type hidden.

use std::f64::consts::TAU;

use super::branches::short_cut;
use super::difference::{self, Side};
use super::law::{Kind, Outcome, Points, Text};
use super::point::{Example, Trial, filter_at, in_chart};
use super::report::Law;
use super::shape::{Shape, is_finite, qualified};
use crate::error::Error;
use crate::manifold::{
    Dense, Differential, Manifold, NoInput, Site, Slope, Tangent, WIDTH, constant, periods, sense,
    unknown_spread, values, whole_turn,
};
use crate::scalar::watch::watched;
use crate::system::EquivariantSystem;

pub(super) trait Sensor<S: EquivariantSystem> {
    fn name(&self) -> &str;

    /// `C` at a state, column by column.
    fn matrix(&self, state: &S) -> Result<Vec<f64>, Error>;

    fn laws(&self, example: &Example<S>, points: &Points<'_, Trial<S>>) -> Vec<Law>;

    /// The states near this one at which the sensor branches.
    fn corners(&self, state: &S) -> Vec<S>;

    /// A warning for each coordinate that is an angle in a plain number. `headings` are the
    /// coordinates of the state that are such angles.
    fn plain_angles(&self, state: &S, headings: &[usize]) -> Vec<String>;
}

type OutputAction<'a, S, Y> = Box<dyn Fn(&Y, &<S as EquivariantSystem>::Group) -> Y + 'a>;

pub(super) struct Output<'a, S: EquivariantSystem, Y, H> {
    pub name: String,
    pub sensor: H,
    pub action: Option<OutputAction<'a, S, Y>>,
}

impl<S, Y, H> Output<'_, S, Y, H>
where
    S: EquivariantSystem<Scalar = f64>,
    Y: Manifold<Scalar = f64>,
    H: Fn(&Differential<S>) -> Differential<Y>,
{
    /// Lends out the sensor as a function that may take short cuts.
    fn site<R>(&self, work: impl FnOnce(&Site<'_, S, NoInput<f64>, Y>) -> R) -> R {
        let linearise = |x: &S, _: &NoInput<f64>, matrix: &mut [f64]| {
            let (value, slopes) = sense::<S, Y>(x, &self.sensor);
            slopes.write(matrix);
            value
        };
        work(&Site { linearise: &linearise, spread: &unknown_spread })
    }
}

impl<S, D, Y, H> Sensor<S> for Output<'_, S, Y, H>
where
    S: EquivariantSystem<Scalar = f64>,
    D: Manifold<With<f64> = Y>,
    Y: Manifold<Scalar = f64, With<Slope<S>> = D>,
    H: Fn(&Differential<S>) -> D,
{
    fn name(&self) -> &str {
        &self.name
    }

    fn matrix(&self, state: &S) -> Result<Vec<f64>, Error> {
        Ok(filter_at(state)?.output_matrix::<D, Y>(&self.sensor)?.as_slice().to_vec())
    }

    fn corners(&self, state: &S) -> Vec<S> {
        let corners = self.site(|site| site.corners(state, &NoInput::zeros()));
        corners.into_iter().map(|(state, _)| state).collect()
    }

    fn plain_angles(&self, state: &S, headings: &[usize]) -> Vec<String> {
        let sensor = |x: &S| sense::<S, Y>(x, &self.sensor);
        let (value, matrix) = watched(f64::EPSILON, || sensor(state)).0;
        let periods = periods::<S, Y>(&sensor, (state, &value));
        // The output follows a heading through a whole turn, so it is that heading plus something.
        let follows = |row: usize, &column: &usize| {
            let turned = sensor(&state.retract(&(Tangent::<S>::unit(column) * TAU))).0;
            whole_turn(value.local(&turned)[row]).is_some()
                && whole_turn(matrix[(row, column)] * TAU).is_some()
        };
        let warning = |row: usize| {
            let harm = if periods[row] != 0.0 {
                "The filter takes its residual the short way round, but anything else that \
                 compares it will not"
            } else if headings.iter().any(|column| follows(row, column)) {
                "The filter cannot tell it from a distance, so a measurement that wraps at ±180° \
                 will be a whole turn off"
            } else {
                return None;
            };
            let name = qualified(&self.name, &Y::LAYOUT.name(row));
            Some(format!("`{name}` is an angle in a plain number. {harm}: return an `SO2`"))
        };
        (0..Y::DIM).filter_map(warning).collect()
    }

    fn laws(&self, example: &Example<S>, points: &Points<'_, Trial<S>>) -> Vec<Law> {
        let measure = |state: &S| values::<Y, WIDTH>(&(self.sensor)(&constant::<S, WIDTH>(state)));
        let shape = Shape::of(&measure(&example.state));

        let name = format!("C {}", self.name);
        let text = Text::derivative(&name, "C is the derivative of the sensor");
        let mut laws = vec![points.try_law(text, &|at| {
            let output = measure(&at.state);
            let rows = Side::new(&self.name, &shape, &output);
            let sides = (&rows, &Side::new("", &example.states, &at.state));
            let lost = self.site(|site| site.lost(&at.state, &NoInput::zeros()));
            let outcome = short_cut(lost, 0, sides);
            if at.kind == Kind::Corner || !matches!(outcome, Outcome::Holds) {
                return outcome;
            }
            let matrix = match self.matrix(&at.state) {
                Ok(matrix) => matrix,
                Err(error) => return Outcome::Refused(error),
            };
            difference::compare::<S, Y>(&matrix, sides, &output, |delta| {
                measure(&at.state.retract(delta))
            })
        })];

        if let Some(action) = &self.action {
            let name = format!("equivariant {}", self.name);
            let advice = "either the output action is wrong or the sensor lacks this symmetry; \
                          the filter works without it";
            laws.push(points.try_law(
                Text::new(&name, "h(φ(X, ξ)) = ρ(X, h(ξ))", advice),
                &|at| {
                    let (before, after) = (measure(&at.state), measure(&at.state.act(&at.x)));
                    if !(in_chart(&at.state) && is_finite(&before) && is_finite(&after)) {
                        return Outcome::Undefined;
                    }
                    let sides = [&action(&before, &at.x), &after];
                    Outcome::same((&self.name, &shape), example.context(at), sides)
                },
            ));
        }
        laws
    }
}
