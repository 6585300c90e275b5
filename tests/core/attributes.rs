//! Every row of the attribute table, in the combinations that the reference cases lack.

use eqf::nalgebra::DMatrix;
use eqf::prelude::*;
use eqf::{Dense, InputOf, Tangent};

use crate::common::models::*;
use crate::common::{Draws, assert_near, assert_same_point, largest};
use crate::groups::{obeys_the_group_laws, seeded, tangents};

/// A step that moves every coordinate, by an amount that depends on the state.
macro_rules! stirred {
    ($($Model:ident: |$x:ident| $feedback:expr;)*) => {$(
        impl<T: Real> Dynamics<T> for $Model<T> {
            type Input = T;

            fn step(&self, input: &T, dt: T) -> Self {
                let $x = self;
                self.retract(&Dense::from_fn(|i, _| (*input + $feedback + T::lit(i as f64)).sin() * dt))
            }
        }
    )*};
}

/// Children before their parents, arrays, scalars and constants.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
pub struct Planar<T: Real> {
    #[eqf(world = pose)]
    pub landmarks: [Vector2<T>; 2],
    #[eqf(constant)]
    pub wheelbase: T,
    #[eqf(body = beacon)]
    pub beacon_velocity: Vector2<T>,
    #[eqf(extrinsic = pose)]
    pub mount: SE2<T>,
    pub offsets: [T; 2],
    pub pose: SE2<T>,
    #[eqf(adjoint = pose)]
    pub slip: Vector3<T>,
    #[eqf(polar)]
    pub beacon: Vector2<T>,
    #[eqf(constant)]
    pub wheels: u8,
    #[eqf(body = pose)]
    pub lever: Vector2<T>,
}

/// A user's group, as a field and as a parent.
#[derive(Clone, Copy, Debug, LieGroup)]
struct Zoom<T: Real> {
    #[eqf(semidirect = lens)]
    shift: Vector3<T>,
    delay: T,
    #[eqf(linear)]
    lens: SOT3<T>,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Spatial<T: Real> {
    #[eqf(polar)]
    features: [Vector3<T>; 1],
    zoom: Zoom<T>,
    #[eqf(world = zoom)]
    point: Vector3<T>,
    sun: Direction<T>,
    #[eqf(adjoint = sun)]
    spin: Vector3<T>,
    gain: Scale<T>,
    #[eqf(body = gain)]
    offset: Vector1<T>,
}

/// Parents that have parents: a camera on a gimbal on a body.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Chain<T: Real> {
    #[eqf(body = camera)]
    feature: Vector3<T>,
    #[eqf(extrinsic = gimbal)]
    camera: SO3<T>,
    #[eqf(extrinsic = attitude)]
    gimbal: SO3<T>,
    attitude: SO3<T>,
}

stirred! {
    Planar: |x| x.landmarks[1].x * x.slip.y / x.wheelbase;
    Spatial: |x| x.sun.vector().dot(&x.point);
    Chain: |x| (x.camera * x.feature).z;
}

pub fn planar() -> Planar<f64> {
    let (zero, pose) = (Vector2::zeros(), SE2::identity());
    Planar {
        landmarks: [zero; 2],
        wheelbase: 2.5,
        beacon_velocity: zero,
        mount: pose,
        offsets: [0.0; 2],
        pose,
        slip: Vector3::zeros(),
        beacon: Vector2::new(3.0, -4.0),
        wheels: 4,
        lever: zero,
    }
}

fn spatial() -> Spatial<f64> {
    let zero = Vector3::zeros();
    Spatial {
        features: [Vector3::new(3.0, -4.0, 1.0)],
        zoom: Zoom::identity(),
        point: zero,
        sun: Direction::new(-Vector3::z()),
        spin: zero,
        gain: Scale::new(2.0),
        offset: Vector1::zeros(),
    }
}

fn obeys_the_laws<S: EquivariantSystem<Scalar = f64>>(centre: S, input: InputOf<S>) {
    obeys_the_group_laws::<S::Group>();
    let laws = |(here, there, x, y): (Tangent<S>, Tangent<S>, _, _)| {
        let (state, other) = (centre.retract(&here), centre.retract(&there));
        let (x, y) = (S::Group::exp(&x), S::Group::exp(&y));
        assert_same_point(&state.act(&S::Group::identity()), &state, 1e-13);
        assert_same_point(&state.act(&x).act(&y), &state.act(&(x * y)), 1e-10);
        assert_same_point(&state.act(&state.transporter(&other).unwrap()), &other, 1e-11);
        assert_same_point(
            &state.act(&state.lift(&input, 0.3).unwrap()),
            &state.step(&input, 0.3),
            1e-11,
        );
        let error = there * 0.1;
        assert_near(state.chart(&state.chart_inverse(&error)).unwrap(), error, 1e-10);
        let slope = state.local(&state.chart_inverse(&(there * 1e-6)))
            - state.local(&state.chart_inverse(&(there * -1e-6)));
        assert_near(slope * 5e5, there, 1e-7);
        Ok(())
    };
    let points = (tangents::<S>(), tangents::<S>(), tangents::<S::Group>(), tangents::<S::Group>());
    seeded(32).run(&points, laws).unwrap();
}

