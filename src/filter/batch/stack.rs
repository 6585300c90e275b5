//! Any number of measurements, reduced to no more rows than they have columns.
//!
//! Each row is divided by its noise, and turned into a triangle by Givens rotations. The triangle
//! says all that the rows did, and adding one costs the same however many came before.

use super::{BatchUpdate, Rows};
use crate::error::{Error, require};
use crate::filter::outliers::weaken;
use crate::filter::{UpdateOptions, ldl};
use crate::scalar::{Real, Scalar};

/// Writes the rows of the measurement of this index.
type Member<'a, T> = &'a mut dyn FnMut(usize, &mut Rows<T>) -> Result<(), Error>;

/// An upper triangle `[C r]`, by rows. A row is empty while its diagonal entry is zero.
pub(crate) struct Triangle<T> {
    width: usize,
    entries: Vec<T>,
}

impl<T: Real> Triangle<T> {
    fn new(columns: usize) -> Self {
        Self { width: columns + 1, entries: vec![T::zero(); (columns + 1) * (columns + 1)] }
    }

    /// The row is spoilt.
    fn add(&mut self, row: &mut [T]) {
        for (j, kept) in self.entries.chunks_mut(self.width).enumerate() {
            let (a, b) = (kept[j], row[j]);
            if b.is_zero() {
                continue;
            }
            if a.is_zero() {
                return kept[j..].copy_from_slice(&row[j..]);
            }
            // Scaled first, so that the squares neither overflow nor vanish.
            let scale = a.abs() + b.abs();
            let (a, b) = (a / scale, b / scale);
            let inverse = (a * a + b * b).sqrt().recip();
            let (cos, sin) = (a * inverse, b * inverse);
            for (kept, new) in kept[j..].iter_mut().zip(&mut row[j..]) {
                (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
            }
        }
    }

    pub fn entry(&self, row: usize, column: usize) -> T {
        self.entries[row * self.width + column]
    }

    /// The sum of the squared residuals.
    pub fn cost(&self) -> T {
        (0..self.width).fold(T::zero(), |sum, i| sum + self.entry(i, self.width - 1).powi(2))
    }

    /// Writes the least-squares solution of `C x = r`.
    pub fn solve(&self, x: &mut [T]) {
        for i in (0..x.len()).rev() {
            let known = (i + 1..x.len()).fold(T::zero(), |sum, j| sum + self.entry(i, j) * x[j]);
            x[i] = (self.entry(i, x.len()) - known) / self.entry(i, i);
        }
    }

    /// Writes `size` rows with unit noise. The first `skipped` columns, and the only rows that
    /// depend on them, are left out. Returns the squared residual that no row had room for.
    pub fn write(&self, skipped: usize, size: usize, rows: &mut Rows<T>) -> T {
        rows.clear(size);
        rows.noise.iter_mut().step_by(size + 1).for_each(|variance| *variance = T::one());
        rows.matrix.resize(size * (self.width - skipped), T::zero());
        let mut filled = (skipped..self.width).filter(|&i| !self.entry(i, i).is_zero());
        for (place, i) in filled.by_ref().take(size).enumerate() {
            (i..self.width)
                .for_each(|j| rows.matrix[(j - skipped) * size + place] = self.entry(i, j));
        }
        rows.residual.extend(rows.matrix.drain(rows.matrix.len() - size..));
        filled.next().map_or(T::zero(), |last| self.entry(last, last).powi(2))
    }
}

/// Gives a measurement's `S`, and its normalised innovation squared.
type Prior<'a, T> = &'a dyn Fn(&Rows<T>) -> (Vec<T>, T);

/// The measurements of a batch, each weighed once, when it is first linearised.
pub(crate) struct Stack<T> {
    count: usize,
    /// The gate and the weight of each measurement.
    options: UpdateOptions,
    /// The factors of each one's weighted noise, or nothing if it was rejected.
    factors: Vec<Vec<T>>,
    rows: Rows<T>,
    pub report: BatchUpdate<T>,
}

impl<T: Real> Stack<T> {
    pub fn new(count: usize, options: UpdateOptions) -> Self {
        let (factors, rows, report) = (Vec::new(), Rows::default(), BatchUpdate::new());
        Self { count, options, factors, rows, report }
    }

    /// Linearises the measurements by their numbers. `place` gives a coordinate's column.
    pub fn reduce(
        &mut self,
        linearise: Member<'_, T>,
        (columns, place): (usize, &dyn Fn(usize) -> usize),
        prior: Prior<'_, T>,
    ) -> Result<Triangle<T>, Error> {
        let (mut triangle, mut row) = (Triangle::new(columns), vec![T::zero(); columns + 1]);
        for index in 0..self.count {
            if self.factors.get(index).is_some_and(Vec::is_empty) {
                continue;
            }
            let in_batch = |cause: Error| Error::InBatch { index, cause: Box::new(cause) };
            linearise(index, &mut self.rows).map_err(in_batch)?;
            if index == self.factors.len() {
                self.weigh(prior).map_err(in_batch)?;
            }
            let (Rows { residual, matrix, coordinates, .. }, factors) =
                (&mut self.rows, &self.factors[index]);
            let size = factors.len().isqrt();
            for column in matrix.chunks_mut(size.max(1)).chain([&mut residual[..]]) {
                // It leaves `L⁻¹ column`.
                ldl::weighted_square(size, factors, column);
            }
            for i in 0..size {
                let scale = factors[i * (size + 1)].sqrt();
                row.fill(T::zero());
                for (k, &coordinate) in coordinates.iter().enumerate() {
                    row[place(coordinate)] = matrix[k * size + i] * scale;
                }
                row[columns] = residual[i] * scale;
                triangle.add(&mut row);
            }
        }
        Ok(triangle)
    }

    /// Judges the measurement in `rows` as an update of its own would.
    fn weigh(&mut self, prior: Prior<'_, T>) -> Result<(), Error> {
        let (size, (covariance, nis)) = (self.rows.freedom, prior(&self.rows));
        let mut factors = self.rows.noise.clone();
        let has_noise = ldl::factor(size, &mut factors, Scalar::rounding()).is_ok();
        require(has_noise, "the noise along one of its axes", 0.0, "above 0 in a batch")?;

        let weight = self.options.weight(nis);
        factors.copy_from_slice(&self.rows.noise);
        weaken(&mut factors, &covariance, weight);
        let used = self.options.admits(nis.plain(), size)
            && ldl::factor(size, &mut factors, T::zero()).is_ok();
        factors.truncate(if used { size * size } else { 0 });
        self.report.count(nis, if used { weight } else { T::zero() }, &factors);
        self.report.residuals.extend_from_slice(&self.rows.residual);
        self.report.innovation_covariances.extend(covariance);
        self.factors.push(factors);
        Ok(())
    }
}
