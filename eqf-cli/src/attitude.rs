//! `eqf attitude`.

use eqf::app::flags::{LogFlags, OutputFlags, ScoreFlags, SettingsFlags, SurveyFlags, TuneFlags};
use eqf::app::simulation::Simulated;
use eqf::app::{Journal, RunError, Source, attitude};
use eqf::logs::SensorKind;
use eqf::models::attitude::Settings;

/// Estimate the attitude from a gyroscope, an accelerometer and any magnetometer
///
/// The output is the rotation from the sensor to east-north-up, with its uncertainty. With no logs
/// it runs on a simulated recording. Raw sensors are surveyed first, and each repair is reported.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eqf attitude flight.ulg --out attitude.csv --report attitude.html
  eqf attitude gyroscope.csv accelerometer.csv magnetometer.csv --truth truth.csv
  eqf attitude imu.csv --time-unit ms --gyro-unit deg/s --accel-unit g --out -")]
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
    survey: SurveyFlags,
    #[command(flatten)]
    settings: SettingsFlags<Settings>,
}

impl Args {
    pub fn run(&self) -> Result<(), RunError> {
        let Self { output, job } = self;
        let settings = job.settings()?;
        let (source, truth, files) = job.logs.open_or(Simulated::by_hand, &job.truth)?;
        let mut results = output.results(files.iter().chain(job.settings.path()), truth)?;
        attitude::run(&settings, &job.sensors(source)?, &mut results)?;
        results.finish().map(drop)
    }
}

impl Job {
    fn settings(&self) -> Result<Settings, RunError> {
        self.settings.over(if self.vehicle { Settings::vehicle() } else { Settings::default() })
    }

    fn sensors(&self, source: impl Source + 'static) -> Result<impl Source, RunError> {
        let source: Box<dyn Source> = match self.no_mag {
            true => Box::new(source.without(SensorKind::Magnetometer)),
            false => Box::new(source),
        };
        self.survey.survey().repair(source, &Journal::console())
    }

    pub fn tune(&self, flags: &TuneFlags, each: bool) -> Result<(), RunError> {
        let start = self.settings()?;
        let (logs, files) = self.logs.load_or(Simulated::by_hand, &self.truth, each)?;
        let logs = logs.into_iter().map(|log| log.prepared(|log| self.sensors(log)?.load()));
        let logs: Vec<_> = logs.collect::<Result<_, _>>()?;
        flags.tune(start, &logs, files, |all, log, sink| attitude::run(all, log, sink)).map(drop)
    }
}
