//! The origin `ξ°`, the observer state `X̂`, and the error that they define.

use super::kernel::congruence;
use super::linearise::Room;
use super::{Eqf, Sigma, ldl, validate};
use crate::error::{Error, Quantity};
use crate::group::LieGroup;
use crate::manifold::{Dense, Differential, Manifold, Tangent, WIDTH, constant, differentiate};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf};

#[derive(Clone, Copy, Debug)]
pub(crate) struct FixedOrigin<S: EquivariantSystem> {
    pub origin: S,
    pub observer: S::Group,
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> FixedOrigin<S> {
    /// Takes a noise from the tangent coordinates of an estimate to those of the error.
    #[inline(never)]
    pub(super) fn refer<'a>(
        &self,
        [inward, scratch, out]: &'a mut [Box<[T]>; 3],
        (estimate, observer): (&S, &S::Group),
        noise: &[T],
    ) -> &'a [T] {
        action_derivative(estimate, &observer.inverse(), &self.origin, inward);
        congruence::<T, S::Dim>([out, scratch], inward, noise);
        &out[..S::DIM * S::DIM]
    }
}

/// A new estimate, with its observer state if the origin is fixed.
pub(super) struct Placed<S: EquivariantSystem> {
    pub estimate: S,
    pub observer: Option<S::Group>,
}

impl<S: EquivariantSystem> Placed<S> {
    #[hot]
    pub fn at_origin(estimate: S) -> Self {
        Self { estimate, observer: None }
    }

    /// The estimate `φ(X̂, ξ°)`.
    pub fn new(origin: &S, observer: S::Group, quantity: Quantity) -> Result<Self, Error> {
        let estimate = origin.act(&observer);
        validate::state(&estimate, quantity)?;
        validate::finite(&observer, quantity)?;
        Ok(Self { estimate, observer: Some(observer) })
    }
}

/// Writes the derivative of `φ(element, ·)` at `from`, which it takes to `to`.
#[inline(never)]
pub(crate) fn action_derivative<S: EquivariantSystem>(
    from: &S,
    element: &S::Group,
    to: &S,
    matrix: &mut [S::Scalar],
) {
    let element = constant::<S::Group, WIDTH>(element).into();
    let act = |near: &Differential<S>| S::SystemWith::from(*near).act(&element).into();
    differentiate(from, act, Some(to), matrix);
}

impl<S: EquivariantSystem> Eqf<S> {
    /// The origin `ξ°`: the estimate, unless it has been fixed.
    pub fn origin(&self) -> &S {
        self.fixed.as_ref().map_or(&self.estimate, |fixed| &fixed.origin)
    }

    /// The observer state `X̂`: the identity, unless the origin has been fixed.
    pub fn observer(&self) -> S::Group {
        self.fixed.as_ref().map_or_else(LieGroup::identity, |fixed| fixed.observer)
    }

    /// Moves the origin to a state and keeps it there, as the paper does.
    ///
    /// The move is exact, and may be made at any time. It changes the error coordinates, and so
    /// `Σ`, `A`, `B`, `C` and the meaning of `P`, but not the estimate or its covariance. Far from
    /// a fixed origin `Σ` is badly conditioned.
    ///
    /// # Errors
    /// If the state is not finite, is outside the chart, or cannot be reached by the group.
    pub fn fix_origin(&mut self, origin: S) -> Result<(), Error> {
        validate::state(&origin, Quantity::State)?;
        let observer = origin.transporter(&self.estimate).ok_or(Error::NoTransporter)?;
        self.place_origin(
            self.estimate,
            self.sigma_at_estimate()?,
            FixedOrigin { origin, observer },
        )
    }

    /// Takes an estimate, its covariance in its own tangent coordinates, and an origin for them.
    pub(super) fn place_origin(
        &mut self,
        estimate: S,
        mut sigma: Sigma<S>,
        FixedOrigin { origin, observer }: FixedOrigin<S>,
    ) -> Result<(), Error> {
        validate::finite(&observer, Quantity::State)?;
        action_derivative(&estimate, &observer.inverse(), &origin, &mut self.room.map);
        sigma.transform(&self.room.map);
        sigma.commit::<S>(Quantity::Covariance)?;
        (self.estimate, self.sigma) = (estimate, sigma);
        self.set_origin(Some(FixedOrigin {
            origin: origin.with_constants_of(&estimate),
            observer,
        }));
        Ok(())
    }

