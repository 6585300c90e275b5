//! Times filters against each other.
//!
//! A ratio needs both sides to meet the same machine, so the filters take turns, many times over,
//! and each keeps its quickest turn.

use std::hint::black_box;
use std::time::{Duration, Instant};

use super::workload::{Data, Filter, STEPS};

/// Nanoseconds for a predict and an update together, a predict alone, an update alone, and ten
/// predicts with one update.
pub type Times = [f64; 4];

pub type Turn<'a> = Box<dyn Fn() -> Times + 'a>;

pub fn turn<'a, U, Y>(filter: impl Filter<U, Y> + 'a, data: &'a Data<U, Y>) -> Turn<'a> {
    Box::new(move || {
        [
            time(&filter, |filter, k| {
                predict(filter, &data.inputs[k]);
                update(filter, &data.along_track[k]);
            }),
            time(&filter, |filter, k| predict(filter, &data.inputs[k])),
            time(&filter, |filter, k| update(filter, &data.at_start[k])),
            10.0 * time(&filter, |filter, k| {
                predict(filter, &data.inputs[k]);
                if k % 10 == 9 {
                    update(filter, &data.along_track[k]);
                }
            }),
        ]
    })
}

#[inline(never)]
fn predict<U, Y>(filter: &mut impl Filter<U, Y>, input: &U) {
    filter.predict(black_box(input));
}

#[inline(never)]
fn update<U, Y>(filter: &mut impl Filter<U, Y>, measured: &Y) {
    filter.update(black_box(measured));
}

fn time<F: Clone>(start: &F, step: impl Fn(&mut F, usize)) -> f64 {
    let mut filter = start.clone();
    let began = Instant::now();
    (0..STEPS).for_each(|k| step(&mut filter, k));
    let elapsed = began.elapsed();
    black_box(filter);
    elapsed.as_secs_f64() * 1e9 / STEPS as f64
}

pub fn race<const N: usize>(turns: [Turn<'_>; N]) -> [Times; N] {
    let mut best = [[f64::INFINITY; 4]; N];
    let began = Instant::now();
    while began.elapsed() < Duration::from_secs(2) {
        for (best, turn) in best.iter_mut().zip(&turns) {
            let times = turn();
            *best = std::array::from_fn(|i| best[i].min(times[i]));
        }
    }
    best
}
