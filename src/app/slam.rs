//! Runs the [`Mapper`] over logs of odometry and sightings.

use super::sink::trace_angle;
use super::{
    Detail, Estimate, Innovation, Landmark, Log, NoteKind, RunError, Schema, Sink, Subject, Trace,
};
use crate::logs::{PlanarStep, Sighting, Stamp};
use crate::models::slam::{Mapper, MapperSettings};
use crate::prelude::*;

const COLUMNS: [&str; 5] = ["heading", "std_x", "std_y", "std_heading", "landmarks"];
/// A sighting of the right landmark has a larger NIS than this once in a million times.
const IMPLAUSIBLE: f64 = 27.6;

/// The settings to start from: [`MapperSettings::unnamed`] if the first sighting has no name.
///
/// # Errors
/// If it cannot be read.
pub fn usual_settings(sightings: &mut Log<Sighting>) -> Result<MapperSettings, RunError> {
    let is_unnamed = sightings.peek()?.is_some_and(|first| first.landmark.is_none());
    Ok(if is_unnamed { MapperSettings::unnamed() } else { MapperSettings::default() })
}

/// Gives `sink` an estimate for every row of the odometry, from the past alone, and then the map.
///
/// # Errors
/// If a log cannot be read, a sample is refused, or the sink fails.
pub fn run(
    mut mapper: Mapper,
    mut odometry: Log<PlanarStep>,
    mut sightings: Log<Sighting>,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    sink.begin(&Schema::new("Odometry and sightings", Subject::PlanarPosition, &COLUMNS))?;
    let (mut previous, mut tally) = (None, Tally::default());
    while let Some(PlanarStep { time, shift, turn }) = odometry.next().transpose()? {
        // The first step is taken to be as long as the second.
        let dt = match previous.replace(time) {
            Some(previous) => time.seconds_since(previous),
            None => odometry.peek()?.map_or(0.0, |next| next.time.seconds_since(time)),
        };
        // Each sighting is used at its own time, part of the way through the step.
        let (arc, mut done) = (SE2::new(SO2::from_angle(turn), shift).log(), None);
        let mut drive_to = |mapper: &mut Mapper, share: f64| match done.replace(share) {
            Some(done) if done == share => Ok(()),
            done => {
                let part = share - done.unwrap_or(0.0);
                mapper
                    .drive(&SE2::exp(&(arc * part)), part)
                    .map_err(RunError::at("the odometry", time))
            }
        };
        while let Some(sighting) = sightings.next_until(time)? {
            let ahead = time.seconds_since(sighting.time);
            if ahead > dt * 1.001 {
                tally.outside += 1;
                continue;
            }
            drive_to(&mut mapper, if dt > 0.0 { (1.0 - ahead / dt).max(0.0) } else { 1.0 })?;
            tally.see(&mut mapper, &sighting, sink)?;
        }
        drive_to(&mut mapper, 1.0)?;
        if sink.detail() >= Detail::Estimates {
            write(sink, time, &mapper)?;
        }
    }
    tally.outside += sightings.finish()?;
    for (name, point) in mapper.map().items() {
        let covariance = mapper.map().item_covariance(name).unwrap_or_default();
        sink.landmark(&Landmark::new(name, point.position, covariance));
    }
    tally.report(&mapper, sink);
    Ok(())
}

fn write(sink: &mut dyn Sink, time: Stamp, mapper: &Mapper) -> Result<(), RunError> {
    let (robot, covariance) = (mapper.map().core(), mapper.map().core_covariance());
    let position = Estimate::planar_covariance(&robot.pose, &covariance);
    let (std, count) = (covariance.map_diagonal(f64::sqrt), mapper.map().items().len() as f64);
    let values =
        [robot.pose.rotation().angle(), position.m11.sqrt(), position.m22.sqrt(), std[0], count];
    sink.estimate(&Estimate::new(time, SE3::from(robot.pose), &position, &values))?;
    if sink.detail() >= Detail::Pictures {
        trace_angle(sink, time, "heading", values[0], std[0]);
        sink.state(&Trace { time, name: "landmarks", unit: "", values: &[count], std: &[] });
        let states = [
            ("distance scale", "", robot.distance_scale),
            ("turn scale", "", robot.turn_scale),
            ("veer", "rad/m", robot.veer),
        ];
        for ((name, unit, value), &std) in states.into_iter().zip(std.iter().skip(3)) {
            if std > 0.0 {
                sink.state(&Trace { time, name, unit, values: &[value], std: &[std] });
            }
        }
    }
    Ok(())
}

/// What became of the sightings.
#[derive(Default)]
struct Tally {
    used: u64,
    unnamed: u64,
    implausible: u64,
    outside: u64,
}

impl Tally {
    fn see(
        &mut self,
        mapper: &mut Mapper,
        sighting: &Sighting,
        sink: &mut dyn Sink,
    ) -> Result<(), RunError> {
        let Sighting { time, landmark, position } = sighting;
        let update = mapper.see(landmark.as_deref(), position);
        if let Some(update) = update.map_err(RunError::at("the sighting", *time))? {
            self.implausible += u64::from(update.nis > IMPLAUSIBLE);
            sink.innovation(&Innovation::of(*time, "sighting", &update));
        }
        self.used += 1;
        self.unnamed += u64::from(landmark.is_none());
        Ok(())
    }

    fn report(&self, mapper: &Mapper, sink: &mut dyn Sink) {
        let (Self { used, unnamed, implausible, outside }, map) = (self, mapper.map());
        let count = map.items().len();
        sink.note(NoteKind::Found, format_args!("{count} landmarks, from {used} sightings"));
        if *unnamed > 0 {
            sink.note(
                NoteKind::Found,
                format_args!("{unnamed} sightings had no name, and were matched by place"),
            );
        }
        if map.core_covariance().diagonal().iter().skip(3).any(|&variance| variance > 0.0) {
            let robot = map.core();
            let calibration = format_args!(
                "at the end: distance scale {:.4}, turn scale {:.4}, veer {:.5} rad/m",
                robot.distance_scale, robot.turn_scale, robot.veer
            );
            sink.note(NoteKind::Found, calibration);
        }
        if *outside > 0 {
            sink.note(
                NoteKind::Rejected,
                format_args!("{outside} sightings came before or after the odometry"),
            );
        }
        if *implausible > 0 {
            let warning = format_args!(
                "{implausible} sightings were more than 5σ from their landmarks; if the odometry \
                 drifts, try --odometry-scale-std and --veer-std, and if names are wrong, \
                 --outlier-threshold"
            );
            sink.note(NoteKind::Warning, warning);
        }
    }
}
