//! Three models, each with a simulated log and the function that filters it.

use eqf::Error;
use eqf::prelude::*;
use eqf::tune::{Trial, Tunable, Tuner, parameter};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Standard normal draws.
pub fn draws(seed: u64) -> impl FnMut() -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    move || random.sample(StandardNormal)
}

/// What each model makes of these is said beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub input: f64,
    pub sensor: f64,
    pub other: f64,
    pub delay: f64,
}

pub fn noises() -> [Tunable<Settings>; 3] {
    [parameter!(Settings.input), parameter!(Settings.sensor), parameter!(Settings.other)]
}

/// A tuner with the first `count` noises free.
pub fn tuner(start: Settings, count: usize) -> Tuner<Settings> {
    noises().into_iter().take(count).fold(Tuner::new(start).progress(false), Tuner::free)
}

pub trait Model {
    const TRUTH: Settings;
    /// How many of the noises it has.
    const NOISES: usize;
    type Row: Sync;

    fn log(seed: u64, rows: usize) -> Vec<Self::Row>;
    fn run(settings: &Settings, log: &[Self::Row], trial: &mut Trial) -> Result<(), Error>;
}

/// Linear: a random walk of `input` each second, read with an error of `sensor`.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Level<T: Real> {
    pub level: T,
}

impl<T: Real> Dynamics<T> for Level<T> {
    type Input = T;

    fn step(&self, rate: &T, dt: T) -> Self {
        Self { level: self.level + *rate * dt }
    }
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub time: f64,
    pub truth: f64,
    pub measured: f64,
}

impl Level<f64> {
    pub const PRIOR: f64 = 3.0;

    pub fn filter_row(
        filter: &mut Eqf<Self>,
        settings: &Settings,
        row: &Reading,
    ) -> Result<eqf::Update<f64>, Error> {
        filter.predict(&0.0, Noise::std(settings.input), 1.0)?;
        filter.update(|x| x.level, &row.measured, Noise::std(settings.sensor))
    }

    /// Also gives each estimate after its update, with its variance.
    pub fn run_with(
        settings: &Settings,
        options: UpdateOptions,
        log: &[Reading],
        trial: &mut Trial,
    ) -> Result<Vec<(f64, f64)>, Error> {
        let mut filter = Eqf::new(Level { level: 0.0 }, Noise::std(Self::PRIOR))?;
        let step = |row: &Reading| {
            filter.predict(&0.0, Noise::std(settings.input), 1.0)?;
            trial.update("gauge", row.time, &mut filter, |filter| {
                filter.update_with(|x| x.level, &row.measured, Noise::std(settings.sensor), options)
            })?;
            let (level, covariance) = (filter.estimate().level, filter.covariance());
            trial.compare("level", row.time, &level, &covariance, &row.truth);
            Ok((level, covariance.x))
        };
        log.iter().map(step).collect()
    }
}

impl Model for Level<f64> {
    const TRUTH: Settings = Settings { input: 0.3, sensor: 1.0, other: 1.0, delay: 0.0 };
    const NOISES: usize = 2;
    type Row = Reading;

    fn log(seed: u64, rows: usize) -> Vec<Reading> {
        let mut draw = draws(seed);
        let mut truth = Self::PRIOR * draw();
        let row = |k: usize| {
            truth += Self::TRUTH.input * draw();
            Reading { time: k as f64, truth, measured: truth + Self::TRUTH.sensor * draw() }
        };
        (1..=rows).map(row).collect()
    }

    fn run(settings: &Settings, log: &[Reading], trial: &mut Trial) -> Result<(), Error> {
        Self::run_with(settings, UpdateOptions::new(), log, trial).map(drop)
    }
}

/// On SE(2), with a gate: `input` is the turn rate's noise, `other` the speed's, `sensor` a fix's.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Rover<T: Real> {
    heading: SO2<T>,
    #[eqf(world = heading)]
    position: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Rover<T> {
    /// The turn rate and the speed.
    type Input = Vector2<T>;

    fn step(&self, odometry: &Vector2<T>, dt: T) -> Self {
        Self {
            heading: self.heading * SO2::from_angle(odometry.x * dt),
            position: self.position + self.heading * Vector2::new(odometry.y * dt, T::zero()),
        }
    }
}

impl Rover<f64> {
    pub const DT: f64 = 0.2;

    pub fn start() -> Self {
        Self { heading: SO2::identity(), position: Vector2::zeros() }
    }

    pub fn speed(step: usize) -> f64 {
        5.0 + 3.0 * (0.7 * step as f64 * Self::DT).sin()
    }

