//! The cost of a filter that grows. `cargo run --release -p growing-bench` prints the table of
//! `docs/growing.md`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use eqf::models::slam::{MapPoint, Robot, place, sight};
use eqf::prelude::*;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

type Map = GrowingEqf<usize, MapPoint<f64>>;

fn predict(map: &mut Map) {
    map.predict(black_box(&Vector3::new(1.0, 0.0, 0.01)), Noise::std(0.01), 1.0).unwrap();
}

/// Each landmark is placed after a step, so that all are correlated.
fn map(landmarks: usize, reset: Reset) -> Map {
    let mut map = Map::new(Robot::at(SE2::identity()), Noise::std(0.01)).unwrap().with_reset(reset);
    for key in 0..landmarks {
        predict(&mut map);
        map.insert(key, place, &Vector2::new(5.0, 3.0), Noise::std(0.1)).unwrap();
    }
    map
}

/// A sighting that is a little off, of the next landmark in turn.
fn update(map: &mut Map, turn: &mut usize) {
    *turn += 37;
    let key = *turn % map.items().len();
    let seen = sight(map.core(), &[*map.item(&key).unwrap()]).add_scalar(0.05);
    map.update([key], sight, black_box(&seen), Noise::std(0.1)).unwrap();
}

/// The mean microseconds of each piece of work in its quickest turn. They take turns, so that they
/// meet the same machine, and each turn is long enough to warm the cache.
fn race<const N: usize>(mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (mut best, began) = ([f64::INFINITY; N], Instant::now());
    while began.elapsed() < Duration::from_secs(2) {
        for (best, work) in best.iter_mut().zip(&mut works) {
            let start = Instant::now();
            (0..20).for_each(|_| work());
            *best = best.min(start.elapsed().as_secs_f64() * 1e6 / 20.0);
        }
    }
    best
}

fn predicts() {
    let [mut small, mut large] = [100, 1000].map(|landmarks| map(landmarks, Reset::None));
    let [few, many] = race([&mut || predict(&mut small), &mut || predict(&mut large)]);
    let exponent = (many / few).log10();
    println!(
        "predict: {few:.1} µs at 100 landmarks, {many:.1} µs at 1,000: exponent {exponent:.2}"
    );
}

fn updates() {
    let size = Robot::<f64>::DIM + 2 * 1000;
    let (mut sigma, gain) =
        (Mat::<f64>::identity(size, size), Mat::from_fn(size, 2, |i, j| 1e-6 * (i + j) as f64));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    for reset in [Reset::None, Reset::Transport] {
        let (mut map, mut turn) = (map(1000, reset), 0);
        let [ours, theirs] = race([&mut || update(&mut map, &mut turn), &mut || {
            matmul(
                &mut sigma,
                lower,
                Accum::Add,
                &gain,
                full,
                gain.transpose(),
                full,
                -1.0,
                Par::Seq,
            );
        }]);
        let ratio = ours / theirs;
        println!(
            "update among 1,000, {reset:?} reset: {ours:.0} µs / faer's rank 2 {theirs:.0} µs = {ratio:.2}"
        );
    }
}

fn memory() {
    let peak = allocation_counter::measure(|| {
        let mut map = map(1000, Reset::None);
        update(&mut map, &mut 0);
        predict(&mut map);
    });
    let dense = 8 * (Robot::<f64>::DIM + 2 * 1000).pow(2);
    let ratio = peak.bytes_max as f64 / dense as f64;
    println!("memory at 1,000 landmarks, at its peak: {ratio:.2} times the square covariance");
}

fn batches() {
    let scan = |count: usize| {
        let mut filter = Eqf::new(Robot::at(SE2::identity()), Noise::std(0.5)).unwrap();
        let mut scan = filter.batch();
        for index in 0..count {
            let point = Vector2::new(10.0 * index as f64 / count as f64, 1.7);
            scan.add(move |x| x.pose.transform(&point.cast()).y, &2.0, Noise::std(0.02));
        }
        black_box(scan.update(UpdateOptions::new().iterate(3, 0.0)).unwrap());
    };
    let [few, many] = race([&mut || scan(100), &mut || scan(1000)]);
    let exponent = (many / few).log10();
    println!(
        "batch, 3 iterations: {few:.0} µs for 100 residuals, {many:.0} µs for 1,000: exponent {exponent:.2}"
    );
}

fn main() {
    predicts();
    updates();
    memory();
    batches();
}
