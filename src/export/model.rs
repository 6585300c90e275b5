//! A user's system and sensors, as functions of lists of symbols. Nothing after this is generic.

use std::cell::Cell;
use std::ops::{Deref, DerefMut, Range};
use std::rc::Rc;

use super::derivatives::{TRIAL_STEP, neutral, ordinary, refuse_short_cuts, the_short_way};
use super::error::{Error, tracing};
use super::names;
use super::symbolic::{Arithmetic, Symbol};
use crate::filter::{UpdateOptions, residual_slope};
use crate::manifold::{
    Constraint, Dense, Differential, Layout, Manifold, NoInput, ScalarPath, Site, differentiate,
    scalars, spread_in,
};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf, Reset, apply_correction};

/// The value `M` as an [`Exporter`](super::Exporter) hands it to a sensor: over a scalar that
/// records values and derivatives. It has all of `M`'s fields and methods.
pub type Traced<M> = <M as Manifold>::With<Recording>;

pub(super) type Recording = <Differential<Symbol> as Manifold>::Scalar;

/// The names and constraints of a manifold's values.
#[derive(Clone, Debug, Default)]
pub(super) struct Shape {
    /// The path to each stored scalar.
    pub scalars: Vec<String>,
    /// The path to each tangent coordinate.
    pub coordinates: Vec<String>,
    pub constraints: Vec<(Constraint, Range<usize>)>,
    /// Whether the paths start with fields' names, rather than with axes.
    pub has_fields: bool,
}

impl Shape {
    pub fn of<M: Manifold>(value: &M) -> Self {
        let mut shape = Self {
            coordinates: M::coordinate_names(),
            has_fields: matches!(M::LAYOUT, Layout::Fields(_)),
            ..Self::default()
        };
        let heard = Cell::new(None);
        value.visit_named(&ScalarPath::Listening(&heard), &mut |path, _| {
            if let Some(constraint) = heard.take() {
                let length = match constraint {
                    Constraint::Rotation(length) => length,
                    Constraint::Direction => 3,
                    Constraint::Positive => 1,
                };
                let first = shape.scalars.len();
                shape.constraints.push((constraint, first..first + length));
            }
            shape.scalars.push(path);
        });
        shape
    }

    pub fn dim(&self) -> usize {
        self.coordinates.len()
    }

    /// A variable for each scalar, named as the user would, below `root`.
    pub fn variables(&self, root: &str) -> Vec<Symbol> {
        self.scalars.iter().map(|path| Symbol::variable(self.below(root, path))).collect()
    }

    /// A path that says what it is a part of, unless it starts with a field's name.
    pub fn below(&self, root: &str, path: &str) -> String {
        match path.chars().next() {
            Some(first) if self.has_fields && !first.is_ascii_digit() => path.to_owned(),
            None | Some('[') => format!("{root}{path}"),
            Some(_) => format!("{root}.{path}"),
        }
    }

    /// The parts of a value that have unit length.
    pub fn units<'v>(&self, value: &'v [Symbol]) -> Vec<&'v [Symbol]> {
        let units = self.constraints.iter().filter(|(kind, _)| *kind != Constraint::Positive);
        units.map(|(_, range)| &value[range.clone()]).collect()
    }
}

/// A matrix, column by column.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<Symbol>,
}

impl Deref for Matrix {
    type Target = [Symbol];

    fn deref(&self) -> &[Symbol] {
        &self.entries
    }
}

impl DerefMut for Matrix {
    fn deref_mut(&mut self) -> &mut [Symbol] {
        &mut self.entries
    }
}

impl Matrix {
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> Symbol,
    ) -> Self {
        Self {
            rows,
            columns,
            entries: (0..rows * columns).map(|i| entry(i % rows, i / rows)).collect(),
        }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |_, _| Symbol::lit(0.0))
    }

    pub fn at(&self, row: usize, column: usize) -> Symbol {
        self.entries[column * self.rows + row]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.at(column, row))
    }

    /// The lower triangle, in both triangles.
    pub fn symmetric(&self) -> Self {
        Self::from_fn(self.rows, self.rows, |i, j| self.at(i.max(j), i.min(j)))
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.rows, other.columns, |row, column| {
            (0..self.columns).map(|k| self.at(row, k) * other.at(k, column)).sum()
        })
    }

    /// The first `columns` columns, and the rest.
    pub fn split(&self, columns: usize) -> (Self, Self) {
        let part = |first, count| Self::from_fn(self.rows, count, |i, j| self.at(i, first + j));
        (part(0, columns), part(columns, self.columns - columns))
    }

    /// The columns in which a row is not exactly zero.
    pub fn support(&self, row: usize) -> Vec<usize> {
        (0..self.columns).filter(|&column| !self.at(row, column).is(0.0)).collect()
    }
}

/// The value that is shaped like `example` and made of the given scalars.
fn assemble<M: Manifold, U: Real>(example: &M, scalars: impl IntoIterator<Item = U>) -> M::With<U> {
    let mut scalars = scalars.into_iter();
    example.map_scalars(&mut |_| scalars.next().unwrap_or(U::lit(f64::NAN)))
}

