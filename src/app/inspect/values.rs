//! What one sensor's values are like, and whether they are likely.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::brief;
use crate::app::convert::status_word;
use crate::geodesy::LocalFrame;
use crate::logs::{Fix, Height, Location, Reading, Sample, Stamp};
use crate::sensors::Saturation;

const GRAVITY: f64 = 9.81;

/// The count, mean and extremes of a number.
#[derive(Clone, Copy, Default)]
struct Spread {
    count: u64,
    mean: f64,
    least: f64,
    most: f64,
}

impl Spread {
    fn push(&mut self, value: f64) {
        let (least, most) = if self.count == 0 { (value, value) } else { (self.least, self.most) };
        let (count, least, most) = (self.count + 1, least.min(value), most.max(value));
        *self = Self { count, mean: self.mean + (value - self.mean) / count as f64, least, most };
    }

    fn get(&self) -> Option<Self> {
        (self.count > 0).then_some(*self)
    }

    fn range(&self) -> String {
        match (brief(self.least), brief(self.most)) {
            (least, most) if least == most => least.to_string(),
            (least, most) => format!("from {least} to {most}"),
        }
    }
}

/// A sensor of three axes.
#[derive(Default)]
struct Triad {
    norm: Spread,
    axes: [Spread; 3],
    saturation: Option<Saturation>,
}

impl Triad {
    fn push(&mut self, vector: &Vector3<f64>, saturation: Option<fn() -> Saturation>) {
        self.norm.push(vector.norm());
        self.axes.iter_mut().zip(vector).for_each(|(axis, value)| axis.push(*value));
        if let Some(new) = saturation {
            self.saturation.get_or_insert_with(new).push(vector);
        }
    }

    fn doubts(&self, sensor: &str, unit: &str, doubts: &mut Vec<String>) {
        if let Some(range) = self.saturation.and_then(|saturation| saturation.range()) {
            doubts.push(format!("the {sensor} is clipped at {} {unit}", brief(range)));
        }
        let stuck = self.axes.iter().zip(["x", "y", "z"]);
        let stuck: Vec<_> =
            stuck.filter(|(axis, _)| axis.least == axis.most).map(|(_, name)| name).collect();
        if self.norm.count >= 100 && !stuck.is_empty() {
            doubts.push(format!("the {sensor} never changes along {}", stuck.join(", ")));
        }
    }
}

#[derive(Default)]
struct Fixes {
    first: Option<Fix>,
    frame: Option<LocalFrame>,
    start: Option<Vector3<f64>>,
    last: Option<(Stamp, Vector3<f64>)>,
    farthest: f64,
    jumps: u64,
    statuses: BTreeMap<&'static str, u64>,
    accuracy: Spread,
    velocities: u64,
}

impl Fixes {
    /// A step is a jump if it is longer than this many metres, and faster than this many m/s.
    const JUMP: (f64, f64) = (50.0, 350.0);

    fn push(&mut self, time: Stamp, fix: &Fix) {
        self.first.get_or_insert(*fix);
        let position = fix.position_in(&mut self.frame);
        self.farthest = self.farthest.max((position - *self.start.get_or_insert(position)).norm());
        if let Some((before, last)) = self.last.replace((time, position)) {
            let longest = Self::JUMP.0.max(Self::JUMP.1 * time.seconds_since(before));
            self.jumps += u64::from((position - last).norm() > longest);
        }
        *self.statuses.entry(status_word(fix.status)).or_default() += 1;
        fix.horizontal_std.iter().for_each(|std| self.accuracy.push(std.max()));
        self.velocities += u64::from(fix.ground_velocity.is_some());
    }

    fn facts(&self, facts: &mut Vec<String>) {
        let Some(first) = self.first else { return };
        let place = match first.position {
            Location::Local(at) => format!("x {:.3}, y {:.3}, z {:.3} m", at.x, at.y, at.z),
            Location::Geodetic(at) => {
                let height = match first.height {
                    Height::Ellipsoid => format!("{:.3} m above the ellipsoid", at.height),
                    Height::Sea => format!("{:.3} m above the sea", at.height),
                    Height::Unstated => format!("{:.3} m high", at.height),
                    Height::Missing => "with no height".into(),
                };
                format!("{:.7}, {:.7}, {height}", at.latitude, at.longitude)
            }
        };
        facts.push(format!("the first at {place}; all within {} m of it", brief(self.farthest)));
        let stated = self.statuses.iter().filter(|(word, _)| !word.is_empty());
        let mut parts: Vec<_> = stated.map(|(word, count)| format!("{count} {word}")).collect();
        parts.push(match self.accuracy.get() {
            Some(std) => format!("horizontal σ {} m", std.range()),
            None => "no accuracy".into(),
        });
        parts.push(match self.velocities {
            0 => "no velocity".into(),
            count => format!("{count} with a velocity"),
        });
        facts.push(parts.join("; "));
    }
}

