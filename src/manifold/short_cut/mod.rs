//! The derivative of a smooth function whose code takes a short cut.
//!
//! When the dual numbers have [noticed](crate::scalar::watch) something suspect, the function is
//! linearised again beside the point. This file finds the coordinates that could leave a short cut,
//! `ladder` walks out along each, and `entry` judges what it finds. Nothing here allocates.

mod entry;
mod ladder;
#[cfg(any(feature = "check", feature = "export"))]
mod search;

use std::ops::Range;

#[cfg(feature = "check")]
pub(crate) use search::Lost;
#[cfg(any(feature = "check", feature = "export"))]
pub(crate) use search::Site;

use super::{Dense, Jacobian, Manifold, Tangent, rebuild};
use crate::scalar::Real;
use crate::scalar::watch::{self, SMALL, Seen, Trace, inspected_beside};

/// A function of two arguments, which writes its Jacobian in one and then the other.
pub(crate) type Linearise<'a, X, U, Y> = &'a dyn Fn(&X, &U, &mut [<X as Manifold>::Scalar]) -> Y;

/// The standard deviation of each coordinate.
pub(crate) type Spread<'a> = &'a dyn Fn(usize) -> f64;

/// How far each coordinate is moved.
type Offset<'a> = &'a dyn Fn(usize) -> f64;

/// Corrects the `matrix` that `linearise` wrote at a point, where it gave `value`.
///
/// An entry that is known to be wrong, and cannot be found, becomes NaN.
#[cold]
#[inline(never)]
pub(crate) fn mend<X, U, Y>(
    linearise: Linearise<'_, X, U, Y>,
    (x, u, value): (&X, &U, &Y),
    spread: Spread<'_>,
    matrix: &mut [X::Scalar],
) where
    X: Manifold,
    U: Manifold<Scalar = X::Scalar>,
    Y: Manifold<Scalar = X::Scalar>,
{
    let evaluate = |offset: Option<Offset<'_>>, matrix: &mut _, change: &mut [X::Scalar]| {
        let (x, u) = offset.map_or((*x, *u), |offset| moved(x, u, offset));
        difference(value, &linearise(&x, &u, matrix)).write(change);
    };
    // Stretching every stored number shows the size of each coordinate, and so its rounding.
    let stretched = rebuild(value, |scalar| scalar * Real::lit(1.0 + 1.0 / 1024.0));
    let sizes = difference(value, &stretched) * Real::lit(1024.0);

    let matrix = &mut matrix[..Y::DIM * (X::DIM + U::DIM)];
    let (mut by_x, mut by_u): (Jacobian<Y, X>, Jacobian<Y, U>) =
        (Dense::read(matrix), Dense::read(&matrix[Y::DIM * X::DIM..]));
    let mut change = sizes;
    let mut function = Function {
        evaluate: &evaluate,
        spread,
        sizes: sizes.as_slice(),
        matrix,
        change: change.as_mut_slice(),
        centre: None,
    };
    function.mend([by_x.as_mut_slice(), by_u.as_mut_slice()]);
    by_x.write(matrix);
    by_u.write(&mut matrix[Y::DIM * X::DIM..]);
}

#[inline(never)]
fn moved<X: Manifold, U: Manifold>(x: &X, u: &U, offset: Offset<'_>) -> (X, U) {
    (
        x.retract(&Dense::from_fn(|i, _| Real::lit(offset(i)))),
        u.retract(&Dense::from_fn(|i, _| Real::lit(offset(X::DIM + i)))),
    )
}

#[inline(never)]
pub(super) fn difference<Y: Manifold>(from: &Y, to: &Y) -> Tangent<Y> {
    from.local(to)
}

/// Writes the Jacobian at the point or beside it, and how far the value there is from the point's.
type Evaluate<'a, T> = &'a dyn Fn(Option<Offset<'_>>, &mut [T], &mut [T]);

/// A function about a point, with its types hidden.
struct Function<'a, T> {
    evaluate: Evaluate<'a, T>,
    spread: Spread<'a>,
    /// The size of each coordinate of the value.
    sizes: &'a [T],
    /// The results of the last evaluation.
    matrix: &'a mut [T],
    change: &'a mut [T],
    centre: Option<Trace>,
}

