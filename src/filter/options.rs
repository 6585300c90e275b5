//! The options of an update.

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
    pub(crate) widening: Option<f64>,
    pub(crate) loss: Option<(Loss, f64)>,
    pub(crate) iteration: Option<(u32, f64)>,
    pub(crate) equivariant_output: bool,
    pub(crate) unscented: bool,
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

    /// Lets the [`gate`](Self::gate) pass a normalised innovation squared that is `factor` times as
    /// large. It is for a filter that is known to be overconfident by that much, which can be far
    /// more than any probability expresses.
    pub fn widen_gate(self, factor: f64) -> Self {
        Self { widening: Some(factor), ..self }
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
    /// of `C`. In an iterated update it serves the first iteration. This replaces any sigma points.
    pub fn equivariant_output(self) -> Self {
        Self { equivariant_output: true, unscented: false, ..self }
    }

    /// Runs the sensor at sigma points, taken in the symmetry's normal coordinates, in place of its
    /// derivative. Its bend across the prior then moves the expected measurement, and widens its
    /// covariance. This replaces `C*`, and cannot be iterated.
    ///
    /// The update is then also refused if the sensor has no finite value at a sigma point.
    pub fn unscented(self) -> Self {
        Self { unscented: true, equivariant_output: false, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(p) = self.gate {
            require(p > 0.0 && p <= 1.0, "the gate's probability", p, "above 0 and at most 1")?;
        }
        if let Some(k) = self.widening {
            require((1.0..=1e12).contains(&k), "the gate's widening", k, "from 1 to 1e12")?;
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
            let once = limit == 1 || !self.unscented;
            require(once, "the iteration limit", limit.into(), "1 in an unscented update")?;
            require(tolerance >= 0.0, "the iteration tolerance", tolerance, "at least 0")?;
        }
        Ok(())
    }

    /// [`check`](Self::check), for a batch or a growing filter.
    pub(crate) fn check_for_rows(&self) -> Result<(), Error> {
        let expected = "off for a batch or a growing filter; `iterate` takes its place";
        require(!self.equivariant_output, "`equivariant_output`", 1.0, expected)?;
        require(!self.unscented, "`unscented`", 1.0, expected)?;
        self.check()
    }

    /// The iteration, without the gate and the weight.
    pub(crate) fn iteration_alone(&self) -> Self {
        Self { iteration: self.iteration, ..Self::new() }
    }

    /// The settings other than the name, for telling two sets of options apart.
    pub(crate) fn as_numbers(&self) -> [f64; 8] {
        let (loss, k) = self.loss.map_or((0, 0.0), |(loss, k)| (loss as u8 + 1, k));
        let (limit, tolerance) = self.iteration.unwrap_or_default();
        let (gate, star) = (self.gate.unwrap_or_default(), self.equivariant_output);
        let widening = self.widening.unwrap_or(1.0);
        [
            gate,
            widening,
            loss.into(),
            k,
            limit.into(),
            tolerance,
            star.into(),
            self.unscented.into(),
        ]
    }
}
