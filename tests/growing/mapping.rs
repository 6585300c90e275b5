//! The ready-made mapper, in simulations and in tuning.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use eqf::app::{
    self, Estimate, Journal, Landmark, Log, Results, RunError, Schema, Sink, simulation,
};
use eqf::logs::Sighting;
use eqf::models::slam::{MapPoint, Mapper, MapperSettings, Robot, relative_position};
use eqf::prelude::*;
use eqf::sim::{self, Estimator, Readings, Scenario, Simulation};
use eqf::tune::{Tuner, parameter};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct World<T: Real> {
    pose: SE2<T>,
    trees: [Vector2<T>; 8],
}

impl<T: Real> Dynamics<T> for World<T> {
    type Input = Vector3<T>;

    fn step(&self, moved: &Vector3<T>, _: T) -> Self {
        Self { pose: self.pose * SE2::new(SO2::from_angle(moved.z), moved.xy()), ..*self }
    }
}

fn sighting<T: Real>(world: &World<T>, index: usize) -> Vector2<T> {
    relative_position(&world.pose, &world.trees[index])
}

struct Entrant(Mapper);

impl Estimator<World<f64>> for Entrant {
    fn predict(&mut self, moved: &Vector3<f64>, _: f64) -> Result<(), sim::Error> {
        Ok(self.0.drive(&SE2::new(SO2::from_angle(moved.z), moved.xy()), 1.0)?)
    }

    fn update(&mut self, readings: &Readings) -> Result<(), sim::Error> {
        for (name, seen) in readings.channels::<Vector2<f64>>("sighting")?.iter().enumerate() {
            seen.iter().try_for_each(|seen| self.0.see(Some(&name.to_string()), seen).map(drop))?;
        }
        Ok(())
    }

    fn estimate(&self) -> World<f64> {
        let tree = |name: usize| self.0.map().item(&name.to_string()).map(|tree| tree.position);
        let trees = std::array::from_fn(|name| tree(name).unwrap_or_default());
        World { pose: self.0.map().core().pose, trees }
    }

    /// Of the pose and the trees. The calibration is all but held, and adds nothing to the sum.
    fn energy(&self, truth: &World<f64>) -> Option<f64> {
        let (map, size) = (self.0.map(), 3.0 + 2.0 * self.0.map().items().len() as f64);
        let tree =
            |name: &String| MapPoint { position: truth.trees[name.parse::<usize>().unwrap()] };
        Some(map.energy(&Robot::at(truth.pose), tree).ok()? * (size + 3.0) / size)
    }
}

/// The world of `examples/slam`: laps of 40 m, with 3° of noise in every metre.
#[test]
fn the_mapper_is_consistent_for_forty_laps() {
    let (lap, mut settings) = (40.0, MapperSettings::default());
    (settings.odometry_std, settings.sighting_std) = (Vector3::new(0.05, 0.02, 0.05), 0.1);
    (settings.odometry_scale_std, settings.veer_std) = (1e-9, 1e-9);
    let trees = std::array::from_fn(|index| {
        let turn = SO2::from_angle(TAU * index as f64 / 8.0);
        Vector2::y() * (lap / TAU) - turn * Vector2::y() * (lap / TAU + 2.0)
    });
    let arc = SE2::exp(&Vector3::new(TAU / lap, 1.0, 0.0)).translation().push(TAU / lap);
    let scenario =
        Scenario::new(World { pose: SE2::identity(), trees }, 1.0, 40.0 * lap, move |_, _| arc)
            .input_noise(Noise::axes(settings.odometry_std))
            .sensor_array("sighting", 1.0, 8, sighting, Noise::std(settings.sighting_std))
            .available("sighting", |_, truth, index| sighting(truth, index).norm() < 5.0);
    let report = Simulation::new(scenario)
        .estimator("mapper", move |_| Ok(Entrant(Mapper::new(SE2::identity(), settings)?)))
        .score_every(5)
        .run(100)
        .unwrap();
    for laps in [2.0, 10.0, 40.0] {
        let energy = report.outcomes()[0].energy((laps - 1.0) * lap..=laps * lap).unwrap();
        println!("lap {laps}: energy {energy:.2}");
        assert!((0.8..1.5).contains(&energy), "{energy} in lap {laps}");
    }
}

