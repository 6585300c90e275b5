//! The product of a sparse matrix and a dense one.
//!
//! A few rows of the sparse matrix become one loop along the rows of the dense one, with a term for
//! each entry that is not zero. Compilers turn such a loop into vector instructions. Rows with the
//! same pattern share one routine, so a whole step fits in a processor's cache of decoded
//! instructions. Written out in place, the loops would be unrolled into more than that.

use std::ops::Range;

use super::body::Body;
use super::routine::Parameter;
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;

/// Rows that share a loop share its loads, but each needs registers for its weights.
const ROWS_PER_LOOP: usize = 3;

/// The shortest range that holds the indices.
pub(super) fn hull(indices: impl Iterator<Item = usize>) -> Range<usize> {
    indices.map(|i| i..i + 1).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
}

/// Ascending indices, as runs of neighbours that are short enough for one loop.
fn runs(indices: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let indices: Vec<_> = indices.collect();
    let runs = indices.chunk_by(|&a, &b| a + 1 == b).flat_map(|run| run.chunks(ROWS_PER_LOOP));
    runs.map(|run| run[0]..run[0] + run.len()).collect()
}

/// What is done with a product.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Store {
    Set,
    Add,
    Transposed,
}

/// Some rows of a matrix, to be multiplied.
pub(super) struct Sparse {
    name: &'static str,
    matrix: Matrix,
    /// The rows of each loop, and whether the array of their weights has been declared.
    groups: Vec<(Range<usize>, bool)>,
}

impl Sparse {
    pub fn new(name: &'static str, matrix: Matrix) -> Self {
        Self::with_rows(name, 0..matrix.rows, matrix)
    }

    /// Without the rows that are zero: their part of a target is left alone.
    pub fn non_zero(name: &'static str, matrix: Matrix) -> Self {
        let rows: Vec<_> = (0..matrix.rows).filter(|&i| !matrix.support(i).is_empty()).collect();
        Self::with_rows(name, rows.into_iter(), matrix)
    }

    pub fn with_rows(
        name: &'static str,
        rows: impl Iterator<Item = usize>,
        matrix: Matrix,
    ) -> Self {
        Self { name, matrix, groups: runs(rows).into_iter().map(|rows| (rows, false)).collect() }
    }

    /// The columns that are worked out in each row, when these are asked for. A loop takes whole
    /// vectors, and the same columns in each of its rows.
    pub fn widened(&self, columns: &[Range<usize>], lanes: usize) -> Vec<Range<usize>> {
        let mut widened = vec![0..0; columns.len()];
        for (rows, _) in &self.groups {
            let Range { start, end } = hull(columns[rows.clone()].iter().cloned().flatten());
            widened[rows.clone()].fill(start / lanes * lanes..end.next_multiple_of(lanes));
        }
        widened
    }

    /// Whether a product with these columns reads its source at all.
    pub fn reads(&self, columns: &[Range<usize>]) -> bool {
        self.groups.iter().any(|(rows, _)| {
            rows.clone().any(|i| !columns[i].is_empty())
                && rows.clone().any(|i| !self.matrix.support(i).is_empty())
        })
    }

    /// Stores the weights that a product with these columns needs, unless they are there already.
    ///
    /// Do so well before the product: a vector load stalls on numbers that were just stored singly.
    pub fn declare(&mut self, body: &mut Body<'_>, columns: &[Range<usize>]) {
        let columns = self.widened(columns, 1);
        for (rows, declared) in &mut self.groups {
            if *declared || columns[rows.start].is_empty() {
                continue;
            }
            *declared = true;
            let block = Block::new(self.name, &self.matrix, rows.clone());
            if !block.weights.is_empty() {
                body.line(body.language.array(&block.name, block.weights.len()), &block.weights);
            }
        }
    }

