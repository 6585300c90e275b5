//! Exported formulas, and exported code as it compiles and runs.

#[path = "../common/branching.rs"]
mod branching;
#[path = "../common/mod.rs"]
mod common;
#[path = "../forms/landing.rs"]
mod landing;

mod branches;
mod committed;
mod cortex;
mod features;
mod formulas;
mod hard_inputs;
mod harness;
mod manual;
mod models;
mod reference;
mod refusals;
mod replies;
mod sparsity;
