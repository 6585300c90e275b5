//! The Jacobian of `step`, in tangent coordinates.

use super::{Dynamics, EquivariantSystem, InputOf};
use crate::manifold::{Manifold, WIDTH, fill_columns, mend, spread_in};
use crate::scalar::watch::{Seen, watched};
use crate::scalar::{Dual, Scalar};

/// Returns `F(ξ, u)` and writes `[A B]`, which is right also where `step` takes a short cut.
///
/// `spread` gives the standard deviation of each coordinate of the state, and `input_noise` is the
/// input's variances or covariance, or empty if unknown. They are read only near a branch.
#[hot]
pub(crate) fn linearise_step<S: EquivariantSystem>(
    (state, input, dt): (&S, &InputOf<S>, S::Scalar),
    (spread, input_noise): (impl Fn(usize) -> f64, &[S::Scalar]),
    matrix: &mut [S::Scalar],
) -> S {
    let (next, seen) = watched(
        S::Scalar::PRECISION,
        #[inline(always)]
        || state.linearise(input, dt, matrix),
    );
    if seen.any(Seen::SUSPECT) {
        let spread = |i: usize| match i.checked_sub(S::DIM) {
            None => spread(i),
            Some(input) => spread_in(input_noise, InputOf::<S>::DIM, input),
        };
        let linearise = |x: &S, u: &InputOf<S>, matrix: &mut _| x.linearise(u, dt, matrix);
        mend(&linearise, (state, input, &{ next }), &spread, matrix);
    }
    next
}

/// The same, as the dual numbers alone give it.
#[hot]
pub(super) fn linearise<S: EquivariantSystem>(
    state: &S,
    input: &InputOf<S>,
    dt: S::Scalar,
    matrix: &mut [S::Scalar],
) -> S {
    if const { !S::Scalar::IS_FLOAT } {
        return linearise_by::<S, WIDTH>(state, input, dt, matrix);
    }
    // A debug build inlines too little to gain from wider registers, so it compiles one instance.
    if const { cfg!(debug_assertions) && is_large::<S>() } {
        return linearise_by::<S, 8>(state, input, dt, matrix);
    }
    #[cfg(target_arch = "x86_64")]
    if const { is_large::<S>() }
        && let Some(simd) = pulp::x86::V3::try_new()
    {
        // Another width makes this another instance of `step`. With one caller it is inlined, and
        // so gains the wider registers.
        return simd.vectorize(
            #[inline(always)]
            || linearise_by::<S, 8>(state, input, dt, matrix),
        );
    }
    // Each pass repeats the values, so a small system should take few.
    linearise_by::<S, 6>(state, input, dt, matrix)
}

const fn is_large<S: EquivariantSystem>() -> bool {
    S::DIM + InputOf::<S>::DIM > 9
}

#[hot]
fn linearise_by<S: EquivariantSystem, const W: usize>(
    state: &S,
    input: &InputOf<S>,
    dt: S::Scalar,
    matrix: &mut [S::Scalar],
) -> S {
    // Copies, which the compiler knows to be the same in every pass.
    let (state, input) = (*state, *input);
    let step = |first: isize| {
        let state: S::SystemWith<_> = state.seeded::<W>(first).into();
        state.step(&input.seeded::<W>(first - S::DIM as isize), Dual::constant(dt)).into()
    };
    fill_columns::<S, W>(S::DIM + InputOf::<S>::DIM, step, None, matrix)
}
