//! Gates and robust weights.

use eqf::Error;
use eqf::prelude::*;

use crate::batch::start;
use crate::common::Draws;
use crate::support::*;

/// A cart at 1, whose position's innovation has a standard deviation of 5.
fn measure(distance: f64, options: UpdateOptions) -> (Eqf<Cart<f64>>, eqf::Update<f64>) {
    let mut filter = start(Vector2::new(3.0, 1.0)).0;
    let report = filter.update_with(position, &(1.0 + 5.0 * distance), Noise::std(4.0), options);
    (filter, report.unwrap())
}

#[test]
fn the_gate_is_at_the_tabulated_quantile() {
    for (probability, sigmas) in [(0.5, 0.674_490), (0.95, 1.959_964), (0.999_999, 4.891_638)] {
        let gate = UpdateOptions::new().gate(probability);
        assert!(measure(sigmas - 1e-5, gate).1.used);
        let passes = |times: f64| measure(sigmas * times, gate.widen_gate(400.0)).1.used;
        assert!(passes(19.99) && !passes(20.01));
        let (filter, report) = measure(-sigmas - 1e-5, gate);
        assert_eq!((report.used, report.weight, report.rejections_in_a_row), (false, 0.0, 1));
        assert_eq!((filter.estimate().position, filter.covariance().m11), (1.0, 9.0));
    }
    assert!(measure(0.0, UpdateOptions::new().gate(1e-9)).1.used);
    assert!(measure(1e6, UpdateOptions::new().gate(1.0)).1.used);

    // With two degrees of freedom, the quantile is −2 ln(1 − p).
    for (factor, used) in [(0.9999, true), (1.0001, false)] {
        let mut filter = flight(0, 0).0;
        filter.set_covariance(Noise::zero()).unwrap();
        let angle = 0.01 * (-2.0 * 0.01f64.ln()).sqrt() * factor;
        let seen = Direction::new(Vector3::new(angle.sin(), 0.0, angle.cos()));
        let report =
            filter.update_with(bearing, &seen, Noise::std(0.01), UpdateOptions::new().gate(0.99));
        assert_eq!(report.unwrap().used, used);
    }
}

#[test]
fn a_weight_scales_the_correction_and_what_is_learnt() {
    let (huber, cauchy) = (UpdateOptions::new().huber(2.0), UpdateOptions::new().cauchy(2.0));
    for (distance, options, weight) in
        [(1.5, huber, 1.0), (8.0, huber, 0.25), (0.0, cauchy, 1.0), (4.0, cauchy, 0.2)]
    {
        let (filter, report) = measure(distance, options);
        assert!(report.used && (report.weight - weight).abs() < 1e-12);
        assert!((filter.estimate().position - 1.0 - weight * 1.8 * distance).abs() < 1e-12);
        assert!((filter.covariance().m11 - (9.0 - weight * 3.24)).abs() < 1e-12);
    }
}

#[test]
fn no_finite_outlier_is_an_error_or_moves_a_robust_filter_far() {
    let plain = UpdateOptions::new();
    for options in [plain.gate(0.999), plain.huber(2.0), plain.cauchy(2.0), plain.cauchy(1e-3)] {
        for power in (1..=307).step_by(3) {
            let (mut filter, report) = measure(10f64.powi(power), options);
            assert!((filter.estimate().position - 1.0).abs() < 3.6 + 1e-9, "{report:?}");
            filter.update_with(position, &1.0, Noise::std(4.0), options).unwrap();
            assert_eq!(filter.rejections_in_a_row(""), 0);
        }
    }
}

#[test]
fn options_out_of_range_are_refused() {
    let plain = UpdateOptions::new();
    let bad = [0.0, -1.0, f64::NAN, f64::INFINITY];
    let all = bad
        .into_iter()
        .flat_map(|x| [plain.gate(x), plain.widen_gate(x), plain.huber(x), plain.cauchy(x)]);
    for options in all.chain([plain.gate(99.0), plain.iterate(0, 0.1), plain.iterate(5, f64::NAN)])
    {
        let result = start(Vector2::x()).0.update_with(position, &0.0, Noise::std(1.0), options);
        assert!(matches!(result, Err(Error::OutOfRange { .. })), "{options:?}");
    }
}

/// The position's RMSE after the first second, with a share of each sensor's readings gross.
fn rmse(share: f64, options: UpdateOptions) -> f64 {
    let (runs, mut sum) = (40, 0.0);
    for seed in 0..runs {
        let ((mut filter, _, samples), mut draws) = (flight(seed, 200), Draws::new(seed + 1000));
        for (step, mut sample) in samples.into_iter().enumerate() {
            if draws.uniform() < share {
                sample.bearing = draws.near(&sample.bearing, 50.0 * BEARING_STD);
            }
            if draws.uniform() < share {
                sample.range = draws.near(&sample.range, 50.0 * RANGE_STD);
            }
            filter.predict(&sample.accel, Noise::std(ACCEL_STD), DT).unwrap();
            filter.update_with(bearing, &sample.bearing, Noise::std(BEARING_STD), options).unwrap();
            filter.update_with(range, &sample.range, Noise::std(RANGE_STD), options).unwrap();
            if step >= 20 {
                sum += (filter.estimate().position - sample.truth.position).norm_squared();
            }
        }
    }
    (sum / (runs * 180) as f64).sqrt()
}

#[test]
fn a_tenth_of_gross_outliers_costs_a_gated_filter_little() {
    let plain = UpdateOptions::new();
    let clean = rmse(0.0, plain);
    let [none, gate, huber, cauchy] =
        [plain, plain.gate(0.999), plain.huber(2.0), plain.cauchy(3.0)]
            .map(|options| rmse(0.1, options) / clean);
    println!(
        "clean {clean:.3} m; ratios: plain {none:.2}, gate {gate:.2}, Huber {huber:.2}, Cauchy {cauchy:.2}"
    );
    assert!(none > 5.0 && gate < 1.2 && huber < 1.5 && cauchy < 1.5);
}

#[test]
fn a_lock_out_is_seen_for_each_sensor_and_can_be_ended() {
    let mut filter = start(Vector2::new(0.1, 0.1)).0;
    let [gnss, wheel] = ["gnss", "wheel"].map(|name| UpdateOptions::new().named(name).gate(0.99));
    for count in 1..=5 {
        let report = filter.update_with(position, &40.0, Noise::std(0.5), gnss).unwrap();
        assert!(filter.update_with(position, &1.0, Noise::std(9.0), wheel).unwrap().used);
        assert_eq!(
            (report.rejections_in_a_row, filter.rejections_in_a_row("gnss")),
            (count, count)
        );
    }
    filter.set_field_std("position", 100.0).unwrap();
    assert!(filter.update_with(position, &40.0, Noise::std(0.5), gnss).unwrap().used);
    assert_eq!(filter.rejections_in_a_row("gnss"), 0);
    assert!((filter.estimate().position - 40.0).abs() < 0.01);
}
