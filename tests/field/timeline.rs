//! Time-stamped fusion, against the plain filter and batch least squares.

use std::time::Duration;

use eqf::Error;
use eqf::prelude::*;
use eqf::timeline::{Outcome, Report};
use rand::seq::SliceRandom;

use crate::batch::start;
use crate::common::models::PolarTarget;
use crate::common::{Draws, assert_near, assert_same_point, largest};
use crate::support::*;

const EPOCH: Duration = Duration::new(1_790_000_000, 123_456_789);

fn at(milliseconds: u64) -> Duration {
    EPOCH + Duration::from_millis(milliseconds)
}

fn cart(history: u64) -> Timeline<Cart<f64>> {
    Timeline::new(start(Vector2::new(1.0, 1.0)).0, EPOCH, Duration::from_millis(history))
}

fn drive(timeline: &mut Timeline<Cart<f64>>, stamp: u64) -> Result<Vec<Report>, Error> {
    timeline.push_input(at(stamp), &0.0, Noise::std(0.1))
}

fn fix(timeline: &mut Timeline<Cart<f64>>, stamp: u64, value: f64) -> Result<Vec<Report>, Error> {
    timeline.push_measurement(at(stamp), position, &value, Noise::std(0.5))
}

#[track_caller]
fn refused<S: EquivariantSystem>(
    timeline: &mut Timeline<S>,
    push: impl FnOnce(&mut Timeline<S>) -> Result<Vec<Report>, Error>,
) -> Error {
    let before = format!("{timeline:?}");
    let error = push(timeline).unwrap_err();
    assert_eq!(format!("{timeline:?}"), before);
    error
}

#[test]
fn stamps_3_5_4_give_the_plain_filters_result_for_3_4_5() {
    let (mut timeline, mut filter) = (cart(9000), start(Vector2::new(1.0, 1.0)).0);
    for second in [3, 5, 4] {
        fix(&mut timeline, second * 1000, second as f64).unwrap();
        timeline.push_input(at(second * 1000), &(second as f64), Noise::std(0.1)).unwrap();
    }
    for (second, dt) in [(3.0, 3.0), (4.0, 1.0), (5.0, 1.0)] {
        filter.predict(&second, Noise::std(0.1), dt).unwrap();
        filter.update(position, &second, Noise::std(0.5)).unwrap();
    }
    assert_eq!(timeline.filter().estimate(), filter.estimate());
    assert_eq!((timeline.filter().covariance(), timeline.time()), (filter.covariance(), at(5000)));
}

#[test]
fn any_arrival_order_gives_the_same_bits() {
    let (mut filter, _, samples) = flight(2, 8);
    filter.set_random_walk(Noise::std(0.1)).unwrap();
    let run = |filter: &Eqf<PolarTarget<f64>>, order: &[usize]| {
        let mut timeline = Timeline::new(filter.clone(), EPOCH, Duration::from_secs(1));
        for &event in order {
            let (sample, end) = (samples[event / 6], 50 * (event as u64 / 6 + 1));
            let gate = UpdateOptions::new().named("radar").gate(0.99);
            // The last two differ only in what their closure captures.
            let mut to_post = |x: f64| {
                let sensor = move |s: &eqf::Differential<PolarTarget<f64>>| {
                    (s.position - Vector3::x().scale(x).map(Real::lit)).norm()
                };
                timeline.push_measurement(at(end - 20), sensor, &50.0, Noise::std(2.0))
            };
            match event % 6 {
                4 => to_post(3.0),
                5 => to_post(-4.0),
                0 => timeline.push_input(at(end), &sample.accel, Noise::std(ACCEL_STD)),
                1 => timeline.push_measurement(at(end), bearing, &sample.bearing, Noise::std(0.02)),
                2 => timeline.push_measurement(at(end), range, &sample.range, Noise::std(1.0)),
                _ => timeline.push_measurement_with(
                    at(end - 31),
                    range,
                    &99.0,
                    Noise::std(1.0),
                    gate,
                ),
            }
            .unwrap();
        }
        timeline
    };
    let mut order: Vec<_> = (0..48).collect();
    let sorted = run(&filter, &order);
    assert_eq!((sorted.tally().used, sorted.tally().rejected), (32, 8));
    assert_eq!(sorted.filter().rejections_in_a_row("radar"), 8);
    for seed in 0..10 {
        order.shuffle(&mut Draws::new(seed).0);
        assert_eq!(format!("{:?}", run(&filter, &order)), format!("{sorted:?}"));
    }

    filter
        .fix_origin(PolarTarget { position: Vector3::y() * 30.0, velocity: Vector3::z() })
        .unwrap();
    let fixed = run(&filter, &order);
    assert_same_point(fixed.filter().estimate(), sorted.filter().estimate(), 1e-9);
    assert_near(fixed.filter().covariance(), sorted.filter().covariance(), 1e-9);
}

