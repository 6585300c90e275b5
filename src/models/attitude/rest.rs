//! At rest, the gyroscope reads its own bias.

use super::AttitudeFilter;
use super::filter::sample_noise;
use crate::Error;
use crate::prelude::*;

/// The noise of the bias as read at rest, in gyroscope noises. Rest is seldom perfect.
const REST_NOISE: f64 = 3.0;

impl AttitudeFilter {
    /// Takes the gyroscope's mean, if the sensors are calm.
    pub(super) fn measure_bias(
        &mut self,
        mean: Option<Vector3<f64>>,
        dt: f64,
    ) -> Result<(), Error> {
        self.watch.at_rest = false;
        let Some(reading) = mean else { return Ok(()) };
        let variance = self.filter.covariance_of::<_, Vector3<f64>>(|x| x.state.gyro_bias)?.trace();
        self.watch.at_rest =
            self.watch.rest.may_be_bias(&self.estimate().gyro_bias, variance.sqrt());
        if self.watch.at_rest {
            let noise = sample_noise(REST_NOISE * self.settings.gyro_noise, dt);
            self.filter.update(|x| x.state.gyro_bias, &reading, noise)?;
        }
        Ok(())
    }
}
