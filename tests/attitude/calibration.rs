//! The attitude-bias-calibration model.

use eqf::models::calibration::{Settings, State};
use eqf::prelude::*;

use crate::support::*;

/// The filter after a minute, with a magnetometer that is turned by `mount`.
fn calibrate(mount: SO3<f64>, scene: fn(f64) -> Scene) -> Eqf<State<f64>> {
    let settings = Settings::default();
    let mut filter = settings.filter(State::new(SO3::identity(), SO3::identity())).unwrap();
    let (up, field) = (Direction::new(Vector3::z()), Direction::new(EARTH_FIELD));
    for sample in record(60.0, RATE, |time| Scene { velocity: Vector3::zeros(), ..scene(time) }) {
        filter.predict(&sample.gyro, settings.input_noise(), 1.0 / RATE).unwrap();
        filter.update(|x| x.in_body(&up), &Direction::new(sample.accel), Noise::std(0.03)).unwrap();
        let seen = Direction::new(mount.inverse() * sample.mag.unwrap());
        filter.update(|x| x.in_sensor(&field), &seen, Noise::std(0.03)).unwrap();
    }
    filter
}

#[test]
fn recovers_a_mounting_rotation() {
    for turn in [Vector3::new(0.1, -0.2, 0.3), Vector3::new(-0.6, 0.4, -0.5)] {
        let mount = SO3::exp(&turn);
        let estimate = *calibrate(mount, by_hand).estimate();
        assert_below(estimate.mount.local(&mount).norm().to_degrees(), 1.0);
        assert_below(estimate.attitude.local(&by_hand(60.0).attitude).norm().to_degrees(), 1.5);
        assert_below((estimate.bias - GYRO_BIAS).norm(), 0.002);
    }
}

#[test]
fn without_motion_the_mount_stays_uncertain() {
    let spread = |scene| calibrate(SO3::identity(), scene).field_std("mount").unwrap().norm();
    assert!(spread(still) > 20.0 * spread(by_hand));
}

#[test]
fn a_bad_setting_is_named() {
    let mut settings = Settings::default();
    settings.mount_std = -1.0;
    let refusal = settings.filter(State::new(SO3::identity(), SO3::identity())).unwrap_err();
    assert!(refusal.to_string().starts_with("`mount_std` is -1"));
}
