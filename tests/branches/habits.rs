//! Smooth functions, in the many ways that people guard them. The truth is the same code on plain
//! floats, differenced with steps that are far outside every guard.

use eqf::nalgebra::{
    self as na, Isometry3, Quaternion, Rotation2, Rotation3, UnitComplex, UnitDualQuaternion,
};
use eqf::prelude::*;

use crate::branching::branching;

macro_rules! habits {
    (|$v:ident, $x:ident, $lit:ident, $arm:ident, $turn:ident| $($name:literal => $body:expr,)*) => {
        const HABITS: &[&str] = &[$($name),*];

        fn habit<T: Real>(name: &str, $v: Vector3<T>) -> Vector3<T> {
            let ($x, $lit, $arm) = ($v.x, T::lit, Vector3::new(1.0, 2.0, 3.0).map(T::lit));
            let $turn = || UnitQuaternion::from(SO3::exp(&$v));
            match name {
                $($name => $body,)*
                _ => unreachable!(),
            }
        }
    };
}

fn straight<T: Real>() -> Vector3<T> {
    Vector3::x() * T::lit(10.0)
}

/// Where 10 m along a circle ends.
fn arc<T: Real>(radius: T) -> Vector3<T> {
    let angle = T::lit(10.0) / radius;
    Vector3::new(angle.sin(), T::one() - angle.cos(), T::zero()) * radius
}

fn arc_unless<T: Real>(is_straight: bool, radius: T) -> Vector3<T> {
    if is_straight { straight() } else { arc(radius) }
}

fn plain<T: Real>(x: T) -> f64 {
    na::try_convert(x).unwrap()
}

habits! { |v, x, lit, arm, turn|
    "a bicycle's steering" => arc_unless(x.abs() <= lit(1e-3), lit(2.7) / x.tan()),
    "a radius that is too large" => {
        let radius = lit(2.7) / x.tan();
        arc_unless(radius.abs() > lit(1e4), radius)
    },
    "a radius that is not finite" => arc_unless(!x.recip().is_finite(), lit(5.0) / x),
    "a radius that is capped" => arc((lit(2.7) / x).clamp(lit(-1e5), lit(1e5))),
    "a guard in degrees" => arc_unless((x * lit(57.3 * 4.0)).abs() < lit(1.0), lit(5.0) / x),
    "a guard on the square" => arc_unless(x * x < lit(1e-8), lit(5.0) / x),
    "a guard on a plain float" => arc_unless(plain(x).abs() < 1e-4, lit(5.0) / x),
    "two wheels alike" => {
        let (left, right) = (lit(1.0) + v.x, lit(1.0) + v.y);
        let alike = approx::relative_eq!(left, right, epsilon = lit(1e-6));
        arc_unless(alike, (left + right) / (right - left))
    },
    "a rate that is replaced" => arc(lit(5.0) / if x.abs() < lit(1e-4) { lit(1e-4) } else { x }),
    "a rate that is nudged" => arc(lit(5.0) / (x + lit(1e-9))),
    "an angle that is nudged" => {
        let angle = (v.norm_squared() + lit(1e-20)).sqrt();
        let axis = v / angle;
        arm * angle.cos() + axis.cross(&arm) * angle.sin() + axis * axis.dot(&arm) * (lit(1.0) - angle.cos())
    },
    "Singer's decay" => arm * if x.abs() < lit(1e-6) { lit(1.0) } else { (lit(1.0) - (-x).exp()) / x },
    "a logarithmic mean" => {
        let (a, b) = (lit(2.0) + v.x, lit(2.0) + v.y);
        arm * if a == b { a } else { (a - b) / (a.ln() - b.ln()) }
    },
    "Rodrigues" => match v.norm() {
        angle if angle < lit(1e-8) => arm,
        angle => {
            let k = (v / angle).cross_matrix();
            arm + k * arm * angle.sin() + k * k * arm * (lit(1.0) - angle.cos())
        }
    },
    "an early return" => if v == Vector3::zeros() { arm } else { turn() * arm },
    "a logarithm by the trace" => {
        let r = turn().to_rotation_matrix().into_inner();
        let angle = ((r.trace() - lit(1.0)) * lit(0.5)).clamp(lit(-1.0), lit(1.0)).acos();
        let skew = Vector3::new(r.m32 - r.m23, r.m13 - r.m31, r.m21 - r.m12);
        if angle < lit(1e-6) { Vector3::zeros() } else { skew * (angle / angle.sin() * lit(0.5)) }
    },
    "a logarithm by the quaternion" => match turn().into_inner() {
        q if q.w > lit(0.99999) => Vector3::zeros(),
        q => q.imag() * (lit(2.0) * q.w.acos() / (lit(1.0) - q.w * q.w).sqrt()),
    },
    "a fisheye" => match v.xy().norm() {
        r if r > lit(1e-8) => (v.xy() * (r.atan() / r)).push(v.z),
        _ => Vector3::z() * v.z,
    },
    "tyre friction" => {
        v.try_normalize(lit(1e-9)).map_or(v * lit(0.0), |along| along * v.norm().tanh())
    },
    "a sign and a size" => arm * if x > lit(0.0) { x.abs() } else if x < lit(0.0) { -x.abs() } else { lit(0.0) },
    "a sign by signum" => arm * (x.signum() * x.abs().sin()),
    "Quaternion::exp" => Quaternion::from_imag(v).exp().imag(),
    "UnitQuaternion::ln" => turn().ln().imag(),
    "axis_angle" => turn().axis_angle().map_or(Vector3::zeros(), |(axis, angle)| *axis * angle),
    "euler_angles" => <[T; 3]>::from(turn().euler_angles()).into(),
    "nlerp" => UnitQuaternion::identity().nlerp(&turn(), lit(0.3)) * arm,
    "lerp_slerp" => Isometry3::identity().lerp_slerp(&Isometry3::new(v, v), lit(0.3)) * arm,
    "Rotation3::slerp" => Rotation3::identity().slerp(&turn().into(), lit(0.3)) * arm,
    "Vector::slerp" => arm.slerp(&(arm + v), lit(0.3)),
    "sclerp" => {
        let end = UnitDualQuaternion::from_parts(v.into(), turn());
        UnitDualQuaternion::identity().sclerp(&end, lit(0.3)).transform_point(&arm.into()).coords
    },
    "UnitComplex::rotation_between" => {
        (UnitComplex::rotation_between(&arm.xy(), &(arm + v).xy()) * arm.xy()).push(v.z)
    },
    "Rotation2::from_matrix" => {
        (Rotation2::from_matrix(&(Matrix2::identity() + v.cross_matrix().fixed_resize(x))) * arm.xy()).push(v.z)
    },
    "renormalize" => {
        let mut rotation = Rotation3::from_matrix_unchecked(Matrix3::identity() + v.cross_matrix());
        rotation.renormalize();
        rotation * arm
    },
    "Matrix::exp" => v.cross_matrix().exp() * arm,
    "lu" => (Matrix3::identity() + v.cross_matrix()).lu().solve(&arm).unwrap(),
    "qr" => (Matrix3::identity() + v.cross_matrix()).qr().solve(&arm).unwrap(),
    "symmetric_eigen" => {
        let spread = Matrix3::from_diagonal(&arm) + v * arm.transpose() + arm * v.transpose();
        spread.symmetric_eigen().recompose() * arm
    },
    "the nearest rotation, by svd" => {
        let svd = (Matrix3::identity() + v.cross_matrix()).svd(true, true);
        svd.u.unwrap() * svd.v_t.unwrap() * arm
    },
    "Kepler's equation" => {
        let mut anomaly = lit(0.0);
        while (anomaly - lit(0.3) * anomaly.sin() - x).abs() > lit(1e-6) {
            anomaly -= (anomaly - lit(0.3) * anomaly.sin() - x) / (lit(1.0) - lit(0.3) * anomaly.cos());
        }
        arm * anomaly
    },
}

