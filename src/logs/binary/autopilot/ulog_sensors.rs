//! The sensors in PX4's topics, under the field names of each version.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::fields::{Decode, Field, Fields, attitude, fix_status, optional, stamp, vector};
use crate::geodesy::Geodetic;
use crate::logs::clock::Clock;
use crate::logs::error::{Error, Spot};
use crate::logs::stream::sink::{ON_REQUEST, Sink};
use crate::logs::stream::{Fix, Height, Inertial, Magnetic, Pressure, Reading, SensorKind};

const ARRAY: [&str; 3] = ["[0]", "[1]", "[2]"];
const XYZ: [&str; 3] = ["x", "y", "z"];
/// A relative time with this value says that its sensor has no sample.
const INVALID: f64 = i32::MAX as f64;
const MICROTESLA_PER_GAUSS: f64 = 100.0;
/// The rank of a single device, which comes after the topics of the devices that PX4 selected.
const DEVICE: u32 = 1000;

/// How to read one sensor from a topic's messages.
pub struct Recipe {
    kind: SensorKind,
    rank: u32,
    /// Its time after the message's, for the sensors that share a topic.
    relative: Option<Field>,
    decode: Decode<Reading>,
}

fn recipe(
    kind: SensorKind,
    rank: u32,
    decode: impl Fn(&[u8]) -> Reading + Send + 'static,
) -> Option<Recipe> {
    Some(Recipe { kind, rank, relative: None, decode: Box::new(decode) })
}

/// Finds the sensors among a topic's fields.
type Find = fn(&Fields) -> Vec<Option<Recipe>>;

/// `None` for a topic that is not read.
pub fn of_topic(name: &str) -> Option<Find> {
    Some(match name {
        "sensor_combined" => combined,
        "vehicle_imu" => |fields| vec![increments(fields)],
        "sensor_gyro" => |fields| vec![raw(fields, SensorKind::Gyroscope, Reading::Gyroscope)],
        "sensor_accel" => {
            |fields| vec![raw(fields, SensorKind::Accelerometer, Reading::Accelerometer)]
        }
        "vehicle_magnetometer" => |fields| vec![magnetometer(fields, 0)],
        "sensor_mag" => |fields| vec![raw_magnetometer(fields)],
        "vehicle_air_data" => |fields| vec![barometer(fields, 0)],
        "sensor_baro" => |fields| vec![raw_barometer(fields)],
        "vehicle_gps_position" => |fields| vec![receiver(fields, 0)],
        "sensor_gps" => |fields| vec![receiver(fields, DEVICE)],
        "vehicle_attitude" => |fields| vec![estimate(fields)],
        _ => return None,
    })
}

pub struct Sensor {
    recipe: Recipe,
    channel: usize,
    published: Field,
    sampled: Option<Field>,
    /// A receiver's UTC, and its time after the message's.
    utc: Option<(Field, Option<Field>)>,
    last_micros: f64,
}

pub fn declare(
    topic: &str,
    instance: u8,
    recipes: Vec<Option<Recipe>>,
    fields: &Fields,
    sink: &mut Sink,
) -> Result<Vec<Sensor>, Error> {
    let Some(published) = fields.get("timestamp") else { return Ok(Vec::new()) };
    let name = if instance == 0 { topic.into() } else { format!("{topic}[{instance}]") };
    let sampled = fields.get("timestamp_sample");
    let utc = fields.get("time_utc_usec").map(|utc| (utc, fields.get("timestamp_time_relative")));
    let sensor = |recipe: Recipe| {
        let channel =
            sink.channel(&name, recipe.kind, recipe.rank.saturating_add(instance.into()))?;
        Ok(Sensor { recipe, channel, published, sampled, utc, last_micros: 0.0 })
    };
    recipes.into_iter().flatten().map(sensor).collect()
}

impl Sensor {
    pub fn is_wanted(&self, sink: &Sink) -> bool {
        sink.wants(self.channel)
    }

    pub fn read(&mut self, message: &[u8], spot: Spot, sink: &mut Sink) {
        let published = self.published.get(message);
        let micros = match optional(self.recipe.relative, message) {
            Some(INVALID) => return,
            // A slow sensor's sample is repeated in every message until the next one.
            Some(relative) if published + relative == self.last_micros => return,
            Some(relative) => published + relative,
            None => optional(self.sampled, message).filter(|&time| time > 0.0).unwrap_or(published),
        };
        self.last_micros = micros;
        let Some(time) = stamp(micros) else { return sink.missing(self.channel, spot) };
        let reading = (self.recipe.decode)(message);
        if let (Reading::Fix(fix), Some((utc, relative))) = (&reading, self.utc)
            && fix.has_position()
            && let Some(own) = stamp(published + optional(relative, message).unwrap_or(0.0))
            && let Some(utc) = stamp(utc.get(message))
        {
            sink.anchor(own, Clock::Utc, utc);
        }
        sink.push(self.channel, time, reading, spot);
    }
}

