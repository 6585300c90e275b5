//! `Σ ← M Σ Mᵀ`, which is both the prediction and the reset.
//!
//! Only one triangle is worked out, and of that only what changes. The work is done in the filter's
//! own covariance, which is put back if the result is refused.

use std::ops::Range;

use super::Status;
use super::body::Body;
use super::product::{Sparse, Store, hull};
use super::routine::Parameter;
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::scalar::Real;

/// The name of the copy of the covariance that a step starts from.
pub(super) const BEFORE: &str = "before";

/// Makes that copy.
pub(super) fn begin(body: &mut Body<'_>) {
    let (language, covariance) = (body.language, body.own("covariance"));
    body.line(language.copy(BEFORE, &covariance, body.width, true), &[]);
}

/// Which entries are worked out. Both products are stored transposed.
struct Plan {
    /// Whether the result is stored above the diagonal.
    upper: bool,
    /// The columns of each row of `M Σ`.
    half: Vec<Range<usize>>,
    /// The columns of each row of `M Σ Mᵀ`.
    result: Vec<Range<usize>>,
    cost: usize,
}

impl Plan {
    fn new(map: &Matrix, sparse: &Sparse, lanes: usize, upper: bool) -> Self {
        let rows = 0..map.rows;
        let supports: Vec<_> = rows.clone().map(|i| map.support(i)).collect();
        let moves = |i: usize| supports[i] != [i] || !map.at(i, i).is(1.0);
        let is_kept = |i: usize, k: usize| is_stored(upper, k, i);
        let changes = |i| hull(rows.clone().filter(|&k| is_kept(i, k) && (moves(i) || moves(k))));
        let result = sparse.widened(&rows.clone().map(changes).collect::<Vec<_>>(), lanes);
        let needs = |k: usize| {
            let users = rows.clone().filter(|&i| is_kept(i, k) && result[i].contains(&k));
            hull(users.flat_map(|i| supports[i].iter().copied()))
        };
        let half: Vec<_> = rows.clone().map(needs).collect();
        let cost = rows.map(|i| (supports[i].len() + 1) * (result[i].len() + half[i].len())).sum();
        Self { upper, half, result, cost }
    }
}

fn is_stored(upper: bool, row: usize, column: usize) -> bool {
    if upper { row <= column } else { column <= row }
}

pub(super) struct Congruence {
    map: Matrix,
    sparse: Sparse,
    plan: Plan,
}

impl Congruence {
    /// Plans the products, and stores their weights.
    pub fn prepare(body: &mut Body<'_>, map: &Matrix) -> Self {
        let (mut sparse, lanes) = (Sparse::new("map", map.clone()), body.language.lanes());
        let [upper, lower] = [true, false].map(|upper| Plan::new(map, &sparse, lanes, upper));
        let plan = if upper.cost <= lower.cost { upper } else { lower };
        sparse.declare(body, &plan.half);
        sparse.declare(body, &plan.result);
        Self { map: map.clone(), sparse, plan }
    }

    /// Whether an entry is in the triangle that is worked out.
    pub fn stores(&self, row: usize, column: usize) -> bool {
        is_stored(self.plan.upper, row, column)
    }

    /// The columns of each row of `Σ` that are read, or that are part of the result as they stand.
    pub fn needs(&self) -> Vec<Range<usize>> {
        let (Self { map, plan, .. }, all) = (self, 0..self.map.rows);
        let needs = |j: usize| {
            let users = all.clone().filter(|&i| !map.at(i, j).is(0.0));
            let stays = |&i: &usize| self.stores(j, i) && !plan.result[i].contains(&j);
            hull(users.flat_map(|i| plan.half[i].clone()).chain(all.clone().filter(stays)))
        };
        all.clone().map(needs).collect()
    }

    /// `Σ ← M Σ Mᵀ`.
    pub fn multiply(&mut self, body: &mut Body<'_>) {
        let (Self { sparse, plan, .. }, covariance) = (self, body.own("covariance"));
        if sparse.reads(&plan.result) {
            body.comment("half = covariance * M^T");
            body.line(body.language.zeros("half", body.width, body.width), &[]);
            sparse.times(body, &covariance, (Store::Transposed, "half"), &plan.half);
        }
        if plan.result.iter().any(|columns| !columns.is_empty()) {
            body.comment("covariance = M * half, on one side of the diagonal");
            sparse.times(body, "half", (Store::Transposed, &covariance), &plan.result);
        }
    }

    /// Checks the result, and fills in its other triangle.
    pub fn finish(self, body: &mut Body<'_>) {
        let (n, width, language, covariance) =
            (self.map.rows, body.width, body.language, body.own("covariance"));
        let variances: Vec<_> =
            (0..n).map(|i| Symbol::variable(format!("{covariance}[{i}][{i}]"))).collect();
        body.comment("No entry of a covariance is larger than its diagonal.");
        let test = language.all_finite(n);
        body.when(&format!("!{test}"), &variances, |body| {
            body.line(language.copy(&covariance, BEFORE, width, false), &[]);
            body.line(language.refuse(Status::COVARIANCE_NOT_FINITE), &[]);
        });

        mirror(body, self.plan.upper);
    }
}

/// Calls a routine that copies one triangle to the other, in square tiles as wide as a vector.
fn mirror(body: &mut Body<'_>, upper: bool) {
    let (language, width, lanes) = (body.language, body.width, body.language.lanes());
    let rows = language.rows(&body.own("covariance"), &(0..width), true);
    let index = |tile: &str, lane: usize| match (lanes, lane) {
        (1, _) => tile.to_owned(),
        (_, 0) => format!("{lanes} * {tile}"),
        _ => format!("{lanes} * {tile} + {lane}"),
    };
    let entry = |row: &str, column: &str| format!("target[{row}][{column}]");
    // The places to write and to read, for an entry below the diagonal.
    let places = |row: String, column: String| {
        let (below, above) = (entry(&row, &column), entry(&column, &row));
        if upper { (below, above) } else { (above, below) }
    };
    let tile = || (0..lanes).flat_map(|a| (0..lanes).map(move |b| (a, b)));

    let doc = "Copies one triangle to the other. Rounding can leave the variance of something \
               known exactly just below zero, so that is mended too.";
    body.call(("mirror", doc), vec![("target", Parameter::Target(width), rows)], |body| {
        body.repeat("i", 0..width / lanes, |body| {
            for (a, b) in tile().filter(|(a, b)| b <= a) {
                let (to, from) = places(index("i", a), index("i", b));
                let (value, zero) = (Symbol::variable(from), Symbol::lit(0.0));
                body.assign(
                    &to,
                    if a == b { value.less_than(zero).choose(zero, value) } else { value },
                );
            }
            body.repeat_between("k", "0", "i", |body| {
                let (to, from): (Vec<_>, Vec<_>) =
                    tile().map(|(a, b)| places(index("i", a), index("k", b))).unzip();
                let from: Vec<_> = from.into_iter().map(Symbol::variable).collect();
                body.line(language.array("tile", from.len()), &from);
                for (number, to) in to.iter().enumerate() {
                    body.line(format!("{to} = tile[{number}];"), &[]);
                }
            });
        });
    });
}
