//! What a model gives out as it runs over a log.

use std::fmt::Arguments;

use nalgebra::{Isometry3, Matrix2, Matrix3, SMatrix, Vector2, Vector3};

use super::{NoteKind, RunError, Subject};
use crate::geodesy::Geodetic;
use crate::logs::{Clock, Stamp};
use crate::{Dense, Manifold, MatrixGroup, SE2, Update};

/// Takes what a model gives out. [`Results`](super::Results) writes, scores and draws it. A sink
/// of your own implements only what it needs.
pub trait Sink {
    /// How much this sink uses. A model may skip the work for the rest.
    fn detail(&self) -> Detail {
        Detail::Estimates
    }

    /// Called once, before the first estimate.
    ///
    /// # Errors
    /// If the sink cannot take such estimates.
    fn begin(&mut self, _schema: &Schema) -> Result<(), RunError> {
        Ok(())
    }

    /// Takes the estimate at one sample. They come in the order of time.
    ///
    /// # Errors
    /// If the sink has failed, and the run should end.
    fn estimate(&mut self, _estimate: &Estimate) -> Result<(), RunError> {
        Ok(())
    }

    /// Takes a sample at which there is no estimate yet.
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate).
    fn unknown(&mut self, _time: Stamp) -> Result<(), RunError> {
        Ok(())
    }

    /// Takes what became of a measurement.
    fn innovation(&mut self, _innovation: &Innovation) {}

    /// Takes a further state, to draw.
    fn state(&mut self, _trace: &Trace) {}

    /// Takes a point to draw under the track, such as a fix or a beacon, in the track's frame.
    fn mark(&mut self, _label: &'static str, _point: Vector2<f64>) {}

    /// Takes a landmark of the final map.
    fn landmark(&mut self, _landmark: &Landmark) {}

    /// Takes a sentence about what was found, repaired or rejected.
    fn note(&mut self, _kind: NoteKind, _text: Arguments) {}
}

/// How much a [`Sink`] uses. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Only the innovations, as when a likelihood is summed.
    Innovations,
    /// The estimates too.
    Estimates,
    /// The further states and the marks too.
    Pictures,
}

/// What a run's estimates hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schema {
    /// Heads a plot or a report.
    pub title: String,
    /// The part of the pose that is estimated.
    pub subject: Subject,
    /// The names of [`Estimate::values`]. In a CSV file they follow the subject's columns.
    pub columns: Vec<String>,
    /// Whether each estimate has a latitude and a longitude.
    pub geodetic: bool,
    /// What the stamps count from. A GPX track has times only if they can be put in UTC.
    pub clock: Clock,
    /// Whether the origin and the heading are the run's own, as in odometry. A truth is then first
    /// shifted and turned about the vertical to fit the track best, and is kept in memory for that.
    pub own_frame: bool,
}

impl Schema {
    /// Estimates in a local frame, on a clock that is not known.
    pub fn new(title: &str, subject: Subject, columns: &[&str]) -> Self {
        let columns = columns.iter().map(|&name| name.into()).collect();
        Self {
            title: title.into(),
            subject,
            columns,
            geodetic: false,
            clock: Clock::Unstated,
            own_frame: false,
        }
    }
}

/// A model's estimate at one time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate<'a> {
    /// When it holds.
    pub time: Stamp,
    /// From the body to the world.
    pub pose: Isometry3<f64>,
    /// Of the schema's [`Subject`], with zeros where that has fewer than three coordinates.
    pub covariance: Matrix3<f64>,
    /// One number for each of the schema's columns.
    pub values: &'a [f64],
    /// The position on the Earth, if the schema promises it.
    pub geodetic: Option<Geodetic>,
    /// From the position to where the model expects a fix with this stamp, in the world's axes:
    /// the lever arm, less the way covered during a delay. Withheld fixes are scored against that.
    pub to_fix: Vector3<f64>,
}

impl<'a> Estimate<'a> {
    /// The covariance of a planar position, from that of a state which starts with its pose.
    pub(super) fn planar_covariance<const N: usize>(
        pose: &SE2<f64>,
        state: &SMatrix<f64, N, N>,
    ) -> Matrix2<f64> {
        // The pose's coordinates are its turn, and then its shift along its own axes.
        let axes = pose.rotation().matrix();
        axes * state.fixed_view::<2, 2>(1, 1) * axes.transpose()
    }

    /// An estimate in a local frame.
    pub fn new<const N: usize>(
        time: Stamp,
        pose: impl Into<Isometry3<f64>>,
        covariance: &SMatrix<f64, N, N>,
        values: &'a [f64],
    ) -> Self {
        const { assert!(N <= 3, "the covariance has one row for each axis of the subject") };
        let covariance = Matrix3::from_fn(|i, j| covariance.get((i, j)).copied().unwrap_or(0.0));
        let (pose, to_fix) = (pose.into(), Vector3::zeros());
        Self { time, pose, covariance, values, geodetic: None, to_fix }
    }
}

/// An [`Update`] of any size, with its sensor's name and its time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Innovation<'a> {
    /// When the measurement held.
    pub time: Stamp,
    /// Innovations of one name are judged together.
    pub sensor: &'static str,
    /// The measurement less its prediction.
    pub residual: &'a [f64],
    /// The square matrix that the filter expected as the residual's covariance.
    pub covariance: &'a [f64],
    /// The normalised innovation squared.
    pub nis: f64,
    /// Whether the measurement changed the filter.
    pub used: bool,
}

impl<'a> Innovation<'a> {
    /// The innovation of an update.
    pub fn of<Y: Manifold<Scalar = f64>>(
        time: Stamp,
        sensor: &'static str,
        update: &'a Update<Y>,
    ) -> Self {
        let (residual, covariance) =
            (update.residual.as_slice(), update.innovation_covariance.as_slice());
        Self { time, sensor, residual, covariance, nis: update.nis, used: update.used }
    }
}

/// A point that a run has mapped, in the track's frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Landmark {
    /// Its name or number.
    pub name: String,
    /// Its x and y.
    pub position: Vector2<f64>,
    /// Of the position.
    pub covariance: Matrix2<f64>,
}

impl Landmark {
    /// From its parts.
    pub fn new(name: impl ToString, position: Vector2<f64>, covariance: Matrix2<f64>) -> Self {
        Self { name: name.to_string(), position, covariance }
    }
}

/// A state at one time, such as a bias, for a panel of the report.
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    /// When it holds.
    pub time: Stamp,
    /// Traces of one name share a panel.
    pub name: &'static str,
    /// It may be empty. A line in `deg` is broken where it wraps around.
    pub unit: &'static str,
    /// Its coordinates.
    pub values: &'a [f64],
    /// The standard deviation of each, or nothing for a state with no band.
    pub std: &'a [f64],
}

/// Gives a sink an angle and its standard deviation, both in radians, to draw in degrees.
pub(super) fn trace_angle(
    sink: &mut dyn Sink,
    time: Stamp,
    name: &'static str,
    angle: f64,
    std: f64,
) {
    let (values, std) = (&[angle.to_degrees()], &[std.to_degrees()]);
    sink.state(&Trace { time, name, unit: "deg", values, std });
}
