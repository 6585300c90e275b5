//! Draws one panel: its legend, its axes and its data.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::canvas::{Canvas, INK, Pixel, text_width};
use super::panel::{Panel, Shape, Stroke};
use super::series::{Band, Point, Series};

/// The colours of Okabe and Ito, which stay apart for colour-blind readers, without their yellow.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0x99, 0x99, 0x99),
];
const GREY: RGBColor = RGBColor(0x70, 0x78, 0x84);
const GRID: RGBColor = RGBColor(0xe1, 0xe4, 0xe9);
const MINOR_GRID: RGBColor = RGBColor(0xf2, 0xf3, 0xf6);

pub(super) const TICK_SIZE: f64 = 11.5;
const LABEL_SIZE: f64 = 13.0;
const LINE_WIDTH: f64 = 1.5;
pub(super) const LEGEND_ROW: f64 = 20.0;

/// The colour of each of a panel's items. `labels` are those of the figure's curves, in order.
pub(super) fn colors(panel: &Panel, labels: &[&str]) -> Vec<RGBColor> {
    let mut last = GREY;
    let color = |(label, shape): &(String, Shape)| match shape {
        Shape::Curve(..) | Shape::Ellipses(_) => {
            last = PALETTE[labels.iter().position(|l| l == label).unwrap_or(0) % PALETTE.len()];
            last
        }
        Shape::Band(_) => last,
        Shape::Level(_) => INK,
    };
    panel.items.iter().map(color).collect()
}

/// Each labelled item's index, row and offset, in a legend that wraps at `width`.
pub(super) fn legend_layout(panel: &Panel, width: f64) -> Vec<(usize, usize, f64)> {
    let (mut row, mut offset) = (0, 0.0);
    let labelled = panel.items.iter().enumerate().filter(|(_, (label, _))| !label.is_empty());
    let place = |(index, (label, _)): (usize, &(String, Shape))| {
        let length = 30.0 + text_width(label, LABEL_SIZE - 1.0);
        if offset > 0.0 && offset + length > width {
            (row, offset) = (row + 1, 0.0);
        }
        let start = offset;
        offset += length + 14.0;
        (index, row, start)
    };
    labelled.map(place).collect()
}

/// Where a panel's data go on the page.
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub x: Axis,
    pub y: Axis,
}

