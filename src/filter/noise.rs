//! Gaussian noise, in a manifold's tangent coordinates.

use std::fmt::Debug;

use nalgebra::Const;

use super::validate;
use crate::error::{Error, NoiseFault, Quantity, require};
use crate::manifold::{Covariance, Dense, Manifold, Size, Tangent};
use crate::scalar::{Real, Scalar};

/// Zero-mean Gaussian noise on a state, an input or a measured value of type `M`.
///
/// It is in `M`'s tangent coordinates, so in the fields' own units, and in radians for rotations
/// and directions. Building one never fails: the call that is given it reports any mistake.
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, Manifold)]
/// struct Imu<T: Real> {
///     gyro: Vector3<T>,
///     accel: Vector3<T>,
/// }
///
/// // From a data sheet, in rad/s/√Hz and m/s²/√Hz.
/// let noise: Noise<Imu<f64>> = Noise::zero().field("gyro", 2e-4).field("accel", 1e-3).into_density();
/// let one_sample = noise.sampled(0.01).to_covariance()?;
/// assert!((one_sample[(3, 3)].sqrt() - 0.01).abs() < 1e-15);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Noise<M: Manifold, F: NoiseForm = Independent> {
    /// Standard deviations, or a covariance.
    entries: <M::Dim as Size>::Matrix<M::Scalar, F::Columns<M::Dim>>,
    density: bool,
    status: Status,
}

/// What the constructors found. The error is built from this when the noise is used.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Valid,
    BadEntries,
    UnknownField(Name),
    FieldSize(Name, u32),
    BadPeriod(f64),
}

/// The start of a mistaken name, held inline so that a noise stays `Copy`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Name([u8; 47], u8);

impl Name {
    fn new(name: &str) -> Self {
        let mut bytes = [0; 47];
        let length = name.floor_char_boundary(bytes.len());
        bytes[..length].copy_from_slice(&name.as_bytes()[..length]);
        Self(bytes, length as u8)
    }

    fn as_str(&self) -> &str {
        str::from_utf8(&self.0[..self.1.into()]).unwrap_or_default()
    }
}

mod sealed {
    pub trait Sealed {}
}

/// How a [`Noise`] is stored: [`Independent`] or [`Correlated`]. Sealed.
pub trait NoiseForm: Copy + Debug + Send + Sync + 'static + sealed::Sealed {
    #[doc(hidden)]
    const DIAGONAL: bool;
    #[doc(hidden)]
    type Columns<N: Size>: Size;
}

/// The form of a [`Noise`] whose coordinates are independent: one standard deviation each.
#[derive(Clone, Copy, Debug)]
pub enum Independent {}

/// The form of a [`Noise`] that has a full covariance.
#[derive(Clone, Copy, Debug)]
pub enum Correlated {}

impl sealed::Sealed for Independent {}
impl sealed::Sealed for Correlated {}

impl NoiseForm for Independent {
    const DIAGONAL: bool = true;
    type Columns<N: Size> = Const<1>;
}

impl NoiseForm for Correlated {
    const DIAGONAL: bool = false;
    type Columns<N: Size> = N;
}

impl<M: Manifold> Noise<M, Independent> {
    /// No noise. Add some with [`field`](Self::field).
    pub fn zero() -> Self {
        Self::std(Real::lit(0.0))
    }

    /// The same standard deviation on every axis.
    #[inline]
    pub fn std(sigma: M::Scalar) -> Self {
        Self::axes(Dense::from_fn(|_, _| sigma))
    }

    /// One standard deviation for each axis.
    #[inline]
    pub fn axes(sigmas: Tangent<M>) -> Self {
        let valid = sigmas.as_slice().iter().all(|&sigma| is_deviation(sigma));
        let status = if valid { Status::Valid } else { Status::BadEntries };
        Self { entries: Dense::read(sigmas.as_slice()), density: false, status }
    }

    /// Sets the standard deviation of a field, or of a part of one: `"gyro"`, `"pose.rotation"`,
    /// `"landmarks[2]"` or `"position.z"`.
    pub fn field(mut self, name: &str, sigma: M::Scalar) -> Self {
        match M::LAYOUT.find(name) {
            Some(range) => self.entries.as_mut_slice()[range].fill(sigma),
            None => self.status = Status::UnknownField(Name::new(name)),
        }
        self.reviewed()
    }

    /// Sets the standard deviation of each axis of a field.
    pub fn field_axes(mut self, name: &str, sigmas: &[M::Scalar]) -> Self {
        match M::LAYOUT.find(name) {
            Some(range) if range.len() == sigmas.len() => {
                self.entries.as_mut_slice()[range].copy_from_slice(sigmas);
            }
            Some(_) => self.status = Status::FieldSize(Name::new(name), sigmas.len() as u32),
            None => self.status = Status::UnknownField(Name::new(name)),
        }
        self.reviewed()
    }
}

impl<M: Manifold> Noise<M, Correlated> {
    /// A full covariance. It must be symmetric and positive semidefinite, to rounding.
    pub fn covariance(matrix: Covariance<M>) -> Self {
        Self { entries: matrix, density: false, status: Status::Valid }.reviewed()
    }
}

