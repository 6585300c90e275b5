//! Why a simulation could not be run or read.

/// Why a simulation could not be run, or a report could not be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is not valid, or a filter refused a call.
    ///
    /// From an [`Estimator`](super::Estimator)'s step it marks the run as diverged, and the
    /// simulation goes on.
    #[error(transparent)]
    Refused(#[from] crate::Error),

    /// A part of the simulation could not be set up.
    #[error("{kind} `{name}`: {cause}")]
    #[non_exhaustive]
    Setup {
        /// What the part is: `sensor` or `filter`.
        kind: &'static str,
        /// Its name.
        name: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },

    /// The truth, its input or a sensor's reading of it is not finite.
    #[error("the scenario breaks down at {time} s of run {run}: {cause}")]
    #[non_exhaustive]
    Truth {
        /// The run, counted from 0.
        run: usize,
        /// The time, in seconds.
        time: f64,
        /// The value that is not finite.
        cause: Box<Error>,
    },

    /// Nothing has that name.
    #[error("`{name}` names no {kind}; the choices are: {}", .known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// What was looked for: `sensor` or `filter`.
        kind: &'static str,
        /// The name that was given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },

    /// Two things have one name.
    #[error("the name `{name}` is taken; give each {kind} its own")]
    #[non_exhaustive]
    DuplicateName {
        /// What was named: `sensor`, `filter` or `metric`.
        kind: &'static str,
        /// The name.
        name: String,
    },

    /// A reading was asked for as a type that its sensor does not give.
    #[error("sensor `{name}` reads `{actual}`, not `{requested}`")]
    #[non_exhaustive]
    ReadingType {
        /// The sensor's name.
        name: String,
        /// The type that it gives.
        actual: &'static str,
        /// The type that was asked for.
        requested: &'static str,
    },

    /// No step was scored in a window of time.
    #[error("no scored step lies in the window; they run from {first} s to {last} s")]
    #[non_exhaustive]
    EmptyWindow {
        /// The time of the first scored step.
        first: f64,
        /// The time of the last.
        last: f64,
    },
}

impl Error {
    pub(super) fn setup(kind: &'static str, name: &str, cause: impl Into<Self>) -> Self {
        Self::Setup { kind, name: name.to_owned(), cause: Box::new(cause.into()) }
    }
}

/// Where `name` stands among `names`.
pub(super) fn position<'a>(
    kind: &'static str,
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Error> {
    names.clone().position(|known| known == name).ok_or_else(|| Error::UnknownName {
        kind,
        name: name.to_owned(),
        known: names.map(str::to_owned).collect(),
    })
}

/// Refuses a name that is among `names`.
pub(super) fn unused<'a>(
    kind: &'static str,
    name: &str,
    mut names: impl Iterator<Item = &'a str>,
) -> Result<(), Error> {
    match names.any(|known| known == name) {
        true => Err(Error::DuplicateName { kind, name: name.to_owned() }),
        false => Ok(()),
    }
}

/// The first mistake made with a builder, kept until the simulation is run.
#[derive(Clone, Debug, Default)]
pub(super) struct FirstMistake(Option<Error>);

impl FirstMistake {
    pub fn note<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        result.map_err(|error| self.0.get_or_insert(error.into())).ok()
    }

    pub fn check(&self) -> Result<(), Error> {
        self.0.clone().map_or(Ok(()), Err)
    }
}
