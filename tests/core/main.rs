//! The scalars, the groups, the derives and the filter.

#[path = "../common/branching.rs"]
mod branching;
#[path = "../common/mod.rs"]
mod common;

mod attributes;
mod branches;
mod continuous;
mod groups;
mod hard_inputs;
mod nested;
mod noise;
mod paper;
mod reference;
mod refusals;
mod scalars;
