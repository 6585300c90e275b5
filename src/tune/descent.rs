//! Fisher's scoring within a trust region, and the ways off a plateau.

use std::cell::RefCell;

use argmin::core::{CostFunction, Gradient, Hessian, IterState, Problem, Solver, State};
use argmin::solver::trustregion::{Steihaug, TrustRegion};

use super::Residuals;
use super::parameter::Axis;
use super::quadratic::Quadratic;
use super::search::{Point, Search};

/// The first step's length, and the longest, in the units of the axes.
const RADIUS: (f64, f64) = (1.5, 3.0);
/// Curvature added to every parameter, so that one with hardly any effect is not sent far.
const DAMPING: f64 = 0.05;
/// After this many steps in a row that gain nothing, the objective is rougher than its slope.
const PATIENCE: usize = 3;

/// How closely the optimum is sought.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Care {
    /// To about half a standard error, with differences on one side.
    Rough,
    /// To about a hundredth, with differences on both.
    Fine,
}

impl Care {
    fn sides(self) -> usize {
        if self == Self::Rough { 1 } else { 2 }
    }

    fn least_gain(self) -> f64 {
        if self == Self::Rough { 0.1 } else { 1e-4 }
    }
}

impl Search<'_> {
    /// The quadratic in the parameters that can move.
    pub fn movable(&mut self, care: Care) -> Quadratic {
        let mut quadratic = self.quadratic(care.sides());
        for index in 0..self.axes.len() {
            if self.is_pressed(index, &quadratic) {
                quadratic.hold(index);
            }
            quadratic.information[(index, index)] += DAMPING;
        }
        quadratic
    }

    /// Goes downhill until little is left to gain.
    pub fn descend(&mut self, care: Care) {
        // The solver's errors are those of its own set-up. The point stays the best one found.
        _ = self.try_to_descend(care);
    }

    fn try_to_descend(&mut self, care: Care) -> Result<(), argmin::core::Error> {
        let steps = Steihaug::new().with_max_iters(10 * self.axes.len() as u64);
        let mut solver = TrustRegion::new(steps)
            .with_radius(RADIUS.0)?
            .with_max_radius(RADIUS.1)?
            .with_eta(0.0)?;
        let (cost, quadratic) = (self.cost(&self.point), self.movable(care));
        let state = IterState::new().param(self.point.x.clone()).cost(cost);
        let walk = RefCell::new(Walk { search: self, care, cost, quadratic });
        let mut problem = Problem::new(Landscape(&walk));
        let (mut state, _) = solver.init(&mut problem, state)?;
        let mut idle = 0;
        while idle < PATIENCE {
            let (before, least_gain) = {
                let Walk { search, cost, quadratic, .. } = &*walk.borrow();
                let least_gain = care.least_gain() * quadratic.overstatement();
                // The negation also stops at a NaN.
                if search.is_spent() || !quadratic.promise().gt(&least_gain) {
                    break;
                }
                (*cost, least_gain)
            };
            (state, _) = solver.next_iter(&mut problem, state)?;
            let walk = walk.borrow();
            // The solver knows no bounds, so it is put back inside them.
            state = state.param(walk.search.point.x.clone());
            idle = if before - walk.cost > least_gain { 0 } else { idle + 1 };
        }
        Ok(())
    }

    /// Searches from here. If that gets stuck, it searches again from noises a hundred times
    /// larger, with which a filter keeps its track and the objective is smooth.
    pub fn explore(&mut self) {
        self.roam();
        if self.is_spent() || !self.is_stuck() {
            return;
        }
        let raised = |((axis, x), held): ((&Axis, &f64), &bool)| match axis.by_factors && !held {
            true => axis.clamp(x + 2.0 * axis.stride()),
            false => *x,
        };
        let place = self.axes.iter().zip(&self.point.x).zip(&self.held).map(raised).collect();
        let Some((_, start)) = self.visit_one(place) else { return };
        let stuck = std::mem::replace(&mut self.point, start);
        self.roam();
        if self.cost(&stuck) < self.cost(&self.point) {
            self.move_to(stuck);
        }
    }

    /// Descends, and goes on from wherever a leap finds lower ground.
    fn roam(&mut self) {
        self.descend(Care::Rough);
        while !self.is_spent() && self.leap() {
            self.descend(Care::Rough);
        }
    }

    /// Whether the point is within about a standard error of an optimum.
    pub fn has_arrived(&mut self, care: Care) -> bool {
        let left = self.movable(care);
        let margin = if self.is_spent() { 1.0 } else { left.overstatement() };
        left.promise() <= self.axes.len() as f64 * margin / 2.0
    }

    /// Whether the filter is erratic here, or rough ground has stopped the descent while the
    /// residuals are still of a wrong size.
    fn is_stuck(&mut self) -> bool {
        let sensors = Residuals::of_each_sensor(&self.point.run);
        let is_wrong = sensors.iter().any(|sensor| !sensor.is_right_size);
        is_wrong && !self.has_arrived(Care::Fine) || !self.erratic().is_empty()
    }

    /// Tries each parameter a stride up and a stride down, and on for as long as that does no harm.
    /// This crosses plateaus: a noise that is far too low has no effect, and so no slope. When
    /// such a one has gone too far it turns back half a stride, as the dip before the rise is narrow.
    fn leap(&mut self) -> bool {
        let quadratic = self.quadratic(1);
        let (margin, errors) = (quadratic.overstatement(), quadratic.std_errors());
        let mut leaps = Vec::new();
        for (index, axis) in self.axes.iter().enumerate().filter(|(i, _)| !self.held[*i]) {
            let is_vague = axis.by_factors && errors[index] > axis.widest_error();
            leaps.push((index, self.point.x[index], axis.stride(), is_vague));
            if !is_vague {
                leaps.push((index, self.point.x[index], -axis.stride(), false));
            }
        }
        let here = self.cost(&self.point);
        // For each parameter, the best that it has reached alone.
        let mut gains: Vec<Option<(f64, Point)>> = vec![None; self.axes.len()];
        while !leaps.is_empty() && !self.is_spent() {
            leaps.retain_mut(|(index, x, stride, _)| {
                let from = std::mem::replace(x, self.axes[*index].clamp(*x + *stride));
                *x != from
            });
            let places = leaps.iter().map(|&(index, x, ..)| self.point.with(index, x)).collect();
            let mut found = self.visit(places).into_iter();
            leaps.retain_mut(|&mut (index, _, ref mut stride, ref mut may_turn)| {
                let Some((cost, point)) = found.next().flatten() else { return false };
                let least = gains[index].as_ref().map_or(here, |(least, _)| *least);
                if cost < least.min(here - margin) {
                    gains[index] = Some((cost, point));
                }
                let (has_turned, is_harmless) =
                    (stride.abs() < self.axes[index].stride(), cost < least + margin);
                if !is_harmless && std::mem::take(may_turn) {
                    *stride /= -2.0;
                    return true;
                }
                is_harmless && !has_turned
            });
        }
        if gains.iter().flatten().count() > 1 {
            let best = |i: usize| gains[i].as_ref().map_or(&self.point, |(_, point)| point).x[i];
            let together = (0..self.axes.len()).map(best).collect();
            gains.push(self.visit_one(together));
        }
        let best = gains.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, point)| self.move_to(point)).is_some()
    }
}

