//! A Jacobian against central differences.
//!
//! No one step suits both a position of 5e6 and a bias of 1e-9, so each column is differenced over
//! a ladder of steps. An entry is wrong only on evidence: three steps in a row that agree with
//! each other, and with all the shorter ones, far better than they agree with the entry.

use super::law::{Fault, Outcome};
use super::shape::{Shape, largest, qualified};
use crate::manifold::{Dense, Manifold, Tangent};

/// The ratio of one step to the last. Powers of two are added without rounding.
const RUNG: f64 = 8.0;
/// How many times its own uncertainty a difference must be from the entry.
const MARGIN: f64 = 20.0;
/// The relative error that an entry is allowed.
const TOLERANCE: f64 = 1e-6;

/// The rows or the columns of a Jacobian.
pub(super) struct Side<'a> {
    /// What the coordinates' names start with.
    owner: &'a str,
    shape: &'a Shape,
    sizes: Vec<f64>,
}

impl<'a> Side<'a> {
    pub fn new<M: Manifold<Scalar = f64>>(owner: &'a str, shape: &'a Shape, at: &M) -> Self {
        Self { owner, shape, sizes: shape.sizes(at) }
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    fn name(&self, index: usize) -> String {
        qualified(self.owner, &self.shape.layout.name(index))
    }

    fn ladder(&self, column: usize) -> Vec<f64> {
        let curved = self.shape.per_coordinate(|block| block.curved)[column];
        let longest = if curved { 0.5 } else { self.shape.spread[column].max(1.0) };
        let shortest = (1e-13 * self.shape.unit(column)).max(1e-15 * self.sizes[column]);
        let top = 2f64.powi(longest.log2().floor() as i32);
        let rungs = std::iter::successors(Some(top), |step| Some(step / RUNG));
        let mut ladder: Vec<f64> = rungs.take_while(|&step| step >= shortest).take(40).collect();
        ladder.reverse();
        ladder
    }
}

/// Checks a column-major matrix against the derivative at zero of `f`, which is near `base`.
pub(super) fn compare<X: Manifold<Scalar = f64>, Y: Manifold<Scalar = f64>>(
    matrix: &[f64],
    (rows, columns): (&Side<'_>, &Side<'_>),
    base: &Y,
    f: impl Fn(&Tangent<X>) -> Y,
) -> Outcome {
    let moved = |column: usize, step: f64| {
        base.local(&f(&(Tangent::<X>::unit(column) * step))).as_slice().to_vec()
    };
    worst_entry(matrix, rows, columns, &moved).map_or(Outcome::Holds, Outcome::Broken)
}

fn worst_entry(
    matrix: &[f64],
    rows: &Side<'_>,
    columns: &Side<'_>,
    moved: &dyn Fn(usize, f64) -> Vec<f64>,
) -> Option<Fault> {
    let (height, width) = (rows.sizes.len(), columns.sizes.len());
    let rounding = |row: usize| {
        let carried = (0..width).map(|column| {
            matrix[column * height + row].abs()
                * columns.sizes[column].max(columns.shape.unit(column))
        });
        4.0 * f64::EPSILON * (rows.sizes[row] + carried.filter(|x| x.is_finite()).sum::<f64>())
    };
    let rounding: Vec<f64> = (0..height).map(rounding).collect();
    let blocks = rows.shape.per_coordinate(|block| block.coordinates.clone());

    let ladders: Vec<_> = (0..width).map(|column| columns.ladder(column)).collect();
    let shortest =
        ladders.iter().enumerate().filter_map(|(i, ladder)| Some(moved(i, *ladder.first()?)));
    let shortest: Vec<_> = shortest.collect();
    // On a pole, such as a depth of 1e-16, rounding decides the value, and every step crosses over.
    let is_on_a_pole = |row: usize| {
        let allowed = TOLERANCE * rows.sizes[row].max(rows.shape.unit(row));
        rounding[row] > allowed && shortest.iter().any(|moves| moves[row].abs() > allowed)
    };

    let mut worst: Option<(f64, usize, usize, f64)> = None;
    for column in 0..width {
        let (ladder, entries) = (&ladders[column], &matrix[column * height..]);
        let moves: Vec<_> = ladder.iter().map(|&h| (moved(column, h), moved(column, -h))).collect();
        for row in (0..height).filter(|&row| !is_on_a_pole(row)) {
            // A turn of the frame spills rounding from one axis of a vector onto the others.
            let spill = 16.0 * f64::EPSILON * largest(entries[blocks[row].clone()].iter().copied());
            let rungs = ladder.iter().zip(&moves).map(|(step, (ahead, behind))| Estimate {
                value: (ahead[row] - behind[row]) / (2.0 * step),
                // At a kink, any slope between the two sides' is right.
                doubt: (rounding[row] + 0.5 * (ahead[row] + behind[row]).abs()) / step + spill,
                far: *step > columns.shape.spread[column],
            });
            let entry = entries[row];
            let Some(truth) = contradiction(entry, &rungs.collect::<Vec<_>>()) else { continue };
            let error = (entry - truth).abs() * columns.shape.unit(column) / rows.shape.unit(row);
            if worst.is_none_or(|(largest, ..)| error > largest) {
                worst = Some((error, row, column, truth));
            }
        }
    }
    worst.map(|(_, row, column, truth)| {
        let slopes = [matrix[column * height + row], truth];
        Fault::derivative((rows, columns), (row, column), slopes, "finite differences give")
    })
}

impl Fault {
    /// A wrong entry of a Jacobian. `witness` says where the truth comes from.
    pub fn derivative(
        (rows, columns): (&Side<'_>, &Side<'_>),
        (row, column): (usize, usize),
        [found, truth]: [f64; 2],
        witness: &str,
    ) -> Self {
        let (entry, variable) = (rows.name(row), columns.name(column));
        let text =
            format!("d `{entry}` / d `{variable}` is {found:.6e}, but {witness} {truth:.6e}");
        let error = (found - truth).abs();
        Self { entry, variable: Some(variable), error, text, is_short_cut: false }
    }
}

#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    doubt: f64,
    /// Whether the step is beyond the coordinate's spread.
    far: bool,
}

