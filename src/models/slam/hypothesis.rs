//! One way of matching the sightings to landmarks, and the map that follows from it.

use std::collections::VecDeque;

use super::{MapPoint, MapperSettings, Robot, place, sight};
use crate::prelude::*;
use crate::{Error, Update};

/// A true match has a larger NIS than this once in a million times.
const REACH: f64 = 27.6;
/// An unnamed landmark that is not seen again in this many instants with sightings was clutter.
const PATIENCE: u64 = 20;

#[derive(Clone, Debug)]
pub(super) struct Hypothesis {
    pub map: GrowingEqf<String, MapPoint<f64>>,
    /// The logarithm of its likelihood, less that of the best.
    pub weight: f64,
    /// The landmarks that have been seen at this instant.
    taken: Vec<String>,
    /// The unnamed landmarks that have been seen only once, and at which instant.
    unconfirmed: VecDeque<(String, u64)>,
}

/// What a sighting may be of.
#[derive(Clone, Debug)]
pub(super) enum Match {
    Known(String),
    Named(String),
    Unnamed { key: String, instant: u64 },
}

impl Hypothesis {
    pub fn new(start: SE2<f64>, settings: &MapperSettings) -> Result<Self, Error> {
        // The start defines the map's frame, so it is known exactly.
        let prior = Noise::zero()
            .field("distance_scale", settings.odometry_scale_std)
            .field("turn_scale", settings.odometry_scale_std)
            .field("veer", settings.veer_std);
        let map = GrowingEqf::new(Robot::at(start), prior)?;
        Ok(Self { map, weight: 0.0, taken: Vec::new(), unconfirmed: VecDeque::new() })
    }

    /// Moves the robot, which begins a new instant.
    pub fn drive(
        &mut self,
        moved: &Vector3<f64>,
        std: Vector3<f64>,
        now: u64,
    ) -> Result<(), Error> {
        self.map.predict(moved, Noise::axes(std), 1.0)?;
        self.taken.clear();
        while let Some((key, _)) = self.unconfirmed.pop_front_if(|(_, at)| *at + PATIENCE < now) {
            self.map.remove(&key)?;
        }
        Ok(())
    }

    /// The landmarks that an unnamed sighting could be of.
    pub fn candidates(&self, seen: &Vector2<f64>, std: f64) -> Result<Vec<String>, Error> {
        let near = self.map.distances(sight, seen, Noise::std(std))?.into_iter();
        let near = near.take_while(|&(_, nis)| nis < REACH).map(|(key, _)| key);
        Ok(near.filter(|key| !self.taken.contains(key)).collect())
    }

    /// The logarithm of the likelihood of a sighting of this landmark.
    pub fn fit(&self, key: &str, seen: &Vector2<f64>, std: f64) -> Result<f64, Error> {
        Ok(self.map.preview([key.to_owned()], sight, seen, Noise::std(std))?.log_likelihood())
    }

    /// The sighting for which the linear update lands where this one should.
    ///
    /// A correction that turns the map bends the shift between the robot and the landmark into an
    /// arc. Iterating the update would follow that, but its changed `C` would also seem to tell how
    /// the whole map is turned. So the gain is kept, and the residual makes up for the bend.
    fn straighten(&self, key: &str, seen: &Vector2<f64>, std: f64) -> Result<Vector2<f64>, Error> {
        let with_heading = self.map.preview(
            [key.to_owned()],
            |robot, point| (sight(robot, point), robot.pose.rotation()),
            &(*seen, SO2::identity()),
            Noise::std(std),
        )?;
        let (residual, joint) = (with_heading.residual.xy(), with_heading.innovation_covariance);
        let inverse = joint.fixed_view::<2, 2>(0, 0).try_inverse().unwrap_or_default();
        let bend = (0..3).fold(Vector2::zeros(), |bend, _| {
            let weighted = inverse * (residual + bend);
            let turn = joint.column(2).xy().dot(&weighted);
            let shift = residual + bend - weighted * (std * std);
            shift - SE2::exp(&Vector3::new(-turn, shift.x, shift.y)).translation()
        });
        Ok(seen + bend)
    }

    /// Takes a sighting. There is no update if its landmark is new.
    pub fn see(
        &mut self,
        choice: &Match,
        seen: &Vector2<f64>,
        (std, options): (f64, UpdateOptions),
    ) -> Result<Option<Update<Vector2<f64>>>, Error> {
        let (Match::Known(key) | Match::Named(key) | Match::Unnamed { key, .. }) = choice;
        let noise = Noise::std(std);
        let update = match choice {
            Match::Known(_) => {
                let seen = &self.straighten(key, seen, std)?;
                Some(self.map.update_with([key.clone()], sight, seen, noise, options)?)
            }
            _ => self.map.insert(key.clone(), place, seen, noise).map(|()| None)?,
        };
        self.taken.push(key.clone());
        self.unconfirmed.retain(|(other, _)| other != key);
        if let Match::Unnamed { instant, .. } = choice {
            self.unconfirmed.push_back((key.clone(), *instant));
        }
        Ok(update)
    }
}
