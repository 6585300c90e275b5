//! The statements of one exported function, in either language.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use super::record::{Record, Type};
use super::routine::Routine;
use super::{Language, Status, wrap};
use crate::export::printer::Printer;
use crate::export::symbolic::Symbol;

enum Statement {
    /// Text with a `$` for each value.
    Line(String, Vec<Symbol>),
    Evaluate(Symbol),
}

pub(super) struct Body<'a> {
    pub language: &'a dyn Language,
    /// The length of a row of the covariance, with its padding.
    pub width: usize,
    /// Those of the whole program.
    pub routines: Rc<RefCell<Vec<Routine>>>,
    statements: Vec<Statement>,
}

/// A function that takes the filter, and returns a status.
pub(super) struct Function<'a> {
    pub name: String,
    /// `None` for a private function.
    pub doc: Option<String>,
    pub parameters: Vec<(&'static str, Type)>,
    /// The record that it gives back on success.
    pub report: Option<String>,
    pub body: Body<'a>,
}

impl<'a> Body<'a> {
    /// The first body of a program whose state has `dim` coordinates.
    pub fn new(language: &'a dyn Language, dim: usize) -> Self {
        let width = dim.next_multiple_of(language.lanes());
        Self { language, width, routines: Rc::default(), statements: Vec::new() }
    }

    /// Another body of the same program.
    pub fn fresh(&self) -> Self {
        Self { routines: self.routines.clone(), statements: Vec::new(), ..*self }
    }

    pub fn line(&mut self, text: impl Into<String>, values: &[Symbol]) {
        self.statements.push(Statement::Line(text.into(), values.to_vec()));
    }

    pub fn comment(&mut self, text: &str) {
        self.line(format!("// {text}"), &[]);
    }

    pub fn assign(&mut self, place: &str, value: Symbol) {
        self.line(format!("{place} = $;"), &[value]);
    }

    /// Works values out here: before a loop, or before what they read is overwritten.
    pub fn evaluate(&mut self, values: &[Symbol]) {
        self.statements.extend(values.iter().copied().map(Statement::Evaluate));
    }

    /// Declares so many rows, of which no entry is read before it is written, but for padding.
    pub fn room(&mut self, name: &str, rows: usize) {
        let (language, width) = (self.language, self.width);
        let zeros = language.zeros(name, rows, width);
        self.line(language.uncleared(name, rows, width).unwrap_or(zeros), &[]);
    }

    /// A member of the filter.
    pub fn own(&self, member: &str) -> String {
        format!("{}{}{member}", self.language.filter(), self.language.arrow())
    }

    /// The scalars of an argument.
    pub fn argument(&self, record: &Record, name: &str) -> Vec<Symbol> {
        record.places(name, self.language.arrow()).into_iter().map(Symbol::variable).collect()
    }

    pub fn when(&mut self, test: &str, values: &[Symbol], inside: impl FnOnce(&mut Self)) {
        self.line(self.language.open_if(test), values);
        inside(self);
        self.line("}", &[]);
    }

    pub fn repeat(&mut self, counter: &str, range: Range<usize>, inside: impl FnOnce(&mut Self)) {
        self.repeat_between(counter, &range.start.to_string(), &range.end.to_string(), inside);
    }

    pub fn repeat_between(
        &mut self,
        counter: &str,
        from: &str,
        to: &str,
        inside: impl FnOnce(&mut Self),
    ) {
        self.line(self.language.open_for(counter, from, to), &[]);
        inside(self);
        self.line("}", &[]);
    }

    /// Returns a status unless the test holds. Write it so that NaN fails.
    pub fn require(&mut self, test: &str, values: &[Symbol], status: Status) {
        self.when(&format!("!({test})"), values, |body| {
            body.line(body.language.refuse(status), &[])
        });
    }

    pub fn require_finite(&mut self, values: &[Symbol], status: Status) {
        let mut seen = BTreeSet::new();
        let doubtful = |value: &Symbol| !value.constant().is_some_and(f64::is_finite);
        let values: Vec<_> = values
            .iter()
            .copied()
            .filter(|value| doubtful(value) && seen.insert(value.0))
            .collect();
        if !values.is_empty() {
            self.evaluate(&values);
            self.require(&self.language.all_finite(values.len()), &values, status);
        }
    }

    /// The text, indented so many levels. Notes which Stumpff functions it calls.
    pub fn print(&self, mut depth: usize, stumpff_orders: &mut BTreeSet<usize>) -> String {
        let roots = self.statements.iter().flat_map(|statement| match statement {
            Statement::Line(_, values) => &values[..],
            Statement::Evaluate(value) => std::slice::from_ref(value),
        });
        let mut printer = Printer::new(self.language.notation(), roots.map(|value| value.0));
        let mut text = String::new();
        for statement in &self.statements {
            let mut line = String::new();
            match statement {
                Statement::Evaluate(value) => printer.evaluate(value.0),
                Statement::Line(template, values) => {
                    let mut values = values.iter();
                    for piece in template.split('$') {
                        line += piece;
                        line.extend(values.next().map(|value| printer.write(value.0).text));
                    }
                }
            }
            for (name, value) in printer.definitions() {
                text += &wrap(&self.language.define(&name, &value), depth);
            }
            for line in line.lines() {
                depth -= usize::from(line.starts_with('}'));
                text += &wrap(line, depth);
                depth += usize::from(line.ends_with('{'));
            }
        }
        stumpff_orders.append(&mut printer.stumpff_orders);
        text
    }
}
