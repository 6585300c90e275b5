//! Scalars, vectors and matrices as manifolds.

use nalgebra::{Const, SMatrix, SVector, Vector1};

use super::{Dense, Evaluate, Layout, Manifold, ScalarPath, Tangent, Times};
use crate::scalar::{Dual, Lanes, Real};

/// The input of a system that has none. Its one value is `NoInput::zeros()`.
pub type NoInput<T> = SVector<T, 0>;

#[diagnostic::do_not_recommend]
impl<T: Real> Manifold for T {
    type Scalar = T;
    type Dim = Const<1>;
    type With<U: Real> = U;
    const LAYOUT: Layout = Layout::Scalar;

    #[hot]
    fn retract(&self, delta: &Vector1<T>) -> T {
        *self + delta[0]
    }

    #[hot]
    fn local(&self, other: &T) -> Vector1<T> {
        Vector1::new(*other - *self)
    }

    #[hot]
    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> U {
        convert(*self)
    }

    fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        visit(path.to_string(), *self);
    }

    #[hot]
    fn seeded<const W: usize>(&self, first: isize) -> Dual<T, W> {
        Dual::new(*self, Lanes::seed(0, first))
    }

    #[hot]
    fn slopes<const W: usize>(
        &self,
        moving: &Dual<T, W>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        report(at, moving.slopes);
    }
}

impl<T: Real, const N: usize> Manifold for SVector<T, N> {
    type Scalar = T;
    type Dim = Const<N>;
    type With<U: Real> = SVector<U, N>;

    #[hot]
    fn retract(&self, delta: &Self) -> Self {
        self + delta
    }

    #[hot]
    fn local(&self, other: &Self) -> Self {
        other - self
    }

    #[hot]
    fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> SVector<U, N> {
        Dense::from_fn(|i, _| convert(self[i]))
    }

    fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
        (0..N).for_each(|i| visit(path.axis(i, N).to_string(), self[i]));
    }

    #[hot]
    fn seeded<const W: usize>(&self, first: isize) -> SVector<Dual<T, W>, N> {
        Dense::from_fn(|i, _| Dual::new(self[i], Lanes::seed(i, first)))
    }

    #[hot]
    fn slopes<const W: usize>(
        &self,
        moving: &SVector<Dual<T, W>, N>,
        at: usize,
        report: &mut impl FnMut(usize, Lanes<T, W>),
    ) {
        for i in 0..N {
            report(at + i, moving[i].slopes);
        }
    }
}

// One impl for every width would overlap the one for vectors.
seq_macro::seq!(C in 2..=9 {
    /// The entries, column by column: for a `constant` field such as an inertia, or a measurement.
    impl<T: Real, const R: usize> Manifold for SMatrix<T, R, C>
    where
        Times<Const<R>, Const<C>>: Evaluate,
    {
        type Scalar = T;
        type Dim = <Times<Const<R>, Const<C>> as Evaluate>::Size;
        type With<U: Real> = SMatrix<U, R, C>;

        fn retract(&self, delta: &Tangent<Self>) -> Self {
            self + Self::read(delta.as_slice())
        }

        fn local(&self, other: &Self) -> Tangent<Self> {
            Dense::read((other - self).as_slice())
        }

        #[inline]
        fn map_scalars<U: Real>(&self, convert: &mut impl FnMut(T) -> U) -> SMatrix<U, R, C> {
            Dense::from_fn(|row, column| convert(self[(row, column)]))
        }

        fn visit_named(&self, path: &ScalarPath<'_>, visit: &mut dyn FnMut(String, T)) {
            for (index, &entry) in self.iter().enumerate() {
                visit(path.element(index % R).element(index / R).to_string(), entry);
            }
        }
    }
});
