//! The model: its state under four symmetries, its equations and its sensors.

use super::aided::{AidedInvariant, AidedMultiplicative, AidedTangentGroup, AidedTwoFrame};
use super::engine::Engine;
use crate::prelude::*;
use crate::{Covariance, Error, NoiseForm};

/// One sample of an inertial sensor, in its own axes: the means over the step that ends with it.
#[derive(Clone, Copy, Debug, PartialEq, Manifold)]
pub struct Imu<T: Real> {
    /// The angular rate, in rad/s.
    pub gyro: Vector3<T>,
    /// The specific force, in m/s². At rest it points up.
    pub accel: Vector3<T>,
}

/// The state as plain fields. Every symmetry converts to and from it.
pub type State<T> = Multiplicative<T>;

/// The equations of motion, on a flat Earth that does not turn. Every symmetry uses these.
impl<T: Real> Dynamics<T> for State<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        let half = dt * T::lit(0.5);
        let half_turn = SO3::exp(&((imu.gyro - self.gyro_bias) * half));
        let midway = self.attitude * half_turn;
        let accel = midway * (imu.accel - self.accel_bias) - Vector3::z() * self.gravity;
        Self {
            attitude: midway * half_turn,
            velocity: self.velocity + accel * dt,
            position: self.position + (self.velocity + accel * half) * dt,
            ..*self
        }
    }
}

/// What a position fix measures: `p + R l`, in metres.
pub fn antenna<T: Real>(x: &State<T>) -> Vector3<T> {
    x.position + x.attitude * x.lever_arm
}

/// The velocity across the vehicle's axis, `f × Rᵀ v`, in m/s. Wheels keep it near zero.
pub fn sideslip<T: Real>(x: &State<T>) -> Vector3<T> {
    x.forward.vector().cross(&(x.attitude.inverse() * x.velocity))
}

/// A declaration of the inertial state: one of the four here, or your own.
///
/// A [`Navigator`](super::Navigator) nests any of the four in a larger state, with the errors of
/// its sensors. It filters your own as it stands. It then estimates no delay, wander or scale
/// factor, and uses no barometer or magnetometer.
pub trait Symmetry:
    EquivariantSystem<Scalar = f64>
    + Dynamics<f64, Input = Imu<f64>>
    + From<State<f64>>
    + Into<State<f64>>
{
    /// The plain fields, over any scalar. A sensor reads them: `|x| antenna(&S::plain(x))`.
    fn plain<T: Real>(state: &Self::With<T>) -> State<T>;

    /// A covariance of the plain fields about `at`, in this declaration's coordinates.
    fn own_covariance(at: &State<f64>, plain: &Covariance<State<f64>>) -> Covariance<Self>;

    /// The reverse of [`own_covariance`](Self::own_covariance).
    fn plain_covariance(at: &State<f64>, own: &Covariance<Self>) -> Covariance<State<f64>>;

    #[doc(hidden)]
    fn engine() -> Engine {
        Engine::of::<Self>()
    }
}

/// A bare filter with the symmetry `S`. Its prior and its random walk name the fields of [`State`],
/// so that the same numbers mean the same under every symmetry.
///
/// # Errors
/// If the guess is not finite, or a noise is not valid.
pub fn filter<S: Symmetry>(
    guess: State<f64>,
    prior: Noise<State<f64>, impl NoiseForm>,
    walk: Noise<State<f64>, impl NoiseForm>,
) -> Result<Eqf<S>, Error> {
    let [prior, walk] = [Eqf::new(guess, prior)?.covariance(), walk.to_covariance()?]
        .map(|plain| Noise::covariance(S::own_covariance(&guess, &plain)));
    let mut filter = Eqf::new(guess.into(), prior)?;
    filter.set_random_walk(walk)?;
    Ok(filter)
}

