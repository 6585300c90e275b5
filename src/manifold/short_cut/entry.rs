//! The verdict on one entry of a Jacobian.
//!
//! Beyond a short cut, the two sides are one smooth function: their slopes meet, and so do their
//! values. Then the slope at which they meet is the derivative. Beyond a dead band or a saturation
//! the values miss each other by the same amount at every step, and at a kink the slopes do. Those
//! are the model's own features, and are left as they are.

use crate::scalar::Real;
use crate::scalar::watch::shadow;

/// The ratio of one step to the last. With exactly 2, rounding errors would repeat like a feature.
pub(super) const RATIO: f64 = 1.9;
/// How many times its own error a slope must be from the dual number's, to replace it.
const MARGIN: f64 = 100.0;
/// A step that is past any second guard around the first.
const FAR: f64 = 0.05;

/// One coordinate of the function, a step ahead of the point and a step behind.
#[derive(Clone, Copy)]
pub(super) struct Sample<T> {
    pub slopes: [T; 2],
    /// The value, less that at the point.
    pub changes: [f64; 2],
}

/// What three rungs show of the code, whichever the row.
pub(super) struct Evidence {
    /// The shortest of their steps.
    pub step: f64,
    /// Whether both sides left the branch at the point within a short step.
    pub is_narrow: bool,
    /// Whether both have left it at all.
    pub is_outside: bool,
    /// Whether the formula on the rungs divides by something that vanishes at the point.
    pub divides: bool,
    /// Whether the code divides by nearly nothing at the point itself.
    pub is_in_shadow: bool,
    pub is_one_branch: bool,
    /// Whether the branch at the point holds nowhere else.
    pub is_tie: bool,
    /// The largest slope in the column.
    pub steepest: f64,
}

/// The slope at the point, as found from beside it.
#[derive(Clone, Copy)]
struct Estimate<T> {
    slope: T,
    /// Its error, and what the rounding of the values could hide.
    doubt: f64,
    /// Whether it is too far from the dual number's for both to be right.
    disagrees: bool,
    /// Whether it would be even so, if the rounding hid all that it could.
    is_firm: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open,
    /// There is nothing to learn until another branch is taken.
    Idle,
    Settled,
}

pub(super) struct Entry<T> {
    /// The dual number's slope.
    slope: T,
    /// The same, with a singular function of something that does not move taken as a constant.
    spared: T,
    rounding: f64,
    status: Status,
    best: Option<Estimate<T>>,
    /// Whether the slope was seen to be wrong, by less than would tell the right one.
    is_doubted: bool,
    /// The misfit of a kink, a jump or a pole, times the step at which it was seen.
    feature: Option<f64>,
    /// The slopes on either side, at the shortest step.
    sides: Option<[T; 2]>,
    /// On the last rungs: how the values missed each other, how the slopes did, and the error.
    history: [[f64; 4]; 3],
}

impl<T: Real> Entry<T> {
    pub fn new(slope: T, spared: T, size: f64) -> Self {
        Self {
            slope,
            spared,
            rounding: 4.0 * T::PRECISION * size.abs().max(1.0),
            status: Status::Open,
            best: None,
            is_doubted: false,
            feature: None,
            sides: None,
            history: [[f64::NAN; 4]; 3],
        }
    }

    pub fn is_open(&self) -> bool {
        self.status == Status::Open
    }

    pub fn disagrees(&self) -> bool {
        self.best.is_some_and(|best| best.disagrees)
    }

    pub fn is_feature(&self) -> bool {
        self.feature.is_some()
    }

    pub fn is_settled(&self) -> bool {
        self.status == Status::Settled
    }

    /// Another branch was taken. The last one may have been a second short cut around the first.
    pub fn reopen(&mut self) {
        if !self.is_settled() {
            self.status = Status::Open;
            self.best = self.best.filter(|best| best.disagrees);
        }
    }

    /// The slope to use. `has_feature` tells whether any entry of the column is one.
    pub fn verdict(&self, is_short_cut: bool, has_feature: bool) -> T {
        let may_replace = is_short_cut || !self.slope.plain().is_finite();
        match self.best {
            Some(best) if may_replace && best.disagrees && (best.is_firm || !has_feature) => {
                best.slope
            }
            None if self.is_doubted && !has_feature => T::lit(f64::NAN),
            _ => self.slope,
        }
    }

