//! The navigator's whole state: the inertial one, and beside it the errors of every sensor.

use super::aids::{Compass, Receiver, Vehicle};
use super::earth::Place;
use super::{Imu, Invariant, Multiplicative, Settings, State, Symmetry, TangentGroup, TwoFrame};
use crate::prelude::*;
use crate::{Dense, InputOf};

/// A gyroscope's scale follows the temperature. In 1/√s.
const GYRO_SCALE_WALK: f64 = 1e-4;

/// The whole state as plain fields. The sensors read this, whatever the symmetry.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aided<T: Real> {
    pub inertial: State<T>,
    pub calibration: Calibration<T>,
}

impl<T: Real> Dynamics<T> for Aided<T> {
    type Input = Sensed<T>;

    fn step(&self, sensed: &Sensed<T>, dt: T) -> Self {
        let (x, errors, Imu { gyro, accel }) = (self.inertial, self.calibration, sensed.imu);
        let gyro = gyro + errors.gyro_scale.component_mul(&(gyro - x.gyro_bias));
        Self {
            inertial: x.step(&sensed.place.flatten(&Imu { gyro, accel }, &x, dt), dt),
            calibration: Calibration { receiver: errors.receiver.step(sensed, dt), ..errors },
        }
    }
}

/// The input of one step.
#[derive(Clone, Copy, Debug, Manifold)]
pub(super) struct Sensed<T: Real> {
    pub imu: Imu<T>,
    /// How fast the receiver's error changes. It is given as zero, and only its noise counts.
    pub wandering: Vector3<T>,
    #[eqf(constant)]
    pub place: Place,
    /// Whether the receiver has just shed its old error, as when it finds an RTK solution.
    #[eqf(constant)]
    pub sheds_wander: bool,
}

/// What is unknown about the sensors, beyond the inertial state's biases and lever arm.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
pub(super) struct Calibration<T: Real> {
    /// The true rate over the measured one, less 1.
    pub gyro_scale: Vector3<T>,
    pub receiver: Receiver<T>,
    pub vehicle: Vehicle<T>,
    /// The barometer's height less the true one, in metres.
    pub weather: T,
    pub compass: Compass<T>,
}

impl Calibration<f64> {
    pub fn new() -> Self {
        Self {
            gyro_scale: Vector3::zeros(),
            receiver: Receiver::new(),
            vehicle: Vehicle { axle: 0.0, squat: 0.0, speed_scale: 0.0 },
            weather: 0.0,
            compass: Compass { hard_iron: Vector3::zeros(), anomaly: Vector3::zeros() },
        }
    }

    /// Each sensor says how large its errors may be at the start, and how fast they change.
    pub fn prior_and_walk(settings: &Settings, wander: &Vector3<f64>) -> [Noise<Self>; 2] {
        let walk = GYRO_SCALE_WALK * f64::from(settings.gyro_scale_std > 0.0);
        let own = [settings.gyro_scale_std, walk].map(|std| Noise::zero().field("gyro_scale", std));
        let noises = super::aids::fix::doubts(own, settings, wander);
        let noises = super::aids::wheels::doubts(noises);
        let noises = super::aids::barometer::doubts(noises);
        super::aids::magnetometer::doubts(noises, settings)
    }
}

/// A state that the navigator can filter. Its coordinates are those of `Inertial`, and then those
/// of a [`Calibration`] if it has one.
pub(super) trait Model: EquivariantSystem<Scalar = f64> {
    type Inertial: Symmetry;

    const IS_CALIBRATED: bool = Self::DIM > Self::Inertial::DIM;

    fn from_plain(plain: &Aided<f64>) -> Self;

    /// The plain fields, which the sensors read.
    fn plain<T: Real>(state: &Self::With<T>) -> Aided<T>;

    fn input(&self, sensed: &Sensed<f64>, dt: f64) -> InputOf<Self>;

    fn estimate(&self) -> Aided<f64> {
        Self::plain(&self.cast::<f64>())
    }
}

/// Declares the whole state around one declaration of the inertial state.
///
/// The position that is filtered is the one at the receiver's time: `p − v · delay`. At a steady
/// speed nothing tells a delay from a shift along the track. In these coordinates that is the same
/// direction at every estimate, so no correction of the velocity passes for news of the delay.
macro_rules! declare {
    ($Name:ident around $Inertial:ident) => {
        #[derive(Clone, Copy, Debug, EquivariantSystem)]
        pub(super) struct $Name<T: Real> {
            inertial: $Inertial<T>,
            calibration: Calibration<T>,
        }

        impl<T: Real> $Name<T> {
            fn new(&Aided { mut inertial, calibration }: &Aided<T>) -> Self {
                inertial.position -= inertial.velocity * calibration.receiver.delay.offset;
                Self { inertial: inertial.into(), calibration }
            }

            fn aided(&self) -> Aided<T> {
                let mut inertial: State<T> = self.inertial.into();
                inertial.position += inertial.velocity * self.calibration.receiver.delay.offset;
                Aided { inertial, calibration: self.calibration }
            }
        }

        impl<T: Real> Dynamics<T> for $Name<T> {
            type Input = Sensed<T>;

            fn step(&self, sensed: &Sensed<T>, dt: T) -> Self {
                Self::new(&self.aided().step(sensed, dt))
            }
        }

        impl Model for $Name<f64> {
            type Inertial = $Inertial<f64>;

            #[inline]
            fn from_plain(plain: &Aided<f64>) -> Self {
                Self::new(plain)
            }

            fn plain<T: Real>(state: &$Name<T>) -> Aided<T> {
                state.aided()
            }

            fn input(&self, sensed: &Sensed<f64>, _: f64) -> Sensed<f64> {
                *sensed
            }
        }
    };
}

declare!(AidedMultiplicative around Multiplicative);
declare!(AidedInvariant around Invariant);
declare!(AidedTwoFrame around TwoFrame);
declare!(AidedTangentGroup around TangentGroup);

/// A symmetry from another crate cannot be nested in a state that is declared here. It is filtered
/// alone, and its sensors are taken to have no errors but their noise.
impl<S: Symmetry> Model for S {
    type Inertial = S;

    fn from_plain(plain: &Aided<f64>) -> Self {
        plain.inertial.into()
    }

    fn plain<T: Real>(state: &S::With<T>) -> Aided<T> {
        let calibration = Calibration::new().cast();
        Aided { inertial: <S as Symmetry>::plain(state), calibration }
    }

    fn input(&self, sensed: &Sensed<f64>, dt: f64) -> Imu<f64> {
        sensed.place.flatten(&sensed.imu, &(*self).into(), dt)
    }
}

/// The covariance of a whole state, from those of its two parts.
pub(super) fn joined<X: Model>(
    at: &Aided<f64>,
    inertial: &crate::Covariance<Multiplicative<f64>>,
    calibration: &crate::Covariance<Calibration<f64>>,
) -> crate::Covariance<X> {
    let (own, size) = (X::Inertial::own_covariance(&at.inertial, inertial), X::Inertial::DIM);
    Dense::from_fn(|row, column| match (row.checked_sub(size), column.checked_sub(size)) {
        (None, None) => own[(row, column)],
        (Some(row), Some(column)) => calibration[(row, column)],
        _ => 0.0,
    })
}
