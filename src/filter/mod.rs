//! The equivariant filter.
//!
//! Start with `equations`, which is the paper's summary. `roles` says what they ask of the
//! covariance, the system and a measurement, and `dense`, `linearise` and `measurement` answer for
//! a filter of fixed size. `root` and `unscented` are its two other forms.

mod batch;
mod dense;
mod editing;
pub(crate) mod equations;
mod equivariant_output;
mod gaussian;
mod innovation;
mod kernel;
pub(crate) mod ldl;
mod linearise;
mod matrices;
mod measurement;
mod noise;
mod options;
mod origin;
mod outliers;
mod rejections;
mod report;
pub(crate) mod roles;
pub(crate) mod root;
mod settings;
mod uncertainty;
mod unscented;
pub(crate) mod validate;

pub use batch::{Batch, BatchUpdate};
pub(crate) use batch::{Rows, Stack, Triangle, sense};
pub use gaussian::ConcentratedGaussian;
pub(crate) use innovation::Verdict;
pub(crate) use linearise::checked_jacobian;
#[cfg(feature = "export")]
pub(crate) use measurement::residual_slope;
pub use noise::{Correlated, Independent, Noise, NoiseForm};
#[cfg(feature = "serde")]
pub(crate) use options::Loss;
pub use options::UpdateOptions;
#[cfg(feature = "check")]
pub(crate) use origin::action_derivative;
pub(crate) use origin::{FixedOrigin, energy};
pub(crate) use rejections::Rejections;
pub use report::Update;
pub(crate) use settings::Additive;
pub(crate) use uncertainty::{field_block, tidy};

use dense::DenseCovariance;
use linearise::{Lineariser, Room};
use measurement::Measured;
use origin::Placed;
use unscented::UnscentedStep;

use crate::error::{Error, Quantity};
use crate::manifold::{Dense, Differential, Manifold};
use crate::system::{EquivariantSystem, InputOf, Reset};

/// What holds the covariance of a filter of `S`.
type Sigma<S> = DenseCovariance<<S as Manifold>::Scalar, <S as Manifold>::Dim>;

/// The discrete-time equivariant filter of Ge, van Goor and Mahony (CDC 2022).
///
/// With origin `ξ°`, observer state `X̂`, normal coordinates `Θ` and error covariance `Σ`:
///
/// ```text
/// predict   X̂⁺ = X̂ Λ(ξ̂, u)           Σ⁺ = A Σ Aᵀ + B Q Bᵀ + P
/// update    μ = K (y ⊟ ŷ)             Σ◇ = (I − K C) Σ (I − K C)ᵀ + K R Kᵀ
/// reset     X̂⁺ = exp(Δ) X̂             Σ⁺ = Γ Σ◇ Γᵀ
/// ```
///
/// By default the origin moves with the estimate, which changes no result and keeps `Σ` well
/// conditioned. The matrices are allocated once, in [`new`](Self::new): a step does not touch the
/// heap. A call that returns an error leaves the filter as it was.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Eqf<S: EquivariantSystem> {
    pub(crate) estimate: S,
    pub(crate) sigma: Sigma<S>,
    /// `None` while the origin is the estimate, and `X̂` the identity.
    pub(crate) fixed: Option<FixedOrigin<S>>,
    pub(crate) reset: Reset,
    pub(crate) unscented: Option<UnscentedStep<S>>,
    pub(crate) random_walk: Option<Additive<S::Scalar>>,
    pub(crate) process_noise: Option<Additive<S::Scalar>>,
    pub(crate) rejections: Rejections,
    room: Room<S::Scalar>,
}

impl<S: EquivariantSystem> Eqf<S> {
    /// A filter that starts at a guess. The prior is in the fields' own units.
    ///
    /// # Errors
    /// If the guess is not finite or is outside the chart, or the prior is not a valid covariance
    /// or is so large that its entries overflow when summed.
    pub fn new(guess: S, prior: Noise<S, impl NoiseForm>) -> Result<Self, Error> {
        validate::state(&guess, Quantity::State)?;
        prior.check_sample(Quantity::Prior)?;
        // The test that ends every step, so that no filter starts where it could not go on.
        let mut sigma = Sigma::<S>::new(|row, column| prior.variance(row, column));
        sigma.commit::<S>(Quantity::Prior)?;
        Ok(Self {
            estimate: guess,
            sigma,
            fixed: None,
            reset: S::DEFAULT_RESET,
            unscented: None,
            random_walk: None,
            process_noise: None,
            rejections: Rejections::new(),
            room: Room::new::<S>(false),
        })
    }

    /// The estimate `ξ̂ = φ(X̂, ξ°)`.
    pub fn estimate(&self) -> &S {
        &self.estimate
    }

