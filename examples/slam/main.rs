//! The classical EKF grows overconfident in SLAM, and the invariant one does not. See `docs/slam.md`.

mod experiment;

use anyhow::Result;
use clap::Parser;

use experiment::{LAP, compare};

/// Compares two declarations of landmark SLAM by Monte Carlo.
#[derive(Parser)]
struct Args {
    /// How many times the robot is simulated
    #[arg(long, default_value_t = 100)]
    runs: usize,
}

fn main() -> Result<()> {
    let report = compare(40, Args::parse().runs)?;
    println!("| lap | filter | energy | heading RMSE | position RMSE |\n|{}", " --- |".repeat(5));
    for lap in [2.0, 10.0, 40.0] {
        let window = (lap - 1.0) * LAP..=lap * LAP;
        for filter in report.outcomes() {
            println!(
                "| {lap} | {} | {:.2} | {:.1}° | {:.2} m |",
                filter.name(),
                filter.energy(window.clone())?,
                filter.rmse("pose.rotation", window.clone())?.to_degrees(),
                filter.rmse("pose.translation", window.clone())?,
            );
        }
    }
    Ok(())
}
