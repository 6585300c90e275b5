//! The exported code follows the pattern of zeros in `A`, `B`, `C` and `Γ`, whatever it is.

use eqf::export::{Exporter, Precision};
use eqf::nalgebra::{Matrix2, SMatrix};
use eqf::prelude::*;

use crate::common::Draws;
use crate::harness::{Exported, Script, flat};
use crate::replies::{reported, within};

/// Eleven coordinates, with a parent after its child, and fields that straddle the loops' rows.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Tangle<T: Real> {
    plain: Vector4<T>,
    #[eqf(body = attitude)]
    bias: Vector3<T>,
    attitude: SO3<T>,
    lone: T,
    #[eqf(constant)]
    seed: u64,
}

impl<T: Real> Tangle<T> {
    fn numbers(&self) -> Vec<T> {
        self.plain.iter().chain(&self.bias).chain([&self.lone]).copied().collect()
    }
}

/// A sum of about a quarter of the numbers, some of them with a weight of exactly one.
fn mixture<T: Real>(draws: &mut Draws, numbers: &[T]) -> T {
    let mut weight = || match draws.uniform() {
        ..0.1 => 1.0,
        ..0.25 => 0.5 * draws.normal(),
        _ => 0.0,
    };
    numbers.iter().fold(T::zero(), |sum, &number| sum + number * T::lit(weight()))
}

impl<T: Real> Dynamics<T> for Tangle<T> {
    type Input = Vector2<T>;

    fn step(&self, input: &Vector2<T>, dt: T) -> Self {
        let (mut draws, numbers) = (Draws::new(self.seed), self.numbers());
        let sources = [&numbers, input.as_slice()].concat();
        let share_that_stays = [1.0, 0.8, 0.5, 0.0][self.seed as usize % 4];
        let mut next = |old: &T| match draws.uniform() < share_that_stays {
            true => *old,
            false => mixture(&mut draws, &sources),
        };
        let next: Vec<_> = numbers.iter().map(&mut next).collect();
        let turned = self.attitude * SO3::exp(&(self.bias * dt));
        Self {
            plain: Vector4::from_column_slice(&next[..4]),
            bias: Vector3::from_column_slice(&next[4..7]),
            attitude: if self.seed % 3 == 1 { turned } else { self.attitude },
            lone: next[7],
            ..*self
        }
    }
}

fn sensor<T: Real>(x: &Tangle<T>) -> Vector2<T> {
    let mut draws = Draws::new(!x.seed);
    let sources = [&x.numbers(), (x.attitude * Vector3::x()).as_slice()].concat();
    match x.seed {
        0 => Vector2::zeros(),
        1 => Vector2::new(sources.iter().fold(T::zero(), |sum, &x| sum + x), sources[9]),
        2 => Vector2::new(T::one(), x.lone),
        14 | 15 => x.bias.yz(),
        16 | 17 => Vector2::new(x.lone, x.plain.x),
        _ => Vector2::from_fn(|_, _| mixture(&mut draws, &sources)),
    }
}

fn calls(script: &mut Script<'_>, seed: u64, precision: Precision, tolerance: f64) -> Exported {
    let (mut draws, name) = (Draws::new(seed), format!("tangle_{seed}"));
    let start = Tangle {
        plain: draws.vector(1.0),
        bias: draws.vector(1.0),
        attitude: SO3::exp(&draws.vector(1.0)),
        lone: 0.5,
        seed,
    };
    let root: SMatrix<f64, 11, 11> = draws.vector(0.1);
    let reset = [Reset::Transport, Reset::None, Reset::Transport, Reset::Exact, Reset::Transport];
    let mut filter = Eqf::new(start, Noise::covariance(root * root.transpose()))
        .unwrap()
        .with_reset(reset[seed as usize % 5]);
    if seed >= 14 {
        filter.set_random_walk(Noise::std(0.3)).unwrap();
    }
    let options =
        if seed.is_multiple_of(2) { UpdateOptions::new().huber(0.5) } else { UpdateOptions::new() };
    let exporter = Exporter::new(&name, &filter, &Vector2::zeros()).sensor("mixture", sensor);
    let exported = Exported::of(&exporter.options("mixture", options).precision(precision));
    script.set(&format!("{name}.init_exported"), &[]);

    let (input, sigma) = (Vector2::new(0.3, -0.2), Vector2::new(0.2, 0.1));
    let noise = Matrix2::new(0.09, -0.03, -0.03, 0.04);
    for (function, covariance, argument) in [
        ("predict", Matrix2::from_diagonal(&sigma.component_mul(&sigma)), sigma.as_slice()),
        ("predict_correlated", noise, noise.as_slice()),
    ] {
        filter.predict(&input, Noise::covariance(covariance), 0.1).unwrap();
        let check = within(tolerance, &filter, vec![]);
        script.call(&format!("{name}.{function}"), &[&flat(&input), argument, &[0.1]], check);

        let measured = draws.near(&sensor(filter.estimate()), 0.3);
        let report =
            reported(filter.update_with(sensor, &measured, Noise::covariance(noise), options));
        script.call(
            &format!("{name}.update_mixture_correlated"),
            &[&flat(&measured), noise.as_slice()],
            within(tolerance, &filter, report),
        );
    }
    exported
}

#[test]
fn any_pattern_gives_the_librarys_filter() {
    let mut script = Script::default();
    // Only double precision pads its rows. Single may lose a hundred roundings in four steps.
    let precision = |seed| match seed {
        ..10 => (Precision::Double, 1e-11),
        _ => (Precision::Single, 100.0 * f64::from(f32::EPSILON)),
    };
    let export = |seed| calls(&mut script, seed, precision(seed).0, precision(seed).1);
    let filters: Vec<_> = (0..19).map(export).collect();
    script.run("sparsity", &filters);
}
