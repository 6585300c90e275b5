//! The square-root form, against the plain filter in `f64`. `tests/core` has the reference cases.

use eqf::nalgebra::{DMatrix, Matrix3, Matrix6};
use eqf::prelude::*;
use eqf::{Error, Smoother};

use crate::common::models::PolarTarget;
use crate::common::{Draws, assert_near, assert_same_point, largest, largest_of};
use crate::landing::{self, Flight, Landing, advance, gap, try_advance};

/// The largest errors of the estimate in standard deviations, of those as a share, of the gap in
/// metres, and of its standard deviation as a share.
fn errors(single: &Eqf<Landing<f32>>, double: &Eqf<Landing<f64>>) -> [f64; 4] {
    let (got, want) = (single.estimate().cast::<f64>(), double.estimate());
    let fields = double.covariance().diagonal().map(f64::sqrt);
    let of_gap = double.covariance_of(gap).unwrap().diagonal().map(f64::sqrt);
    let root = |variance: f32| f64::from(variance).sqrt();
    let single_gap = single.covariance_of(gap).unwrap().diagonal().map(root);
    [
        largest(&want.local(&got).component_div(&fields)),
        largest(&(single.covariance().diagonal().map(root) - fields).component_div(&fields)),
        largest(&(gap(&got) - gap(want))),
        largest(&(single_gap - of_gap).component_div(&of_gap)),
    ]
}

/// The gap is the difference of numbers that are up to 10⁻⁶ m apart in `f32`.
#[track_caller]
fn assert_close(errors @ [estimate, std, gap, gap_std]: [f64; 4]) {
    assert!(largest_of([estimate, std, gap_std]) < 1e-3 && gap < 3e-5, "{errors:?}");
}

fn lands(steps: usize) {
    let (mut double, mut flight) = (landing::filter::<f64>(), Flight::new());
    let (mut plain, mut root) = (landing::filter(), landing::filter().with_square_root());
    let (mut worst, mut refusals) = ([[0.0; 4]; 2], 0);
    for step in 1..=steps {
        let sample = flight.next();
        advance(&mut double, &sample);
        advance(&mut root, &sample);
        refusals += usize::from(try_advance(&mut plain, &sample).is_err());
        for (worst, single) in worst.iter_mut().zip([&plain, &root]).filter(|_| step % 10 == 0) {
            let now = errors(single, &double);
            *worst = std::array::from_fn(|i| largest_of([worst[i], now[i]]));
        }
    }
    let [plain, root] = worst.map(|errors| errors.map(|error| format!("{error:.1e}")));
    println!(
        "estimate, σ, the gap's estimate, its σ\nplain {plain:?}, {refusals} refusals\nroot {root:?}"
    );
    let [_, _, plain_gap, plain_gap_std] = worst[0];
    assert!(plain_gap > 1e-3 && plain_gap_std > 0.1);
    assert_close(worst[1]);
}

#[test]
fn a_root_in_f32_keeps_what_the_plain_form_loses() {
    lands(20_000);
}

#[test]
#[ignore = "takes half a minute"]
fn a_root_in_f32_lasts_a_million_steps() {
    lands(1_000_000);
}

fn airborne<T: Real>(mut filter: Eqf<Landing<T>>) -> Eqf<Landing<T>> {
    let mut flight = Flight::new();
    (0..500).for_each(|_| advance(&mut filter, &flight.next()));
    filter
}

#[test]
fn a_batch_and_an_edit_keep_the_digits() {
    fn work<T: Real>(mut filter: Eqf<Landing<T>>) -> (Eqf<Landing<T>>, Vec<T>) {
        filter.set_estimate(*filter.estimate()).unwrap();
        filter.fix_origin(*filter.estimate()).unwrap();
        let near = gap(filter.estimate());
        let mut batch = filter.batch();
        for miss in [0.002, -0.004, 0.1] {
            batch.add(gap, &near.add_scalar(T::lit(miss)), Noise::std(T::lit(0.002)));
        }
        let report = batch.update(UpdateOptions::new().gate(0.999)).unwrap();
        assert_eq!(report.weights, [T::one(), T::one(), T::zero()]);
        (filter, [&report.nis_of_each[..], &[report.nis, report.log_likelihood()]].concat())
    }
    let (double, expected) = work(airborne(landing::filter::<f64>()));
    let (single, got) = work(airborne(landing::filter::<f32>().with_square_root()));
    assert_close(errors(&single, &double));
    let relative = got.iter().zip(&expected).map(|(&got, want)| f64::from(got) / want - 1.0);
    assert!(largest_of(relative) < 2e-3, "{got:?}, not {expected:?}");
}

#[test]
fn the_smoother_keeps_the_digits() {
    fn smoothed_gap<T: Real + Into<f64>>(filter: Eqf<Landing<T>>) -> Vector3<f64> {
        let (mut smoother, mut flight) = (Smoother::new(airborne(filter)), Flight::new());
        let seen = gap(smoother.estimate()).add_scalar(T::lit(0.01));
        for _ in 0..20 {
            let noise = Noise::std(T::lit(5.0)).field("over_deck", T::lit(0.05));
            smoother.predict(&flight.next().0.cast::<T>(), noise, T::lit(landing::DT)).unwrap();
        }
        smoother.update(gap, &seen, Noise::std(T::lit(0.002))).unwrap();
        gap(&smoother.smooth().unwrap()[0].estimate).map(Into::into)
    }
    let expected = smoothed_gap(landing::filter::<f64>());
    assert_near(smoothed_gap(landing::filter::<f32>().with_square_root()), expected, 1e-5);
}

