//! The latest images. They show whether the rig is still, and how far away a new feature is.

use std::collections::{BTreeMap, VecDeque};

use super::strapdown::Leg;
use crate::prelude::*;

/// How many seconds of images are looked back on. The IMU's path is good to a pixel for so long.
pub(super) const MEMORY: f64 = 0.5;
/// Two sightings fit almost any track, so it takes three to trust one.
pub(super) const FEWEST_SIGHTINGS: usize = 3;
/// Images from before a blind spell of so many seconds are of no more use.
const STALE: f64 = 1.5;

/// Noise alone moves the median feature by 1.7 standard deviations between two images.
const STILL: f64 = 2.5;
/// A sighting fits its track within this many standard deviations of one coordinate.
const FITS: f64 = 6.0;
/// A feature leaps if it moves this many times as far as the median one.
const LEAP: f64 = 5.0;

#[derive(Clone, Debug)]
pub(super) struct Shot {
    pub time: f64,
    /// The steps since the image before.
    pub legs: Vec<Leg>,
    /// The camera's pose by the filter's predictions alone, so that a correction is not a motion.
    pub viewpoint: SE3<f64>,
    pub features: BTreeMap<u64, Vector2<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub shots: VecDeque<Shot>,
    legs: Vec<Leg>,
    /// Seconds since the first sample.
    pub now: f64,
}

/// What is expected of a new feature.
pub(super) struct Expectation {
    pub depth: f64,
    pub feature_std: f64,
    /// Of the filter's rate of turn, in rad/s, and of its velocity, in m/s.
    pub rate_std: f64,
    pub speed_std: f64,
}

/// What its track says of a feature.
pub(super) struct Triangulation {
    pub depth: f64,
    /// The standard deviation of the depth, as a fraction of it.
    pub spread: f64,
    /// For how many seconds it has been seen, up to about [`MEMORY`].
    pub age: f64,
}

impl History {
    pub fn travel(&mut self, leg: Leg) {
        self.now += leg.dt;
        self.legs.push(leg);
        if self.shots.back().is_none_or(|last| self.since(last.time) > STALE) {
            self.shots.clear();
            self.legs.clear();
        }
    }

    /// Adds an image, and keeps no more than are needed to span `seconds`.
    pub fn push(
        &mut self,
        viewpoint: SE3<f64>,
        features: BTreeMap<u64, Vector2<f64>>,
        seconds: f64,
    ) {
        let legs = std::mem::take(&mut self.legs);
        self.shots.push_back(Shot { time: self.now, legs, viewpoint, features });
        while self.shots.len() > FEWEST_SIGHTINGS && self.since(self.shots[1].time) >= seconds {
            self.shots.pop_front();
        }
    }

    /// The seconds since a time, to the microsecond. Cameras have round periods, so an age often
    /// equals its limit, and the rounding of a sum of steps must not decide which is the larger.
    pub fn since(&self, time: f64) -> f64 {
        ((self.now - time) * 1e6).round() / 1e6
    }

    /// The seconds from the first image to now.
    pub fn span(&self) -> f64 {
        self.shots.front().map_or(0.0, |first| self.since(first.time))
    }

    /// If the picture has not changed since the first image, the speed that would hardly show.
    pub fn stillness(&self, feature_std: f64, depth: f64) -> Option<f64> {
        let (first, last) = (self.shots.front()?, self.shots.back()?);
        let shifts: Vec<_> =
            shifts(&first.features, &last.features).iter().map(|pair| pair.1).collect();
        let is_still = shifts.len() >= 4 && median(shifts)? < STILL * feature_std;
        (is_still && self.span() >= MEMORY / 3.0).then(|| feature_std * depth / self.span())
    }

    /// An image's features, less those that leap about: far from where they are in the image
    /// before and in the image after, compared with the other features.
    pub fn steady(&self, index: usize, feature_std: f64) -> BTreeMap<u64, Vector2<f64>> {
        let (features, mut steady) = (&self.shots[index].features, BTreeMap::new());
        for other in
            [index.wrapping_sub(1), index + 1].into_iter().filter_map(|i| self.shots.get(i))
        {
            let shifts = shifts(features, &other.features);
            let usual = median(shifts.iter().map(|pair| pair.1).collect()).unwrap_or_default();
            let near = shifts.iter().filter(|(_, shift)| *shift < LEAP * (usual + feature_std));
            steady.extend(near.map(|(id, _)| (*id, features[id])));
        }
        steady
    }

    /// The depth of a feature in the last image, if its track is that of a point that stands still.
    pub fn triangulate(&self, id: u64, expected: &Expectation) -> Option<Triangulation> {
        let last = self.shots.back()?;
        let ray = last.features.get(&id)?.push(1.0);
        let recent = self.shots.iter().rev().enumerate().skip(1);
        let recent = recent
            .take_while(|(i, shot)| *i < FEWEST_SIGHTINGS || self.since(shot.time) < 1.2 * MEMORY);
        // An earlier sighting is missed by `offset + slope / depth`, if the camera has turned little.
        let miss = |(_, shot): (usize, &Shot)| {
            let (seen, motion) =
                (shot.features.get(&id)?, shot.viewpoint.inverse() * last.viewpoint);
            let turned = motion.rotation() * ray;
            let [offset, slope] =
                [turned, motion.translation()].map(|v| (v.xy() - seen * v.z) / turned.z);
            (turned.z > 0.0).then_some((offset, slope, self.since(shot.time)))
        };
        let mut misses: Vec<_> = recent.filter_map(miss).collect();

        let (usual, variance) = (expected.depth.recip(), 2.0 * expected.feature_std.powi(2));
        let fewest = (misses.len() * 3 / 4).max(FEWEST_SIGHTINGS - 1);
        while misses.len() >= fewest {
            // Least squares in the inverse depth, whose prior is as wide as it is large.
            let (mut information, mut sum) = (usual.powi(-2), usual.recip());
            for (offset, slope, _) in &misses {
                information += slope.norm_squared() / variance;
                sum -= slope.dot(offset) / variance;
            }
            let inverse = (sum / information).max(usual / 30.0);
            let drift = 3.0 * (expected.rate_std + expected.speed_std * inverse);
            let misfits = misses.iter().map(|(offset, slope, age)| {
                (offset + slope * inverse).norm() / (FITS * expected.feature_std + drift * age)
            });
            let (worst, misfit) = misfits.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            if misfit <= 1.0 {
                let spread = information.sqrt().recip() / inverse;
                return Some(Triangulation {
                    depth: inverse.recip(),
                    spread,
                    age: misses.last()?.2,
                });
            }
            misses.remove(worst);
        }
        None
    }
}

/// How far each feature that is in both images has moved.
fn shifts(from: &BTreeMap<u64, Vector2<f64>>, to: &BTreeMap<u64, Vector2<f64>>) -> Vec<(u64, f64)> {
    from.iter().filter_map(|(id, seen)| Some((*id, (to.get(id)? - seen).norm()))).collect()
}

pub(super) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
