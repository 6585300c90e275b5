//! Models whose code branches. It is a program of its own, so that `.ci/release-build` can build it in release.

#[path = "../common/branching.rs"]
mod branching;

mod filter;
mod habits;
