//! What a navigator has found, repaired and rejected, in sentences.

use crate::app::NoteKind::{Found, Rejected, Repaired, Warning};
use crate::app::Sink;
use crate::models::inertial::{Mode, Solution, Summary};
use crate::prelude::*;

/// Tells `sink` how many fixes a navigator has used, and what it has learned by its `last` solution.
pub fn report(summary: Summary, last: Option<Solution>, sink: &mut dyn Sink) {
    let Summary { used_fixes, rejected_fixes, skipped_fixes, fills, starts, .. } = summary;
    let Some(Solution { mode, state, .. }) = last else { return };
    let mut note = |kind, text: &str| sink.note(kind, format_args!("{text}"));
    let (rejected, skipped) = (rejected_fixes, skipped_fixes + summary.frozen_fixes);
    note(
        if rejected + skipped + fills > 0 { Rejected } else { Found },
        &format!(
            "fixes: {used_fixes} used, {rejected} rejected, {skipped} skipped; \
             filled stretches of the IMU: {fills}"
        ),
    );
    if starts == 0 {
        return note(
            Warning,
            "the filter never started: it needs two fixes a second or more apart",
        );
    }
    let [gyro, accel, arm] =
        [&state.gyro_bias, &state.accel_bias, &state.lever_arm].map(Vector3::as_slice);
    let end =
        format!("gyro bias {gyro:.4?} rad/s, accel bias {accel:.3?} m/s², lever arm {arm:.2?} m");
    note(Found, &format!("at the end: {end}"));
    match mode {
        Mode::Wheeled => {
            let forward = state.forward.vector();
            let along = format!("along {:.3?} in the IMU's axes", forward.as_slice());
            note(Found, &format!("the fixes show a vehicle on wheels, rolling {along}"));
        }
        Mode::Aligning => {
            note(Warning, "the heading is still unknown: it shows only under acceleration");
        }
        _ => {}
    }
    if starts > 1 {
        let restarts = starts - 1;
        note(Warning, &format!("restarts, after a gap of the IMU or rejected fixes: {restarts}"));
    }
    if summary.excess_variance > 9.0 {
        let text = format!(
            "the fixes stray {:.0} times as far as the settings predict; check the units, the \
             clocks and that z is up, or raise --fix-std, --gyro-noise or --accel-noise",
            summary.excess_variance.sqrt(),
        );
        note(Warning, &text);
    }
}

/// What was done about each fault, with the flag of `eqf navigate` that overrides it.
pub(super) fn repairs(summary: Summary, last: Solution, sink: &mut dyn Sink) {
    let Summary { rejected_fixes, frozen_fixes, fills, clipped_samples, seconds_at_rest, .. } =
        summary;
    let Summary { used_fields, rejected_fields, fix_scatter, fix_wander, .. } = summary;
    let Solution { delay, delay_std, .. } = last;
    let notes = [
        (rejected_fixes > 0, Rejected, "fixes far from every estimate were left out (to override: --keep-outliers)".into()),
        (frozen_fixes > 0, Rejected, format!(
            "{frozen_fixes} fixes repeated the one before while the vehicle moved, and were left out (to override: --keep-frozen-fixes)"
        )),
        (fills > 0, Repaired, "the IMU was doubted where its samples lie on a straight line (to override: --keep-fills)".into()),
        (clipped_samples > 0, Repaired, format!(
            "the gyroscope was at the end of its range in {clipped_samples} samples, and was doubted there (to override: --gyro-range)"
        )),
        (delay_std > 0.0 && delay.abs() > 3.0 * delay_std, Found, format!(
            "at the end, a fix's stamp less the IMU's is {delay:.3} ± {delay_std:.3} s (to override: --delay, with --delay-std 0)"
        )),
        (delay.abs() > 0.5 && delay_std > 0.0, Warning,
            "so long a delay may be only part of the true one: check the clocks, or give --gnss-shift".into()),
        (seconds_at_rest > 0.5, Found, format!("the vehicle stood still for {seconds_at_rest:.0} s (to override: --no-rest)")),
        (summary.starts > 0, Found, format!(
            "the fixes scatter by {fix_scatter:.3} m, and wander by {fix_wander:.3} m/√s (to override: --fix-std, with --ignore-accuracy)"
        )),
        (rejected_fields > 0, if rejected_fields > used_fields { Warning } else { Rejected }, format!(
            "the magnetic field did not fit at {rejected_fields} of {} times (to override: --no-mag, --hard-iron-std)",
            rejected_fields + used_fields
        )),
    ];
    for (_, kind, text) in notes.iter().filter(|(holds, ..)| *holds) {
        sink.note(*kind, format_args!("{text}"));
    }
}
