//! A bag's topics: which sensors they are, and when their messages were taken.

use std::collections::BTreeMap;

use super::message::{Encoding, Form, Message, Type};
use crate::logs::binary::window::Flaw;
use crate::logs::clock::{Clock, SECOND};
use crate::logs::error::{Error, ErrorKind, Spot, WarningKind, excerpt};
use crate::logs::stamp::Stamp;
use crate::logs::stream::sink::{ON_REQUEST, Sink};
use crate::logs::stream::{Reading, SensorKind};

/// The most bytes in a message that is read. The longest takes some 700, and two names.
pub const MAX_MESSAGE_BYTES: u64 = 64 * 1024;
const MAX_CONNECTIONS: usize = 65_536;
/// Stamps before the year 2000 are a simulator's, or a device's own.
const YEAR_2000: i64 = 946_684_800 * SECOND;
/// Topics are on two clocks if one reaches the logger this much later than another.
const MAX_SKEW: i64 = 2 * SECOND;

/// Where a topic's times come from.
enum Stamps {
    Unknown,
    /// The first stamp was zero. That is a simulation's start or a driver that sets none, and the
    /// next message tells which.
    Held(Box<Message>, i64, Spot),
    Header,
    Arrival,
}

struct Topic {
    name: String,
    kind: Type,
    encoding: Encoding,
    channels: Vec<(SensorKind, usize)>,
    stamps: Stamps,
    /// How long after its stamp the latest message was logged.
    lag: Option<i64>,
}

#[derive(Default)]
pub struct Topics {
    topics: Vec<Topic>,
    /// The topic of each connection, if it is of a type that is read. Publishers may share one.
    connections: BTreeMap<u32, Option<usize>>,
    declared: usize,
    has_clock: bool,
}

impl Topics {
    /// Adds a connection. Call [`declare`](Self::declare) before the next message.
    pub fn define(
        &mut self,
        id: u32,
        name: &[u8],
        kind: Option<(Type, Encoding)>,
    ) -> Result<(), Flaw> {
        if self.connections.contains_key(&id) {
            return Ok(());
        }
        if self.connections.len() == MAX_CONNECTIONS || name.len() > 1024 {
            return Err(Flaw::Limit("over the limit of 65,536 topics, or of 1,024 bytes a name"));
        }
        let name = String::from_utf8_lossy(name).into_owned();
        let topic = kind.map(|(kind, encoding)| {
            let same = |t: &Topic| t.name == name && t.kind == kind && t.encoding == encoding;
            // Too many sensors are refused when they are declared, so the search can stay short.
            self.topics.iter().take(1024).position(same).unwrap_or_else(|| {
                let (channels, stamps) = (Vec::new(), Stamps::Unknown);
                self.topics.push(Topic { name, kind, encoding, channels, stamps, lag: None });
                self.topics.len() - 1
            })
        });
        self.connections.insert(id, topic);
        Ok(())
    }

    /// Tells the stream of the sensors in the new topics.
    pub fn declare(&mut self, sink: &mut Sink) -> Result<(), Error> {
        for topic in &mut self.topics[self.declared..] {
            let kinds: &[_] = match topic.kind {
                Type::Imu => &[SensorKind::Imu],
                Type::MagneticField => &[SensorKind::Magnetometer],
                Type::FluidPressure => &[SensorKind::Barometer],
                Type::NavSatFix => &[SensorKind::Fix],
                Type::Odometry => &[SensorKind::Wheels, SensorKind::Pose],
                Type::Twist(_) => &[SensorKind::Wheels],
                Type::Pose(_) | Type::Transform | Type::Point => &[SensorKind::Pose],
            };
            for &kind in kinds {
                topic.channel(kind, sink)?;
            }
        }
        self.declared = self.topics.len();
        Ok(())
    }

    /// The connections of the types that are read.
    pub fn sensors(&self) -> impl Iterator<Item = u32> {
        self.connections.iter().filter_map(|(&id, topic)| topic.map(|_| id))
    }

