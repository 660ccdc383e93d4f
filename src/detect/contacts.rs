//! Whom to tell about a finding.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::Scene;
use super::draft::Draft;
use crate::finding::{Finding, Memory, ObjectKind, Payload};
use crate::object::Contact;
use crate::validate::{Claims, Point, PointId, Snapshot};

/// A CA may publish any number of records.
const MAX_CONTACTS: usize = 8;

/// The contacts as they stood before this scan: an attacker may replace them.
pub struct Contacts<'a> {
    scene: &'a Scene<'a>,
    /// The open findings about contacts, newest first.
    disputed: Vec<&'a Memory>,
    /// Thousands of findings can share an ancestor that has thousands of objects.
    known: HashMap<PointId, Vec<Contact>>,
}

impl<'a> Contacts<'a> {
    pub fn new(scene: &'a Scene<'a>) -> Contacts<'a> {
        let disputed = scene.tracked.iter().filter(|it| it.finding.object == ObjectKind::Gbr && it.finding.is_open());
        Contacts { scene, disputed: disputed.rev().map(|it| &it.memory).collect(), known: HashMap::new() }
    }

    /// Those of the nearest CA that has any.
    pub fn nearest(&mut self, draft: &Draft) -> Vec<Contact> {
        let scene = self.scene;
        let earlier = scene.before.unwrap_or(scene.after);
        let certified = certified(draft.topic.object, &draft.topic.uri, draft.issuer.as_deref(), earlier);
        let Some(start) = certified.or(draft.issuer.as_ref()).or_else(|| watched_owner(draft, scene)) else {
            return Vec::new();
        };
        // A CA that is new in this scan has no say, so the search goes on from its nearest known ancestor.
        let known = scene.after.chain(start).find_map(|link| earlier.record(link.id));
        let chain = known.into_iter().flat_map(|point| earlier.chain(point));
        let of =
            |point: &Arc<Point>| self.known.entry(point.id).or_insert_with(|| trusted(point, &self.disputed)).clone();
        chain.map(of).find(|contacts| !contacts.is_empty()).unwrap_or_default()
    }
}

/// Whether the finding's contacts are those of the object's issuer or subject, rather than of an ancestor.
pub fn has_own_contacts(finding: &Finding, scene: &Scene<'_>) -> bool {
    let Some((contact, key)) = finding.contacts.first().zip(finding.issuer) else { return false };
    [scene.before, Some(scene.after)].into_iter().flatten().any(|snapshot| {
        snapshot.with_key(key).any(|issuer| {
            let subject = certified(finding.object, &finding.uri, Some(issuer), snapshot);
            subject.into_iter().chain([issuer]).any(|point| published(point).any(|it| it == contact))
        })
    })
}

/// The CA whose certificate this object is.
pub(super) fn certified<'a>(
    object: ObjectKind,
    uri: &str,
    issuer: Option<&Point>,
    tree: &'a Snapshot,
) -> Option<&'a Arc<Point>> {
    let key = match (object, issuer) {
        (ObjectKind::Ca, Some(issuer)) => {
            tree.points.get(&issuer.id)?.in_use()?.object(uri.rsplit('/').next()?)?.ca()?.key
        }
        (ObjectKind::Ca, None) => tree.anchors.iter().find(|anchor| *anchor.uri == *uri)?.key,
        _ => return None,
    };
    tree.with_key(key).find(|point| *point.ca.uri == *uri && point.parent == issuer.map(|issuer| issuer.id))
}

/// Of the many CAs in a failing repository, the one that is closest to a holder.
fn watched_owner<'a>(draft: &Draft, scene: &Scene<'a>) -> Option<&'a Arc<Point>> {
    let holders = &scene.watch.holders;
    let watched = draft.owners.iter().filter(|ca| holders.iter().any(|it| it.resources.overlaps(&ca.resources)));
    watched.flat_map(|ca| scene.after.with_key(ca.key)).max_by_key(|point| point.depth)
}

/// A copy that has gone stale still says who ran the CA.
fn published(point: &Point) -> impl Iterator<Item = &Contact> {
    let objects = point.edition.iter().flat_map(|edition| edition.valid_objects());
    objects.filter_map(|object| match &object.claims {
        Claims::Contact(contact) => Some(&**contact),
        _ => None,
    })
}

/// What the CA publishes, with every change undone whose finding is still open.
fn trusted(point: &Point, disputed: &[&Memory]) -> Vec<Contact> {
    fn of<'a>(payloads: &'a BTreeSet<Payload>, point: &'a Point) -> impl Iterator<Item = &'a Contact> {
        payloads.iter().filter_map(|payload| match payload {
            Payload::Contact(contact) if contact.0.key == point.ca.key => Some(&contact.1),
            _ => None,
        })
    }
    let mut contacts: BTreeSet<_> = published(point).collect();
    // Newest first, so that a second replacement does not bring back the first.
    for change in disputed {
        for contact in of(&change.gained, point) {
            contacts.remove(contact);
        }
        contacts.extend(of(&change.lost, point));
    }
    contacts.into_iter().take(MAX_CONTACTS).cloned().collect()
}
