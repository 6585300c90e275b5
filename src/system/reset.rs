//! The reset: moving the estimate by a correction, and the covariance with it.

use super::EquivariantSystem;
use crate::group::LieGroup;
use crate::manifold::{
    Blocks, Dense, Differential, Tangent, WIDTH, constant, differentiate, rebuild,
};
use crate::scalar::{Dual, Lanes, Real};

/// How the covariance follows the estimate after an update: `Σ⁺ = Γ Σ◇ Γᵀ`.
///
/// A filter starts with its model's choice, which is `Transport` unless the struct says otherwise
/// with `#[eqf(reset = none)]` or `#[eqf(reset = exact)]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Reset {
    /// Parallel transport: `Γ = Ad(exp(Δ/2))`, projected along the stabiliser.
    #[default]
    Transport,
    /// The derivative of the change of chart, `Θ(φ(exp(−Δ), Θ⁻¹(ε)))`, at `ε = μ`.
    Exact,
    /// `Γ = I`. It keeps an unobservable direction where it is, which SLAM needs to stay consistent.
    None,
}

/// The first choice that was made: a state's own, or else that of a state nested in it.
pub const fn first_reset(choices: &[Option<Reset>]) -> Option<Reset> {
    match choices {
        [] => None,
        [None, rest @ ..] => first_reset(rest),
        [choice, ..] => *choice,
    }
}

/// The choice, or the reset of a model that made none.
pub const fn reset_or_usual(choice: Option<Reset>) -> Reset {
    if let Some(reset) = choice { reset } else { Reset::Transport }
}

/// Returns `Θ⁻¹(μ)` about `estimate`, and writes `Γ` as [`apply_correction`] does.
#[inline]
pub(crate) fn correct<S: EquivariantSystem>(
    estimate: &S,
    mean: &Tangent<S>,
    reset: Reset,
    matrix: &mut [S::Scalar],
) -> S {
    apply_correction(estimate, &estimate.horizontal_lift(mean), reset, matrix)
}

/// Returns `estimate` moved by `exp(Δ)`. Writes `Γ`, followed by the move of the origin to that state.
#[hot]
pub(crate) fn apply_correction<S: EquivariantSystem>(
    estimate: &S,
    correction: &Tangent<S::Group>,
    reset: Reset,
    matrix: &mut [S::Scalar],
) -> S {
    if !S::HAS_TRANSPORT || reset == Reset::Exact {
        // Copies in and out, so that the closed form below can keep both in registers.
        return rebuild(
            &differentiate_reset(estimate, &{ *correction }, reset, false, matrix),
            |x| x,
        );
    }
    // The error is kept between two moves: equal halves, or nothing and then all of `Δ`.
    let in_halves = reset == Reset::Transport;
    let last = S::Group::exp(&(*correction * Real::lit(if in_halves { 0.5 } else { 1.0 })));
    let shifted = estimate.act(&last);
    let (middle, corrected) =
        if in_halves { (shifted, shifted.act(&last)) } else { (*estimate, shifted) };
    S::transport(
        [estimate, &middle, &shifted, &corrected],
        [&last, &last.inverse()],
        &mut Blocks::new(matrix, S::DIM),
    );
    corrected
}

/// Returns `exp(Δ)` and writes `Γ`, for an origin that stays where it is.
pub(crate) fn reset_at_origin<S: EquivariantSystem>(
    origin: &S,
    correction: &Tangent<S::Group>,
    reset: Reset,
    matrix: &mut [S::Scalar],
) -> S::Group {
    differentiate_reset(origin, correction, reset, true, matrix);
    S::Group::exp(correction)
}

/// Each reset says which state an error `ε` about the mean stands for. `Γ` is the derivative of
/// that state, taken back to the origin if the origin stays.
#[inline(never)]
fn differentiate_reset<S: EquivariantSystem>(
    origin: &S,
    correction: &Tangent<S::Group>,
    reset: Reset,
    origin_stays: bool,
    matrix: &mut [S::Scalar],
) -> S {
    let at: S::SystemWith<_> = constant::<S, WIDTH>(origin).into();
    let correction: Tangent<<S::Group as LieGroup>::GroupWith<_>> =
        Dense::from_fn(|i, _| Dual::constant(correction[i]));
    let whole: <S::Group as LieGroup>::GroupWith<_> = exp(&correction);
    let half = exp(&(correction * Real::lit(0.5)));
    let state_of = |near: &Differential<S>| {
        let mut error: Tangent<Differential<S>> = Dense::zeros();
        let mut keep = |i: usize, slopes: Lanes<_, WIDTH>| error[i].slopes = slopes;
        origin.slopes(near, 0, &mut keep);
        let error = at.horizontal_lift(&error);
        let element = match reset {
            Reset::Transport => compose(compose(half, exp(&error)), half),
            Reset::Exact => exp(&(correction + error)),
            Reset::None => compose(exp(&error), whole),
        };
        at.act(&if origin_stays { compose(element, whole.inverse()) } else { element }).into()
    };
    differentiate(origin, state_of, origin_stays.then_some(origin), matrix)
}

// Every model compiles the general reset and few run it, so it shares one copy of each operation.
#[inline(never)]
fn exp<G: LieGroup>(tangent: &Tangent<G>) -> G {
    G::exp(tangent)
}

#[inline(never)]
fn compose<G: LieGroup>(left: G, right: G) -> G {
    left * right
}
