//! Why nothing could be tuned.

/// Why nothing could be tuned.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TuneError {
    /// An option is outside its range.
    #[error(transparent)]
    Refused(#[from] crate::Error),

    /// A parameter's starting value, bounds or prior cannot be used.
    #[error("parameter `{name}` {fault}")]
    #[non_exhaustive]
    Parameter {
        /// Its name.
        name: String,
        /// What is wrong with it.
        fault: String,
    },

    /// No parameter was marked as free.
    #[error("no parameter is free; name one with `Tuner::free`")]
    NothingFree,

    /// The filter failed with the starting values, and with every multiple of them that was tried.
    #[error("the filter fails with the starting values: {cause}")]
    #[non_exhaustive]
    Start {
        /// The failure with the starting values themselves.
        cause: String,
    },

    /// The runs recorded too little for the objective to score.
    #[error("there is too little to score: {need}")]
    #[non_exhaustive]
    TooLittle {
        /// What the objective needs.
        need: String,
    },

    /// Two runs with the same settings recorded different things.
    #[error("two runs with the same settings differ; seed any random draws, or make them first")]
    NotRepeatable,
}
