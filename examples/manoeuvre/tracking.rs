//! An aircraft at 120 m/s, seen once a second to 50 m.

use eqf::prelude::*;
use eqf::{Bank, Error};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const FIX_STD: f64 = 50.0;
/// The chance in each second that cruising gives way to turning, and turning to cruising.
const SWITCHES: [[f64; 2]; 2] = [[0.98, 0.02], [0.05, 0.95]];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Cruise,
    Turn,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Aircraft<T: Real> {
    pose: SE2<T>,
    speed: T,
    turn_rate: T,
    /// Chooses the `step`. Mixing leaves each member its own.
    #[eqf(constant)]
    mode: Mode,
}

impl<T: Real> Dynamics<T> for Aircraft<T> {
    type Input = NoInput<T>;

    fn step(&self, _: &NoInput<T>, dt: T) -> Self {
        let turn_rate = if self.mode == Mode::Turn { self.turn_rate } else { T::zero() };
        let twist = Vector3::new(turn_rate, self.speed, T::zero());
        Self { pose: self.pose * SE2::exp(&(twist * dt)), turn_rate, ..*self }
    }
}

fn filter(start: Aircraft<f64>, mode: Mode) -> Result<Eqf<Aircraft<f64>>, Error> {
    let prior = Noise::std(FIX_STD).field("pose.rotation", 0.1).field("speed", 10.0);
    let mut filter = Eqf::new(Aircraft { mode, ..start }, prior.field("turn_rate", 0.01))?;
    let walk = Noise::zero().field("speed", 0.1).field("pose.rotation", 0.001);
    filter.set_random_walk(if mode == Mode::Turn {
        walk.field("turn_rate", 0.015)
    } else {
        walk
    })?;
    Ok(filter)
}

/// The position RMSE on straight legs, in turns and overall: of each model alone, and then of both.
pub fn compare(flights: u64) -> Result<[[f64; 3]; 3], Error> {
    let (mut squares, mut counts) = ([[0.0; 3]; 3], [0.0; 3]);
    for flight in 0..flights {
        let mut random = ChaCha8Rng::seed_from_u64(flight);
        let mut truth =
            Aircraft { pose: SE2::identity(), speed: 120.0, turn_rate: 0.0, mode: Mode::Turn };
        let mut alone = [filter(truth, Mode::Cruise)?, filter(truth, Mode::Turn)?];
        let mut bank = Bank::new(alone.clone());

        for second in 0..240 {
            truth.turn_rate = match second {
                60..90 => 3.0_f64.to_radians(),
                160..180 => -4.5_f64.to_radians(),
                _ => 0.0,
            };
            truth = truth.step(&NoInput::zeros(), 1.0);
            let error = Vector2::from_fn(|_, _| FIX_STD * random.sample::<f64, _>(StandardNormal));
            let fix = truth.pose.translation() + error;

            for filter in &mut alone {
                filter.predict(&NoInput::zeros(), Noise::zero(), 1.0)?;
                filter.update(|x| x.pose.translation(), &fix, Noise::std(FIX_STD))?;
            }
            bank.mix(&SWITCHES)?;
            bank.predict(&NoInput::zeros(), Noise::zero(), 1.0)?;
            bank.update(|x| x.pose.translation(), &fix, Noise::std(FIX_STD))?;

            let filters = [&alone[0], &alone[1], &bank.merged()?];
            for column in [usize::from(truth.turn_rate != 0.0), 2] {
                counts[column] += 1.0;
                for (row, filter) in squares.iter_mut().zip(filters) {
                    let miss = filter.estimate().pose.translation() - truth.pose.translation();
                    row[column] += miss.norm_squared();
                }
            }
        }
    }
    Ok(squares.map(|row| [0, 1, 2].map(|column| f64::sqrt(row[column] / counts[column]))))
}
