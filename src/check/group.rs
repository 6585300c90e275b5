//! The laws of a Lie group.

use super::difference::{self, Side};
use super::draws::{Draws, Sampling, sampling_methods};
use super::law::{Kind, Outcome, Points, Rule, SHAKE, Text};
use super::report::{Law, Report};
use super::shape::{Shape, largest};
use crate::error::{Error, Quantity};
use crate::filter::validate;
use crate::group::LieGroup;
use crate::manifold::{Dense, Jacobian, Tangent, product, scalars};
use crate::scalar::{Dual, Lanes};

/// Checks a group of your own: its laws, `exp` and `log`, the adjoints and the Jacobians.
///
/// The example gives the type, and the scale of the random elements. The identity will do.
///
/// ```
/// use eqf::prelude::*;
///
/// eqf::check::group(SE2::identity()).assert();
/// ```
pub fn group<G: LieGroup<Scalar = f64>>(example: G) -> GroupCheck<G> {
    GroupCheck { example, sampling: Sampling::default() }
}

/// The checks of a group, before they are run. See [`group`].
#[derive(Clone, Debug)]
#[must_use = "nothing is checked until `assert` or `run` is called"]
pub struct GroupCheck<G> {
    example: G,
    sampling: Sampling,
}

impl<G: LieGroup<Scalar = f64>> GroupCheck<G> {
    sampling_methods!();

    /// Runs the checks. A law that fails is in the report, and is not an error.
    ///
    /// # Errors
    /// If the example is not finite, or there is no point of the number to replay.
    pub fn run(&self) -> Result<Report, Error> {
        self.sampling.require_few()?;
        validate::finite(&self.example, Quantity::State)?;
        let shape = Shape::of(&self.example);
        let points = points(&self.example, &shape, &self.sampling);
        self.sampling.require_a_point(points.list.len())?;
        let mut laws = algebraic_laws(&shape, &points);
        laws.extend(differential_laws(&shape, &points));
        Ok(Report::new(laws))
    }
}

/// Three elements, and a tangent that is short enough for `log` to undo `exp`.
pub(super) struct Elements<G: LieGroup> {
    x: G,
    y: G,
    z: G,
    v: Tangent<G>,
}

pub(super) fn points<'a, G: LieGroup<Scalar = f64>>(
    example: &G,
    shape: &'a Shape,
    sampling: &Sampling,
) -> Points<'a, Elements<G>> {
    let mut places = Vec::new();
    let mut add = |kind: Kind, label: String, x: Option<G>, length: f64| {
        let mut draws = Draws::new(sampling.seed, places.len() as u64);
        let [random, y, z] = [(); 3].map(|()| draws.near(example, &shape.spread, 1.0));
        let v = draws.vector(|i| length * shape.unit(i));
        places.push((kind, label, Elements { x: x.unwrap_or(random), y, z, v }));
    };
    add(Kind::Example, "the example".to_owned(), Some(*example), 0.5);
    add(Kind::Hard, "the identity".to_owned(), Some(G::identity()), 0.0);
    for length in [1e-12, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1] {
        let near = Draws::new(sampling.seed, 0).near(&G::identity(), &shape.spread, length);
        add(Kind::Hard, format!("{length:e} from the identity"), Some(near), length);
    }
    for block in shape.blocks.iter().filter(|block| block.curved) {
        for values in block.special_values(&scalars(example)) {
            let label = format!("`{}` stored as {values:?}", block.name);
            add(Kind::Hard, label, Some(block.set(example, &values)), 0.5);
        }
    }
    (0..sampling.samples).for_each(|_| add(Kind::Random, "a random point".to_owned(), None, 0.5));

    let shake = |at: &Elements<G>, draws: &mut Draws| {
        let [x, y, z] =
            [at.x, at.y, at.z].map(|element| draws.near(&element, &shape.spread, SHAKE));
        Elements { x, y, z, v: at.v + draws.vector(|i| SHAKE * shape.unit(i)) }
    };
    let describe = |Elements { x, y, z, v }: &Elements<G>| {
        format!("X = {x:?}\nY = {y:?}\nZ = {z:?}\nv = {:?}", v.as_slice())
    };
    Points::new(sampling, places, shake, describe)
}

