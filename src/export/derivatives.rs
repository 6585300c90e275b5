//! Exported code has the derivative of the branch that it takes, and cannot look beside a point as
//! the library does. So a model that takes a short cut is refused, and plain angles are found here.

use super::error::Error;
use super::model::Shape;
use super::symbolic::{Id, Node, Symbol};
use crate::manifold::{Constraint, Dense, Manifold, Site, scalars, whole_turn};
use crate::scalar::{Binary, Real, Scalar, Unary};

/// The time step at which `step` is tried.
pub(super) const TRIAL_STEP: f64 = 0.25;

/// The stored scalars of a value that is all zeros and identities.
pub(super) fn neutral(shape: &Shape) -> Vec<Symbol> {
    let mut scalars = vec![Symbol::lit(0.0); shape.scalars.len()];
    for (constraint, range) in &shape.constraints {
        let one = if *constraint == Constraint::Direction { range.end - 1 } else { range.start };
        scalars[one] = Symbol::lit(1.0);
    }
    scalars
}

/// A value near this one, with nothing special about it.
pub(super) fn ordinary<M: Manifold>(value: &M) -> M {
    let offset = |i: usize| 0.3 + 0.6 * ((i + M::DIM) as f64 * 0.618_034).fract();
    value.retract(&Dense::from_fn(|i, _| Real::lit(offset(i))))
}

/// Refuses a function that loses a derivative: at the given point, or at a corner of any of its
/// comparisons. Symbols that are constants serve as numbers.
pub(super) fn refuse_short_cuts<X, U, Y>(
    place: &str,
    site: &Site<'_, X, U, Y>,
    (x, u): (X, U),
) -> Result<(), Error>
where
    X: Manifold<Scalar = Symbol>,
    U: Manifold<Scalar = Symbol>,
    Y: Manifold<Scalar = Symbol>,
{
    // A lost derivative may be zero anyway at a guess of zeros, as a turn's is at no speed.
    let corners = site.corners(&ordinary(&x), &ordinary(&u));
    for (x, u) in [(x, u)].into_iter().chain(corners) {
        let Some(lost) = site.lost(&x, &u).into_iter().next() else { continue };
        let variable = match lost.column.checked_sub(X::DIM) {
            None => X::LAYOUT.name(lost.column),
            Some(input) => format!("input {}", U::LAYOUT.name(input)).trim_end().to_owned(),
        };
        let entry = Some(Y::LAYOUT.name(lost.row)).filter(|name| !name.is_empty());
        let numbers = scalars(&x).into_iter().chain(scalars(&u));
        let numbers: Vec<_> = numbers.map(|number| format!("{:.3}", number.plain())).collect();
        let finding = format!(
            "is {:.4e} and should be {:.4e}, where the arguments hold [{}]",
            lost.found,
            lost.truth,
            numbers.join(", ")
        );
        let (place, entry) = (place.to_owned(), entry.unwrap_or_else(|| "output".to_owned()));
        return Err(Error::ShortCut { place, entry, variable, finding });
    }
    Ok(())
}

/// Takes the whole turns out of each residual that is the difference of two plain angles.
/// `output` is how the sensor works out each stored scalar.
pub(super) fn the_short_way(
    residual: &mut [Symbol],
    output: &[Symbol],
    [from, to]: [&[Symbol]; 2],
) {
    for ((output, &from), &to) in output.iter().zip(from).zip(to) {
        let Some(turn) = period(output.0, 1.0, 10) else { continue };
        for entry in residual.iter_mut().filter(|entry| entry.0 == (to - from).0) {
            *entry -= nalgebra::ComplexField::round(*entry / turn) * turn;
        }
    }
}

/// The whole turn by which `scale` times an expression can jump, if it is an angle.
fn period(id: Id, scale: f64, depth: usize) -> Option<f64> {
    let below = |id, scale| period(id, scale, depth.checked_sub(1)?);
    let constant = |id| Symbol(id).constant();
    let shift = |id: Id| match id.node() {
        Node::Add(a, b) | Node::Sub(a, b) => whole_turn(scale * constant(a).or(constant(b))?),
        _ => None,
    };
    match id.node() {
        Node::Binary(Binary::Atan2, ..) => whole_turn(scale * std::f64::consts::TAU),
        Node::Binary(Binary::Rem, _, divisor) => whole_turn(scale * constant(divisor)?),
        Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc, _) => {
            whole_turn(scale)
        }
        Node::Neg(a) => below(a, scale),
        Node::Add(a, b) | Node::Sub(a, b) => below(a, scale).or_else(|| below(b, scale)),
        Node::Mul(factor, a) => below(a, scale * constant(factor)?),
        Node::Div(a, divisor) => below(a, scale / constant(divisor)?),
        Node::Select([_, _, a, b]) => {
            [a, b].into_iter().find_map(|side| shift(side).or_else(|| below(side, scale)))
        }
        _ => None,
    }
}
