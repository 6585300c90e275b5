//! The exported update of one sensor: its gate, the fusion and the reset.

use nalgebra::{ComplexField, RealField};

use super::body::{Body, Function};
use super::congruence::Congruence;
use super::predict::Step;
use super::record::{Record, Type};
use super::{Program, Status, fusion};
use crate::export::error::{Error, tracing};
use crate::export::model::{Matrix, Sensor};
use crate::export::symbolic::{Symbol, simplify};
use crate::filter::{Loss, UpdateOptions, ldl};
use crate::scalar::{Real, Scalar};

/// A measurement set against its prediction.
struct Innovation {
    residual: Vec<Symbol>,
    /// `C`, `R`, `S` and the factors of `S`.
    output_matrix: Matrix,
    noise: Matrix,
    covariance: Matrix,
    factors: Matrix,
    nis: Symbol,
}

impl Innovation {
    /// The noise that makes the innovation covariance `S / weight`.
    fn widened_noise(&self, weight: Symbol) -> Matrix {
        let widened =
            |i, j| self.noise.at(i, j) + self.covariance.at(i, j) * (weight.recip() - 1.0);
        Matrix::from_fn(self.noise.rows, self.noise.columns, widened)
    }
}

/// The largest normalised innovation squared that the library's gate lets through.
pub(super) fn gate_threshold(options: &UpdateOptions, size: usize) -> f64 {
    let Some(probability) = options.gate.filter(|&probability| probability < 1.0) else {
        return f64::INFINITY;
    };
    let gate = UpdateOptions::new().gate(probability);
    let halve = |(passes, fails): (f64, f64), _| match passes.midpoint(fails) {
        middle if gate.weight(middle, size) > 0.0 => (middle, fails),
        middle => (passes, middle),
    };
    // Twelve digits are kept: the last few could differ between machines.
    let threshold = (0..100).fold((0.0, 1e3), halve).0;
    format!("{threshold:.11e}").parse().unwrap_or(threshold)
}

fn report(name: &str, size: usize) -> Record {
    let members = [
        (
            "residual",
            Type::Real(vec![size]),
            "The measurement, in the tangent coordinates of its prediction.",
        ),
        (
            "innovation_covariance",
            Type::Real(vec![size; 2]),
            "The covariance that the filter expected of the residual.",
        ),
        ("nis", Type::Real(Vec::new()), "The normalised innovation squared."),
        ("weight", Type::Real(Vec::new()), "The share of the plain correction that was applied."),
        ("used", Type::Flag, "Whether it passed the gate, and had any weight."),
        (
            "rejections_in_a_row",
            Type::Count,
            "How many measurements the gate has now rejected in a row.",
        ),
    ];
    let members = members.map(|(name, ty, doc)| (name.to_owned(), ty, doc)).into();
    Record::new(
        &format!("{name}_report"),
        &format!("What became of a measurement of `{name}`."),
        members,
    )
}

impl<'a> Program<'a> {
    /// Adds the functions of a sensor, under a name that is safe and free.
    pub(super) fn add_update(&mut self, sensor: &Sensor<'_>, name: &str) -> Result<(), Error> {
        let (model, mut body) = (self.model, self.body());
        let doc = format!("What the sensor `{name}` is told with each measurement.");
        let parameter = Record::values(&format!("{name}_parameter"), &doc, &sensor.parameter);
        let known = body.value(&parameter, &sensor.parameter, "parameter", Status::BAD_PARAMETER);
        let state = self.estimate(&body);
        let mut output = sensor.trace(&state, &known)?;
        let (shape, size) = (&output.shape, output.shape.dim());

        let doc = format!("A measurement of `{name}`.");
        let measurement = Record::values(&format!("{name}_measurement"), &doc, shape);
        let measured = body.value(&measurement, shape, "measured", Status::BAD_MEASUREMENT);
        let residual =
            tracing(&sensor.place(), || (output.residual)(&output.predicted, &measured))?;
        simplify(&mut output.matrix.entries, &model.state.units(&state));
        let values = [&output.predicted[..], &output.matrix.entries].concat();
        body.require_finite(&values, Status::MODEL_NOT_FINITE);

        let report = report(name, size);
        let innovation = innovate(&mut body, residual, output.matrix);
        let weight = robust_weight(&sensor.options, innovation.nis);
        gate(&mut body, name, &report, &innovation, weight);
        tracing("the symmetry", || self.fuse(&mut body, &state, &innovation, weight))?;
        body.line(format!("{} = 0;", body.own(&format!("rejections_{name}"))), &[]);
        body.line(self.language.succeed(true), &[]);

        let deviations = Record::deviations(&format!("{name}_std"), &format!("`{name}`"), shape);
        let arguments = [parameter.parameter("parameter"), measurement.parameter("measured")];
        let step = Step {
            private: format!("fuse_{name}"),
            before_noise: arguments.into_iter().flatten().collect(),
            deviations: &deviations,
            size,
            after_noise: Vec::new(),
            takes_correlated: false,
            report: Some(report.name.clone()),
        };
        let public = format!("update_{name}");
        let mut doc =
            format!("Corrects the estimate with `{name}`. A rejection is no error: see `used`.");
        if measurement.bare && !measurement.members[0].doc.is_empty() {
            let about = &measurement.members[0].doc;
            doc += &format!(" `measured` is {}{}", about[..1].to_ascii_lowercase(), &about[1..]);
        }
        self.functions.extend([
            step.private(body),
            step.with_deviations(self.body(), (public.clone(), doc), ("sigma", Symbol::lit(1.0))),
            step.with_covariance(self.body(), &public),
            self.gate_setter(name),
        ]);
        self.records.extend([parameter, measurement, deviations, report]);
        self.gates.push((name.to_owned(), gate_threshold(&sensor.options, size)));
        Ok(())
    }

