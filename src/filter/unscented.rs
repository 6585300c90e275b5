//! The unscented form: `A`, `B` and `C` from sigma points, in place of derivatives.
//!
//! A pair of points lies along each column of the covariance's root, in the symmetry's normal
//! coordinates. Their difference gives a slope, and their sum a curvature. That shifts the mean, and
//! leaves a spread `Ω` that no slope explains, which joins the noise. The equations stay the same.

use std::fmt;

use nalgebra::DMatrix;

use super::kernel::{Weights, congruence, multiply};
use super::linearise::{Lineariser, Room};
use super::origin::{FixedOrigin, action_derivative};
use super::roles::Holder;
use super::root::triangle;
use super::{Eqf, Sigma, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{
    Covariance, Dense, Differential, Jacobian, Manifold, Sensed, Size, Tangent, Vector, WIDTH,
    constant, values,
};
use crate::scalar::{Dual, Real};
use crate::system::{Dynamics, EquivariantSystem, InputOf, chart_about, correct};

/// How many standard deviations out the points lie: `√3` gives them a Gaussian's fourth moment.
const REACH: f64 = 1.732_050_807_568_877_2;
/// A point needs this much more room than it takes, since a step or a sensor may carry it further.
const MARGIN: f64 = 1.5;

/// The mean of a function's change, and `Ω`.
struct Curvature<T: Real, P: Size> {
    mean: Vector<T, P>,
    remainder: P::Matrix<T, P>,
}

/// How a function's value changes, when its argument does.
type Change<'a, T, N, P> = &'a dyn Fn(&Vector<T, N>) -> Result<Vector<T, P>, Error>;
/// The coordinates of the point that has the given ones. They differ once it has wrapped round.
type RoundTrip<'a, T, N> = &'a dyn Fn(&Vector<T, N>) -> Option<Vector<T, N>>;

impl<T: Real, P: Size> Curvature<T, P> {
    fn none() -> Self {
        Self { mean: Dense::zeros(), remainder: Dense::zeros() }
    }

    /// Adds that of an argument whose covariance has the triangular `root`, and writes its slope.
    fn add<N: Size>(
        &mut self,
        root: &[T],
        (change, round_trip): (Change<'_, T, N, P>, RoundTrip<'_, T, N>),
        slope: &mut [T],
    ) -> Result<(), Error> {
        slope[..N::N * P::N].fill(T::zero());
        for k in (0..N::N).rev().filter(|k| !root[k * N::N + k].is_exactly_zero()) {
            let column: Vector<T, N> = Dense::read(&root[k * N::N..]);
            let reach = T::lit(reach::<T, N>(&column, round_trip));
            let (ahead, behind) = (change(&(column * reach))?, change(&(column * -reach))?);

            // A parabola with this mean has twice its square as its variance.
            let shift = (ahead + behind) * (T::lit(0.5) / (reach * reach));
            self.mean = self.mean + shift;
            for (i, entry) in self.remainder.as_mut_slice().iter_mut().enumerate() {
                *entry += shift[i % P::N] * shift[i / P::N] * T::lit(2.0);
            }
            let mut along = (ahead - behind) * (T::lit(0.5) / reach);
            for later in k + 1..N::N {
                along = along - Vector::<T, P>::read(&slope[later * P::N..]) * column[later];
            }
            (along * column[k].recip()).write(&mut slope[k * P::N..]);
        }
        Ok(())
    }
}

/// `REACH`, or less where that would take a point past a half turn, to come back on the other side.
fn reach<T: Real, N: Size>(column: &Vector<T, N>, round_trip: RoundTrip<'_, T, N>) -> f64 {
    let fits = |reach: &f64| {
        let far = *column * T::lit(reach * MARGIN);
        let is_near = |back: Vector<T, N>| {
            (0..N::N).all(|i| (back[i] - far[i]).plain().abs() < 1.0 + 1e-3 * far[i].plain().abs())
        };
        is_near(Dense::zeros()) || round_trip(&far).is_some_and(is_near)
    };
    (0..64).map(|times| REACH * 0.8f64.powi(times)).find(fits).unwrap_or(REACH)
}

type Step<S> =
    fn(Lineariser<'_, S>, &Sigma<S>, &InputOf<S>, <S as Manifold>::Scalar) -> Result<S, Error>;

/// The unscented prediction. As a pointer, it is compiled only for the models that ask for it.
#[derive(Clone, Copy)]
pub(crate) struct UnscentedStep<S: EquivariantSystem>(pub(super) Step<S>);

impl<S: EquivariantSystem> fmt::Debug for UnscentedStep<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UnscentedStep")
    }
}