#[test]
fn a_split_step_equals_batch_least_squares() {
    for (density, prior) in [(false, 1.0), (true, 1.0), (false, 0.0), (true, 0.0)] {
        let (mut filter, mut batch) = start(Vector2::new(prior, 2.0 * prior));
        filter.set_process_noise(Noise::std(0.2)).unwrap();
        filter.set_random_walk(Noise::zero().field("speed", 0.3 * prior)).unwrap();
        let mut timeline = Timeline::new(filter, EPOCH, Duration::from_secs(9));
        let noise = if density { Noise::std(1.5).into_density() } else { Noise::std(1.5) };
        let mut draws = Draws::new(4);
        for step in 0..3 {
            let (accel, draw) = (draws.normal(), batch.fresh_draw());
            timeline.push_input(at(1000 * step + 1000), &accel, noise).unwrap();
            for (from, to) in [(0, 300), (300, 300), (300, 850), (850, 1000)] {
                let dt = (to - from) as f64 / 1000.0;
                match density && dt > 0.0 {
                    true => batch.step(accel, 1.5 / dt.sqrt(), dt),
                    false => batch.hold(accel, (draw, 1.5), dt),
                }
                batch.disturb(0.0, 0.3 * prior * dt.sqrt());
                if to == 1000 {
                    batch.disturb(0.2, 0.0);
                    batch.disturb(0.0, 0.2);
                }
                let measured = draws.normal();
                fix(&mut timeline, 1000 * step + to, measured).unwrap();
                batch.measure(measured, 0.5);
            }
            let filter = timeline.filter();
            batch.check(batch.states.len() - 1, filter.estimate(), filter.covariance(), 1e-11);
        }
    }
}

#[test]
fn measurements_that_say_nothing_leave_the_noise_of_the_whole_step() {
    let end = |noise: Noise<f64>| {
        let mut timeline = Timeline::new(start(Vector2::zeros()).0, EPOCH, Duration::from_secs(9));
        for part in 1..100 {
            timeline.push_measurement(at(20 * part), position, &0.0, Noise::std(1e9)).unwrap();
        }
        assert_eq!(timeline.push_input(at(2000), &0.0, noise).unwrap().len(), 99);
        timeline.filter().covariance()
    };
    // One draw held for 2 s, and the integrals of white noise over 2 s.
    assert_near(end(Noise::std(1.0)), Matrix2::repeat(4.0), 1e-12);
    assert_near(end(Noise::std(1.0).into_density()), Matrix2::new(8.0 / 3.0, 2.0, 2.0, 2.0), 1e-4);
}

#[test]
fn with_slow_noisy_inputs_and_fast_sensors_the_energy_is_near_one() {
    let (runs, mut energy) = (150, 0.0);
    for seed in 0..runs {
        let ((filter, mut truth, _), mut draws) = (flight(seed, 0), Draws::new(seed + 1000));
        let mut timeline = Timeline::new(filter, EPOCH, Duration::from_secs(2));
        for second in 0..3 {
            for part in 1..=5 {
                truth = truth.step(&Vector3::y(), 0.2);
                let stamp = at(1000 * second + 200 * part);
                let (seen, far) =
                    (draws.near(&bearing(&truth), 0.01), draws.near(&range(&truth), 0.5));
                timeline.push_measurement(stamp, bearing, &seen, Noise::std(0.01)).unwrap();
                timeline.push_measurement(stamp, range, &far, Noise::std(0.5)).unwrap();
            }
            let accel = draws.near(&Vector3::y(), 3.0);
            timeline.push_input(at(1000 * second + 1000), &accel, Noise::std(3.0)).unwrap();
        }
        energy += timeline.filter().energy(&truth).unwrap() / runs as f64;
    }
    println!("energy {energy:.3}");
    assert!((energy - 1.0).abs() < 0.15, "{energy}");
}

