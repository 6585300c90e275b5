//! What a mapper takes its sensors to be.

use crate::Error;
use crate::error::require;
use crate::models::limits::{require_deviations, require_positive};
use crate::prelude::*;

/// The noise of a [`Mapper`](super::Mapper), as standard deviations.
///
/// The default takes the odometry at its word, which suits landmarks with names. Without them,
/// start from [`unnamed`](Self::unnamed).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct MapperSettings {
    /// Of one step: metres forward, metres to the left, and radians. Default 0.01, 0.01, 0.002.
    pub odometry_std: Vector3<f64>,
    /// Of each axis of a sighting, in metres. Default 0.3.
    pub sighting_std: f64,
    /// The odometry's noise is taken to be this many times as large. Default 1.
    pub odometry_margin: f64,
    /// Of the distance scale and the turn scale about 1. Default 0, which holds them fixed.
    pub odometry_scale_std: f64,
    /// Of the veer about 0, in rad/m. Default 0.
    pub veer_std: f64,
    /// A named sighting that is more standard deviations off than this is given
    /// [less weight](UpdateOptions::huber). By default names are trusted.
    pub outlier_threshold: Option<f64>,
    /// How many ways of matching the unnamed sightings are kept. With 1, each goes to its likeliest
    /// landmark for good. Default 8.
    pub hypotheses: usize,
}

impl Default for MapperSettings {
    fn default() -> Self {
        Self {
            odometry_std: Vector3::new(0.01, 0.01, 0.002),
            sighting_std: 0.3,
            odometry_margin: 1.0,
            odometry_scale_std: 0.0,
            veer_std: 0.0,
            outlier_threshold: None,
            hypotheses: 8,
        }
    }
}

impl MapperSettings {
    /// For sightings with no names. A robot that is surer of its place than it should be does not
    /// know a landmark again, and maps the world twice. So this expects odometry that is a few per
    /// cent out of calibration, and that slips more at times than it usually does.
    pub fn unnamed() -> Self {
        Self { odometry_margin: 2.0, odometry_scale_std: 0.05, veer_std: 0.005, ..Self::default() }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        require_positive("`sighting_std`", self.sighting_std)?;
        require_positive("`odometry_margin`", self.odometry_margin)?;
        require_positive("`outlier_threshold`", self.outlier_threshold.unwrap_or(1.0))?;
        require_deviations(&self.odometry_std.map(|std| ("`odometry_std`", std)).data.0[0])?;
        require_deviations(&[
            ("`odometry_scale_std`", self.odometry_scale_std),
            ("`veer_std`", self.veer_std),
        ])?;
        let count = self.hypotheses;
        require((1..=1000).contains(&count), "`hypotheses`", count as f64, "from 1 to 1,000")
    }
}