    pub fn weigh(&mut self, [near, middle, far]: [Sample<T>; 3], evidence: &Evidence) {
        if !self.is_open() {
            return;
        }
        let (step, noise) = (evidence.step, 16.0 * T::PRECISION * evidence.steepest);
        if self.sides.is_none() {
            self.sides = Some(near.slopes);
            // The slopes tend to the spared one, as those of `v |v|` do. Those of `|v|` do not.
            let gap = |sample: Sample<T>, side: usize| (sample.slopes[side] - self.spared).plain();
            if (0..2).all(|side| gap(near, side).abs() <= 0.8 * gap(middle, side).abs() + noise) {
                self.slope = self.spared;
            }
        }

        let found = extrapolate(near.mean(), middle.mean());
        let (slope, claim) = (found.plain(), self.slope.plain());
        let secant = extrapolate(near.secant(step), middle.secant(step * RATIO));
        let (jump, blur) = (secant - slope, self.rounding / step);
        let kink = (RATIO * near.bend() - middle.bend()) / (RATIO - 1.0);
        let misfit = excess(jump, blur) + kink.abs();
        // A window across a guard's edge can fit itself, but not the next one too.
        let drift = (extrapolate(middle.mean(), far.mean()).plain() - slope).abs();
        let (error, doubt) = (misfit + drift, misfit + drift + blur);

        // Across a guard's edge there are kinks and jumps that say nothing of the function.
        let is_clear = evidence.is_one_branch || evidence.is_outside;
        let beyond = |value: f64, floor: f64| {
            if is_clear && value.abs() > floor { value } else { f64::NAN }
        };
        let news = [beyond(jump, blur + noise), beyond(kink, noise), beyond(error, noise)];
        for (history, new) in self.history.iter_mut().zip(news) {
            *history = [history[1], history[2], history[3], new];
        }
        let is_kink = is_steady(self.history[1], 0.95, 1.05);
        if is_kink || is_steady(self.history[0], 0.02, 0.85) {
            return self.find_feature(misfit * step, is_kink, evidence);
        }
        // Rounding can pass for a feature on a few rungs, but then it fades faster than a jump does.
        if self.feature.is_some_and(|feature| MARGIN * doubt * step > feature) {
            return;
        }

        let (gap, exact) = ((slope - claim).abs(), 4.0 * T::PRECISION.sqrt());
        let is_better = self.best.is_none_or(|best| doubt < best.doubt);
        if gap + misfit <= exact * claim.abs() + noise && claim.is_finite() {
            // In the shadow the slopes are wrong alike, so only the values can vouch for them.
            let is_vouched = !evidence.is_in_shadow || claim == 0.0 || MARGIN * blur <= claim.abs();
            if is_better && evidence.is_one_branch && is_vouched {
                (self.best, self.feature, self.is_doubted) = (None, None, false);
                self.status = Status::Idle;
            }
            return;
        }
        let (is_usable, disagrees) = match claim.is_finite() {
            true => (MARGIN * error <= gap.max(slope.abs()), gap > MARGIN * error + noise),
            false => (error <= 4.0 * exact * evidence.steepest, true),
        };
        // Beside a pole the dual number's slope is huge, and anything is far from it.
        let margin = if self.is_feature() { 10.0 * MARGIN } else { MARGIN };
        let is_precise = margin * error <= evidence.steepest;
        if is_usable && is_precise && is_better {
            self.feature = None;
            let is_firm = MARGIN * doubt <= if claim.is_finite() { gap } else { evidence.steepest };
            self.best = Some(Estimate { slope: found, doubt, disagrees, is_firm });
        }
        let size = slope.abs().max(claim.abs()).max(evidence.steepest / MARGIN);
        self.is_doubted |= evidence.is_narrow && gap > 4.0 * doubt && 4.0 * gap > size;
        self.stop_at_the_best(doubt, evidence);
    }

    /// Longer steps are no better once the function's curvature shows.
    fn stop_at_the_best(&mut self, doubt: f64, evidence: &Evidence) {
        // The error also grows on the way to a divisor's zero that is just beside the point.
        let is_curving = self.history[2].windows(2).all(|pair| pair[1] > 3.0 * pair[0])
            && evidence.step > shadow(T::PRECISION);
        let is_past = self.best.is_some_and(|best| {
            let size = (best.slope - self.slope).plain().abs().max(best.slope.plain().abs());
            let is_exact = best.doubt <= T::PRECISION.sqrt() * size;
            is_exact || MARGIN * best.doubt <= size && doubt > MARGIN * best.doubt
        });
        if is_curving || is_past {
            // Further out a bounded function looks flat, and another branch must not bring that up.
            let is_far = evidence.is_outside && evidence.step > FAR;
            let is_final = self.disagrees() || is_curving && is_far;
            self.status = if is_final { Status::Settled } else { Status::Idle };
        }
    }

    fn find_feature(&mut self, size: f64, is_kink: bool, evidence: &Evidence) {
        self.best = self.best.filter(|best| best.is_firm && self.slope.plain().is_finite());
        self.feature = Some(size);
        // It may be the formula's rounding, so the climb goes on.
        if evidence.divides || evidence.is_in_shadow {
            return;
        }
        self.status = Status::Settled;
        // The edge of a guard looks like a feature, until the other side is out too.
        if !evidence.is_outside {
            (self.status, self.feature) = (Status::Idle, None);
        }
        // Exactly on a kink, code may mix its sides, as `x.max(0) + 2 x.min(0)` does. It is given one.
        if is_kink
            && evidence.is_tie
            && let Some([ahead, behind]) = self.sides
        {
            let off = |side: T| (side - self.slope).plain().abs();
            let nearer = if off(behind) < off(ahead) { behind } else { ahead };
            if MARGIN * off(nearer) > (ahead - behind).plain().abs() && off(nearer).is_finite() {
                self.slope = nearer;
            }
        }
    }
}

impl<T: Real> Sample<T> {
    fn mean(&self) -> T {
        (self.slopes[0] + self.slopes[1]) * T::lit(0.5)
    }

    fn bend(&self) -> f64 {
        0.5 * (self.slopes[0] - self.slopes[1]).plain()
    }

    fn secant(&self, step: f64) -> f64 {
        (self.changes[0] - self.changes[1]) / (2.0 * step)
    }
}

/// Richardson's rule: the value at no step of something even in the step, from two rungs.
fn extrapolate<T: Real>(near: T, far: T) -> T {
    near + (near - far) * T::lit(1.0 / (RATIO * RATIO - 1.0))
}

/// How far a size is over an allowance. NaN stays NaN.
fn excess(value: f64, allowance: f64) -> f64 {
    if value.abs() <= allowance { 0.0 } else { value.abs() - allowance }
}

/// Whether each number is the last times one factor, within limits. Rounding is never so regular.
fn is_steady(history: [f64; 4], least: f64, most: f64) -> bool {
    let factor = history[3] / history[2];
    (least..=most).contains(&factor)
        && history.windows(2).all(|pair| (pair[1] / pair[0] / factor - 1.0).abs() < 0.05)
}
