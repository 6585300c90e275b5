//! Why a run failed.

use std::fmt::Display;
use std::io;

use crate::logs::{self, Stamp};

/// Why a run over a log failed. The message is complete, and is meant for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// A log could not be read.
    #[error(transparent)]
    Log(#[from] logs::Error),
    /// An output could not be written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The model refused its settings, or could not finish.
    #[error(transparent)]
    Model(#[from] crate::Error),
    /// The model refused a sample.
    #[error("{sample} at {time} s: {cause}")]
    Sample {
        /// What it was, such as "the fix".
        sample: &'static str,
        /// Its stamp.
        time: Stamp,
        /// Why it was refused.
        cause: crate::Error,
    },
    /// A file of settings was refused.
    #[error("{file}, line {line}: {fault}")]
    #[non_exhaustive]
    Settings {
        /// Its name.
        file: String,
        /// Counted from 1.
        line: usize,
        /// What is wrong there.
        fault: String,
    },
    /// Nothing could be tuned.
    #[error(transparent)]
    Tune(#[from] crate::tune::TuneError),
    /// The logs and the request do not fit each other, as when a sensor is missing or two files
    /// are on different clocks.
    #[error("{0}")]
    Unfit(String),
}

impl RunError {
    /// For `map_err`: names the sample that a model refused.
    pub fn at(sample: &'static str, time: Stamp) -> impl Fn(crate::Error) -> Self + Copy {
        move |cause| Self::Sample { sample, time, cause }
    }

    /// An [`Unfit`](Self::Unfit) with this message.
    pub fn unfit(message: impl Display) -> Self {
        Self::Unfit(message.to_string())
    }
}

/// Fails with [`RunError::Unfit`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::app::RunError::Unfit(format!($($message)+)));
        }
    };
}
pub(super) use ensure;
