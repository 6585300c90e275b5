//! `eqf vio`.

use std::path::PathBuf;

use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags};
use eqf::app::{RunError, console, simulation, vio};
use eqf::logs::{CameraPose, Feature, Imu, Position};
use eqf::models::vio::VioSettings;

/// Estimate a pose from an IMU and one camera's feature tracks, and calibrate both
///
/// It starts by itself, at rest or on the move. The world's z is up, and its origin and heading are
/// those of the start, so --truth is scored after the best shift and turn about the vertical. With
/// no files it runs on a simulated drone.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf vio --report drone.html
  eqf vio imu.csv features.csv --camera-pose camera.csv --out track.csv")]
pub struct Args {
    /// time, gyro_x to gyro_z (rad/s), accel_x to accel_z (m/s²)
    #[arg(requires_all = ["features", "camera_pose"])]
    imu: Option<PathBuf>,
    /// time, feature, u, v: the undistorted image coordinates x/z and y/z, not pixels
    features: Option<PathBuf>,
    /// One row of x, y, z (m), qw, qx, qy, qz: the camera's pose in the IMU's frame
    #[arg(long, value_name = "FILE", requires = "imu")]
    camera_pose: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    truth: TruthFlags<Position>,
    #[command(flatten)]
    imu_columns: ColumnFlags<Imu>,
    #[command(flatten)]
    feature_columns: ColumnFlags<Feature>,
    #[command(flatten)]
    camera_columns: ColumnFlags<CameraPose>,
    #[command(flatten)]
    settings: SettingsFlags<VioSettings>,
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let settings = self.settings.over(VioSettings::default())?;
        let paths = [&self.imu, &self.features, &self.camera_pose];
        let (camera, imu, features, truth) = match paths {
            [Some(imu), Some(features), Some(camera)] => (
                vio::camera_pose(&self.camera_columns.table(camera))?,
                self.imu_columns.open(imu)?,
                self.feature_columns.open(features)?,
                self.truth.open()?,
            ),
            _ => {
                console::say(simulation::DRONE);
                let (camera, imu, features, truth) = simulation::drone();
                (camera, imu, features, self.truth.simulated(truth)?)
            }
        };
        let inputs = paths.into_iter().flatten().chain(self.settings.path());
        let mut results = self.output.results(inputs, truth)?;
        vio::run(camera, &settings, imu, features, &mut results)?;
        results.finish().map(drop)
    }
}
