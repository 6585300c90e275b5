//! Several directional derivatives, side by side.

use std::ops::{Add, Mul, Neg, Sub};

use super::Real;

/// One derivative for each of `W` directions. The loops compile to vector instructions.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<T, const W: usize>(pub(crate) [T; W]);

/// A loop over the lanes. Without optimisation, a `for` or a closure costs more than the arithmetic.
macro_rules! each_lane {
    ($lane:ident, $work:expr) => {
        let mut $lane = 0;
        while $lane < W {
            $work;
            $lane += 1;
        }
    };
}

impl<T: Real, const W: usize> Lanes<T, W> {
    #[hot]
    pub(crate) fn zero() -> Self {
        Self([T::zero(); W])
    }

    /// The seed of one coordinate, when the lanes follow the coordinates from `first` on.
    #[hot]
    pub(crate) fn seed(coordinate: usize, first: isize) -> Self {
        let mut lanes = Self::zero();
        each_lane!(lane, {
            // Floats compare a whole register at a time, where 64-bit integers may not.
            let is_mine = first as f64 + lane as f64 == coordinate as f64;
            lanes.0[lane] = T::lit(if is_mine { 1.0 } else { 0.0 });
        });
        lanes
    }

    /// The lanes as plain numbers, with NaN for a symbol.
    #[hot]
    pub(crate) fn known(self) -> [f64; W] {
        self.0.map(|lane| lane.known().unwrap_or(f64::NAN))
    }

    #[hot]
    pub(crate) fn zip(mut self, other: Self, f: impl Fn(T, T) -> T) -> Self {
        each_lane!(lane, self.0[lane] = f(self.0[lane], other.0[lane]));
        self
    }

    /// `self × a + other × b`: the product rule, in one pass.
    #[hot]
    pub(crate) fn combined(mut self, a: T, other: Self, b: T) -> Self {
        each_lane!(lane, self.0[lane] = self.0[lane] * a + other.0[lane] * b);
        self
    }
}

impl<T: Real, const W: usize> Add for Lanes<T, W> {
    type Output = Self;

    #[hot]
    fn add(mut self, other: Self) -> Self {
        each_lane!(lane, self.0[lane] += other.0[lane]);
        self
    }
}

impl<T: Real, const W: usize> Sub for Lanes<T, W> {
    type Output = Self;

    #[hot]
    fn sub(mut self, other: Self) -> Self {
        each_lane!(lane, self.0[lane] -= other.0[lane]);
        self
    }
}

impl<T: Real, const W: usize> Neg for Lanes<T, W> {
    type Output = Self;

    #[hot]
    fn neg(mut self) -> Self {
        each_lane!(lane, self.0[lane] = -self.0[lane]);
        self
    }
}

impl<T: Real, const W: usize> Mul<T> for Lanes<T, W> {
    type Output = Self;

    #[hot]
    fn mul(mut self, factor: T) -> Self {
        each_lane!(lane, self.0[lane] *= factor);
        self
    }
}
