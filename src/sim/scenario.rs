//! The description of a simulated world.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::draw::Gaussian;
use super::error::{Error, FirstMistake, position, unused};
use super::sensor::sealed::Then;
use super::sensor::{Channels, Outputs, Sensor};
use super::world::World;
use crate::error::{Quantity, require};
use crate::filter::validate;
use crate::filter::{Noise, NoiseForm};
use crate::manifold::{Differential, Manifold, Slope};
use crate::system::{Dynamics, EquivariantSystem, InputOf};

/// A true trajectory of the state `S`, with its noise and its sensors.
///
/// Each noise is both drawn from and told to the filters, and is zero until it is set. Building a
/// scenario never fails: [`Simulation::run`](super::Simulation::run) reports the first mistake.
#[derive(Clone)]
#[must_use]
pub struct Scenario<S: EquivariantSystem, O = ()> {
    pub(super) world: World<S>,
    pub(super) mistake: FirstMistake,
    outputs: PhantomData<fn() -> O>,
}

impl<S: EquivariantSystem<Scalar = f64> + Dynamics<f64>> Scenario<S> {
    /// A truth that leaves `start` and takes `rate` steps a second, for `duration` seconds.
    ///
    /// `input(time, truth)` is held over the step that begins then. It is what a sensor without
    /// white noise would read, so it includes any bias that `step` takes off.
    pub fn new(
        start: S,
        rate: f64,
        duration: f64,
        input: impl Fn(f64, &S) -> InputOf<S> + Send + Sync + 'static,
    ) -> Self {
        let steps = (duration * rate).round();
        let mut mistake = FirstMistake::default();
        mistake.note(validate::finite(&start, Quantity::State));
        let is_rate = rate > 0.0 && rate.is_normal();
        mistake.note(require(is_rate, "the step rate", rate, "finite and positive"));
        let is_duration = (1.0..=1e9).contains(&steps);
        mistake.note(require(is_duration, "the duration", duration, "from 1 to 10⁹ steps long"));
        let world = World {
            start,
            rate,
            steps: steps as usize,
            input: Arc::new(input),
            motion: None,
            initial: None,
            prior: Gaussian::zero(),
            input_noise: Gaussian::zero(),
            walk: Gaussian::zero(),
            sensors: Vec::new(),
        };
        Self { world, mistake, outputs: PhantomData }
    }
}

impl<S: EquivariantSystem<Scalar = f64>, O: Outputs> Scenario<S, O> {
    /// Moves the truth by `motion(time, truth, dt)` instead of by `step`: a finer integrator, a
    /// formula or a table. It returns the state at `time + dt`.
    pub fn motion(mut self, motion: impl Fn(f64, &S, f64) -> S + Send + Sync + 'static) -> Self {
        self.world.motion = Some(Arc::new(motion));
        self
    }

    /// The filters' prior. Each run's first guess is drawn from it, about the true start.
    pub fn prior(mut self, prior: Noise<S, impl NoiseForm>) -> Self {
        self.mistake.note(prior.check_sample(Quantity::Prior));
        let prior = self.mistake.note(Gaussian::new(prior, Quantity::Prior));
        self.world.prior = prior.unwrap_or(self.world.prior);
        self
    }

    /// Lets `choose(run, truth, guess)` change the true start and the drawn guess of each run, for
    /// a chosen initial error. The filters' prior stays.
    pub fn initial(
        mut self,
        choose: impl Fn(usize, &mut S, &mut S) + Send + Sync + 'static,
    ) -> Self {
        self.world.initial = Some(Arc::new(choose));
        self
    }

    /// The white noise on the input: that of one sample, or a density.
    pub fn input_noise(mut self, noise: Noise<InputOf<S>, impl NoiseForm>) -> Self {
        let noise = Gaussian::sampled(noise, self.world.rate, Quantity::InputNoise);
        self.world.input_noise = self.mistake.note(noise).unwrap_or(self.world.input_noise);
        self
    }

    /// Lets true fields wander, in their own units per √s, as
    /// [`Eqf::set_random_walk`](crate::Eqf::set_random_walk) expects.
    pub fn random_walk(mut self, walk: Noise<S, impl NoiseForm>) -> Self {
        let walk = self.mistake.note(Gaussian::new(walk, Quantity::RandomWalk));
        self.world.walk = walk.unwrap_or(self.world.walk);
        self
    }

    /// Adds a sensor that reads `rate` times a second, written as for
    /// [`Eqf::update`](crate::Eqf::update). It serves the truth and every filter.
    ///
    /// A reading is taken at the end of the step in which it falls due. Readings of one step are
    /// fused in the order in which their sensors were added. The noise may be a density.
    pub fn sensor<D, Y>(
        self,
        name: &str,
        rate: f64,
        sensor: impl Fn(&Differential<S>) -> D + Send + Sync + 'static,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Scenario<S, Then<O, Y>>
    where
        D: Manifold<With<f64> = Y>,
        Y: Manifold<Scalar = f64, With<Slope<f64>> = D>,
    {
        self.sensor_array::<D, Y>(name, rate, 1, move |state, _| sensor(state), noise)
    }

    /// Adds a sensor with `count` channels, such as one for each landmark. `sensor(state, channel)`
    /// gives one channel's value. Each has its own draws and its own update.
    pub fn sensor_array<D, Y>(
        self,
        name: &str,
        rate: f64,
        count: usize,
        sensor: impl Fn(&Differential<S>, usize) -> D + Send + Sync + 'static,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Scenario<S, Then<O, Y>>
    where
        D: Manifold<With<f64> = Y>,
        Y: Manifold<Scalar = f64, With<Slope<f64>> = D>,
    {
        let Self { mut world, mut mistake, .. } = self;
        mistake.note(unused("sensor", name, world.sensors.iter().map(|sensor| &*sensor.name)));
        let is_rate = rate > 0.0 && rate <= world.rate;
        let noise = require(is_rate, "the rate", rate, "positive and at most the step rate")
            .and(require(count <= 1_000_000, "the number of channels", count as f64, "at most 10⁶"))
            .and_then(|()| Gaussian::sampled(noise, rate, Quantity::MeasurementNoise))
            .map_err(|cause| Error::setup("sensor", name, cause));
        let noise = mistake.note(noise).unwrap_or_else(Gaussian::zero);
        let source = Arc::new(Channels::<S, Y> { count, model: Box::new(sensor), noise });
        world.sensors.push(Sensor { name: name.into(), rate, source, available: None });
        Scenario { world, mistake, outputs: PhantomData }
    }

    /// Lets a sensor read only while `available(time, truth, channel)` holds: for an outage, or a
    /// landmark out of range. A plain sensor has the one channel 0.
    pub fn available(
        mut self,
        sensor: &str,
        available: impl Fn(f64, &S, usize) -> bool + Send + Sync + 'static,
    ) -> Self {
        let names = self.world.sensors.iter().map(|sensor| &*sensor.name);
        if let Some(index) = self.mistake.note(position("sensor", sensor, names)) {
            self.world.sensors[index].available = Some(Arc::new(available));
        }
        self
    }
}

impl<S: EquivariantSystem, O> fmt::Debug for Scenario<S, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let World { start, rate, steps, sensors, .. } = &self.world;
        let sensors: Vec<_> = sensors.iter().map(|sensor| (&sensor.name, sensor.rate)).collect();
        f.debug_struct("Scenario")
            .field("start", start)
            .field("rate", rate)
            .field("steps", steps)
            .field("sensors", &sensors)
            .finish_non_exhaustive()
    }
}
