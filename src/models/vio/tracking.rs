//! The running filter: which features become landmarks, and when they leave.

use std::collections::BTreeMap;

use super::history::{Expectation, History, MEMORY, median};
use super::start::Start;
use super::strapdown::Leg;
use super::{Rig, ScenePoint, VioSettings};
use crate::prelude::*;
use crate::{BatchUpdate, Covariance, Error, Tangent};

pub(super) type Filter = GrowingEqf<u64, ScenePoint<f64>>;

const GATE: f64 = 0.999;
/// Widens the measurement of rest. It is repeated for each image from much the same evidence, and
/// a take-off shows in the picture only after a while.
const CREEP: f64 = 4.0;
/// A landmark leaves when so many images in a row have lacked it, or had it in the wrong place.
const MOST_MISSES: u32 = 3;
/// A rejected sighting with a NIS under this is no stray match: its track has slid off the point.
/// The landmark leaves at once, and the track may come back as a new one.
const SLIPPED: f64 = 100.0;
/// A feature waits until its depth is known to this fraction, or for [`MEMORY`] seconds.
const TRIANGULATED: f64 = 0.07;
/// With fewer landmarks than this, no feature is kept waiting.
const FEW: usize = 8;
/// The prior of a new landmark's depth, as a fraction. It is wide even if the depth was
/// triangulated, since that used the filter's own motion and so is no news to it.
const DEPTH_STD: f64 = 0.7;
/// A landmark's depth tells of the scene's once it is known to this fraction.
const SETTLED: f64 = 0.25;
/// A landmark is out of sight beyond this cosine from the camera's axis.
const IN_FRONT: f64 = 0.05;
/// A landmark whose depth has run off by this factor from the scene's leaves, and starts afresh.
const ASTRAY: f64 = 100.0;

#[derive(Clone, Debug)]
pub(super) struct Tracking {
    pub filter: Filter,
    /// The camera's pose by the predictions alone.
    pub viewpoint: SE3<f64>,
    /// The median depth of the landmarks.
    pub depth: f64,
    misses: BTreeMap<u64, u32>,
}

fn filter(
    rig: Rig<f64>,
    prior: Covariance<Rig<f64>>,
    settings: &VioSettings,
) -> Result<Filter, Error> {
    let mut filter = Filter::new(rig, Noise::covariance(prior))?;
    filter.set_random_walk(settings.walk())?;
    Ok(filter)
}

/// The error that a turn about the vertical through the rig makes, and the vector that reads that
/// turn off any error.
fn turn_about_up(rig: &Rig<f64>) -> (Tangent<Rig<f64>>, Tangent<Rig<f64>>) {
    let mut heading = Tangent::<Rig<f64>>::zeros();
    heading.fixed_rows_mut::<3>(0).copy_from(&(rig.attitude.inverse() * Vector3::z()));
    let mut turn = heading;
    turn.fixed_rows_mut::<3>(3).copy_from(&Vector3::z().cross(&rig.velocity));
    (turn, heading)
}

impl Tracking {
    /// Carries a start from the first image to the last, and writes its path into the history.
    pub fn new(
        start: &Start,
        history: &mut History,
        settings: &VioSettings,
    ) -> Result<Self, Error> {
        let (filter, viewpoint) =
            (filter(start.rig, start.covariance, settings)?, start.rig.viewpoint());
        let mut tracking = Self { filter, viewpoint, depth: start.depth, misses: BTreeMap::new() };
        for (index, shot) in history.shots.iter_mut().enumerate() {
            shot.legs
                .iter()
                .filter(|_| index > 0)
                .try_for_each(|leg| tracking.travel(leg, settings))?;
            shot.viewpoint = tracking.viewpoint;
        }
        Ok(tracking)
    }

    /// No image tells of the position or the heading. At the first start they are zero by
    /// definition. After that they go on from a lost filter's, with its uncertainty.
    pub fn anchor(&mut self, lost: Option<&Filter>, settings: &VioSettings) -> Result<(), Error> {
        let position = lost.map_or(Vector3::zeros(), |lost| lost.core().position);
        let rig = Rig { position, ..*self.filter.core() };
        let (turn, heading) = turn_about_up(&rig);
        let mut forget = Covariance::<Rig<f64>>::identity() - turn * heading.transpose();
        forget.fixed_rows_mut::<3>(6).fill(0.0);
        let mut covariance = forget * self.filter.core_covariance() * forget.transpose();
        if let Some(lost) = lost {
            let (before, (_, heading)) = (lost.core_covariance(), turn_about_up(lost.core()));
            covariance += turn * turn.transpose() * heading.dot(&(before * heading));
            covariance.fixed_view_mut::<3, 3>(6, 6).copy_from(&before.fixed_view::<3, 3>(6, 6));
        }
        filter(rig, covariance, settings).map(|filter| self.filter = filter)
    }