impl Frame {
    pub fn y_ticks(y: Axis, height: f64) -> Vec<(f64, String)> {
        y.ticks((height / 28.0) as usize)
    }

    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        (self.left + x * self.width, self.top + (1.0 - y) * self.height)
    }

    fn fractions(&self, point: &Point) -> (f64, f64) {
        (self.x.fraction(point.x), self.y.fraction(point.y))
    }

    /// Draws the grid and the ticks' labels, and the axes' names `margin` to the left and below.
    pub fn axes(&self, canvas: &Canvas, x_label: &str, y_label: &str, margin: f64) {
        let rule = |from, to, color| canvas.line(&[self.pixel(from), self.pixel(to)], color, 1.0);
        for (at, label) in Self::y_ticks(self.y, self.height) {
            rule((0.0, at), (1.0, at), if label.is_empty() { MINOR_GRID } else { GRID });
            let (x, y) = self.pixel((0.0, at));
            canvas.text(&label, (x - 7.0, y), TICK_SIZE, HPos::Right);
        }
        let widest =
            self.x.ticks(10).iter().map(|(_, l)| text_width(l, TICK_SIZE)).fold(0.0, f64::max);
        for (at, label) in self.x.ticks((self.width / (widest + 30.0).max(55.0)).max(2.0) as usize)
        {
            rule((at, 0.0), (at, 1.0), GRID);
            let (x, y) = self.pixel((at, 0.0));
            canvas.text(&label, (x, y + 13.0), TICK_SIZE, HPos::Center);
        }
        canvas.line(&[(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)].map(|p| self.pixel(p)), GREY, 1.0);
        let (x, y) = self.pixel((0.5, 0.0));
        canvas.text(x_label, (x, y + 33.0), LABEL_SIZE, HPos::Center);
        let (x, y) = self.pixel((0.0, 0.5));
        canvas.upright_text(y_label, (x - margin + 18.0, y), LABEL_SIZE);
    }

    pub fn legend(&self, canvas: &Canvas, panel: &Panel, colors: &[RGBColor]) {
        let layout = legend_layout(panel, self.width);
        let rows = layout.last().map_or(0, |(_, row, _)| row + 1);
        for (index, row, offset) in layout {
            let (label, shape) = &panel.items[index];
            let (x, y) = (self.left + offset, self.top - (rows - row) as f64 * LEGEND_ROW + 6.0);
            let (sample, color) = ([(x, y), (x + 24.0, y)], colors[index]);
            match shape {
                Shape::Curve(_, Stroke::Solid) => canvas.line(&sample, color, 2.2),
                Shape::Curve(_, Stroke::Dashed) => canvas.dashed(&sample, color, 2.2),
                Shape::Curve(_, Stroke::Markers) | Shape::Ellipses(_) => {
                    canvas.dot((x + 16.0, y), color, 3.0)
                }
                Shape::Level(_) => canvas.dashed(&sample, color, 1.0),
                Shape::Band(_) => {
                    let corners = [(0.0, -6.0), (24.0, -6.0), (24.0, 6.0), (0.0, 6.0)];
                    canvas.shade(&corners.map(|(dx, dy)| (x + dx, y + dy)), color);
                }
            }
            canvas.text(label, (x + 30.0, y), LABEL_SIZE - 1.0, HPos::Left);
        }
    }

    pub fn data(&self, canvas: &Canvas, panel: &Panel, colors: &[RGBColor]) {
        let mut items: Vec<_> = panel.items.iter().map(|(_, shape)| shape).zip(colors).collect();
        items.sort_by_key(|(shape, _)| match shape {
            Shape::Band(_) | Shape::Ellipses(_) => 0,
            Shape::Curve(_, Stroke::Markers) => 1,
            _ => 2,
        });
        for (shape, &color) in items {
            match shape {
                Shape::Band(band) => self.band(canvas, band, color),
                Shape::Curve(series, stroke) => self.curve(canvas, series, *stroke, color),
                Shape::Ellipses(ellipses) => {
                    ellipses.iter().for_each(|points| self.ellipse(canvas, points, color));
                }
                Shape::Level(level) => {
                    let at = self.y.fraction(*level);
                    if is_inside(at) {
                        canvas.dashed(&[self.pixel((0.0, at)), self.pixel((1.0, at))], color, 1.0);
                    }
                }
            }
        }
    }

    fn curve(&self, canvas: &Canvas, series: &Series, stroke: Stroke, color: RGBColor) {
        let all = series.points();
        // A crowd of large markers would merge into a blot.
        let radius = if all.len() > 200 { 1.8 } else { 3.0 };
        for stretch in all.chunk_by(|a, b| a.stretch == b.stretch) {
            let mut points: Vec<_> = stretch.iter().map(|point| self.fractions(point)).collect();
            if stroke != Stroke::Markers {
                points = with_crossings(&points);
            }
            for run in points.split(|(_, y)| !is_inside(*y)) {
                let run: Vec<Pixel> = run.iter().map(|point| self.pixel(*point)).collect();
                match (stroke, &run[..]) {
                    (_, []) => {}
                    (Stroke::Markers, _) => {
                        run.iter().for_each(|at| canvas.dot(*at, color, radius))
                    }
                    (_, [alone]) => canvas.dot(*alone, color, LINE_WIDTH),
                    (Stroke::Solid, _) => canvas.line(&run, color, LINE_WIDTH),
                    (Stroke::Dashed, _) => canvas.dashed(&run, color, LINE_WIDTH),
                }
            }
        }
    }

    fn ellipse(&self, canvas: &Canvas, points: &[(f64, f64)], color: RGBColor) {
        let fractions = |&(x, y): &(f64, f64)| (self.x.fraction(x), self.y.fraction(y));
        let centre = fractions(&points[0]);
        if is_inside(centre.1) {
            let outline = points[1..].iter().map(fractions).filter(|(_, y)| !y.is_nan());
            let clipped = outline.map(|(x, y)| self.pixel((x, y.clamp(0.0, 1.0))));
            canvas.shade(&clipped.collect::<Vec<_>>(), color);
            canvas.dot(self.pixel(centre), color, LINE_WIDTH);
        }
    }

    fn band(&self, canvas: &Canvas, band: &Band, color: RGBColor) {
        let lower = band.lower.points();
        for upper in band.upper.points().chunk_by(|a, b| a.stretch == b.stretch) {
            let back = lower.iter().rev().filter(|point| point.stretch == upper[0].stretch);
            let outline = upper.iter().chain(back).map(|point| self.fractions(point));
            let outline: Vec<_> =
                outline.map(|(x, y)| (x, if y.is_nan() { 0.0 } else { y })).collect();
            let clipped = with_crossings(&outline).into_iter().map(|(x, y)| (x, y.clamp(0.0, 1.0)));
            canvas.shade(&clipped.map(|point| self.pixel(point)).collect::<Vec<_>>(), color);
        }
    }
}

fn is_inside(fraction: f64) -> bool {
    (0.0..=1.0).contains(&fraction)
}

/// Adds the points where a path crosses the bottom or the top of the frame.
fn with_crossings(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let mut path = points[..points.len().min(1)].to_vec();
    for pair in points.windows(2) {
        let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
        for edge in if y0 < y1 { [0.0, 1.0] } else { [1.0, 0.0] } {
            if (y0 - edge) * (y1 - edge) < 0.0 {
                path.push((x0 + (x1 - x0) * (edge - y0) / (y1 - y0), edge));
            }
        }
        path.push((x1, y1));
    }
    path
}
