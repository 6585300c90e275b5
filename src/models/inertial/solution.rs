//! What a navigator reports.

use super::aided::{Aided, Model};
use super::earth::Place;
use super::event::Step;
use super::stepper::Stretch;
use super::{Settings, State};
use crate::prelude::*;
use crate::{Covariance, Differential};

/// The odds, before any fix, that the delay is exactly the one in the settings: many logs have been
/// put on one clock.
const SYNCHRONISED: f64 = 4.0;

/// The estimate at one sample of the IMU.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// What the estimate rests on.
    pub mode: Mode,
    /// Attitude, velocity, position, biases and lever arm.
    pub state: State<f64>,
    /// In the world's axes, in m². It includes the receiver's wander.
    pub position_covariance: Matrix3<f64>,
    /// In the world's axes, in m²/s².
    pub velocity_covariance: Matrix3<f64>,
    /// Of the turn about the vertical, in radians.
    pub heading_std: f64,
    /// A fix's stamp less the IMU's stamp for the same instant, in seconds.
    pub delay: f64,
    /// Of the delay, in seconds.
    pub delay_std: f64,
    /// Of each axis of the gyroscope's bias, in rad/s.
    pub gyro_bias_std: Vector3<f64>,
    /// Of each axis of the accelerometer's bias, in m/s².
    pub accel_bias_std: Vector3<f64>,
    /// Of each axis of the lever arm, in metres.
    pub lever_arm_std: Vector3<f64>,
}

/// The parts of the state whose uncertainty is reported.
#[derive(Clone, Copy, Debug, Manifold)]
pub(super) struct Spread<T: Real> {
    attitude: SO3<T>,
    velocity: Vector3<T>,
    position: Vector3<T>,
    wander: Vector2<T>,
    delay: T,
    biases: [Vector3<T>; 2],
    lever_arm: Vector3<T>,
}

impl<T: Real> Spread<T> {
    fn of(Aided { inertial, calibration }: &Aided<T>) -> Self {
        let State { attitude, velocity, position, gyro_bias, accel_bias, lever_arm, .. } =
            *inertial;
        let (wander, delay) = (calibration.receiver.wander.xy(), calibration.receiver.delay.offset);
        Self {
            attitude,
            velocity,
            position,
            wander,
            delay,
            biases: [gyro_bias, accel_bias],
            lever_arm,
        }
    }
}

pub(super) fn spread<X: Model>(x: &Differential<X>) -> Differential<Spread<f64>> {
    Spread::of(&X::plain(x))
}

/// The coordinate of the delay in a [`Spread`].
const DELAY: usize = 11;

/// The mean and covariance over two cases: the delay is the one in the settings, or it is not.
///
/// The filter runs the second, and the first is its estimate given that delay. The odds between
/// them change as the filter's density at that delay has (the Savage–Dickey ratio).
fn over_both_clocks(
    x: Spread<f64>,
    covariance: &Covariance<Spread<f64>>,
    prior_std: f64,
) -> (Spread<f64>, Covariance<Spread<f64>>) {
    let variance = covariance[(DELAY, DELAY)];
    if variance <= 0.0 {
        return (x, *covariance);
    }
    let (slope, squared) = (covariance.column(DELAY) / variance, x.delay * x.delay);
    let odds = SYNCHRONISED * prior_std / variance.sqrt() * (-squared / variance / 2.0).exp();
    let chance = odds / (1.0 + odds);
    let change = chance * ((1.0 - chance) * squared - variance);
    (x.retract(&(slope * (-chance * x.delay))), covariance + slope * slope.transpose() * change)
}

/// How long a receiver keeps an error is only a guess, and so is how the filter divides a slow
/// drift between the receiver and the vehicle. So to the east and the north the track keeps the
/// wander, and stays with the fixes. A height has a barometer, or the road, to go by.
fn position(x: &Spread<f64>, place: &Place) -> Vector3<f64> {
    x.position + place.axes * x.wander.push(0.0)
}

