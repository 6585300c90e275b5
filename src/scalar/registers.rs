//! Vector registers, chosen when the program runs.
//!
//! What touches a register is always inlined, in a debug build too: only so is it compiled with the
//! instructions that were chosen.

use std::marker::PhantomData;
use std::sync::OnceLock;

use pulp::{Arch, Simd, WithSimd};

use super::Real;

/// Arithmetic on several numbers at once.
pub trait Registers<T>: Copy {
    type Value: Copy;
    const LANES: usize;

    fn splat(self, number: T) -> Self::Value;
    fn load(self, from: &[T], at: usize) -> Self::Value;
    fn store(self, to: &mut [T], at: usize, value: Self::Value);
    /// `a × b + c`, rounded once or twice.
    fn mul_add(self, a: Self::Value, b: Self::Value, c: Self::Value) -> Self::Value;
}

/// Work that can be done in any registers.
pub trait Kernel<T> {
    /// It is never given more lanes than this.
    const MOST_LANES: usize;

    fn run<R: Registers<T>>(self, registers: R);
}

/// Plain arrays, which compile to whatever every processor of the target has.
#[derive(Clone, Copy)]
pub(crate) struct Portable<const LANES: usize>;

impl<T: Real, const LANES: usize> Registers<T> for Portable<LANES> {
    type Value = [T; LANES];
    const LANES: usize = LANES;

    #[inline(always)]
    fn splat(self, number: T) -> [T; LANES] {
        [number; LANES]
    }

    #[inline(always)]
    fn load(self, from: &[T], at: usize) -> [T; LANES] {
        *from[at..].first_chunk().expect("a column is whole registers")
    }

    #[inline(always)]
    fn store(self, to: &mut [T], at: usize, value: [T; LANES]) {
        *to[at..].first_chunk_mut().expect("a column is whole registers") = value;
    }

    #[inline(always)]
    fn mul_add(self, a: [T; LANES], b: [T; LANES], mut c: [T; LANES]) -> [T; LANES] {
        let mut lane = 0;
        while lane < LANES {
            c[lane] += a[lane] * b[lane];
            lane += 1;
        }
        c
    }
}

/// Runs a kernel in place, in the 16 bytes that every processor has.
#[hot]
pub(crate) fn run_portably<T: Real, K: Kernel<T>>(kernel: K) {
    if const { !T::IS_FLOAT || K::MOST_LANES < 4 } {
        kernel.run(Portable::<1>);
    } else if const { size_of::<T>() == 4 } {
        kernel.run(Portable::<4>);
    } else {
        kernel.run(Portable::<2>);
    }
}

/// The widest instructions that the processor has, and that `EQF_SIMD` allows.
#[inline]
pub(crate) fn instructions() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    *CHOSEN.get_or_init(|| match std::env::var("EQF_SIMD").as_deref() {
        Ok("portable") => Arch::Scalar,
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        _ => Arch::new(),
    })
}

/// A kernel with its registers, as `pulp` takes it.
#[allow(dead_code, reason = "some targets have no vector instructions")]
struct Chosen<T, R, K>(R, K, PhantomData<T>);

impl<T, R: Registers<T>, K: Kernel<T>> WithSimd for Chosen<T, R, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.1.run(self.0);
    }
}

/// Defines `$run`, which runs a kernel in the first of the listed registers that can serve.
macro_rules! choice {
    (
        $run:ident, $float:ty, $Value:ident, $splat:ident, $mul_add:ident;
        $($target:literal $Simd:ty, $lanes:literal, $($found:pat => $simd:expr),+;)*
    ) => {
        $(
            #[cfg(target_arch = $target)]
            impl Registers<$float> for $Simd {
                type Value = <Self as Simd>::$Value;
                const LANES: usize = $lanes;

                #[inline(always)]
                fn splat(self, number: $float) -> Self::Value {
                    self.$splat(number)
                }

                #[inline(always)]
                fn load(self, from: &[$float], at: usize) -> Self::Value {
                    pulp::cast(Portable::<$lanes>.load(from, at))
                }

                #[inline(always)]
                fn store(self, to: &mut [$float], at: usize, value: Self::Value) {
                    Portable::<$lanes>.store(to, at, pulp::cast(value));
                }

                #[inline(always)]
                fn mul_add(self, a: Self::Value, b: Self::Value, c: Self::Value) -> Self::Value {
                    self.$mul_add(a, b, c)
                }
            }
        )*

        #[inline]
        pub(super) fn $run<K: Kernel<$float>>(_allowed: Arch, kernel: K) {
            $(
                #[cfg(target_arch = $target)]
                if const { $lanes <= K::MOST_LANES }
                    && let Some(simd) = match _allowed { $($found => Some($simd),)+ _ => None }
                {
                    return Simd::vectorize(simd, Chosen(simd, kernel, PhantomData));
                }
            )*
            run_portably(kernel);
        }
    };
}

choice!(
    run_f32, f32, f32s, splat_f32s, mul_add_e_f32s;
    "x86_64" pulp::x86::V4, 16, Arch::V4(simd) => simd;
    "x86_64" pulp::x86::V3, 8, Arch::V4(simd) => *simd, Arch::V3(simd) => simd;
    "aarch64" pulp::aarch64::Neon, 4, Arch::Neon(simd) => simd;
);

choice!(
    run_f64, f64, f64s, splat_f64s, mul_add_e_f64s;
    "x86_64" pulp::x86::V4, 8, Arch::V4(simd) => simd;
    "x86_64" pulp::x86::V3, 4, Arch::V4(simd) => *simd, Arch::V3(simd) => simd;
    "aarch64" pulp::aarch64::Neon, 2, Arch::Neon(simd) => simd;
);

/// Each set of instructions that this processor can run.
#[cfg(test)]
pub(crate) fn every_choice() -> Vec<Arch> {
    let choices = [Arch::Scalar, Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let choices = choices.chain(pulp::x86::V3::try_new().map(Arch::V3));
    choices.collect()
}