    fn fuse(&self, body: &mut Body<'_>, state: &[Symbol], innovation: &Innovation, weight: Symbol) {
        let (Innovation { residual, output_matrix, factors, .. }, model) = (innovation, self.model);
        let mean = fusion::gain(body, (output_matrix, factors), residual, weight);
        let correction = model.system.horizontal_lift(state, &mean);
        let (next, mut reset) = model.system.correct(state, &correction, model.reset);
        simplify(&mut reset.entries, &model.state.units(state));
        body.comment("The corrected estimate, and the reset M.");
        self.settle(body, state, &next);

        let mut congruence = Congruence::prepare(body, &reset);
        fusion::fuse(body, (output_matrix, &innovation.widened_noise(weight)), &congruence.needs());
        congruence.multiply(body);
        congruence.finish(body);
        body.line(format!("{} = next;", body.own("estimate")), &[]);
    }

    fn gate_setter(&self, name: &str) -> Function<'a> {
        let mut body = self.body();
        body.require("$ < nis", &[Symbol::lit(0.0)], Status::BAD_GATE);
        body.line(format!("{} = nis;", body.own(&format!("gate_{name}"))), &[]);
        let doc = format!(
            "Rejects measurements of `{name}` whose normalised innovation squared is above `nis`. \
             Infinity lets all through, which ends a lock-out."
        );
        self.setter(&format!("set_{name}_gate"), &doc, Some(("nis", Type::Real(Vec::new()))), body)
    }
}

/// The lower triangle of a matrix, in both triangles.
fn symmetric(all: &Matrix) -> Matrix {
    Matrix::from_fn(all.rows, all.rows, |i, j| all.at(i.max(j), i.min(j)))
}

fn innovate(body: &mut Body<'_>, residual: Vec<Symbol>, output_matrix: Matrix) -> Innovation {
    let (size, language) = (output_matrix.rows, body.language);
    let sigma = symmetric(&fusion::read_block(body, &output_matrix));
    let entry = |i: usize, j: usize| language.entry("noise", size, &i.to_string(), &j.to_string());
    let noise = symmetric(&Matrix::from_fn(size, size, |i, j| Symbol::variable(entry(i, j))));
    let spread = output_matrix.times(&sigma.times(&output_matrix.transposed()));
    let covariance =
        Matrix::from_fn(size, size, |i, j| spread.at(i.max(j), i.min(j)) + noise.at(i, j));

    body.comment("The innovation covariance S, as L D L^T.");
    body.require_finite(&covariance.entries, Status::COVARIANCE_NOT_FINITE);
    let mut factors = covariance.clone();
    // The pivots are symbols, so they are tested below, when the code runs.
    let _ = ldl::factor(size, &mut factors.entries, Symbol::rounding());
    for i in 0..size {
        let inverse = factors.at(i, i);
        let share = covariance.at(i, i).abs() * Symbol::rounding() * inverse;
        let values = [Symbol::lit(0.0), inverse, share, Symbol::lit(1.0)];
        body.require("$ < $ && $ < $", &values, Status::SINGULAR_INNOVATION);
    }
    // A residual so large that it overflows is an outlier like any other.
    let nis = ldl::weighted_square(size, &factors.entries, &mut residual.clone());
    let infinity = Symbol::lit(f64::INFINITY);
    let nis = nis.less_than(infinity).choose(nis, infinity);
    Innovation { residual, output_matrix, noise, covariance, factors, nis }
}

fn robust_weight(options: &UpdateOptions, nis: Symbol) -> Symbol {
    match options.loss {
        None => Symbol::lit(1.0),
        Some((Loss::Huber, k)) => (k / nis.sqrt()).min(Symbol::lit(1.0)),
        Some((Loss::Cauchy, k)) => (1.0 + nis / k / k).recip(),
    }
}

/// Fills in the report, and returns it at once if the measurement is rejected.
fn gate(body: &mut Body<'_>, name: &str, report: &Record, innovation: &Innovation, weight: Symbol) {
    let (language, zero) = (body.language, Symbol::lit(0.0));
    let values =
        [&innovation.residual[..], &innovation.covariance.entries, &[innovation.nis, weight]]
            .concat();
    let mut texts = vec!["$"; values.len()];
    texts.extend([language.flag(true), "0"]);
    body.line(language.local(report, "outcome", &language.literal(report, &texts)), &values);

    let (gate, rejections) =
        (body.own(&format!("gate_{name}")), body.own(&format!("rejections_{name}")));
    let (mut test, mut noise) = (format!("outcome.nis > {gate}"), Vec::new());
    if !weight.is(1.0) {
        // A weight of zero rejects too, as does one too small to tell from it.
        noise = innovation.widened_noise(weight).entries;
        body.evaluate(&noise);
        test += &format!(" || !{}", language.all_finite(noise.len()));
    }
    body.when(&test, &noise, |body| {
        body.line(language.count_up(&rejections), &[]);
        body.line(format!("outcome.rejections_in_a_row = {rejections};"), &[]);
        body.line(format!("outcome.used = {};", language.flag(false)), &[]);
        body.assign("outcome.weight", zero);
        body.line(language.succeed_early(), &[]);
    });
}
