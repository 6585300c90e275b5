//! An [`Eqf`] in a simulation, on a state type of its own.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::error::{Error, position};
use super::sensor::sealed::Visitor;
use super::world::World;
use super::{Estimator, Outputs, Readings};
use crate::filter::{Correlated, Eqf, Noise, UpdateOptions};
use crate::manifold::{
    Covariance, Dense, Differential, Jacobian, Manifold, Sensed, WIDTH, constant, product,
    unknown_spread, values,
};
use crate::system::{Dynamics, EquivariantSystem, InputOf};

type Setup<F> = dyn Fn(Eqf<F>) -> Result<Eqf<F>, crate::Error> + Send + Sync;
type Fusion<F> = dyn Fn(&mut Eqf<F>, &Readings) -> Result<(), Error> + Send + Sync;
type Conversion<A, B> = dyn Fn(&Differential<A>) -> Differential<B> + Send + Sync;

/// The recipe for an [`Eqf`] on the state `F`, from which each run builds its own.
///
/// The filter starts at the run's guess, is told the scenario's noise, and fuses every reading.
#[derive(Clone)]
#[must_use]
pub struct Recipe<F: EquivariantSystem> {
    pub(super) name: String,
    setup: Option<Arc<Setup<F>>>,
    fusion: Option<Arc<Fusion<F>>>,
    options: Vec<(String, UpdateOptions)>,
}

impl<F: EquivariantSystem<Scalar = f64>> Recipe<F> {
    /// The default filter, with the name that the report gives it.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), setup: None, fusion: None, options: Vec::new() }
    }

    /// Changes each run's filter before its first step: its reset, origin, prior or process noise.
    /// An error stops the simulation.
    pub fn setup(
        self,
        setup: impl Fn(Eqf<F>) -> Result<Eqf<F>, crate::Error> + Send + Sync + 'static,
    ) -> Self {
        Self { setup: Some(Arc::new(setup)), ..self }
    }

    /// Fuses a sensor with a gate, a robust weight, iteration or `C*`.
    pub fn options(mut self, sensor: &str, options: UpdateOptions) -> Self {
        self.options.push((sensor.to_owned(), options));
        self
    }

    /// Replaces the fusion of all readings with `fuse(filter, readings)`, which is called after
    /// every prediction: to stack sensors, take another residual, or assume another noise.
    pub fn fusion(
        self,
        fuse: impl Fn(&mut Eqf<F>, &Readings) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Self {
        Self { fusion: Some(Arc::new(fuse)), ..self }
    }
}

/// The default filter, with this name.
impl<F: EquivariantSystem<Scalar = f64>> From<&str> for Recipe<F> {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl<F: EquivariantSystem> fmt::Debug for Recipe<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, options, .. } = self;
        f.debug_struct("Recipe")
            .field("name", name)
            .field("options", options)
            .finish_non_exhaustive()
    }
}

/// A recipe, with the ways between its state `F` and the true state `S`.
pub(super) struct Entrant<S: EquivariantSystem, F: EquivariantSystem, O> {
    recipe: Recipe<F>,
    world: World<S>,
    from_truth: Box<Conversion<S, F>>,
    to_truth: Box<Conversion<F, S>>,
    /// One for each of the scenario's sensors.
    options: Vec<UpdateOptions>,
    outputs: PhantomData<fn() -> O>,
}

impl<S, F, O> Entrant<S, F, O>
where
    S: EquivariantSystem<Scalar = f64> + Dynamics<f64>,
    F: EquivariantSystem<Scalar = f64> + Dynamics<f64, Input = <S as Dynamics<f64>>::Input>,
    O: Outputs,
{
    pub fn new(
        recipe: Recipe<F>,
        world: World<S>,
        from_truth: Box<Conversion<S, F>>,
        to_truth: Box<Conversion<F, S>>,
    ) -> Result<Self, Error> {
        let mut options = vec![UpdateOptions::new(); world.sensors.len()];
        for (sensor, chosen) in &recipe.options {
            chosen.check()?;
            options[position("sensor", sensor, world.sensors.iter().map(|s| &*s.name))?] = *chosen;
        }
        Ok(Self { recipe, world, from_truth, to_truth, options, outputs: PhantomData })
    }

    pub fn start(self: &Arc<Self>, guess: &S) -> Result<Running<S, F, O>, Error> {
        let (own_guess, prior) = self.carry(guess, &self.world.prior.noise);
        let mut filter = Eqf::new(own_guess, Noise::covariance(prior))?;
        let mut walk_turns = false;
        if !self.world.walk.is_zero() {
            let walk_at = |state: &S| self.carry(state, &self.world.walk.noise).1;
            let walk = walk_at(guess);
            filter.set_random_walk(Noise::covariance(walk))?;
            let elsewhere = guess.retract(&Dense::from_fn(|i, _| 0.3 + 0.1 * (i as f64).sin()));
            let change = walk_at(&elsewhere) - walk;
            let scale = |i: usize, j: usize| 1e-9 * (walk[(i, i)] * walk[(j, j)]).sqrt();
            walk_turns = (0..F::DIM).any(|i| (0..=i).any(|j| change[(i, j)].abs() > scale(i, j)));
        }
        if let Some(setup) = &self.recipe.setup {
            let told = filter.random_walk.clone();
            filter = setup(filter)?;
            walk_turns &= told == filter.random_walk;
        }
        Ok(Running { filter, walk_turns, entrant: Arc::clone(self) })
    }

    fn as_truth(&self, own: &F) -> S {
        values::<S, WIDTH>(&(self.to_truth)(&constant::<F, WIDTH>(own)))
    }

    /// A true state and a noise about it, in the filter's coordinates: `J Σ Jᵀ`.
    fn carry(&self, state: &S, noise: &Noise<S, Correlated>) -> (F, Covariance<F>) {
        let Sensed { value: own, matrix: slope, .. } =
            Sensed::<S, F>::new(*state, &self.from_truth, unknown_spread);
        let transposed: Jacobian<S, F> = Dense::from_fn(|row, column| slope[(column, row)]);
        let half: Jacobian<F, S> = product(F::DIM, slope.as_slice(), noise.matrix().as_slice());
        (own, product(F::DIM, half.as_slice(), transposed.as_slice()))
    }
}