/// Until version 1.7 it also held the magnetometer and the barometer.
fn combined(fields: &Fields) -> Vec<Option<Recipe>> {
    let rates = fields.axes("gyro_rad", ARRAY).zip(fields.axes("accelerometer_m_s2", ARRAY));
    let accel_time = fields.get("accelerometer_timestamp_relative");
    let imu = rates.and_then(|(gyro, accel)| {
        recipe(SensorKind::Imu, 0, move |message| {
            let valid = if optional(accel_time, message) == Some(INVALID) { f64::NAN } else { 1.0 };
            Reading::Imu(Inertial::new(vector(gyro, message), vector(accel, message) * valid))
        })
    });
    let slow = |recipe: Option<Recipe>, time| {
        Some(Recipe { relative: Some(fields.get(time)?), ..recipe? })
    };
    vec![
        imu,
        slow(magnetometer(fields, 1), "magnetometer_timestamp_relative"),
        slow(barometer(fields, 1), "baro_timestamp_relative"),
    ]
}

fn increments(fields: &Fields) -> Option<Recipe> {
    let part = |name| fields.axes(name, ARRAY).zip(fields.get(&format!("{name}_dt")));
    let (gyro, accel) = (part("delta_angle")?, part("delta_velocity")?);
    recipe(SensorKind::Imu, DEVICE, move |message| {
        let rate =
            |(change, micros): (_, Field)| vector(change, message) / micros.per(1e6).get(message);
        Reading::Imu(Inertial::new(rate(gyro), rate(accel)))
    })
}

/// Not calibrated, in the device's own axes, and as a rule logged once a second.
fn raw(fields: &Fields, kind: SensorKind, wrap: fn(Vector3<f64>) -> Reading) -> Option<Recipe> {
    let axes = fields.axes("", XYZ)?;
    recipe(kind, ON_REQUEST, move |message| wrap(vector(axes, message)))
}

fn magnetometer(fields: &Fields, rank: u32) -> Option<Recipe> {
    let gauss = fields.axes("magnetometer_ga", ARRAY)?;
    recipe(SensorKind::Magnetometer, rank, move |message| {
        Reading::Magnetometer(Magnetic::new(vector(gauss, message) * MICROTESLA_PER_GAUSS))
    })
}

/// In the device's own axes, which need not be the IMU's.
fn raw_magnetometer(fields: &Fields) -> Option<Recipe> {
    raw(fields, SensorKind::Magnetometer, |gauss| {
        Reading::Magnetometer(Magnetic::raw(gauss * MICROTESLA_PER_GAUSS))
    })
}

fn barometer(fields: &Fields, rank: u32) -> Option<Recipe> {
    let (field, read): (_, fn(f64) -> Pressure) = match fields.get("baro_pressure_pa") {
        Some(pascals) => (pascals, Pressure::new),
        None => (fields.get("baro_alt_meter")?, Pressure::at_height),
    };
    recipe(SensorKind::Barometer, rank, move |message| Reading::Barometer(read(field.get(message))))
}

/// Older versions log hectopascals under the same name. The air has 1,100 Pa only at 30 km.
fn raw_barometer(fields: &Fields) -> Option<Recipe> {
    let pressure = fields.get("pressure")?;
    recipe(SensorKind::Barometer, DEVICE, move |message| {
        let value = pressure.get(message);
        Reading::Barometer(Pressure::new(if value < 1100.0 { value * 100.0 } else { value }))
    })
}

fn receiver(fields: &Fields, rank: u32) -> Option<Recipe> {
    // Floats since version 1.15, and integers before.
    let either = |new, old, counts| fields.get(new).or(fields.get(old).map(|old| old.per(counts)));
    let latitude = either("latitude_deg", "lat", 1e7)?;
    let longitude = either("longitude_deg", "lon", 1e7)?;
    let sea = either("altitude_msl_m", "alt", 1e3)?;
    let ellipsoid = either("altitude_ellipsoid_m", "alt_ellipsoid", 1e3);
    let status = fields.get("fix_type")?;
    let velocity = fields.axes("vel_", ["e_m_s", "n_m_s", "d_m_s"]);
    // `s_variance_m_s` is a standard deviation, for all its name.
    let [eph, epv, speed_std, valid, hdop, satellites] =
        ["eph", "epv", "s_variance_m_s", "vel_ned_valid", "hdop", "satellites_used"]
            .map(|name| fields.get(name));
    recipe(SensorKind::Fix, rank, move |message| {
        let value = |field| optional(field, message);
        // Drivers that have no height above the ellipsoid leave it at zero.
        let (height, above) = match value(ellipsoid) {
            Some(height) if height != 0.0 && height.is_finite() => (height, Height::Ellipsoid),
            _ => (sea.get(message), Height::Sea),
        };
        let place = Geodetic::new(latitude.get(message), longitude.get(message), height);
        let velocity = velocity.filter(|_| value(valid) != Some(0.0));
        let velocity = velocity.map(|axes| vector(axes, message));
        Reading::Fix(Fix {
            status: fix_status(status.get(message)),
            horizontal_std: value(eph).map(Fix::std_of_radius),
            vertical_std: value(epv),
            ground_velocity: velocity.map(|velocity| velocity.xy()),
            climb: velocity.map(|velocity| -velocity.z),
            velocity_std: velocity.and(value(speed_std)).map(Vector3::repeat),
            hdop: value(hdop),
            satellites: value(satellites).map(|count| count as u8),
            ..Fix::geodetic(place, above)
        })
    })
}

fn estimate(fields: &Fields) -> Option<Recipe> {
    let parts = fields.axes("q", ["[0]", "[1]", "[2]", "[3]"])?;
    recipe(SensorKind::Pose, 0, move |message| {
        let [w, x, y, z] = parts.map(|part| part.get(message));
        attitude(UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z)))
    })
}
