//! The sphere S².

use std::ops::Neg;

use nalgebra::{Const, Matrix3x2, SVector, Unit, Vector2, Vector3};

use super::{Constraint, Layout, Manifold, ScalarPath};
use crate::scalar::{Dual, Lanes, Real, branch, series};

/// The height below which [`Direction::basis`] is its other one.
pub(crate) const BASIS_SEAM: f64 = -0.5;

/// A point of the sphere S²: a bearing, or the direction of a field.
///
/// - **Storage:** a unit vector.
/// - **Tangent:** two orthonormal coordinates in radians, along the columns of
///   [`basis`](Self::basis). `retract` and `local` follow great circles.
///
/// ```
/// use eqf::prelude::*;
///
/// let ahead = Direction::new(Vector3::new(0.0, 0.0, 5.0));
/// let right = Direction::new(Vector3::x());
/// assert_eq!(ahead.local(&right), Vector2::new(std::f64::consts::FRAC_PI_2, 0.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Direction<T: Real>(Vector3<T>);

impl<T: Real> Direction<T> {
    /// The direction of a vector. That of zero is NaN, which the filter refuses by name.
    #[inline]
    pub fn new(vector: Vector3<T>) -> Self {
        Self(Self::normalized(vector))
    }

    /// The unit vector.
    #[inline]
    pub fn vector(&self) -> Vector3<T> {
        self.0
    }

    /// The two unit vectors along which the tangent coordinates run.
    ///
    /// They are the x and y axes, turned along with the z axis onto this direction. No basis is
    /// continuous on the whole sphere: below `z = −½`, well away from every axis, it becomes the x
    /// and −y axes, turned along with −z. The filter's results do not depend on this choice.
    #[inline]
    pub fn basis(&self) -> Matrix3x2<T> {
        let [x, y, z] = self.0.into();
        let side = z.less_than(T::lit(BASIS_SEAM)).choose(-T::one(), T::one());
        let bend = (T::one() + side * z).recip();
        let shear = -x * y * bend;
        let (along_x, along_y) = (T::one() - x * x * bend, T::one() - y * y * bend);
        Matrix3x2::new(along_x, side * shear, shear, side * along_y, -side * x, -y)
    }

    /// The angle to another direction, from 0 to π.
    pub fn angle_to(&self, other: &Self) -> T {
        self.0.cross(&other.0).norm().atan2(self.0.dot(&other.0))
    }

    /// The direction of a vector that only rounding has moved off the sphere.
    #[inline]
    pub(crate) fn from_nearly_unit(vector: Vector3<T>) -> Self {
        Self(vector.norm_squared().drift_correction().map_or(vector, |factor| vector * factor))
    }

    /// A vector of any length, at unit length.
    #[hot]
    pub(crate) fn normalized<const N: usize>(vector: SVector<T, N>) -> SVector<T, N> {
        let squared = vector.norm_squared();
        let tiny = squared.less_than(T::lit(1e-30)).decide();
        if tiny == Some(true) || T::lit(1e30).less_than(squared).decide() == Some(true) {
            return Self::normalized_with_care(vector);
        }
        vector * squared.sqrt().recip()
    }

    /// For a vector whose square may have left the range of the float.
    #[cold]
    fn normalized_with_care<const N: usize>(vector: SVector<T, N>) -> SVector<T, N> {
        let scaled =
            vector / vector.iter().fold(T::zero(), |largest, entry| largest.max(entry.abs()));
        scaled / scaled.norm()
    }
}

impl<T: Real> Manifold for Direction<T> {
    type Scalar = T;
    type Dim = Const<2>;
    type With<U: Real> = Direction<U>;
    const LAYOUT: Layout = Layout::Sphere;

    fn retract(&self, delta: &Vector2<T>) -> Self {
        let angle_squared = delta.norm_squared();
        Self::new(
            self.0 * angle_squared.stumpff(0) + self.basis() * delta * angle_squared.stumpff(1),
        )
    }

    #[inline]
    fn local(&self, other: &Self) -> Vector2<T> {
        // The difference keeps the relative precision of a tiny angle.
        let flat = self.basis().tr_mul(&(other.0 - self.0));
        let (sine_squared, cosine) = (flat.norm_squared(), self.0.dot(&other.0));
        // At the antipode every great circle arrives, so any one will do.
        let at_antipode = sine_squared.less_than(-cosine * (T::rounding() * T::rounding()));
        let along_circle = || (flat * series::angle_over_sine(sine_squared, cosine)).into();
        branch(at_antipode, || [T::pi(), T::zero()], along_circle).into()
    }

    #[hot]
    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> Direction<U> {
        Direction(self.0.map_scalars(convert))
    }

    fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        path.announce(Constraint::Direction);
        self.0.visit_named(path, visit);
    }

    #[inline]
    fn seeded<const W: usize>(&self, first: isize) -> Direction<Dual<T, W>> {
        let (basis, seeds) = (self.basis(), [Lanes::seed(0, first), Lanes::seed(1, first)]);
        let entry = |i| Dual::new(self.0[i], seeds[0] * basis[(i, 0)] + seeds[1] * basis[(i, 1)]);
        Direction(Vector3::new(entry(0), entry(1), entry(2)))
    }

    #[inline]
    fn slopes<const W: usize>(
        &self,
        moving: &Direction<Dual<T, W>>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        let basis = self.basis();
        for axis in 0..2 {
            let term = |i: usize| moving.0[i].slopes * basis[(i, axis)];
            report(at + axis, term(0) + term(1) + term(2));
        }
    }
}

/// Turns the rows of each `Direction` in a square matrix from its axes in `old` to those in `new`,
/// and for a covariance the columns too.
pub(crate) fn carry_directions<T: Real, M: Manifold<Scalar = T>>(
    old: &M,
    new: &M,
    matrix: &mut [T],
    is_covariance: bool,
) {
    let mut paths = None;
    M::LAYOUT.visit_spheres(0, &mut |first| {
        // A great circle carries the way that it leaves by onto the way that it arrives by.
        let (there, back) = paths.get_or_insert_with(|| (old.local(new), new.local(old)));
        let [x, y, u, v] = [there[first], there[first + 1], -back[first], -back[first + 1]];
        let (cos, sin) = (x * u + y * v, x * v - y * u);
        let length = cos.hypot(sin);
        let has_moved = (T::rounding() * T::lit(1.0 / 64.0)).powi(2).less_than(length);
        let cos = has_moved.choose(cos / length, T::one());
        let sin = has_moved.choose(sin / length, T::zero());
        for &(along, across) in &[(1, M::DIM), (M::DIM, 1)][..1 + usize::from(is_covariance)] {
            for i in (0..M::DIM).map(|other| first * along + other * across) {
                let (a, b) = (matrix[i], matrix[i + along]);
                (matrix[i], matrix[i + along]) = (cos * a - sin * b, sin * a + cos * b);
            }
        }
    });
}

impl<T: Real> Neg for Direction<T> {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<T: Real> From<Unit<Vector3<T>>> for Direction<T> {
    fn from(unit: Unit<Vector3<T>>) -> Self {
        Self::new(unit.into_inner())
    }
}

impl<T: Real> From<Direction<T>> for Unit<Vector3<T>> {
    fn from(direction: Direction<T>) -> Self {
        Unit::new_unchecked(direction.0)
    }
}

super::impl_approx!([] Direction<T>, |direction| direction.0);
