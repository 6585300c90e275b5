use filters::prelude::*;

#[derive(Clone, Copy, Debug, Item)]
struct Orphan<T: Real> {
    position: Vector2<T>,
}

fn main() {}
