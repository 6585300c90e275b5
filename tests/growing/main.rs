//! The filter whose state grows, and batches of measurements.

#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../../examples/legged.rs"]
mod legged;

mod association;
mod batches;
mod fixed;
mod mapping;
mod members;
mod models;
mod sequences;
mod tools;
