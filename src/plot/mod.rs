//! Line plots as SVG (feature `plot`).
//!
//! A [`Figure`] holds [`Panel`]s, which show [`Series`] and [`Band`]s. Those take any number of points
//! in bounded memory and keep the extremes. Values that are not finite leave a gap.
//!
//! ```
//! use eqf::plot::{Band, Figure, Panel, Series};
//!
//! let times = || (0..1000).map(|k| 0.01 * f64::from(k));
//! let error: Series = times().map(|t| (t, (-t).exp() * (9.0 * t).cos())).collect();
//! let bound: Band = times().map(|t| (t, -1.5 * (-t).exp(), 1.5 * (-t).exp())).collect();
//! let panel = Panel::new("time (s)", "error (m)").line("EqF", error).band("3σ", bound);
//! let svg = Figure::new("Convergence").panel(panel).to_svg();
//! assert!(svg.contains("Convergence"));
//! ```

#[cfg(feature = "tune")]
mod allan;
mod axis;
mod canvas;
mod draw;
mod figure;
mod panel;
mod series;
#[cfg(feature = "sim")]
mod simulation;

pub use figure::Figure;
pub use panel::Panel;
pub use series::{Band, Series};