    /// For each step, the odometry and the true position at its end.
    pub fn drive(seed: u64, rows: usize) -> Vec<(Vector2<f64>, Vector2<f64>)> {
        let (mut draw, mut truth) = (draws(seed), Self::start());
        let row = |k: usize| {
            let time = k as f64 * Self::DT;
            let odometry = Vector2::new(0.3 * (0.2 * time).sin(), Self::speed(k));
            truth = truth.step(&odometry, Self::DT);
            let error = Vector2::new(Self::TRUTH.input * draw(), Self::TRUTH.other * draw());
            (odometry + error, truth.position)
        };
        (0..rows).map(row).collect()
    }

    pub fn filter_step(
        filter: &mut Eqf<Self>,
        settings: &Settings,
        odometry: &Vector2<f64>,
    ) -> Result<(), Error> {
        filter.predict(
            odometry,
            Noise::axes(Vector2::new(settings.input, settings.other)),
            Self::DT,
        )
    }

    /// Takes a fix of the place that the rover passed `behind` metres ago.
    pub fn filter_fix(
        filter: &mut Eqf<Self>,
        settings: &Settings,
        fix: &Vector2<f64>,
        behind: f64,
    ) -> Result<eqf::Update<Vector2<f64>>, Error> {
        let back = Vector2::new(behind, 0.0);
        let (noise, options) = (Noise::std(settings.sensor), UpdateOptions::new().gate(0.999_999));
        filter.update_with(|x| x.position - x.heading * back.cast(), fix, noise, options)
    }
}

impl Model for Rover<f64> {
    const TRUTH: Settings = Settings { input: 0.05, sensor: 0.2, other: 0.4, delay: 0.0 };
    const NOISES: usize = 3;
    type Row = (Vector2<f64>, Vector2<f64>);

    fn log(seed: u64, rows: usize) -> Vec<Self::Row> {
        let mut draw = draws(!seed);
        let mut log = Self::drive(seed, rows);
        log.iter_mut().for_each(|row| row.1 += Vector2::new(draw(), draw()) * Self::TRUTH.sensor);
        log
    }

    fn run(settings: &Settings, log: &[Self::Row], trial: &mut Trial) -> Result<(), Error> {
        let mut filter = Eqf::new(Self::start(), Noise::zero())?;
        for (k, (odometry, fix)) in log.iter().enumerate() {
            Self::filter_step(&mut filter, settings, odometry)?;
            trial.record("fix", k as f64, &Self::filter_fix(&mut filter, settings, fix, 0.0)?);
        }
        Ok(())
    }
}

/// On the sphere, in `f32`: `input` is a gyroscope's noise, `other` the random walk of its bias, and
/// `sensor` the noise of the direction that it sees.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Tilt<T: Real> {
    up: Direction<T>,
    bias: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Tilt<T> {
    type Input = Vector3<T>;

    fn step(&self, gyro: &Vector3<T>, dt: T) -> Self {
        let turn = SO3::exp(&((self.bias - gyro) * dt));
        Self { up: Direction::new(turn * self.up.vector()), ..*self }
    }
}

impl Tilt<f32> {
    const DT: f32 = 0.25;

    fn start() -> Self {
        Self { up: Direction::new(Vector3::z()), bias: Vector3::zeros() }
    }
}

impl Model for Tilt<f32> {
    const TRUTH: Settings = Settings { input: 0.02, sensor: 0.01, other: 0.004, delay: 0.0 };
    const NOISES: usize = 3;
    type Row = (Vector3<f32>, Direction<f32>);

    fn log(seed: u64, rows: usize) -> Vec<Self::Row> {
        let (mut draw, mut truth) = (draws(seed), Self::start());
        let mut noise = |std: f64| Vector3::from_fn(|_, _| (std * draw()) as f32);
        let row = |k: usize| {
            let time = k as f32 * Self::DT;
            let gyro =
                Vector3::new((0.1 * time).sin(), (0.13 * time).cos(), 0.5) * 0.3 + truth.bias;
            truth = truth.step(&gyro, Self::DT);
            truth.bias += noise(Self::TRUTH.other) * Self::DT.sqrt();
            (gyro + noise(Self::TRUTH.input), truth.up.retract(&noise(Self::TRUTH.sensor).xy()))
        };
        (0..rows).map(row).collect()
    }

    fn run(settings: &Settings, log: &[Self::Row], trial: &mut Trial) -> Result<(), Error> {
        let mut filter = Eqf::new(Self::start(), Noise::zero())?;
        filter.set_random_walk(Noise::zero().field("bias", settings.other as f32))?;
        for (k, (gyro, up)) in log.iter().enumerate() {
            filter.predict(gyro, Noise::std(settings.input as f32), Self::DT)?;
            let update = filter.update(|x| x.up, up, Noise::std(settings.sensor as f32))?;
            trial.record("up", k as f64, &update);
        }
        Ok(())
    }
}
