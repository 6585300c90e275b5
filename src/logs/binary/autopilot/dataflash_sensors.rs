//! The sensors in ArduPilot's messages, under the names of each version.

use nalgebra::{UnitQuaternion, Vector3};

use super::fields::{Decode, Field, Fields, attitude, fix_status, optional, stamp, vector};
use crate::geodesy::Geodetic;
use crate::logs::clock::{Clock, SECOND, gps_time};
use crate::logs::error::{Error, Spot, Tally, WarningKind, counted};
use crate::logs::stamp::Stamp;
use crate::logs::stream::sink::{ON_REQUEST, Sink};
use crate::logs::stream::{
    Fix, Height, Inertial, Location, Magnetic, Pressure, Reading, SensorKind,
};

const XYZ: [&str; 3] = ["X", "Y", "Z"];
const MILLIGAUSS_PER_MICROTESLA: f64 = 10.0;

/// The name that a message has now, its kind, and its instance if an older name gives that.
pub type Role = (&'static str, SensorKind, u8);

type Accuracy = Box<dyn Fn(&[u8], &mut Fix) + Send>;

enum Content {
    Reading(Decode<Reading>),
    /// With the GPS week and its milliseconds.
    Fix(Decode<Fix>, Option<[Field; 2]>),
    /// What `GPA` adds to the fix before it.
    Accuracy(Accuracy),
}

/// How to read one type of message.
pub struct Message {
    role: Role,
    /// In microseconds.
    time: Field,
    instance: Option<Field>,
    health: Vec<Field>,
    content: Content,
    /// The channel of each instance that has been seen.
    channels: Vec<(u8, usize)>,
}

impl Message {
    /// Until version 4.0, each further device had a message of its own: `IMU2`, `BAR2`.
    pub fn role(name: &str) -> Option<Role> {
        let (stem, end) = name.split_at_checked(3)?;
        let (now, kind) = match stem {
            "IMU" => ("IMU", SensorKind::Imu),
            "GYR" => ("GYR", SensorKind::Gyroscope),
            "ACC" => ("ACC", SensorKind::Accelerometer),
            "MAG" => ("MAG", SensorKind::Magnetometer),
            "BAR" => ("BARO", SensorKind::Barometer),
            "GPS" => ("GPS", SensorKind::Fix),
            "GPA" => ("GPA", SensorKind::Fix),
            "ATT" => ("ATT", SensorKind::Pose),
            _ => return None,
        };
        let instance = match end.as_bytes() {
            _ if name == now => 0,
            &[digit @ b'1'..=b'3'] => digit - b'1',
            // The blend of two receivers.
            b"B" if kind == SensorKind::Fix => 2,
            _ => return None,
        };
        Some((now, kind, instance))
    }

    pub fn new(role: Role, fields: &Fields) -> Option<Self> {
        // In the oldest `GPS`, `TimeMS` is the time of the week, and `T` the time since boot.
        let millis = fields.get(if role.0 == "GPS" { "T" } else { "TimeMS" });
        let time = fields.get("SampleUS").or(fields.get("TimeUS"));
        let time = time.or(millis.map(|millis| millis.per(1e-3)))?;
        let (gyro, accel) = (fields.axes("Gyr", XYZ), fields.axes("Acc", XYZ));
        let content = match role.1 {
            SensorKind::Imu => reading(gyro.zip(accel)?, |(gyro, accel), message| {
                Reading::Imu(Inertial::new(vector(gyro, message), vector(accel, message)))
            }),
            SensorKind::Gyroscope => {
                reading(gyro?, |axes, message| Reading::Gyroscope(vector(axes, message)))
            }
            SensorKind::Accelerometer => {
                reading(accel?, |axes, message| Reading::Accelerometer(vector(axes, message)))
            }
            SensorKind::Magnetometer => reading(fields.axes("Mag", XYZ)?, |axes, message| {
                let field = vector(axes, message) / MILLIGAUSS_PER_MICROTESLA;
                Reading::Magnetometer(Magnetic::new(field))
            }),
            SensorKind::Barometer => reading(fields.get("Press")?, |pascals, message| {
                Reading::Barometer(Pressure::new(pascals.get(message)))
            }),
            SensorKind::Fix if role.0 == "GPA" => accuracy(fields),
            SensorKind::Fix => receiver(fields)?,
            _ => reading(fields.axes("", ["Roll", "Pitch", "Yaw"])?, |degrees, message| {
                let [roll, pitch, yaw] = degrees.map(|angle| angle.get(message).to_radians());
                attitude(UnitQuaternion::from_euler_angles(roll, pitch, yaw))
            }),
        };
        let flags = ["GH", "AH", "GyHlt", "AcHlt", "Health", "H"];
        let health = flags.iter().filter_map(|name| fields.get(name)).collect();
        Some(Self { role, time, instance: fields.get("I"), health, content, channels: Vec::new() })
    }

    fn channel(&mut self, instance: u8, sink: &mut Sink) -> Result<usize, Error> {
        if let Some(&(_, channel)) = self.channels.iter().find(|(known, _)| *known == instance) {
            return Ok(channel);
        }
        let (name, kind, _) = self.role;
        let (name, rank) = match kind {
            SensorKind::Pose => (name.into(), 0),
            SensorKind::Fix => (format!("GPS[{instance}]"), instance.into()),
            // These repeat the IMU, before its filters.
            SensorKind::Gyroscope | SensorKind::Accelerometer => {
                (format!("{name}[{instance}]"), ON_REQUEST)
            }
            _ => (format!("{name}[{instance}]"), instance.into()),
        };
        let channel = sink.channel(&name, kind, rank)?;
        self.channels.push((instance, channel));
        Ok(channel)
    }
}

fn reading<T: Copy + Send + 'static>(fields: T, decode: fn(T, &[u8]) -> Reading) -> Content {
    Content::Reading(Box::new(move |message| decode(fields, message)))
}

