//! The Galilean group.

use nalgebra::{Const, Matrix4, Matrix5, Point4, SMatrix, SVector, Vector3, Vector4, Vector6};

use super::matrix::require_form;
use super::so3::{cross, dot};
use super::{LieGroup, LinearPart, MatrixGroup, SE3, SO3, impl_mul, perturb_on_the_right};
use crate::error::Error;
use crate::manifold::{Layout, Manifold, ScalarPath, impl_approx};
use crate::scalar::{Dual, Lanes, Real};

/// Gal(3): changes of inertial frame, for preintegration and time offsets.
///
/// - **Storage:** the rotation `R`, the velocity `v`, the position `p` and the time `t`.
/// - **Tangent:** rotation, velocity, position, time.
/// - **Matrix:** `[R v p; 0 1 t; 0 0 1]`.
/// - **Action:** on events, `(x, τ) ↦ (R x + v τ + p, τ + t)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gal3<T: Real>(Product<T>);

/// Gal(3) as a semidirect product. Users name its parts otherwise, so it is wrapped.
#[derive(Clone, Copy, Debug, PartialEq, eqf_derive::LieGroup)]
struct Product<T: Real> {
    boost: Boost<T>,
    #[eqf(semidirect = boost)]
    event: Vector4<T>,
}

/// The linear part of Gal(3). It is SE(3), acting on events.
#[derive(Clone, Copy, Debug, PartialEq, eqf_derive::LieGroup)]
struct Boost<T: Real> {
    rotation: SO3<T>,
    #[eqf(semidirect = rotation)]
    velocity: Vector3<T>,
}

impl<T: Real> LinearPart<3> for Boost<T> {
    fn linear_part(&self) -> nalgebra::Matrix3<T> {
        self.rotation.matrix()
    }

    fn linear_generator(tangent: &Vector6<T>) -> nalgebra::Matrix3<T> {
        SO3::hat(&tangent.xyz())
    }

    fn carry_mean(tangent: &Vector6<T>, vector: &Vector3<T>) -> Vector3<T> {
        SO3::carry_mean(&tangent.xyz(), vector)
    }
}

impl<T: Real> LinearPart<4> for Boost<T> {
    fn linear_part(&self) -> Matrix4<T> {
        SE3::new(self.rotation, self.velocity).matrix()
    }

    fn linear_generator(tangent: &Vector6<T>) -> Matrix4<T> {
        SE3::hat(tangent)
    }

    fn carry_mean(tangent: &Vector6<T>, event: &Vector4<T>) -> Vector4<T> {
        let (spin, push): (_, Vector3<T>) = (tangent.xyz(), tangent.fixed_rows::<3>(3).into());
        let (swing, squared) = (cross(&spin, &push), dot(&spin, &spin));
        let travel = push * T::lit(0.5)
            + swing * squared.stumpff(3)
            + cross(&spin, &swing) * squared.stumpff(4);
        (SO3::carry_mean(&spin, &event.xyz()) + travel * event.w).push(event.w)
    }
}

impl<T: Real> Gal3<T> {
    /// The element with these parts.
    pub fn new(rotation: SO3<T>, velocity: Vector3<T>, position: Vector3<T>, time: T) -> Self {
        Self(Product { boost: Boost { rotation, velocity }, event: position.push(time) })
    }

    /// The rotation `R`.
    pub fn rotation(&self) -> SO3<T> {
        self.0.boost.rotation
    }

    /// The velocity `v`.
    pub fn velocity(&self) -> Vector3<T> {
        self.0.boost.velocity
    }

    /// The position `p`.
    pub fn position(&self) -> Vector3<T> {
        self.0.event.xyz()
    }

    /// The time `t`.
    pub fn time(&self) -> T {
        self.0.event.w
    }

    /// The image of the event `(x, y, z, τ)`.
    pub fn transform(&self, event: &Vector4<T>) -> Vector4<T> {
        self.0.boost.carry(event) + self.0.event
    }
}

