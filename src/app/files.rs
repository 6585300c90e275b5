//! A recording on disk as a source, which tells the user what it finds.

use std::path::Path;

use indicatif::ProgressBar;

use super::{Journal, NoteKind, RunError, Samples, Source};
use crate::logs::{
    Channel, Clock, Height, Reading, Recording, Sample, SensorKind, Stream, WarningKind,
};

/// Any mix of logs as a [`Source`], with progress, warnings, and a summary of each sensor.
///
/// A gyroscope and an accelerometer with their own stamps come [`paired`](Recording::paired).
#[derive(Clone, Debug)]
pub struct Files {
    recording: Recording,
    journal: Journal,
    clock: Clock,
    channels: Vec<Channel>,
    is_truth: bool,
}

impl Files {
    /// Opens the logs once, so that most faults show before any work is done.
    ///
    /// # Errors
    /// As for [`Recording::stream`].
    pub fn open(recording: Recording, journal: &Journal) -> Result<Self, RunError> {
        Self::new(recording, journal, false)
    }

    pub(super) fn new(
        recording: Recording,
        journal: &Journal,
        is_truth: bool,
    ) -> Result<Self, RunError> {
        let recording = recording.paired();
        let stream = recording.stream()?;
        let (clock, channels) = (stream.clock(), stream.channels());
        // They may explain an error that comes before the first pass.
        Pass::new(stream, journal, is_truth).tell_warnings();
        Ok(Self { recording, journal: journal.clone(), clock, channels, is_truth })
    }

    /// The sensors that show at the start of the logs, chosen or not.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The files that hold them, each once.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let mut paths: Vec<&Path> = self.channels.iter().map(|c| c.file.as_path()).collect();
        paths.sort();
        paths.dedup();
        paths.into_iter()
    }

    fn pass(&self, shows_progress: bool) -> Result<Samples, RunError> {
        let mut pass = Pass::new(self.recording.stream()?, &self.journal, self.is_truth);
        if shows_progress {
            pass.show_progress(&self.journal);
        }
        let mut ended = false;
        Ok(Box::new(std::iter::from_fn(move || {
            let next = pass.next();
            ended |= matches!(next, Some(Err(_)));
            if next.is_none() && !std::mem::replace(&mut ended, true) {
                pass.tell_summaries();
            }
            next
        })))
    }
}

impl Source for Files {
    fn samples(&self) -> Result<Samples, RunError> {
        self.pass(!self.is_truth)
    }

    fn samples_aside(&self) -> Result<Samples, RunError> {
        self.pass(false)
    }

    fn clock(&self) -> Clock {
        self.clock
    }
}

/// A stream that passes on its warnings and its progress.
pub(super) struct Pass {
    pub stream: Stream,
    journal: Journal,
    bar: ProgressBar,
    count: u64,
    height: Option<Height>,
    is_truth: bool,
}

impl Pass {
    /// So many samples go by between two looks at the warnings and the progress.
    const BATCH: u64 = 512;

    pub fn new(stream: Stream, journal: &Journal, is_truth: bool) -> Self {
        let bar = ProgressBar::hidden();
        Self { stream, journal: journal.clone(), bar, count: 0, height: None, is_truth }
    }

    pub fn show_progress(&mut self, journal: &Journal) {
        self.bar = journal.progress("reading", self.stream.progress().1);
    }

    fn tell_warnings(&mut self) {
        for warning in self.stream.take_warnings() {
            // Truth often covers only stretches of a run.
            if !(self.is_truth && warning.kind() == WarningKind::Gaps) {
                self.journal.warning(&warning);
            }
        }
    }

    fn tell_summaries(&self) {
        let channels = self.stream.channels();
        for Channel { file, name, kind, summary, .. } in channels.iter().filter(|c| c.chosen) {
            let is_own_name = file.file_stem().is_some_and(|stem| stem == name.as_str());
            let name = if is_own_name { String::new() } else { format!(" `{name}`") };
            let heights = match self.height.filter(|_| *kind == SensorKind::Fix) {
                Some(Height::Ellipsoid) => "; heights above the ellipsoid",
                Some(Height::Sea) => "; heights above the sea",
                Some(Height::Missing) => "; no heights",
                _ => "",
            };
            let text = format_args!("{}, {kind}{name}: {summary}{heights}", file.display());
            // An autopilot's own attitude is in its log, and should not seem to be an input.
            let matters = match kind {
                SensorKind::Pose => self.is_truth,
                SensorKind::Fix => true,
                _ => !self.is_truth,
            };
            if matters && summary.samples > 0 {
                self.journal.note(NoteKind::Found, text);
            }
        }
    }
}

impl Iterator for Pass {
    type Item = Result<Sample, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.stream.next();
        let goes_on = matches!(next, Some(Ok(_)));
        if !goes_on || self.count.is_multiple_of(Self::BATCH) {
            self.tell_warnings();
            self.bar.set_position(self.stream.progress().0);
        }
        if !goes_on {
            self.bar.finish_and_clear();
        }
        if let Some(Ok(Sample { reading: Reading::Fix(fix), .. })) = &next {
            self.height.get_or_insert(fix.height);
        }
        self.count += 1;
        Some(next?.map_err(RunError::from))
    }
}
