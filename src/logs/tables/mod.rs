//! Delimited text as a format of the stream: which sensors a table holds, and their samples.

mod apps;
mod fields;
mod readings;
mod source;
mod status;

pub(super) use fields::FIELDS;
pub(super) use source::open;
