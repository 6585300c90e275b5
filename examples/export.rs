//! Writes a 15-state inertial filter as C and as `no_std` Rust, with its formulas.
//!
//! ```text
//! cargo run --release --example export -- --out DIR
//! ```

use std::path::PathBuf;

use clap::Parser;
use eqf::export::{Exporter, Precision};
use eqf::prelude::*;

/// The two-frame-group filter.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Inertial<T: Real> {
    attitude: SO3<T>,
    #[eqf(world = attitude)]
    velocity: Vector3<T>,
    #[eqf(world = attitude)]
    position: Vector3<T>,
    #[eqf(body = attitude)]
    gyro_bias: Vector3<T>,
    #[eqf(body = attitude)]
    accel_bias: Vector3<T>,
}

#[derive(Clone, Copy, Debug, Manifold)]
struct Imu<T: Real> {
    gyro: Vector3<T>,
    accel: Vector3<T>,
}

impl<T: Real> Dynamics<T> for Inertial<T> {
    type Input = Imu<T>;

    fn step(&self, imu: &Imu<T>, dt: T) -> Self {
        let accel = self.attitude * (imu.accel - self.accel_bias) - Vector3::z() * T::lit(9.81);
        Self {
            attitude: self.attitude * SO3::exp(&((imu.gyro - self.gyro_bias) * dt)),
            velocity: self.velocity + accel * dt,
            position: self.position + self.velocity * dt + accel * (dt * dt * T::lit(0.5)),
            ..*self
        }
    }
}

/// Writes a 15-state inertial filter as C and as no_std Rust, with its formulas.
#[derive(Parser)]
struct Arguments {
    /// The directory for ins.h, ins.c, ins.rs, ins.txt and ins.tex.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Use double precision, not single.
    #[arg(long)]
    double: bool,
}

fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();

    let zero = Vector3::<f64>::zeros();
    let at_rest = Inertial {
        attitude: SO3::identity(),
        velocity: zero,
        position: zero,
        gyro_bias: zero,
        accel_bias: zero,
    };
    let prior = Noise::std(0.1).field("velocity", 1.0).field("position", 10.0);
    let mut filter = Eqf::new(at_rest, prior.field("gyro_bias", 0.01))?;
    filter.set_random_walk(Noise::zero().field("gyro_bias", 1e-5).field("accel_bias", 1e-4))?;

    let files = Exporter::new("ins", &filter, &Imu { gyro: zero, accel: zero })
        .sensor("position", |x| x.position)
        .options("position", UpdateOptions::new().gate(0.999))
        .precision(if arguments.double { Precision::Double } else { Precision::Single })
        .write(&arguments.out)?;
    for file in files {
        println!("{}", file.display());
    }
    Ok(())
}
