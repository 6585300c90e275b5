//! What dual numbers notice while a model runs on them.
//!
//! A dual number differentiates the branch that was taken, which is wrong where smooth code takes a
//! short cut. A comparison returns only a `bool`, so it leaves its note here, with the thread. A
//! model that compares nothing pays for setting and reading one word.

use std::cell::{Cell, RefCell};
use std::mem::replace;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The largest threshold under which a magnitude may be inside a guard. One is a saturation.
const WIDEST_GUARD: f64 = 0.5;
/// What a programmer would call small: the same limit for `max` and `min`, which mostly saturate.
pub(crate) const SMALL: f64 = 0.01;

/// How many comparisons a run at a point of our choosing may make, if nothing says how many it needs.
const PATIENCE: u32 = 1 << 20;

/// The distance from a guard within which the formula beyond it may have lost its digits.
pub(crate) fn shadow(precision: f64) -> f64 {
    if precision > f64::EPSILON { 2e-3 } else { 6e-6 }
}

/// A set of things that were noticed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seen(u32);

impl Seen {
    /// A comparison that is about to tip, or a function at a point where it has no slope.
    pub(crate) const NEAR: Self = Self(1);
    /// A magnitude that is under a small threshold.
    pub(crate) const INSIDE: Self = Self(2);
    /// Either of those: the derivative may have been lost.
    pub(crate) const SUSPECT: Self = Self(3);
    /// A comparison of equal values.
    pub(crate) const TIE: Self = Self(4);
    /// Anything with which an angle could be wrapped.
    pub(crate) const WRAPS: Self = Self(8);
    /// `floor`, `%` or one of their kin.
    pub(crate) const ROUNDS: Self = Self(16);
    const WATCHING: Self = Self(32);
    const INSPECTING: Self = Self(64);
    const LISTING: Self = Self(128);

    #[hot]
    pub(crate) fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }
}

/// All that is known of one run of a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trace {
    pub seen: Seen,
    /// A hash of how every comparison came out.
    pub path: u64,
    /// A hash of the values and slopes that were suspect.
    pub suspects: u64,
    /// The least difference between the sides of a suspect comparison.
    pub clearance: f64,
    /// The number of divisions by a value that moves, above the sum of their divisors' high bits.
    divisors: u64,
    /// The least size of those divisors.
    pub least_divisor: f64,
    /// The number of comparisons, and the number at which the run is given up.
    comparisons: u32,
    patience: u32,
    /// The number of calls of `atan2`.
    pub angles: u32,
    /// The call of `atan2`, counted from one, that is to give a whole turn more.
    turned: u32,
}

impl Trace {
    const COUNT_SHIFT: u32 = 48;
    const BLANK: Self = Self {
        seen: Seen(0),
        path: 0,
        suspects: 0,
        clearance: f64::INFINITY,
        divisors: 0,
        least_divisor: f64::INFINITY,
        comparisons: 0,
        patience: u32::MAX,
        angles: 0,
        turned: 0,
    };

    pub(crate) fn divisions(&self) -> u64 {
        self.divisors >> Self::COUNT_SHIFT
    }

    /// About log₂ of the product of the divisors, plus a constant for each. A float's bits are
    /// nearly its logarithm.
    pub(crate) fn log_divisors(&self) -> f64 {
        (self.divisors % (1 << Self::COUNT_SHIFT)) as f64 / f64::from(1 << 20)
    }
}

/// One comparison, with the side that moves more first.
#[derive(Clone, Debug)]
#[cfg_attr(not(any(feature = "check", feature = "export")), allow(dead_code))]
pub(crate) struct Comparison {
    pub value: f64,
    pub threshold: f64,
    /// Those of `value − threshold`.
    pub slopes: Vec<f64>,
}

thread_local! {
    static TRACE: Cell<Trace> = const { Cell::new(Trace::BLANK) };
    static LIST: RefCell<Vec<Comparison>> = const { RefCell::new(Vec::new()) };
}

#[hot]
fn edit<R>(change: impl FnOnce(&mut Trace) -> R) -> R {
    let mut trace = TRACE.get();
    let result = change(&mut trace);
    TRACE.set(trace);
    result
}

/// Runs a model over a scalar of the given precision, and tells what its dual numbers noticed.
#[hot]
pub(crate) fn watched<R>(precision: f64, model: impl FnOnce() -> R) -> (R, Seen) {
    let swap = |(seen, least)| {
        edit(|trace| (replace(&mut trace.seen, seen), replace(&mut trace.least_divisor, least)))
    };
    let outer = swap((Seen::WATCHING, f64::INFINITY));
    let result = model();
    let (seen, least_divisor) = swap(outer);
    (result, Seen(seen.0 | if least_divisor < shadow(precision) { Seen::NEAR.0 } else { 0 }))
}

/// Runs a model at a point of our choosing, where it may panic or never end. A function with no slope
/// then spoils only the lanes that move, so that the rest can be read.
pub(crate) fn inspected(precision: f64, model: &mut dyn FnMut()) -> Option<Trace> {
    inspect(Trace { patience: PATIENCE, ..Trace::BLANK }, precision, model)
}

/// As [`inspected`], for a point beside one that gave `centre`, or for the centre itself.
pub(crate) fn inspected_beside(
    centre: Option<&Trace>,
    precision: f64,
    model: &mut dyn FnMut(),
) -> Option<Trace> {
    let patience = centre.map_or(u32::MAX, |centre| centre.comparisons.max(256).saturating_mul(64));
    inspect(Trace { patience, ..Trace::BLANK }, precision, model)
}

