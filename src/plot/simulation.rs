//! The figure of a simulation's report.

use std::ops::RangeBounds;

use super::{Band, Figure, Panel, Series};
use crate::sim::{Error, Report};

const TIME: &str = "time (s)";

impl Report {
    /// Each field's RMSE, and the energy with its χ² band, over a window of time in seconds
    /// (features `sim` and `plot`). For other labels or scales, arrange the
    /// [`rmse_panel`](Self::rmse_panel)s and the [`energy_panel`](Self::energy_panel) yourself.
    ///
    /// # Errors
    /// If no scored step lies in the window.
    pub fn figure(
        &self,
        title: impl Into<String>,
        window: impl RangeBounds<f64> + Clone,
    ) -> Result<Figure, Error> {
        let fields = self.fields();
        let mut figure = Figure::new(title).columns(if fields.len() > 3 { 2 } else { 1 });
        for field in fields {
            figure =
                figure.panel(self.rmse_panel(&field, format!("{field} RMSE"), window.clone())?);
        }
        Ok(figure.panel(self.energy_panel(window)?))
    }

    /// Every filter's RMSE in a field or metric, on a logarithmic axis with this label.
    ///
    /// # Errors
    /// If nothing has that name, or no scored step lies in the window.
    pub fn rmse_panel(
        &self,
        field: &str,
        label: impl Into<String>,
        window: impl RangeBounds<f64>,
    ) -> Result<Panel, Error> {
        let curves = self.outcomes().iter().map(|outcome| outcome.rmse_series(field));
        self.curves(Panel::new(TIME, label).log_y(), curves, window)
    }

    /// Every filter's mean energy, and the band that holds a consistent filter's at 95% of steps.
    /// If the filters differ in size, the band is the widest of theirs.
    ///
    /// # Errors
    /// If no scored step lies in the window.
    pub fn energy_panel(&self, window: impl RangeBounds<f64> + Clone) -> Result<Panel, Error> {
        let bands = self.outcomes().iter().map(|outcome| outcome.band(Self::BAND));
        let (lower, upper) = bands.fold((1.0f64, 1.0f64), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        let times = &self.times()[self.steps(window.clone())?];
        let band: Band =
            [0, times.len() - 1].map(|k| (times[k], lower, upper)).into_iter().collect();
        let panel =
            Panel::new(TIME, "filter energy").log_y().band("95% χ² band", band).level("", 1.0);
        self.curves(
            panel,
            self.outcomes().iter().map(|outcome| Ok(outcome.energy_series())),
            window,
        )
    }

    fn curves(
        &self,
        mut panel: Panel,
        curves: impl Iterator<Item = Result<Vec<f64>, Error>>,
        window: impl RangeBounds<f64>,
    ) -> Result<Panel, Error> {
        let steps = self.steps(window)?;
        for (index, (outcome, values)) in self.outcomes().iter().zip(curves).enumerate() {
            let values = values?;
            let series: Series = steps.clone().map(|k| (self.times()[k], values[k])).collect();
            let label = match outcome.divergence().runs {
                0 => outcome.name().to_owned(),
                runs => format!("{} ({runs} of {} diverged)", outcome.name(), self.runs()),
            };
            // Good filters coincide, and a dashed line lets the one below it show.
            panel = match index % 2 {
                0 => panel.line(label, series),
                _ => panel.dashed(label, series),
            };
        }
        Ok(panel)
    }
}
