//! Runs the filter over samples, and scores it.

use std::ops::RangeBounds;

use eqf::models::attitude::{AttitudeFilter, Imu, Settings, Status};
use eqf::prelude::*;

pub use crate::simulation::*;

/// Samples a second, unless a test is about the rate.
pub const RATE: f64 = 50.0;

/// The filter at a sample that has truth.
pub struct Moment {
    pub time: f64,
    pub status: Status,
    /// The error's angle, and the part of it that is tilt, in degrees.
    pub error: f64,
    pub tilt: f64,
    /// The error's square, weighed by the filter's covariance, for each axis.
    pub energy: f64,
}

pub struct Run {
    pub filter: AttitudeFilter,
    pub moments: Vec<Moment>,
}

pub fn run(samples: &[Sample]) -> Run {
    run_with(Settings::default(), samples)
}

pub fn run_with(settings: Settings, samples: &[Sample]) -> Run {
    let mut filter = AttitudeFilter::new(settings).unwrap();
    let (mut moments, mut last) = (Vec::new(), samples[0].time);
    for &Sample { time, gyro, accel, mag, truth } in samples {
        filter.update_imu(&Imu { gyro, accel }, time - last).unwrap();
        last = time;
        if let Some(field) = mag {
            filter.update_mag(&field).unwrap();
        }
        let Some(truth) = truth else { continue };
        let estimate = filter.estimate().attitude;
        let error = estimate.local(&truth);
        let [up, true_up] = [estimate, truth].map(|attitude| attitude.inverse() * Vector3::z());
        moments.push(Moment {
            time,
            status: filter.status(),
            error: error.norm().to_degrees(),
            tilt: up.angle(&true_up).to_degrees(),
            energy: error.dot(&(filter.attitude_covariance().try_inverse().unwrap() * error)) / 3.0,
        });
    }
    Run { filter, moments }
}

impl Run {
    pub fn during(&self, span: impl RangeBounds<f64>) -> Vec<&Moment> {
        let moments: Vec<_> = self.moments.iter().filter(|m| span.contains(&m.time)).collect();
        assert!(!moments.is_empty());
        moments
    }

    pub fn mean(&self, span: impl RangeBounds<f64>, value: impl Fn(&Moment) -> f64) -> f64 {
        let moments = self.during(span);
        moments.iter().map(|moment| value(moment)).sum::<f64>() / moments.len() as f64
    }

    pub fn rmse(&self, span: impl RangeBounds<f64>) -> f64 {
        self.mean(span, |moment| moment.error.powi(2)).sqrt()
    }

    pub fn tilt_rmse(&self, span: impl RangeBounds<f64>) -> f64 {
        self.mean(span, |moment| moment.tilt.powi(2)).sqrt()
    }
}

pub fn still(_time: f64) -> Scene {
    by_hand(0.0)
}

#[track_caller]
pub fn assert_below(value: f64, limit: f64) {
    assert!(value < limit, "{value} is not below {limit}");
}
