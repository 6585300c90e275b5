//! The whole filter as source code.
//!
//! The filter's own equations run on symbols, and leave the statements of a [`Program`]. A
//! [`Language`] spells them, and puts them in files.

mod body;
mod c;
mod congruence;
mod covariance;
mod fusion;
mod input_noise;
mod measurement;
mod predict;
mod product;
mod record;
mod root;
mod routine;
mod rust;
mod settings;
mod status;
mod system;
mod update;
mod validate;

use std::collections::BTreeSet;
use std::ops::Range;

use body::{Body, Function};
pub use c::CSource;
pub(super) use c::c;
use record::Record;
pub(super) use rust::rust;
use status::Status;

use super::Precision;
use super::error::{Error, tracing};
use super::model::Model;
use super::names::{self, Namespace};
use super::notation::Notation;
use super::symbolic::{Node, Symbol};
use crate::scalar::{Scalar, series};

const LINE_WIDTH: usize = 100;

/// How a language spells each kind of statement.
trait Language {
    fn notation(&self) -> Notation<'_>;
    /// How many numbers a loop should take at a time. Processors with double precision mostly have
    /// vectors of two. Those without mostly have no vectors, and no stack to spare for padding.
    fn lanes(&self) -> usize {
        match self.notation() {
            Notation::C(Precision::Double, _) | Notation::Rust(Precision::Double) => 2,
            _ => 1,
        }
    }
    /// What a function calls its filter.
    fn filter(&self) -> &'static str;
    /// What takes a member of an argument.
    fn arrow(&self) -> &'static str;
    fn flag(&self, value: bool) -> &'static str;
    fn is_finite(&self, value: &str) -> String;
    /// One test of so many `$`s. It serves for all, since no sum hides a NaN or an infinity.
    fn all_finite(&self, count: usize) -> String {
        self.is_finite(&vec!["$"; count].join(" + "))
    }
    /// A record with the given scalars.
    fn literal(&self, record: &Record, scalars: &[&str]) -> String;

    fn define(&self, name: &str, value: &str) -> String;
    /// Declares a record that may change.
    fn local(&self, record: &Record, name: &str, value: &str) -> String;
    /// Declares a nested array of zeros.
    fn zeros(&self, name: &str, rows: usize, columns: usize) -> String;
    /// The same without the zeros, where that is allowed and there is no padding.
    fn uncleared(&self, _name: &str, _rows: usize, _columns: usize) -> Option<String> {
        None
    }
    /// What gives `a * b + c` in one instruction, where there is such a thing.
    fn multiply_add(&self) -> Option<String> {
        None
    }
    /// Declares a square matrix of zeros, in the form that arguments have.
    fn matrix(&self, name: &str, size: usize) -> String;
    /// An entry of such a matrix.
    fn entry(&self, name: &str, size: usize, row: &str, column: &str) -> String;
    /// Declares an array of so many numbers, with a `$` for each.
    fn array(&self, name: &str, length: usize) -> String;
    /// Some rows of a nested array, as an argument.
    fn rows(&self, name: &str, rows: &Range<usize>, mutable: bool) -> String;
    /// A local array or matrix, as an argument.
    fn borrow(&self, name: &str) -> String;
    /// A declaration of room to work in, and the test that a matrix is a covariance.
    fn is_covariance(&self, name: &str, size: usize) -> (String, String);
    fn ignore(&self, name: &str) -> String;
    /// Adds one to a count, unless it is at its largest.
    fn count_up(&self, count: &str) -> String;

    fn open_if(&self, test: &str) -> String;
    fn open_for(&self, counter: &str, from: &str, to: &str) -> String;
    fn refuse(&self, status: Status) -> String;
    /// Ends a function, with the report in `outcome` if it has one.
    fn succeed(&self, with_report: bool) -> String;
    /// Returns the report in `outcome` before the end.
    fn succeed_early(&self) -> String;
    fn call(&self, routine: &str, arguments: &[String]) -> String;
    /// Ends a function with a call to a private one.
    fn forward(&self, function: &str, arguments: &[&str], with_report: bool) -> String;
}

struct Program<'a> {
    model: &'a Model<'a>,
    language: &'a dyn Language,
    /// What each body starts as.
    blank: Body<'a>,
    state: Record,
    state_std: Record,
    /// Those of the input and the sensors.
    records: Vec<Record>,
    /// Each comes before those that call it.
    functions: Vec<Function<'a>>,
    /// Each sensor's name, and the threshold of its gate.
    gates: Vec<(String, f64)>,
}

