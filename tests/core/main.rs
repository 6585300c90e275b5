//! The scalars, the groups, the derives and the filter.

#[path = "../common/mod.rs"]
mod common;

mod attributes;
mod continuous;
mod groups;
mod hard_inputs;
mod nested;
mod noise;
mod paper;
mod particular_groups;
mod reference;
mod refusals;
mod scalars;
