//! The options of an update.

use std::borrow::Cow;

use statrs::function::gamma::checked_gamma_ur;

use crate::error::{Error, require};

/// How [`Eqf::update_with`](crate::Eqf::update_with) treats a measurement. The default is the plain
/// update.
///
/// ```
/// let options = eqf::UpdateOptions::new().named("gnss").gate(0.999).huber(2.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct UpdateOptions {
    pub(crate) name: &'static str,
    pub(crate) gate: Option<f64>,
    pub(crate) loss: Option<(Loss, f64)>,
    pub(crate) iteration: Option<(u32, f64)>,
    pub(crate) equivariant_output: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Loss {
    Huber,
    Cauchy,
}

impl UpdateOptions {
    /// The plain update.
    pub fn new() -> Self {
        Self::default()
    }

    /// Rejects a measurement whose normalised innovation squared is beyond this quantile of χ².
    /// A consistent filter passes that share of the good ones.
    ///
    /// A rejection is not an error: see [`Update::used`](crate::Update::used).
    pub fn gate(self, probability: f64) -> Self {
        Self { gate: Some(probability), ..self }
    }

    /// Names the sensor, so that its run of rejections is counted apart from other gated sensors'.
    pub fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// Weighs the measurement by `min(1, k / d)`, where `d = √NIS`: beyond `k` standard deviations,
    /// its pull grows no more. This replaces any Cauchy weight.
    ///
    /// A weight `w` adds noise until the innovation covariance is `S / w`, so the correction is `w`
    /// times the plain one.
    pub fn huber(self, k: f64) -> Self {
        Self { loss: Some((Loss::Huber, k)), ..self }
    }

    /// Weighs the measurement by `1 / (1 + d² / k²)`, where `d = √NIS`: far beyond `k` standard
    /// deviations, its pull fades. This replaces any Huber weight.
    pub fn cauchy(self, k: f64) -> Self {
        Self { loss: Some((Loss::Cauchy, k)), ..self }
    }

    /// Linearises the sensor again at each new estimate: Gauss–Newton on the posterior, in the
    /// normal coordinates of the prior.
    ///
    /// It stops after `limit` linearisations, or once no coordinate moves by more than `tolerance`
    /// of its prior standard deviation. A limit of 1 is the plain update.
    pub fn iterate(self, limit: u32, tolerance: f64) -> Self {
        Self { iteration: Some((limit, tolerance)), ..self }
    }

    /// Uses the [equivariant output matrix](crate::Eqf::equivariant_output_matrix) `C*` in place
    /// of `C`. In an iterated update it serves the first iteration.
    pub fn equivariant_output(self) -> Self {
        Self { equivariant_output: true, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(p) = self.gate {
            require(p > 0.0 && p <= 1.0, "the gate's probability", p, "above 0 and at most 1")?;
        }
        if let Some((_, k)) = self.loss {
            require(
                k > 0.0 && k.is_finite(),
                "the robust weight's threshold",
                k,
                "finite and positive",
            )?;
        }
        if let Some((limit, tolerance)) = self.iteration {
            require(
                (1..=1000).contains(&limit),
                "the iteration limit",
                limit.into(),
                "from 1 to 1000",
            )?;
            require(tolerance >= 0.0, "the iteration tolerance", tolerance, "at least 0")?;
        }
        Ok(())
    }

    /// The settings other than the name, for telling two sets of options apart.
    pub(crate) fn as_numbers(&self) -> [f64; 6] {
        let (loss, k) = self.loss.map_or((0, 0.0), |(loss, k)| (loss as u8 + 1, k));
        let (limit, tolerance) = self.iteration.unwrap_or_default();
        let (gate, star) = (self.gate.unwrap_or_default(), self.equivariant_output);
        [gate, loss.into(), k, limit.into(), tolerance, star.into()]
    }

    /// Whether a measurement that is used ends its sensor's run of rejections. A plain update
    /// with no name does not: it may be another sensor's than the unnamed gated one.
    pub(super) fn ends_a_run(&self) -> bool {
        self.gate.is_some() || self.loss.is_some() || !self.name.is_empty()
    }

    /// The weight of a measurement with `size` coordinates. Zero rejects it.
    pub(crate) fn weight(&self, nis: f64, size: usize) -> f64 {
        // A residual so large that it overflows is an outlier like any other.
        let nis = if nis.is_nan() { f64::INFINITY } else { nis };
        let tail = || {
            checked_gamma_ur(size as f64 / 2.0, nis / 2.0).unwrap_or(if nis > 1.0 {
                0.0
            } else {
                1.0
            })
        };
        match self.loss {
            _ if self.gate.is_some_and(|probability| tail() < 1.0 - probability) => 0.0,
            None => 1.0,
            Some((Loss::Huber, k)) => (k / nis.sqrt()).min(1.0),
            Some((Loss::Cauchy, k)) => 1.0 / (1.0 + nis / k / k),
        }
    }
}

/// The sensors whose last measurement was rejected, and how many of theirs were in a row.
#[derive(Debug)]
pub(crate) struct Rejections(pub(crate) Vec<(Cow<'static, str>, u32)>);

impl Rejections {
    /// With room for more sensors than are ever locked out at once, so that a step need not allocate.
    pub(crate) fn new() -> Self {
        Self(Vec::with_capacity(16))
    }

    pub(super) fn count(&self, name: &str) -> u32 {
        self.0.iter().find(|(sensor, _)| sensor == name).map_or(0, |&(_, count)| count)
    }

    pub(super) fn clear(&mut self, name: &str) {
        self.0.retain(|(sensor, _)| sensor != name);
    }

    pub(super) fn add(&mut self, name: &'static str) -> u32 {
        let count = self.count(name).saturating_add(1);
        self.clear(name);
        self.0.push((name.into(), count));
        count
    }
}

impl Clone for Rejections {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.0.extend_from_slice(&self.0);
        copy
    }
}
