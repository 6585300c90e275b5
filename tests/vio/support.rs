//! Runs the odometer over a flight, spoils flights, and scores the outcome.

use eqf::models::vio::{Odometer, Onset, Rig, VioSettings};
use eqf::nalgebra::Complex;
use eqf::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::flight::{self, RATE, Sample};

pub const DT: f64 = 1.0 / RATE as f64;

#[track_caller]
pub fn below(value: f64, limit: f64) {
    assert!(value < limit, "{value} is not below {limit}");
}

/// A flight about a room. It takes off at `start`, which may be before its first sample.
pub fn room(start: f64, seconds: usize, features: usize, seed: u64) -> Vec<Sample> {
    let path = move |time| flight::about_a_room(time - start);
    flight::simulate(path, VioSettings::default(), features, seed)
        .take(seconds * RATE + 1)
        .collect()
}

/// The odometer after one image.
pub struct Moment {
    pub time: f64,
    pub rig: Rig<f64>,
    pub covariance: eqf::Covariance<Rig<f64>>,
    pub truth: Rig<f64>,
}

pub struct Run {
    pub odometer: Odometer,
    pub starts: Vec<(f64, Onset)>,
    pub moments: Vec<Moment>,
}

pub fn fly(samples: &[Sample]) -> Run {
    fly_with(flight::camera(), VioSettings::default(), samples)
}

pub fn fly_with(camera: SE3<f64>, settings: VioSettings, samples: &[Sample]) -> Run {
    let mut odometer = Odometer::new(camera, settings).unwrap();
    let (mut starts, mut moments, mut before) = (Vec::new(), Vec::new(), samples[0].time);
    for &Sample { time, ref imu, ref features, truth, .. } in samples {
        odometer.imu(imu, time - std::mem::replace(&mut before, time)).unwrap();
        starts.extend(odometer.image(features).unwrap().started.map(|onset| (time, onset)));
        if ((time / DT).round() as usize).is_multiple_of(flight::PER_IMAGE) {
            let known = odometer.estimate().zip(odometer.covariance());
            moments.extend(known.map(|(rig, covariance)| Moment { time, rig, covariance, truth }));
        }
    }
    Run { odometer, starts, moments }
}

impl Run {
    pub fn last(&self) -> &Moment {
        self.moments.last().expect("it never started")
    }

    pub fn rmse(&self) -> f64 {
        self.rmse_from(0.0)
    }

    /// Of the position, after the best shift and turn about the vertical.
    pub fn rmse_from(&self, time: f64) -> f64 {
        let scored: Vec<_> = self.moments.iter().filter(|moment| moment.time >= time).collect();
        let count = scored.len() as f64;
        let centred = |place: fn(&Moment) -> Vector3<f64>| {
            let mean = scored.iter().map(|moment| place(moment)).sum::<Vector3<f64>>() / count;
            scored.iter().map(move |moment| place(moment) - mean)
        };
        let (mut squares, mut product) = (0.0, Complex::new(0.0, 0.0));
        for (a, b) in centred(|m| m.rig.position).zip(centred(|m| m.truth.position)) {
            squares += a.xy().norm_squared() + b.xy().norm_squared() + (a.z - b.z).powi(2);
            product += Complex::new(a.x, a.y) * Complex::new(b.x, -b.y);
        }
        ((squares - 2.0 * product.modulus()) / count).sqrt()
    }

    /// From the true world to the odometer's, whose origin and heading are those of the start.
    pub fn frame(&self) -> SE3<f64> {
        let Moment { rig, truth, .. } = &self.moments[0];
        let turn = (rig.attitude * truth.attitude.inverse()).matrix();
        let heading = f64::atan2(turn[(1, 0)] - turn[(0, 1)], turn[(0, 0)] + turn[(1, 1)]);
        let turn = SO3::exp(&(Vector3::z() * heading));
        SE3::new(turn, -(turn * truth.position))
    }
}

impl Moment {
    /// The energy of some of the rig's coordinates, with the truth taken into the odometer's frame.
    pub fn energy(&self, frame: &SE3<f64>, coordinates: std::ops::Range<usize>) -> f64 {
        let Rig { attitude, velocity, position, .. } = self.truth;
        let (attitude, velocity) = (frame.rotation() * attitude, frame.rotation() * velocity);
        let truth = Rig { attitude, velocity, position: frame.transform(&position), ..self.truth };
        let (first, size) = (coordinates.start, coordinates.len());
        let error = self.rig.local(&truth).rows(first, size).into_owned();
        let covariance = self.covariance.view((first, first), (size, size)).into_owned();
        error.dot(&covariance.cholesky().unwrap().solve(&error)) / size as f64
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// Only one track in so many is kept.
    Thinned(u64),
    /// One sighting in twenty is anywhere in the picture.
    WildSightings,
    /// One track in twenty is anywhere in the picture, in every image.
    WildTracks,
    /// One track in twenty slides off its point, by 2 to 20 pixels a second.
    SlidingTracks,
    /// No images from one time to another, and new tracks afterwards.
    Blind(f64, f64),
}

impl Fault {
    pub fn apply(self, samples: &[Sample], seed: u64) -> Vec<Sample> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut births = std::collections::BTreeMap::new();
        let mut samples = samples.to_vec();
        for Sample { time, features, .. } in &mut samples {
            features.retain_mut(|(id, seen)| {
                let anywhere =
                    Vector2::new(random.random_range(-0.8..0.8), random.random_range(-0.5..0.5));
                let (born, way) = *births
                    .entry(*id)
                    .or_insert((*time, anywhere.normalize() * random.random_range(2.0..20.0)));
                let is_chosen = (*id + seed).is_multiple_of(20);
                match self {
                    Self::Thinned(every) => return (*id + seed).is_multiple_of(every),
                    Self::WildSightings if random.random_bool(0.05) => *seen = anywhere,
                    Self::WildTracks if is_chosen => *seen = anywhere,
                    Self::SlidingTracks if is_chosen => *seen += way * (*time - born) / 500.0,
                    Self::Blind(from, to) if (from..to).contains(time) => return false,
                    Self::Blind(_, to) if *time >= to => *id += 1 << 32,
                    _ => {}
                }
                true
            });
        }
        samples
    }
}
