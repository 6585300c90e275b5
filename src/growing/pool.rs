//! Matrices whose sizes are known only at run time, in memory that is used again.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use crate::scalar::Real;

/// Lends the vectors that earlier calls gave back, so that a steady filter does not allocate.
#[derive(Clone, Copy)]
pub(super) struct Pool<'a, T>(&'a Cell<Vec<Vec<T>>>);

impl<'a, T: Real> Pool<'a, T> {
    pub fn new(spare: &'a mut Vec<Vec<T>>) -> Self {
        Self(Cell::from_mut(spare))
    }

    /// An empty vector. It is the smallest that has the room, or else the largest, grown.
    pub fn with_room(self, room: usize) -> Lease<'a, T> {
        let mut spare = self.0.take();
        let misfit = |&i: &usize| (spare[i].capacity() < room, spare[i].capacity().abs_diff(room));
        let best = (0..spare.len()).min_by_key(misfit).filter(|_| room > 0);
        let mut entries = best.map(|i| spare.swap_remove(i)).unwrap_or_default();
        self.0.set(spare);
        entries.clear();
        entries.reserve_exact(room);
        Lease { entries, pool: self }
    }

    pub fn zeros(self, length: usize) -> Lease<'a, T> {
        let mut lease = self.with_room(length);
        lease.entries.resize(length, T::zero());
        lease
    }

    pub fn copy(self, entries: &[T]) -> Lease<'a, T> {
        let mut lease = self.with_room(entries.len());
        lease.entries.extend_from_slice(entries);
        lease
    }
}

/// A vector that goes back to its pool.
pub(super) struct Lease<'a, T> {
    pub entries: Vec<T>,
    pool: Pool<'a, T>,
}

impl<T> Drop for Lease<'_, T> {
    fn drop(&mut self) {
        if self.entries.capacity() > 0 {
            let mut spare = self.pool.0.take();
            spare.push(std::mem::take(&mut self.entries));
            self.pool.0.set(spare);
        }
    }
}

impl<T: Real> Clone for Lease<'_, T> {
    fn clone(&self) -> Self {
        self.pool.copy(self)
    }
}

impl<T> Deref for Lease<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.entries
    }
}

impl<T> DerefMut for Lease<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }
}