impl Solution {
    pub(super) fn new(
        mode: Mode,
        whole: &Aided<f64>,
        covariance: &Covariance<Spread<f64>>,
        step: &Step,
        settings: &Settings,
    ) -> Self {
        let (x, covariance) = over_both_clocks(Spread::of(whole), covariance, settings.delay_std);
        let std = covariance.map_diagonal(|variance| variance.max(0.0).sqrt());
        let Spread { attitude, velocity, .. } = x;
        let place = &step.sensed.place;
        let level = place.axes.matrix().fixed_columns::<2>(0).into_owned();
        let mut sum = SMatrix::<f64, 3, 5>::identity();
        sum.fixed_columns_mut::<2>(3).copy_from(&level);
        let own = sum * covariance.fixed_view::<5, 5>(6, 6) * sum.transpose();
        // The height's variance already holds as much of the wander as the filter knows of.
        let mut shared = step.shared_variance;
        shared.z = (shared.z - place.up().dot(&(own * place.up()))).max(0.0);
        let shared =
            place.axes.matrix() * Matrix3::from_diagonal(&shared) * place.axes.matrix().transpose();
        let up = attitude.inverse() * place.up();
        Self {
            mode,
            state: State { attitude, velocity, position: position(&x, place), ..whole.inertial },
            position_covariance: own + shared,
            velocity_covariance: covariance.fixed_view::<3, 3>(3, 3).into(),
            heading_std: up.dot(&(covariance.fixed_view::<3, 3>(0, 0) * up)).max(0.0).sqrt(),
            delay: settings.delay + x.delay,
            delay_std: std[DELAY],
            gyro_bias_std: std.fixed_rows::<3>(DELAY + 1).into(),
            accel_bias_std: std.fixed_rows::<3>(DELAY + 4).into(),
            lever_arm_std: std.fixed_rows::<3>(DELAY + 7).into(),
        }
    }

    /// Takes into the variances how far rival estimates stray from this one, each with its probability.
    pub(super) fn widen_by(
        &mut self,
        rivals: impl Iterator<Item = (Aided<f64>, f64)>,
        step: &Step,
    ) {
        let place = &step.sensed.place;
        for (rival, weight) in rivals {
            let offset = position(&Spread::of(&rival), place) - self.state.position;
            let speed = rival.inertial.velocity - self.state.velocity;
            let turn = (rival.inertial.attitude * self.state.attitude.inverse()).log();
            self.position_covariance += offset * offset.transpose() * weight;
            self.velocity_covariance += speed * speed.transpose() * weight;
            self.heading_std = self.heading_std.hypot(turn.dot(&place.up()) * weight.sqrt());
        }
    }

    /// With every variance multiplied by a factor.
    pub(super) fn inflated(self, factor: f64) -> Self {
        Self {
            position_covariance: self.position_covariance * factor,
            velocity_covariance: self.velocity_covariance * factor,
            heading_std: self.heading_std * factor.sqrt(),
            delay_std: self.delay_std * factor.sqrt(),
            gyro_bias_std: self.gyro_bias_std * factor.sqrt(),
            accel_bias_std: self.accel_bias_std * factor.sqrt(),
            lever_arm_std: self.lever_arm_std * factor.sqrt(),
            ..self
        }
    }

    /// Carried over the samples that no step has taken in yet.
    pub(super) fn carried(self, pending: Option<Stretch>, place: &Place) -> Self {
        let Some(Stretch { imu, dt, .. }) = pending else { return self };
        Self { state: self.state.step(&place.flatten(&imu, &self.state, dt), dt), ..self }
    }
}

/// What a [`Solution`] rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// No filter runs yet. The position is the latest fix, and the tilt the accelerometer's.
    Starting,
    /// Several headings still fit the fixes, and this is the most likely.
    Aligning,
    /// Nothing is assumed of how the vehicle moves.
    Free,
    /// The fixes, or a wheel speed, have shown that the vehicle moves along one of its axes, and
    /// that is used too.
    Wheeled,
}

/// How far a fix was from where the navigator expected it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FixInnovation {
    /// The fix's stamp.
    pub time: f64,
    /// The fix less its prediction, in metres along the axes of its accuracy. The height's is taken
    /// after the other two have been used.
    pub residual: Vector3<f64>,
    /// The covariance that was expected of the residual.
    pub covariance: Matrix3<f64>,
    /// `false` for an outlier.
    pub used: bool,
}

/// What a navigator has met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Fixes that a filter used, or that served to start one.
    pub used_fixes: u64,
    /// Fixes that every filter took for an outlier.
    pub rejected_fixes: u64,
    /// Fixes that came too late, or at which the IMU was not running.
    pub skipped_fixes: u64,
    /// Fixes that repeated the one before while the vehicle moved, and were left out.
    pub frozen_fixes: u64,
    /// Stretches of ten or more IMU samples that were a straight line or a held value.
    pub fills: u64,
    /// Samples of the gyroscope that were at the end of its range.
    pub clipped_samples: u64,
    /// How often the filters were started. Each time after the first, they had been lost.
    pub starts: u64,
    /// The seconds for which the vehicle was taken to stand still.
    pub seconds_at_rest: f64,
    /// Means of the magnetometer's readings that were used. There are two a second.
    pub used_fields: u64,
    /// Those that were taken for a disturbance.
    pub rejected_fields: u64,
    /// How far the fixes scatter from one to the next, as last learned: metres on a horizontal axis.
    pub fix_scatter: f64,
    /// How fast their common error wanders on such an axis, in m/√s.
    pub fix_wander: f64,
    /// By what factor the recent residuals' variance has exceeded what the settings predict, if it
    /// has. The gate and the reported variances are widened by it.
    pub excess_variance: f64,
}
