//! Exact time stamps.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::time::Duration;

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// A time on a log's own clock, in whole nanoseconds, up to 292 years either side of its zero.
///
/// An `f64` resolves only 240 ns at today's Unix time, and a [`Duration`] cannot be negative. A stamp
/// prints in seconds with the decimals that it was read with, so output lines up with input.
///
/// ```
/// use eqf::logs::Stamp;
///
/// let start = Stamp::from_nanos(1_403_636_579_758_555_392);
/// let later = Stamp::from_nanos(1_403_636_579_763_555_584);
/// assert_eq!(later.to_string(), "1403636579.763555584");
/// assert_eq!(later.seconds_since(start), 0.005_000_192);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Stamp {
    nanos: i64,
    /// The fewest decimals to print. It takes no part in comparisons.
    decimals: u8,
}

impl Stamp {
    /// The time `nanos` nanoseconds after the clock's zero.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self { nanos, decimals: 0 }
    }

    /// The stamp nearest to `seconds`, or `None` if that is not finite or is out of range.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        Self::from_decimal(&format!("{seconds:e}"), 0)
    }

    /// Nanoseconds after the clock's zero.
    pub const fn nanos(self) -> i64 {
        self.nanos
    }

    /// Seconds from `earlier` to `self`, negative if `earlier` is later. The subtraction is exact.
    pub fn seconds_since(self, earlier: Self) -> f64 {
        (i128::from(self.nanos) - i128::from(earlier.nanos)) as f64 / NANOS_PER_SECOND as f64
    }

    /// The exact time from `earlier` to `self`, or `None` if `earlier` is later.
    pub fn duration_since(self, earlier: Self) -> Option<Duration> {
        (self >= earlier).then(|| Duration::from_nanos(self.nanos.abs_diff(earlier.nanos)))
    }

    /// The stamp `nanos` later, or the last one in range.
    pub(super) fn shifted(self, nanos: i64) -> Self {
        Self { nanos: self.nanos.saturating_add(nanos), ..self }
    }

    /// Reads the usual stamp, which is digits with at most a point and no more than nanoseconds.
    pub(super) fn from_digits(text: &str, power: i32) -> Option<Self> {
        let (mut digits, mut point) = (0_u64, None);
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?
                }
                b'.' if point.is_none() && at > 0 => point = Some(at),
                _ => return None,
            }
        }
        let decimals =
            u32::try_from(point.map_or(0, |at| text.len() - at - 1) as i32 - power).ok()?;
        let nanos =
            digits.checked_mul(10_u64.pow(9_u32.checked_sub(decimals)?))?.try_into().ok()?;
        (!text.is_empty()).then_some(Self { nanos, decimals: decimals as u8 })
    }

    /// Reads a number of units of `10^power` seconds, without rounding through a float. `text` must
    /// have the syntax of a finite `f64`. Gives `None` when out of range.
    pub(super) fn from_decimal(text: &str, power: i32) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let digits = mantissa.trim_start_matches(['+', '-']);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let shift = i64::from(exponent.parse::<i16>().ok()?) + i64::from(power);
        let kept = whole.len() as i64 + shift + 9;

        let mut digits = whole.chars().chain(fraction.chars()).chain(std::iter::repeat('0'));
        let mut nanos = 0_i64;
        for digit in digits.by_ref().take(kept.max(0) as usize) {
            nanos = nanos.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())?;
        }
        if kept >= 0 && digits.next() >= Some('5') {
            nanos = nanos.checked_add(1)?;
        }
        Some(Self {
            nanos: if mantissa.starts_with('-') { -nanos } else { nanos },
            decimals: (fraction.len() as i64 - shift).clamp(0, 9) as u8,
        })
    }

    /// Reads an ISO 8601 date and time as Unix time, or a time of day as the time since midnight.
    /// A leap second counts on from 23:59:59.
    pub(super) fn from_iso(text: &str) -> Option<Self> {
        use jiff::civil::{DateTime, Time, date};

        // A bare date would pass for midnight, and minutes and seconds for hours and minutes.
        if text.matches(':').count() < 2 && !text.contains(['T', 't']) {
            return None;
        }
        let text = text.strip_suffix(" UTC").unwrap_or(text);
        // With the year first, slashes leave no doubt about the order.
        let text = &text.replacen('/', "-", if text.find('/') == Some(4) { 2 } else { 0 });
        let nanos = if let Ok(instant) = text.parse::<jiff::Timestamp>() {
            instant.as_nanosecond()
        } else if let Ok(civil) = text.parse::<DateTime>() {
            civil.duration_since(date(1970, 1, 1).at(0, 0, 0, 0)).as_nanos()
        } else {
            text.parse::<Time>().ok()?.duration_since(Time::midnight()).as_nanos()
        };
        let fraction = text.split_once(['.', ',']).map_or("", |(_, fraction)| fraction);
        let decimals = fraction.bytes().take_while(u8::is_ascii_digit).count().min(9) as u8;
        let leap = if is_leap_second(text) { NANOS_PER_SECOND.into() } else { 0 };
        Some(Self { nanos: (nanos + leap).try_into().ok()?, decimals })
    }
}

/// Whether an ISO 8601 time is in the 61st second of its minute.
pub(super) fn is_leap_second(text: &str) -> bool {
    text.split(':').nth(2).is_some_and(|seconds| seconds.starts_with("60"))
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.nanos < 0 { "-" } else { "" };
        let nanos = self.nanos.unsigned_abs();
        let (whole, mut fraction) = (nanos / NANOS_PER_SECOND, nanos % NANOS_PER_SECOND);
        let mut width = 9;
        while width > usize::from(self.decimals) && fraction % 10 == 0 {
            fraction /= 10;
            width -= 1;
        }
        match width {
            0 => write!(f, "{sign}{whole}"),
            _ => write!(f, "{sign}{whole}.{fraction:0width$}"),
        }
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}s", Self::from_nanos(self.nanos))
    }
}

impl PartialEq for Stamp {
    fn eq(&self, other: &Self) -> bool {
        self.nanos == other.nanos
    }
}

impl Eq for Stamp {}

impl PartialOrd for Stamp {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Stamp {
    fn cmp(&self, other: &Self) -> Ordering {
        self.nanos.cmp(&other.nanos)
    }
}

impl Hash for Stamp {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.nanos.hash(state);
    }
}
