//! The further states of a model, each with its 3σ band.

use crate::app::Trace;
use crate::plot::{Band, Panel, Series};

/// How far a panel should reach, so that a wide prior does not flatten the rest of the run.
#[derive(Default)]
pub(super) struct Reach {
    values: Option<(f64, f64)>,
    /// The count of the bands' half-widths, and the sum of their logarithms.
    widths: (u64, f64),
}

impl Reach {
    pub fn include(&mut self, value: f64) {
        let (lowest, highest) = self.values.unwrap_or((value, value));
        self.values = Some((lowest.min(value), highest.max(value)));
    }

    pub fn include_width(&mut self, width: f64) {
        self.widths = (self.widths.0 + 1, self.widths.1 + width.max(1e-9).ln());
    }

    /// The geometric mean of the half-widths.
    pub fn typical_width(&self) -> f64 {
        (self.widths.1 / self.widths.0 as f64).exp()
    }

    pub fn limit(&self, panel: Panel) -> Panel {
        let (lowest, highest) = self.values.unwrap_or_default();
        let margin = 2.0 * self.typical_width() + 0.05 * (highest - lowest);
        panel.y_range(lowest - margin, highest + margin)
    }
}

/// Whether an angle in degrees has wrapped around, so that no line should cross the panel.
pub(super) fn wraps(last: &mut f64, value: f64) -> bool {
    (std::mem::replace(last, value) - value).abs() > 180.0
}

/// One state through time.
pub(super) struct History {
    pub name: &'static str,
    unit: &'static str,
    /// Each with its latest value.
    axes: Vec<(Series, Band, f64)>,
    reach: Reach,
}

impl History {
    pub fn new(&Trace { name, unit, values, .. }: &Trace) -> Self {
        Self { name, unit, axes: vec![Default::default(); values.len()], reach: Reach::default() }
    }

    pub fn push(&mut self, seconds: f64, trace: &Trace) {
        for (axis, ((line, band, last), &value)) in
            self.axes.iter_mut().zip(trace.values).enumerate()
        {
            let width = 3.0 * trace.std.get(axis).unwrap_or(&f64::NAN);
            if self.unit == "deg" && wraps(last, value) {
                line.push(seconds, f64::NAN);
                band.push(seconds, f64::NAN, f64::NAN);
            }
            line.push(seconds, value);
            band.push(seconds, value - width, value + width);
            self.reach.include(value);
            self.reach.include_width(width);
        }
    }

    pub fn is_scalar(&self) -> bool {
        self.axes.len() == 1
    }

    pub fn into_panel(self, time_label: &str) -> Panel {
        let label = match self.unit {
            "" => self.name.into(),
            unit => format!("{} ({unit})", self.name),
        };
        let size = self.axes.len();
        let mut panel = self.reach.limit(Panel::new(time_label, label));
        for (axis, (line, band, _)) in self.axes.into_iter().enumerate() {
            panel = panel.line(axis_name(axis, size), line).band("", band);
        }
        panel
    }
}

/// The legend's name for one of `size` coordinates.
pub(super) fn axis_name(axis: usize, size: usize) -> String {
    match size {
        1 => String::new(),
        2 | 3 => ["x", "y", "z"][axis].into(),
        _ => (axis + 1).to_string(),
    }
}
