//! Looking for short cuts before any filter meets one, for the checks and the exporter.

use super::{Linearise, Spread, mend, moved};
use crate::manifold::Manifold;
use crate::scalar::watch::{Comparison, SMALL, Seen, comparisons, inspected, watched};
use crate::scalar::{Real, Scalar};

/// How many of a function's comparisons are followed.
const MOST_COMPARISONS: usize = 64;
/// Newton's method only halves the distance to the zero of a square.
const MOST_STEPS: usize = 110;

/// A function that may take short cuts.
pub(crate) struct Site<'a, X: Manifold, U, Y> {
    pub linearise: Linearise<'a, X, U, Y>,
    pub spread: Spread<'a>,
}

/// An entry of a Jacobian that dual numbers get wrong.
pub(crate) struct Lost {
    pub row: usize,
    pub column: usize,
    pub found: f64,
    /// NaN if the filter refuses the point.
    pub truth: f64,
}

impl<T, X, U, Y> Site<'_, X, U, Y>
where
    T: Real,
    X: Manifold<Scalar = T>,
    U: Manifold<Scalar = T>,
    Y: Manifold<Scalar = T>,
{
    fn blank() -> Vec<T> {
        vec![T::zero(); Y::DIM * (X::DIM + U::DIM)]
    }

    /// The entries that are lost at a point, the worst first.
    pub fn lost(&self, x: &X, u: &U) -> Vec<Lost> {
        let (mut found, mut value) = (Self::blank(), None);
        let trace =
            inspected(T::PRECISION, &mut || value = Some((self.linearise)(x, u, &mut found)));
        let (Some(value), Some(true)) = (value, trace.map(|trace| trace.seen.any(Seen::SUSPECT)))
        else {
            return Vec::new();
        };
        // Once more as the filter would, so that what has no slope is NaN, and is not called lost.
        watched(T::PRECISION, || (self.linearise)(x, u, &mut found));
        let mut truth = found.clone();
        mend(self.linearise, (x, u, &value), self.spread, &mut truth);
        let plain = |matrix: Vec<T>| matrix.into_iter().map(Scalar::plain).collect::<Vec<_>>();
        differences(&plain(found), &plain(truth), Y::DIM)
    }

    /// The points near this one at which a comparison is on its threshold, or amid its guard.
    pub fn corners(&self, x: &X, u: &U) -> Vec<(X, U)> {
        let mut corners = Vec::new();
        for (index, first) in self.compared(x, u).iter().enumerate().take(MOST_COMPARISONS) {
            let limit = first.threshold.abs();
            let targets = [(limit <= 0.5, 0.0), (limit > SMALL, first.threshold)];
            for (_, target) in targets.into_iter().filter(|&(is_of_use, _)| is_of_use) {
                // Zero is the middle of a guard. Anything else is a tie, and the threshold may move.
                let miss =
                    |at: &Comparison| at.value - if target == 0.0 { 0.0 } else { at.threshold };
                corners.extend(self.solve((*x, *u), index, &miss));
            }
        }
        corners
    }

    /// Newton's method, for as long as it gains. It is `None` if it does not come close.
    fn solve(
        &self,
        start: (X, U),
        index: usize,
        miss: &dyn Fn(&Comparison) -> f64,
    ) -> Option<(X, U)> {
        let (mut best, mut at) = ((start, f64::INFINITY), start);
        for _ in 0..MOST_STEPS {
            let list = self.compared(&at.0, &at.1);
            let Some(comparison) = list.get(index).filter(|next| miss(next).abs() < best.1) else {
                break;
            };
            best = (at, miss(comparison).abs());
            let squared: f64 = comparison.slopes.iter().map(|slope| slope * slope).sum();
            let length = -miss(comparison) / squared;
            if !length.is_finite() {
                break;
            }
            at = moved(&at.0, &at.1, &|i| length * comparison.slopes[i]);
        }
        (best.1 < 1e-9).then_some(best.0)
    }

    /// The comparisons at a point, each with its slope in every coordinate.
    fn compared(&self, x: &X, u: &U) -> Vec<Comparison> {
        let mut matrix = Self::blank();
        let list = comparisons(&mut || _ = (self.linearise)(x, u, &mut matrix));
        join_passes(list, X::DIM + U::DIM)
    }
}

/// Each pass of the lanes repeats the comparisons, with the slopes of the next few coordinates.
fn join_passes(mut list: Vec<Comparison>, columns: usize) -> Vec<Comparison> {
    // An integrator nests dual numbers of one lane in ours.
    let lanes = list.iter().map(|comparison| comparison.slopes.len()).max().unwrap_or(1);
    list.retain(|comparison| comparison.slopes.len() == lanes);
    let later = list.split_off(list.len() / columns.div_ceil(lanes).max(1));
    for (index, repeat) in (0..list.len()).cycle().zip(later) {
        list[index].slopes.extend(repeat.slopes);
    }
    list
}

fn differences(found: &[f64], truth: &[f64], rows: usize) -> Vec<Lost> {
    let mut lost = Vec::new();
    for (column, (found, truth)) in found.chunks(rows).zip(truth.chunks(rows)).enumerate() {
        let steepest = truth.iter().fold(0.0, |steepest: f64, slope| steepest.max(slope.abs()));
        for (row, (&found, &truth)) in found.iter().zip(truth).enumerate() {
            // A series inside a guard leaves out terms as small as these.
            let allowed = 1e-3 * found.abs() + 1e-7 * steepest;
            if found.is_finite() && (truth.is_nan() || (found - truth).abs() > allowed) {
                lost.push(Lost { row, column, found, truth });
            }
        }
    }
    lost.sort_by(|a, b| (b.found - b.truth).abs().total_cmp(&(a.found - a.truth).abs()));
    lost
}
