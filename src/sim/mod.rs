//! Monte Carlo comparison of filters (feature `sim`).
//!
//! A [`Scenario`] is the world: a true trajectory, its noise and its sensors. A [`Simulation`] runs
//! a filter of each [`Recipe`] through it, all on the same draws, and gives a [`Report`].
//!
//! ```
//! use eqf::prelude::*;
//! use eqf::sim::{Scenario, Simulation};
//!
//! #[derive(Clone, Copy, Debug, EquivariantSystem)]
//! struct Beacon<T: Real> {
//!     #[eqf(polar)]
//!     position: Vector2<T>,
//! }
//!
//! impl<T: Real> Dynamics<T> for Beacon<T> {
//!     type Input = Vector2<T>;
//!
//!     fn step(&self, velocity: &Vector2<T>, dt: T) -> Self {
//!         Self { position: self.position + velocity * dt }
//!     }
//! }
//!
//! let start = Beacon { position: Vector2::new(20.0, 0.0) };
//! let scenario = Scenario::new(start, 10.0, 5.0, |t, _| Vector2::new(t.cos(), t.sin()))
//!     .prior(Noise::std(1.0))
//!     .input_noise(Noise::std(0.1))
//!     .sensor("fix", 2.0, |x| x.position, Noise::std(0.5));
//! let report = Simulation::new(scenario).run(200)?;
//!
//! assert!((report.outcome("EqF")?.energy(..)? - 1.0).abs() < 0.2);
//! println!("{report}");
//! # Ok::<(), eqf::sim::Error>(())
//! ```

mod draw;
mod error;
mod estimator;
mod outcome;
mod recipe;
mod report;
mod run;
mod scenario;
mod sensor;
mod simulation;
mod world;

pub use error::Error;
pub use estimator::Estimator;
pub use outcome::{Divergence, Outcome, Refusal};
pub use recipe::Recipe;
pub use report::Report;
pub use scenario::Scenario;
pub use sensor::{Outputs, Readings};
pub use simulation::Simulation;
