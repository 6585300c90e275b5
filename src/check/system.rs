//! The checks of a system, and their settings.

use std::fmt;

use super::draws::{Draws, Sampling, sampling_methods};
use super::point::{Domain, Example, filter_at};
use super::report::Report;
use super::sensor::{Output, Sensor};
use super::shape::Shape;
use super::{group, observability};
use crate::error::{Error, Quantity, require};
use crate::filter::validate;
use crate::group::LieGroup;
use crate::manifold::{Differential, Manifold, Slope};
use crate::system::{Dynamics, EquivariantSystem, InputOf};

/// The default trajectory holds each of this many random inputs for as many steps.
const LEGS: usize = 12;

/// Checks a system, derived or written by hand, about a typical state, input and time step.
///
/// | law | what holds |
/// | --- | --- |
/// | `A`, `B`, `C name` | the filter's matrices equal finite differences |
/// | `identity` to `adjoint` | the symmetry group is a Lie group |
/// | `right action`, `transitivity` | it acts on the right, and `transporter` reaches any state |
/// | `horizontal lift`, `chart` | normal coordinates are tangent coordinates to first order, and can be undone |
/// | `exact reset`, `transport reset` | the resets equal finite differences, and their general form |
/// | `lift` | acting with the lift is a `step` |
/// | `input action`, `equivariant …` | the system, lift and outputs are equivariant, where their actions are given |
///
/// The example sets the scale of each field: see [`spread`](SystemCheck::spread). The [module's
/// page](super) has an example.
pub fn system<'a, S: EquivariantSystem<Scalar = f64>>(
    state: S,
    input: &InputOf<S>,
    dt: f64,
) -> SystemCheck<'a, S> {
    SystemCheck {
        state,
        input: *input,
        dt,
        sensors: Vec::new(),
        spreads: Vec::new(),
        domains: Vec::new(),
        trajectory: None,
        unobservable: None,
        sampling: Sampling::default(),
    }
}

/// The checks of a system, before they are run. See [`system`].
#[must_use = "nothing is checked until `assert` or `run` is called"]
pub struct SystemCheck<'a, S: EquivariantSystem> {
    state: S,
    input: InputOf<S>,
    dt: f64,
    sensors: Vec<Box<dyn Sensor<S> + 'a>>,
    spreads: Vec<(Quantity, String, f64)>,
    domains: Vec<Box<Domain<'a, S>>>,
    trajectory: Option<Vec<InputOf<S>>>,
    unobservable: Option<usize>,
    sampling: Sampling,
}

