//! Trying one law at every point.

use super::draws::{Draws, Sampling};
use super::report::{Failure, Law};
use super::shape::{Shape, largest, qualified};
use crate::error::Error;
use crate::manifold::{Dense, Manifold};

/// The error that a law is allowed, as a fraction of a coordinate's unit.
const TOLERANCE: f64 = 1e-9;
/// How far a point is shaken to round differently, as a fraction of its spread.
pub(super) const SHAKE: f64 = 1e-7;
const SHAKES: u64 = 8;

/// What one law came to at one point.
pub(super) enum Outcome {
    Holds,
    /// The law has no meaning here, as where `step` has no value.
    Undefined,
    /// The filter refuses the point, and says why.
    Refused(Error),
    Broken(Fault),
    /// Two sides differ by more than their own rounding. That of their terms may yet explain it.
    Differs(Vec<Gap>),
}

pub(super) struct Fault {
    pub entry: String,
    pub variable: Option<String>,
    pub error: f64,
    pub text: String,
    /// Whether a branch loses a derivative that the code beside it has.
    pub is_short_cut: bool,
}

pub(super) struct Gap {
    pub entry: String,
    pub index: usize,
    pub gap: f64,
    pub allowed: f64,
}

impl Outcome {
    /// A fault with no entry to blame.
    pub fn broken(text: impl Into<String>) -> Self {
        let (entry, text) = (String::new(), text.into());
        Self::Broken(Fault { entry, variable: None, error: f64::NAN, text, is_short_cut: false })
    }

    /// Whether two points are the same. `context` is the largest size that they were made from.
    pub fn same<M: Manifold<Scalar = f64>>(
        (owner, shape): (&str, &Shape),
        context: f64,
        [left, right]: [&M; 2],
    ) -> Self {
        let sizes = shape.sizes(right);
        Self::vanishes((owner, shape), context, &sizes, right.local(left).as_slice())
    }

    /// Whether a tangent is zero, to the rounding of coordinates with the given sizes.
    pub fn vanishes(
        (owner, shape): (&str, &Shape),
        context: f64,
        sizes: &[f64],
        gaps: &[f64],
    ) -> Self {
        let floor = 32.0 * f64::EPSILON * context.max(largest(sizes.iter().copied()));
        let allowed = |i: usize| TOLERANCE * shape.unit(i) + 1e3 * f64::EPSILON * sizes[i] + floor;
        Self::within(gaps, &allowed, &|index| qualified(owner, &shape.layout.name(index)))
    }

    pub fn within(
        gaps: &[f64],
        allowed: &dyn Fn(usize) -> f64,
        name: &dyn Fn(usize) -> String,
    ) -> Self {
        let wide = |&(index, gap): &(usize, &f64)| !gap.is_finite() || gap.abs() > allowed(index);
        let describe =
            |(index, &gap)| Gap { entry: name(index), index, gap, allowed: allowed(index) };
        let gaps: Vec<Gap> = gaps.iter().enumerate().filter(wide).map(describe).collect();
        if gaps.is_empty() { Self::Holds } else { Self::Differs(gaps) }
    }

    /// This outcome, unless it holds, and then the next.
    pub fn and(self, next: impl FnOnce() -> Self) -> Self {
        if matches!(self, Self::Holds) { next() } else { self }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Example,
    Hard,
    Random,
    /// Where a comparison in the model tips. Only short cuts are looked for there.
    Corner,
}

/// A numbered place at which laws are tried.
pub(super) struct Point<P> {
    pub number: usize,
    pub kind: Kind,
    pub label: String,
    pub at: P,
}

pub(super) struct Points<'a, P> {
    pub list: Vec<Point<P>>,
    seed: u64,
    shake: Shake<'a, P>,
    describe: fn(&P) -> String,
}

type Shake<'a, P> = Box<dyn Fn(&P, &mut Draws) -> P + 'a>;

/// A law's words, and its test.
pub(super) type Rule<'a, P> = (Text<'a>, &'a dyn Fn(&P) -> Outcome);

/// The words of a law.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub name: &'a str,
    pub statement: &'a str,
    /// What to do if it fails.
    pub advice: &'a str,
    /// What to do instead, if it holds at every random point.
    pub special_advice: Option<&'a str>,
}

impl<'a> Text<'a> {
    pub const fn new(name: &'a str, statement: &'a str, advice: &'a str) -> Self {
        Self { name, statement, advice, special_advice: None }
    }

    /// The words for a derivative that the library takes of the user's code.
    pub const fn derivative(name: &'a str, statement: &'a str) -> Self {
        let advice = "a derivative is lost when a value leaves the scalar `T`, as it does through \
                      `f64` and `T::lit`, or when a branch returns a constant";
        let special_advice = Some(
            "the derivative is wrong only at special values. If the model cannot meet them, say \
             so with `only_where`",
        );
        Self { name, statement, advice, special_advice }
    }
}

