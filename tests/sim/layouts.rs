//! Filters whose state is not the truth's type.

use eqf::prelude::*;
use eqf::sim::{Recipe, Scenario, Simulation};

use crate::models::assert_within;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Car<T: Real> {
    heading: SO2<T>,
    #[eqf(world = heading)]
    position: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Car<T> {
    /// The rate of turn, and the speed.
    type Input = Vector2<T>;

    fn step(&self, input: &Vector2<T>, dt: T) -> Self {
        let twist = Vector3::new(input.x, input.y, T::zero());
        unpack(&Packed { pose: pack(self).pose * SE2::exp(&(twist * dt)) })
    }
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(same_as = Car)]
struct Reordered<T: Real> {
    #[eqf(world = heading)]
    position: Vector2<T>,
    heading: SO2<T>,
}

/// The same group as `Car`'s, with its tangent in the body frame.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Packed<T: Real> {
    pose: SE2<T>,
}

impl<T: Real> Dynamics<T> for Packed<T> {
    type Input = Vector2<T>;

    fn step(&self, input: &Vector2<T>, dt: T) -> Self {
        pack(&unpack(self).step(input, dt))
    }
}

fn pack<T: Real>(car: &Car<T>) -> Packed<T> {
    Packed { pose: SE2::new(car.heading, car.position) }
}

fn unpack<T: Real>(packed: &Packed<T>) -> Car<T> {
    Car { heading: packed.pose.rotation(), position: packed.pose.translation() }
}

/// The prior and the walk are unequal along the world's axes and the car turns, so a layout agrees
/// with the others only if both are carried into its coordinates, the walk at every step.
#[test]
fn one_symmetry_in_three_layouts_is_one_filter() {
    let start = Car { heading: SO2::from_angle(1.0), position: Vector2::new(5.0, -3.0) };
    let scenario = Scenario::new(start, 10.0, 3.0, |_, _| Vector2::new(0.8, 2.0))
        .prior(Noise::axes(Vector3::new(0.1, 2.0, 0.2)))
        .input_noise(Noise::std(0.05))
        .random_walk(Noise::zero().field("position.y", 0.3))
        .sensor("fix", 2.0, |x| x.position, Noise::std(0.5));
    let no_walk =
        |mut filter: Eqf<Packed<f64>>| filter.set_random_walk(Noise::zero()).map(|()| filter);
    let simulation =
        Simulation::new(scenario).quiet().filter("car").filter_as::<Reordered<f64>>("reordered");
    let simulation = simulation.filter_via::<Packed<f64>>("packed", pack, unpack);
    let simulation = simulation.filter_via(Recipe::new("mistuned").setup(no_walk), pack, unpack);
    let report = simulation.run(300).unwrap();

    let [car, reordered, packed, mistuned] = report.outcomes() else { panic!("{report}") };
    assert_within(car.energy(..).unwrap(), 1.0, 0.15);
    for other in [reordered, packed] {
        assert_within(other.energy(..).unwrap(), car.energy(..).unwrap(), 1e-9);
        for field in report.fields() {
            assert_within(other.rmse(&field, ..).unwrap(), car.rmse(&field, ..).unwrap(), 1e-9);
        }
    }
    assert!(mistuned.energy(2.0..).unwrap() > 2.0, "{report}");
}

#[test]
fn a_pose_is_scored_by_its_parts() {
    let start = Packed { pose: SE2::identity() };
    let scenario = Scenario::new(start, 10.0, 1.0, |_, _| Vector2::zeros());
    let report =
        Simulation::new(scenario).quiet().filter_as::<Packed<f64>>("packed").run(1).unwrap();
    assert_eq!(report.fields(), ["pose.rotation", "pose.translation"]);
}
