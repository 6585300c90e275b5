//! Runs the [`Localiser`] over logs of odometry and ranges.

use std::collections::BTreeMap;
use std::path::Path;

use super::sink::trace_angle;
use super::{
    Detail, Estimate, Innovation, Log, NoteKind, RunError, Schema, Sink, Subject, TableFile, Trace,
};
use crate::Covariance;
use crate::logs::{Beacon, Odometry, Range, Stamp};
use crate::models::ranging::{Localiser, Rover, Settings};
use crate::prelude::*;

const COLUMNS: [&str; 6] = ["heading", "std_x", "std_y", "std_heading", "range_scale", "turn_bias"];
/// A range from more seconds than this before the odometry begins is not of the starting pose.
const LEAD: f64 = 0.2;

/// What a localiser runs on.
pub struct Inputs {
    /// The motion since the row before.
    pub odometry: Log<Odometry>,
    /// The measured distances.
    pub ranges: Log<Range>,
    /// Where each beacon stands, by its name.
    pub beacons: BTreeMap<String, Vector2<f64>>,
}

impl Inputs {
    /// Reads the list of beacons, and opens the two logs.
    ///
    /// # Errors
    /// If a file cannot be read, or a beacon is listed in two places. A range to a beacon that is
    /// not listed is an error when its line is reached.
    pub fn open([odometry, ranges, list]: &[TableFile; 3]) -> Result<Self, RunError> {
        let mut seen = BTreeMap::new();
        let unique = list.open_checked("beacon", move |Beacon { beacon, position }| match seen
            .insert(beacon.clone(), *position)
        {
            Some(other) if other != *position => {
                Err(format!("beacon {beacon:?} is listed twice, in different places"))
            }
            _ => Ok(()),
        })?;
        let beacons = unique.map(|record| record.map(|record| (record.beacon, record.position)));
        let beacons: BTreeMap<_, _> = beacons.collect::<Result<_, _>>()?;
        let (known, list) = (beacons.clone(), list.path().to_owned());
        let ranges = ranges.open_checked("beacon", move |Range { beacon, .. }| {
            known.get(beacon).map(drop).ok_or_else(|| unknown(beacon, &list, &known))
        })?;
        Ok(Self { odometry: odometry.open()?, ranges, beacons })
    }
}

fn unknown(beacon: &str, list: &Path, known: &BTreeMap<String, Vector2<f64>>) -> String {
    let some: Vec<_> = known.keys().take(10).collect();
    let more = if known.len() > some.len() { " and more" } else { "" };
    format!("beacon {beacon:?} is not in {}, which has {some:?}{more}", list.display())
}

/// Gives `sink` an estimate for every row of the odometry, from the past alone.
///
/// # Errors
/// If a log cannot be read, a sample is refused, or the sink fails.
pub fn run(
    start: SE2<f64>,
    settings: &Settings,
    inputs: Inputs,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    feed(&mut Localiser::new(start, *settings)?, inputs, sink, &mut |sink, time, _, localiser| {
        let filter = localiser.filter();
        match sink.detail() {
            Detail::Innovations => Ok(()),
            _ => write(sink, time, filter.estimate(), &filter.covariance()),
        }
    })
}

/// Like [`run`], but each estimate uses the later data too. It keeps the run in memory.
///
/// # Errors
/// As for [`run`].
pub fn smooth(
    start: SE2<f64>,
    settings: &Settings,
    inputs: Inputs,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    let (mut localiser, mut rows) = (Localiser::recording(start, *settings)?, Vec::new());
    feed(&mut localiser, inputs, sink, &mut |_, time, drives, _| {
        rows.push((time, drives));
        Ok(())
    })?;
    let track = localiser.smooth()?;
    rows.into_iter().try_for_each(|(time, drives)| {
        write(sink, time, &track[drives].estimate, &track[drives].covariance)
    })
}

/// Is called after each row of the odometry, with its time and the number of drives so far.
type AfterRow<'a> = dyn FnMut(&mut dyn Sink, Stamp, usize, &Localiser) -> Result<(), RunError> + 'a;

