//! The Allan deviation, of noises whose laws are known.

use eqf::plot::Figure;
use eqf::tune::Allan;

use crate::models::draws;

const PERIOD: f64 = 0.02;

/// An accelerometer's vertical axis, with a white density, a bias instability and a random walk.
fn at_rest(seed: u64, seconds: f64, [white, flicker, walk]: [f64; 3]) -> Vec<f64> {
    let (mut draw, mut bias) = (draws(seed), 9.81);
    // Equal Gauss–Markov processes at each factor of four in time add up to B² / (2π f).
    let std = flicker * (4_f64.ln() / std::f64::consts::PI).sqrt();
    let keep = |k: i32| (-PERIOD / (0.1 * 4_f64.powi(k))).exp();
    let mut parts: Vec<_> =
        (0..9).filter(|_| flicker > 0.0).map(|k| (keep(k), std * draw())).collect();
    let sample = |_| {
        bias += walk * PERIOD.sqrt() * draw();
        for (keep, part) in &mut parts {
            *part = *keep * *part + std * (1.0 - *keep * *keep).sqrt() * draw();
        }
        bias + parts.iter().map(|part| part.1).sum::<f64>() + white / PERIOD.sqrt() * draw()
    };
    (0..(seconds / PERIOD) as usize).map(sample).collect()
}

fn is_near(found: f64, truth: f64, share: f64) -> bool {
    (found / truth - 1.0).abs() < share
}

#[test]
fn the_curve_of_a_ramp_is_exact() {
    // Averages of a ramp differ by its slope times τ.
    let ramp: Vec<_> = (0..1000).map(|k| 1e6 + 3.0 * f64::from(k) * PERIOD).collect();
    let curve = Allan::new(&ramp, PERIOD).unwrap().curve;
    assert_eq!((curve[0].0, curve.len()), (PERIOD, 17));
    assert!(curve.iter().all(|(tau, found)| is_near(*found, 3.0 * tau / 2_f64.sqrt(), 1e-8)));
}

#[test]
fn white_noise_alone_shows_no_drift() {
    for seed in 0..20 {
        let allan = Allan::new(&at_rest(seed, 300.0, [2e-3, 0.0, 0.0]), PERIOD).unwrap();
        assert!(is_near(allan.white_noise, 2e-3, 0.06), "{allan:?}");
        assert_eq!((allan.bias_instability, allan.random_walk), (None, None));
    }
}

#[test]
fn each_law_comes_back_in_the_units_of_the_settings() {
    for seed in 0..3 {
        let walking = Allan::new(&at_rest(seed, 3600.0, [2e-3, 0.0, 4e-4]), PERIOD).unwrap();
        assert!(is_near(walking.white_noise, 2e-3, 0.04), "{walking:?}");
        assert!(is_near(walking.random_walk.unwrap(), 4e-4, 0.15), "{walking:?}");
        assert!(walking.random_walk_limit > 4e-4, "{walking:?}");

        let flickering = Allan::new(&at_rest(seed, 3600.0, [2e-3, 2e-3, 0.0]), PERIOD).unwrap();
        assert!(is_near(flickering.white_noise, 2e-3, 0.08), "{flickering:?}");
        assert!(is_near(flickering.bias_instability.unwrap(), 2e-3, 0.15), "{flickering:?}");
        assert_eq!(flickering.random_walk, None);
    }
}

#[test]
fn a_sensors_own_low_pass_filter_does_not_hide_its_noise() {
    let raw = at_rest(1, 1200.0, [2e-3, 0.0, 0.0]);
    let smooth: Vec<_> = raw.windows(4).map(|four| four.iter().sum::<f64>() / 4.0).collect();
    let allan = Allan::new(&smooth, PERIOD).unwrap();
    assert!(is_near(allan.white_noise, 2e-3, 0.06), "{allan:?}");
}

#[test]
fn an_engines_vibration_does_not_pass_for_white_noise() {
    for seed in 0..5 {
        // At 11 Hz, and ten times as large as the noise of one sample.
        let shaken = |(k, sample): (usize, f64)| sample + 0.2 * (69.0 * k as f64 * PERIOD).sin();
        let still = at_rest(seed, 120.0, [2e-3, 0.0, 0.0]).into_iter();
        let allan = Allan::new(&Vec::from_iter(still.enumerate().map(shaken)), PERIOD).unwrap();
        // Two minutes do not outlast it wholly. Taken for white noise, it gives eight times this.
        assert!(is_near(allan.white_noise, 2e-3, 0.5), "{allan:?}");
    }
}

#[test]
fn odd_logs_are_refused_or_have_no_noise() {
    let refusal = |samples: &[f64], period| Allan::new(samples, period).unwrap_err().to_string();
    assert!(refusal(&[0.0; 99], 1.0).starts_with("the number of samples is 99"));
    assert!(refusal(&[f64::NAN; 100], 1.0).starts_with("a sample is NaN"));
    assert!(refusal(&[0.0; 100], 0.0).starts_with("the period is 0"));
    let frozen = Allan::new(&[9.81; 100], 1.0).unwrap();
    assert_eq!((frozen.white_noise, frozen.random_walk), (0.0, None));
}

#[test]
fn the_plot_has_decades_on_both_axes() {
    let allan = Allan::new(&at_rest(1, 600.0, [2e-3, 0.0, 4e-4]), PERIOD).unwrap();
    let svg = Figure::new("").panel(Allan::panel("m/s²", [("z", &allan)])).to_svg();
    let texts: Vec<_> = svg.split(['<', '>']).map(str::trim).collect();
    for text in ["Allan deviation (m/s²)", "z", "0.1", "1", "10", "100", "0.01"] {
        assert!(texts.contains(&text), "{text}\n{svg}");
    }
}