    /// Says which coordinates `Σ` is in.
    pub(crate) fn set_origin(&mut self, fixed: Option<FixedOrigin<S>>) {
        (self.fixed, self.room) =
            (fixed, Room::new::<S>(fixed.is_some() || self.unscented.is_some()));
    }

    /// Lets the origin follow the estimate again, as it does by default.
    ///
    /// # Errors
    /// If the covariance overflows in the new coordinates.
    pub fn release_origin(&mut self) -> Result<(), Error> {
        self.sigma = self.sigma_at_estimate()?;
        self.set_origin(None);
        Ok(())
    }

    /// A copy of `Σ`, in the estimate's tangent coordinates.
    pub(crate) fn sigma_at_estimate(&self) -> Result<Sigma<S>, Error> {
        let mut sigma = self.sigma.clone();
        if let Some(outward) = self.outward() {
            sigma.transform(&outward);
            sigma.commit::<S>(Quantity::Covariance)?;
        }
        Ok(sigma)
    }

    /// The map from error coordinates to the estimate's tangent coordinates, if they differ.
    pub(super) fn outward(&self) -> Option<Vec<S::Scalar>> {
        let FixedOrigin { origin, observer } = self.fixed.as_ref()?;
        let mut matrix = vec![Real::lit(0.0); S::DIM * S::DIM];
        action_derivative(origin, observer, &self.estimate, &mut matrix);
        Some(matrix)
    }

    /// The origin input `u° = ψ(X̂⁻¹, u)`, if the system has an input action.
    pub fn origin_input(&self, input: &InputOf<S>) -> Option<InputOf<S>> {
        S::act_on_input(input, &self.observer().inverse())
    }

    /// The equivariant error `e = φ(X̂⁻¹, ξ)`. It is the origin when the estimate is the truth.
    pub fn equivariant_error(&self, truth: &S) -> S {
        self.fixed.as_ref().map_or(*truth, |fixed| truth.act(&fixed.observer.inverse()))
    }

    /// The error in normal coordinates, `ε = Θ(e)`, of which `Σ` is the covariance.
    ///
    /// # Errors
    /// If the truth is not finite, is outside the chart, or cannot be reached by the group.
    pub fn error_coordinates(&self, truth: &S) -> Result<Tangent<S>, Error> {
        validate::state(truth, Quantity::State)?;
        self.origin().chart(&self.equivariant_error(truth)).ok_or(Error::NoTransporter)
    }

    /// The filter energy `εᵀ Σ⁻¹ ε / m`, for `m` states. Its mean is 1 in a consistent filter,
    /// and more in an overconfident one.
    ///
    /// # Errors
    /// As for [`error_coordinates`](Self::error_coordinates), and if `Σ` has no inverse.
    pub fn energy(&self, truth: &S) -> Result<S::Scalar, Error> {
        let (mut error, n) = (self.error_coordinates(truth)?, S::DIM);
        let Some(root) = self.sigma.root() else {
            return energy::<S>(error, &self.sigma.entries());
        };
        let mut sum = S::Scalar::lit(0.0);
        for j in 0..n {
            if root[j * n + j].is_exactly_zero() {
                return Err(Error::SingularCovariance { entry: S::LAYOUT.name(j) });
            }
            let whitened = error[j] / root[j * n + j];
            (j + 1..n).for_each(|i| error[i] -= root[j * n + i] * whitened);
            sum += whitened * whitened;
        }
        Ok(sum / Real::lit(n as f64))
    }
}

/// `εᵀ Σ⁻¹ ε / m`.
pub(crate) fn energy<S: Manifold>(
    mut error: Tangent<S>,
    sigma: &[S::Scalar],
) -> Result<S::Scalar, Error> {
    let mut factors = sigma.to_vec();
    ldl::factor(S::DIM, &mut factors, Real::lit(0.0))
        .map_err(|row| Error::SingularCovariance { entry: S::LAYOUT.name(row) })?;
    Ok(ldl::weighted_square(S::DIM, &factors, error.as_mut_slice()) / Real::lit(S::DIM as f64))
}
