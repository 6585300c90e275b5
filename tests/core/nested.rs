//! States as fields of other states.

use eqf::export::Exporter;
use eqf::prelude::*;
use eqf::{Differential, check};
use serde::{Deserialize, Serialize};

use crate::attributes::{Planar, planar};
use crate::common::{Draws, assert_near, assert_same_point};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Chassis<T: Real, const N: usize> {
    offsets: [T; N],
    pose: SE2<T>,
    #[eqf(adjoint = pose)]
    slip: Vector3<T>,
    #[eqf(polar)]
    beacon: Vector2<T>,
    #[eqf(constant)]
    wheels: u8,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Vehicle<T: Real, const N: usize> {
    #[eqf(extrinsic = chassis.pose)]
    mount: SE2<T>,
    chassis: Chassis<T, N>,
}

/// The fields of `Planar`, in the same order, two levels deep.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Site<T: Real, const N: usize> {
    #[eqf(world = vehicle.chassis.pose)]
    landmarks: [Vector2<T>; 2],
    #[eqf(constant)]
    wheelbase: T,
    #[eqf(body = vehicle.chassis.beacon)]
    beacon_velocity: Vector2<T>,
    vehicle: Vehicle<T, N>,
    #[eqf(body = vehicle.chassis.pose)]
    lever: Vector2<T>,
}

impl<T: Real, const N: usize> Site<T, N> {
    fn nest(flat: &Planar<T>) -> Self {
        let Planar { landmarks, wheelbase, beacon_velocity, mount, lever, .. } = *flat;
        let Planar { pose, slip, beacon, wheels, .. } = *flat;
        let offsets = std::array::from_fn(|i| flat.offsets[i]);
        let vehicle = Vehicle { mount, chassis: Chassis { offsets, pose, slip, beacon, wheels } };
        Self { landmarks, wheelbase, beacon_velocity, vehicle, lever }
    }

    fn flatten(&self) -> Planar<T> {
        let Self { landmarks, wheelbase, beacon_velocity, vehicle, lever } = *self;
        let Vehicle { mount, chassis: Chassis { offsets, pose, slip, beacon, wheels } } = vehicle;
        let offsets = [offsets[0], offsets[1]];
        Planar {
            landmarks,
            wheelbase,
            beacon_velocity,
            mount,
            offsets,
            pose,
            slip,
            beacon,
            wheels,
            lever,
        }
    }
}

impl<T: Real, const N: usize> Dynamics<T> for Site<T, N> {
    type Input = T;

    fn step(&self, input: &T, dt: T) -> Self {
        Self::nest(&self.flatten().step(input, dt))
    }
}

#[test]
fn a_nested_state_gives_the_numbers_of_the_flat_one() {
    const { assert!(Site::<f64, 2>::HAS_TRANSPORT, "nesting keeps the closed form") };
    let sensor = |x: &Differential<Planar<f64>>| x.mount.transform(&(x.lever + x.landmarks[1]));
    let mut draws = Draws::new(21);
    for reset in [Reset::Transport, Reset::Exact, Reset::None] {
        for origin in [None, Some(draws.near(&planar(), 0.7))] {
            let (start, prior) = (draws.near(&planar(), 0.7), Noise::std(0.5));
            let mut flat = Eqf::new(start, prior.field("slip", 0.1)).unwrap().with_reset(reset);
            let prior = Noise::std(0.5).field("vehicle.chassis.slip", 0.1);
            let mut nested =
                Eqf::new(Site::<f64, 2>::nest(&start), prior).unwrap().with_reset(reset);
            if let Some(origin) = origin {
                flat.fix_origin(origin).unwrap();
                nested.fix_origin(Site::nest(&origin)).unwrap();
            }
            for _ in 0..3 {
                let (input, seen) = (draws.normal(), draws.vector(1.0));
                flat.predict(&input, Noise::std(0.3), 0.2).unwrap();
                nested.predict(&input, Noise::std(0.3), 0.2).unwrap();
                flat.update::<Vector2<f64>>(sensor, &seen, Noise::std(0.4)).unwrap();
                nested.update(|x| sensor(&x.flatten()), &seen, Noise::std(0.4)).unwrap();
            }
            assert_same_point(&nested.estimate().flatten(), flat.estimate(), 1e-12);
            assert_near(nested.error_covariance(), flat.error_covariance(), 1e-12);
        }
    }
}

#[test]
fn a_nested_constant_may_change_and_a_nested_polar_field_may_not_vanish() {
    let mut site = Site::<f64, 2>::nest(&planar());
    let mut filter = Eqf::new(site, Noise::std(0.5)).unwrap();
    filter.fix_origin(site).unwrap();
    site.vehicle.chassis.wheels = 6;
    filter.set_estimate(site).unwrap();
    filter.predict(&0.4, Noise::zero(), 0.1).unwrap();
    assert_eq!(filter.estimate().vehicle.chassis.wheels, 6);

    site.vehicle.chassis.beacon = Vector2::zeros();
    let error = filter.set_estimate(site).unwrap_err();
    assert!(matches!(error, eqf::Error::OutsideChart { field: "vehicle", .. }), "{error}");
}

#[derive(Clone, Copy, Debug, EquivariantSystem, Serialize, Deserialize)]
#[eqf(part, reset = none)]
struct Head<T: Real> {
    turn: SO2<T>,
    #[eqf(extrinsic = turn)]
    eye: SO2<T>,
}

#[derive(Clone, Copy, Debug, EquivariantSystem, Serialize, Deserialize)]
struct Robot<T: Real> {
    heads: [Head<T>; 1],
    head: Head<T>,
    #[eqf(body = head.eye)]
    spot: Vector2<T>,
}

impl<T: Real> Dynamics<T> for Robot<T> {
    type Input = T;

    fn step(&self, rate: &T, dt: T) -> Self {
        let turn = self.head.turn * SO2::from_angle(*rate * self.head.eye.angle().cos() * dt);
        Self { head: Head { turn, ..self.head }, ..*self }
    }
}

#[test]
fn the_tools_follow_a_nested_state() {
    const { assert!(!Robot::<f64>::HAS_TRANSPORT, "`head.eye` is a parent that has a parent") };
    let head = Head { turn: SO2::from_angle(0.3), eye: SO2::from_angle(-0.8) };
    let robot = Robot { heads: [head], head, spot: Vector2::new(1.0, 2.0) };

    let report = check::system(robot, &0.5, 0.1).run().unwrap();
    assert!(report.passed(), "{report}");
    let moves_a = report.dependence.unwrap();
    assert!(moves_a.iter().any(|found| found.field == "head.eye"), "{moves_a:?}");

    let mut filter: Eqf<Robot<f64>> = Eqf::new(robot, Noise::std(0.5)).unwrap();
    filter.predict(&0.5, Noise::std(0.1), 0.1).unwrap();
    let saved = serde_json::to_value(&filter).unwrap();
    assert_eq!(saved["state"]["reset"], "none", "the nested state's choice");
    let loaded: Eqf<Robot<f64>> = serde_json::from_value(saved).unwrap();
    assert_eq!(loaded.covariance(), filter.covariance());
    assert_same_point(loaded.estimate(), filter.estimate(), 0.0);

    let header = Exporter::new("robot", &filter, &0.0).c().unwrap().header;
    assert!(header.contains("head_eye[2]") && header.contains("heads_turn[1][2]"), "{header}");
}
