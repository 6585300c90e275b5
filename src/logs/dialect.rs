//! What the programs that write tables mean by their headers, and do not say.

use super::clock::{Clock, WEEK};
use super::columns::Heading;
use super::error::{Place, Warning, WarningKind};
use super::number::Numbers;
use super::unit::squash;

/// The columns of a TUM trajectory.
pub(super) const TUM: [&str; 8] = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"];

/// Whether a row is eight numbers that end in a unit quaternion.
pub(super) fn is_tum(row: &[Heading]) -> bool {
    let number = |cell: &Heading| match cell.text.parse::<f64>() {
        Ok(value) => Some(value),
        Err(_) => Numbers::new(b';').parse(&cell.text).ok().map(|(value, _)| value),
    };
    let numbers: Option<Vec<f64>> = row.iter().map(number).collect();
    numbers.filter(|numbers| numbers.len() == TUM.len()).is_some_and(|numbers| {
        let squared: f64 = numbers[4..].iter().map(|value| value * value).sum();
        // A track may start before its attitude is known.
        (squared - 1.0).abs() < 2e-3 || numbers[4..].iter().all(|value| value.is_nan())
    })
}

pub(super) fn position(headings: &[Heading], name: &str) -> Option<usize> {
    headings.iter().position(|heading| heading.name == name)
}

/// Whether `rostopic echo -p` wrote it.
pub(super) fn is_rostopic(headings: &[Heading]) -> bool {
    let is_field = |heading: &Heading| heading.text.to_lowercase().starts_with("field.");
    position(headings, "time").is_some() && headings.iter().any(is_field)
}

/// Whether the Sensor Logger app wrote it.
pub(super) fn is_sensor_logger(headings: &[Heading]) -> bool {
    let has = |name: &&str| headings.iter().any(|heading| squash(&heading.text) == *name);
    ["time", "secondselapsed"].iter().all(has)
}

/// Settles which column is the time, and its unit, where the program is known by its header and
/// its `first` row. Gives the clock, if that tells it.
pub(super) fn settle_time(
    headings: &mut [Heading],
    first: &[String],
    line: &Place,
    warnings: &mut Vec<Warning>,
) -> Option<Clock> {
    // A data frame may have added `.0`.
    let whole = |index: usize| first.get(index)?.trim_end_matches(".0").parse::<u64>().ok();
    let time = position(headings, "time").filter(|time| headings[*time].unit.is_none())?;
    let is_nanos = |cell: &String| Numbers::new(b';').parse(cell).is_ok_and(|(t, _)| t >= 1e17);
    if is_sensor_logger(headings) && first.get(time).is_some_and(is_nanos) {
        let elapsed = position(headings, "secondselapsed")?;
        // A spreadsheet rounds the nanoseconds to a few digits.
        if whole(time).is_none() {
            headings[time].rename("");
            headings[elapsed].rename("time");
            return None;
        }
        headings[time].unit = Some("ns".into());
        headings[elapsed].rename("");
        return Some(Clock::Utc);
    }
    let stamp = position(headings, "fieldheaderstamp");
    // Other programs copy ROS's names, and write seconds.
    let in_nanoseconds = whole(time)? >= 1_000_000 || stamp.and_then(whole).is_some();
    if !is_rostopic(headings) || !in_nanoseconds {
        return None;
    }
    for index in [Some(time), stamp].into_iter().flatten() {
        headings[index].unit = Some("ns".into());
    }
    // `%time` is when the message arrived, which is later by a varying delay.
    let stamp = stamp?;
    if whole(stamp)? == 0 && whole(time)? > 1_000_000_000 {
        let message = "the header's stamp is not set, so the time of arrival is used";
        let place = line.clone().column(stamp, &headings[stamp].text);
        warnings.push(place.warning(WarningKind::Column, message));
        headings[stamp].rename("");
    } else {
        headings[time].rename("");
    }
    None
}

/// Makes the time of a ROS header whose stamp is in two columns, as `bagpy` and ROS 2's tools write
/// it, unless it is not set. Gives the column of the nanoseconds.
pub(super) fn join_stamp(headings: &mut [Heading], first: &[String]) -> Option<usize> {
    let find = |ends: [&str; 2]| {
        headings.iter().position(|heading| {
            let name = heading.name.trim_start_matches("field").trim_start_matches("header");
            ends.contains(&name.trim_start_matches("stamp"))
        })
    };
    let (seconds, nanos) = (find(["sec", "secs"])?, find(["nanosec", "nsecs"])?);
    let is_zero = |at: usize| first.get(at).is_some_and(|cell| cell.parse() == Ok(0.0));
    let arrival = ["time", "timestamp"].into_iter().find_map(|name| position(headings, name));
    headings[nanos].rename("");
    if is_zero(seconds) && is_zero(nanos) && arrival.is_some_and(|time| !is_zero(time)) {
        headings[seconds].rename("");
        return None;
    }
    arrival.inspect(|time| headings[*time].rename(""));
    headings[seconds].rename("time");
    Some(nanos)
}

/// The clock that a time column's heading names, or its first cell shows.
pub(super) fn clock(heading: &Heading, cell: &str, nanos: i64) -> Clock {
    let text = squash(&heading.text) + &squash(heading.unit.as_deref().unwrap_or(""));
    let says = |words: &[&str]| words.iter().any(|word| text.contains(word));
    let is_iso = cell.contains([':', 'T']);
    let after_date = cell.find(':').map_or("", |colon| &cell[colon..]);
    let has_zone = after_date.contains(['Z', 'z', '+', '-', 'U']);
    let is_dated = nanos > 52 * WEEK;
    if has_zone || says(&["utc", "gmt", "unix"]) {
        if is_dated {
            Clock::Utc
        } else if is_iso {
            Clock::UtcOfDay
        } else {
            Clock::Unstated
        }
    } else if says(&["tow", "sow", "ofweek"]) {
        Clock::GpsOfWeek
    } else if says(&["gps"]) && is_dated {
        Clock::Gps
    } else if says(&["boot", "uptime"]) {
        Clock::Boot
    } else {
        Clock::Unstated
    }
}
