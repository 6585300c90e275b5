//! Derivatives where code branches. The truth is the same function, written with no branch.

use std::f64::consts::{PI, TAU};

use eqf::num_dual::{Dual2_64, Dual64, DualSVec64};
use eqf::prelude::*;
use eqf::{Error, Quantity};

use crate::branching::{Branching, branching, seen};

fn filter<T: Real>(form: &'static str, width: f64, at: [f64; 3], std: f64) -> Eqf<Branching<T>> {
    Eqf::new(branching(form, width, at), Noise::std(T::lit(std))).unwrap()
}

/// The function's derivative as `A`, `B` and `C` have it.
fn slopes<T: Real + Into<f64>>(filter: &Eqf<Branching<T>>) -> [Matrix3<f64>; 3] {
    let a = filter.state_matrix(&Vector3::zeros(), T::one()).unwrap();
    let b = filter.input_matrix(&Vector3::zeros(), T::one()).unwrap();
    let c = filter.output_matrix::<_, Vector3<T>>(seen).unwrap();
    let blocks = [
        a.fixed_view::<3, 3>(0, 3).into(),
        b.fixed_view::<3, 3>(0, 0).into(),
        c.fixed_view::<3, 3>(0, 3).into(),
    ];
    blocks.map(|block: Matrix3<T>| block.map(Into::into))
}

/// Central differences of a form that does not branch.
fn truth(form: &'static str, at: [f64; 3], dt: f64) -> Matrix3<f64> {
    let state = branching::<f64>(form, 0.0, at);
    let moved = |axis, step: f64| state.step(&Vector3::ith(axis, step), dt).sum;
    Matrix3::from_columns(&[0, 1, 2].map(|axis| (moved(axis, 1e-5) - moved(axis, -1e-5)) / 2e-5))
}

/// Collects the cases that are off, in either precision, so that one run shows them all.
#[derive(Default)]
struct Misses(Vec<String>);