/// The laws that take no derivatives.
pub(super) fn algebraic_laws<G: LieGroup<Scalar = f64>>(
    shape: &Shape,
    points: &Points<'_, Elements<G>>,
) -> Vec<Law> {
    let context =
        |at: &Elements<G>| largest([at.x, at.y, at.z].iter().flat_map(|x| shape.sizes(x)));
    // Not by `local`, which is itself on trial. The second term cancels a wrong `inverse`.
    let same = |at: &Elements<G>, left: G, right: G| {
        let gap = (right.inverse() * left).log() - (right.inverse() * right).log();
        Outcome::vanishes(("", shape), context(at), &shape.sizes(&right), gap.as_slice())
    };
    let equal = |at: &Elements<G>, left: Tangent<G>, right: Tangent<G>| {
        Outcome::vanishes(("", shape), context(at), &shape.sizes(&at.x), (left - right).as_slice())
    };
    let one = G::identity();
    let laws: [Rule<'_, Elements<G>>; 6] = [
        (Text::new("identity", "1 X = X 1 = X", "check `identity` and `*`"), &|at| {
            same(at, one * at.x, at.x).and(|| same(at, at.x * one, at.x))
        }),
        (Text::new("inverse", "X X⁻¹ = X⁻¹ X = 1", "check `inverse`"), &|at| {
            same(at, at.x * at.x.inverse(), one).and(|| same(at, at.x.inverse() * at.x, one))
        }),
        (Text::new("associativity", "(X Y) Z = X (Y Z)", "check `*`"), &|at| {
            same(at, (at.x * at.y) * at.z, at.x * (at.y * at.z))
        }),
        (
            Text::new(
                "exp and log",
                "exp(log X) = X, log(exp v) = v, and exp(v) = exp(v/4) exp(3v/4)",
                "in a semidirect product, `exp` of the vector part depends on the other part",
            ),
            &|at| {
                same(at, G::exp(&at.x.log()), at.x)
                    .and(|| equal(at, G::exp(&at.v).log(), at.v))
                    .and(|| {
                        same(at, G::exp(&(at.v * 0.25)) * G::exp(&(at.v * 0.75)), G::exp(&at.v))
                    })
            },
        ),
        (
            Text::new(
                "retract and local",
                "X ⊞ v = X exp(v), and local undoes it",
                "a group perturbs on the right",
            ),
            &|at| {
                let moved = at.x * G::exp(&at.v);
                same(at, at.x.retract(&at.v), moved).and(|| equal(at, at.x.local(&moved), at.v))
            },
        ),
        (Text::new("adjoint", "X exp(v) X⁻¹ = exp(Ad v)", "check `adjoint`"), &|at| {
            let carried = product(G::DIM, at.x.adjoint().as_slice(), at.v.as_slice());
            same(at, G::exp(&carried), at.x * G::exp(&at.v) * at.x.inverse())
        }),
    ];
    laws.into_iter().map(|(text, law)| points.try_law(text, law)).collect()
}

fn differential_laws<G: LieGroup<Scalar = f64>>(
    shape: &Shape,
    points: &Points<'_, Elements<G>>,
) -> Vec<Law> {
    let against = |matrix: Jacobian<G, G>, size: &G, f: &dyn Fn(&Tangent<G>) -> G| {
        let sides = (&Side::new("", shape, size), &Side::new("v", shape, size));
        difference::compare::<G, G>(matrix.as_slice(), sides, &f(&Dense::zeros()), f)
    };
    let undoes = |inverse: Jacobian<G, G>, matrix: Jacobian<G, G>, at: &Elements<G>| {
        let probe = at.y.local(&at.z);
        let there: Tangent<G> = product(G::DIM, matrix.as_slice(), probe.as_slice());
        let back: Tangent<G> = product(G::DIM, inverse.as_slice(), there.as_slice());
        Outcome::vanishes(("", shape), 1.0, &shape.sizes(&at.y), (back - probe).as_slice())
    };
    let laws: [Rule<'_, Elements<G>>; 4] = [
        (Text::derivative("exp and log, derivative", "d log(exp v) / dv = I"), &|at| {
            let round_trip = |delta: &Tangent<G>| G::exp(&(G::exp(&(at.v + *delta)).log() - at.v));
            against(round_trip_derivative::<G>(&at.v), &G::exp(&at.v), &round_trip)
        }),
        (
            Text::derivative("Jacobians", "exp(v + δ) ≈ exp(v) exp(Jᵣ δ) ≈ exp(Jₗ δ) exp(v)"),
            &|at| {
                let (element, moved) =
                    (G::exp(&at.v), |delta: &Tangent<G>| G::exp(&(at.v + *delta)));
                let on_the_left = |delta: &Tangent<G>| moved(delta) * element.inverse();
                against(G::right_jacobian(&at.v), &element, &moved)
                    .and(|| against(G::left_jacobian(&at.v), &element, &on_the_left))
            },
        ),
        (Text::new("inverse Jacobians", "J⁻¹ J = I", "check the `_jacobian_inverse`s"), &|at| {
            undoes(G::right_jacobian_inverse(&at.v), G::right_jacobian(&at.v), at)
                .and(|| undoes(G::left_jacobian_inverse(&at.v), G::left_jacobian(&at.v), at))
        }),
        (Text::new("ad", "ad(v) u = −d Ad(exp tu) v / dt", "check `ad`"), &|at| {
            let turned = |delta: &Tangent<G>| {
                let adjoint = G::exp(delta).adjoint();
                G::exp(&(at.v - product(G::DIM, adjoint.as_slice(), at.v.as_slice())))
            };
            against(G::ad(&at.v), &G::exp(&at.v), &turned)
        }),
    ];
    laws.into_iter().map(|(text, law)| points.try_law(text, law)).collect()
}

/// The derivative of `log(exp v)`, as dual numbers find it.
fn round_trip_derivative<G: LieGroup<Scalar = f64>>(v: &Tangent<G>) -> Jacobian<G, G> {
    let mut matrix: Jacobian<G, G> = Dense::zeros();
    for column in 0..G::DIM {
        let seeded = Dense::from_fn(|i, _| Dual::new(v[i], Lanes::seed(i, column as isize)));
        let log = G::GroupWith::<Dual<f64, 1>>::exp(&seeded).log();
        (0..G::DIM).for_each(|row| matrix[(row, column)] = log[row].slopes.0[0]);
    }
    matrix
}
