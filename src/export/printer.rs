//! Writes expressions out, naming what is shared or long.

use std::collections::{BTreeSet, HashMap};

use super::notation::{Notation, Written};
use super::symbolic::{Id, Node};

/// An expression with more operands than this is given a name.
const LONGEST_IN_CODE: usize = 24;
const LONGEST_IN_A_FORMULA: usize = 7;

pub(super) struct Printer<'a> {
    notation: Notation<'a>,
    /// The expressions that were asked for.
    roots: BTreeSet<Id>,
    uses: HashMap<Id, usize>,
    /// Each expression so far, with the number of operands in its text.
    written: HashMap<Id, (Written, usize)>,
    temporaries: usize,
    definitions: Vec<(String, String)>,
    /// The orders of the Stumpff functions that have been named.
    pub stumpff_orders: BTreeSet<usize>,
}

/// A sign is never named: it is written again at each use.
fn unsigned(id: Id) -> Id {
    if let Node::Neg(inner) = id.node() { inner } else { id }
}

impl<'a> Printer<'a> {
    /// A printer for these expressions, and no others.
    pub fn new(notation: Notation<'a>, roots: impl IntoIterator<Item = Id>) -> Self {
        let mut uses = HashMap::new();
        let mut pending: Vec<Id> = roots.into_iter().collect();
        let roots = pending.iter().copied().map(unsigned).collect();
        while let Some(id) = pending.pop().map(unsigned) {
            let count = uses.entry(id).or_insert(0);
            *count += 1;
            if *count == 1 {
                pending.extend(id.node().operands());
            }
        }
        Self {
            notation,
            roots,
            uses,
            written: HashMap::new(),
            temporaries: 0,
            definitions: Vec::new(),
            stumpff_orders: BTreeSet::new(),
        }
    }

    pub fn write(&mut self, root: Id) -> Written {
        root.walk(self, |this, id| this.written.contains_key(&id), Self::write_one);
        self.written[&root].0.clone()
    }

    /// Makes sure that an expression has been worked out and named.
    pub fn evaluate(&mut self, root: Id) {
        let inner = unsigned(root);
        self.write(inner);
        if self.written[&inner].1 > 1 {
            self.define(inner);
        }
    }

    /// The names and values that were defined since the last call, in order.
    pub fn definitions(&mut self) -> Vec<(String, String)> {
        std::mem::take(&mut self.definitions)
    }

    fn write_one(&mut self, id: Id) {
        let node = id.node();
        let operands: Vec<_> = node.operands().iter().map(|id| &self.written[id]).collect();
        let size = match node {
            Node::Constant(_) | Node::Variable(_) => 1,
            Node::Neg(_) => operands[0].1,
            _ => operands.iter().map(|operand| operand.1).sum::<usize>().max(2),
        };
        let texts: Vec<_> = operands.iter().map(|operand| &operand.0).collect();
        let written = match id.name() {
            Some(name) => Written::atom(self.notation.variable(&name)),
            None => self.notation.operation(node, &texts),
        };
        self.written.insert(id, (written, size));
        if let Node::Stumpff(order, _) = node {
            self.stumpff_orders.insert(order);
        }

        let shared = self.uses.get(&id).is_some_and(|&uses| uses > 1);
        let longest = match (self.notation.is_code(), shared) {
            (true, true) => 1,
            (true, false) => LONGEST_IN_CODE,
            (false, true) => 2,
            (false, false) if self.roots.contains(&id) => usize::MAX,
            (false, false) => LONGEST_IN_A_FORMULA,
        };
        if size > longest && !matches!(node, Node::Neg(_)) {
            self.define(id);
        }
    }

    fn define(&mut self, id: Id) {
        self.temporaries += 1;
        let name = self.notation.temporary(self.temporaries);
        if let Some((value, _)) = self.written.insert(id, (Written::atom(name.clone()), 1)) {
            self.definitions.push((name, value.text));
        }
    }
}

/// An expression for an error message, with what is deep inside it left out.
pub(super) fn describe(id: Id) -> String {
    fn outline(id: Id, depth: usize) -> Written {
        let node = id.node();
        match id.name() {
            Some(name) => Written::atom(name),
            None if depth == 0 && !matches!(node, Node::Constant(_)) => Written::atom("…".into()),
            None => {
                let operands: Vec<_> =
                    node.operands().into_iter().map(|id| outline(id, depth - 1)).collect();
                Notation::Text.operation(node, &operands.iter().collect::<Vec<_>>())
            }
        }
    }
    outline(id, 4).text
}
