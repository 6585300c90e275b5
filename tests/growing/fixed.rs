//! With the same items, the numbers are those of the filter of fixed size.

use eqf::models::slam::{self, Invariant};
use eqf::nalgebra::DMatrix;
use eqf::prelude::*;
use eqf::{Dense, Update};

use crate::common::{Draws, assert_near, assert_same_point};
use crate::models::*;

fn each_option() -> [UpdateOptions; 5] {
    let plain = UpdateOptions::new();
    [
        plain,
        plain.gate(0.5),
        plain.huber(0.5),
        plain.iterate(6, 1e-4),
        plain.cauchy(1.0).iterate(2, 0.0),
    ]
}

#[track_caller]
fn assert_same_report<Y: Manifold<Scalar = f64>>(got: &Update<Y>, expected: &Update<Y>) {
    let counts = |u: &Update<Y>| (u.used, u.iterations, u.converged, u.rejections_in_a_row);
    assert_eq!(counts(got), counts(expected));
    assert_near(got.residual, expected.residual, 1e-9);
    assert_near(got.innovation_covariance, expected.innovation_covariance, 1e-9);
    assert_near(
        Vector2::new(got.nis, got.weight),
        Vector2::new(expected.nis, expected.weight),
        1e-9,
    );
}

fn dense(side: usize, matrix: impl Dense<f64>) -> DMatrix<f64> {
    DMatrix::from_column_slice(side, side, matrix.as_slice())
}

/// The filter of fixed size that stands where a map of three trees does.
pub fn twin(map: &Map) -> Eqf<Invariant<f64, 3>> {
    let landmarks = [0, 1, 2].map(|key| map.item(&key).unwrap().position);
    let prior = Noise::covariance(Dense::read(map.covariance().as_slice()));
    Eqf::new(Invariant { pose: map.core().pose, landmarks }, prior).unwrap()
}

#[track_caller]
pub fn assert_twins(map: &Map, fixed: &Eqf<Invariant<f64, 3>>, tolerance: f64) {
    assert_same_point(twin(map).estimate(), fixed.estimate(), tolerance);
    assert_same_matrix(&map.covariance(), &dense(9, fixed.covariance()), tolerance);
}

#[test]
fn trees_that_stand_still_under_every_reset_and_option() {
    let (mut draws, mut rejected) = (Draws::new(1), 0);
    for reset in [None, Some(Reset::Transport), Some(Reset::Exact)] {
        let (mut map, mut fixed) = (map(3), twin(&map(3)));
        if let Some(reset) = reset {
            (map, fixed) = (map.with_reset(reset), fixed.with_reset(reset));
        }
        map.set_random_walk(Noise::zero().field("pose.rotation", 0.02)).unwrap();
        map.set_item_random_walk(Noise::zero().field("position", 0.05)).unwrap();
        fixed
            .set_random_walk(Noise::zero().field("pose.rotation", 0.02).field("landmarks", 0.05))
            .unwrap();
        for (step, options) in each_option().into_iter().cycle().take(30).enumerate() {
            let (twist, noise) = (draws.vector(1.0), Noise::axes(Vector3::new(0.05, 0.1, 0.02)));
            map.predict(&twist, noise.into_density(), 0.3).unwrap();
            fixed.predict(&twist, noise.into_density(), 0.3).unwrap();

            let (i, x, noise) = (step % 3, *fixed.estimate(), Noise::axes(Vector2::new(0.1, 0.03)));
            let seen = draws.near(&slam::range_and_bearing(&x.pose, &x.landmarks[i]), 0.15);
            let got = map.update_with(
                [i as u32],
                |car, [tree]| slam::range_and_bearing(&car.pose, &tree.position),
                &seen,
                noise,
                options,
            );
            let expected = fixed.update_with(
                |x| slam::range_and_bearing(&x.pose, &x.landmarks[i]),
                &seen,
                noise,
                options,
            );
            assert_same_report(&got.unwrap(), &expected.clone().unwrap());
            rejected += expected.unwrap().rejections_in_a_row;
            assert_twins(&map, &fixed, 1e-9);
        }
        let truth = draws.near(fixed.estimate(), 0.1);
        let tree = |&key: &u32| Tree { position: truth.landmarks[key as usize] };
        let energy = map.energy(&Car { pose: truth.pose }, tree).unwrap();
        assert!((energy / fixed.energy(&truth).unwrap() - 1.0).abs() < 1e-9);
    }
    assert!(rejected > 0, "the gate was tried both ways");
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct TwoBeacons<T: Real> {
    car: Car<T>,
    #[eqf(polar)]
    a: Vector2<T>,
    #[eqf(body = car.pose)]
    a_velocity: Vector2<T>,
    #[eqf(polar)]
    b: Vector2<T>,
    #[eqf(body = car.pose)]
    b_velocity: Vector2<T>,
}

impl<T: Real> TwoBeacons<T> {
    fn beacons(&self) -> [Beacon<T>; 2] {
        [(self.a, self.a_velocity, 0.1), (self.b, self.b_velocity, 0.4)]
            .map(|(position, velocity, drag)| Beacon { position, velocity, drag: T::lit(drag) })
    }

    fn new(car: Car<T>, [a, b]: [Beacon<T>; 2]) -> Self {
        Self { car, a: a.position, a_velocity: a.velocity, b: b.position, b_velocity: b.velocity }
    }
}

impl<T: Real> Dynamics<T> for TwoBeacons<T> {
    type Input = Vector3<T>;

    fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
        let car = self.car.step(twist, dt);
        Self::new(car, self.beacons().map(|beacon| beacon.step(&self.car, &car, dt)))
    }
}

