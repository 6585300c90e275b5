//! Our filters' time over that of others. `cargo bench` prints the tables of `docs/speed.md`.
//!
//! The last table needs other builds, which take minutes the first time. `-- --this-build` skips it.

mod by_hand;
#[path = "../../tests/common/mod.rs"]
mod common;
mod elsewhere;
mod exported;
mod peers;
mod timing;
mod workload;

use timing::{Times, Turn, race, turn};
use workload::{InTurn, ours};

fn row(name: &str, ours: Times, theirs: Times, goal: f64) {
    let cell =
        |i: usize| format!("{:>5.0} / {:>5.0} = {:.2}", ours[i], theirs[i], ours[i] / theirs[i]);
    let verdict = verdict(ours[0] / theirs[0], goal);
    println!("{name:<44} {}   {goal:.2} {verdict}", [0, 1, 2, 3].map(cell).join("   "));
}

fn verdict(figure: f64, goal: f64) -> &'static str {
    if figure <= goal { "met" } else { "MISSED" }
}

/// Prints the table, and returns the ratios of 15 states and of the unicycle.
fn ratios() -> [f64; 2] {
    let heads = ["predict and update", "predict", "update", "ten predicts, update"];
    println!(
        "{:<44} {}goal",
        "ours / theirs, in ns",
        heads.map(|head| format!("{head:<23}")).concat()
    );

    let (start, data) = workload::ins();
    let [derived, exported, peer, by_hand, root, unscented] = race([
        turn(ours(start), &data),
        turn(exported::ins(&start, &data), &data),
        turn(peers::ins(&start), &data),
        turn(workload::ins_by_hand(&start), &data),
        turn(ours(start).with_square_root(), &data),
        turn(ours(start).with_unscented_predict(), &data),
    ]);
    row("15 states / multicalc", derived, peer, 0.22);
    row("15 states / by hand", derived, by_hand, 0.8);
    row("15 states, exported / multicalc", exported, peer, 0.17);
    row("15 states, exported / by hand", exported, by_hand, 0.4);
    row("15 states, square root / plain", root, derived, 2.0);
    println!(
        "15 states: an unscented predict takes {:.0} times a plain one",
        unscented[1] / derived[1]
    );
    let inertial = derived[0] / peer[0];

    let (start, data) = workload::target();
    let [stacked, in_turn, peer, peer_in_turn, root] = race([
        turn(ours(start), &data),
        turn(InTurn(ours(start)), &data),
        turn(peers::target(&start), &data),
        turn(peers::target_in_turn(&start), &data),
        turn(ours(start).with_square_root(), &data),
    ]);
    row("6 states, sensors stacked / multicalc", stacked, peer, 1.0);
    row("6 states, sensors in turn / multicalc", in_turn, peer_in_turn, 1.0);
    row("6 states, square root / plain", root, stacked, 2.0);

    let (start, data) = workload::unicycle();
    let [derived, by_hand, root] = race([
        turn(ours(start), &data),
        turn(workload::unicycle_by_hand(&start), &data),
        turn(ours(start).with_square_root(), &data),
    ]);
    row("unicycle / by hand", derived, by_hand, 1.1);
    row("unicycle, square root / plain", root, derived, 2.0);
    [inertial, derived[0] / by_hand[0]]
}

fn targets([inertial, unicycle]: [f64; 2]) {
    let over_peer = |[ours, theirs]: [Times; 2]| ours[0] / theirs[0];
    let native = elsewhere::race("release", &[("RUSTFLAGS", "-C target-cpu=native")]);
    let avx2 = elsewhere::race("release", &[("EQF_SIMD", "avx2")]);
    let debug = elsewhere::race("dev", &[]).map(|[ours, _]| ours[0] / 1e3);
    println!("\n{:<52}{:>10}{:>10}{:>10}", "a predict and an update", "now", "goal", "aim");
    for (work, figure, goal, aim) in [
        ("15 states / multicalc", Ok(inertial), 0.22, 0.15),
        ("the same, with target-cpu=native", native.map(over_peer), 0.35, 0.25),
        ("the same, with AVX2 only", avx2.map(over_peer), 0.3, 0.2),
        ("unicycle / by hand", Ok(unicycle), 1.1, 0.9),
        ("15 states, exported: instructions on a Cortex-M4F", elsewhere::cortex(), 11e3, 8e3),
        ("15 states in a debug build, in µs", debug, 200.0, 50.0),
    ] {
        let digits = if goal < 10.0 { 2 } else { 0 };
        match figure {
            Ok(now) => {
                println!("{work:<52}{now:>10.digits$}{goal:>10}{aim:>10} {}", verdict(now, goal))
            }
            Err(reason) => println!("{work:<52}   skipped: {reason}"),
        }
    }
}

fn scale() {
    macro_rules! sizes {
        ($($n:literal $data:ident)*) => {{
            $(let $data = workload::slam::<$n>();)*
            let turns: [Turn<'_>; _] = [$(turn(ours($data.0), &$data.1)),*];
            ([$(6 + 3 * $n),*], race(turns))
        }};
    }
    let (states, times) = sizes!(3 a 8 b 13 c 26 d 53 e);
    println!("\nSLAM, in µs\n{:>8}{:>12}{:>12}{:>12}", "states", "both", "predict", "update");
    for (states, [both, predict, update, _]) in
        states.iter().zip(times.map(|times| times.map(|ns| ns / 1e3)))
    {
        println!("{states:>8}{both:>12.1}{predict:>12.1}{update:>12.1}");
    }
    let growth = f64::from(states[4]) / f64::from(states[0]);
    let [both, predict, update] = [0, 1, 2].map(|i| (times[4][i] / times[0][i]).log(growth));
    println!("{:>8}{both:>12.2}{predict:>12.2}{update:>12.2}", "exponent");
}

fn main() {
    let here = ratios();
    scale();
    if !std::env::args().any(|argument| argument == "--this-build") {
        targets(here);
    }
}
