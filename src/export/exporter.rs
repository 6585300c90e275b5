//! What to export, and where to.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::error::{Error, tracing};
use super::model::{Example, Model, Recording, Sensor, Shape, Traced, plain};
use super::{CSource, Formulas, code, formulas, symbolic};
use crate::filter::{Eqf, UpdateOptions};
use crate::manifold::{Manifold, NoInput, scalars};
use crate::scalar::Scalar;
use crate::system::{EquivariantSystem, InputOf};

const MAX_COORDINATES: usize = 64;
const MAX_MEASURED: usize = 16;

/// The numbers of exported code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// `f32` and `float`.
    Single,
    /// `f64` and `double`.
    Double,
}

impl Precision {
    /// What ends the names of functions in `math.h`.
    pub(super) fn suffix(self) -> &'static str {
        if self == Self::Single { "f" } else { "" }
    }

    fn rounding(self) -> f64 {
        if self == Self::Single { f32::EPSILON.into() } else { f64::EPSILON }
    }
}

/// Writes a filter out as formulas, as C99, and as `no_std` Rust.
///
/// The exported filter has the given one's reset and its plain or square-root form, and starts with its estimate, constants,
/// covariance, random walk and process noise. All but the reset and the form can be changed at run time.
/// Anything that a sensor captures, and any `constant` field that is not made of the state's
/// scalar, is fixed in the code.
///
/// A state or an input may have 64 tangent coordinates, a measurement 16, and the whole filter
/// 250,000 operations. The same model always gives the same text.
///
/// ```
/// use eqf::export::{Exporter, Precision};
/// use eqf::prelude::*;
///
/// #[derive(Clone, Copy, Debug, EquivariantSystem)]
/// struct Unicycle<T: Real> {
///     pose: SE2<T>,
/// }
///
/// impl<T: Real> Dynamics<T> for Unicycle<T> {
///     type Input = Vector3<T>;
///
///     fn step(&self, twist: &Vector3<T>, dt: T) -> Self {
///         Self { pose: self.pose * SE2::exp(&(twist * dt)) }
///     }
/// }
///
/// let filter = Eqf::new(Unicycle { pose: SE2::identity() }, Noise::std(1.0))?;
/// let exporter = Exporter::new("robot", &filter, &Vector3::zeros())
///     .sensor("position", |x| x.pose.translation())
///     .precision(Precision::Single);
///
/// assert!(exporter.c()?.header.contains("robot_update_position("));
/// assert!(exporter.formulas()?.text.contains("B[pose.rotation, input.x] = dt"));
/// # Ok::<(), eqf::export::Error>(())
/// ```
#[must_use]
pub struct Exporter<'a, S: EquivariantSystem> {
    model: Model<'a>,
    example: S,
    precision: Precision,
    /// A setting of the filter that cannot be exported, and the way out.
    unsupported: Option<(&'static str, &'static str)>,
    /// The first name that was given options and is no sensor's.
    unknown_sensor: Option<String>,
}

impl<'a, S: EquivariantSystem> Exporter<'a, S> {
    /// An exporter with no sensors yet, in the filter's own precision.
    ///
    /// `name` names the files, and starts every name in the C. `input` is any value of the input's
    /// type: its numbers are not used.
    pub fn new(name: &str, filter: &Eqf<S>, input: &InputOf<S>) -> Self {
        let additive = |entries: Option<&[S::Scalar]>| entries.map_or(vec![0.0; S::DIM], plain);
        let process_noise = additive(filter.process_noise.as_ref().map(|noise| &*noise.0));
        let example = *filter.estimate();
        Self {
            example,
            precision: if S::Scalar::PRECISION > f64::EPSILON {
                Precision::Single
            } else {
                Precision::Double
            },
            unsupported: if filter.fixed.is_some() && process_noise.iter().any(|&p| p != 0.0) {
                Some(("process noise at a fixed origin", "call `release_origin` first"))
            } else {
                filter
                    .unscented
                    .map(|_| ("the unscented prediction", "leave out `with_unscented_predict`"))
            },
            unknown_sensor: None,
            model: Model {
                name: name.to_owned(),
                comment: String::new(),
                system: Box::new(Example(example, *input)),
                state: Shape::of(&example),
                input: Shape::of(input),
                sensors: Vec::new(),
                reset: filter.reset,
                estimate: plain(&scalars(&example)),
                covariance: filter.read_covariance(plain),
                root: filter.root_at_estimate().as_deref().map(plain),
                random_walk: additive(filter.random_walk.as_ref().map(|walk| &*walk.0)),
                process_noise,
            },
        }
    }

    /// Adds an update. The sensor is a closure or a generic function, as for [`Eqf::update`].
    pub fn sensor<Y: Manifold<Scalar = Recording>>(
        self,
        name: &str,
        sensor: impl Fn(&Traced<S>) -> Y + 'a,
    ) -> Self {
        self.sensor_with_parameter(name, &NoInput::<f64>::zeros(), move |x, _| sensor(x))
    }

    /// Adds an update that is told something with each measurement, such as the position of the
    /// beacon that was heard. `parameter` is any value of that type: its numbers are not used.
    pub fn sensor_with_parameter<P: Manifold, Y: Manifold<Scalar = Recording>>(
        mut self,
        name: &str,
        parameter: &P,
        sensor: impl Fn(&Traced<S>, &Traced<P>) -> Y + 'a,
    ) -> Self {
        self.model.sensors.push(Sensor::new(name, (self.example, *parameter), sensor));
        self
    }

