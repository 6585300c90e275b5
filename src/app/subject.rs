//! What differs between an attitude and a position when they are written, scored and drawn.

use nalgebra::{Isometry3, Matrix3, Vector3};

/// The part of a pose that a model estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// Written as `qw,qx,qy,qz`, and scored by the error's total angle in degrees. Its covariance
    /// is that of `δ` in `R exp(δ)`.
    Attitude,
    /// Written as `x,y,z`, and scored by distance. Its covariance is in the world's axes.
    Position,
    /// Likewise, with `x,y` alone.
    PlanarPosition,
}

impl Subject {
    /// The first columns of the output, after `time`.
    pub(super) fn columns(self) -> &'static [&'static str] {
        match self {
            Self::Attitude => &["qw", "qx", "qy", "qz"],
            Self::Position => &["x", "y", "z"],
            Self::PlanarPosition => &["x", "y"],
        }
    }

    /// The values of those columns.
    pub(super) fn values(self, pose: &Isometry3<f64>) -> impl Iterator<Item = f64> {
        let (q, p) = (pose.rotation, pose.translation);
        let values = if self.is_angle() { [q.w, q.i, q.j, q.k] } else { [p.x, p.y, p.z, 0.0] };
        values.into_iter().take(self.columns().len())
    }

    /// The names of the coordinates that are drawn, and of their errors.
    pub(super) fn axes(self) -> &'static [(&'static str, &'static str)] {
        const POSITION: &[(&str, &str)] = &[("x", "x error"), ("y", "y error"), ("z", "z error")];
        match self {
            Self::Attitude => &[
                ("roll", "error about east"),
                ("pitch", "error about north"),
                ("yaw", "error about up"),
            ],
            Self::Position => POSITION,
            Self::PlanarPosition => &POSITION[..2],
        }
    }

    pub(super) fn is_angle(self) -> bool {
        self == Self::Attitude
    }

    pub(super) fn unit(self) -> &'static str {
        if self.is_angle() { "deg" } else { "m" }
    }

    /// The coordinates that are drawn, and their derivative in those of the covariance.
    pub(super) fn coordinates(self, pose: &Isometry3<f64>) -> (Vector3<f64>, Matrix3<f64>) {
        if !self.is_angle() {
            return (pose.translation.vector, Matrix3::identity());
        }
        let (roll, pitch, yaw) = pose.rotation.euler_angles();
        let ((sin, cos), tan, sec) = (roll.sin_cos(), pitch.tan(), pitch.cos().recip());
        let rates =
            Matrix3::new(1.0, sin * tan, cos * tan, 0.0, cos, -sin, 0.0, sin * sec, cos * sec);
        (Vector3::new(roll, pitch, yaw).map(f64::to_degrees), rates.map(f64::to_degrees))
    }

    /// The error in the world's axes.
    pub(super) fn error(self, estimate: &Isometry3<f64>, truth: &Isometry3<f64>) -> Vector3<f64> {
        match self.is_angle() {
            true => (estimate.rotation / truth.rotation).scaled_axis().map(f64::to_degrees),
            false => estimate.translation.vector - truth.translation.vector,
        }
    }

    /// The covariance of that error.
    pub(super) fn error_covariance(
        self,
        estimate: &Isometry3<f64>,
        covariance: &Matrix3<f64>,
    ) -> Matrix3<f64> {
        if !self.is_angle() {
            return *covariance;
        }
        let jacobian = estimate.rotation.to_rotation_matrix().matrix().map(f64::to_degrees);
        jacobian * covariance * jacobian.transpose()
    }
}
