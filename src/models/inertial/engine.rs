//! The line between the navigator, which is the same for every symmetry, and its filters.

use std::fmt::Debug;
use std::ops::{Deref, DerefMut};
use std::panic::AssertUnwindSafe;

use super::aided::{Aided, Model};
use super::aids::Findings;
use super::aids::fix::Fit;
use super::event::{Event, Fix, Step};
use super::history;
use super::rivals::{Lineage, Rivals};
use super::start::Window;
use super::{Settings, Solution};
use crate::Error;

type Replay = fn(&Lineage, &[Event], &Settings) -> Result<Vec<Solution>, Error>;

/// How to run filters of one symmetry.
#[derive(Clone, Copy, Debug)]
pub struct Engine {
    pub(super) start: fn(&Window, &Settings) -> Running,
    pub(super) smooth: Replay,
}

impl Engine {
    pub(super) fn of<X: Model>() -> Self {
        Self {
            start: |window, settings| Running::new(Rivals::<X>::new(window, settings)),
            smooth: history::replay::<X>,
        }
    }
}

/// How a fix was foreseen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fits {
    /// By the filter that was being reported.
    pub reported: Fit,
    /// By the likeliest of those that used it, if any did.
    pub best: Option<Fit>,
}

/// Filters that have been started.
pub(super) trait Filters: Debug + Send + Sync {
    /// Returns what the reported filter found.
    fn step(&mut self, step: &Step) -> Findings;

    /// `None` if the fix overflows the reported filter.
    fn fix(&mut self, fix: &Fix) -> Option<Fits>;

    /// The likeliest estimate that takes no wheels on trial. What all filters share rests on this
    /// one, so that a trial cannot mislead the others. `None` if every filter has overflowed.
    fn safest(&self) -> Option<Aided<f64>>;

    /// The estimate to report, at the end of the latest step.
    fn solution(&self, step: &Step) -> Option<Solution>;

    /// How to run the reported filter again.
    fn lineage(&self) -> Option<Lineage>;

    fn duplicate(&self) -> Running;
}

// Filters hold only numbers, and a step is a transaction.
#[derive(Debug)]
pub(super) struct Running(AssertUnwindSafe<Box<dyn Filters>>);

impl Running {
    pub fn new(filters: impl Filters + 'static) -> Self {
        Self(AssertUnwindSafe(Box::new(filters)))
    }
}

impl Clone for Running {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl Deref for Running {
    type Target = dyn Filters;

    fn deref(&self) -> &Self::Target {
        &*self.0.0
    }
}

impl DerefMut for Running {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut *self.0.0
    }
}
