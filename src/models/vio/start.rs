//! The start, at rest or on the move: one least-squares fit to the first images.
//!
//! A filter linearises each image once, at the speed and the depths that it then believes. At the
//! start it knows neither, and in quick motion it would settle on wrong ones. This fit goes over the
//! same images until it has found both.

use std::collections::BTreeMap;

use super::history::{FEWEST_SIGHTINGS, History, median};
use super::{Rig, VioSettings};
use crate::Covariance;
use crate::prelude::*;

/// The fit spans no more seconds than this, since it takes the IMU to have no noise.
pub(super) const LONGEST: f64 = 3.0;
/// On the move, a shorter span than this has false solutions that fit as well as the true one.
const SHORTEST: f64 = 1.2;
const FEWEST_TRACKS: usize = 4;
const MOST_TRACKS: usize = 50;
const MOST_IMAGES: usize = 16;

/// How far the mean force may point from the vertical, in radians.
const TILT_STD: f64 = 0.2;
/// The speed's prior, in scene depths a second. No tracker follows a much quicker picture.
const PACE_STD: f64 = 2.0;
const USUAL_PACE: f64 = 0.2;
/// Of the logarithms of the scene's depth, and of one feature's depth within the scene.
const SCENE_STD: f64 = 1.0;
const DEPTH_STD: f64 = 0.7;

/// The widths of Cauchy's loss, in standard deviations. The wide ones find the right valley.
const WIDTHS: [f64; 3] = [30.0, 8.0, 3.0];
const ITERATIONS: usize = 15;
/// The share of the sightings that must fit, and within how many standard deviations.
const AGREEMENT: (f64, f64) = (0.75, 4.0);
/// No unknown may be more of its standard deviations from the guess.
const PLAUSIBLE: f64 = 5.0;
/// The velocity is known well enough at this fraction of the speed, or of the scene's depth a second.
const KNOWN: (f64, f64) = (0.1, 0.01);
/// What the images tell is divided by this, for the IMU's noise.
const CAUTION: f64 = 4.0;
/// The step of a finite difference.
const NUDGE: f64 = 1e-7;

/// The unknowns that all tracks share, each in units of its prior: the rig, then the scene's depth.
const SHARED: usize = RIG + 1;
const RIG: usize = Rig::<f64>::DIM;
type Shared = SVector<f64, SHARED>;
type Square = SMatrix<f64, SHARED, SHARED>;

/// The state at the first image.
pub(super) struct Start {
    pub rig: Rig<f64>,
    pub covariance: Covariance<Rig<f64>>,
    pub depth: f64,
    pub at_rest: bool,
}

/// Fits the images, if they are enough to tell the velocity. `guess` gives the sensors' calibration,
/// and the heading at the last image.
pub(super) fn fit(history: &History, guess: &Rig<f64>, settings: &VioSettings) -> Option<Start> {
    let still = history.stillness(settings.feature_std, settings.scene_depth);
    if still.is_none() && history.span() < SHORTEST {
        return None;
    }
    let problem = Problem::new(history, guess, settings, still)?;
    let found = problem.solve(Shared::zeros());
    let start = problem.conclude(&found, still.is_some())?;
    if still.is_some() {
        return Some(start);
    }
    // Another velocity, with a turn and with other depths, can give much the same pictures. So the
    // fit starts again from the opposite one, and from one along each axis.
    let opposite = -start.rig.velocity * (settings.scene_depth / start.depth);
    let along =
        |i: usize| Vector3::ith(i / 2, [1.0, -1.0][i % 2] * USUAL_PACE * settings.scene_depth);
    let mut solutions = vec![found];
    for velocity in (0..6).map(along).chain([opposite]) {
        let mut shared = Shared::zeros();
        shared.fixed_rows_mut::<3>(3).copy_from(&(velocity / (PACE_STD * settings.scene_depth)));
        solutions.push(problem.solve(shared));
    }
    let costs = solutions.iter().map(|at| (problem.cost(at, WIDTHS[2]), at));
    problem.conclude(costs.min_by(|a, b| a.0.total_cmp(&b.0))?.1, false)
}

/// The sightings of one feature, each with the number of its image.
type Track = Vec<(usize, Vector2<f64>)>;

#[derive(Clone)]
struct Unknowns {
    shared: Shared,
    /// For each track: its place in its first image, and its depth there in units of the prior.
    points: Vec<Vector3<f64>>,
}

/// One track's normal equations, in the shared unknowns and then its own three.
struct Normal {
    matrix: SMatrix<f64, { SHARED + 3 }, { SHARED + 3 }>,
    gradient: SVector<f64, { SHARED + 3 }>,
}

struct Problem<'a> {
    history: &'a History,
    settings: &'a VioSettings,
    guess: Rig<f64>,
    /// A square root of the rig's prior covariance.
    root: Covariance<Rig<f64>>,
    tracks: Vec<Track>,
}

