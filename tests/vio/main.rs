//! Visual-inertial odometry, on simulated flights and on a recorded one.

#[path = "../../src/app/simulation/flight.rs"]
mod flight;

mod consistency;
mod faults;
mod flights;
mod recordings;
mod support;
