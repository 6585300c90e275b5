//! Bad input is refused by name, and leaves the filter as it was.

use eqf::nalgebra::DMatrix;
use eqf::prelude::*;
use eqf::{Dense, Error, InputOf, NoiseFault, Quantity};
use proptest::prelude::*;

use crate::common::models::*;
use crate::groups::seeded;
use crate::hard_inputs::level;

type Tracker = Eqf<PolarTarget<f64>>;

const START: PolarTarget<f64> =
    PolarTarget { position: Vector3::new(0.0, 0.0, 2.0), velocity: Vector3::new(0.0, 0.0, -1.0) };

#[track_caller]
fn refuses<R: std::fmt::Debug>(
    message: &str,
    call: impl Fn(&mut Tracker) -> Result<R, Error>,
) -> Error {
    let errors = [false, true].map(|fixed| {
        let mut filter = Eqf::new(START, Noise::std(1.0)).unwrap();
        if fixed {
            filter.fix_origin(PolarTarget { position: Vector3::x(), ..START }).unwrap();
        }
        let before = format!("{filter:?}");
        let error = call(&mut filter).unwrap_err();
        assert!(error.to_string().contains(message), "`{error}` lacks `{message}`");
        assert_eq!(format!("{filter:?}"), before);
        error
    });
    errors[0].clone()
}

#[test]
fn time_runs_forwards() {
    for dt in [-0.1, f64::NAN, f64::INFINITY] {
        let error = refuses(&format!("the time step is {dt}"), |f| {
            f.predict(&Vector3::x(), Noise::zero(), dt)
        });
        assert!(matches!(error, Error::OutOfRange { .. }));
    }
}

#[test]
fn a_number_that_is_not_finite_is_named() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let vector = Vector3::new(1.0, bad, 1.0);
        let state = PolarTarget { velocity: vector, ..START };
        refuses(&format!("the state is not finite: `velocity.y` is {bad}"), |_| {
            Eqf::new(state, Noise::zero())
        });
        refuses("the state is not finite: `velocity.y`", |f| f.set_estimate(state));
        refuses("the state is not finite: `velocity.y`", |f| f.fix_origin(state));
        refuses("the input is not finite: `y`", |f| f.predict(&vector, Noise::zero(), 0.1));
        refuses("the input noise is not finite: `y`", |f| {
            f.predict(&Vector3::x(), Noise::axes(vector), 0.1)
        });
        refuses("the measurement is not finite: `y`", |f| {
            f.update(|x| x.position, &vector, Noise::std(1.0))
        });
        refuses("the measurement noise is not finite: its value", |f| {
            f.update(|x| x.position.z, &1.0, Noise::std(bad))
        });
        refuses("the prior is not finite: `velocity.x`", |_| {
            Eqf::new(START, Noise::zero().field("velocity", bad))
        });
        refuses("the random walk is not finite", |f| f.set_random_walk(Noise::std(bad)));
        refuses("the process noise is not finite", |f| f.set_process_noise(Noise::std(bad)));
    }
    let nowhere = Direction::new(Vector3::zeros());
    refuses("the measurement is not finite", |f| {
        f.update(|x| Direction::new(x.position), &nowhere, Noise::std(1.0))
    });
    refuses("the sensor's output is not finite", |f| {
        f.update(|x| (x.velocity.z).ln(), &1.0, Noise::std(1.0))
    });
    refuses("the result of `step` is not finite: `position.x`", |f| {
        f.predict(&(Vector3::x() * 1e300), Noise::zero(), 1e10)
    });
    refuses("the covariance is not finite", |f| {
        f.predict(&Vector3::zeros(), Noise::std(1e150), 1e10)
    });
}

#[test]
fn bad_noise_is_named() {
    let fix = |noise| {
        move |f: &mut Tracker| {
            f.update(|x| x.position.xy(), &Vector2::zeros(), Noise::covariance(noise))
        }
    };
    let fault = |error| match error {
        Error::InvalidNoise { quantity: Quantity::MeasurementNoise, fault, .. } => fault,
        other => panic!("{other}"),
    };
    let negative = refuses("is negative: `y` has -0.04", fix(Matrix2::new(1.0, 0.0, 0.0, -0.04)));
    assert!(matches!(fault(negative), NoiseFault::Negative { .. }));
    let asymmetric = refuses("is not symmetric", fix(Matrix2::new(1.0, 0.1, 0.2, 1.0)));
    assert!(matches!(fault(asymmetric), NoiseFault::Asymmetric { .. }));
    for indefinite in [
        Matrix2::new(1.0, 1.01, 1.01, 1.0),
        Matrix2::new(1e6, 0.1, 0.1, 1e-9),
        Matrix2::new(0.0, 1e-9, 1e-9, 1.0),
    ] {
        assert!(matches!(
            fault(refuses("not positive semidefinite", fix(indefinite))),
            NoiseFault::Indefinite { .. }
        ));
    }
    refuses("the input noise is negative: `x` has -1", |f| {
        f.predict(&Vector3::x(), Noise::std(-1.0), 0.1)
    });
    refuses("use `Noise::sampled`", |f| {
        f.update(|x| x.position.z, &1.0, Noise::std(1.0).into_density())
    });
    refuses("the sample period is 0", |f| {
        f.update(|x| x.position.z, &1.0, Noise::std(1.0).into_density().sampled(0.0))
    });
    refuses("`speed` names no field; the fields are: position, velocity", |f| {
        f.set_random_walk(Noise::zero().field("speed", 1.0).field("position", 1.0))
    });
    refuses("`velocity` has 3 coordinates, but 2", |f| {
        f.set_random_walk(Noise::zero().field_axes("velocity", &[1.0, 2.0]))
    });

    let mut filter = Eqf::new(START, Noise::std(1.0)).unwrap();
    assert!(
        fix(Matrix2::new(4.0, 2.0, 2.0 + 1e-15, 1.0))(&mut filter).is_ok(),
        "singular, and symmetric to rounding"
    );
}