fn truth(name: &str, at: Vector3<f64>) -> Matrix3<f64> {
    let secant = |axis, step: f64| {
        let step_to = |sign: f64| habit(name, at + Vector3::ith(axis, sign * step));
        (step_to(1.0) - step_to(-1.0)) / (2.0 * step)
    };
    Matrix3::from_columns(&[0, 1, 2].map(|i| (secant(i, 0.02) * 4.0 - secant(i, 0.04)) / 3.0))
}

fn miss<T: Real + Into<f64>>(name: &str, at: [f64; 3], std: f64, allowed: f64) -> Option<String> {
    let filter = Eqf::new(branching::<T>("same", 0.0, at), Noise::std(T::lit(std))).unwrap();
    let found = filter.output_matrix::<_, Vector3<T>>(|x| habit(name, x.point));
    let found = found.map(|c| c.fixed_view::<3, 3>(0, 3).map(Into::into)).ok();
    let truth = truth(name, at.into());
    let is_right = found.is_some_and(|found| (found - truth).amax() < allowed * truth.amax());
    let scalar = std::any::type_name::<T>();
    (!is_right).then(|| format!("{name}, {scalar}, {at:?} ± {std}: {found:.4?}, not {truth:.4?}"))
}

#[test]
fn however_a_short_cut_is_written_the_derivative_is_right() {
    let mut misses = Vec::new();
    for name in HABITS {
        let points = [[0.0; 3], [1e-10, 0.0, 0.0], [-2e-8, 1e-8, 3e-8], [3e-5, -1e-5, 2e-5]];
        let cases = || points.into_iter().flat_map(|at| [(at, 0.3), (at, 1e-3)]);
        misses.extend(cases().filter_map(|(at, std)| miss::<f64>(name, at, std, 1e-3)).take(2));
        misses.extend(cases().find_map(|(at, std)| miss::<f32>(name, at, std, 2e-2)));
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}