/// The derivative that the differences show, if it is not `entry`. The shortest step is first.
fn contradiction(entry: f64, rungs: &[Estimate]) -> Option<f64> {
    let usable = |three: &&[Estimate]| three.iter().all(|rung| rung.value.is_finite());
    let widen = |three: &[Estimate]| {
        let scatter = |k: usize| (three[k].value - three[0].value).abs();
        Estimate { doubt: three[0].doubt + scatter(1).max(scatter(2)), ..three[0] }
    };
    let estimates: Vec<Estimate> = rungs.windows(3).filter(usable).map(widen).collect();
    if !entry.is_finite() {
        return estimates.iter().min_by(|a, b| a.doubt.total_cmp(&b.doubt)).map(|best| best.value);
    }
    let contradicts = |&(index, estimate): &(usize, &Estimate)| {
        let gap = (entry - estimate.value).abs();
        // Long steps can settle on a wrong value, by leaving a dead zone or crossing a bump.
        let agrees = |shorter: &Estimate| {
            (shorter.value - estimate.value).abs() <= MARGIN * (shorter.doubt + estimate.doubt)
        };
        // Short steps can too, by being rounded away inside the model. A far step may have
        // passed over all that the short one saw, so it counts only if that saw nothing.
        let vindicates = |longer: &Estimate| {
            let allowed = 2.0 * longer.doubt + TOLERANCE * entry.abs();
            (!longer.far || estimate.value == 0.0)
                && (longer.value - entry).abs() <= allowed
                && 2.0 * allowed < gap
        };
        gap > MARGIN * estimate.doubt + TOLERANCE * entry.abs().max(estimate.value.abs())
            && estimates[..index].iter().all(agrees)
            && !estimates[index + 1..].iter().any(vindicates)
    };
    let witnesses = estimates.iter().enumerate().filter(contradicts).map(|(_, witness)| witness);
    witnesses.min_by(|a, b| a.doubt.total_cmp(&b.doubt)).map(|best| best.value)
}
