//! Kalman filters for states with rotations in them, from one struct and one `step`.
//!
//! An equivariant filter is an EKF whose error coordinates follow the geometry of the problem. The
//! attributes on your state choose those coordinates, and the library derives every Jacobian.
//!
//! ```
//! use eqf::prelude::*;
//!
//! #[derive(Clone, Copy, Debug, EquivariantSystem)]
//! struct Rover<T: Real> {
//!     heading: SO2<T>,
//!     #[eqf(world = heading)]
//!     position: Vector2<T>,
//! }
//!
//! impl<T: Real> Dynamics<T> for Rover<T> {
//!     /// The turn rate.
//!     type Input = T;
//!
//!     fn step(&self, turn_rate: &T, dt: T) -> Self {
//!         let speed = T::lit(2.0); // A number is written so, since `T` is not always `f64`.
//!         Self {
//!             heading: self.heading * SO2::from_angle(*turn_rate * dt),
//!             position: self.position + self.heading * Vector2::x() * speed * dt,
//!         }
//!     }
//! }
//!
//! let guess = Rover { heading: SO2::identity(), position: Vector2::zeros() };
//! let mut filter: Eqf<Rover<f64>> = Eqf::new(guess, Noise::std(1.0).field("heading", 0.1))?;
//! filter.predict(&0.1, Noise::std(0.01), 1.0)?;
//!
//! // A sensor is a closure. An `f64` vector enters it by `cast`.
//! let beacon = Vector2::new(12.0, 0.0);
//! filter.update(|x| (x.position - beacon.cast()).norm(), &9.5, Noise::std(0.1))?;
//! assert!((filter.estimate().position.x - 2.5).abs() < 0.01);
//! # Ok::<(), eqf::Error>(())
//! ```
//!
//! | to | see |
//! | --- | --- |
//! | declare a model | [`EquivariantSystem`](macro@EquivariantSystem), [`Dynamics`], [`Real`] |
//! | filter | [`Eqf`], [`Noise`], [`UpdateOptions`] |
//! | hold rotations and poses | [`SO3`], [`SE3`], [`Direction`], [`LieGroup`](trait@LieGroup) |
//! | take late data, smooth a run, or weigh rival filters | [`timeline`], [`Smoother`], [`Bank`] |
//!
//! Most [modules](#modules) need the Cargo feature of the same name, and none is on by default.
//!
//! These pages are the reference. The tutorial, the guides and the explanation are in the `docs`
//! folder of this crate's source: start at `docs/README.md`.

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
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/filter.md")]
    mod filter {}
    #[doc = include_str!("../docs/vio.md")]
    mod vio {}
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
    #[doc = include_str!("../docs/forms.md")]
    mod forms {}
    #[doc = include_str!("../docs/branches.md")]
    mod branches {}
    #[doc = include_str!("../docs/checking.md")]
    mod checking {}
    #[doc = include_str!("../docs/field-data.md")]
    mod field_data {}
    #[doc = include_str!("../docs/growing.md")]
    mod growing {}
    #[doc = include_str!("../docs/saving.md")]
    mod saving {}
    #[doc = include_str!("../docs/attitude.md")]
    mod attitude {}
    #[doc = include_str!("../docs/sensors.md")]
    mod sensors {}
    #[doc = include_str!("../docs/inertial.md")]
    mod inertial {}
    #[doc = include_str!("../docs/logs.md")]
    mod logs {}
    #[doc = include_str!("../docs/tables.md")]
    mod tables {}
    #[doc = include_str!("../docs/command.md")]
    mod command {}
}
