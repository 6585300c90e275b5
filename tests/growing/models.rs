//! A map whose trees stand still, and a car whose beacons move.

use eqf::nalgebra::DMatrix;
use eqf::prelude::*;
use serde::{Deserialize, Serialize};

use crate::common::largest;

#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem, Serialize, Deserialize)]
pub struct Car<T: Real> {
    pub pose: SE2<T>,
}

impl<T: Real> Dynamics<T> for Car<T> {
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        Self { pose: self.pose * SE2::exp(&(twist * dt)) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Item, Serialize, Deserialize)]
#[eqf(core = Car)]
pub struct Tree<T: Real> {
    #[eqf(world = pose)]
    pub position: Vector2<T>,
}

pub type Map = GrowingEqf<u32, Tree<f64>>;

pub fn sight<T: Real>(car: &Car<T>, [tree]: &[Tree<T>; 1]) -> Vector2<T> {
    car.pose.inverse().transform(&tree.position)
}

pub fn plant<T: Real>(car: &Car<T>, seen: &Vector2<T>) -> Tree<T> {
    Tree { position: car.pose.transform(seen) }
}

/// Trees on a spiral, each planted after a step, so that everything is correlated.
pub fn map(trees: u32) -> Map {
    let mut map =
        Map::new(Car { pose: SE2::exp(&Vector3::new(0.4, 1.0, -2.0)) }, Noise::std(0.03)).unwrap();
    for key in 0..trees {
        map.predict(&Vector3::new(0.3, 1.0, 0.1), Noise::std(0.02), 1.0).unwrap();
        map.insert(key, plant, &Vector2::new(3.0 + 0.5 * f64::from(key), 2.0), Noise::std(0.1))
            .unwrap();
    }
    map
}

/// In the car's frame, as a camera's landmarks are.
#[derive(Clone, Copy, Debug, Item)]
#[eqf(core = Car, step = Beacon::step)]
pub struct Beacon<T: Real> {
    #[eqf(polar)]
    pub position: Vector2<T>,
    #[eqf(body = pose)]
    pub velocity: Vector2<T>,
    #[eqf(constant)]
    pub drag: T,
}

impl<T: Real> Beacon<T> {
    pub fn step(&self, before: &Car<T>, after: &Car<T>, dt: T) -> Self {
        let motion = after.pose.inverse() * before.pose;
        Self {
            position: motion.transform(&(self.position + self.velocity * dt)),
            velocity: motion.rotation() * self.velocity * (T::one() - self.drag * dt),
            drag: self.drag,
        }
    }
}

#[track_caller]
pub fn assert_same_matrix(got: &DMatrix<f64>, expected: &DMatrix<f64>, tolerance: f64) {
    assert!(largest(&(got - expected)) <= tolerance, "got {got}\nwant {expected}");
}

/// All that a caller can read of a filter.
pub fn picture<I: Item>(filter: &GrowingEqf<u32, I>) -> String {
    format!("{filter:?} {:?}", filter.covariance())
}