#[test]
fn beacons_that_move_and_sensors_of_none_one_or_two() {
    let mut draws = Draws::new(2);
    for reset in [Reset::None, Reset::Transport, Reset::Exact] {
        let (car, [a, b]) = (*map(0).core(), [Vector2::new(9.0, 2.0), Vector2::new(-4.0, 8.0)]);
        let start =
            TwoBeacons { car, a, a_velocity: draws.vector(0.5), b, b_velocity: draws.vector(0.5) };
        let mut fixed = Eqf::new(start, Noise::std(0.3)).unwrap().with_reset(reset);
        let mut growing =
            GrowingEqf::<u32, Beacon<f64>>::new(car, Noise::std(0.3)).unwrap().with_reset(reset);
        for (key, beacon) in (0..).zip(start.beacons()) {
            growing.insert(key, |_, beacon| *beacon, &beacon, Noise::std(0.3)).unwrap();
        }
        let noise =
            Noise::covariance(Matrix3::new(2.0, 0.5, 0.0, 0.5, 3.0, -1.0, 0.0, -1.0, 4.0) * 1e-3);
        for options in each_option() {
            let twist = draws.vector(0.5);
            growing.predict(&twist, noise, 0.4).unwrap();
            fixed.predict(&twist, noise, 0.4).unwrap();

            let (x, noise) = (*fixed.estimate(), Noise::std(0.2));
            let seen = draws.near(&x.car.pose.translation(), 0.2);
            let got =
                growing.update_with([], |car, []| car.pose.translation(), &seen, noise, options);
            let expected = fixed.update_with(|x| x.car.pose.translation(), &seen, noise, options);
            assert_same_report(&got.unwrap(), &expected.unwrap());

            let seen = draws.near(&x.car.pose.transform(&x.b), 0.2);
            let got = growing.update_with(
                [1],
                |car, [b]| car.pose.transform(&b.position),
                &seen,
                noise,
                options,
            );
            let expected = fixed.update_with(|x| x.car.pose.transform(&x.b), &seen, noise, options);
            assert_same_report(&got.unwrap(), &expected.unwrap());

            let seen = draws.near(&(x.b.normalize() + x.a_velocity), 0.2);
            let got = growing.update_with(
                [1, 0],
                |_, [b, a]| b.position.normalize() + a.velocity,
                &seen,
                noise,
                options,
            );
            let expected =
                fixed.update_with(|x| x.b.normalize() + x.a_velocity, &seen, noise, options);
            assert_same_report(&got.unwrap(), &expected.unwrap());

            let beacons = [0, 1].map(|key| *growing.item(&key).unwrap());
            assert_same_point(&TwoBeacons::new(*growing.core(), beacons), fixed.estimate(), 1e-9);
            assert_same_matrix(&growing.covariance(), &dense(11, fixed.covariance()), 1e-9);
        }
    }
}

#[test]
fn a_precise_sighting_of_a_vague_tree_keeps_its_digits() {
    let mut map = Map::new(Car { pose: SE2::identity() }, Noise::zero()).unwrap();
    map.insert(0, plant, &Vector2::new(3.0, 1.0), Noise::std(1e5)).unwrap();
    map.update([0], sight, &Vector2::new(3.5, 1.0), Noise::std(1e-4)).unwrap();
    assert_near(map.item_covariance(&0).unwrap() * 1e8, Matrix2::identity(), 1e-9);
}

#[test]
fn short_cuts_and_plain_angles_are_handled_as_at_a_fixed_size() {
    let mut map = Map::new(Car { pose: SE2::identity() }, Noise::zero()).unwrap();
    map.insert(0, plant, &Vector2::new(-10.0, 0.0), Noise::std(1.0)).unwrap();
    // sin(y) / y × y has the slope 1 at zero, where the guard hides it.
    let sine = |_: &_, [tree]: &[eqf::Differential<Tree<f64>>; 1]| match tree.position.y {
        y if y.abs() < Real::lit(1e-6) => Real::lit(0.0),
        y => y.sin(),
    };
    let update = map.clone().update([0], sine, &0.1, Noise::std(1.0)).unwrap();
    assert!((update.innovation_covariance[0] - 2.0).abs() < 1e-6);

    let across_the_seam = 0.01 - std::f64::consts::PI;
    let bearing =
        |_: &_, [tree]: &[eqf::Differential<Tree<f64>>; 1]| tree.position.y.atan2(tree.position.x);
    let update = map.update([0], bearing, &across_the_seam, Noise::std(0.01)).unwrap();
    assert!((update.residual[0] - 0.01).abs() < 1e-12);
}
