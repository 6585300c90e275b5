//! Tells these formats by their start, whether or not their feature is on.

use std::io::Cursor;

use super::frames::has_frames;
use crate::logs::error::Place;
use crate::logs::lines::{Lines, as_text, comment, trim};
use crate::logs::stamp::Stamp;

/// The cells of a line of a solution file, whichever separator was chosen for it. A comma is one
/// unless it marks decimals, as after a spreadsheet.
pub(super) fn cells(line: &str) -> impl Iterator<Item = &str> {
    let has_points =
        line.contains('.') || !line.starts_with(|c: char| c.is_ascii_digit() || c == '"');
    let is_separator = move |c: char| {
        matches!(c, ' ' | '\u{a0}' | '\t' | ';' | '|' | '"') || c == ',' && has_points
    };
    line.split(is_separator).map(trim).filter(|cell| !cell.is_empty())
}

/// What follows the mark of a comment, even in a spreadsheet's quotes.
pub(super) fn remark(line: &str) -> Option<&str> {
    comment(trim(line).trim_start_matches('"'))
}

/// Whether a line names the columns of a solution.
pub(super) fn is_heading(line: &str) -> bool {
    let names: Vec<String> = cells(remark(line).unwrap_or(line)).map(str::to_lowercase).collect();
    matches!(names.first().map(|first| &**first), Some("gpst" | "utc" | "jst"))
        && ["latitude(", "x-ecef(", "e-baseline("]
            .iter()
            .any(|n| names.get(1).is_some_and(|name| name.starts_with(n)))
        && names.iter().any(|name| name == "q")
}

/// Whether a line is a solution, in a file that was written with no header: a date or a week, a
/// time, a position, a quality, and nine or eighteen more numbers.
pub(super) fn is_bare_solution(line: &str) -> bool {
    let cells: Vec<&str> = cells(line).collect();
    let quality = match cells.len() {
        15 | 24 => 5,
        19 | 28 => 9,
        _ => return false,
    };
    let is_in = |at: usize, range: std::ops::RangeInclusive<u16>| {
        cells[at].parse().is_ok_and(|n| range.contains(&n))
    };
    let has_time = is_in(0, 1000..=4000) && cells[1].parse().is_ok_and(|s: f64| s <= 604_800.0)
        || cells[0].contains('/') && Stamp::from_iso(&cells[..2].join(" ")).is_some();
    has_time && is_in(quality, 1..=7) && is_in(quality + 1, 0..=255)
}

pub(super) fn is_rtklib(start: &[u8]) -> bool {
    let Ok(mut lines) = Lines::new(Place::default(), Box::new(Cursor::new(start.to_vec()))) else {
        return false;
    };
    let mut is_first = true;
    while lines.number < 200 && lines.advance() == Ok(true) {
        let line = trim(&lines.text);
        if is_heading(line) || is_first && is_bare_solution(line) {
            return true;
        }
        // A comment that lists as many columns is the header of some other table.
        is_first &= line.is_empty() || remark(line).is_some_and(|text| cells(text).count() < 15);
    }
    false
}

pub(super) fn is_receiver(start: &[u8]) -> bool {
    has_frames(start) || has_frames(&as_text(start))
}

pub(super) fn is_gpx(start: &[u8]) -> bool {
    let text = as_text(start);
    text.trim_ascii_start().starts_with(b"<") && memchr::memmem::find(&text, b"<gpx").is_some()
}
