//! How the four inertial symmetries recover from a wrong initial heading. See `docs/inertial.md`.

use anyhow::Result;
use clap::{Parser, ValueEnum};
use eqf::models::inertial::{
    Imu, Invariant, Multiplicative, Settings, State, Symmetry, TangentGroup, TwoFrame, antenna,
};
use eqf::prelude::*;
use eqf::sim::{Recipe, Report, Scenario, Simulation};

/// Compares the four inertial symmetries by Monte Carlo, from heading errors of 10° to 170°.
#[derive(Parser)]
struct Args {
    /// Runs for each heading error
    #[arg(long, default_value_t = 50)]
    runs: usize,
    /// Leave the covariance as it is after a correction, as the classical invariant EKF does
    #[arg(long)]
    no_reset: bool,
    /// Use sigma points in place of derivatives, in the prediction, the update or both
    #[arg(long, value_name = "STEPS", value_delimiter = ',')]
    unscented: Vec<Step>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Step {
    Predict,
    Update,
}

const NAMES: [&str; 4] = ["multiplicative", "invariant", "two-frame", "tangent-group"];
/// A run that ends with a larger error of attitude has not recovered, in degrees.
const RECOVERED: f64 = 5.0;

fn main() -> Result<()> {
    let args @ Args { runs, .. } = &Args::parse();
    println!(
        "Attitude RMSE from 20 s to 40 s, and the runs of {runs} that end over {RECOVERED}° off\n"
    );
    println!("| initial error | {} |\n|{}", NAMES.join(" | "), " --- |".repeat(5));
    for degrees in [10.0_f64, 30.0, 60.0, 90.0, 130.0, 170.0] {
        let mut row = format!("| {degrees}° |");
        for outcome in compare(degrees.to_radians(), args)?.outcomes() {
            let (rmse, divergence) = (outcome.rmse("attitude", 20.0..)?, outcome.divergence());
            row += &format!(
                " {:.2}°, {} |",
                rmse.to_degrees(),
                divergence.astray + divergence.refused
            );
        }
        println!("{row}");
    }
    Ok(())
}

/// One bare filter for each symmetry, told only how large the error of its heading is.
fn compare(error: f64, args: &Args) -> Result<Report> {
    let sensors = Settings::default();
    let start = State {
        attitude: SO3::identity(),
        velocity: Vector3::new(8.0, 0.0, 0.0),
        position: Vector3::zeros(),
        gyro_bias: Vector3::new(0.005, -0.01, 0.008),
        accel_bias: Vector3::new(0.1, -0.05, 0.08),
        lever_arm: Vector3::new(0.5, 0.0, 1.0),
        forward: Direction::new(Vector3::x()),
        gravity: sensors.gravity,
    };
    let prior = Noise::std(0.1)
        .field_axes("attitude", &[0.05, 0.05, error])
        .field("velocity", 1.0)
        .field("position", 1.0)
        .field("gyro_bias", sensors.gyro_bias_std)
        .field("accel_bias", sensors.accel_bias_std)
        .field("lever_arm", sensors.lever_arm_std);
    let noise = Noise::zero().field("gyro", sensors.gyro_noise).field("accel", sensors.accel_noise);
    let scenario = Scenario::new(start, 20.0, 40.0, weave)
        .prior(prior)
        .initial(move |run, truth, guess| {
            let tilt = truth.attitude.local(&guess.attitude).xy().push(0.0);
            let turn = Vector3::z() * if run % 2 == 0 { error } else { -error };
            guess.attitude = SO3::exp(&turn) * SO3::exp(&tilt.cap_magnitude(0.15));
        })
        .input_noise(noise.into_density())
        .sensor("fix", 1.0, antenna, Noise::std(sensors.fix_std));
    let simulation = Simulation::new(scenario)
        .filter_as(filter::<Multiplicative<f64>>(NAMES[0], args))
        .filter_as(filter::<Invariant<f64>>(NAMES[1], args))
        .filter_as(filter::<TwoFrame<f64>>(NAMES[2], args))
        .filter_as(filter::<TangentGroup<f64>>(NAMES[3], args))
        .error_limit("attitude", RECOVERED.to_radians())
        .score_every(20);
    Ok(simulation.run(args.runs)?)
}

fn filter<S: Symmetry>(name: &str, args: &Args) -> Recipe<S> {
    let reset = if args.no_reset { Reset::None } else { Reset::default() };
    let [predict, update] =
        [Step::Predict, Step::Update].map(|step| args.unscented.contains(&step));
    let recipe = Recipe::new(name).setup(move |filter| {
        Ok(if predict { filter.with_unscented_predict() } else { filter }.with_reset(reset))
    });
    if update { recipe.options("fix", UpdateOptions::new().unscented()) } else { recipe }
}

/// What the IMU reads in a level car that speeds up, slows down and turns each way.
fn weave(time: f64, truth: &State<f64>) -> Imu<f64> {
    let turn = 0.3 * (0.2 * time).cos();
    let force = Vector3::new(1.2 * (0.3 * time).cos(), turn * truth.velocity.norm(), truth.gravity);
    Imu { gyro: Vector3::z() * turn + truth.gyro_bias, accel: force + truth.accel_bias }
}
