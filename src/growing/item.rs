//! What a growing filter holds any number of.

use crate::manifold::Manifold;
use crate::system::{Dynamics, EquivariantSystem, InputOf, Reset};

/// An item of a [`GrowingEqf`](crate::GrowingEqf). [Derive it](macro@crate::Item).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an item of a growing filter",
    label = "needs `#[derive(Item)]` and `#[eqf(core = YourState)]`"
)]
pub trait Item: Manifold {
    /// The part of the state that is always there.
    type Core: EquivariantSystem<Scalar = Self::Scalar>;

    /// A core and one item as a system of fixed size, which is what the checks take. It is a struct
    /// with a field `core`, and then the item's fields.
    type WithCore: EquivariantSystem<Scalar = Self::Scalar>
        + Dynamics<Self::Scalar, Input = InputOf<Self::Core>>;

    /// Whether it has a `step`.
    #[doc(hidden)]
    const MOVES: bool = false;

    /// The reset that the item or its core asks for.
    #[doc(hidden)]
    const RESET: Option<Reset> = None;

    /// This item beside a core.
    fn with_core(&self, core: &Self::Core) -> Self::WithCore;

    /// The core and the item again.
    fn split(pair: &Self::WithCore) -> (Self::Core, Self);
}
