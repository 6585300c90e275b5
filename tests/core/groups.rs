//! One suite for every group, against the matrix exponential, and the hard inputs.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq, assert_relative_ne, assert_ulps_eq};
use eqf::nalgebra::DMatrix;
use eqf::prelude::*;
use eqf::{Dense, Differential, Error, GroupMatrix, Jacobian, Rn, SOT2, Tangent};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use crate::common::{Draws, assert_near, assert_same_point, largest};

fn dynamic<T: Real + Into<f64>>(matrix: impl Dense<T>, rows: usize) -> DMatrix<f64> {
    let entries = matrix.as_slice().iter().map(|&entry| entry.into());
    DMatrix::from_iterator(rows, matrix.as_slice().len() / rows, entries)
}

fn square<T: Real + Into<f64>>(matrix: impl Dense<T>) -> DMatrix<f64> {
    dynamic(matrix, matrix.as_slice().len().isqrt())
}

/// The matrix exponential, by its series.
fn expm(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let identity = DMatrix::identity(matrix.nrows(), matrix.nrows());
    let short = (1..25)
        .rev()
        .fold(identity.clone(), |sum, k| &identity + matrix * sum / (8.0 * f64::from(k)));
    (0..3).fold(short, |power, _| &power * &power)
}

/// `e^(−U) d/dt e^(U + t V)`, from the exponential of `[U V; 0 U]`.
fn body_velocity(u: &DMatrix<f64>, v: &DMatrix<f64>) -> DMatrix<f64> {
    let n = u.nrows();
    let mut block = DMatrix::zeros(2 * n, 2 * n);
    block.view_mut((0, 0), (n, n)).copy_from(u);
    block.view_mut((n, n), (n, n)).copy_from(u);
    block.view_mut((0, n), (n, n)).copy_from(v);
    expm(&-u) * expm(&block).view((0, n), (n, n))
}

#[track_caller]
fn assert_matrix(
    got: DMatrix<f64>,
    expected: DMatrix<f64>,
    tolerance: f64,
    what: &str,
    at: &impl std::fmt::Debug,
) {
    let gap = largest(&(got - &expected)) / largest(&expected).max(1.0);
    assert!(gap < tolerance, "{what} is off by {gap:e} at {at:?}");
}

fn hat<G: MatrixGroup<Scalar: Into<f64>>>(tangent: &Tangent<G>) -> DMatrix<f64> {
    square(G::hat(tangent))
}

fn column<G: LieGroup>(matrix: &Jacobian<G, G>, index: usize) -> Tangent<G> {
    Dense::from_fn(|row, _| matrix[(row, index)])
}

/// Every operation at one tangent, against matrices.
fn agrees_with_matrices<G: MatrixGroup<Scalar: Into<f64>>>(
    u: &Tangent<G>,
    other: &G,
    tolerance: f64,
) {
    let (x, generator) = (G::exp(u), hat::<G>(u));
    let (matrix, inverse) = (expm(&generator), expm(&-&generator));
    let check = |got, expected, what| assert_matrix(got, expected, tolerance, what, u);
    check(square(x.matrix()), matrix.clone(), "exp");
    check(dynamic(x.log(), 1), dynamic(*u, 1), "log");
    check(dynamic(G::vee(&G::hat(u)), 1), dynamic(*u, 1), "vee");
    check(square(x.inverse().matrix()), inverse.clone(), "inverse");
    check(square((x * *other).matrix()), &matrix * square(other.matrix()), "compose");
    check(square(G::from_matrix(&x.matrix()).unwrap().matrix()), matrix.clone(), "from_matrix");
    let third = other.interpolate(&(*other * x), Real::lit(1.0 / 3.0));
    check(
        square(third.matrix()),
        square(other.matrix()) * expm(&(&generator / 3.0)),
        "interpolate",
    );

    let (adjoint, ad, right, left) =
        (x.adjoint(), G::ad(u), G::right_jacobian(u), G::left_jacobian(u));
    for axis in 0..G::DIM {
        let v = hat::<G>(&Dense::unit(axis));
        let velocity = body_velocity(&generator, &v);
        check(hat::<G>(&column::<G>(&adjoint, axis)), &matrix * &v * &inverse, "Ad");
        check(hat::<G>(&column::<G>(&ad, axis)), &generator * &v - &v * &generator, "ad");
        check(
            hat::<G>(&column::<G>(&left, axis)),
            &matrix * &velocity * &inverse,
            "the left Jacobian",
        );
        check(hat::<G>(&column::<G>(&right, axis)), velocity, "the right Jacobian");
    }
    let identity = DMatrix::identity(G::DIM, G::DIM);
    check(
        square(G::right_jacobian_inverse(u)) * square(right),
        identity.clone(),
        "the right inverse",
    );
    check(square(G::left_jacobian_inverse(u)) * square(left), identity, "the left inverse");
}

