//! `serde` for groups, directions, settings and whole filters. The format is described in
//! `docs/saving.md`, and is kept for good.

mod covariance;
mod error;
mod filter;
mod form;
mod groups;
mod growing;
mod header;
mod settings;

pub use error::LoadError;