#[test]
fn one_nanosecond_after_an_epoch_stamp_is_one_nanosecond_even_in_f32() {
    let filter = Eqf::new(Beacon { position: Vector2::new(0.0f32, 1.0) }, Noise::zero()).unwrap();
    let mut timeline = Timeline::new(filter, EPOCH, Duration::from_secs(1));
    let after = |nanoseconds| EPOCH + Duration::from_nanos(nanoseconds);
    timeline.push_input(after(3), &Vector2::new(1e9, 0.0), Noise::std(1e9)).unwrap();
    timeline.push_measurement(after(1), |x| x.position.x, &1.0, Noise::std(1.0)).unwrap();
    // The speed's variance is halved by the fix, and then held for 3 ns.
    assert_near(timeline.filter().estimate().position, Vector2::new(3.0, 1.0), 1e-5);
    assert_near(timeline.filter().covariance(), Matrix2::new(4.5, 0.0, 0.0, 9.0), 1e-4);
}

#[test]
fn a_measurement_ahead_of_the_inputs_waits_and_can_be_previewed() {
    let mut timeline = cart(1000);
    assert!(matches!(timeline.extrapolate(at(1)), Err(Error::TooNew { .. })));
    drive(&mut timeline, 0).unwrap();
    assert!(fix(&mut timeline, 0, 1.0).unwrap()[0].outcome.is_used());
    assert_eq!(fix(&mut timeline, 150, 2.0).unwrap(), []);
    assert_eq!(drive(&mut timeline, 100).unwrap(), []);
    assert_eq!(timeline.tally().waiting, 1);
    assert!(matches!(timeline.extrapolate(at(99)), Err(Error::InThePast { .. })));

    let preview = timeline.extrapolate(at(200)).unwrap();
    let reports = drive(&mut timeline, 200).unwrap();
    assert!(
        matches!(&reports[..], [report] if report.stamp == at(150) && report.outcome.is_used())
    );
    assert_eq!(format!("{preview:?}"), format!("{:?}", timeline.filter()));
}

#[test]
fn a_bad_push_is_refused_and_changes_nothing() {
    let timeline = &mut cart(250);
    assert!(matches!(
        refused(timeline, |t| t.push_input(EPOCH - Duration::from_nanos(1), &0.0, Noise::zero())),
        Error::TooOld { oldest: EPOCH, .. }
    ));
    (1..=10).for_each(|step| drop(drive(timeline, 100 * step).unwrap()));
    fix(timeline, 750, 0.0).unwrap();
    assert!(matches!(refused(timeline, |t| fix(t, 700, 0.0)), Error::TooOld { .. }));
    assert!(matches!(refused(timeline, |t| drive(t, 650)), Error::TooOld { .. }));
    assert!(matches!(refused(timeline, |t| fix(t, 1251, 0.0)), Error::TooNew { .. }));
    assert!(matches!(refused(timeline, |t| fix(t, 1100, f64::NAN)), Error::NotFinite { .. }));
    let error = refused(timeline, |t| t.push_input(at(900), &1.0, Noise::std(0.1)));
    assert!(matches!(error, Error::DuplicateInput { .. }));
    assert_eq!(drive(timeline, 900).unwrap(), []);
    let error = refused(timeline, |t| t.push_input(at(950), &0.0, Noise::std(-1.0)));
    assert!(matches!(error, Error::InvalidNoise { .. }));
    let error = refused(timeline, |t| t.push_input(at(9_000_000_000), &1e300, Noise::zero()));
    assert!(matches!(error, Error::NotFinite { .. }));
    let error = refused(timeline, |t| t.push_measurement(at(850), root, &0.0, Noise::std(1.0)));
    assert!(matches!(error, Error::NotFinite { .. }));
}

/// A sensor that has no value below a position of 5.
fn root<T: Real>(x: &Cart<T>) -> T {
    (x.position - T::lit(5.0)).sqrt()
}

#[test]
fn what_late_data_does_to_later_measurements_is_reported() {
    let mut timeline = cart(5000);
    timeline.edit(|filter| filter.set_estimate(Cart { position: 6.0, speed: 0.0 })).unwrap();
    drive(&mut timeline, 1000).unwrap();
    let gate = UpdateOptions::new().named("gnss").gate(0.99);
    timeline.push_measurement(at(500), root, &1.0, Noise::std(9.0)).unwrap();
    timeline.push_measurement_with(at(600), position, &6.0, Noise::std(0.5), gate).unwrap();
    assert_eq!(timeline.tally().used, 2);

    let reports = fix(&mut timeline, 100, 0.0).unwrap();
    assert!(matches!(
        &reports[..],
        [
            Report { outcome: Outcome::Used { .. }, .. },
            Report { outcome: Outcome::Failed(Error::NotFinite { .. }), .. },
            Report {
                outcome: Outcome::Rejected { rejections_in_a_row: 1, .. },
                sensor: "gnss",
                ..
            },
        ]
    ));
    // Both come back when more late data restores the estimate.
    assert_eq!(fix(&mut timeline.clone(), 200, 12.0).unwrap().len(), 3);
    drive(&mut timeline, 9000).unwrap();
    let tally = timeline.tally();
    assert_eq!(
        (timeline.reports().count(), tally.used, tally.rejected, tally.failed),
        (0, 1, 1, 1)
    );
}

