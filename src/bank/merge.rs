//! One Gaussian in place of several, on the manifold.
//!
//! The mean is the state about which the members' normal coordinates average to zero. With `μᵢ` for
//! those coordinates, and `Γᵢ` for the reset that takes an error from the mean to member `i`:
//!
//! ```text
//! Σ wᵢ μᵢ = 0        Σ = Σ wᵢ (Γᵢ⁻¹ Σᵢ Γᵢ⁻ᵀ + μᵢ μᵢᵀ)
//! ```

use nalgebra::DMatrix;

use super::weights::{log_sum, normalise};
use super::{Bank, Hypothesis};
use crate::error::{Error, Quantity, require};
use crate::filter::{Eqf, validate};
use crate::manifold::{Dense, Tangent, magnitude};
use crate::scalar::{Real, Scalar};
use crate::smooth::regression::undo_reset;
use crate::system::{EquivariantSystem, Reset};

/// The mean is found in one step in a flat space, and in a few where the members are close.
const MOST_ITERATIONS: usize = 50;
/// How far from 1 a row of switching probabilities may sum. It admits six printed digits.
const SUM_TOLERANCE: f64 = 1e-5;

impl<S: EquivariantSystem, H: Hypothesis<State = S>> Bank<H> {
    /// One filter with the whole bank's mean and covariance, which takes in how far the members
    /// disagree. Its constants and settings are those of the best member.
    ///
    /// # Errors
    /// If the bank is empty, the group cannot take one member to another, or the result overflows.
    pub fn merged(&self) -> Result<Eqf<S>, Error> {
        let mut filter = self.members[self.require_members()?].filter().clone();
        self.blend(self.log_weights.iter().copied().enumerate(), &mut filter)?;
        Ok(filter)
    }

    /// Merges each member into a likelier one that is within `distance` standard deviations of it.
    ///
    /// That is the Mahalanobis distance under the likelier's covariance. Its constants, settings and
    /// data are the ones that stay. A member whose covariance is singular takes in no other.
    ///
    /// # Errors
    /// If `distance` is negative or NaN, and as for [`merged`](Self::merged).
    pub fn merge_within(&mut self, distance: f64) -> Result<(), Error> {
        require(distance >= 0.0, "the distance for merging", distance, "at least 0")?;
        let groups = self.groups(|leader, other| {
            let energy =
                self.members[leader].filter().energy(self.members[other].filter().estimate());
            energy.is_ok_and(|energy| energy.plain() * S::DIM as f64 <= distance * distance)
        });
        let mut members = self.members.clone();
        for group in groups.iter().filter(|group| group.len() > 1) {
            let parts = group.iter().map(|&index| (index, self.log_weights[index]));
            self.blend(parts, members[group[0]].filter_mut())?;
        }
        self.members = members;
        self.keep_leaders(&groups);
        Ok(())
    }

    /// The mixing step of interacting multiple models (IMM). Call it before each prediction, or once
    /// for each measurement.
    ///
    /// `switches[i][j]` is the probability that model `i` has given way to model `j` since the last
    /// call, so each row sums to one. Each member starts again from the blend of those that may have
    /// led to it, and keeps its own `constant` fields, settings and data.
    ///
    /// # Errors
    /// If `switches` is not such a table with a row and a column for each member, and as for
    /// [`merged`](Self::merged).
    pub fn mix(&mut self, switches: &[impl AsRef<[f64]>]) -> Result<(), Error> {
        self.require_one_each(switches.len(), "the number of rows of switches")?;
        for row in switches.iter().map(AsRef::as_ref) {
            self.require_one_each(row.len(), "the length of a row of switches")?;
            for &chance in row {
                require(chance >= 0.0, "the probability of a switch", chance, "at least 0")?;
            }
            let sum: f64 = row.iter().sum();
            require((sum - 1.0).abs() <= SUM_TOLERANCE, "the sum of a row of switches", sum, "1")?;
        }
        let mut next = self.clone();
        for (to, member) in next.members.iter_mut().enumerate() {
            let rows = self.log_weights.iter().zip(switches);
            let ways = rows.map(|(weight, row)| weight + row.as_ref()[to].ln());
            next.log_weights[to] = log_sum(ways.clone());
            if next.log_weights[to].is_finite() {
                self.blend(ways.enumerate(), member.filter_mut())?;
            }
        }
        normalise(&mut next.log_weights);
        *self = next;
        Ok(())
    }

    /// Gives `target` the moments of some members, each given by its number and its log-weight.
    fn blend(
        &self,
        parts: impl Iterator<Item = (usize, f64)>,
        target: &mut Eqf<S>,
    ) -> Result<(), Error> {
        let (indices, mut weights): (Vec<usize>, Vec<f64>) = parts.unzip();
        normalise(&mut weights);
        let filters = indices.into_iter().map(|index| self.members[index].filter());
        let mut parts: Vec<_> = filters.zip(weights.into_iter().map(f64::exp)).collect();
        parts.retain(|(_, weight)| *weight > 0.0);
        parts.sort_by(|a, b| b.1.total_cmp(&a.1));

        let mean = mean(&parts)?.with_constants_of(target.estimate());
        validate::state(&mean, Quantity::State)?;
        // A model that has no reset wants its unobservable directions left alone here too.
        let reset = if target.reset == Reset::None { Reset::None } else { Reset::Exact };
        let mut sum = DMatrix::zeros(S::DIM, S::DIM);
        for (filter, weight) in parts {
            let (offset, back) = undo_reset(&mean, filter.estimate(), reset)?;
            let own = filter.wide_covariance();
            sum += (&back * own * back.transpose() + &offset * offset.transpose()) * weight;
        }
        sum.fill_upper_triangle_with_lower_triangle();
        target.set_belief(mean, sum)
    }
}

/// The weighted mean of the estimates, from the first as a guess.
fn mean<S: EquivariantSystem>(parts: &[(&Eqf<S>, f64)]) -> Result<S, Error> {
    let mut mean = *parts[0].0.estimate();
    let rounding = 16.0 * S::Scalar::PRECISION * magnitude(&mean);
    for _ in 0..MOST_ITERATIONS {
        let mut shift: Tangent<S> = Dense::zeros();
        for (filter, weight) in parts {
            let offset = mean.chart(filter.estimate()).ok_or(Error::NoTransporter)?;
            shift = shift + offset * Real::lit(*weight);
        }
        mean = mean.chart_inverse(&shift);
        if shift.as_slice().iter().all(|entry| entry.plain().abs() <= rounding) {
            break;
        }
    }
    Ok(mean)
}