    pub fn travel(&mut self, leg: &Leg, settings: &VioSettings) -> Result<(), Error> {
        let before = self.filter.core().viewpoint();
        self.filter.predict(&leg.stride, settings.imu_noise(leg.unseen), leg.dt)?;
        self.viewpoint = self.viewpoint * (before.inverse() * self.filter.core().viewpoint());
        Ok(())
    }

    /// The root of the trace of a field's covariance.
    pub fn spread(&self, field: &str) -> f64 {
        self.filter.field_std(field).map_or(f64::NAN, |std| std.norm())
    }

    /// Updates with the landmarks that an image has. Returns their ids, in the update's order.
    pub fn update(
        &mut self,
        features: &BTreeMap<u64, Vector2<f64>>,
        settings: &VioSettings,
    ) -> Result<(Vec<u64>, BatchUpdate<f64>), Error> {
        let is_in_front =
            |point: &ScenePoint<f64>| point.position.z > IN_FRONT * point.position.norm();
        let seen = self
            .filter
            .items()
            .filter(|(id, point)| features.contains_key(id) && is_in_front(point));
        let seen: Vec<u64> = seen.map(|(&id, _)| id).collect();
        let mut image = self.filter.batch();
        for id in &seen {
            image.add(
                [*id],
                |_, [point]| point.image(),
                &features[id],
                Noise::std(settings.feature_std),
            );
        }
        let update = image.update(UpdateOptions::new().gate(GATE))?;

        self.misses.values_mut().for_each(|misses| *misses += 1);
        for ((&id, &weight), &nis) in seen.iter().zip(&update.weights).zip(&update.nis_of_each) {
            if weight > 0.0 {
                self.misses.insert(id, 0);
            } else if nis < SLIPPED {
                self.misses.insert(id, MOST_MISSES);
            }
        }
        let (filter, range) = (&mut self.filter, self.depth / ASTRAY..self.depth * ASTRAY);
        self.misses.retain(|id, misses| {
            let is_near =
                filter.item(id).is_some_and(|point| range.contains(&point.position.norm()));
            (*misses < MOST_MISSES && is_near) || filter.remove(id).is_err()
        });
        Ok((seen, update))
    }

    /// Measures a velocity of zero. Landmarks alone would not hold it: with no motion, nothing
    /// tells their depth.
    pub fn hold_still(&mut self, speed_std: f64) -> Result<(), Error> {
        let (noise, gate) = (Noise::std(CREEP * speed_std), UpdateOptions::new().gate(GATE));
        let zero = Vector3::zeros();
        self.filter
            .update_with([], |rig, []| rig.attitude.inverse() * rig.velocity, &zero, noise, gate)
            .map(drop)
    }

    /// Makes landmarks of the last image's other features, those of the best known depth first.
    pub fn admit(&mut self, history: &History, settings: &VioSettings) -> Result<(), Error> {
        let room = settings.max_landmarks.saturating_sub(self.misses.len());
        let Some(last) = history.shots.back().filter(|_| room > 0) else { return Ok(()) };
        self.measure_scene();
        let (rate_std, speed_std) = (self.spread("gyro_bias"), self.spread("velocity"));
        let feature_std = settings.feature_std;
        let expected = Expectation { depth: self.depth, feature_std, rate_std, speed_std };
        let waiting = last.features.iter().filter(|(id, _)| !self.misses.contains_key(id));
        let mut ready: Vec<_> = waiting
            .filter_map(|(&id, seen)| Some((id, seen, history.triangulate(id, &expected)?)))
            .collect();
        ready.sort_by(|a, b| a.2.spread.total_cmp(&b.2.spread));
        for (id, seen, found) in ready {
            let count = self.misses.len();
            let is_due = found.spread < TRIANGULATED || found.age > 0.9 * MEMORY || count < FEW;
            if is_due && count < settings.max_landmarks {
                let noise =
                    Noise::axes(Vector3::new(feature_std, feature_std, DEPTH_STD * found.depth));
                self.filter.insert(
                    id,
                    |_, seen| ScenePoint::from_image(seen),
                    &seen.push(found.depth),
                    noise,
                )?;
                self.misses.insert(id, 0);
            }
        }
        Ok(())
    }

    fn measure_scene(&mut self) {
        let settled = |(id, point): (_, &ScenePoint<f64>)| {
            let spread = self.filter.item_covariance(id)?.trace().sqrt();
            (spread < SETTLED * point.position.norm()).then(|| point.position.norm())
        };
        let depths: Vec<_> = self.filter.items().filter_map(settled).collect();
        if depths.len() > 3 {
            self.depth = median(depths).unwrap_or(self.depth);
        }
    }
}