fn difference<S: Manifold<Scalar = f64>>(at: &S, f: impl Fn(Tangent<S>) -> S) -> DMatrix<f64> {
    let column = |j| {
        let step = Tangent::<S>::unit(j) * 1e-5;
        (at.local(&f(step)) - at.local(&f(-step))) * 5e4
    };
    DMatrix::from_iterator(S::DIM, S::DIM, (0..S::DIM).flat_map(|j| column(j).as_slice().to_vec()))
}

/// A predict and an update, against the definitions by finite differences, from any origin.
fn filters_as_defined<S: EquivariantSystem<Scalar = f64, Input = f64>>(centre: S) {
    let mut draws = Draws::new(11);
    let start = draws.near(&centre, 0.7);
    let dense = |filter: &Eqf<S>| {
        DMatrix::from_column_slice(S::DIM, S::DIM, filter.covariance().as_slice())
    };
    let predicted = start.step(&0.4, 0.2);
    let a = difference(&predicted, |e| start.retract(&e).step(&0.4, 0.2));
    let b = difference(&predicted, |e| start.step(&(0.4 + e[0]), 0.2));
    let identity = DMatrix::identity(S::DIM, S::DIM);
    let prior = &a * a.transpose() * 0.25 + &b * b.transpose() * 0.09 + &identity * (0.01 * 0.2);

    let residual: Tangent<S> = draws.vector(0.3);
    let fused = (prior.clone().try_inverse().unwrap() + &identity / 0.16).try_inverse().unwrap();
    let mean =
        Tangent::<S>::from_fn(|i, _| (0..S::DIM).map(|j| fused[(i, j)] * residual[j] / 0.16).sum());
    let lift = |error: Tangent<S>| S::Group::exp(&predicted.horizontal_lift(&error));
    let corrected = predicted.act(&lift(mean));

    for reset in [Reset::Transport, Reset::Exact, Reset::None] {
        let gamma = difference(&corrected, |e| {
            predicted.act(&match reset {
                Reset::Transport => lift(mean * 0.5) * lift(e) * lift(mean * 0.5),
                Reset::Exact => lift(mean + e),
                _ => lift(e) * lift(mean),
            })
        });
        for origin in [None, Some(draws.near(&centre, 0.7))] {
            let mut filter = Eqf::new(start, Noise::std(0.5)).unwrap().with_reset(reset);
            filter.set_random_walk(Noise::std(0.1)).unwrap();
            origin.into_iter().for_each(|origin| filter.fix_origin(origin).unwrap());
            filter.predict(&0.4, Noise::std(0.3), 0.2).unwrap();
            assert!(largest(&(dense(&filter) - &prior)) < 1e-8, "{reset:?} {origin:?}");
            filter.update::<S>(|x| *x, &predicted.retract(&residual), Noise::std(0.4)).unwrap();
            assert_same_point(filter.estimate(), &corrected, 1e-8);
            assert!(
                largest(&(dense(&filter) - &gamma * &fused * gamma.transpose())) < 1e-8,
                "{reset:?} {origin:?}"
            );
        }
    }
}

#[test]
fn planar_fields() {
    obeys_the_laws(planar(), 0.4);
    filters_as_defined(planar());
}

#[test]
fn spatial_fields() {
    obeys_the_laws(spatial(), 0.4);
    filters_as_defined(spatial());
}

#[test]
fn chained_fields() {
    let rotation = SO3::identity();
    let chain =
        Chain { feature: Vector3::x(), camera: rotation, gimbal: rotation, attitude: rotation };
    obeys_the_laws(chain, 0.4);
    filters_as_defined(chain);
}

#[test]
fn the_reference_models_obey_the_laws() {
    let (zero, imu) = (Vector3::zeros(), Imu { gyro: Vector3::x(), accel: Vector3::y() });
    obeys_the_laws(PolarTarget { position: Vector3::z() * 5.0, velocity: zero }, Vector3::x());
    obeys_the_laws(
        GravityDirection { down: Direction::new(Vector3::z()), gyro_bias: zero },
        Vector3::x(),
    );
    obeys_the_laws(InsTangent { nav: SE23::identity(), bias: SVector::zeros() }, imu);
}

