//! `eqf navigate`.

use eqf::app::flags::{LogFlags, OutputFlags, ScoreFlags, triple};
use eqf::app::simulation::Simulated;
use eqf::app::{Outages, RunError, navigate};
use eqf::geodesy::Geodetic;
use eqf::models::inertial::Settings;
use eqf::nalgebra::Vector3;

use crate::overrides::overrides;

/// Where the simulated drive starts: on the Bonneville Salt Flats.
const SALT_FLATS: Geodetic = Geodetic::new(40.78, -113.83, 1266.0);

/// Estimate position, velocity and attitude from an IMU and GNSS fixes
///
/// It needs no initial state. With no logs it runs on a simulated drive.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf navigate imu.csv gnss.pos --out track.csv --out track.kml
  eqf navigate robot.bag --smooth --out track.gpx
  eqf navigate flight.ulg --outages 15/45 --report run.html")]
pub struct Args {
    #[command(flatten)]
    output: OutputFlags,
    /// Use later data too; this keeps the log in memory
    #[arg(long)]
    smooth: bool,
    /// Withhold the fixes for LENGTH seconds in every PERIOD, and score against them; the first
    /// outage starts 40 s after the first fix, or START seconds after it
    #[arg(long, value_name = "LENGTH/PERIOD[@START]")]
    outages: Option<Outages>,
    #[command(flatten)]
    truth: ScoreFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    numbers: Numbers,
    /// Metres from the IMU to the antenna, along the IMU's axes
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, allow_hyphen_values = true)]
    lever_arm: Option<Vector3<f64>>,
    /// Do not test whether the vehicle runs on wheels
    #[arg(long)]
    no_wheels: bool,
}

overrides!(Numbers for Settings {
    fix_std "m" "The scatter of each axis of a fix",
    gyro_noise "rad/s/√Hz" "The gyroscope's noise density",
    accel_noise "m/s²/√Hz" "The accelerometer's noise density",
    gyro_bias_std "rad/s" "How large the gyroscope's bias may be at the start",
    accel_bias_std "m/s²" "How large the accelerometer's bias may be at the start",
    lever_arm_std "m" "How wrong the lever arm may be",
});

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        self.numbers.apply(&mut settings);
        settings.lever_arm = self.lever_arm.unwrap_or(settings.lever_arm);
        settings.detect_wheels &= !self.no_wheels;
        settings
    }

    pub fn run(&self) -> Result<(), RunError> {
        let settings = self.settings();
        let simulate = || Simulated::car(Settings::default()).at(SALT_FLATS);
        let (mut source, truth, files) = self.logs.open_or(simulate, &self.truth)?;
        let mut truths = Vec::from_iter(truth);
        if let Some(outages) = self.outages {
            truths.push(outages.withheld(&source)?);
            source = Box::new(outages.apply(source));
        }
        let mut results = self.output.results(files, truths)?;
        let run = if self.smooth { navigate::smooth } else { navigate::run };
        run(&settings, &source, &mut results)?;
        results.finish().map(drop)
    }
}
