//! The covariance against the errors, over many simulated flights.

use std::ops::Range;

use crate::support::*;

const PARTS: [(&str, Range<usize>); 7] = [
    ("all", 0..21),
    ("attitude", 0..3),
    ("velocity", 3..6),
    ("position", 6..9),
    ("gyroscope bias", 9..12),
    ("accelerometer bias", 12..15),
    ("camera", 15..21),
];

/// The mean energy of each part between two times, once a second. Every other flight starts on the move.
fn energies<const N: usize>(
    flights: u64,
    features: usize,
    spans: [Range<usize>; N],
) -> [[f64; 7]; N] {
    let mut means = [[0.0; 7]; N];
    for seed in 0..flights {
        let take_off = if seed % 2 == 0 { 2.0 } else { -5.0 * seed as f64 };
        let run = fly(&room(take_off, spans[N - 1].end, features, seed));
        assert_eq!(run.starts.len(), 1, "{:?}", run.starts);
        let frame = run.frame();
        for (span, means) in spans.iter().zip(&mut means) {
            let scored =
                run.moments.iter().step_by(20).filter(|m| span.contains(&(m.time as usize)));
            for (mean, (_, part)) in means.iter_mut().zip(&PARTS) {
                let sum: f64 =
                    scored.clone().map(|moment| moment.energy(&frame, part.clone())).sum();
                *mean += sum / (span.len() as f64 * flights as f64);
            }
        }
    }
    means
}

#[test]
fn the_covariance_is_honest() {
    let [energies] = energies(8, 12, std::array::from_fn(|_| 6..20));
    assert!((0.7..1.6).contains(&energies[0]), "{energies:?}");
    assert!(energies.iter().all(|energy| (0.4..2.5).contains(energy)), "{energies:?}");
}

#[test]
#[ignore = "takes minutes"]
fn the_covariance_stays_honest_on_long_flights() {
    let spans = [10..60, 60..300, 300..600];
    for (span, energies) in spans.iter().zip(energies(12, 20, spans.clone())) {
        let named: Vec<_> = PARTS.iter().map(|part| part.0).zip(energies).collect();
        println!("{span:?} s: {named:.2?}");
        assert!((0.7..1.5).contains(&energies[0]));
        assert!(energies.iter().all(|energy| (0.4..2.0).contains(energy)));
    }
}
