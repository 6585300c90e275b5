//! The landmarks of a run, as a table and on the track's panel.

use std::io::{self, Write};

use crate::app::Landmark;
use crate::app::journal::printable;
use crate::plot::Panel;

pub(super) fn write(out: &mut dyn Write, landmarks: &[Landmark]) -> io::Result<()> {
    writeln!(out, "landmark,x,y,std_x,std_y,correlation")?;
    for Landmark { name, position, covariance } in landmarks {
        let [x, y] = [0, 1].map(|axis| covariance[(axis, axis)].sqrt());
        let correlation = if x * y > 0.0 { covariance[(0, 1)] / (x * y) } else { 0.0 };
        let place = format_args!("{:?},{:?}", position.x, position.y);
        writeln!(out, "{},{place},{x:?},{y:?},{correlation:?}", cell(name))?;
    }
    Ok(())
}

/// Text that stays one cell, and that a spreadsheet does not run as a formula.
fn cell(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    let text = format!("{}{}", if is_formula { "'" } else { "" }, printable(text));
    match text.contains([',', ';', '"', '#']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text,
    }
}

pub(super) fn draw(track: Panel, landmarks: &[Landmark]) -> Panel {
    if landmarks.is_empty() {
        return track;
    }
    let ellipses = landmarks.iter().map(|landmark| (landmark.position, 9.0 * landmark.covariance));
    track.ellipses("landmarks, with 3σ", ellipses)
}
