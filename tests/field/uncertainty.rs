//! Covariances by name and for ROS, and the log-likelihood.

use eqf::Error;
use eqf::nalgebra::{DMatrix, Isometry3};
use eqf::prelude::*;

use crate::batch::start;
use crate::common::models::{GravityDirection, PolarTarget, Unicycle};
use crate::common::{Draws, assert_near, assert_same_point, largest};
use crate::support::*;

/// The same correlated belief, with a moving origin and with a fixed one.
fn filters() -> ([Eqf<PolarTarget<f64>>; 2], Matrix6<f64>) {
    let root: Matrix6<f64> = Draws::new(8).vector(1.0);
    let (mut moving, prior) = (flight(0, 0).0, root * root.transpose());
    moving.set_covariance(Noise::covariance(prior)).unwrap();
    let mut fixed = moving.clone();
    fixed.fix_origin(PolarTarget { position: Vector3::x() * 7.0, velocity: Vector3::y() }).unwrap();
    ([moving, fixed], prior)
}

#[test]
fn fields_are_read_by_name_in_their_own_units() {
    let (filters, prior) = filters();
    for filter in filters {
        let block = filter.field_covariance("velocity").unwrap();
        assert!(largest(&(block - prior.view((3, 3), (3, 3)))) < 1e-11);
        assert!((filter.field_std("position.y").unwrap()[0] - prior.m22.sqrt()).abs() < 1e-11);
        assert!(matches!(filter.field_std("velocty"), Err(Error::UnknownField { .. })));
        // The target is on the z axis.
        assert!((filter.covariance_of(range).unwrap()[0] - prior.m33).abs() < 1e-11);
        let huge = filter.covariance_of(|x| x.position.x * 1e200);
        assert!(matches!(huge, Err(Error::NotFinite { .. })));
    }
}

#[test]
fn setting_and_inflating_touch_one_field_only() {
    let (filters, prior) = filters();
    for mut filter in filters {
        let (estimate, origin, mut expected) = (*filter.estimate(), *filter.origin(), prior);
        filter.inflate_field("velocity", 4.0).unwrap();
        expected.fixed_view_mut::<3, 3>(3, 3).scale_mut(4.0);
        assert_near(filter.covariance(), expected, 1e-10);

        filter.set_field_std("position.z", 3.0).unwrap();
        expected.fill_row(2, 0.0);
        expected.fill_column(2, 0.0);
        expected.m33 = 9.0;
        assert_near(filter.covariance(), expected, 1e-10);

        let block = DMatrix::from_element(3, 3, 2.0);
        filter.set_field_covariance("velocity", &block).unwrap();
        expected.rows_mut(3, 3).fill(0.0);
        expected.columns_mut(3, 3).fill(0.0);
        expected.view_mut((3, 3), (3, 3)).fill(2.0);
        assert_near(filter.covariance(), expected, 1e-10);
        assert_same_point(filter.estimate(), &estimate, 0.0);
        assert_same_point(filter.origin(), &origin, 0.0);

        let before = format!("{filter:?}");
        for bad in [-1.0, f64::NAN, f64::INFINITY, f64::MAX] {
            assert!(filter.set_field_std("position", bad).is_err());
            assert!(filter.inflate_field("position", bad).is_err());
        }
        assert!(filter.set_field_covariance("position", &DMatrix::identity(3, 2)).is_err());
        assert!(
            filter.set_field_covariance("position", &(block - DMatrix::identity(3, 3))).is_err()
        );
        assert_eq!(format!("{filter:?}"), before);

        let moved = PolarTarget { position: Vector3::new(1.0, 2.0, 3.0), ..estimate };
        filter.set_estimate(moved).unwrap();
        filter.update(range, &1.0, Noise::std(1e12)).unwrap();
        assert_same_point(filter.estimate(), &moved, 1e-10);
        assert_near(filter.covariance(), expected, 1e-10);
    }
}

#[test]
fn a_wild_estimate_can_be_replaced_about_a_fixed_origin() {
    let mut filter = start(Vector2::new(1.0, 1.0)).0;
    filter.fix_origin(Cart { position: 0.0, speed: 0.0 }).unwrap();
    filter.update(position, &1e30, Noise::std(1.0)).unwrap();
    filter.set_estimate(Cart { position: 3.0, speed: 1.0 }).unwrap();
    filter.predict(&0.0, Noise::zero(), 1.0).unwrap();
    assert_eq!(filter.estimate(), &Cart { position: 4.0, speed: 1.0 });
}

