//! How much `A` depends on the estimate. The less it does, the less a wrong estimate spoils `Σ`.

use super::draws::Draws;
use super::point::{Example, filter_at};
use super::report::Dependence;
use super::shape::largest;
use crate::manifold::{Covariance, Dense};
use crate::system::EquivariantSystem;

const ESTIMATES_PER_FIELD: u64 = 8;

impl<S: EquivariantSystem<Scalar = f64>> Example<S> {
    /// Moves each field of the estimate in turn, with the origin fixed at the example and the
    /// input held. It is `None` if the filter cannot work from that origin.
    pub fn dependence(&self, seed: u64) -> Option<Vec<Dependence>> {
        let reference = self.matrix_at(&self.state)?;
        let size = largest(self.states.sizes(&self.state)).max(1.0);
        let mut found = Vec::new();
        for field in S::field_paths() {
            let range = S::field_range(&field).ok()?;
            let mut worst = (0.0, 0);
            for estimate in 0..ESTIMATES_PER_FIELD {
                let reach = |i| if range.contains(&i) { self.states.spread[i] } else { 0.0 };
                let state = self.state.retract(&Draws::new(seed, estimate).vector(reach));
                let Some(matrix) = self.matrix_at(&state) else { continue };
                let rounding =
                    1e3 * f64::EPSILON * size * largest(matrix.as_slice().iter().copied());
                for (index, change) in (matrix - reference).as_slice().iter().enumerate() {
                    if change.abs() > rounding.max(worst.0) {
                        worst = (change.abs(), index);
                    }
                }
            }
            let (change, index) = worst;
            if change > 0.0 {
                let [entry, variable] = [index % S::DIM, index / S::DIM].map(|i| S::LAYOUT.name(i));
                found.push(Dependence { field, change, entry, variable });
            }
        }
        found.sort_by(|a, b| b.change.total_cmp(&a.change));
        (!S::field_names().is_empty()).then_some(found)
    }

    fn matrix_at(&self, estimate: &S) -> Option<Covariance<S>> {
        let mut filter = filter_at(estimate).ok()?;
        filter.fix_origin(self.state).ok()?;
        filter.state_matrix(&self.input, self.dt).ok()
    }
}
