//! Why a saved filter was refused.
//!
//! serde lets a type fail only with the format's own error, which holds a message at most. So each
//! refusal is also noted on the side, where [`Eqf::load`] finds it.

use std::cell::Cell;
use std::fmt::Display;

use serde::de;

use crate::error::Error;
use crate::filter::Eqf;
use crate::growing::{GrowingEqf, Item};
use crate::system::EquivariantSystem;

/// Why [`Eqf::load`] refused a saved filter.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The format could not read it: it is cut short, damaged, or something else altogether.
    #[error("the saved filter cannot be read: {message}")]
    #[non_exhaustive]
    Unreadable {
        /// The format's own message.
        message: String,
    },

    /// It has a format version that this release does not know.
    #[error(
        "the saved filter has format version {found}, but this eqf reads up to version \
         {supported}; it is from a newer eqf, or is not a saved filter"
    )]
    #[non_exhaustive]
    Version {
        /// The file's version.
        found: u32,
        /// The latest version that can be read.
        supported: u32,
    },

    /// It has other fields, sizes, scalar or group.
    #[error("the saved filter is of another model: it has {saved}; this one has {expected}")]
    #[non_exhaustive]
    OtherModel {
        /// A description of the file's model.
        saved: String,
        /// A description of the one that was asked for.
        expected: String,
    },

    /// A rotation, direction, scale or other group element is not one.
    #[error("invalid {kind}: {reason}")]
    #[non_exhaustive]
    NotOnManifold {
        /// What it should be, such as `SO3`.
        kind: &'static str,
        /// What is wrong with it.
        reason: String,
    },

    /// Its estimate, covariance or process noise is one that a filter refuses.
    #[error("the saved filter is not valid: {0}")]
    Invalid(Error),

    /// Its fixed origin and observer state are not valid, or do not give its estimate.
    #[error("the saved filter is not valid: {reason}")]
    #[non_exhaustive]
    Origin {
        /// What is wrong with them.
        reason: String,
    },
}

thread_local! {
    static LATEST: Cell<Option<LoadError>> = const { Cell::new(None) };
}

impl LoadError {
    /// The format's error for this refusal.
    pub(super) fn raise<E: de::Error>(self) -> E {
        let error = E::custom(&self);
        LATEST.set(Some(self));
        error
    }

    /// The result of a format's own call, with the refusal that was raised in it.
    fn catch<F, E: Display>(read: impl FnOnce() -> Result<F, E>) -> Result<F, Self> {
        LATEST.set(None);
        read().map_err(|error| {
            LATEST.take().unwrap_or_else(|| Self::Unreadable { message: error.to_string() })
        })
    }
}

impl<S: EquivariantSystem> Eqf<S> {
    /// Restores a filter by any serde format's own call, with an error that can be matched:
    /// `Eqf::load(|| serde_json::from_str(&text))`.
    ///
    /// # Errors
    /// If `read` fails. The variant says why.
    pub fn load<E: Display>(read: impl FnOnce() -> Result<Self, E>) -> Result<Self, LoadError> {
        LoadError::catch(read)
    }
}

impl<K, I: Item> GrowingEqf<K, I> {
    /// Restores a filter, as [`Eqf::load`] does.
    ///
    /// # Errors
    /// If `read` fails. The variant says why.
    pub fn load<E: Display>(read: impl FnOnce() -> Result<Self, E>) -> Result<Self, LoadError> {
        LoadError::catch(read)
    }
}
