//! Where the search stands, and what it has measured there.

use std::sync::Arc;

use super::parameter::Axis;
use super::quadratic::{Quadratic, Slopes};
use super::runner::Runner;
use super::score::{Part, Scorer};
use super::stream::Stream;

/// The step of a difference: 5% of a value, or 1% of a range. It is this long so that it spans the
/// small jumps of a filter with gates. Its error is uncorrelated with the innovations.
const STEP: f64 = 0.05;
/// In a sound filter, one measurement holds less information than this on the logarithm of a noise.
const STEEPEST: f64 = 20.0;

/// A choice of the parameters that the filter ran with.
#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub run: Arc<[Stream]>,
    /// For each parameter, how many sides have been tried, and the slopes that they gave.
    slopes: Vec<(usize, Option<Arc<Slopes>>)>,
}

impl Point {
    pub fn new(x: Vec<f64>, run: Vec<Stream>) -> Self {
        Self { slopes: vec![(0, None); x.len()], x, run: run.into() }
    }

    /// Its coordinates, with one changed.
    pub fn with(&self, index: usize, x: f64) -> Vec<f64> {
        let mut moved = self.x.clone();
        moved[index] = x;
        moved
    }
}

pub(super) struct Search<'a> {
    pub runner: Runner<'a>,
    pub axes: &'a [Axis],
    pub scorer: Scorer,
    pub part: Part,
    pub point: Point,
    /// The parameters that are no longer free.
    pub held: Vec<bool>,
    /// No new step is begun after this many runs.
    pub budget: usize,
}

impl Search<'_> {
    pub fn is_spent(&self) -> bool {
        self.runner.runs >= self.budget
    }

    pub fn cost(&self, point: &Point) -> f64 {
        let of_prior = |(axis, x): (&Axis, &f64)| {
            axis.prior.map_or(0.0, |(mean, std)| ((x - mean) / std).powi(2) / 2.0)
        };
        let priors: f64 = self.axes.iter().zip(&point.x).map(of_prior).sum();
        self.scorer.cost(&point.run, self.part) + priors
    }

    /// Runs the filter at each of some places. A bad trial gives no point.
    pub fn visit(&mut self, places: Vec<Vec<f64>>) -> Vec<Option<(f64, Point)>> {
        let runs = self.runner.run(&places);
        let points = places.into_iter().zip(runs).map(|(x, run)| Some(Point::new(x, run.ok()?)));
        let costed = points.map(|point| point.map(|point| (self.cost(&point), point)));
        costed.map(|point| point.filter(|(cost, _)| cost.is_finite())).collect()
    }

    pub fn visit_one(&mut self, place: Vec<f64>) -> Option<(f64, Point)> {
        self.visit(vec![place]).pop().flatten()
    }

    pub fn move_to(&mut self, point: Point) {
        self.point = point;
        let mean =
            self.scorer.cost(&self.point.run, self.part) / self.scorer.count(self.part) as f64;
        self.runner.bar.set_message(format!(", objective {mean:.4}"));
    }

    /// The objective near the point, from differences on one side or on both.
    pub fn quadratic(&mut self, sides: usize) -> Quadratic {
        for side in 0..2 {
            // The other side also stands in for one that is out of bounds, or failed.
            let is_due = |&i: &usize| {
                let (tried, slopes) = &self.point.slopes[i];
                *tried == side && (side < sides || slopes.is_none())
            };
            let due: Vec<_> =
                (0..self.axes.len()).filter(|&i| !self.held[i]).filter(is_due).collect();
            let step = if side == 0 { STEP } else { -STEP };
            let mut found = self.differences(&due, step);
            // A delay that is rounded to whole samples moves in stairs, which a step must span.
            let is_stair = |&i: &usize| {
                !self.axes[i].by_factors && found[i].as_ref().is_some_and(Slopes::is_flat)
            };
            let stairs: Vec<_> = due.iter().copied().filter(is_stair).collect();
            let mut wider = self.differences(&stairs, 5.0 * step);
            for i in due {
                let (tried, known) = &mut self.point.slopes[i];
                *tried += 1;
                if let Some(mut slopes) = wider[i].take().or(found[i].take()) {
                    known.iter().for_each(|known| slopes.centre(known, !self.axes[i].by_factors));
                    *known = Some(Arc::new(slopes));
                }
            }
        }
        let slopes: Vec<_> =
            self.point.slopes.iter().map(|(_, slopes)| slopes.as_deref()).collect();
        let mut quadratic = Quadratic::new(&self.scorer, self.part, &self.point.run, &slopes);
        quadratic.add_priors(self.axes, &self.point.x);
        (0..self.axes.len()).filter(|&i| self.held[i]).for_each(|i| quadratic.hold(i));
        quadratic
    }

    fn differences(&mut self, indices: &[usize], step: f64) -> Vec<Option<Slopes>> {
        let to = |i: usize| self.point.x[i] + step;
        let inside: Vec<_> =
            indices.iter().copied().filter(|&i| self.axes[i].clamp(to(i)) == to(i)).collect();
        let places: Vec<_> = inside.iter().map(|&i| self.point.with(i, to(i))).collect();
        let mut slopes = vec![None; self.axes.len()];
        for (i, run) in inside.into_iter().zip(self.runner.run(&places)) {
            slopes[i] = run.ok().map(|run| Slopes::between(&self.point.run, &run, step));
        }
        slopes
    }

    /// Holds the parameters that the filter does not read here, which would each cost a run at
    /// every step. Says whether it has come to read one that was held.
    pub fn hold_unread(&mut self) -> bool {
        self.quadratic(1);
        let mut is_any_freed = false;
        for (i, axis) in self.axes.iter().enumerate().filter(|(_, axis)| axis.prior.is_none()) {
            if self.held[i] || self.point.slopes[i].1.as_deref().is_some_and(Slopes::is_flat) {
                let ends =
                    self.runner.run(&[axis.lower, axis.upper].map(|x| self.point.with(i, x)));
                let is_unread = ends.iter().all(|run| run.as_deref() == Ok(&*self.point.run));
                is_any_freed |= std::mem::replace(&mut self.held[i], is_unread) && !is_unread;
            }
        }
        is_any_freed
    }

    /// The parameters in which any change stirs the residuals at random, as when the filter keeps
    /// losing its track. The slopes are then steep, and mean nothing.
    pub fn erratic(&mut self) -> Vec<usize> {
        let information = self.quadratic(1).information;
        let steepest = STEEPEST * self.scorer.count(self.part) as f64;
        let is_steep = |&i: &usize| self.axes[i].by_factors && information[(i, i)] > steepest;
        let mut steep: Vec<_> = (0..self.axes.len()).filter(is_steep).collect();
        if !steep.is_empty() {
            self.quadratic(2);
        }
        steep.retain(|&i| self.point.slopes[i].1.as_ref().is_some_and(|slopes| slopes.disagree));
        steep
    }

    /// Whether a parameter is at a bound, and would go further.
    pub fn is_pressed(&self, index: usize, quadratic: &Quadratic) -> bool {
        let (x, axis, slope) = (self.point.x[index], &self.axes[index], quadratic.gradient[index]);
        x <= axis.lower && slope > 0.0 || x >= axis.upper && slope < 0.0
    }
}