/// Counts the landmarks, and passes the track on.
struct Counter(usize, Results);

impl Sink for Counter {
    fn begin(&mut self, schema: &Schema) -> Result<(), RunError> {
        self.1.begin(schema)
    }

    fn estimate(&mut self, estimate: &Estimate) -> Result<(), RunError> {
        self.1.estimate(estimate)
    }

    fn landmark(&mut self, _: &Landmark) {
        self.0 += 1;
    }
}

/// The simulated park with no names, odometry that turns 4% too little, and false sightings.
fn hard_park(sink: &mut dyn Sink) {
    let (odometry, sightings, _) = simulation::park();
    let odometry = odometry.map(Result::unwrap).map(|mut step| {
        step.turn *= 0.96;
        step
    });
    let sightings = sightings.map(Result::unwrap).enumerate().flat_map(|(index, seen)| {
        let (seen, k) = (Sighting { landmark: None, ..seen }, index as f64);
        let position = Vector2::new(8.0 + 6.0 * (k * k).sin(), 10.0 * (1.7 * k * k).sin());
        [(index % 40 == 39).then(|| Sighting { position, ..seen.clone() }), Some(seen)]
    });
    let mut sightings = Log::of(sightings.flatten());
    let mapper = Mapper::new(SE2::identity(), app::slam::usual_settings(&mut sightings).unwrap());
    app::slam::run(mapper.unwrap(), Log::of(odometry), sightings, sink).unwrap();
}

#[test]
fn unnamed_trees_are_mapped_once_through_drift_and_clutter() {
    let (_, sightings, truth) = simulation::park();
    let trees: BTreeSet<_> = sightings.map(|seen| seen.unwrap().landmark).collect();
    let mut sink = Counter(0, Results::new(&[], &Journal::new()).score(truth));
    hard_park(&mut sink);
    // A tree that is seen once in a lap passes for clutter, and the latest clutter for a tree.
    assert!(sink.0.abs_diff(trees.len()) <= 4, "{} of {}", sink.0, trees.len());
    let rmse = sink.1.finish().unwrap()[0].rmse;
    assert!(rmse < 1.5, "{rmse} m");
}

#[test]
fn a_refused_call_leaves_every_hypothesis_as_it_was() {
    let mut mapper = Mapper::new(SE2::identity(), MapperSettings::unnamed()).unwrap();
    mapper.set_limit(2);
    for seen in [[9.0, 2.0], [9.0, 3.2]] {
        mapper.see(None, &seen.into()).unwrap();
        mapper.drive(&SE2::identity(), 1.0).unwrap();
    }
    let before = format!("{mapper:?}");
    assert!(mapper.see(None, &Vector2::new(f64::NAN, 0.0)).is_err());
    assert!(mapper.drive(&SE2::identity(), -1.0).is_err());
    let full = mapper.see(None, &Vector2::new(-30.0, 0.0));
    assert!(matches!(full, Err(eqf::Error::TooManyItems { limit: 2, .. })), "{full:?}");
    assert_eq!(format!("{mapper:?}"), before);
}

#[test]
fn a_growing_filter_is_tuned_like_any_other() {
    let (odometry, sightings, _) = simulation::park();
    let steps: Vec<_> = odometry.take(300).map(Result::unwrap).collect();
    let sightings: Vec<_> = sightings.map(Result::unwrap).collect();
    let mut start = MapperSettings::default();
    start.sighting_std = 3.0;
    let tuned =
        Tuner::new(start).free(parameter!(MapperSettings.sighting_std)).run(|settings, trial| {
            let (mut mapper, mut due) =
                (Mapper::new(SE2::identity(), *settings)?, sightings.iter().peekable());
            for step in &steps {
                mapper.drive(&SE2::new(SO2::from_angle(step.turn), step.shift), 1.0)?;
                while let Some(seen) = due.next_if(|seen| seen.time <= step.time) {
                    if let Some(update) = mapper.see(seen.landmark.as_deref(), &seen.position)? {
                        trial.record("sighting", step.time.seconds_since(steps[0].time), &update);
                    }
                }
            }
            Ok::<_, eqf::Error>(())
        });
    let found = tuned.unwrap().settings.sighting_std;
    assert!((found - 0.3).abs() < 0.04, "{found}");
}
