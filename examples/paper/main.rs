//! The experiment of Ge, van Goor and Mahony, "Equivariant Filter Design for Discrete-time Systems",
//! and a harder one with sharp ranges. `docs/paper.md` discusses the results.

mod continuous;
mod experiment;
mod figures;
mod fusion;
mod summary;

use std::fs;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;
use eqf::app::{RunError, console};

/// Repeats the paper's Monte Carlo experiment, and draws its figures.
#[derive(Parser)]
struct Args {
    /// Runs of each scenario.
    #[arg(long, value_name = "N", default_value = "500")]
    runs: NonZeroUsize,
    /// The folder for the figures and the CSV files.
    #[arg(long, value_name = "DIR", default_value = "target/paper")]
    out: PathBuf,
    /// Chooses the draws.
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn main() -> ExitCode {
    // An I/O error keeps its kind, so that a closed pipe ends the run quietly.
    let typed = |error: anyhow::Error| {
        let kind = error.downcast_ref().map_or(io::ErrorKind::Other, io::Error::kind);
        RunError::from(io::Error::new(kind, format!("{error:#}")))
    };
    console::exit_status(run(Args::parse()).map_err(typed))
}

fn run(Args { runs, out, seed }: Args) -> Result<()> {
    fs::create_dir_all(&out).with_context(|| format!("cannot create {}", out.display()))?;
    let paper = experiment::paper().seed(seed).run(runs.get())?;
    let sharp_range = experiment::sharp_range().seed(seed).run(runs.get())?;
    let reports = [("paper", &paper), ("sharp_range", &sharp_range)];

    save(&out, "summary.csv", summary::csv(&reports)?)?;
    for (scenario, report) in reports {
        let mut steps = Vec::new();
        report.write_csv(&mut steps)?;
        save(&out, &format!("{scenario}.csv"), steps)?;
    }
    save(&out, "reset.svg", figures::reset(&paper)?.to_svg())?;
    save(&out, "filters.svg", figures::filters(&paper)?.to_svg())?;
    save(&out, "sharp_range.svg", figures::sharp_range(&sharp_range)?.to_svg())?;

    for (scenario, report) in reports {
        writeln!(io::stdout(), "{}", summary::table(scenario, report)?)?;
    }
    console::say(format_args!("wrote the figures and CSV files to {}", out.display()));
    Ok(())
}

fn save(folder: &Path, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
    let path = folder.join(name);
    fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))
}
