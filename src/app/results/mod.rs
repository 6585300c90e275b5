//! Where estimates go: to files, scores and pictures.

mod chart;
mod innovations;
mod landmarks;
mod maps;
mod page;
mod pictures;
mod score;
mod states;
mod track;

use std::fmt::Arguments;
use std::io::{self, Write};
use std::path::Path;

use nalgebra::Vector2;
use pictures::{Facts, Pictures};
pub use score::Score;
pub(super) use score::Scorer;
pub use track::TrackFormat;
use track::{Pace, Track};

use super::destinations::Destinations;
use super::error::ensure;
use super::log::extend;
use super::{
    Detail, Estimate, Innovation, Journal, Landmark, NoteKind, RunError, Schema, Sink, Trace,
    Truth, console,
};
use crate::logs::{Output, Stamp};

/// The usual [`Sink`]: it writes tracks, scores against a truth, and draws a plot and a report.
///
/// Its memory does not grow with the run. No file changes until [`finish`](Self::finish) succeeds,
/// and a file that cannot be written is refused when it is asked for.
pub struct Results {
    journal: Journal,
    inputs: Vec<String>,
    destinations: Destinations,
    schema: Option<Schema>,
    /// Tracks that wait for the schema.
    wanted: Vec<(Output, TrackFormat)>,
    tracks: Vec<Track>,
    pace: Pace,
    plot: Option<Output>,
    report: Option<Output>,
    map: Option<Output>,
    landmarks: Vec<Landmark>,
    /// Truths that wait for it too.
    truths: Vec<Truth>,
    scorers: Vec<Scorer>,
    pictures: Option<Box<Pictures>>,
    count: u64,
    span: Option<(Stamp, Stamp)>,
}

impl Results {
    /// Results that go nowhere yet. No output may replace one of the run's `inputs`, so name the
    /// truth's file there too. Notes go to `journal`, and the report lists all that are in it.
    pub fn new(inputs: &[&Path], journal: &Journal) -> Self {
        let mut names = Vec::new();
        for name in
            inputs.iter().filter(|path| !path.is_dir()).map(|path| path.display().to_string())
        {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        Self {
            journal: journal.clone(),
            inputs: names,
            destinations: Destinations::new(inputs),
            schema: None,
            wanted: Vec::new(),
            tracks: Vec::new(),
            pace: Pace::default(),
            plot: None,
            report: None,
            map: None,
            landmarks: Vec::new(),
            truths: Vec::new(),
            scorers: Vec::new(),
            pictures: None,
            count: 0,
            span: None,
        }
    }

    /// Also writes every estimate to a file, or with `-` to standard output.
    ///
    /// # Errors
    /// If the file cannot be written, or is an input or another output.
    pub fn track(mut self, path: impl AsRef<Path>, format: TrackFormat) -> Result<Self, RunError> {
        self.wanted.push((self.destinations.create(path.as_ref())?, format));
        Ok(self)
    }

    /// Thins the tracks to the first estimate in each interval of `seconds`. Scores and pictures
    /// still take every estimate.
    ///
    /// # Errors
    /// Unless `seconds` is positive and finite.
    pub fn every(mut self, seconds: f64) -> Result<Self, RunError> {
        let is_sound = seconds > 0.0 && seconds.is_finite();
        ensure!(is_sound, "a track cannot have a row every {seconds} s; give a positive time");
        self.pace.interval = Some(seconds);
        Ok(self)
    }

    /// Also writes the landmarks as CSV: `landmark,x,y,std_x,std_y,correlation`.
    ///
    /// # Errors
    /// As for [`track`](Self::track).
    pub fn map(mut self, path: impl AsRef<Path>) -> Result<Self, RunError> {
        self.map = Some(self.destinations.create(path.as_ref())?);
        Ok(self)
    }

    /// Also draws the estimate and its error, with their 3σ bands, as SVG.
    ///
    /// # Errors
    /// As for [`track`](Self::track), or if the name has another extension.
    pub fn plot(mut self, path: impl AsRef<Path>) -> Result<Self, RunError> {
        self.plot = Some(self.picture(path.as_ref(), "the plot is SVG", &["svg"])?);
        Ok(self)
    }

    /// Also writes one HTML page, with the track, the states, the innovations and the notes.
    ///
    /// # Errors
    /// As for [`plot`](Self::plot).
    pub fn report(mut self, path: impl AsRef<Path>) -> Result<Self, RunError> {
        self.report = Some(self.picture(path.as_ref(), "the report is HTML", &["html", "htm"])?);
        Ok(self)
    }

    /// Also scores the estimates against a truth. Of several, the first is drawn. GPS time and UTC
    /// are told apart, if both the truth and the [`Schema`] say their clock.
    #[must_use]
    pub fn score(mut self, truth: Truth) -> Self {
        self.truths.push(truth);
        self
    }

    fn picture(&mut self, path: &Path, what: &str, endings: &[&str]) -> Result<Output, RunError> {
        let fits =
            path.extension().is_none_or(|e| endings.iter().any(|x| e.eq_ignore_ascii_case(x)));
        ensure!(fits, "{what}, so name {} with .{}", path.display(), endings[0]);
        self.pictures.get_or_insert_default();
        self.destinations.create(path)
    }

    /// Puts the files in place, and returns a score for each truth. Call it last, once every log
    /// has been read to its end. With [`Journal::console`] it prints the scores: on standard
    /// output, unless a file goes there.
    ///
    /// # Errors
    /// If there was no estimate, nothing of a truth could be scored, or writing fails.
    pub fn finish(mut self) -> Result<Vec<Score>, RunError> {
        let Some((schema, span)) = self.schema.zip(self.span) else {
            return Err(RunError::unfit(
                "the logs ended before the filter could start; do they share one clock and unit of time?",
            ));
        };
        let mut pictures = self.pictures.as_deref_mut();
        for scorer in &mut self.scorers {
            let mut pictures = pictures.take();
            scorer.align(|matched| {
                pictures.iter_mut().for_each(|all| all.truth(schema.subject, &matched))
            });
        }
        let scores = self.scorers.into_iter().map(|s| s.finish(schema.subject, &self.journal));
        let scores = scores.collect::<Result<Vec<_>, _>>()?;
        let is_saved = !self.tracks.is_empty();
        let mut outputs =
            self.tracks.into_iter().map(Track::finish).collect::<io::Result<Vec<_>>>()?;
        if let Some(mut file) = self.map {
            landmarks::write(&mut file, &self.landmarks)?;
            outputs.push(file);
        }
        if let Some(pictures) = self.pictures {
            let withheld = scores.first().is_some_and(|score| score.withheld);
            let truth = if withheld { "withheld fixes" } else { "truth" };
            let drawn = pictures.draw(&schema, truth, &self.landmarks);
            let (inputs, notes) = (&self.inputs, &self.journal.notes());
            let facts = Facts { inputs, estimates: self.count, span, scores: &scores, notes };
            let plot = self.plot.map(|file| (file, drawn.plot()));
            let report = self.report.map(|file| (file, drawn.report(&facts)));
            for (mut file, text) in plot.into_iter().chain(report) {
                file.write_all(text.as_bytes())?;
                outputs.push(file);
            }
        }
        Output::commit_all(outputs)?;

        if self.journal.prints() {
            if !is_saved {
                console::say(format_args!("{} estimates; `--out FILE` saves them", self.count));
            }
            print(&scores, self.destinations.has_stdout)?;
        }
        Ok(scores)
    }
}

fn print(scores: &[Score], stdout_is_taken: bool) -> io::Result<()> {
    for score in scores {
        match stdout_is_taken {
            true => console::say(score),
            false => writeln!(io::stdout(), "{score}")?,
        }
        if score.withheld {
            console::say(score.honesty());
        }
    }
    Ok(())
}

impl Sink for Results {
    fn detail(&self) -> Detail {
        if self.pictures.is_some() { Detail::Pictures } else { Detail::Estimates }
    }

