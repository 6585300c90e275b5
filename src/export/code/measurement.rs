//! A sensor of the exported filter, as the equations see it. Its refusals become statements.

use nalgebra::{ComplexField, U0};

use super::Status;
use super::covariance::ExportedCovariance;
use super::record::Record;
use super::system::ExportedSystem;
use crate::export::error::{Error, tracing};
use crate::export::model::{Matrix, Output, Sensor};
use crate::export::symbolic::{Symbol, simplify};
use crate::filter::Verdict;
use crate::filter::roles::Measurement;
use crate::filter::root::triangle;
use crate::scalar::{Real, Scalar};
use crate::system::Reset;

pub(super) struct ExportedMeasurement<'b, 'a> {
    pub system: ExportedSystem<'b, 'a>,
    pub sensor: &'b Sensor<'b>,
    /// The sensor's name in the code.
    pub name: &'b str,
    pub report: &'b Record,
    pub parameter: Vec<Symbol>,
    pub measured: Vec<Symbol>,
    /// The sensor at the estimate.
    pub output: Output,
}

impl ExportedMeasurement<'_, '_> {
    /// `r` and `C`, once the sensor's value and derivative have been checked.
    fn checked(&self, output: &Output) -> Result<(Vec<Symbol>, Matrix), Error> {
        let Output { predicted, residual, .. } = output;
        let residual = tracing(&self.sensor.place(), || residual(predicted, &self.measured))?;
        let mut matrix = output.matrix.clone();
        simplify(&mut matrix, &self.system.program.model.state.units(&self.system.state));
        let values = [&predicted[..], &matrix].concat();
        self.system.body.borrow_mut().require_finite(&values, Status::MODEL_NOT_FINITE);
        Ok((residual, matrix))
    }
}

impl<'b, 'a> Measurement<ExportedCovariance<'b, 'a>> for ExportedMeasurement<'b, 'a> {
    const TAKES_OPTIONS: bool = true;
    type Size = U0;
    type Vector = Vec<Symbol>;
    type Square = Matrix;
    type Error = Error;

    fn linearise(
        &mut self,
        _: &ExportedCovariance<'b, 'a>,
    ) -> Result<(Vec<Symbol>, Matrix, Matrix), Error> {
        let (residual, matrix) = self.checked(&self.output)?;
        let (size, language) = (matrix.rows, self.system.program.language);
        let noise = Matrix::from_fn(size, size, |i, j| {
            Symbol::variable(language.entry("noise", size, &i.to_string(), &j.to_string()))
        });
        Ok((residual, matrix, noise.symmetric()))
    }

    fn relinearise(
        &mut self,
        _: &ExportedCovariance<'b, 'a>,
        mean: &Vec<Symbol>,
    ) -> Result<(Vec<Symbol>, Matrix), Error> {
        let (system, estimate) = (&self.system.program.model.system, &self.system.state);
        // The exact reset is the derivative of the inverse chart.
        let (state, chart) = tracing("the symmetry", || {
            system.correct(estimate, &system.horizontal_lift(estimate, mean), Reset::Exact)
        })?;
        self.system.body.borrow_mut().comment("The sensor again, at the corrected estimate.");
        let output = self.sensor.trace(&state, &self.parameter)?;
        let (residual, local) = self.checked(&output)?;
        let matrix = (output.residual_slope)(&output.predicted, &self.measured).times(&local);
        let matrix = matrix.times(&chart);
        let explained = matrix.times(&Matrix::from_fn(mean.len(), 1, |i, _| mean[i]));
        Ok((residual.iter().zip(&*explained).map(|(&r, &part)| r + part).collect(), matrix))
    }

    /// The pivots are symbols, so they are tested when the code runs.
    fn require_inverse(
        &mut self,
        _: &Matrix,
        covariance: &Matrix,
        factored: Result<&Matrix, usize>,
    ) -> Result<(), Error> {
        let (body, factors) = (&mut *self.system.body.borrow_mut(), factored.unwrap_or(covariance));
        body.comment("The innovation covariance S, as L D L^T.");
        body.require_finite(covariance, Status::COVARIANCE_NOT_FINITE);
        let least = match self.system.program.model.root {
            None => Symbol::rounding(),
            Some(_) => triangle::least_share(),
        };
        for i in 0..covariance.rows {
            let inverse = factors.at(i, i);
            let share = covariance.at(i, i).abs() * least * inverse;
            let values = [Symbol::lit(0.0), inverse, share, Symbol::lit(1.0)];
            body.require("$ < $ && $ < $", &values, Status::SINGULAR_INNOVATION);
        }
        Ok(())
    }

    /// Fills in the report, which the code returns at once if the measurement is rejected.
    fn admits(
        &mut self,
        verdict: &Verdict<ExportedCovariance<'b, 'a>, Self>,
        noise: &Matrix,
    ) -> bool {
        let (body, name, report) = (&mut *self.system.body.borrow_mut(), self.name, self.report);
        let Verdict { residual, covariance, nis, weight, .. } = verdict;
        let (language, values) =
            (body.language, [residual, &**covariance, &[*nis, *weight]].concat());
        let mut texts = vec!["$"; values.len()];
        texts.extend([language.flag(true), "0"]);
        body.line(language.local(report, "outcome", &language.literal(report, &texts)), &values);

        let mut test = format!("outcome.nis > {}", body.own(&format!("gate_{name}")));
        let doubtful: &[Symbol] = if weight.is(1.0) { &[] } else { noise };
        if !doubtful.is_empty() {
            body.evaluate(doubtful);
            test += &format!(" || !{}", language.all_finite(doubtful.len()));
        }
        let rejections = body.own(&format!("rejections_{name}"));
        body.when(&test, doubtful, |body| {
            body.line(language.count_up(&rejections), &[]);
            body.line(format!("outcome.rejections_in_a_row = {rejections};"), &[]);
            body.line(format!("outcome.used = {};", language.flag(false)), &[]);
            body.assign("outcome.weight", Symbol::lit(0.0));
            body.line(language.succeed_early(), &[]);
        });
        true
    }
}
