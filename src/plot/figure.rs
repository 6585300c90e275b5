//! Lays panels out on a page.

use std::mem::discriminant;

use super::axis::Axis;
use super::canvas::{render, text_width};
use super::draw::{Frame, LEGEND_ROW, TICK_SIZE, colors, legend_layout};
use super::panel::{Panel, Shape};

const WIDTH: f64 = 900.0;
const RIGHT_MARGIN: f64 = 24.0;
const PANEL_HEIGHT: f64 = 190.0;
const TRACK_HEIGHT: f64 = 420.0;

/// A page of panels, 900 pixels wide and as tall as they need.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    columns: usize,
    panels: Vec<Panel>,
}

/// A panel's place, and whether its neighbours already say what its legend and x label would.
struct Placed<'a> {
    panel: &'a Panel,
    frame: Frame,
    legend: bool,
    x_label: bool,
}

impl Figure {
    /// A figure without panels. The title may be empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), columns: 1, panels: Vec::new() }
    }

    /// Fills rows of one to three panels, instead of stacking them. A track has a row to itself.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.clamp(1, 3), ..self }
    }

    /// Adds a panel after the others.
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// The figure as an SVG document. The same data always give the same text.
    pub fn to_svg(&self) -> String {
        let mut labels = Vec::new();
        for (label, shape) in self.panels.iter().flat_map(|panel| &panel.items) {
            if matches!(shape, Shape::Curve(..) | Shape::Ellipses(_)) && !labels.contains(&&**label)
            {
                labels.push(label);
            }
        }
        // The ticks' labels set the margin, which in turn can change a track's ticks.
        let (draft, _) = self.layout(70.0);
        let ticks =
            draft.iter().flat_map(|placed| Frame::y_ticks(placed.frame.y, placed.frame.height));
        let margin =
            42.0 + ticks.map(|(_, label)| text_width(&label, TICK_SIZE)).fold(14.0, f64::max);
        let (layout, height) = self.layout(margin);
        render(WIDTH, height, |canvas| {
            canvas.title(&self.title, (margin, 24.0), 16.0);
            for Placed { panel, frame, legend, x_label } in &layout {
                let colors = colors(panel, &labels);
                frame.axes(
                    canvas,
                    if *x_label { &panel.x_label } else { "" },
                    &panel.y_label,
                    margin,
                );
                frame.data(canvas, panel, &colors);
                if *legend {
                    frame.legend(canvas, panel, &colors);
                }
            }
        })
    }

    /// The panels' places, and the page's height.
    fn layout(&self, margin: f64) -> (Vec<Placed<'_>>, f64) {
        let groups = self.panels.chunk_by(|a, b| !a.is_track && !b.is_track);
        let rows: Vec<&[Panel]> = groups.flat_map(|group| group.chunks(self.columns)).collect();
        let mut layout = Vec::new();
        let mut top = if self.title.is_empty() { 8.0 } else { 40.0 };
        for (index, row) in rows.iter().enumerate() {
            let (pitch, height) = match row[0].is_track {
                true => (WIDTH, TRACK_HEIGHT),
                false => (WIDTH / self.columns as f64, PANEL_HEIGHT),
            };
            let width = pitch - margin - RIGHT_MARGIN;
            let start = layout.len();
            let mut legend_rows = 0;
            for (column, panel) in row.iter().enumerate() {
                let neighbour = |row: Option<usize>| {
                    let other = rows.get(row?)?.get(column)?;
                    (!other.is_track && !panel.is_track).then_some(other)
                };
                let legend =
                    neighbour(index.checked_sub(1)).is_none_or(|above| !same_legend(above, panel));
                let x_label =
                    neighbour(Some(index + 1)).is_none_or(|below| below.x_label != panel.x_label);
                if let Some((_, last, _)) = legend_layout(panel, width).last().filter(|_| legend) {
                    legend_rows = legend_rows.max(last + 1);
                }
                let (x, y) = self.axes(panel, width / height);
                let frame =
                    Frame { left: column as f64 * pitch + margin, top, width, height, x, y };
                layout.push(Placed { panel, frame, legend, x_label });
            }
            top += 10.0 + legend_rows as f64 * LEGEND_ROW;
            layout[start..].iter_mut().for_each(|placed| placed.frame.top = top);
            top += height
                + if layout[start..].iter().any(|placed| placed.x_label) { 48.0 } else { 26.0 };
        }
        (layout, top + 4.0)
    }

    fn axes(&self, panel: &Panel, aspect: f64) -> (Axis, Axis) {
        let y = match panel.y_limits.filter(|(lower, _)| !panel.log_y || *lower > 0.0) {
            Some((lower, upper)) => Axis::fit([lower, upper].into_iter(), panel.log_y, 0.0),
            None => Axis::fit(panel.extent().map(|(_, y)| y), panel.log_y, 0.05),
        };
        if panel.is_track {
            let x = Axis::fit(panel.extent().map(|(x, _)| x), false, 0.05);
            return Axis::equalised(x, y, aspect);
        }
        let sharing =
            self.panels.iter().filter(|other| !other.is_track && other.x_label == panel.x_label);
        (Axis::fit(sharing.flat_map(Panel::extent).map(|(x, _)| x), panel.log_x, 0.0), y)
    }
}

fn same_legend(a: &Panel, b: &Panel) -> bool {
    let entry = |(label, shape): &(String, Shape)| {
        let stroke = if let Shape::Curve(_, stroke) = shape { Some(*stroke) } else { None };
        (!label.is_empty()).then(|| (label.clone(), discriminant(shape), stroke))
    };
    a.items.iter().filter_map(entry).eq(b.items.iter().filter_map(entry))
}
