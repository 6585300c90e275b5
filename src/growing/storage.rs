//! How a growing covariance is laid out.
//!
//! The core's columns stand apart, since a prediction changes nothing else while the items stand
//! still. The rest is a lower triangle, stored by items' rows, so that a new item goes on its end.

use std::marker::PhantomData;
use std::ops::Range;

use super::kernel::{accumulate, turn, vectorised};
use crate::manifold::{Dense, Size};
use crate::scalar::Real;

/// `Σ`, for a core and any number of items of `D` coordinates. The core's coordinates come first.
#[derive(Clone, Debug)]
pub(crate) struct Packed<T, D> {
    pub core: usize,
    pub size: usize,
    /// The core's columns, each `size` long.
    pub strip: Vec<T>,
    /// Each row runs to the end of its own item's block. What lies above the diagonal is not read.
    triangle: Vec<T>,
    item: PhantomData<D>,
}

impl<T: Real, D: Size> Packed<T, D> {
    /// The covariance whose lower triangle is given by row and column.
    pub fn new(core: usize, items: usize, lower: impl Fn(usize, usize) -> T) -> Self {
        let (size, entry) = (core + items * D::N, |i: usize, j: usize| lower(i.max(j), i.min(j)));
        let strip = (0..size * core).map(|i| entry(i % size, i / size)).collect();
        let rows = (0..size - core).flat_map(|i| (0..Self::row(i).len()).map(move |j| (i, j)));
        let triangle = rows.map(|(i, j)| entry(core + i, core + j)).collect();
        Self { core, size, strip, triangle, item: PhantomData }
    }

    /// Where a row of the triangle is stored.
    #[inline(always)]
    fn row(row: usize) -> Range<usize> {
        let (item, length) = (row / D::N, (row / D::N + 1) * D::N);
        let start = item * D::N * length / 2 + row % D::N * length;
        start..start + length
    }

    /// The coordinates of the item in a slot.
    pub fn coordinates(&self, slot: usize) -> Range<usize> {
        self.core + slot * D::N..self.core + (slot + 1) * D::N
    }

    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> T {
        let (row, column) = (row.max(column), row.min(column));
        match column.checked_sub(self.core) {
            None => self.strip[column * self.size + row],
            Some(column) => self.triangle[Self::row(row - self.core).start + column],
        }
    }

    /// The standard deviation of a coordinate.
    pub fn spread(&self, coordinate: usize) -> f64 {
        self.entry(coordinate, coordinate).plain().sqrt()
    }

    /// Sets an entry between two items' coordinates.
    #[inline]
    pub fn set(&mut self, row: usize, column: usize, value: T) {
        let (row, column) = (row.max(column) - self.core, row.min(column) - self.core);
        self.triangle[Self::row(row).start + column] = value;
    }

    /// Adds an item, given its columns of the larger covariance.
    pub fn push(&mut self, columns: &[T]) {
        let (core, old, new) = (self.core, self.size, self.size + D::N);
        self.strip.resize(new * core, T::zero());
        for k in (0..core).rev() {
            self.strip.copy_within(k * old..(k + 1) * old, k * new);
            (0..D::N).for_each(|i| self.strip[k * new + old + i] = columns[i * new + k]);
        }
        columns.chunks(new).for_each(|column| self.triangle.extend_from_slice(&column[core..]));
        self.size = new;
    }

    /// Drops an item, and moves the last one into its slot.
    pub fn swap_remove(&mut self, slot: usize) {
        let (core, old, new) = (self.core, self.size, self.size - D::N);
        let hole = self.coordinates(slot);
        if hole.start < new {
            let source = |i: usize| if hole.contains(&i) { i - hole.start + new } else { i };
            for row in hole.clone() {
                (core..new).for_each(|j| self.set(row, j, self.entry(source(row), source(j))));
            }
        }
        for k in 0..core {
            self.strip.copy_within(k * old + new..(k + 1) * old, k * old + hole.start);
            self.strip.copy_within(k * old..k * old + new, k * new);
        }
        self.strip.truncate(new * core);
        self.triangle.truncate(Self::row(new - core).start);
        self.size = new;
    }

    /// Takes the items' part `P` to `D P Dᵀ + L Rᵀ`, in one pass. `blocks` is the diagonal of `D`,
    /// or empty for the identity. `left` and `right` have a row for every coordinate.
    pub fn transform_items(&mut self, blocks: &[T], (left, right): (&[T], &[T])) {
        if blocks.is_empty() && left.is_empty() {
            return;
        }
        let (core, size, triangle) = (self.core, self.size, &mut self.triangle);
        vectorised(
            #[inline(always)]
            || {
                for first in (0..size - core).step_by(D::N) {
                    let Range { start, end } = Self::row(first);
                    let (length, rows) =
                        (end - start, &mut triangle[start..][..(end - start) * D::N]);
                    if !blocks.is_empty() {
                        Self::turn_rows(rows, length, blocks);
                    }
                    for (i, row) in rows.chunks_exact_mut(length).enumerate() {
                        let pairs = left.chunks_exact(size).zip(right.chunks_exact(size));
                        accumulate(row, pairs.map(|(l, r)| (l[core + first + i], &r[core..])));
                        // Rounding can leave the variance of something known exactly below zero.
                        row[first + i] = row[first + i].max(T::zero());
                    }
                }
            },
        );
    }

    /// One item's rows of `D P Dᵀ`.
    #[inline(always)]
    fn turn_rows(rows: &mut [T], length: usize, blocks: &[T]) {
        let (d, own) = (D::N, length - D::N);
        for i in 0..d {
            (0..i).for_each(|j| rows[j * length + own + i] = rows[i * length + own + j]);
        }
        rows.chunks_exact_mut(length).for_each(|row| turn::<T, D>(row, blocks));
        for j in 0..length {
            let mut column: D::Vector<T> = Dense::from_fn(|i, _| rows[i * length + j]);
            turn::<T, D>(column.as_mut_slice(), &blocks[own * d..]);
            (0..d).for_each(|i| rows[i * length + j] = column[i]);
        }
    }
}
