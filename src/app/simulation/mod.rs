//! Made-up recordings with their truth, to try a program that has no files. They are the same
//! on every call.

// The tests of the models read more of these files than this module does.
#[allow(dead_code)]
mod by_hand;
mod car;
#[allow(dead_code)]
mod flight;
mod mower;
mod park;

pub use park::{PARK, park};

use nalgebra::Vector3;

use super::ranging::Inputs;
use super::truth::Reference;
use super::{Loaded, Log, Truth};
use crate::SE3;
use crate::geodesy::{Geodetic, LocalFrame};
use crate::logs::{
    Attitude, Clock, Feature, Fix, Height, Imu, Inertial, Magnetic, Odometry, PlanarPosition,
    Position, Range, Reading, Sample, Stamp,
};
use crate::models::inertial::Settings;

fn stamp(seconds: f64) -> Stamp {
    Stamp::from_nanos((seconds * 1e9).round() as i64)
}

/// A made-up recording of an IMU, and perhaps of a receiver.
#[derive(Clone, Debug)]
pub struct Simulated {
    /// What it shows, for the user.
    pub description: &'static str,
    imu: Vec<Imu>,
    fixes: Vec<Position>,
    truth: Vec<Reference>,
    frame: Option<LocalFrame>,
}

impl Simulated {
    /// A minute of motion by hand, with a magnet nearby from 30 s to 40 s.
    pub fn by_hand() -> Self {
        let samples = by_hand::record(60.0, 100.0, |time| {
            let mut scene = by_hand::by_hand(time);
            if (30.0..40.0).contains(&time) {
                scene.field += Vector3::new(15.0, -5.0, 10.0);
            }
            scene
        });
        let row = |&by_hand::Sample { time, gyro, accel, mag, .. }: &_| Imu {
            time: stamp(time),
            gyro: Some(gyro),
            accel: Some(accel),
            mag,
        };
        let truth = |sample: &by_hand::Sample| {
            Some(Attitude { time: stamp(sample.time), quaternion: sample.truth?.into() }.into())
        };
        Self {
            description: "no log given: simulating a minute of motion by hand, past a magnet",
            imu: samples.iter().map(row).collect(),
            fixes: Vec::new(),
            truth: samples.iter().filter_map(truth).collect(),
            frame: None,
        }
    }

    /// Two minutes in a car, with no fixes from 70 s to 90 s. Its sensors are as `sensors` says.
    pub fn car(sensors: Settings) -> Self {
        let drive: Vec<_> = car::simulate(car::car, sensors, 1).take(120 * car::RATE).collect();
        let row = |&car::Sample { time, imu, .. }: &_| Imu {
            time: stamp(time),
            gyro: Some(imu.gyro),
            accel: Some(imu.accel),
            mag: None,
        };
        let at = |sample: &car::Sample, position| Position { time: stamp(sample.time), position };
        let fixes = drive.iter().step_by(car::RATE).filter(|s| !(70.0..90.0).contains(&s.time));
        Self {
            description: "no files given: two simulated minutes in a car, with no fixes from 70 s \
                          to 90 s",
            imu: drive.iter().map(row).collect(),
            fixes: fixes.map(|sample| at(sample, sample.fix)).collect(),
            truth: drive.iter().map(|sample| at(sample, sample.truth.position).into()).collect(),
            frame: None,
        }
    }

    /// Puts it on the Earth, so that its samples and its truth have latitude and longitude.
    #[must_use]
    pub fn at(mut self, origin: Geodetic) -> Self {
        let frame = self.frame.insert(LocalFrame::new(origin));
        for known in &mut self.truth {
            known.geodetic = known.position.take().map(|position| frame.to_geodetic(&position));
        }
        self
    }

    /// All of it as one stream.
    pub fn samples(&self) -> Loaded {
        let rows = self.imu.iter().flat_map(|row| {
            let imu = row.gyro.zip(row.accel).map(|(w, f)| Reading::Imu(Inertial::new(w, f)));
            let field = row.mag.map(|field| Reading::Magnetometer(Magnetic::new(field)));
            imu.into_iter().chain(field).map(|reading| Sample::new(row.time, reading))
        });
        let fixes = self.fixes.iter().map(|&Position { time, position }| {
            let fix = self.frame.map_or(Fix::local(position), |frame| {
                Fix::geodetic(frame.to_geodetic(&position), Height::Ellipsoid)
            });
            Sample::new(time, Reading::Fix(fix))
        });
        let mut samples: Vec<_> = rows.chain(fixes).collect();
        samples.sort_by_key(|sample| sample.time);
        Loaded::new(samples, Clock::Unstated)
    }

    /// The IMU's rows.
    pub fn imu(&self) -> Log<Imu> {
        Log::of(self.imu.clone())
    }

    /// The fixes, in local metres.
    pub fn fixes(&self) -> Log<Position> {
        Log::of(self.fixes.clone())
    }

    /// What really happened.
    pub fn truth(&self) -> Truth {
        Truth::new(Log::of(self.truth.clone()))
    }
}

/// What [`mower`] shows, for the user.
pub const MOWER: &str = "no files given: five simulated minutes of a mower that starts at 0,0,0";

/// Five minutes of a mower among four beacons. It starts at the origin, heading along x.
pub fn mower() -> (Inputs, Truth) {
    let run = || mower::simulate(1).take(3000).map(|sample| (stamp(sample.time), sample));
    let odometry = run().map(|(time, s)| Odometry { time, distance: s.distance, turn: s.turn });
    let ranges =
        run().map(|(time, s)| Range { time, beacon: s.beacon.to_string(), range: s.range });
    let truth = run().map(|(time, s)| PlanarPosition { time, position: s.truth.translation() });
    let beacons =
        mower::BEACONS.iter().enumerate().map(|(name, &at)| (name.to_string(), at.into()));
    let (odometry, ranges) = (Log::of(odometry), Log::of(ranges));
    (Inputs { odometry, ranges, beacons: beacons.collect() }, Log::of(truth).into())
}

/// What [`drone`] shows, for the user.
pub const DRONE: &str = "no files given: a simulated minute of a drone in a room";

/// A minute of a drone that takes off in a room: its camera's pose, its IMU, its feature tracks and
/// its truth.
pub fn drone() -> (SE3<f64>, Log<Imu>, Log<Feature>, Truth) {
    let flight =
        flight::simulate(|time| flight::about_a_room(time - 2.0), Default::default(), 25, 1);
    let (mut imu, mut features, mut truth) = (Vec::new(), Vec::new(), Vec::new());
    for sample in flight.take(60 * flight::RATE) {
        let time = stamp(sample.time);
        imu.push(Imu {
            time,
            gyro: Some(sample.imu.gyro),
            accel: Some(sample.imu.accel),
            mag: None,
        });
        truth.push(Position { time, position: sample.truth.position });
        let seen = sample.features.into_iter();
        features.extend(seen.map(|(id, image)| Feature { time, feature: id.to_string(), image }));
    }
    (flight::camera(), Log::of(imu), Log::of(features), Log::of(truth).into())
}
