//! The directions that no sensor sees along a trajectory: the null space of the stacked `C Φ`.

use nalgebra::{DMatrix, RowDVector};

use super::draws::Draws;
use super::point::{CORRECTION, Example, filter_at};
use super::report::{Failure, Law, Unobservable};
use super::sensor::Sensor;
use super::shape::largest;
use crate::error::Error;
use crate::manifold::{Dense, Tangent};
use crate::system::{EquivariantSystem, InputOf, Reset, correct};

/// A singular value below this is zero, once the rows and the columns have unit length.
const RANK_TOLERANCE: f64 = 1e-8;
/// A column this much shorter than the longest is rounding.
const EMPTY_COLUMN: f64 = 1e-13;
/// A smaller part of a direction is left out.
const NEGLIGIBLE: f64 = 1e-6;
/// A direction that a reset turns by less than this angle has stayed, to rounding.
const MOVED: f64 = 1e-6;

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    /// The unobservable directions, and the number of steps that the filter could follow.
    pub fn unobservable(
        &self,
        sensors: &[Box<dyn Sensor<S> + '_>],
        inputs: &[InputOf<S>],
    ) -> (Vec<Unobservable>, usize) {
        let (unseen, steps) = self.unseen_from(self.state, sensors, inputs);
        let directions = echelon(unseen.basis.clone());

        // A direction is kept if the reset takes it to one that is unseen from the new estimate.
        let mean: Tangent<S> = Draws::new(0, 0).vector(|i| CORRECTION * self.states.unit(i));
        let (after, _) = self.unseen_from(self.state.chart_inverse(&mean), sensors, inputs);
        let resets = [Reset::Transport, Reset::Exact, Reset::None].map(|reset| {
            let mut matrix = DMatrix::zeros(S::DIM, S::DIM);
            correct(&self.state, &mean, reset, matrix.as_mut_slice());
            (reset, matrix)
        });
        // What is unseen only from a special state, such as one at rest, is not the reset's doing.
        let special = after.basis.len() < unseen.basis.len();

        let describe = |scaled: &RowDVector<f64>| {
            let direction = scaled.component_div(&unseen.lengths);
            let keeps = |(_, matrix): &&(Reset, DMatrix<f64>)| {
                special || after.contains(&(&direction * matrix.transpose()))
            };
            let kept_by = resets.iter().filter(keeps).map(|(reset, _)| *reset).collect();
            name::<S>(scaled, &direction, kept_by)
        };
        (directions.iter().map(describe).collect(), steps)
    }

    fn unseen_from(
        &self,
        mut state: S,
        sensors: &[Box<dyn Sensor<S> + '_>],
        inputs: &[InputOf<S>],
    ) -> (NullSpace, usize) {
        let mut stack = Stack::new(S::DIM);
        let advance = |state: &S, input| -> Result<_, Error> {
            Ok((filter_at(state)?.state_matrix(input, self.dt)?, state.step(input, self.dt)))
        };
        let mut steps = 0;
        loop {
            // A sensor that is singular here gives the filter nothing either.
            sensors.iter().flat_map(|sensor| sensor.matrix(&state)).for_each(|c| stack.observe(&c));
            let Some(Ok((matrix, next))) = inputs.get(steps).map(|input| advance(&state, input))
            else {
                return (stack.null_space(), steps);
            };
            stack.advance(matrix.as_slice());
            (state, steps) = (next, steps + 1);
        }
    }
}

/// The warning that a model's reset moves some of these directions, if it does.
pub(super) fn reset_warning(reset: Reset, found: &[Unobservable]) -> Option<String> {
    let moved = found.iter().find(|direction| !direction.kept_by.contains(&reset))?;
    let keeps_all = |other: &&Reset| found.iter().all(|one| one.kept_by.contains(other));
    let advice = match moved.kept_by.iter().find(keeps_all) {
        Some(other) => {
            let word = format!("{other:?}").to_lowercase();
            format!("`#[eqf(reset = {word})]` on the struct keeps it where it is")
        }
        None => "no reset keeps it under this symmetry; mark what turns with the attitude `world` \
                 or `body`, or add a sensor that sees it"
            .to_owned(),
    };
    Some(format!(
        "`Reset::{reset:?}` moves an unobservable direction, so over many updates the filter \
         grows too sure of it\n  {moved}\n  help: {advice}"
    ))
}

/// The directions that a stack does not see.
struct NullSpace {
    /// Orthonormal, once each coordinate is multiplied by its length.
    basis: Vec<RowDVector<f64>>,
    lengths: RowDVector<f64>,
}

impl NullSpace {
    fn contains(&self, direction: &RowDVector<f64>) -> bool {
        let scaled = direction.component_mul(&self.lengths);
        let outside =
            self.basis.iter().fold(scaled.clone(), |rest, axis| rest - axis * axis.dot(&scaled));
        outside.norm() <= MOVED * scaled.norm()
    }
}

struct Stack {
    /// `Φ`, from the first state to the present one, up to a factor.
    transition: DMatrix<f64>,
    rows: Vec<RowDVector<f64>>,
}

impl Stack {
    fn new(dim: usize) -> Self {
        // Rows of zeros make the matrix tall, so that its decomposition has every direction.
        Self { transition: DMatrix::identity(dim, dim), rows: vec![RowDVector::zeros(dim); dim] }
    }

    fn advance(&mut self, state_matrix: &[f64]) {
        let dim = self.transition.nrows();
        self.transition = DMatrix::from_column_slice(dim, dim, state_matrix) * &self.transition;
        self.transition /= self.transition.amax().max(f64::MIN_POSITIVE);
    }

    fn observe(&mut self, output_matrix: &[f64]) {
        let dim = self.transition.nrows();
        let output = DMatrix::from_column_slice(output_matrix.len() / dim, dim, output_matrix);
        let seen = output * &self.transition;
        let unit_rows = seen.row_iter().filter_map(|row| row.try_normalize(0.0));
        self.rows.extend(unit_rows.filter(|row| row.iter().all(|entry| entry.is_finite())));
    }

    fn null_space(&self) -> NullSpace {
        let mut matrix = DMatrix::from_rows(&self.rows);
        let mut lengths: Vec<f64> = matrix.column_iter().map(|column| column.norm()).collect();
        let empty = EMPTY_COLUMN * largest(lengths.iter().copied());
        for (mut column, length) in matrix.column_iter_mut().zip(&mut lengths) {
            if *length <= empty {
                column.fill(0.0);
                *length = 1.0;
            }
            column /= *length;
        }
        let decomposition = matrix.svd(false, true);
        let directions = decomposition.v_t.iter().flat_map(|v_t| v_t.row_iter());
        let unseen =
            directions.zip(&decomposition.singular_values).filter(|(_, s)| **s < RANK_TOLERANCE);
        let basis = unseen.map(|(direction, _)| direction.into_owned()).collect();
        NullSpace { basis, lengths: lengths.into() }
    }
}

/// The reduced row echelon form of a basis, in which each direction involves few coordinates.
fn echelon(mut basis: Vec<RowDVector<f64>>) -> Vec<RowDVector<f64>> {
    let mut done = 0;
    for column in 0..basis.first().map_or(0, |row| row.len()) {
        let size = |row: &usize| basis[*row][column].abs() / basis[*row].amax();
        let best = (done..basis.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let Some(best) = best.filter(|row| size(row) > NEGLIGIBLE) else { continue };
        basis.swap(done, best);
        let pivot = &basis[done] / basis[done][column];
        basis.iter_mut().for_each(|row| *row -= &pivot * row[column]);
        basis[done] = pivot;
        done += 1;
    }
    basis
}

/// Describes a direction, which is also given in the stack's scaled coordinates.
fn name<S: EquivariantSystem>(
    scaled: &RowDVector<f64>,
    direction: &RowDVector<f64>,
    kept_by: Vec<Reset>,
) -> Unobservable {
    let parts = (0..S::DIM).filter(|&i| scaled[i].abs() > NEGLIGIBLE * scaled.amax());
    let first = parts.clone().next().map_or(1.0, |i| direction[i]);
    let direction: Vec<_> = parts.map(|i| (S::LAYOUT.name(i), direction[i] / first)).collect();
    let paths = S::field_paths();
    let field = |(name, _): &(String, f64)| {
        let mut holders = name.match_indices(['.', '[']).map(|(end, _)| &name[..end]);
        holders.find(|holder| paths.iter().any(|path| path == holder)).unwrap_or(name).to_owned()
    };
    let mut fields: Vec<String> = direction.iter().map(field).collect();
    fields.dedup();
    Unobservable { fields, direction, kept_by }
}

/// The law that the user's count of unobservable directions is the true one.
pub(super) fn expectation(expected: usize, found: &[Unobservable], steps: usize) -> Law {
    let mut law = Law::new("observability", &format!("{expected} directions are unobservable"));
    law.points = 1;
    if found.len() != expected {
        let advice = match found.len() > expected {
            true => "add a sensor, give a `trajectory` that moves more, or make a field `constant`",
            false => "a sensor or `step` depends on something that it should not, such as heading",
        };
        let entry = found.first().and_then(|first| first.direction.first());
        law.failed_points = 1;
        law.failure = Some(Failure {
            entry: entry.map(|(name, _)| name.clone()).unwrap_or_default(),
            variable: None,
            error: found.len().abs_diff(expected) as f64,
            point: None,
            finding: format!("there are {}", found.len()),
            place: format!("{steps} steps from the example"),
            advice: advice.to_owned(),
        });
    }
    law
}
