//! A whole filter.

use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::LoadError;
use super::covariance::{AddedNoise, Matrix};
use super::header::{Model, Version};
use crate::error::{Error, Quantity};
use crate::filter::{Eqf, FixedOrigin, Noise, Rejections, validate};
use crate::group::LieGroup;
use crate::manifold::{Dense, magnitude, scalars, with_scalars};
use crate::scalar::{Real, Scalar};
use crate::system::{EquivariantSystem, Reset};

/// The names are in alphabetical order, so a tool that sorts keys still leaves the version first.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Eqf", deny_unknown_fields, expecting = "a saved eqf filter")]
struct File<S: EquivariantSystem> {
    eqf_version: Version<1>,
    model: Model<S>,
    state: State<S>,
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

/// Saves all that the filter's future depends on, in format version 1.
impl<S: EquivariantSystem + Serialize> Serialize for Eqf<S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        let state = State::save(self);
        File { eqf_version: Version, model: Model(PhantomData), state }.serialize(serializer)
    }
}

/// Restores a filter that continues bit for bit. Another version, another model, and a state or
/// covariance that is not valid are refused, with a message that names the fault. For a typed
/// error, see [`Eqf::load`].
impl<'de, S: EquivariantSystem + Deserialize<'de>> Deserialize<'de> for Eqf<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let state = File::<S>::deserialize(deserializer)?.state;
        let mut filter = state.load().map_err(|error| LoadError::Invalid(error).raise())?;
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
        filter.edit(self.estimate, |all| all[..sigma.len()].copy_from_slice(&sigma))?;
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
