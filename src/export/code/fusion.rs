//! The gain `K`, and the fused covariance `Σ◇`.
//!
//! `Σ − K C Σ` is the cheapest form of `Σ◇`, and as accurate as Joseph's between states that the
//! sensor does not read. But a sharp measurement of a vague state cancels all its digits. So the
//! rows and columns of the states that are read take Joseph's form.

use std::cmp::Ordering;
use std::ops::Range;

use super::body::Body;
use super::congruence::WORK;
use super::product::{Sparse, Store, hull};
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::filter::ldl;
use crate::scalar::Real;

fn is_read(output_matrix: &Matrix, coordinate: usize) -> bool {
    (0..output_matrix.rows).any(|row| !output_matrix.at(row, coordinate).is(0.0))
}

/// Whether each row of `C` is one coordinate as it stands. `C Σ` is then some rows of `Σ`.
fn selects(output_matrix: &Matrix) -> bool {
    (0..output_matrix.rows)
        .all(|a| matches!(output_matrix.support(a)[..], [j] if output_matrix.at(a, j).is(1.0)))
}

/// The covariance between the coordinates that are read, and zeros elsewhere. The rest would only
/// count against the limit on operations.
pub(super) fn read_block(covariance: &str, output_matrix: &Matrix) -> Matrix {
    let n = output_matrix.columns;
    Matrix::from_fn(n, n, |i, j| match is_read(output_matrix, i) && is_read(output_matrix, j) {
        true => Symbol::variable(format!("{covariance}[{i}][{j}]")),
        false => Symbol::lit(0.0),
    })
}

/// Stores `cross = C Σ` and `gain = −Kᵀ`, given the factors of `S`.
pub(super) fn gain(body: &mut Body<'_>, output_matrix: &Matrix, factors: &[Symbol]) {
    let (size, n, covariance) = (output_matrix.rows, output_matrix.columns, body.own("covariance"));
    body.comment("cross = C * covariance, and gain = -K^T");
    let needs_cross = !selects(output_matrix) && (0..n).any(|i| !is_read(output_matrix, i));
    for name in needs_cross.then_some("cross").into_iter().chain(["gain"]) {
        body.room(name, size);
    }
    // Negating the inverse pivots negates the gain. Those of any first rows of `C` that are zero
    // would go unused, which C compilers warn of.
    let unused = (0..size).take_while(|&a| output_matrix.support(a).is_empty()).count();
    let factors = Matrix::from_fn(size, size, |i, j| match i.cmp(&j) {
        Ordering::Less => Symbol::lit(0.0),
        Ordering::Equal if i < unused => Symbol::lit(0.0),
        Ordering::Equal => -factors[j * size + i],
        Ordering::Greater => factors[j * size + i],
    });
    body.evaluate(&[&factors[..], output_matrix].concat());
    body.repeat("k", 0..body.width, |body| {
        let column =
            Matrix::from_fn(n, 1, |j, _| Symbol::variable(format!("{covariance}[{j}][k]")));
        let cross = output_matrix.times(&column).entries;
        let mut gain = cross.clone();
        ldl::divide(size, &factors.entries, 1, &mut gain);
        for a in 0..size {
            if needs_cross {
                body.assign(&format!("cross[{a}][k]"), cross[a]);
            }
            body.assign(&format!("gain[{a}][k]"), gain[a]);
        }
    });
}

/// Stores at least the given columns of each row of `Σ◇`.
pub(super) fn fuse(
    body: &mut Body<'_>,
    (output_matrix, noise): (&Matrix, &Matrix),
    columns: &[Range<usize>],
) {
    let (size, n, covariance) = (output_matrix.rows, output_matrix.columns, body.own("covariance"));
    let (read, unread): (Vec<_>, Vec<_>) = (0..n).partition(|&i| is_read(output_matrix, i));
    let whole_rows = vec![0..n; n];
    let negated = Matrix::from_fn(n, size, |i, a| Symbol::variable(format!("gain[{a}][{i}]")));
    // The rows of `K` that are read.
    let gain = Matrix::from_fn(n, size, |i, a| {
        if read.contains(&i) { -negated.at(i, a) } else { Symbol::lit(0.0) }
    });

    let removed = gain.times(output_matrix);
    let kept = Matrix::from_fn(n, n, |i, j| Symbol::lit(f64::from(i == j)) - removed.at(i, j));
    let mut kept = Sparse::with_rows("kept", read.iter().copied(), kept);
    let (negated, cross) = match selects(output_matrix) {
        true => (negated.times(output_matrix), covariance.as_str()),
        false => (negated, "cross"),
    };
    let mut plain = Sparse::with_rows("gain", unread.iter().copied(), negated);
    // The columns that are read are copied in at the end, so a loop without vectors steps over them.
    let gap = hull(read.iter().copied());
    let gap = if body.language.lanes() == 1 && gap.len() == read.len() { gap } else { n..n };
    let sides = [0..gap.start, gap.end..n].map(|side| -> Vec<_> {
        columns.iter().map(|row| row.start.max(side.start)..row.end.min(side.end)).collect()
    });
    kept.declare(body, &whole_rows);
    sides.iter().for_each(|columns| plain.declare(body, columns));
    body.room(WORK, body.width);

    body.comment("The rows that the sensor reads: work = (I - K C) * covariance");
    kept.times(body, &covariance, (Store::Set, WORK), &whole_rows);
    body.comment("The other rows: work = covariance - K * cross");
    for columns in &sides {
        plain.times(body, cross, (Store::Onto(&covariance), WORK), columns);
    }

    // This must read the rows as they were rounded, since it is their errors that it takes out.
    body.comment("The rest of Joseph's form: work += (K R - work * C^T) K^T");
    let rounded = read_block(WORK, output_matrix);
    let (passed, seen) = (gain.times(noise), rounded.times(&output_matrix.transposed()));
    let lost = Matrix::from_fn(n, size, |i, a| seen.at(i, a) - passed.at(i, a));
    let mut lost = Sparse::with_rows("lost", read.iter().copied(), lost);
    lost.times(body, "gain", (Store::Add, WORK), &whole_rows);

    let needing: Vec<_> =
        unread.into_iter().filter(|&i| read.iter().any(|j| columns[i].contains(j))).collect();
    for run in needing.chunk_by(|&a, &b| a + 1 == b) {
        body.repeat("k", hull(run.iter().copied()), |body| {
            read.iter().for_each(|j| body.line(format!("{WORK}[k][{j}] = {WORK}[{j}][k];"), &[]));
        });
    }
}
