//! Detects rest, when the gyroscope reads its own bias.

use nalgebra::Vector3;

use super::smooth;

/// Time constants, in seconds: the first takes out noise and vibration, the second finds the mean.
const QUICK: f64 = 0.05;
const SLOW: f64 = 0.5;
/// What noise leaves in the gyroscope's mean, in rad/s.
const MEAN_NOISE: f64 = 0.003;
/// A field that has moved under a calm IMU must hold still for this many times as long.
const CREEP_PATIENCE: f64 = 3.0;

/// How calm the sensors are at rest. The defaults suit a MEMS sensor on a table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RestLimits {
    /// How far the rate may stray from its mean, in rad/s. With zero there is no rest. Default 0.02.
    pub rate: f64,
    /// How far the force may stray from what it was at the start of the calm, in m/s². Default 0.3.
    pub force: f64,
    /// Likewise for the magnetic field, as a fraction of its strength. Default 0.025.
    pub field: f64,
    /// How many seconds of calm count as rest. Default 1.5.
    pub duration: f64,
}

impl Default for RestLimits {
    fn default() -> Self {
        Self { rate: 0.02, force: 0.3, field: 0.025, duration: 1.5 }
    }
}

/// A sensor's reading, smoothed over two spans of time.
#[derive(Clone, Copy, Debug)]
struct Smoothed {
    quick: Vector3<f64>,
    slow: Vector3<f64>,
    /// `slow` at the start of the calm. A steady turn shows only as a departure from this.
    anchor: Vector3<f64>,
}

impl Smoothed {
    fn push(channel: &mut Option<Self>, sample: Vector3<f64>, dt: f64) -> Option<Self> {
        if !(sample.norm_squared() + dt).is_finite() || dt < 0.0 {
            return None;
        }
        let this = channel.get_or_insert(Self { quick: sample, slow: sample, anchor: sample });
        smooth(&mut this.quick, sample, QUICK, dt);
        smooth(&mut this.slow, sample, SLOW, dt);
        Some(*this)
    }
}

/// Tells when an IMU is still, whatever its biases are.
///
/// An IMU cannot tell rest from a steady velocity, so a model that knows its speed should check
/// that too. A sample that is not finite ends the rest, and is otherwise passed over.
///
/// ```
/// use eqf::nalgebra::Vector3;
/// use eqf::sensors::RestDetector;
///
/// let mut rest = RestDetector::default();
/// let (gyro, accel) = (Vector3::new(0.01, 0.0, -0.02), Vector3::new(0.0, 0.0, 9.81));
/// let readings: Vec<_> = (0..200).map(|_| rest.push_imu(&gyro, &accel, 0.01)).collect();
/// assert_eq!((readings[100], readings[199]), (None, Some(gyro)));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct RestDetector {
    limits: RestLimits,
    gyro: Option<Smoothed>,
    accel: Option<Smoothed>,
    mag: Option<Smoothed>,
    calm: f64,
    /// The field has moved since the IMU last did, as it does in a slow, steady turn.
    is_creeping: bool,
}

impl RestDetector {
    /// A detector that has seen nothing yet.
    pub fn new(limits: RestLimits) -> Self {
        Self { limits, ..Self::default() }
    }

    /// Takes a sample that covers `dt` seconds. Returns the gyroscope's recent mean, if every
    /// sensor has been calm for long enough.
    pub fn push_imu(
        &mut self,
        gyro: &Vector3<f64>,
        accel: &Vector3<f64>,
        dt: f64,
    ) -> Option<Vector3<f64>> {
        let gyro = Smoothed::push(&mut self.gyro, *gyro, dt)
            .filter(|gyro| (gyro.quick - gyro.slow).norm() < self.limits.rate);
        let accel = Smoothed::push(&mut self.accel, *accel, dt)
            .filter(|accel| (accel.quick - accel.anchor).norm() <= self.limits.force);
        self.calm += dt;
        if gyro.is_none() || accel.is_none() {
            self.interrupt();
        }
        let duration = self.limits.duration * if self.is_creeping { CREEP_PATIENCE } else { 1.0 };
        gyro.filter(|_| self.calm > duration).map(|gyro| gyro.slow)
    }

    /// Takes a magnetometer's sample, `dt` seconds after its last. It is optional, and shows a slow
    /// turn about the vertical that the IMU cannot.
    pub fn push_mag(&mut self, field: &Vector3<f64>, dt: f64) {
        let limit = self.limits.field;
        let mag = Smoothed::push(&mut self.mag, *field, dt);
        if mag.is_none_or(|mag| (mag.slow - mag.anchor).norm() > limit * mag.anchor.norm()) {
            let is_creeping = mag.is_some() && self.calm > SLOW;
            self.interrupt();
            self.is_creeping = is_creeping;
        }
    }

    /// Whether the gyroscope's mean can be its bias, rather than a slow, steady turn. `bias` is the
    /// filter's estimate, and `bias_std` the root of its covariance's trace.
    pub fn may_be_bias(&self, bias: &Vector3<f64>, bias_std: f64) -> bool {
        // Of two steady readings the smaller is the likelier bias, which undoes a turn taken for one.
        self.gyro.is_some_and(|Smoothed { slow, .. }| {
            (slow - bias).norm() < 3.0 * bias_std + MEAN_NOISE || slow.norm() < bias.norm()
        })
    }

    /// Starts the calm afresh: after a gap, or when another sensor shows motion.
    pub fn interrupt(&mut self) {
        (self.calm, self.is_creeping) = (0.0, false);
        for channel in [&mut self.accel, &mut self.mag].into_iter().flatten() {
            channel.anchor = channel.slow;
        }
    }
}