impl<'a> Problem<'a> {
    fn new(
        history: &'a History,
        guess: &Rig<f64>,
        settings: &'a VioSettings,
        still: Option<f64>,
    ) -> Option<Self> {
        let mut tracks = BTreeMap::<u64, Track>::new();
        let every = history.shots.len().div_ceil(MOST_IMAGES);
        for index in (0..history.shots.len()).rev().step_by(every.max(1)).rev() {
            for (id, seen) in history.steady(index, settings.feature_std) {
                tracks.entry(id).or_default().push((index, seen));
            }
        }
        let mut tracks: Vec<_> =
            tracks.into_values().filter(|t| t.len() >= FEWEST_SIGHTINGS).collect();
        tracks.sort_by_key(|track| std::cmp::Reverse(track.len()));
        tracks.truncate(MOST_TRACKS);

        // Over the images the mean acceleration is small, so the mean force points up.
        let [velocity, position] = [Vector3::zeros(); 2];
        let falling = Rig { attitude: SO3::identity(), velocity, position, gravity: 0.0, ..*guess };
        let felt = path(history, falling).last()?;
        let up = felt.velocity.try_normalize(1e-9)?;
        let attitude = guess.attitude * felt.attitude.inverse();
        let attitude = SO3::between(&(attitude * up), &Vector3::z()) * attitude;

        let speed_std = still.map_or(PACE_STD * settings.scene_depth, |unseen| 2.0 * unseen);
        let mut root = settings
            .calibration()
            .field("velocity", speed_std)
            .to_covariance()
            .ok()?
            .map(f64::sqrt);
        let tilt = (Matrix3::identity() - up * up.transpose()) * TILT_STD;
        root.fixed_view_mut::<3, 3>(0, 0).copy_from(&tilt);
        let guess = Rig { attitude, velocity, position, ..*guess };
        (tracks.len() >= FEWEST_TRACKS).then_some(Self { history, settings, guess, root, tracks })
    }

    fn solve(&self, shared: Shared) -> Unknowns {
        let points = self.tracks.iter().map(|track| track[0].1.push(0.0)).collect();
        WIDTHS.into_iter().fold(Unknowns { shared, points }, |at, width| self.descend(at, width))
    }

    /// The start that a solution gives, if it fits and says enough.
    fn conclude(&self, at: &Unknowns, at_rest: bool) -> Option<Start> {
        let misses = self.misses(at);
        let agreeing = misses.iter().filter(|miss| miss.norm() < AGREEMENT.1).count();
        // A false solution often needs a bias or a scene far beyond its prior.
        let fits = agreeing as f64 >= AGREEMENT.0 * misses.len() as f64
            && (at_rest || at.shared.amax() < PLAUSIBLE);
        let (_, spread) = self.step(at, &self.linearise(at, WIDTHS[2]), 0.0)?;
        let learnt = spread.cholesky()?.inverse() - Square::identity();
        let spread = (Square::identity() + learnt / CAUTION).cholesky()?.inverse();
        let covariance = self.root * spread.fixed_view::<RIG, RIG>(0, 0) * self.root.transpose();
        let depth = median(at.points.iter().map(|point| self.depth(&at.shared, point)).collect())?;

        // The filter takes over at the last image, so it is the velocity there that must be known.
        let velocity = |shared: Shared| {
            path(self.history, self.rig(&shared))
                .last()
                .map_or(Vector3::zeros(), |rig| rig.velocity)
        };
        let now = velocity(at.shared);
        let slope = |i| (velocity(at.shared + Shared::ith(i, NUDGE)) - now) / NUDGE;
        let slopes =
            SMatrix::<f64, 3, SHARED>::from_columns(&std::array::from_fn::<_, SHARED, _>(slope));
        let speed_std = (slopes * spread * slopes.transpose()).trace().sqrt();
        let is_known = speed_std < KNOWN.0 * now.norm() + KNOWN.1 * depth;
        // At a steady velocity nothing tells the scale, and waiting does not help.
        let is_done = at_rest || is_known || self.history.span() >= LONGEST;
        let (rig, covariance) = (self.rig(&at.shared), (covariance + covariance.transpose()) / 2.0);
        (fits && is_done).then_some(Start { rig, covariance, depth, at_rest })
    }

    fn rig(&self, shared: &Shared) -> Rig<f64> {
        self.guess.retract(&(self.root * shared.fixed_rows::<RIG>(0)))
    }

    fn depth(&self, shared: &Shared, point: &Vector3<f64>) -> f64 {
        self.settings.scene_depth * (SCENE_STD * shared[RIG] + DEPTH_STD * point.z).exp()
    }

