//! `Σ ← M Σ Mᵀ`, which is both the prediction and the reset.
//!
//! Only one triangle is worked out, in a local array. It is copied to the filter once it has passed.

use std::ops::Range;

use super::Status;
use super::body::Body;
use super::product::{ROWS_PER_LOOP, Sparse, Store, hull};
use super::routine::Parameter;
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::scalar::Real;

/// The name of that array.
pub(super) const WORK: &str = "work";

/// Without vectors, the last copy takes half the instructions if it is written out.
const LARGEST_UNROLLED: usize = 16;

/// Whether the last copy is written out, so that each entry can come from a place of its own.
pub(super) fn is_unrolled(body: &Body<'_>) -> bool {
    body.language.lanes() == 1 && body.width <= LARGEST_UNROLLED
}

fn stays(map: &Matrix, row: usize) -> bool {
    map.support(row) == [row] && map.at(row, row).is(1.0)
}

/// The whole loops of rows that hold all that a prediction moves. The rest, mostly biases, stand still.
pub(super) fn moving_rows(a: &Matrix, b: &Matrix) -> usize {
    let last = (0..a.rows).rfind(|&i| !stays(a, i) || !b.support(i).is_empty());
    last.map_or(a.rows, |last| (last + 1).next_multiple_of(ROWS_PER_LOOP).min(a.rows))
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
    fn new(map: &Matrix, sparse: &Sparse, (lanes, moving): (usize, usize), upper: bool) -> Self {
        let rows = 0..map.rows;
        let supports: Vec<_> = rows.clone().map(|i| map.support(i)).collect();
        let is_kept = |i: usize, k: usize| i.max(k) < moving && is_stored(upper, k, i);
        let kept = rows.clone().map(|i| hull(rows.clone().filter(|&k| is_kept(i, k))));
        let result = sparse.widened(&kept.collect::<Vec<_>>(), lanes);
        let needs = |k: usize| {
            let users = rows.clone().filter(|&i| is_kept(i, k));
            hull(users.flat_map(|i| supports[i].iter().copied()).chain(moving..map.rows))
        };
        let half = sparse.widened(&rows.clone().map(needs).collect::<Vec<_>>(), 1);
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
    /// The rows from this one on are in neither product. Their covariance with the others is in `half`.
    moving: usize,
}

impl Congruence {
    /// Plans the products, and stores their weights.
    pub fn prepare(body: &mut Body<'_>, map: &Matrix, moving: usize) -> Self {
        let mut sparse = Sparse::with_rows("map", 0..moving, map.clone());
        let sizes = (body.language.lanes(), moving);
        let [upper, lower] = [true, false].map(|upper| Plan::new(map, &sparse, sizes, upper));
        let plan = if upper.cost <= lower.cost { upper } else { lower };
        sparse.declare(body, &plan.half);
        sparse.declare(body, &plan.result);
        Self { map: map.clone(), sparse, plan, moving }
    }

    /// Whether an entry is in the triangle that is worked out.
    pub fn stores(&self, row: usize, column: usize) -> bool {
        is_stored(self.plan.upper, row, column)
    }

    /// The ends of a loop along row `i` of that triangle, within some columns.
    pub fn along_row(&self, Range { start, end }: Range<usize>) -> [String; 2] {
        if self.plan.upper {
            ["i".into(), end.to_string()]
        } else {
            [start.to_string(), "i + 1".into()]
        }
    }

    /// The columns of each row of `Σ` that are read.
    pub fn needs(&self) -> Vec<Range<usize>> {
        let (Self { map, plan, .. }, all) = (self, 0..self.map.rows);
        let users = |j: usize| all.clone().filter(move |&i| !map.at(i, j).is(0.0));
        all.clone().map(|j| hull(users(j).flat_map(|i| plan.half[i].clone()))).collect()
    }

    /// Stores `M Σ Mᵀ`, given the name of `Σ`.
    pub fn multiply(&mut self, body: &mut Body<'_>, covariance: &str) {
        let Self { map, sparse, plan, moving } = self;
        if covariance == WORK && (0..map.rows).all(|i| stays(map, i)) {
            return;
        }
        if map.iter().any(|entry| !entry.is(0.0)) {
            body.comment("half = covariance * M^T");
            body.room("half", body.width);
            sparse.times(body, covariance, (Store::Transposed, "half"), &plan.half);
        }
        body.comment("work = M * half, on one side of the diagonal");
        sparse.times(body, "half", (Store::Transposed, WORK), &plan.result);
        for i in *moving..map.rows {
            body.line(format!("{WORK}[{i}][{i}] = {covariance}[{i}][{i}];"), &[]);
        }
    }

    /// Checks the result, and makes it the filter's covariance.
    pub fn finish(self, body: &mut Body<'_>) {
        let variance = |i| Symbol::variable(format!("{WORK}[{i}][{i}]"));
        let variances: Vec<_> = (0..self.map.rows).map(variance).collect();
        body.comment("No entry of a covariance is larger than its diagonal.");
        body.require_finite(&variances, Status::COVARIANCE_NOT_FINITE);
        mirror(body, self.plan.upper, (self.moving < self.map.rows).then_some(self.moving));
    }
}

/// Calls a routine that copies one triangle to both of the filter's, in tiles as wide as a vector.
fn mirror(body: &mut Body<'_>, upper: bool, first_still: Option<usize>) {
    let (language, width, lanes) = (body.language, body.width, body.language.lanes());
    let mut arguments = vec![
        ("source", Parameter::Source(width), language.rows(WORK, &(0..width), false)),
        (
            "target",
            Parameter::Target(width),
            language.rows(&body.own("covariance"), &(0..width), true),
        ),
    ];
    let half = ("half", Parameter::Source(width), language.rows("half", &(0..width), false));
    arguments.extend(first_still.map(|_| half));
    let index = |tile: &str, lane: usize| match (lanes, lane) {
        (1, _) => tile.to_owned(),
        (_, 0) => format!("{lanes} * {tile}"),
        _ => format!("{lanes} * {tile} + {lane}"),
    };
    // Copies one tile, which is not above the diagonal.
    let copy = |body: &mut Body<'_>, own: &str, other: &str| {
        let tile = (0..lanes * lanes)
            .map(|k| (k / lanes, k % lanes))
            .filter(|(a, b)| other != own || b <= a);
        let places: Vec<_> = tile.map(|(a, b)| (index(own, a), index(other, b))).collect();
        let read = |(row, column): &(String, String)| {
            let (i, j) = if upper { (column, row) } else { (row, column) };
            let (value, zero) = (Symbol::variable(format!("source[{i}][{j}]")), Symbol::lit(0.0));
            if i == j { value.less_than(zero).choose(zero, value) } else { value }
        };
        let name = format!("tile_{own}_{other}");
        body.line(
            language.array(&name, places.len()),
            &places.iter().map(read).collect::<Vec<_>>(),
        );
        for (number, (i, j)) in places.iter().enumerate() {
            body.line(format!("target[{i}][{j}] = {name}[{number}];"), &[]);
            if i != j {
                body.line(format!("target[{j}][{i}] = {name}[{number}];"), &[]);
            }
        }
    };
    let doc = "Copies one triangle to both. Rounding can leave the variance of something known \
               exactly just below zero, so that is mended too.";
    body.call(("mirror", doc), arguments, |body| {
        if is_unrolled(body) {
            let moving = first_still.unwrap_or(width);
            for (i, k) in (0..width).flat_map(|i| (0..=i).map(move |k| (i, k))) {
                if i < moving || i == k {
                    copy(body, &i.to_string(), &k.to_string());
                } else if k < moving {
                    let entry = format!("half[{i}][{k}]");
                    body.line(
                        format!("target[{i}][{k}] = {entry};\ntarget[{k}][{i}] = {entry};"),
                        &[],
                    );
                }
            }
            return;
        }
        body.repeat("i", 0..width / lanes, |body| {
            copy(body, "i", "i");
            body.repeat_between("k", "0", "i", |body| copy(body, "i", "k"));
        });
    });
}
