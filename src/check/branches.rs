//! What finite differences cannot see: short cuts, and a second opinion from `num-dual`.

use std::f64::consts::{PI, TAU};

use num_dual::Dual64;

use super::difference::Side;
use super::draws::Draws;
use super::law::{Fault, Outcome};
use super::point::{CORRECTION, Example, Trial};
use super::shape::largest;
use crate::manifold::{Dense, Lost, Manifold, Site, Tangent, unknown_spread};
use crate::scalar::watch::{Seen, inspected, watched};
use crate::system::{Dynamics, EquivariantSystem, InputOf};

/// The fault of the worst lost entry in the columns from `first` on, which are those of `columns`.
pub(super) fn short_cut(lost: Vec<Lost>, first: usize, sides: (&Side<'_>, &Side<'_>)) -> Outcome {
    let columns = first..first + sides.1.len();
    let worst = lost.into_iter().find(|lost| columns.contains(&lost.column));
    worst.map_or(Outcome::Holds, |Lost { row, column, found, truth }| {
        let fault =
            Fault::derivative(sides, (row, column - first), [found, truth], "its two sides give");
        Outcome::Broken(Fault { is_short_cut: true, ..fault })
    })
}

/// Lends out `step` as a function that may take short cuts.
pub(super) fn step_site<S: EquivariantSystem, R>(
    dt: S::Scalar,
    work: impl FnOnce(&Site<'_, S, InputOf<S>, S>) -> R,
) -> R {
    work(&Site {
        linearise: &|x: &S, u, matrix| x.linearise(u, dt, matrix),
        spread: &unknown_spread,
    })
}

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    /// The coordinates of the state that are angles in plain numbers: half a turn of one changes
    /// what `step` does to the others, and a whole turn does not.
    pub fn plain_headings(&self) -> Vec<usize> {
        let mut draws = Draws::new(0, 0);
        let state = draws.near(&self.state, &self.states.spread, CORRECTION);
        let input = draws.near(&self.input, &self.inputs.spread, CORRECTION);
        let next = state.step(&input, self.dt);
        let effect = |column: usize, angle: f64| {
            let mut change = f64::NAN;
            inspected(f64::EPSILON, &mut || {
                let turned = state.retract(&(Tangent::<S>::unit(column) * angle));
                let moved = next.local(&turned.step(&input, self.dt));
                change = largest((0..S::DIM).filter(|&row| row != column).map(|row| moved[row]));
            });
            change
        };
        let curved = self.states.per_coordinate(|block| block.curved);
        (0..S::DIM).filter(|&i| !curved[i] && effect(i, TAU) < 1e-5 * effect(i, PI)).collect()
    }

    /// Compares the columns of `[A B]` from `first` on with what `num-dual`'s own numbers give.
    pub fn second_opinion(
        &self,
        at: &Trial<S>,
        (matrix, first): (&[f64], usize),
        sides: (&Side<'_>, &Side<'_>),
    ) -> Outcome {
        let mut both = vec![0.0; S::DIM * (S::DIM + InputOf::<S>::DIM)];
        let (next, seen) =
            watched(f64::EPSILON, || at.state.linearise(&at.input, at.dt, &mut both));
        // `num-dual` panics when it rounds, and is no wiser than we are at a short cut.
        if seen.any(Seen::ROUNDS) || seen.any(Seen::SUSPECT) {
            return Outcome::Holds;
        }
        let rounding = 1e3 * f64::EPSILON * self.context(at);
        for (column, ours) in matrix.chunks(S::DIM.max(1)).enumerate() {
            let mut theirs = Vec::new();
            inspected(f64::EPSILON, &mut || theirs = by_num_dual(at, &next, first + column));
            let floor = rounding * largest(ours.iter().copied()).max(1.0);
            let differs =
                |&row: &usize| (ours[row] - theirs[row]).abs() > 1e-6 * ours[row].abs() + floor;
            if let Some(row) = (0..theirs.len()).find(differs) {
                let slopes = [ours[row], theirs[row]];
                return Outcome::Broken(Fault::derivative(
                    sides,
                    (row, column),
                    slopes,
                    "`num-dual` gives",
                ));
            }
        }
        Outcome::Holds
    }
}

/// One column of `[A B]`, through nothing but `retract`, `step` and `local`.
fn by_num_dual<S: EquivariantSystem<Scalar = f64>>(
    at: &Trial<S>,
    next: &S,
    column: usize,
) -> Vec<f64> {
    fn seeded<M: Manifold<Scalar = f64>>(
        value: &M,
        first: usize,
        column: usize,
    ) -> M::With<Dual64> {
        let seed = |i, _| Dual64::new(0.0, if first + i == column { 1.0 } else { 0.0 });
        value.cast::<Dual64>().retract(&Dense::from_fn(seed))
    }
    let state: S::SystemWith<Dual64> = seeded(&at.state, 0, column).into();
    let moved = state.step(&seeded(&at.input, S::DIM, column), Dual64::from_re(at.dt));
    let change: Tangent<S::With<Dual64>> = next.cast::<Dual64>().local(&moved.into());
    change.as_slice().iter().map(|entry| entry.eps).collect()
}
