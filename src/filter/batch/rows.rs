//! A measurement whose size, and the coordinates that it reads, are known only at run time.

use crate::error::{Error, Quantity};
use crate::filter::measurement::residual_slope;
use crate::filter::root::triangle;
use crate::filter::{Noise, NoiseForm, ldl, validate};
use crate::manifold::{Dense, Differential, Jacobian, Manifold, Sensed, product};
use crate::scalar::{Real, Scalar};

/// `r`, `C` and `R`, in the tangent coordinates of the state at which they were found.
#[derive(Clone, Debug)]
pub(crate) struct Rows<T> {
    pub residual: Vec<T>,
    /// A column of `C` for each of the coordinates.
    pub matrix: Vec<T>,
    pub coordinates: Vec<usize>,
    pub noise: Vec<T>,
    /// Those of `S`, once the rows have been fused.
    pub inverse_pivots: Vec<T>,
    /// How many independent numbers were measured. Rows that stand for a batch may be fewer.
    pub freedom: usize,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        let [residual, matrix, noise, inverse_pivots] = [(); 4].map(|()| Vec::new());
        Self { residual, matrix, coordinates: Vec::new(), noise, inverse_pivots, freedom: 0 }
    }
}

/// A sensor as a function of one part of the state, while the rest is held.
pub(crate) type Partial<'a, X, Y> = &'a dyn Fn(&Differential<X>) -> Differential<Y>;

impl<T: Real> Rows<T> {
    /// Starts on a measurement.
    pub fn start<Y: Manifold<Scalar = T>>(
        &mut self,
        value: &Y,
        noise: &Noise<Y, impl NoiseForm>,
    ) -> Result<(), Error> {
        validate::finite(value, Quantity::Measurement)?;
        noise.check_sample(Quantity::MeasurementNoise)?;
        self.clear(Y::DIM);
        noise.matrix().write(&mut self.noise);
        Ok(())
    }

    /// Starts on so many rows, with no residual, columns or noise.
    pub fn clear(&mut self, size: usize) {
        self.residual.clear();
        self.matrix.clear();
        self.noise.clear();
        self.coordinates.clear();
        self.noise.resize(size * size, T::zero());
        self.freedom = size;
    }

    /// Adds the columns of a part of the state, whose coordinates start at `first`. In an
    /// iteration, they are those of the residual itself.
    pub fn read<X: Manifold<Scalar = T>, Y: Manifold<Scalar = T>>(
        &mut self,
        (part, first, spread): (&X, usize, &dyn Fn(usize) -> f64),
        sensor: Partial<'_, X, Y>,
        value: &Y,
        iterating: bool,
    ) -> Result<(), Error> {
        let sensed = sense::<X, Y>((part, first, spread), sensor)?;
        let residual = sensed.residual(&sensor, value, |i| self.noise[i * (Y::DIM + 1)]);
        if self.residual.is_empty() {
            self.residual.extend_from_slice(residual.as_slice());
        }
        // They differ only where one part has shown a number to be an angle.
        for (kept, &new) in self.residual.iter_mut().zip(residual.as_slice()) {
            *kept = if new.plain().abs() < kept.plain().abs() { new } else { *kept };
        }
        let mut matrix: Jacobian<Y, X> = sensed.matrix;
        if iterating {
            let slope = residual_slope(&sensed.value, value);
            matrix = product(Y::DIM, slope.as_slice(), matrix.as_slice());
        }
        self.matrix.extend_from_slice(matrix.as_slice());
        self.coordinates.extend(first..first + X::DIM);
        Ok(())
    }

    /// `S = C Σ Cᵀ + R` and `rᵀ S⁻¹ r`, from the entries of `Σ` that the rows read.
    pub fn judged(&self, sigma: &dyn Fn(usize, usize) -> T) -> (Vec<T>, T) {
        let size = self.noise.len().isqrt();
        let (mut sum, mut spread) = (self.noise.clone(), vec![T::zero(); size]);
        let columns = self.coordinates.iter().zip(self.matrix.chunks(size.max(1)));
        let columns: Vec<_> = columns.filter(|(_, c)| c.iter().any(|x| !x.is_zero())).collect();
        for &(&j, right) in &columns {
            spread.fill(T::zero());
            for &(&i, left) in &columns {
                let entry = sigma(i, j);
                spread.iter_mut().zip(left).for_each(|(spread, &left)| *spread += left * entry);
            }
            sum.iter_mut()
                .enumerate()
                .for_each(|(k, sum)| *sum += spread[k % size] * right[k / size]);
        }
        let mut factors = sum.clone();
        (sum, self.distance(ldl::factor(size, &mut factors, Scalar::rounding()).map(|()| factors)))
    }

    /// The same from the root of `Σ`, for rows that have a column for every coordinate.
    pub fn judged_by_root(&self, root: &[T]) -> (Vec<T>, T) {
        let sizes @ (n, size) = (self.coordinates.len(), self.residual.len());
        let (mut rows, mut sum) = (vec![T::zero(); n * size], self.noise.clone());
        triangle::project(sizes, [root, &self.matrix], &mut rows, &mut sum);
        sum.iter_mut().zip(&self.noise).for_each(|(sum, &noise)| *sum += noise);
        let (mut factors, parts) = (sum.clone(), [&mut rows[..], &mut self.noise.clone()]);
        (sum, self.distance(triangle::orthogonalise(sizes, parts, &mut factors).map(|()| factors)))
    }

    /// `rᵀ S⁻¹ r`, which is infinite if `S` has no factors.
    fn distance(&self, factors: Result<Vec<T>, usize>) -> T {
        let mut residual = self.residual.clone();
        let nis =
            factors.map(|factors| ldl::weighted_square(residual.len(), &factors, &mut residual));
        nis.ok().filter(|nis| nis.is_finite()).unwrap_or(T::lit(f64::INFINITY))
    }
}

/// A function's value and derivative at a part of the state, if both are finite.
pub(crate) fn sense<X: Manifold, Y: Manifold<Scalar = X::Scalar>>(
    (part, first, spread): (&X, usize, &dyn Fn(usize) -> f64),
    function: Partial<'_, X, Y>,
) -> Result<Sensed<X, Y>, Error> {
    let sensed = Sensed::<X, Y>::new(*part, &function, |i| spread(first + i));
    validate::finite(&sensed.value, Quantity::Output)?;
    if !validate::all_finite(sensed.matrix.as_slice()) {
        validate::output_matrix::<X, Y>(sensed.matrix.as_slice())?;
    }
    Ok(sensed)
}
