//! The plot of an Allan deviation.

use super::Panel;
use crate::tune::Allan;

impl Allan {
    /// Some labelled axes' deviations, each with a dashed curve of its fitted noises and a band of two
    /// standard errors (features `tune` and `plot`). `unit` is that of the samples.
    pub fn panel<'a>(unit: &str, axes: impl IntoIterator<Item = (&'a str, &'a Self)>) -> Panel {
        let panel = Panel::new("averaging time (s)", format!("Allan deviation ({unit})"));
        axes.into_iter().fold(panel.log_x().log_y(), |panel, (label, allan)| {
            let points = || allan.curve.iter().copied();
            let fitted = points().map(|(tau, _)| (tau, allan.fitted(tau)));
            let band = points().map(|(tau, deviation)| {
                let factor = (2.0 * allan.relative_error(tau)).exp();
                (tau, deviation / factor, deviation * factor)
            });
            let panel = panel.line(label, points().collect()).band("", band.collect());
            panel.dashed("", fitted.collect())
        })
    }
}
