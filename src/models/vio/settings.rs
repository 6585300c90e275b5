//! What the odometer assumes of its sensors and of the scene.

use super::super::limits::{require_deviations, require_positive};
use super::{Rig, Stride};
use crate::error::{Error, require};
use crate::prelude::*;

/// The settings of an [`Odometer`](super::Odometer). The defaults suit a MEMS IMU on a small drone
/// or in the hand, and a calibrated camera with a focal length of about 500 pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VioSettings {
    /// The gyroscope's noise density, in rad/s/√Hz. Default 3e-4, about twice a data sheet's.
    pub gyro_noise: f64,
    /// The accelerometer's noise density, in m/s²/√Hz. Default 4e-3, likewise.
    pub accel_noise: f64,
    /// The random walk of the gyroscope's bias, in rad/s/√s. Default 2e-5.
    pub gyro_bias_walk: f64,
    /// The random walk of the accelerometer's bias, in m/s²/√s. Default 3e-3.
    pub accel_bias_walk: f64,
    /// Of the gyroscope's bias at switch-on, in rad/s. Default 0.1, for a raw sensor.
    pub gyro_bias_std: f64,
    /// Of the accelerometer's bias at switch-on, in m/s². Default 0.1.
    pub accel_bias_std: f64,
    /// Of each image coordinate: the tracker's noise in pixels over the focal length. Default
    /// 0.003, or 1.5 pixels: more than a tracker's scatter, since its errors last for many images.
    pub feature_std: f64,
    /// How wrong the camera's given rotation may be, in radians. Zero holds it fixed. Default 0.01.
    pub camera_rotation_std: f64,
    /// How wrong the camera's given position may be, in metres. Zero holds it fixed. Default 0.01.
    pub camera_position_std: f64,
    /// How far away the scene is at the start, in metres, to a factor of about five. Default 3.
    pub scene_depth: f64,
    /// The most landmarks that the filter holds at once. Default 40.
    pub max_landmarks: usize,
    /// In m/s². The accelerometer's bias takes up the local difference. Default 9.80665.
    pub gravity: f64,
}

impl Default for VioSettings {
    fn default() -> Self {
        Self {
            gyro_noise: 3e-4,
            accel_noise: 4e-3,
            gyro_bias_walk: 2e-5,
            accel_bias_walk: 3e-3,
            gyro_bias_std: 0.1,
            accel_bias_std: 0.1,
            feature_std: 0.003,
            camera_rotation_std: 0.01,
            camera_position_std: 0.01,
            scene_depth: 3.0,
            max_landmarks: 40,
            gravity: 9.80665,
        }
    }
}

impl VioSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        let Self { feature_std: std, scene_depth: depth, max_landmarks: most, .. } = *self;
        let expected = "from 1e-6 to 0.1: pixels divided by the focal length";
        require((1e-6..=0.1).contains(&std), "`feature_std`", std, expected)?;
        require((1e-3..=1e5).contains(&depth), "`scene_depth`", depth, "from 0.001 to 1e5")?;
        require((1..=1000).contains(&most), "`max_landmarks`", most as f64, "from 1 to 1000")?;
        require_positive("`gravity`", self.gravity)?;
        require_deviations(&[
            ("`gyro_noise`", self.gyro_noise),
            ("`accel_noise`", self.accel_noise),
            ("`gyro_bias_walk`", self.gyro_bias_walk),
            ("`accel_bias_walk`", self.accel_bias_walk),
            ("`gyro_bias_std`", self.gyro_bias_std),
            ("`accel_bias_std`", self.accel_bias_std),
            ("`camera_rotation_std`", self.camera_rotation_std),
            ("`camera_position_std`", self.camera_position_std),
        ])
    }

    /// The IMU's noise, with the squares of two further densities.
    pub(super) fn imu_noise(&self, further: Vector2<f64>) -> Noise<Stride<f64>> {
        let gyro = self.gyro_noise.hypot(further.x.sqrt());
        let accel = self.accel_noise.hypot(further.y.sqrt());
        Noise::zero().field("gyro", gyro).field("accel", accel).into_density()
    }

    pub(super) fn walk(&self) -> Noise<Rig<f64>> {
        let walk = Noise::zero().field("gyro_bias", self.gyro_bias_walk);
        walk.field("accel_bias", self.accel_bias_walk)
    }

    /// What is known of the sensors before they are switched on.
    pub(super) fn calibration(&self) -> Noise<Rig<f64>> {
        Noise::zero()
            .field("gyro_bias", self.gyro_bias_std)
            .field("accel_bias", self.accel_bias_std)
            .field("camera.rotation", self.camera_rotation_std)
            .field("camera.translation", self.camera_position_std)
    }
}
