//! `eqf slam`.

use std::path::PathBuf;

use eqf::app::flags::{ColumnFlags, OutputFlags, SettingsFlags, TruthFlags, TuneFlags, triple};
use eqf::app::{Log, RunError, Truth, TuningLog, console, simulation, slam};
use eqf::logs::{PlanarPosition, PlanarStep, Sighting};
use eqf::models::slam::{Mapper, MapperSettings};
use eqf::prelude::*;

/// Map landmarks in the plane, and track a robot among them, from odometry and sightings
///
/// Sightings with no landmark's name are matched by place. The defaults are then --odometry-margin
/// 2, --odometry-scale-std 0.05 and --veer-std 0.005. With no files it runs on a simulated robot.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf slam --report park.html
  eqf slam odometry.csv sightings.csv --odometry-std 0.01,0.002,0.002 --sighting-std 0.6 --map map.csv")]
pub struct Args {
    #[command(flatten)]
    output: OutputFlags,
    /// Write the final map: landmark, x, y and their uncertainty
    #[arg(long, value_name = "FILE.csv")]
    map: Option<PathBuf>,
    #[command(flatten)]
    job: Job,
}

/// The logs and the settings, which `eqf tune` takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Job {
    /// time, and dx, dy (m) and turn (rad) since the row before, in the robot's frame then
    #[arg(requires = "sightings")]
    odometry: Option<PathBuf>,
    /// time, landmark (if known), and x, y (m) forward and to the left of the robot
    sightings: Option<PathBuf>,
    /// The starting pose, in metres and in radians from x towards y [default: 0,0,0]
    #[arg(long, value_name = "X,Y,HEADING", value_parser = triple, allow_hyphen_values = true)]
    start: Option<Vector3<f64>>,
    /// The most landmarks that the map may hold [default: 2000]
    #[arg(long, value_name = "COUNT")]
    limit: Option<usize>,
    #[command(flatten)]
    truth: TruthFlags<PlanarPosition>,
    #[command(flatten)]
    odometry_columns: ColumnFlags<PlanarStep>,
    #[command(flatten)]
    sighting_columns: ColumnFlags<Sighting>,
    #[command(flatten)]
    settings: SettingsFlags<MapperSettings>,
}

type Opened = (MapperSettings, Log<PlanarStep>, Log<Sighting>, Option<Truth>);

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let Self { output, map, job } = self;
        let (settings, odometry, sightings, truth) = job.open()?;
        let results = output.results(job.paths().chain(job.settings.path()), truth)?;
        let mut results = map.iter().try_fold(results, |results, path| results.map(path))?;
        slam::run(job.mapper(settings)?, odometry, sightings, &mut results)?;
        results.finish().map(drop)
    }
}

impl Job {
    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.odometry.iter().chain(&self.sightings)
    }

    fn mapper(&self, settings: MapperSettings) -> Result<Mapper, RunError> {
        let start = self.start.unwrap_or_default();
        let mut mapper = Mapper::new(SE2::new(SO2::from_angle(start.z), start.xy()), settings)?;
        self.limit.into_iter().for_each(|limit| mapper.set_limit(limit));
        Ok(mapper)
    }

    fn open(&self) -> Result<Opened, RunError> {
        let (odometry, mut sightings, truth) = match (&self.odometry, &self.sightings) {
            (Some(odometry), Some(sightings)) => (
                self.odometry_columns.open(odometry)?,
                self.sighting_columns.open(sightings)?,
                self.truth.open()?,
            ),
            _ => {
                console::say(simulation::PARK);
                let (odometry, sightings, truth) = simulation::park();
                (odometry, sightings, self.truth.simulated(truth)?)
            }
        };
        let settings = self.settings.over(slam::usual_settings(&mut sightings)?)?;
        Ok((settings, odometry, sightings, truth))
    }

    pub fn tune(&self, flags: &TuneFlags) -> Result<(), RunError> {
        let (start, odometry, sightings, truth) = self.open()?;
        let log = TuningLog::new((odometry.load()?, sightings.load()?));
        let log = log.against(truth.filter(|_| self.odometry.is_some()))?;
        let tuned = flags.tune(start, &[log], self.paths(), |all, (odometry, sightings), sink| {
            slam::run(
                self.mapper(*all)?,
                Log::of(odometry.clone()),
                Log::of(sightings.clone()),
                sink,
            )
        });
        tuned.map(drop)
    }
}
