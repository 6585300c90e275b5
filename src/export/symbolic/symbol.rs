//! The symbolic scalar, and the rules by which it folds.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Arithmetic, Fault, Id, Node};
use crate::scalar::{Binary, Condition, Elementary, Real, Scalar, Unary, impl_real_field};

/// The scalar that records what is done to it. An [`Exporter`](crate::export::Exporter) runs
/// `step` and the sensors on it.
///
/// Constants fold, a product with zero is exactly zero, and equal expressions are recorded once.
/// A symbol has no value until the exported code runs, so comparing one ends the export with
/// [`Error::Branch`](crate::export::Error::Branch): use [`select`](crate::select).
#[derive(Clone, Copy, Debug)]
pub struct Symbol(pub(crate) Id);

impl Symbol {
    /// The value, if it is known now.
    pub(crate) fn constant(self) -> Option<f64> {
        self.0.value()
    }

    pub(crate) fn is(self, value: f64) -> bool {
        self.constant() == Some(value)
    }

    /// `x`, if this is `−x`. Signs move outwards, so that `x y` and `−x y` share a product.
    fn negated(self) -> Option<Self> {
        match self.0.node() {
            Node::Neg(inner) => Some(Self(inner)),
            _ => self.constant().filter(|&value| value < 0.0).map(|value| Self::lit(-value)),
        }
    }

    /// The constant factor and the rest. Formulas gather such factors, so that they cancel; code
    /// keeps the roundings that the library makes.
    fn factored(self) -> (f64, Self) {
        let parts = match self.0.node() {
            Node::Mul(factor, rest) => factor.value().map(|factor| (factor, Self(rest))),
            Node::Div(factor, below) if !Self(factor).is(1.0) => {
                factor.value().map(|factor| (factor, 1.0 / Self(below)))
            }
            _ => None,
        };
        parts.unwrap_or((1.0, self))
    }

    /// `join` of two expressions with their common constant factor outside, if this is a formula.
    fn gathered(self, other: Self, join: fn(Self, Self) -> Self) -> Option<Self> {
        let ((a, left), (b, right)) = is_exact().then(|| (self.factored(), other.factored()))?;
        (a == b && a != 1.0).then(|| a * join(left, right))
    }

    fn fold(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Option<Self> {
        Some(Self::lit(operation(self.constant()?, other.constant()?)))
    }

    /// The operation of `node`, on other operands.
    pub(super) fn redo(node: Node, operand: impl Fn(Id) -> Self) -> Self {
        match node {
            Node::Constant(bits) => Self::lit(f64::from_bits(bits)),
            Node::Variable(_) => Self::record(node),
            Node::Neg(a) => -operand(a),
            Node::Add(a, b) => operand(a) + operand(b),
            Node::Sub(a, b) => operand(a) - operand(b),
            Node::Mul(a, b) => operand(a) * operand(b),
            Node::Div(a, b) => operand(a) / operand(b),
            Node::Unary(function, a) => operand(a).unary(function),
            Node::Binary(function, a, b) => operand(a).binary(function, operand(b)),
            Node::Stumpff(order, a) => operand(a).stumpff(order),
            Node::Select(operands) => {
                let [lower, upper, if_true, if_false] = operands.map(operand);
                lower.less_than(upper).choose(if_true, if_false)
            }
        }
    }
}

fn is_exact() -> bool {
    Arithmetic::current().rounding == 0.0
}

impl Real for Symbol {
    #[inline]
    fn lit(value: f64) -> Self {
        Self(Id::constant(value))
    }
}

impl Scalar for Symbol {
    const PRECISION: f64 = f64::EPSILON;

    fn rounding() -> Self {
        Self::lit(Arithmetic::current().rounding)
    }

    fn plain(self) -> f64 {
        self.constant().unwrap_or_else(|| Fault::Conversion(self.0).raise())
    }

    fn known(self) -> Option<f64> {
        self.constant()
    }

    fn decide(Condition { lower, upper }: Condition<Self>) -> Option<bool> {
        match (lower.constant(), upper.constant()) {
            (Some(lower), Some(upper)) => Some(lower < upper),
            (None, Some(upper)) if upper <= 0.0 && lower.0.is_never_negative() => Some(false),
            // In code this is a test for NaN, which formulas know nothing of.
            (Some(lower), None) if lower < 0.0 && upper.0.is_never_negative() && is_exact() => {
                Some(true)
            }
            _ => (lower.0 == upper.0).then_some(false),
        }
    }