impl<S: EquivariantSystem> Eqf<S> {
    /// Makes every prediction unscented: `step` is run at sigma points of the state and the input,
    /// and is not differentiated. The points are taken in the symmetry's normal coordinates.
    ///
    /// It follows the bend of `step` across a wide uncertainty, which moves the mean and widens the
    /// covariance. On a linear model it changes nothing but the cost. For an update, see
    /// [`UpdateOptions::unscented`](crate::UpdateOptions::unscented).
    ///
    /// A prediction is then also refused if `step` fails at a sigma point.
    #[must_use]
    pub fn with_unscented_predict(mut self) -> Self {
        self.unscented =
            Some(UnscentedStep(|system, sigma, u, dt| system.unscented_step(sigma, u, dt)));
        self.set_origin(self.fixed);
        self
    }

    /// The unscented prediction from another estimate, with `[A B]` and `Ω` in tangent coordinates.
    #[allow(clippy::type_complexity)]
    pub(crate) fn unscented_transition(
        &self,
        estimate: &S,
        input: &InputOf<S>,
        dt: S::Scalar,
        (covariance, input_noise): (&DMatrix<f64>, &[S::Scalar]),
    ) -> Option<Result<(S, [Box<[S::Scalar]>; 2]), Error>> {
        let UnscentedStep(step) = self.unscented?;
        let (mut room, reset, mut sigma) = (Room::new::<S>(true), self.reset, self.sigma.clone());
        let system = Lineariser {
            estimate,
            fixed: None,
            reset,
            unscented: None,
            input_noise,
            room: &mut room,
        };
        sigma.replace(covariance.as_slice().to_vec());
        let predicted =
            sigma.commit::<S>(Quantity::Covariance).and_then(|()| step(system, &sigma, input, dt));
        Some(predicted.map(|predicted| (predicted, [room.map, room.remainder])))
    }
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> Lineariser<'_, S> {
    /// Returns the mean after a step, and writes `[A B]` and `Ω` about it.
    fn unscented_step(mut self, sigma: &Sigma<S>, input: &InputOf<S>, dt: T) -> Result<S, Error> {
        let (estimate, n, m) = (*self.estimate, S::DIM, InputOf::<S>::DIM);
        let step = |x: &Differential<S>| -> Differential<S> {
            let input = constant::<InputOf<S>, WIDTH>(input);
            S::SystemWith::from(*x).step(&input, Dual::constant(dt)).into()
        };
        let centre = Sensed::<S, S>::new(estimate, &step, |i| sigma.variance(i).plain().sqrt());
        validate::state(&centre.value, Quantity::Step)?;
        let (before, after) = (chart_about(&estimate), chart_about(&centre.value));
        let change = |mut moved: S| {
            validate::state(&moved, Quantity::Step)?;
            if centre.may_wrap() {
                // An angle that is a plain number may have been wrapped at this point alone.
                let turns =
                    centre.residual(&step, &moved, |_| T::zero()) - centre.value.local(&moved);
                moved = moved.retract(&turns);
            }
            after(&moved).ok_or(Error::NoTransporter)
        };

        let (root, mut curvature) = (self.root_at_estimate(sigma), Curvature::<T, S::Dim>::none());
        let Room { map, remainder, frames: [slopes, reset, carried] } = &mut *self.room;
        let by_state = |error: &Tangent<S>| change(estimate.chart_inverse(error).step(input, dt));
        let round_trip = |error: &Tangent<S>| before(&estimate.chart_inverse(error));
        curvature.add::<S::Dim>(root.as_slice(), (&by_state, &round_trip), slopes)?;

        let mut root = super::uncertainty::in_full::<InputOf<S>>(self.input_noise);
        triangle::factor(m, root.as_mut_slice());
        let by_input =
            |noise: &Tangent<InputOf<S>>| change(estimate.step(&input.retract(noise), dt));
        let round_trip = |noise: &Tangent<InputOf<S>>| Some(input.local(&input.retract(noise)));
        let (functions, slope) = ((&by_input as _, &round_trip as _), &mut slopes[n * n..]);
        curvature.add::<<InputOf<S> as Manifold>::Dim>(root.as_slice(), functions, slope)?;

        // The error now has a mean, which the reset takes out, as it does after an update.
        let predicted = correct(&centre.value, &curvature.mean, self.reset, reset);
        multiply::<T, S::Dim>(map, reset, Weights::of(slopes, n, n + m));
        congruence::<T, S::Dim>([remainder, carried], reset, curvature.remainder.as_slice());
        Ok(predicted)
    }

