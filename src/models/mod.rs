//! Ready-made models (feature `models`), each declared through the derive.

pub mod attitude;
pub mod calibration;
pub mod inertial;
mod limits;
pub mod ranging;
pub mod slam;
pub mod tracker;
pub mod vio;
