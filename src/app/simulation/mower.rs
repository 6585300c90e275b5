//! A mower among four beacons, whose ranges read long and whose odometry drifts.

use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Seconds between samples.
pub const PERIOD: f64 = 0.1;
pub const BEACONS: [[f64; 2]; 4] = [[-20.0, -10.0], [30.0, -15.0], [25.0, 45.0], [-25.0, 40.0]];
pub const RANGE_SCALE: f64 = 1.06;
/// In rad/s.
pub const TURN_BIAS: f64 = 0.006;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    pub truth: SE2<f64>,
    pub distance: f64,
    pub turn: f64,
    /// The beacons are read in turn.
    pub beacon: usize,
    pub range: f64,
}

/// An endless run from the origin, at first along x.
pub fn simulate(seed: u64) -> impl Iterator<Item = Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut noise = move |std: f64| std * random.sample::<f64, _>(StandardNormal);
    let mut truth = SE2::identity();
    (0..).map(move |index: usize| {
        let time = index as f64 * PERIOD;
        let dt = time.min(PERIOD);
        let (distance, turn) = (1.5 * dt, (0.1 + 0.12 * (0.17 * time).sin()) * dt);
        let slip = 0.03 * distance.sqrt();
        truth = truth * SE2::exp(&Vector3::new(turn, distance, noise(slip)));
        let beacon = index % BEACONS.len();
        let range = (truth.translation() - Vector2::from(BEACONS[beacon])).norm();
        Sample {
            time,
            truth,
            distance: distance + noise(slip),
            turn: turn + TURN_BIAS * dt + noise(0.003 * dt.sqrt()),
            beacon,
            range: RANGE_SCALE * range + noise(0.5),
        }
    })
}