    fn begin(&mut self, schema: &Schema) -> Result<(), RunError> {
        ensure!(self.schema.is_none(), "`Sink::begin` was called twice; results hold one run");
        let tracks = self.wanted.drain(..).map(|(out, format)| Track::new(out, format, schema));
        self.tracks = tracks.collect::<Result<_, _>>()?;
        self.scorers = self
            .truths
            .drain(..)
            .map(|truth| Scorer::new(truth.on(schema.clock)).in_own_frame(schema.own_frame))
            .collect();
        self.schema = Some(schema.clone());
        Ok(())
    }

    fn estimate(&mut self, estimate: &Estimate) -> Result<(), RunError> {
        let Some(schema) = &self.schema else {
            return Err(RunError::unfit("an estimate came before `Sink::begin`"));
        };
        let Estimate { time, pose, geodetic, .. } = *estimate;
        let place = geodetic.map_or([0.0; 3], |g| [g.latitude, g.longitude, g.height]);
        let mut numbers = pose.translation.vector.iter().chain(&pose.rotation.coords).chain(&place);
        let is_finite = numbers.all(|number| number.is_finite());
        ensure!(is_finite, "the estimate at {time} s is not finite; check the log's units");
        ensure!(self.truths.is_empty(), "a truth came after `Sink::begin`; give it before");
        self.count += 1;
        extend(&mut self.span, time);
        if self.pace.is_due(time) {
            self.tracks.iter_mut().try_for_each(|track| track.write(schema, estimate))?;
        }
        let mut pictures = self.pictures.as_deref_mut();
        pictures.iter_mut().for_each(|pictures| pictures.estimate(schema.subject, estimate));
        for scorer in &mut self.scorers {
            let mut pictures = pictures.take();
            scorer.push(schema.subject, estimate, |matched| {
                pictures.iter_mut().for_each(|pictures| pictures.truth(schema.subject, &matched));
            })?;
        }
        Ok(())
    }

    fn unknown(&mut self, time: Stamp) -> Result<(), RunError> {
        if self.pace.is_due(time) {
            self.tracks.iter_mut().try_for_each(|track| track.write_unknown(time))?;
        }
        Ok(())
    }

    fn innovation(&mut self, innovation: &Innovation) {
        self.pictures.iter_mut().for_each(|pictures| pictures.innovation(innovation));
    }

    fn state(&mut self, trace: &Trace) {
        self.pictures.iter_mut().for_each(|pictures| pictures.state(trace));
    }

    fn mark(&mut self, label: &'static str, point: Vector2<f64>) {
        self.pictures.iter_mut().for_each(|pictures| pictures.mark(label, point));
    }

    fn landmark(&mut self, landmark: &Landmark) {
        self.landmarks.push(landmark.clone());
    }

    fn note(&mut self, kind: NoteKind, text: Arguments) {
        self.journal.note(kind, text);
    }
}

/// The item that `is_it`, which is added if there is none.
fn entry<T>(items: &mut Vec<T>, is_it: impl Fn(&T) -> bool, new: impl FnOnce() -> T) -> &mut T {
    let index = items.iter().position(is_it).unwrap_or_else(|| {
        items.push(new());
        items.len() - 1
    });
    &mut items[index]
}
