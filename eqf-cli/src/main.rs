//! The `eqf` command. It parses arguments and prints; `eqf::app` does the work.

mod attitude;
mod convert;
mod inspect;
mod navigate;
mod ranging;
mod slam;
mod tune;
mod vio;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use eqf::app::{RunError, console};
use eqf::logs::ErrorKind;

/// From sensor logs to attitudes, tracks and reports, with equivariant filters.
#[derive(Parser)]
#[command(
    name = "eqf",
    version,
    after_help = "\
Examples:
  eqf navigate                                  try it on a simulated drive
  eqf inspect flight.ulg                        see what a log holds
  eqf navigate imu.csv gnss.pos --out track.kml --report run.html
  eqf attitude gyroscope.csv accelerometer.csv magnetometer.csv --out attitude.csv

The exit status is 0 on success, 1 if the run fails, and 2 for wrong arguments.
A failed run leaves existing outputs as they were."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Inspect(Box<inspect::Args>),
    Convert(Box<convert::Args>),
    Attitude(Box<attitude::Args>),
    Navigate(Box<navigate::Args>),
    Ranging(Box<ranging::Args>),
    Slam(Box<slam::Args>),
    Vio(Box<vio::Args>),
    Tune(Box<tune::Args>),
    /// Print the script that completes these arguments in a shell
    #[command(after_help = "\
Examples:
  eqf completions bash > ~/.local/share/bash-completion/completions/eqf
  eqf completions fish > ~/.config/fish/completions/eqf.fish")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let outcome = match &command {
        Command::Inspect(args) => args.run(),
        Command::Convert(args) => args.run(),
        Command::Attitude(args) => args.run(),
        Command::Navigate(args) => args.run(),
        Command::Ranging(args) => args.run(),
        Command::Slam(args) => args.run(),
        Command::Vio(args) => args.run(),
        Command::Tune(args) => args.run(),
        Command::Completions { shell } => completions(*shell),
    };
    let reads_any_log = match &command {
        Command::Tune(args) => args.reads_any_log(),
        _ => !matches!(command, Command::Ranging(_) | Command::Slam(_) | Command::Vio(_)),
    };
    let hint = outcome.as_ref().err().filter(|_| reads_any_log).and_then(hint);
    let status = console::exit_status(outcome);
    if let Some(hint) = hint {
        console::say(format_args!("hint: {hint}"));
    }
    status
}

/// The flags that get past a log's fault, of which the library's message does not know.
fn hint(error: &RunError) -> Option<&'static str> {
    let RunError::Log(error) = error else { return None };
    match error.kind() {
        // Its own advice is better.
        ErrorKind::BadCell if error.to_string().contains("`--") => None,
        ErrorKind::Damaged | ErrorKind::BadCell | ErrorKind::BadRow => {
            Some("`--skip-damage` skips and counts damaged rows and packets")
        }
        ErrorKind::Clock => Some("see `--clock`, `--gnss-clock`, `--gnss-shift` and `--time-unit`"),
        ErrorKind::Empty if error.path().is_dir() => {
            Some("a folder stands for the files in it, and not for those in its folders")
        }
        _ => None,
    }
}

fn completions(shell: Shell) -> Result<(), RunError> {
    // Written to a closed pipe, the generator would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "eqf", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
