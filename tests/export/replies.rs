//! Checks of an exported filter's replies, against the library's own filter.

use eqf::prelude::*;
use eqf::{Dense, Update};

use crate::common::largest_of;
use crate::harness::{Reply, flat};

#[track_caller]
fn assert_close(got: &[f64], expected: &[f64], (what, tolerance): (&str, f64)) {
    assert_eq!(got.len(), expected.len(), "{what}");
    let gap = largest_of(got.iter().zip(expected).map(|(a, b)| (a - b) / b.abs().max(1.0)));
    assert!(gap < tolerance, "{what}: off by {gap:e}\n got {got:?}\nwant {expected:?}");
}

/// The check that a reply is the library's filter as it is now, with this report.
#[track_caller]
pub fn same_as<S: EquivariantSystem<Scalar = f64>>(
    filter: &Eqf<S>,
    report: Vec<f64>,
) -> impl Fn(&Reply) + use<S> {
    within(1e-11, filter, report)
}

#[track_caller]
pub fn within<S: EquivariantSystem<Scalar = f64>>(
    tolerance: f64,
    filter: &Eqf<S>,
    report: Vec<f64>,
) -> impl Fn(&Reply) + use<S> {
    let (estimate, covariance) = (flat(filter.estimate()), filter.covariance().as_slice().to_vec());
    let place = std::panic::Location::caller();
    move |reply| {
        let what = format!("{} at {place}", reply.language);
        assert_eq!(reply.status, "no error", "{what}");
        assert_close(&reply.estimate, &estimate, (&what, tolerance));
        assert_close(&reply.covariance, &covariance, (&what, tolerance));
        assert_close(&reply.report, &report, (&what, tolerance));
    }
}

pub fn reported<Y: Manifold<Scalar = f64>>(update: Result<Update<Y>, eqf::Error>) -> Vec<f64> {
    let update = update.unwrap();
    let rest = [
        update.nis,
        update.weight,
        u8::from(update.used).into(),
        update.rejections_in_a_row.into(),
    ];
    [update.residual.as_slice(), update.innovation_covariance.as_slice(), &rest].concat()
}

pub fn refused(cause: &'static str) -> impl Fn(&Reply) {
    move |reply| {
        assert!(
            reply.status.contains(cause),
            "{}: `{}`, not `{cause}`",
            reply.language,
            reply.status
        );
        assert!(reply.unchanged, "{}: `{cause}` changed the filter", reply.language);
    }
}
