//! Why a call was refused.

mod noise;
mod quantity;

use std::fmt;
use std::time::Duration;

pub use noise::NoiseFault;
pub use quantity::Quantity;

/// Why a call was refused. A refused call leaves the filter as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is NaN or infinite.
    #[error("{quantity} is not finite: {} is {value}", Named(.entry))]
    #[non_exhaustive]
    NotFinite {
        /// What holds the value.
        quantity: Quantity,
        /// The path to the value, such as `velocity.x`. Empty for a lone scalar.
        entry: String,
        /// The value.
        value: f64,
    },

    /// `step` or a sensor has no finite derivative at the estimate.
    #[error(
        "{quantity} has no derivative at the estimate: {} with respect to {}; look for the norm, \
         root or angle of something that is zero, and start beside that point; or for a guard \
         against dividing by zero, and write it with `sinc`, `SO3::exp` or a series",
        Named(.entry), Named(.variable)
    )]
    #[non_exhaustive]
    NotDifferentiable {
        /// Whose derivative it is.
        quantity: Quantity,
        /// The coordinate of the result.
        entry: String,
        /// The coordinate of the state or input.
        variable: String,
    },

    /// A noise or covariance is not a valid one.
    #[error("{quantity} {fault}")]
    #[non_exhaustive]
    InvalidNoise {
        /// Which noise it is.
        quantity: Quantity,
        /// What is wrong with it.
        fault: NoiseFault,
    },

    /// A name is not that of a field or coordinate.
    #[error("`{name}` names no field; the fields are: {}", .fields.join(", "))]
    #[non_exhaustive]
    UnknownField {
        /// The name that was given.
        name: String,
        /// The names that exist.
        fields: Vec<String>,
    },

    /// A field was given the wrong number of values.
    #[error("`{field}` has {expected} coordinates, but {given} were given")]
    #[non_exhaustive]
    FieldSize {
        /// The field's name.
        field: String,
        /// How many coordinates it has.
        expected: usize,
        /// How many were given.
        given: usize,
    },

    /// A setting or argument is outside its range. Your own models may return it too.
    #[error("{name} is {value}, but must be {expected}")]
    OutOfRange {
        /// What was set, such as `the time step`.
        name: &'static str,
        /// The value that was given.
        value: f64,
        /// The values that are allowed.
        expected: &'static str,
    },

    /// A field is where its group does not act, such as a `polar` field at zero.
    #[error(
        "{quantity} is outside the chart: `{field}` is where its group cannot move it, \
         as a `polar` field is at zero"
    )]
    #[non_exhaustive]
    OutsideChart {
        /// The state that holds the field.
        quantity: Quantity,
        /// The field's name.
        field: &'static str,
    },

    /// No group element was found that takes one state to another.
    #[error("no group element takes one state to the other; is the action transitive?")]
    NoTransporter,

    /// The innovation covariance has no inverse.
    #[error(
        "the innovation covariance is singular at {}: the estimate and the measurement are both \
         exact there, to working precision; give the measurement more noise",
        Named(.entry)
    )]
    #[non_exhaustive]
    SingularInnovation {
        /// The coordinate of the measurement.
        entry: String,
    },

    /// The filter's covariance has no inverse, so errors cannot be weighed by it.
    #[error("the covariance is singular: `{entry}` is known exactly, given what comes before it")]
    #[non_exhaustive]
    SingularCovariance {
        /// The coordinate of the state.
        entry: String,
    },

    /// A growing filter has no item under a key.
    #[error("no item has the key {key}; insert it first")]
    #[non_exhaustive]
    UnknownKey {
        /// The key, as `Debug` prints it.
        key: String,
    },

    /// A key was inserted while it had an item, or one sensor named it twice.
    #[error("the key {key} is repeated: it stands for one item, and a sensor names it once")]
    #[non_exhaustive]
    RepeatedKey {
        /// The key, as `Debug` prints it.
        key: String,
    },

    /// A growing filter is full.
    #[error("the filter has its limit of {limit} items; remove one, or call `set_limit`")]
    #[non_exhaustive]
    TooManyItems {
        /// How many items it may hold.
        limit: usize,
    },

    /// One measurement of a batch was refused, and so the batch was.
    #[error("measurement {index} of the batch, counting from 0: {cause}")]
    #[non_exhaustive]
    InBatch {
        /// How many were added before it.
        index: usize,
        /// Why it was refused.
        cause: Box<Error>,
    },

    /// A matrix is not an element of the group.
    #[error("the matrix is not in {group}: {reason}")]
    #[non_exhaustive]
    NotInGroup {
        /// The group's name.
        group: &'static str,
        /// What is wrong with the matrix.
        reason: String,
    },

    /// A stamp is older than a timeline's history.
    #[error(
        "the stamp {stamp:?} is too old: the history begins at {oldest:?}; give the timeline a \
         longer history or a larger capacity"
    )]
    #[non_exhaustive]
    TooOld {
        /// The stamp that was given.
        stamp: Duration,
        /// The oldest stamp that can be used.
        oldest: Duration,
    },

    /// A stamp is too far ahead of a timeline's inputs.
    #[error(
        "the stamp {stamp:?} is too far ahead of the inputs, which reach {reached:?}; push the \
         inputs first, and check that the clocks share an epoch"
    )]
    #[non_exhaustive]
    TooNew {
        /// The stamp that was given.
        stamp: Duration,
        /// The stamp of the newest input.
        reached: Duration,
    },

    /// A timeline was asked to extrapolate to a time that it has passed.
    #[error("cannot extrapolate back to {stamp:?}: the inputs already reach {reached:?}")]
    #[non_exhaustive]
    InThePast {
        /// The stamp that was given.
        stamp: Duration,
        /// The stamp of the newest input.
        reached: Duration,
    },

    /// A timeline already has another input with this stamp.
    #[error("a different input already has the stamp {stamp:?}")]
    #[non_exhaustive]
    DuplicateInput {
        /// The stamp of both.
        stamp: Duration,
    },

    /// A timeline's newest step and the measurements that wait for the next fill its capacity.
    #[error("the timeline is full, with {capacity} items; push an input, or raise its capacity")]
    #[non_exhaustive]
    HistoryFull {
        /// How many items it can hold.
        capacity: usize,
    },

    /// A measurement falls inside a step that cannot be taken in parts.
    #[error(
        "the step cannot be split, because `step` moves the state even when `dt` is 0; give the \
         input as a rate, or give the measurement an input's stamp"
    )]
    IndivisibleStep,

    /// Late data was refused, because a later step of the timeline would fail with it.
    #[error("with this item, the later step to {stamp:?} would fail: {cause}")]
    #[non_exhaustive]
    Replay {
        /// The stamp of that step's input.
        stamp: Duration,
        /// Why it would fail.
        cause: Box<Error>,
    },
}

/// [`Error::OutOfRange`], unless the condition holds.
#[hot]
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, expected }) }
}

/// The name of an entry, which a lone scalar lacks.
struct Named<'a>(&'a str);

impl fmt::Display for Named<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() { f.write_str("its value") } else { write!(f, "`{}`", self.0) }
    }
}
