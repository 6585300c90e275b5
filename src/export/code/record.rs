//! The structs of exported code, with members named after the user's fields.
//!
//! Nested fields are joined, and their indices gathered: `poses[2].rotation.x` is stored as
//! `poses_rotation[2][1]`.

use crate::export::model::Shape;
use crate::export::names::{self, Namespace};
use crate::manifold::Constraint;

/// Sets of parts that are stored as one array.
const AXES: [&[&str]; 4] = [&["x", "y"], &["x", "y", "z"], &["w", "x", "y", "z"], &["cos", "sin"]];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Type {
    /// A number, or an array of them with these sizes.
    Real(Vec<usize>),
    /// A square matrix as an argument. C takes it flat: C99 cannot add `const` to a nested array.
    Matrix(usize),
    Flag,
    Count,
    Record(String),
}

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub name: String,
    pub ty: Type,
    pub doc: String,
    /// Which of the record's scalars it holds, in the order of storage.
    pub slots: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub name: String,
    pub doc: String,
    pub members: Vec<Member>,
    /// A lone number or vector, which is passed as it is.
    pub bare: bool,
    /// The member and the subscripts of each scalar.
    places: Vec<(String, String)>,
}

impl Type {
    /// Whether an argument is passed by its address.
    pub fn is_borrowed(&self) -> bool {
        *self != Self::Real(Vec::new()) && *self != Self::Flag
    }
}

impl Member {
    /// Its value, given all of the record's scalars.
    pub fn literal(&self, scalars: &[&str], brackets: [char; 2]) -> String {
        let values: Vec<_> = self.slots.iter().map(|&slot| scalars[slot]).collect();
        nested(if let Type::Real(sizes) = &self.ty { sizes } else { &[] }, &values, brackets)
    }
}

/// A path's fields, its indices, and the names of its last index if it has them.
fn parse<'p>(path: &'p str, all: &[String], shape: &Shape) -> (Vec<&'p str>, Vec<usize>, String) {
    let (mut fields, mut indices) = (Vec::new(), Vec::new());
    for segment in path.split(['.', '[']).filter(|segment| !segment.is_empty()) {
        match segment.strip_suffix(']').and_then(|index| index.parse().ok()) {
            Some(index) => indices.push(index),
            None => fields.push(segment),
        }
    }
    let (parent, last) = path.split_at(path.rfind('.').map_or(0, |dot| dot + 1));
    let siblings: Vec<&str> = all.iter().filter_map(|other| other.strip_prefix(parent)).collect();
    if AXES.contains(&&siblings[..]) && !(parent.is_empty() && shape.has_fields) {
        fields.pop();
        indices.extend(siblings.iter().position(|&sibling| sibling == last));
        return (fields, indices, siblings.join(", "));
    }
    (fields, indices, String::new())
}

impl Record {
    /// A record of the given members, each with its doc. They take consecutive scalars.
    pub fn new(name: &str, doc: &str, members: Vec<(String, Type, &str)>) -> Self {
        let mut next = 0;
        let member = |(name, ty, doc): (String, Type, &str)| {
            let first = next;
            next += if let Type::Real(sizes) = &ty { sizes.iter().product() } else { 1 };
            Member { name, ty, doc: doc.into(), slots: (first..next).collect() }
        };
        let members = members.into_iter().map(member).collect();
        Self { name: name.into(), doc: doc.into(), members, bare: false, places: Vec::new() }
    }

    /// The stored scalars of a value.
    pub fn values(name: &str, doc: &str, shape: &Shape) -> Self {
        let mut record = Self::of_paths(name, doc, &shape.scalars, shape);
        for (constraint, range) in &shape.constraints {
            let meaning = match constraint {
                Constraint::Rotation(4) => "A unit quaternion (Hamilton's convention)",
                Constraint::Rotation(_) => "A rotation, of unit length",
                Constraint::Direction => "A direction, which is scaled to unit length on entry",
                Constraint::Positive => "A scale, above zero",
            };
            for member in record.members.iter_mut().filter(|member| member.slots[0] == range.start)
            {
                member.doc = format!("{meaning}. {}", member.doc).trim_end().into();
            }
        }
        record
    }

    /// One standard deviation for each tangent coordinate of a value.
    pub fn deviations(name: &str, of: &str, shape: &Shape) -> Self {
        let doc = format!("Standard deviations of {of}, in radians for rotations and directions.");
        Self::of_paths(name, &doc, &shape.coordinates, shape)
    }

    fn of_paths(name: &str, doc: &str, paths: &[String], shape: &Shape) -> Self {
        let mut record = Self::new(name, doc, Vec::new());
        let (mut keys, mut namespace, mut positions) =
            (Vec::new(), Namespace::default(), Vec::new());
        for (slot, path) in paths.iter().enumerate() {
            let (fields, indices, axes) = parse(path, paths, shape);
            let position = keys.iter().position(|key| *key == fields).unwrap_or_else(|| {
                let name = namespace.claim(&names::identifier(&fields.join("_")), &["$"]);
                let doc = if axes.is_empty() { axes } else { format!("In the order {axes}.") };
                record.members.push(Member { name, ty: Type::Flag, doc, slots: Vec::new() });
                keys.push(fields.clone());
                keys.len() - 1
            });
            let member = &mut record.members[position];
            member.ty = Type::Real(indices.iter().map(|index| index + 1).collect());
            member.slots.push(slot);
            let subscripts = indices.iter().map(|index| format!("[{index}]")).collect();
            record.places.push((member.name.clone(), subscripts));
            record.bare = fields.is_empty() && indices.len() <= 1;
            positions.push(indices);
        }
        // A matrix comes column by column, and is stored row by row.
        record
            .members
            .iter_mut()
            .for_each(|member| member.slots.sort_by_key(|&slot| &positions[slot]));
        record
    }

    /// The same, as a struct even if it is one vector.
    pub fn wrapped(self) -> Self {
        Self { bare: false, ..self }
    }

    /// Whether the exported code declares a struct for it.
    pub fn is_declared(&self) -> bool {
        !self.bare && !self.members.is_empty()
    }

    /// The parameter that passes it, unless it is empty.
    pub fn parameter(&self, name: &'static str) -> Option<(&'static str, Type)> {
        let first = self.members.first()?;
        Some((name, if self.bare { first.ty.clone() } else { Type::Record(self.name.clone()) }))
    }

    /// How to reach each scalar from `value`, where `dot` takes a member.
    pub fn places(&self, value: &str, dot: &str) -> Vec<String> {
        let place = |(member, subscripts): &(String, String)| match self.bare {
            true => format!("{value}{subscripts}"),
            false => format!("{value}{dot}{member}{subscripts}"),
        };
        self.places.iter().map(place).collect()
    }
}

/// Nested lists of the given sizes, between `brackets`.
fn nested(sizes: &[usize], values: &[&str], brackets: [char; 2]) -> String {
    let Some((&count, inner)) = sizes.split_first() else { return values[0].into() };
    let parts: Vec<_> =
        values.chunks(values.len() / count).map(|part| nested(inner, part, brackets)).collect();
    format!("{}{}{}", brackets[0], parts.join(", "), brackets[1])
}
