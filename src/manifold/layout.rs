//! The names of a manifold's coordinates and stored scalars.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

use crate::error::Error;

const AXES: [&str; 3] = ["x", "y", "z"];

/// How tangent coordinates are grouped and named.
#[derive(Clone, Copy, Debug)]
pub enum Layout {
    /// One coordinate, which takes the name of its field.
    Scalar,
    /// Numbered coordinates. Two or three of them are `x`, `y` and `z`.
    Vector(usize),
    /// The `x` and `y` of a `Direction`, whose axes depend on where it points.
    Sphere,
    /// Repeats of one layout.
    Array(&'static Layout, usize),
    /// Named parts.
    Fields(&'static [(&'static str, Layout)]),
}

impl Layout {
    pub(crate) const fn dim(&self) -> usize {
        match *self {
            Self::Scalar => 1,
            Self::Vector(length) => length,
            Self::Sphere => 2,
            Self::Array(element, length) => element.dim() * length,
            Self::Fields(mut fields) => {
                let mut sum = 0;
                while let [(_, layout), rest @ ..] = fields {
                    (sum, fields) = (sum + layout.dim(), rest);
                }
                sum
            }
        }
    }

    /// The fields that have coordinates.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static str, Layout)> {
        let fields = if let Self::Fields(fields) = *self { fields } else { &[] };
        fields.iter().copied().filter(|(_, layout)| layout.dim() > 0)
    }

    /// Visits the first coordinate of each `Direction`, counting from `first`.
    pub(crate) fn visit_spheres(&self, mut first: usize, visit: &mut dyn FnMut(usize)) {
        match *self {
            Self::Sphere => visit(first),
            Self::Array(element, length) => {
                (0..length).for_each(|i| element.visit_spheres(first + i * element.dim(), visit));
            }
            _ => self.fields().for_each(|(_, layout)| {
                layout.visit_spheres(first, visit);
                first += layout.dim();
            }),
        }
    }

    /// The full name of one coordinate.
    pub(crate) fn name(&self, index: usize) -> String {
        self.name_below(&ScalarPath::Root, index)
    }

    fn name_below(&self, path: &ScalarPath<'_>, mut index: usize) -> String {
        match *self {
            Self::Vector(length) => return path.axis(index, length).to_string(),
            Self::Sphere => return path.axis(index, 2).to_string(),
            Self::Array(element, _) if element.dim() > 0 => {
                let size = element.dim();
                return element.name_below(&path.element(index / size), index % size);
            }
            _ => {}
        }
        for (name, layout) in self.fields() {
            if index < layout.dim() {
                return layout.name_below(&path.field(name), index);
            }
            index -= layout.dim();
        }
        path.to_string()
    }

    /// The coordinates that a path names.
    pub(crate) fn find(&self, path: &str) -> Option<Range<usize>> {
        let (head, rest) = match path.strip_prefix('[') {
            Some(indexed) => indexed.split_once(']')?,
            None => path.split_at(path.find(['.', '[']).unwrap_or(path.len())),
        };
        let (start, part) = self.part(head)?;
        let inner = match rest {
            "" => 0..part.dim(),
            _ => part.find(rest.strip_prefix('.').unwrap_or(rest))?,
        };
        Some(start + inner.start..start + inner.end)
    }

    fn part(&self, name: &str) -> Option<(usize, Layout)> {
        let numbered = |length: usize| name.parse().ok().filter(|&index: &usize| index < length);
        match *self {
            Self::Scalar => None,
            Self::Sphere => Self::Vector(2).part(name),
            Self::Vector(length) => {
                let axes = if matches!(length, 2 | 3) { &AXES[..length] } else { &[] };
                let index = axes.iter().position(|&axis| axis == name).or(numbered(length))?;
                Some((index, Self::Scalar))
            }
            Self::Array(element, length) => Some((numbered(length)? * element.dim(), *element)),
            Self::Fields(_) => {
                let mut start = 0;
                self.fields().find_map(|(field, layout)| {
                    start += layout.dim();
                    (field == name).then(|| (start - layout.dim(), layout))
                })
            }
        }
    }

    /// The error for a path that names nothing. It lists the parts of the deepest one that exists.
    pub(crate) fn unknown(&self, name: &str) -> Error {
        let parent = name.rmatch_indices(['.', '[']).find_map(|(end, _)| self.find(&name[..end]));
        let mut fields: Vec<String> = self.fields().map(|(field, _)| field.to_owned()).collect();
        if parent.is_some() || fields.is_empty() {
            fields = parent.unwrap_or(0..self.dim()).map(|index| self.name(index)).collect();
        }
        Error::UnknownField { name: name.to_owned(), fields }
    }
}

/// What the next few stored scalars of a value must satisfy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// So many scalars have unit length, and are the identity when the first is one.
    Rotation(usize),
    /// Three scalars have unit length.
    Direction,
    /// One scalar is above zero.
    Positive,
}

/// The way from a value down to one of its parts.
#[derive(Clone, Copy, Debug)]
pub enum ScalarPath<'a> {
    /// The value itself.
    Root,
    /// The value itself, for a visitor that wants to hear of each constraint.
    Listening(&'a Cell<Option<Constraint>>),
    /// A named part.
    Field(&'a ScalarPath<'a>, &'static str),
    /// A numbered part.
    Element(&'a ScalarPath<'a>, usize),
}

impl ScalarPath<'_> {
    /// The path to a named part.
    pub fn field(&self, name: &'static str) -> ScalarPath<'_> {
        ScalarPath::Field(self, name)
    }

    /// Tells a listening visitor about the scalars that it is about to see.
    pub(crate) fn announce(&self, constraint: Constraint) {
        match self {
            Self::Root => {}
            Self::Listening(heard) => heard.set(Some(constraint)),
            Self::Field(parent, _) | Self::Element(parent, _) => parent.announce(constraint),
        }
    }

    pub(crate) fn element(&self, index: usize) -> ScalarPath<'_> {
        ScalarPath::Element(self, index)
    }

    pub(crate) fn axis(&self, index: usize, length: usize) -> ScalarPath<'_> {
        if matches!(length, 2 | 3) { self.field(AXES[index]) } else { self.element(index) }
    }
}

impl fmt::Display for ScalarPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root | Self::Listening(_) => Ok(()),
            Self::Field(Self::Root | Self::Listening(_), name) => f.write_str(name),
            Self::Field(parent, name) => write!(f, "{parent}.{name}"),
            Self::Element(parent, index) => write!(f, "{parent}[{index}]"),
        }
    }
}