#[test]
fn the_ros_covariance_is_that_of_sampled_poses() {
    // A tilted sensor on a lever arm, so that every frame differs.
    fn sensor<T: Real>(x: &Unicycle<T>) -> SE3<T> {
        SE3::from(x.pose) * SE3::exp(&Vector6::new(0.5, -0.9, 0.2, 2.0, 1.0, 0.5).map(T::lit))
    }
    let guess = Unicycle { pose: SE2::new(SO2::from_angle(0.8), Vector2::new(5e5, 5e6)) };
    let std = Vector3::new(0.01, 0.03, 0.005);
    let filter = Eqf::new(guess, Noise::axes(std)).unwrap();
    let (mean, mut draws) = (Isometry3::from(sensor(&guess)), Draws::new(9));
    let mut sampled = Matrix6::zeros();
    for _ in 0..40_000 {
        let error = std.map(|std| std * draws.normal());
        let pose = Isometry3::from(sensor(&guess.retract(&error)));
        let shift = pose.translation.vector - mean.translation.vector;
        let (roll, pitch, yaw) = (pose.rotation * mean.rotation.inverse()).euler_angles();
        let row = Vector6::new(shift.x, shift.y, shift.z, roll, pitch, yaw);
        sampled += row * row.transpose() / 40_000.0;
    }
    assert_near(filter.ros_pose_covariance(sensor).unwrap(), sampled, 0.025 * largest(&sampled));
}

#[test]
fn log_likelihoods_sum_to_the_joint_density() {
    let mut filter = start(Vector2::new(3.0, 2.0)).0;
    let first = filter.update(position, &2.0, Noise::std(1.0)).unwrap();
    filter.predict(&0.0, Noise::zero(), 1.0).unwrap();
    let second = filter.update(position, &-3.0, Noise::std(1.0)).unwrap();

    // The two readings are p + n₁ and p + v + n₂, with means 1 and 0.5.
    let (joint, miss) = (Matrix2::new(10.0, 9.0, 9.0, 14.0f64), Vector2::new(1.0, -3.5));
    let density = (-0.5 * miss.dot(&(joint.try_inverse().unwrap() * miss))).exp()
        / (std::f64::consts::TAU * joint.determinant().sqrt());
    assert!((first.log_likelihood() + second.log_likelihood() - density.ln()).abs() < 1e-12);

    let both = |x: &eqf::Differential<Cart<f64>>| Vector2::new(x.position, x.position + x.speed);
    let at_once =
        start(Vector2::new(3.0, 2.0)).0.update(both, &Vector2::new(2.0, -3.0), Noise::std(1.0));
    assert!((at_once.unwrap().log_likelihood() - density.ln()).abs() < 1e-12);
}

#[test]
fn a_moved_direction_carries_its_correlations_along() {
    let root: SMatrix<f64, 5, 5> = Draws::new(9).vector(1.0);
    let state = |down| GravityDirection { down, gyro_bias: Vector3::zeros() };
    let at = |azimuth: f64, z: f64| {
        Direction::new((SO2::from_angle(azimuth) * Vector2::x() * (1.0 - z * z).sqrt()).push(z))
    };
    // The covariance of the unit vector, once turned, and the bias. It has no axes of its own.
    let in_space = |filter: &Eqf<GravityDirection<f64>>, turn: SO3<f64>| {
        let mut axes = SMatrix::<f64, 6, 5>::zeros();
        axes.view_mut((0, 0), (3, 2)).copy_from(&(turn.matrix() * filter.estimate().down.basis()));
        axes.view_mut((3, 2), (3, 3)).fill_with_identity();
        axes * filter.covariance() * axes.transpose()
    };
    for (from, to) in [
        (at(1.0, -0.5 + 1e-9), at(1.0, -0.5 - 1e-9)),
        (at(2.0, -0.8), at(0.5, 0.3)),
        (at(0.0, 0.2), at(1.5, 0.4)),
        (at(0.3, 0.1), at(0.3, 0.1)),
    ] {
        let mut filter = Eqf::new(state(from), Noise::covariance(root * root.transpose())).unwrap();
        let expected = in_space(&filter, SO3::between(&from.vector(), &to.vector()));
        // The smoother knows of the move: a later fix narrows the time before it as much.
        let mut smoother = Smoother::new(filter.clone());
        smoother.predict(&Vector3::zeros(), Noise::zero(), 0.0).unwrap();
        smoother.set_estimate(state(to)).unwrap();
        smoother.update(|x| x.down, &to, Noise::std(1.0)).unwrap();
        let first = smoother.smooth().unwrap()[0].covariance;
        let mut earlier = Eqf::new(state(from), Noise::covariance(first)).unwrap();
        earlier.set_estimate(state(to)).unwrap();
        assert_near(earlier.covariance(), smoother.covariance(), 1e-9);

        filter.set_estimate(state(to)).unwrap();
        assert_near(in_space(&filter, SO3::identity()), expected, 1e-12);
    }
}
