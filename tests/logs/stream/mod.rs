//! One stream of samples, from logs of every format.

mod apps;
mod autopilots;
mod clocks;
mod damage;
mod gpx;
mod memory;
mod receivers;
mod recordings;
mod ros;
mod tables;
pub mod write;

use eqf::logs::{
    Channel, Clock, Error, Fix, Location, Reading, Recording, Sample, SensorKind, Warning,
    WarningKind,
};
use proptest::test_runner::{Config, RngSeed};

/// All that a stream gave.
#[derive(Debug)]
struct Read {
    samples: Vec<Sample>,
    warnings: Vec<Warning>,
    channels: Vec<Channel>,
    clock: Clock,
    skipped: u64,
}

fn log(bytes: impl AsRef<[u8]>) -> Recording {
    Recording::default().bytes("log", bytes)
}

fn read(recording: Recording) -> Result<Read, Error> {
    let mut stream = recording.stream()?;
    let samples: Vec<Sample> = stream.by_ref().collect::<Result<_, _>>()?;
    assert!(samples.is_sorted_by_key(|sample| sample.time));
    let (warnings, channels) = (stream.take_warnings(), stream.channels());
    Ok(Read { samples, warnings, channels, clock: stream.clock(), skipped: stream.skipped() })
}

impl Read {
    /// The microseconds and readings of one kind.
    fn of(&self, kind: SensorKind) -> Vec<(i64, Reading)> {
        let samples = self.samples.iter().filter(|sample| sample.reading.kind() == kind);
        samples.map(|sample| (sample.time.nanos() / 1000, sample.reading.clone())).collect()
    }

    /// The milliseconds of every sample, after so many whole seconds.
    fn millis(&self, after: i64) -> Vec<i64> {
        self.samples.iter().map(|sample| sample.time.nanos() / 1_000_000 - 1000 * after).collect()
    }

    fn fixes(&self) -> Vec<Fix> {
        let fix =
            |sample: &Sample| if let Reading::Fix(fix) = sample.reading { Some(fix) } else { None };
        self.samples.iter().filter_map(fix).collect()
    }

    /// The names of the channels that gave samples of one kind.
    fn names(&self, kind: SensorKind) -> Vec<&str> {
        let gave = |index| self.samples.iter().any(|sample| sample.channel == index);
        let channels = self.channels.iter().enumerate();
        let given = channels.filter(|(index, channel)| channel.kind == kind && gave(*index));
        given.map(|(_, channel)| channel.name.as_str()).collect()
    }

    /// The warnings of one kind, a line each.
    fn said(&self, kind: WarningKind) -> String {
        let warnings = self.warnings.iter().filter(|warning| warning.kind() == kind);
        warnings.map(|warning| format!("{warning}\n")).collect()
    }
}

fn place(fix: &Fix) -> [f64; 3] {
    let Location::Geodetic(place) = fix.position else { panic!("{fix:?}") };
    [place.latitude, place.longitude, place.height]
}

/// A receiver's horizontal accuracy is the root mean square of the distance.
#[track_caller]
fn assert_accuracy(fix: &Fix, horizontal: f64, vertical: f64) {
    let std = fix.std().unwrap();
    approx::assert_abs_diff_eq!(std.xy().norm(), horizontal, epsilon = 1e-12);
    assert_eq!((std.x, std.z), (std.y, vertical));
}

fn config(cases: u32) -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases, ..Config::default() }
}

fn inertial([p, q, r, x, y, z]: [f64; 6]) -> Reading {
    Reading::Imu(eqf::logs::Inertial::new([p, q, r].into(), [x, y, z].into()))
}

#[test]
fn every_format_gives_what_was_written() {
    for format in write::FORMATS {
        let read = read(log(write::drive(format, 600, 25))).unwrap();
        let written = (0..600).map(|k| (write::time(k) as i64, inertial(write::imu(k))));
        assert_eq!(read.of(SensorKind::Imu), written.collect::<Vec<_>>(), "{format:?}");
        assert_eq!(read.fixes().len(), 30, "{format:?}");
        approx::assert_abs_diff_eq!(place(&read.fixes()[29])[0], 48.000_029, epsilon = 1e-12);
        assert_eq!(read.warnings, [], "{format:?}");
    }
}
