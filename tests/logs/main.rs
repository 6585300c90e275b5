//! Logs as people have them, the writers, the plots, and what programs share.

mod faults;
mod forms;
mod limits;
mod names;
mod output;
mod plot;
mod programs;
mod reports;
mod stamps;
mod stream;
mod support;
