//! The formats that a stream reads, in the order in which they are tried.
#![allow(dead_code)]

use super::stream::source::Format;

/// Containers with a magic number come first. A row stands here even when its feature is off, so
/// that the message can name the feature.
pub(super) const FORMATS: &[Format] = &[];
