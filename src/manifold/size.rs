//! Sizes as types, so that generic code has vectors and matrices with no allocator bounds.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::ops::{Add, Index, IndexMut, Mul, Neg, Sub};

use nalgebra::{Const, SMatrix};
use typenum::{Prod, Sum, ToUInt};

use crate::scalar::Real;

pub(crate) type Vector<T, D> = <D as Size>::Vector<T>;

mod sealed {
    pub trait Sealed {}
}

/// A number of coordinates. Implemented by nalgebra's `Const<N>`, and sealed.
pub trait Size: Copy + Debug + Send + Sync + 'static + sealed::Sealed {
    /// The number.
    const N: usize;

    /// `SVector<T, N>`.
    type Vector<T: Real>: Dense<T>;

    /// `SMatrix<T, N, C>`.
    type Matrix<T: Real, C: Size>: Dense<T>;

    /// `SMatrix<T, R, N>`.
    #[doc(hidden)]
    type Columns<T: Real, const R: usize>: Dense<T>;
}

impl<const N: usize> sealed::Sealed for Const<N> {}

impl<const N: usize> Size for Const<N> {
    const N: usize = N;
    type Vector<T: Real> = SMatrix<T, N, 1>;
    type Matrix<T: Real, C: Size> = C::Columns<T, N>;
    type Columns<T: Real, const R: usize> = SMatrix<T, R, N>;
}

/// What code that is generic over a [`Manifold`](crate::Manifold) may do with its vectors and
/// matrices. Implemented by `SMatrix`, and sealed. Code for one model never needs it.
pub trait Dense<T>:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Index<usize, Output = T>
    + IndexMut<usize>
    + Index<(usize, usize), Output = T>
    + IndexMut<(usize, usize)>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Neg<Output = Self>
    + Mul<T, Output = Self>
    + sealed::Sealed
{
    /// The matrix of zeros.
    fn zeros() -> Self;

    /// The matrix whose entry at each row and column is given by a function.
    fn from_fn(entry: impl FnMut(usize, usize) -> T) -> Self;

    /// The entries, column by column.
    fn as_slice(&self) -> &[T];

    /// The entries, column by column.
    fn as_mut_slice(&mut self) -> &mut [T];

    /// The vector with a one at `index`.
    #[doc(hidden)]
    #[hot]
    fn unit(index: usize) -> Self
    where
        T: Real,
    {
        Self::from_fn(|row, _| if row == index { T::one() } else { T::zero() })
    }

    /// The matrix made of the first entries of a slice.
    #[doc(hidden)]
    #[hot]
    fn read(entries: &[T]) -> Self
    where
        T: Copy,
    {
        let mut matrix = Self::zeros();
        let length = matrix.as_slice().len();
        matrix.as_mut_slice().copy_from_slice(&entries[..length]);
        matrix
    }

    /// Copies the entries to the start of a slice.
    #[doc(hidden)]
    #[hot]
    fn write(&self, entries: &mut [T])
    where
        T: Copy,
    {
        entries[..self.as_slice().len()].copy_from_slice(self.as_slice());
    }
}

impl<T, const R: usize, const C: usize> sealed::Sealed for SMatrix<T, R, C> {}

impl<T: Real, const R: usize, const C: usize> Dense<T> for SMatrix<T, R, C> {
    #[hot]
    fn zeros() -> Self {
        Self::from_array_storage(nalgebra::ArrayStorage([[T::zero(); R]; C]))
    }

    #[hot]
    fn from_fn(mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut matrix: Self = Dense::zeros();
        // Without optimisation, each turn of a `for` is several calls.
        let mut column = 0;
        while column < C {
            let mut row = 0;
            while row < R {
                matrix.data.0[column][row] = entry(row, column);
                row += 1;
            }
            column += 1;
        }
        matrix
    }

    #[hot]
    fn as_slice(&self) -> &[T] {
        self.data.0.as_flattened()
    }

    #[hot]
    fn as_mut_slice(&mut self) -> &mut [T] {
        self.data.0.as_flattened_mut()
    }
}

/// The size `A + B`. Stable Rust has no arithmetic on generic constants, so a size that depends on
/// one is written as an expression, and [`Evaluate`]d through `typenum`.
#[derive(Debug)]
pub struct Plus<A, B>(PhantomData<(A, B)>);

/// The size `A × B`.
#[derive(Debug)]
pub struct Times<A, B>(PhantomData<(A, B)>);

/// The size of a derived struct that has parameters beside its scalar.
#[derive(Debug)]
pub struct SizeOf<S>(PhantomData<S>);

/// What stands behind [`SizeOf`].
#[diagnostic::on_unimplemented(
    message = "cannot work out the size of `{Self}`",
    note = "a field whose type has a parameter beside the scalar is an `SVector`, an array or a derived struct"
)]
pub trait Counted {
    /// An expression for the size.
    type Size;
}

/// A size expression and its value.
#[diagnostic::on_unimplemented(
    message = "cannot work out the size `{Self}`",
    note = "a size that depends on a const parameter is at most 512",
    note = "code that is generic over that parameter needs a bound, such as `where Slam<f64, N>: EquivariantSystem`"
)]
pub trait Evaluate {
    /// The value, as `Const<N>`.
    type Size: Size;
}

impl<E: ToNumber<Number: ToSize>> Evaluate for E {
    type Size = <E::Number as ToSize>::Size;
}

pub trait ToNumber {
    type Number;
}

impl<const N: usize> ToNumber for Const<N>
where
    typenum::Const<N>: ToUInt,
{
    type Number = typenum::U<N>;
}

impl<A: ToNumber<Number: Add<B::Number>>, B: ToNumber> ToNumber for Plus<A, B> {
    type Number = Sum<A::Number, B::Number>;
}

impl<A: ToNumber<Number: Mul<B::Number>>, B: ToNumber> ToNumber for Times<A, B> {
    type Number = Prod<A::Number, B::Number>;
}

impl<S: Counted<Size: ToNumber>> ToNumber for SizeOf<S> {
    type Number = <S::Size as ToNumber>::Number;
}

pub trait ToSize {
    type Size: Size;
}

seq_macro::seq!(N in 0..=512 {
    impl ToSize for typenum::U~N {
        type Size = Const<N>;
    }
});
