//! The exported prediction, and the functions that pass a noise on to a step.

use std::cell::RefCell;

use super::body::{Body, Function};
use super::covariance::{Added, ExportedCovariance};
use super::record::{Record, Type};
use super::system::ExportedSystem;
use super::{Program, Status};
use crate::export::error::Error;
use crate::export::symbolic::Symbol;
use crate::filter::equations;
use crate::scalar::Real;

/// A private function whose argument `noise` is a matrix, and what its public forms share.
pub(super) struct Step<'s> {
    pub private: String,
    pub before_noise: Vec<(&'static str, Type)>,
    pub deviations: &'s Record,
    pub size: usize,
    pub after_noise: Vec<(&'static str, Type)>,
    /// Whether it is also told if `noise` may have entries off its diagonal.
    pub takes_correlated: bool,
    pub report: Option<String>,
}

impl Step<'_> {
    fn parameters(&self, noise: Option<(&'static str, Type)>) -> Vec<(&'static str, Type)> {
        let noise = noise.filter(|_| self.size > 0);
        self.before_noise.iter().cloned().chain(noise).chain(self.after_noise.clone()).collect()
    }

    pub fn private<'a>(&self, body: Body<'a>) -> Function<'a> {
        let mut parameters = self.parameters(Some(("noise", Type::Matrix(self.size))));
        parameters.extend(self.takes_correlated.then_some(("correlated", Type::Flag)));
        Function {
            name: self.private.clone(),
            doc: None,
            parameters,
            report: self.report.clone(),
            body,
        }
    }

    /// Ends a body with a call to the private function.
    fn public<'a>(
        &self,
        (name, doc): (String, String),
        noise: Option<(&'static str, Type)>,
        (mut body, matrix, correlated): (Body<'a>, &str, bool),
    ) -> Function<'a> {
        let arguments = self.parameters(Some(("noise", Type::Flag)));
        let passed = |&(name, _)| if name == "noise" { matrix } else { name };
        let mut arguments: Vec<_> = arguments.iter().map(passed).collect();
        arguments.extend(self.takes_correlated.then(|| body.language.flag(correlated)));
        body.line(body.language.forward(&self.private, &arguments, self.report.is_some()), &[]);
        let (parameters, report) = (self.parameters(noise), self.report.clone());
        Function { name, doc: Some(doc), parameters, report, body }
    }

    /// The form that takes standard deviations, whose squares are multiplied by `scale`.
    pub fn with_deviations<'a>(
        &self,
        mut body: Body<'a>,
        name_and_doc: (String, String),
        (argument, scale): (&'static str, Symbol),
    ) -> Function<'a> {
        let language = body.language;
        if self.size > 0 {
            let variances = body.variances(self.deviations, argument);
            body.line(language.matrix("variances", self.size), &[]);
            for (i, variance) in variances.into_iter().enumerate() {
                let index = i.to_string();
                body.assign(
                    &language.entry("variances", self.size, &index, &index),
                    variance * scale,
                );
            }
        }
        let matrix = language.borrow("variances");
        self.public(name_and_doc, self.deviations.parameter(argument), (body, &matrix, false))
    }

    /// The form that takes a whole covariance.
    pub fn with_covariance<'a>(&self, mut body: Body<'a>, plain: &str) -> Function<'a> {
        body.require_covariance(self.size);
        let doc = format!("As `{plain}`, with the noise as a whole covariance.");
        let noise = Some(("covariance", Type::Matrix(self.size)));
        self.public((format!("{plain}_correlated"), doc), noise, (body, "covariance", true))
    }
}

impl<'a> Program<'a> {
    pub(super) fn add_prediction(&mut self) -> Result<(), Error> {
        let shape = &self.model.input;
        let input = Record::values("input", "The input of a prediction.", shape);
        let deviations = Record::deviations("input_std", "the input", shape);
        let step = Step {
            private: "propagate".into(),
            before_noise: input.parameter("input").into_iter().collect(),
            deviations: &deviations,
            size: shape.dim(),
            after_noise: vec![("dt", Type::Real(Vec::new()))],
            takes_correlated: shape.dim() > 0,
            report: None,
        };
        let (zero, one, dt) = (Symbol::lit(0.0), Symbol::lit(1.0), Symbol::variable("dt"));
        self.functions.push(step.private(self.propagate(&input, dt)?));

        let doc = "Moves the filter on by `dt` seconds. The noise is that of one input sample.";
        let name = ("predict".into(), doc.into());
        self.functions.push(step.with_deviations(self.body(), name, ("sigma", one)));
        if step.size > 0 {
            let doc = "As `predict`, with the noise as a density, in units per root hertz.";
            let name = ("predict_density".into(), doc.into());
            let scale = zero.less_than(dt).choose(one / dt, zero);
            self.functions.push(step.with_deviations(self.body(), name, ("density", scale)));
            self.functions.push(step.with_covariance(self.body(), "predict"));
        }
        self.records.extend([input, deviations]);
        Ok(())
    }

    fn propagate(&self, input: &Record, dt: Symbol) -> Result<Body<'a>, Error> {
        let (model, mut body, n) = (self.model, self.body(), self.model.state.dim());
        let test = format!("$ <= dt && {}", self.language.is_finite("dt"));
        body.require(&test, &[Symbol::lit(0.0)], Status::BAD_TIME_STEP);
        let input = body.value(input, &model.input, "input", Status::BAD_INPUT);

        let added = |name, entries: &[f64]| Added { name, is_diagonal: entries.len() == n };
        let walk = added("random_walk", &model.random_walk);
        let process = added("process_noise", &model.process_noise);
        let noises = (&Added { name: "noise", is_diagonal: false }, Some(&walk), Some(&process));
        let body = RefCell::new(body);
        let mut sigma = ExportedCovariance::new(&body, model);
        equations::predict(
            &mut sigma,
            &mut ExportedSystem::new(self, &body),
            (&input, dt),
            noises,
        )?;
        sigma.commit(n);
        body.borrow_mut().line(self.language.succeed(false), &[]);
        Ok(body.into_inner())
    }
}
