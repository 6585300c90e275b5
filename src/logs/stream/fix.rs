//! A receiver's position, with what it says of its quality.

use nalgebra::{Vector2, Vector3};

use crate::geodesy::{Geodetic, LocalFrame};

/// A measured position. What its log does not give is `None`.
///
/// Vectors are east, north and up at the fix itself, or along the axes of a local position.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fix {
    /// Where the antenna was.
    pub position: Location,
    /// What the position's height is measured from, if it has one.
    pub height: Height,
    /// How it was solved.
    pub status: FixStatus,
    /// The position's standard deviations to the east and the north, in metres.
    pub horizontal_std: Option<Vector2<f64>>,
    /// The height's standard deviation, in metres.
    pub vertical_std: Option<f64>,
    /// The velocity to the east and the north, in m/s.
    pub ground_velocity: Option<Vector2<f64>>,
    /// The velocity upwards, in m/s.
    pub climb: Option<f64>,
    /// The velocity's standard deviations, in m/s.
    pub velocity_std: Option<Vector3<f64>>,
    /// The horizontal dilution of precision: a plain receiver's only word on its accuracy.
    pub hdop: Option<f64>,
    /// The satellites in the solution.
    pub satellites: Option<u8>,
}

/// The position of a [`Fix`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    /// Latitude, longitude and height.
    Geodetic(Geodetic),
    /// Metres in the log's own Cartesian frame, with z up.
    Local(Vector3<f64>),
}

/// What a [`Fix`]'s height is measured from. Where a log has both, it is the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Height {
    /// The WGS 84 ellipsoid.
    Ellipsoid,
    /// Mean sea level, by the receiver's model of the geoid.
    Sea,
    /// The log does not say.
    Unstated,
    /// The log has no height. The position holds zero, which is no measurement.
    Missing,
}

/// How a [`Fix`] was solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FixStatus {
    /// The receiver had no solution, or only carried its last one forward. A
    /// [`Stream`](crate::logs::Stream) leaves these out, and counts them.
    NoFix,
    /// The log does not say.
    Unstated,
    /// With too few satellites for a height, which is assumed.
    TwoD,
    /// By the receiver alone.
    Single,
    /// With corrections to the code: DGPS or SBAS.
    Differential,
    /// Precise point positioning.
    Precise,
    /// RTK, with the ambiguities not resolved.
    RtkFloat,
    /// RTK, with the ambiguities resolved.
    RtkFixed,
}

impl FixStatus {
    /// From the quality in NMEA's GGA. From 6 to 8 it is estimated, typed in or simulated.
    pub(in crate::logs) fn of_quality(code: i32) -> Self {
        match code {
            ..=0 | 6..=8 => Self::NoFix,
            1 | 3 => Self::Single,
            2 | 9 => Self::Differential,
            4 => Self::RtkFixed,
            5 => Self::RtkFloat,
            _ => Self::Unstated,
        }
    }
}

impl Fix {
    /// A fix at a latitude and longitude, with nothing else known.
    pub const fn geodetic(place: Geodetic, height: Height) -> Self {
        Self {
            position: Location::Geodetic(place),
            height,
            ..Self::local(Vector3::new(0., 0., 0.))
        }
    }

    /// A fix in local metres, with nothing else known.
    pub const fn local(position: Vector3<f64>) -> Self {
        Self {
            position: Location::Local(position),
            height: Height::Unstated,
            status: FixStatus::Unstated,
            horizontal_std: None,
            vertical_std: None,
            ground_velocity: None,
            climb: None,
            velocity_std: None,
            hdop: None,
            satellites: None,
        }
    }

    /// Sets the position's standard deviation on all three axes.
    #[must_use]
    pub fn with_std(self, std: Vector3<f64>) -> Self {
        Self { horizontal_std: Some(std.xy()), vertical_std: Some(std.z), ..self }
    }

    /// Sets the velocity on all three axes.
    #[must_use]
    pub fn with_velocity(self, velocity: Vector3<f64>) -> Self {
        Self { ground_velocity: Some(velocity.xy()), climb: Some(velocity.z), ..self }
    }

    /// The position's standard deviations, if all three are known.
    pub fn std(&self) -> Option<Vector3<f64>> {
        Some(self.horizontal_std?.push(self.vertical_std?))
    }

    /// The velocity, if all three axes are known.
    pub fn velocity(&self) -> Option<Vector3<f64>> {
        Some(self.ground_velocity?.push(self.climb?))
    }

    /// The position in metres. A latitude and longitude are taken into `frame`, and if that is
    /// `None` they become its origin. A local position is given as it stands.
    pub fn position_in(&self, frame: &mut Option<LocalFrame>) -> Vector3<f64> {
        match self.position {
            Location::Geodetic(place) => {
                frame.get_or_insert_with(|| LocalFrame::new(place)).to_local(place)
            }
            Location::Local(position) => position,
        }
    }

    /// Whether it holds a position. Receivers without one write zeros or NaN, whatever their status.
    pub fn has_position(&self) -> bool {
        self.status != FixStatus::NoFix
            && match self.position {
                Location::Geodetic(Geodetic { latitude, longitude, .. }) => {
                    !(latitude.is_nan()
                        || longitude.is_nan()
                        || latitude == 0.0 && longitude == 0.0)
                }
                Location::Local(position) => !position.iter().any(|axis| axis.is_nan()),
            }
    }

    pub(in crate::logs) fn is_usable(&self) -> bool {
        match self.position {
            Location::Geodetic(Geodetic { latitude, longitude, height }) => {
                latitude.abs() <= 90.0 && longitude.abs() <= 360.0 && height.abs() <= 1e9
            }
            Location::Local(position) => position.iter().all(|axis| axis.abs() <= 1e30),
        }
    }

    /// The deviations to the east and north that go with one horizontal accuracy, which receivers
    /// give as the root mean square of the distance.
    pub(in crate::logs) fn std_of_radius(radius: f64) -> Vector2<f64> {
        Vector2::repeat(radius * std::f64::consts::FRAC_1_SQRT_2)
    }

    /// The ground velocity from a speed and a course in degrees from north. Negative ones are not
    /// known, and at rest no course is needed.
    pub(in crate::logs) fn along_course(speed: f64, course: Option<f64>) -> Option<Vector2<f64>> {
        let course = course.filter(|course| *course >= 0.0).or((speed == 0.0).then_some(0.0))?;
        let (east, north) = course.to_radians().sin_cos();
        (speed >= 0.0).then(|| Vector2::new(east, north) * speed)
    }

    /// Forgets what loggers write for "not known": NaN, and accuracies of zero or less.
    pub(super) fn tidy(&mut self) {
        let is_number = |value: &f64| value.abs() <= 1e30;
        let is_spread = |value: &f64| *value > 0.0 && is_number(value);
        self.horizontal_std = self.horizontal_std.filter(|std| std.iter().all(is_spread));
        self.vertical_std = self.vertical_std.filter(is_spread);
        self.velocity_std = self.velocity_std.filter(|std| std.iter().all(is_spread));
        self.hdop = self.hdop.filter(is_spread);
        self.ground_velocity = self.ground_velocity.filter(|axes| axes.iter().all(is_number));
        self.climb = self.climb.filter(is_number);
        if let Location::Geodetic(place) = &mut self.position
            && place.height.is_nan()
        {
            (place.height, self.height) = (0.0, Height::Missing);
        }
    }
}
