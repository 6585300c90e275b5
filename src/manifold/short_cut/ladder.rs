//! Values and slopes on both sides of a point, at steps that grow.
//!
//! No one step will do. It must clear the guard, and then the rounding of a formula such as
//! `(1 − cos θ) / θ`, and yet be short beside the function's curvature.

use super::entry::{Entry, Evidence, RATIO, Sample};
use super::{Function, Plan};
use crate::scalar::Real;
use crate::scalar::watch::Seen;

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
    log_divisors: f64,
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
        climb(function, plan, first, entries);
        let has_feature = entries.iter().any(Entry::is_feature);
        for (slope, entry) in column.iter_mut().zip(entries) {
            *slope = entry.verdict(has_feature);
        }
    }
}

fn climb<T: Real>(
    function: &mut Function<'_, T>,
    plan: &Plan<'_>,
    first_row: usize,
    entries: &mut [Entry<T>],
) -> Option<()> {
    let mut window = [rung(function, plan.column, first_row, plan.first)?; 3];
    let (mut filled, mut careful_until, mut last) = (1, 0.0, plan.last);
    while window[2].step < last && !entries.iter().all(Entry::is_settled) {
        let top = window[2];
        let is_idle = !entries.iter().any(Entry::is_open);
        if is_idle && !plan.is_enclosed {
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
        } else if plan.is_enclosed {
            entries.iter_mut().for_each(Entry::reopen);
        }
        window = [window[1], top, next];
        filled = if strides { 1 } else { filled + 1 };
        if filled >= 3 && judge(&window, plan, entries) && entries.iter().any(Entry::is_open) {
            last = plan.last * OVERTIME;
        }
    }
    Some(())
}

/// Shows three rungs to each entry, and tells whether the formula on them divides by something that
/// vanishes at the point.
fn judge<T: Real>(window: &[Rung<T>; 3], plan: &Plan<'_>, entries: &mut [Entry<T>]) -> bool {
    let [near, middle, far] = window;
    // Such a divisor grows by the same factor on every rung. Any other starts slowly.
    let growth = [middle.log_divisors - near.log_divisors, far.log_divisors - middle.log_divisors];
    let divides = growth[0] > 0.7 * RATIO.log2() && growth[1] < 1.25 * growth[0];
    let is_outside = near.paths.iter().all(|&path| path != plan.centre.path);
    let is_narrow = is_outside && near.band <= plan.narrow;
    let slopes = near.samples[..entries.len()].iter().flat_map(|sample| sample.slopes);
    let finite = slopes.map(|slope| slope.plain().abs()).filter(|slope| slope.is_finite());
    let evidence = Evidence {
        step: near.step,
        is_short_cut: divides || is_narrow,
        is_narrow,
        is_one_branch: near.paths == far.paths,
        is_tie: plan.centre.seen.any(Seen::TIE) && is_outside && near.band == plan.first,
        steepest: finite.fold(0.0, f64::max),
    };
    for (row, entry) in entries.iter_mut().enumerate() {
        entry.weigh(window.each_ref().map(|rung| rung.samples[row]), &evidence);
    }
    divides
}

fn rung<T: Real>(
    function: &mut Function<'_, T>,
    column: usize,
    first_row: usize,
    step: f64,
) -> Option<Rung<T>> {
    let samples = [Sample { slopes: [T::zero(); 2], changes: [0.0; 2] }; ROWS];
    let mut rung = Rung { step, samples, paths: [0; 2], band: step, log_divisors: 0.0 };
    for (side, distance) in [step, -step].into_iter().enumerate() {
        let trace = function.along(column, distance)?;
        rung.paths[side] = trace.path;
        rung.log_divisors += 0.5 * trace.log_divisors();
        let rows = function.column(column).iter().zip(&*function.change).skip(first_row);
        for (sample, (&slope, change)) in rung.samples.iter_mut().zip(rows) {
            (sample.slopes[side], sample.changes[side]) = (slope, change.plain());
        }
    }
    Some(rung)
}
