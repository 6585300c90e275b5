//! Reading the estimate's uncertainty, in the fields' own units.

use std::ops::Range;

use nalgebra::{DMatrix, DVector, Matrix6, SVector};

use super::roles::{Fixed, Holder};
use super::{Eqf, Sigma, validate};
use crate::error::{Error, Quantity};
use crate::group::{MatrixGroup, SE3};
use crate::manifold::{Covariance, Dense, Differential, Manifold, Slope, jacobian};
use crate::scalar::{Real, Scalar};
use crate::system::EquivariantSystem;

impl<S: EquivariantSystem> Eqf<S> {
    /// The covariance in the tangent coordinates of the estimate, so in the fields' own units.
    ///
    /// A vector's is in the frame that the vector is in. That of an attitude or a pose is in the
    /// body frame, with rotation first: see [`covariance_of`](Self::covariance_of) for any other.
    pub fn covariance(&self) -> Covariance<S> {
        self.read_covariance(Dense::read)
    }

    /// `Σ`: the covariance in error coordinates. With the moving origin it is
    /// [`covariance`](Self::covariance).
    pub fn error_covariance(&self) -> Covariance<S> {
        Dense::read(&self.sigma.entries())
    }

    /// The block of [`covariance`](Self::covariance) for a field, or for a part of one, such as
    /// `"pose.rotation"` or `"landmarks[2]"`.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_covariance(&self, name: &str) -> Result<DMatrix<S::Scalar>, Error> {
        self.read_covariance(|all| field_block::<S>(all, name))
    }

    /// The standard deviation of each coordinate of a field. For an attitude or a pose, these are
    /// along the body's own axes.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_std(&self, name: &str) -> Result<DVector<S::Scalar>, Error> {
        Ok(self.field_covariance(name)?.map_diagonal(nalgebra::ComplexField::sqrt))
    }

    /// The covariance of any function of the state, to first order: `C Σ Cᵀ`.
    ///
    /// # Errors
    /// If the function has no finite value or derivative at the estimate, or the result overflows.
    pub fn covariance_of<D, Y>(
        &self,
        function: impl Fn(&Differential<S>) -> D,
    ) -> Result<Covariance<Y>, Error>
    where
        D: Manifold<With<S::Scalar> = Y>,
        Y: Manifold<Scalar = S::Scalar, With<Slope<S>> = D>,
    {
        let matrix = Fixed::new(self.output_matrix::<D, Y>(function)?);
        let mut spread: Covariance<Y> = Dense::zeros();
        self.sigma.project::<Y::Dim>(&matrix, spread.as_mut_slice());
        tidy::<Y>(|row, column| spread[(row, column)])
    }

    /// A pose's covariance as ROS's `geometry_msgs/PoseWithCovariance` has it: x, y and z, then
    /// rotations about the fixed X, Y and Z axes, all in the world frame.
    ///
    /// `pose` picks the pose out of the state, as in `|x| SE3::new(x.attitude, x.position)`, or
    /// `|x| x.pose.into()` for an `SE2`. The matrix is symmetric, so `as_slice` gives the message's
    /// 36 numbers.
    ///
    /// # Errors
    /// If the pose has no finite value or derivative at the estimate.
    pub fn ros_pose_covariance(
        &self,
        pose: impl Fn(&Differential<S>) -> Differential<SE3<S::Scalar>>,
    ) -> Result<Matrix6<S::Scalar>, Error> {
        let (value, _) = jacobian::<S, SE3<S::Scalar>>(&self.estimate, &pose);
        let own_frame: Matrix6<S::Scalar> = self.covariance_of::<_, SE3<S::Scalar>>(pose)?;
        let mut to_world = Matrix6::zeros();
        to_world.fixed_view_mut::<3, 3>(0, 3).copy_from(&value.rotation().matrix());
        to_world.fixed_view_mut::<3, 3>(3, 0).copy_from(&value.rotation().matrix());
        let turned = to_world * own_frame * to_world.transpose();
        tidy::<SVector<S::Scalar, 6>>(|row, column| turned[(row, column)])
    }

    /// Reads the covariance in the estimate's tangent coordinates.
    pub(crate) fn read_covariance<R>(&self, read: impl FnOnce(&[S::Scalar]) -> R) -> R {
        self.read_at_estimate(&self.sigma.entries(), read)
    }

    /// The covariance in `f64`, with the digits that a root in `f32` holds and its square does not.
    pub(crate) fn wide_covariance(&self) -> DMatrix<f64> {
        let widen = |all: &[S::Scalar]| {
            DMatrix::from_fn(S::DIM, S::DIM, |i, j| all[j * S::DIM + i].plain())
        };
        match self.root_at_estimate().as_deref().map(widen) {
            Some(root) => &root * root.transpose(),
            None => self.read_covariance(widen),
        }
    }

    /// In the square-root form, the root of [`covariance`](Self::covariance).
    pub(crate) fn root_at_estimate(&self) -> Option<Vec<S::Scalar>> {
        self.sigma.root()?;
        self.sigma_at_estimate().ok()?.root().map(<[_]>::to_vec)
    }

    /// The random walk's covariance after one second.
    pub(crate) fn random_walk_covariance(&self) -> Option<Covariance<S>> {
        self.random_walk.as_ref().map(|walk| in_full::<S>(&walk.0))
    }

    /// `P`, in the estimate's tangent coordinates.
    pub(crate) fn process_noise_at_estimate(&self) -> Option<Covariance<S>> {
        let noise = in_full::<S>(&self.process_noise.as_ref()?.0);
        Some(self.read_at_estimate(noise.as_slice(), Dense::read))
    }

    /// Takes a covariance from error coordinates to the estimate's tangent coordinates.
    fn read_at_estimate<R>(&self, sigma: &[S::Scalar], read: impl FnOnce(&[S::Scalar]) -> R) -> R {
        let Some(outward) = self.outward() else { return read(sigma) };
        let mut sigma = Sigma::<S>::new(|row, column| sigma[column * S::DIM + row]);
        sigma.transform(&outward);
        match sigma.commit::<S>(Quantity::Covariance) {
            Ok(()) => read(&sigma.entries()),
            Err(_) => read(sigma.refused()),
        }
    }
}

