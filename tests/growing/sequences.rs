//! Random sequences of every operation, against a Kalman filter on one plain matrix.

use eqf::nalgebra::{DMatrix, DVector};
use eqf::prelude::*;
use rand::Rng;

use crate::common::Draws;
use crate::models::{assert_same_matrix, picture};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Cart<T: Real> {
    x: Vector2<T>,
}

#[derive(Clone, Copy, Debug, Item)]
#[eqf(core = Cart, step = drift)]
struct Mark<T: Real> {
    x: Vector2<T>,
}

/// Any fixed matrices will do, if they are not symmetric.
fn mix<T: Real>(seed: u32) -> Matrix2<T> {
    Matrix2::from_fn(|i, j| T::lit(0.6 * f64::from(seed * 7 + 3 * i as u32 + 5 * j as u32).sin()))
}

impl<T: Real> Dynamics<T> for Cart<T> {
    type Input = Vector2<T>;

    fn step(&self, u: &Vector2<T>, _: T) -> Self {
        Self { x: mix(0) * self.x + u }
    }
}

fn drift<T: Real>(mark: &Mark<T>, before: &Cart<T>, after: &Cart<T>, _: T) -> Mark<T> {
    Mark { x: mix(1) * mark.x + mix(2) * before.x + after.x }
}

/// The blocks are the cart's, and then those of the keys in the order in which they came.
struct Plain {
    keys: Vec<u32>,
    mean: DVector<f64>,
    sigma: DMatrix<f64>,
}

impl Plain {
    fn block(&self, key: u32) -> Option<usize> {
        self.keys.iter().position(|&known| known == key).map(|place| place + 1)
    }

    /// Two rows with these matrices under these blocks.
    fn rows(&self, blocks: &[(usize, Matrix2<f64>)]) -> DMatrix<f64> {
        let mut rows = DMatrix::zeros(2, self.mean.len());
        blocks.iter().for_each(|(block, matrix)| rows.columns_mut(2 * block, 2).copy_from(matrix));
        rows
    }

    /// `x ← A x + B (u + noise)`, from two rows of `A` and a multiple of the identity for each block.
    fn map(&mut self, rows: Vec<(DMatrix<f64>, f64)>, u: Vector2<f64>, variance: f64) {
        let a = DMatrix::from_fn(2 * rows.len(), self.mean.len(), |i, j| rows[i / 2].0[(i % 2, j)]);
        let b = DMatrix::from_fn(a.nrows(), 2, |i, j| if i % 2 == j { rows[i / 2].1 } else { 0.0 });
        self.mean = &a * &self.mean + &b * u;
        self.sigma = &a * &self.sigma * a.transpose() + &b * b.transpose() * variance;
    }

    fn keep(&self, blocks: impl Iterator<Item = usize>) -> Vec<(DMatrix<f64>, f64)> {
        blocks.map(|block| (self.rows(&[(block, Matrix2::identity())]), 0.0)).collect()
    }

    fn update(&mut self, blocks: &[(usize, Matrix2<f64>)], y: Vector2<f64>) {
        let c = self.rows(blocks);
        let s = &c * &self.sigma * c.transpose() + DMatrix::identity(2, 2) * 0.25;
        let k = &self.sigma * c.transpose() * s.try_inverse().unwrap();
        self.mean += &k * (DVector::from_column_slice(y.as_slice()) - &c * &self.mean);
        self.sigma -= &k * &c * &self.sigma;
    }
}

