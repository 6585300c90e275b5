//! Many measurements in one update, and a nuisance variable that is projected out of them.

use std::fmt::Debug;
use std::hash::Hash;

use super::measurement::Point;
use super::{GrowingEqf, Item};
use crate::error::{Error, Quantity};
use crate::filter::{
    BatchUpdate, Noise, NoiseForm, Rows, Stack, Triangle, UpdateOptions, validate,
};
use crate::manifold::{Dense, Differential, Layout, Manifold, NoInput, Tangent};
use crate::scalar::Real;

/// The most Gauss–Newton steps that fit a nuisance variable. A fair guess needs two or three.
const FITTING_STEPS: usize = 10;

/// A step is the last if it lowers χ² by less than this: a tenth of a standard deviation, squared.
const FITTED: f64 = 1e-2;

/// Linearises one measurement at a point and a value of the nuisance variable.
type Reading<'a, I, Z> =
    Box<dyn Fn(&Point<'_, I>, &Z, &mut Rows<<I as Manifold>::Scalar>) -> Result<(), Error> + 'a>;

/// Measurements that are gathered for one update of a [`GrowingEqf`], at a cost linear in their
/// number. They may share a nuisance variable `Z`.
#[must_use = "nothing changes until `update` is called"]
pub struct GrowingBatch<'a, K, I: Item, Z = NoInput<<I as Manifold>::Scalar>> {
    filter: &'a mut GrowingEqf<K, I>,
    nuisance: Z,
    readings: Vec<Reading<'a, I, Z>>,
    slots: Vec<usize>,
}

impl<K: Clone + Debug + Eq + Hash, I: Item> GrowingEqf<K, I> {
    /// Starts a batch of measurements, for when their number is known only at run time.
    pub fn batch(&mut self) -> GrowingBatch<'_, K, I> {
        self.batch_with_nuisance(Dense::zeros())
    }

    /// Starts a batch whose sensors also read something that is not in the state, such as a feature
    /// that several cloned poses have seen.
    ///
    /// The update fits it to the measurements, starting from this guess. It then uses only what
    /// they say whatever its value, as if it had joined the state with no prior and left again.
    pub fn batch_with_nuisance<Z: Manifold<Scalar = I::Scalar>>(
        &mut self,
        guess: Z,
    ) -> GrowingBatch<'_, K, I, Z> {
        GrowingBatch { filter: self, nuisance: guess, readings: Vec::new(), slots: Vec::new() }
    }
}

