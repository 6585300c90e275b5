//! The exported functions of one sensor.

use std::cell::RefCell;

use super::body::Function;
use super::covariance::ExportedCovariance;
use super::measurement::ExportedMeasurement;
use super::predict::Step;
use super::record::{Record, Type};
use super::system::ExportedSystem;
use super::{Program, Status};
use crate::export::error::Error;
use crate::export::model::Sensor;
use crate::export::symbolic::Symbol;
use crate::filter::equations;
use crate::scalar::Real;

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
        let body = RefCell::new(self.body());
        let (system, mut sigma) =
            (ExportedSystem::new(self, &body), ExportedCovariance::new(&body, self.model));
        let doc = format!("What the sensor `{name}` is told with each measurement.");
        let parameter = Record::values(&format!("{name}_parameter"), &doc, &sensor.parameter);
        let read =
            |record, shape, name, status| body.borrow_mut().value(record, shape, name, status);
        let known = read(&parameter, &sensor.parameter, "parameter", Status::BAD_PARAMETER);
        let output = sensor.trace(&system.state, &known)?;
        let (shape, size) = (&output.shape.clone(), output.shape.dim());

        let doc = format!("A measurement of `{name}`.");
        let measurement = Record::values(&format!("{name}_measurement"), &doc, shape);
        let report = report(name, size);
        let mut y = ExportedMeasurement {
            measured: read(&measurement, shape, "measured", Status::BAD_MEASUREMENT),
            parameter: known,
            report: &report,
            system,
            sensor,
            name,
            output,
        };
        if let (_, Some(fusion)) = equations::update(&sigma, &mut y, &sensor.options)? {
            equations::reset(&mut sigma, &mut y.system, &fusion)?;
        }
        drop(y);
        sigma.commit(self.model.state.dim());
        let mut body = body.into_inner();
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
        self.gates.push((name.to_owned(), sensor.options.threshold(size)));
        Ok(())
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
