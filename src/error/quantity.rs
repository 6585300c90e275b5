//! The values that an error can be about.

use std::fmt;

/// What an [`Error`](super::Error) is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// A state given by the caller.
    State,
    /// The input of a prediction.
    Input,
    /// A measured value.
    Measurement,
    /// The result of `step`.
    Step,
    /// The result of a sensor.
    Output,
    /// The state after an update.
    CorrectedState,
    /// The filter's covariance, or one given to replace it.
    Covariance,
    /// The prior of a new filter.
    Prior,
    /// The noise of an input.
    InputNoise,
    /// The noise of a measurement.
    MeasurementNoise,
    /// The random walk of the state.
    RandomWalk,
    /// The additive process noise `P`.
    ProcessNoise,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::State => "the state",
            Self::Input => "the input",
            Self::Measurement => "the measurement",
            Self::Step => "the result of `step`",
            Self::Output => "the sensor's output",
            Self::CorrectedState => "the corrected state",
            Self::Covariance => "the covariance",
            Self::Prior => "the prior",
            Self::InputNoise => "the input noise",
            Self::MeasurementNoise => "the measurement noise",
            Self::RandomWalk => "the random walk",
            Self::ProcessNoise => "the process noise",
        })
    }
}