#[test]
fn a_polar_field_at_zero_is_named() {
    let at_zero = PolarTarget { position: Vector3::zeros(), ..START };
    refuses("the state is outside the chart: `position`", |_| Eqf::new(at_zero, Noise::std(1.0)));
    let mut filter = Eqf::new(START, Noise::std(1.0)).unwrap();
    let error = filter.predict(&Vector3::zeros(), Noise::zero(), 2.0).unwrap_err();
    assert!(matches!(
        error,
        Error::OutsideChart { quantity: Quantity::Step, field: "position", .. }
    ));
    assert_eq!(filter.estimate().position, START.position);
}

#[test]
fn a_missing_derivative_is_named() {
    let message =
        "the sensor's output has no derivative at the estimate: `1` with respect to `position.x`";
    refuses(message, |f| {
        f.update(|x| (x.position.z, x.position.xy().norm()), &(1.0, 1.0), Noise::std(1.0))
    });
    refuses("the innovation covariance is singular", |f| {
        f.update(|x| x.position.z * 0.0, &1.0, Noise::zero())
    });

    #[derive(Clone, Copy, Debug, EquivariantSystem)]
    struct Dragged<T: Real> {
        velocity: Vector2<T>,
    }
    impl<T: Real> Dynamics<T> for Dragged<T> {
        type Input = NoInput<T>;

        fn step(&self, _: &NoInput<T>, dt: T) -> Self {
            Self { velocity: self.velocity - Vector2::x() * (self.velocity.norm() * dt) }
        }
    }
    let mut filter = Eqf::new(Dragged { velocity: Vector2::zeros() }, Noise::std(1.0)).unwrap();
    let error = filter.predict(&NoInput::zeros(), Noise::zero(), 0.1).unwrap_err();
    assert!(matches!(error, Error::NotDifferentiable { quantity: Quantity::Step, .. }), "{error}");
    assert_eq!(filter.covariance(), Matrix2::identity());
}

fn any_float() -> impl Strategy<Value = f64> + Clone {
    let special = [
        0.0,
        -0.0,
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        5e-324,
        1e-300,
        1e-160,
        1e-42,
        1e-20,
        1e19,
        3e38,
        1e150,
        1e300,
        -1e300,
        f64::MAX,
    ];
    prop_oneof![6 => 0.01..3.0, 1 => -3.0..3.0, 2 => prop::sample::select(special.to_vec()), 1 => any::<u64>().prop_map(f64::from_bits)]
}

/// Makes one public call, with `v` for its numbers.
fn call<S: EquivariantSystem>(
    filter: &mut Eqf<S>,
    start: &S,
    input: &InputOf<S>,
    which: u8,
    v: [f64; 4],
) -> Result<(), Error> {
    let [a, b, c, _] = v.map(S::Scalar::lit);
    let number = |i: usize| S::Scalar::lit(v[i % 2]);
    let state = start.retract(&Dense::from_fn(|i, _| number(i)));
    let input = input.retract(&Dense::from_fn(|i, _| number(i)));
    let field = S::field_names()[usize::from(v[3] > 1.0)];
    let size = S::field_range(field)?.len();
    let full = Dense::from_fn(|i, j| if i == j { b } else { c });
    let options = [
        UpdateOptions::new().gate(v[3]),
        UpdateOptions::new().huber(v[3]),
        UpdateOptions::new().cauchy(v[3]),
        UpdateOptions::new().iterate(5, v[3]),
        UpdateOptions::new().equivariant_output(),
    ];
    match which {
        0 => Eqf::new(state, Noise::std(c)).map(|new| *filter = new),
        1 | 2 => filter.predict(&input, Noise::std(c), S::Scalar::lit(v[3])),
        3 => filter.predict(&input, Noise::std(c).into_density(), S::Scalar::lit(v[3])),
        4 => filter
            .update::<S>(|x| *x, &state, Noise::std(c))
            .map(|update| _ = update.log_likelihood()),
        5 => filter.update::<S>(|x| *x, start, Noise::covariance(full)).map(drop),
        6..=10 => filter
            .update_with::<S>(|x| *x, &state, Noise::std(c), options[usize::from(which) - 6])
            .map(drop),
        11 => filter.set_estimate(state),
        12 => filter.set_covariance(Noise::covariance(full)),
        13 => filter.set_field_std(field, a),
        14 => filter.set_field_covariance(
            field,
            &DMatrix::from_fn(size, size, |i, j| if i == j { b } else { c }),
        ),
        15 => filter.inflate_field(field, a),
        16 => filter.set_random_walk(Noise::std(a)),
        17 => filter.set_process_noise(Noise::covariance(full)),
        18 => filter.fix_origin(state),
        19 => filter.release_origin(),
        20 => filter.energy(&state).map(drop),
        21 => filter.state_matrix(&input, c).and(filter.input_matrix(&input, c)).map(drop),
        22 => filter.fused::<S>(|x| *x, &state, Noise::std(c)).map(drop),
        _ => {
            *filter =
                filter.clone().with_reset(if v[3] > 1.0 { Reset::Exact } else { Reset::None });
            Ok(())
        }
    }
}

