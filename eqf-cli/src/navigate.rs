//! `eqf navigate`.

use eqf::app::flags::{LogFlags, OutputFlags, ScoreFlags, SettingsFlags, SurveyFlags, TuneFlags};
use eqf::app::simulation::Simulated;
use eqf::app::{Journal, Outages, RunError, Source, navigate};
use eqf::geodesy::Geodetic;
use eqf::logs::SensorKind;
use eqf::models::inertial::Settings;

/// Where the simulated drive starts: on the Bonneville Salt Flats.
const SALT_FLATS: Geodetic = Geodetic::new(40.78, -113.83, 1266.0);

/// Estimate position, velocity and attitude from an IMU and GNSS fixes
///
/// It needs no initial state, and uses any wheel speed, barometer and magnetometer. With no logs
/// it runs on a simulated drive.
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
    #[command(flatten)]
    job: Job,
}

/// The logs and the settings, which `eqf tune` takes too.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Job {
    /// Withhold the fixes for LENGTH seconds in every PERIOD, and score against them; the first
    /// outage starts 40 s after the first fix, or START seconds after it
    #[arg(long, value_name = "LENGTH/PERIOD[@START]")]
    outages: Option<Outages>,
    #[command(flatten)]
    truth: ScoreFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    survey: SurveyFlags,
    #[command(flatten)]
    settings: SettingsFlags<Settings>,
}

fn simulate() -> Simulated {
    Simulated::car(Settings::default()).at(SALT_FLATS)
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let Self { output, smooth, job } = self;
        let settings = job.settings.over(Settings::default())?;
        let (mut source, truth, files) = job.logs.open_or(simulate, &job.truth)?;
        let mut truths = Vec::from_iter(truth);
        if let Some(outages) = job.outages {
            truths.push(outages.withheld(&source)?);
            source = Box::new(outages.apply(source));
        }
        let mut results = output.results(files.iter().chain(job.settings.path()), truths)?;
        let run = if *smooth { navigate::smooth } else { navigate::run };
        run(&settings, &job.sensors(source, &settings)?, &mut results)?;
        results.finish().map(drop)
    }
}

impl Job {
    fn sensors(
        &self,
        source: impl Source + 'static,
        settings: &Settings,
    ) -> Result<Box<dyn Source>, RunError> {
        // The survey should not warn of a magnetometer that is left out.
        let source: Box<dyn Source> = match settings.use_magnetometer {
            true => Box::new(source),
            false => Box::new(source.without(SensorKind::Magnetometer)),
        };
        Ok(Box::new(self.survey.survey().repair(source, &Journal::console())?))
    }

    pub fn tune(&self, flags: &TuneFlags, each: bool) -> Result<(), RunError> {
        let start = self.settings.over(Settings::default())?;
        let (logs, files) = self.logs.load_or(simulate, &self.truth, each)?;
        let logs = logs.into_iter().map(|log| {
            log.prepared(|log| self.sensors(log, &start)?.load())?.withholding(self.outages)
        });
        let logs: Vec<_> = logs.collect::<Result<_, _>>()?;
        flags.tune(start, &logs, files, |all, log, sink| navigate::run(all, log, sink)).map(drop)
    }
}
