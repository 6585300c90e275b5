//! The standard messages of ROS, in the encodings of ROS 1 and ROS 2.

use nalgebra::{Quaternion, UnitQuaternion, Vector2, Vector3};

use crate::geodesy::Geodetic;
use crate::logs::clock::SECOND;
use crate::logs::stream::{
    Fix, FixStatus, Height, Inertial, Magnetic, Pose, Pressure, Reading, Wheels,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    /// Little-endian, with no padding.
    Ros1,
    /// OMG's Common Data Representation: four bytes that give the form, then aligned fields.
    Cdr,
}

impl Encoding {
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"ros1" => Some(Self::Ros1),
            b"cdr" => Some(Self::Cdr),
            _ => None,
        }
    }
}

/// How a pose or a twist is wrapped.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Bare,
    Stamped,
    WithCovariance,
}

/// A type of message that is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Imu,
    MagneticField,
    FluidPressure,
    NavSatFix,
    Odometry,
    Twist(Form),
    Pose(Form),
    Transform,
    Point,
}

pub struct Message {
    /// The header's stamp in nanoseconds, if there is a header.
    pub stamp: Option<i64>,
    pub readings: [Option<Reading>; 2],
}

impl Type {
    pub fn named(name: &[u8]) -> Option<Self> {
        Some(match str::from_utf8(name).ok()?.replacen("/msg/", "/", 1).as_str() {
            "sensor_msgs/Imu" => Self::Imu,
            "sensor_msgs/MagneticField" => Self::MagneticField,
            "sensor_msgs/FluidPressure" => Self::FluidPressure,
            "sensor_msgs/NavSatFix" => Self::NavSatFix,
            "nav_msgs/Odometry" => Self::Odometry,
            "geometry_msgs/Twist" => Self::Twist(Form::Bare),
            "geometry_msgs/TwistStamped" => Self::Twist(Form::Stamped),
            "geometry_msgs/TwistWithCovarianceStamped" => Self::Twist(Form::WithCovariance),
            "geometry_msgs/Pose" => Self::Pose(Form::Bare),
            "geometry_msgs/PoseStamped" => Self::Pose(Form::Stamped),
            "geometry_msgs/PoseWithCovarianceStamped" => Self::Pose(Form::WithCovariance),
            "geometry_msgs/TransformStamped" => Self::Transform,
            "geometry_msgs/PointStamped" => Self::Point,
            _ => return None,
        })
    }

    /// `None` if the bytes are not one message of this type.
    pub fn decode(self, encoding: Encoding, bytes: &[u8]) -> Option<Message> {
        let mut fields = Fields::new(encoding, bytes)?;
        let stamp = match self {
            Self::Twist(Form::Bare) | Self::Pose(Form::Bare) => None,
            _ => Some(fields.header()?),
        };
        let one = |reading| [Some(reading), None];
        let readings = match self {
            Self::Imu => fields.imu()?,
            Self::MagneticField => {
                let (tesla, _covariance) = (fields.vector()?, fields.floats::<9>()?);
                one(Reading::Magnetometer(Magnetic::new(tesla * 1e6)))
            }
            Self::FluidPressure => {
                let [pascals, _variance] = fields.floats()?;
                one(Reading::Barometer(Pressure::new(pascals)))
            }
            Self::NavSatFix => one(fields.fix()?),
            Self::Odometry => {
                fields.skip_string()?;
                [
                    Some(fields.pose(Form::WithCovariance)?),
                    Some(fields.twist(Form::WithCovariance)?),
                ]
            }
            Self::Twist(form) => one(fields.twist(form)?),
            Self::Pose(form) => one(fields.pose(form)?),
            Self::Transform => {
                fields.skip_string()?;
                one(fields.pose(Form::Stamped)?)
            }
            Self::Point => one(Reading::Pose(Pose::new(Some(fields.vector()?), None))),
        };
        fields.is_done().then_some(Message { stamp, readings })
    }
}

/// Takes a message's fields in their order.
struct Fields<'a> {
    encoding: Encoding,
    bytes: &'a [u8],
    position: usize,
    big_endian: bool,
    /// A field starts at a multiple of its size, or of this if it is less.
    alignment: usize,
}

impl<'a> Fields<'a> {
    fn new(encoding: Encoding, bytes: &'a [u8]) -> Option<Self> {
        let (form, alignment, bytes) = match (encoding, bytes) {
            (Encoding::Ros1, _) => (1, 1, bytes),
            (Encoding::Cdr, [0, form @ (0 | 1), _, _, rest @ ..]) => (*form, 8, rest),
            // CDR's second version.
            (Encoding::Cdr, [0, form @ (6 | 7), _, _, rest @ ..]) => (*form, 4, rest),
            (Encoding::Cdr, _) => return None,
        };
        Some(Self { encoding, bytes, position: 0, big_endian: form % 2 == 0, alignment })
    }

