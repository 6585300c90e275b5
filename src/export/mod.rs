//! A filter as formulas, as C, and as `no_std` Rust.
//!
//! An [`Exporter`] runs the model's own `step` and sensors on symbols, and writes out what they
//! did. The code has no heap and no global state, and needs only `math.h` or `libm`.

mod code;
mod derivatives;
mod error;
mod exporter;
mod formulas;
mod model;
mod names;
mod notation;
mod printer;
mod symbolic;

pub use code::CSource;
pub use error::Error;
pub use exporter::{Exporter, Precision};
pub use formulas::Formulas;
pub use model::Traced;
