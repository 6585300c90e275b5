//! Which channels a stream gives.

use super::log::Log;
use crate::logs::error::{Error, ErrorKind, Place, Warning, WarningKind};
use crate::logs::stream::SensorKind::{self, Accelerometer, Gyroscope, Imu};
use crate::logs::stream::sink::{Lane, ON_REQUEST};

pub(super) struct Choice {
    names: Vec<String>,
    all: bool,
    /// The kinds of the channels that were chosen by name.
    reserved: Vec<SensorKind>,
}

fn answers_to(name: &str, log: &Log, lane: &Lane) -> bool {
    lane.name.trim_start_matches('/') == name.trim_start_matches('/')
        || log.input().name.ends_with(name)
}

/// Whether two kinds measure the same thing.
fn are_rivals(one: SensorKind, other: SensorKind) -> bool {
    one == other
        || matches!(
            (one, other),
            (Imu, Gyroscope | Accelerometer) | (Gyroscope | Accelerometer, Imu)
        )
}

impl Choice {
    pub fn new(names: &[String], all: bool, logs: &[Log]) -> Result<Self, Error> {
        let mut reserved = Vec::new();
        for name in names {
            let kinds = |log: &Log, lanes: &[Lane]| -> Vec<SensorKind> {
                lanes.iter().filter(|lane| answers_to(name, log, lane)).map(|l| l.kind).collect()
            };
            let mut found: Vec<_> =
                logs.iter().flat_map(|log| kinds(log, &log.sink.lanes)).collect();
            let mut known = Vec::new();
            // A sensor may start late.
            for log in if found.is_empty() { logs } else { &[] } {
                let sink = log.survey(|sink| !kinds(log, &sink.lanes).is_empty())?;
                found.extend(kinds(log, &sink.lanes));
                known.extend(
                    sink.lanes.iter().map(|lane| format!("`{}` ({})", lane.name, lane.kind)),
                );
            }
            if found.is_empty() {
                let message = format!("has no channel `{name}`; there are {}", known.join(", "));
                return Err(
                    Place::file(&logs[0].input().name).error(ErrorKind::BadOptions, message)
                );
            }
            reserved.extend(found);
        }
        Ok(Self { names: names.into(), all, reserved })
    }

    /// Decides what can be decided. A channel without samples waits, in case a rival has some first.
    pub fn decide(&self, logs: &mut [Log], warnings: &mut Vec<Warning>) {
        let mut open = Vec::new();
        for (at, log) in logs.iter().enumerate() {
            for (index, lane) in
                log.sink.lanes.iter().enumerate().filter(|(_, l)| l.chosen.is_none())
            {
                // A file that holds little else was given for this sensor.
                let order =
                    (lane.queue.is_empty(), lane.kind != Imu, lane.rank, log.sink.lanes.len());
                open.push((order, at, index));
            }
        }
        open.sort_unstable();
        for ((is_empty, ..), at, index) in open {
            let (log, lane) = (&logs[at], &logs[at].sink.lanes[index]);
            let is_named = self.names.iter().any(|name| answers_to(name, log, lane));
            let lanes = logs
                .iter()
                .enumerate()
                .flat_map(|(at, log)| log.sink.lanes.iter().map(move |lane| (at, lane)));
            let mut chosen = lanes.filter(|(_, other)| other.chosen == Some(true));
            // A table may give the gyroscope alone in some rows, and with the accelerometer in others.
            let rival = chosen.find(|(other_at, other)| {
                are_rivals(lane.kind, other.kind) && (*other_at, &other.name) != (at, &lane.name)
            });
            let verdict = if self.all || is_named {
                true
            } else if lane.rank == ON_REQUEST
                || self.reserved.iter().any(|kind| are_rivals(*kind, lane.kind))
            {
                false
            } else if let Some((_, rival)) = rival {
                if !is_empty && lane.rank <= rival.rank {
                    let (name, kind, taken) = (&lane.name, lane.kind, &rival.name);
                    let message = format!(
                        "`{name}` ({kind}) is passed over for `{taken}`; to use it, choose it by name"
                    );
                    warnings.push(log.sink.file.warning(WarningKind::Channel, message));
                }
                false
            } else if is_empty {
                continue;
            } else {
                true
            };
            logs[at].sink.decide(index, verdict);
        }
    }
}
