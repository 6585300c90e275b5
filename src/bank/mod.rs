//! Several filters at once, each with the probability that it is the right one.

mod merge;
mod weights;

use crate::error::Error;
use crate::filter::{Eqf, Noise, NoiseForm, Update, UpdateOptions};
use crate::manifold::{Differential, Manifold};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, InputOf};

/// Rival hypotheses, weighed by how well each foresees the measurements.
///
/// Use it when one Gaussian is not enough: for a heading that could be anywhere, or a target that
/// sometimes turns. The members keep their order, and their weights sum to one.
///
/// A member is usually an [`Eqf`], or an `(Eqf, data)` pair. Weighing and pruning work for members of
/// any type, and filtering and merging for any [`Hypothesis`]. A call that returns an error leaves
/// the bank as it was, so a step works on copies of the members, and allocates.
///
/// ```
/// use eqf::Bank;
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Car<T: Real> {
///     pose: SE2<T>,
/// }
///
/// impl<T: Real> Dynamics<T> for Car<T> {
///     type Input = Vector3<T>;
///
///     fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
///         Self { pose: self.pose * SE2::exp(&(twist * dt)) }
///     }
/// }
///
/// // The heading is unknown, so try four.
/// let guess = |heading| Car { pose: SE2::new(SO2::from_angle(heading), Vector2::zeros()) };
/// let prior = Noise::std(0.1).field("pose.rotation", 0.5);
/// let filters = [0.0, 1.6, 3.1, 4.7].map(|heading| Eqf::new(guess(heading), prior));
/// let mut bank: Bank<Eqf<Car<f64>>> = filters.into_iter().collect::<Result<_, _>>()?;
///
/// bank.predict(&Vector3::new(0.0, 5.0, 0.0), Noise::std(0.01), 1.0)?;
/// bank.update(|x| x.pose.translation(), &Vector2::new(0.0, 5.0), Noise::std(0.1))?;
/// bank.prune(1e-6);
///
/// assert_eq!(bank.len(), 1);
/// assert!((bank.merged()?.estimate().pose.rotation().angle().to_degrees() - 90.0).abs() < 0.1);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bank<H> {
    members: Vec<H>,
    /// Logarithms, so that a hypothesis can return from any odds against it.
    log_weights: Vec<f64>,
}

/// A member of a [`Bank`] that holds a filter. Implement it to keep data of your own beside each.
pub trait Hypothesis: Clone {
    /// The filter's state.
    type State: EquivariantSystem;

    /// The filter.
    fn filter(&self) -> &Eqf<Self::State>;

    /// The filter, for the bank to change.
    fn filter_mut(&mut self) -> &mut Eqf<Self::State>;
}

impl<S: EquivariantSystem> Hypothesis for Eqf<S> {
    type State = S;

    fn filter(&self) -> &Self {
        self
    }

    fn filter_mut(&mut self) -> &mut Self {
        self
    }
}

impl<S: EquivariantSystem, D: Clone> Hypothesis for (Eqf<S>, D) {
    type State = S;

    fn filter(&self) -> &Eqf<S> {
        &self.0
    }

    fn filter_mut(&mut self) -> &mut Eqf<S> {
        &mut self.0
    }
}

impl<S: EquivariantSystem, H: Hypothesis<State = S>> Bank<H> {
    /// [`Eqf::predict`] on every member. For a noise that differs between them, see
    /// [`each`](Self::each).
    ///
    /// # Errors
    /// If any member refuses.
    pub fn predict(
        &mut self,
        input: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
        dt: S::Scalar,
    ) -> Result<(), Error> {
        self.each(|member| member.filter_mut().predict(input, noise, dt)).map(drop)
    }

    /// [`Eqf::update`] on every member, whose weight is multiplied by its likelihood.
    ///
    /// Returns the measurement's log-likelihood under the whole bank.
    ///
    /// # Errors
    /// If any member refuses, or the bank is empty.
    pub fn update<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<f64, Error> {
        let mut next = self.clone();
        let scores = next.members.iter_mut().map(|member| {
            member.filter_mut().update(&sensor, measured, noise).map(|update| score(&update))
        });
        let scores: Vec<f64> = scores.collect::<Result<_, _>>()?;
        next.weigh(&scores).inspect(|_| *self = next)
    }

    /// [`update`](Self::update), with the options of [`Eqf::update_with`].
    ///
    /// Returns `None` if every member rejects the measurement: an outlier to all says nothing for
    /// or against any, so the weights stay. A robust weight tempers a member's likelihood as it
    /// does its correction.
    ///
    /// # Errors
    /// As for `update`, and if an option is out of range.
    pub fn update_with<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
        options: UpdateOptions,
    ) -> Result<Option<f64>, Error> {
        self.require_members()?;
        let mut next = self.clone();
        let updates = next.members.iter_mut();
        let updates: Vec<Update<Y>> = updates
            .map(|member| member.filter_mut().update_with(&sensor, measured, noise, options))
            .collect::<Result<_, _>>()?;
        let scores: Vec<f64> = updates.iter().map(score).collect();
        let used = updates.iter().any(|update| update.used);
        used.then(|| next.weigh(&scores)).transpose().inspect(|_| *self = next)
    }
}

impl<H: Clone> Bank<H> {
    /// Changes every member, or none if one fails, and returns the results in order.
    ///
    /// # Errors
    /// The first that `change` returns.
    pub fn each<R, E>(&mut self, change: impl FnMut(&mut H) -> Result<R, E>) -> Result<Vec<R>, E> {
        let mut members = self.members.clone();
        let results = members.iter_mut().map(change).collect::<Result<_, _>>()?;
        self.members = members;
        Ok(results)
    }
}

/// The log-density of a residual under the covariance that the update used, which is `S / w`.
fn score<Y: Manifold>(update: &Update<Y>) -> f64 {
    let weight = if update.used { update.weight } else { Real::lit(1.0) };
    let mut tempered = *update;
    tempered.nis *= weight;
    let score = tempered.log_likelihood().plain() + Y::DIM as f64 * weight.plain().ln() / 2.0;
    // A residual so large that it overflows is as good as impossible.
    if score.is_nan() { f64::NEG_INFINITY } else { score }
}
