//! Where the user's function records how its filter did.

use super::Objective;
use super::stream::{Against, Coordinate, Stream};
use crate::filter::{Update, ldl};
use crate::manifold::{Covariance, Dense, Manifold};
use crate::scalar::Scalar;

/// One run of a filter over one log, with one choice of the settings.
///
/// Record every measurement, those that a gate rejected too. A `time` is the measurement's own
/// stamp in seconds, before any delay that is being tuned. A record that is not finite, or whose
/// covariance is not positive definite, makes the trial a bad one.
///
/// The default trial keeps nothing and withholds nothing, so the function that is tuned also serves
/// for ordinary runs.
#[derive(Debug, Default)]
pub struct Trial {
    objective: Option<Objective>,
    log: usize,
    /// The time of the first measurement that could have been withheld.
    origin: Option<f64>,
    streams: Vec<Stream>,
    fault: Option<String>,
    scratch: Vec<f64>,
}

impl Trial {
    pub(super) fn new(objective: &Objective, log: usize) -> Self {
        Self { objective: Some(objective.clone()), log, ..Self::default() }
    }

    pub(super) fn finish(self) -> Result<Vec<Stream>, String> {
        self.fault.map_or(Ok(self.streams), Err)
    }

    /// Makes an update on any filter, and records it. Where the [objective](Objective::outages)
    /// withholds the measurement, the update is made on a copy, and is reported as not `used`.
    ///
    /// # Errors
    /// Whatever `update` returns.
    pub fn update<F: Clone, Y: Manifold, E>(
        &mut self,
        sensor: &str,
        time: f64,
        filter: &mut F,
        update: impl FnOnce(&mut F) -> Result<Update<Y>, E>,
    ) -> Result<Update<Y>, E> {
        let report = match self.withholds(sensor, time) {
            true => Update { used: false, ..update(&mut filter.clone())? },
            false => update(filter)?,
        };
        self.record(sensor, time, &report);
        Ok(report)
    }

    /// Whether this measurement must be kept from the filter. Record it all the same, against the
    /// filter's prediction. [`update`](Self::update) does both.
    pub fn withholds(&mut self, sensor: &str, time: f64) -> bool {
        if self.objective.as_ref().is_some_and(|objective| objective.has_outages_of(sensor)) {
            self.origin.get_or_insert(time);
        }
        self.against(sensor, time) == Against::Withheld
    }

    /// Records what an update reported.
    pub fn record<Y: Manifold>(&mut self, sensor: &str, time: f64, update: &Update<Y>) {
        let (residual, covariance) = (&update.residual, &update.innovation_covariance);
        let against = self.against(sensor, time);
        self.push(sensor, against, time, residual.as_slice(), covariance.as_slice());
    }

    /// Records a residual of any size, with the entries of the covariance that was expected of it.
    pub fn record_residual(
        &mut self,
        sensor: &str,
        time: f64,
        residual: &[f64],
        covariance: &[f64],
    ) {
        self.push(sensor, self.against(sensor, time), time, residual, covariance);
    }

    /// Records a residual of which only its normalised innovation squared `rᵀ S⁻¹ r`, `ln det S`
    /// and its degrees of freedom are known.
    ///
    /// The optimum is the same as with [`record_residual`](Self::record_residual), but the result
    /// cannot say whether such residuals are white. Use it where `S` is never formed, or where the
    /// residual's basis changes with the settings, as after a projection on a null space.
    pub fn record_nis(&mut self, sensor: &str, time: f64, nis: f64, ln_det: f64, freedom: usize) {
        if !self.keeps(freedom) {
            return;
        }
        let std = (ln_det / (2.0 * freedom as f64)).exp();
        let typical = Coordinate { residual: std * (nis / freedom as f64).sqrt(), std };
        if !(time.is_finite() && std.is_normal() && typical.residual.is_finite()) {
            let fault = format!("has a NIS of {nis} and a log-determinant of {ln_det}");
            return self.fail(sensor, time, &fault);
        }
        self.stream(sensor, self.against(sensor, time)).push((time, freedom, nis), None, [typical]);
    }

    /// Records an estimate beside its truth, for [`Objective::truth`]. It may be the whole state
    /// or a part, with the covariance of [`Eqf::covariance_of`](crate::Eqf::covariance_of).
    pub fn compare<Y: Manifold>(
        &mut self,
        name: &str,
        time: f64,
        estimate: &Y,
        covariance: &Covariance<Y>,
        truth: &Y,
    ) {
        self.push(
            name,
            Against::Truth,
            time,
            estimate.local(truth).as_slice(),
            covariance.as_slice(),
        );
    }

    fn against(&self, sensor: &str, time: f64) -> Against {
        match (&self.objective, self.origin) {
            (Some(objective), Some(origin)) if objective.withholds(sensor, time - origin) => {
                Against::Withheld
            }
            _ => Against::Measurement,
        }
    }

    pub(crate) fn push<T: Scalar>(
        &mut self,
        name: &str,
        against: Against,
        time: f64,
        residual: &[T],
        covariance: &[T],
    ) {
        if !self.keeps(residual.len()) {
            return;
        }
        let mut numbers = std::mem::take(&mut self.scratch);
        numbers.clear();
        numbers.extend(residual.iter().chain(covariance).map(|number| number.plain()));
        let size = residual.len();
        let (residual, factors) = numbers.split_at_mut(size);
        let squared_norm = residual.iter().map(|number| number * number).sum();
        match separate(time, residual, factors) {
            Ok(nis) => {
                let std = |i: usize| factors[i * size + i].sqrt().recip();
                let each = (0..size).map(|i| Coordinate { residual: residual[i], std: std(i) });
                self.stream(name, against).push((time, size, nis), Some(squared_norm), each);
            }
            Err(fault) => self.fail(name, time, fault),
        }
        self.scratch = numbers;
    }

    fn keeps(&self, size: usize) -> bool {
        self.objective.is_some() && self.fault.is_none() && size > 0
    }

    fn fail(&mut self, name: &str, time: f64, fault: &str) {
        self.fault = Some(format!("`{name}` at {time} s {fault}"));
    }

    fn stream(&mut self, name: &str, against: Against) -> &mut Stream {
        let known = self.streams.iter().position(|old| old.against == against && old.name == name);
        let index = known.unwrap_or_else(|| {
            let (log, name) = (self.log, name.to_owned());
            self.streams.push(Stream { log, name, against, entries: vec![], coordinates: vec![] });
            self.streams.len() - 1
        });
        &mut self.streams[index]
    }
}

/// Makes a residual's coordinates independent, factors its covariance, and gives its NIS.
fn separate(time: f64, residual: &mut [f64], covariance: &mut [f64]) -> Result<f64, &'static str> {
    if !(time.is_finite() && residual.iter().chain(&*covariance).all(|number| number.is_finite())) {
        return Err("is not finite");
    }
    let size = residual.len();
    if covariance.len() != size * size {
        return Err("has a covariance that does not match the size of its residual");
    }
    ldl::factor(size, covariance, 0.0)
        .map_err(|_| "has a covariance that is not positive definite")?;
    let nis = ldl::weighted_square(size, covariance, residual);
    if nis.is_finite() { Ok(nis) } else { Err("has a residual that overflows") }
}