impl<T: Real> Manifold for Gal3<T> {
    type Scalar = T;
    type Dim = Const<10>;
    type With<U: Real> = Gal3<U>;
    const LAYOUT: Layout = Layout::Fields(&[
        ("rotation", Layout::Vector(3)),
        ("velocity", Layout::Vector(3)),
        ("position", Layout::Vector(3)),
        ("time", Layout::Scalar),
    ]);

    perturb_on_the_right!();

    #[inline]
    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> Gal3<U> {
        Gal3(self.0.map_scalars(convert))
    }

    fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        self.rotation().visit_named(&path.field("rotation"), visit);
        self.velocity().visit_named(&path.field("velocity"), visit);
        self.position().visit_named(&path.field("position"), visit);
        visit(path.field("time").to_string(), self.time());
    }

    fn seeded<const W: usize>(&self, first: isize) -> Gal3<Dual<T, W>> {
        Gal3(self.0.seeded(first))
    }

    fn slopes<const W: usize>(
        &self,
        moving: &Gal3<Dual<T, W>>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        self.0.slopes(&moving.0, at, report);
    }
}

impl<T: Real> LieGroup for Gal3<T> {
    type GroupWith<U: Real> = Gal3<U>;

    fn identity() -> Self {
        Self(Product::identity())
    }

    fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }

    fn exp(tangent: &SVector<T, 10>) -> Self {
        Self(Product::exp(tangent))
    }

    fn log(&self) -> SVector<T, 10> {
        self.0.log()
    }

    fn adjoint(&self) -> SMatrix<T, 10, 10> {
        self.0.adjoint()
    }
}

/// It carries vectors of space by its rotation, and events by its boost.
macro_rules! carries {
    ($($n:literal)*) => {$(
        impl<T: Real> LinearPart<$n> for Gal3<T> {
            fn linear_part(&self) -> SMatrix<T, $n, $n> {
                self.0.boost.linear_part()
            }

            fn linear_generator(tangent: &SVector<T, 10>) -> SMatrix<T, $n, $n> {
                Boost::linear_generator(&tangent.fixed_rows::<6>(0).into())
            }

            fn carry_mean(tangent: &SVector<T, 10>, vector: &SVector<T, $n>) -> SVector<T, $n> {
                Boost::carry_mean(&tangent.fixed_rows::<6>(0).into(), vector)
            }
        }
    )*};
}

carries!(3 4);

impl<T: Real> MatrixGroup for Gal3<T> {
    type Order = Const<5>;

    fn matrix(&self) -> Matrix5<T> {
        let mut matrix = LinearPart::<4>::linear_part(&self.0.boost).to_homogeneous();
        matrix.fixed_view_mut::<4, 1>(0, 4).copy_from(&self.0.event);
        matrix
    }

    fn from_matrix(matrix: &Matrix5<T>) -> Result<Self, Error> {
        let column = |index| matrix.fixed_view::<3, 1>(0, index).into();
        let rotation = SO3::from_matrix(&matrix.fixed_view::<3, 3>(0, 0).into())?;
        let element = Self::new(rotation, column(3), column(4), matrix.m45);
        require_form("Gal(3)", 5, matrix.as_slice(), element.matrix().as_slice(), 3)?;
        Ok(element)
    }

    fn hat(tangent: &SVector<T, 10>) -> Matrix5<T> {
        let mut matrix = Matrix5::zeros();
        matrix
            .fixed_view_mut::<4, 4>(0, 0)
            .copy_from(&SE3::hat(&tangent.fixed_rows::<6>(0).into()));
        matrix.fixed_view_mut::<4, 1>(0, 4).copy_from(&tangent.fixed_rows::<4>(6));
        matrix
    }

    fn vee(matrix: &Matrix5<T>) -> SVector<T, 10> {
        let boost = SE3::vee(&matrix.fixed_view::<4, 4>(0, 0).into());
        SVector::from_iterator(boost.iter().chain(&matrix.fixed_view::<4, 1>(0, 4)).copied())
    }
}

impl_mul!(Gal3<T>, Gal3<T> => Gal3<T>, |a, b| Gal3(a.0 * b.0));
impl_mul!(Gal3<T>, Point4<T> => Point4<T>, |element, event| element.transform(&event.coords).into());
impl_approx!([] Gal3<T>, |element| element.matrix());