#[derive(Default)]
pub(super) struct Values {
    gyro: Triad,
    accel: Triad,
    field: Triad,
    field_is_raw: bool,
    pressure: Spread,
    speed: Spread,
    fixes: Fixes,
    /// The poses with a position, and those with an attitude.
    poses: (u64, u64),
}

impl Values {
    pub fn push(&mut self, Sample { time, reading, .. }: &Sample) {
        reading.gyro().iter().for_each(|v| self.gyro.push(v, Some(Saturation::of_gyroscope)));
        reading.accel().iter().for_each(|v| self.accel.push(v, Some(Saturation::of_accelerometer)));
        match reading {
            Reading::Magnetometer(sample) => {
                self.field.push(&sample.field, None);
                self.field_is_raw = sample.raw;
            }
            Reading::Barometer(air) => self.pressure.push(air.pascals),
            Reading::Wheels(wheels) => self.speed.push(wheels.speed),
            Reading::Fix(fix) => self.fixes.push(*time, fix),
            Reading::Pose(pose) => {
                self.poses.0 += u64::from(pose.position.is_some());
                self.poses.1 += u64::from(pose.attitude.is_some());
            }
            _ => {}
        }
    }

    pub fn facts(&self) -> Vec<String> {
        let mut facts = Vec::new();
        facts.extend(
            self.gyro.norm.get().map(|rate| format!("angular rate {} rad/s", rate.range())),
        );
        if let Some(force) = self.accel.norm.get() {
            let mean = Vector3::from(self.accel.axes.map(|axis| axis.mean));
            let axis = mean.iamax();
            let up = match mean[axis].abs() > 0.75 * force.mean {
                true => format!(
                    "{}{} is mostly up",
                    if mean[axis] < 0.0 { "-" } else { "+" },
                    ["x", "y", "z"][axis]
                ),
                false => "no axis stays up".into(),
            };
            facts.push(format!("specific force {} m/s² on average; {up}", brief(force.mean)));
        }
        let raw = if self.field_is_raw { ", not calibrated" } else { "" };
        facts.extend(
            self.field.norm.get().map(|field| format!("strength {} µT{raw}", field.range())),
        );
        facts.extend(
            self.pressure
                .get()
                .map(|p| format!("pressure from {:.0} to {:.0} Pa", p.least, p.most)),
        );
        facts.extend(self.speed.get().map(|speed| format!("speed {} m/s", speed.range())));
        self.fixes.facts(&mut facts);
        let parts = [(self.poses.0, "a position"), (self.poses.1, "an attitude")];
        let held = parts.into_iter().filter(|(count, _)| *count > 0);
        facts.extend(held.map(|(count, part)| format!("{count} with {part}")));
        facts
    }

    /// Whether a magnetic field, if there is one, is no stronger than the Earth's allows.
    pub fn field_is_plain(&self) -> bool {
        !self.field_is_raw && self.field.norm.mean < 90.0
    }

    pub fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        self.gyro.doubts("gyroscope", "rad/s", &mut doubts);
        self.accel.doubts("accelerometer", "m/s²", &mut doubts);
        self.field.doubts("magnetometer", "µT", &mut doubts);
        if let Some(force) =
            self.accel.norm.get().filter(|f| !(0.7..2.5).contains(&(f.mean / GRAVITY)))
        {
            let why = match force.mean < GRAVITY {
                true => "it is in g, or gravity was taken out of it",
                false => "check its unit",
            };
            doubts.push(format!(
                "the force averages {} m/s², where gravity gives 9.8; {why}",
                brief(force.mean)
            ));
        }
        let is_odd = |field: &Spread| !self.field_is_raw && !(20.0..90.0).contains(&field.mean);
        if let Some(field) = self.field.norm.get().filter(is_odd) {
            doubts.push(format!(
                "the magnetic field averages {}, where the Earth's is 25 to 65 µT; it has an offset \
                 (hard iron) or another unit",
                brief(field.mean),
            ));
        }
        if self.fixes.jumps > 0 {
            doubts.push(format!("jumps of the fixes, faster than sound: {}", self.fixes.jumps));
        }
        doubts
    }
}
