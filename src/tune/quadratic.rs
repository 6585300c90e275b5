//! The objective near one point, from how each residual and its spread move with each parameter.
//!
//! Differences of the residuals give the curvature as well as the gradient, with one run for each
//! parameter. For a residual `e` of standard deviation `σ`, with `a = ∂e / σ` and `b = ∂ ln σ`:
//!
//! ```text
//! gradient      Σ  (e / σ) a + (1 − e² / σ²) b
//! information   Σ  a aᵀ + 2 b bᵀ
//! ```
//!
//! A residual of `n` coordinates that is known by its NIS alone is one typical coordinate, `n` times
//! over. Its `a` shows only the change along the residual, which is on average one `n`th of the
//! whole in the square, so `a aᵀ` counts `n²` times.

use nalgebra::{DMatrix, DVector};

use super::pairing::pairs;
use super::parameter::Axis;
use super::score::{Part, Scorer};
use super::stream::Stream;

/// A slope beyond this is a filter that has diverged, and its square could overflow.
const STEEPEST: f64 = 1e30;
/// Information that is always there, so that a parameter without effect has a finite error.
const FLOOR: f64 = 1e-3;

/// `[a, b]` for each coordinate of each stream of a run, along one parameter.
#[derive(Clone, Debug)]
pub(super) struct Slopes {
    each: Vec<Vec<[f64; 2]>>,
    /// Whether the differences on the two sides have little in common.
    pub disagree: bool,
}

impl Slopes {
    /// The differences to a run that is `step` away.
    pub fn between(base: &[Stream], moved: &[Stream], step: f64) -> Self {
        let of_stream = |stream: &Stream| {
            let mut slopes = vec![[0.0; 2]; stream.coordinates.len()];
            let Some(other) = stream.among(moved) else { return slopes };
            for (ours, theirs) in pairs(stream, other) {
                if ours.size != theirs.size {
                    continue;
                }
                for (index, to) in ours.coordinates.clone().zip(other.of(theirs)) {
                    let change = stream.coordinates[index].change_to(to);
                    slopes[index] = change.map(|by| (by / step).clamp(-STEEPEST, STEEPEST));
                }
            }
            slopes
        };
        Self { each: base.iter().map(of_stream).collect(), disagree: false }
    }

    pub fn is_flat(&self) -> bool {
        self.each.iter().flatten().all(|slope| *slope == [0.0; 2])
    }

