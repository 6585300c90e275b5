//! The exported filter's struct, its first value, and the functions that set its parts.

use nalgebra::ComplexField;

use super::body::{Body, Function};
use super::record::{Record, Type};
use super::{Program, Status, root};
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::scalar::Real;

impl<'a> Program<'a> {
    /// The filter's struct, and the literal of the filter that was exported.
    pub(super) fn filter(&self) -> (Record, String) {
        let (model, language, n) = (self.model, self.language, self.model.state.dim());
        let numbers = |values: &[f64]| -> Vec<String> {
            values.iter().map(|&value| language.notation().number(value)).collect()
        };
        let literal = |record: &Record, texts: &[String]| {
            language.literal(record, &texts.iter().map(String::as_str).collect::<Vec<_>>())
        };
        let noise = |entries: &[f64]| Type::Real(vec![n; if entries.len() > n { 2 } else { 1 }]);

        let width = self.blank.width;
        let mut covariance = vec![0.0; width * width];
        for (i, &entry) in model.root.as_ref().unwrap_or(&model.covariance).iter().enumerate() {
            covariance[i % n * width + i / n] = entry;
        }

        let mut members = vec![
            ("estimate".into(), Type::Record(self.state.name.clone()), ""),
            (
                self.held().into(),
                Type::Real(vec![width; 2]),
                "It may end in a row and a column of zeros.",
            ),
            ("random_walk".into(), noise(&model.random_walk), "Variance per second."),
            ("process_noise".into(), noise(&model.process_noise), "Variance per step."),
        ];
        let mut texts = vec![literal(&self.state, &numbers(&model.estimate))];
        for values in [&covariance, &model.random_walk, &model.process_noise] {
            texts.extend(numbers(values));
        }
        for (name, threshold) in &self.gates {
            members.push((format!("gate_{name}"), Type::Real(Vec::new()), ""));
            members.push((format!("rejections_{name}"), Type::Count, ""));
            texts.extend([language.notation().number(*threshold), "0".into()]);
        }
        let doc = "The whole filter. It may be copied. Change it only through its functions.";
        let record = Record::new("filter", doc, members);
        let exported = literal(&record, &texts);
        (record, exported)
    }

    /// The member that holds the covariance, or its lower triangular root.
    fn held(&self) -> &'static str {
        if self.model.root.is_some() { "root" } else { "covariance" }
    }

    pub(super) fn setter(
        &self,
        name: &str,
        doc: &str,
        parameter: Option<(&'static str, Type)>,
        mut body: Body<'a>,
    ) -> Function<'a> {
        body.line(self.language.succeed(false), &[]);
        let parameters = parameter.into_iter().collect();
        Function { name: name.into(), doc: Some(doc.into()), parameters, report: None, body }
    }

    pub(super) fn add_setters(&mut self) {
        let (model, n) = (self.model, self.model.state.dim());
        let mut body = self.body();
        let state = body.value(&self.state, &model.state, "state", Status::BAD_STATE);
        self.require_chart(&mut body, &state);
        // In C the argument may be the filter's own estimate.
        body.evaluate(&state);
        self.carry_directions(&mut body, &state);
        for (place, &value) in self.state.places(&body.own("estimate"), ".").iter().zip(&state) {
            body.assign(place, value);
        }
        let doc = "Replaces the estimate, and with it the constant fields. The covariance stays.";
        self.functions.push(self.setter("set_estimate", doc, self.state.parameter("state"), body));

        let mut body = self.body();
        let (variances, covariance) =
            (body.variances(&self.state_std, "sigma"), body.own(self.held()));
        body.repeat("i", 0..n, |body| {
            body.repeat("j", 0..n, |body| {
                body.assign(&format!("{covariance}[i][j]"), Symbol::lit(0.0))
            });
        });
        for (i, variance) in variances.into_iter().enumerate() {
            let entry = if model.root.is_some() { variance.sqrt() } else { variance };
            body.assign(&format!("{covariance}[{i}][{i}]"), entry);
        }
        let doc = "Replaces the covariance with independent errors of these sizes.";
        self.functions.push(self.setter("set_std", doc, self.state_std.parameter("sigma"), body));
        self.add_matrix_setter("covariance", "Replaces the covariance.");

        let walk = "Sets how the fields wander: each prediction adds this variance times `dt`.";
        let process = "Sets the variance that each prediction adds, whatever its `dt`.";
        for (member, doc, entries) in [
            ("random_walk", walk, &model.random_walk),
            ("process_noise", process, &model.process_noise),
        ] {
            if entries.len() > n {
                self.add_matrix_setter(member, doc);
                continue;
            }
            let mut body = self.body();
            for (i, variance) in body.variances(&self.state_std, "sigma").into_iter().enumerate() {
                body.assign(&body.own(&format!("{member}[{i}]")), variance);
            }
            let doc = format!("{doc} It is the square of `sigma`.");
            let parameter = self.state_std.parameter("sigma");
            self.functions.push(self.setter(&format!("set_{member}"), &doc, parameter, body));
        }
    }

    /// Gives the covariance along the axes that each `Direction` has in a new estimate.
    fn carry_directions(&self, body: &mut Body<'a>, state: &[Symbol]) {
        let (own, n) = (body.own("covariance"), self.model.state.dim());
        let estimate = self.estimate(body);
        let states = [&*estimate, state];
        if self.model.root.is_some() {
            let mut turn = Matrix::from_fn(n, n, |i, j| Symbol::lit(f64::from(i == j)));
            self.model.system.carry_directions(states, &mut turn, false);
            if turn.iter().any(|entry| entry.constant().is_none()) {
                root::start(body, &turn, &Matrix::zeros(n, 0));
                root::commit(body, (n, n), &[]);
            }
            return;
        }
        let place = |row: usize, column: usize| format!("{own}[{row}][{column}]");
        let entry = |i: usize| Symbol::variable(place((i % n).max(i / n), (i % n).min(i / n)));
        let old: Vec<_> = (0..n * n).map(entry).collect();
        let mut new = old.clone();
        self.model.system.carry_directions(states, &mut new, true);
        let changed = (0..n * n).filter(|&i| i % n >= i / n && new[i].0 != old[i].0);
        changed.clone().for_each(|i| body.evaluate(&[new[i]]));
        for i in changed {
            body.assign(&place(i % n, i / n), new[i]);
            if i % n != i / n {
                body.assign(&place(i / n, i % n), new[i]);
            }
        }
    }

    fn add_matrix_setter(&mut self, member: &str, doc: &str) {
        let (mut body, n) = (self.body(), self.model.state.dim());
        body.require_covariance(n);
        let held = if member == "covariance" { self.held() } else { member };
        let (own, entry) = (body.own(held), self.language.entry("covariance", n, "i", "j"));
        body.repeat("i", 0..n, |body| {
            body.repeat_between("j", "0", "i + 1", |body| {
                body.line(format!("{own}[i][j] = {entry};"), &[]);
                body.line(format!("{own}[j][i] = {entry};"), &[]);
            });
        });
        if held == "root" {
            root::factor(&mut body, &own, (n, self.blank.width));
        }
        let parameter = Some(("covariance", Type::Matrix(n)));
        self.functions.push(self.setter(&format!("set_{member}"), doc, parameter, body));
    }
}
