//! Runs of rejected measurements.

use std::borrow::Cow;

use super::UpdateOptions;

/// The sensors whose last measurement was rejected, and how many of theirs were in a row.
#[derive(Debug)]
pub(crate) struct Rejections(pub(crate) Vec<(Cow<'static, str>, u32)>);

impl Rejections {
    /// With room for more sensors than are ever locked out at once, so that a step need not allocate.
    pub(crate) fn new() -> Self {
        Self(Vec::with_capacity(16))
    }

    pub(crate) fn count(&self, name: &str) -> u32 {
        self.0.iter().find(|(sensor, _)| sensor == name).map_or(0, |&(_, count)| count)
    }

    /// Counts a measurement, and returns the length of the run that it is in: zero if it was used.
    pub(crate) fn record(&mut self, options: &UpdateOptions, used: bool) -> u32 {
        let count = if used { 0 } else { self.count(options.name).saturating_add(1) };
        // A plain update with no name may be another sensor's than the unnamed gated one.
        if !used || options.gate.is_some() || options.loss.is_some() || !options.name.is_empty() {
            self.0.retain(|(sensor, _)| sensor != options.name);
        }
        self.0.extend((!used).then(|| (options.name.into(), count)));
        count
    }
}

impl Clone for Rejections {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.0.extend_from_slice(&self.0);
        copy
    }
}
