//! A program that was written against the first release, and is never to be edited. That release
//! made the files in `saved/` by running it.

use std::time::Duration;

use eqf::export::Exporter;
use eqf::prelude::*;
use serde::{Deserialize, Serialize};

/// A field for each attribute.
#[derive(Clone, Copy, Debug, EquivariantSystem, Serialize, Deserialize)]
pub struct Rig<T: Real> {
    attitude: SO3<T>,
    #[eqf(world = attitude)]
    position: Vector3<T>,
    #[eqf(body = attitude)]
    bias: Vector3<T>,
    #[eqf(extrinsic = attitude)]
    mount: SO3<T>,
    cart: SE2<T>,
    #[eqf(adjoint = cart)]
    slip: Vector3<T>,
    #[eqf(polar)]
    beacon: Vector2<T>,
    down: Direction<T>,
    #[eqf(constant)]
    speed: T,
}

impl<T: Real> Dynamics<T> for Rig<T> {
    type Input = Vector3<T>;

    fn step(&self, gyro: &Vector3<T>, dt: T) -> Self {
        let turn = SO3::exp(&((gyro - self.bias) * dt));
        Self {
            attitude: self.attitude * turn,
            position: self.position + self.attitude * Vector3::x() * (self.speed * dt),
            cart: self.cart * SE2::exp(&((gyro - self.slip) * dt)),
            down: turn.inverse() * self.down,
            ..*self
        }
    }
}

type Seen<T> = (Direction<T>, Vector3<T>, T);

fn seen<T: Real>(x: &Rig<T>) -> Seen<T> {
    let range = (x.beacon - x.cart.translation()).norm();
    (x.mount * x.down, x.position, range)
}

fn gyro(k: u32) -> Vector3<f64> {
    Vector3::new(0.3, f64::from(k).sin(), -0.2)
}

/// The sensor's reading at a state that is a little off the estimate.
fn reading(estimate: &Rig<f64>, k: u32) -> Seen<f64> {
    seen(&estimate.retract(&SVector::from_fn(|i, _| 0.05 * (i as f64 + f64::from(k)).cos())))
}

pub fn drive(filter: &mut Eqf<Rig<f64>>) {
    let usual = UpdateOptions::new().named("rig").gate(0.999);
    let options = [usual, usual.huber(0.2), usual.cauchy(1.0), usual.iterate(3, 0.0)];
    for (k, options) in (0..).zip(options.into_iter().chain([usual.equivariant_output()])) {
        filter.predict(&gyro(k), Noise::std(0.02).into_density(), 0.1).unwrap();
        let reading = reading(filter.estimate(), k);
        filter.update_with(seen, &reading, Noise::std(0.1), options).unwrap();
    }
    filter.update_with(|x| x.position, &Vector3::repeat(1e3), Noise::std(0.1), usual).unwrap();
}

/// Filters with each reset, kind of origin and kind of noise.
pub fn filters() -> [Eqf<Rig<f64>>; 3] {
    let guess = Rig {
        attitude: SO3::exp(&Vector3::new(0.1, -0.4, 2.0)),
        position: Vector3::new(3.0, -4.0, 1.0),
        bias: Vector3::zeros(),
        mount: SO3::identity(),
        cart: SE2::exp(&Vector3::new(-1.0, 2.0, 0.5)),
        slip: Vector3::zeros(),
        beacon: Vector2::new(8.0, 6.0),
        down: Direction::new(Vector3::new(0.2, 0.1, -1.0)),
        speed: 1.5,
    };
    [Reset::Transport, Reset::Exact, Reset::None].map(|reset| {
        let prior = Noise::std(0.2).field("bias", 0.01);
        let mut filter = Eqf::new(guess, prior).unwrap().with_reset(reset);
        filter.set_random_walk(Noise::zero().field("bias", 1e-3)).unwrap();
        if reset == Reset::Exact {
            filter.fix_origin(Rig { position: Vector3::zeros(), ..guess }).unwrap();
            filter.set_process_noise(Noise::covariance(SMatrix::identity() * 1e-5)).unwrap();
        }
        drive(&mut filter);
        filter
    })
}

/// A filter's estimate, and a number for each row of its covariance.
pub fn numbers(estimate: &Rig<f64>, covariance: SMatrix<f64, 22, 22>) -> Vec<f64> {
    let mut numbers =
        (covariance * SVector::<f64, 22>::from_fn(|i, _| (i as f64).cos())).data.0[0].to_vec();
    estimate.map_scalars(&mut |scalar| {
        numbers.push(scalar);
        scalar
    });
    numbers
}

/// What each filter gives when it goes on: alone, with late data, and smoothed.
pub fn results(filters: [Eqf<Rig<f64>>; 3]) -> Vec<Vec<f64>> {
    let at = |k: u32| Duration::from_millis(u64::from(k) * 50);
    let mut results = Vec::new();
    for mut filter in filters {
        let mut timeline = Timeline::new(filter.clone(), at(0), at(20));
        let mut smoother = Smoother::new(filter.clone());
        for k in 1..5 {
            let reading = reading(smoother.estimate(), k);
            timeline.push_input(at(2 * k), &gyro(k), Noise::std(0.05)).unwrap();
            timeline.push_measurement(at(k), seen, &reading, Noise::std(0.1)).unwrap();
            smoother.predict(&gyro(k), Noise::std(0.05), 0.1).unwrap();
            smoother.update(seen, &reading, Noise::std(0.1)).unwrap();
        }
        let (first, late) = (&smoother.smooth().unwrap()[0], timeline.filter());
        results.push(numbers(&first.estimate, first.covariance));
        results.push(numbers(late.estimate(), late.covariance()));
        results.push(vec![f64::from(filter.rejections_in_a_row("rig"))]);
        drive(&mut filter);
        results.push(numbers(filter.estimate(), filter.covariance()));
    }
    results
}

#[derive(Clone, Copy, Debug, EquivariantSystem, Serialize, Deserialize)]
pub struct Robot<T: Real> {
    pose: SE2<T>,
}

impl<T: Real> Dynamics<T> for Robot<T> {
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        Self { pose: self.pose * SE2::exp(&(twist * dt)) }
    }
}

pub fn single() -> Eqf<Robot<f32>> {
    let mut filter = Eqf::new(Robot { pose: SE2::identity() }, Noise::std(0.5)).unwrap();
    filter.predict(&Vector3::new(0.3, 2.0, 0.0), Noise::std(0.1), 1.0).unwrap();
    filter
}

/// The C header that firmware was written against.
pub fn header() -> String {
    let filter = Eqf::new(Robot { pose: SE2::<f64>::identity() }, Noise::std(1.0)).unwrap();
    let exporter = Exporter::new("robot", &filter, &Vector3::zeros())
        .sensor("position", |x| x.pose.translation())
        .sensor_with_parameter("range", &Vector2::<f64>::zeros(), |x, beacon| {
            (x.pose.translation() - beacon).norm()
        })
        .options("range", UpdateOptions::new().gate(0.999));
    exporter.c().unwrap().header
}
