//! Each filter's scores over three windows of time.

use std::fmt::Write;
use std::ops::Bound::{Excluded, Included};

use anyhow::Result;
use eqf::sim::{Outcome, Report};

/// In seconds. The paper puts the end of the transient at 0.7 s.
pub const WINDOWS: [(f64, f64); 3] = [(0.0, 0.7), (0.7, 5.0), (5.0, 10.0)];

/// The RMSE in position and in velocity, and the mean energy.
pub fn scores(outcome: &Outcome, (start, end): (f64, f64)) -> Result<[f64; 3]> {
    let window = (Excluded(start), Included(end));
    let rmse = |field| outcome.rmse(field, window);
    Ok([rmse("position")?, rmse("velocity")?, outcome.energy(window)?])
}

pub fn csv(reports: &[(&str, &Report)]) -> Result<String> {
    let mut text = String::from("scenario,filter,window,position_rmse,velocity_rmse,energy\n");
    for (scenario, report) in reports {
        for outcome in report.outcomes() {
            for window @ (start, end) in WINDOWS {
                let ([position, velocity, energy], name) =
                    (scores(outcome, window)?, outcome.name());
                writeln!(text, "{scenario},{name},{start}-{end},{position},{velocity},{energy}")?;
            }
        }
    }
    Ok(text)
}

pub fn table(scenario: &str, report: &Report) -> Result<String> {
    let runs = report.runs();
    let mut text = format!("{scenario}, {runs} runs: position (m) / velocity (m/s) / energy\n");
    write!(text, "{:17}", "filter")?;
    for (start, end) in WINDOWS {
        write!(text, "{:>26}", format!("{start}-{end} s"))?;
    }
    writeln!(text, "  diverged")?;
    for outcome in report.outcomes() {
        write!(text, "{:17}", outcome.name())?;
        for window in WINDOWS {
            let [position, velocity, energy] = scores(outcome, window)?;
            write!(text, "{:>26}", format!("{position:.3} / {velocity:.3} / {energy:.2}"))?;
        }
        writeln!(text, "{:10}", outcome.divergence().runs)?;
    }
    Ok(text)
}
