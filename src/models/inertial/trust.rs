//! How far the running filters are trusted against the fixes.

use super::aids::fix::Fit;

/// A start needs two fixes this many seconds apart.
pub(super) const START: f64 = 0.9;
/// Fixes that are all rejected for this many seconds show the filters to be lost.
const LOST: f64 = 9.0;
/// Likewise while the heading is unknown, when a new start loses little.
const LOST_WHILE_ALIGNING: f64 = 3.9;
/// Until it has accepted this many fixes, a start may rest on an outlier.
const PROBATION: u32 = 3;
/// A fix that is used with more than this normalised innovation squared per axis may have misled
/// the filters.
const DOUBTFUL: f64 = 7.0;
/// After a restart, or an outage of `LONG_OUTAGE` seconds, the filters may be following false
/// fixes. For `SUSPICION` seconds they give way at once to any others.
const LONG_OUTAGE: f64 = 30.0;
const SUSPICION: f64 = 120.0;
/// The excess variance until fixes have shown it: the settings may be too hopeful by this much.
const CAUTION: f64 = 4.0;
/// Beyond this excess variance no setting is to blame, and a wider gate would keep a lost filter.
const MOST_EXCESS: f64 = 1e3;
/// The weight of each accepted fix in the excess variance.
const LEARNING: f64 = 0.2;
/// Each rejection in a row doubles the gate, up to this factor.
const MOST_WIDENING: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Trust {
    /// By what factor the residuals' variance has lately exceeded its prediction.
    pub excess: f64,
    /// How many fixes have been accepted since the start, or since a doubtful one.
    accepted: u32,
    widening: f64,
    suspect_until: f64,
}

impl Trust {
    pub fn new() -> Self {
        Self { excess: CAUTION, accepted: 0, widening: 1.0, suspect_until: f64::NEG_INFINITY }
    }

    /// By what factor to widen the gate. A filter that is a little off soon gets back in that way.
    pub fn leniency(&self) -> f64 {
        self.excess * self.widening
    }

    pub fn is_established(&self) -> bool {
        self.accepted >= PROBATION
    }

    /// For how many seconds fixes must be rejected before the filters are given up.
    pub fn patience(&self, now: f64, is_aligning: bool) -> f64 {
        match (self.is_established() && now > self.suspect_until, is_aligning) {
            (false, _) => START,
            (true, true) => LOST_WHILE_ALIGNING,
            (true, false) => LOST,
        }
    }

    /// Takes a fix that was used, `interval` seconds after the one before. Returns whether it was
    /// well within the gate.
    pub fn accept(&mut self, fit: &Fit, now: f64, interval: f64) -> bool {
        let is_foreseen = fit.surprise / self.excess < DOUBTFUL;
        self.accepted = if is_foreseen { self.accepted.saturating_add(1) } else { 0 };
        self.excess =
            (self.excess + LEARNING * (fit.surprise - self.excess)).clamp(1.0, MOST_EXCESS);
        self.widening = 1.0;
        if interval > LONG_OUTAGE {
            self.suspect_until = now + SUSPICION;
        }
        is_foreseen
    }

    pub fn reject(&mut self) {
        self.widening = (2.0 * self.widening).min(MOST_WIDENING);
    }

    pub fn start(&mut self, now: f64, was_lost: bool) {
        (self.accepted, self.widening) = (0, 1.0);
        if was_lost {
            // Being lost hints that the settings are too hopeful.
            self.excess = (self.excess * CAUTION).min(MOST_EXCESS);
            self.suspect_until = now + SUSPICION;
        }
    }
}
