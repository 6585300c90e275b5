//! `eqf vio`.

use std::path::PathBuf;

use eqf::SE3;
use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags, TuneFlags};
use eqf::app::{Log, RunError, Truth, TuningLog, console, simulation, vio};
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
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    job: Job,
}

/// The logs and the settings, which `eqf tune` takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Job {
    /// time, gyro_x to gyro_z (rad/s), accel_x to accel_z (m/s²)
    #[arg(requires_all = ["features", "camera_pose"])]
    imu: Option<PathBuf>,
    /// time, feature, u, v: the undistorted image coordinates x/z and y/z, not pixels
    features: Option<PathBuf>,
    /// One row of x, y, z (m), qw, qx, qy, qz: the camera's pose in the IMU's frame
    #[arg(long, value_name = "FILE", requires = "imu")]
    camera_pose: Option<PathBuf>,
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

type Opened = (SE3<f64>, Log<Imu>, Log<Feature>, Option<Truth>);

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let Self { output, job } = self;
        let settings = job.settings.over(VioSettings::default())?;
        let (camera, imu, features, truth) = job.open()?;
        let mut results = output.results(job.paths().chain(job.settings.path()), truth)?;
        vio::run(camera, &settings, imu, features, &mut results)?;
        results.finish().map(drop)
    }
}

impl Job {
    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.imu, &self.features, &self.camera_pose].into_iter().flatten()
    }

    fn open(&self) -> Result<Opened, RunError> {
        let Self { imu: Some(imu), features: Some(features), camera_pose: Some(camera), .. } = self
        else {
            console::say(simulation::DRONE);
            let (camera, imu, features, truth) = simulation::drone();
            return Ok((camera, imu, features, self.truth.simulated(truth)?));
        };
        Ok((
            vio::camera_pose(&self.camera_columns.table(camera))?,
            self.imu_columns.open(imu)?,
            self.feature_columns.open(features)?,
            self.truth.open()?,
        ))
    }

    pub fn tune(&self, flags: &TuneFlags) -> Result<(), RunError> {
        let start = self.settings.over(VioSettings::default())?;
        let (camera, imu, features, truth) = self.open()?;
        let log = TuningLog::new((imu.load()?, features.load()?));
        let log = log.against(truth.filter(|_| self.imu.is_some()))?;
        let tuned = flags.tune(start, &[log], self.paths(), |all, (imu, features), sink| {
            vio::run(camera, all, Log::of(imu.clone()), Log::of(features.clone()), sink)
        });
        tuned.map(drop)
    }
}
