//! The parts of a manifold and their scales, found by moving an example along each coordinate.

use std::ops::Range;

use crate::manifold::{Dense, Layout, Manifold, ScalarPath, Tangent, scalars, with_scalars};

/// How far random points turn about each axis, in radians.
const TURN: f64 = 1.5;

/// Coordinates that belong together: one scalar, vector, rotation or direction.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub name: String,
    pub coordinates: Range<usize>,
    /// Whether the stored scalars move on a curve, as those of a rotation do.
    pub curved: bool,
    /// The stored scalars that these coordinates move.
    stored: Vec<usize>,
    /// How fast they move.
    gain: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub layout: Layout,
    pub blocks: Vec<Block>,
    /// How far from the example each coordinate is sampled.
    pub spread: Vec<f64>,
}

impl Shape {
    pub fn of<M: Manifold<Scalar = f64>>(example: &M) -> Self {
        let moved = |axis: usize, length: f64| {
            scalars(&example.retract(&(Tangent::<M>::unit(axis) * length)))
        };
        Self::probe(M::LAYOUT, &scalars(example), &moved)
    }

    fn probe(layout: Layout, at: &[f64], moved: &dyn Fn(usize, f64) -> Vec<f64>) -> Self {
        let (mut blocks, mut axis) = (Vec::<Block>::new(), 0);
        leaves(&layout, &ScalarPath::Root, &mut |name, length| {
            for offset in 0..length {
                let next = Block::probe(name, axis, at, moved);
                match blocks.last_mut().filter(|last| offset > 0 && last.curved == next.curved) {
                    Some(last) => last.absorb(next),
                    None => blocks.push(next),
                }
                axis += 1;
            }
        });
        let mut shape = Self { layout, blocks, spread: Vec::new() };
        // Half the size keeps the sign of a mass or a length.
        shape.spread = shape.per_coordinate(|block| match block.size(at) {
            _ if block.curved => TURN,
            size if size > 0.0 => 0.5 * size,
            _ => 1.0,
        });
        shape
    }

    pub fn per_coordinate<V: Clone>(&self, value: impl Fn(&Block) -> V) -> Vec<V> {
        let repeated = |block: &Block| vec![value(block); block.coordinates.len()];
        self.blocks.iter().flat_map(repeated).collect()
    }

    /// The size of each coordinate at a point, which sets its rounding error.
    pub fn sizes<M: Manifold<Scalar = f64>>(&self, point: &M) -> Vec<f64> {
        let stored = scalars(point);
        self.per_coordinate(|block| block.size(&stored))
    }

    /// A change that matters in a coordinate. A large spread is no guide: it may be an offset.
    pub fn unit(&self, coordinate: usize) -> f64 {
        self.spread[coordinate].min(1.0)
    }
}

impl Block {
    fn probe(name: &str, axis: usize, at: &[f64], moved: &dyn Fn(usize, f64) -> Vec<f64>) -> Self {
        let (name, coordinates) = (name.to_owned(), axis..axis + 1);
        let mut block = Self { name, coordinates, curved: false, stored: Vec::new(), gain: 0.0 };
        // A short move is lost in a huge value.
        for length in [0.5, 1e9, 1e18] {
            let (ahead, behind) = (moved(axis, length), moved(axis, -length));
            for (index, &value) in at.iter().enumerate() {
                let (ahead, behind) = (ahead[index] - value, behind[index] - value);
                let reach = ahead.abs().max(behind.abs());
                if reach > 1e-12 * value.abs() {
                    block.stored.push(index);
                    block.curved |= (ahead + behind).abs() > 1e-3 * reach;
                    block.gain = block.gain.max(reach / length);
                }
            }
            if !block.stored.is_empty() {
                break;
            }
        }
        block
    }

    fn absorb(&mut self, next: Self) {
        self.coordinates.end = next.coordinates.end;
        self.gain = self.gain.max(next.gain);
        self.stored.extend(next.stored);
        self.stored.sort_unstable();
        self.stored.dedup();
    }

    fn size(&self, stored: &[f64]) -> f64 {
        match self.curved {
            true => 1.0,
            false => largest(self.stored.iter().map(|&index| stored[index] / self.gain)),
        }
    }

    /// The stored values at which this block is special: zero for a vector. For anything stored as
    /// a unit vector they are the axes, which are the identity, the half turns and the poles.
    pub fn special_values(&self, example: &[f64]) -> Vec<Vec<f64>> {
        let (count, dim) = (self.stored.len(), self.coordinates.len());
        let squared: f64 = self.stored.iter().map(|&index| example[index].powi(2)).sum();
        if !self.curved && count == dim {
            return vec![vec![0.0; count]];
        }
        if count != dim + 1 || (squared - 1.0).abs() > 1e-9 {
            return Vec::new();
        }
        let axis =
            |k: usize, sign: f64| (0..count).map(|i| if i == k { sign } else { 0.0 }).collect();
        // A rotation stores its real part first, so the identity leads.
        (0..count).flat_map(|k| [axis(k, 1.0), axis(k, -1.0)]).collect()
    }

    /// The point, with this block's stored scalars replaced.
    pub fn set<M: Manifold<Scalar = f64>>(&self, point: &M, values: &[f64]) -> M {
        let mut stored = scalars(point);
        self.stored.iter().zip(values).for_each(|(&index, &value)| stored[index] = value);
        with_scalars(point, stored)
    }
}

/// Visits each scalar or vector of a layout, with its name and length.
fn leaves(layout: &Layout, path: &ScalarPath<'_>, visit: &mut dyn FnMut(&str, usize)) {
    match *layout {
        Layout::Scalar | Layout::Vector(_) | Layout::Sphere => {
            visit(&path.to_string(), layout.dim())
        }
        Layout::Array(element, length) => {
            (0..length).for_each(|index| leaves(element, &path.element(index), visit));
        }
        Layout::Fields(fields) => {
            fields.iter().for_each(|(name, part)| leaves(part, &path.field(name), visit));
        }
    }
}

pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

pub(super) fn is_finite<M: Manifold<Scalar = f64>>(value: &M) -> bool {
    scalars(value).iter().all(|scalar| scalar.is_finite())
}

/// The name of a part of something, which may be all of it.
pub(super) fn qualified(owner: &str, part: &str) -> String {
    let joined = owner.is_empty() || part.is_empty() || part.starts_with('[');
    format!("{owner}{}{part}", if joined { "" } else { "." })
}
