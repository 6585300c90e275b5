//! The attitude and calibration models, and the `attitude` example.

#[allow(dead_code)]
#[path = "../../examples/attitude.rs"]
mod example;
#[path = "../../src/app/simulation/by_hand.rs"]
mod simulation;

mod calibration;
mod iron;
mod magnetic;
mod motion;
mod program;
mod recordings;
mod refusals;
mod sensors;
mod support;
mod timing;
