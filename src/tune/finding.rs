//! Which parameters the log determines, and what becomes of the others.

use super::descent::Care;
use super::search::Search;

/// The log refutes a value that costs this much more than the best: two standard errors.
const REFUTED: f64 = 2.0;
/// A value that costs this much more than the best is one standard error from it.
const PLAUSIBLE: f64 = 0.5;
/// How often the way from the best value to a refuted one is halved.
const HALVINGS: usize = 6;

/// What the log says of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// It gives the value, to within the standard error.
    Determined,
    /// It would take the value past a bound.
    AtBound,
    /// It does not give the value, but rules out the starting one. The parameter has been moved
    /// only as far as the log demands.
    Limited,
    /// It says too little. The parameter keeps its starting value.
    Undetermined,
    /// The smallest change in it stirs the residuals at random, so there is no standard error.
    /// The value is the best that was tried.
    Erratic,
}

impl Search<'_> {
    /// At the optimum: each parameter's finding, and its standard error on its axis. Those that
    /// are not determined go back towards their start, and the others are fitted again.
    pub fn judge(&mut self, erratic: &[usize]) -> Vec<(Finding, f64)> {
        let quadratic = self.quadratic(2);
        // Short of the optimum the scatter is mostly slope, and would excuse any start.
        let margin = if self.is_spent() { 1.0 } else { quadratic.overstatement() };
        let errors = quadratic.std_errors();
        let vagueness = |i: usize| errors[i] / self.axes[i].widest_error();
        let first_view = |i: usize| match self.is_pressed(i, &quadratic) {
            _ if erratic.contains(&i) => (Finding::Erratic, f64::INFINITY),
            true => (Finding::AtBound, errors[i]),
            false => (Finding::Determined, errors[i]),
        };
        let mut findings: Vec<_> = (0..errors.len()).map(first_view).collect();
        let mut vague: Vec<_> = (0..errors.len()).filter(|&i| vagueness(i) > 1.0).collect();
        // Of two with the same effect, the larger seems known for as long as the other stays small.
        let mut given_those = quadratic.clone();
        vague.iter().for_each(|&i| given_those.hold(i));
        let alone = given_those.std_errors();
        let leans = |&i: &usize| (0.2..=1.0).contains(&vagueness(i)) && errors[i] > 5.0 * alone[i];
        vague.extend((0..errors.len()).filter(leans));
        vague.sort_by(|&i, &j| vagueness(j).total_cmp(&vagueness(i)));

        let covariance = quadratic.covariance();
        for &index in &vague {
            // Where others can stand in for it, only a new fit shows what its start costs.
            let has_stand_ins =
                covariance[(index, index)] * quadratic.information[(index, index)] > 2.0;
            findings[index] = (self.give_up(index, margin, has_stand_ins), f64::INFINITY);
        }
        if !vague.is_empty() && vague.len() < errors.len() {
            self.descend(Care::Fine);
        }
        findings
    }

    fn give_up(&mut self, index: usize, margin: f64, has_stand_ins: bool) -> Finding {
        self.held[index] = true;
        let (best, least) = (self.point.clone(), self.cost(&self.point));
        if let Some((cost, point)) = self.visit_one(best.with(index, 0.0)) {
            self.move_to(point);
            if has_stand_ins && cost > least + REFUTED * margin {
                self.descend(Care::Rough);
            }
            if self.cost(&self.point) <= least + REFUTED * margin {
                return Finding::Undetermined;
            }
        }
        let (mut plausible, mut refuted) = (best, 0.0_f64);
        for _ in 0..if self.is_spent() { 0 } else { HALVINGS } {
            let middle = refuted.midpoint(plausible.x[index]);
            match self.visit_one(plausible.with(index, middle)) {
                Some((cost, point)) if cost <= least + PLAUSIBLE * margin => plausible = point,
                _ => refuted = middle,
            }
        }
        self.move_to(plausible);
        Finding::Limited
    }
}
