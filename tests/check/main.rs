//! The checks pass correct models, and fail one broken model for each law.

#[path = "../common/branching.rs"]
mod branching;
#[path = "../common/mod.rs"]
mod common;

mod branches;
mod correct;
mod derivatives;
mod fault;
mod groups;
mod observability;
mod symmetry;