/// Whether a covariance's correlations have no eigenvalue below `-slack`. A variance is taken to be
/// at least `tiny`, below which it has lost its digits.
fn is_positive(n: usize, entry: impl Fn(usize, usize) -> f64, tiny: f64, slack: f64) -> bool {
    let std = |i| entry(i, i).max(tiny).sqrt();
    let correlation = |i, j| if i == j { 1.0 + slack } else { entry(i, j) / std(i) / std(j) };
    DMatrix::from_fn(n, n, correlation).cholesky().is_some()
}

fn survives_any_float<S: EquivariantSystem<Scalar: Into<f64>>>(start: S, input: InputOf<S>) {
    let (epsilon, tiny) = match size_of::<S::Scalar>() {
        4 => (f32::EPSILON.into(), f32::MIN_POSITIVE.into()),
        _ => (f64::EPSILON, f64::MIN_POSITIVE),
    };
    let calls = prop::collection::vec((0..24u8, prop::array::uniform4(any_float())), 12);
    let taken = std::cell::Cell::new([0; 2]);
    let outcome = seeded(400).run(&calls, |calls| {
        let mut filter = Eqf::new(start, Noise::std(Real::lit(1.0))).unwrap();
        // The share of Σ that underflowed. A far origin shrinks Σ, and later magnifies the loss.
        let mut lost = 0.0_f64;
        for (which, v) in calls {
            let before = filter.clone();
            let refused = call(&mut filter, &start, &input, which, v).is_err();
            taken.update(|[ok, bad]| [ok + u32::from(!refused), bad + u32::from(refused)]);
            if refused {
                prop_assert_eq!(format!("{filter:?}"), format!("{before:?}"));
                continue;
            }
            prop_assert!(Eqf::new(*filter.estimate(), Noise::zero()).is_ok(), "{filter:?}");
            let away = filter.estimate().local(filter.estimate());
            prop_assert!(
                away.as_slice().iter().all(|&x| x.into().is_finite()),
                "off the manifold: {filter:?}"
            );
            let largest = |of: &eqf::Covariance<S>| {
                (0..S::DIM).map(|i| of[(i, i)].into()).fold(tiny, f64::max)
            };
            let is_fresh = which == 0 || which == 12;
            lost =
                (tiny / largest(&filter.error_covariance())).max(if is_fresh { 0.0 } else { lost });
            for sigma in [filter.error_covariance(), filter.covariance()] {
                for (i, j) in (0..S::DIM).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    prop_assert!(
                        sigma[(i, j)].into().is_finite()
                            && sigma[(i, j)] == sigma[(j, i)]
                            && sigma[(i, i)].into() >= 0.0,
                        "{filter:?}"
                    );
                }
                // A change of axes rounds every entry by some ε of the largest, a zero too.
                let tiny = tiny.max(lost.max(64.0 * epsilon.sqrt()) * largest(&sigma));
                let entry = |i, j| sigma[(i, j)].into();
                prop_assert!(
                    is_positive(S::DIM, entry, tiny, epsilon.sqrt()),
                    "{sigma:?} {filter:?}"
                );
            }
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(taken.get().iter().all(|&count| count > 500), "{taken:?}");
}

#[test]
fn any_float_gives_a_valid_filter_or_an_error() {
    survives_any_float(START, Vector3::zeros());
    survives_any_float(
        GravityDirection::<f64> { down: Direction::new(Vector3::z()), gyro_bias: Vector3::zeros() },
        Vector3::zeros(),
    );
    survives_any_float(level::<f32>(), crate::hard_inputs::at_rest());
}

#[test]
fn a_prior_that_no_step_could_carry_is_refused() {
    let start = START.cast::<f32>();
    let error = Eqf::new(start, Noise::std(1e19)).unwrap_err();
    assert!(matches!(error, Error::NotFinite { quantity: Quantity::Prior, .. }), "{error}");
    let mut filter = Eqf::new(start, Noise::std(1e18)).unwrap();
    filter.predict(&Vector3::zeros(), Noise::zero(), 0.0).unwrap();
}
