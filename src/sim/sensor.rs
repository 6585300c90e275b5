//! Simulated sensors, and what they read.

use std::any::{Any, type_name};
use std::fmt;
use std::sync::Arc;

use super::draw::{Gaussian, Stream};
use super::error::{Error, position};
use crate::error::Quantity;
use crate::filter::validate;
use crate::manifold::{Differential, Manifold, WIDTH, constant, values};

type Model<S, Y> = dyn Fn(&Differential<S>, usize) -> Differential<Y> + Send + Sync;

/// Whether a channel reads, given the time, the truth and the channel's number.
pub(super) type Availability<S> = dyn Fn(f64, &S, usize) -> bool + Send + Sync;

/// Channels that read values of type `Y` from a state `S`.
pub(super) struct Channels<S: Manifold, Y: Manifold> {
    pub count: usize,
    pub model: Box<Model<S, Y>>,
    pub noise: Gaussian<Y>,
}

/// [`Channels`] of any type.
pub(super) trait Source<S>: Any + Send + Sync {
    /// A `Vec<Option<Y>>` with a place for each channel, and the name of `Y`.
    fn places(&self) -> (Box<dyn Any>, &'static str);

    fn read(
        &self,
        truth: &S,
        available: &dyn Fn(usize) -> bool,
        stream: &mut Stream,
        places: &mut dyn Any,
    ) -> Result<(), crate::Error>;
}

impl<S: Manifold<Scalar = f64>, Y: Manifold<Scalar = f64>> Source<S> for Channels<S, Y> {
    fn places(&self) -> (Box<dyn Any>, &'static str) {
        (Box::new(vec![None::<Y>; self.count]), type_name::<Y>())
    }

    fn read(
        &self,
        truth: &S,
        available: &dyn Fn(usize) -> bool,
        stream: &mut Stream,
        places: &mut dyn Any,
    ) -> Result<(), crate::Error> {
        let places: &mut Vec<Option<Y>> = places.downcast_mut().expect("they came from `places`");
        let truth = constant::<S, WIDTH>(truth);
        for (channel, place) in places.iter_mut().enumerate() {
            // A silent channel draws too, so that an outage does not shift the later draws.
            let exact = values::<Y, WIDTH>(&(self.model)(&truth, channel));
            let noisy = self.noise.perturb(&exact, 1.0, stream);
            *place = available(channel).then_some(noisy);
            place.iter().try_for_each(|value| validate::finite(value, Quantity::Output))?;
        }
        Ok(())
    }
}

#[derive(Clone)]
pub(super) struct Sensor<S> {
    pub name: Arc<str>,
    pub rate: f64,
    pub source: Arc<dyn Source<S>>,
    pub available: Option<Arc<Availability<S>>>,
}

impl<S: Manifold<Scalar = f64>> Sensor<S> {
    /// Whether a period of the sensor ends within a step, counted from 1.
    pub fn is_due(&self, step: usize, step_rate: f64) -> bool {
        let periods = |step: usize| (step as f64 * self.rate / step_rate + 1e-6).floor();
        periods(step) > periods(step - 1)
    }

    pub fn channels<Y: Manifold>(&self) -> &Channels<S, Y> {
        let source: &dyn Any = &*self.source;
        source.downcast_ref().expect("a scenario's `Outputs` are the types of its sensors")
    }
}

pub(super) struct Slot {
    name: Arc<str>,
    output: &'static str,
    pub is_due: bool,
    pub places: Box<dyn Any>,
}

/// What the sensors read at the end of one step.
pub struct Readings {
    pub(super) time: f64,
    pub(super) slots: Vec<Slot>,
}

impl Readings {
    pub(super) fn new<S: 'static>(sensors: &[Sensor<S>]) -> Self {
        let slot = |sensor: &Sensor<S>| {
            let (places, output) = sensor.source.places();
            Slot { name: sensor.name.clone(), output, is_due: false, places }
        };
        Self { time: 0.0, slots: sensors.iter().map(slot).collect() }
    }

    /// The time, in seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// A sensor's reading, or `None` if it has none at this step.
    ///
    /// # Errors
    /// If no sensor has that name, or it gives another type.
    pub fn get<Y: Manifold>(&self, sensor: &str) -> Result<Option<Y>, Error> {
        Ok(self.channels(sensor)?.first().copied().flatten())
    }

    /// The reading of each channel of a [`sensor_array`](super::Scenario::sensor_array). There are
    /// none between its samples.
    ///
    /// # Errors
    /// As for [`get`](Self::get).
    pub fn channels<Y: Manifold>(&self, sensor: &str) -> Result<&[Option<Y>], Error> {
        self.at(position("sensor", sensor, self.slots.iter().map(|slot| &*slot.name))?)
    }

    pub(super) fn at<Y: Manifold>(&self, index: usize) -> Result<&[Option<Y>], Error> {
        let Slot { name, output, is_due, places } = &self.slots[index];
        match places.downcast_ref::<Vec<Option<Y>>>() {
            Some(places) => Ok(if *is_due { places } else { &[] }),
            None => Err(Error::ReadingType {
                name: name.to_string(),
                actual: output,
                requested: type_name::<Y>(),
            }),
        }
    }
}

impl fmt::Debug for Readings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let due: Vec<_> = self.slots.iter().filter(|slot| slot.is_due).map(|s| &s.name).collect();
        f.debug_struct("Readings").field("time", &self.time).field("due", &due).finish()
    }
}

/// The types that a [`Scenario`](super::Scenario)'s sensors read. Sealed.
///
/// It is inferred. A function that builds a scenario returns `Scenario<State, impl Outputs>`.
pub trait Outputs: sealed::List {}

impl<L: sealed::List> Outputs for L {}

pub(super) mod sealed {
    use crate::manifold::Manifold;

    /// A filter's update is compiled for each type of reading, so those types stay known.
    pub trait List: Clone + 'static {
        const LENGTH: usize;

        fn each(visitor: &mut impl Visitor);
    }

    /// The list `L`, and then `Y`.
    #[derive(Clone, Debug)]
    pub struct Then<L, Y>(L, Y);

    pub trait Visitor {
        fn visit<Y: Manifold<Scalar = f64>>(&mut self, index: usize);
    }

    impl List for () {
        const LENGTH: usize = 0;

        fn each(_: &mut impl Visitor) {}
    }

    impl<L: List, Y: Manifold<Scalar = f64>> List for Then<L, Y> {
        const LENGTH: usize = L::LENGTH + 1;

        fn each(visitor: &mut impl Visitor) {
            L::each(visitor);
            visitor.visit::<Y>(L::LENGTH);
        }
    }
}
