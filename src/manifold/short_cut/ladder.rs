//! Values and slopes on both sides of a point, at steps that grow.
//!
//! No one step will do. It must clear the guard, and then the rounding of a formula such as
//! `(1 − cos θ) / θ`, and yet be short beside the function's curvature.

use super::entry::{Entry, Evidence, RATIO, Sample};
use super::{Function, Plan};
use crate::scalar::Real;
use crate::scalar::watch::{Seen, shadow};

/// The rows that are judged in one climb. It bounds the stack for a function of any size.
const ROWS: usize = 24;
/// The rungs that are passed at once while there is nothing to judge.
const STRIDE: i32 = 6;
/// How much further than planned the climb goes, if rounding still hides a formula that divides.
const OVERTIME: f64 = 256.0;

#[derive(Clone, Copy)]
struct Rung<T> {
    step: f64,
    samples: [Sample<T>; ROWS],
    /// The branches taken, ahead and behind.
    paths: [u64; 2],
    /// The shortest step that took those branches.
    band: f64,
    /// Two measures of the divisors' size, as logarithms: their product, and the least of them.
    divisors: [f64; 2],
}

/// Corrects one column of a Jacobian.
pub(super) fn mend_column<T: Real>(
    function: &mut Function<'_, T>,
    plan: &Plan<'_>,
    column: &mut [T],
) {
    for (chunk, column) in column.chunks_mut(ROWS).enumerate() {
        if function.at(None).is_none() {
            return;
        }
        let first = chunk * ROWS;
        let mut entries: [Entry<T>; ROWS] = std::array::from_fn(|i| {
            let i = i.min(column.len() - 1);
            let spared = function.column(plan.column)[first + i];
            Entry::new(column[i], spared, function.sizes[first + i].plain())
        });
        let entries = &mut entries[..column.len()];
        let mut is_short_cut = false;
        climb(function, plan, first, entries, &mut is_short_cut);
        let has_feature = entries.iter().any(Entry::is_feature);
        for (slope, entry) in column.iter_mut().zip(entries) {
            *slope = entry.verdict(is_short_cut, has_feature);
        }
    }
}

/// Sets `is_short_cut` if the branch at the point is narrow, or keeps a formula from dividing by zero.
fn climb<T: Real>(
    function: &mut Function<'_, T>,
    plan: &Plan<'_>,
    first_row: usize,
    entries: &mut [Entry<T>],
    is_short_cut: &mut bool,
) -> Option<()> {
    let mut window = [rung(function, plan.column, first_row, plan.first)?; 3];
    let (mut filled, mut careful_until, mut last) = (1, 0.0, plan.last);
    while window[2].step < last {
        let top = window[2];
        // Off a guard's middle, a divisor is seen to vanish only from some way beyond its edge.
        let awaits_a_reason =
            !*is_short_cut && top.step < 64.0 * top.band && entries.iter().any(Entry::disagrees);
        let is_idle = !awaits_a_reason && !entries.iter().any(Entry::is_open);
        let is_past_any_guard = !plan.is_enclosed && top.step > 4.0 * shadow(T::PRECISION);
        if is_idle && (is_past_any_guard || entries.iter().all(Entry::is_settled)) {
            break;
        }
        let strides = is_idle && top.step >= careful_until;
        let step = if strides { last.min(top.step * RATIO.powi(STRIDE)) } else { top.step * RATIO };
        let mut next = rung(function, plan.column, first_row, step)?;
        if next.paths == top.paths {
            next.band = top.band;
        } else if strides {
            careful_until = step;
            continue;
        } else {
            entries.iter_mut().for_each(Entry::reopen);
        }
        window = [window[1], top, next];
        filled = if strides { 1 } else { filled + 1 };
        if filled >= 3 {
            let evidence = evidence(&window, plan, entries.len());
            for (row, entry) in entries.iter_mut().enumerate() {
                entry.weigh(window.each_ref().map(|rung| rung.samples[row]), &evidence);
            }
            *is_short_cut |= evidence.divides || evidence.is_narrow;
            if evidence.divides && entries.iter().any(Entry::is_open) {
                last = plan.last * OVERTIME;
            }
        }
    }
    Some(())
}

/// Whether the formula on three rungs divides by something that vanishes at the point. Such a divisor
/// grows by the same factor on every rung, where any other starts slowly.
fn divides<T>([near, middle, far]: &[Rung<T>; 3]) -> bool {
    (0..2).any(|i| {
        let growth = [middle.divisors[i] - near.divisors[i], far.divisors[i] - middle.divisors[i]];
        near.paths == far.paths
            && growth[0] > 0.7 * RATIO.log2()
            && (0.8..1.25).contains(&(growth[1] / growth[0]))
    })
}

fn evidence<T: Real>(window: &[Rung<T>; 3], plan: &Plan<'_>, rows: usize) -> Evidence {
    let [near, _, far] = window;
    let outside = near.paths.iter().filter(|&&path| path != plan.centre.path).count();
    let slopes = near.samples[..rows].iter().flat_map(|sample| sample.slopes);
    let finite = slopes.map(|slope| slope.plain().abs()).filter(|slope| slope.is_finite());
    Evidence {
        step: near.step,
        is_narrow: outside == 2 && near.band <= plan.narrow,
        is_outside: outside == 2,
        divides: divides(window),
        is_in_shadow: plan.centre.least_divisor < shadow(T::PRECISION),
        is_one_branch: near.paths == far.paths,
        is_tie: plan.centre.seen.any(Seen::TIE) && outside == 2 && near.band == plan.first,
        steepest: finite.fold(0.0, f64::max),
    }
}

fn rung<T: Real>(
    function: &mut Function<'_, T>,
    column: usize,
    first_row: usize,
    step: f64,
) -> Option<Rung<T>> {
    let samples = [Sample { slopes: [T::zero(); 2], changes: [0.0; 2] }; ROWS];
    let mut rung = Rung { step, samples, paths: [0; 2], band: step, divisors: [0.0; 2] };
    for (side, distance) in [step, -step].into_iter().enumerate() {
        let trace = function.along(column, distance)?;
        rung.paths[side] = trace.path;
        rung.divisors[0] += 0.5 * trace.log_divisors();
        rung.divisors[1] += 0.5 * trace.least_divisor.log2();
        let rows = function.column(column).iter().zip(&*function.change).skip(first_row);
        for (sample, (&slope, change)) in rung.samples.iter_mut().zip(rows) {
            (sample.slopes[side], sample.changes[side]) = (slope, change.plain());
        }
    }
    Some(rung)
}
