//! Fisher's scoring within a trust region, and the ways off a plateau.

use std::cell::RefCell;

use argmin::core::{CostFunction, Gradient, Hessian, IterState, Problem, Solver, State};
use argmin::solver::trustregion::{Steihaug, TrustRegion};

use super::parameter::Axis;
use super::quadratic::Quadratic;
use super::search::{Point, Search};

/// The first step's length, and the longest, in the units of the axes.
const RADIUS: (f64, f64) = (1.5, 3.0);
/// Curvature added to every parameter, so that one with hardly any effect is not sent far.
const DAMPING: f64 = 0.05;
/// After this many steps in a row that gain nothing, the objective is rougher than its slope.
const PATIENCE: usize = 3;
/// How many times an erratic filter is given up for points all around the start.
const SCATTERS: usize = 4;
/// How far those lie from the start, in strides.
const SCATTER_REACH: f64 = 2.5;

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

    /// Descends, and goes on from wherever a leap or a scatter finds lower ground.
    pub fn explore(&mut self) {
        let mut rounds = 0..SCATTERS;
        loop {
            self.descend(Care::Rough);
            if self.is_spent() {
                return;
            }
            if !self.leap() {
                match rounds.next() {
                    Some(round) if !self.erratic().is_empty() => self.scatter(round),
                    _ => return,
                }
            }
        }
    }

    /// Tries points all around the start, spread evenly by an additive recurrence.
    fn scatter(&mut self, round: usize) {
        let n = self.axes.len();
        // The root of xⁿ⁺¹ = x + 1, whose powers are as far from each other's multiples as can be.
        let root = (0..50).fold(2.0_f64, |x, _| (1.0 + x).powf(1.0 / (n + 1) as f64));
        let place = |k: usize| {
            let along = |(axis, power): (&Axis, i32)| {
                let reach = SCATTER_REACH * axis.stride();
                let (from, to) = (axis.clamp(-reach), axis.clamp(reach));
                from + (to - from) * (0.5 + (k + 1) as f64 / root.powi(power)).fract()
            };
            self.axes.iter().zip(1..).map(along).collect()
        };
        let places: Vec<Vec<f64>> = (round * 6 * n..(round + 1) * 6 * n).map(place).collect();
        for some in places.chunks(2 * n) {
            for (cost, point) in self.visit(some.to_vec()).into_iter().flatten() {
                if cost < self.cost(&self.point) {
                    self.move_to(point);
                }
            }
        }
    }

    /// Tries each parameter a stride up and a stride down, and on for as long as that does no harm.
    /// This crosses plateaus: a noise that is far too low has no effect, and so no slope.
    fn leap(&mut self) -> bool {
        let quadratic = self.quadratic(1);
        let (margin, errors) = (quadratic.overstatement(), quadratic.std_errors());
        let mut leaps = Vec::new();
        for (index, axis) in self.axes.iter().enumerate().filter(|(i, _)| !self.held[*i]) {
            leaps.push((index, self.point.x[index], axis.stride()));
            if !(axis.by_factors && errors[index] > axis.widest_error()) {
                leaps.push((index, self.point.x[index], -axis.stride()));
            }
        }
        let here = self.cost(&self.point);
        // For each parameter, the best that it has reached alone.
        let mut gains: Vec<Option<(f64, Point)>> = vec![None; self.axes.len()];
        while !leaps.is_empty() && !self.is_spent() {
            leaps.retain_mut(|(index, x, stride)| {
                let from = std::mem::replace(x, self.axes[*index].clamp(*x + *stride));
                *x != from
            });
            let places = leaps.iter().map(|&(index, x, _)| self.point.with(index, x)).collect();
            let mut found = self.visit(places).into_iter();
            leaps.retain(|&(index, ..)| {
                let Some((cost, point)) = found.next().flatten() else { return false };
                let least = gains[index].as_ref().map_or(here, |(least, _)| *least);
                if cost < least.min(here - margin) {
                    gains[index] = Some((cost, point));
                }
                cost < least + margin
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