impl<'a, S: EquivariantSystem<Scalar = f64>> SystemCheck<'a, S> {
    /// Adds a sensor, written as for [`Eqf::update`](crate::Eqf::update). Its `C` is checked, and it
    /// counts towards observability.
    pub fn sensor<D, Y>(mut self, name: &str, sensor: impl Fn(&Differential<S>) -> D + 'a) -> Self
    where
        D: Manifold<With<f64> = Y>,
        Y: Manifold<Scalar = f64, With<Slope<S>> = D>,
    {
        self.sensors.push(Box::new(Output { name: name.to_owned(), sensor, action: None }));
        self
    }

    /// Adds a sensor with its output action `ρ`, and also checks `h(φ(X, ξ)) = ρ(X, h(ξ))`.
    pub fn equivariant_sensor<D, Y>(
        mut self,
        name: &str,
        sensor: impl Fn(&Differential<S>) -> D + 'a,
        action: impl Fn(&Y, &S::Group) -> Y + 'a,
    ) -> Self
    where
        D: Manifold<With<f64> = Y>,
        Y: Manifold<Scalar = f64, With<Slope<S>> = D>,
    {
        let output = Output { name: name.to_owned(), sensor, action: Some(Box::new(action)) };
        self.sensors.push(Box::new(output));
        self
    }

    /// Draws a field of the state, or a part of one, within `spread` of the example's.
    ///
    /// By default a rotation turns by up to 1.5 rad about each axis. A scalar or vector moves by up
    /// to half its largest entry, or by 1 if it is zero.
    pub fn spread(mut self, field: &str, spread: f64) -> Self {
        self.spreads.push((Quantity::State, field.to_owned(), spread));
        self
    }

    /// As [`spread`](Self::spread), for a field of the input. The name `""` is the whole input.
    pub fn input_spread(mut self, field: &str, spread: f64) -> Self {
        self.spreads.push((Quantity::Input, field.to_owned(), spread));
        self
    }

    /// Tries only the states and inputs that can occur, such as those with a landmark in front of
    /// the camera. A random point that cannot is drawn again. Each call adds a condition.
    pub fn only_where<U>(mut self, can_occur: impl Fn(&S, &U) -> bool + 'a) -> Self
    where
        S: Dynamics<f64, Input = U>,
    {
        self.domains.push(Box::new(can_occur));
        self
    }

    /// Finds observability under these inputs, one for each step from the example.
    ///
    /// The default is 144 steps under random inputs, which shows what no manoeuvre can reveal.
    pub fn trajectory(mut self, inputs: &[InputOf<S>]) -> Self {
        self.trajectory = Some(inputs.to_vec());
        self
    }

    /// Fails unless exactly this many directions are unobservable. By default they are only listed.
    pub fn expect_unobservable(mut self, directions: usize) -> Self {
        self.unobservable = Some(directions);
        self
    }

    sampling_methods!();

    /// Runs the checks. A law that fails is in the report, and is not an error.
    ///
    /// # Errors
    /// If the example or the trajectory is not finite, the state is outside the chart, `dt` or a
    /// spread is not positive, a spread names no field, the example cannot occur, or
    /// there is no point of the number to replay.
    pub fn run(&self) -> Result<Report, Error> {
        self.sampling.require_few()?;
        let example = self.example()?;
        let can_occur = |x: &S, u: &InputOf<S>| self.domains.iter().all(|domain| domain(x, u));
        let refused =
            self.domains.iter().filter(|domain| !domain(&self.state, &self.input)).count();
        require(
            refused == 0,
            "the number of `only_where` conditions that the example breaks",
            refused as f64,
            "0",
        )?;
        let points = example.points(&self.sampling, &self.sensors, &can_occur);
        let elements = group::points(&S::Group::identity(), &example.elements, &self.sampling);
        self.sampling.require_a_point(points.list.len() + elements.list.len())?;

        let mut laws = example.derivative_laws(&points);
        laws.extend(self.sensors.iter().flat_map(|sensor| sensor.laws(&example, &points)));
        laws.extend(group::algebraic_laws(&example.elements, &elements));
        laws.extend(example.symmetry_laws(&points));
        laws.push(example.lift_law(&points));
        if example.has_input_action() {
            laws.extend(example.equivariance_laws(&points));
        }

        let mut report = Report::new(laws);
        if self.sampling.replay.is_none() {
            self.survey(&example, &mut report);
        }
        Ok(report)
    }

    /// Adds what is found over many states, and not point by point.
    fn survey(&self, example: &Example<S>, report: &mut Report) {
        let headings = example.plain_headings();
        let angles = self.sensors.iter().flat_map(|it| it.plain_angles(&self.state, &headings));
        report.warnings.extend(angles);
        if !example.has_input_action() {
            report.dependence = example.dependence(self.sampling.seed);
        }
        if self.sensors.is_empty() && self.unobservable.is_none() {
            return;
        }
        let inputs = self.trajectory.clone().unwrap_or_else(|| {
            let mut draws = Draws::new(self.sampling.seed, u64::MAX / 2);
            let mut leg = || [draws.near(&self.input, &example.inputs.spread, 1.0); LEGS];
            (0..LEGS).flat_map(|_| leg()).collect()
        });
        let (found, steps) = example.unobservable(&self.sensors, &inputs);
        let law = self.unobservable.map(|count| observability::expectation(count, &found, steps));
        report.laws.extend(law);
        report.warnings.extend(observability::reset_warning(S::DEFAULT_RESET, &found));
        (report.unobservable, report.observed_steps) = (found, Some(steps));
    }

    fn example(&self) -> Result<Example<S>, Error> {
        let positive = |name, value: f64| {
            require(value > 0.0 && value.is_finite(), name, value, "finite and positive")
        };
        let &Self { state, input, dt, .. } = self;
        filter_at(&state)?;
        positive("the time step", dt)?;
        for input in self.trajectory.iter().flatten().chain([&input]) {
            validate::finite(input, Quantity::Input)?;
        }
        let (mut states, mut inputs) = (Shape::of(&state), Shape::of(&input));
        for (quantity, field, spread) in &self.spreads {
            positive("a spread", *spread)?;
            let shape = if *quantity == Quantity::State { &mut states } else { &mut inputs };
            let range = match field.as_str() {
                "" => 0..shape.spread.len(),
                _ => shape.layout.find(field).ok_or_else(|| shape.layout.unknown(field))?,
            };
            shape.spread[range].fill(*spread);
        }
        Ok(Example { state, input, dt, states, inputs, elements: Shape::of(&S::Group::identity()) })
    }
}

impl<S: EquivariantSystem> fmt::Debug for SystemCheck<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sensors: Vec<&str> = self.sensors.iter().map(|sensor| sensor.name()).collect();
        f.debug_struct("SystemCheck")
            .field("state", &self.state)
            .field("input", &self.input)
            .field("dt", &self.dt)
            .field("sensors", &sensors)
            .finish_non_exhaustive()
    }
}