    /// Stores the given columns of each row of `self × source` in `target`.
    pub fn times(
        &mut self,
        body: &mut Body<'_>,
        source: &str,
        (store, target): (Store, &str),
        columns: &[Range<usize>],
    ) {
        self.declare(body, columns);
        let columns = self.widened(columns, body.language.lanes());
        for (rows, _) in self.groups.iter().filter(|(rows, _)| !columns[rows.start].is_empty()) {
            let block = Block::new(self.name, &self.matrix, rows.clone());
            block.times(body, source, (store, target), &columns[rows.start]);
        }
    }
}

/// The rows of one loop.
struct Block {
    /// That of the array of weights.
    name: String,
    rows: Range<usize>,
    /// The columns in which they are not all zero.
    sources: Vec<Range<usize>>,
    /// The entries that are neither zero nor one.
    weights: Vec<Symbol>,
    /// Each row of the product, in the names of the routine.
    sums: Vec<Symbol>,
}

impl Block {
    fn new(stem: &str, matrix: &Matrix, rows: Range<usize>) -> Self {
        let is_used = |&j: &usize| rows.clone().any(|i| !matrix.at(i, j).is(0.0));
        let sources = runs((0..matrix.columns).filter(is_used));
        let (mut weights, mut terms) = (Vec::new(), vec![Vec::new(); rows.len()]);
        for (number, run) in sources.iter().enumerate() {
            for j in run.clone() {
                let source = Symbol::variable(format!("source_{number}[{}][k]", j - run.start));
                for (terms, mut entry) in
                    terms.iter_mut().zip(rows.clone().map(|i| matrix.at(i, j)))
                {
                    if !entry.is(0.0) && !entry.is(1.0) {
                        weights.push(entry);
                        entry = Symbol::variable(format!("weights[{}]", weights.len() - 1));
                    }
                    terms.push(entry * source);
                }
            }
        }
        let sums = terms.into_iter().map(|terms| terms.into_iter().sum()).collect();
        Self { name: format!("{stem}_{}", rows.start), rows, sources, weights, sums }
    }

    fn times(
        &self,
        body: &mut Body<'_>,
        source: &str,
        (store, target): (Store, &str),
        columns: &Range<usize>,
    ) {
        let (language, width, lanes) = (body.language, body.width, body.language.lanes());
        let names: Vec<_> =
            (0..self.sources.len()).map(|number| format!("source_{number}")).collect();
        let mut arguments = Vec::new();
        if !self.weights.is_empty() {
            arguments.push((
                "weights",
                Parameter::Weights(self.weights.len()),
                language.borrow(&self.name),
            ));
        }
        arguments.extend(names.iter().zip(&self.sources).map(|(name, rows)| {
            (name.as_str(), Parameter::Source(width), language.rows(source, rows, false))
        }));
        let written = if store == Store::Transposed { &(0..width) } else { &self.rows };
        arguments.push(("target", Parameter::Target(width), language.rows(target, written, true)));
        let column = (store == Store::Transposed).then_some(("column", self.rows.start));
        let indices = column
            .into_iter()
            .chain([("from", columns.start / lanes), ("to", columns.end / lanes)]);
        arguments.extend(indices.map(|(name, index)| (name, Parameter::Index, index.to_string())));

        // Counting in vectors tells the compiler that no loop has a remainder.
        let [from, to] = ["from", "to"]
            .map(|end| if lanes > 1 { format!("{lanes} * {end}") } else { end.into() });
        let doc = "Some rows of the product of a sparse matrix and a dense one.";
        body.call(("product", doc), arguments, |body| {
            body.repeat_between("k", &from, &to, |body| {
                for (row, &sum) in self.sums.iter().enumerate() {
                    let statement = match (store, row) {
                        (Store::Set, _) => format!("target[{row}][k] = $;"),
                        (Store::Add, _) => format!("target[{row}][k] += $;"),
                        (Store::Transposed, 0) => "target[k][column] = $;".into(),
                        (Store::Transposed, _) => format!("target[k][column + {row}] = $;"),
                    };
                    body.line(statement, &[sum]);
                }
            });
        });
    }
}
