//! Questions that the derives ask about a field's type, so that a mistake gets one clear message.
//!
//! A macro sees only a type's name. But an inherent constant is preferred to a trait's, if its
//! bounds hold, so `Probe::<F>::IS_GROUP` is `true` for a group and [`Otherwise`] `false`. The
//! derives ask in a constant, which calls [`refuse`] if it dislikes the answer. Their impls name
//! each field's role through a [`Gate`] on that constant. Once it has failed those types are in
//! error, and the compiler says no more about them.

#![allow(missing_docs)]

use std::fmt::Debug;
use std::marker::PhantomData;

use nalgebra::SVector;

use crate::group::{AsGroup, LieGroup, LinearPart};
use crate::manifold::{Layout, Manifold};
use crate::scalar::Dual;
use crate::system::{Dynamics, Member, Plain, Root};

/// Questions about a type `F`. Some also take its kind of root `K`, or a second type `V`.
#[derive(Debug)]
pub struct Probe<F, K = (), V = ()>(PhantomData<(F, K, V)>);

/// The answers where the bounds do not hold.
pub trait Otherwise {
    const IS_COPY: bool = false;
    const HAS_DYNAMICS: bool = false;
    const INPUT_IS_TYPED: bool = true;
    const IS_MANIFOLD: bool = false;
    const IS_GROUP: bool = false;
    const IS_FACTOR: bool = false;
    const IS_ROOT: bool = false;
    const IS_NESTED: bool = false;
    const HAS_MEMBER: bool = false;
    const IS_SAME: bool = false;
    const CARRIES: bool = false;
    const LAYOUT: Layout = Layout::Scalar;
    const LENGTH: Option<usize> = None;
    const FACTOR_DIM: Option<usize> = None;
}

impl<F, K, V> Otherwise for Probe<F, K, V> {}

impl<F: Copy + Debug> Probe<F> {
    pub const IS_COPY: bool = true;
}

impl<F: Dynamics<Dual<f64, 1>>> Probe<F> {
    pub const HAS_DYNAMICS: bool = true;
}

impl<F: Dynamics<Dual<f64, 1>, Input = ()>> Probe<F> {
    pub const INPUT_IS_TYPED: bool = false;
}

impl<F: Manifold<Scalar = f64>> Probe<F> {
    pub const IS_MANIFOLD: bool = true;
    pub const LAYOUT: Layout = F::LAYOUT;
}

impl<F: Plain<Row = F>> Probe<F> {
    pub const IS_NESTED: bool = true;
}

impl<F: Member<K>, K> Probe<F, K> {
    pub const HAS_MEMBER: bool = true;
}

impl<F: LieGroup<Scalar = f64>> Probe<F> {
    pub const IS_GROUP: bool = true;
}

impl<F, K: AsGroup<f64, F>> Probe<F, K> {
    pub const IS_FACTOR: bool = true;
}

impl<F> Probe<F, (), F> {
    pub const IS_SAME: bool = true;
}

impl<const N: usize> Probe<SVector<f64, N>> {
    pub const LENGTH: Option<usize> = Some(N);
}

impl<F: Manifold<Scalar = f64>, K: Root<f64, F>> Probe<F, K> {
    pub const IS_ROOT: bool = true;
    pub const FACTOR_DIM: Option<usize> = Some(K::Factor::DIM);
}

impl<F: Manifold<Scalar = f64>, K, const N: usize> Probe<F, K, SVector<f64, N>>
where
    K: Root<f64, F, Factor: LinearPart<N>>,
{
    pub const CARRIES: bool = true;
}

/// A list of checks, each of which is `true` or has failed to compile.
#[derive(Debug)]
pub struct Gate<const PASSED: bool, Rest>(PhantomData<Rest>);

pub trait Open {
    /// `K` itself.
    type Pass<K>;
}

impl Open for () {
    type Pass<K> = K;
}

impl<Rest: Open> Open for Gate<true, Rest> {
    type Pass<K> = Rest::Pass<K>;
}

// With one impl alone, the compiler would take a failed check to be `true`.
impl<Rest> Open for Gate<false, Rest> {
    type Pass<K> = ();
}

/// Stops the compilation with a message, in which a `#` before a space stands for the number.
#[track_caller]
pub const fn refuse(message: &str, number: usize) -> bool {
    let (message, mut text, mut read) = (message.as_bytes(), Text::EMPTY, 0);
    while read < message.len() {
        if message[read] == b'#' && read + 1 < message.len() && message[read + 1] == b' ' {
            let mut digits = if number == 0 { 1 } else { number.ilog10() + 1 };
            while digits > 0 {
                digits -= 1;
                text.push(&[b'0' + (number / 10usize.pow(digits) % 10) as u8]);
            }
        } else {
            text.push(&[message[read]]);
        }
        read += 1;
    }
    text.fail()
}

/// Stops the compilation with a message, and the names that exist where a path goes astray.
#[track_caller]
pub const fn refuse_path(message: &str, mut layout: Layout, mut path: &[&str]) -> bool {
    let mut text = Text::EMPTY;
    text.push(message.as_bytes());
    'path: while let (Layout::Fields(mut fields), [wanted, rest @ ..]) = (layout, path) {
        let mut listed = text;
        listed.push(b"; expected one of");
        while let [(name, inner), others @ ..] = fields {
            fields = others;
            // A constant has no coordinates.
            if inner.dim() == 0 {
                continue;
            }
            if same(name.as_bytes(), wanted.as_bytes()) {
                (layout, path) = (*inner, rest);
                continue 'path;
            }
            listed.push(b" `");
            listed.push(name.as_bytes());
            listed.push(b"`,");
        }
        listed.length -= 1;
        listed.fail();
    }
    text.push(b"; a parent is a whole field, and not a part of a group, vector or array");
    text.fail()
}

const fn same(a: &[u8], b: &[u8]) -> bool {
    match (a, b) {
        ([x, a @ ..], [y, b @ ..]) => *x == *y && same(a, b),
        _ => a.len() == b.len(),
    }
}

/// A message that is put together while compiling. What does not fit is left out.
#[derive(Clone, Copy)]
struct Text {
    bytes: [u8; 2048],
    length: usize,
}

impl Text {
    const EMPTY: Self = Self { bytes: [0; 2048], length: 0 };

    const fn push(&mut self, more: &[u8]) {
        if self.length + more.len() <= self.bytes.len() {
            let free = self.bytes.split_at_mut(self.length).1;
            free.split_at_mut(more.len()).0.copy_from_slice(more);
            self.length += more.len();
        }
    }

    #[track_caller]
    const fn fail(&self) -> ! {
        match str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => panic!("{}", text),
            Err(_) => panic!("this field's type does not suit its attribute"),
        }
    }
}
