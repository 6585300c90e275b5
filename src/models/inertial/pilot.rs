//! From stamped readings to events, and from events to running filters.

use std::f64::consts::PI;

use super::aided::Sensed;
use super::aids::fix::Fit;
use super::earth::Place;
use super::engine::{Engine, Running};
use super::event::{Event, Fix, Step};
use super::fix_noise::FixNoise;
use super::history::History;
use super::readings::{OLDEST, Queue};
use super::rest::Rest;
use super::settings::LONGEST_DELAY;
use super::start::{Window, level};
use super::stepper::{Stepper, Stretch};
use super::trust::{START, Trust};
use super::{FixInnovation, GnssFix, Imu, Mode, Settings, Solution, Summary};
use crate::Error;
use crate::geodesy::LocalFrame;
use crate::prelude::*;
use crate::sensors::FreezeDetector;

/// After a longer gap in the IMU's samples the attitude is unknown, in seconds.
const LONGEST_GAP: f64 = 5.0;
/// The most events that are kept for a start.
const CAPACITY: usize = 1 << 14;
/// How fast the vehicle may move while nothing is known of it, in m/s.
const UNKNOWN_SPEED: f64 = 10.0;
/// The coarsest fixes in common use, NMEA's with four decimals, show any move this long, in metres.
const RESOLUTION: f64 = 0.25;
/// The seconds between two uses of the wheels' speed, the barometer and the magnetometer.
const SPEED_PERIOD: f64 = 0.1;
const ALTITUDE_PERIOD: f64 = 0.5;
const FIELD_PERIOD: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct Pilot {
    settings: Settings,
    engine: Engine,
    pub frame: Option<LocalFrame>,
    /// The time of the latest sample.
    pub now: Option<f64>,

    stepper: Stepper,
    pub fixes: Queue<GnssFix>,
    pub speeds: Queue<f64>,
    pub altitudes: Queue<f64>,
    pub fields: Queue<Vector3<f64>>,

    last_fix: Option<(f64, GnssFix)>,
    /// The stamp of the last fix that the filters used.
    last_used: f64,
    fix_noise: Option<FixNoise>,
    freeze: FreezeDetector<Vector3<f64>>,
    rest: Rest,
    trust: Trust,

    window: Option<Window>,
    filters: Option<Running>,
    /// The filters' estimate after the latest step, and the place of that step.
    latest: Option<(Solution, Place)>,
    pub innovations: Vec<FixInnovation>,
    pub summary: Summary,
    pub history: Option<History>,
}

impl Pilot {
    pub fn new(settings: Settings, engine: Engine) -> Self {
        Self {
            settings,
            engine,
            frame: None,
            now: None,
            stepper: Stepper::new(&settings),
            fixes: Queue::new(),
            speeds: Queue::new(),
            altitudes: Queue::new(),
            fields: Queue::new(),
            last_fix: None,
            last_used: f64::NEG_INFINITY,
            fix_noise: None,
            freeze: FreezeDetector::new(RESOLUTION),
            rest: Rest::new(),
            trust: Trust::new(),
            window: None,
            filters: None,
            latest: None,
            innovations: Vec::new(),
            summary: Summary::default(),
            history: None,
        }
    }

    /// Takes a sample that comes `elapsed` seconds after the one before.
    pub fn advance(&mut self, time: f64, elapsed: f64, imu: &Imu<f64>) {
        self.now = Some(time);
        self.innovations.clear();
        if elapsed > LONGEST_GAP {
            self.retire_filters();
            (self.window, self.rest) = (None, Rest::new());
            self.stepper.restart(imu);
        } else if elapsed > 0.0 {
            for (stretch, before_end) in self.stepper.push(imu, elapsed) {
                self.complete(&stretch, time - before_end);
            }
        }
        if let Some(mut history) = self.history.take() {
            history.end_sample(self.stepper.pending(), self.solution());
            self.history = Some(history);
        }
    }

    pub fn solution(&self) -> Option<Solution> {
        if let Some((solution, place)) = &self.latest {
            return Some(solution.carried(self.stepper.pending(), place));
        }
        let now = self.now?;
        let (held, fix) = self.fixes.latest_until(now).or(self.last_fix)?;
        let spread = self.accuracy(&fix).max().hypot(UNKNOWN_SPEED * (now - held));
        let attitude = self.place(&fix.position).axes * level(&self.stepper.load);
        Some(Solution {
            mode: Mode::Starting,
            state: self.settings.at_rest(attitude, &fix.position),
            position_covariance: Matrix3::identity() * spread * spread,
            velocity_covariance: Matrix3::identity() * UNKNOWN_SPEED * UNKNOWN_SPEED,
            heading_std: PI,
            delay: self.settings.delay,
            delay_std: self.settings.delay_std,
            gyro_bias_std: Vector3::repeat(self.settings.gyro_bias_std),
            accel_bias_std: Vector3::repeat(self.settings.accel_bias_std),
            lever_arm_std: Vector3::repeat(self.settings.lever_arm_std),
        })
    }

