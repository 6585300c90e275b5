//! Runs the growing map, and decides which landmark each sighting is of.

use std::f64::consts::TAU;

use super::hypothesis::{Hypothesis, Match};
use super::{MapPoint, MapperSettings};
use crate::error::require;
use crate::models::limits::require_within;
use crate::prelude::*;
use crate::{Error, Update};

/// A hypothesis is dropped once the best is e⁸, or 3,000, times as likely.
const ODDS: f64 = 8.0;

/// Builds a map from odometry and sightings, in the order of time.
///
/// A sighting may name its landmark. One that does not could be of any landmark nearby or of a new
/// one, and often only later sightings tell which. So the mapper keeps the likeliest few answers,
/// each with its own map, and shows the best.
///
/// ```
/// use eqf::models::slam::{Mapper, MapperSettings};
/// use eqf::prelude::*;
///
/// let mut mapper = Mapper::new(SE2::identity(), MapperSettings::unnamed())?;
/// mapper.see(None, &Vector2::new(9.0, 2.0))?;
/// mapper.drive(&SE2::new(SO2::identity(), Vector2::new(1.0, 0.0)), 1.0)?;
/// mapper.see(None, &Vector2::new(8.1, 2.0))?;
/// mapper.see(None, &Vector2::new(3.0, -6.0))?;
/// assert_eq!(mapper.map().items().len(), 2);
/// # Ok::<(), eqf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mapper {
    /// The likeliest is first.
    hypotheses: Vec<Hypothesis>,
    settings: MapperSettings,
    sightings: u64,
    /// The sum of their squared ranges.
    squared_ranges: f64,
    /// How many instants have had sightings, and whether the present one has.
    instants: u64,
    has_seen: bool,
}

impl Mapper {
    /// Starts with no landmarks, from a pose that defines the map's frame.
    ///
    /// # Errors
    /// If the pose is not finite, or a setting is out of range.
    pub fn new(start: SE2<f64>, settings: MapperSettings) -> Result<Self, Error> {
        settings.check()?;
        let hypotheses = vec![Hypothesis::new(start, &settings)?];
        Ok(Self {
            hypotheses,
            settings,
            sightings: 0,
            squared_ranges: 0.0,
            instants: 0,
            has_seen: false,
        })
    }

    /// The likeliest robot and map. An unnamed landmark's key is `?` and the number of the sighting
    /// that found it.
    pub fn map(&self) -> &GrowingEqf<String, MapPoint<f64>> {
        &self.hypotheses[0].map
    }

    /// Sets [how many landmarks](GrowingEqf::set_limit) the map may hold.
    pub fn set_limit(&mut self, landmarks: usize) {
        self.hypotheses.iter_mut().for_each(|one| one.map.set_limit(landmarks));
    }

    /// Moves the robot, in its own frame, with the noise of so many `steps` of odometry. That is
    /// 1, unless a step is split at a sighting.
    ///
    /// # Errors
    /// If the motion is not finite or is absurdly long, or `steps` is negative.
    pub fn drive(&mut self, moved: &SE2<f64>, steps: f64) -> Result<(), Error> {
        let moved = moved.translation().push(moved.rotation().angle());
        require_within(&moved, 1e9, "the odometry's step", "finite, and under 1e9 m")?;
        require((0.0..=1e9).contains(&steps), "`steps`", steps, "from 0 to 1e9")?;
        let std = self.settings.odometry_std * self.settings.odometry_margin * steps.sqrt();
        let now = self.instants + u64::from(self.has_seen);
        self.hypotheses.iter_mut().try_for_each(|one| one.drive(&moved, std, now))?;
        (self.instants, self.has_seen) = (now, false);
        Ok(())
    }

    /// Takes a landmark that is seen so many metres forward and to the left. Unnamed sightings
    /// between two calls of [`drive`](Self::drive) are of different landmarks.
    ///
    /// It returns the update of the likeliest map, unless the landmark is new there.
    ///
    /// # Errors
    /// If the sighting is not finite or is absurdly far, or the map is full.
    pub fn see(
        &mut self,
        name: Option<&str>,
        seen: &Vector2<f64>,
    ) -> Result<Option<Update<Vector2<f64>>>, Error> {
        require_within(&seen.push(0.0), 1e9, "the sighting", "finite, and under 1e9 m")?;
        let branches = self.branches(name, seen)?;
        let threshold = self.settings.outlier_threshold.filter(|_| name.is_some());
        let options = threshold.into_iter().fold(UpdateOptions::new(), UpdateOptions::huber);
        let how = (self.settings.sighting_std, options);

        let mut update = None;
        if let ([only], [(.., choice)]) = (&mut self.hypotheses[..], &branches[..]) {
            update = only.see(choice, seen, how)?;
        } else {
            let mut children = Vec::new();
            for (weight, parent, choice) in &branches {
                let mut child = self.hypotheses[*parent].clone();
                let outcome = child.see(choice, seen, how)?;
                update = if children.is_empty() { outcome } else { update };
                child.weight = weight - branches[0].0;
                children.push(child);
            }
            self.hypotheses = children;
        }
        self.sightings += 1;
        self.squared_ranges += seen.norm_squared();
        self.has_seen = true;
        Ok(update)
    }

    /// The likeliest ways to go on, best first: a weight, a hypothesis, and its match.
    fn branches(
        &self,
        name: Option<&str>,
        seen: &Vector2<f64>,
    ) -> Result<Vec<(f64, usize, Match)>, Error> {
        let (std, novelty, mut branches) =
            (self.settings.sighting_std, self.novelty(seen), Vec::new());
        for (index, one) in self.hypotheses.iter().enumerate() {
            let (known, new) = match name.map(str::to_owned) {
                Some(key) if one.map.item(&key).is_some() => (vec![key], None),
                Some(key) => (Vec::new(), Some(Match::Named(key))),
                None => {
                    let (key, instant) = (format!("?{}", self.sightings + 1), self.instants);
                    (one.candidates(seen, std)?, Some(Match::Unnamed { key, instant }))
                }
            };
            for key in known {
                let fit = one.fit(&key, seen, std)?;
                branches.push((one.weight + fit, index, Match::Known(key)));
            }
            branches.extend(new.map(|choice| (one.weight + novelty, index, choice)));
        }
        branches.sort_by(|a, b| b.0.total_cmp(&a.0));
        let close =
            branches.iter().take_while(|(weight, ..)| *weight > branches[0].0 - ODDS).count();
        branches.truncate(close.clamp(1, self.settings.hypotheses));
        Ok(branches)
    }

    /// The logarithm of the density of new landmarks in view: the share of the sightings so far
    /// that were new, over the area of a disc with their mean squared range.
    fn novelty(&self, seen: &Vector2<f64>) -> f64 {
        let count = (self.sightings + 1) as f64;
        let squared_range = (self.squared_ranges + seen.norm_squared()) / count;
        let area = TAU * (squared_range + self.settings.sighting_std.powi(2));
        ((self.map().items().len() + 1) as f64 / count / area).ln()
    }
}
