//! Checks of a model, or of a group, for your own tests.
//!
//! [`system`] takes a typical state, input and time step. It tries the model there, at seeded
//! random points nearby, and at the hard points: zeros, identities, poles and tiny steps.
//!
//! ```
//! use eqf::prelude::*;
//!
//! #[derive(Clone, Copy, Debug, EquivariantSystem)]
//! struct Rover<T: Real> {
//!     pose: SE2<T>,
//! }
//!
//! impl<T: Real> Dynamics<T> for Rover<T> {
//!     type Input = Vector3<T>;
//!
//!     fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
//!         Self { pose: self.pose * SE2::exp(&(twist * dt)) }
//!     }
//! }
//!
//! let rover = Rover { pose: SE2::exp(&Vector3::new(0.3, 4.0, 2.0)) };
//! let report = eqf::check::system(rover, &Vector3::new(0.1, 1.0, 0.0), 0.1)
//!     .sensor("range", |x| x.pose.translation().norm())
//!     .assert();
//!
//! // A range to one beacon cannot see a turn about that beacon.
//! assert_eq!(report.unobservable.len(), 1);
//! ```

mod branches;
mod dependence;
mod difference;
mod draws;
mod group;
mod hard;
mod law;
mod model;
mod observability;
mod point;
mod report;
mod sensor;
mod shape;
mod symmetry;
mod system;

pub use group::{GroupCheck, group};
pub use report::{Dependence, Failure, Law, Report, Unobservable};
pub use system::{SystemCheck, system};
