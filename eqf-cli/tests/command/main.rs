//! The `eqf` command, run as an executable on logs that the tests write.

mod attitude_recordings;
mod convert;
mod inspect;
mod navigation;
mod navigation_recordings;
mod recordings;
mod runs;
mod shell;
mod slam;
mod support;
mod survey;
mod tracks;
mod tune;
mod vio;
