//! The square-root form: the filter holds the lower triangular `L` of `Σ = L Lᵀ`.
//!
//! The next covariance is `W Wᵀ + D Dᵀ`, where `W = [M L  N √Q]` and `D` is the root of the added
//! noises. The array `wide` holds `Wᵀ`, and `lower` starts as `D` and ends as the next root.

use super::Status;
use super::body::Body;
use super::covariance::{Added, add_noises};
use super::product::{Sparse, Store};
use super::routine::Parameter;
use crate::export::model::Matrix;
use crate::export::symbolic::Symbol;
use crate::filter::root::triangle::{below_pivot, pivot};
use crate::scalar::Real;

/// The filter's own `L`.
pub(super) fn read(body: &Body<'_>, n: usize) -> Matrix {
    let entry = |i, j| Symbol::variable(body.own(&format!("root[{i}][{j}]")));
    Matrix::from_fn(n, n, |i, j| if j <= i { entry(i, j) } else { Symbol::lit(0.0) })
}

/// Stores `W = [M L  N]`, and returns how many columns it has.
pub(super) fn start(body: &mut Body<'_>, map: &Matrix, inlet: &Matrix) -> usize {
    let (n, count) = (map.rows, map.rows + inlet.columns);
    body.comment("wide = [M * root, N]^T");
    body.line(body.language.zeros("wide", count.max(body.width), body.width), &[]);
    let filled: Vec<_> = (0..n).map(|i| 0..map.support(i).last().map_or(0, |j| j + 1)).collect();
    Sparse::new("map", map.clone()).times(
        body,
        &body.own("root"),
        (Store::Transposed, "wide"),
        &filled,
    );
    for (place, &entry) in inlet.iter().enumerate().filter(|(_, entry)| !entry.is(0.0)) {
        body.assign(&format!("wide[{}][{}]", n + place / n, place % n), entry);
    }
    count
}

/// Turns the `N` in `W` into `N √Q`. Only if the flag `correlated` is set is `Q` more than a diagonal.
pub(super) fn weigh(body: &mut Body<'_>, inlet: &Matrix, noise: &str) {
    let (n, m, language) = (inlet.rows, inlet.columns, body.language);
    if m == 0 {
        return;
    }
    body.comment("N *= the root of the noise");
    body.line(language.zeros("spread", m, m), &[]);
    let entry = |row, column| Symbol::variable(language.entry(noise, m, row, column));
    body.repeat("a", 0..m, |body| body.assign("spread[a][a]", pivot(entry("a", "a")).0));
    body.when("correlated", &[], |body| {
        body.repeat("a", 0..m, |body| {
            body.repeat("b", 0..m, |body| body.assign("spread[a][b]", entry("a", "b")))
        });
        factor(body, "spread", (m, m));
    });
    let for_each_row = |body: &mut Body<'_>, change: &str| {
        body.repeat("k", 0..n, |body| body.line(format!("wide[{n} + a][k] {change};"), &[]));
    };
    body.repeat("a", 0..m, |body| {
        for_each_row(body, "*= spread[a][a]");
        body.when("correlated", &[], |body| {
            let change = format!("+= spread[b][a] * wide[{n} + b][k]");
            body.repeat_between("b", "a + 1", &m.to_string(), |body| for_each_row(body, &change));
        });
    });
}

