//! `Σ`, or its root, as an array in the exported filter. Each operation on it becomes statements.

use std::cell::RefCell;

use super::body::Body;
use super::congruence::{Congruence, WORK, is_unrolled, moving_rows};
use super::input_noise::InputNoise;
use super::{fusion, root};
use crate::export::model::{Matrix, Model};
use crate::export::symbolic::Symbol;
use crate::filter::ldl;
use crate::filter::roles::Holder;
use crate::filter::root::triangle;
use crate::manifold::Size;
use crate::scalar::Scalar;

pub(super) struct ExportedCovariance<'b, 'a> {
    body: &'b RefCell<Body<'a>>,
    /// What made the next covariance, and knows which triangle holds it.
    congruence: Option<Congruence>,
    added: Vec<(Added, Symbol)>,
    /// Whether all that will be added is diagonal.
    adds_variances: bool,
    /// In the square-root form: `L`, and how many columns the next root is made from.
    root: Option<(Matrix, usize)>,
}

/// A covariance that the code has by name.
#[derive(Clone, Copy)]
pub(super) struct Added {
    pub name: &'static str,
    pub is_diagonal: bool,
}

/// `K` is worked out only where it is used, so until then it is `C` and the factors of `S`. With a
/// root it is `(C L)ᵀ`, and then `K` itself.
pub(super) struct Gain(Matrix, Vec<Symbol>);

impl<'b, 'a> ExportedCovariance<'b, 'a> {
    pub fn new(body: &'b RefCell<Body<'a>>, model: &Model<'_>) -> Self {
        let root = model.root.as_ref().map(|_| (root::read(&body.borrow(), model.state.dim()), 0));
        let noises = [&model.random_walk, &model.process_noise];
        let adds_variances = noises.iter().all(|noise| noise.len() == model.state.dim());
        Self { body, congruence: None, added: Vec::new(), adds_variances, root }
    }

    fn entry(&self, row: usize, column: usize) -> Symbol {
        Symbol::variable(self.body.borrow().own(&format!("covariance[{row}][{column}]")))
    }

    /// Checks the next covariance, and takes the estimate that is named `next`.
    pub fn commit(self, n: usize) {
        let body = &mut *self.body.borrow_mut();
        if let Some((_, columns)) = self.root {
            root::commit(body, (n, columns), &self.added);
        } else if let Some(congruence) = self.congruence {
            add_noises(body, (WORK, n, congruence.along_row(0..n)), &self.added);
            congruence.finish(body);
        }
        body.line(format!("{} = next;", body.own("estimate")), &[]);
    }
}

/// Adds noises, each times its scale, to a matrix of `n` rows, between two ends of each row `i`.
pub(super) fn add_noises(
    body: &mut Body<'_>,
    (sum, n, [first, end]): (&str, usize, [String; 2]),
    noises: &[(Added, Symbol)],
) {
    let add = |body: &mut Body<'_>, (noise, scale): (Added, Symbol), to: &str, from: &str| {
        let term = Symbol::variable(body.own(noise.name) + from) * scale;
        body.line(format!("{sum}{to} += $;"), &[term]);
    };
    if is_unrolled(body) && noises.iter().all(|(noise, _)| noise.is_diagonal) {
        for (i, &term) in (0..n).flat_map(|i| noises.iter().map(move |term| (i, term))) {
            add(body, term, &format!("[{i}][{i}]"), &format!("[{i}]"));
        }
    } else if !noises.is_empty() {
        body.repeat("i", 0..n, |body| {
            noises.iter().for_each(|&term| match term.0.is_diagonal {
                true => add(body, term, "[i][i]", "[i]"),
                false => body
                    .repeat_between("j", &first, &end, |body| add(body, term, "[i][j]", "[i][j]")),
            });
        });
    }
}

impl Holder for ExportedCovariance<'_, '_> {
    type Scalar = Symbol;
    type Map = Matrix;
    type Noise = Added;
    type Output<P: Size> = Matrix;
    type Gain<P: Size> = Gain;
    type Mean = Vec<Symbol>;

