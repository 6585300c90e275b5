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
use crate::scalar::Real;

/// Rows that share a loop share its loads, but each needs registers for its weights.
pub(super) const ROWS_PER_LOOP: usize = 3;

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
pub(super) enum Store<'a> {
    Set,
    Add,
    /// Set to its sum with the same rows of this array.
    Onto(&'a str),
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

    /// The other rows of a target are left alone.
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
        (store, target): (Store<'_>, &str),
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
    /// The weights and sources in each row of the product, in the names of the routine.
    terms: Vec<Vec<(Symbol, Symbol)>>,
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
                    terms.extend((!entry.is(0.0)).then_some((entry, source)));
                }
            }
        }
        Self { name: format!("{stem}_{}", rows.start), rows, sources, weights, terms }
    }

    fn times(
        &self,
        body: &mut Body<'_>,
        source: &str,
        (store, target): (Store<'_>, &str),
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
        if let Store::Onto(base) = store {
            arguments.push((
                "base",
                Parameter::Source(width),
                language.rows(base, &self.rows, false),
            ));
        }
        let written = if store == Store::Transposed { &(0..width) } else { &self.rows };
        arguments.push(("target", Parameter::Target(width), language.rows(target, written, true)));
        // Counting in vectors tells the compiler that no loop has a remainder. Without vectors, a loop
        // whose indices are constants takes fewer instructions, so it is not shared.
        let mut index = |name: &'static str, value: usize, unit: usize| {
            if lanes == 1 {
                return value.to_string();
            }
            arguments.push((name, Parameter::Index, (value / unit).to_string()));
            if unit > 1 { format!("{unit} * {name}") } else { name.into() }
        };
        let column = (store == Store::Transposed).then(|| index("column", self.rows.start, 1));
        let (from, to) = (index("from", columns.start, lanes), index("to", columns.end, lanes));
        let doc = "Some rows of the product of a sparse matrix and a dense one.";
        body.call(("product", doc), arguments, |body| {
            body.repeat_between("k", &from, &to, |body| {
                for (row, terms) in self.terms.iter().enumerate() {
                    let place = match (&column, row) {
                        (Some(column), 0) => format!("target[k][{column}]"),
                        (Some(column), _) => format!("target[k][{column} + {row}]"),
                        _ => format!("target[{row}][k]"),
                    };
                    let start = match store {
                        Store::Add => Symbol::variable(&place),
                        Store::Onto(_) => Symbol::variable(format!("base[{row}][k]")),
                        _ => Symbol::lit(0.0),
                    };
                    assign_sum(body, &place, start, terms);
                }
            });
        });
    }
}

/// `place = start + Σ weight × source`.
fn assign_sum(body: &mut Body<'_>, place: &str, start: Symbol, terms: &[(Symbol, Symbol)]) {
    let Some(fused) = body.language.multiply_add() else {
        return body.assign(place, start + terms.iter().map(|&(a, b)| a * b).sum::<Symbol>());
    };
    let (plain, mut scaled): (Vec<_>, Vec<_>) =
        terms.iter().partition(|(weight, _)| weight.is(1.0));
    let mut first = plain.iter().fold(start, |sum, &(_, source)| sum + source);
    if let Some((weight, source)) = scaled.pop_if(|_| first.is(0.0)) {
        first = weight * source;
    }
    let values: Vec<_> = scaled.iter().flat_map(|&(a, b)| [a, b]).chain([first]).collect();
    let [open, close] = [&format!("{fused}($,~$, "), ")"].map(|text| text.repeat(scaled.len()));
    body.line(format!("{place} = {open}${close};"), &values);
}
