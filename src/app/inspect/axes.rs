//! Whether a gyroscope and another sensor agree on their axes, and on the unit of rotation.
//!
//! Gravity and the Earth's field stand still, so in the body's axes they change by `−θ × v` when it
//! turns by `θ`. That is fitted for each of the 48 ways to swap and negate the gyroscope's axes.

use nalgebra::Vector3;

use crate::logs::Stamp;

/// Long enough for a turn to stand out of the noise, and short enough to be about one axis.
const WINDOW: f64 = 0.2;
const FEWEST_WINDOWS: u64 = 50;
/// A fit that explains less of the vector's changes than this is no evidence.
const CONVINCING: f64 = 0.6;

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
const ARRANGEMENTS: usize = 8 * ORDERS.len();

/// For each axis of an arrangement, the gyroscope's axis that it takes and its sign. The first
/// arrangement changes nothing.
fn arrangement(index: usize) -> [(usize, f64); 3] {
    [0, 1, 2].map(|axis| (ORDERS[index / 8][axis], if index >> axis & 1 == 1 { -1.0 } else { 1.0 }))
}

pub(super) struct Agreement {
    sensor: &'static str,
    /// The open window's start, the vector then, and the turn since.
    window: Option<(Stamp, Vector3<f64>, Vector3<f64>)>,
    windows: u64,
    /// The sum of the squared changes.
    changes: f64,
    /// For each arrangement, the sums of change · prediction and of the squared prediction.
    fits: [(f64, f64); ARRANGEMENTS],
}

impl Agreement {
    pub fn new(sensor: &'static str) -> Self {
        Self { sensor, window: None, windows: 0, changes: 0.0, fits: [(0.0, 0.0); ARRANGEMENTS] }
    }

    pub fn turn(&mut self, turn: Vector3<f64>) {
        self.window.iter_mut().for_each(|(.., sum)| *sum += turn);
    }

    pub fn vector(&mut self, time: Stamp, vector: Vector3<f64>) {
        let &mut (start, before, turn) =
            self.window.get_or_insert((time, vector, Vector3::zeros()));
        let seconds = time.seconds_since(start);
        if seconds < WINDOW {
            return;
        }
        self.window = Some((time, vector, Vector3::zeros()));
        if seconds > 3.0 * WINDOW {
            return;
        }
        let (change, middle) = (vector - before, (vector + before) / 2.0);
        self.windows += 1;
        self.changes += change.norm_squared();
        for (index, (products, squares)) in self.fits.iter_mut().enumerate() {
            let turn = Vector3::from(arrangement(index).map(|(axis, sign)| sign * turn[axis]));
            let predicted = middle.cross(&turn);
            *products += change.dot(&predicted);
            *squares += predicted.norm_squared();
        }
    }

    /// The share of the changes that an arrangement explains, at its best positive scale.
    fn explained(&self, index: usize) -> f64 {
        let (products, squares) = self.fits[index];
        if products > 0.0 { products / squares * products / self.changes } else { 0.0 }
    }

    pub fn doubts(&self) -> Vec<String> {
        let sensor = self.sensor;
        let ranked = (0..ARRANGEMENTS).map(|index| (index, self.explained(index)));
        let (best, share) =
            ranked.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if self.windows < FEWEST_WINDOWS || share < CONVINCING {
            return Vec::new();
        }
        let mut doubts = Vec::new();
        // An axis that hardly turned fits any way round, so only a far worse fit counts.
        let is_rearranged = 1.0 - self.explained(0) > 2.0 * (1.0 - share) + 0.05;
        if is_rearranged {
            let name = |(axis, sign): (usize, f64)| {
                format!("{}{}", if sign < 0.0 { "-" } else { "" }, ["x", "y", "z"][axis])
            };
            doubts.push(format!(
                "the gyroscope and the {sensor} seem not to share their axes: the gyroscope \
                 explains {:.0}% of the {sensor}'s changes as it stands, and {:.0}% if read as {}",
                100.0 * self.explained(0),
                100.0 * share,
                arrangement(best).map(name).join(","),
            ));
        }
        let (products, squares) = self.fits[if is_rearranged { best } else { 0 }];
        let excess = squares / products;
        if !(0.2..5.0).contains(&excess) {
            let advice = match excess {
                30.0..120.0 => "if its unit is deg/s, pass `--gyro-unit deg/s`",
                _ => "check the units of the gyroscope and of time",
            };
            doubts.push(format!(
                "the gyroscope reads {} times the turns that the {sensor} shows; {advice}",
                super::brief(excess),
            ));
        }
        doubts
    }
}