    /// Moves the filter on by `dt` seconds under an input.
    ///
    /// `noise` is `Q`: that of one sample of the input, unless it is marked
    /// [`into_density`](Noise::into_density).
    ///
    /// # Errors
    /// If `dt` is negative, an argument is not finite, the noise is not valid, or `step` leaves
    /// the chart or has no finite value or derivative.
    pub fn predict(
        &mut self,
        input: &InputOf<S>,
        noise: Noise<InputOf<S>, impl NoiseForm>,
        dt: S::Scalar,
    ) -> Result<(), Error> {
        noise.check(Quantity::InputNoise)?;
        let Self { estimate, sigma, fixed, reset, random_walk, process_noise, room, .. } = self;
        let [walk, process] = [random_walk, process_noise].map(|added| Some(&*added.as_ref()?.0));
        let sample = noise.of_sample(dt);
        let input_noise = sample.as_slice();
        let (fixed, reset, unscented) = (fixed.as_ref(), *reset, self.unscented);
        let mut system = Lineariser { estimate, fixed, reset, unscented, input_noise, room };
        let noises = (input_noise, walk, process);
        let predicted = equations::predict(sigma, &mut system, (input, dt), noises)?;
        self.commit(predicted).map_err(|error| validate::blame_step::<S>(&self.room.map, error))
    }

    /// Corrects the estimate with a measurement.
    ///
    /// The sensor `h` is a closure, or a function that is generic over the scalar. It may return
    /// any [`Manifold`]: a scalar, a vector, a `Direction`, a group element, a derived struct, or
    /// a tuple or array of them. `noise` is `R`, in that manifold's tangent coordinates.
    ///
    /// The sensor runs on dual numbers. So write `beacon.cast()` for an `f64` vector or group
    /// element that it captures, and `Real::lit(0.1)` for a number that it passes or compares.
    ///
    /// For gates, robust weights and iteration, see [`update_with`](Self::update_with).
    ///
    /// # Errors
    /// If the measurement is not finite, the noise is not valid, the sensor has no finite value or
    /// derivative, or neither the estimate nor the measurement is uncertain.
    pub fn update<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
    ) -> Result<Update<Y>, Error> {
        self.measure::<Y, false>(&sensor, measured, &noise, &UpdateOptions::new())
    }

    /// [`update`](Self::update), with a gate, a robust weight, iteration, `C*` or sigma points.
    ///
    /// The gate and the weight are decided once, from the residual at the prior estimate.
    ///
    /// # Errors
    /// As for `update`, and if an option is out of range. A rejected measurement is not an error.
    pub fn update_with<Y: Manifold<Scalar = S::Scalar>>(
        &mut self,
        sensor: impl Fn(&Differential<S>) -> Differential<Y>,
        measured: &Y,
        noise: Noise<Y, impl NoiseForm>,
        options: UpdateOptions,
    ) -> Result<Update<Y>, Error> {
        options.check()?;
        self.measure::<Y, true>(&sensor, measured, &noise, &options)
    }

    /// How many measurements in a row have been rejected from the sensor of this
    /// [name](UpdateOptions::named). A sensor with no name is `""`.
    ///
    /// A long run means that the estimate is wrong and too sure of itself. Recover with
    /// [`inflate_field`](Self::inflate_field) or [`set_field_std`](Self::set_field_std).
    pub fn rejections_in_a_row(&self, sensor: &str) -> u32 {
        self.rejections.count(sensor)
    }

    #[hot]
    fn measure<Y: Manifold<Scalar = S::Scalar>, const OPTIONS: bool>(
        &mut self,
        sensor: &impl Fn(&Differential<S>) -> Differential<Y>,
        value: &Y,
        noise: &Noise<Y, impl NoiseForm>,
        options: &UpdateOptions,
    ) -> Result<Update<Y>, Error> {
        let (sigma, system) = self.parts();
        let mut measured =
            Measured::<S, Y, _, _, OPTIONS> { system, sensor, value, noise, options };
        let (verdict, fusion) = equations::update(sigma, &mut measured, options)?;
        let report = Update::new(&verdict);
        let Some(fusion) = &fusion else {
            return Ok(report.rejected(self.rejections.record(options, false)));
        };
        let corrected = equations::reset(sigma, &mut measured.system, fusion)?;
        self.commit(corrected)?;
        if OPTIONS {
            self.rejections.record(options, true);
        }
        Ok(report)
    }

    /// The covariance and the system, for an update.
    #[hot]
    fn parts(&mut self) -> (&mut Sigma<S>, Lineariser<'_, S>) {
        let Self { estimate, sigma, fixed, reset, room, .. } = self;
        let (fixed, reset) = (fixed.as_ref(), *reset);
        (sigma, Lineariser { estimate, fixed, reset, unscented: None, input_noise: &[], room })
    }

    /// Takes the new estimate and the new covariance together, or neither.
    #[hot]
    fn commit(&mut self, placed: Placed<S>) -> Result<(), Error> {
        self.sigma.commit::<S>(Quantity::Covariance)?;
        self.estimate = placed.estimate;
        if let (Some(fixed), Some(observer)) = (&mut self.fixed, placed.observer) {
            *fixed =
                FixedOrigin { origin: fixed.origin.with_constants_of(&self.estimate), observer };
        }
        Ok(())
    }
}
