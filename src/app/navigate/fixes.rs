//! What a log says of a fix, as the navigator takes it.

use crate::logs::{Fix, FixStatus, Height};
use crate::models::inertial::{GnssFix, Settings};
use crate::prelude::*;

/// A height is about this many times less sure than east and north, as no satellite is below.
const VERTICAL: f64 = 2.0;
/// Where there is no height, the track is held to about this many metres of the one in its place.
const NO_HEIGHT: f64 = 30.0;
/// Of a velocity that states no accuracy, and of a climb that is not given, in m/s.
const VELOCITY_STD: f64 = 0.2;
const NO_CLIMB: f64 = 1e3;

/// The usual error of east or north under open sky, in metres, where the log names the solution.
fn usual_std(fix: &Fix) -> Option<f64> {
    let std = match fix.status {
        FixStatus::RtkFixed => 0.02,
        FixStatus::RtkFloat | FixStatus::Precise => 0.3,
        FixStatus::Differential => 0.8,
        FixStatus::Single | FixStatus::TwoD => 1.5,
        _ => fix.hdop.and(Some(1.5))?,
    };
    Some(std * fix.hdop.map_or(1.0, |hdop| hdop.clamp(0.5, 100.0)))
}

pub(super) fn described(fix: &Fix, position: Vector3<f64>, settings: &Settings) -> GnssFix {
    // Receivers write any huge number for "not known".
    let bounded = |std: Vector3<f64>| std.map(|std| std.clamp(1e-4, 1e6));
    let level = fix.horizontal_std.or(usual_std(fix).map(Vector2::repeat));
    let std = match fix.height == Height::Missing || fix.status == FixStatus::TwoD {
        true => Some(level.unwrap_or(Vector2::repeat(settings.fix_std)).push(NO_HEIGHT)),
        false => level.map(|level| level.push(fix.vertical_std.unwrap_or(VERTICAL * level.max()))),
    };
    let given = GnssFix::new(position);
    let given = std.map_or(given, |std| given.with_std(bounded(std)));
    let Some(ground) = fix.ground_velocity else { return given };
    let std = fix.velocity_std.unwrap_or(Vector3::repeat(VELOCITY_STD));
    let std = std.xy().push(fix.climb.map_or(NO_CLIMB, |_| std.z));
    given.with_velocity(ground.push(fix.climb.unwrap_or(0.0)), bounded(std))
}
