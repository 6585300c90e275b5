//! What the sensors ask of a filter, whatever its symmetry and whether or not it is recording.

use super::aided::{Aided, Calibration, Model, joined};
use super::event::Step;
use super::{Settings, start};
use crate::prelude::*;
use crate::{Dense, Differential, Error, Update};

/// A function of the plain fields. Sensors with the same type of value share one compiled update.
pub(super) type Sensor<'a, Y> = &'a dyn Fn(&Aided<Differential<f64>>) -> Differential<Y>;

pub(super) trait Filter {
    /// Whether the state holds the sensors' errors.
    const IS_CALIBRATED: bool;

    fn plain(&self) -> Aided<f64>;

    fn advance(&mut self, step: &Step) -> Result<(), Error>;

    fn measure<Y: Manifold<Scalar = f64>>(
        &mut self,
        sensor: Sensor<'_, Y>,
        measured: &Y,
        noise: Noise<Y>,
        options: UpdateOptions,
    ) -> Result<Update<Y>, Error>;
}

macro_rules! implement {
    ($($Holder:ident),*) => {$(
        impl<X: Model> Filter for $Holder<X> {
            const IS_CALIBRATED: bool = X::IS_CALIBRATED;

            fn plain(&self) -> Aided<f64> {
                self.estimate().estimate()
            }

            fn advance(&mut self, step: &Step) -> Result<(), Error> {
                let noise = Noise::axes(Dense::from_fn(|axis, _| step.density[axis]));
                self.predict(&self.estimate().input(&step.sensed, step.dt), noise.into_density(), step.dt)
            }

            fn measure<Y: Manifold<Scalar = f64>>(
                &mut self,
                sensor: Sensor<'_, Y>,
                measured: &Y,
                noise: Noise<Y>,
                options: UpdateOptions,
            ) -> Result<Update<Y>, Error> {
                self.update_with(of_state::<X, Y>(sensor), measured, noise, options)
            }
        }
    )*};
}

implement!(Eqf, Smoother);

fn of_state<X: Model, Y: Manifold<Scalar = f64>>(
    sensor: Sensor<'_, Y>,
) -> impl Fn(&Differential<X>) -> Differential<Y> {
    move |x| sensor(&X::plain(x))
}

/// A filter that starts at a guess.
pub(super) fn launch<X: Model>(guess: &start::Guess, settings: &Settings) -> Result<Eqf<X>, Error> {
    let walk = Noise::<super::State<f64>>::zero()
        .field("gyro_bias", settings.gyro_bias_walk)
        .field("accel_bias", settings.accel_bias_walk);
    let [other_prior, other_walk] = Calibration::prior_and_walk(settings, &guess.wander);
    let prior = joined::<X>(&guess.state, &guess.prior(settings)?, &other_prior.to_covariance()?);
    let walk = joined::<X>(&guess.state, &walk.to_covariance()?, &other_walk.to_covariance()?);
    let mut filter = Eqf::new(X::from_plain(&guess.state), Noise::covariance(prior))?;
    filter.set_random_walk(Noise::covariance(walk))?;
    Ok(filter)
}