impl<'a> Program<'a> {
    fn new(model: &'a Model<'a>, language: &'a dyn Language) -> Result<Self, Error> {
        let mut program = Self {
            model,
            language,
            blank: Body::new(language, model.state.dim()),
            state: Record::values("state", "The state, with its constant fields.", &model.state)
                .wrapped(),
            state_std: Record::deviations("state_std", "the state", &model.state).wrapped(),
            records: Vec::new(),
            functions: Vec::new(),
            gates: Vec::new(),
        };
        tracing("the symmetry", || program.add_setters())?;
        tracing("`step`", || program.add_prediction())??;

        let mut namespace = Namespace::default();
        namespace.claim("std", &["state_$", "input_$", "set_$"]);
        let forms = [
            "update_$",
            "update_$_correlated",
            "fuse_$",
            "set_$_gate",
            "$_parameter",
            "$_measurement",
            "$_std",
            "$_report",
        ];
        for sensor in &model.sensors {
            let name = namespace.claim(&names::words(&sensor.name), &forms);
            tracing(&sensor.place(), || program.add_update(sensor, &name))??;
        }
        Ok(program)
    }

    fn body(&self) -> Body<'a> {
        self.blank.fresh()
    }

    /// The scalars of the filter's estimate.
    fn estimate(&self, body: &Body<'_>) -> Vec<Symbol> {
        self.state.places(&body.own("estimate"), ".").into_iter().map(Symbol::variable).collect()
    }

    /// An entry of the filter's covariance, as an expression.
    fn covariance_entry(&self, row: &str, column: &str) -> String {
        let own = |member| self.blank.own(member);
        let term = |k| format!("{0}[{row}][{k}] * {0}[{column}][{k}]", own("root"));
        let terms = row.parse().map_or(self.model.state.dim(), |row: usize| row + 1);
        match self.model.root {
            None => format!("{}[{row}][{column}]", own("covariance")),
            Some(_) => (0..terms).map(term).collect::<Vec<_>>().join(" + "),
        }
    }

    /// Each coordinate's variance, as an expression.
    fn variances(&self) -> impl Iterator<Item = String> {
        (0..self.model.state.dim()).map(|i| self.covariance_entry(&i.to_string(), &i.to_string()))
    }

    /// The records that have a struct, apart from the filter.
    fn declared(&self) -> impl Iterator<Item = &Record> {
        let records = [&self.state, &self.state_std].into_iter().chain(&self.records);
        records.filter(|record| record.is_declared())
    }

    /// The lines of the comment that starts each file.
    fn preamble(&self) -> Vec<String> {
        let mut lines: Vec<_> = self.model.comment.lines().map(names::comment).collect();
        lines.extend(lines.first().map(|_| String::new()));
        let (name, reset) = (names::comment(&self.model.name), self.model.reset);
        let form = if self.model.root.is_some() { " in square-root form" } else { "" };
        lines.extend([
            format!("The equivariant filter \"{name}\"{form}, with the {reset:?} reset."),
            "Generated by eqf: change the model and export it again, rather than edit this.".into(),
            String::new(),
            "A call that is refused leaves the filter as it was. Covariances are in tangent".into(),
            "coordinates at the estimate, in the order of the members of the state's std.".into(),
        ]);
        lines
    }

    /// Each member of the state's deviations, with its first row in the covariance.
    fn indices(&self) -> impl Iterator<Item = (String, usize)> {
        let name = |member: &str| member.trim_end_matches('_').to_ascii_uppercase();
        self.state_std.members.iter().map(move |member| (name(&member.name), member.slots[0]))
    }

    /// The body of the function `cₙ(z)`. It is the library's own, with a real branch, so that a
    /// small angle does not pay for a sine.
    fn stumpff(&self, order: usize) -> String {
        let (mut body, value) = (self.body(), series::stumpff(Symbol::variable("z"), order));
        if let Node::Select(operands) = value.0.node() {
            let [z, seam, series, closed] = operands.map(Symbol);
            body.when("$ < $", &[z, seam], |body| body.line("return $;", &[series]));
            body.line("return $;", &[closed]);
        }
        body.print(1, &mut BTreeSet::new())
    }

    /// How far from symmetric and positive a covariance may be, as the library allows.
    fn covariance_tolerance(&self) -> String {
        self.language.notation().number(Symbol::rounding().plain().sqrt())
    }
}

/// Indented lines that hold the text, broken at spaces outside products. A `~` is a space that
/// does not break. An empty text gives no lines.
fn wrap(text: &str, depth: usize) -> String {
    let indent = "    ".repeat(depth);
    let marker = ["/// ", "// "].into_iter().find(|marker| text.starts_with(marker));
    let continued = format!("{indent}{}", marker.unwrap_or("    "));
    let (mut lines, mut line) = (String::new(), indent);
    for word in text.replace(" * ", "~*~").split_whitespace() {
        if line.len() + word.len() > LINE_WIDTH && line.len() > continued.len() {
            lines += line.trim_end();
            lines.push('\n');
            line.clone_from(&continued);
        }
        line += &word.replace('~', " ");
        line.push(' ');
    }
    if text.is_empty() { lines } else { lines + line.trim_end() + "\n" }
}

/// A doc comment, which both languages write alike. An empty text gives none.
fn doc(text: &str, depth: usize) -> String {
    if text.is_empty() { String::new() } else { wrap(&format!("/// {text}"), depth) }
}
