//! Noises and the options of an update, in forms that a person can write in a settings file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::covariance::require_square;
use crate::error::Quantity;
use crate::filter::{Correlated, Loss, Noise, NoiseForm, UpdateOptions};
use crate::manifold::{Dense, Manifold};
use crate::scalar::{Real, Scalar};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Noise", deny_unknown_fields)]
struct Deviations {
    /// By name, where `""` is everything. A name sorts before those of its parts, which override it.
    std: BTreeMap<String, f64>,
    #[serde(default)]
    density: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Noise", deny_unknown_fields)]
struct Full {
    covariance: Vec<Vec<f64>>,
    #[serde(default)]
    density: bool,
}

/// `{std, density}`, with a standard deviation for each coordinate's name, or `{covariance,
/// density}`. A noise that is not valid is refused.
impl<M: Manifold, F: NoiseForm> Serialize for Noise<M, F> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        let (matrix, density) =
            (self.to_covariance().map_err(ser::Error::custom)?, self.is_density());
        if F::DIAGONAL {
            let sigma =
                |i| (M::LAYOUT.name(i), nalgebra::ComplexField::sqrt(matrix[(i, i)]).plain());
            return Deviations { std: (0..M::DIM).map(sigma).collect(), density }
                .serialize(serializer);
        }
        let row = |i| (0..M::DIM).map(|j| matrix[(i, j)].plain()).collect();
        Full { covariance: (0..M::DIM).map(row).collect(), density }.serialize(serializer)
    }
}

/// A name may be any that [`Noise::field`] takes, or `""` for every coordinate. Those that are not
/// named have no noise.
impl<'de, M: Manifold> Deserialize<'de> for Noise<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Deviations { mut std, density } = Deviations::deserialize(deserializer)?;
        let all = Self::std(Real::lit(std.remove("").unwrap_or(0.0)));
        let named =
            |noise: Self, (name, sigma): (String, f64)| noise.field(&name, Real::lit(sigma));
        checked(std.into_iter().fold(all, named), density)
    }
}

impl<'de, M: Manifold> Deserialize<'de> for Noise<M, Correlated> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Full { covariance, density } = Full::deserialize(deserializer)?;
        require_square(&covariance, M::DIM, Quantity::Covariance).map_err(de::Error::custom)?;
        checked(Self::covariance(Dense::from_fn(|i, j| Real::lit(covariance[i][j]))), density)
    }
}

fn checked<M: Manifold, F: NoiseForm, E: de::Error>(
    noise: Noise<M, F>,
    density: bool,
) -> Result<Noise<M, F>, E> {
    noise.check(Quantity::Covariance).map_err(E::custom)?;
    Ok(if density { noise.into_density() } else { noise })
}

/// Each key is the method of the same name.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename = "UpdateOptions", default, deny_unknown_fields)]
struct Options {
    named: String,
    gate: Option<f64>,
    widen_gate: Option<f64>,
    huber: Option<f64>,
    cauchy: Option<f64>,
    iterate: Option<Iteration>,
    equivariant_output: bool,
    unscented: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Iteration {
    limit: u32,
    tolerance: f64,
}

impl Serialize for UpdateOptions {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        self.check().map_err(ser::Error::custom)?;
        let threshold = |wanted| self.loss.filter(|&(loss, _)| loss == wanted).map(|(_, k)| k);
        let options = Options {
            named: self.name.to_owned(),
            gate: self.gate,
            widen_gate: self.widening,
            huber: threshold(Loss::Huber),
            cauchy: threshold(Loss::Cauchy),
            iterate: self.iteration.map(|(limit, tolerance)| Iteration { limit, tolerance }),
            equivariant_output: self.equivariant_output,
            unscented: self.unscented,
        };
        options.serialize(serializer)
    }
}

/// Each key is the method of the same name, and may be left out. An option out of range is refused.
impl<'de> Deserialize<'de> for UpdateOptions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = Options::deserialize(deserializer)?;
        let mut options = match (saved.huber, saved.cauchy) {
            (None, None) => Self::new(),
            (Some(k), None) => Self::new().huber(k),
            (None, Some(k)) => Self::new().cauchy(k),
            _ => return Err(de::Error::custom("an update takes `huber` or `cauchy`, not both")),
        };
        (options.gate, options.widening) = (saved.gate, saved.widen_gate);
        options.iteration = saved.iterate.map(|Iteration { limit, tolerance }| (limit, tolerance));
        if saved.equivariant_output && saved.unscented {
            let message = "an update takes `equivariant_output` or `unscented`, not both";
            return Err(de::Error::custom(message));
        }
        (options.equivariant_output, options.unscented) =
            (saved.equivariant_output, saved.unscented);
        options.check().map_err(de::Error::custom)?;
        Ok(options.named(lasting(saved.named)))
    }
}

/// A sensor's name must outlive the options. Each is kept once, however often it is loaded.
fn lasting(name: String) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = names.get(name.as_str()).copied().unwrap_or_else(|| name.leak());
    names.insert(name);
    name
}
