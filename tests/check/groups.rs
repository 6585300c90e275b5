//! The group laws, on the built-in groups and on one written by hand.

use std::ops::Mul;

use eqf::check;
use eqf::nalgebra::Const;
use eqf::prelude::*;

use crate::fault::{failed, fault, through_f64, with_fault};

/// The Heisenberg group.
#[derive(Clone, Copy, Debug)]
struct Shear<T: Real>(Vector3<T>);

impl<T: Real> Mul for Shear<T> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        let extra = if fault() == "product" { a.x * b.x * (a.x + b.x) * b.y } else { T::zero() };
        Self(a + b + Vector3::z() * (a.x * b.y + extra))
    }
}

impl<T: Real> Manifold for Shear<T> {
    type Scalar = T;
    type Dim = Const<3>;
    type With<U: Real> = Shear<U>;

    fn retract(&self, delta: &Vector3<T>) -> Self {
        if fault() == "retract" { Self::exp(delta) * *self } else { *self * Self::exp(delta) }
    }

    fn local(&self, other: &Self) -> Vector3<T> {
        (self.inverse() * *other).log()
    }

    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> Shear<U> {
        Shear(self.0.map_scalars(convert))
    }
}

impl<T: Real> LieGroup for Shear<T> {
    type GroupWith<U: Real> = Shear<U>;

    fn identity() -> Self {
        Self(if fault() == "identity" { Vector3::z() } else { Vector3::zeros() })
    }

    fn inverse(&self) -> Self {
        let corner = if fault() == "inverse" { T::zero() } else { self.0.x * self.0.y };
        Self(Vector3::z() * corner - self.0)
    }

    fn exp(v: &Vector3<T>) -> Self {
        match fault() {
            "shortcut at zero" if v.norm_squared() == T::zero() => Self::identity(),
            "lossy exp" => Self(v + Vector3::z() * through_f64(corner(v))),
            _ => Self(v + Vector3::z() * corner(v)),
        }
    }

    fn log(&self) -> Vector3<T> {
        self.0 - Vector3::z() * corner(&self.0)
    }

    fn adjoint(&self) -> Matrix3<T> {
        let adjoint = Matrix3::identity() + bracket(&self.0);
        if fault() == "adjoint" { adjoint.transpose() } else { adjoint }
    }

    fn ad(v: &Vector3<T>) -> Matrix3<T> {
        if fault() == "ad" { -bracket(v) } else { bracket(v) }
    }

    fn right_jacobian(v: &Vector3<T>) -> Matrix3<T> {
        Matrix3::identity() - bracket(v) * T::lit(if fault() == "Jacobian" { -0.5 } else { 0.5 })
    }

    fn right_jacobian_inverse(v: &Vector3<T>) -> Matrix3<T> {
        Self::right_jacobian(&if fault() == "inverse Jacobian" { *v } else { -v })
    }
}

/// What `exp` adds to the last entry. Without it, `exp` and `log` still undo each other.
fn corner<T: Real>(v: &Vector3<T>) -> T {
    if fault() == "flat exp" { T::zero() } else { v.x * v.y * T::lit(0.5) }
}

fn bracket<T: Real>(v: &Vector3<T>) -> Matrix3<T> {
    Vector3::z() * Vector3::new(-v.y, v.x, T::zero()).transpose()
}

#[test]
fn correct_groups_pass() {
    check::group(Shear::identity()).assert();
    check::group(SO3::identity()).assert();
    check::group(SE2::exp(&Vector3::new(0.1, 5e5, 5e6))).assert();
    check::group(Sim3::identity()).assert();
}

#[test]
fn each_mistake_fails_its_own_law_first() {
    let cases = [
        ("identity", "identity"),
        ("inverse", "inverse"),
        ("product", "associativity"),
        ("flat exp", "exp and log"),
        ("retract", "retract and local"),
        ("adjoint", "adjoint"),
        ("shortcut at zero", "exp and log, derivative"),
        ("lossy exp", "exp and log, derivative"),
        ("Jacobian", "Jacobians"),
        ("inverse Jacobian", "inverse Jacobians"),
        ("ad", "ad"),
    ];
    let check = check::group(Shear(Vector3::new(0.5, 1.0, -1.0)));
    for (fault, law) in cases {
        assert_eq!(failed(&with_fault(fault, || check.run())).first(), Some(&law), "{fault}");
    }
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Sheared<T: Real> {
    shear: Shear<T>,
}

impl<T: Real> Dynamics<T> for Sheared<T> {
    type Input = NoInput<T>;

    fn step(&self, _: &NoInput<T>, _: T) -> Self {
        *self
    }
}

#[test]
fn the_resets_show_a_mistake_in_a_field_s_group() {
    let check = check::system(Sheared { shear: Shear(Vector3::x()) }, &NoInput::zeros(), 0.1);
    assert!(with_fault("", || check.run()).passed());
    assert!(failed(&with_fault("adjoint", || check.run())).contains(&"transport reset"));
    assert!(failed(&with_fault("lossy exp", || check.run())).contains(&"exact reset"));
}
