//! The usual kinds of log.

use nalgebra::{Quaternion, UnitQuaternion, Vector2, Vector3};

use super::field::{Field, Meaning};
use super::row::{Record, Row};
use super::stamp::Stamp;
use super::unit::Quantity;

pub(super) const XYZ: &[&str] = &["x", "y", "z"];

pub(super) const fn position(axes: &'static [&'static str]) -> Field {
    Field::vector("position", axes, Quantity::Length)
        .aliases(&["pos", "p", "t", "translation", "p_RS_R"])
        .sets(&[&["east", "north", "up"], &["easting", "northing", "height"], &["e", "n", "u"]])
        .meaning(Meaning::Position)
}

pub(super) const GYRO: Field = Field::vector("gyro", XYZ, Quantity::AngularRate)
    .aliases(&[
        "gyr",
        "gyroscope",
        "g",
        "w",
        "omega",
        "rate",
        "angular_velocity",
        "angular_rate",
        "ang_vel",
        "rotation_rate",
        "gyro_rad",
        "w_RS_S",
    ])
    .meaning(Meaning::Gyroscope);

pub(super) const ACCEL: Field = Field::vector("accel", XYZ, Quantity::Acceleration)
    .aliases(&[
        "acc",
        "accelerometer",
        "acceleration",
        "a",
        "f",
        "linear_acceleration",
        "specific_force",
        "accelerometer_m_s2",
        "a_RS_S",
    ])
    .meaning(Meaning::Accelerometer);

pub(super) const MAG: Field = Field::vector("mag", XYZ, Quantity::MagneticField)
    .aliases(&["magn", "magnetometer", "magnetic", "magnetic_field", "m", "compass"])
    .optional();

pub(super) const QUATERNION: Field =
    Field::vector("quaternion", &["w", "x", "y", "z"], Quantity::Plain)
        .aliases(&["quat", "orientation", "attitude", "q_RS", ""])
        .sets(&[&["q0", "q1", "q2", "q3"]])
        .meaning(Meaning::Quaternion);

pub(super) const DISTANCE: Field = Field::scalar("distance", Quantity::Length).aliases(&[
    "dist",
    "ds",
    "delta_s",
    "delta_distance",
    "delta_dist",
]);

pub(super) const TURN: Field = Field::scalar("turn", Quantity::Angle)
    .aliases(&["dtheta", "dyaw", "dheading", "delta_theta", "delta_yaw", "delta_heading"])
    .meaning(Meaning::Turn);

const BEACON: Field = Field::label("beacon").aliases(&[
    "id",
    "beacon_id",
    "anchor",
    "anchor_id",
    "landmark",
    "landmark_id",
]);

/// A row of an inertial sensor's log: `time`, `gyro`, `accel` and optionally `mag`, in the sensor's
/// axes. A sensor is `None` where its cells are empty; at least one is not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Imu {
    /// When it was sampled.
    pub time: Stamp,
    /// Angular rate in rad/s.
    pub gyro: Option<Vector3<f64>>,
    /// Specific force in m/s², which at rest points up.
    pub accel: Option<Vector3<f64>>,
    /// Magnetic field in µT, or as it stands if the log gives no unit.
    pub mag: Option<Vector3<f64>>,
}

impl Record for Imu {
    const FIELDS: &[Field] = &[Field::TIME, GYRO, ACCEL, MAG];

    fn from_row(row: &Row) -> Option<Self> {
        let [gyro, accel, mag] = ["gyro", "accel", "mag"].map(|field| row.vector(field));
        Some(Self { time: row.time(), gyro, accel, mag })
    }
}

/// A GNSS fix or a true position: `time` and `position` (`x`, `y`, `z`), in a Cartesian frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    /// When it held.
    pub time: Stamp,
    /// Metres.
    pub position: Vector3<f64>,
}

impl Record for Position {
    const FIELDS: &[Field] = &[Field::TIME, position(XYZ)];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self { time: row.time(), position: row.vector("position")? })
    }
}

/// A position in the plane: `time` and `position` (`x`, `y`).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlanarPosition {
    /// When it held.
    pub time: Stamp,
    /// Metres.
    pub position: Vector2<f64>,
}

impl Record for PlanarPosition {
    const FIELDS: &[Field] = &[Field::TIME, position(&["x", "y"])];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self { time: row.time(), position: row.vector("position")? })
    }
}

/// An attitude: `time` and `quaternion` (`qw`, `qx`, `qy`, `qz`, in Hamilton's convention).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attitude {
    /// When it held.
    pub time: Stamp,
    /// The rotation from the sensor to the world, normalised.
    pub quaternion: UnitQuaternion<f64>,
}

impl Record for Attitude {
    const FIELDS: &[Field] = &[Field::TIME, QUATERNION];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self { time: row.time(), quaternion: quaternion(row)? })
    }
}

/// The motion of a wheeled vehicle since the row before: `time`, `distance` and `turn`. An empty
/// cell is zero, since the sensor's next sample covers the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Odometry {
    /// The end of the step.
    pub time: Stamp,
    /// Metres forward.
    pub distance: f64,
    /// Radians to the left.
    pub turn: f64,
}

