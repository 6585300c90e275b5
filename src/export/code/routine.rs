//! Private functions that the steps share.

use std::collections::BTreeSet;

use super::body::Body;

/// What a routine is given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameter {
    /// So many numbers.
    Weights(usize),
    /// Rows of this length, to read.
    Source(usize),
    /// Rows of this length, to write.
    Target(usize),
    Index,
}

pub(super) struct Routine {
    pub name: String,
    pub doc: &'static str,
    pub parameters: Vec<(String, Parameter)>,
    pub body: String,
}

impl Body<'_> {
    /// Calls the routine with this body, which is added to the program unless it is there already.
    /// Each argument comes with the name and kind of its parameter.
    pub fn call(
        &mut self,
        (stem, doc): (&str, &'static str),
        arguments: Vec<(&str, Parameter, String)>,
        inside: impl FnOnce(&mut Self),
    ) {
        let mut body = self.fresh();
        inside(&mut body);
        let body = body.print(1, &mut BTreeSet::new());
        let (parameters, values): (Vec<_>, Vec<_>) = arguments
            .into_iter()
            .map(|(name, kind, value)| ((name.to_owned(), kind), value))
            .unzip();

        let mut routines = self.routines.borrow_mut();
        let known =
            routines.iter().find(|known| known.parameters == parameters && known.body == body);
        let name = known.map(|known| known.name.clone()).unwrap_or_else(|| {
            let name = format!("{stem}_{}", routines.len() + 1);
            routines.push(Routine { name: name.clone(), doc, parameters, body });
            name
        });
        drop(routines);
        self.line(self.language.call(&name, &values), &[]);
    }
}
