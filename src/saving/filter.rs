//! A whole filter.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, MapAccess, SeqAccess, value::MapAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::LoadError;
use super::covariance::{AddedNoise, Matrix};
use super::form::Form;
use super::header::{Model, Version};
use crate::error::{Error, Quantity};
use crate::filter::{Eqf, FixedOrigin, Noise, Rejections, validate};
use crate::group::LieGroup;
use crate::manifold::{Dense, magnitude, scalars, with_scalars};
use crate::scalar::{Real, Scalar};
use crate::smooth::regression::widen;
use crate::system::{EquivariantSystem, Reset};

/// A tool that sorts keys still leaves the version first, and the model before the state.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Eqf", deny_unknown_fields)]
struct File<S: EquivariantSystem> {
    eqf_version: Version<2>,
    model: Model<S>,
    state: State<S>,
    /// Only in version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    form: Option<Form>,
}

/// Reads a [`File`]. In a format without keys, only the version tells whether a form follows.
struct Reader<S>(PhantomData<S>);

impl<'de, S: EquivariantSystem + Deserialize<'de>> de::Visitor<'de> for Reader<S> {
    type Value = File<S>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a saved eqf filter")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<File<S>, A::Error> {
        File::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<File<S>, A::Error> {
        let short = |length| de::Error::invalid_length(length, &self);
        let eqf_version: Version<2> = parts.next_element()?.ok_or_else(|| short(0))?;
        let model = parts.next_element()?.ok_or_else(|| short(1))?;
        let state = parts.next_element()?.ok_or_else(|| short(2))?;
        let form = if eqf_version.0 > 1 { parts.next_element()?.flatten() } else { None };
        Ok(File { eqf_version, model, state, form })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State<S> {
    estimate: S,
    error_covariance: Matrix,
    reset: Reset,
    fixed_origin: Option<Origin<S>>,
    random_walk: Option<AddedNoise>,
    process_noise: Option<AddedNoise>,
    rejections: Vec<Run>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Origin<S> {
    origin: S,
    /// The group's stored numbers, so that the user need not make the group serialisable.
    observer: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Run {
    sensor: String,
    in_a_row: u32,
}

impl Run {
    pub fn save(Rejections(runs): &Rejections) -> Vec<Self> {
        runs.iter()
            .map(|(name, count)| Self { sensor: name.to_string(), in_a_row: *count })
            .collect()
    }

    pub fn load(saved: &[Self], Rejections(runs): &mut Rejections) {
        runs.extend(saved.iter().map(|run| (run.sensor.clone().into(), run.in_a_row)));
    }
}

/// Saves all that the filter's future depends on. The format is version 1, unless the filter has the
/// square-root form or an unscented prediction, which need version 2.
impl<S: EquivariantSystem + Serialize> Serialize for Eqf<S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        let (state, form) = (State::save(self), Form::save(self));
        let eqf_version = Version(if form.is_some() { 2 } else { 1 });
        File { eqf_version, model: Model(PhantomData), state, form }.serialize(serializer)
    }
}

/// Restores a filter that continues bit for bit. Another version, another model, and a state or
/// covariance that is not valid are refused, with a message that names the fault. For a typed
/// error, see [`Eqf::load`].
impl<'de, S: EquivariantSystem + Deserialize<'de>> Deserialize<'de> for Eqf<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = &["eqf_version", "model", "state", "form"];
        let File { eqf_version, state, form, .. } =
            deserializer.deserialize_struct("Eqf", keys, Reader::<S>(PhantomData))?;
        let filter = match (eqf_version.0, form) {
            (1, None) => state.load(),
            (1, Some(_)) => return Err(de::Error::unknown_field("form", &keys[..3])),
            (_, None) => return Err(de::Error::missing_field("form")),
            (_, Some(form)) => state.load().and_then(|filter| form.load(filter)),
        };
        let mut filter = filter.map_err(|error| LoadError::Invalid(error).raise())?;
        let fixed = state.fixed_origin.map(|origin| origin.load(&state.estimate));
        let fixed = fixed.transpose().map_err(|reason| LoadError::Origin { reason }.raise())?;
        filter.set_origin(fixed);
        Ok(filter)
    }
}

impl<S: EquivariantSystem> State<S> {
    fn save(filter: &Eqf<S>) -> Self {
        Self {
            estimate: *filter.estimate(),
            error_covariance: Matrix::save(filter.error_covariance().as_slice(), &S::LAYOUT),
            reset: filter.reset,
            fixed_origin: filter.fixed.map(|FixedOrigin { origin, observer }| Origin {
                origin,
                observer: scalars(&observer).into_iter().map(Scalar::plain).collect(),
            }),
            random_walk: filter.random_walk.as_ref().map(AddedNoise::save::<S>),
            process_noise: filter.process_noise.as_ref().map(AddedNoise::save::<S>),
            rejections: Run::save(&filter.rejections),
        }
    }

    /// The filter, but for its origin: `Σ` is taken as it stands.
    fn load(&self) -> Result<Eqf<S>, Error> {
        let mut filter = Eqf::new(self.estimate, Noise::zero())?.with_reset(self.reset);
        let sigma = self.error_covariance.load(&S::LAYOUT, Quantity::Covariance)?;
        filter.set_belief(self.estimate, widen::<S>(&sigma))?;
        let load = |noise: &Option<AddedNoise>, quantity| {
            noise.as_ref().map(|noise| noise.load::<S>(quantity)).transpose()
        };
        filter.random_walk = load(&self.random_walk, Quantity::RandomWalk)?;
        filter.process_noise = load(&self.process_noise, Quantity::ProcessNoise)?;
        Run::load(&self.rejections, &mut filter.rejections);
        Ok(filter)
    }
}

impl<S: EquivariantSystem> Origin<S> {
    fn load(self, estimate: &S) -> Result<FixedOrigin<S>, String> {
        let (origin, identity) = (self.origin, S::Group::identity());
        let (given, expected) = (self.observer.len(), scalars(&identity).len());
        if given != expected {
            return Err(format!("the observer has {given} numbers, but its group has {expected}"));
        }
        let observer = with_scalars(&identity, self.observer.into_iter().map(Real::lit));
        validate::state(&origin, Quantity::State)
            .map_err(|error| format!("the origin: {error}"))?;
        validate::finite(&observer, Quantity::State)
            .map_err(|error| format!("the observer: {error}"))?;

        let size = magnitude(&origin).max(magnitude(estimate)).max(magnitude(&observer));
        let tolerance = S::Scalar::PRECISION.sqrt() * size;
        let gap = estimate.local(&origin.act(&observer));
        match gap.as_slice().iter().position(|entry| entry.plain().abs() > tolerance) {
            None => Ok(FixedOrigin { origin, observer }),
            Some(index) => Err(format!(
                "the observer does not take the origin to the estimate: `{}` is off by {}; was it \
                 saved with another symmetry?",
                S::LAYOUT.name(index),
                gap[index]
            )),
        }
    }
}
