//! What estimates are scored against.

use std::path::Path;

use nalgebra::{UnitQuaternion, Vector3};

use super::log::TRUTH;
use super::{Files, Journal, Log, RunError, Source};
use crate::geodesy::Geodetic;
use crate::logs::{
    Attitude, Clock, Height, Location, PlanarPosition, Pose, Position, Reading, Recording, Sample,
    SensorKind, Stamp,
};

/// What is known to hold at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reference {
    pub time: Stamp,
    pub attitude: Option<UnitQuaternion<f64>>,
    pub position: Option<Vector3<f64>>,
    pub geodetic: Option<Geodetic>,
    pub lacks_height: bool,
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
            &Reading::Pose(Pose { position, attitude, lacks_height }) => {
                Some(Self { position, attitude, lacks_height, ..nothing })
            }
            Reading::Fix(fix) => {
                let nothing = Self { lacks_height: fix.height == Height::Missing, ..nothing };
                Some(match fix.position {
                    Location::Geodetic(place) => Self { geodetic: Some(place), ..nothing },
                    Location::Local(position) => Self { position: Some(position), ..nothing },
                })
            }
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
    pub(super) clock: Clock,
}

impl Truth {
    /// The poses and fixes of a recording. Its warnings go to `journal`.
    ///
    /// # Errors
    /// If it cannot be opened.
    pub fn open(recording: Recording, journal: &Journal) -> Result<Self, RunError> {
        Self::of_channel(recording, None, journal)
    }

    /// A channel that is named is the whole truth, though its log has both poses and fixes.
    pub(super) fn of_channel(
        recording: Recording,
        name: Option<&str>,
        journal: &Journal,
    ) -> Result<Self, RunError> {
        let files = Files::new(name.into_iter().fold(recording, Recording::choose), journal, true)?;
        let has = |kind, name: Option<&str>| {
            let own = |name: &str| name.trim_start_matches('/').to_owned();
            let mut channels = files.channels().iter().filter(|channel| channel.kind == kind);
            channels.any(|channel| name.is_none_or(|name| own(name) == own(&channel.name)))
        };
        let is_poses = has(SensorKind::Pose, name) && !has(SensorKind::Fix, name);
        let mut truth = Self::of(match is_poses {
            true => files.clone().without(SensorKind::Fix).samples()?,
            false => files.samples()?,
        });
        (truth.clock, truth.has_fixes) = (files.clock(), !is_poses && has(SensorKind::Fix, None));
        if let Some(path) = files.paths().next() {
            truth.log = truth.log.of_file(path, TRUTH, journal);
        }
        Ok(truth)
    }

    /// Its file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.log.path()
    }

    /// The same truth with its stamps on a run's clock.
    pub(super) fn on(self, clock: Clock) -> Self {
        let own = self.clock;
        let restamp =
            move |known: Reference| Reference { time: own.to_clock(clock, known.time), ..known };
        Self { log: self.log.convert(restamp), clock, ..self }
    }

    pub(super) fn new(log: Log<Reference>) -> Self {
        Self { log, withheld: false, has_fixes: false, clock: Clock::Unstated }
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