/// One run's filter.
pub(super) struct Running<S: EquivariantSystem, F: EquivariantSystem, O> {
    filter: Eqf<F>,
    /// Whether the scenario's random walk changes with the state, in the filter's coordinates. A
    /// walk along one axis of the world does so inside an `SE23`, whose tangent is in the body.
    walk_turns: bool,
    entrant: Arc<Entrant<S, F, O>>,
}

impl<S, F, O> Estimator<S> for Running<S, F, O>
where
    S: EquivariantSystem<Scalar = f64> + Dynamics<f64>,
    F: EquivariantSystem<Scalar = f64> + Dynamics<f64, Input = <S as Dynamics<f64>>::Input>,
    O: Outputs,
{
    fn predict(&mut self, input: &InputOf<S>, dt: f64) -> Result<(), Error> {
        let world = &self.entrant.world;
        if self.walk_turns {
            let predicted = self.entrant.as_truth(&self.filter.estimate().step(input, dt));
            let (_, walk) = self.entrant.carry(&predicted, &world.walk.noise);
            self.filter.set_random_walk(Noise::covariance(walk))?;
        }
        Ok(self.filter.predict(input, world.input_noise.noise, dt)?)
    }

    fn update(&mut self, readings: &Readings) -> Result<(), Error> {
        if let Some(fuse) = &self.entrant.recipe.fusion {
            return fuse(&mut self.filter, readings);
        }
        let mut fuser = Fuser { running: self, readings, refusal: None };
        O::each(&mut fuser);
        fuser.refusal.map_or(Ok(()), |refusal| Err(refusal.into()))
    }

    fn estimate(&self) -> S {
        self.entrant.as_truth(self.filter.estimate())
    }

    fn energy(&self, truth: &S) -> Option<f64> {
        let truth = values::<F, WIDTH>(&(self.entrant.from_truth)(&constant::<S, WIDTH>(truth)));
        match self.filter.energy(&truth) {
            Ok(energy) => Some(energy),
            Err(crate::Error::SingularCovariance { .. }) => None,
            // The truth is beyond the filter's chart, where its belief has no density.
            Err(_) => Some(f64::INFINITY),
        }
    }

    fn dimension(&self) -> usize {
        F::DIM
    }
}

/// Fuses each reading. One that is refused does not keep the rest out.
struct Fuser<'a, S: EquivariantSystem, F: EquivariantSystem, O> {
    running: &'a mut Running<S, F, O>,
    readings: &'a Readings,
    refusal: Option<crate::Error>,
}

impl<S, F, O> Visitor for Fuser<'_, S, F, O>
where
    S: EquivariantSystem<Scalar = f64>,
    F: EquivariantSystem<Scalar = f64>,
{
    fn visit<Y: Manifold<Scalar = f64>>(&mut self, index: usize) {
        let Running { filter, entrant, .. } = &mut *self.running;
        let channels = entrant.world.sensors[index].channels::<Y>();
        for (channel, reading) in self.readings.at(index).unwrap_or_default().iter().enumerate() {
            let Some(measured) = reading else { continue };
            let sensor =
                |own: &Differential<F>| (channels.model)(&(entrant.to_truth)(own), channel);
            let (noise, options) = (channels.noise.noise, entrant.options[index]);
            if let Err(refusal) = filter.update_with::<Y>(sensor, measured, noise, options) {
                self.refusal.get_or_insert(refusal);
            }
        }
    }
}