    /// The central difference, given the one-sided difference on the other side.
    ///
    /// A gate that flips, or a `Direction` that changes its basis, makes a jump on one side, which
    /// would pass for a great deal of information. There the other side is taken alone, unless the
    /// parameter `may_have_stairs` and jumps are the rule.
    pub fn centre(&mut self, other: &Self, may_have_stairs: bool) {
        let (mut common, mut apart, mut size, mut count) = (0.0, 0.0, [0.0; 2], 0.0);
        for (ours, theirs) in self.each.iter().flatten().zip(other.each.iter().flatten()) {
            common += (ours[0] + theirs[0]).abs();
            apart += (ours[0] - theirs[0]).abs();
            (0..2).for_each(|k| size[k] += ours[k].abs().min(theirs[k].abs()));
            count += 1.0;
        }
        self.disagree = apart > common / 2.0;
        let drops_jumps = !(may_have_stairs && self.disagree);
        for (ours, theirs) in self.each.iter_mut().flatten().zip(other.each.iter().flatten()) {
            for k in 0..2 {
                let smaller = if ours[k].abs() < theirs[k].abs() { ours[k] } else { theirs[k] };
                let is_jump = (ours[k] - theirs[k]).abs() > smaller.abs() + size[k] / count;
                ours[k] =
                    if is_jump && drops_jumps { smaller } else { ours[k].midpoint(theirs[k]) };
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Quadratic {
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
    /// The covariance of the gradient, as its scatter from block to block shows it.
    scatter: DMatrix<f64>,
}

impl Quadratic {
    /// A parameter without slopes is taken to have no effect.
    pub fn new(scorer: &Scorer, part: Part, run: &[Stream], slopes: &[Option<&Slopes>]) -> Self {
        let n = slopes.len();
        let mut by_block = DMatrix::<f64>::zeros(n, scorer.blocks());
        let mut information = DMatrix::from_diagonal_element(n, n, FLOOR);
        for (number, stream) in run.iter().enumerate() {
            let share = scorer.share(stream, part);
            if share == 0.0 {
                continue;
            }
            // The curvature in ln σ is 2 e² / σ², which is 2 only near the optimum, and is 0 in the
            // tail. With its mean in place of 2, a start that is far off is left in a few steps.
            let (inliers, size) =
                scorer.entries(stream, part).fold((0.0, 0), |(sum, size), one| {
                    (sum + if one.is_outlier { 0.0 } else { one.nis }, size + one.size)
                });
            let curvature = 2.0 * inliers / size.max(1) as f64;
            let mut here = vec![[0.0; 2]; n];
            for entry in scorer.entries(stream, part) {
                let (block, weight) = (scorer.block(stream.log, entry.time), entry.weight());
                let (repeats, share) = (entry.repeats(), share * entry.repeats());
                for index in entry.coordinates.clone() {
                    let z = stream.coordinates[index].normalised();
                    for (i, slopes) in slopes.iter().enumerate() {
                        let [a, b] = slopes.map_or([0.0; 2], |slopes| slopes.each[number][index]);
                        here[i] = [a, b];
                        by_block[(i, block)] += share * (weight * z * (a - z * b) + b);
                        for (j, [c, d]) in here[..=i].iter().enumerate() {
                            information[(i, j)] +=
                                share * (repeats * weight * a * c + curvature * b * d);
                        }
                    }
                }
            }
        }
        information.fill_upper_triangle_with_lower_triangle();
        let blocks = by_block.ncols() as f64;
        let scatter = &by_block * by_block.transpose() * (blocks / (blocks - 1.0).max(1.0));
        Self { gradient: by_block.column_sum(), information, scatter }
    }

    pub fn add_priors(&mut self, axes: &[Axis], point: &[f64]) {
        for (i, axis) in axes.iter().enumerate() {
            if let Some((mean, std)) = axis.prior {
                self.gradient[i] += (point[i] - mean) / (std * std);
                self.information[(i, i)] += 1.0 / (std * std);
            }
        }
    }

    /// Takes a parameter out, so that no step moves it.
    pub fn hold(&mut self, index: usize) {
        self.gradient[index] = 0.0;
        for matrix in [&mut self.information, &mut self.scatter] {
            matrix.fill_row(index, 0.0);
            matrix.fill_column(index, 0.0);
        }
        self.information[(index, index)] = FLOOR;
    }

    /// The inverse of the information.
    pub fn covariance(&self) -> DMatrix<f64> {
        // Rounding can leave two parameters with the same effect just short of definite.
        let mut information = self.information.clone();
        information.set_diagonal(&(self.information.diagonal() * (1.0 + 1e-10)));
        let n = information.nrows();
        let unknown = || DMatrix::from_diagonal_element(n, n, 1.0 / FLOOR);
        information.cholesky().map_or_else(unknown, |factor| factor.inverse())
    }

    /// How much Newton's step would gain.
    pub fn promise(&self) -> f64 {
        self.gradient.dot(&(self.covariance() * &self.gradient)) / 2.0
    }

    /// By what factor the cost overstates the evidence, where residuals are dependent.
    pub fn overstatement(&self) -> f64 {
        let covariance = self.covariance();
        let determined = covariance.nrows() as f64 - FLOOR * covariance.trace();
        ((covariance * &self.scatter).trace() / determined.max(1.0)).max(1.0)
    }

    /// The larger of the standard error that holds if the model is right, and Huber and White's
    /// sandwich, which holds if it is not.
    pub fn std_errors(&self) -> Vec<f64> {
        let covariance = self.covariance();
        let sandwich = &covariance * &self.scatter * &covariance;
        (0..covariance.nrows()).map(|i| covariance[(i, i)].max(sandwich[(i, i)]).sqrt()).collect()
    }
}
