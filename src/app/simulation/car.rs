//! A vehicle with a MEMS IMU and a GNSS receiver.

use eqf::models::inertial::{Imu, Settings, State};
use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Samples of the IMU in a second.
pub const RATE: usize = 100;

/// The attitude and the velocity at one time.
pub type Motion = (SO3<f64>, Vector3<f64>);

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    pub truth: State<f64>,
    pub imu: Imu<f64>,
    /// What the receiver would read now. Use as few of these as you like.
    pub fix: Vector3<f64>,
}

/// A car that weaves through town at 4 to 12 m/s.
pub fn car(time: f64) -> Motion {
    let heading = 1.0 + 1.5 * (0.2 * time).sin() + 0.02 * time;
    let slope = 0.04 * (0.13 * time).sin();
    let attitude = SO3::exp(&(Vector3::z() * heading)) * SO3::exp(&(Vector3::y() * slope));
    (attitude, attitude * Vector3::x() * (8.0 + 4.0 * (0.3 * time).sin()))
}

/// An endless run from the origin. The biases, the lever arm and the noise are drawn as `sensors`
/// describes them.
pub fn simulate(
    motion: impl Fn(f64) -> Motion,
    sensors: Settings,
    seed: u64,
) -> impl Iterator<Item = Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut noise =
        move |std: f64| Vector3::from_fn(|_, _| std * random.sample::<f64, _>(StandardNormal));
    let dt = 1.0 / RATE as f64;
    let (attitude, velocity) = motion(-dt);
    let mut truth = State {
        attitude,
        velocity,
        position: -velocity * dt,
        gyro_bias: noise(sensors.gyro_bias_std),
        accel_bias: noise(sensors.accel_bias_std),
        lever_arm: sensors.lever_arm + noise(sensors.lever_arm_std),
        forward: Direction::new(Vector3::x()),
        gravity: sensors.gravity,
    };
    (0..).map(move |index: u32| {
        let time = f64::from(index) / RATE as f64;
        let ((attitude, velocity), midway) = (motion(time), motion(time - dt / 2.0));
        let rate = truth.attitude.local(&attitude) / dt;
        let force = (velocity - truth.velocity) / dt + Vector3::z() * truth.gravity;
        let imu = Imu {
            gyro: rate + truth.gyro_bias + noise(sensors.gyro_noise / dt.sqrt()),
            accel: midway.0.inverse() * force
                + truth.accel_bias
                + noise(sensors.accel_noise / dt.sqrt()),
        };
        truth.position += (truth.velocity + midway.1 * 4.0 + velocity) * (dt / 6.0);
        (truth.attitude, truth.velocity) = (attitude, velocity);
        truth.gyro_bias += noise(sensors.gyro_bias_walk * dt.sqrt());
        truth.accel_bias += noise(sensors.accel_bias_walk * dt.sqrt());
        let fix = truth.position + attitude * truth.lever_arm + noise(sensors.fix_std);
        Sample { time, truth, imu, fix }
    })
}