#[test]
fn each_action_is_the_one_in_the_table() {
    let mut draws = Draws::new(12);
    let x = draws.near(&planar(), 1.0);
    let g: <Planar<f64> as EquivariantSystem>::Group = LieGroup::exp(&draws.vector(0.7));
    let (moved, pose, beacon) =
        (x.act(&g), g.pose.matrix(), g.beacon.matrix().try_inverse().unwrap());
    let turn = |pose: Matrix3<f64>| pose.fixed_view::<2, 2>(0, 0).into_owned();
    let back = pose.try_inverse().unwrap();
    assert_near(moved.pose.matrix(), x.pose.matrix() * pose, 1e-13);
    assert_near(moved.landmarks[1], x.landmarks[1] + turn(x.pose.matrix()) * g.landmarks[1], 1e-13);
    assert_near(moved.lever, turn(back) * (x.lever - g.lever), 1e-13);
    assert_near(moved.mount.matrix(), back * x.mount.matrix() * g.mount.matrix(), 1e-13);
    assert_near(SE2::hat(&moved.slip), back * SE2::hat(&(x.slip - g.slip)) * pose, 1e-13);
    assert_near(moved.beacon, beacon * x.beacon, 1e-13);
    assert_near(moved.beacon_velocity, beacon * (x.beacon_velocity - g.beacon_velocity), 1e-13);
    assert_eq!(
        (moved.offsets[1], moved.wheelbase, moved.wheels),
        (x.offsets[1] + g.offsets[1].vector()[0], 2.5, 4)
    );
}

#[test]
fn coordinates_are_named_in_the_fields_order() {
    let names = Planar::<f64>::coordinate_names();
    assert_eq!(names.len(), 21);
    assert_eq!(
        names[3..8],
        [
            "landmarks[1].y",
            "beacon_velocity.x",
            "beacon_velocity.y",
            "mount.rotation",
            "mount.translation.x"
        ]
    );
    for (index, name) in names.iter().enumerate() {
        assert_eq!(Planar::<f64>::field_range(name).unwrap(), index..index + 1);
    }
    assert_eq!(Planar::<f64>::field_range("pose.translation").unwrap(), 12..14);
    for wrong in ["", "wheelbase", "landmarks[2]", "landmarks[", "pose.", "lever.z", "é["] {
        assert!(Planar::<f64>::field_range(wrong).is_err(), "{wrong}");
    }
}

#[test]
fn a_constant_may_be_a_matrix_and_a_scale_may_not_vanish() {
    #[derive(Clone, Copy, Debug, EquivariantSystem)]
    struct Linear<T: Real> {
        x: Vector2<T>,
        gain: Scale<T>,
        #[eqf(constant)]
        dynamics: Matrix2<T>,
    }
    impl<T: Real> Dynamics<T> for Linear<T> {
        type Input = T;

        fn step(&self, growth: &T, dt: T) -> Self {
            let gain = self.gain.retract(&Vector1::new(*growth));
            Self { x: self.x + self.dynamics * self.x * dt, gain, ..*self }
        }
    }
    let dynamics = Matrix2::new(0.0, 4e14, -2.0, 0.0);
    let start = Linear { x: Vector2::x(), gain: Scale::new(1.0), dynamics };
    let mut filter = Eqf::new(start, Noise::std(1.0)).unwrap();
    let a = filter.state_matrix(&0.0, 0.5).unwrap();
    assert_eq!(a.fixed_view::<2, 2>(0, 0), Matrix2::identity() + dynamics * 0.5);

    let error = filter.predict(&-1000.0, Noise::zero(), 0.0).unwrap_err();
    assert_eq!(error.to_string(), "the result of `step` is not finite: `gain` is NaN");
}

#[test]
fn a_fixed_origin_follows_the_constants() {
    let mut filter = Eqf::new(planar(), Noise::std(0.5)).unwrap();
    filter.fix_origin(Planar { wheelbase: 9.0, ..planar() }).unwrap();
    filter.predict(&0.4, Noise::zero(), 0.1).unwrap();
    assert_eq!(filter.estimate().wheelbase, 2.5);
    filter.set_estimate(Planar { wheelbase: 3.0, ..*filter.estimate() }).unwrap();
    filter.update(|x| x.lever, &Vector2::x(), Noise::std(0.1)).unwrap();
    assert_eq!(filter.estimate().wheelbase, 3.0);
}