pub(super) trait System {
    /// The next state, and `[A B]`.
    fn step(&self, state: &[Symbol], input: &[Symbol], dt: Symbol) -> (Vec<Symbol>, Matrix);

    fn lift(&self, state: &[Symbol], input: &[Symbol], dt: Symbol) -> Option<(Shape, Vec<Symbol>)>;

    /// The correction `Δ`, given the mean `μ`.
    fn horizontal_lift(&self, state: &[Symbol], mean: &[Symbol]) -> Vec<Symbol>;

    /// The state moved by `exp(Δ)`, and `Γ`.
    fn correct(&self, state: &[Symbol], delta: &[Symbol], reset: Reset) -> (Vec<Symbol>, Matrix);

    /// Turns a matrix's rows, and a covariance's columns too, from the axes of each `Direction` in one
    /// state to those in another.
    fn carry_directions(&self, states: [&[Symbol]; 2], matrix: &mut [Symbol], is_covariance: bool);

    /// The same state, with the drift of its rotations taken out.
    fn settle(&self, state: &[Symbol]) -> Vec<Symbol>;

    /// Refuses a `step` that loses a derivative, given the state, its covariance and an input.
    fn refuse_short_cuts(&self, state: (&[Symbol], &[f64]), input: &[Symbol]) -> Result<(), Error>;

    /// Numbers that are positive inside the chart.
    fn margins(&self, state: &[Symbol]) -> Vec<Symbol>;
}

/// A state and an input. They give the types, and any constants that are not scalars.
pub(super) struct Example<S: EquivariantSystem>(pub S, pub InputOf<S>);

impl<S: EquivariantSystem> Example<S> {
    fn state(&self, scalars: &[Symbol]) -> S::SystemWith<Symbol> {
        assemble(&self.0, scalars.iter().copied()).into()
    }

    fn input(&self, scalars: &[Symbol]) -> InputOf<S::SystemWith<Symbol>> {
        assemble(&self.1, scalars.iter().copied())
    }
}

impl<S: EquivariantSystem> System for Example<S> {
    fn step(&self, state: &[Symbol], input: &[Symbol], dt: Symbol) -> (Vec<Symbol>, Matrix) {
        let mut matrix = Matrix::zeros(S::DIM, S::DIM + InputOf::<S>::DIM);
        let next = self.state(state).linearise(&self.input(input), dt, &mut matrix.entries);
        (scalars(&next), matrix)
    }

    fn lift(&self, state: &[Symbol], input: &[Symbol], dt: Symbol) -> Option<(Shape, Vec<Symbol>)> {
        let lift = self.state(state).lift(&self.input(input), dt)?;
        Some((Shape::of(&lift), scalars(&lift)))
    }

    fn horizontal_lift(&self, state: &[Symbol], mean: &[Symbol]) -> Vec<Symbol> {
        self.state(state).horizontal_lift(&Dense::read(mean)).as_slice().to_vec()
    }

    fn correct(&self, state: &[Symbol], delta: &[Symbol], reset: Reset) -> (Vec<Symbol>, Matrix) {
        let mut matrix = Matrix::zeros(S::DIM, S::DIM);
        let next =
            apply_correction(&self.state(state), &Dense::read(delta), reset, &mut matrix.entries);
        (scalars(&next), matrix)
    }

    fn carry_directions(&self, states: [&[Symbol]; 2], matrix: &mut [Symbol], is_covariance: bool) {
        let [old, new] = states.map(|state| self.state(state));
        crate::manifold::carry_directions(&old, &new, matrix, is_covariance);
    }

    fn settle(&self, state: &[Symbol]) -> Vec<Symbol> {
        scalars(&Arithmetic::correcting_drift(|| self.state(state).retract(&Dense::zeros())))
    }

    fn refuse_short_cuts(
        &self,
        (state, covariance): (&[Symbol], &[f64]),
        input: &[Symbol],
    ) -> Result<(), Error> {
        let linearise = |x: &S::SystemWith<Symbol>, u: &_, matrix: &mut _| {
            x.linearise(u, Symbol::lit(TRIAL_STEP), matrix)
        };
        let site = Site { linearise: &linearise, spread: &|i| spread_in(covariance, S::DIM, i) };
        refuse_short_cuts("`step`", &site, (self.state(state), self.input(input)))
    }

    fn margins(&self, state: &[Symbol]) -> Vec<Symbol> {
        let mut margins = Vec::new();
        self.state(state).chart_margins(&mut |_, margin| margins.push(margin));
        margins
    }
}

/// A function of one or two lists of symbols.
type Function<'a, R> = Box<dyn Fn(&[Symbol], &[Symbol]) -> R + 'a>;

/// A sensor, linearised at the estimate.
pub(super) struct Output {
    pub shape: Shape,
    pub predicted: Vec<Symbol>,
    /// `C`.
    pub matrix: Matrix,
    /// `y ⊟ ŷ`, given `ŷ` and `y`.
    pub residual: Function<'static, Vec<Symbol>>,
    /// How fast that shrinks as `ŷ` moves.
    pub residual_slope: Function<'static, Matrix>,
}