    fn variance(&self, coordinate: usize) -> Symbol {
        let Some((root, _)) = &self.root else { return self.entry(coordinate, coordinate) };
        (0..=coordinate).map(|k| root.at(coordinate, k) * root.at(coordinate, k)).sum()
    }

    fn propagate<M: Size>(&mut self, a: &Matrix, b: &Matrix, q: &Added) {
        let body = &mut *self.body.borrow_mut();
        if let Some((_, columns)) = &mut self.root {
            *columns = root::start(body, a, b);
            return root::weigh(body, b, q.name);
        }
        let moving =
            if self.adds_variances && is_unrolled(body) { moving_rows(a, b) } else { a.rows };
        let congruence = self.congruence.insert(Congruence::prepare(body, a, moving));
        let noise = InputNoise::prepare(body, (b, q.name), congruence);
        body.room(WORK, body.width);
        congruence.multiply(body, &body.own("covariance"));
        noise.into_iter().for_each(|noise| noise.add(body, congruence));
    }

    fn add(&mut self, noise: &Added, scale: Symbol) {
        self.added.push((*noise, scale));
    }

    fn project<P: Size>(&self, c: &Matrix, spread: &mut [Symbol]) -> Gain {
        if let Some((root, _)) = &self.root {
            let mut rows = Matrix::zeros(c.columns, c.rows);
            triangle::project((c.columns, c.rows), [root, c], &mut rows, spread);
            return Gain(rows, Vec::new());
        }
        let sigma = fusion::read_block(&self.body.borrow().own("covariance"), c).symmetric();
        spread.copy_from_slice(&c.times(&sigma.times(&c.transposed())));
        Gain(c.clone(), Vec::new())
    }

    fn factor<P: Size>(
        &self,
        Gain(rows, _): &mut Gain,
        r: &[Symbol],
        s: &mut [Symbol],
    ) -> Result<(), usize> {
        match self.root {
            None => ldl::factor(rows.rows, s, Symbol::rounding()),
            Some(_) => {
                triangle::orthogonalise((rows.rows, rows.columns), [rows, &mut r.to_vec()], s)
            }
        }
    }

    fn divide<P: Size>(&self, Gain(rows, kept): &mut Gain, factors: &[Symbol]) {
        let Some((root, _)) = &self.root else { return *kept = factors.to_vec() };
        *rows = root.times(rows);
        ldl::substitute(rows.columns, factors, rows.rows, rows);
    }

    /// `Σ (Cᵀ S⁻¹ r)`, which does not have to wait for `K`.
    fn mean<P: Size>(&self, Gain(c, factors): &Gain, residual: &[Symbol]) -> Vec<Symbol> {
        if self.root.is_some() {
            return c.times(&Matrix::from_fn(c.columns, 1, |a, _| residual[a])).entries;
        }
        let mut weighted = Matrix::from_fn(1, c.rows, |_, a| residual[a]);
        ldl::divide(c.rows, factors, 1, &mut weighted);
        let pull = weighted.times(c);
        let term = |i: usize, j: usize| self.entry(j, i) * pull[j];
        (0..c.columns).map(|i| pull.support(0).into_iter().map(|j| term(i, j)).sum()).collect()
    }

    fn fuse<P: Size>(&mut self, k: &Gain, c: &Matrix, r: &[Symbol], reset: &mut Matrix) {
        let body = &mut *self.body.borrow_mut();
        let mut noise = Matrix::from_fn(c.rows, c.rows, |i, j| r[j * c.rows + i]);
        if let Some((_, columns)) = &mut self.root {
            let moved = reset.times(&k.0);
            reset.iter_mut().zip(&*moved.times(c)).for_each(|(entry, &taken)| *entry -= taken);
            triangle::factor(c.rows, &mut noise);
            return *columns = root::start(body, reset, &moved.times(&noise));
        }
        let congruence = self.congruence.insert(Congruence::prepare(body, reset, reset.rows));
        fusion::gain(body, c, &k.1);
        fusion::fuse(body, (c, &noise), &congruence.needs());
        congruence.multiply(body, WORK);
    }
}
