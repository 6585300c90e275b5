//! The directions that no sensor sees along a trajectory: the null space of the stacked `C Φ`.

use nalgebra::{DMatrix, RowDVector};

use super::point::{Example, filter_at};
use super::report::{Failure, Law, Unobservable};
use super::sensor::Sensor;
use super::shape::largest;
use crate::error::Error;
use crate::manifold::{Dense, Layout};
use crate::system::{EquivariantSystem, InputOf};

/// A singular value below this is zero, once the rows and the columns have unit length.
const RANK_TOLERANCE: f64 = 1e-8;
/// A column this much shorter than the longest is rounding.
const EMPTY_COLUMN: f64 = 1e-13;
/// A smaller part of a direction is left out.
const NEGLIGIBLE: f64 = 1e-6;

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    /// The unobservable directions, and the number of steps that the filter could follow.
    pub fn unobservable(
        &self,
        sensors: &[Box<dyn Sensor<S> + '_>],
        inputs: &[InputOf<S>],
    ) -> (Vec<Unobservable>, usize) {
        let (mut stack, mut state) = (Stack::new(S::DIM), self.state);
        let advance = |state: &S, input| -> Result<_, Error> {
            Ok((filter_at(state)?.state_matrix(input, self.dt)?, state.step(input, self.dt)))
        };
        let mut steps = 0;
        loop {
            // A sensor that is singular here gives the filter nothing either.
            sensors.iter().flat_map(|sensor| sensor.matrix(&state)).for_each(|c| stack.observe(&c));
            let Some(Ok((matrix, next))) = inputs.get(steps).map(|input| advance(&state, input))
            else {
                return (stack.null_space(&S::LAYOUT), steps);
            };
            stack.advance(matrix.as_slice());
            (state, steps) = (next, steps + 1);
        }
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

    fn null_space(&self, layout: &Layout) -> Vec<Unobservable> {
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
        let basis = echelon(unseen.map(|(direction, _)| direction.into_owned()).collect());
        basis.iter().map(|direction| name(direction, &lengths, layout)).collect()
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

fn name(scaled: &RowDVector<f64>, lengths: &[f64], layout: &Layout) -> Unobservable {
    let kept = (0..scaled.len()).filter(|&i| scaled[i].abs() > NEGLIGIBLE * scaled.amax());
    let mut direction: Vec<_> = kept.map(|i| (layout.name(i), scaled[i] / lengths[i])).collect();
    let first = direction.first().map_or(1.0, |(_, weight)| *weight);
    direction.iter_mut().for_each(|(_, weight)| *weight /= first);
    let field = |(name, _): &(String, f64)| name.split(['.', '[']).next().map(str::to_owned);
    let mut fields: Vec<String> = direction.iter().filter_map(field).collect();
    fields.dedup();
    Unobservable { fields, direction }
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
