//! Every column that a stream takes from a table, and which of them go together.

use crate::logs::columns::{Heading, Matcher};
use crate::logs::field::{Field, Meaning};
use crate::logs::records::{self, XYZ};
use crate::logs::unit::Quantity::{self, Angle, AngularRate, Length, Plain, Speed};

const fn scalar(name: &'static str, of: Quantity, aliases: &'static [&'static str]) -> Field {
    Field::scalar(name, of).aliases(aliases)
}

const fn detail(name: &'static str, of: Quantity, aliases: &'static [&'static str]) -> Field {
    scalar(name, of, aliases).meaning(Meaning::Detail)
}

/// Makes `FIELDS`, and `Id` for their indices.
macro_rules! fields {
    ($($id:ident = $field:expr;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(super) enum Id { Time, $($id),* }

        pub(in crate::logs) const FIELDS: &[Field] = &[Field::TIME, $($field.optional()),*];
    };
}

fields! {
    Gyro = records::GYRO;
    Accel = records::ACCEL;
    Mag = records::MAG;
    MagRaw = Field::vector("mag_raw", XYZ, Quantity::MagneticField).aliases(&[
        "raw_mag", "magnetometer_raw", "raw_magnetic_field", "mag_uncalibrated",
    ]);
    Pressure = scalar("pressure", Quantity::Pressure, &[
        "baro", "barometer", "air_pressure", "static_pressure", "fluid_pressure", "press",
    ]);
    Geodetic = Field::vector("geodetic", &["latitude", "longitude"], Angle)
        .sets(&[&["lat", "lon"], &["lat", "lng"], &["lat", "long"], &["lat", "longitude"]])
        .meaning(Meaning::Geodetic);
    Position = records::position(XYZ);
    Plane = Field::vector("plane", &["x", "y"], Length)
        .aliases(&["position", "pos", "p"])
        .sets(&[&["east", "north"], &["easting", "northing"]])
        .meaning(Meaning::Position);
    // An IMU that does not estimate its attitude writes zeros, so the norm is judged later.
    Quaternion = records::QUATERNION.meaning(Meaning::Orientation);
    WheelSpeed = scalar("wheel_speed", Speed, &[
        "vehicle_speed", "odometer_speed", "twist.twist.linear.x", "twist.linear.x",
    ]);
    Turn = records::TURN;
    Distance = records::DISTANCE;
    Step = Field::vector("step", &["x", "y"], Length).aliases(&["d", "delta"]);
    Sideways = detail("sideways", Speed, &["twist.twist.linear.y", "twist.linear.y"]);
    TurnRate = detail("turn_rate", AngularRate, &[
        "yaw_rate", "twist.twist.angular.z", "twist.angular.z",
    ]);
    Speed = detail("speed", Speed, &["velocity", "ground_speed", "sog"]);
    Course = scalar("course", Angle, &["bearing", "direction", "cog"]).meaning(Meaning::Course);
    Height = detail("height", Length, &["altitude", "alt", "elevation", "ele", "h"]);
    HeightEllipsoid = detail("height_ellipsoid", Length, &[
        "ellipsoidal_height", "ellipsoid_height", "altitude_wgs84", "height_wgs84",
        "altitude_ellipsoid", "alt_ellipsoid", "hae",
    ]);
    HeightSea = detail("height_msl", Length, &[
        "altitude_msl", "alt_msl", "hmsl", "msl", "amsl", "altitude_above_mean_sea_level",
    ]);
    Velocity = Field::vector("ground_velocity", &["east", "north"], Speed)
        .aliases(&["velocity", "vel", "v"])
        .sets(&[&["ve", "vn"], &["vel_e", "vel_n"], &["velocity_e", "velocity_n"]])
        .meaning(Meaning::Detail);
    Climb = detail("velocity_up", Speed, &["vel_up", "v_up", "vel_u", "vu", "climb"]);
    Descent = detail("velocity_down", Speed, &["vel_down", "v_down", "vel_d", "vd"]);
    LocalVelocity = Field::vector("velocity", XYZ, Speed)
        .aliases(&["vel", "v"])
        .meaning(Meaning::Detail);
    VelocityStd = Field::vector("velocity_std", &["east", "north", "up"], Speed)
        .sets(&[&["sdve", "sdvn", "sdvu"], &["velocity_std_x", "velocity_std_y", "velocity_std_z"]])
        .meaning(Meaning::Detail);
    SpeedStd = detail("speed_accuracy", Speed, &["s_acc", "speed_std"]);
    Std = Field::vector("std", &["east", "north"], Length)
        .aliases(&["sigma"])
        .sets(&[&["sde", "sdn"], &["std_e", "std_n"], &["std_x", "std_y"], &["sigma_x", "sigma_y"]])
        .meaning(Meaning::Detail);
    Accuracy = detail("horizontal_accuracy", Length, &["h_acc", "eph", "accuracy"]);
    VerticalStd = detail("std_up", Length, &[
        "vertical_accuracy", "v_acc", "epv", "sdu", "std_u", "std_z", "sigma_up", "sigma_z",
    ]);
    Variance = Field::vector("position_covariance", &["0", "4", "8"], Plain)
        .meaning(Meaning::Detail);
    Hdop = detail("hdop", Plain, &[]);
    Satellites = detail("satellites", Plain, &["sats", "num_sats", "num_sv", "satellites_used"]);
    Week = detail("week", Plain, &[]);
    Status = Field::label("status")
        .aliases(&["status.status", "fix_status", "fix_type", "fix_quality", "quality", "fix"]);
}

/// The fields that make a table a log.
pub(super) const LEADS: &[usize] = &{
    use Id::*;
    let ids = [
        Gyro, Accel, Mag, MagRaw, Pressure, Geodetic, Position, Plane, Quaternion, WheelSpeed,
        Turn, Speed,
    ];
    let (mut indices, mut at) = ([0; 12], 0);
    while at < ids.len() {
        indices[at] = ids[at] as usize;
        at += 1;
    }
    indices
};

/// Leaves the matcher only the fields that these headings' sensors have, so that a column named
/// `height` or `status` means nothing in a table without positions. Says whether any is left.
pub(super) fn select(matcher: &mut Matcher, headings: &[Heading]) -> bool {
    use Id::*;
    let counts: Vec<usize> =
        (0..FIELDS.len()).map(|field| matcher.count(field, headings)).collect();
    let has = |id: Id| counts[id as usize] == FIELDS[id as usize].axes().len();
    let is_chosen = |id: Id| matcher.options.columns_of(&FIELDS[id as usize]).is_some();
    let names = ["landmark", "landmarkid", "feature", "featureid", "beacon", "beaconid"];
    let of_landmarks = headings.iter().any(|heading| names.contains(&&*heading.name));

    // A sensor that lacks an axis is kept, so that the message names the column.
    let mut kept: Vec<Id> =
        [Gyro, Accel, Mag, MagRaw].into_iter().filter(|id| counts[*id as usize] > 1).collect();
    let local = [Position, Plane].into_iter().find(|id| has(*id) && !of_landmarks);
    let local = if is_chosen(Plane) { Some(Plane) } else { local };
    // Bare axes are no position beside a `w`, or where the user gave columns to a sensor.
    let is_bare = |axis: &str| headings.iter().any(|heading| heading.name == axis);
    let is_taken = is_bare("x") && (is_bare("w") || kept.iter().any(|id| is_chosen(*id)));
    let local = local.filter(|id| is_chosen(*id) || !is_taken);
    kept.extend([Pressure, Quaternion, WheelSpeed]);
    if has(Geodetic) {
        kept.extend([Geodetic, Height, HeightEllipsoid, HeightSea, Speed, Course, Variance]);
        kept.extend(local.filter(|_| has(Quaternion)));
    } else if let Some(local) = local {
        kept.extend([local, LocalVelocity]);
    } else if !has(WheelSpeed) && has(Turn) && (has(Distance) || has(Step)) {
        kept.extend([Turn, if has(Distance) { Distance } else { Step }]);
    } else if !has(WheelSpeed) && has(Speed) {
        kept.extend([Speed, TurnRate]);
    }
    if has(Geodetic) || local.is_some() && !has(Quaternion) {
        kept.extend([Velocity, Climb, Descent, VelocityStd, SpeedStd, Std, Accuracy, VerticalStd]);
        kept.extend([Hdop, Satellites, Status]);
    }
    if has(WheelSpeed) {
        kept.extend([Sideways, TurnRate]);
    }
    kept.retain(|id| has(*id) || matches!(id, Gyro | Accel | Mag | MagRaw));
    let found = kept.iter().any(|id| LEADS.contains(&(*id as usize)));
    kept.extend([Time, Week]);
    for field in (0..FIELDS.len()).filter(|field| !kept.iter().any(|id| *id as usize == *field)) {
        matcher.ignore(field);
    }
    found || FIELDS[1..].iter().any(|field| matcher.options.columns_of(field).is_some())
}
