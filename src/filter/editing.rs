//! Replacing the estimate or its uncertainty.

use std::ops::Range;

use nalgebra::DMatrix;

use super::roles::Holder;
use super::{Eqf, FixedOrigin, Noise, NoiseForm, Sigma, validate};
use crate::error::{Error, Quantity, require};
use crate::manifold::{Manifold, carry_directions, scalars};
use crate::scalar::{Real, Scalar};
use crate::system::EquivariantSystem;

impl<S: EquivariantSystem> Eqf<S> {
    /// Replaces the estimate, or its `constant` fields. [`covariance`](Self::covariance) stays.
    ///
    /// It stays as numbers, along the new estimate's axes. The uncertainty of a `Direction` is carried
    /// along the great circle to the new one, and given in the [axes](crate::Direction::basis) there.
    ///
    /// # Errors
    /// If the state is not finite, or is outside the chart.
    pub fn set_estimate(&mut self, estimate: S) -> Result<(), Error> {
        validate::state(&estimate, Quantity::State)?;
        let old = self.estimate;
        self.edit(estimate, |sigma, map| {
            write_square::<S>(map, |row, column| Real::lit((row == column).into()));
            carry_directions(&old, &estimate, map, false);
            sigma.transform(map);
        })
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
        self.edit(self.estimate, |sigma, room| {
            write_square::<S>(room, |row, column| Real::lit((row == column).into()));
            sigma.transform(room);
            let old = sigma.entries();
            let block = write_square::<S>(room, |row, column| {
                let is_inside = range.contains(&row) && range.contains(&column);
                if is_inside { old[column * S::DIM + row] } else { Real::lit(0.0) }
            });
            sigma.add(block, factor - Real::lit(1.0));
        })
    }

    fn replace_block(
        &mut self,
        range: Range<usize>,
        block: impl Fn(usize, usize) -> S::Scalar,
    ) -> Result<(), Error> {
        self.edit(self.estimate, |sigma, room| {
            let is_kept = |row, column| row == column && !range.contains(&row);
            sigma.transform(write_square::<S>(room, |i, j| Real::lit(is_kept(i, j).into())));
            let block = write_square::<S>(room, |row, column| {
                let is_inside = range.contains(&row) && range.contains(&column);
                if is_inside {
                    block(row - range.start, column - range.start)
                } else {
                    Real::lit(0.0)
                }
            });
            sigma.add(block, Real::lit(1.0));
        })
    }

    /// Sets the estimate, and a covariance like that of `wide_covariance`.
    pub(crate) fn set_belief(
        &mut self,
        estimate: S,
        covariance: DMatrix<f64>,
    ) -> Result<(), Error> {
        self.edit(estimate, |sigma, _| sigma.replace(covariance.data.into()))
    }

    /// Sets the estimate and changes the covariance, in the estimate's tangent coordinates. A change
    /// is a map and an added noise, which a root can follow without loss. It is given room for them.
    fn edit(
        &mut self,
        estimate: S,
        change: impl FnOnce(&mut Sigma<S>, &mut [S::Scalar]),
    ) -> Result<(), Error> {
        let Some(FixedOrigin { origin, observer }) = self.fixed else {
            change(&mut self.sigma, &mut self.room.map);
            self.sigma.commit::<S>(Quantity::Covariance)?;
            self.estimate = estimate;
            return Ok(());
        };
        let mut sigma = self.sigma_at_estimate()?;
        change(&mut sigma, &mut self.room.map);
        sigma.commit::<S>(Quantity::Covariance)?;
        // An estimate that stays keeps its error coordinates. One that moves starts afresh from
        // the origin, since the old observer state may be too wild to go on from.
        let observer = match scalars(&self.estimate) == scalars(&estimate) {
            true => observer,
            false => origin.transporter(&estimate).ok_or(Error::NoTransporter)?,
        };
        self.place_origin(estimate, sigma, FixedOrigin { origin, observer })
    }
}

fn write_square<S: Manifold>(
    room: &mut [S::Scalar],
    entry: impl Fn(usize, usize) -> S::Scalar,
) -> &[S::Scalar] {
    let square = &mut room[..S::DIM * S::DIM];
    square.iter_mut().enumerate().for_each(|(i, to)| *to = entry(i % S::DIM, i / S::DIM));
    square
}
