//! `Σ ← Σ + N Q Nᵀ`.
//!
//! The diagonal of `Q` keeps the pattern of `N`. The rest is rare, so it takes plain loops, and
//! only if the flag `correlated` is set.

use std::ops::Range;

use super::body::Body;
use super::congruence::{Congruence, WORK};
use super::product::{ROWS_PER_LOOP, Sparse, Store, hull};
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;

pub(super) struct InputNoise {
    /// `N` times the diagonal of `Q`.
    weighted: Sparse,
    /// The columns of each row of `Σ` that the diagonal adds to.
    columns: Vec<Range<usize>>,
    /// The rows of `N` that are not zero.
    reached: Range<usize>,
    /// The name and the size of `Q`.
    noise: &'static str,
    size: usize,
}

impl InputNoise {
    /// Stores `inlet = Nᵀ` and the weights. There is nothing to add if `N` is zero.
    pub fn prepare(
        body: &mut Body<'_>,
        (inlet, noise): (&Matrix, &'static str),
        congruence: &Congruence,
    ) -> Option<Self> {
        let (n, size, language) = (inlet.rows, inlet.columns, body.language);
        let reached = hull((0..n).filter(|&row| !inlet.support(row).is_empty()));
        if reached.is_empty() {
            if size > 0 {
                body.line(language.ignore(noise), &[]);
                body.line(language.ignore("correlated"), &[]);
            }
            return None;
        }
        body.comment("inlet = N^T, and weighted = N * the diagonal of the noise");
        body.room("inlet", size);
        let is_uncleared = language.uncleared("inlet", size, n).is_some();
        let weighted = Matrix::from_fn(n, size, |row, column| {
            let (entry, place) = (inlet.at(row, column), format!("inlet[{column}][{row}]"));
            if !entry.is(0.0) || is_uncleared && reached.contains(&row) {
                body.assign(&place, entry);
            }
            if entry.is(0.0) {
                return entry;
            }
            let index = column.to_string();
            Symbol::variable(place) * Symbol::variable(language.entry(noise, size, &index, &index))
        });
        let columns = |i: usize| {
            let inputs = inlet.support(i);
            let shares_one = |&k: &usize| inputs.iter().any(|&a| !inlet.at(k, a).is(0.0));
            hull((0..n).filter(|&k| congruence.stores(i, k)).filter(shares_one))
        };
        let columns: Vec<_> = (0..n).map(columns).collect();
        // The same rows share a loop as in the congruence, so it stays within what that has written.
        let is_reached = |&i: &usize| {
            (0..n).any(|k| k / ROWS_PER_LOOP == i / ROWS_PER_LOOP && !columns[k].is_empty())
        };
        let mut weighted = Sparse::with_rows("weighted", (0..n).filter(is_reached), weighted);
        weighted.declare(body, &columns);
        Some(Self { weighted, columns, reached, noise, size })
    }

    pub fn add(mut self, body: &mut Body<'_>, congruence: &Congruence) {
        let (language, [from, to]) = (body.language, congruence.along_row(self.reached.clone()));
        body.comment("work += N * noise * inlet");
        self.weighted.times(body, "inlet", (Store::Add, WORK), &self.columns);

        let entry = language.entry(self.noise, self.size, "a", "b");
        let add_to_row = |body: &mut Body<'_>| {
            body.line(language.zeros("weight", 1, 1), &[]);
            body.repeat("b", 0..self.size, |body| {
                let term = format!("weight[0][0] += inlet[b][i] * {entry};");
                body.when("b != a", &[], |body| body.line(term, &[]));
            });
            body.repeat_between("k", &from, &to, |body| {
                body.line(format!("{WORK}[i][k] += weight[0][0] * inlet[a][k];"), &[]);
            });
        };
        body.when("correlated", &[], |body| {
            body.repeat("a", 0..self.size, |body| {
                body.repeat("i", self.reached.clone(), add_to_row)
            });
        });
    }
}