/// A vector as a state, to differentiate `exp` and `log` as the filter does.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Coordinates<T: Real, const N: usize> {
    pub v: SVector<T, N>,
}

impl<T: Real, const N: usize> Dynamics<T> for Coordinates<T, N> {
    type Input = NoInput<T>;

    fn step(&self, _: &NoInput<T>, _: T) -> Self {
        *self
    }
}

/// The tangents that break libraries. `spin` coordinates are a rotation, and `scale` is the index
/// of a log-scale.
fn hard_tangents<G: LieGroup>(spin: usize, scale: Option<usize>) -> Vec<Tangent<G>> {
    let mut draws = Draws::new(5);
    let seams =
        [0.0316, 0.0317, 0.063, 0.064, 0.199, 0.2, 0.353, 0.354, 0.499, 0.501, 0.999, 1.001];
    let sizes: Vec<f64> = (0..=12).map(|k| 10f64.powi(-k)).chain(seams).chain([0.0]).collect();
    let digits = if size_of::<G::Scalar>() == 4 { 5 } else { 14 };
    let mut parts: Vec<(f64, f64)> =
        sizes.iter().flat_map(|&s| [(s, 0.0), (0.0, s), (s, -s), (s, 1.0), (1.0, s)]).collect();
    parts.extend((1..digits).map(|k| (PI - 10f64.powi(-k), 0.3)));
    let mut tangents = vec![Dense::zeros()];
    for (angle, growth) in parts {
        let axis = if spin == 1 {
            Vector3::x()
        } else {
            draws.vector::<f64, Vector3<f64>>(1.0).normalize()
        };
        tangents.push(Dense::from_fn(|i, _| {
            Real::lit(if i < spin {
                axis[i] * angle
            } else if Some(i) == scale {
                growth
            } else {
                draws.normal()
            })
        }));
    }
    tangents
}

