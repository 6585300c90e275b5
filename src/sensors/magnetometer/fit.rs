//! Fits `m = M exp(ω τ) Qᵀ f + h` by Gauss–Newton, with a field `f` for each stretch.
//!
//! `Q` is the gyroscope's turn less its bias `b`. The bias and the delay `τ` are fitted only so
//! that they do not spoil the soft iron `M` and the hard iron `h`.

use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use super::stretch::Stretch;
use crate::group::{LieGroup, MatrixGroup, SO3};
use crate::sensors::{AxisOrder, median};

/// The unknowns are `h`, `b`, `τ` and the columns of `M`, and then a stretch's own `f`.
const SHARED: usize = 16;
const ALL: usize = SHARED + 3;
/// Standard deviations before any data, in rad/s, in seconds, and of each entry of `M`.
const BIAS_STD: f64 = 0.1;
const DELAY_STD: f64 = 0.1;
const SOFT_IRON_STD: f64 = 0.1;
/// The field is uneven, so a stretch's errors are alike, and count as this many samples.
const INDEPENDENT_SAMPLES: f64 = 3.0;
const ROUNDS: usize = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    axes: AxisOrder,
    /// `h` and `M`, both in the gyroscope's axes.
    pub offset: Vector3<f64>,
    pub distortion: Matrix3<f64>,
    gyro_bias: Vector3<f64>,
    delay: f64,
    pub offset_covariance: Matrix3<f64>,
    /// The typical stretch's mean square residual.
    pub misfit: f64,
}

/// One stretch's normal equations with its field eliminated, and its mean square residual.
struct Normal {
    matrix: SMatrix<f64, SHARED, SHARED>,
    vector: SVector<f64, SHARED>,
    misfit: f64,
}

impl Fit {
    pub fn new(axes: AxisOrder, offset: Vector3<f64>, distortion: Matrix3<f64>) -> Self {
        let (gyro_bias, delay, offset_covariance, misfit) = Default::default();
        Self { axes, offset, distortion, gyro_bias, delay, offset_covariance, misfit }
    }

    /// The best fit near this one, or `None` if the numbers allow none.
    pub fn refined(mut self, stretches: &[Stretch], with_soft_iron: bool) -> Option<Self> {
        let start = self;
        let size = median(stretches.iter().map(|stretch| stretch.ticks[0].reading.norm()))?;
        let soft_iron_std = if with_soft_iron { SOFT_IRON_STD } else { 1e-9 };
        let prior = SVector::<f64, SHARED>::from_fn(|index, _| match index {
            0..3 => size.powi(-2),
            3..6 => BIAS_STD.powi(-2),
            6 => DELAY_STD.powi(-2),
            _ => soft_iron_std.powi(-2),
        });
        for _ in 0..ROUNDS {
            let normals: Vec<_> = stretches.iter().filter_map(|s| self.normal(s)).collect();
            self.misfit = median(normals.iter().map(|n| n.misfit))? + (1e-4 * size).powi(2);
            let mut matrix = SMatrix::from_diagonal(&prior);
            let mut vector = (start.unknowns() - self.unknowns()).component_mul(&prior);
            for normal in &normals {
                // A stretch that passes a magnet fits badly, and so weighs little.
                let weight = 6.0 * INDEPENDENT_SAMPLES / (normal.misfit + self.misfit);
                matrix += normal.matrix * weight;
                vector += normal.vector * weight;
            }
            let covariance = matrix.cholesky()?.inverse();
            let step = covariance * vector;
            self.offset += step.fixed_rows::<3>(0);
            self.gyro_bias += step.fixed_rows::<3>(3);
            self.delay += step[6];
            self.distortion += Matrix3::from_column_slice(&step.as_slice()[7..]);
            self.offset_covariance = covariance.fixed_view::<3, 3>(0, 0).into();
        }
        self.unknowns().sum().is_finite().then_some(self)
    }

    fn unknowns(&self) -> SVector<f64, SHARED> {
        let vectors = self.offset.iter().chain(&self.gyro_bias);
        SVector::from_iterator(vectors.chain([&self.delay]).chain(&self.distortion).copied())
    }

    fn normal(&self, stretch: &Stretch) -> Option<Normal> {
        // For each tick: the rate, the map from `f` to the sensor's axes, `∫ Q dt`, and `m − h`.
        let mut swept = Matrix3::zeros();
        let views = stretch.turns(self.gyro_bias).map(|(tick, turn)| {
            swept += turn * tick.dt;
            let rate = tick.rate - self.gyro_bias;
            let view = SO3::exp(&(rate * self.delay)).matrix() * turn.transpose();
            (rate, view, swept, self.axes.apply(&tick.reading) - self.offset)
        });
        let views: Vec<_> = views.collect();
        let (count, undistort) = (views.len() as f64, self.distortion.try_inverse()?);
        let fields = views.iter().map(|(_, view, _, reading)| view.tr_mul(&(undistort * reading)));
        let field = fields.sum::<Vector3<f64>>() / count;

        // The residual rides along as a last column, so one product gives all the sums.
        let mut sums = SMatrix::<f64, { ALL + 1 }, { ALL + 1 }>::zeros();
        for (rate, view, swept, reading) in &views {
            let (seen, in_field) = (view * field, self.distortion * view);
            let mut row = SMatrix::<f64, 3, { ALL + 1 }>::zeros();
            let mut put =
                |at, block: Matrix3<f64>| row.fixed_columns_mut::<3>(at).copy_from(&block);
            put(0, Matrix3::identity());
            put(3, -in_field * field.cross_matrix() * swept);
            (0..3).for_each(|k| put(7 + 3 * k, Matrix3::identity() * seen[k]));
            put(SHARED, in_field);
            row.set_column(6, &(self.distortion * rate.cross(&seen)));
            row.set_column(ALL, &(reading - self.distortion * seen));
            sums.gemm(count.recip(), &row.transpose(), &row, 1.0);
        }
        let own = sums.fixed_view::<3, 3>(SHARED, SHARED).try_inverse()?;
        sums -= sums.fixed_columns::<3>(SHARED) * own * sums.fixed_rows::<3>(SHARED);
        Some(Normal {
            matrix: sums.fixed_view::<SHARED, SHARED>(0, 0).into(),
            vector: sums.fixed_view::<SHARED, 1>(0, ALL).into(),
            misfit: sums[(ALL, ALL)].max(0.0),
        })
    }
}
