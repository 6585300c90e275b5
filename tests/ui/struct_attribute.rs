use filters::prelude::*;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(input_acton = rotate, reset = None)]
struct State<T: Real> {
    attitude: SO3<T>,
}

impl<T: Real> Dynamics<T> for State<T> {
    type Input = T;

    fn step(&self, _: &T, _: T) -> Self {
        *self
    }
}

fn run(guess: State<f64>) -> Result<(), filters::Error> {
    let mut filter = Eqf::new(guess, Noise::std(1.0))?;
    filter.predict(&0.0, Noise::std(0.1), 0.01)?;
    filter.update(|_| Real::lit(0.0), &1.0, Noise::std(0.1))?;
    println!("{:?} {}", filter.estimate(), filter.covariance());
    Ok(())
}

fn main() {
    let _ = run;
}
