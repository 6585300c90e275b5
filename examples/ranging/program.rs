//! The command line, and the loop that feeds the logs to a localiser.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use eqf::logs::{Odometry, PlanarPosition, Range, Stamp};
use eqf::models::ranging::{Localiser, Settings};
use eqf::prelude::*;

use super::simulation::{BEACONS, Sample, simulate};
use crate::common::{
    BeaconLog, Flags, Log, OdometryLog, OutputArgs, RangeLog, Results, Score, TruthArgs, note,
    triple, warn,
};

/// Estimates a planar pose from odometry and ranges to known beacons, and calibrates both.
///
/// With no files it runs on a simulated mower.
#[derive(Parser)]
#[command(name = "ranging")]
pub struct Args {
    /// time, and the distance (m) and turn (rad, to the left) since the row before
    #[arg(value_name = "ODOMETRY.csv", requires_all = ["ranges", "beacons", "start"])]
    odometry: Option<PathBuf>,
    /// time, beacon, range (m)
    #[arg(value_name = "RANGES.csv")]
    ranges: Option<PathBuf>,
    /// beacon, x, y (m)
    #[arg(value_name = "BEACONS.csv")]
    beacons: Option<PathBuf>,
    /// The starting pose, in metres and in radians from x towards y
    #[arg(long, value_name = "X,Y,HEADING", value_parser = triple, allow_hyphen_values = true)]
    start: Option<Vector3<f64>>,
    /// The noise of one range
    #[arg(long, value_name = "m", default_value_t = Settings::default().range_std)]
    range_std: f64,
    /// The wheels' slip
    #[arg(long, value_name = "m/√m", default_value_t = Settings::default().slip)]
    slip: f64,
    /// The random walk of the odometry's heading
    #[arg(long, value_name = "rad/√s", default_value_t = Settings::default().turn_noise)]
    turn_noise: f64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    truth: TruthArgs<PlanarPosition>,
    #[command(flatten)]
    odometry_flags: Flags<OdometryLog>,
    #[command(flatten)]
    range_flags: Flags<RangeLog>,
    #[command(flatten)]
    beacon_flags: Flags<BeaconLog>,
}

const COLUMNS: [&str; 6] = ["heading", "std_x", "std_y", "std_heading", "range_scale", "turn_bias"];
/// A range from more seconds than this before the odometry begins is not of the starting pose.
const LEAD: f64 = 0.2;

type Beacons = HashMap<String, Vector2<f64>>;

pub fn run(args: &Args) -> Result<Option<Score>> {
    let mut settings = Settings::default();
    (settings.range_std, settings.slip) = (args.range_std, args.slip);
    settings.turn_noise = args.turn_noise;
    let start = args.start.unwrap_or_default();
    let mut localiser = Localiser::new(SE2::new(SO2::from_angle(start.z), start.xy()), settings)?;

    let (odometry, mut ranges, beacons, truth) = open(args)?;
    let inputs = [odometry.path(), ranges.path(), args.beacons.as_deref()];
    let mut results = args.output.start("Odometry and ranges", &COLUMNS, truth, &inputs)?;
    let mut places: Vec<_> = beacons.iter().collect();
    places.sort_by_key(|&(name, _)| name);
    results.mark("beacons", places.into_iter().map(|(_, place)| (place.x, place.y)));

    let (mut previous, mut used, mut rejected) = (None, 0_u64, 0_u64);
    for step in odometry {
        let Odometry { time, distance, turn } = step?;
        let begin = previous.replace(time).unwrap_or(time);
        let dt = time.seconds_since(begin);
        // Each range is used at its own time, part of the way through the step.
        let mut done = 0.0;
        let mut drive_to = |localiser: &mut Localiser, share: f64| {
            let part = share - std::mem::replace(&mut done, share);
            let driven = localiser.drive(distance * part, turn * part, dt * part);
            driven.with_context(|| format!("the odometry at {time} s"))
        };
        while let Some(range) = ranges.next_until(time)? {
            let elapsed = range.time.seconds_since(begin);
            if elapsed >= -LEAD {
                drive_to(&mut localiser, if dt > 0.0 { elapsed / dt } else { 1.0 })?;
                let update = localiser.measure(&beacons[&range.beacon], range.range);
                match update.with_context(|| format!("the range at {} s", range.time))?.used {
                    true => used += 1,
                    false => rejected += 1,
                }
            }
        }
        drive_to(&mut localiser, 1.0)?;
        write(&mut results, time, &localiser)?;
    }
    ranges.finish()?;

    let rover = localiser.filter().estimate();
    note(format_args!("ranges: {used} used, {rejected} rejected"));
    note(format_args!(
        "at the end: range scale {:.4}, turn bias {:.5} rad/s, distance scale {:.4}, turn scale {:.4}",
        rover.range_scale, rover.turn_bias, rover.distance_scale, rover.turn_scale,
    ));
    if rejected > used / 4 {
        warn("many ranges were rejected; check --start, the beacons, the units and --range-std");
    }
    results.finish()
}

/// The odometry, the ranges, the beacons and the truth.
type Logs = (Log<Odometry>, Log<Range>, Beacons, Option<Log<PlanarPosition>>);

fn open(args: &Args) -> Result<Logs> {
    let (Some(odometry), Some(ranges), Some(list)) = (&args.odometry, &args.ranges, &args.beacons)
    else {
        return simulated(args);
    };
    let beacons = args.beacon_flags.open(list)?.into_map()?;
    let (mut names, list): (Vec<_>, _) = (beacons.keys().cloned().collect(), list.clone());
    names.sort();
    let ranges =
        args.range_flags.open(ranges)?.checked("beacon", move |Range { beacon, .. }| {
            names.binary_search(beacon).map(drop).map_err(|_| {
                let more = if names.len() > 10 { " and more" } else { "" };
                let some = &names[..names.len().min(10)];
                format!("beacon {beacon:?} is not in {}, which has {some:?}{more}", list.display())
            })
        });
    Ok((args.odometry_flags.open(odometry)?, ranges, beacons, args.truth.open()?))
}

fn simulated(args: &Args) -> Result<Logs> {
    note("no files given: five simulated minutes of a mower that starts at 0,0,0");
    let run = || {
        let stamp = |sample: &Sample| Stamp::from_nanos((sample.time * 1e9).round() as i64);
        simulate(1).take(3000).map(move |sample| (stamp(&sample), sample))
    };
    let odometry = run().map(|(time, s)| Odometry { time, distance: s.distance, turn: s.turn });
    let ranges =
        run().map(|(time, s)| Range { time, beacon: s.beacon.to_string(), range: s.range });
    let truth = run().map(|(time, s)| PlanarPosition { time, position: s.truth.translation() });
    let beacons = BEACONS.iter().enumerate().map(|(name, &at)| (name.to_string(), at.into()));
    let truth = args.truth.simulated(truth)?;
    Ok((Log::simulated(odometry), Log::simulated(ranges), beacons.collect(), truth))
}

fn write(results: &mut Results<PlanarPosition>, time: Stamp, localiser: &Localiser) -> Result<()> {
    let (filter, rover) = (localiser.filter(), localiser.filter().estimate());
    let covariance: Matrix2<f64> = filter.covariance_of(|x| x.pose.translation())?;
    let (std, heading_std) =
        (covariance.map_diagonal(f64::sqrt), filter.field_std("pose.rotation")?);
    let heading = rover.pose.rotation().angle();
    let extra = [heading, std.x, std.y, heading_std[0], rover.range_scale, rover.turn_bias];
    results.push(time, &SE3::from(rover.pose).into(), &extra, || covariance)
}
