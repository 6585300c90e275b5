//! What the filters are fed. A run is a list of these, so any part of it can be replayed.

use super::aided::Sensed;
use super::earth::Place;
use crate::prelude::*;
use crate::sensors::RecentInputs;

/// How far back a late or delayed fix can be followed, in seconds.
const LOOK_BACK: f64 = 1.5;

pub(super) type Inputs = RecentInputs<Sensed<f64>>;

// Most events are steps, so a box would save nothing.
#[allow(clippy::large_enum_variant)]
#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    Step(Step),
    Fix(Fix),
}

/// A stretch of the IMU's samples, and what the other sensors read during it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub sensed: Sensed<f64>,
    /// The noise density of each axis of `sensed`.
    pub density: SVector<f64, 9>,
    pub dt: f64,
    /// The specific force without its vibration: what the suspension answers to.
    pub load: Vector3<f64>,
    /// The noise of the mean rate, if the IMU is calm and no other sensor shows motion.
    pub calm: Option<Vector3<f64>>,
    pub speed: Option<Aged<f64>>,
    pub altitude: Option<Aged<f64>>,
    pub field: Option<Aged<Vector3<f64>>>,
    /// The variance of the error that the track shares with the fixes: east, north and up.
    pub shared_variance: Vector3<f64>,
}

impl Step {
    /// The inputs as they are just after this step, if those before it are not known.
    pub fn as_inputs(&self) -> Inputs {
        let mut inputs = Inputs::new(LOOK_BACK);
        inputs.push(self.sensed, self.dt);
        inputs
    }

    /// A step of no length after this one, in which the receiver sheds its wander.
    pub fn shedding_wander(&self) -> Self {
        let sensed = Sensed { sheds_wander: true, ..self.sensed };
        Self { sensed, dt: 0.0, calm: None, speed: None, altitude: None, field: None, ..*self }
    }
}

/// A reading, and how many seconds before the step's end it held.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aged<V> {
    pub value: V,
    pub age: f64,
}

/// A fix. Its vectors, but for the position, are along east, north and up at its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fix {
    pub position: Vector3<f64>,
    pub place: Place,
    /// The standard deviation of the part of its error that is its own.
    pub scatter: Vector3<f64>,
    /// That of the part that it shares with its neighbours.
    pub wander: Vector3<f64>,
    /// The velocity and its standard deviation.
    pub velocity: Option<[Vector3<f64>; 2]>,
    /// The seconds from its stamp, less the delay in the settings, to the end of the latest step.
    pub age: f64,
    /// By what factor the gate is widened.
    pub leniency: f64,
    pub is_gated: bool,
}