/// Works out the next root from the `count` columns of `W`, and takes it unless its square overflows.
pub(super) fn commit(body: &mut Body<'_>, (n, count): (usize, usize), noises: &[(Added, Symbol)]) {
    let (language, width) = (body.language, body.width);
    body.comment("lower * lower^T = wide^T * wide, plus any noise on the state");
    body.line(language.zeros("lower", width, width), &[]);
    add_noises(body, ("lower", n, ["0".into(), "i + 1".into()]), noises);
    if noises.iter().any(|(noise, _)| !noise.is_diagonal) {
        factor(body, "lower", (n, width));
    } else if !noises.is_empty() {
        body.repeat("i", 0..n, |body| {
            body.assign("lower[i][i]", pivot(Symbol::variable("lower[i][i]")).0)
        });
    }
    absorb(body, n, count);

    body.line(language.zeros("trace", 1, 1), &[]);
    body.repeat("i", 0..n, |body| {
        body.repeat_between("j", "0", "i + 1", |body| {
            body.line("trace[0][0] += lower[i][j] * lower[i][j];", &[])
        });
    });
    body.require(&language.is_finite("trace[0][0]"), &[], Status::COVARIANCE_NOT_FINITE);
    let copy = format!("{}[i][j] = lower[i][j];", body.own("root"));
    body.repeat("j", 0..n, |body| {
        body.repeat_between("i", "j", &n.to_string(), |body| body.line(copy, &[]))
    });
}

/// Householder's reflections, each of which empties a row of `W` into a column of the triangle.
fn absorb(body: &mut Body<'_>, n: usize, count: usize) {
    let (language, width) = (body.language, body.width);
    let arguments = [("lower", width), ("wide", count)].map(|(name, rows)| {
        (name, Parameter::Target(width), language.rows(name, &(0..rows), true))
    });
    let named = |name: &dyn Fn(usize) -> String| {
        (0..count).map(name).map(Symbol::variable).collect::<Vec<_>>()
    };
    let dot = |first: Symbol, a: &[Symbol], b: &[Symbol]| {
        a.iter().zip(b).fold(first, |sum, (&a, &b)| sum + a * b)
    };
    let doc = "Gives `lower * lower^T` all of `wide^T * wide`, by reflections. `wide` is spoilt.";
    body.call(("absorb", doc), arguments.into(), |body| {
        body.repeat("j", 0..n, |body| {
            body.line(language.array("own", count), &named(&|c| format!("wide[{c}][j]")));
            let (own, corner) = (named(&|c| format!("own[{c}]")), Symbol::variable("lower[j][j]"));
            let (length, inverse) = pivot(dot(corner * corner, &own, &own));
            let scale = inverse / (corner * inverse + Symbol::lit(1.0));
            body.evaluate(&[length, inverse, scale]);
            body.repeat_between("i", "j + 1", &n.to_string(), |body| {
                let (row, old) =
                    (named(&|c| format!("wide[{c}][i]")), Symbol::variable("lower[i][j]"));
                let new = dot(corner * old, &own, &row) * inverse;
                let share = (old + new) * scale;
                body.evaluate(&[new, share]);
                (0..count)
                    .for_each(|c| body.assign(&format!("wide[{c}][i]"), row[c] - share * own[c]));
                body.assign("lower[i][j]", new);
            });
            body.assign("lower[j][j]", length);
        });
    });
}

/// Replaces a covariance of `n` rows, each `width` long, with its root, as `triangle::factor` does.
pub(super) fn factor(body: &mut Body<'_>, name: &str, (n, width): (usize, usize)) {
    let target = ("target", Parameter::Target(width), body.language.rows(name, &(0..n), true));
    let entry = |place: &str| Symbol::variable(format!("target{place}"));
    let doc = "Replaces a covariance, which may be singular, with its lower triangular root.";
    body.call(("factor", doc), vec![target], |body| {
        body.repeat("j", 0..n, |body| {
            let (root, inverse) = pivot(entry("[j][j]"));
            body.evaluate(&[root, inverse]);
            body.assign("target[j][j]", root);
            body.repeat_between("i", "j + 1", &n.to_string(), |body| {
                let (below, rest) = below_pivot(n, entry("[i][j]") * inverse, entry("[i][i]"));
                body.evaluate(&[below, rest]);
                for (place, value) in
                    [("[i][j]", below), ("[i][i]", rest), ("[j][i]", Symbol::lit(0.0))]
                {
                    body.assign(&format!("target{place}"), value);
                }
                body.repeat_between("k", "j + 1", "i", |body| {
                    body.line("target[i][k] -= $;", &[below * entry("[k][j]")])
                });
            });
        });
    });
}