    /// Whether only padding is left.
    fn is_done(&self) -> bool {
        self.bytes.len().checked_sub(self.position).is_some_and(|left| left < self.alignment)
    }

    /// The next field, with its lowest byte first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mask = N.min(self.alignment) - 1;
        let start = (self.position + mask) & !mask;
        let mut field: [u8; N] = *self.bytes.get(start..)?.first_chunk()?;
        if self.big_endian {
            field.reverse();
        }
        self.position = start + N;
        Some(field)
    }

    fn u32(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn floats<const N: usize>(&mut self) -> Option<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = f64::from_le_bytes(self.take()?);
        }
        Some(values)
    }

    fn vector(&mut self) -> Option<Vector3<f64>> {
        self.floats::<3>().map(Vector3::from)
    }

    fn skip_string(&mut self) -> Option<()> {
        let length = self.u32()? as usize;
        self.position = self.position.checked_add(length).filter(|&end| end <= self.bytes.len())?;
        Some(())
    }

    fn header(&mut self) -> Option<i64> {
        let seconds = match self.encoding {
            Encoding::Ros1 => self.u32().and_then(|_sequence| self.u32()).map(i64::from)?,
            Encoding::Cdr => i64::from(self.u32()? as i32),
        };
        let nanos = self.u32()?;
        self.skip_string()?;
        Some(seconds * SECOND + i64::from(nanos))
    }

    /// The inner `None` is for a quaternion that is no rotation, as the zeros of one never set.
    fn attitude(&mut self) -> Option<Option<UnitQuaternion<f64>>> {
        let [x, y, z, w] = self.floats()?;
        Some(attitude(Quaternion::new(w, x, y, z)))
    }

    fn imu(&mut self) -> Option<[Option<Reading>; 2]> {
        // A covariance that starts with −1 says that the sensor lacks that part.
        let is_given = |fields: &mut Self| fields.floats::<9>().map(|matrix| matrix[0] != -1.0);
        let (attitude, has_attitude) = (self.attitude()?, is_given(self)?);
        let (gyro, has_gyro) = (self.vector()?, is_given(self)?);
        let (accel, has_accel) = (self.vector()?, is_given(self)?);
        let inertial = match (has_gyro, has_accel) {
            (true, true) => Some(Reading::Imu(Inertial::new(gyro, accel))),
            (true, false) => Some(Reading::Gyroscope(gyro)),
            (false, true) => Some(Reading::Accelerometer(accel)),
            (false, false) => None,
        };
        let attitude = attitude.filter(|_| has_attitude);
        Some([inertial, attitude.map(|attitude| Reading::Pose(Pose::new(None, Some(attitude))))])
    }

    fn fix(&mut self) -> Option<Reading> {
        let status = match i8::from_le_bytes(self.take()?) {
            ..0 => FixStatus::NoFix,
            0 => FixStatus::Single,
            // Drivers give RTK as "ground-based", along with plain DGPS.
            1 | 2 => FixStatus::Differential,
            _ => FixStatus::Unstated,
        };
        let _service = self.take::<2>()?;
        let [latitude, longitude, height] = self.floats()?;
        let place = Geodetic::new(latitude, longitude, height);
        let mut fix = Fix { status, ..Fix::geodetic(place, Height::Ellipsoid) };
        let ([east, _, _, _, north, _, _, _, up], [known]) = (self.floats()?, self.take()?);
        if known != 0 {
            fix.horizontal_std = Some(Vector2::new(east.sqrt(), north.sqrt()));
            fix.vertical_std = Some(up.sqrt());
        }
        Some(Reading::Fix(fix))
    }

    /// A 6 × 6 covariance, whose zeros mean that it is not known.
    fn covariance(&mut self, form: Form) -> Option<[f64; 36]> {
        if form == Form::WithCovariance { self.floats() } else { Some([0.0; 36]) }
    }

    fn pose(&mut self, form: Form) -> Option<Reading> {
        let (position, attitude) = (self.vector()?, self.attitude()?);
        self.covariance(form)?;
        Some(Reading::Pose(Pose::new(Some(position), attitude)))
    }

    fn twist(&mut self, form: Form) -> Option<Reading> {
        let (linear, angular, covariance) =
            (self.vector()?, self.vector()?, self.covariance(form)?);
        let std = |variance: f64| (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt());
        Some(Reading::Wheels(Wheels {
            speed: linear.x,
            sideways: Some(linear.y),
            turn_rate: Some(angular.z),
            speed_std: std(covariance[0]),
            turn_std: std(covariance[35]),
        }))
    }
}

fn attitude(quaternion: Quaternion<f64>) -> Option<UnitQuaternion<f64>> {
    ((quaternion.norm() - 1.0).abs() < 0.1).then(|| UnitQuaternion::from_quaternion(quaternion))
}
