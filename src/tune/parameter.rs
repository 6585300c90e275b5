//! A free number among the user's settings, and the scale on which it is searched.

use std::fmt;

use super::TuneError;

/// A parameter with no bounds stays within this factor of its start.
const REACH: f64 = 1e6;
/// A range is at least this many units of the search long.
const UNITS_IN_A_RANGE: f64 = 5.0;

/// Makes a [`Tunable`](crate::tune::Tunable) of an `f64` field, under the field's own name.
///
/// ```
/// use eqf::tune::parameter;
///
/// struct Settings {
///     gyro_noise: f64,
///     lever_arm: [f64; 3],
/// }
///
/// assert_eq!(parameter!(Settings.gyro_noise).name(), "gyro_noise");
/// assert_eq!(parameter!(Settings.lever_arm[2]).between(-1.0, 1.0).name(), "lever_arm[2]");
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __tune_parameter {
    ($($settings:ident)::+ . $($field:tt)+) => {
        $crate::tune::Tunable::<$($settings)::+>::new(
            ::core::stringify!($($field)+),
            |settings| &mut settings.$($field)+,
        )
    };
}

type Field<S> = Box<dyn Fn(&mut S) -> &mut f64 + Send + Sync>;

/// A number among the settings `S` that the search may change. `parameter!` makes one.
///
/// It is taken to be positive, as a noise is, and is searched by factors. Give it bounds if it may
/// be zero or negative, as a delay may.
#[must_use]
pub struct Tunable<S> {
    name: String,
    field: Field<S>,
    bounds: Option<(f64, f64)>,
    prior: Option<(f64, f64)>,
}

impl<S> Tunable<S> {
    /// The number that `field` points to.
    pub fn new(
        name: impl Into<String>,
        field: impl Fn(&mut S) -> &mut f64 + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), field: Box::new(field), bounds: None, prior: None }
    }

    /// Its name in the result.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Keeps it within bounds, in place of a factor of a million from its start.
    ///
    /// If `lower` is not positive, it is searched by steps and not by factors. Its effect is then
    /// measured across 1% of the range, so give a range that is plausible.
    pub fn between(self, lower: f64, upper: f64) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }

    /// What is known of it beforehand, as from a data sheet: a normal distribution.
    ///
    /// Where the search is by factors it is the logarithm that is normal, with a standard deviation
    /// of `std / value`.
    pub fn prior(self, value: f64, std: f64) -> Self {
        Self { prior: Some((value, std)), ..self }
    }

    pub(super) fn set(&self, settings: &mut S, value: f64) {
        *(self.field)(settings) = value;
    }

    pub(super) fn axis(&self, settings: &mut S) -> Result<Axis, TuneError> {
        Axis::new(*(self.field)(settings), self.bounds, self.prior)
            .map_err(|fault| TuneError::Parameter { name: self.name.clone(), fault })
    }
}

impl<S> fmt::Debug for Tunable<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tunable")
            .field("name", &self.name)
            .field("bounds", &self.bounds)
            .field("prior", &self.prior)
            .finish_non_exhaustive()
    }
}

/// A parameter's coordinate in the search. It is 0 at the start, and 1 is a large step: a factor of
/// e, or a fifth of the range.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub start: f64,
    pub by_factors: bool,
    pub lower: f64,
    pub upper: f64,
    /// The mean and the standard deviation.
    pub prior: Option<(f64, f64)>,
    /// The bounds as values, which rounding must not cross.
    bounds: (f64, f64),
    unit: f64,
}

impl Axis {
    fn new(
        start: f64,
        bounds: Option<(f64, f64)>,
        prior: Option<(f64, f64)>,
    ) -> Result<Self, String> {
        if bounds.is_none() && !(start / REACH > 0.0 && (start * REACH).is_finite()) {
            return Err(format!(
                "starts at {start}, but is searched by factors; start it above 0, or give it bounds"
            ));
        }
        let (least, most) = bounds.unwrap_or((start / REACH, start * REACH));
        let by_factors = least > 0.0;
        let length = if by_factors { most.ln() - least.ln() } else { most - least };
        if !(length > 0.0 && length.is_finite()) {
            return Err(format!("has the bounds {least} and {most}, which are no finite range"));
        }
        if !(least..=most).contains(&start) {
            return Err(format!("starts at {start}, outside its bounds of {least} and {most}"));
        }
        let unit = (length / UNITS_IN_A_RANGE).min(if by_factors { 1.0 } else { f64::INFINITY });
        let coordinate =
            |value: f64| if by_factors { value.ln() - start.ln() } else { value - start } / unit;
        let on_axis = |(value, std): (f64, f64)| {
            let (mean, spread) = (coordinate(value), std / if by_factors { value } else { 1.0 });
            match mean.is_finite() && spread > 0.0 && spread.is_finite() {
                true => Ok((mean, spread / unit)),
                false => Err(format!(
                    "has the prior {value} ± {std}; both must be finite, the second positive, and \
                     the first too where the search is by factors"
                )),
            }
        };
        let (lower, upper, prior) = (coordinate(least), coordinate(most), prior.map(on_axis));
        let (prior, bounds) = (prior.transpose()?, (least, most));
        Ok(Self { start, by_factors, lower, upper, prior, bounds, unit })
    }

    pub fn value(&self, x: f64) -> f64 {
        let (least, most) = self.bounds;
        match self.by_factors {
            _ if x == 0.0 => self.start,
            _ if x <= self.lower => least,
            _ if x >= self.upper => most,
            true => (self.start * (x * self.unit).exp()).clamp(least, most),
            false => (self.start + x * self.unit).clamp(least, most),
        }
    }

    /// How much the value changes for each unit of the coordinate.
    pub fn slope(&self, x: f64) -> f64 {
        self.unit * if self.by_factors { self.value(x) } else { 1.0 }
    }

    pub fn clamp(&self, x: f64) -> f64 {
        x.clamp(self.lower, self.upper)
    }

    /// The step that multiplies the value by ten, or else one unit.
    pub fn stride(&self) -> f64 {
        if self.by_factors && self.unit == 1.0 { std::f64::consts::LN_10 } else { 1.0 }
    }

    /// The standard error beyond which a log has not determined the parameter: half of its value,
    /// a quarter of its range, or nearly that of its prior.
    pub fn widest_error(&self) -> f64 {
        let of_value = if self.by_factors { 0.5 / self.unit } else { f64::INFINITY };
        let of_prior = self.prior.map_or(f64::INFINITY, |(_, std)| 0.95 * std);
        of_value.min(of_prior).min((self.upper - self.lower) / 4.0)
    }
}
