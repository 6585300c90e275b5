//! Tuning, against simulated logs whose true settings are known.

mod allan;
mod findings;
mod mistakes;
mod models;
mod objectives;
mod recovery;
