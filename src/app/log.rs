//! The records of one table or a simulation, as an iterator that tells the user what it finds.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use nalgebra::Vector3;

use super::error::ensure;
use super::{Journal, NoteKind, RunError};
use crate::logs::{
    Attitude, Feature, Imu, Odometry, Options, PlanarPosition, Position, Range, Reader, Record,
    Sighting, Stamp, WarningKind,
};

/// What the truth's flags start with.
pub(super) const TRUTH: &str = "truth-";

/// A record with a time.
pub trait Timed {
    /// When it held.
    fn time(&self) -> Stamp;
}

macro_rules! timed {
    ($($record:ty),*) => {$(
        impl Timed for $record {
            fn time(&self) -> Stamp {
                self.time
            }
        }
    )*};
}

timed!(
    Attitude,
    Feature,
    Imu,
    Odometry,
    PlanarPosition,
    Position,
    Range,
    Sighting,
    super::truth::Reference
);

/// A table of text, and how to read it.
#[derive(Clone, Debug)]
pub struct TableFile {
    path: PathBuf,
    options: Options,
    prefix: &'static str,
    journal: Journal,
}

impl TableFile {
    /// The file at `path`, or standard input for `-`. Its warnings and its summary go to `journal`.
    pub fn new(path: impl Into<PathBuf>, options: Options, journal: &Journal) -> Self {
        Self { path: path.into(), options, prefix: "", journal: journal.clone() }
    }

    /// Marks it as not the main log, but one whose flags start with `prefix`, such as `gnss-`.
    #[cfg(feature = "cli")]
    pub(super) fn secondary(self, prefix: &'static str) -> Self {
        Self { options: self.options.advise_flags(prefix), prefix, ..self }
    }

    /// Its path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Opens it and reads its header.
    ///
    /// # Errors
    /// As for [`Reader::open`].
    pub fn open<R: Record + 'static>(&self) -> Result<Log<R>, RunError> {
        self.open_checked("", |_| Ok(()))
    }

    /// Likewise, but a record that `check` refuses is an error at its line, in the column of `field`.
    ///
    /// # Errors
    /// As for [`Reader::open`].
    pub fn open_checked<R: Record + 'static>(
        &self,
        field: &'static str,
        mut check: impl FnMut(&R) -> Result<(), String> + 'static,
    ) -> Result<Log<R>, RunError> {
        let Self { path, options, prefix, journal } = self.clone();
        let (bytes, length) = self.bytes()?;
        // The other logs keep pace with the main one, so one bar is enough.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let bar = journal.progress(&name, if prefix.is_empty() { length } else { 0 });
        let mut reader = Reader::<R>::new(&path, bar.wrap_read(bytes), &options)?;
        let records = std::iter::from_fn(move || {
            let next = reader.next();
            for warning in reader.take_warnings() {
                // Truth often covers only stretches of a run.
                if prefix != TRUTH || warning.kind() != WarningKind::Gaps {
                    journal.warning(&warning);
                }
            }
            if next.is_none() {
                bar.finish_and_clear();
                let summary = format_args!("{}: {}", path.display(), reader.summary());
                journal.note(NoteKind::Found, summary);
            }
            let checked = next?.and_then(|record| match check(&record) {
                Ok(()) => Ok(record),
                Err(message) => Err(reader.error_at(field, message)),
            });
            Some(checked.map_err(RunError::from))
        });
        Ok(Log::new(records).of_file(&self.path, prefix, &self.journal))
    }

    fn bytes(&self) -> io::Result<(Box<dyn Read + Send>, u64)> {
        if self.path == Path::new("-") {
            return Ok((Box::new(io::stdin()), 0));
        }
        let file = File::open(&self.path).map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot read {}: {cause}", self.path.display()))
        })?;
        let length = file.metadata()?.len();
        Ok((Box::new(file), length))
    }
}

/// An iterator over records of one type, which can be merged with another by time.
///
/// It serves tables that a [`Source`](super::Source) does not know, such as ranges to beacons, or a
/// [`Record`] of your own.
pub struct Log<R> {
    records: Box<dyn Iterator<Item = Result<R, RunError>>>,
    file: Option<(PathBuf, &'static str, Journal)>,
    ahead: Option<R>,
    /// The first and last times of the records, and of the calls to `next_until`.
    span: Option<(Stamp, Stamp)>,
    asked: Option<(Stamp, Stamp)>,
}

impl<R: 'static> Log<R> {
    /// Records that the program holds, in the order of time.
    pub fn of(records: impl IntoIterator<Item = R, IntoIter: 'static>) -> Self {
        Self::new(records.into_iter().map(Ok))
    }