    /// The topic of a message of `length` bytes, if it is worth loading.
    pub fn wanted(
        &self,
        id: u32,
        length: u64,
        spot: Spot,
        sink: &mut Sink,
    ) -> Result<Option<usize>, Error> {
        let flaw = match self.connections.get(&id) {
            None => Flaw::Damaged("a message is of no topic that the bag defines"),
            Some(&Some(index)) if self.topics[index].is_wanted(sink) => {
                if length <= MAX_MESSAGE_BYTES {
                    return Ok(Some(index));
                }
                Flaw::Limit("a sensor's message is over the limit of 64 KiB")
            }
            Some(_) => return Ok(None),
        };
        flaw.report(spot, sink).map(|()| None)
    }

    /// Gives the stream a message that was logged at `received`.
    pub fn read(
        &mut self,
        index: usize,
        received: i64,
        bytes: &[u8],
        spot: Spot,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let topic = &mut self.topics[index];
        let Some(message) = topic.decode(bytes) else {
            let message = format!("a message of `{}` does not fit its type", excerpt(&topic.name));
            return sink.damage(sink.file.at(spot).error(ErrorKind::Damaged, message));
        };
        let is_stamped = message.stamp.is_some_and(|stamp| stamp != 0);
        match topic.stamps {
            Stamps::Unknown if message.stamp == Some(0) => {
                topic.stamps = Stamps::Held(Box::new(message), received, spot);
                return Ok(());
            }
            Stamps::Unknown | Stamps::Held(..) => self.settle(index, is_stamped, sink)?,
            Stamps::Header | Stamps::Arrival => {}
        }
        self.give(index, message, received, spot, sink)
    }

    /// Decides where a topic's times come from, and lets go of the message that waited for that.
    fn settle(&mut self, index: usize, is_stamped: bool, sink: &mut Sink) -> Result<(), Error> {
        let stamps = if is_stamped { Stamps::Header } else { Stamps::Arrival };
        match std::mem::replace(&mut self.topics[index].stamps, stamps) {
            Stamps::Held(first, received, spot) => self.give(index, *first, received, spot, sink),
            _ => Ok(()),
        }
    }

    fn give(
        &mut self,
        index: usize,
        message: Message,
        received: i64,
        spot: Spot,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let topic = &mut self.topics[index];
        let time = match (&topic.stamps, message.stamp) {
            (Stamps::Header, Some(stamp)) => stamp,
            _ => received,
        };
        topic.lag = Some(received.saturating_sub(time));
        if !self.has_clock && time != 0 {
            sink.set_clock(if time >= YEAR_2000 { Clock::Utc } else { Clock::Unstated });
            self.has_clock = true;
        }
        for mut reading in message.readings.into_iter().flatten() {
            let [rate, force, field] = sink.gains;
            match &mut reading {
                Reading::Imu(imu) => (imu.gyro, imu.accel) = (imu.gyro * rate, imu.accel * force),
                Reading::Gyroscope(gyro) => *gyro *= rate,
                Reading::Accelerometer(accel) => *accel *= force,
                Reading::Magnetometer(magnetic) => {
                    magnetic.field *= field;
                    magnetic.raw = topic.has_word(&["raw", "uncal"]);
                }
                _ => {}
            }
            let channel = topic.channel(reading.kind(), sink)?;
            sink.push(channel, Stamp::from_nanos(time), reading, spot);
        }
        Ok(())
    }

    /// Warns of the topics whose times are in doubt.
    pub fn finish(&mut self, sink: &mut Sink) -> Result<(), Error> {
        for index in 0..self.topics.len() {
            if let Stamps::Held(..) = self.topics[index].stamps {
                self.settle(index, false, sink)?;
            }
        }
        let is_given = |topic: &&Topic| topic.channels.iter().any(|&(_, c)| sink.wants(c));
        let given = self.topics.iter().filter(is_given);
        let lags: Vec<_> = given.filter_map(|topic| Some((topic.lag?, topic))).collect();
        let mut warn = |text| sink.warn(sink.file.warning(WarningKind::Clock, text));
        for (_, topic) in lags.iter().filter(|(_, topic)| matches!(topic.stamps, Stamps::Arrival)) {
            let name = excerpt(&topic.name);
            warn(format!("`{name}` has no stamps, so the times at which it was logged are used"));
        }
        if let Some((least, ahead)) = lags.iter().min_by_key(|(lag, _)| lag)
            && let Some((most, behind)) = lags.iter().max_by_key(|(lag, _)| lag)
            && most.saturating_sub(*least) > MAX_SKEW
        {
            let gap = Stamp::from_nanos(*most).seconds_since(Stamp::from_nanos(*least));
            let (ahead, behind) = (excerpt(&ahead.name), excerpt(&behind.name));
            warn(format!(
                "the stamps of `{ahead}` are {gap:.1} s ahead of those of `{behind}` that were \
                 logged with them, so the two are on different clocks"
            ));
        }
        Ok(())
    }
}

