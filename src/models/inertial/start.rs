//! First guesses, from two fixes and the IMU's samples between them.
//!
//! They give the tilt and the velocity roughly. The heading shows only once the vehicle
//! accelerates, so there is a guess for each of several headings.

use std::f64::consts::TAU;

use super::aided::{Aided, Calibration};
use super::earth::Place;
use super::event::{Event, Step};
use super::{Settings, State, antenna};
use crate::prelude::*;
use crate::{Covariance, Error};

const HEADINGS: usize = 8;
/// A little over half the angle between two guesses, in radians.
const HEADING_STD: f64 = 0.45;
/// The tilt is read from the mean specific force, so 2 m/s² of acceleration turns it this far.
const TILT_STD: f64 = 0.2;
/// Wide, in metres and in m/s, since the filter is then given the same fixes again.
const MOTION_STD: f64 = 10.0;
/// The vehicle's axis is first taken from the velocity, so it shares the heading's error.
const FORWARD_STD: f64 = 0.3;

/// The events since a fix that no filter has accepted, that fix first.
#[derive(Clone, Debug)]
pub(super) struct Window {
    /// The step before that fix.
    pub before: Step,
    pub events: Vec<Event>,
    pub seconds: f64,
    /// What the filters believed at the first fix, if any were running.
    belief: Option<Aided<f64>>,
}

/// Where one filter starts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guess {
    pub state: Aided<f64>,
    /// The standard deviation of the receiver's wander.
    pub wander: Vector3<f64>,
    up: Vector3<f64>,
    fix_std: f64,
}

impl Window {
    pub fn new(before: Step, belief: Option<Aided<f64>>) -> Self {
        Self { before, events: Vec::new(), seconds: 0.0, belief }
    }

    pub fn push(&mut self, event: Event) {
        if let Event::Step(step) = event {
            self.seconds += step.dt;
        }
        self.events.push(event);
    }

    /// States at the first fix from which the IMU's samples lead to the last. The first is the
    /// likeliest: the old belief, in case only the fixes jumped, or else x along the path.
    pub fn guesses(&self, settings: &Settings) -> Vec<Guess> {
        let (Some(Event::Fix(first)), Some(Event::Fix(last))) =
            (self.events.first(), self.events.last())
        else {
            return Vec::new();
        };
        // The motion in the IMU's first axes, from rest and without gravity.
        let origin = settings.at_rest(SO3::identity(), &settings.lever_arm);
        let mut moved = State { gravity: 0.0, ..origin };
        let mut ahead = Vector3::zeros();
        for event in &self.events {
            if let Event::Step(step) = event {
                moved = moved.step(&step.sensed.imu, step.dt);
                ahead += moved.attitude * Vector3::x() * step.dt;
            }
        }
        let (place, seconds) = (&first.place, self.seconds);
        // The window runs from the end of one step to that of another, and each fix is a little older.
        let stretch = seconds / (seconds + first.age - last.age).max(seconds / 2.0);
        let (level, path) = (level(&moved.velocity), (last.position - first.position) * stretch);
        let (ahead, course) = (level * ahead, place.resolve(&path));
        let along_path = course.y.atan2(course.x) - ahead.y.atan2(ahead.x);
        let fall = place.gravity() * (seconds * seconds / 2.0);
        let fresh = |index| {
            let heading = along_path + TAU * index as f64 / HEADINGS as f64;
            let attitude = place.axes * SO3::exp(&(Vector3::z() * heading)) * level;
            let velocity = (path - attitude * moved.position - fall) / seconds;
            let inertial = State { velocity, ..settings.at_rest(attitude, &first.position) };
            Aided { inertial, calibration: Calibration::new() }
        };
        let shifted = self.belief.map(|mut old| {
            old.inertial.position += first.position - antenna(&old.inertial);
            old.calibration.receiver.wander = Vector3::zeros();
            old
        });
        let (wander, up, fix_std) = (first.wander, place.up(), first.scatter.max());
        let states = shifted.into_iter().chain((0..HEADINGS).map(fresh));
        states.map(|state| Guess { state, wander, up, fix_std }).collect()
    }
}

/// An attitude that turns a specific force upwards.
pub(super) fn level(force: &Vector3<f64>) -> SO3<f64> {
    force.try_normalize(1e-9).map_or(SO3::identity(), |up| SO3::between(&up, &Vector3::z()))
}

/// Four level directions in the IMU's axes, one of which is near a vehicle's own. Most IMUs are
/// mounted square, so the first lies along an axis.
pub(super) fn mounts(x: &State<f64>, place: &Place) -> [Direction<f64>; 4] {
    let up = x.attitude.inverse() * place.up();
    let side = up.cross(&Vector3::ith(usize::from(up.x.abs() > 0.7), 1.0));
    let ahead = side.cross(&up);
    [ahead, side, -ahead, -side].map(Direction::new)
}

impl Guess {
    /// The uncertainty of the inertial state.
    pub fn prior(&self, settings: &Settings) -> Result<Covariance<State<f64>>, Error> {
        let mut covariance = Noise::<State<f64>>::zero()
            .field("attitude", TILT_STD)
            .field("velocity", MOTION_STD.hypot(self.fix_std))
            .field("position", MOTION_STD.hypot(self.fix_std))
            .field("gyro_bias", settings.gyro_bias_std)
            .field("accel_bias", settings.accel_bias_std)
            .field("lever_arm", settings.lever_arm_std)
            .field("forward", FORWARD_STD)
            .to_covariance()?;
        let up = self.state.inertial.attitude.inverse() * self.up;
        let mut attitude = covariance.fixed_view_mut::<3, 3>(0, 0);
        attitude += up * up.transpose() * (HEADING_STD.powi(2) - TILT_STD.powi(2));
        Ok(covariance)
    }
}