impl<'a, T, K, I, Z> GrowingBatch<'a, K, I, Z>
where
    T: Real,
    K: Clone + Debug + Eq + Hash,
    I: Item<Scalar = T>,
    Z: Manifold<Scalar = T>,
{
    /// Adds a measurement, with the arguments of [`GrowingEqf::update`]. Its noise is independent
    /// of the others', and not zero.
    pub fn add<Y: Manifold<Scalar = T>, const N: usize>(
        &mut self,
        keys: [K; N],
        sensor: impl Fn(&Differential<I::Core>, &[Differential<I>; N]) -> Differential<Y> + 'a,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) {
        self.add_with_nuisance(keys, move |core, items, _| sensor(core, items), measured, noise);
    }

    /// [`add`](Self::add), for a sensor whose third argument is the nuisance variable.
    pub fn add_with_nuisance<Y: Manifold<Scalar = T>, const N: usize>(
        &mut self,
        keys: [K; N],
        sensor: impl Fn(
            &Differential<I::Core>,
            &[Differential<I>; N],
            &Differential<Z>,
        ) -> Differential<Y>
        + 'a,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) {
        let (slots, measured) = (self.filter.slots_of(&keys), *measured);
        self.slots.extend(slots.iter().flatten());
        self.readings.push(Box::new(move |at, nuisance, rows| {
            rows.start(&measured, &noise)?;
            at.read::<Z, Y, N>(slots.clone()?, nuisance, &sensor, &measured, rows)
        }));
    }

    /// Corrects the estimate with them all.
    ///
    /// The gate and the robust weight judge each measurement on its own, against the prior. With a
    /// nuisance variable no measurement says anything alone, so they judge the batch as a whole.
    ///
    /// # Errors
    /// As for [`GrowingEqf::update_with`]. [`Error::InBatch`] says which measurement was at fault.
    pub fn update(self, options: UpdateOptions) -> Result<BatchUpdate<T>, Error> {
        options.check_for_rows()?;
        let Self { filter, mut nuisance, readings, mut slots } = self;
        validate::finite(&nuisance, Quantity::State)?;
        slots.sort_unstable();
        slots.dedup();
        let (each, whole) = match Z::DIM {
            0 => (options, options.iteration_alone()),
            _ => (UpdateOptions::new(), options),
        };

        // With the core's columns last, the rows of different items stay apart, and `C` sparse.
        let (core, size, items) = (I::Core::DIM, filter.sigma.size, slots.len() * I::DIM);
        let place = |i: usize| match i.checked_sub(core) {
            None => Z::DIM + items + i,
            Some(_) if i >= size => i - size,
            Some(i) => {
                Z::DIM + slots.partition_point(|&slot| slot < i / I::DIM) * I::DIM + i % I::DIM
            }
        };
        let mut stack = Stack::new(readings.len(), each);
        let mut source = |at: &Point<'_, I>, rows: &mut Rows<T>| {
            let sigma =
                |i: usize, j: usize| if i.max(j) < size { at.sigma.entry(i, j) } else { T::zero() };
            let mut reduce = |at: Point<'_, I>, nuisance: &Z, columns: usize| {
                stack.reduce(
                    &mut |i, rows| readings[i](&at, nuisance, rows),
                    (columns, &place),
                    &|rows| rows.judged(&sigma),
                )
            };
            if const { Z::DIM > 0 } {
                let held = Point { iterating: true, state_is_held: true, ..*at };
                nuisance = fit(nuisance, |nuisance| reduce(held, nuisance, Z::DIM))?;
            }
            let triangle = reduce(*at, &nuisance, Z::DIM + items + core)?;
            let measured = stack.report.degrees_of_freedom;
            triangle.write(Z::DIM, measured.min(items + core + 1), rows);
            rows.freedom = measured.saturating_sub(Z::DIM);
            if !at.iterating {
                // What the measurements say of the nuisance variable is integrated out.
                let pivots =
                    (0..Z::DIM).map(|i| triangle.entry(i, i).powi(2)).filter(|x| !x.is_zero());
                pivots.for_each(|pivot| stack.report.log_determinant += pivot.ln());
            }
            Ok(())
        };
        let outcome = filter.fuse(&slots, &mut source, (&whole, &Layout::Scalar))?;

        let mut report = stack.report;
        report.count_together(outcome.nis, &filter.room.rows.inverse_pivots);
        report.degrees_of_freedom = filter.room.rows.freedom;
        report.weights.iter_mut().for_each(|weight| *weight *= outcome.weight);
        (report.used, report.iterations, report.converged) =
            (outcome.used, outcome.iterations, outcome.converged);
        if !readings.is_empty() {
            report.rejections_in_a_row = filter.rejections.record(&options, report.used);
        }
        Ok(report)
    }
}

/// Gauss–Newton from a guess, for as long as it lowers the cost.
fn fit<T: Real, Z: Manifold<Scalar = T>>(
    guess: Z,
    mut linearise: impl FnMut(&Z) -> Result<Triangle<T>, Error>,
) -> Result<Z, Error> {
    let (mut best, mut triangle) = (guess, linearise(&guess)?);
    for _ in 0..FITTING_STEPS {
        let mut step: Tangent<Z> = Dense::zeros();
        triangle.solve(step.as_mut_slice());
        let (next, cost) = (best.retract(&step), triangle.cost().plain());
        match linearise(&next) {
            Ok(better) if better.cost().plain() < cost => (best, triangle) = (next, better),
            _ => break,
        }
        if cost - triangle.cost().plain() < FITTED {
            break;
        }
    }
    Ok(best)
}
