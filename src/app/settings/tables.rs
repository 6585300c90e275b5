//! The settings of the ready-made models.
//!
//! A name here is a key in users' files, and is kept for good.

use super::{Setting, SettingsTable};
use crate::models::{attitude, inertial, ranging, slam, vio};
use crate::prelude::*;

/// Implements [`SettingsTable`], given the model's name and a call that refuses bad settings. A row
/// is a field, its unit, its help, and any of [`Setting`]'s methods.
macro_rules! table {
    ($model:literal, $settings:ty, $validate:expr, {
        $($field:ident $unit:literal $help:literal $(.$method:ident($($argument:expr),*))*,)*
    }) => {
        impl SettingsTable for $settings {
            const MODEL: &str = $model;

            fn table() -> Vec<Setting<Self>> {
                // A field that has no row would be lost from the file, so it does not compile.
                let Self { $($field: _),* } = Self::default();
                vec![$(
                    Setting::new(stringify!($field), $unit, $help, |all: &mut Self| &mut all.$field)
                        $(.$method($($argument),*))*,
                )*]
            }

            fn validate(&self) -> Result<(), crate::Error> {
                $validate(*self).map(drop)
            }
        }
    };
}

table!("attitude", attitude::Settings, attitude::AttitudeFilter::new, {
    gyro_noise "rad/s/√Hz" "The gyroscope's noise density" .tuned(),
    gyro_rate_noise "1/√Hz" "The gyroscope's further noise for each rad/s of rate" .tuned(),
    gyro_bias_std "rad/s" "How large the gyroscope's bias may be at the start",
    gyro_bias_walk "rad/s/√s" "The random walk of the gyroscope's bias" .tuned(),
    gyro_gain_std "fraction" "How large the gyroscope's scale and cross-axis errors may be",
    accel_noise "m/s²/√Hz" "The accelerometer's noise density, vibration included" .tuned(),
    accel_bias_std "m/s²" "How large the accelerometer's bias may be",
    velocity_noise "m/s/√Hz" "How far the velocity strays from zero in gentle motion" .tuned(),
    longest_acceleration "s" "The longest that a real acceleration keeps its direction",
    rest_rate "rad/s" "The most that the rate varies at rest; 0 turns off the detection of rest",
    mag_noise "1/√Hz" "The magnetic field's noise, as a fraction of its strength" .tuned(),
    mag_delay_std "s" "How far the magnetometer may lag behind the gyroscope",
    hard_iron_std "fraction" "How large an offset the filter expects in the magnetometer; 0 estimates none",
    field_tolerance "fraction" "The change beyond which a magnetic field is another one",
    field_patience "s" "How long another field must hold steady before it defines north",
    gyro_range "rad/s" "Where the gyroscope clips; none learns it, and inf says that it never does",
    accel_range "m/s²" "Where the accelerometer clips; none learns it, and inf says that it never does",
    gravity "m/s²" "Gravity" .between(9.7, 9.9),
});

