//! The innovation covariance `S`, and what it says of a residual.

use super::ldl;
use super::outliers::weaken;
use super::roles::{Holder, Measurement};
use crate::manifold::Size;
use crate::scalar::{Condition, Real};

/// `S = C Σ Cᵀ + R`.
pub(super) struct Innovation<H: Holder, Y: Measurement<H>> {
    covariance: Y::Square,
    factors: Y::Square,
    /// `Σ Cᵀ`.
    cross: H::Gain<Y::Size>,
}

impl<T: Real, H: Holder<Scalar = T>, Y: Measurement<H>> Innovation<H, Y> {
    #[hot]
    pub fn new(
        sigma: &H,
        measurement: &mut Y,
        output_matrix: &H::Output<Y::Size>,
        noise: &Y::Square,
    ) -> Result<Self, Y::Error> {
        let (size, mut covariance) = (Self::size(noise), noise.clone());
        let mut cross = sigma.project(output_matrix, &mut covariance);
        for column in 0..size {
            for row in column..size {
                covariance[column * size + row] += noise[column * size + row];
                covariance[row * size + column] = covariance[column * size + row];
            }
        }
        let mut factors = covariance.clone();
        let factored = sigma.factor(&mut cross, noise, &mut factors);
        measurement.require_inverse(output_matrix, &covariance, factored.map(|()| &factors))?;
        Ok(Self { covariance, factors, cross })
    }

    /// The compiler does not fold `isqrt`, and loops unroll only for a size that it knows.
    #[hot]
    fn size(noise: &[T]) -> usize {
        if Y::Size::N > 0 { Y::Size::N } else { noise.len().isqrt() }
    }

    /// Adds to the noise until `S` has become `S / weight`.
    #[hot]
    pub fn divide_by(&mut self, weight: T, noise: &mut [T]) {
        let size = Self::size(noise);
        weaken(noise, &self.covariance, weight);
        self.factors.iter_mut().step_by(size + 1).for_each(|inverse| *inverse *= weight);
    }

    /// `K = Σ Cᵀ S⁻¹`.
    #[hot]
    pub fn gain(mut self, sigma: &H) -> H::Gain<Y::Size> {
        sigma.divide(&mut self.cross, &self.factors);
        self.cross
    }
}

/// What became of a measurement. The fields are those of [`Update`](crate::Update).
pub(crate) struct Verdict<H: Holder, Y: Measurement<H>> {
    pub residual: Y::Vector,
    pub covariance: Y::Square,
    /// The inverse of each pivot of `S`, whose product is that of its determinant.
    pub inverse_pivots: Y::Vector,
    pub nis: H::Scalar,
    pub weight: H::Scalar,
    pub iterations: u32,
    pub converged: bool,
}

impl<T: Real, H: Holder<Scalar = T>, Y: Measurement<H>> Verdict<H, Y> {
    #[hot]
    pub(super) fn new(residual: &Y::Vector, innovation: &Innovation<H, Y>) -> Self {
        let nis = ldl::weighted_square(residual.len(), &innovation.factors, &mut residual.clone());
        let mut inverse_pivots = residual.clone();
        for (i, inverse) in inverse_pivots.iter_mut().enumerate() {
            *inverse = innovation.factors[i * (residual.len() + 1)];
        }
        // A residual so large that it overflows is an outlier like any other.
        let infinity = T::lit(f64::INFINITY);
        Self {
            residual: residual.clone(),
            covariance: innovation.covariance.clone(),
            inverse_pivots,
            nis: nis.less_than(infinity).choose(nis, infinity),
            weight: T::one(),
            iterations: 1,
            converged: true,
        }
    }
}

/// Whether any coordinate of a change is more than `tolerance` standard deviations.
pub(super) fn exceeds<T: Real>(
    sigma: &impl Holder<Scalar = T>,
    change: impl Iterator<Item = T>,
    tolerance: f64,
) -> Condition<T> {
    let any = change.enumerate().fold(T::zero(), |any, (i, entry)| {
        (sigma.variance(i).sqrt() * T::lit(tolerance)).less_than(entry.abs()).choose(T::one(), any)
    });
    T::zero().less_than(any)
}

/// Replaces `old` with `new` where the condition holds.
pub(super) fn choose_each<T: Real>(condition: Condition<T>, new: &[T], old: &mut [T]) {
    old.iter_mut().zip(new).for_each(|(old, &new)| *old = condition.choose(new, *old));
}
