//! A drone over a ship's deck. Where they are is known to metres, and the gap between them to
//! millimetres.

use eqf::prelude::*;

use crate::common::Draws;

pub const DT: f64 = 0.01;
/// Of the deck's motion in the waves and of the drone's optical flow, in m/s/√Hz.
pub const SHIP_DENSITY: f64 = 1.0;
pub const FLOW_DENSITY: f64 = 0.002;
/// Of the camera at 10 Hz and of the satellite fix at 1 Hz, in metres.
pub const CAMERA_STD: f64 = 0.05;
pub const FIX_STD: f64 = 3.0;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Landing<T: Real> {
    pub deck: Vector3<T>,
    pub drone: Vector3<T>,
}

#[derive(Clone, Copy, Debug, Manifold)]
pub struct Velocities<T: Real> {
    pub ship: Vector3<T>,
    pub over_deck: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Landing<T> {
    type Input = Velocities<T>;

    fn step(&self, u: &Velocities<T>, dt: T) -> Self {
        Self { deck: self.deck + u.ship * dt, drone: self.drone + (u.ship + u.over_deck) * dt }
    }
}

pub fn gap<T: Real>(x: &Landing<T>) -> Vector3<T> {
    x.drone - x.deck
}

const START: Landing<f64> =
    Landing { deck: Vector3::new(0.0, 0.0, 0.0), drone: Vector3::new(0.0, 0.0, 2.0) };

pub fn filter<T: Real>() -> Eqf<Landing<T>> {
    Eqf::new(START.cast::<T>(), Noise::std(T::lit(FIX_STD))).unwrap()
}

/// The input, and what the camera and the receiver say after it.
pub type Sample = (Velocities<f64>, Option<Vector3<f64>>, Option<Vector3<f64>>);

pub struct Flight {
    truth: Landing<f64>,
    draws: Draws,
    steps: u32,
}

impl Flight {
    pub fn new() -> Self {
        Self { truth: START, draws: Draws::new(17), steps: 0 }
    }

    pub fn next(&mut self) -> Sample {
        let Self { truth, draws, steps } = self;
        *steps += 1;
        let sway = |rate: f64| {
            Vector3::new(1.0, 1.3, 1.7).map(|k| (k * rate * f64::from(*steps) * DT).cos())
        };
        let (ship, over_deck) = (sway(0.5), sway(0.3) * 0.1);
        *truth = truth.step(&Velocities { ship, over_deck }, DT);
        let ship = draws.near(&ship, SHIP_DENSITY / DT.sqrt());
        let over_deck = draws.near(&over_deck, FLOW_DENSITY / DT.sqrt());
        let seen = (*steps % 10 == 0).then(|| draws.near(&gap(truth), CAMERA_STD));
        let fix = (*steps % 100 == 0).then(|| draws.near(&truth.drone, FIX_STD));
        (Velocities { ship, over_deck }, seen, fix)
    }
}

pub fn try_advance<T: Real>(
    filter: &mut Eqf<Landing<T>>,
    (input, seen, fix): &Sample,
) -> Result<(), eqf::Error> {
    let noise = Noise::std(T::lit(SHIP_DENSITY)).field("over_deck", T::lit(FLOW_DENSITY));
    filter.predict(&input.cast::<T>(), noise.into_density(), T::lit(DT))?;
    if let Some(seen) = seen {
        filter.update(gap, &seen.map(T::lit), Noise::std(T::lit(CAMERA_STD)))?;
    }
    if let Some(fix) = fix {
        filter.update(|x| x.drone, &fix.map(T::lit), Noise::std(T::lit(FIX_STD)))?;
    }
    Ok(())
}

pub fn advance<T: Real>(filter: &mut Eqf<Landing<T>>, sample: &Sample) {
    try_advance(filter, sample).unwrap();
}
