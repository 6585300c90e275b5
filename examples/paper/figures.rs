//! The paper's two figures, and one of the scenario with sharp ranges.

use std::ops::RangeToInclusive;

use eqf::plot::{Figure, Panel, Series};
use eqf::sim::{Error, Report};

/// The paper's first figure: the transient, with and without the reset.
pub fn reset(paper: &Report) -> Result<Figure, Error> {
    let report = paper.only(&["eqf", "eqf_no_reset", "eqf_printed_reset", "eqf_exact_reset"])?;
    draw("The reset, in the transient of the paper's example", &report, ..=0.7)
}

/// The paper's second figure. Its text and its caption name different EKFs, so both are drawn.
pub fn filters(paper: &Report) -> Result<Figure, Error> {
    let report = paper.only(&["eqf", "eqf_continuous", "ekf", "ekf_reconstructed"])?;
    draw("Discrete EqF, continuous EqF and EKF on the paper's example", &report, ..=10.0)
}

/// The EqF beside the best EKF on the raw readings, and the best filter made for these sensors.
pub fn sharp_range(report: &Report) -> Result<Figure, Error> {
    let series = |values: Vec<f64>| report.times().iter().copied().zip(values).collect();
    let (lower, upper) = report.outcome("eqf")?.energy_band(0.95)?;
    let band = [0.0, 10.0].map(|time| (time, lower, upper)).into_iter().collect();
    let mut error = Panel::new("time (s)", "position RMSE (m)").log_y();
    let mut energy = Panel::new("time (s)", "energy (1 is consistent)").log_y().band("", band);
    let filters = [
        ("eqf", "EqF", Panel::line as fn(Panel, String, Series) -> Panel),
        ("ekf_sequential", "EKF", Panel::line),
        ("ekf_debiased", "debiased converted-measurement filter", Panel::dashed),
    ];
    for (name, label, add) in filters {
        let outcome = report.outcome(name)?;
        let label = match outcome.divergence().runs {
            0 => label.to_owned(),
            runs => format!("{label} ({runs} diverged)"),
        };
        error = add(error, label.clone(), series(outcome.rmse_series("position")?));
        energy = add(energy, label, series(outcome.energy_series()));
    }
    let title = format!("Tracking by range (5 cm) and bearing (5°), {} runs", report.runs());
    Ok(Figure::new(title).panel(error).panel(energy))
}

fn draw(title: &str, report: &Report, window: RangeToInclusive<f64>) -> Result<Figure, Error> {
    Ok(Figure::new(format!("{title}, {} runs", report.runs()))
        .panel(report.rmse_panel("position", "position RMSE (m)", window)?)
        .panel(report.rmse_panel("velocity", "velocity RMSE (m/s)", window)?)
        .panel(report.energy_panel(window)?))
}