impl<M: Manifold, F: NoiseForm> Noise<M, F> {
    /// Reads the numbers as a white-noise density, in units per √Hz. A sample that covers `dt`
    /// seconds then has the variance `σ² / dt`.
    pub fn into_density(self) -> Self {
        Self { density: true, ..self }
    }

    /// Whether this is a density.
    pub fn is_density(&self) -> bool {
        self.density
    }

    /// The noise of one sample that covers `period` seconds. Only a density changes.
    ///
    /// `predict` does this itself. Use it for a measurement that is specified by a density.
    pub fn sampled(self, period: M::Scalar) -> Self {
        if !self.density || self.status != Status::Valid {
            return self;
        }
        if !(period > Real::lit(0.0) && is_deviation(period)) {
            return Self { status: Status::BadPeriod(period.plain()), ..self };
        }
        let scale = M::Scalar::lit(1.0) / period;
        let scale = if F::DIAGONAL { nalgebra::ComplexField::sqrt(scale) } else { scale };
        Self { entries: self.entries * scale, density: false, ..self }.reviewed()
    }

    /// The covariance, or for a density the power spectral density.
    ///
    /// # Errors
    /// If the noise is not valid.
    pub fn to_covariance(&self) -> Result<Covariance<M>, Error> {
        self.check(Quantity::Covariance)?;
        Ok(self.matrix())
    }

    #[hot]
    pub(crate) fn variance(&self, row: usize, column: usize) -> M::Scalar {
        match F::DIAGONAL {
            true if row == column => self.entries[row] * self.entries[row],
            true => Real::lit(0.0),
            // One triangle serves for both, so that the result is exactly symmetric.
            false => self.entries[(row.max(column), row.min(column))],
        }
    }

    #[hot]
    pub(crate) fn matrix(&self) -> Covariance<M> {
        Dense::from_fn(|row, column| self.variance(row, column))
    }

    /// The covariance of a sample that covers `dt`: its diagonal alone, if that is all of it.
    #[hot]
    pub(crate) fn of_sample(&self, dt: M::Scalar) -> impl Dense<M::Scalar> + use<M, F> {
        let (mut entries, scale) = (self.entries, self.sample_scale(dt));
        for (i, entry) in entries.as_mut_slice().iter_mut().enumerate() {
            let (row, column) = if F::DIAGONAL { (i, i) } else { (i % M::DIM, i / M::DIM) };
            *entry = self.variance(row, column) * scale;
        }
        entries
    }

    /// What the variances are multiplied by for a step of `dt`. No time brings no white noise.
    #[hot]
    pub(crate) fn sample_scale(&self, dt: M::Scalar) -> M::Scalar {
        let (zero, one) = (M::Scalar::lit(0.0), M::Scalar::lit(1.0));
        if self.density { zero.less_than(dt).choose(one / dt, zero) } else { one }
    }

    #[hot]
    pub(crate) fn check(&self, quantity: Quantity) -> Result<(), Error> {
        if matches!(self.status, Status::Valid) { Ok(()) } else { self.explain(quantity) }
    }

    /// [`check`](Self::check), where there is no time step to give a density its meaning.
    #[hot]
    pub(crate) fn check_sample(&self, quantity: Quantity) -> Result<(), Error> {
        self.check(quantity)?;
        match self.density {
            true => Err(Error::InvalidNoise { quantity, fault: NoiseFault::Density }),
            false => Ok(()),
        }
    }

    #[cold]
    fn explain(&self, quantity: Quantity) -> Result<(), Error> {
        match self.status {
            Status::Valid | Status::BadEntries => self.check_entries(quantity),
            Status::UnknownField(name) => Err(M::LAYOUT.unknown(name.as_str())),
            Status::FieldSize(field, given) => {
                let expected = M::field_range(field.as_str())?.len();
                Err(Error::FieldSize {
                    field: field.as_str().to_owned(),
                    expected,
                    given: given as usize,
                })
            }
            Status::BadPeriod(period) => {
                require(false, "the sample period", period, "finite and positive")
            }
        }
    }

    fn check_entries(&self, quantity: Quantity) -> Result<(), Error> {
        if !F::DIAGONAL {
            return validate::covariance(
                { self.entries }.as_mut_slice(),
                M::DIM,
                (&M::LAYOUT, 0),
                quantity,
            );
        }
        self.entries.as_slice().iter().enumerate().try_for_each(|(i, &sigma)| {
            validate::spread(sigma, || M::LAYOUT.name(i), quantity)?;
            validate::spread(sigma * sigma, || M::LAYOUT.name(i), quantity)
        })
    }

    fn reviewed(mut self) -> Self {
        if matches!(self.status, Status::Valid | Status::BadEntries) {
            let valid = self.check_entries(Quantity::Covariance).is_ok();
            self.status = if valid { Status::Valid } else { Status::BadEntries };
        }
        self
    }
}

#[hot]
fn is_deviation<T: Real>(sigma: T) -> bool {
    sigma >= T::zero() && (sigma * sigma).is_finite()
}
