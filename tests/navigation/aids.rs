//! The navigator with further sensors, on other carriers, and anywhere on the Earth.

use std::f64::consts::{PI, TAU};

use eqf::Covariance;
use eqf::models::inertial::{Imu, Mode, Navigator, Settings, State, Symmetry};
use eqf::prelude::*;

use crate::drives::*;

/// With a fix each second until `last_fix`, and whatever `more` gives at each sample.
fn run(
    settings: Settings,
    samples: &[Sample],
    last_fix: f64,
    mut more: impl FnMut(&mut Navigator<Usual>, &Sample) -> Result<(), eqf::Error>,
) -> Track {
    Track::with(&mut Navigator::new(settings).unwrap(), samples, |navigator, sample| {
        if let Some(fix) = each_second(sample).filter(|_| sample.time <= last_fix) {
            navigator.push_fix(sample.time, &fix).unwrap();
        }
        more(navigator, sample).unwrap();
    })
}

#[test]
fn a_wheel_speed_holds_a_slow_robot_however_its_imu_is_mounted() {
    for mount in [[0.0, 0.0, PI], [PI / 2.0, 0.0, 0.0], [0.0, 0.0, 0.7]] {
        let mount = SO3::exp(&mount.into());
        let robot = |time: f64| (car(time / 2.0).0 * mount, car(time / 2.0).1 / 8.0);
        let (samples, mut noise) = (drive(robot, 90), gaussian(1));
        let track = run(Settings::default(), &samples, 60.0, |navigator, sample| {
            let speed = 1.02 * sample.truth.velocity.norm() + 0.05 * noise().x;
            navigator.push_wheel_speed(sample.time, speed)
        });
        assert_eq!(track.last().mode, Mode::Wheeled);
        below(track.rmse(60.0), 1.5);
    }
}

#[test]
fn a_barometer_holds_the_height_through_an_outage() {
    let (samples, mut noise) = (drive(drone, 90), gaussian(2));
    let error = |track: Track| track.rms(70.0, |truth, it| it.state.position.z - truth.position.z);
    let with = run(Settings::default(), &samples, 20.0, |navigator, sample| {
        navigator.push_altitude(sample.time, sample.truth.position.z + 850.0 + noise().x)
    });
    let (with, without) =
        (error(with), error(run(Settings::default(), &samples, 20.0, |_, _| Ok(()))));
    below(with, 0.7);
    below(with, 0.3 * without);
}

#[test]
fn a_magnetometer_finds_true_north_at_rest_and_ignores_a_magnet() {
    // The declination is 27° east.
    let (field, mut noise) = (Vector3::new(10.0, 20.0, -40.0), gaussian(3));
    let mut settings = Settings::default();
    (settings.magnetic_field, settings.hard_iron_std) = (Some(field), 1.0);
    let samples = drive(|_| (SO3::exp(&Vector3::new(0.2, -0.1, 2.0)), Vector3::zeros()), 30);
    let track = run(settings, &samples, 30.0, |navigator, sample| {
        let magnet = Vector3::x() * 40.0 * f64::from(sample.time > 20.0);
        let reading = sample.truth.attitude.inverse() * field + magnet + noise();
        navigator.push_magnetic_field(sample.time, &reading)
    });
    below(track.final_degrees_off(), 5.0);
    assert!((18..=20).contains(&track.summary.rejected_fields));
}

#[test]
fn a_magnetometer_with_hard_iron_and_no_model_does_no_harm() {
    let (field, iron) = (Vector3::new(10.0, 20.0, -40.0), Vector3::new(120.0, -80.0, 30.0));
    let mut settings = Settings::default();
    settings.hard_iron_std = 200.0;
    let track = run(settings, &drive(drone, 50), 50.0, |navigator, sample| {
        navigator
            .push_magnetic_field(sample.time, &(sample.truth.attitude.inverse() * field + iron))
    });
    below(track.final_degrees_off(), 2.0);
    below(track.summary.rejected_fields as f64, 3.0);
}

#[test]
fn the_noise_follows_the_vibration() {
    let (mut samples, mut noise) = (drive(drone, 90), gaussian(4));
    for sample in &mut samples[30 * RATE..] {
        sample.imu.gyro += noise() * 0.03;
        sample.imu.accel += noise() * 0.6;
    }
    let shaken = Track::of(&samples, outage(75.0..90.0));
    let calm = Track::of(&drive(drone, 90), outage(75.0..90.0));
    let spread = |track: &Track| track.last().position_covariance.trace().sqrt();
    below(1.5 * spread(&calm), spread(&shaken));
    assert_eq!(shaken.summary.starts, 1);
    below(shaken.energy(35.0), 3.0);
}

#[test]
fn a_gyroscopes_scale_is_learned() {
    let mut samples = drive(car, 70);
    samples.iter_mut().for_each(|sample| sample.imu.gyro *= 1.03);
    let [learned, held] = [0.02, 0.0].map(|std| {
        let mut settings = Settings::default();
        settings.gyro_scale_std = std;
        let track = run(settings, &samples, 55.0, |_, _| Ok(()));
        track.rms(55.0, |truth, it| truth.attitude.local(&it.state.attitude).norm())
    });
    below(learned, 0.7 * held);
}

/// Two steps a second, with a device that sways in the hand and is sometimes turned round.
fn on_foot(time: f64) -> Motion {
    let (course, gait) = (0.9 * (0.08 * time).sin(), TAU * 2.0 * time);
    let turned = 1.5 * (3.0 * (0.15 * time).sin()).tanh();
    let sway = Vector3::new(0.1 * (gait / 2.0).sin(), 0.5 + 0.1 * gait.sin(), 0.0);
    let attitude = SO3::exp(&(Vector3::z() * (course + turned))) * SO3::exp(&sway);
    let own = Vector3::new(1.4 + 0.2 * gait.sin(), 0.15 * (gait / 2.0).cos(), 0.25 * gait.cos());
    (attitude, SO3::exp(&(Vector3::z() * course)) * own)
}

#[test]
fn it_follows_a_walker() {
    let track = Track::of(&drive(on_foot, 100), each_second);
    assert_eq!((track.summary.starts, track.summary.seconds_at_rest), (1, 0.0));
    assert!(track.rows.iter().all(|(_, solution)| solution.mode != Mode::Wheeled));
    below(track.rmse(20.0), 0.6);
    below(track.energy(20.0), 2.0);
}

/// A declaration from outside the library.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Own<T: Real> {
    inner: State<T>,
}

impl<T: Real> Dynamics<T> for Own<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        Self { inner: self.inner.step(imu, dt) }
    }
}

impl From<State<f64>> for Own<f64> {
    fn from(inner: State<f64>) -> Self {
        Self { inner }
    }
}

impl From<Own<f64>> for State<f64> {
    fn from(own: Own<f64>) -> Self {
        own.inner
    }
}

impl Symmetry for Own<f64> {
    fn plain<T: Real>(state: &Own<T>) -> State<T> {
        state.inner
    }

    fn own_covariance(_: &State<f64>, plain: &Covariance<State<f64>>) -> Covariance<Self> {
        *plain
    }

    fn plain_covariance(_: &State<f64>, own: &Covariance<Self>) -> Covariance<State<f64>> {
        *own
    }
}

#[test]
fn a_symmetry_from_another_crate_still_navigates() {
    let mut navigator = Navigator::<Own<f64>>::new(Settings::default()).unwrap();
    let track = Track::by(&mut navigator, &drive(car, 50), each_second);
    below(track.rmse(20.0), 0.52);
    assert_eq!((track.last().mode, track.last().delay_std), (Mode::Wheeled, 0.0));
}
