//! The members and their weights. Nothing here looks inside a member.

use super::Bank;
use crate::error::{Error, require};

/// `ln Σ exp(term)`, without overflow. It is −∞ for no terms.
pub(super) fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    match largest.is_finite() {
        true => largest + terms.map(|term| (term - largest).exp()).sum::<f64>().ln(),
        false => largest,
    }
}

/// Scales weights, given as logarithms, to a sum of one. If all are zero they become equal.
pub(super) fn normalise(log_weights: &mut [f64]) {
    // The largest goes first: beside a huge logarithm, that of the sum would be lost to rounding.
    let largest = log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for weight in log_weights.iter_mut() {
        *weight = if largest.is_finite() { *weight - largest } else { 0.0 };
    }
    let total = log_sum(log_weights.iter().copied());
    log_weights.iter_mut().for_each(|weight| *weight -= total);
}

impl<H> FromIterator<H> for Bank<H> {
    fn from_iter<I: IntoIterator<Item = H>>(members: I) -> Self {
        Self::new(members)
    }
}

impl<H> Bank<H> {
    /// A bank whose members are equally likely. For other odds, [`weigh`](Self::weigh) it with their
    /// logarithms.
    pub fn new(members: impl IntoIterator<Item = H>) -> Self {
        let members: Vec<H> = members.into_iter().collect();
        let log_weights = vec![-(members.len() as f64).ln(); members.len()];
        Self { members, log_weights }
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether there are no members.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The members.
    pub fn members(&self) -> &[H] {
        &self.members
    }

    /// The members, to change in place.
    pub fn members_mut(&mut self) -> &mut [H] {
        &mut self.members
    }

    /// Each member's probability.
    pub fn weights(&self) -> Vec<f64> {
        self.log_weights.iter().map(|weight| weight.exp()).collect()
    }

    /// The natural logarithm of each member's probability.
    pub fn log_weights(&self) -> &[f64] {
        &self.log_weights
    }

    /// The most likely member, or the first of several. There is none in an empty bank.
    pub fn best(&self) -> Option<&H> {
        self.leader().map(|index| &self.members[index])
    }

    /// Adds a member with this probability, which the others give up in proportion. The first
    /// member of an empty bank has all of it.
    ///
    /// # Errors
    /// If the probability is not above 0 and below 1.
    pub fn push(&mut self, member: H, probability: f64) -> Result<(), Error> {
        let is_share = probability > 0.0 && probability < 1.0;
        require(is_share, "a new member's probability", probability, "above 0 and below 1")?;
        self.members.push(member);
        self.log_weights.push(probability.ln() - (-probability).ln_1p());
        normalise(&mut self.log_weights);
        Ok(())
    }

    /// Bayes' rule: multiplies each weight by a likelihood, given as its logarithm, such as
    /// [`Update::log_likelihood`](crate::Update::log_likelihood). −∞ rules a member out.
    ///
    /// Returns the log-likelihood under the whole bank.
    ///
    /// # Errors
    /// If there is not one number for each member, one is NaN or +∞, or no member is left possible.
    pub fn weigh(&mut self, log_likelihoods: &[f64]) -> Result<f64, Error> {
        self.require_members()?;
        self.require_one_each(log_likelihoods.len(), "the number of likelihoods")?;
        for &value in log_likelihoods {
            require(value < f64::INFINITY, "a log-likelihood", value, "finite or −∞")?;
        }
        let joint = self.log_weights.iter().zip(log_likelihoods).map(|(prior, new)| prior + new);
        let total = log_sum(joint.clone());
        require(total.is_finite(), "the bank's log-likelihood", total, "finite for some member")?;
        self.log_weights = joint.collect();
        normalise(&mut self.log_weights);
        Ok(total)
    }

    /// Keeps the members for which `keep` is true, and shares the weight among them. `keep` may
    /// change them, as in `bank.retain(|filter| filter.predict(..).is_ok())`.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut H) -> bool) {
        let kept: Vec<bool> = self.members.iter_mut().map(&mut keep).collect();
        self.keep(&kept);
    }

    /// Drops the members that are less than `odds` times as likely as the best, which always stays.
    pub fn prune(&mut self, odds: f64) {
        let Some(leader) = self.leader() else { return };
        let floor = self.log_weights[leader] + odds.ln().min(0.0);
        // Odds of zero or less, or NaN, drop nothing.
        let stays = |&weight: &f64| weight >= floor || odds.is_nan() || odds <= 0.0;
        self.keep(&self.log_weights.iter().map(stays).collect::<Vec<_>>());
    }

    /// Keeps only the `count` most likely members.
    pub fn keep_best(&mut self, count: usize) {
        let mut kept = vec![false; self.len()];
        self.ranking().into_iter().take(count).for_each(|index| kept[index] = true);
        self.keep(&kept);
    }

    /// Drops each member that is the `same` as a likelier one, and gives that one its weight. The
    /// likelier is the first argument. To blend them, see [`merge_within`](Self::merge_within).
    pub fn absorb(&mut self, mut same: impl FnMut(&H, &H) -> bool) {
        let groups = self.groups(|leader, other| same(&self.members[leader], &self.members[other]));
        self.keep_leaders(&groups);
    }

    /// The members' numbers in groups. Each starts with the likeliest that is left, and has those
    /// that are the `same` as it.
    pub(super) fn groups(&self, mut same: impl FnMut(usize, usize) -> bool) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for index in self.ranking() {
            match groups.iter_mut().find(|group| same(group[0], index)) {
                Some(group) => group.push(index),
                None => groups.push(vec![index]),
            }
        }
        groups
    }

    /// Keeps the first of each group, with the whole group's weight.
    pub(super) fn keep_leaders(&mut self, groups: &[Vec<usize>]) {
        let mut kept = vec![false; self.len()];
        for group in groups {
            self.log_weights[group[0]] = log_sum(group.iter().map(|&i| self.log_weights[i]));
            kept[group[0]] = true;
        }
        self.keep(&kept);
    }

    fn keep(&mut self, kept: &[bool]) {
        if kept.contains(&false) {
            let (mut members, mut weights) = (kept.iter(), kept.iter());
            self.members.retain(|_| members.next() == Some(&true));
            self.log_weights.retain(|_| weights.next() == Some(&true));
            normalise(&mut self.log_weights);
        }
    }

    pub(super) fn leader(&self) -> Option<usize> {
        (0..self.len()).min_by(|&a, &b| self.log_weights[b].total_cmp(&self.log_weights[a]))
    }

    /// The members' numbers, the likeliest first.
    fn ranking(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by(|&a, &b| self.log_weights[b].total_cmp(&self.log_weights[a]));
        order
    }

    /// The leader's number.
    pub(super) fn require_members(&self) -> Result<usize, Error> {
        let empty =
            Error::OutOfRange { name: "the bank's size", value: 0.0, expected: "at least 1" };
        self.leader().ok_or(empty)
    }

    pub(super) fn require_one_each(&self, given: usize, name: &'static str) -> Result<(), Error> {
        require(given == self.len(), name, given as f64, "that of the bank's members")
    }
}
