//! The filter whose state grows, and batches of measurements.

#[path = "../common/mod.rs"]
mod common;

mod association;
mod batches;
mod fixed;
mod members;
mod models;
mod sequences;
mod tools;
