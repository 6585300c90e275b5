#![doc = include_str!("../README.md")]
#![deny(missing_docs)]

// The derives name this crate by its absolute path, and the pose groups use them.
extern crate self as eqf;
#[macro_use(hot)]
extern crate eqf_derive;

mod bank;
mod derive;
mod error;
mod filter;
mod group;
mod growing;
mod manifold;
#[cfg(feature = "serde")]
mod saving;
mod scalar;
mod smooth;
mod system;

#[cfg(feature = "app")]
pub mod app;
#[cfg(feature = "check")]
pub mod check;
#[cfg(feature = "export")]
pub mod export;
#[cfg(feature = "geodesy")]
pub mod geodesy;
#[cfg(feature = "logs")]
pub mod logs;
#[cfg(feature = "models")]
pub mod models;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "sensors")]
pub mod sensors;
#[cfg(feature = "sim")]
pub mod sim;
pub mod timeline;
#[cfg(feature = "tune")]
pub mod tune;

pub use bank::{Bank, Hypothesis};
pub use derive::{EquivariantSystem, Item, LieGroup, Manifold};
pub use error::{Error, NoiseFault, Quantity};
pub use filter::{
    Batch, BatchUpdate, ConcentratedGaussian, Correlated, Eqf, Independent, Noise, NoiseForm,
    Update, UpdateOptions,
};
pub use group::{
    Gal3, GroupMatrix, LieGroup, LinearPart, MatrixGroup, Rn, SE2, SE3, SE23, SO2, SO3, SOT2, SOT3,
    Scale, Sim3,
};
pub use growing::{GrowingBatch, GrowingEqf, Item};
pub use manifold::{
    Covariance, Dense, Differential, Direction, Jacobian, Manifold, NoInput, Size, Tangent, select,
};
pub use nalgebra;
pub use num_dual;
#[cfg(feature = "serde")]
pub use saving::LoadError;
pub use scalar::{Condition, Real};
pub use smooth::{Smoothed, Smoother};
pub use system::{ContinuousDynamics, Dynamics, EquivariantSystem, InputOf, Integrator, Reset};

/// What a model needs, for `use eqf::prelude::*`.
pub mod prelude {
    pub use nalgebra::{
        ComplexField as _, Matrix1, Matrix2, Matrix3, Matrix4, Matrix6, RealField as _, SMatrix,
        SVector, UnitQuaternion, Vector1, Vector2, Vector3, Vector4, Vector6,
    };

    pub use crate::timeline::Timeline;
    pub use crate::{
        ContinuousDynamics, Direction, Dynamics, Eqf, EquivariantSystem, Gal3, GrowingEqf,
        Integrator, Item, LieGroup, Manifold, MatrixGroup, NoInput, Noise, Real, Reset, SE2, SE3,
        SE23, SO2, SO3, SOT2, SOT3, Scale, Sim3, Smoother, UpdateOptions, select,
    };
}

/// What the derives expand to. It is not part of the API, and may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use std::string::String;
    pub use std::vec::Vec;

    pub use eqf_derive::hot;
    pub use nalgebra::{Const, SMatrix};

    pub use crate::derive::diagnosis::{Gate, Open, Otherwise, Probe, refuse, refuse_path};
    pub use crate::group::{
        Adjoint, AsGroup, Direct, LieGroup, Linear, LinearPart, Link, Number, Own, Representation,
        Semidirect,
    };
    pub use crate::growing::Item;
    pub use crate::manifold::{
        Blocks, Copied, Counted, Dense, Each, Evaluate, Jacobian, Known, Layout, Manifold, One,
        Parameter, Part, Plus, ScalarPath, Size, SizeOf, Tangent, Times,
    };
    pub use crate::scalar::{Dual, Lanes, Real};
    pub use crate::system::{
        Attribute, Body, Carrier, Dynamics, EquivariantSystem, Extrinsic, FactorOf, InputOf, Is,
        Member, Name, Parentless, Plain, Polar, Reset, Root, World, first_reset, reset_or_usual,
    };
}

/// The pages of the manual, so that their code is compiled and run as doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/filter.md")]
    mod filter {}
    #[doc = include_str!("../docs/tutorial.md")]
    mod tutorial {}
    #[doc = include_str!("../docs/symmetry.md")]
    mod symmetry {}
    #[doc = include_str!("../docs/simulation.md")]
    mod simulation {}
    #[doc = include_str!("../docs/paper.md")]
    mod paper {}
    #[doc = include_str!("../docs/export.md")]
    mod export {}
    #[doc = include_str!("../docs/checking.md")]
    mod checking {}
    #[doc = include_str!("../docs/field-data.md")]
    mod field_data {}
    #[doc = include_str!("../docs/saving.md")]
    mod saving {}
    #[doc = include_str!("../docs/attitude.md")]
    mod attitude {}
    #[doc = include_str!("../docs/sensors.md")]
    mod sensors {}
    #[doc = include_str!("../docs/logs.md")]
    mod logs {}
}
