//! The checks that exported code makes before it changes the filter.

use nalgebra::ComplexField;

use super::body::Body;
use super::record::Record;
use super::{Program, Status};
use crate::export::model::Shape;
use crate::export::symbolic::Symbol;
use crate::manifold::{BASIS_SEAM, Constraint};
use crate::scalar::Real;

/// How far the squared length of a given rotation may be from one. It admits four printed digits.
const UNIT_TOLERANCE: f64 = 1e-3;

fn squared_length(parts: &[Symbol]) -> Symbol {
    parts.iter().map(|&part| part * part).sum()
}

/// A direction's new height, unless that would take it across the seam of its basis. The covariance
/// is in the basis of the old one.
fn on_the_same_side(old: Symbol, new: Symbol) -> Symbol {
    let is_below = |height: Symbol| height.less_than(Symbol::lit(BASIS_SEAM));
    is_below(old).choose(is_below(new).choose(new, old), is_below(new).choose(old, new))
}

impl Body<'_> {
    /// The scalars of an argument, checked and with rotations and directions at unit length.
    pub fn value(
        &mut self,
        record: &Record,
        shape: &Shape,
        name: &str,
        status: Status,
    ) -> Vec<Symbol> {
        let mut value = self.argument(record, name);
        if !value.is_empty() {
            // One by one, since a wild but finite measurement is for the gate to reject.
            let each = vec![self.language.is_finite("$"); value.len()];
            self.require(&each.join(" && "), &value, status);
        }
        for (constraint, range) in &shape.constraints {
            let parts = &mut value[range.clone()];
            let squared = squared_length(parts);
            let [lower, tested, upper] = match constraint {
                Constraint::Positive => {
                    self.require("$ < $", &[Symbol::lit(0.0), parts[0]], Status::NOT_IN_GROUP);
                    continue;
                }
                Constraint::Direction => [Symbol::lit(1e-36), squared, Symbol::lit(1e36)],
                Constraint::Rotation(_) => {
                    [Symbol::lit(1.0 - UNIT_TOLERANCE), squared, Symbol::lit(1.0 + UNIT_TOLERANCE)]
                }
            };
            self.require("$ < $ && $ < $", &[lower, tested, tested, upper], Status::NOT_IN_GROUP);
            parts.iter_mut().for_each(|part| *part *= squared.sqrt().recip());
        }
        value
    }

    /// The squares of an argument's standard deviations, checked.
    pub fn variances(&mut self, record: &Record, name: &str) -> Vec<Symbol> {
        let deviations = self.argument(record, name);
        let values: Vec<_> =
            deviations.iter().flat_map(|&sigma| [Symbol::lit(0.0), sigma]).collect();
        self.require(&vec!["$ <= $"; deviations.len()].join(" && "), &values, Status::BAD_NOISE);
        let variances: Vec<_> = deviations.iter().map(|&sigma| sigma * sigma).collect();
        self.require_finite(&variances, Status::BAD_NOISE);
        variances
    }

    /// Checks the matrix that is named `covariance`.
    pub fn require_covariance(&mut self, size: usize) {
        let (room, test) = self.language.is_covariance("covariance", size);
        self.line(room, &[]);
        self.require(&test, &[], Status::BAD_COVARIANCE);
    }
}

impl Program<'_> {
    pub(super) fn require_chart(&self, body: &mut Body<'_>, state: &[Symbol]) {
        let constraints = self.model.state.constraints.iter();
        let scales = constraints.filter(|(kind, _)| *kind == Constraint::Positive);
        let scales = scales.map(|(_, range)| state[range.start]);
        for margin in self.model.system.margins(state).into_iter().chain(scales) {
            body.evaluate(&[margin]);
            body.require("$ < $", &[Symbol::lit(0.0), margin], Status::OUTSIDE_CHART);
        }
    }

    /// Takes the drift out of a new state, checks it, and puts it in a local named `next`.
    pub(super) fn settle(&self, body: &mut Body<'_>, before: &[Symbol], after: &[Symbol]) {
        let mut settled = self.model.system.settle(after);
        for (constraint, range) in &self.model.state.constraints {
            let same = |a: &[Symbol], b: &[Symbol]| range.clone().all(|i| a[i].0 == b[i].0);
            if same(before, after) {
                settled[range.clone()].copy_from_slice(&before[range.clone()]);
            } else if same(after, &settled) && *constraint != Constraint::Positive {
                // A `constant` that `step` turns has no tangent, so `settle` passed it by.
                let factor = squared_length(&after[range.clone()]).sqrt().recip();
                settled[range.clone()].iter_mut().for_each(|part| *part *= factor);
            } else if *constraint == Constraint::Direction {
                let z = range.end - 1;
                settled[z] = on_the_same_side(after[z], settled[z]);
            }
        }
        let changed: Vec<_> = (0..before.len()).filter(|&i| settled[i].0 != before[i].0).collect();
        let values: Vec<_> = changed.iter().map(|&i| settled[i]).collect();
        body.require_finite(&values, Status::MODEL_NOT_FINITE);
        self.require_chart(body, &settled);

        body.line(body.language.local(&self.state, "next", &body.own("estimate")), &[]);
        let places = self.state.places("next", ".");
        changed.iter().for_each(|&i| body.assign(&places[i], settled[i]));
    }
}
