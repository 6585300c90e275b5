//! The version and the model. Each refuses a file as it is read, before the parts that follow it,
//! which a binary format would otherwise misread.

use std::fmt;
use std::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::LoadError;
use crate::group::LieGroup;
use crate::manifold::{Manifold, scalars};
use crate::scalar::Scalar;
use crate::system::EquivariantSystem;

/// Every version from 1 to the latest can be read.
pub(super) struct Version<const LATEST: u32>(pub u32);

impl<const LATEST: u32> Serialize for Version<LATEST> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, const LATEST: u32> Deserialize<'de> for Version<LATEST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            found if (1..=LATEST).contains(&found) => Ok(Self(found)),
            found => Err(LoadError::Version { found, supported: LATEST }.raise()),
        }
    }
}

/// Stands for the description of `S`.
pub(super) struct Model<S>(pub PhantomData<S>);

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Description {
    scalar: String,
    fields: Vec<Field>,
    /// These two tell apart most models whose fields have the same names and sizes.
    group_size: u32,
    group_numbers: u32,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Field {
    name: String,
    size: u32,
}

impl Description {
    fn of<S: EquivariantSystem>() -> Self {
        let field = |name: &str, size| Field { name: name.to_owned(), size: size as u32 };
        let mut fields: Vec<_> =
            S::LAYOUT.fields().map(|(name, layout)| field(name, layout.dim())).collect();
        if fields.is_empty() {
            fields.push(field("", S::DIM));
        }
        Self {
            scalar: if S::Scalar::PRECISION > f64::EPSILON { "f32" } else { "f64" }.to_owned(),
            fields,
            group_size: S::Group::DIM as u32,
            group_numbers: scalars(&S::Group::identity()).len() as u32,
        }
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scalar, fields, group_size, group_numbers } = self;
        fields.iter().try_for_each(|Field { name, size }| write!(f, "`{name}` ({size}), "))?;
        write!(f, "in {scalar}, with a group of size {group_size} in {group_numbers} numbers")
    }
}

impl<S: EquivariantSystem> Serialize for Model<S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        Description::of::<S>().serialize(serializer)
    }
}

impl<'de, S: EquivariantSystem> Deserialize<'de> for Model<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (saved, expected) = (Description::deserialize(deserializer)?, Description::of::<S>());
        match saved == expected {
            true => Ok(Self(PhantomData)),
            false => {
                let [saved, expected] = [saved, expected].map(|model| model.to_string());
                Err(LoadError::OtherModel { saved, expected }.raise())
            }
        }
    }
}
