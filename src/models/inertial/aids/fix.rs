//! A satellite receiver: the antenna's position and velocity, a moment ago.

use super::super::aided::{Aided, Sensed};
use super::super::event::{Fix, Inputs};
use super::super::filtering::Filter;
use super::super::{Settings, antenna};
use super::{Doubts, log_likelihood};
use crate::prelude::*;
use crate::sensors::Delay;
use crate::{Differential, Error};

/// For about this many seconds a receiver keeps an error from multipath or the atmosphere.
pub const WANDER_TIME: f64 = 60.0;
/// A logger that counts samples has the rate of the IMU's oscillator, which is this poor.
const DRIFT_STD: f64 = 3e-4;
/// In s/√s.
const DELAY_WALK: f64 = 2e-4;
/// Many receivers give the mean velocity since their last fix, or smooth it. In seconds.
const VELOCITY_LAG_STD: f64 = 0.15;
/// The seconds over which the antenna's velocity is taken.
const MOMENT: f64 = 0.04;
/// The share of good fixes that the gate passes. It ends at a normalised innovation squared of 28.
const PASSED: f64 = 1.0 - 1e-6;
/// Beyond this many standard deviations, a height or a velocity pulls no harder.
const HUBER: f64 = 3.0;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
pub struct Receiver<T: Real> {
    /// What is left of the delay, beyond the one in the settings.
    pub delay: Delay<T>,
    /// How much older than a fix's position its velocity is, in seconds.
    pub velocity_lag: T,
    /// The error that neighbouring fixes share: east, north and up, in metres.
    pub wander: Vector3<T>,
}

impl<T: Real> Receiver<T> {
    pub fn new() -> Self {
        Self { delay: Delay::new(T::zero()), velocity_lag: T::zero(), wander: Vector3::zeros() }
    }

    pub(in super::super) fn step(&self, sensed: &Sensed<T>, dt: T) -> Self {
        let kept =
            if sensed.sheds_wander { T::zero() } else { T::one() - dt / T::lit(WANDER_TIME) };
        let wander = self.wander * kept + sensed.wandering * dt;
        Self { delay: self.delay.step(dt), wander, ..*self }
    }
}

pub fn doubts([prior, walk]: Doubts, settings: &Settings, wander: &Vector3<f64>) -> Doubts {
    let is_learned = f64::from(settings.delay_std > 0.0);
    let prior = prior
        .field("receiver.delay.offset", settings.delay_std)
        .field("receiver.delay.drift", DRIFT_STD * is_learned)
        .field("receiver.velocity_lag", VELOCITY_LAG_STD)
        .field_axes("receiver.wander", wander.as_slice());
    [prior, walk.field("receiver.delay.offset", DELAY_WALK * is_learned)]
}

/// From the fix to where the receiver should have put the antenna: east, north and up.
fn miss<T: Real>(x: &Aided<T>, fix: &Fix, inputs: &Inputs) -> Vector3<T> {
    let receiver = x.calibration.receiver;
    let then = inputs.rewind(x, receiver.delay.offset + T::lit(fix.age));
    fix.place.resolve(&(antenna(&then.inertial) - fix.position.map(T::lit))) + receiver.wander
}

fn velocity<T: Real>(x: &Aided<T>, fix: &Fix, inputs: &Inputs) -> Vector3<T> {
    let receiver = x.calibration.receiver;
    let age = receiver.delay.offset + receiver.velocity_lag + T::lit(fix.age);
    let at = |shift| antenna(&inputs.rewind(x, age + T::lit(shift)).inertial);
    fix.place.resolve(&(at(-MOMENT / 2.0) - at(MOMENT / 2.0))) / T::lit(MOMENT)
}

/// How well a filter foresaw a fix.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub used: bool,
    /// The normalised innovation squared of east and north, per axis.
    pub surprise: f64,
    pub log_likelihood: f64,
    /// The position less its prediction, and the covariance that was expected of that.
    pub residual: Vector3<f64>,
    pub covariance: Matrix3<f64>,
}

/// East and north decide whether a fix is an outlier. A height strays further and more often, and
/// is no reason to lose the rest.
pub fn correct(filter: &mut impl Filter, fix: &Fix, inputs: &Inputs) -> Result<Fit, Error> {
    let miss = |x: &Aided<Differential<f64>>| miss(x, fix, inputs);
    let passed = if fix.is_gated { PASSED } else { 1.0 };
    // After a long outage the correction is large, and is not linear in a symmetry's chart.
    let gated = UpdateOptions::new().gate(passed).widen_gate(fix.leniency).iterate(5, 1e-3);
    let noise = Noise::axes(fix.scatter.xy());
    let level = filter.measure(&|x| miss(x).xy(), &Vector2::zeros(), noise, gated)?;

    let robust = UpdateOptions::new().huber(HUBER * fix.leniency.sqrt());
    let mut fit = Fit {
        used: level.used,
        surprise: level.nis / 2.0,
        log_likelihood: log_likelihood(&level, fix.leniency),
        residual: level.residual.push(0.0),
        covariance: level.innovation_covariance.fixed_resize(0.0),
    };
    // The rest of an outlier is only compared, through a gate that nothing passes.
    let options = if fit.used { robust } else { UpdateOptions::new().gate(1e-15) };
    let height = filter.measure(&|x| miss(x).z, &0.0, Noise::std(fix.scatter.z), options)?;
    (fit.residual.z, fit.covariance.m33) = (height.residual.x, height.innovation_covariance.x);
    fit.log_likelihood += log_likelihood(&height, fix.leniency);
    if let Some([measured, std]) = fix.velocity {
        let sensor = |x: &Aided<Differential<f64>>| velocity(x, fix, inputs);
        let update = filter.measure(&sensor, &measured, Noise::axes(std), options)?;
        fit.log_likelihood += log_likelihood(&update, fix.leniency);
    }
    Ok(fit)
}