table!("navigate", inertial::Settings, inertial::Navigator::<inertial::Invariant<f64>>::new, {
    gyro_noise "rad/s/√Hz" "The gyroscope's noise density" .tuned(),
    accel_noise "m/s²/√Hz" "The accelerometer's noise density" .tuned(),
    gyro_bias_walk "rad/s/√s" "The random walk of the gyroscope's bias" .tuned(),
    accel_bias_walk "m/s²/√s" "The random walk of the accelerometer's bias" .tuned(),
    gyro_bias_std "rad/s" "How large the gyroscope's bias may be at the start",
    accel_bias_std "m/s²" "How large the accelerometer's bias may be at the start",
    gyro_scale_std "fraction" "How wrong the gyroscope's scale may be; 0 holds it fixed",
    gyro_range "rad/s" "The rate at which the gyroscope clips; with none, it is found from the samples",
    fix_std "m" "The scatter of each axis of a fix that states no accuracy" .tuned(),
    delay "s" "A fix's stamp less the IMU's stamp for the same instant" .between(-1.0, 1.0),
    delay_std "s" "How wrong the delay may be; 0 holds it fixed",
    lever_arm "m" "From the IMU to the antenna, along the IMU's axes" .between(-3.0, 3.0),
    lever_arm_std "m" "How wrong the lever arm may be",
    gravity "m/s²" "Gravity, where the fixes have no latitude" .between(9.7, 9.9),
    magnetic_field "µT" "The Earth's field: east, north and up; with none, the World Magnetic Model's",
    hard_iron_std "µT" "How large the magnetometer's offset may be",
    detect_wheels "" "Test whether the vehicle runs on wheels"
        .switch("no-wheels", "Do not test whether the vehicle runs on wheels"),
    detect_rest "" "Take a calm IMU at a low speed for a standstill"
        .switch("no-rest", "Never take the vehicle to stand still"),
    detect_frozen_fixes "" "Leave out a fix that repeats the one before while the vehicle moves"
        .switch("keep-frozen-fixes", "Use a fix that repeats the one before while the vehicle moves"),
    detect_fills "" "Doubt samples of the IMU that lie on a straight line"
        .switch("keep-fills", "Trust samples of the IMU that lie on a straight line"),
    reject_outliers "" "Leave out a fix that is far from every estimate"
        .switch("keep-outliers", "Use a fix however far it is from the estimate"),
    use_stated_accuracy "" "Trust each fix as far as it says"
        .switch("ignore-accuracy", "Use --fix-std in place of the accuracy that each fix states"),
    use_wheel_speed "" "Use the wheels' speed" .switch("no-odometer", "Leave out the wheels' speed"),
    use_barometer "" "Use the barometer" .switch("no-baro", "Leave out the barometer"),
    use_magnetometer "" "Use the magnetometer" .switch("no-mag", "Leave out the magnetometer"),
});

table!("ranging", ranging::Settings, |all| ranging::Localiser::new(SE2::identity(), all), {
    range_std "m" "The noise of one range" .tuned(),
    slip "m/√m" "The wheels' slip" .tuned(),
    turn_noise "rad/√s" "The random walk of the odometry's heading" .tuned(),
    turn_bias_walk "rad/s/√s" "The random walk of the turn's bias" .tuned(),
    start_position_std "m" "How wrong the starting position may be",
    start_heading_std "rad" "How wrong the starting heading may be",
    range_scale_std "fraction" "How wrong the ranges' scale may be",
    turn_bias_std "rad/s" "How large the turn's bias may be at the start",
    odometry_scale_std "fraction" "How wrong the scales of the distance and the turn may be",
});

table!("slam", slam::MapperSettings, |all| slam::Mapper::new(SE2::identity(), all), {
    odometry_std "m, m, rad" "The noise of one row of odometry: forward, sideways and turn" .tuned(),
    sighting_std "m" "The noise of each axis of a sighting" .tuned(),
    odometry_margin "factor" "How many times as large the odometry's noise is taken to be",
    odometry_scale_std "fraction" "How wrong the scales of the distance and the turn may be",
    veer_std "rad/m" "How much the robot may turn where its odometry goes straight",
    outlier_threshold "σ" "How far off a named sighting may be before it is given less weight",
    hypotheses "COUNT" "How many ways of matching unnamed sightings are kept",
});

table!("vio", vio::VioSettings, |all| vio::Odometer::new(SE3::identity(), all), {
    gyro_noise "rad/s/√Hz" "The gyroscope's noise density" .tuned(),
    accel_noise "m/s²/√Hz" "The accelerometer's noise density" .tuned(),
    gyro_bias_walk "rad/s/√s" "The random walk of the gyroscope's bias",
    accel_bias_walk "m/s²/√s" "The random walk of the accelerometer's bias",
    gyro_bias_std "rad/s" "How large the gyroscope's bias may be at the start",
    accel_bias_std "m/s²" "How large the accelerometer's bias may be at the start",
    feature_std "fraction" "The tracker's noise in pixels, over the focal length",
    camera_rotation_std "rad" "How wrong the camera's rotation may be; 0 holds it fixed",
    camera_position_std "m" "How wrong the camera's position may be; 0 holds it fixed",
    scene_depth "m" "About how far away the scene is at the start",
    max_landmarks "" "The most landmarks that the filter holds at once",
    gravity "m/s²" "Gravity" .between(9.7, 9.9),
});