impl<T: Real> Function<'_, T> {
    fn at(&mut self, offset: Option<Offset<'_>>) -> Option<Trace> {
        let mut model = || (self.evaluate)(offset, self.matrix, self.change);
        inspected_beside(self.centre.as_ref(), T::PRECISION, &mut model)
    }

    fn along(&mut self, column: usize, distance: f64) -> Option<Trace> {
        self.at(Some(&|i| if i == column { distance } else { 0.0 }))
    }

    fn column(&self, column: usize) -> &[T] {
        &self.matrix[column * self.sizes.len()..][..self.sizes.len()]
    }

    /// Corrects a Jacobian that is kept in two parts.
    fn mend(&mut self, mut parts: [&mut [T]; 2]) {
        let rows = self.sizes.len();
        if rows == 0 || !self.sizes.iter().all(|size| size.plain().is_finite()) {
            return;
        }
        let Some(centre) = self.at(None) else { return };
        self.centre = Some(centre);
        // A coordinate that does not reach a singular function has its slope, NaN or not before.
        let mut spared = false;
        for (entry, spare) in parts.iter_mut().flat_map(|part| part.iter_mut()).zip(&*self.matrix) {
            spared |= !entry.plain().is_finite() && spare.plain().is_finite();
        }
        self.mend_columns(0..self.matrix.len() / rows, &centre, spared, &mut parts);
    }

    /// Halves the columns until it has each one that moves something suspect.
    fn mend_columns(
        &mut self,
        columns: Range<usize>,
        centre: &Trace,
        spared: bool,
        parts: &mut [&mut [T]; 2],
    ) {
        // Unequal steps, so that they do not cancel in a rate such as `gyro − bias`.
        let nudge = |i: usize| T::PRECISION.cbrt() * (1.0 + (i as f64 * 0.618_034).fract());
        let offset = |i| if columns.contains(&i) { nudge(i) } else { 0.0 };
        let beside = self.at(Some(&offset));
        let is_idle = beside.is_some_and(|beside| beside.suspects == centre.suspects);
        if !is_idle && columns.len() > 1 {
            let middle = columns.start + columns.len() / 2;
            self.mend_columns(columns.start..middle, centre, spared, parts);
            return self.mend_columns(middle..columns.end, centre, spared, parts);
        }
        let rows = self.sizes.len();
        let all = parts.iter_mut().flat_map(|part| part.chunks_mut(rows)).enumerate();
        let mut chosen = all.skip(columns.start).take(columns.len());
        if !is_idle && let Some((column, entries)) = chosen.next() {
            let Some(beside) = beside else { return };
            let away = if beside.clearance > centre.clearance { 1.0 } else { -1.0 };
            if let Some(plan) = self.plan(column, away, centre) {
                ladder::mend_column(self, &plan, entries);
            }
        } else if spared && self.at(None).is_some() {
            chosen.for_each(|(column, entries)| entries.copy_from_slice(self.column(column)));
        }
    }

    /// How to search along a coordinate, unless a few looks show that there is nothing to find.
    ///
    /// A guard has two edges. The first looks are `away` from the nearer one, so that a bound with
    /// one edge, which the model may assert, is not crossed.
    fn plan<'t>(&mut self, column: usize, away: f64, centre: &'t Trace) -> Option<Plan<'t>> {
        let sigma = Some((self.spread)(column)).filter(|sigma| sigma.is_finite()).unwrap_or(1.0);
        let unit = sigma.max(1.0);
        let narrow = (2.0 * sigma.min(SMALL * unit)).max(watch::shadow(T::PRECISION));
        let mut edge = None;
        // A guard on `ω dt` is wide in `ω`.
        for distance in [unit, 32.0 * unit, 1024.0 * unit] {
            let Some(far) = self.along(column, away * distance) else { break };
            if far.path != centre.path {
                edge = Some((distance, far));
            }
            if edge.is_some() || !far.seen.any(Seen::SUSPECT) || far.suspects == centre.suspects {
                break;
            }
        }
        if !centre.seen.any(Seen::NEAR) {
            // With `select`, both sides are worked out everywhere, and only the divisor's size tells.
            let far = edge?.1;
            let divides = far.divisions() != centre.divisions()
                || far.log_divisors() > centre.log_divisors() + 1.0
                || far.least_divisor > 2.0 * centre.least_divisor;
            if !divides && self.along(column, away * narrow)?.path == centre.path {
                return None;
            }
        }
        let scale = if sigma > 0.0 { sigma.clamp(1e-9, 1.0) } else { 1.0 };
        Some(Plan {
            column,
            centre,
            first: 0.25 * T::PRECISION.sqrt() * scale,
            last: 4.0 * edge.map_or(unit, |(distance, _)| distance),
            narrow,
            is_enclosed: edge.is_some(),
        })
    }
}

/// The search along one coordinate.
struct Plan<'a> {
    column: usize,
    centre: &'a Trace,
    /// The shortest step, and the longest unless a division calls for more.
    first: f64,
    last: f64,
    /// A branch that ends within this distance is too narrow for the filter to know it is inside.
    narrow: f64,
    /// Whether the branch at the point may end on both sides.
    is_enclosed: bool,
}