    /// The residual from the mean output, `C` in tangent coordinates, and `Ω`.
    #[inline(never)]
    #[allow(clippy::type_complexity)]
    pub fn unscented_output<Y: Manifold<Scalar = T>>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        sigma: &Sigma<S>,
        measured: &Y,
    ) -> Result<(Tangent<Y>, Jacobian<Y, S>, Covariance<Y>), Error> {
        let (estimate, root) = (*self.estimate, self.root_at_estimate(sigma));
        let centre = Sensed::<S, Y>::new(estimate, sensor, |i| sigma.variance(i).plain().sqrt());
        validate::finite(&centre.value, Quantity::Output)?;
        let residual = |output: &Y| centre.residual(sensor, output, |_| T::zero());
        let change = |error: &Tangent<S>| {
            let output =
                values::<Y, WIDTH>(&sensor(&constant::<S, WIDTH>(&point(&estimate, error))));
            validate::finite(&output, Quantity::Output).map(|()| residual(&output))
        };
        let (mut curvature, mut slope) = (Curvature::<T, Y::Dim>::none(), centre.matrix);
        let round_trip = |error: &Tangent<S>| estimate.chart(&point(&estimate, error));
        curvature.add::<S::Dim>(root.as_slice(), (&change, &round_trip), slope.as_mut_slice())?;
        if self.fixed.is_some() {
            slope = self.refer_to_origin::<Y>(slope, estimate, None)?;
        }
        Ok((residual(measured) - curvature.mean, slope, curvature.remainder))
    }

    /// The triangular root of the covariance in tangent coordinates, so that the points are the
    /// same for every origin.
    #[inline(never)]
    fn root_at_estimate(&mut self, sigma: &Sigma<S>) -> Covariance<S> {
        if let (None, Some(root)) = (self.fixed, sigma.root()) {
            return Dense::read(root);
        }
        let mut root: Covariance<S> = Dense::zeros();
        sigma.write(root.as_mut_slice());
        if let Some(FixedOrigin { origin, observer }) = self.fixed {
            let [outward, carried, own] = &mut self.room.frames;
            root.write(own);
            action_derivative(origin, observer, self.estimate, outward);
            congruence::<T, S::Dim>(
                [root.as_mut_slice(), carried],
                outward,
                &own[..S::DIM * S::DIM],
            );
        }
        triangle::factor(S::DIM, root.as_mut_slice());
        root
    }
}

/// `Θ⁻¹(ε)`, in one copy for all of a model's sensors.
#[inline(never)]
fn point<S: EquivariantSystem>(estimate: &S, error: &Tangent<S>) -> S {
    estimate.chart_inverse(error)
}