/// Each is far more precise than the common error that both see, so `S` rounds to a singular matrix.
#[test]
fn measurements_that_share_a_vague_state_are_told_apart() {
    fn fuse<T: Real>(filter: &mut Eqf<Landing<T>>) -> Result<T, Error> {
        let prior = Noise::std(T::lit(0.01)).field("deck.x", T::lit(100.0));
        filter.set_covariance(prior)?;
        let measured = Vector2::new(T::lit(0.5), T::lit(0.51));
        let both = |x: &eqf::Differential<Landing<T>>| Vector2::new(x.deck.x, x.deck.x + x.drone.x);
        Ok(filter.update(both, &measured, Noise::std(T::lit(0.01)))?.log_likelihood())
    }
    let (mut double, mut single) = (landing::filter::<f64>(), landing::filter().with_square_root());
    let (expected, got) = (fuse(&mut double).unwrap(), fuse(&mut single).unwrap());
    assert!((f64::from(got) - expected).abs() < 1e-3, "{got}, not {expected}");
    assert_close(errors(&single, &double));
    assert!(matches!(fuse(&mut landing::filter::<f32>()), Err(Error::SingularInnovation { .. })));
}

#[test]
fn every_call_gives_what_the_plain_form_gives() {
    type Call = fn(&mut Eqf<PolarTarget<f64>>, &mut Draws) -> Result<(), Error>;
    fn square<const N: usize>(draws: &mut Draws, rank: usize) -> SMatrix<f64, N, N> {
        let root: SMatrix<f64, N, N> = draws.vector(0.1);
        root.columns(0, rank) * root.columns(0, rank).transpose()
    }
    fn fix(
        filter: &mut Eqf<PolarTarget<f64>>,
        draws: &mut Draws,
        options: UpdateOptions,
    ) -> Result<(), Error> {
        let (measured, noise) =
            (draws.near(&filter.estimate().position, 0.5), square::<3>(draws, 3));
        let noise = Noise::covariance(noise + Matrix3::identity() * 1e-3);
        filter.update_with(|x| x.position, &measured, noise, options).map(drop)
    }
    let calls: [Call; _] = [
        |f, d| f.predict(&d.vector(1.0), Noise::std(0.3), 0.1),
        |f, d| f.predict(&d.vector(1.0), Noise::covariance(square::<3>(d, 2)), 0.1),
        |f, d| f.set_random_walk(Noise::covariance(square::<6>(d, 6))),
        |f, _| f.set_random_walk(Noise::zero().field("velocity", 0.1)),
        |f, d| f.set_process_noise(Noise::covariance(square::<6>(d, 4))),
        |f, d| fix(f, d, UpdateOptions::new()),
        |f, d| fix(f, d, UpdateOptions::new().gate(0.9).huber(1.0)),
        |f, d| fix(f, d, UpdateOptions::new().cauchy(1.0).iterate(3, 0.0)),
        |f, d| fix(f, d, UpdateOptions::new().equivariant_output()),
        |f, d| fix(f, d, UpdateOptions::new().unscented()),
        |f, d| f.set_estimate(d.near(f.estimate(), 0.1)),
        |f, d| f.set_covariance(Noise::covariance(square::<6>(d, 6) + Matrix6::identity() * 1e-3)),
        |f, _| f.set_field_std("velocity", 0.4),
        |f, _| {
            f.set_field_covariance(
                "position",
                &DMatrix::from_fn(3, 3, |i, j| 0.1 + f64::from(i == j)),
            )
        },
        |f, _| f.inflate_field("position", 3.0),
        |f, d| f.fix_origin(d.near(f.estimate(), 1.0)),
        |f, _| f.release_origin(),
        |f, _| f.predict(&Vector3::zeros(), Noise::std(1e150), 1e10),
    ];
    let start = PolarTarget { position: Vector3::new(3.0, -4.0, 12.0), velocity: Vector3::x() };
    let mut plain = Eqf::new(start, Noise::std(0.5)).unwrap();
    let (mut root, mut draws) = (plain.clone().with_square_root(), Draws::new(1));
    for seed in 0..600 {
        let call = calls[(draws.uniform() * calls.len() as f64) as usize];
        let [a, b] =
            [&mut plain, &mut root].map(|filter| call(filter, &mut Draws::new(seed)).is_ok());
        assert_eq!(a, b);
        assert_same_point(root.estimate(), plain.estimate(), 1e-9);
        assert_near(root.covariance(), plain.covariance(), 1e-9);
        let truth = draws.near(plain.estimate(), 0.1);
        assert!((root.energy(&truth).unwrap() / plain.energy(&truth).unwrap() - 1.0).abs() < 1e-7);
    }
}

#[test]
fn what_is_known_exactly_stays_so() {
    let mut filter = landing::filter::<f64>().with_square_root();
    let exact = Noise::zero;
    filter.update(|x| x.deck, &Vector3::x(), exact()).unwrap();
    assert_eq!(largest(&filter.field_std("deck").unwrap()), 0.0);
    let before = format!("{filter:?}");
    let again = filter.update(|x| x.deck, &Vector3::y(), exact());
    assert!(matches!(again, Err(Error::SingularInnovation { .. })), "{again:?}");
    assert!(matches!(filter.energy(filter.estimate()), Err(Error::SingularCovariance { .. })));
    assert_eq!(format!("{filter:?}"), before);
}
