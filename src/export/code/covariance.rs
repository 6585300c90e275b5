//! `Σ` as an array in the exported filter. Each operation on it becomes statements.

use std::cell::RefCell;

use super::body::Body;
use super::congruence::{self, Congruence};
use super::fusion;
use super::input_noise::InputNoise;
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::filter::ldl;
use crate::filter::roles::Holder;
use crate::manifold::Size;

pub(super) struct ExportedCovariance<'b, 'a> {
    body: &'b RefCell<Body<'a>>,
    /// What made the next covariance, and knows which triangle holds it.
    congruence: Option<Congruence>,
    added: Vec<(Added, Symbol)>,
}

/// A covariance that the code has by name.
#[derive(Clone, Copy)]
pub(super) struct Added {
    pub name: &'static str,
    pub is_diagonal: bool,
}

/// `K` is worked out only where it is used, so until then it is `C` and the factors of `S`.
pub(super) struct Gain(Matrix, Vec<Symbol>);

impl<'b, 'a> ExportedCovariance<'b, 'a> {
    pub fn new(body: &'b RefCell<Body<'a>>) -> Self {
        Self { body, congruence: None, added: Vec::new() }
    }

    fn entry(&self, row: usize, column: usize) -> Symbol {
        Symbol::variable(self.body.borrow().own(&format!("covariance[{row}][{column}]")))
    }

    /// Checks the next covariance, and takes the estimate that is named `next`.
    pub fn commit(self, n: usize) {
        let body = &mut *self.body.borrow_mut();
        let add = |body: &mut Body<'_>, (noise, scale): (Added, Symbol), to: &str, from: &str| {
            let term = Symbol::variable(body.own(noise.name) + from) * scale;
            body.line(format!("{}{to} += $;", body.own("covariance")), &[term]);
        };
        if !self.added.is_empty() {
            body.repeat("i", 0..n, |body| {
                self.added.iter().for_each(|&term| match term.0.is_diagonal {
                    true => add(body, term, "[i][i]", "[i]"),
                    false => body.repeat("j", 0..n, |body| add(body, term, "[i][j]", "[i][j]")),
                });
            });
        }
        self.congruence.into_iter().for_each(|congruence| congruence.finish(body));
        body.line(format!("{} = next;", body.own("estimate")), &[]);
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
        self.entry(coordinate, coordinate)
    }

    fn propagate<M: Size>(&mut self, a: &Matrix, b: &Matrix, q: &Added) {
        let body = &mut *self.body.borrow_mut();
        let congruence = self.congruence.insert(Congruence::prepare(body, a));
        let noise = InputNoise::prepare(body, (b, q.name), congruence);
        congruence::begin(body);
        congruence.multiply(body);
        noise.into_iter().for_each(|noise| noise.add(body));
    }

    fn add(&mut self, noise: &Added, scale: Symbol) {
        self.added.push((*noise, scale));
    }

    fn project<P: Size>(&self, c: &Matrix, spread: &mut [Symbol]) -> Gain {
        let sigma = fusion::read_block(&self.body.borrow(), c).symmetric();
        spread.copy_from_slice(&c.times(&sigma.times(&c.transposed())));
        Gain(c.clone(), Vec::new())
    }

    fn divide<P: Size>(&self, cross: &mut Gain, factors: &[Symbol]) {
        cross.1 = factors.to_vec();
    }

    /// `Σ (Cᵀ S⁻¹ r)`, which does not have to wait for `K`.
    fn mean<P: Size>(&self, Gain(c, factors): &Gain, residual: &[Symbol]) -> Vec<Symbol> {
        let mut weighted = Matrix::from_fn(1, c.rows, |_, a| residual[a]);
        ldl::divide(c.rows, factors, 1, &mut weighted);
        let pull = weighted.times(c);
        let term = |i: usize, j: usize| self.entry(j, i) * pull[j];
        (0..c.columns).map(|i| pull.support(0).into_iter().map(|j| term(i, j)).sum()).collect()
    }

    fn fuse<P: Size>(&mut self, k: &Gain, c: &Matrix, r: &[Symbol], reset: &mut Matrix) {
        let body = &mut *self.body.borrow_mut();
        let congruence = self.congruence.insert(Congruence::prepare(body, reset));
        fusion::gain(body, c, &k.1);
        let noise = Matrix::from_fn(c.rows, c.rows, |i, j| r[j * c.rows + i]);
        fusion::fuse(body, (c, &noise), &congruence.needs());
        congruence.multiply(body);
    }
}
