//! Detects a sensor that repeats its last reading while the world moves on.

/// Tells a frozen sensor from one that is truly steady.
///
/// A receiver that has lost its satellites, or a driver that has lost its device, may go on
/// reporting its last value. A reading that repeats is frozen once something else shows that it
/// should have changed, and stays frozen until it does change.
///
/// ```
/// use eqf::sensors::FreezeDetector;
///
/// let mut altimeter = FreezeDetector::new(0.5);
/// assert!(!altimeter.is_frozen(120.0) && !altimeter.is_frozen(120.0));
/// altimeter.expect_change(2.0); // The filter has climbed by at least 2 m.
/// assert!(altimeter.is_frozen(120.0));
/// assert!(!altimeter.is_frozen(122.5));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct FreezeDetector<R> {
    resolution: f64,
    last: Option<R>,
    expected: f64,
}

impl<R: PartialEq> FreezeDetector<R> {
    /// For a sensor that shows any change larger than `resolution`.
    pub fn new(resolution: f64) -> Self {
        Self { resolution, last: None, expected: 0.0 }
    }

    /// Adds to how much the reading should have changed. Give only what is sure, such as a speed
    /// less three standard deviations, times `dt`. A negative amount, or NaN, adds nothing.
    pub fn expect_change(&mut self, amount: f64) {
        self.expected += amount.max(0.0);
    }

    /// Takes the next reading, and says whether to leave it out.
    pub fn is_frozen(&mut self, reading: R) -> bool {
        if self.last.as_ref() != Some(&reading) {
            (self.last, self.expected) = (Some(reading), 0.0);
        }
        self.expected > self.resolution
    }
}