#[test]
fn late_data_that_would_break_a_later_step_is_refused() {
    let guess = PolarTarget { position: Vector3::z() * 2.0, velocity: Vector3::zeros() };
    let filter = Eqf::new(guess, Noise::std(1.0)).unwrap();
    let mut timeline = Timeline::new(filter, EPOCH, Duration::from_secs(9));
    timeline.push_input(at(2500), &Vector3::zeros(), Noise::zero()).unwrap();
    // This leaves the target at 1.5 with a speed of −1, so the step after it ends at the pole.
    let late = Vector3::z() * -1.0;
    let error = refused(&mut timeline, |t| t.push_input(at(1000), &late, Noise::zero()));
    assert!(matches!(error, Error::Replay { stamp, .. } if stamp == at(2500)), "{error}");
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Odometer<T: Real> {
    distance: T,
}

impl<T: Real> Dynamics<T> for Odometer<T> {
    type Input = T;

    fn step(&self, increment: &T, _: T) -> Self {
        Self { distance: self.distance + *increment }
    }
}

#[test]
fn an_increment_is_never_applied_twice() {
    let filter = Eqf::new(Odometer { distance: 0.0 }, Noise::std(1.0)).unwrap();
    let mut timeline = Timeline::new(filter, EPOCH, Duration::from_secs(1));
    let measure = |t: &mut Timeline<Odometer<f64>>, stamp| {
        t.push_measurement(at(stamp), |x| x.distance, &3.0, Noise::std(1.0))
    };
    measure(&mut timeline, 40).unwrap();
    let reports = timeline.push_input(at(100), &3.0, Noise::zero()).unwrap();
    assert_eq!(reports[0].outcome, Outcome::Failed(Error::IndivisibleStep));
    assert_eq!(refused(&mut timeline, |t| measure(t, 50)), Error::IndivisibleStep);
    assert!(measure(&mut timeline, 100).unwrap()[0].outcome.is_used());
    assert_eq!(timeline.filter().estimate().distance, 3.0);

    // The noise of a zero increment would be applied twice just the same.
    timeline.push_input(at(200), &0.0, Noise::std(1.0)).unwrap();
    assert_eq!(refused(&mut timeline, |t| measure(t, 150)), Error::IndivisibleStep);
}

#[test]
fn an_edit_survives_a_rewind() {
    let run = |late: bool| {
        let mut timeline = cart(1000);
        drive(&mut timeline, 100).unwrap();
        (!late).then(|| fix(&mut timeline, 50, 0.0).unwrap());
        timeline.edit(|filter| filter.set_field_std("position", 7.0)).unwrap();
        assert!(timeline.edit(|filter| filter.set_field_std("nothing", 7.0)).is_err());
        late.then(|| fix(&mut timeline, 50, 0.0).unwrap());
        assert_eq!(timeline.filter().covariance().m11, 49.0);
        format!("{timeline:?}")
    };
    assert_eq!(run(true), run(false));
}

#[test]
fn memory_is_bounded_by_age_and_by_count() {
    for mut timeline in [cart(100), cart(u64::MAX).with_capacity(40)] {
        let mut run = |steps: std::ops::Range<u64>| {
            for step in steps {
                drive(&mut timeline, 10 * step).unwrap();
                fix(&mut timeline, 10 * step - 5, 0.0).unwrap();
                timeline.edit(|_| Ok(())).unwrap();
            }
        };
        run(1..100);
        assert_eq!(allocation_counter::measure(|| run(100..1000)).bytes_current, 0);
        assert_eq!(timeline.tally().used, 999);
    }

    let mut timeline = cart(1000).with_capacity(4);
    (1..=3).for_each(|stamp| drop(fix(&mut timeline, stamp, 0.0).unwrap()));
    assert!(matches!(refused(&mut timeline, |t| fix(t, 4, 0.0)), Error::HistoryFull { .. }));
    assert_eq!(drive(&mut timeline, 10).unwrap().len(), 3);
    drive(&mut timeline, 20).unwrap();
    fix(&mut timeline, 15, 0.0).unwrap();
}

#[test]
fn any_float_and_any_stamp_give_a_finite_filter_or_a_refusal() {
    let stamps = [Duration::ZERO, Duration::MAX, at(0), at(1), at(500), at(700), at(900), at(1500)];
    let mut accepted = 0;
    for seed in 0..150 {
        let mut draws = Draws::new(seed);
        let history = [Duration::MAX, Duration::from_secs(1), Duration::ZERO][seed as usize % 3];
        let mut timeline = Timeline::new(flight(0, 0).0, EPOCH, history);
        for event in 0..12 {
            let stamp = stamps[(draws.uniform() * 8.0) as usize];
            let (value, std) = (any_float(&mut draws), any_float(&mut draws));
            let before = format!("{timeline:?}");
            let result = match event % 3 {
                0 => timeline.push_input(stamp, &Vector3::repeat(value), Noise::std(std)),
                _ => timeline.push_measurement(stamp, range, &(50.0 + value), Noise::std(std)),
            };
            assert!(result.is_ok() || format!("{timeline:?}") == before);
            accepted += usize::from(result.is_ok());
            for filter in timeline.extrapolate(stamp).iter().chain([timeline.filter()]) {
                assert!(Eqf::new(*filter.estimate(), Noise::zero()).is_ok());
                assert!(largest(&filter.covariance()).is_finite());
            }
        }
    }
    assert!(accepted > 600, "{accepted}");
}

#[test]
fn wild_input_stamps_leave_no_trace() {
    const YEAR: u64 = 31_536_000_000;
    let run = |place: u64, wild: &[u64]| {
        let mut timeline = cart(250);
        for step in 1..=12 {
            if step == place {
                wild.iter().for_each(|&stamp| drop(drive(&mut timeline, stamp).unwrap()));
            }
            // One is late and one is early, both while the timeline is at the wild stamp.
            fix(&mut timeline, (100 * step).saturating_sub(170), 1.0).unwrap();
            fix(&mut timeline, 100 * step + 20, 2.0).unwrap();
            drive(&mut timeline, 100 * step).unwrap();
            assert_eq!(timeline.time(), at(100 * step));
        }
        assert_eq!(timeline.withdrawn_inputs(), wild.len() as u64);
        format!("{timeline:?} {:?}", timeline.tally())
    };
    let burst = [YEAR, YEAR + 100, 2 * YEAR, YEAR - 5000];
    for place in [1, 2, 7, 12] {
        for wild in [&[YEAR][..], &[100 * place + 600], &burst] {
            assert_eq!(run(place, wild), run(0, &[]), "{wild:?} before step {place}");
        }
    }
}

#[test]
fn what_a_wild_stamp_had_covered_is_reported_again() {
    let mut timeline = cart(250);
    fix(&mut timeline, 150, 1.0).unwrap();
    assert!(drive(&mut timeline, 60_000).unwrap()[0].outcome.is_used());
    fix(&mut timeline, 60_000, 1.0).unwrap();
    timeline.edit(|filter| filter.set_field_std("speed", 7.0)).unwrap();
    refused(&mut timeline, |t| t.push_input(at(100), &f64::NAN, Noise::zero()));
    assert!(matches!(
        &drive(&mut timeline, 100).unwrap()[..],
        [
            Report { outcome: Outcome::Waiting, .. },
            Report { outcome: Outcome::Failed(Error::TooNew { .. }), .. }
        ]
    ));
    assert_eq!((timeline.tally().waiting, timeline.tally().failed), (1, 1));
    assert_eq!(timeline.filter().covariance().m22, 49.0);
}

#[test]
fn a_true_gap_stands() {
    let mut timeline = cart(250);
    // The inputs after the gap are out of order, and then one of them is wild.
    for stamp in [100, 200, 60_100, 60_000, 9_000_000, 60_200, 60_300, 60_400] {
        drive(&mut timeline, stamp).unwrap();
    }
    assert_eq!((timeline.time(), timeline.withdrawn_inputs()), (at(60_400), 1));
    assert!(matches!(refused(&mut timeline, |t| drive(t, 300)), Error::TooOld { .. }));
}
