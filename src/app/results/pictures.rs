//! Gathers all that is drawn, in bounded memory, and makes the plot or the report of it.

use nalgebra::Vector2;

use super::chart::Chart;
use super::innovations::Tally;
use super::page::Page;
use super::score::Match;
use super::states::History;
use super::{Score, entry, landmarks};
use crate::app::{Estimate, Innovation, Landmark, Note, NoteKind, Schema, Subject, Trace};
use crate::logs::Stamp;
use crate::plot::{Figure, Panel};

const TIME: &str = "time since the start (s)";

#[derive(Default)]
pub(super) struct Pictures {
    start: Option<Stamp>,
    chart: Chart,
    states: Vec<History>,
    sensors: Vec<Tally>,
}

/// What a report says besides its pictures.
pub(super) struct Facts<'a> {
    pub inputs: &'a [String],
    pub estimates: u64,
    pub span: (Stamp, Stamp),
    pub scores: &'a [Score],
    pub notes: &'a [Note],
}

/// Pictures that are ready to lay out.
pub(super) struct Drawn {
    title: String,
    map: Option<Panel>,
    pose: Vec<Panel>,
    states: Vec<Panel>,
    sensors: Vec<Tally>,
}

impl Pictures {
    fn seconds(&mut self, time: Stamp) -> f64 {
        time.seconds_since(*self.start.get_or_insert(time))
    }

    pub fn estimate(&mut self, subject: Subject, estimate: &Estimate) {
        let seconds = self.seconds(estimate.time);
        self.chart.estimate(subject, seconds, estimate);
    }

    pub fn truth(&mut self, subject: Subject, matched: &Match) {
        let seconds = self.seconds(matched.time);
        self.chart.truth(subject, seconds, matched);
    }

    pub fn mark(&mut self, label: &'static str, point: Vector2<f64>) {
        self.chart.mark(label, point);
    }

    pub fn state(&mut self, trace: &Trace) {
        let seconds = self.seconds(trace.time);
        entry(&mut self.states, |state| state.name == trace.name, || History::new(trace))
            .push(seconds, trace);
    }

    pub fn innovation(&mut self, innovation: &Innovation) {
        let (sensor, seconds) = (innovation.sensor, self.seconds(innovation.time));
        entry(&mut self.sensors, |tally| tally.sensor == sensor, || Tally::new(sensor, seconds))
            .push(seconds, innovation);
    }

    pub fn draw(mut self, schema: &Schema, truth_label: &str, mapped: &[Landmark]) -> Drawn {
        let (map, pose) = self.chart.into_panels(schema, TIME, truth_label);
        let map = map.map(|track| landmarks::draw(track, mapped));
        // Vectors come first, so that x, y and z have the same colours as among the innovations.
        self.states.sort_by_key(History::is_scalar);
        let states = self.states.into_iter().map(|state| state.into_panel(TIME)).collect();
        Drawn { title: schema.title.clone(), map, pose, states, sensors: self.sensors }
    }
}

fn figure(title: &str, panels: impl IntoIterator<Item = Panel>) -> Figure {
    panels.into_iter().fold(Figure::new(title).columns(2), Figure::panel)
}

impl Drawn {
    pub fn plot(&self) -> String {
        figure(&self.title, self.map.iter().chain(&self.pose).cloned()).to_svg()
    }

    pub fn report(self, facts: &Facts) -> String {
        let mut page = Page::new(&self.title);
        summary(&mut page, facts);
        if let Some(map) = self.map {
            page.section("Track", "");
            page.figure(&figure("", [map]));
        }
        page.section(
            "Estimate",
            "Each coordinate is on the left, and its error on the right. The band is three of the \
             filter's standard deviations, and the error should stay inside it. The error itself \
             is known only against a truth or withheld fixes.",
        );
        page.figure(&figure("", self.pose));
        if !self.states.is_empty() {
            page.section("Other states", "The bands are 3σ.");
            page.figure(&figure("", self.states));
        }
        innovations(&mut page, self.sensors);
        notes(&mut page, facts.notes);
        page.finish()
    }
}

fn summary(page: &mut Page, &Facts { inputs, estimates, span, scores, notes }: &Facts) {
    let (first, last) = span;
    let seconds = last.seconds_since(first);
    let mut rows: Vec<_> = inputs.iter().map(|input| ("input", input.clone())).collect();
    rows.push(("estimates", format!("{estimates} over {seconds:.1} s, from the stamp {first}")));
    for score in scores {
        rows.push((if score.withheld { "in outages" } else { "against truth" }, score.to_string()));
        rows.push(("", score.honesty()));
    }
    let warnings = notes.iter().filter(|note| note.kind == NoteKind::Warning);
    rows.extend(warnings.map(|note| ("warning", note.text.clone())));
    page.facts(&rows);
}

fn innovations(page: &mut Page, sensors: Vec<Tally>) {
    if sensors.is_empty() {
        return page.section("Innovations", "The model reported none.");
    }
    page.section(
        "Innovations",
        "An innovation is a measurement less its prediction, here in units of the standard \
         deviation that the filter expected. With the right model and settings they are white \
         noise of size 1. Of many thousands, the most extreme are drawn. The counts are those of \
         the leading estimate, from the filter's start, so a model's own totals may differ by a few.",
    );
    let row = |tally: &Tally| {
        let figure = |text: String| if tally.used == 0 { "–".into() } else { text };
        vec![
            tally.sensor.into(),
            tally.used.to_string(),
            tally.rejected.to_string(),
            figure(format!("{:.2}", tally.size())),
            figure(format!("{:.2}%", 100.0 * tally.beyond_three())),
            figure(format!("{:.2}", tally.correlation())),
            tally.verdict(),
        ]
    };
    let ideal = ["should be", "", "", "1", "0.27%", "0", ""].map(String::from).to_vec();
    let headings = ["sensor", "used", "rejected", "size", "beyond 3σ", "correlation", "verdict"];
    page.table(&headings, sensors.iter().map(row).chain([ideal]));
    for tally in sensors {
        page.figure(&tally.into_figure(TIME));
    }
}

fn notes(page: &mut Page, notes: &[Note]) {
    for (heading, kinds) in [
        ("Rejected or repaired", &[NoteKind::Rejected, NoteKind::Repaired][..]),
        ("Found", &[NoteKind::Found]),
    ] {
        let chosen = notes.iter().filter(|note| kinds.contains(&note.kind));
        let texts: Vec<&str> = chosen.map(|note| note.text.as_str()).collect();
        page.section(heading, if texts.is_empty() { "Nothing." } else { "" });
        page.list(&texts);
    }
}
