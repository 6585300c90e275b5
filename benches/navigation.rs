//! The navigator on the recordings in `EQF_DATA`: its speed against real time, and its scores under
//! each symmetry. Without them, it runs on a simulated drive.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use eqf::app::simulation::Simulated;
use eqf::app::{
    Estimate, Files, Journal, Loaded, Outages, Results, RunError, Sink, Source, Truth, navigate,
};
use eqf::logs::Recording;
use eqf::models::inertial::{Invariant, Multiplicative, Settings, TangentGroup, TwoFrame};

type Run = fn(&Settings, &dyn Source, &mut dyn Sink) -> Result<(), RunError>;

const SYMMETRIES: [(&str, Run); 4] = [
    ("multiplicative", navigate::run_as::<Multiplicative<f64>>),
    ("invariant", navigate::run_as::<Invariant<f64>>),
    ("two-frame", navigate::run_as::<TwoFrame<f64>>),
    ("tangent-group", navigate::run_as::<TangentGroup<f64>>),
];

/// Takes every estimate, and writes none.
struct Discard;

impl Sink for Discard {
    fn estimate(&mut self, estimate: &Estimate) -> Result<(), RunError> {
        black_box(estimate);
        Ok(())
    }
}

fn speed(name: &str, log: &Loaded) -> Result<(), RunError> {
    let samples = log.as_slice();
    let seconds = samples[samples.len() - 1].time.seconds_since(samples[0].time);
    let mut fastest = f64::INFINITY;
    for _ in 0..3 {
        let start = Instant::now();
        navigate::run(&Settings::default(), log, &mut Discard)?;
        fastest = fastest.min(start.elapsed().as_secs_f64());
    }
    println!("{name}: {seconds:.0} s in {fastest:.2} s, {:.0} times real time", seconds / fastest);
    Ok(())
}

fn scores(
    name: &str,
    log: &dyn Source,
    truth: impl Fn() -> Result<Truth, RunError>,
) -> Result<(), RunError> {
    for (symmetry, run) in SYMMETRIES {
        let mut results = Results::new(&[], &Journal::new()).score(truth()?);
        run(&Settings::default(), log, &mut results)?;
        let score = results.finish()?[0];
        println!("{name}, {symmetry}: {score}; NEES {:.2}", score.energy);
    }
    Ok(())
}

fn main() -> Result<(), RunError> {
    let Some(data) = std::env::var_os("EQF_DATA") else {
        return speed("a simulated drive", &Simulated::car(Settings::default()).samples());
    };
    let recording =
        |files: &[&str]| Recording::new(files.iter().map(|it| Path::new(&data).join(it)));
    let load = |files: &[&str]| Files::open(recording(files), &Journal::new())?.load();
    let outages = Outages::new(15.0, 45.0, 40.0)?;

    let drive = load(&["drive/imu.csv", "drive/gnss.pos"])?;
    speed("the drive", &outages.apply(drive.clone()).load()?)?;
    for (name, log) in [("the drive", drive), ("Husky", load(&["formats/husky.bag"])?)] {
        scores(name, &outages.apply(log.clone()), || outages.withheld(&log))?;
    }
    let withheld = || Truth::open(recording(&["kitti/gnss_withheld.csv"]), &Journal::new());
    scores("KITTI", &load(&["kitti/imu.csv", "kitti/gnss_sparse.csv"])?, withheld)
}
