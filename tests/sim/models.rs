//! Small models whose statistics are known in closed form.

use eqf::prelude::*;
use eqf::sim::{Error, Estimator, Outputs, Readings, Recipe, Scenario, Simulation};

/// A point that its input moves. With position fixes, its filter is the Kalman filter.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Point<T: Real> {
    pub position: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Point<T> {
    type Input = Vector2<T>;

    fn step(&self, velocity: &Vector2<T>, dt: T) -> Self {
        Self { position: self.position + velocity * dt }
    }
}

/// Three seconds at 10 Hz, with no noise and no sensor.
pub fn circle() -> Scenario<Point<f64>> {
    let start = Point { position: Vector2::new(30.0, 0.0) };
    Scenario::new(start, 10.0, 3.0, |t, _| Vector2::new(t.cos(), t.sin()))
}

pub fn with_fixes() -> Scenario<Point<f64>, impl Outputs> {
    circle().prior(Noise::std(2.0)).input_noise(Noise::std(3.0)).sensor(
        "fix",
        2.0,
        |x| x.position,
        Noise::std(0.5),
    )
}

pub fn kalman(name: &str) -> Recipe<Point<f64>> {
    Recipe::new(name)
}

pub fn simulate<O: Outputs>(scenario: Scenario<Point<f64>, O>) -> Simulation<Point<f64>, O> {
    Simulation::new(scenario).quiet().filter(kalman("kalman"))
}

/// A filter from outside the library: it integrates the input, and jumps to each fix.
pub struct Jumper(pub Point<f64>);

impl Estimator<Point<f64>> for Jumper {
    fn predict(&mut self, velocity: &Vector2<f64>, dt: f64) -> Result<(), Error> {
        self.0 = self.0.step(velocity, dt);
        Ok(())
    }

    fn update(&mut self, readings: &Readings) -> Result<(), Error> {
        self.0.position = readings.get("fix")?.unwrap_or(self.0.position);
        Ok(())
    }

    fn estimate(&self) -> Point<f64> {
        self.0
    }

    fn energy(&self, _: &Point<f64>) -> Option<f64> {
        None
    }
}

#[track_caller]
pub fn assert_within(got: f64, expected: f64, share: f64) {
    assert!((got - expected).abs() <= share * expected.abs(), "got {got}, expected {expected}");
}
