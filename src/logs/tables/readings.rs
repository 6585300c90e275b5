//! A row's values as the readings of a stream.

use nalgebra::{Quaternion, SVector, UnitQuaternion, Vector2, Vector3};

use super::fields::Id;
use crate::geodesy::Geodetic;
use crate::logs::row::Row;
use crate::logs::stream::{Fix, Height, Pose, Wheels};

pub(super) fn vector<const N: usize>(row: &Row, id: Id) -> Option<SVector<f64, N>> {
    <[f64; N]>::try_from(row.numbers(id as usize)).ok().map(SVector::from)
}

pub(super) fn scalar(row: &Row, id: Id) -> Option<f64> {
    row.numbers(id as usize).first().copied()
}

fn local(row: &Row) -> Option<Vector3<f64>> {
    vector(row, Id::Position).or_else(|| Some(vector::<2>(row, Id::Plane)?.push(0.0)))
}

/// The fix without its status. `height` is the table's column of heights, and what they are above.
pub(super) fn fix(row: &Row, height: Option<(Id, Height)>, is_geodetic: bool) -> Option<Fix> {
    let mut fix = if is_geodetic {
        let place = vector::<2>(row, Id::Geodetic)?;
        let measured = height.and_then(|(id, above)| Some((scalar(row, id)?, above)));
        let (height, above) = measured.unwrap_or((0.0, Height::Missing));
        Fix::geodetic(Geodetic::new(place.x, place.y, height), above)
    } else {
        let mut fix = Fix::local(local(row)?);
        if scalar(row, Id::Plane).is_some() {
            fix.height = Height::Missing;
        }
        fix
    };
    let deviations = vector::<3>(row, Id::Variance).map(|variance| variance.map(f64::sqrt));
    fix.horizontal_std = vector(row, Id::Std)
        .or(deviations.map(|std| std.xy()))
        .or_else(|| scalar(row, Id::Accuracy).map(Fix::std_of_radius));
    fix.vertical_std = scalar(row, Id::VerticalStd).or(deviations.map(|std| std.z));
    let velocity = vector::<3>(row, Id::LocalVelocity);
    fix.ground_velocity = vector(row, Id::Velocity)
        .or(velocity.map(|velocity| velocity.xy()))
        .or_else(|| Fix::along_course(scalar(row, Id::Speed)?, scalar(row, Id::Course)));
    fix.climb = scalar(row, Id::Climb)
        .or(scalar(row, Id::Descent).map(|down| -down))
        .or(velocity.map(|velocity| velocity.z));
    fix.velocity_std =
        vector(row, Id::VelocityStd).or_else(|| scalar(row, Id::SpeedStd).map(Vector3::repeat));
    fix.hdop = scalar(row, Id::Hdop);
    fix.satellites = scalar(row, Id::Satellites).and_then(|count| u8::try_from(count as i64).ok());
    Some(fix)
}

/// The pose, or the norm of a quaternion that is no rotation. Zeros say that there is no attitude.
pub(super) fn pose(row: &Row) -> Result<Option<Pose>, f64> {
    let quaternion = vector::<4>(row, Id::Quaternion).filter(|q| q.norm() > 0.0);
    if let Some(norm) = quaternion.map(|q| q.norm()).filter(|norm| (norm - 1.0).abs() > 0.05) {
        return Err(norm);
    }
    let attitude = quaternion.map(|q| Quaternion::new(q[0], q[1], q[2], q[3]));
    let mut pose = Pose::new(local(row), attitude.map(UnitQuaternion::from_quaternion));
    pose.lacks_height = scalar(row, Id::Plane).is_some();
    Ok((pose.position.is_some() || attitude.is_some()).then_some(pose))
}

/// The wheels' rates, from a column of `speed`.
pub(super) fn wheels(row: &Row, speed: Id) -> Option<Wheels> {
    let (sideways, turn_rate) = (scalar(row, Id::Sideways), scalar(row, Id::TurnRate));
    Some(Wheels { sideways, turn_rate, ..Wheels::new(scalar(row, speed)?) })
}

/// The motion since the row before: forward and to the left, and the turn.
pub(super) fn step(row: &Row) -> Option<Vector3<f64>> {
    let forward = scalar(row, Id::Distance).map(|distance| Vector2::new(distance, 0.0));
    let (shift, turn) = (forward.or(vector(row, Id::Step)), scalar(row, Id::Turn));
    (shift.is_some() || turn.is_some()).then(|| shift.unwrap_or_default().push(turn.unwrap_or(0.0)))
}