impl Record for Odometry {
    const FIELDS: &[Field] = &[Field::TIME, DISTANCE, TURN];

    fn from_row(row: &Row) -> Option<Self> {
        let [distance, turn] = ["distance", "turn"].map(|field| row.scalar(field).unwrap_or(0.0));
        Some(Self { time: row.time(), distance, turn })
    }
}

/// A measured distance to a beacon: `time`, `beacon` and `range`.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    /// When it was measured.
    pub time: Stamp,
    /// The beacon's name or number.
    pub beacon: String,
    /// Metres.
    pub range: f64,
}

impl Record for Range {
    const FIELDS: &[Field] = &[
        Field::TIME,
        BEACON,
        Field::scalar("range", Quantity::Length)
            .aliases(&["distance", "dist", "r"])
            .meaning(Meaning::Range),
    ];

    fn from_row(row: &Row) -> Option<Self> {
        let beacon = row.label("beacon")?.into();
        Some(Self { time: row.time(), beacon, range: row.scalar("range")? })
    }
}

/// Where a beacon stands: `beacon` and `position` (`x`, `y`). It has no time.
#[derive(Clone, Debug, PartialEq)]
pub struct Beacon {
    /// Its name or number.
    pub beacon: String,
    /// Metres.
    pub position: Vector2<f64>,
}

impl Record for Beacon {
    const FIELDS: &[Field] = &[BEACON, position(&["x", "y"])];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self { beacon: row.label("beacon")?.into(), position: row.vector("position")? })
    }
}

/// The motion of a planar robot since the row before, in its frame then: `time`, `shift` (`dx`,
/// `dy`) and `turn`. Empty cells are zero, as for [`Odometry`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlanarStep {
    /// The end of the step.
    pub time: Stamp,
    /// Metres forward and to the left.
    pub shift: Vector2<f64>,
    /// Radians to the left.
    pub turn: f64,
}

impl Record for PlanarStep {
    const FIELDS: &[Field] = &[
        Field::TIME,
        Field::vector("shift", &["x", "y"], Quantity::Length).aliases(&["d", "delta"]),
        TURN,
    ];

    fn from_row(row: &Row) -> Option<Self> {
        let (shift, turn) = (row.vector("shift").unwrap_or_default(), row.scalar("turn"));
        Some(Self { time: row.time(), shift, turn: turn.unwrap_or(0.0) })
    }
}

/// A landmark as a planar robot sees it: `time`, `position` (`x`, `y`) and optionally `landmark`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sighting {
    /// When it was seen.
    pub time: Stamp,
    /// Its name or number, if the sensor can tell.
    pub landmark: Option<String>,
    /// Metres forward and to the left of the robot.
    pub position: Vector2<f64>,
}

impl Record for Sighting {
    const FIELDS: &[Field] = &[
        Field::TIME,
        Field::label("landmark")
            .aliases(&["id", "landmark_id", "name", "tag", "tag_id"])
            .optional(),
        position(&["x", "y"]),
    ];

    fn from_row(row: &Row) -> Option<Self> {
        let landmark = row.label("landmark").map(String::from);
        Some(Self { time: row.time(), landmark, position: row.vector("position")? })
    }
}

/// One feature in one image: `time`, `feature` and `image` (`u`, `v`). An image is the rows that
/// share a time.
#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    /// When the image was taken.
    pub time: Stamp,
    /// The name or number of its track.
    pub feature: String,
    /// The undistorted image coordinates x/z and y/z.
    pub image: Vector2<f64>,
}

impl Record for Feature {
    const FIELDS: &[Field] = &[
        Field::TIME,
        Field::label("feature").aliases(&[
            "id",
            "feature_id",
            "track",
            "track_id",
            "landmark",
            "landmark_id",
        ]),
        Field::vector("image", &["u", "v"], Quantity::Plain)
            .aliases(&[""])
            .sets(&[&["x", "y"], &["u_norm", "v_norm"]]),
    ];

    fn from_row(row: &Row) -> Option<Self> {
        let feature = row.label("feature")?.into();
        Some(Self { time: row.time(), feature, image: row.vector("image")? })
    }
}

/// A camera's pose in the IMU's frame: `position` (`x`, `y`, `z`) and `quaternion`. It has no time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraPose {
    /// Metres along the IMU's axes.
    pub position: Vector3<f64>,
    /// The rotation from the camera's axes to the IMU's, normalised.
    pub quaternion: UnitQuaternion<f64>,
}

impl Record for CameraPose {
    const FIELDS: &[Field] = &[position(XYZ), QUATERNION];

    fn from_row(row: &Row) -> Option<Self> {
        Some(Self { position: row.vector("position")?, quaternion: quaternion(row)? })
    }
}

fn quaternion(row: &Row) -> Option<UnitQuaternion<f64>> {
    let [w, x, y, z] = row.vector::<4>("quaternion")?.into();
    Some(UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z)))
}
