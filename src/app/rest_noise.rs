//! An IMU's noise, from the longest stretch of a log in which it stood still.

use std::fmt;

use nalgebra::Vector3;

use super::error::ensure;
use super::{RunError, Source};
use crate::logs::{Reading, Sample, Stamp};
use crate::plot::Figure;
use crate::sensors::RestDetector;
use crate::tune::{Allan, significant};

/// The least rest that is of use, in seconds.
const SHORTEST: f64 = 5.0;
/// Motion is noticed late, so this many seconds before it are left out.
const MARGIN: f64 = 1.0;
/// A pause of more seconds than this is a gap, across which no average is taken.
const GAP: f64 = 0.5;
const AXES: [&str; 3] = ["x", "y", "z"];

/// The Allan deviation of each axis of an IMU. It prints as a table, under the settings' names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RestNoise {
    /// The first and last stamps of the rest.
    pub span: (Stamp, Stamp),
    /// In rad/s.
    pub gyro: Vec<Allan>,
    /// In m/s².
    pub accel: Vec<Allan>,
}

impl RestNoise {
    /// From the longest stretch in which the IMU was still.
    ///
    /// # Errors
    /// If the log cannot be read, or that stretch is under five seconds or 100 samples.
    pub fn of(source: &dyn Source) -> Result<Self, RunError> {
        let (mut detector, mut last) = (RestDetector::default(), None);
        let (mut longest, mut current) = (Vec::new(), Vec::<(Stamp, [Vector3<f64>; 2])>::new());
        for sample in source.samples()? {
            let Sample { time, reading: Reading::Imu(imu), .. } = sample? else { continue };
            let dt = last.replace(time).map_or(0.0, |last| time.seconds_since(last));
            if detector.push_imu(&imu.gyro, &imu.accel, dt).is_some() && dt < GAP {
                current.push((time, [imu.gyro, imu.accel]));
                continue;
            }
            current.truncate(current.partition_point(|one| time.seconds_since(one.0) > MARGIN));
            if current.len() > longest.len() {
                std::mem::swap(&mut longest, &mut current);
            }
            current.clear();
        }
        ensure!(last.is_some(), "the logs lack a gyroscope or an accelerometer");
        let rest = if current.len() > longest.len() { current } else { longest };
        let span = rest.first().zip(rest.last()).map_or_else(Default::default, |(a, b)| (a.0, b.0));
        let seconds = span.1.seconds_since(span.0);
        let is_long = seconds >= SHORTEST;
        ensure!(
            is_long,
            "the IMU is never still for {SHORTEST} s; record it at rest, for an hour if you can"
        );
        let of_sensor = |sensor: usize| -> Result<Vec<_>, _> {
            let samples = |axis: usize| Vec::from_iter(rest.iter().map(|one| one.1[sensor][axis]));
            (0..3)
                .map(|axis| Allan::new(&samples(axis), seconds / (rest.len() - 1) as f64))
                .collect()
        };
        Ok(Self { span, gyro: of_sensor(0)?, accel: of_sensor(1)? })
    }

    /// The curves of both sensors.
    pub fn figure(&self) -> Figure {
        Figure::new("Allan deviation of the gyroscope and the accelerometer; its fit is dashed")
            .panel(Allan::panel("rad/s", AXES.into_iter().zip(&self.gyro)))
            .panel(Allan::panel("m/s²", AXES.into_iter().zip(&self.accel)))
    }
}

impl fmt::Display for RestNoise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = self.span;
        writeln!(f, "at rest for {:.0} s, from {first} s\n", last.seconds_since(first))?;
        write!(f, "{:22} {:>10} {:>10} {:>10}", "", "x", "y", "z")?;
        let number = |value: f64| significant(value, 2);
        for (sensor, unit, axes) in [("gyro", "rad/s", &self.gyro), ("accel", "m/s²", &self.accel)]
        {
            let mut row = |name: &str, per: &str, cell: &dyn Fn(&Allan) -> String| {
                write!(f, "\n{:22}", format!("{sensor}{name}"))?;
                axes.iter().try_for_each(|axis| write!(f, " {:>10}", cell(axis)))?;
                write!(f, "  {unit}{per}")
            };
            row("_noise", "/√Hz", &|axis| number(axis.white_noise))?;
            row("_bias_walk", "/√s", &|axis| {
                axis.random_walk.map_or(format!("< {}", number(axis.random_walk_limit)), number)
            })?;
            row(" bias instability", "", &|axis| {
                axis.bias_instability.map_or("not seen".to_owned(), number)
            })?;
        }
        Ok(())
    }
}
