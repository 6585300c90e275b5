//! What estimates are scored against.

use std::path::Path;

use nalgebra::{UnitQuaternion, Vector3};

use super::log::TRUTH;
use super::{Files, Journal, Log, RunError, Source};
use crate::geodesy::Geodetic;
use crate::logs::{
    Attitude, Location, PlanarPosition, Position, Reading, Recording, Sample, SensorKind, Stamp,
};

/// What is known to hold at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reference {
    pub time: Stamp,
    pub attitude: Option<UnitQuaternion<f64>>,
    pub position: Option<Vector3<f64>>,
    pub geodetic: Option<Geodetic>,
}

impl From<Attitude> for Reference {
    fn from(Attitude { time, quaternion }: Attitude) -> Self {
        Self { time, attitude: Some(quaternion), ..Self::default() }
    }
}

impl From<Position> for Reference {
    fn from(Position { time, position }: Position) -> Self {
        Self { time, position: Some(position), ..Self::default() }
    }
}

impl From<PlanarPosition> for Reference {
    fn from(PlanarPosition { time, position }: PlanarPosition) -> Self {
        Position { time, position: position.push(0.0) }.into()
    }
}

impl Reference {
    fn of(&Sample { time, ref reading, .. }: &Sample) -> Option<Self> {
        let nothing = Self { time, ..Self::default() };
        match reading {
            Reading::Pose(pose) => {
                Some(Self { position: pose.position, attitude: pose.attitude, ..nothing })
            }
            Reading::Fix(fix) => Some(match fix.position {
                Location::Geodetic(place) => Self { geodetic: Some(place), ..nothing },
                Location::Local(position) => Position { time, position }.into(),
            }),
            _ => None,
        }
    }
}

/// Attitudes or positions to score against, which the filter never sees.
///
/// It comes from any log by [`open`](Self::open), from a [`Log`] of attitudes or positions by
/// `into`, or from [`Outages::withheld`](super::Outages::withheld).
pub struct Truth {
    pub(super) log: Log<Reference>,
    pub(super) withheld: bool,
    /// Poses beside fixes are in a frame of their own, which a track on the Earth does not share.
    pub(super) has_fixes: bool,
}

impl Truth {
    /// The poses and fixes of a recording. Its warnings go to `journal`.
    ///
    /// # Errors
    /// If it cannot be opened.
    pub fn open(recording: Recording, journal: &Journal) -> Result<Self, RunError> {
        let files = Files::new(recording, journal, true)?;
        let mut truth = Self::of(files.samples()?);
        truth.has_fixes = files.channels().iter().any(|channel| channel.kind == SensorKind::Fix);
        if let Some(path) = files.paths().next() {
            truth.log = truth.log.of_file(path, TRUTH, journal);
        }
        Ok(truth)
    }

    /// Its file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.log.path()
    }

    pub(super) fn new(log: Log<Reference>) -> Self {
        Self { log, withheld: false, has_fixes: false }
    }

    pub(super) fn of(samples: impl Iterator<Item = Result<Sample, RunError>> + 'static) -> Self {
        let references = samples.filter_map(|sample| sample.map(|s| Reference::of(&s)).transpose());
        Self::new(Log::new(references))
    }
}

macro_rules! truth_from {
    ($($record:ty),*) => {$(
        impl From<Log<$record>> for Truth {
            fn from(log: Log<$record>) -> Self {
                Self::new(log.convert(Reference::from))
            }
        }
    )*};
}

truth_from!(Attitude, PlanarPosition, Position);
