//! A robot that drives loops among trees.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::stamp;
use crate::app::{Log, Truth};
use crate::logs::{PlanarPosition, PlanarStep, Sighting};
use crate::models::slam::{MapperSettings, relative_position};
use crate::prelude::*;

/// What [`park`] shows, for the user.
pub const PARK: &str =
    "no files given: a simulated robot drives three figures of eight among trees";

/// Steps of a tenth of a second for one figure of eight.
const LAP: u32 = 1200;
/// How far the robot sees, in metres.
const REACH: f64 = 15.0;

/// Six minutes among named trees, with the noise of the default settings.
pub fn park() -> (Log<PlanarStep>, Log<Sighting>, Truth) {
    let (mut random, settings) = (ChaCha8Rng::seed_from_u64(1), MapperSettings::default());
    let mut noise = move |std: f64| std * random.sample::<f64, _>(StandardNormal);
    let grid =
        (-4..=4).flat_map(|x| (-6..=6).map(move |y| Vector2::new(x, y).cast::<f64>() * 12.0));
    let trees: Vec<_> = grid.map(|place| place.map(|metres| metres + noise(2.0))).collect();

    let (mut pose, mut steps, mut sightings, mut truth) = (SE2::identity(), vec![], vec![], vec![]);
    for index in 0..3 * LAP {
        let (time, side) =
            (stamp(0.1 * f64::from(index + 1)), if index % LAP < LAP / 2 { 2.0 } else { -2.0 });
        let moved = SE2::exp(&Vector3::new(side * TAU / f64::from(LAP), 0.25, 0.0));
        pose = pose * moved;
        let error = settings.odometry_std.map(&mut noise);
        let (shift, turn) = (moved.translation() + error.xy(), moved.rotation().angle() + error.z);
        steps.push(PlanarStep { time, shift, turn });
        truth.push(PlanarPosition { time, position: pose.translation() });
        for (name, tree) in trees.iter().enumerate().filter(|_| index % 5 == 0) {
            let seen = relative_position(&pose, tree);
            if seen.x > 0.0 && seen.norm() < REACH {
                let position = seen.map(|metres| metres + noise(settings.sighting_std));
                sightings.push(Sighting { time, landmark: Some(name.to_string()), position });
            }
        }
    }
    (Log::of(steps), Log::of(sightings), Log::of(truth).into())
}