    /// By how many standard deviations each sighting is missed, track after track.
    fn misses(&self, at: &Unknowns) -> Vec<Vector2<f64>> {
        let pose = |view: SE3<f64>| (view.rotation().matrix(), view.translation());
        let views: Vec<_> =
            path(self.history, self.rig(&at.shared)).map(|rig| pose(rig.viewpoint())).collect();
        let mut misses = Vec::new();
        for (track, point) in self.tracks.iter().zip(&at.points) {
            let (axes, origin) = views[track[0].0];
            let world = origin + axes * point.xy().push(1.0) * self.depth(&at.shared, point);
            misses.extend(track.iter().map(|&(image, seen)| {
                let local = views[image].0.tr_mul(&(world - views[image].1));
                // A point behind the camera is a gross miss, with no slope to follow.
                let miss = if local.z > 0.0 { local.xy() / local.z - seen } else { Vector2::x() };
                miss / self.settings.feature_std
            }));
        }
        misses
    }

    fn cost(&self, at: &Unknowns, width: f64) -> f64 {
        let loss = |miss: &Vector2<f64>| (miss / width).norm_squared().ln_1p() * width * width;
        let depths: f64 = at.points.iter().map(|point| point.z * point.z).sum();
        at.shared.norm_squared() + depths + self.misses(at).iter().map(loss).sum::<f64>()
    }

    /// By differences. A track reads no other's unknowns, so all tracks' are nudged at once.
    fn linearise(&self, at: &Unknowns, width: f64) -> Vec<Normal> {
        let nudged: [_; SHARED + 3] = std::array::from_fn(|column| {
            let mut at = at.clone();
            match column.checked_sub(SHARED) {
                None => at.shared[column] += NUDGE,
                Some(own) => at.points.iter_mut().for_each(|point| point[own] += NUDGE),
            }
            self.misses(&at)
        });
        let mut misses = self.misses(at).into_iter().enumerate();
        let normal = |(track, point): (&Track, &Vector3<f64>)| {
            let mut sum = Normal { matrix: SMatrix::zeros(), gradient: SVector::zeros() };
            (sum.matrix[(SHARED + 2, SHARED + 2)], sum.gradient[SHARED + 2]) = (1.0, point.z);
            for (index, miss) in misses.by_ref().take(track.len()) {
                let weight = (1.0 + (miss / width).norm_squared()).recip();
                for axis in 0..2 {
                    let slope =
                        SVector::from_fn(|i, _| (nudged[i][index][axis] - miss[axis]) / NUDGE);
                    sum.matrix.ger(weight, &slope, &slope, 1.0);
                    sum.gradient += slope * (weight * miss[axis]);
                }
            }
            sum
        };
        self.tracks.iter().zip(&at.points).map(normal).collect()
    }

    /// A damped Gauss–Newton step, with the tracks' own unknowns eliminated first. It also gives
    /// the covariance of the shared ones.
    fn step(&self, at: &Unknowns, normals: &[Normal], damping: f64) -> Option<(Unknowns, Square)> {
        let (mut matrix, mut gradient) = (Square::identity() * (1.0 + damping), at.shared);
        let mut eliminated = Vec::with_capacity(normals.len());
        for normal in normals {
            let own = normal.matrix.fixed_view::<3, 3>(SHARED, SHARED)
                + Matrix3::identity() * (damping + 1e-6);
            let (inverse, cross) =
                (own.try_inverse()?, normal.matrix.fixed_view::<3, SHARED>(SHARED, 0));
            let (gain, alone) =
                (inverse * cross, inverse * normal.gradient.fixed_rows::<3>(SHARED));
            matrix += normal.matrix.fixed_view::<SHARED, SHARED>(0, 0) - cross.tr_mul(&gain);
            gradient += normal.gradient.fixed_rows::<SHARED>(0) - cross.tr_mul(&alone);
            eliminated.push((gain, alone));
        }
        let covariance = matrix.cholesky()?.inverse();
        let shift = covariance * gradient;
        let points = at
            .points
            .iter()
            .zip(eliminated)
            .map(|(point, (gain, alone))| point - alone + gain * shift);
        Some((Unknowns { shared: at.shared - shift, points: points.collect() }, covariance))
    }

    /// Levenberg–Marquardt, until a step gains less than a third of a standard deviation.
    fn descend(&self, mut at: Unknowns, width: f64) -> Unknowns {
        let (mut cost, mut damping) = (self.cost(&at, width), 1.0);
        for _ in 0..ITERATIONS {
            let normals = self.linearise(&at, width);
            let better = (0..8).find_map(|_| {
                let next = self
                    .step(&at, &normals, damping)
                    .map(|(next, _)| (self.cost(&next, width), next));
                let next = next.filter(|(lower, _)| *lower < cost);
                damping *= if next.is_some() { 0.2 } else { 8.0 };
                next
            });
            let Some((lower, next)) = better else { break };
            at = next;
            if std::mem::replace(&mut cost, lower) - lower < 0.1 {
                break;
            }
        }
        at
    }
}

/// The rig at each image, from where it is at the first.
fn path(history: &History, first: Rig<f64>) -> impl Iterator<Item = Rig<f64>> {
    let later = history.shots.iter().skip(1).scan(first, |rig, shot| {
        *rig = shot.legs.iter().fold(*rig, |rig, leg| rig.step(&leg.stride, leg.dt));
        Some(*rig)
    });
    std::iter::once(first).chain(later)
}
