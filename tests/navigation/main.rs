//! The ready-made models for navigation, and the programs over them.

#[path = "../../src/app/simulation/car.rs"]
mod car;
// Its `main` compiles a navigator for each symmetry, which takes minutes. One is enough here.
#[allow(dead_code)]
#[path = "../../examples/inertial.rs"]
mod inertial_example;
#[path = "../../src/app/simulation/mower.rs"]
mod mower;
#[allow(dead_code)]
#[path = "../../examples/ranging.rs"]
mod ranging_example;
#[path = "../../examples/slam/experiment.rs"]
mod slam_experiment;

mod aids;
mod drives;
mod earth;
mod faults;
mod inertial;
mod models;
mod programs;
mod ranging;
mod receivers;
