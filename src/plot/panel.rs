//! One pair of axes, and what it shows.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};

use super::series::{Band, LARGEST, Series};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stroke {
    Solid,
    Dashed,
    Markers,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Curve(Series, Stroke),
    Band(Band),
    Level(f64),
    /// Each has its centre, and then its outline.
    Ellipses(Vec<Vec<(f64, f64)>>),
}

/// A pair of axes with lines, bands and levels, and a legend above it.
///
/// Throughout a figure, lines and markers with the same label have the same colour. An empty label
/// stays out of the legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) items: Vec<(String, Shape)>,
    pub(super) log_x: bool,
    pub(super) log_y: bool,
    pub(super) is_track: bool,
    pub(super) y_limits: Option<(f64, f64)>,
}

impl Panel {
    /// Axes that fit the data. Panels with the same `x_label` share their x range.
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        let (x_label, y_label) = (x_label.into(), y_label.into());
        let (items, log_x, log_y) = (Vec::new(), false, false);
        Self { x_label, y_label, items, log_x, log_y, is_track: false, y_limits: None }
    }

    /// A map: a taller panel with one linear scale on both axes, so that a circle is round.
    pub fn track(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self { is_track: true, ..Self::new(x_label, y_label) }
    }

    /// Makes the y axis logarithmic, except on a track. Values that are not positive leave a gap in a
    /// line, and take a band down to the axis.
    pub fn log_y(self) -> Self {
        Self { log_y: !self.is_track, ..self }
    }

    /// Makes the x axis logarithmic, likewise.
    pub fn log_x(self) -> Self {
        Self { log_x: !self.is_track, ..self }
    }

    /// Fixes the y range, except on a track, and clips what lies outside. Limits that the axis
    /// cannot show are ignored.
    pub fn y_range(self, lower: f64, upper: f64) -> Self {
        let valid = !self.is_track && -LARGEST <= lower && lower < upper && upper <= LARGEST;
        Self { y_limits: valid.then_some((lower, upper)), ..self }
    }

    /// Adds a solid line.
    pub fn line(self, label: impl Into<String>, series: Series) -> Self {
        self.with(label.into(), Shape::Curve(series, Stroke::Solid))
    }

    /// Adds a dashed line.
    pub fn dashed(self, label: impl Into<String>, series: Series) -> Self {
        self.with(label.into(), Shape::Curve(series, Stroke::Dashed))
    }

    /// Adds points that are not joined, such as fixes or beacons. They lie under the lines.
    pub fn markers(self, label: impl Into<String>, series: Series) -> Self {
        self.with(label.into(), Shape::Curve(series, Stroke::Markers))
    }

    /// Adds points with shaded ellipses, one standard deviation wide: give 9 times a covariance for
    /// 3σ. One that is not finite is left out.
    pub fn ellipses(
        self,
        label: impl Into<String>,
        centres_and_covariances: impl IntoIterator<Item = (Vector2<f64>, Matrix2<f64>)>,
    ) -> Self {
        const CORNERS: u8 = 32;
        let outline = |(centre, covariance): (Vector2<f64>, Matrix2<f64>)| {
            // A Cholesky factor by hand, since an ellipse may be as thin as a line.
            let xx = covariance.m11.max(0.0).sqrt();
            let yx = if xx > 0.0 { covariance.m21 / xx } else { 0.0 };
            let yy = (covariance.m22 - yx * yx).max(0.0).sqrt();
            let corners = (0..CORNERS).map(|corner| {
                let (sin, cos) = (TAU * f64::from(corner) / f64::from(CORNERS)).sin_cos();
                (centre.x + xx * cos, centre.y + yx * cos + yy * sin)
            });
            let is_finite = centre.iter().chain(&covariance).all(|value| value.abs() <= LARGEST);
            is_finite.then(|| [(centre.x, centre.y)].into_iter().chain(corners).collect())
        };
        let outlines = centres_and_covariances.into_iter().filter_map(outline).collect();
        self.with(label.into(), Shape::Ellipses(outlines))
    }

    /// Adds a shaded band, behind all lines. It has the colour of the line added last, and is grey
    /// if there is none yet.
    pub fn band(self, label: impl Into<String>, band: Band) -> Self {
        self.with(label.into(), Shape::Band(band))
    }

    /// Adds a horizontal reference line at `y`.
    pub fn level(self, label: impl Into<String>, y: f64) -> Self {
        self.with(label.into(), Shape::Level(y.clamp(-LARGEST, LARGEST)))
    }

    fn with(mut self, label: String, shape: Shape) -> Self {
        self.items.push((label, shape));
        self
    }

    /// Every point that the axes should hold. A level has no x.
    pub(super) fn extent(&self) -> impl Iterator<Item = (f64, f64)> {
        self.items.iter().flat_map(|(_, shape)| {
            let points = match shape {
                Shape::Curve(series, _) => series.points(),
                Shape::Band(band) => [band.lower.points(), band.upper.points()].concat(),
                Shape::Ellipses(ellipses) => return ellipses.concat(),
                Shape::Level(y) => return vec![(f64::NAN, *y)],
            };
            points.iter().map(|point| (point.x, point.y)).collect()
        })
    }
}
