//! The navigator anywhere on an Earth that is round and turns.

use eqf::geodesy::{Geodetic, LocalFrame};
use eqf::models::inertial::{Navigator, Settings};
use eqf::prelude::*;

use crate::car::simulate;
use crate::drives::*;

const TOWN: Geodetic = Geodetic::new(48.0, 11.0, 500.0);

/// Gravity at an Earth-centred position, from the Earth's mass, its flattening and its spin.
fn gravity(at: &Vector3<f64>, spin: &Vector3<f64>) -> Vector3<f64> {
    let (radius, sine) = (at.norm(), at.z / at.norm());
    let bulge = 1.5 * 1.082_63e-3 * (6_378_137.0 / radius).powi(2);
    let shape = Vector3::new(1.0, 1.0, 3.0).map(|k| 1.0 + bulge * (k - 5.0 * sine * sine));
    at.component_mul(&shape) * (-3.986_004_418e14 / radius.powi(3)) - spin.cross(&spin.cross(at))
}

/// What the IMU reads if the sample's frame is fixed to the Earth, and has its origin at `start`.
fn on_earth(mut sample: Sample, start: Geodetic) -> Sample {
    let Sample { truth, imu, .. } = &mut sample;
    let (to_earth, spin) = (start.axes(), Vector3::z() * 7.292_115e-5);
    let pull = to_earth.inverse() * gravity(&(start.to_ecef() + to_earth * truth.position), &spin);
    let own_spin = to_earth.inverse() * spin;
    let force = own_spin.cross(&truth.velocity) * 2.0 - pull - Vector3::z() * truth.gravity;
    imu.gyro += truth.attitude.inverse() * own_spin;
    imu.accel += truth.attitude.inverse() * force;
    sample
}

/// The error after a minute without fixes, of a perfect IMU that drives about `start`, and of a
/// navigator whose frame is at `origin`, or that is not told of the Earth.
fn drift(start: Geodetic, origin: Geodetic, is_told: bool) -> f64 {
    let (here, frame) = (LocalFrame::new(start), LocalFrame::new(origin));
    let moved = |sample: Sample| {
        let fix = frame.to_local(here.to_geodetic(&sample.fix));
        Sample { fix, ..on_earth(sample, start) }
    };
    let samples: Vec<_> = drive_with(car, 110, perfect()).into_iter().map(moved).collect();
    let mut settings = perfect();
    (settings.gyro_noise, settings.accel_noise, settings.fix_std) = (1e-5, 1e-3, 0.01);
    (settings.gyro_bias_std, settings.accel_bias_std, settings.detect_wheels) = (1e-6, 1e-4, false);
    let mut navigator = Navigator::<Usual>::new(settings).unwrap();
    if is_told {
        navigator.set_frame(frame);
    }
    let track = Track::by(&mut navigator, &samples, outage(50.0..110.0));
    (track.last().state.position - samples.last().unwrap().fix).norm()
}

#[test]
fn every_place_on_earth_is_alike() {
    let date_line = Geodetic::new(-17.0, 179.9995, 10.0);
    let [pole, near_pole] = [89.9995, 89.9].map(|latitude| Geodetic::new(latitude, 30.0, 0.0));
    let far = Geodetic::new(51.0, 16.0, 0.0);
    for (start, origin) in
        [(date_line, date_line), (pole, pole), (near_pole, near_pole), (TOWN, far)]
    {
        below(drift(start, origin, true), 1.0);
    }
    below(5.0, drift(TOWN, TOWN, false));
}

#[test]
fn a_receiver_that_states_no_accuracy_is_expected_to_wander() {
    let samples: Vec<_> = drive(motorway, 150).into_iter().map(|it| on_earth(it, TOWN)).collect();
    let mut navigator = Navigator::<Usual>::new(Settings::default()).unwrap();
    navigator.set_frame(LocalFrame::new(TOWN));
    let mut wander = wandering(1.5, 60.0, 5);
    let track = Track::with(&mut navigator, &samples, |navigator, sample| {
        if let Some(fix) = each_second(sample) {
            navigator.push_fix(sample.time, &(fix + wander())).unwrap();
        }
    });
    assert_eq!((track.summary.starts, track.summary.rejected_fixes), (1, 0));
    below(track.energy(30.0), 3.0);
    below(0.2, track.energy(30.0));
}

/// The RMSE over the last 100 km of a train's 500, with no fixes for 15 s in every 45.
fn error_of_a_long_way(start: Option<Geodetic>) -> f64 {
    let curvature = if start.is_some() { 1.0 / 6.39e6 } else { 0.0 };
    let train = |time: f64| {
        let (attitude, velocity) = motorway(time / 3.0);
        let ground = SO3::exp(&(Vector3::y() * (86.4 * time * curvature)));
        (ground * attitude, ground * velocity * 3.0)
    };
    let mut navigator = Navigator::<Usual>::new(Settings::default()).unwrap();
    start.inspect(|&start| navigator.set_frame(LocalFrame::new(start)));
    let mut squares = Vec::new();
    for sample in simulate(train, Settings::default(), 7).take_while(|it| it.truth.position.x < 5e5)
    {
        let sample = start.map_or(sample, |start| on_earth(sample, start));
        if let Some(fix) = each_second(&sample).filter(|_| sample.time % 45.0 < 30.0) {
            navigator.push_fix(sample.time, &fix).unwrap();
        }
        navigator.push_imu(sample.time, &sample.imu).unwrap();
        if sample.truth.position.x > 4e5 {
            let error = navigator.solution().unwrap().state.position - sample.truth.position;
            squares.push(error.norm_squared());
        }
    }
    assert_eq!(navigator.summary().starts, 1);
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

#[test]
#[ignore = "long"]
fn a_long_way_is_as_on_a_flat_earth() {
    let [round, flat] = [Some(TOWN), None].map(error_of_a_long_way);
    println!("{round:.3} m on the round Earth, and {flat:.3} m on a flat one");
    below(round, 1.1 * flat);
}