/// A covariance that may be given as its diagonal.
pub(super) fn in_full<S: Manifold>(noise: &[S::Scalar]) -> Covariance<S> {
    match noise.len() == S::DIM {
        true => Dense::from_fn(|i, j| if i == j { noise[i] } else { Real::lit(0.0) }),
        false => Dense::read(noise),
    }
}

/// A field's block of a covariance of `S`.
pub(crate) fn field_block<S: Manifold>(
    covariance: &[S::Scalar],
    name: &str,
) -> Result<DMatrix<S::Scalar>, Error> {
    let Range { start, end } = S::field_range(name)?;
    Ok(DMatrix::from_fn(end - start, end - start, |row, column| {
        covariance[(start + column) * S::DIM + start + row]
    }))
}

/// The covariance with this lower triangle: symmetric, finite, and with no variance that rounding
/// has left below zero.
pub(crate) fn tidy<M: Manifold>(
    lower: impl Fn(usize, usize) -> M::Scalar,
) -> Result<Covariance<M>, Error> {
    let covariance: Covariance<M> = Dense::from_fn(|row, column| {
        let entry = lower(row.max(column), row.min(column));
        let negative = row == column && entry.plain() < 0.0 && entry.plain().is_finite();
        if negative { Real::lit(0.0) } else { entry }
    });
    match validate::all_finite(covariance.as_slice()) {
        true => Ok(covariance),
        false => Err(validate::overflowed::<M>(covariance.as_slice(), Quantity::Covariance)),
    }
}
