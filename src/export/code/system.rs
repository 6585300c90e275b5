//! The model's `step` and symmetry at the exported filter's estimate, as the equations see them.

use std::cell::RefCell;

use nalgebra::U0;

use super::Program;
use super::body::Body;
use super::covariance::ExportedCovariance;
use crate::export::error::{Error, tracing};
use crate::export::model::Matrix;
use crate::export::symbolic::{Symbol, simplify};
use crate::filter::roles::System;

pub(super) struct ExportedSystem<'b, 'a> {
    pub program: &'b Program<'a>,
    pub body: &'b RefCell<Body<'a>>,
    pub state: Vec<Symbol>,
    /// `A` and `B`, or `Γ`.
    matrices: Vec<Matrix>,
}

impl<'b, 'a> ExportedSystem<'b, 'a> {
    pub fn new(program: &'b Program<'a>, body: &'b RefCell<Body<'a>>) -> Self {
        let state = program.estimate(&body.borrow());
        Self { program, body, state, matrices: Vec::new() }
    }

    /// Puts a new estimate in the local `next`, and keeps its matrix in two parts.
    fn settle(&mut self, comment: &str, (next, mut matrix): (Vec<Symbol>, Matrix)) {
        let body = &mut *self.body.borrow_mut();
        simplify(&mut matrix, &self.program.model.state.units(&self.state));
        body.comment(comment);
        self.program.settle(body, &self.state, &next);
        self.matrices = <[Matrix; 2]>::from(matrix.split(matrix.rows)).into();
    }
}

impl<'b, 'a> System<ExportedCovariance<'b, 'a>> for ExportedSystem<'b, 'a> {
    type Input = [Symbol];
    type Inputs = U0;
    type Estimate = ();
    type Correction = Vec<Symbol>;
    type Error = Error;

    fn step(
        &mut self,
        _: &ExportedCovariance<'b, 'a>,
        input: &[Symbol],
        dt: Symbol,
    ) -> Result<((), &Matrix, &Matrix), Error> {
        let stepped = self.program.model.system.step(&self.state, input, dt);
        self.settle("The step, with M = A and N = B.", stepped);
        Ok(((), &self.matrices[0], &self.matrices[1]))
    }

    fn horizontal_lift(&self, mean: &Vec<Symbol>) -> Vec<Symbol> {
        self.program.model.system.horizontal_lift(&self.state, mean)
    }

    fn correct(&mut self, correction: &Vec<Symbol>) -> Result<((), &mut Matrix), Error> {
        let model = self.program.model;
        let correct = || model.system.correct(&self.state, correction, model.reset);
        self.settle("The corrected estimate, and the reset M.", tracing("the symmetry", correct)?);
        Ok(((), &mut self.matrices[0]))
    }
}
