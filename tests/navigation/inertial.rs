//! The navigator on sound logs. The fixes alone are 0.52 m off, and are a second apart.

use std::f64::consts::PI;

use eqf::models::inertial::*;
use eqf::prelude::*;

use crate::drives::*;

#[test]
fn it_follows_a_car_and_finds_its_biases() {
    let samples = drive(car, 50);
    let track = Track::of(&samples, each_second);
    below(track.rmse(20.0), 0.52);
    below(track.final_degrees_off(), 2.0);
    below(track.energy(0.0), 1.5);
    below(0.3, track.energy(20.0));
    assert_eq!(track.last().mode, Mode::Wheeled);
    let (truth, found) = (samples.last().unwrap().truth, track.last().state);
    below((found.gyro_bias - truth.gyro_bias).norm(), 0.1 * truth.gyro_bias.norm());
    below((found.accel_bias - truth.accel_bias).norm(), 0.5 * truth.accel_bias.norm());
}

fn dead_reckon<S: Symmetry>(samples: &[Sample]) -> State<f64> {
    let start = S::from(samples[0].truth);
    samples[1..].iter().fold(start, |state, sample| state.step(&sample.imu, 0.01)).into()
}

#[test]
fn every_symmetry_integrates_a_biased_imu_to_the_truth() {
    let mut quiet = Settings::default();
    (quiet.gyro_noise, quiet.accel_noise) = (0.0, 0.0);
    (quiet.gyro_bias_walk, quiet.accel_bias_walk) = (0.0, 0.0);
    let samples = drive_with(drone, 10, quiet);
    for reckon in [
        dead_reckon::<Multiplicative<f64>>,
        dead_reckon::<Invariant<f64>>,
        dead_reckon::<TwoFrame<f64>>,
        dead_reckon::<TangentGroup<f64>>,
    ] {
        below(samples.last().unwrap().truth.local(&reckon(&samples)).amax(), 0.01);
    }
}

#[test]
fn a_prior_means_the_same_to_the_tangent_group() {
    let state = drive(drone, 1)[50].truth;
    let prior = Noise::axes(SVector::from_fn(|index, _| 1.0 + index as f64));
    assert!(filter::<TangentGroup<f64>>(state, prior.into_density(), Noise::zero()).is_err());
    let filter = filter::<TangentGroup<f64>>(state, prior, Noise::zero()).unwrap();
    let differentiated = filter.covariance_of(TangentGroup::plain).unwrap();
    below((differentiated - prior.to_covariance().unwrap()).amax(), 1e-10);
    let converted = TangentGroup::plain_covariance(&state, &filter.covariance());
    below((differentiated - converted).amax(), 1e-10);
}

#[test]
fn a_steady_turn_closes_its_circle() {
    let start = State { velocity: Vector3::x() * 10.0, ..drive(car, 1)[0].truth };
    let start = State { attitude: SO3::identity(), ..start };
    let imu = Imu {
        gyro: Vector3::z() * (PI / 10.0) + start.gyro_bias,
        accel: Vector3::new(0.0, PI, start.gravity) + start.accel_bias,
    };
    let half_way = (0..1000).fold(start, |state, _| state.step(&imu, 0.01));
    below((half_way.position - start.position - Vector3::y() * (200.0 / PI)).norm(), 1e-3);
}

#[test]
fn it_starts_however_the_imu_is_mounted() {
    for mount in [[0.0, 0.0, PI], [0.0, 0.0, 1.2], [PI, 0.0, 0.0], [0.0, PI / 2.0, 0.0]] {
        let mount = SO3::exp(&mount.into());
        let track = Track::of(&drive(|t| (car(t).0 * mount, car(t).1), 50), each_second);
        below(track.rmse(25.0), 0.6);
        below(track.final_degrees_off(), 3.0);
    }
}

#[test]
fn at_rest_it_admits_to_no_heading_and_then_finds_it() {
    let pulls_away = |time: f64| {
        let (attitude, velocity) = car((time - 30.0).max(0.0).powi(2) / (time - 28.0).max(2.0));
        (attitude, velocity * ((time - 30.0) / 5.0).clamp(0.0, 1.0))
    };
    let track = Track::of(&drive(pulls_away, 70), each_second);
    let (_, parked) = track.rows[29 * RATE];
    assert_eq!(parked.mode, Mode::Aligning);
    below(1.0, parked.heading_std);
    below(track.rmse(45.0), 0.6);
    below(track.final_degrees_off(), 2.0);
    below(track.energy(0.0), 1.5);
}

#[test]
fn there_is_an_estimate_from_the_first_fix_on() {
    let track = Track::of(&drive(car, 5), outage(0.0..2.0));
    let (sample, first) = track.rows[0];
    assert_eq!((sample.time, first.mode), (2.0, Mode::Starting));
    assert_eq!(first.state.position, sample.fix);
    assert_eq!(track.rows.len(), 3 * RATE);
    assert_ne!(track.rows[RATE].1.mode, Mode::Starting);
}

