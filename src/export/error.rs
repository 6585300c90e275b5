//! Why an export was refused.

use std::io;
use std::path::PathBuf;

use super::printer::describe;
use super::symbolic::{Fault, MAX_OPERATIONS, attempt};

/// Why an export was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model's path depends on a value that is known only when the exported code runs.
    #[error(
        "{place} branches on a run-time value: it {action}. Exported code cannot follow an `if`, \
         a `while` or a `match` on one, even inside nalgebra (`try_inverse`, `try_normalize`, \
         `from_scaled_axis`); write `select(a.less_than(b), if_true, if_false)` instead"
    )]
    #[non_exhaustive]
    Branch {
        /// `step`, a sensor or the symmetry.
        place: String,
        /// What it did, such as ``compares `position.z` with `0` ``.
        action: String,
    },

    /// A `select`, `max` or `min` takes a short cut that loses a derivative. The library's filter
    /// recovers it by looking beside the point, which exported code cannot do.
    #[error(
        "{place} takes a short cut that loses a derivative: d `{entry}` / d `{variable}` {finding}. \
         Write it with `sinc`, `SE2::exp` or `SO3::exp`, or keep the first-order term inside the \
         guard; write a narrow dead band as `x - x.clamp(-width, width)`"
    )]
    #[non_exhaustive]
    ShortCut {
        /// `step` or a sensor.
        place: String,
        /// The coordinate of the result.
        entry: String,
        /// The coordinate of the state or input.
        variable: String,
        /// The wrong and the right derivative, and the point.
        finding: String,
    },

    /// The model used a traced scalar on another thread, or kept one from an earlier export.
    #[error("{place} uses a symbol outside its trace; keep it on one thread, and cache nothing")]
    #[non_exhaustive]
    StraySymbol {
        /// `step`, a sensor or the symmetry.
        place: String,
    },

    /// The model is past one of the sizes that [`Exporter`](super::Exporter) states.
    #[error(
        "{place} has more than {limit} {unit}, which is too large to export; run it with `Eqf`"
    )]
    #[non_exhaustive]
    TooLarge {
        /// What is too large.
        place: String,
        /// The most that is allowed.
        limit: usize,
        /// What is counted.
        unit: &'static str,
    },

    /// Two sensors have one name.
    #[error("two sensors are named {name:?}; give each its own name")]
    #[non_exhaustive]
    DuplicateSensor {
        /// The name.
        name: String,
    },

    /// Options were given for a sensor that had not been added.
    #[error("no sensor is named {name:?}; add it before its options")]
    #[non_exhaustive]
    UnknownSensor {
        /// The name.
        name: String,
    },

    /// The filter or a sensor has a setting that exported code lacks.
    #[error("{setting} cannot be exported; {remedy}")]
    #[non_exhaustive]
    Unsupported {
        /// The setting.
        setting: String,
        /// The way out.
        remedy: &'static str,
    },

    /// A sensor's options are not valid.
    #[error(transparent)]
    Refused(#[from] crate::Error),

    /// A file could not be written.
    #[error("cannot write {}: {cause}", .path.display())]
    #[non_exhaustive]
    Write {
        /// The file or directory.
        path: PathBuf,
        /// The cause.
        cause: io::Error,
    },
}

/// Runs a part of a trace, and blames `place` for its fault.
pub(super) fn tracing<R>(place: &str, work: impl FnOnce() -> R) -> Result<R, Error> {
    attempt(work).map_err(|fault| {
        let place = place.to_owned();
        let action = attempt(|| match fault {
            Fault::Comparison(a, b) => {
                Some(format!("compares `{}` with `{}`", describe(a), describe(b)))
            }
            Fault::Conversion(a) => Some(format!("converts `{}` to a plain number", describe(a))),
            Fault::TooLarge | Fault::Stray => None,
        });
        match (fault, action) {
            (Fault::TooLarge, _) => {
                Error::TooLarge { place, limit: MAX_OPERATIONS, unit: "operations" }
            }
            (_, Ok(Some(action))) => Error::Branch { place, action },
            _ => Error::StraySymbol { place },
        }
    })
}
