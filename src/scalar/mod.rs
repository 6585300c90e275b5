//! Scalars and their derivatives.

mod dual;
mod elementary;
mod foreign;
mod lanes;
mod operand;
mod real;
mod real_field;
pub(crate) mod registers;
pub(crate) mod series;
mod solve;
pub(crate) mod watch;

pub use dual::Dual;
pub(crate) use elementary::{Binary, Elementary, Unary};
pub use lanes::Lanes;
pub use real::{Condition, Real};
pub(crate) use real::{Scalar, branch, unless_nan};
pub(crate) use real_field::impl_real_field;
pub(crate) use solve::solve;
