//! One run of the truth and its sensors.

use std::sync::Arc;

use super::draw::{Gaussian, Stream};
use super::error::Error;
use super::sensor::{Readings, Sensor};
use crate::error::Quantity;
use crate::filter::validate;
use crate::system::{EquivariantSystem, InputOf};

type Input<S> = dyn Fn(f64, &S) -> InputOf<S> + Send + Sync;
type Motion<S> = dyn Fn(f64, &S, f64) -> S + Send + Sync;
type Initial<S> = dyn Fn(usize, &mut S, &mut S) + Send + Sync;

/// A scenario's settings.
#[derive(Clone)]
pub(super) struct World<S: EquivariantSystem> {
    pub start: S,
    pub rate: f64,
    pub steps: usize,
    pub input: Arc<Input<S>>,
    pub motion: Option<Arc<Motion<S>>>,
    pub initial: Option<Arc<Initial<S>>>,
    pub prior: Gaussian<S>,
    pub input_noise: Gaussian<InputOf<S>>,
    pub walk: Gaussian<S>,
    pub sensors: Vec<Sensor<S>>,
}

impl<S: EquivariantSystem<Scalar = f64>> World<S> {
    /// The time after some steps. Dividing gives the nearest float to a time such as 0.7 s, so a
    /// window that ends there holds it.
    pub fn time(&self, steps: usize) -> f64 {
        steps as f64 / self.rate
    }

    pub fn dt(&self) -> f64 {
        self.time(1)
    }

    /// The start of a run, and the filters' first guess.
    pub fn begin(&self, seed: u64, run: usize) -> (Course<'_, S>, S) {
        let stream = |source| Stream::new(seed, run, source);
        let mut truth = self.start;
        let mut guess = self.prior.perturb(&truth, 1.0, &mut stream(0));
        if let Some(initial) = &self.initial {
            initial(run, &mut truth, &mut guess);
        }
        let course = Course {
            world: self,
            run,
            truth,
            readings: Readings::new(&self.sensors),
            input_stream: stream(1),
            walk_stream: stream(2),
            sensor_streams: (3..).take(self.sensors.len()).map(stream).collect(),
        };
        (course, guess)
    }
}

/// A run in progress.
pub(super) struct Course<'a, S: EquivariantSystem> {
    world: &'a World<S>,
    run: usize,
    pub truth: S,
    pub readings: Readings,
    input_stream: Stream,
    walk_stream: Stream,
    sensor_streams: Vec<Stream>,
}

impl<S: EquivariantSystem<Scalar = f64>> Course<'_, S> {
    /// Takes a step, counted from 1, and returns the measured input.
    pub fn advance(&mut self, step: usize) -> Result<InputOf<S>, Error> {
        let (run, time) = (self.run, self.world.time(step));
        let broken = |cause: Error| Error::Truth { run, time, cause: Box::new(cause) };
        let input = self.move_truth(step).map_err(|cause| broken(cause.into()))?;
        self.read_sensors(step).map_err(broken)?;
        Ok(input)
    }

    fn move_truth(&mut self, step: usize) -> Result<InputOf<S>, crate::Error> {
        let world = self.world;
        let (before, dt) = (world.time(step - 1), world.dt());
        let input = (world.input)(before, &self.truth);
        validate::finite(&input, Quantity::Input)?;
        let moved = match &world.motion {
            Some(motion) => motion(before, &self.truth, dt),
            None => self.truth.step(&input, dt),
        };
        self.truth = world.walk.perturb(&moved, dt.sqrt(), &mut self.walk_stream);
        validate::finite(&self.truth, Quantity::State)?;
        Ok(world.input_noise.perturb(&input, 1.0, &mut self.input_stream))
    }

    fn read_sensors(&mut self, step: usize) -> Result<(), Error> {
        let (time, truth) = (self.world.time(step), &self.truth);
        self.readings.time = time;
        let slots = self.readings.slots.iter_mut().zip(&mut self.sensor_streams);
        for (sensor, (slot, stream)) in self.world.sensors.iter().zip(slots) {
            slot.is_due = sensor.is_due(step, self.world.rate);
            if slot.is_due {
                let available =
                    |channel| sensor.available.as_ref().is_none_or(|is| is(time, truth, channel));
                let read = sensor.source.read(truth, &available, stream, &mut *slot.places);
                read.map_err(|cause| Error::setup("sensor", &sensor.name, cause))?;
            }
        }
        Ok(())
    }
}
