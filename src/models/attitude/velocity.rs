//! The weak measurement that the velocity is zero, which is what corrects the tilt.

use super::AttitudeFilter;
use crate::Error;
use crate::prelude::*;

impl AttitudeFilter {
    pub(super) fn hold_velocity(&mut self, dt: f64) -> Result<(), Error> {
        self.watch.motion.push(&self.filter.estimate().state.velocity, dt);
        let density = self.watch.motion.velocity_noise(&self.settings);
        let noise = Noise::axes(density).into_density().sampled(dt);
        self.watch.update =
            Some(self.filter.update(|x| x.state.velocity, &Vector3::zeros(), noise)?);
        Ok(())
    }
}
