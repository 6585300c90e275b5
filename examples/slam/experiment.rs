//! A robot drives laps of a circle among landmarks, and sees only those that are near.

use std::f64::consts::TAU;

use eqf::Differential;
use eqf::models::slam::{Classical, Invariant, relative_position};
use eqf::prelude::*;
use eqf::sim::{Error, Readings, Recipe, Report, Scenario, Simulation};

const LANDMARKS: usize = 8;
/// Seconds for one lap, at 1 m/s.
pub const LAP: f64 = 40.0;
/// How far the robot sees, in metres.
const REACH: f64 = 5.0;
/// The noise of a sighting, in metres.
const SIGHTING_STD: f64 = 0.1;
/// The prior of a landmark that has not been seen, in metres.
const UNKNOWN: f64 = 100.0;

type Map<T> = Invariant<T, LANDMARKS>;

pub fn compare(laps: u32, runs: usize) -> Result<Report, Error> {
    let radius = LAP / TAU;
    let landmarks = std::array::from_fn(|index| {
        let turn = SO2::from_angle(TAU * index as f64 / LANDMARKS as f64);
        Vector2::y() * radius - turn * Vector2::y() * (radius + 2.0)
    });
    let start = Map { pose: SE2::identity(), landmarks };
    let circle = |_, _: &Map<f64>| Vector3::new(TAU / LAP, 1.0, 0.0);
    let scenario = Scenario::new(start, 1.0, f64::from(laps) * LAP, circle)
        .prior(Noise::std(1e-3).field("landmarks", UNKNOWN))
        .input_noise(Noise::axes(Vector3::new(0.05, 0.05, 0.02)))
        .sensor_array("sighting", 1.0, LANDMARKS, sighting, Noise::std(SIGHTING_STD))
        .available("sighting", |_, truth, index| sighting(truth, index).norm() < REACH);
    let transported = Recipe::<Map<f64>>::new("invariant, transport reset")
        .setup(|filter| Ok(filter.with_reset(Reset::Transport)));
    Simulation::new(scenario)
        .filter_as(Recipe::<Classical<f64, LANDMARKS>>::new("classical").fusion(fuse))
        .filter(Recipe::<Map<f64>>::new("invariant").fusion(fuse))
        .filter(transported.fusion(fuse))
        .score_every(5)
        .run(runs)
}

fn sighting<T: Real>(map: &Map<T>, index: usize) -> Vector2<T> {
    relative_position(&map.pose, &map.landmarks[index])
}

/// Uses each sighting. A landmark's first one also says where to linearise.
fn fuse<F>(filter: &mut Eqf<F>, readings: &Readings) -> Result<(), Error>
where
    F: EquivariantSystem<Scalar = f64> + From<Map<f64>> + Into<Map<f64>>,
    Differential<F>: Into<Differential<Map<f64>>>,
{
    for (index, seen) in readings.channels::<Vector2<f64>>("sighting")?.iter().enumerate() {
        let Some(seen) = seen else { continue };
        let name = format!("landmarks[{index}]");
        if filter.field_std(&name)?[0] > UNKNOWN / 2.0 {
            let mut map: Map<f64> = (*filter.estimate()).into();
            map.landmarks[index] = map.pose.transform(seen);
            filter.set_estimate(map.into())?;
            filter.set_field_std(&name, UNKNOWN)?;
        }
        filter.update(|&x| sighting(&x.into(), index), seen, Noise::std(SIGHTING_STD))?;
    }
    Ok(())
}
