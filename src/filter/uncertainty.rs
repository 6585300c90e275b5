//! Reading and setting the estimate's uncertainty, in the fields' own units.

use std::ops::Range;

use nalgebra::{DMatrix, DVector, Matrix6, SVector};

use super::algebra::{Additive, Algebra};
use super::origin::{Placed, action_derivative};
use super::{Eqf, Noise, NoiseForm, validate};
use crate::error::{Error, Quantity, require};
use crate::group::{MatrixGroup, SE3};
use crate::manifold::{
    Covariance, Dense, Differential, Manifold, Slope, jacobian, product, scalars,
};
use crate::scalar::{Real, Scalar};
use crate::system::EquivariantSystem;

impl<S: EquivariantSystem> Eqf<S> {
    /// The covariance in the tangent coordinates of the estimate, so in the fields' own units.
    pub fn covariance(&self) -> Covariance<S> {
        self.read_covariance(Dense::read)
    }

    /// `Σ`: the covariance in error coordinates. With the moving origin it is
    /// [`covariance`](Self::covariance).
    pub fn error_covariance(&self) -> Covariance<S> {
        Dense::read(self.algebra.sigma())
    }

    /// The block of [`covariance`](Self::covariance) for a field, or for a part of one, such as
    /// `"pose.rotation"` or `"landmarks[2]"`.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn field_covariance(&self, name: &str) -> Result<DMatrix<S::Scalar>, Error> {
        self.read_covariance(|all| field_block::<S>(all, name))
    }

    /// The standard deviation of each coordinate of a field.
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
        let matrix = self.output_matrix::<D, Y>(function)?;
        let cross = self.algebra.cross_covariance::<Y::Dim>(matrix.as_slice());
        let spread: Covariance<Y> = product(Y::DIM, matrix.as_slice(), cross.as_slice());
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

    /// Replaces the estimate, or its `constant` fields. [`covariance`](Self::covariance) stays.
    ///
    /// It stays as numbers, along the new estimate's axes. Those of a `Direction` jump at one
    /// [latitude](crate::Direction::basis), so after moving one, set its uncertainty too.
    ///
    /// # Errors
    /// If the state is not finite, or is outside the chart.
    pub fn set_estimate(&mut self, estimate: S) -> Result<(), Error> {
        validate::state(&estimate, Quantity::State)?;
        self.edit(estimate, |_| {})
    }

    /// Replaces the whole covariance, in the coordinates of [`covariance`](Self::covariance).
    ///
    /// # Errors
    /// If it is not a valid covariance.
    pub fn set_covariance(&mut self, covariance: Noise<S, impl NoiseForm>) -> Result<(), Error> {
        covariance.check_sample(Quantity::Covariance)?;
        self.replace_block(0..S::DIM, |row, column| covariance.variance(row, column))
    }

    /// Gives every axis of a field the same standard deviation, and forgets its correlations.
    ///
    /// # Errors
    /// If nothing has that name, or `sigma` is negative or not finite.
    pub fn set_field_std(&mut self, name: &str, sigma: S::Scalar) -> Result<(), Error> {
        let range = S::field_range(name)?;
        validate::spread(sigma, || name.to_owned(), Quantity::Covariance)?;
        self.replace_block(
            range,
            |row, column| if row == column { sigma * sigma } else { Real::lit(0.0) },
        )
    }

    /// Replaces a field's block of the covariance, and forgets its correlations with the rest.
    ///
    /// # Errors
    /// If nothing has that name, or the block has the wrong size or is not a valid covariance.
    pub fn set_field_covariance(
        &mut self,
        name: &str,
        block: &DMatrix<S::Scalar>,
    ) -> Result<(), Error> {
        let range = S::field_range(name)?;
        let expected = range.len();
        if let Some(given) =
            [block.nrows(), block.ncols()].into_iter().find(|&side| side != expected)
        {
            return Err(Error::FieldSize { field: name.to_owned(), expected, given });
        }
        validate::covariance(
            block.clone().as_mut_slice(),
            expected,
            (&S::LAYOUT, range.start),
            Quantity::Covariance,
        )?;
        self.replace_block(range, |row, column| block[(row, column)])
    }

    /// Multiplies a field's block of the covariance by a factor of at least 1, as independent
    /// noise would. Its standard deviations grow by the factor's root.
    ///
    /// # Errors
    /// If nothing has that name, or the factor is below 1 or not finite.
    pub fn inflate_field(&mut self, name: &str, factor: S::Scalar) -> Result<(), Error> {
        let (range, plain) = (S::field_range(name)?, factor.plain());
        require(
            plain >= 1.0 && plain.is_finite(),
            "the inflation factor",
            plain,
            "finite and at least 1",
        )?;
        self.edit(self.estimate, |all| {
            for column in range.clone() {
                all[column * S::DIM..][range.clone()].iter_mut().for_each(|entry| *entry *= factor);
            }
        })
    }

    fn replace_block(
        &mut self,
        range: Range<usize>,
        block: impl Fn(usize, usize) -> S::Scalar,
    ) -> Result<(), Error> {
        self.edit(self.estimate, |all| {
            for (index, entry) in all.iter_mut().enumerate() {
                let (row, column) = (index % S::DIM, index / S::DIM);
                match (range.contains(&row), range.contains(&column)) {
                    (true, true) => *entry = block(row - range.start, column - range.start),
                    (false, false) => {}
                    _ => *entry = Real::lit(0.0),
                }
            }
        })
    }

    /// Sets the estimate and changes the covariance, in the estimate's tangent coordinates.
    pub(crate) fn edit(
        &mut self,
        estimate: S,
        change: impl FnOnce(&mut [S::Scalar]),
    ) -> Result<(), Error> {
        let mut copy = self.fixed.is_some().then(|| self.released()).transpose()?;
        let filter = copy.as_mut().unwrap_or(self);
        change(filter.algebra.draft());
        filter.commit(Placed::at_origin(estimate))?;
        if let Some(mut copy) = copy {
            // An estimate that stays keeps its error coordinates. One that moves starts afresh from
            // the origin, since the old observer state may be too wild to go on from.
            let observer = match scalars(&self.estimate) == scalars(&estimate) {
                true => self.observer(),
                false => self.origin().transporter(&estimate).ok_or(Error::NoTransporter)?,
            };
            copy.place_origin(*self.origin(), observer)?;
            *self = copy;
        }
        Ok(())
    }

    /// Reads the covariance in the estimate's tangent coordinates.
    pub(crate) fn read_covariance<R>(&self, read: impl FnOnce(&[S::Scalar]) -> R) -> R {
        self.read_at_estimate(self.algebra.sigma(), read)
    }

    /// The random walk's covariance after one second.
    pub(crate) fn random_walk_covariance(&self) -> Option<Covariance<S>> {
        self.random_walk.as_ref().map(in_full::<S>)
    }

    /// `P`, in the estimate's tangent coordinates.
    pub(crate) fn process_noise_at_estimate(&self) -> Option<Covariance<S>> {
        let noise = in_full::<S>(self.process_noise.as_ref()?);
        Some(self.read_at_estimate(noise.as_slice(), Dense::read))
    }

    /// Takes a covariance from error coordinates to the estimate's tangent coordinates.
    fn read_at_estimate<R>(&self, sigma: &[S::Scalar], read: impl FnOnce(&[S::Scalar]) -> R) -> R {
        let Some(fixed) = &self.fixed else { return read(sigma) };
        let mut algebra = Algebra::<_, S::Dim>::new(0, |row, column| sigma[column * S::DIM + row]);
        action_derivative(&fixed.origin, &fixed.observer, &self.estimate, algebra.map_mut());
        algebra.transform();
        read(if algebra.commit() { algebra.sigma() } else { algebra.pending() })
    }
}

fn in_full<S: Manifold>(noise: &Additive<S::Scalar>) -> Covariance<S> {
    match noise.0.len() == S::DIM {
        true => Dense::from_fn(|i, j| if i == j { noise.0[i] } else { Real::lit(0.0) }),
        false => Dense::read(&noise.0),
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