/// As [`inspected`], with a whole turn added to one call of `atan2`, counted from one.
pub(crate) fn with_turn(turned: u32, model: &mut dyn FnMut()) {
    inspect(Trace { turned, patience: PATIENCE, ..Trace::BLANK }, 0.0, model);
}

fn inspect(start: Trace, precision: f64, model: &mut dyn FnMut()) -> Option<Trace> {
    let outer = TRACE.replace(Trace { seen: Seen(Seen::WATCHING.0 | Seen::INSPECTING.0), ..start });
    let finished = catch_unwind(AssertUnwindSafe(model)).is_ok();
    let mut trace = TRACE.replace(outer);
    // A branch on something else than a dual number still shows, if one side divides.
    trace.path = mix(trace.path, trace.divisions());
    // A formula that divides by nearly nothing has lost its digits, whether it is guarded or not.
    if trace.least_divisor < shadow(precision) {
        trace.suspect(Seen::NEAR, [trace.least_divisor, 0.0], &[], trace.least_divisor);
    }
    finished.then_some(trace)
}

/// Every comparison of a value that moves, in order. Unlike the rest of this file, it allocates.
#[cfg(any(feature = "check", feature = "export"))]
pub(crate) fn comparisons(model: &mut dyn FnMut()) -> Vec<Comparison> {
    let finished = inspected(0.0, &mut || {
        mark(Seen::LISTING);
        model();
    });
    Some(LIST.take()).filter(|_| finished.is_some()).unwrap_or_default()
}

#[hot]
pub(super) fn is_watching() -> bool {
    TRACE.get().seen.any(Seen::WATCHING)
}

#[hot]
pub(super) fn mark(seen: Seen) {
    edit(|trace| trace.seen.0 |= seen.0);
}

#[hot]
pub(super) fn divided_by(divisor: f64) {
    let term = (1 << Trace::COUNT_SHIFT) + (divisor.to_bits() << 1 >> 33);
    edit(|trace| {
        trace.divisors = trace.divisors.wrapping_add(term);
        let (size, least) = (divisor.abs(), trace.least_divisor);
        trace.least_divisor = if size < least { size } else { least };
    });
}

/// Notes a call of `atan2`, and tells whether it is to give a whole turn more.
#[hot]
pub(super) fn took_angle() -> bool {
    edit(|trace| {
        trace.seen.0 |= Seen::WRAPS.0;
        trace.angles = trace.angles.wrapping_add(1).max(1);
        trace.angles == trace.turned
    })
}

/// Notes a function that has a value but no slope, and tells whether still lanes are to be spared.
#[cold]
pub(super) fn singular(arguments: [f64; 2], slopes: &[f64]) -> bool {
    edit(|trace| {
        trace.path = mix(trace.path, 4);
        trace.suspect(Seen::NEAR, arguments, slopes, 0.0);
        trace.seen.any(Seen::INSPECTING)
    })
}

/// What a comparison is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// `if`, `==` or `select`.
    Branch,
    /// `max`, `min` or `clamp`.
    Limit,
}

/// Notes a comparison of a value that moves. `slopes` are those of the difference.
pub(super) fn compared(
    [value, threshold]: [f64; 2],
    slopes: &[f64],
    purpose: Purpose,
    precision: f64,
) {
    let (gap, size, limit) = ((value - threshold).abs(), value.abs(), threshold.abs());
    let steepest = slopes.iter().fold(0.0, |steepest: f64, slope| steepest.max(slope.abs()));
    let near = gap <= (shadow(precision) * steepest).max(4.0 * precision * limit);
    // A guard on a reciprocal, such as a turn's radius.
    let is_by_a_pole = limit >= 1.0 / SMALL && (size <= SMALL * steepest || size.is_infinite());
    let inside = match purpose {
        _ if size > limit && is_by_a_pole => true,
        // A guard about another value than zero, such as `cosine > 0.9995`.
        Purpose::Branch if size > limit => gap <= SMALL * limit.min(1.0),
        // The second is a guard in smaller units than the state's, such as degrees.
        Purpose::Branch => limit <= WIDEST_GUARD || limit <= 0.1 * WIDEST_GUARD * steepest,
        Purpose::Limit => size <= limit && limit <= SMALL,
    };
    let (listing, is_endless) = edit(|trace| {
        trace.path = mix(trace.path, 1 + u64::from(value < threshold) + 2 * u64::from(gap == 0.0));
        trace.seen.0 |= Seen::WRAPS.0 | if gap == 0.0 { Seen::TIE.0 } else { 0 };
        if near && gap.is_finite() || inside {
            let seen = if near { Seen::NEAR } else { Seen::INSIDE };
            trace.suspect(seen, [value, threshold], slopes, gap);
        }
        trace.comparisons = trace.comparisons.saturating_add(1);
        (trace.seen.any(Seen::LISTING), trace.comparisons > trace.patience)
    });
    // An iteration need not converge at a point that the filter chose. This unwinds with no message.
    if is_endless {
        resume_unwind(Box::new(()));
    }
    if listing {
        LIST.with_borrow_mut(|list| {
            list.push(Comparison { value, threshold, slopes: slopes.to_vec() });
        });
    }
}

impl Trace {
    fn suspect(&mut self, seen: Seen, values: [f64; 2], slopes: &[f64], gap: f64) {
        self.seen.0 |= seen.0;
        self.clearance = self.clearance.min(gap);
        // The slopes too, since a small move may not show in a value such as `1 − θ²`.
        for number in values.iter().chain(slopes) {
            self.suspects = mix(self.suspects, (number + 0.0).to_bits());
        }
    }
}

fn mix(hash: u64, word: u64) -> u64 {
    // The complement, since a list of zeros must differ from an empty one.
    (!hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