    pub fn smooth(&self) -> Result<Vec<Option<Solution>>, Error> {
        let Some(history) = &self.history else { return Ok(Vec::new()) };
        let lineage = self.filters.as_ref().and_then(|filters| filters.lineage());
        history.smooth(lineage.map(|it| (it, self.trust.excess)), &self.engine, &self.settings)
    }

    pub fn summary(&self) -> Summary {
        let noise = self.fix_noise.as_ref();
        let level = |axes: Vector3<f64>| axes.x.midpoint(axes.y);
        Summary {
            fills: self.stepper.fills,
            clipped_samples: self.stepper.clipped,
            fix_scatter: noise.map_or(0.0, |noise| level(noise.scatter())),
            fix_wander: noise.map_or(0.0, |noise| level(noise.wander_rate())),
            excess_variance: self.trust.excess * noise.map_or(1.0, FixNoise::excess),
            ..self.summary
        }
    }

    fn accuracy(&self, fix: &GnssFix) -> Vector3<f64> {
        self.stated(fix).unwrap_or(Vector3::repeat(self.settings.fix_std))
    }

    fn stated(&self, fix: &GnssFix) -> Option<Vector3<f64>> {
        fix.std.filter(|_| self.settings.use_stated_accuracy)
    }

    fn is_aligning(&self) -> bool {
        self.latest.is_some_and(|(solution, _)| solution.mode == Mode::Aligning)
    }

    fn shared_variance(&self) -> Vector3<f64> {
        self.fix_noise.map_or(Vector3::zeros(), |noise| noise.shared_variance())
    }

    fn place(&self, position: &Vector3<f64>) -> Place {
        let on_earth = self.frame.as_ref().and_then(|frame| Place::on_earth(frame, position));
        on_earth.unwrap_or(Place::flat(self.settings.gravity))
    }

    /// Runs the step that ends at `now`, and then the fixes that it has reached.
    fn complete(&mut self, stretch: &Stretch, now: f64) {
        let safest = self.filters.as_ref().and_then(|filters| filters.safest());
        let last_fix = self.last_fix.map(|(_, fix)| fix.position);
        let position = safest.map(|x| x.inertial.position).or(last_fix).unwrap_or_default();
        let mut step = self.gather(stretch, self.place(&position), now);
        self.step(step);

        // A fix that is stamped early by the IMU's clock waits for the motion up to its instant.
        let delay =
            self.settings.delay + safest.map_or(0.0, |x| x.calibration.receiver.delay.offset);
        while let Some((held, fix)) = self.fixes.pop_until(now + delay.clamp(-LONGEST_DELAY, 0.0)) {
            if self.admits(held, &fix, now + delay.min(0.0)) {
                self.fix(held, &fix, &step, now);
            }
        }

        step.shared_variance = self.shared_variance();
        let solution = self.filters.as_ref().and_then(|filters| filters.solution(&step));
        self.latest = solution.map(|it| (it.inflated(self.trust.excess), step.sensed.place));
        if let Some((Solution { state, velocity_covariance, .. }, _)) = self.latest {
            let course = state.velocity.normalize();
            let doubt = course.dot(&(velocity_covariance * course)).sqrt();
            self.freeze.expect_change((state.velocity.norm() - 3.0 * doubt) * step.dt);
        }
    }

    fn gather(&mut self, stretch: &Stretch, place: Place, now: f64) -> Step {
        let Stretch { imu, density, dt } = *stretch;
        let speed = self.speeds.mean(now, SPEED_PERIOD, SPEED_PERIOD);
        let speed = speed.filter(|_| self.settings.detect_wheels && self.settings.use_wheel_speed);
        let is_calm = self.rest.step(stretch, speed.map(|speed| speed.value));
        let wander = self.fix_noise.map_or(Vector3::zeros(), |noise| noise.wander_rate());
        let altitude = self.altitudes.mean(now, ALTITUDE_PERIOD, ALTITUDE_PERIOD);
        // A mean over longer would shrink while the sensor turns.
        let field = self.fields.mean(now, FIELD_PERIOD, dt);
        Step {
            sensed: Sensed { imu, wandering: Vector3::zeros(), place, sheds_wander: false },
            density: SVector::from_iterator(density.iter().chain(&wander).copied()),
            dt,
            load: self.stepper.load,
            calm: (is_calm && self.settings.detect_rest).then(|| self.stepper.rate_std(dt)),
            speed,
            altitude: altitude.filter(|_| self.settings.use_barometer),
            field: field.filter(|_| self.settings.use_magnetometer),
            shared_variance: self.shared_variance(),
        }
    }