impl Topic {
    fn decode(&self, bytes: &[u8]) -> Option<Message> {
        // ROS 2 can compress each message. One that is not compressed starts with a zero.
        #[cfg(any(feature = "mcap", feature = "db3"))]
        if self.encoding == Encoding::Cdr && bytes.starts_with(crate::logs::binary::ZSTD_MAGIC) {
            let mut unpacked = Vec::new();
            super::unpack::Codec::Zstd.unpack(bytes, MAX_MESSAGE_BYTES, &mut unpacked).ok()?;
            return self.kind.decode(self.encoding, &unpacked);
        }
        self.kind.decode(self.encoding, bytes)
    }

    /// An IMU's messages may turn out to hold other kinds, so it is wanted until one has been seen.
    fn is_wanted(&self, sink: &Sink) -> bool {
        self.lag.is_none() || self.channels.iter().any(|&(_, channel)| sink.wants(channel))
    }

    fn channel(&mut self, kind: SensorKind, sink: &mut Sink) -> Result<usize, Error> {
        if let Some(&(_, channel)) = self.channels.iter().find(|(known, _)| *known == kind) {
            return Ok(channel);
        }
        let channel = sink.channel(&self.name, kind, self.rank(kind))?;
        self.channels.push((kind, channel));
        Ok(channel)
    }

    /// Whether a word of the name starts with one of these.
    fn has_word(&self, starts: &[&str]) -> bool {
        let begins = |word: &str, start: &str| {
            word.get(..start.len()).is_some_and(|first| first.eq_ignore_ascii_case(start))
        };
        self.name.split(['/', '_']).any(|word| starts.iter().any(|start| begins(word, start)))
    }

    /// A type does not tell a measurement from a command or a filter's output. The name often does.
    fn rank(&self, kind: SensorKind) -> u32 {
        let is_command =
            self.has_word(&["cmd", "command", "setpoint", "goal", "target", "initial"]);
        let is_estimate = self.has_word(&["filter", "fuse", "ekf", "ukf", "global"]);
        let is_truth = self.has_word(&["truth", "groundtruth", "mocap", "vicon", "vrpn", "leica"]);
        let is_wheels = self.has_word(&["wheel", "encoder", "diff", "controller", "vehicle"]);
        let is_other_odometry = self.has_word(&[
            "gps", "gnss", "fix", "nav", "ins", "mavros", "visual", "vio", "vins", "camera", "zed",
            "lidar", "laser", "lio", "icp", "slam",
        ]);
        match (kind, self.kind) {
            _ if is_command => ON_REQUEST,
            (SensorKind::Wheels, Type::Twist(Form::Bare)) => ON_REQUEST,
            (SensorKind::Wheels, _) if is_estimate || is_truth => ON_REQUEST,
            (SensorKind::Wheels, _) if is_wheels => 0,
            (SensorKind::Wheels, Type::Odometry) if !is_other_odometry => 1,
            (SensorKind::Wheels, _) => ON_REQUEST,
            (SensorKind::Pose, _) if is_truth => 0,
            (SensorKind::Pose, Type::Imu) => 3,
            (SensorKind::Pose, Type::Odometry) => 2,
            (SensorKind::Pose, _) => 1,
            (SensorKind::Fix, _) => u32::from(is_estimate && !self.has_word(&["raw"])),
            (SensorKind::Magnetometer, _) => u32::from(self.has_word(&["raw", "uncal"])),
            _ => u32::from(is_estimate || self.has_word(&["camera", "lidar", "zed"])),
        }
    }
}
