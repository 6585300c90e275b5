//! A trotting robot with an IMU. A foot joins the state when it lands, and leaves when it lifts.

use eqf::prelude::*;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Body<T: Real> {
    attitude: SO3<T>,
    #[eqf(world = attitude)]
    velocity: Vector3<T>,
    #[eqf(world = attitude)]
    position: Vector3<T>,
    accel_bias: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Body<T> {
    /// The gyroscope and the accelerometer.
    type Input = (Vector3<T>, Vector3<T>);

    fn step(&self, (gyro, force): &Self::Input, dt: T) -> Self {
        let accel = self.attitude * (force - self.accel_bias) - Vector3::z() * T::lit(9.81);
        Self {
            attitude: self.attitude * SO3::exp(&(gyro * dt)),
            velocity: self.velocity + accel * dt,
            position: self.position + (self.velocity + accel * dt * T::lit(0.5)) * dt,
            ..*self
        }
    }
}

/// Where a foot stands, in the world.
#[derive(Clone, Copy, Debug, Item)]
#[eqf(core = Body)]
struct Foot<T: Real> {
    #[eqf(world = attitude)]
    position: Vector3<T>,
}

/// What a leg's joint angles measure: its foot in the body's frame.
fn leg<T: Real>(body: &Body<T>, [foot]: &[Foot<T>; 1]) -> Vector3<T> {
    body.attitude.inverse() * (foot.position - body.position)
}

fn land<T: Real>(body: &Body<T>, leg: &Vector3<T>) -> Foot<T> {
    Foot { position: body.position + body.attitude * leg }
}

const DT: f64 = 0.005;
/// The legs, and their hips. Neighbours in this list take turns on the ground.
const LEGS: [(&str, [f64; 2]); 4] = [
    ("front left", [0.3, 0.15]),
    ("front right", [0.3, -0.15]),
    ("hind right", [-0.3, -0.15]),
    ("hind left", [-0.3, 0.15]),
];

/// The error in metres after a minute's walk.
pub fn walk(use_feet: bool) -> Result<f64, eqf::Error> {
    let (attitude, zero) = (SO3::identity(), Vector3::zeros());
    let guess: Body<f64> =
        Body { attitude, velocity: Vector3::x(), position: zero, accel_bias: zero };
    let mut filter =
        GrowingEqf::<&str, Foot<f64>>::new(guess, Noise::std(1e-3).field("accel_bias", 0.1))?;
    filter.set_item_random_walk(Noise::std(1e-3))?; // Feet slip.

    let mut truth = Body { accel_bias: Vector3::new(0.05, -0.03, 0.02), ..guess };
    let mut feet = [None; 4];
    let mut draws = 0.0_f64;
    let mut noise = |std: f64| {
        Vector3::from_fn(|_, _| {
            draws += 1.0;
            (draws * draws).sin() * std * 2_f64.sqrt()
        })
    };
    for step in 0..12_000 {
        let time = step as f64 * DT;
        let gyro = Vector3::new(0.3 * (5.0 * time).cos(), 0.2 * (7.0 * time).cos(), 0.1);
        let accel =
            Vector3::z().cross(&truth.velocity) * 0.1 + Vector3::z() * (9.81 + (12.0 * time).cos());
        let force = truth.attitude.inverse() * accel + truth.accel_bias;
        truth = truth.step(&(gyro, force), DT);
        filter.predict(&(gyro + noise(0.02), force + noise(0.02)), Noise::std(0.02), DT)?;

        for (index, (name, [x, y])) in LEGS.into_iter().enumerate() {
            let is_down = use_feet && (step / 50 + index) % 2 == 0;
            feet[index] =
                is_down.then(|| feet[index].unwrap_or(land(&truth, &Vector3::new(x, y, -0.4))));
            let measured = feet[index].map(|foot| leg(&truth, &[foot]) + noise(0.005));
            match (measured, filter.item(&name)) {
                (Some(y), None) => filter.insert(name, land, &y, Noise::std(0.005))?,
                (Some(y), Some(_)) => _ = filter.update([name], leg, &y, Noise::std(0.005))?,
                (None, Some(_)) => _ = filter.remove(&name)?,
                (None, None) => {}
            }
        }
    }
    Ok((filter.core().position - truth.position).norm())
}

fn main() -> Result<(), eqf::Error> {
    println!("after 60 m, the error is {:.2} m with the feet", walk(true)?);
    println!("and {:.0} m with the IMU alone", walk(false)?);
    Ok(())
}