    /// Gives a sensor that has been added a gate, a robust weight or iteration, as for
    /// [`Eqf::update_with`]. Each iteration is written out, so keep their limit small. The
    /// equivariant output matrix and the unscented update cannot be exported.
    pub fn options(mut self, sensor: &str, options: UpdateOptions) -> Self {
        match self.model.sensors.iter_mut().find(|known| known.name == sensor) {
            Some(known) => known.options = options,
            None => self.unknown_sensor = self.unknown_sensor.or_else(|| Some(sensor.to_owned())),
        }
        self
    }

    /// Chooses the numbers of the code.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Puts a text, such as a licence, in the comment that starts each file of code.
    pub fn comment(mut self, text: &str) -> Self {
        text.clone_into(&mut self.model.comment);
        self
    }

    /// The lift, `A`, `B` and each sensor's `C`, with their sparsity.
    ///
    /// # Errors
    /// If the model branches on a run-time value, takes a short cut that loses a derivative or is too
    /// large, a setting cannot be exported, or a sensor's name is repeated or unknown.
    pub fn formulas(&self) -> Result<Formulas, Error> {
        self.trace(0.0, || formulas::formulas(&self.model))
    }

    /// The filter in C99.
    ///
    /// # Errors
    /// As for [`formulas`](Self::formulas).
    pub fn c(&self) -> Result<CSource, Error> {
        self.code(code::c)
    }

    /// The filter as a `no_std` Rust module, for `mod` or `include!`.
    ///
    /// # Errors
    /// As for [`formulas`](Self::formulas).
    pub fn rust(&self) -> Result<String, Error> {
        self.code(code::rust)
    }

    /// Writes `NAME.h`, `NAME.c`, `NAME.rs`, `NAME.txt` and `NAME.tex` into a directory, which is
    /// made if need be, and returns their paths.
    ///
    /// A file that already has the right text is not touched, so nothing is rebuilt for it.
    ///
    /// # Errors
    /// As for [`formulas`](Self::formulas), in which case nothing is written, or if writing fails.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        let (c, rust, formulas) = (self.c()?, self.rust()?, self.formulas()?);
        let text = format!("{}\n# Sparsity\n\n{}", formulas.text, formulas.sparsity);
        let files = [
            ("h", c.header),
            ("c", c.source),
            ("rs", rust),
            ("txt", text),
            ("tex", formulas.latex),
        ];

        let directory = directory.as_ref();
        let failure = |path: &Path, cause| Error::Write { path: path.to_owned(), cause };
        fs::create_dir_all(directory).map_err(|cause| failure(directory, cause))?;
        let write = |(extension, text): (&str, String)| {
            let path = directory.join(&c.name).with_extension(extension);
            if !fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
                fs::write(&path, text).map_err(|cause| failure(&path, cause))?;
            }
            Ok(path)
        };
        files.into_iter().map(write).collect()
    }

    fn code<R>(&self, write: fn(&Model<'_>, Precision) -> Result<R, Error>) -> Result<R, Error> {
        match self.trace(self.precision.rounding(), || write(&self.model, self.precision)) {
            // The formulas meet the same branch, and tell of it in the model's own names.
            Err(error @ Error::Branch { .. }) => Err(self.formulas().err().unwrap_or(error)),
            result => result,
        }
    }

    fn trace<R>(&self, rounding: f64, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        if let Some((setting, remedy)) = self.unsupported {
            return Err(Error::Unsupported { setting: setting.into(), remedy });
        }
        if let Some(name) = self.unknown_sensor.clone() {
            return Err(Error::UnknownSensor { name });
        }
        check(&self.model, self.precision)?;
        let result = symbolic::trace(rounding, || tracing("the model", work)?)?;
        symbolic::trace(f64::EPSILON, || tracing("the model", || self.model.refuse_short_cuts())?)?;
        Ok(result)
    }
}

/// The refusals that need no trace.
fn check(model: &Model<'_>, precision: Precision) -> Result<(), Error> {
    let unsupported = |setting: String, remedy| Err(Error::Unsupported { setting, remedy });
    let size = |place: String, size: usize, least: usize, limit: usize| match size {
        _ if size > limit => Err(Error::TooLarge { place, limit, unit: "coordinates" }),
        _ if size < least => {
            unsupported(format!("{place}, which has no coordinates,"), "give it a field")
        }
        _ => Ok(()),
    };
    size("the state".into(), model.state.dim(), 1, MAX_COORDINATES)?;
    size("the input".into(), model.input.dim(), 0, MAX_COORDINATES)?;
    for (index, sensor) in model.sensors.iter().enumerate() {
        size(sensor.place(), sensor.size, 1, MAX_MEASURED)?;
        sensor.options.check()?;
        if model.sensors[..index].iter().any(|earlier| earlier.name == sensor.name) {
            return Err(Error::DuplicateSensor { name: sensor.name.clone() });
        }
        // `C*` and the reach of the sigma points are found by searches, which cannot be traced.
        if sensor.options.equivariant_output {
            let setting = format!("the equivariant output matrix of {}", sensor.place());
            return unsupported(setting, "leave out `equivariant_output`");
        }
        if sensor.options.unscented {
            let setting = format!("the unscented update of {}", sensor.place());
            return unsupported(setting, "leave out `unscented`; `iterate` can be exported");
        }
    }
    let values = [&model.estimate, &model.covariance, &model.random_walk, &model.process_noise];
    match values.into_iter().flatten().find(|value| value.abs() > f32::MAX.into()) {
        Some(value) if precision == Precision::Single => {
            unsupported(format!("the filter's value {value:e}"), "it needs `Precision::Double`")
        }
        _ => Ok(()),
    }
}

impl<S: EquivariantSystem> fmt::Debug for Exporter<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sensors: Vec<_> = self.model.sensors.iter().map(|sensor| &sensor.name).collect();
        f.debug_struct("Exporter")
            .field("name", &self.model.name)
            .field("sensors", &sensors)
            .field("precision", &self.precision)
            .finish_non_exhaustive()
    }
}