/// A descent under way, with the cost and the quadratic at its point.
struct Walk<'s, 'a> {
    search: &'s mut Search<'a>,
    care: Care,
    cost: f64,
    quadratic: Quadratic,
}

/// The walk as the solver sees it. The solver takes every step that gains, so the walk moves as
/// soon as it finds one, and the derivatives that are asked for next are those at its point.
struct Landscape<'w, 's, 'a>(&'w RefCell<Walk<'s, 'a>>);

impl CostFunction for Landscape<'_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let walk = &mut *self.0.borrow_mut();
        let inside = walk.search.axes.iter().zip(x).map(|(axis, &x)| axis.clamp(x)).collect();
        let Some((cost, point)) = walk.search.visit_one(inside) else { return Ok(f64::INFINITY) };
        if cost < walk.cost {
            walk.search.move_to(point);
            (walk.cost, walk.quadratic) = (cost, walk.search.movable(walk.care));
        }
        Ok(cost)
    }
}

impl Gradient for Landscape<'_, '_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, _: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.0.borrow().quadratic.gradient.as_slice().to_vec())
    }
}

impl Hessian for Landscape<'_, '_, '_> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, _: &Vec<f64>) -> Result<Vec<Vec<f64>>, argmin::core::Error> {
        let information = &self.0.borrow().quadratic.information;
        Ok(information.as_slice().chunks(information.nrows()).map(<[f64]>::to_vec).collect())
    }
}
