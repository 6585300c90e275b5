//! The offset between two clocks, as a part of any state.

use std::collections::VecDeque;

use crate::prelude::*;

/// How late a sensor's stamps are on the input's clock. Make it a field of your state.
///
/// A filter learns it from a sensor that reads the state through [`RecentInputs::rewind`], as soon
/// as the input changes what that sensor sees.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
#[eqf(part)]
pub struct Delay<T: Real> {
    /// The sensor's stamp less the input's stamp for the same instant, in seconds.
    pub offset: T,
    /// How fast the offset grows, in seconds per second. Two crystals differ by about 5e-5.
    pub drift: T,
}

impl<T: Real> Delay<T> {
    /// A delay that does not drift.
    pub fn new(offset: T) -> Self {
        Self { offset, drift: T::zero() }
    }

    /// The delay `dt` seconds later. Call it from your state's `step`.
    #[must_use]
    pub fn step(&self, dt: T) -> Self {
        Self { offset: self.offset + self.drift * dt, ..*self }
    }
}

/// The latest inputs of a filter, with which a sensor can read the state as it was a moment ago.
///
/// The state is stepped backwards, so `step` must accept a negative `dt`. The inputs' noise over
/// that moment is neglected. For data that arrive seconds late, use a [`Timeline`].
///
/// ```
/// use eqf::prelude::*;
/// use eqf::sensors::{Delay, RecentInputs};
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Cart<T: Real> {
///     position: T,
///     delay: Delay<T>,
/// }
///
/// impl<T: Real> Dynamics<T> for Cart<T> {
///     type Input = T;
///
///     fn step(&self, speed: &T, dt: T) -> Self {
///         Self { position: self.position + *speed * dt, delay: self.delay.step(dt) }
///     }
/// }
///
/// let guess = Cart { position: 0.0, delay: Delay::new(0.0) };
/// let mut filter = Eqf::new(guess, Noise::std(0.3).field("delay.drift", 0.0))?;
/// let mut inputs = RecentInputs::new(1.0);
/// for k in 1..=400 {
///     let time = 0.02 * f64::from(k);
///     let speed = (time - 0.01).cos();
///     filter.predict(&speed, Noise::std(0.01), 0.02)?;
///     inputs.push(speed, 0.02);
///
///     // Each reading is stamped 0.25 s after it held.
///     let reading = (time - 0.25).sin();
///     filter.update(|x| inputs.rewind(x, x.delay.offset).position, &reading, Noise::std(0.01))?;
/// }
/// assert!((filter.estimate().delay.offset - 0.25).abs() < 0.005);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RecentInputs<U> {
    /// The newest first, each with the seconds that it covers.
    steps: VecDeque<(U, f64)>,
    span: f64,
}

impl<U: Manifold<Scalar = f64>> RecentInputs<U> {
    /// Keeps the inputs of the last `span` seconds.
    pub fn new(span: f64) -> Self {
        Self { steps: VecDeque::new(), span }
    }

    /// Takes the input of the prediction that was just made. One that covers no time is left out.
    pub fn push(&mut self, input: U, dt: f64) {
        if dt > 0.0 {
            self.steps.push_front((input, dt));
            let mut age = 0.0;
            let is_older = |(_, dt): &(U, f64)| {
                age += dt;
                age >= self.span
            };
            if let Some(oldest) = self.steps.iter().position(is_older) {
                self.steps.truncate(oldest + 1);
            }
        }
    }

    /// The state as it was `seconds` before the end of the latest input. `seconds` may depend on
    /// the state, and may be negative. Beyond the inputs that are kept, the nearest one is held.
    /// With no inputs at all, the state is returned as it is.
    pub fn rewind<T: Real, S>(&self, state: &S, seconds: T) -> S
    where
        S: Dynamics<T, Input = U::With<T>> + Copy,
    {
        let (mut state, mut left) = (*state, seconds);
        for (index, (input, dt)) in self.steps.iter().enumerate() {
            // The path has no jump where two inputs meet, so the slope on either side will do.
            if left.plain() <= *dt || index + 1 == self.steps.len() {
                return state.step(&input.cast(), -left);
            }
            state = state.step(&input.cast(), T::lit(-dt));
            left -= T::lit(*dt);
        }
        state
    }
}
