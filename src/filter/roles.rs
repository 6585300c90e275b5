//! What the equations ask of the covariance, the system and a measurement.
//!
//! Matrices are column-major. A size such as `P` lets a filter of fixed size keep them on the
//! stack. A filter whose sizes are known only at run time ignores it.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::innovation::Verdict;
use super::ldl;
use crate::manifold::{Dense, Size};
use crate::scalar::{Real, Scalar};

/// What holds the covariance `Σ`. It builds the next one aside, until its owner commits it.
pub(crate) trait Holder: Sized {
    type Scalar: Real;
    /// A linear map into the error: `A`, `B` or `Γ`.
    type Map: ?Sized;
    /// A covariance that a prediction adds.
    type Noise: ?Sized;
    /// `C`, for `P` outputs.
    type Output<P: Size>: Entries<Self::Scalar>;
    /// `Σ Cᵀ`, and then `K`.
    type Gain<P: Size>;
    /// `μ`.
    type Mean: Entries<Self::Scalar>;

    /// An entry of the diagonal.
    fn variance(&self, coordinate: usize) -> Self::Scalar;

    /// Starts the next covariance as `A Σ Aᵀ + B Q Bᵀ`, for `M` inputs.
    fn propagate<M: Size>(&mut self, a: &Self::Map, b: &Self::Map, q: &Self::Noise);

    /// Adds `scale × noise` to the next covariance.
    fn add(&mut self, noise: &Self::Noise, scale: Self::Scalar);

    /// Returns `Σ Cᵀ`, and writes at least the lower triangle of `C Σ Cᵀ`.
    fn project<P: Size>(&self, c: &Self::Output<P>, spread: &mut [Self::Scalar]) -> Self::Gain<P>;

    /// Turns `S` into its factors, as `ldl::factor` does. A holder that can find them more
    /// accurately from `R` and what `project` returned does so.
    #[hot]
    fn factor<P: Size>(
        &self,
        _cross: &mut Self::Gain<P>,
        r: &[Self::Scalar],
        s: &mut [Self::Scalar],
    ) -> Result<(), usize> {
        ldl::factor(r.len().isqrt(), s, Scalar::rounding())
    }

    /// Turns `Σ Cᵀ` into `K`, given the factors of `S`.
    fn divide<P: Size>(&self, cross: &mut Self::Gain<P>, factors: &[Self::Scalar]);

    /// `K r`.
    fn mean<P: Size>(&self, k: &Self::Gain<P>, residual: &[Self::Scalar]) -> Self::Mean;

    /// Starts the next covariance as `Γ Σ◇ Γᵀ`. `Γ` is spoilt.
    ///
    /// It must be as accurate as Joseph's form. The shorter `Σ − K C Σ` loses every digit when a
    /// precise measurement meets a vague prior.
    fn fuse<P: Size>(
        &mut self,
        k: &Self::Gain<P>,
        c: &Self::Output<P>,
        r: &[Self::Scalar],
        reset: &mut Self::Map,
    );
}

/// The dynamics and the symmetry, about the present estimate.
#[allow(clippy::type_complexity)]
pub(crate) trait System<H: Holder> {
    type Input: ?Sized;
    type Inputs: Size;
    /// An estimate that has yet to be committed.
    type Estimate;
    /// A vector of the group's algebra.
    type Correction;
    type Error;

    /// The prediction, `A` and `B`.
    fn step(
        &mut self,
        sigma: &H,
        input: &Self::Input,
        dt: H::Scalar,
    ) -> Result<(Self::Estimate, &H::Map, &H::Map), Self::Error>;

    /// A noise that is given in the tangent coordinates of an estimate, as it acts on the error.
    fn in_error_coordinates<'a>(
        &'a mut self,
        noise: &'a H::Noise,
        _at: &Self::Estimate,
    ) -> &'a H::Noise {
        noise
    }

    /// `Ω`: the spread after the step that `A` and `B` do not explain. A derivative leaves none.
    fn remainder(&mut self, _at: &Self::Estimate) -> Option<&H::Noise> {
        None
    }

    /// `Δ`.
    fn horizontal_lift(&self, mean: &H::Mean) -> Self::Correction;

    /// The estimate moved by `exp(Δ)`, and `Γ`.
    fn correct(
        &mut self,
        correction: &Self::Correction,
    ) -> Result<(Self::Estimate, &mut H::Map), Self::Error>;
}

/// A sensor with its measured value and its noise, about the present estimate.
#[allow(clippy::type_complexity)]
pub(crate) trait Measurement<H: Holder>: Sized {
    /// Without them, none of their code is compiled.
    const TAKES_OPTIONS: bool;
    type Size: Size;
    /// `r`.
    type Vector: Entries<H::Scalar>;
    /// `R` and `S`.
    type Square: Entries<H::Scalar>;
    type Error;

    /// `r`, `C` and `R`.
    fn linearise(
        &mut self,
        sigma: &H,
    ) -> Result<(Self::Vector, H::Output<Self::Size>, Self::Square), Self::Error>;

    /// `r + C μ` and `C`, with the sensor linearised at the error `μ`.
    fn relinearise(
        &mut self,
        sigma: &H,
        mean: &H::Mean,
    ) -> Result<(Self::Vector, H::Output<Self::Size>), Self::Error>;

    /// `C*`. A measurement that has none refuses the option before it comes to this.
    fn equivariant_output_matrix(
        &mut self,
        sigma: &H,
    ) -> Result<H::Output<Self::Size>, Self::Error> {
        self.linearise(sigma).map(|(_, matrix, _)| matrix)
    }

    /// Refuses an `S` that has no inverse. `factored` is what `ldl::factor` made of it.
    fn require_inverse(
        &mut self,
        c: &H::Output<Self::Size>,
        covariance: &Self::Square,
        factored: Result<&Self::Square, usize>,
    ) -> Result<(), Self::Error>;

    /// Whether the measurement passes its gate, and its weighted noise is finite.
    fn admits(&mut self, verdict: &Verdict<H, Self>, noise: &Self::Square) -> bool;
}

/// A vector or matrix, as the list of its entries.
pub(crate) trait Entries<T>: Clone + DerefMut<Target = [T]> {}

impl<T, E: Clone + DerefMut<Target = [T]>> Entries<T> for E {}

/// The [`Entries`] of a matrix of fixed size.
#[derive(Clone, Copy)]
pub(crate) struct Fixed<T, M>(pub M, PhantomData<T>);

impl<T, M: Dense<T>> Fixed<T, M> {
    #[hot]
    pub fn new(matrix: M) -> Self {
        Self(matrix, PhantomData)
    }
}

impl<T, M: Dense<T>> Deref for Fixed<T, M> {
    type Target = [T];

    #[hot]
    fn deref(&self) -> &[T] {
        self.0.as_slice()
    }
}

impl<T, M: Dense<T>> DerefMut for Fixed<T, M> {
    #[hot]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_mut_slice()
    }
}
