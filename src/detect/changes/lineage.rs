//! Which points in two snapshots are the same CA.

use std::sync::Arc;

use crate::validate::{Point, Snapshot};

/// The point in `other` with the same key at the same place, though perhaps under another issuer or manifest name.
/// One that both snapshots have, or a stranger's for other resources, is a second certificate for the key, and stands
/// only for itself.
pub fn counterpart<'a>(point: &Point, own: &Snapshot, other: &'a Snapshot) -> Option<&'a Arc<Point>> {
    let is_match = |candidate: &&Arc<Point>| {
        candidate.ca.shares_place(&point.ca)
            && !own.points.contains_key(&candidate.id)
            && (candidate.ca.resources.overlaps(&point.ca.resources) || have_one_parent(point, own, candidate, other))
    };
    other.points.get(&point.id).or_else(|| other.with_key(point.ca.key).find(is_match))
}

/// The other keys of the same CA in `other` (RFC 6489): same parent, same resources, at any location.
pub fn successors<'a, 'b>(
    point: &'b Point,
    own: &'b Snapshot,
    other: &'a Snapshot,
) -> impl Iterator<Item = &'a Arc<Point>> + use<'a, 'b> {
    let is_successor = move |candidate: &&Arc<Point>| {
        candidate.ca.key != point.ca.key && have_one_parent(point, own, candidate, other)
    };
    other.with_resources(&point.ca.resources).filter(is_successor)
}

/// The parents may have rolled their keys too.
pub fn have_one_parent(point: &Point, own: &Snapshot, candidate: &Point, other: &Snapshot) -> bool {
    match (own.parent(point), other.parent(candidate)) {
        (Some(left), Some(right)) if left.depth < point.depth => {
            left.ca.key == right.ca.key
                || (left.ca.resources == right.ca.resources && have_one_parent(left, own, right, other))
        }
        (None, None) => point.anchor == candidate.anchor,
        _ => false,
    }
}
