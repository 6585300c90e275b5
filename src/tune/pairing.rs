//! Which measurements of two runs are the same.

use super::stream::{Entry, Stream};

/// How many places a measurement may have moved among those of its stamp.
const REACH: usize = 16;

/// The measurements that both runs recorded. A delay can move some past an end of the log.
///
/// Those of one stamp are taken in their order, unless the filter chooses among them, as it does
/// among the features of an image. Then each is known by its likeness.
pub(super) fn pairs<'a>(ours: &'a Stream, theirs: &'a Stream) -> Vec<(&'a Entry, &'a Entry)> {
    let (here, there) = (ours.moments(), theirs.moments());
    let times = |all: &[&[Entry]]| Vec::from_iter(all.iter().map(|moment| moment[0].time));
    let same = matching(&times(&here), &times(&there)).into_iter();
    let same: Vec<_> = same.map(|(i, j)| (here[i], there[j])).collect();
    if same.iter().all(|(a, b)| a.len() == b.len()) {
        return same.into_iter().flat_map(|(a, b)| a.iter().zip(b)).collect();
    }
    let unlikeness = |a: &Entry, b: &Entry| {
        let changes = ours.of(a).iter().zip(theirs.of(b)).flat_map(|(a, b)| a.change_to(b));
        if a.size == b.size { changes.map(|change| change * change).sum() } else { f64::INFINITY }
    };
    let mut pairs = Vec::new();
    for (a, b) in same {
        for (i, entry) in a.iter().enumerate() {
            let Some(j) = likest(b, i, |other| unlikeness(entry, other)) else { continue };
            if likest(a, j, |other| unlikeness(other, &b[j])) == Some(i) {
                pairs.push((entry, &b[j]));
            }
        }
    }
    pairs
}

/// The place of the entry near `place` that is least unlike another.
fn likest(entries: &[Entry], place: usize, unlikeness: impl Fn(&Entry) -> f64) -> Option<usize> {
    let near = place.saturating_sub(REACH)..entries.len().min(place + REACH + 1);
    let scored = near.map(|index| (unlikeness(&entries[index]), index));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
}

/// The places in two lists of stamps that stand for the same moment.
fn matching(ours: &[f64], theirs: &[f64]) -> Vec<(usize, usize)> {
    if ours.len() == theirs.len() && !theirs.contains(&ours[ours.len() / 2]) {
        // A delay has been taken off the stamps themselves.
        return (0..ours.len()).map(|i| (i, i)).collect();
    }
    let apart = |i: usize, j: usize| match (ours.get(i), theirs.get(j)) {
        (Some(a), Some(b)) => (a - b).abs(),
        _ => f64::INFINITY,
    };
    let (mut i, mut j, mut pairs) = (0, 0, Vec::new());
    while i < ours.len() && j < theirs.len() {
        let spacing = ours.get(i + 1).map_or(f64::INFINITY, |next| next - ours[i]);
        if apart(i, j) <= apart(i + 1, j).min(apart(i, j + 1)).min(spacing.abs() / 2.0) {
            pairs.push((i, j));
            (i, j) = (i + 1, j + 1);
        } else if ours[i] < theirs[j] {
            i += 1;
        } else {
            j += 1;
        }
    }
    pairs
}
