//! Runs the [`Odometer`] over logs of an IMU and of a camera's feature tracks.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::error::ensure;
use super::sink::trace_angle;
use super::{
    Detail, Estimate, ImuStep, Innovation, Landmark, Log, NoteKind, RunError, Schema, Sink,
    Subject, TableFile, Trace,
};
use crate::logs::{self, CameraPose, Feature, Stamp};
use crate::models::inertial::Imu;
use crate::models::vio::{ImageUpdate, MappedFeature, Odometer, Onset, VioSettings};
use crate::prelude::*;

const COLUMNS: [&str; 11] =
    ["qw", "qx", "qy", "qz", "vx", "vy", "vz", "std_x", "std_y", "std_z", "landmarks"];
/// The map is brought up to date at one image in so many.
const MAP_EVERY: u64 = 5;
/// It takes the landmarks whose depth is known to this fraction.
const MAPPED: f64 = 0.05;
const ADVICE: &str = "check that the camera's pose is in the IMU's frame and not the reverse, that \
                      both logs have one clock, the units, and --feature-std";

/// Reads the camera's pose in the IMU's frame from a table of one row.
///
/// # Errors
/// If the table cannot be read, or has no row or several.
pub fn camera_pose(table: &TableFile) -> Result<SE3<f64>, RunError> {
    let poses = table.open::<CameraPose>()?.load()?;
    let (path, count) = (table.path().display(), poses.len());
    ensure!(count == 1, "{path} has {count} poses; it needs one, the camera's in the IMU's frame");
    Ok(SE3::new(poses[0].quaternion.into(), poses[0].position))
}

/// Gives `sink` an estimate for every sample of the IMU from the start on, from the past alone.
///
/// # Errors
/// If a log cannot be read, a sample is refused, the odometer never starts, or the sink fails.
pub fn run(
    camera: SE3<f64>,
    settings: &VioSettings,
    imu: Log<logs::Imu>,
    mut features: Log<Feature>,
    sink: &mut dyn Sink,
) -> Result<(), RunError> {
    let (mut odometer, mut tally) = (Odometer::new(camera, *settings)?, Tally::default());
    let mut schema = Schema::new("Visual-inertial odometry", Subject::Position, &COLUMNS);
    schema.own_frame = true;
    sink.begin(&schema)?;

    let mut due = Vec::new();
    for step in imu.steps() {
        let ImuStep { time, dt, gyro, accel, .. } = step?;
        let (sample, mut left) = (Imu { gyro, accel }, dt);
        let mut advance = |odometer: &mut Odometer, to: f64| {
            let part = std::mem::replace(&mut left, to) - to;
            odometer.imu_part(&sample, part, dt).map_err(RunError::at("the IMU's sample", time))
        };
        while let Some(feature) = features.next_until(time)? {
            due.push(feature);
        }
        // Each image is used at its own time, part of the way through the step.
        for image in due.chunk_by(|a, b| a.time == b.time) {
            let (taken, ago) = (image[0].time, time.seconds_since(image[0].time));
            if ago <= dt {
                advance(&mut odometer, ago)?;
                let seen: Vec<_> =
                    image.iter().map(|seen| (id(&seen.feature), seen.image)).collect();
                let update = odometer.image(&seen).map_err(RunError::at("the image", taken))?;
                tally.count(taken, &update, &odometer, sink);
            }
        }
        due.clear();
        advance(&mut odometer, 0.0)?;
        if sink.detail() >= Detail::Estimates {
            write(sink, time, &odometer)?;
        }
    }
    features.finish()?;
    tally.report(&odometer, camera, sink)
}

/// A feature's number, or one made from its name.
fn id(name: &str) -> u64 {
    name.parse().unwrap_or_else(|_| BuildHasherDefault::<DefaultHasher>::new().hash_one(name))
}

fn write(sink: &mut dyn Sink, time: Stamp, odometer: &Odometer) -> Result<(), RunError> {
    let (Some(rig), Some(filter)) = (odometer.estimate(), odometer.filter()) else {
        return sink.unknown(time);
    };
    let covariance = filter.core_covariance();
    let std = covariance.map_diagonal(f64::sqrt);
    let (q, v, count) =
        (UnitQuaternion::from(rig.attitude), rig.velocity, filter.items().len() as f64);
    let values = [q.w, q.i, q.j, q.k, v.x, v.y, v.z, std[6], std[7], std[8], count];
    let position = covariance.fixed_view::<3, 3>(6, 6).into_owned();
    sink.estimate(&Estimate::new(time, SE3::new(rig.attitude, rig.position), &position, &values))?;
    if sink.detail() >= Detail::Pictures {
        let states = [
            ("velocity", "m/s", v, 3),
            ("gyroscope bias", "rad/s", rig.gyro_bias, 9),
            ("accelerometer bias", "m/s²", rig.accel_bias, 12),
        ];
        for (name, unit, values, first) in states {
            let (values, std) = (values.as_slice(), &std.as_slice()[first..first + 3]);
            sink.state(&Trace { time, name, unit, values, std });
        }
        let up = rig.attitude.inverse() * Vector3::z();
        let yaw_std = up.dot(&(covariance.fixed_view::<3, 3>(0, 0) * up)).max(0.0).sqrt();
        trace_angle(sink, time, "yaw of the IMU's x axis", q.euler_angles().2, yaw_std);
        sink.state(&Trace { time, name: "landmarks", unit: "", values: &[count], std: &[] });
    }
    Ok(())
}