#[test]
fn any_sequence_of_operations_is_a_kalman_filter() {
    let (mut most, mut refused) = (0, 0);
    for seed in 0..40 {
        let mut draws = Draws::new(seed);
        let mut filter =
            GrowingEqf::<u32, Mark<f64>>::new(Cart { x: Vector2::zeros() }, Noise::std(1.0))
                .unwrap();
        let mut plain =
            Plain { keys: Vec::new(), mean: DVector::zeros(2), sigma: DMatrix::identity(2, 2) };
        for _ in 0..80 {
            let [a, b] = [(); 2].map(|()| draws.0.random_range(0..7));
            let (y, noise, before) = (draws.vector(1.0), Noise::std(0.5), picture(&filter));
            let (all, blocks) =
                (0..=plain.keys.len(), plain.block(a).zip(plain.block(b)).filter(|_| a != b));
            let (result, expected) = match draws.0.random_range(0..7) {
                0 => {
                    let marks =
                        all.skip(1).map(|i| plain.rows(&[(0, mix(2) + mix(0)), (i, mix(1))]));
                    let rows = [plain.rows(&[(0, mix(0))])].into_iter().chain(marks);
                    plain.map(rows.map(|rows| (rows, 1.0)).collect(), y, 0.25);
                    (filter.predict(&y, noise, 1.0), true)
                }
                choice @ 1..=3 => {
                    let (is_new, cloned) = (plain.block(a).is_none(), choice == 3);
                    if is_new {
                        let own = (plain.rows(&[(0, mix(3))]), if cloned { 0.0 } else { 1.0 });
                        plain.map([plain.keep(all), vec![own]].concat(), y, 0.25);
                        plain.keys.push(a);
                    }
                    match cloned {
                        true => {
                            (filter.insert_clone(a, |cart| Mark { x: mix(3) * cart.x }), is_new)
                        }
                        false => (
                            filter.insert(a, |cart, y| Mark { x: mix(3) * cart.x + y }, &y, noise),
                            is_new,
                        ),
                    }
                }
                4 => {
                    let gone = plain.block(a);
                    plain.map(plain.keep(all.filter(|&block| Some(block) != gone)), y, 0.0);
                    plain.keys.retain(|&key| key != a);
                    (filter.remove(&a).map(drop), gone.is_some())
                }
                5 => {
                    blocks.iter().for_each(|&(i, j)| {
                        plain.update(&[(0, mix(4)), (i, mix(5)), (j, mix(6))], y)
                    });
                    let result = filter.update(
                        [a, b],
                        |cart, [a, b]| mix(4) * cart.x + mix(5) * a.x + mix(6) * b.x,
                        &y,
                        noise,
                    );
                    (result.map(drop), blocks.is_some())
                }
                _ => {
                    let known = plain.block(a).and(plain.block(b)).is_some();
                    let mut batch = filter.batch();
                    for (key, seed) in [(a, 7), (b, 8), (a, 9)] {
                        batch.add(
                            [key],
                            move |cart, [mark]| mix(seed) * mark.x - cart.x,
                            &y,
                            noise,
                        );
                        if known {
                            plain.update(
                                &[
                                    (0, -Matrix2::identity()),
                                    (plain.block(key).unwrap(), mix(seed)),
                                ],
                                y,
                            );
                        }
                    }
                    (batch.update(UpdateOptions::new()).map(drop), known)
                }
            };
            assert_eq!(result.is_ok(), expected, "{result:?}");
            if !expected {
                assert_eq!(picture(&filter), before);
            }
            (most, refused) = (most.max(plain.keys.len()), refused + usize::from(!expected));

            let blocks =
                [0].into_iter().chain(filter.items().map(|(&key, _)| plain.block(key).unwrap()));
            let order: Vec<_> = blocks.flat_map(|block| [2 * block, 2 * block + 1]).collect();
            let mean = [filter.core().x].into_iter().chain(filter.items().map(|(_, mark)| mark.x));
            let mean = DVector::from_iterator(plain.mean.len(), mean.flat_map(|x| [x.x, x.y]));
            assert!((mean - plain.mean.select_rows(&order)).amax() < 1e-9);
            assert_same_matrix(
                &filter.covariance(),
                &plain.sigma.select_rows(&order).select_columns(&order),
                1e-9,
            );
        }
    }
    assert!(most == 7 && refused > 100);
}
