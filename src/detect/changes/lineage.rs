//! Which points in two snapshots are the same CA.

use std::collections::HashSet;
use std::sync::Arc;

use crate::detect::payloads::{ca_payload, of_object};
use crate::finding::{CaPayload, Payload};
use crate::validate::{Object, Point, Snapshot};

/// A parent can certify any number of keys for the same resources; this many are looked into.
pub const MAX_SUCCESSORS: usize = 32;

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

/// Whether this is the old key of a rollover, whose payloads and children all live on under a sound successor.
pub fn is_retiring(point: &Point, snapshot: &Snapshot) -> bool {
    let Some(edition) = &point.edition else { return false };
    let products = |object: &Object| match object.ca() {
        Some(child) => vec![Payload::Ca(CaPayload { issuer: None, ..ca_payload(child) }.into())],
        None => of_object(object, &point.ca, snapshot),
    };
    let is_heir = |it: &&Arc<Point>| it.fault().is_none() && it.ca.validity.not_before > point.ca.validity.not_before;
    successors(point, snapshot, snapshot).take(MAX_SUCCESSORS).find(is_heir).is_some_and(|heir| {
        let carried: HashSet<_> = heir.valid_objects().flat_map(products).collect();
        edition.valid_objects().flat_map(products).all(|product| carried.contains(&product))
    })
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
