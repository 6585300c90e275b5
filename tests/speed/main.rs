//! What the benchmark rests on: its baselines are our filter, a step does not allocate, and a
//! large filter fits a small stack.

#[path = "../../benches/speed/by_hand.rs"]
mod by_hand;
#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../../benches/speed/workload.rs"]
mod workload;

use common::{assert_near, assert_same_point};
use eqf::prelude::*;
use workload::{Data, Filter, InTurn, ours};

fn run<U, Y>(filter: &mut impl Filter<U, Y>, data: &Data<U, Y>, steps: usize) {
    for (input, measured) in data.inputs.iter().zip(&data.along_track).take(steps) {
        filter.predict(input);
        filter.update(measured);
    }
}

#[test]
fn the_inertial_baseline_is_our_filter() {
    let (start, data) = workload::ins();
    for steps in [1, workload::STEPS] {
        let (mut derived, mut by_hand) = (ours(start), workload::ins_by_hand(&start));
        run(&mut derived, &data, steps);
        run(&mut by_hand, &data, steps);
        let by_hand::Ins { attitude, velocity, position, gyro_bias, accel_bias, covariance } =
            by_hand;
        let state = common::models::InsTwoFrame {
            attitude: attitude.into(),
            velocity,
            position,
            gyro_bias,
            accel_bias,
        };
        assert_same_point(derived.estimate(), &state, 1e-10);
        assert_near(derived.covariance(), covariance, 1e-11);
    }
}

#[test]
fn the_unicycle_baseline_is_our_filter() {
    let (start, data) = workload::unicycle();
    for steps in [1, workload::STEPS] {
        let (mut derived, mut by_hand) = (ours(start), workload::unicycle_by_hand(&start));
        run(&mut derived, &data, steps);
        run(&mut by_hand, &data, steps);
        assert_same_point(&derived.estimate().pose, &by_hand.pose.into(), 1e-11);
        assert_near(derived.covariance(), by_hand.covariance, 1e-12);
    }
}

fn allocations(work: impl FnOnce()) -> u64 {
    allocation_counter::measure(work).count_total
}

#[test]
fn a_step_does_not_allocate() {
    macro_rules! check {
        ($($model:ident $wrap:expr),*) => {$(
            let (start, data) = workload::$model();
            assert!(allocations(|| drop(std::hint::black_box(ours(start)))) > 0, "the counter must be counting");
            let settings = [(Reset::Transport, false), (Reset::Exact, false), (Reset::Transport, true)];
            let forms = [ours(start), ours(start).with_square_root(), ours(start).with_unscented_predict()];
            for (form, (reset, fixed)) in forms.iter().flat_map(|form| settings.map(|each| (form, each))) {
                let mut filter = form.clone().with_reset(reset);
                filter.set_random_walk(Noise::std(0.01)).unwrap();
                if fixed {
                    filter.fix_origin(start).unwrap();
                }
                let mut filter = $wrap(filter);
                assert_eq!(allocations(|| run(&mut filter, &data, 5)), 0, "{}", stringify!($model));
            }
        )*};
    }
    check!(ins std::convert::identity, target InTurn, unicycle std::convert::identity);

    let (start, data) = workload::unicycle();
    let mut filter = ours(start);
    let options = UpdateOptions::new()
        .named("fix")
        .gate(0.99)
        .huber(0.1)
        .iterate(3, 0.0)
        .equivariant_output();
    for (fix, used) in [(Vector2::repeat(100.0), false), (data.at_start[0], true)] {
        let noise = || Noise::covariance(Matrix2::identity() * 0.01);
        let update = || {
            assert_eq!(
                filter.update_with(|x| x.pose.translation(), &fix, noise(), options).unwrap().used,
                used
            )
        };
        assert_eq!(allocations(update), 0);
    }
}

/// `.ci/run` also runs this without optimisation, where frames are largest.
#[test]
fn the_largest_filter_runs_on_a_small_stack() {
    let work = || {
        let (start, data) = workload::slam::<53>();
        let mut filter = ours(start);
        run(&mut filter, &data, 3);
        let covariance = filter.covariance();
        assert_eq!(covariance.nrows(), 165);
        // Three sightings tell more than one, and say nothing of where the other landmarks are.
        let seen = filter.covariance_of(|x| workload::sighting(x, 52)).unwrap();
        assert!(seen.trace() < 3.0 * workload::FIX_STD.powi(2));
        assert!((covariance[(7, 7)] - 0.0625).abs() < 0.01);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
}