    fn step(&mut self, step: Step) {
        self.record(Event::Step(step));
        if let Some(filters) = &mut self.filters {
            let findings = filters.step(&step);
            self.rest.was_believed |= findings.stood_still;
            self.summary.seconds_at_rest += step.dt * f64::from(findings.stood_still);
            self.summary.rejected_fields += u64::from(findings.rejected_field);
            self.summary.used_fields += u64::from(step.field.is_some() && !findings.rejected_field);
        }
        self.filters.take_if(|filters| filters.safest().is_none());
        if let Some(window) = &mut self.window {
            window.push(Event::Step(step));
        }
        self.window.take_if(|window| window.events.len() > CAPACITY);
    }

    /// Whether a fix is news, and recent enough.
    fn admits(&mut self, held: f64, fix: &GnssFix, now: f64) -> bool {
        if self.last_fix.is_some_and(|(last, _)| held <= last) {
            self.summary.skipped_fixes += 1;
            return false;
        }
        self.last_fix = Some((held, *fix));
        // It may have waited for the end of a step.
        let is_late = now - held > OLDEST + 0.1;
        let is_frozen = self.freeze.is_frozen(fix.position) && self.settings.detect_frozen_fixes;
        self.summary.skipped_fixes += u64::from(is_late);
        self.summary.frozen_fixes += u64::from(is_frozen && !is_late);
        !is_late && !is_frozen
    }

    fn fix(&mut self, held: f64, given: &GnssFix, before: &Step, now: f64) {
        let (accuracy, is_stated) = (self.accuracy(given), self.stated(given).is_some());
        let mut noise =
            self.fix_noise.unwrap_or(FixNoise::new(accuracy, is_stated, self.frame.is_some()));
        if noise.expect(accuracy, is_stated) {
            self.step(before.shedding_wander());
        }
        // A correction of the heading turns what is unknown along one axis onto the other.
        let (scatter, turn) = (noise.scatter(), self.latest.map_or(1.0, |(it, _)| it.heading_std));
        let least = Vector2::repeat(scatter.xy().max() * turn.min(1.0));
        let fix = Fix {
            position: given.position,
            place: self.place(&given.position),
            scatter: scatter.sup(&least.push(0.0)),
            wander: noise.wander(),
            velocity: given.velocity,
            age: now - held + self.settings.delay,
            leniency: self.trust.leniency(),
            is_gated: self.settings.reject_outliers,
        };
        self.record(Event::Fix(fix));
        let fits = self.filters.as_mut().map(|filters| filters.fix(&fix));
        if let Some(Some(fits)) = fits {
            let Fit { residual, covariance, used, .. } = fits.reported;
            self.innovations.push(FixInnovation { time: held, residual, covariance, used });
        }
        match fits.map(|fits| fits.and_then(|fits| fits.best)) {
            Some(Some(fit)) => {
                let interval = held - std::mem::replace(&mut self.last_used, held);
                noise.learn(&fit, interval, self.trust.excess);
                self.rest.fix(&fix, self.trust.accept(&fit, now, interval));
                self.summary.used_fixes += 1;
                self.window = None;
            }
            Some(None) => {
                self.summary.rejected_fixes += 1;
                self.trust.reject();
                self.rest.fix(&fix, false);
                self.start_after(self.trust.patience(now, self.is_aligning()), fix, before, now);
            }
            None => {
                self.summary.used_fixes += 1;
                self.start_after(START, fix, before, now);
            }
        }
        self.fix_noise = Some(noise);
        if self.rest.take_mistake() {
            // The receiver has been blamed for it. Filters with no heading yet have nothing to lose.
            self.fix_noise = Some(FixNoise::new(accuracy, is_stated, self.frame.is_some()));
            if self.is_aligning() {
                self.retire_filters();
                (self.window, self.trust) = (None, Trust::new());
            }
        }
    }

    /// Keeps a fix that no filter has used, and starts afresh once there are enough of them.
    fn start_after(&mut self, seconds: f64, fix: Fix, before: &Step, now: f64) {
        let filters = self.filters.as_ref().filter(|_| self.trust.is_established());
        let belief = filters.and_then(|filters| filters.safest());
        self.window.get_or_insert_with(|| Window::new(*before, belief)).push(Event::Fix(fix));
        let Some(window) = self.window.take_if(|window| window.seconds >= seconds) else { return };
        self.trust.start(now, self.filters.is_some());
        self.retire_filters();
        self.filters = Some((self.engine.start)(&window, &self.settings));
        self.last_used = now - fix.age + self.settings.delay;
        self.summary.starts += 1;
    }

    fn retire_filters(&mut self) {
        let lineage = self.filters.take().and_then(|filters| filters.lineage());
        if let (Some(lineage), Some(history)) = (lineage, &mut self.history) {
            history.end_run(lineage, self.trust.excess);
        }
        self.latest = None;
    }

    fn record(&mut self, event: Event) {
        if let Some(history) = &mut self.history {
            history.events.push(event);
        }
    }
}
