//! The paper's summary: predict, update and reset.
//!
//! Every kind of filter runs these, and the exporter runs them on symbols. `Σ` is whatever holds
//! the covariance. They leave it pending, for the caller to commit with the new estimate.

#![allow(non_snake_case)]

use super::UpdateOptions;
use super::innovation::{Innovation, Verdict, choose_each, exceeds};
use super::roles::{Holder, Measurement, System};
use crate::scalar::Real;

/// `X̂⁺ = X̂ Λ(ξ̂, u)` and `Σ⁺ = A Σ Aᵀ + B Q Bᵀ + W dt + P`, where `W` is the random walk. Sigma
/// points add the spread `Ω` that `A` and `B` do not explain.
#[hot]
pub(crate) fn predict<H: Holder, X: System<H>>(
    Σ: &mut H,
    system: &mut X,
    (u, dt): (&X::Input, H::Scalar),
    (Q, W, P): (&H::Noise, Option<&H::Noise>, Option<&H::Noise>),
) -> Result<X::Estimate, X::Error> {
    let (predicted, A, B) = system.step(Σ, u, dt)?;
    Σ.propagate::<X::Inputs>(A, B, Q);
    if let Some(Ω) = system.remainder(&predicted) {
        Σ.add(Ω, Real::lit(1.0));
    }
    if let Some(W) = W {
        Σ.add(system.in_error_coordinates(W, &predicted), dt);
    }
    if let Some(P) = P {
        Σ.add(P, Real::lit(1.0));
    }
    Ok(predicted)
}

/// What a measurement says of the error: the mean `μ`, and the `K`, `C` and `R` that give `Σ◇`.
pub(crate) struct Fusion<H: Holder, Y: Measurement<H>> {
    pub μ: H::Mean,
    pub K: H::Gain<Y::Size>,
    pub C: H::Output<Y::Size>,
    pub R: Y::Square,
}

/// A rejected measurement has no fusion.
type Weighed<H, Y> = (Verdict<H, Y>, Option<Fusion<H, Y>>);

/// `r = y ⊟ ŷ`, `S = C Σ Cᵀ + R`, `K = Σ Cᵀ S⁻¹` and `μ = K r`.
#[hot]
pub(crate) fn update<H: Holder, Y: Measurement<H>>(
    Σ: &H,
    y: &mut Y,
    options: &UpdateOptions,
) -> Result<Weighed<H, Y>, Y::Error> {
    let (mut r, mut C, mut R) = y.linearise(Σ)?;
    let mut S = Innovation::new(Σ, y, &C, &R)?;
    let mut verdict = Verdict::new(&r, &S);

    if const { Y::TAKES_OPTIONS } {
        verdict.weight = options.weight(verdict.nis);
        S.divide_by(verdict.weight, &mut R);
        if !y.admits(&verdict, &R) {
            return Ok((verdict, None));
        }
        if options.equivariant_output {
            C = y.equivariant_output_matrix(Σ)?;
            S = Innovation::new(Σ, y, &C, &R)?;
        }
    }

    let mut K = S.gain(Σ);
    let mut μ = Σ.mean(&K, &r);

    // Gauss–Newton. Symbols cannot stop early, so once settled they keep their `r` and `C`.
    if const { Y::TAKES_OPTIONS }
        && let Some((limit, tolerance)) = options.iteration
    {
        let mut moving = exceeds(Σ, μ.iter().copied(), tolerance);
        while verdict.iterations < limit && moving.decide() != Some(false) {
            let (next_r, next_C) = y.relinearise(Σ, &μ)?;
            choose_each(moving, &next_r, &mut r);
            choose_each(moving, &next_C, &mut C);
            K = Innovation::new(Σ, y, &C, &R)?.gain(Σ);
            let before = std::mem::replace(&mut μ, Σ.mean(&K, &r));
            moving = exceeds(Σ, μ.iter().zip(before.iter()).map(|(&a, &b)| a - b), tolerance);
            verdict.iterations += 1;
        }
        verdict.converged = moving.decide() == Some(false);
    }
    Ok((verdict, Some(Fusion { μ, K, C, R })))
}

/// `X̂⁺ = exp(Δ) X̂` and `Σ⁺ = Γ Σ◇ Γᵀ`, where `Σ◇ = (I − K C) Σ (I − K C)ᵀ + K R Kᵀ`.
#[hot]
pub(crate) fn reset<H: Holder, X: System<H>>(
    Σ: &mut H,
    system: &mut X,
    Fusion { μ, K, C, R }: &Fusion<H, impl Measurement<H>>,
) -> Result<X::Estimate, X::Error> {
    let Δ = system.horizontal_lift(μ);
    let (corrected, Γ) = system.correct(&Δ)?;
    Σ.fuse(K, C, R, Γ);
    Ok(corrected)
}
