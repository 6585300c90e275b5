//! Measurements whose number is known only at run time.

mod report;
mod rows;
mod stack;

pub use report::BatchUpdate;
pub(crate) use rows::{Rows, sense};
pub(crate) use stack::{Stack, Triangle};

use super::innovation::Verdict;
use super::linearise::Lineariser;
use super::roles::{Fixed, Holder, Measurement};
use super::{Eqf, Noise, NoiseForm, Sigma, UpdateOptions, equations, validate};
use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Differential, Jacobian, Manifold, Tangent, product};
use crate::scalar::Real;
use crate::system::EquivariantSystem;

/// Linearises one measurement at a state, given the state's spread and whether this is an iteration.
type Reading<'a, S, T> =
    Box<dyn Fn(&S, &dyn Fn(usize) -> f64, bool, &mut Rows<T>) -> Result<(), Error> + 'a>;

/// Measurements that are gathered for one update of an [`Eqf`], at a cost linear in their number.
///
/// ```
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Robot<T: Real> {
///     pose: SE2<T>,
/// }
/// # impl<T: Real> Dynamics<T> for Robot<T> {
/// #     type Input = NoInput<T>;
/// #     fn step(&self, _: &NoInput<T>, _: T) -> Self { *self }
/// # }
///
/// // A lidar's points on a wall that runs along y = 2.
/// let points = (0..200).map(|i| Vector2::new(0.05 * f64::from(i), 1.7));
/// let mut filter = Eqf::new(Robot { pose: SE2::identity() }, Noise::std(0.5))?;
/// let mut scan = filter.batch();
/// for point in points {
///     scan.add(move |x| x.pose.transform(&point.cast()).y, &2.0, Noise::std(0.02));
/// }
/// scan.update(UpdateOptions::new().gate(0.999).iterate(5, 1e-6))?;
/// assert!((filter.estimate().pose.translation().y - 0.3).abs() < 1e-3);
/// # Ok::<(), eqf::Error>(())
/// ```
#[must_use = "nothing changes until `update` is called"]
pub struct Batch<'a, S: EquivariantSystem> {
    filter: &'a mut Eqf<S>,
    readings: Vec<Reading<'a, S, S::Scalar>>,
}

impl<S: EquivariantSystem> Eqf<S> {
    /// Starts a batch of measurements, for when their number is known only at run time.
    pub fn batch(&mut self) -> Batch<'_, S> {
        Batch { filter: self, readings: Vec::new() }
    }
}

impl<'a, S: EquivariantSystem> Batch<'a, S> {
    /// Adds a measurement, with the arguments of [`Eqf::update`]. Its noise is independent of the
    /// others', and not zero.
    pub fn add<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y> + 'a,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) {
        let measured = *measured;
        self.readings.push(Box::new(move |state, spread, iterating, rows| {
            rows.start(&measured, &noise)?;
            rows.read::<S, Y>((state, 0, spread), &sensor, &measured, iterating)
        }));
    }

    /// Corrects the estimate with them all. The gate and the robust weight judge each on its own,
    /// against the prior, and an iteration linearises them all again.
    ///
    /// # Errors
    /// As for [`Eqf::update_with`]. [`Error::InBatch`] says which measurement was at fault.
    pub fn update(self, options: UpdateOptions) -> Result<BatchUpdate<S::Scalar>, Error> {
        options.check_for_rows()?;
        let Self { filter, readings } = self;
        let prior = filter.sigma_at_estimate()?;
        let stack = Stack::new(readings.len(), options);
        let (sigma, system) = filter.parts();
        let mut stacked = Stacked { system, readings: &readings, prior: &prior, stack };

        let (verdict, fusion) = equations::update(sigma, &mut stacked, &options.iteration_alone())?;
        let corrected = fusion.map(|fusion| equations::reset(sigma, &mut stacked.system, &fusion));
        let mut report = stacked.stack.report;
        report.count_together(verdict.nis, &verdict.inverse_pivots);
        (report.iterations, report.converged) = (verdict.iterations, verdict.converged);
        if let Some(corrected) = corrected {
            filter.commit(corrected?)?;
            report.used = true;
        }
        if !readings.is_empty() {
            report.rejections_in_a_row = filter.rejections.record(&options, report.used);
        }
        Ok(report)
    }
}