#[derive(Default)]
struct Tally {
    images: u64,
    /// Images at which the odometer was lost.
    lost: u64,
    used: u64,
    rejected: u64,
    restarts: Vec<Stamp>,
    map: BTreeMap<u64, MappedFeature>,
}

impl Tally {
    fn count(
        &mut self,
        time: Stamp,
        image: &ImageUpdate,
        odometer: &Odometer,
        sink: &mut dyn Sink,
    ) {
        match image.started {
            Some(Onset::AtRest) => {
                sink.note(NoteKind::Found, format_args!("started at {time} s, at rest"))
            }
            Some(Onset::Moving) => {
                sink.note(NoteKind::Found, format_args!("started at {time} s, on the move"))
            }
            Some(Onset::Again) => self.restarts.push(time),
            None => {}
        }
        self.images += 1;
        self.lost += u64::from(odometer.is_lost());
        let Some(update) = &image.update else { return };
        let each = update.residuals.chunks(2).zip(update.innovation_covariances.chunks(4));
        for (index, (residual, covariance)) in each.enumerate() {
            let (nis, used) = (update.nis_of_each[index], update.weights[index] > 0.0);
            *(if used { &mut self.used } else { &mut self.rejected }) += 1;
            sink.innovation(&Innovation {
                time,
                sensor: "feature",
                residual,
                covariance,
                nis,
                used,
            });
        }
        if sink.detail() >= Detail::Pictures && self.images.is_multiple_of(MAP_EVERY) {
            let known = odometer.map().into_iter().filter(|point| point.depth_spread < MAPPED);
            self.map.extend(known.map(|point| (point.feature, point)));
        }
    }

    fn report(
        self,
        odometer: &Odometer,
        given: SE3<f64>,
        sink: &mut dyn Sink,
    ) -> Result<(), RunError> {
        let Self { images, lost, used, rejected, restarts, map } = self;
        let rig = odometer.estimate().ok_or_else(|| {
            RunError::unfit(format_args!(
                "the odometer could not start from {images} images: it needs four features that are \
                 tracked for a second or two, and that agree with the IMU and --scene-depth; {ADVICE}"
            ))
        })?;
        for MappedFeature { feature, position, covariance, .. } in map.into_values() {
            sink.landmark(&Landmark::new(
                feature,
                position.xy(),
                covariance.fixed_view::<2, 2>(0, 0).into(),
            ));
        }
        let kind = if rejected > 0 { NoteKind::Rejected } else { NoteKind::Found };
        sink.note(kind, format_args!("sightings of landmarks: {used} used, {rejected} rejected"));
        let list = |numbers: &[f64]| {
            numbers.iter().map(|x| format!("{x:.5}")).collect::<Vec<_>>().join(",")
        };
        let [gyro, accel] = [rig.gyro_bias, rig.accel_bias].map(|bias| list(bias.as_slice()));
        let biases = format_args!(
            "at the end: gyroscope bias {gyro} rad/s, accelerometer bias {accel} m/s²"
        );
        sink.note(NoteKind::Found, biases);
        let (p, q) = (rig.camera.translation(), UnitQuaternion::from(rig.camera.rotation()));
        let (pose, change) =
            (list(&[p.x, p.y, p.z, q.w, q.i, q.j, q.k]), given.inverse() * rig.camera);
        let (degrees, metres) =
            (change.rotation().log().norm().to_degrees(), change.translation().norm());
        let refined = format_args!(
            "the camera's pose x,y,z,qw,qx,qy,qz is {pose}: {degrees:.2}° and {metres:.3} m from the given one"
        );
        sink.note(NoteKind::Found, refined);
        if let Some(first) = restarts.first() {
            let count = restarts.len();
            let text = format_args!(
                "the odometer was lost and started again, first at {first} s ({count} in all); the track may be far off from there"
            );
            sink.note(NoteKind::Warning, text);
        }
        if rejected > used / 5 || lost > images / 5 {
            let text = format_args!("the images often disagree with the IMU; {ADVICE}");
            sink.note(NoteKind::Warning, text);
        } else if odometer.is_lost() {
            sink.note(
                NoteKind::Warning,
                format_args!("the odometer is lost at the end of the log"),
            );
        }
        Ok(())
    }
}
