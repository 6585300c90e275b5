use filters::prelude::*;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct State<T: Real> {
    attitude: SO3<T>,
}

impl<T: Real> Dynamics<T> for State<T> {
    type Input = ();

    fn step(&self, _: &(), _: T) -> Self {
        *self
    }
}

fn main() {}
