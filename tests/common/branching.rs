//! Code that branches. The form is a constant, so that one compiled model serves for all.

use eqf::nalgebra::{Isometry3, Rotation3, Unit};
use eqf::prelude::*;

/// Adds a function of `point + input` to `sum`.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Branching<T: Real> {
    pub sum: Vector3<T>,
    pub point: Vector3<T>,
    #[eqf(constant)]
    pub form: (&'static str, f64),
}

impl<T: Real> Dynamics<T> for Branching<T> {
    type Input = Vector3<T>;

    fn step(&self, input: &Vector3<T>, dt: T) -> Self {
        Self { sum: self.sum + evaluate(self.form, self.point + input, dt), ..*self }
    }
}

pub fn branching<T: Real>(form: &'static str, width: f64, point: [f64; 3]) -> Branching<T> {
    Branching { sum: Vector3::zeros(), point: point.map(T::lit).into(), form: (form, width) }
}

pub fn seen<T: Real>(x: &Branching<T>) -> Vector3<T> {
    evaluate(x.form, x.point, T::one())
}

fn evaluate<T: Real>((form, width): (&str, f64), v: Vector3<T>, dt: T) -> Vector3<T> {
    let (lit, zero, one, pi) = (T::lit, T::zero(), T::one(), T::pi());
    let (width, arm, x) = (lit(width), Vector3::new(one, lit(2.0), lit(3.0)), v.x);
    let only = |value: T| Vector3::new(value, zero, zero);
    let tilt = Vector3::new(lit(0.3), lit(-0.2), lit(0.5));
    let (quaternion, matrix) =
        (|v| UnitQuaternion::from(SO3::exp(&v)), |v| Rotation3::from(SO3::exp(&v)));
    // A coordinated turn at 100 m/s, with rate x and heading y.
    let straight = || Vector3::new(v.y.cos(), v.y.sin(), zero) * (lit(100.0) * dt);
    let arc = |rate: T| {
        let end = v.y + rate * dt;
        Vector3::new(end.sin() - v.y.sin(), v.y.cos() - end.cos(), zero) * (lit(100.0) / rate)
    };
    let radar = |bearing: T| Vector3::new(v.xy().norm(), bearing, v.z);
    match form {
        "exp" => SO3::exp(&v) * arm,
        "half exp" => SO3::exp(&(v * lit(0.5))) * arm,
        "same" => v,
        "yaw" => SO3::exp(&(Vector3::z() * x)) * arm,
        "between" => SO3::between(&arm, &(arm + v)) * tilt,
        "from_axis_angle" => Rotation3::from_axis_angle(&Vector3::z_axis(), x) * arm,
        "Rotation3::new" => Rotation3::new(v) * arm,
        "from_scaled_axis" => UnitQuaternion::from_scaled_axis(v) * arm,
        "Isometry3::new" => Isometry3::new(v, v) * arm,
        "from_matrix" => Rotation3::from_matrix(matrix(v).matrix()) * arm,
        "scaled_axis" => quaternion(v).scaled_axis(),
        "Rotation3::scaled_axis" => matrix(v).scaled_axis(),
        "powf" => quaternion(v).powf(lit(0.5)) * arm,
        "Rotation3::powf" => matrix(v).powf(lit(0.5)) * arm,
        "slerp" => UnitQuaternion::identity().slerp(&quaternion(v), lit(0.5)) * arm,
        "rotation_between" => UnitQuaternion::rotation_between(&arm, &(arm + v)).unwrap() * tilt,
        "Rotation3::rotation_between" => {
            Rotation3::rotation_between(&arm, &(arm + v)).unwrap() * tilt
        }
        "try_new" => Unit::try_new_and_get(v, width)
            .map_or(arm, |(axis, angle)| UnitQuaternion::from_axis_angle(&axis, angle) * arm),
        "try_normalize" => v.try_normalize(width).map_or(Vector3::zeros(), |u| u * v.norm().sin()),
        "square is_zero" if v.norm_squared().is_zero() => Vector3::zeros(),
        "square is_zero" => v,
        "skipped term" if x.abs() < width => Vector3::zeros(),
        "skipped term" => only(x),
        "lerp" => only(lit(10.0)).lerp(&only(lit(12.0)), x),
        "axpy" => {
            let mut sum = arm;
            sum.axpy(one, &tilt, x);
            sum
        }
        "gemm" => {
            let mut sum = arm;
            sum.gemm(one, &Matrix3::identity(), &tilt, x);
            sum
        }
        "turn" if x.abs() < width => straight(),
        "turn, two tests" if -width < x && x < width => straight(),
        "turn, angle" if (x * dt).abs() < width => straight(),
        "turn, ==" if x == zero => straight(),
        "turn, is_zero" if x.is_zero() => straight(),
        "turn" | "turn, two tests" | "turn, angle" | "turn, ==" | "turn, is_zero" => arc(x),
        "turn, select" => select(x.abs().less_than(width), straight(), arc(x)),
        "turn, shifted" => select((x - one).abs().less_than(width), straight(), arc(x - one)),
        "turn, max" => arc(x.abs().max(width).copysign(x)),
        "turn, series" => {
            let bend = Vector3::z().cross(&straight()) * (x * dt * lit(0.5));
            select(x.abs().less_than(width), straight() + bend, arc(x))
        }
        "turn, smooth" => {
            let start = SE2::exp(&Vector3::new(v.y, zero, zero));
            (start * SE2::exp(&(Vector3::new(x, lit(100.0), zero) * dt))).translation().push(zero)
        }
        "abs" => only(x.abs()),
        "max" => only(x.max(zero)),
        "two springs" => only(x.max(zero) + x.min(zero) * lit(3.0)),
        "step" => only(if x < zero { zero } else { one }),
        "dead band" => only(x - x.clamp(-width, width)),
        "dead band, if" => only(if x.abs() < width { zero } else { x - width.copysign(x) }),
        "dead zone" => only(select(x.abs().less_than(width), zero, x)),
        "round dead band" if v.norm() < width => Vector3::zeros(),
        "round dead band" => v - v * (width / v.norm()),
        "saturation" if v.norm() > width => v * (width / v.norm()),
        "saturation" => v,
        "friction" => v.try_normalize(width).unwrap_or(Vector3::zeros()),
        "asserts" => {
            assert!(x > zero);
            v
        }
        "drag" => v - v * v.norm(),
        "norm" => only(v.z + v.xy().norm()),
        "constant norm" => {
            only(x + Vector3::<T>::zeros().norm() + zero.atan2(zero) + zero.hypot(zero))
        }
        "radar" => radar(v.y.atan2(x)),
        "radar, degrees" => radar(v.y.atan2(x) * (lit(180.0) / pi)),
        "radar, turned" => radar(v.y.atan2(x) - lit(7.0)),
        "compass, %" => radar((v.y.atan2(x) + lit(3.0) * pi) % (pi + pi) - pi),
        "compass, while" => {
            let mut bearing = v.y.atan2(x);
            while bearing > pi {
                bearing -= pi + pi;
            }
            radar(bearing)
        }
        _ => panic!("no form is named {form}"),
    }
}