fn receiver(fields: &Fields) -> Option<Content> {
    let (place, status) = (fields.axes("", ["Lat", "Lng", "Alt"])?, fields.get("Status")?);
    let [speed, course, down, hdop, satellites] =
        ["Spd", "GCrs", "VZ", "HDop", "NSats"].map(|name| fields.get(name));
    let decode = move |message: &[u8]| {
        let value = |field| optional(field, message);
        let [latitude, longitude, height] = place.map(|part| part.get(message));
        let course = value(course).map(|course| course.rem_euclid(360.0));
        Fix {
            status: fix_status(status.get(message)),
            ground_velocity: value(speed).and_then(|speed| Fix::along_course(speed, course)),
            climb: value(down).map(|down| -down),
            hdop: value(hdop),
            satellites: value(satellites).map(|count| count as u8),
            ..Fix::geodetic(Geodetic::new(latitude, longitude, height), Height::Sea)
        }
    };
    let week = fields.axes("", ["GWk", "GMS"]).or(fields.axes("", ["Week", "TimeMS"]));
    Some(Content::Fix(Box::new(decode), week))
}

fn accuracy(fields: &Fields) -> Content {
    let [horizontal, vertical, speed, has_climb, ellipsoid] =
        ["HAcc", "VAcc", "SAcc", "VV", "AEl"].map(|name| fields.get(name));
    Content::Accuracy(Box::new(move |message, fix| {
        let value = |field| optional(field, message);
        fix.horizontal_std = value(horizontal).map(Fix::std_of_radius);
        fix.vertical_std = value(vertical);
        fix.velocity_std = value(speed).map(Vector3::repeat);
        fix.climb = fix.climb.filter(|_| value(has_climb) != Some(0.0));
        // The geoid is within 110 m of the ellipsoid. Anything else stands for "not known".
        if let (Location::Geodetic(place), Some(height)) = (&mut fix.position, value(ellipsoid))
            && height != 0.0
            && (height - place.height).abs() < 120.0
        {
            (place.height, fix.height) = (height, Height::Ellipsoid);
        }
    }))
}

#[derive(Default)]
pub struct Sensors {
    /// A fix that waits for its `GPA`, and its channel.
    held: Option<(usize, Stamp, Fix, Spot)>,
    unhealthy: Tally,
}

impl Sensors {
    pub fn read(
        &mut self,
        kind: &mut Message,
        message: &[u8],
        spot: Spot,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let instance = optional(kind.instance, message).map_or(kind.role.2, |value| value as u8);
        let channel = kind.channel(instance, sink)?;
        let Some(time) = stamp(kind.time.get(message).round()) else {
            sink.missing(channel, spot);
            return Ok(());
        };
        // `GPA` follows at once, if it is logged at all.
        if self.held.is_some_and(|(_, held, ..)| time.nanos() - held.nanos() > SECOND / 20) {
            self.release(sink);
        }
        match &kind.content {
            _ if !sink.wants(channel) => {}
            _ if kind.health.iter().any(|flag| flag.get(message) == 0.0) => {
                self.unhealthy.add(spot)
            }
            Content::Reading(decode) => sink.push(channel, time, decode(message), spot),
            Content::Fix(decode, week) => {
                let fix = decode(message);
                if let Some([week, millis]) = week.map(|parts| parts.map(|p| p.get(message) as i64))
                    && fix.has_position()
                    && week > 0
                    && let Some(gps) = gps_time(week, millis.saturating_mul(SECOND / 1000))
                {
                    sink.anchor(time, Clock::Gps, gps);
                }
                self.release(sink);
                self.held = Some((channel, time, fix, spot));
            }
            Content::Accuracy(add) => {
                if let Some((_, _, fix, _)) = self.held.as_mut().filter(|held| held.0 == channel) {
                    add(message, fix);
                    self.release(sink);
                }
            }
        }
        Ok(())
    }

    fn release(&mut self, sink: &mut Sink) {
        if let Some((channel, time, fix, spot)) = self.held.take() {
            sink.push(channel, time, Reading::Fix(fix), spot);
        }
    }

    pub fn finish(&mut self, sink: &mut Sink) {
        self.release(sink);
        sink.warn_of(&self.unhealthy, WarningKind::NotANumber, |count| {
            format!("left out {} that the autopilot marked as unhealthy", counted(count, "sample"))
        });
    }
}