    fn choose(condition: Condition<Self>, if_true: Self, if_false: Self) -> Self {
        let Condition { lower, upper } = condition;
        match condition.decide() {
            Some(true) => if_true,
            None if if_true.0 != if_false.0 => {
                Self::record(Node::Select([lower.0, upper.0, if_true.0, if_false.0]))
            }
            _ => if_false,
        }
    }

    fn stumpff(self, order: usize) -> Self {
        match self.constant() {
            Some(value) => Self::lit(value.stumpff(order)),
            None => Self::record(Node::Stumpff(order, self.0)),
        }
    }

    fn drift_correction(self) -> Option<Self> {
        Arithmetic::current().corrects_drift.then(|| 1.5 - 0.5 * self)
    }
}

impl Elementary for Symbol {
    fn unary(self, function: Unary) -> Self {
        match self.constant() {
            Some(value) => Self::lit(function.of(value)),
            None => Self::record(Node::Unary(function, self.0)),
        }
    }

    fn binary(self, function: Binary, other: Self) -> Self {
        self.fold(other, |a, b| function.of(a, b))
            .unwrap_or_else(|| Self::record(Node::Binary(function, self.0, other.0)))
    }

    fn vanishes(&self) -> bool {
        *self == Self::lit(0.0)
    }

    fn largest() -> Option<Self> {
        let is_single = Arithmetic::current().rounding > f64::EPSILON;
        Some(Self::lit(if is_single { f32::MAX.into() } else { f64::MAX }))
    }

    fn all_finite(&self) -> bool {
        match self.constant() {
            Some(value) => value.is_finite(),
            None => Fault::Comparison(self.0, Self::lit(f64::INFINITY).0).raise(),
        }
    }
}

impl Neg for Symbol {
    type Output = Self;

    fn neg(self) -> Self {
        let folded = self.constant().map(|value| Self::lit(-value));
        folded.or_else(|| self.negated()).unwrap_or_else(|| Self::record(Node::Neg(self.0)))
    }
}

impl Add for Symbol {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if let Some(sum) = self.fold(other, f64::add) {
            return sum;
        }
        match (self.negated(), other.negated()) {
            _ if self.is(0.0) => other,
            _ if other.is(0.0) => self,
            (Some(a), Some(b)) => -(a + b),
            (Some(a), None) => other - a,
            (None, Some(b)) => self - b,
            _ if self.0 == other.0 => Self::lit(2.0) * self,
            _ => self
                .gathered(other, Self::add)
                .unwrap_or_else(|| Self::record(Node::Add(self.0, other.0))),
        }
    }
}

impl Sub for Symbol {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        if let Some(difference) = self.fold(other, f64::sub) {
            return difference;
        }
        if self.0 == other.0 {
            return Self::lit(0.0);
        }
        if self.is(0.0) || other.is(0.0) || self.negated().or(other.negated()).is_some() {
            return self + -other;
        }
        self.gathered(other, Self::sub)
            .or_else(|| Self::recorded(Node::Sub(other.0, self.0)).map(Neg::neg))
            .unwrap_or_else(|| Self::record(Node::Sub(self.0, other.0)))
    }
}

impl Mul for Symbol {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if let Some(product) = self.fold(other, f64::mul) {
            return product;
        }
        if let Some(a) = self.negated() {
            return -(a * other);
        }
        if let Some(b) = other.negated() {
            return -(self * b);
        }
        match (self.constant(), other.0.node()) {
            (_, Node::Constant(_)) => other.mul(self),
            (Some(0.0), _) => self,
            (Some(1.0), _) => other,
            (Some(_), Node::Mul(factor, rest)) if factor.value().is_some() => {
                (self * Self(factor)) * Self(rest)
            }
            (None, _) if is_exact() => {
                let ((a, left), (b, right)) = (self.factored(), other.factored());
                (a * b) * Self::record(Node::Mul(left.0, right.0))
            }
            _ => Self::record(Node::Mul(self.0, other.0)),
        }
    }
}

impl Div for Symbol {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if let Some(quotient) = self.fold(other, f64::div) {
            return quotient;
        }
        match (self.negated(), other.negated()) {
            _ if self.is(0.0) || other.is(1.0) => self,
            (Some(a), _) => -(a / other),
            (_, Some(b)) => -(self / b),
            _ => Self::record(Node::Div(self.0, other.0)),
        }
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.constant(), other.constant()) {
            (Some(a), Some(b)) => a.partial_cmp(&b),
            _ => Fault::Comparison(self.0, other.0).raise(),
        }
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.constant() {
            Some(value) => fmt::Display::fmt(&value, f),
            None => f.pad("(symbol)"),
        }
    }
}

impl_real_field!([] Symbol);
