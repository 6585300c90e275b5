//! Recordings of a made-up MEMS sensor, with their truth.

use eqf::prelude::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// The Earth's field in central Europe, in µT toward east, north and up.
pub const EARTH_FIELD: Vector3<f64> = Vector3::new(0.0, 20.0, -44.0);
pub const GYRO_BIAS: Vector3<f64> = Vector3::new(0.010, -0.006, 0.008);
pub const GYRO_SCALE: Vector3<f64> = Vector3::new(1.006, 0.995, 1.004);
pub const MAG_DELAY: f64 = 0.012;
const ACCEL_BIAS: Vector3<f64> = Vector3::new(0.04, -0.03, 0.05);

/// Where the sensor is, and what surrounds it, at one time. The vectors are in the world frame.
#[derive(Clone, Copy)]
pub struct Scene {
    pub attitude: SO3<f64>,
    pub velocity: Vector3<f64>,
    pub field: Vector3<f64>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub time: f64,
    pub gyro: Vector3<f64>,
    pub accel: Vector3<f64>,
    pub mag: Option<Vector3<f64>>,
    pub truth: Option<SO3<f64>>,
}

/// A sensor that lies still for five seconds, and is then waved about by hand.
pub fn by_hand(time: f64) -> Scene {
    let onset = ((time - 5.0) / 2.0).clamp(0.0, 1.0);
    let wave =
        |rates: Vector3<f64>| (rates * time).map(f64::sin) * onset * onset * (3.0 - 2.0 * onset);
    let angles = wave(Vector3::new(1.1, 0.7, 0.31)).component_mul(&Vector3::new(0.9, 0.6, 1.8));
    Scene {
        attitude: SO3::exp(&Vector3::new(0.0, 0.0, 0.6 + angles.z))
            * SO3::exp(&angles.xy().push(0.0)),
        velocity: wave(Vector3::new(3.1, 2.3, 4.1)) * 0.4,
        field: EARTH_FIELD,
    }
}

/// Samples a scene at `rate` Hz.
pub fn record(seconds: f64, rate: f64, scene: impl Fn(f64) -> Scene) -> Vec<Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut noise =
        |sigma: f64| Vector3::<f64>::from_fn(|_, _| StandardNormal.sample(&mut random)) * sigma;
    let sample = |k: u32| {
        let time = f64::from(k) / rate;
        let [now, midway, before, delayed] =
            [0.0, 0.5 / rate, 1.0 / rate, MAG_DELAY].map(|ago| scene(time - ago));
        let turn_rate = before.attitude.local(&now.attitude) * rate;
        let force = (now.velocity - before.velocity) * rate + Vector3::z() * 9.81;
        Sample {
            time,
            gyro: turn_rate.component_mul(&GYRO_SCALE) + GYRO_BIAS + noise(1.5e-4 * rate.sqrt()),
            accel: midway.attitude.inverse() * force + ACCEL_BIAS + noise(3e-3 * rate.sqrt()),
            mag: Some(delayed.attitude.inverse() * delayed.field + noise(0.5)),
            truth: Some(now.attitude),
        }
    };
    (0..=(seconds * rate) as u32).map(sample).collect()
}