impl Misses {
    fn compare(
        &mut self,
        case: (&'static str, f64, [f64; 3], f64),
        expected: Matrix3<f64>,
        slack: f64,
    ) {
        let (form, width, at, std) = case;
        let double = slopes(&filter::<f64>(form, width, at, std)).map(|got| (got, 1e-6));
        let single = slopes(&filter::<f32>(form, width, at, std)).map(|got| (got, 5e-3));
        let is_off = |(got, tolerance): &(Matrix3<f64>, f64)| {
            (got - expected).amax() > (tolerance + slack) * expected.amax().max(1.0)
        };
        if let Some((got, tolerance)) = double.into_iter().chain(single).find(is_off) {
            self.0.push(format!("{case:?} to {tolerance}: {got:.7?}, not {expected:.7?}"));
        }
    }

    #[track_caller]
    fn assert_none(self) {
        assert!(self.0.is_empty(), "{}", self.0.join("\n"));
    }
}

#[test]
fn nalgebra_has_the_true_derivative_at_and_near_the_identity() {
    let mut misses = Misses::default();
    for (form, smooth) in [
        ("from_axis_angle", "yaw"),
        ("Rotation3::new", "exp"),
        ("from_scaled_axis", "exp"),
        ("Isometry3::new", "exp"),
        ("from_matrix", "exp"),
        ("scaled_axis", "same"),
        ("Rotation3::scaled_axis", "same"),
        ("powf", "half exp"),
        ("Rotation3::powf", "half exp"),
        ("slerp", "half exp"),
        ("rotation_between", "between"),
        ("Rotation3::rotation_between", "between"),
        ("square is_zero", "same"),
    ] {
        for at in [[0.0; 3], [1e-12, 0.0, 0.0], [1e-9, -2e-9, 3e-9], [0.3, 0.1, -0.2]] {
            for std in [0.0, 0.1, 30.0] {
                misses.compare((form, 0.0, at, std), truth(smooth, at, 1.0), 0.0);
            }
        }
    }
    misses.assert_none();
}

#[test]
fn a_zero_factor_keeps_its_slope() {
    let mut misses = Misses::default();
    let column = |x, y, z| Matrix3::new(x, 0.0, 0.0, y, 0.0, 0.0, z, 0.0, 0.0);
    misses.compare(("lerp", 0.0, [1.0, 0.0, 0.0], 0.1), column(2.0, 0.0, 0.0), 0.0);
    for form in ["axpy", "gemm"] {
        misses.compare((form, 0.0, [0.0; 3], 0.1), column(1.0, 2.0, 3.0), 0.0);
    }
    misses.assert_none();
}

#[test]
fn a_guard_of_any_width_is_seen_past() {
    let mut misses = Misses::default();
    for width in [1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.05] {
        // Within a guard, the code's other slopes are as far from the smooth ones as its value is.
        for (rate, slack) in [(0.0, width * width), (0.6 * width, width), (-0.99 * width, width)] {
            for (heading, std) in [(0.0, 0.1), (0.7, 1e-5), (2.0, 10.0)] {
                let at = [rate, heading, 0.0];
                for form in ["turn", "turn, two tests", "turn, select", "turn, series"] {
                    misses.compare((form, width, at, std), truth("turn, smooth", at, 1.0), slack);
                }
            }
            let at = [rate, 0.1 * rate, 0.0];
            misses.compare(("try_new", width, at, 1e-5), truth("exp", at, 1.0), 2.0 * slack);
            misses.compare(("try_normalize", width, at, 1e-5), Matrix3::identity(), slack);
        }
    }
    let turn = truth("turn, smooth", [0.0; 3], 1.0);
    assert!((turn[(1, 0)] - 50.0).abs() < 1e-6);
    for form in ["turn, ==", "turn, is_zero", "turn, max"] {
        misses.compare((form, 1e-6, [0.0; 3], 0.1), turn, 0.0);
    }
    misses.compare(("turn, shifted", 1e-3, [1.0, 0.0, 0.0], 0.1), turn, 0.0);
    // Just outside a guard, `1 − cos` is rounded away, and a dual number gives 100.
    for rate in [2e-9, 1e-8, 1e-7, 1e-4] {
        misses.compare(("turn", 1e-9, [rate, 0.0, 0.0], 0.1), turn, rate);
    }
    misses.compare(
        ("skipped term", 1e-3, [0.0; 3], 0.1),
        Matrix3::from_diagonal(&Vector3::x()),
        0.0,
    );
    misses.assert_none();
}

#[test]
fn a_guard_is_seen_past_in_short_steps_far_from_zero() {
    fn slope<T: Real + Into<f64>>(form: &'static str, dt: f64, far: f64) -> f64 {
        let state =
            Branching { sum: Vector3::repeat(T::lit(far)), ..branching(form, 1e-4, [0.0; 3]) };
        let filter = Eqf::new(state, Noise::std(T::lit(0.1))).unwrap();
        filter.state_matrix(&Vector3::zeros(), T::lit(dt)).unwrap()[(1, 3)].into() / (dt * dt)
    }
    for form in ["turn", "turn, angle"] {
        for dt in [1e-3, 0.01, 1.0, 60.0] {
            let (double, single) = (slope::<f64>(form, dt, 5e6), slope::<f32>(form, dt, 1e3));
            assert!(
                (double - 50.0).abs() < 1e-2 && (single - 50.0).abs() < 0.5,
                "{form}, {dt}: {double}, {single}"
            );
        }
    }
}

#[test]
fn a_guess_of_zero_converges() {
    fn learn<T: Real + Into<f64>>(form: &'static str, width: f64, value: f64, iterate: bool) {
        let mut truth = branching::<f64>(form, width, [value, 0.0, 0.0]);
        let prior = Noise::std(T::lit(1e-3)).field("point.x", T::lit(0.5));
        let mut smoother =
            Smoother::new(Eqf::new(branching::<T>(form, width, [0.0; 3]), prior).unwrap());
        let options = UpdateOptions::new().iterate(if iterate { 3 } else { 1 }, 0.0);
        for _ in 0..100 {
            truth = truth.step(&Vector3::zeros(), 1.0);
            smoother.predict(&Vector3::zeros(), Noise::std(T::lit(1e-3)), T::one()).unwrap();
            smoother
                .update_with(|x| x.sum, &truth.sum.map(T::lit), Noise::std(T::lit(0.5)), options)
                .unwrap();
        }
        for estimate in [*smoother.estimate(), smoother.smooth().unwrap()[0].estimate] {
            let learnt: f64 = estimate.point.x.into();
            assert!((learnt - value).abs() < 0.02 * value, "{form}, {width}: {learnt}");
        }
    }
    for (form, width, value) in
        [("from_axis_angle", 0.0, 0.3), ("turn", 1e-9, 0.03), ("turn", 1e-3, 0.03)]
    {
        learn::<f64>(form, width, value, false);
        learn::<f32>(form, width, value, true);
    }
}

#[test]
fn every_use_of_a_sensor_has_the_mended_derivative() {
    let measured = seen(&branching::<f64>("yaw", 0.0, [0.3, 0.0, 0.0]));
    let results = |form| {
        let filter = filter::<f64>(form, 0.0, [0.0; 3], 0.5);
        let mut numbers = filter.covariance_of(seen).unwrap().as_slice().to_vec();
        let smoothed = Smoother::new(filter.clone()).smooth().unwrap();
        numbers.extend(smoothed[0].covariance_of(seen).unwrap().iter());
        let still = seen(filter.estimate());
        numbers.extend(filter.equivariant_output_matrix(seen, &still).unwrap().iter());
        for options in
            [UpdateOptions::new().iterate(4, 0.0), UpdateOptions::new().equivariant_output()]
        {
            let mut filter = filter.clone();
            filter.fix_origin(branching(form, 0.0, [1.0; 3])).unwrap();
            filter.update_with(seen, &measured, Noise::std(0.01), options).unwrap();
            numbers.push(filter.estimate().point.x);
        }
        numbers
    };
    let (mended, smooth) = (results("from_axis_angle"), results("yaw"));
    assert!(
        mended.iter().zip(&smooth).all(|(a, b)| (a - b).abs() < 1e-8),
        "{mended:?}\n{smooth:?}"
    );
}

#[test]
fn a_corner_has_the_slope_of_one_side() {
    for (form, x, sides) in [
        ("abs", 0.0, [-1.0, 1.0]),
        ("max", 0.0, [0.0, 1.0]),
        ("two springs", 0.0, [3.0, 1.0]),
        ("step", 0.0, [0.0, 0.0]),
        ("dead band", 0.25, [0.0, 1.0]),
        ("dead band, if", -0.25, [1.0, 0.0]),
        ("dead zone", 0.25, [0.0, 1.0]),
        ("saturation", 0.25, [1.0, 0.0]),
    ] {
        let at = [x, 0.0, 0.0];
        let both = [
            slopes(&filter::<f64>(form, 0.25, at, 1.0)),
            slopes(&filter::<f32>(form, 0.25, at, 1.0)),
        ];
        for slope in both.as_flattened() {
            assert!(sides.iter().any(|side| (slope[0] - side).abs() < 1e-3), "{form}: {slope}");
        }
    }
}

#[test]
fn bands_and_saturations_are_left_as_they_are() {
    let mut misses = Misses::default();
    for width in [1e-4_f64, 0.03, 0.1, 0.5, 3.0] {
        for part in [0.0, 0.2, 0.5, 0.9] {
            for std in [0.1 * width, 1.0] {
                // In `f32` the shortest step is about 1e-4 standard deviations.
                let std = std.min(100.0 * width);
                let at = [part * width, 0.3 * part * width, 0.0];
                let case = |form| (form, width, at, std);
                if width > 0.01 {
                    for form in ["dead band", "dead band, if", "round dead band", "dead zone"] {
                        misses.compare(case(form), Matrix3::zeros(), 0.0);
                    }
                    misses.compare(case("saturation"), Matrix3::identity(), 0.0);
                }
                misses.compare(case("friction"), Matrix3::zeros(), 0.0);
            }
        }
    }
    misses.compare(("asserts", 0.0, [1e-7, 0.0, 0.0], 1.0), Matrix3::identity(), 0.0);
    misses.assert_none();

    // A band that is narrow, but not beside the uncertainty, is one that the filter knows it is in.
    let mut filter = filter::<f64>("dead zone", 5e-3, [0.0; 3], 1e-4);
    filter.predict(&Vector3::zeros(), Noise::std(1e-4), 1.0).unwrap();
    assert_eq!(filter.covariance()[0], 1e-4 * 1e-4);
}

#[test]
fn only_a_function_with_no_derivative_is_refused() {
    let mut misses = Misses::default();
    misses.compare(
        ("constant norm", 0.0, [0.0; 3], 1.0),
        Matrix3::from_diagonal(&Vector3::x()),
        0.0,
    );
    misses.compare(("drag", 0.0, [0.0; 3], 1.0), Matrix3::identity(), 0.0);
    misses.assert_none();

    let mut filter = filter::<f32>("norm", 0.0, [0.0; 3], 1.0);
    let before = filter.covariance();
    let stepped = filter.predict(&Vector3::zeros(), Noise::std(0.1), 1.0).unwrap_err();
    let sensed = filter.update(seen, &Vector3::x(), Noise::std(0.1)).unwrap_err();
    for (error, blamed) in [(stepped, (Quantity::Step, "sum.x")), (sensed, (Quantity::Output, "x"))]
    {
        let Error::NotDifferentiable { quantity, entry, variable, .. } = error else {
            panic!("{error}")
        };
        assert_eq!(((quantity, &*entry), &*variable), (blamed, "point.x"));
    }
    assert_eq!(filter.covariance(), before);
}

#[test]
fn mending_does_not_allocate() {
    for form in ["from_scaled_axis", "turn", "radar"] {
        let mut filter = filter::<f64>(
            form,
            1e-3,
            if form == "radar" { [-9.0, 0.1, 0.0] } else { [0.0; 3] },
            0.1,
        );
        let counted = allocation_counter::measure(|| {
            filter.predict(&Vector3::zeros(), Noise::std(0.1), 1.0).unwrap();
            filter.update(seen, &Vector3::new(9.0, -3.1, 0.0), Noise::std(0.1)).unwrap();
        });
        assert_eq!(counted.count_total, 0, "{form}");
    }
}

#[test]
fn a_plain_angle_is_taken_the_short_way_round() {
    fn cross<T: Real + Into<f64>>(form: &'static str, turn: f64, options: UpdateOptions) {
        // The estimate is at 179°, and the target at −179°.
        let (behind, aside) = (-1000.0, 1000.0 * 1f64.to_radians().tan());
        let mut filter = filter::<T>(form, 0.0, [behind, aside, 0.0], 50.0);
        let mut measured = seen(&branching::<f64>(form, 0.0, [behind, -aside, 0.0]));
        measured.y -= turn * (measured.y / turn).round();
        let noise = Noise::axes(Vector3::new(1.0, 1e-4 * turn, 1.0).map(T::lit));
        let update =
            filter.update_with(seen, &measured.map(T::lit), noise, options.gate(0.999)).unwrap();
        assert!((update.residual.y.into() / turn * 360.0 - 2.0).abs() < 1e-3, "{form}: {update:?}");
        assert!(
            (filter.estimate().point.y.into() + aside).abs() < 0.1,
            "{form}: {:?}",
            filter.estimate()
        );
    }
    for form in ["radar", "radar, degrees", "radar, turned", "compass, %", "compass, while"] {
        let turn = if form == "radar, degrees" { 360.0 } else { TAU };
        let plain = UpdateOptions::new();
        for options in [plain, plain.iterate(5, 0.0), plain.equivariant_output()] {
            cross::<f64>(form, turn, options);
            cross::<f32>(form, turn, options);
        }
    }

    // A range is no angle, even when it is off by a turn, or folds back on itself at zero.
    for (range, error) in [(1000.0, TAU), (1000.0, 360.0), (2.8, 3.3)] {
        let mut filter = filter::<f64>("radar", 0.0, [range, 0.0, 0.0], 1.0);
        let measured = Vector3::new(range + error, 0.9 * PI, -error);
        let update = filter.update(seen, &measured, Noise::std(0.1)).unwrap();
        assert!((update.residual - Vector3::new(error, 0.9 * PI, -error)).amax() < 1e-12);
    }
}

#[test]
fn a_model_runs_on_the_numbers_of_num_dual() {
    let at = [0.3, 0.1, -0.2];
    let expected = truth("exp", at, 1.0);
    let mut one = branching::<Dual64>("exp", 0.0, at);
    one.point.x.eps = 1.0;
    assert!((seen(&one).map(|y| y.eps) - expected.column(0)).amax() < 1e-8);

    let turn =
        |v: Vector3<DualSVec64<3>>| SO3::exp(&v) * Vector3::new(1.0, 2.0, 3.0).map(Real::lit);
    assert!((eqf::num_dual::jacobian(turn, &at.into()).1 - expected).amax() < 1e-8);

    // The arm (1, 0) turns on a circle, so its second derivative points back at the centre.
    let turned = SO2::from_angle(Dual2_64::from_re(0.0).derivative()) * Vector2::x();
    assert_eq!(turned.map(|y| y.v2), Vector2::new(-1.0, 0.0));
}