fn feed(
    localiser: &mut Localiser,
    inputs: Inputs,
    sink: &mut dyn Sink,
    after_row: &mut AfterRow,
) -> Result<(), RunError> {
    let Inputs { odometry, mut ranges, beacons } = inputs;
    sink.begin(&Schema::new("Odometry and ranges", Subject::PlanarPosition, &COLUMNS))?;
    beacons.values().for_each(|place| sink.mark("beacons", *place));

    let (mut previous, mut drives, mut used, mut rejected) = (None, 0, 0_u64, 0_u64);
    for step in odometry {
        let Odometry { time, distance, turn } = step?;
        let begin = previous.replace(time).unwrap_or(time);
        let dt = time.seconds_since(begin);
        // Each range is used at its own time, part of the way through the step.
        let mut done = 0.0;
        let mut drive_to = |localiser: &mut Localiser, share: f64| {
            let part = share - std::mem::replace(&mut done, share);
            drives += 1;
            let driven = localiser.drive(distance * part, turn * part, dt * part);
            driven.map_err(RunError::at("the odometry", time))
        };
        while let Some(Range { time, beacon, range }) = ranges.next_until(time)? {
            let elapsed = time.seconds_since(begin);
            if elapsed >= -LEAD {
                let missing = || RunError::Unfit(unknown(&beacon, "the list".as_ref(), &beacons));
                let place = beacons.get(&beacon).ok_or_else(missing)?;
                drive_to(localiser, if dt > 0.0 { elapsed / dt } else { 1.0 })?;
                let update =
                    localiser.measure(place, range).map_err(RunError::at("the range", time))?;
                *(if update.used { &mut used } else { &mut rejected }) += 1;
                sink.innovation(&Innovation::of(time, "range", &update));
            }
        }
        drive_to(localiser, 1.0)?;
        after_row(sink, time, drives, localiser)?;
    }
    ranges.finish()?;
    report(sink, localiser.filter().estimate(), used, rejected);
    Ok(())
}

fn write(
    sink: &mut dyn Sink,
    time: Stamp,
    rover: &Rover<f64>,
    covariance: &Covariance<Rover<f64>>,
) -> Result<(), RunError> {
    let position = Estimate::planar_covariance(&rover.pose, covariance);
    let (std, [x, y]) =
        (covariance.map_diagonal(f64::sqrt), [0, 1].map(|i| position[(i, i)].sqrt()));
    let values = [rover.pose.rotation().angle(), x, y, std[0], rover.range_scale, rover.turn_bias];
    sink.estimate(&Estimate::new(time, SE3::from(rover.pose), &position, &values))?;
    if sink.detail() >= Detail::Pictures {
        trace_angle(sink, time, "heading", values[0], std[0]);
        let states = [
            ("range scale", "", rover.range_scale),
            ("turn bias", "rad/s", rover.turn_bias),
            ("distance scale", "", rover.distance_scale),
            ("turn scale", "", rover.turn_scale),
        ];
        for ((name, unit, value), &std) in states.into_iter().zip(std.iter().skip(3)) {
            sink.state(&Trace { time, name, unit, values: &[value], std: &[std] });
        }
    }
    Ok(())
}

fn report(sink: &mut dyn Sink, rover: &Rover<f64>, used: u64, rejected: u64) {
    let Rover { range_scale, turn_bias, distance_scale, turn_scale, .. } = rover;
    let kind = if rejected > 0 { NoteKind::Rejected } else { NoteKind::Found };
    sink.note(kind, format_args!("ranges: {used} used, {rejected} rejected"));
    let calibration = format_args!(
        "at the end: range scale {range_scale:.4}, turn bias {turn_bias:.5} rad/s, \
         distance scale {distance_scale:.4}, turn scale {turn_scale:.4}"
    );
    sink.note(NoteKind::Found, calibration);
    if rejected > used / 4 {
        let advice = "check --start, the beacons, the units and --range-std";
        sink.note(NoteKind::Warning, format_args!("many ranges were rejected; {advice}"));
    }
}
