//! Messages, progress and the exit status of a program.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use super::RunError;

/// Draws on standard error, and only if that is a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints a run's error, if it has one, and gives its exit status: 0, 1 for a failure, or 141
/// with no message if the reader of its output has left.
pub fn exit_status<T>(outcome: Result<T, RunError>) -> ExitCode {
    /// What a shell reports for a program that its pipe's reader has left.
    const BROKEN_PIPE: u8 = 141;
    match outcome {
        Ok(_) => ExitCode::SUCCESS,
        Err(RunError::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => BROKEN_PIPE.into(),
        Err(error) => {
            say(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

/// Prints a line on standard error, above any progress bar. Unlike `eprintln!`, it never panics.
pub fn say(message: impl Display) {
    // With standard error closed there is no one left to tell.
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{message}"));
}

/// A bar of `length` steps on standard error, which clears itself when it is dropped.
pub(super) fn progress(name: &str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta:>3} left");
    BARS.add(ProgressBar::new(length))
        .with_style(style.expect("the template is valid"))
        .with_message(name.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
