//! Times `eqf vio` without its files: on the EuRoC flight if `EQF_DATA` names the folder of the
//! recordings, and on the simulated drone.

use std::path::Path;
use std::time::Instant;

use eqf::app::{Estimate, Journal, Log, RunError, Sink, TableFile, simulation, vio};
use eqf::logs::{Feature, Imu, Options};
use eqf::prelude::*;

struct Discard;

impl Sink for Discard {
    fn estimate(&mut self, estimate: &Estimate) -> Result<(), RunError> {
        std::hint::black_box(estimate);
        Ok(())
    }
}

fn time(
    name: &str,
    camera: SE3<f64>,
    imu: Log<Imu>,
    features: Log<Feature>,
) -> Result<(), RunError> {
    let (imu, features, mut best) = (imu.load()?, features.load()?, f64::INFINITY);
    let flown = imu[imu.len() - 1].time.seconds_since(imu[0].time);
    for _ in 0..5 {
        let (imu, features, began) =
            (Log::of(imu.clone()), Log::of(features.clone()), Instant::now());
        vio::run(camera, &Default::default(), imu, features, &mut Discard)?;
        best = best.min(began.elapsed().as_secs_f64());
    }
    println!(
        "{name}: {flown:.0} s in {best:.3} s, {:.0} times faster than real time",
        flown / best
    );
    Ok(())
}

fn main() -> Result<(), RunError> {
    if let Some(data) = std::env::var_os("EQF_DATA") {
        let folder = Path::new(&data).join("euroc");
        let table = |name: &str| TableFile::new(folder.join(name), Options::new(), &Journal::new());
        let camera = vio::camera_pose(&table("camera_pose.csv"))?;
        time("EuRoC V1_01", camera, table("imu.csv").open()?, table("features.csv").open()?)?;
    }
    let (camera, imu, features, _) = simulation::drone();
    time("simulated drone", camera, imu, features)
}
