//! The time of a Jacobian on the filter's own dual numbers, over that on `num-dual`'s; and the time
//! that mending a short cut takes. `cargo bench --bench lanes` prints the tables of `docs/branches.md`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use eqf::InputOf;
use eqf::num_dual::{Derivative, Dual64, DualSVec64};
use eqf::prelude::*;

// Every field is flat, so that both kinds of number are seeded and read alike, and only `step` counts.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Inertial<T: Real> {
    attitude: Vector3<T>,
    velocity: Vector3<T>,
    position: Vector3<T>,
    biases: Vector6<T>,
}

impl<T: Real> Dynamics<T> for Inertial<T> {
    type Input = Vector6<T>;

    fn step(&self, imu: &Vector6<T>, dt: T) -> Self {
        let (imu, attitude) = (imu - self.biases, SO3::exp(&self.attitude));
        let accel = attitude * imu.fixed_rows::<3>(3).into_owned() - Vector3::z() * T::lit(9.81);
        Self {
            attitude: (attitude * SO3::exp(&(imu.xyz() * dt))).log(),
            velocity: self.velocity + accel * dt,
            position: self.position + self.velocity * dt + accel * (dt * dt * T::lit(0.5)),
            ..*self
        }
    }
}

/// A coordinated turn, with the textbook's guard.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Turn<T: Real> {
    position: Vector2<T>,
    heading: T,
    speed: T,
    rate: T,
}

impl<T: Real> Dynamics<T> for Turn<T> {
    type Input = T;

    fn step(&self, accel: &T, dt: T) -> Self {
        let (start, heading) = (self.heading, self.heading + self.rate * dt);
        let path = if self.rate.abs() < T::lit(1e-4) {
            Vector2::new(start.cos(), start.sin()) * dt
        } else {
            Vector2::new(heading.sin() - start.sin(), start.cos() - heading.cos()) / self.rate
        };
        let (position, speed) = (self.position + path * self.speed, self.speed + *accel * dt);
        Self { position, heading, speed, ..*self }
    }
}

const DT: f64 = 0.1;

/// One step on another scalar. `seed` is given each column and its value, and `read` each row.
#[inline(always)]
fn step_on<S: EquivariantSystem<Scalar = f64>, D: Real>(
    (state, input): (&S, &InputOf<S>),
    seed: impl Fn(usize, f64) -> D,
    mut read: impl FnMut(usize, D),
) {
    let (mut columns, mut rows) = (0.., 0..);
    let mut seed = |value| seed(columns.next().unwrap(), value);
    let state: S::SystemWith<D> = state.map_scalars(&mut seed).into();
    let next: S::With<D> = state.step(&input.map_scalars(&mut seed), D::lit(DT)).into();
    next.map_scalars(&mut |scalar| {
        read(rows.next().unwrap(), scalar);
        scalar
    });
}

/// The quickest turn of each, in ns. They take turns, so that all meet the same machine.
fn race<const N: usize>(mut runners: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (mut best, began) = ([f64::INFINITY; N], Instant::now());
    while began.elapsed() < Duration::from_secs(1) {
        for (best, run) in best.iter_mut().zip(&mut runners) {
            let start = Instant::now();
            (0..50).for_each(|_| run());
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / 50.0);
        }
    }
    best
}

fn jacobians<S: EquivariantSystem<Scalar = f64>, const COLUMNS: usize>(at: (&S, &InputOf<S>)) {
    let [mut ours, mut whole, mut by_column] = [(); 3].map(|()| vec![0.0; S::DIM * COLUMNS]);
    let [ours_time, whole_time, by_column_time] = race([
        &mut || _ = black_box(black_box(at.0).linearise(at.1, DT, &mut ours)),
        &mut || {
            let seed = |column, value| {
                let mut slopes = SVector::zeros();
                slopes[column] = 1.0;
                DualSVec64::<COLUMNS>::new(value, Derivative::some(slopes))
            };
            step_on(black_box(at), seed, |row, number| {
                let slopes = number.eps.0.unwrap_or(SVector::zeros());
                (0..COLUMNS).for_each(|column| whole[column * S::DIM + row] = slopes[column]);
            });
        },
        &mut || {
            for (column, slopes) in by_column.chunks_mut(S::DIM).enumerate() {
                let seed = |i, value| Dual64::new(value, f64::from(i == column));
                step_on(black_box(at), seed, |row, number| slopes[row] = number.eps);
            }
        },
    ]);
    for theirs in [whole, by_column] {
        assert!(ours.iter().zip(theirs).all(|(ours, theirs)| (ours - theirs).abs() < 1e-10));
    }
    println!(
        "{:>2} × {COLUMNS:<2} {ours_time:>8.0} {whole_time:>9.0} ({:.2}) {by_column_time:>9.0} ({:.2})",
        S::DIM,
        ours_time / whole_time,
        ours_time / by_column_time
    );
}

fn main() {
    let [attitude, velocity] = [Vector3::new(0.2, -0.3, 1.5), Vector3::new(3.0, 1.0, -0.2)];
    let inertial =
        Inertial { attitude, velocity, position: velocity, biases: Vector6::repeat(0.01) };
    let turn = Turn { position: Vector2::zeros(), heading: 0.7, speed: 100.0, rate: 0.3 };
    println!(
        "[A B], in ns, and our time over theirs\n   size     ours         DualSVec             Dual"
    );
    jacobians::<_, 21>((&inertial, &Vector6::new(0.1, 0.2, 0.3, 0.5, 0.0, 9.8)));
    jacobians::<_, 6>((&turn, &0.5));

    let predicts = |rate| {
        let mut filter = Eqf::new(Turn { rate, ..turn }, Noise::std(0.1)).unwrap();
        move || filter.predict(black_box(&0.0), Noise::std(0.1), DT).unwrap()
    };
    let [outside, inside] = race([&mut predicts(0.3), &mut predicts(0.0)]);
    let ratio = inside / outside;
    println!(
        "\nthe turn's predict: {outside:.0} ns, and {inside:.0} ns inside its guard ({ratio:.0} times)"
    );
}