#[test]
fn a_turned_and_distant_frame_changes_nothing() {
    let frame = SE3::new(SO3::exp(&(Vector3::z() * 2.3)), Vector3::new(5e5, 5e6, 100.0));
    let samples = drive(car, 25);
    let near = Track::of(&samples, each_second);
    let far = Track::of(&samples, |sample| each_second(sample).map(|fix| frame.transform(&fix)));
    for ((_, near), (_, far)) in near.rows.iter().zip(&far.rows) {
        below((frame.transform(&near.state.position) - far.state.position).norm(), 1e-3);
    }
}

fn without_wheels(samples: &[Sample], fix: impl Fn(&Sample) -> Option<Vector3<f64>>) -> Track {
    let mut settings = Settings::default();
    settings.detect_wheels = false;
    Track::by(&mut Navigator::<Usual>::new(settings).unwrap(), samples, fix)
}

#[test]
fn wheels_help_a_car_through_an_outage() {
    let samples = drive(car, 80);
    let free = without_wheels(&samples, outage(50.0..80.0));
    assert_eq!(free.last().mode, Mode::Free);
    below(Track::of(&samples, outage(50.0..80.0)).rmse(50.0), 0.7 * free.rmse(50.0));
}

#[test]
fn a_drone_is_not_taken_for_a_car() {
    let samples = drive(drone, 70);
    let track = Track::of(&samples, outage(50.0..60.0));
    assert!(track.rows.iter().all(|(_, solution)| solution.mode != Mode::Wheeled));
    assert_eq!(track.last(), without_wheels(&samples, outage(50.0..60.0)).last());
    below(track.final_degrees_off(), 2.0);
}

#[test]
fn a_skid_ends_the_trust_in_wheels_without_any_fix() {
    let skids = |time: f64| {
        let (attitude, velocity) = car(time);
        (attitude, velocity + attitude * Vector3::y() * (2.0 * (time - 45.0)).clamp(0.0, 4.0))
    };
    let samples = drive(skids, 50);
    let track = Track::of(&samples, outage(44.0..50.0));
    assert_eq!(track.rows[44 * RATE].1.mode, Mode::Wheeled);
    assert_eq!(track.last(), without_wheels(&samples, outage(44.0..50.0)).last());
}

#[test]
fn it_learns_a_lever_arm() {
    let (mut real, mut told) = (Settings::default(), Settings::default());
    (real.lever_arm, real.lever_arm_std) = (Vector3::new(1.0, -0.8, 0.6), 0.0);
    told.lever_arm_std = 1.0;
    let samples = drive_with(drone, 120, real);
    let track = Track::by(&mut Navigator::<Usual>::new(told).unwrap(), &samples, each_second);
    let (error, std) = (track.last().state.lever_arm - real.lever_arm, track.last().lever_arm_std);
    below(error.norm(), 0.4);
    below(error.component_div(&std).amax(), 3.0);
    below(std.max(), 0.5 * told.lever_arm_std);
}

#[test]
fn smoothing_bridges_an_outage_and_mends_the_start() {
    let samples = drive(car, 60);
    let mut navigator = Navigator::<Usual>::recording(Settings::default()).unwrap();
    let causal = Track::by(&mut navigator, &samples, outage(30.0..45.0));
    let smoothed = Track::smoothed(&navigator, &samples);
    below(smoothed.rmse(0.0), 0.4);
    below(smoothed.rmse(10.0), 0.75 * causal.rmse(10.0));
    // One run has one error of the lever arm, which does not average out.
    below(smoothed.energy(0.0), 3.0);
    for pair in smoothed.rows[..20].windows(2) {
        let error = |i: usize| pair[i].1.state.position - pair[i].0.truth.position;
        below((error(1) - error(0)).norm(), 0.01);
    }
    // The replay ends where the live filter did.
    below((smoothed.last().state.position - causal.last().state.position).norm(), 1e-6);
}

#[test]
#[ignore = "long"]
fn a_long_log_is_smoothed_without_seams() {
    let samples = drive(car, 1100);
    let mut navigator = Navigator::<Usual>::recording(Settings::default()).unwrap();
    Track::by(&mut navigator, &samples, each_second);
    let smoothed = Track::smoothed(&navigator, &samples);
    below(smoothed.rmse(0.0), 0.3);
    let errors = smoothed.rows.iter().map(|(s, it)| it.state.position - s.truth.position);
    for pair in errors.collect::<Vec<_>>().windows(2) {
        below((pair[1] - pair[0]).norm(), 0.1);
    }
}
