//! A made-up drone with an IMU and a feature tracker, and its truth.

use eqf::models::inertial::Imu;
use eqf::models::vio::{Rig, ScenePoint, VioSettings};
use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The IMU's samples a second, and its samples for each image.
pub const RATE: usize = 200;
pub const PER_IMAGE: usize = 10;
const DT: f64 = 1.0 / RATE as f64;
/// Half the picture's width and height, over the focal length.
const PICTURE: Vector2<f64> = Vector2::new(0.8, 0.55);
/// The chance that the tracker loses a feature in one image.
const LOSS: f64 = 0.02;

#[derive(Clone, Debug)]
pub struct Sample {
    pub time: f64,
    pub imu: Imu<f64>,
    /// Empty between images.
    pub features: Vec<(u64, Vector2<f64>)>,
    /// Where those features are in the world.
    pub points: Vec<Vector3<f64>>,
    pub truth: Rig<f64>,
}

/// The camera's pose on the drawing: it looks along the IMU's x. The true one is a little off.
pub fn camera() -> SE3<f64> {
    let quarter = -std::f64::consts::FRAC_PI_2;
    SE3::new(SO3::from_euler_angles(quarter, 0.0, quarter), Vector3::new(0.05, 0.0, 0.02))
}

/// The IMU's pose. It stands still until time 0, and then wanders about a room at about 1 m/s.
pub fn about_a_room(time: f64) -> SE3<f64> {
    let s = time.max(0.0).powi(3) / (time * time + 2.0);
    let wave = |rate: f64| (rate * s).sin();
    let attitude = SO3::from_euler_angles(0.2 * wave(1.3), 0.15 * wave(1.1), 0.2 * s + wave(0.5));
    SE3::new(attitude, Vector3::new(2.0 * wave(0.41), 1.5 * wave(0.53), 0.5 * wave(0.71)))
}

/// Flies a path for ever, with so many features in each image. Every error of the sensors is drawn
/// as `sensors` describes it.
pub fn simulate(
    path: impl Fn(f64) -> SE3<f64>,
    sensors: VioSettings,
    features: usize,
    seed: u64,
) -> impl Iterator<Item = Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let normal = |random: &mut ChaCha8Rng, std: f64| {
        Vector3::<f64>::from_fn(|_, _| random.sample(StandardNormal)) * std
    };
    let [mut gyro_bias, mut accel_bias, turn, shift] = [
        sensors.gyro_bias_std,
        sensors.accel_bias_std,
        sensors.camera_rotation_std,
        sensors.camera_position_std,
    ]
    .map(|std| normal(&mut random, std));
    let (camera, gravity) = (camera() * SE3::new(SO3::exp(&turn), shift), sensors.gravity);
    let (mut tracked, mut last_id) = (Vec::<(u64, Vector3<f64>)>::new(), 0);

    (0..).map(move |k: usize| {
        let time = k as f64 * DT;
        let speed =
            |time: f64| (path(time + 1e-4).translation() - path(time - 1e-4).translation()) / 2e-4;
        let [before, midway, attitude] = [DT, DT / 2.0, 0.0].map(|ago| path(time - ago).rotation());
        let (position, velocity) = (path(time).translation(), speed(time));
        let force =
            midway.inverse() * ((velocity - speed(time - DT)) / DT + Vector3::z() * gravity);
        gyro_bias += normal(&mut random, sensors.gyro_bias_walk * DT.sqrt());
        accel_bias += normal(&mut random, sensors.accel_bias_walk * DT.sqrt());
        let imu = Imu {
            gyro: before.local(&attitude) / DT
                + gyro_bias
                + normal(&mut random, sensors.gyro_noise / DT.sqrt()),
            accel: force + accel_bias + normal(&mut random, sensors.accel_noise / DT.sqrt()),
        };
        let truth = Rig { attitude, velocity, position, gyro_bias, accel_bias, camera, gravity };
        let mut sample = Sample { time, imu, features: Vec::new(), points: Vec::new(), truth };
        if !k.is_multiple_of(PER_IMAGE) {
            return sample;
        }

        let view = truth.viewpoint();
        let seen = |point: &Vector3<f64>| ScenePoint { position: view.inverse().transform(point) };
        tracked.retain(|(_, point)| {
            let is_in_view = seen(point).position.z > 0.3 && seen(point).image().abs() < PICTURE;
            is_in_view && !random.random_bool(LOSS)
        });
        while tracked.len() < features {
            let place = PICTURE.map(|half| random.random_range(-half..half));
            let depth = sensors.scene_depth * normal(&mut random, 0.5).x.exp();
            last_id += 1;
            tracked.push((last_id, view.transform(&(place.push(1.0) * depth))));
        }
        for (id, point) in &tracked {
            let noise = normal(&mut random, sensors.feature_std).xy();
            sample.features.push((*id, seen(point).image() + noise));
            sample.points.push(*point);
        }
        sample
    })
}
