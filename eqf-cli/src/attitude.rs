//! `eqf attitude`.

use eqf::app::flags::{LogFlags, OutputFlags, ScoreFlags};
use eqf::app::simulation::Simulated;
use eqf::app::{RunError, Source, attitude};
use eqf::logs::SensorKind;
use eqf::models::attitude::Settings;

use crate::overrides::overrides;

/// Estimate the attitude from a gyroscope, an accelerometer and any magnetometer
///
/// The output is the rotation from the sensor to east-north-up, with its uncertainty. With no logs
/// it runs on a simulated recording.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf attitude flight.ulg --out attitude.csv --report attitude.html
  eqf attitude gyroscope.csv accelerometer.csv magnetometer.csv --truth truth.csv
  eqf attitude imu.csv --time-unit ms --gyro-unit deg/s --accel-unit g --out -")]
pub struct Args {
    #[command(flatten)]
    output: OutputFlags,
    /// Ignore the magnetometer, so that the heading is relative to the start
    #[arg(long)]
    no_mag: bool,
    /// Expect the long accelerations of a road vehicle, rather than motion by hand or on foot
    #[arg(long)]
    vehicle: bool,
    #[command(flatten)]
    truth: ScoreFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    numbers: Numbers,
}

overrides!(Numbers for Settings {
    gyro_noise "rad/s/√Hz" "The gyroscope's noise density",
    accel_noise "m/s²/√Hz" "The accelerometer's noise density, vibration included",
    mag_noise "1/√Hz" "The magnetic field's noise, as a fraction of its strength",
    gyro_bias_std "rad/s" "How large the gyroscope's bias may be at the start",
});

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = if self.vehicle { Settings::vehicle() } else { Settings::default() };
        self.numbers.apply(&mut settings);
        settings
    }

    pub fn run(&self) -> Result<(), RunError> {
        let (mut source, truth, files) = self.logs.open_or(Simulated::by_hand, &self.truth)?;
        if self.no_mag {
            source = Box::new(source.without(SensorKind::Magnetometer));
        }
        let mut results = self.output.results(files, truth)?;
        attitude::run(&self.settings(), &source, &mut results)?;
        results.finish().map(drop)
    }
}
