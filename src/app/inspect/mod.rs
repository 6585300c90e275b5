//! What a recording holds, and what looks wrong with it.

mod axes;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use axes::Agreement;
use values::Values;

use super::files::Pass;
use super::journal::printable;
use super::{Journal, RunError};
use crate::logs::{Channel, Clock, Reading, Recording, Sample, Stamp};

/// The sensors of a recording, and its faults. It prints as `eqf inspect` does.
#[derive(Clone, Debug)]
pub struct Inspection {
    /// Each sensor, file by file, with sentences about its values.
    sensors: Vec<(Channel, Vec<String>)>,
    clock: Clock,
    doubts: Vec<String>,
}

impl Inspection {
    /// Reads all of a recording, past any damage, in bounded memory. `journal` shows the progress.
    ///
    /// # Errors
    /// If a log cannot be opened, or cannot be read on.
    pub fn of(recording: &Recording, journal: &Journal) -> Result<Self, RunError> {
        let recording = recording.clone().skip_damage();
        let warnings = Journal::new();
        let mut pass = Pass::new(recording.clone().all_channels().stream()?, &warnings, false);
        pass.show_progress(journal);
        // Logs that do not fit each other have no choice, and then the warnings say why.
        let usual = recording.stream().map(|stream| stream.channels()).unwrap_or_default();
        let is_usual = |channel: &Channel| {
            let same = |c: &&Channel| {
                (&c.file, &c.name, c.kind) == (&channel.file, &channel.name, channel.kind)
            };
            let mut rivals =
                usual.iter().filter(|other| other.chosen && other.kind == channel.kind);
            usual.iter().find(same).map_or_else(|| rivals.next().is_none(), |same| same.chosen)
        };

        let mut values: BTreeMap<usize, Values> = BTreeMap::new();
        let (mut chosen, mut motion) = (BTreeSet::new(), Motion::new());
        while let Some(sample) = pass.next().transpose()? {
            if !values.contains_key(&sample.channel)
                && is_usual(&pass.stream.channels()[sample.channel])
            {
                chosen.insert(sample.channel);
            }
            values.entry(sample.channel).or_default().push(&sample);
            if chosen.contains(&sample.channel) {
                motion.push(&sample);
            }
        }

        let mut doubts: Vec<String> = warnings.notes().into_iter().map(|note| note.text).collect();
        let mut sensors = Vec::new();
        for (number, mut channel) in pass.stream.channels().into_iter().enumerate() {
            channel.chosen = chosen.contains(&number);
            let values = values.remove(&number).unwrap_or_default();
            let place = format!("{}, `{}`", channel.file.display(), channel.name);
            doubts.extend(values.doubts().into_iter().map(|doubt| format!("{place}: {doubt}")));
            motion.field_is_plain &= !channel.chosen || values.field_is_plain();
            if channel.summary.samples + channel.missing > 0 {
                sensors.push((channel, values.facts()));
            }
        }
        doubts.extend(motion.doubts());
        sensors.sort_by(|(a, _), (b, _)| {
            (&a.file, !a.chosen, a.kind).cmp(&(&b.file, !b.chosen, b.kind))
        });
        Ok(Self { sensors, clock: pass.stream.clock(), doubts })
    }

    /// Every sensor, with its count, rate, span and gaps. It is `chosen` if a filter would take it.
    pub fn channels(&self) -> impl Iterator<Item = &Channel> {
        self.sensors.iter().map(|(channel, _)| channel)
    }

    /// What looks wrong: the readers' warnings, and doubts about units and axes.
    pub fn doubts(&self) -> &[String] {
        &self.doubts
    }
}

/// Holds the gyroscope against the other sensors that turn with it.
struct Motion {
    last_rate: Option<Stamp>,
    gravity: Agreement,
    field: Agreement,
    /// A large offset turns with the sensor, and would make any axes look wrong.
    field_is_plain: bool,
}

impl Motion {
    fn new() -> Self {
        let (gravity, field) = (Agreement::new("accelerometer"), Agreement::new("magnetometer"));
        Self { last_rate: None, gravity, field, field_is_plain: true }
    }

    fn push(&mut self, &Sample { time, ref reading, .. }: &Sample) {
        if let Some(rate) = reading.gyro() {
            let dt = self.last_rate.replace(time).map_or(0.0, |last| time.seconds_since(last));
            // Nothing is known of the turn during a gap.
            let turn = rate * if dt < 1.0 { dt } else { 0.0 };
            self.gravity.turn(turn);
            self.field.turn(turn);
        }
        if let Some(force) = reading.accel() {
            self.gravity.vector(time, force);
        }
        if let Reading::Magnetometer(sample) = reading {
            self.field.vector(time, sample.field);
        }
    }

    fn doubts(&self) -> Vec<String> {
        let field = self.field.doubts().into_iter().filter(|_| self.field_is_plain);
        self.gravity.doubts().into_iter().chain(field).collect()
    }
}

/// Three significant digits.
fn brief(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in self.sensors.chunk_by(|(a, _), (b, _)| a.file == b.file) {
            let Channel { file: path, format, clock, .. } = &file[0].0;
            writeln!(f, "{}: {format}, on {clock}", printable(&path.display().to_string()))?;
            for (channel, facts) in file {
                let Channel { name, kind, chosen, summary, missing, .. } = channel;
                let unused =
                    if *chosen || summary.samples == 0 { "" } else { " (used only if chosen)" };
                writeln!(f, "  {kind} `{}`{unused}: {summary}", printable(name))?;
                // A flight log has a dozen spare sensors, which would bury those in use.
                if !unused.is_empty() && file[0].0.chosen {
                    continue;
                }
                if let Some((first, last)) = summary.span {
                    write!(f, "    from {first} s to {last} s")?;
                    let date = self.clock.to_utc(first).map(|utc| utc.nanos() / 1_000_000_000);
                    if let Some(Ok(date)) = date.map(jiff::Timestamp::from_second) {
                        write!(f, ", starting {date}")?;
                    }
                    writeln!(f, "; gaps: {}", summary.gaps)?;
                }
                if *missing > 0 {
                    writeln!(f, "    with no fix or no value: {missing}")?;
                }
                facts.iter().try_for_each(|fact| writeln!(f, "    {fact}"))?;
            }
        }
        if self.doubts.is_empty() {
            return writeln!(f, "\nNothing looks wrong.");
        }
        writeln!(f)?;
        self.doubts.iter().try_for_each(|doubt| writeln!(f, "warning: {}", printable(doubt)))
    }
}
