//! Seeded draws, and the choice of points to try.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::error::{Error, require};
use crate::manifold::{Dense, Manifold};

/// Uniform numbers made straight from ChaCha's words. The cipher is fixed by its specification,
/// as no library's seeding or distributions are, so a seed means the same points for good.
pub(super) struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(stream);
        Self(generator)
    }

    /// A number in `[−1, 1)`.
    fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    /// A vector with each entry within its reach of zero.
    pub fn vector<V: Dense<f64>>(&mut self, reach: impl Fn(usize) -> f64) -> V {
        V::from_fn(|row, _| reach(row) * self.uniform())
    }

    /// A point within `fraction` of each coordinate's spread.
    pub fn near<M: Manifold<Scalar = f64>>(&mut self, at: &M, spread: &[f64], fraction: f64) -> M {
        at.retract(&self.vector(|row| fraction * spread[row]))
    }
}

/// Which points to try.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sampling {
    pub seed: u64,
    pub samples: usize,
    pub replay: Option<usize>,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { seed: 0, samples: 20, replay: None }
    }
}

impl Sampling {
    /// Refuses more points than fit in memory.
    pub fn require_few(&self) -> Result<(), Error> {
        require(
            self.samples <= 1_000_000,
            "the number of samples",
            self.samples as f64,
            "at most 10⁶",
        )
    }

    /// Refuses to pass by trying nothing.
    pub fn require_a_point(&self, chosen: usize) -> Result<(), Error> {
        let number = self.replay.unwrap_or(0) as f64;
        require(chosen > 0, "the point to replay", number, "a number that a failure gave")
    }
}

/// The settings that the checks of systems and of groups share.
macro_rules! sampling_methods {
    () => {
        /// Draws other random points. The default seed is 0.
        pub fn seed(mut self, seed: u64) -> Self {
            self.sampling.seed = seed;
            self
        }

        /// Sets the number of random points. The default is 20, and the most 10⁶.
        pub fn samples(mut self, samples: usize) -> Self {
            self.sampling.samples = samples;
            self
        }

        /// Tries only the point of this number, as a [`Failure`](super::Failure) gives it.
        pub fn replay(mut self, point: usize) -> Self {
            self.sampling.replay = Some(point);
            self
        }

        /// Runs the checks and prints the report, as a `#[test]` wants.
        ///
        /// # Panics
        /// With the report if a check fails, or with the error if [`run`](Self::run) gives one.
        #[track_caller]
        pub fn assert(self) -> $crate::check::Report {
            $crate::check::report::assert(self.run())
        }
    };
}

pub(super) use sampling_methods;

#[cfg(test)]
mod tests {
    use super::Draws;

    #[test]
    fn draws_follow_the_published_chacha8_stream() {
        // The first eight bytes of the key stream for a key and nonce of zeros.
        let word = u64::from_le_bytes([0x3e, 0x00, 0xef, 0x2f, 0x89, 0x5f, 0x40, 0xd6]);
        let expected = word as f64 / 2f64.powi(63) - 1.0;
        assert!((Draws::new(0, 0).uniform() - expected).abs() < 1e-15);
    }
}
