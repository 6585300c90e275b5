//! Where a model's samples come from.

use std::sync::Arc;

use super::RunError;
use crate::logs::{Clock, Sample, SensorKind};

/// One pass over a [`Source`], in the order of time. It ends after an error.
pub type Samples = Box<dyn Iterator<Item = Result<Sample, RunError>>>;

/// Samples that can be read any number of times: once to survey them, and once to filter them.
pub trait Source {
    /// A pass from the start.
    ///
    /// # Errors
    /// If a log cannot be opened.
    fn samples(&self) -> Result<Samples, RunError>;

    /// A pass that shows no progress, for one that runs beside another or is soon given up.
    ///
    /// # Errors
    /// As for [`samples`](Self::samples).
    fn samples_aside(&self) -> Result<Samples, RunError> {
        self.samples()
    }

    /// What the stamps count from.
    fn clock(&self) -> Clock;

    /// Reads it all into memory, for a model that will be run many times.
    ///
    /// # Errors
    /// If a log cannot be read.
    fn load(&self) -> Result<Loaded, RunError> {
        Ok(Loaded::new(self.samples()?.collect::<Result<_, _>>()?, self.clock()))
    }

    /// The same source, as if it had no sensor of this kind.
    fn without(self, kind: SensorKind) -> impl Source
    where
        Self: Sized,
    {
        let stays = move |sample: &Result<Sample, _>| {
            !sample.as_ref().is_ok_and(|s| s.reading.kind() == kind)
        };
        Altered(self, move |samples: Samples| Box::new(samples.filter(stays)) as Samples)
    }
}

impl<S: Source + ?Sized> Source for Box<S> {
    fn samples(&self) -> Result<Samples, RunError> {
        S::samples(self)
    }

    fn samples_aside(&self) -> Result<Samples, RunError> {
        S::samples_aside(self)
    }

    fn clock(&self) -> Clock {
        S::clock(self)
    }
}

/// Samples in memory. Clones and threads share them.
#[derive(Clone, Debug)]
pub struct Loaded {
    samples: Arc<[Sample]>,
    clock: Clock,
}

impl Loaded {
    /// From samples in the order of time.
    pub fn new(samples: Vec<Sample>, clock: Clock) -> Self {
        Self { samples: samples.into(), clock }
    }

    /// The samples.
    pub fn as_slice(&self) -> &[Sample] {
        &self.samples
    }
}

impl Source for Loaded {
    fn samples(&self) -> Result<Samples, RunError> {
        let samples = self.samples.clone();
        Ok(Box::new((0..samples.len()).map(move |index| Ok(samples[index].clone()))))
    }

    fn clock(&self) -> Clock {
        self.clock
    }
}

/// A source whose every pass goes through a function.
pub(super) struct Altered<S, F>(pub S, pub F);

impl<S: Source, F: Fn(Samples) -> Samples> Source for Altered<S, F> {
    fn samples(&self) -> Result<Samples, RunError> {
        self.0.samples().map(&self.1)
    }

    fn samples_aside(&self) -> Result<Samples, RunError> {
        self.0.samples_aside().map(&self.1)
    }

    fn clock(&self) -> Clock {
        self.0.clock()
    }
}