/// A batch as one measurement, with a row of unit noise for each of the state's coordinates.
struct Stacked<'a, S: EquivariantSystem> {
    system: Lineariser<'a, S>,
    readings: &'a [Reading<'a, S, S::Scalar>],
    prior: &'a Sigma<S>,
    stack: Stack<S::Scalar>,
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> Stacked<'_, S> {
    /// The rows, and their matrix in the error, at the origin or at another error.
    fn reduce(&mut self, error: Option<&S>) -> Result<(Rows<T>, Jacobian<S, S>), Error> {
        let state = error.map_or(*self.system.estimate, |error| error.act(&self.system.observer()));
        let spread = |i: usize| self.prior.variance(i).plain().sqrt();
        let mut linearise =
            |i: usize, rows: &mut Rows<T>| self.readings[i](&state, &spread, error.is_some(), rows);
        let mut rows = Rows::default();
        let prior = |rows: &Rows<T>| match self.prior.root() {
            None => rows.judged(&|row, column| self.prior.entries()[column * S::DIM + row]),
            Some(root) => rows.judged_by_root(root),
        };
        let triangle = self.stack.reduce(&mut linearise, (S::DIM, &|i| i), &prior)?;
        let left_over = triangle.write(0, S::DIM, &mut rows);
        if error.is_none() {
            self.stack.report.nis = left_over;
        }
        let mut matrix: Jacobian<S, S> = Dense::read(&rows.matrix);
        if self.system.fixed.is_some() {
            matrix = self.system.refer_to_origin::<S>(matrix, state, error)?;
        }
        Ok((rows, matrix))
    }
}

impl<T: Real, S: EquivariantSystem<Scalar = T>> Measurement<Sigma<S>> for Stacked<'_, S> {
    const TAKES_OPTIONS: bool = true;
    type Size = S::Dim;
    type Vector = Vec<T>;
    type Square = Vec<T>;
    type Error = Error;

    fn linearise(
        &mut self,
        _: &Sigma<S>,
    ) -> Result<(Vec<T>, Fixed<T, Jacobian<S, S>>, Vec<T>), Error> {
        let (rows, matrix) = self.reduce(None)?;
        Ok((rows.residual, Fixed::new(matrix), rows.noise))
    }

    fn relinearise(
        &mut self,
        _: &Sigma<S>,
        mean: &Fixed<T, Tangent<S>>,
    ) -> Result<(Vec<T>, Fixed<T, Jacobian<S, S>>), Error> {
        let error = self.system.error_at(&mean.0)?;
        let (rows, local) = self.reduce(Some(&error))?;
        let matrix: Jacobian<S, S> = product(S::DIM, local.as_slice(), &self.system.room.map);
        let explained: Tangent<S> = product(S::DIM, matrix.as_slice(), mean);
        Ok(((explained + Dense::read(&rows.residual)).as_slice().to_vec(), Fixed::new(matrix)))
    }

    fn require_inverse(
        &mut self,
        _: &Fixed<T, Jacobian<S, S>>,
        covariance: &Vec<T>,
        factored: Result<&Vec<T>, usize>,
    ) -> Result<(), Error> {
        factored.map(drop).map_err(|row| match validate::all_finite(covariance) {
            true => Error::SingularInnovation { entry: S::LAYOUT.name(row) },
            false => validate::overflowed::<S>(covariance, Quantity::Covariance),
        })
    }

    fn admits(&mut self, _: &Verdict<Sigma<S>, Self>, _: &Vec<T>) -> bool {
        self.stack.report.degrees_of_freedom > 0
    }
}
