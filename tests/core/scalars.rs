//! Derivatives of what users write in a model, read through the filter's output matrix.

use eqf::nalgebra::RealField;
use eqf::prelude::*;
use eqf::{Differential, Error, Quantity};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Point<T: Real> {
    x: T,
    y: T,
}

impl<T: Real> Dynamics<T> for Point<T> {
    type Input = NoInput<T>;

    fn step(&self, _: &NoInput<T>, _: T) -> Self {
        *self
    }
}

/// Users cannot name the dual type, but can reach it.
type Slope<T> = <Differential<Point<T>> as Manifold>::Scalar;
type Function<T> = fn(Slope<T>, Slope<T>) -> Slope<T>;

fn gradient<T: Real>(f: Function<T>, x: T, y: T) -> Result<[T; 2], Error> {
    let filter = Eqf::new(Point { x, y }, Noise::std(T::one())).unwrap();
    filter.output_matrix::<_, T>(|p| f(p.x, p.y)).map(|c| [c[0], c[1]])
}

macro_rules! both {
    ($(|$x:ident, $y:ident| $body:expr),* $(,)?) => {
        [$((stringify!($body), (|$x, $y| $body) as Function<f64>, (|$x, $y| $body) as fn(f64, f64) -> f64)),*]
    };
}

#[test]
fn every_function_has_the_slope_of_its_finite_difference() {
    let functions = both![
        |x, y| x * y - x / y + (-x),
        |x, y| (x * y).sqrt(),
        |x, y| (x - y).cbrt(),
        |x, y| (x - y).abs(),
        |x, y| x.exp() + y.exp2(),
        |x, y| x.exp_m1() + y.ln_1p(),
        |x, y| x.ln() + y.log2(),
        |x, y| x.log10() + x.log(y),
        |x, y| x.sin() + y.cos(),
        |x, y| x.tan() + y.atan(),
        |x, y| x.asin() + (y - 1.0).acos(),
        |x, y| x.sinh() + y.cosh(),
        |x, y| x.tanh() + y.asinh(),
        |x, y| x.atanh() + y.acosh(),
        |x, y| x.atan2(-y),
        |x, y| x.hypot(y),
        |x, y| x.powf(y),
        |x, y| x.powi(5) + y.powi(-3) + x.powi(0),
        |x, y| y % x,
        |x, y| x.copysign(-y),
        |x, y| x.max(y) + 2.0 * x.min(y),
        |x, y| (x * 3.0).clamp(x, y),
        |x, y| x.mul_add(y, x).recip(),
        |x, y| x * y.floor() + y * x.ceil(),
        |x, y| x * y.round() + x * y.trunc() + y.fract(),
        |x, y| x.sinc() + y.sinhc(),
        |x, y| x.sin_cos().0 * y.sin_cos().1,
        |x, y| x * (x - y).signum(),
    ];
    let (x, y, h) = (0.4, 1.7, 1e-6);
    for (text, dual, plain) in functions {
        let expected = [plain(x + h, y) - plain(x - h, y), plain(x, y + h) - plain(x, y - h)]
            .map(|d| d / (2.0 * h));
        let got = gradient(dual, x, y).unwrap();
        assert!(
            (0..2).all(|i| (got[i] - expected[i]).abs() < 1e-8),
            "{text}: {got:?}, not {expected:?}"
        );

        let mut filter = Eqf::new(Point { x, y }, Noise::std(1.0)).unwrap();
        let update = filter.update(|p| dual(p.x, p.y), &plain(x, y), Noise::std(1.0)).unwrap();
        assert!(
            update.residual[0].abs() < 1e-14,
            "{text}: the value is off by {}",
            update.residual[0]
        );
    }
}

fn hard_points<T: Real + Into<f64>>() {
    let cases: [(_, Function<T>, _, _); 11] = [
        ("a landmark abeam", |x, y| y.atan2(x), [0.0, 4.0], [-0.25, 0.0]),
        ("a landmark abeam, on the right", |x, y| y.atan2(x), [0.0, -4.0], [0.25, 0.0]),
        ("floor", |x, y| x - (x / y).floor() * y, [7.0, 2.0], [1.0, -3.0]),
        ("round", |x, y| x - (x / y).round() * y, [-7.5, 2.0], [1.0, 4.0]),
        ("remainder", |x, y| x % y, [-7.0, 2.0], [1.0, 3.0]),
        ("a negative base", |x, _| x.powf(Real::lit(3.0)), [-2.0, 0.0], [12.0, 0.0]),
        (
            "a zero base",
            |x, _| x.powf(Real::lit(2.0)) + x.powf(Real::lit(1.0)),
            [0.0, 0.0],
            [1.0, 0.0],
        ),
        (
            "a zero base and exponent",
            |x, _| x.powf(Real::lit(0.0)) + x.powi(3),
            [0.0, 0.0],
            [0.0, 0.0],
        ),
        ("a zero base and a free exponent", |x, y| x.powf(y), [0.0, 2.0], [0.0, 0.0]),
        ("a saturated tanh", |x, y| x.tanh() + y.tanh(), [800.0, -800.0], [0.0, 0.0]),
        ("sinc at zero", |x, y| x.sinc() + y, [0.0, 0.0], [0.0, 1.0]),
    ];
    for (name, function, [x, y], expected) in cases {
        assert_eq!(
            gradient(function, T::lit(x), T::lit(y)).unwrap().map(Into::into),
            expected,
            "{name}"
        );
    }

    let norm = gradient(|x, y| Vector2::new(x, y).norm(), T::zero(), T::zero());
    assert!(
        matches!(norm, Err(Error::NotDifferentiable { quantity: Quantity::Output, .. })),
        "{norm:?}"
    );
}

#[test]
fn derivatives_exist_wherever_they_should() {
    hard_points::<f64>();
    hard_points::<f32>();
}

#[test]
fn the_value_is_what_a_float_gives() {
    let functions = both![
        |x, y| (1.0 - x * x).sqrt().max(y),
        |x, y| y.max((1.0 - x * x).sqrt()),
        |x, y| (-x).ln().min(y),
        |x, y| (x * 200.0).sinhc() * 1e-170 + (-x * 200.0).sinhc() * 1e-170 + y.sinhc(),
        |x, y| x.min(RealField::max_value().unwrap()) + y.max(RealField::min_value().unwrap()),
    ];
    let mut filter = Eqf::new(Point { x: 2.0, y: 0.0 }, Noise::std(0.0)).unwrap();
    for (text, dual, plain) in functions {
        let update = filter.update(|p| dual(p.x, p.y), &plain(2.0, 0.0), Noise::std(1.0)).unwrap();
        assert!(update.residual[0].abs() < 1e-12, "{text}: off by {}", update.residual[0]);
    }
    assert_eq!(Slope::<f32>::min_value(), Some(Real::lit(f32::MIN.into())));
}

#[test]
fn select_takes_the_value_and_the_slope_of_one_side() {
    let guarded: Function<f64> = |x, y| select(x.less_than(y), x * 3.0, (x - y).sqrt());
    assert_eq!(gradient(guarded, 1.0, 2.0).unwrap(), [3.0, 0.0]);
    assert_eq!(gradient(guarded, 6.0, 2.0).unwrap(), [0.25, -0.25]);
}

/// The compiler's error for a captured `f64` vector prints this name, and nothing else of ours.
#[test]
fn the_name_of_a_sensors_scalar_tells_how_to_bring_in_a_constant() {
    let name = std::any::type_name::<eqf::Differential<f64>>();
    assert!(name.contains("cast") && name.contains("lit"), "{name}");
}