/// Takes the place to blame, the state and its covariance, and the parameter.
type Refusal<'a> = Box<dyn Fn(&str, (&[Symbol], &[f64]), &[Symbol]) -> Result<(), Error> + 'a>;

pub(super) struct Sensor<'a> {
    pub name: String,
    pub parameter: Shape,
    pub options: UpdateOptions,
    /// The number of coordinates of a measurement.
    pub size: usize,
    /// The output, given the state and the parameter.
    linearise: Function<'a, Output>,
    refuse_short_cuts: Refusal<'a>,
}

impl<'a> Sensor<'a> {
    pub fn new<S: Manifold, P: Manifold, D: Manifold<Scalar = Recording>>(
        name: &str,
        (state, parameter): (S, P),
        sensor: impl Fn(&Traced<S>, &Traced<P>) -> D + 'a,
    ) -> Self {
        let sense =
            Rc::new(move |at: &S::With<Symbol>, known: &[Symbol], matrix: &mut [Symbol]| {
                let known = assemble(&parameter, known.iter().copied().map(Recording::constant));
                let sensor = |near: &Differential<S::With<Symbol>>| {
                    sensor(&assemble(&state, scalars(near)), &known)
                };
                differentiate::<_, D::With<Symbol>>(at, sensor, None, matrix)
            });
        let shared = Rc::clone(&sense);
        let refusal = move |place: &str,
                            (at, covariance): (&[Symbol], &[f64]),
                            known: &[Symbol]| {
            let known = scalars(&ordinary(&assemble(&parameter, known.iter().copied())));
            let linearise = |x: &_, _: &NoInput<Symbol>, matrix: &mut _| shared(x, &known, matrix);
            let site =
                Site { linearise: &linearise, spread: &|i| spread_in(covariance, S::DIM, i) };
            refuse_short_cuts(place, &site, (assemble(&state, at.iter().copied()), Dense::zeros()))
        };
        let linearise = move |at: &[Symbol], known: &[Symbol]| {
            let mut matrix = Matrix::zeros(D::DIM, S::DIM);
            let predicted =
                sense(&assemble(&state, at.iter().copied()), known, &mut matrix.entries);
            let residual = move |from: &[Symbol], to: &[Symbol]| {
                let mut residual = rebuilt(&predicted, from).local(&rebuilt(&predicted, to));
                the_short_way(residual.as_mut_slice(), &scalars(&predicted), [from, to]);
                residual.as_slice().to_vec()
            };
            let residual_slope = move |from: &[Symbol], to: &[Symbol]| {
                let slope = residual_slope(&rebuilt(&predicted, from), &rebuilt(&predicted, to));
                Matrix::from_fn(D::DIM, D::DIM, |row, column| slope[(row, column)])
            };
            Output {
                shape: Shape::of(&predicted),
                predicted: scalars(&predicted),
                matrix,
                residual: Box::new(residual),
                residual_slope: Box::new(residual_slope),
            }
        };
        Self {
            name: name.to_owned(),
            parameter: Shape::of(&parameter),
            options: UpdateOptions::new(),
            size: D::DIM,
            linearise: Box::new(linearise),
            refuse_short_cuts: Box::new(refusal),
        }
    }

    pub fn trace(&self, state: &[Symbol], parameter: &[Symbol]) -> Result<Output, Error> {
        tracing(&self.place(), || (self.linearise)(state, parameter))
    }

    /// How errors speak of it.
    pub fn place(&self) -> String {
        format!("the sensor {:?}", self.name)
    }
}

fn rebuilt<M: Manifold<Scalar = Symbol>>(example: &M, scalars: &[Symbol]) -> M::With<Symbol> {
    assemble(example, scalars.iter().copied())
}

/// Everything that is exported.
pub(super) struct Model<'a> {
    pub name: String,
    pub comment: String,
    pub system: Box<dyn System>,
    pub state: Shape,
    pub input: Shape,
    pub sensors: Vec<Sensor<'a>>,
    pub reset: Reset,
    pub estimate: Vec<f64>,
    pub covariance: Vec<f64>,
    /// `L`, column by column, in the square-root form.
    pub root: Option<Vec<f64>>,
    /// Variances, or a whole covariance.
    pub random_walk: Vec<f64>,
    pub process_noise: Vec<f64>,
}

impl Model<'_> {
    /// Refuses a model whose exported derivatives would be wrong somewhere.
    pub fn refuse_short_cuts(&self) -> Result<(), Error> {
        let estimate: Vec<_> = self.estimate.iter().copied().map(Symbol::lit).collect();
        let state = (&*estimate, &*self.covariance);
        self.system.refuse_short_cuts(state, &neutral(&self.input))?;
        self.sensors.iter().try_for_each(|sensor| {
            (sensor.refuse_short_cuts)(&sensor.place(), state, &neutral(&sensor.parameter))
        })
    }

    /// The name of its files, without their extension.
    pub fn file_name(&self) -> String {
        names::identifier(&self.name)
    }
}

pub(super) fn plain<T: Scalar>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.plain()).collect()
}