pub fn seeded(cases: u32) -> TestRunner {
    let config = ProptestConfig { cases, failure_persistence: None, ..Default::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

/// Tangents whose rotation is under a half turn.
pub fn tangents<M: Manifold<Scalar = f64>>() -> impl Strategy<Value = Tangent<M>> {
    prop::collection::vec(-1.5..1.5, M::DIM).prop_map(|entries| Dense::from_fn(|i, _| entries[i]))
}

pub fn obeys_the_group_laws<G: LieGroup<Scalar = f64>>() {
    let laws = |(u, v, w): (Tangent<G>, Tangent<G>, Tangent<G>)| {
        let (a, b, c) = (G::exp(&u), G::exp(&v), G::exp(&w));
        assert_same_point(&((a * b) * c), &(a * (b * c)), 1e-11);
        assert_same_point(&(a * G::identity()), &(G::identity() * a), 1e-13);
        assert_same_point(&(a * a.inverse()), &G::identity(), 1e-13);
        assert_same_point(&(G::exp(&(u * 0.3)) * G::exp(&(u * 0.7))), &a, 1e-12);
        assert_near(a.log(), u, 1e-12);
        let adjoint = a.adjoint();
        let turned = Dense::from_fn(|i, _| (0..G::DIM).map(|j| adjoint[(i, j)] * v[j]).sum());
        assert_same_point(&(a * b * a.inverse()), &G::exp(&turned), 1e-10);
        Ok(())
    };
    seeded(64).run(&(tangents::<G>(), tangents::<G>(), tangents::<G>()), laws).unwrap();
}

fn refuses_what_is_not_in_it<G: MatrixGroup<Scalar = f64>>() {
    let matrix = G::exp(&Draws::new(2).vector(1.0)).matrix();
    let mut spoilt: GroupMatrix<G> = matrix;
    for index in 0..matrix.as_slice().len() {
        spoilt[index] = f64::NAN;
        assert!(matches!(G::from_matrix(&spoilt), Err(Error::NotInGroup { .. })), "NaN at {index}");
        spoilt[index] = matrix[index];
    }
    let reflected =
        Dense::from_fn(|row, column| matrix[(row, column)] * if row == 0 { -1.0 } else { 1.0 });
    assert!(G::from_matrix(&reflected).is_err());
    assert!(G::from_matrix(&Dense::zeros()).is_err());

    let printed =
        Dense::from_fn(|row, column| format!("{:.6}", matrix[(row, column)]).parse().unwrap());
    assert_near(G::from_matrix(&printed).unwrap().matrix(), matrix, 2e-6);
}

pub type R2<T> = Rn<T, 2>;

macro_rules! suite {
    ($($name:ident: $G:ident, $spin:literal, $scale:expr;)*) => {$(
        mod $name {
            use super::*;

            const N: usize = $G::<f64>::DIM;

            fn at_hard_points<T: Real + Into<f64>>(tolerance: f64) {
                let other = $G::<T>::exp(&Draws::new(1).vector(0.5));
                for u in hard_tangents::<$G<T>>($spin, $scale) {
                    agrees_with_matrices(&u, &other, tolerance);

                    let filter = Eqf::new(Coordinates::<T, N> { v: u }, Noise::zero()).unwrap();
                    let exp = |x: &Differential<Coordinates<T, N>>| $G::exp(&x.v);
                    let direct = filter.output_matrix::<_, $G<T>>(exp).unwrap();
                    assert_matrix(square(direct), square($G::right_jacobian(&u)), tolerance, "d exp", &u);
                    let round_trip = filter.output_matrix::<_, SVector<T, N>>(|x| exp(x).log()).unwrap();
                    assert_matrix(square(round_trip), DMatrix::identity(N, N), tolerance, "d log(exp)", &u);
                }
            }

            #[test]
            fn agrees_with_the_matrix_exponential() {
                at_hard_points::<f64>(1e-12);
                at_hard_points::<f32>(5e-5);
            }

            #[test]
            fn obeys_the_laws() {
                obeys_the_group_laws::<$G<f64>>();
            }

            #[test]
            fn checks_matrices() {
                refuses_what_is_not_in_it::<$G<f64>>();
            }

            #[test]
            fn keeps_the_digits_of_a_tiny_tangent() {
                let mut tiny = SVector::<f64, N>::from_fn(|i, _| [3e-19, -2e-16, 7e-18][i % 3]);
                // A scale is stored as a factor, and 1 + 3e-19 is 1.
                $scale.into_iter().for_each(|i: usize| tiny[i] = 0.0);
                assert_relative_eq!($G::exp(&tiny).log(), tiny, epsilon = 0.0, max_relative = 1e-15);
            }

            #[test]
            fn compares_approximately() {
                let x = $G::<f64>::exp(&Draws::new(3).vector(0.5));
                assert_ulps_eq!(x, x * $G::identity());
                assert_abs_diff_eq!(x, x.retract(&SVector::repeat(1e-9)), epsilon = 1e-7);
                assert_relative_ne!(x, x.retract(&SVector::repeat(1e-9)));
            }
        }
    )*};
}

suite! {
    rn: R2, 0, None;
    scale: Scale, 0, Some(0);
    so2: SO2, 1, None;
    so3: SO3, 3, None;
    se2: SE2, 1, None;
    se3: SE3, 3, None;
    se23: SE23, 3, None;
    sot2: SOT2, 1, Some(1);
    sot3: SOT3, 3, Some(3);
    sim3: Sim3, 3, Some(3);
    gal3: Gal3, 3, None;
}
