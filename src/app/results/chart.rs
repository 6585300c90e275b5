//! The figures of a run: the estimate and its error, each with its 3σ band.

use nalgebra::{Matrix3, Vector2};

use super::score::Match;
use super::states::{Reach, wraps};
use crate::app::{Estimate, Schema, Subject};
use crate::plot::{Band, Panel, Series};

/// What is drawn for one coordinate.
#[derive(Default)]
struct Channel {
    estimate: Series,
    band: Band,
    truth: Series,
    error: Series,
    error_band: Band,
    reach: Reach,
    largest_bound: f64,
    largest_error: f64,
    last_estimate: f64,
    last_truth: f64,
    is_reversed: Option<bool>,
}

/// Points of one kind under the track.
struct Marks {
    label: &'static str,
    points: Series,
    off_the_map: u64,
}

#[derive(Default)]
pub(super) struct Chart {
    channels: [Channel; 3],
    track: Series,
    true_track: Series,
    marks: Vec<Marks>,
    latest: Option<Vector2<f64>>,
    last_match: Option<f64>,
    /// The shortest time between two samples of the truth.
    truth_interval: Option<f64>,
}

impl Channel {
    /// An angle that starts near ±180°, as the roll of a sensor whose z points down does, is drawn
    /// from 0° to 360°. It would else flicker between the panel's edges.
    fn place(&mut self, subject: Subject, value: f64) -> f64 {
        let is_reversed =
            subject.is_angle() && *self.is_reversed.get_or_insert(value.abs() > 135.0);
        if is_reversed { value.rem_euclid(360.0) } else { value }
    }
}

impl Chart {
    pub fn estimate(&mut self, subject: Subject, t: f64, estimate: &Estimate) {
        let Estimate { pose, covariance, .. } = estimate;
        let three_sigma = |matrix: Matrix3<f64>| matrix.map_diagonal(|v| 3.0 * v.max(0.0).sqrt());
        let (values, jacobian) = subject.coordinates(pose);
        let widths = three_sigma(jacobian * covariance * jacobian.transpose());
        let bounds = three_sigma(subject.error_covariance(pose, covariance));
        for (axis, channel) in self.channels.iter_mut().enumerate() {
            let value = channel.place(subject, values[axis]);
            let width = if subject.is_angle() { widths[axis].min(180.0) } else { widths[axis] };
            if subject.is_angle() && wraps(&mut channel.last_estimate, value) {
                channel.estimate.push(t, f64::NAN);
                channel.band.push(t, f64::NAN, f64::NAN);
            }
            channel.reach.include(value);
            channel.reach.include_width(bounds[axis]);
            channel.estimate.push(t, value);
            channel.band.push(t, value - width, value + width);
            channel.error_band.push(t, -bounds[axis], bounds[axis]);
            channel.largest_bound = channel.largest_bound.max(bounds[axis]);
        }
        self.track.push(values.x, values.y);
        self.latest = Some(values.xy());
    }

    pub fn truth(&mut self, subject: Subject, t: f64, matched: &Match) {
        let interval = self.last_match.replace(t).map(|last| t - last);
        let shortest = self.truth_interval.unwrap_or(f64::INFINITY);
        let gap = interval.is_some_and(|interval| interval > (5.0 * shortest).max(1.0));
        if let Some(interval) = interval.filter(|interval| *interval > 0.0) {
            self.truth_interval = Some(shortest.min(interval));
        }
        let (values, _) = subject.coordinates(&matched.truth);
        for (axis, channel) in self.channels.iter_mut().enumerate() {
            let value = channel.place(subject, values[axis]);
            if subject.is_angle() && wraps(&mut channel.last_truth, value) || gap {
                channel.truth.push(t, f64::NAN);
            }
            if gap {
                channel.error.push(t, f64::NAN);
            }
            channel.reach.include(value);
            channel.truth.push(t, value);
            channel.error.push(t, matched.error[axis]);
            channel.largest_error = channel.largest_error.max(matched.error[axis].abs());
        }
        if gap {
            self.true_track.push(f64::NAN, f64::NAN);
        }
        self.true_track.push(values.x, values.y);
    }

    pub fn mark(&mut self, label: &'static str, point: Vector2<f64>) {
        /// One false fix that is farther than this from the track would shrink it to a dot, in metres.
        const FARTHEST: f64 = 2000.0;
        let new = || Marks { label, points: Series::new(), off_the_map: 0 };
        let marks = super::entry(&mut self.marks, |marks| marks.label == label, new);
        match self.latest.is_some_and(|latest| (point - latest).norm() > FARTHEST) {
            true => marks.off_the_map += 1,
            false => marks.points.push(point.x, point.y),
        }
    }

    /// The map, unless the subject is an attitude, and two panels for each coordinate.
    pub fn into_panels(
        self,
        &Schema { subject, geodetic, .. }: &Schema,
        time_label: &str,
        truth_label: &str,
    ) -> (Option<Panel>, Vec<Panel>) {
        let has_truth = self.last_match.is_some();
        let with_truth =
            |panel: Panel, truth| if has_truth { panel.dashed(truth_label, truth) } else { panel };
        let (x, y) = if geodetic { ("x, east (m)", "y, north (m)") } else { ("x (m)", "y (m)") };
        let map = Panel::track(x, y).line("estimate", self.track);
        let mut map = with_truth(map, self.true_track);
        for Marks { label, points, off_the_map } in self.marks {
            map = match off_the_map {
                0 => map.markers(label, points),
                count => map.markers(format!("{label} ({count} off the map)"), points),
            };
        }
        let mut panels = Vec::new();
        for (channel, (name, error_name)) in self.channels.into_iter().zip(subject.axes()) {
            let panel = |name| Panel::new(time_label, format!("{name} ({})", subject.unit()));
            let typical = channel.reach.typical_width();
            let top = 1.1 * channel.largest_bound.min(4.0 * typical).max(channel.largest_error);
            let estimate = channel.reach.limit(panel(name)).line("estimate", channel.estimate);
            let mut error = panel(error_name).y_range(-top, top).band("±3σ", channel.error_band);
            if has_truth {
                error = error.line("error", channel.error);
            }
            panels.extend([with_truth(estimate.band("±3σ", channel.band), channel.truth), error]);
        }
        ((!subject.is_angle()).then_some(map), panels)
    }
}