    pub(super) fn new(records: impl Iterator<Item = Result<R, RunError>> + 'static) -> Self {
        Self { records: Box::new(records.fuse()), file: None, ahead: None, span: None, asked: None }
    }

    pub(super) fn of_file(self, path: &Path, prefix: &'static str, journal: &Journal) -> Self {
        Self { file: Some((path.into(), prefix, journal.clone())), ..self }
    }

    pub(super) fn convert<U: 'static>(mut self, convert: impl Fn(R) -> U + 'static) -> Log<U> {
        let file = self.file.take();
        Log { file, ..Log::new(self.map(move |record| record.map(&convert))) }
    }
}

impl<R> Log<R> {
    /// Reads it all into memory, for a model that will be run many times.
    ///
    /// # Errors
    /// If a record cannot be read.
    pub fn load(self) -> Result<Vec<R>, RunError> {
        self.collect()
    }

    /// The file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(path, ..)| path.as_path())
    }

    /// The record that comes next.
    pub(super) fn peek(&mut self) -> Result<Option<&R>, RunError> {
        if self.ahead.is_none() {
            self.ahead = self.records.next().transpose()?;
        }
        Ok(self.ahead.as_ref())
    }
}

impl<R> Iterator for Log<R> {
    type Item = Result<R, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.ahead.take().map(Ok).or_else(|| self.records.next())
    }
}

pub(super) fn extend(span: &mut Option<(Stamp, Stamp)>, time: Stamp) {
    *span = Some((span.map_or(time, |(first, _)| first), time));
}

impl<R: Timed> Log<R> {
    /// The next record, if it is not later than `time`. Call it in a loop after each sample of the
    /// main log to merge the two. The first call also gives what came before the main log's start.
    ///
    /// # Errors
    /// If the record cannot be read.
    pub fn next_until(&mut self, time: Stamp) -> Result<Option<R>, RunError> {
        extend(&mut self.asked, time);
        self.peek()?;
        let due = self.ahead.take_if(|record| record.time() <= time);
        Ok(due.inspect(|record| extend(&mut self.span, record.time())))
    }

    /// Reads the rest, for its faults and its summary, and counts it. It warns if this log and the
    /// main one are far apart in length.
    ///
    /// # Errors
    /// If a record cannot be read, or the two logs have no time in common.
    pub fn finish(mut self) -> Result<u64, RunError> {
        let mut unused = 0;
        while let Some(record) = self.next().transpose()? {
            extend(&mut self.span, record.time());
            unused += 1;
        }
        let (Some((path, prefix, journal)), Some((first, last)), Some((start, end))) =
            (self.file, self.span, self.asked)
        else {
            return Ok(unused);
        };
        let message = format!(
            "{} runs from {first} s to {last} s, but the main log from {start} s to {end} s; they need \
             the same clock, and `--time-unit` and `--{prefix}time-unit` each hold for one file",
            path.display(),
        );
        ensure!(start <= last && first <= end, "{message}");
        // A wrong unit of time is a factor of a thousand.
        let ratio = last.seconds_since(first) / end.seconds_since(start);
        if first < last && !(0.005..200.0).contains(&ratio) {
            journal.note(NoteKind::Warning, message);
        }
        Ok(unused)
    }
}

/// A row of an IMU log, ready for a filter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ImuStep {
    /// The row's stamp.
    pub time: Stamp,
    /// Seconds since the step before: zero at first and at a repeated stamp, and long after a gap.
    pub dt: f64,
    /// The latest rate, which is an earlier row's if this one has none.
    pub gyro: Vector3<f64>,
    /// The latest specific force, likewise.
    pub accel: Vector3<f64>,
    /// The row itself. Update only with what is in here, so that no sample counts twice.
    pub fresh: Imu,
}

impl Log<Imu> {
    /// A step for each row, from the first by which both gyroscope and accelerometer have a sample.
    pub fn steps(self) -> impl Iterator<Item = Result<ImuStep, RunError>> {
        let (mut gyro, mut accel, mut last) = (None, None, None);
        let mut step = move |fresh: Imu| {
            (gyro, accel) = (fresh.gyro.or(gyro), fresh.accel.or(accel));
            let (time, gyro, accel) = (fresh.time, gyro?, accel?);
            let dt = last.replace(time).map_or(0.0, |last| time.seconds_since(last));
            Some(ImuStep { time, dt, gyro, accel, fresh })
        };
        self.filter_map(move |row| row.map(&mut step).transpose())
    }
}
