//! Finds what is constant about a log's sensors, and corrects their samples for it.

mod notes;
mod retimed;

use nalgebra::{Matrix3, Vector3};

use super::error::ensure;
use super::source::Altered;
use super::{Journal, RunError, Samples, Source};
use crate::logs::{Inertial, Reading, Sample, SensorKind, Stamp};
use crate::sensors::{AxisOrder, ClockRepair, MagnetometerCalibration, MagnetometerSurvey};
use retimed::{Clocks, Retimed};

/// The sensors that sample on an oscillator of their own, and so evenly.
const EVEN: [SensorKind; 2] = [SensorKind::Imu, SensorKind::Magnetometer];
/// Strengths, in µT, that need an offset. Far more is the Earth's field in another unit.
const OFFSET_FIELD: std::ops::Range<f64> = 90.0..5000.0;

/// Prepares raw sensors for any model: it gives the IMU and the magnetometer even stamps, and finds
/// the magnetometer's axes, hard iron and soft iron. What is given here is not looked for.
///
/// ```
/// use eqf::app::simulation::Simulated;
/// use eqf::app::{Journal, Results, Survey, attitude};
///
/// let (log, journal) = (Simulated::by_hand(), Journal::new());
/// let repaired = Survey::default().repair(log.samples(), &journal)?;
/// let mut results = Results::new(&[], &journal).score(log.truth());
/// attitude::run(&Default::default(), &repaired, &mut results)?;
/// # Ok::<(), eqf::app::RunError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// Believe the stamps, whatever they look like.
    pub keep_stamps: bool,
    /// The accelerometer reads −g along the axis that points up. No log can show that.
    pub negate_accel: bool,
    /// From the magnetometer's axes to the IMU's.
    pub mag_axes: Option<AxisOrder>,
    /// The magnetometer's offset, in its own axes.
    pub hard_iron: Option<Vector3<f64>>,
    /// What multiplies the field, once it is in the IMU's axes.
    pub soft_iron: Option<Matrix3<f64>>,
}

impl Survey {
    /// Reads `source` through, in bounded memory, and returns it corrected. Each repair is told to
    /// `journal` once, with the flag that overrides it.
    ///
    /// A damaged sample ends the survey, and is left for the run to report.
    ///
    /// # Errors
    /// If a log cannot be opened, the hard iron is not finite, or the soft iron has no inverse.
    pub fn repair<S: Source>(
        &self,
        source: S,
        journal: &Journal,
    ) -> Result<impl Source + use<S>, RunError> {
        let is_finite = |offset: Vector3<f64>| offset.norm().is_finite();
        ensure!(self.hard_iron.is_none_or(is_finite), "the hard iron is not finite");
        let has_inverse = |matrix: Matrix3<f64>| matrix.determinant().is_normal();
        ensure!(self.soft_iron.is_none_or(has_inverse), "the soft iron's matrix has no inverse");

        let sign = if self.negate_accel { -1.0 } else { 1.0 };
        let mut pass = Pass::over(source.samples()?, sign);
        let clocks = if self.keep_stamps { Clocks::default() } else { pass.clocks() };
        if clocks.any() && pass.has_field() {
            pass = Pass::over(Retimed::pass(source.samples()?, clocks), sign);
        }
        let mut calibration = pass.magnetometer.calibration(self.mag_axes, self.soft_iron);
        calibration.hard_iron = self.hard_iron.unwrap_or(calibration.hard_iron);
        notes::tell(self, &clocks, &calibration, journal);
        notes::doubt(&calibration, pass.looks_raw && self.hard_iron.is_none(), journal);

        Ok(Altered(source, move |samples: Samples| {
            let calibration = calibration.clone();
            let correct = move |sample| corrected(sample, sign, &calibration);
            Box::new(Retimed::pass(samples, clocks).map(move |sample| sample.map(&correct)))
                as Samples
        }))
    }
}

fn corrected(mut sample: Sample, sign: f64, calibration: &MagnetometerCalibration) -> Sample {
    match &mut sample.reading {
        Reading::Imu(Inertial { accel, .. }) | Reading::Accelerometer(accel) => *accel *= sign,
        // Zero stands for no reading, and must stay so.
        Reading::Magnetometer(reading) if reading.field != Vector3::zeros() => {
            reading.field = calibration.apply(&reading.field);
        }
        _ => {}
    }
    sample
}

/// What one reading of a log has gathered.
#[derive(Default)]
struct Pass {
    start: Option<Stamp>,
    /// The first stamps of each of the [`EVEN`] sensors, in seconds since the start.
    stamps: [Vec<f64>; 2],
    magnetometer: MagnetometerSurvey,
    /// Whether a field has had a stamp that the IMU's latest sample had not.
    field_has_own_stamps: bool,
    /// Whether the first field is marked as raw, or is stronger than the Earth's.
    looks_raw: bool,
}

impl Pass {
    fn over(samples: Samples, sign: f64) -> Self {
        let (mut pass, mut last) = (Self::default(), None);
        for Sample { time, reading, .. } in samples.map_while(Result::ok) {
            let Some(sensor) = EVEN.iter().position(|&kind| kind == reading.kind()) else {
                continue;
            };
            let start = *pass.start.get_or_insert(time);
            if pass.stamps[sensor].len() < ClockRepair::MOST_STAMPS {
                pass.stamps[sensor].push(time.seconds_since(start));
            }
            if let Reading::Imu(Inertial { gyro, accel }) = reading {
                let dt = last.replace(time).map_or(0.0, |last| time.seconds_since(last));
                pass.magnetometer.push_imu(&gyro, &(accel * sign), dt);
            } else if let Reading::Magnetometer(reading) = reading {
                pass.magnetometer.push_field(&reading.field);
                pass.field_has_own_stamps |= last.is_some_and(|last| last != time);
                if pass.stamps[1].len() == 1 {
                    pass.looks_raw = reading.raw || OFFSET_FIELD.contains(&reading.field.norm());
                }
            }
        }
        pass
    }

    fn has_field(&self) -> bool {
        !self.stamps[1].is_empty()
    }

    fn clocks(&self) -> Clocks {
        let Some(start) = self.start else { return Clocks::default() };
        // Small stamps are given as they are, so that the repair moves none of them before zero.
        let lead = start.seconds_since(Stamp::from_nanos(0));
        let (origin, lead) =
            if lead.abs() < 1e6 { (0, lead) } else { (start.nanos() - 1_000_000_000, 1.0) };
        let survey = |stamps: &Vec<f64>| ClockRepair::survey(stamps.iter().map(|s| s + lead));
        let (is_shared, [imu, field]) = (!self.field_has_own_stamps, &self.stamps);
        let repairs = [survey(imu), if is_shared { None } else { survey(field) }];
        Clocks { origin, repairs, is_shared }
    }
}
