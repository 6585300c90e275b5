//! A growing filter.

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::LoadError;
use super::covariance::{AddedNoise, Matrix};
use super::filter::Run;
use super::header::{Model, Version};
use crate::error::{Error, Quantity};
use crate::filter::{Noise, validate};
use crate::growing::{GrowingEqf, Item, Packed};
use crate::manifold::{Layout, Manifold};
use crate::system::{EquivariantSystem, Reset};

/// The names are in alphabetical order, so a tool that sorts keys still leaves the version first.
#[derive(Serialize, Deserialize)]
#[serde(rename = "GrowingEqf", deny_unknown_fields, expecting = "a saved growing eqf filter")]
#[serde(bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
struct File<S: EquivariantSystem, W: EquivariantSystem, T> {
    eqf_growing_version: Version<1>,
    model: Model<S>,
    model_with_item: Model<W>,
    state: T,
}

type FileOf<K, I> = File<<I as Item>::Core, <I as Item>::WithCore, State<<I as Item>::Core, K, I>>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State<S, K, I> {
    core: S,
    /// In the order of their coordinates.
    items: Vec<(K, I)>,
    covariance: Matrix,
    limit: u64,
    reset: Reset,
    random_walk: Option<AddedNoise>,
    item_random_walk: Option<AddedNoise>,
    rejections: Vec<Run>,
}

/// Saves all that the filter's future depends on, in version 1 of a format of its own.
impl<K, I> Serialize for GrowingEqf<K, I>
where
    K: Clone + Debug + Eq + Hash + Serialize,
    I: Item<Core: Serialize> + Serialize,
{
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        let state = State {
            core: self.core,
            items: self.keys.iter().cloned().zip(self.items.iter().copied()).collect(),
            covariance: Matrix::save(
                self.covariance().as_slice(),
                &Layout::Vector(self.sigma.size),
            ),
            limit: self.limit as u64,
            reset: self.reset,
            random_walk: self.random_walk.as_ref().map(AddedNoise::save::<I::Core>),
            item_random_walk: self.item_walk.as_ref().map(AddedNoise::save::<I>),
            rejections: Run::save(&self.rejections),
        };
        let (model, model_with_item) = (Model(PhantomData), Model(PhantomData));
        FileOf::<K, I> { eqf_growing_version: Version(1), model, model_with_item, state }
            .serialize(serializer)
    }
}

/// Restores a filter that continues bit for bit. It refuses what [`Eqf`](crate::Eqf) does, and a
/// repeated key.
impl<'de, K, I> Deserialize<'de> for GrowingEqf<K, I>
where
    K: Clone + Debug + Eq + Hash + Deserialize<'de>,
    I: Item<Core: Deserialize<'de>> + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let state = FileOf::<K, I>::deserialize(deserializer)?.state;
        load(state).map_err(|error| LoadError::Invalid(error).raise())
    }
}

fn load<K: Clone + Debug + Eq + Hash, I: Item>(
    state: State<I::Core, K, I>,
) -> Result<GrowingEqf<K, I>, Error> {
    let mut filter = GrowingEqf::new(state.core, Noise::zero())?.with_reset(state.reset);
    let (count, size) = (state.items.len(), I::Core::DIM + state.items.len() * I::DIM);
    let sigma = state.covariance.load(&Layout::Vector(size), Quantity::Covariance)?;
    filter.sigma = Packed::new(I::Core::DIM, count, |row, column| sigma[column * size + row]);
    for (key, item) in state.items {
        validate::state(&I::with_core(&item, &state.core), Quantity::State)?;
        filter.require_new(&key)?;
        filter.enrol(key, item);
    }
    filter.limit = state.limit.try_into().unwrap_or(usize::MAX);
    let walk = Quantity::RandomWalk;
    filter.random_walk = state.random_walk.map(|noise| noise.load::<I::Core>(walk)).transpose()?;
    filter.item_walk = state.item_random_walk.map(|noise| noise.load::<I>(walk)).transpose()?;
    Run::load(&state.rejections, &mut filter.rejections);
    Ok(filter)
}