impl<'a, P> Points<'a, P> {
    pub fn new(
        sampling: &Sampling,
        places: Vec<(Kind, String, P)>,
        shake: impl Fn(&P, &mut Draws) -> P + 'a,
        describe: fn(&P) -> String,
    ) -> Self {
        let number = |(number, (kind, label, at))| Point { number, kind, label, at };
        let chosen = |point: &Point<P>| sampling.replay.is_none_or(|only| only == point.number);
        let list = places.into_iter().enumerate().map(number).filter(chosen).collect();
        Self { list, seed: sampling.seed, shake: Box::new(shake), describe }
    }

    /// Drops the points that cannot occur. The rest keep their numbers.
    pub fn only_where(mut self, can_occur: impl Fn(&P) -> bool) -> Self {
        self.list.retain(|point| can_occur(&point.at));
        self
    }

    pub fn try_law(&self, text: Text<'_>, law: &dyn Fn(&P) -> Outcome) -> Law {
        let mut tried = Law::new(text.name, text.statement);
        let (mut first, mut at_random) = (None, false);
        let is_derivative = text.special_advice.is_some();
        for point in self.list.iter().filter(|point| is_derivative || point.kind != Kind::Corner) {
            let fault = match law(&point.at) {
                Outcome::Undefined => continue,
                Outcome::Refused(error) if point.kind != Kind::Example => {
                    tried.refusals.push(format!("{}: {error}", point.label));
                    continue;
                }
                Outcome::Refused(error) => Some(Fault::refusal(&error)),
                Outcome::Holds => None,
                Outcome::Broken(fault) => Some(fault),
                Outcome::Differs(gaps) => beyond_rounding(gaps, &|shake| {
                    law(&(self.shake)(&point.at, &mut Draws::new(self.seed, !shake)))
                }),
            };
            tried.points += 1;
            if let Some(fault) = fault {
                tried.failed_points += 1;
                at_random |= point.kind == Kind::Random;
                first = first.or(Some((point, fault)));
            }
        }
        tried.failure = first.map(|(point, fault)| {
            let advice = match text.special_advice {
                Some(_) if fault.variable.is_none() => Fault::REFUSAL_ADVICE,
                Some(_) if fault.is_short_cut => Fault::SHORT_CUT_ADVICE,
                Some(special) if !at_random => special,
                _ => text.advice,
            };
            Failure {
                entry: fault.entry,
                variable: fault.variable,
                error: fault.error,
                point: Some(point.number),
                finding: fault.text,
                place: format!("{}\n{}", point.label, (self.describe)(&point.at)),
                advice: advice.to_owned(),
            }
        });
        tried
    }
}

impl Fault {
    const REFUSAL_ADVICE: &str = "give an example at which the model is smooth, such as one with no \
                                  zero vector under a `norm`";

    const SHORT_CUT_ADVICE: &str = "the code takes a short cut here that loses the derivative. \
        The filter recovers it, slowly, and the exporter refuses it. In place of nalgebra's \
        rotations use `SO3::exp`, `log`, `SO3::between` and `interpolate`; in place of a guard use \
        `sinc` or `SE2::exp`, or keep the first-order term inside it. Write a narrow dead band as \
        `x - x.clamp(-width, width)`";

    fn refusal(error: &Error) -> Self {
        let text = format!("the filter refuses the example: {error}");
        Self { entry: String::new(), variable: None, error: f64::NAN, text, is_short_cut: false }
    }
}

/// The worst gap that is not rounding. Shaking the point changes a rounding error altogether, and
/// a true error hardly at all.
fn beyond_rounding(gaps: Vec<Gap>, shaken: &dyn Fn(u64) -> Outcome) -> Option<Fault> {
    let others = (0..SHAKES).filter_map(|shake| match shaken(shake) {
        Outcome::Holds => Some(Vec::new()),
        Outcome::Differs(gaps) => Some(gaps),
        _ => None,
    });
    let others: Vec<Vec<Gap>> = others.collect();
    let is_real = |gap: &Gap| {
        let again = |other: &Vec<Gap>| {
            other.iter().find(|same| same.index == gap.index).map_or(0.0, |same| same.gap)
        };
        let values = || others.iter().map(again).filter(|value| value.is_finite());
        let first = values().next().unwrap_or(0.0);
        let scatter = largest(values().map(|value| value - first));
        !gap.gap.is_finite() || gap.gap.abs() > 10.0 * gap.allowed + 30.0 * scatter
    };
    let excess = |gap: &Gap| (gap.gap / gap.allowed).abs();
    let worst = gaps.into_iter().filter(is_real).max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
    let text = match worst.gap.is_finite() {
        true => format!("the two sides differ by {:.3e} in `{}`", worst.gap.abs(), worst.entry),
        false => format!("`{}` is not finite", worst.entry),
    };
    Some(Fault {
        entry: worst.entry,
        variable: None,
        error: worst.gap.abs(),
        text,
        is_short_cut: false,
    })
}