/// Declares the state, with one attribute on its world-frame vectors and one on its body-frame ones.
macro_rules! declare {
    ($(#[$doc:meta])* $Name:ident in $Whole:ident, world: [$(#[$world:meta])?], body: [$(#[$body:meta])?]) => {
        #[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
        $(#[$doc])*
        pub struct $Name<T: Real> {
            /// From the IMU's axes to the world's.
            pub attitude: SO3<T>,
            /// In the world, in m/s.
            $(#[$world])?
            pub velocity: Vector3<T>,
            /// Of the IMU in the world, in metres.
            $(#[$world])?
            pub position: Vector3<T>,
            /// In rad/s.
            $(#[$body])?
            pub gyro_bias: Vector3<T>,
            /// In m/s².
            $(#[$body])?
            pub accel_bias: Vector3<T>,
            /// From the IMU to the antenna, in metres along the IMU's axes.
            $(#[$body])?
            pub lever_arm: Vector3<T>,
            /// The axis along which a wheeled vehicle rolls, in the IMU's axes. Only [`sideslip`]
            /// reads it.
            pub forward: Direction<T>,
            /// In m/s², along −z.
            #[eqf(constant)]
            pub gravity: T,
        }

        impl Symmetry for $Name<f64> {
            fn plain<T: Real>(state: &$Name<T>) -> State<T> {
                (*state).into()
            }

            fn own_covariance(_: &State<f64>, plain: &Covariance<State<f64>>) -> Covariance<Self> {
                *plain
            }

            fn plain_covariance(_: &State<f64>, own: &Covariance<Self>) -> Covariance<State<f64>> {
                *own
            }

            #[inline]
            fn engine() -> Engine {
                Engine::of::<$Whole<f64>>()
            }
        }
    };
}

declare!(
    /// The multiplicative EKF: the attitude is a rotation, and every other error is added.
    Multiplicative in AidedMultiplicative, world: [], body: []
);

declare!(
    /// The invariant EKF: an error of attitude turns the velocity and the position with it.
    #[eqf(same_as = Multiplicative)]
    Invariant in AidedInvariant, world: [#[eqf(world = attitude)]], body: []
);

declare!(
    /// The two-frame-group filter: as [`Invariant`], and the biases and the lever arm turn too.
    #[eqf(same_as = Multiplicative)]
    TwoFrame in AidedTwoFrame, world: [#[eqf(world = attitude)]], body: [#[eqf(body = attitude)]]
);

/// The tangent-group EqF: the biases are one vector in the Lie algebra of the extended pose.
#[derive(Clone, Copy, Debug, PartialEq, EquivariantSystem)]
pub struct TangentGroup<T: Real> {
    /// Attitude, velocity and position.
    pub pose: SE23<T>,
    /// The gyroscope's bias, the accelerometer's, and a third that only completes the algebra.
    #[eqf(adjoint = pose)]
    pub bias: SVector<T, 9>,
    /// As in [`State`].
    #[eqf(body = pose)]
    pub lever_arm: Vector3<T>,
    /// As in [`State`].
    pub forward: Direction<T>,
    /// As in [`State`].
    #[eqf(constant)]
    pub gravity: T,
}

impl Symmetry for TangentGroup<f64> {
    fn plain<T: Real>(state: &TangentGroup<T>) -> State<T> {
        (*state).into()
    }

    #[inline]
    fn own_covariance(at: &State<f64>, plain: &Covariance<State<f64>>) -> Covariance<Self> {
        let own = turn_motion(*plain, &at.attitude.inverse());
        own.insert_fixed_rows::<3>(THIRD_BIAS, 0.0).insert_fixed_columns::<3>(THIRD_BIAS, 0.0)
    }

    #[inline]
    fn plain_covariance(at: &State<f64>, own: &Covariance<Self>) -> Covariance<State<f64>> {
        let own = own.remove_fixed_rows::<3>(THIRD_BIAS).remove_fixed_columns::<3>(THIRD_BIAS);
        turn_motion(own, &at.attitude)
    }

    #[inline]
    fn engine() -> Engine {
        Engine::of::<AidedTangentGroup<f64>>()
    }
}

/// The first coordinate of the bias that the plain fields lack.
const THIRD_BIAS: usize = 15;

/// Turns the axes of the velocity and the position: SE₂(3) perturbs them in the IMU's.
#[inline]
fn turn_motion(mut covariance: Covariance<State<f64>>, turn: &SO3<f64>) -> Covariance<State<f64>> {
    for _side in 0..2 {
        for first in [3, 6] {
            let turned = turn.matrix() * covariance.fixed_rows::<3>(first);
            covariance.fixed_rows_mut::<3>(first).copy_from(&turned);
        }
        covariance.transpose_mut();
    }
    covariance
}

impl<T: Real> From<State<T>> for TangentGroup<T> {
    #[inline]
    fn from(x: State<T>) -> Self {
        let mut bias = SVector::<T, 9>::zeros();
        bias.fixed_rows_mut::<3>(0).copy_from(&x.gyro_bias);
        bias.fixed_rows_mut::<3>(3).copy_from(&x.accel_bias);
        let pose = SE23::new(x.attitude, x.velocity, x.position);
        Self { pose, bias, lever_arm: x.lever_arm, forward: x.forward, gravity: x.gravity }
    }
}

impl<T: Real> From<TangentGroup<T>> for State<T> {
    #[inline]
    fn from(TangentGroup { pose, bias, lever_arm, forward, gravity }: TangentGroup<T>) -> Self {
        Self {
            attitude: pose.rotation(),
            velocity: pose.velocity(),
            position: pose.position(),
            gyro_bias: Vector3::new(bias[0], bias[1], bias[2]),
            accel_bias: Vector3::new(bias[3], bias[4], bias[5]),
            lever_arm,
            forward,
            gravity,
        }
    }
}

impl<T: Real> Dynamics<T> for TangentGroup<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        Self { pose: Self::from(State::from(*self).step(imu, dt)).pose, ..*self }
    }
}
